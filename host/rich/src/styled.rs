//! A value with its looks, alone or as a matrix's cell.

use anyhow::{Result, ensure};
use pricewright_values::{Decimal, Value, as_typed, decimals, wording};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

/// Each is dark enough for text on white.
const COLOURS: [(&str, &str); 8] = [
    ("red", "#c62f3e"),
    ("orange", "#b8560f"),
    ("yellow", "#946f00"),
    ("green", "#1d7f4e"),
    ("blue", "#2563c9"),
    ("grey", "#667085"),
    ("black", "#000000"),
    ("white", "#ffffff"),
];
const IMAGE_TYPES: [&str; 5] = ["png", "jpeg", "gif", "webp", "svg+xml"];

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NumberFormat {
    Money,
    Percent,
    Number,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Style {
    Bold,
    Italic,
    Underline,
    Struck,
    Left,
    Centre,
    Right,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Icon {
    Red,
    Yellow,
    Green,
    Up,
    Down,
    Flat,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Styled {
    pub(crate) value: Json,
    pub(crate) format: Option<NumberFormat>,
    pub(crate) suffix: Option<String>,
    colour: Option<String>,
    background: Option<String>,
    style: Vec<Style>,
    icon: Option<Icon>,
    image: Option<String>,
    link: Option<String>,
}

/// As `#rrggbb`.
pub(crate) fn colour(name: &str) -> Result<&str> {
    let is_code = name
        .strip_prefix('#')
        .is_some_and(|code| code.len() == 6 && code.bytes().all(|digit| digit.is_ascii_hexdigit()));
    let known = COLOURS.iter().find(|(own, _)| *own == name).map(|(_, code)| *code);
    ensure!(
        is_code || known.is_some(),
        "{} is no colour; write one like #1d7f4e, or {}",
        wording::quoted(name),
        COLOURS.map(|(name, _)| name).join(", ")
    );
    Ok(known.unwrap_or(name))
}

pub(crate) fn check_link(link: &str) -> Result<()> {
    let is_path = link.starts_with('/') && !link[1..].starts_with(['/', '\\']);
    let has_scheme = ["https://", "http://", "mailto:"].iter().any(|scheme| link.starts_with(scheme));
    ensure!(
        (is_path || has_scheme) && !link.contains(char::is_control),
        "{} is no link; one starts with https://, http://, mailto: or /",
        wording::quoted(link)
    );
    Ok(())
}

pub(crate) fn number(json: &Json) -> Option<Decimal> {
    match Value::from_json(json).ok()? {
        Value::Decimal(number) => Some(number),
        Value::Integer(number) => Some(number.into()),
        _ => None,
    }
}

fn formatted(number: Decimal, format: NumberFormat) -> Option<String> {
    let (scaled, sign) = match format {
        NumberFormat::Percent => (number.checked_mul(Decimal::ONE_HUNDRED)?, "%"),
        _ => (number, ""),
    };
    let rounded = decimals::round(scaled, 2).normalize();
    let digits = rounded.abs().to_string();
    let (whole, places) = digits.split_once('.').unwrap_or((&digits, ""));
    let places = match format {
        NumberFormat::Money => format!(".{places:0<2}"),
        _ if places.is_empty() => String::new(),
        _ => format!(".{places}"),
    };
    let minus = if rounded < Decimal::ZERO { "-" } else { "" };
    Some(format!("{minus}{}{places}{sign}", wording::grouped(whole.parse().ok()?)))
}

impl Styled {
    pub fn new(value: Json, format: Option<NumberFormat>) -> Self {
        Self { value, format, ..Self::default() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        Value::from_json(&self.value)?;
        self.colour.iter().chain(&self.background).try_for_each(|name| colour(name).map(drop))?;
        let is_embedded =
            |image: &String| IMAGE_TYPES.iter().any(|own| image.starts_with(&format!("data:image/{own};base64,")));
        ensure!(self.image.iter().all(is_embedded), "an image is part of the result, as data:image/png;base64,...");
        self.link.iter().try_for_each(|link| check_link(link))
    }

    pub(crate) fn text(&self) -> String {
        let shown = number(&self.value).zip(self.format).and_then(|(number, format)| formatted(number, format));
        let suffix = self.suffix.as_ref().filter(|_| !self.value.is_null()).map(|suffix| format!(" {suffix}"));
        shown.unwrap_or_else(|| as_typed(&self.value)) + &suffix.unwrap_or_default()
    }

    /// `exact` is text, since a browser would make a float of a number.
    pub(crate) fn display(&self) -> Json {
        let [colour, background] = [&self.colour, &self.background].map(|name| colour(name.as_ref()?).ok());
        crate::trimmed(json!({
            "text": self.text(), "exact": as_typed(&self.value), "is_number": self.value.is_number(),
            "colour": colour, "background": background, "style": self.style, "icon": self.icon,
            "image": self.image, "link": self.link,
        }))
    }
}
