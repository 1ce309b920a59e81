//! Reads, writes and compares decimals without ever rounding.

use std::cmp::Ordering;

use crate::Decimal;

/// Reads `-12.50`, `+3` or `.5`. A number that a decimal cannot hold exactly is refused.
#[inline]
pub fn parse(text: &str) -> Option<Decimal> {
    let (negative, digits) = match text.as_bytes() {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    };
    if digits.len() > 18 {
        return parse_long(negative, digits);
    }
    let (mut units, mut point) = (0u64, None);
    for (at, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => units = units * 10 + u64::from(byte - b'0'),
            b'.' if point.is_none() => point = Some(at),
            _ => return None,
        }
    }
    let scale = point.map_or(0, |at| digits.len() - at - 1) as u32;
    let has_digit = digits.len() > usize::from(point.is_some());
    has_digit.then(|| Decimal::from_parts(units as u32, (units >> 32) as u32, 0, negative, scale))
}

#[cold]
fn parse_long(negative: bool, digits: &[u8]) -> Option<Decimal> {
    let point = digits.iter().position(|&byte| byte == b'.').unwrap_or(digits.len());
    let (whole, fraction) = (&digits[..point], digits.get(point + 1..).unwrap_or_default());
    let with_fraction = |fraction: &[u8]| {
        let units = whole.iter().chain(fraction).try_fold(0i128, |units, byte| {
            let digit = byte.is_ascii_digit().then(|| i128::from(byte - b'0'))?;
            units.checked_mul(10)?.checked_add(digit)
        })?;
        Decimal::try_from_i128_with_scale(if negative { -units } else { units }, fraction.len().try_into().ok()?).ok()
    };
    let significant = fraction.iter().rposition(|&byte| byte != b'0').map_or(0, |at| at + 1);
    with_fraction(fraction).or_else(|| with_fraction(&fraction[..significant]))
}

/// The number as an integer, if it has no fraction and fits.
#[inline]
pub fn whole(number: Decimal) -> Option<i64> {
    let number = if number.scale() == 0 { number } else { number.normalize() };
    (number.scale() == 0).then(|| i64::try_from(number.mantissa()).ok())?
}

/// Half away from zero, with trailing zeros.
pub fn round(number: Decimal, places: u32) -> Decimal {
    let mut rounded = number.round_dp_with_strategy(places, rust_decimal::RoundingStrategy::MidpointAwayFromZero);
    rounded.rescale(places.min(Decimal::MAX_SCALE));
    rounded
}

/// Appends the number with all its places, as `Display` would, but several times faster.
#[inline]
pub fn write(number: Decimal, out: &mut Vec<u8>) {
    let units = number.mantissa();
    if units < 0 {
        out.push(b'-');
    }
    let mut buffer = itoa::Buffer::new();
    let digits = match u64::try_from(units.unsigned_abs()) {
        Ok(small) => buffer.format(small),
        Err(_) => buffer.format(units.unsigned_abs()),
    }
    .as_bytes();
    let scale = number.scale() as usize;
    if scale == 0 {
        out.extend_from_slice(digits);
    } else if digits.len() > scale {
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        out.extend_from_slice(whole);
        out.push(b'.');
        out.extend_from_slice(fraction);
    } else {
        out.extend_from_slice(b"0.");
        out.resize(out.len() + scale - digits.len(), b'0');
        out.extend_from_slice(digits);
    }
}

/// The same order as `Ord`, with a short cut for the scales that prices have.
#[inline]
pub fn compare(left: Decimal, right: Decimal) -> Ordering {
    // 2^96 × 10^9 still fits an i128.
    const POWERS: [i128; 10] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];
    match POWERS.get(left.scale().abs_diff(right.scale()) as usize) {
        Some(power) if left.scale() < right.scale() => (left.mantissa() * power).cmp(&right.mantissa()),
        Some(power) => left.mantissa().cmp(&(right.mantissa() * power)),
        None => left.cmp(&right),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn any_decimal() -> impl Strategy<Value = Decimal> {
        (any::<i128>(), 32..127u32, 0..=28u32)
            .prop_map(|(units, shift, scale)| Decimal::from_i128_with_scale(units >> shift, scale))
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Default::default() })]

        #[test]
        fn writing_and_reading_agree_with_the_library(number in any_decimal()) {
            let mut bytes = Vec::new();
            write(number, &mut bytes);
            let text = String::from_utf8(bytes).unwrap();
            prop_assert_eq!(&text, &number.to_string());
            prop_assert_eq!(parse(&text).map(|read| read.serialize()), Some(number.serialize()));
        }

        #[test]
        fn comparing_agrees_with_the_library(left in any_decimal(), right in any_decimal()) {
            prop_assert_eq!(compare(left, right), left.cmp(&right));
        }
    }

    #[test]
    fn what_would_be_rounded_or_is_no_number_is_refused() {
        let too_fine = "0.12345678901234567890123456789";
        for text in ["", ".", "-", "1.2.3", "1e5", "1_000", "1 ", "--1", "79228162514264337593543950336", too_fine] {
            assert_eq!(parse(text), None, "{text:?}");
        }
        assert_eq!(parse(".00"), Some(Decimal::ZERO));
        assert_eq!(parse("1.5000000000000000000000000000000000000000000"), Some(Decimal::new(15, 1)));
    }
}
