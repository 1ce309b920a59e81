//! Writes a number by a pattern such as `#,##0.00`, as spreadsheets and Java have them.

use anyhow::{Context, Result, ensure};

use crate::{Decimal, decimals, wording};

/// The sign between groups and the decimal mark, with the locales that use them. Regions of one language differ, so
/// a region that is not here is refused.
const MARKS: [(&str, &str, &str); 5] = [
    (",", ".", "en en-US en-GB en-AU en-CA en-IE ja ja-JP ko ko-KR zh zh-CN he th es-MX es-US"),
    (".", ",", "de de-DE da da-DK el es es-ES id it it-IT nl nl-NL pt pt-BR ro tr"),
    ("\u{A0}", ",", "cs cs-CZ fi fi-FI hu nb nb-NO pl pl-PL ru sk sv sv-SE uk de-AT fr-CA pt-PT"),
    ("\u{202F}", ",", "fr fr-FR"),
    ("’", ".", "de-CH it-CH"),
];

fn marks(locale: &str) -> Result<(&'static str, &'static str)> {
    let locale = locale.replace('_', "-");
    let found = MARKS.iter().find(|(.., locales)| locales.split(' ').any(|known| known.eq_ignore_ascii_case(&locale)));
    found.map(|&(group, point, _)| (group, point)).with_context(|| {
        format!(
            "there is no locale {}; use one of {}",
            wording::quoted(&locale),
            MARKS.map(|(.., locales)| locales).join(" ")
        )
    })
}

pub fn check_locale(locale: &str) -> Result<()> {
    marks(locale).map(drop)
}

/// What stands before the digits, the digits, and what follows. Text in single quotes is only text.
fn split(pattern: &str) -> Option<([String; 3], bool)> {
    let (mut parts, mut is_quoted, mut is_percent) = (<[String; 3]>::default(), false, false);
    for sign in pattern.chars() {
        match sign {
            '\'' => is_quoted = !is_quoted,
            '‰' | '¤' if !is_quoted => return None,
            '#' | '0' | ',' | '.' if !is_quoted && !parts[2].is_empty() => return None,
            '#' | '0' | ',' | '.' if !is_quoted => parts[1].push(sign),
            _ => {
                is_percent |= sign == '%' && !is_quoted;
                parts[if parts[1].is_empty() { 0 } else { 2 }].push(sign);
            }
        }
    }
    (!is_quoted && parts[1].contains(['#', '0'])).then_some((parts, is_percent))
}

pub(super) fn format(number: Decimal, pattern: &str, locale: &str) -> Result<String> {
    let (group_mark, decimal_mark) = marks(locale)?;
    let complaint = || format!("{} is no pattern for a number; write it like #,##0.00", wording::quoted(pattern));
    ensure!(pattern.len() <= 200, complaint());
    let (positive, negative) =
        pattern.split_once(';').map_or((pattern, None), |(positive, negative)| (positive, Some(negative)));
    let ([before, digits, after], is_percent) = split(positive).with_context(complaint)?;
    let negative = negative.map(|negative| split(negative).with_context(complaint)).transpose()?;
    let (whole_pattern, fraction_pattern) = digits.split_once('.').unwrap_or((&digits, ""));
    ensure!(!fraction_pattern.contains(['.', ',']) && !whole_pattern.ends_with(','), complaint());

    let number = if is_percent { number.checked_mul(Decimal::ONE_HUNDRED).context("overflow")? } else { number };
    let rounded = decimals::round(number, fraction_pattern.len() as u32).normalize();
    let text = rounded.abs().to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let zeros = |pattern: &str| pattern.matches('0').count();
    let fraction = format!("{fraction:0<width$}", width = zeros(fraction_pattern));
    let least_digits = zeros(whole_pattern).max(usize::from(fraction.is_empty()));
    let whole = format!("{:0>least_digits$}", whole.trim_start_matches('0'));

    let group = whole_pattern.rsplit_once(',').map_or(usize::MAX, |(_, last)| last.len());
    let groups: Vec<_> = whole.as_bytes().rchunks(group).rev().map(String::from_utf8_lossy).collect();
    let body =
        [groups.join(group_mark).as_str(), if fraction.is_empty() { "" } else { decimal_mark }, &fraction].concat();
    Ok(match negative {
        _ if rounded >= Decimal::ZERO => format!("{before}{body}{after}"),
        Some(([before, _, after], _)) => format!("{before}{body}{after}"),
        None => format!("-{before}{body}{after}"),
    })
}
