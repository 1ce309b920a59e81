//! Values and tables on their way to another process of the same version. Unlike in a document, each keeps its kind.

use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::table::Origin;
use crate::{Cell, Column, Field, Kind, Table, Value};

/// A digit for its kind, then its plain spelling. A missing one is empty.
impl Serialize for Cell<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut bytes = Vec::with_capacity(32);
        bytes.extend(Kind::ALL.iter().position(|&kind| Some(kind) == self.kind()).map(|at| b'0' + at as u8));
        self.write(&mut bytes);
        serializer.serialize_str(&String::from_utf8_lossy(&bytes))
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.cell().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Packed;
        impl Visitor<'_> for Packed {
            type Value = Value;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("a value")
            }

            fn visit_str<E: Error>(self, text: &str) -> Result<Value, E> {
                let Some(digit) = text.bytes().next() else { return Ok(Value::Missing) };
                let kind = Kind::ALL.get(usize::from(digit.wrapping_sub(b'0')));
                kind.and_then(|kind| kind.parse(&text[1..]))
                    .map(Cell::to_value)
                    .ok_or_else(|| E::custom("a damaged value"))
            }
        }
        deserializer.deserialize_str(Packed)
    }
}

/// A table, column by column.
pub struct Packed<T = Table>(pub T);

impl<T: std::borrow::Borrow<Table>> Serialize for Packed<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Cells<'a>(&'a Column);
        impl Serialize for Cells<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_seq(self.0.iter())
            }
        }
        let Table { fields, columns, origin } = self.0.borrow();
        (fields, &origin.source, &origin.row_numbers, Vec::from_iter(columns.iter().map(Cells))).serialize(serializer)
    }
}

impl<'de, T: From<Table>> Deserialize<'de> for Packed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (fields, source, row_numbers, all): (Vec<Field>, _, _, Vec<Vec<Value>>) =
            Deserialize::deserialize(deserializer)?;
        let columns =
            fields.iter().zip(all).map(|(field, own)| Column::of(field.kind, own.iter().map(Value::cell))).collect();
        Ok(Self(Table { fields, columns, origin: Origin { source, row_numbers } }.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Date;

    #[test]
    fn every_value_comes_back_with_its_kind_and_places() {
        let texts = ["", "12", " x\0\n"].map(|text| Value::Text(text.into()));
        let numbers =
            ["1.50", "12", "-79228162514264337593543950335"].map(|text| Value::Decimal(text.parse().unwrap()));
        let day = Date::constant(2026, 1, 31);
        let others = [
            Value::Missing,
            Value::Boolean(false),
            Value::Integer(i64::MIN),
            Value::Date(day),
            Value::DateTime(day.at(1, 2, 3, 0)),
        ];
        let all = [&texts[..], &numbers, &others].concat();
        let back: Vec<Value> = serde_json::from_str(&serde_json::to_string(&all).unwrap()).unwrap();
        assert_eq!(format!("{back:?}"), format!("{all:?}"));
    }
}
