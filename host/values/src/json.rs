//! Values in JSON documents. A number keeps all its digits, and a date is ISO text.

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use crate::{Cell, Decimal, Field, Kind, Table, Value, decimals, wording};

impl Value {
    /// Text stays text, whatever it looks like.
    pub fn from_json(json: &Json) -> Result<Self> {
        Ok(match json {
            Json::Null => Value::Missing,
            Json::Bool(flag) => Value::Boolean(*flag),
            Json::String(text) => Value::Text(text.as_str().into()),
            Json::Number(number) => match number.as_i64() {
                Some(whole) => Value::Integer(whole),
                None => {
                    let text = number.to_string();
                    let exact = decimals::parse(&text).or_else(|| Decimal::from_scientific(&text).ok());
                    Value::Decimal(
                        exact.with_context(|| format!("{} has more than 28 digits", wording::shortened(&text)))?,
                    )
                }
            },
            other => bail!("{} is no single value", wording::shortened(&other.to_string())),
        })
    }

    /// A number can be a text, and a text a number or a date.
    pub fn from_json_as(json: &Json, kind: Kind) -> Result<Self> {
        match (json, kind) {
            (Json::Number(number), Kind::Text) => Ok(Value::Text(number.as_str().into())),
            _ => Self::from_json(json)?.converted(kind),
        }
    }

    /// As a user types it: in the plain spelling, or a decimal in percent.
    pub fn typed(text: &str, kind: Kind) -> Result<Self> {
        let digits = text.strip_suffix('%').filter(|_| kind == Kind::Decimal);
        let percent = digits.and_then(|digits| decimals::parse(digits.trim_end()));
        match percent.and_then(|number| Decimal::try_from_i128_with_scale(number.mantissa(), number.scale() + 2).ok()) {
            Some(share) => Ok(Value::Decimal(share)),
            None => Value::Text(text.into()).converted(kind),
        }
    }

    /// The value as that kind. Text is read in the plain spelling.
    pub fn converted(&self, kind: Kind) -> Result<Self> {
        let mut buffer = itoa::Buffer::new();
        let cell = match self.cell() {
            Cell::Text(text) => kind.parse(text),
            other => other.as_kind(kind, &mut buffer),
        };
        cell.map(Cell::to_value).with_context(|| {
            let shown = wording::quoted(&self.cell().to_string());
            format!("{shown} is not {}; write it like {}", kind.described(), kind.example())
        })
    }
}

/// As a user would type it: a text without its quotes, and nothing for null.
pub fn as_typed(json: &Json) -> String {
    match json {
        Json::String(text) => text.clone(),
        Json::Null => String::new(),
        other => other.to_string(),
    }
}

impl Table {
    pub fn row_to_json(&self, row: usize) -> serde_json::Map<String, Json> {
        self.fields.iter().zip(self.row(row)).map(|(field, cell)| (field.name.clone(), cell.to_json())).collect()
    }
}

/// The same as collecting [`Cell::to_json`], in a fraction of the time. With `true`, a text is JSON already.
pub fn json_object<'a>(cells: impl IntoIterator<Item = (&'a str, Cell<'a>, bool)>) -> Result<Box<RawValue>> {
    let mut out = Vec::with_capacity(512);
    out.push(b'{');
    for (name, cell, is_json) in cells {
        out.extend((out.len() > 1).then_some(b','));
        serde_json::to_writer(&mut out, name)?;
        out.push(b':');
        match cell {
            Cell::Integer(_) | Cell::Decimal(_) => cell.write(&mut out),
            Cell::Text(json) if is_json => out.extend_from_slice(json.as_bytes()),
            Cell::Text(text) => serde_json::to_writer(&mut out, text)?,
            other => serde_json::to_writer(&mut out, &other.to_json())?,
        }
    }
    out.push(b'}');
    Ok(RawValue::from_string(String::from_utf8(out)?)?)
}

impl Cell<'_> {
    pub fn to_json(self) -> Json {
        match self {
            Cell::Missing => Json::Null,
            Cell::Boolean(flag) => flag.into(),
            Cell::Integer(number) => number.into(),
            Cell::Decimal(_) => self.to_string().parse().map_or(Json::Null, Json::Number),
            Cell::Text(_) | Cell::Date(_) | Cell::DateTime(_) => self.to_string().into(),
        }
    }
}

/// A table as recordings hold it.
#[derive(Serialize, Deserialize)]
pub(crate) struct TableAsJson {
    source: String,
    fields: Vec<Field>,
    /// Each with its number in the source.
    rows: Vec<(u32, Vec<Json>)>,
}

impl From<Table> for TableAsJson {
    fn from(table: Table) -> Self {
        let rows = (0..table.len())
            .map(|row| (table.origin.row_numbers[row], table.row(row).map(Cell::to_json).collect()))
            .collect();
        Self { source: table.origin.source, fields: table.fields, rows }
    }
}

impl TryFrom<TableAsJson> for Table {
    type Error = anyhow::Error;

    fn try_from(TableAsJson { source, fields, rows }: TableAsJson) -> Result<Self> {
        let mut table = Table::empty(fields, source);
        for (number, row) in rows {
            ensure!(row.len() == table.fields.len(), "row {number} does not fit its table");
            for ((json, field), column) in row.iter().zip(&table.fields).zip(&mut table.columns) {
                column.push(Value::from_json(json)?.converted(field.kind)?.cell());
            }
            table.origin.row_numbers.push(number);
        }
        Ok(table)
    }
}

/// A reader would keep the last of two equal keys, and say nothing. The text can be several documents.
pub fn check_keys_differ(text: &str) -> Result<()> {
    Ok(serde_json::Deserializer::from_str(text).into_iter::<Distinct>().try_for_each(|document| document.map(drop))?)
}

struct Distinct;

impl<'de> Deserialize<'de> for Distinct {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($visit:ident $($type:ty)?),*) => {$(
        fn $visit<E>(self $(, _: $type)?) -> Result<Self, E> {
            Ok(self)
        }
    )*};
}

impl<'de> serde::de::Visitor<'de> for Distinct {
    type Value = Self;

    accept!(visit_unit, visit_bool bool, visit_i64 i64, visit_u64 u64, visit_f64 f64, visit_str &str);

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("JSON")
    }

    fn visit_seq<A: serde::de::SeqAccess<'de>>(self, mut entries: A) -> Result<Self, A::Error> {
        while entries.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: serde::de::MapAccess<'de>>(self, mut entries: A) -> Result<Self, A::Error> {
        let mut keys = std::collections::HashSet::new();
        while let Some((key, Self)) = entries.next_entry::<String, Self>()? {
            if let Some(key) = keys.replace(key) {
                return Err(serde::de::Error::custom(format_args!("an object has {} twice", wording::quoted(&key))));
            }
        }
        Ok(self)
    }
}
