//! Numbers with either decimal mark, grouping, signs, brackets, currencies and percent signs.

use pricewright_values::{Decimal, decimals};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub(crate) const ALL: [Self; 2] = [Self::Point, Self::Comma];
}

/// Longer ones first, where one holds another.
const UNITS: &[&str] = &[
    "US$", "CA$", "AU$", "NZ$", "HK$", "R$", "A$", "C$", "S$", "$", "€", "£", "¥", "￥", "₹", "₩", "₽", "₺", "₪", "₫",
    "₴", "฿", "₱", "₦", "円", "元", "kr.", "kr", "zł", "Kč", "Fr.", "%", "EUR", "USD", "GBP", "CHF", "JPY", "CNY",
    "CAD", "AUD", "NZD", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "INR", "BRL", "MXN", "ZAR", "KRW", "SGD", "HKD",
    "TRY", "AED",
];
const LONGEST: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::read) struct Number {
    /// 15% is 0.15.
    pub value: Decimal,
    /// A currency or `%`.
    pub unit: Option<&'static str>,
}

pub(in crate::read) fn parse_number(text: &str, mark: DecimalMark) -> Option<Number> {
    if let Some(value) = decimals::parse(text).filter(|_| mark == DecimalMark::Point || !text.contains('.')) {
        return Some(Number { value, unit: None });
    }
    if text.len() <= LONGEST && text.contains(|c| narrow(c) != c) {
        return parse_number(&text.chars().map(narrow).collect::<String>(), mark);
    }
    if text.len() > LONGEST || !text.bytes().any(|byte| byte.is_ascii_digit()) {
        return None;
    }
    // Sign and unit stand round the digits in any order, each once.
    let (mut rest, mut negative, mut unit) = (text, None, None);
    loop {
        rest = rest.trim();
        let minus = ['-', '−', '–'];
        let in_brackets = rest.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
        let without_minus = in_brackets.or_else(|| rest.strip_prefix(minus)).or_else(|| rest.strip_suffix(minus));
        let without_sign = without_minus.map(|inner| (inner, true)).or_else(|| Some((rest.strip_prefix('+')?, false)));
        let without_unit =
            |&unit: &&'static str| Some((rest.strip_suffix(unit).or_else(|| rest.strip_prefix(unit))?, unit));
        if let Some((inner, is_negative)) = without_sign.filter(|_| negative.is_none()) {
            (rest, negative) = (inner, Some(is_negative));
        } else if let Some((inner, found)) = UNITS.iter().find_map(without_unit).filter(|_| unit.is_none()) {
            // USD-5 and EUR100 are more often codes than amounts.
            if found.bytes().all(|byte| byte.is_ascii_uppercase()) && inner.trim() == inner {
                return None;
            }
            (rest, unit) = (inner, Some(found));
        } else {
            break;
        }
    }
    let (digits, exponent) = match rest.split_once(['e', 'E']) {
        Some((digits, _)) if digits.contains(if mark == DecimalMark::Point { ',' } else { '.' }) => return None,
        Some((digits, exponent)) => (digits, exponent.parse::<i8>().ok()?.into()),
        None => (rest, 0),
    };
    let size = shifted(decimals::parse(&ungrouped(digits, mark)?)?, exponent - if unit == Some("%") { 2 } else { 0 })?;
    Some(Number { value: if negative == Some(true) && !size.is_zero() { -size } else { size }, unit })
}

/// East Asian keyboards type digits and signs at full width.
fn narrow(sign: char) -> char {
    if ('！'..='～').contains(&sign) { char::from((u32::from(sign) - 0xFEE0) as u8) } else { sign }
}

