//! Values as JSON. A number keeps its digits, a date is ISO text, and NaN and the infinities stand bare.

use std::fmt;

use pricewright_values::wording;
use serde_json::Value as Json;

use crate::error::refuse;
use crate::{ErrorKind, Result, Value, number};

const MOST_JSON_PARTS: usize = 500_000;
/// What one of them takes while it is read.
const BYTES_PER_JSON_PART: usize = 250;

/// The memory that reading it takes, known before it is read.
pub(crate) fn bytes_to_parse(text: &str) -> Result<usize> {
    let parts = text.bytes().filter(|byte| b"[{,:".contains(byte)).count();
    if parts > MOST_JSON_PARTS {
        refuse!(Limit, "JSON has at most 500,000 brackets, commas and colons");
    }
    Ok(text.len() + parts * BYTES_PER_JSON_PART)
}

impl Value {
    pub fn parse_json(text: &str) -> Result<Self> {
        bytes_to_parse(text)?;
        let json = serde_json::from_str(text);
        Self::from_json(&json.map_err(|error| ErrorKind::BadArgument.error(format_args!("it is not JSON: {error}")))?)
    }

    pub fn from_json(json: &Json) -> Result<Self> {
        match json {
            Json::Null => Ok(Self::Null),
            Json::Bool(flag) => Ok(Self::Boolean(*flag)),
            Json::String(text) => Ok(text.as_str().into()),
            Json::Number(digits) => match number::parse(digits.as_str()) {
                Some(number) => Ok(number.into()),
                None => refuse!(
                    Overflow,
                    "{} has more than 28 digits or places; round it",
                    wording::shortened(digits.as_str())
                ),
            },
            Json::Array(entries) => Self::list(entries.iter().map(Self::from_json).collect::<Result<_>>()?),
            Json::Object(entries) => {
                let pair = |(key, json): (&String, _)| Ok((key.as_str().into(), Self::from_json(json)?));
                Self::map(entries.iter().map(pair).collect::<Result<Vec<_>>>()?)
            }
        }
    }

    /// JSON that any reader takes, and so without NaN and the infinities.
    pub fn to_json(&self) -> Result<Json> {
        match self {
            Self::List(list) => list.entries.iter().map(Self::to_json).collect(),
            Self::Map(map) => map.entries.iter().map(|(key, value)| Ok((key.spelled(), value.to_json()?))).collect(),
            single => Ok(single.cell()?.to_json()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |at: usize| if at == 0 { "" } else { "," };
        match self {
            Self::Number(number) => number.fmt(f),
            Self::List(list) => {
                f.write_str("[")?;
                list.entries.iter().enumerate().try_for_each(|(at, value)| write!(f, "{}{value}", comma(at)))?;
                f.write_str("]")
            }
            Self::Map(map) => {
                f.write_str("{")?;
                for (at, (key, value)) in map.entries.iter().enumerate() {
                    write!(f, "{}{}:{value}", comma(at), Json::from(key.spelled()))?;
                }
                f.write_str("}")
            }
            single => write!(f, "{}", single.to_json().unwrap_or_default()),
        }
    }
}