/// Plain digits. Groups have three digits, or two before the last as in India, and one kind of gap.
fn ungrouped(text: &str, mark: DecimalMark) -> Option<String> {
    let (point, other) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = text.split_once(point).unwrap_or((text, ""));
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let Some(gap) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return is_digits(fraction).then(|| format!("{whole}.{fraction}"));
    };
    let groups: Vec<&str> = whole.split(gap).collect();
    let [first, middle @ .., last] = &groups[..] else { return None };
    let sized = |size: usize| (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size);
    let is_grouped = (gap == other || matches!(gap, ' ' | '\u{A0}' | '\u{202F}' | '\u{2009}' | '\'' | '’'))
        && (sized(3) || sized(2) && gap == ',')
        && last.len() == 3
        && !first.starts_with('0');
    (is_grouped && is_digits(fraction) && groups.iter().all(|group| is_digits(group)))
        .then(|| format!("{}.{fraction}", groups.concat()))
}

/// Times ten to the power, if that is exact.
fn shifted(number: Decimal, power: i32) -> Option<Decimal> {
    let exactly = |number: Decimal| match u32::try_from(number.scale() as i32 - power) {
        Ok(scale) => Decimal::try_from_i128_with_scale(number.mantissa(), scale).ok(),
        Err(_) => {
            let units = number.mantissa().checked_mul(10i128.checked_pow(power as u32 - number.scale())?)?;
            Decimal::try_from_i128_with_scale(units, 0).ok()
        }
    };
    exactly(number).or_else(|| exactly(number.normalize()))
}

/// For a plain number: whether its point could also group thousands, as in 1.234.
#[inline]
pub(in crate::read) fn reads_two_ways(text: &str, number: Decimal) -> bool {
    let digits = || text.trim_start_matches(['-', '+']);
    number.scale() == 3 && (5..=7).contains(&digits().len()) && !digits().starts_with('0')
}

/// Reads as a number, but would not survive as one: 007, an id of 16 digits or more, or 12E3.
pub(in crate::read) fn is_code(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if text.contains(|c| narrow(c) != c) {
        return is_code(&text.chars().map(narrow).collect::<String>());
    }
    match text.split_once(['e', 'E']) {
        Some((before, after)) => is_digits(before) && is_digits(after),
        None => is_digits(text) && (text.len() > 15 || text.len() > 1 && text.starts_with('0')),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_its_value_under_each_mark() {
        for (text, with_point, with_comma) in [
            ("0", "0", "0"),
            ("1,234", "1234", "1.234"),
            ("1.234", "1.234", "1234"),
            ("0,234", "", "0.234"),
            ("1234,567", "", "1234.567"),
            ("1,234.50", "1234.50", ""),
            ("1.234.567,50", "", "1234567.50"),
            ("12,34,567.5", "1234567.5", ""),
            ("1\u{202F}234,5", "", "1234.5"),
            ("CHF 1'234.50", "1234.50", ""),
            ("($1,234.50)", "-1234.50", ""),
            ("$(5)", "-5", "-5"),
            ("-€5,5", "", "-5.5"),
            ("12,50-", "", "-12.50"),
            ("−3", "-3", "-3"),
            ("(0.00)", "0.00", ""),
            ("12.5%", "0.125", ""),
            ("7 %", "0.07", "0.07"),
            ("5.840E+01", "58.40", ""),
            ("1e-05", "0.00001", "0.00001"),
            ("－１２．５０", "-12.50", ""),
            ("￥１，２００", "1200", "1.200"),
            ("1,23,4", "", ""),
            ("1,234 567", "", ""),
            ("1 2", "", ""),
            ("(-5)", "", ""),
            ("--5", "", ""),
            ("$5%", "", ""),
            ("5 kg", "", ""),
            ("132-51", "", ""),
            ("USD-5", "", ""),
            ("$", "", ""),
            ("1e99", "", ""),
            ("1e-99", "", ""),
        ] {
            let read = DecimalMark::ALL
                .map(|mark| parse_number(text, mark).map(|number| number.value.to_string()).unwrap_or_default());
            assert_eq!(read, [with_point, with_comma], "{text}");
        }
    }
}
