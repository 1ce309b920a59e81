//! A formula's values. Collections are shared and know their size, so that copying is cheap and walking is bounded.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use indexmap::IndexMap;
use pricewright_values::{Cell, Date, DateTime, Decimal, Kind, Table, wording};

use crate::error::refuse;
use crate::number::Number;
use crate::{Error, ErrorKind, Result};

const MOST_BYTES: usize = 64 << 20;
const MOST_DEPTH: usize = 64;
/// What a value counts for beside its text.
pub(crate) const VALUE_BYTES: usize = 32;

type Pairs = IndexMap<Value, Value, foldhash::fast::RandomState>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Value {
    #[default]
    Null,
    Boolean(bool),
    Number(Number),
    Text(Arc<str>),
    Date(Date),
    DateTime(DateTime),
    List(Arc<Measured<Vec<Value>>>),
    /// Its keys are no collections.
    Map(Arc<Measured<Pairs>>),
}

#[derive(Debug, Eq)]
pub struct Measured<T> {
    pub(crate) entries: T,
    /// As if nothing in it were shared.
    bytes: usize,
    depth: usize,
}

impl<T: PartialEq> PartialEq for Measured<T> {
    fn eq(&self, other: &Self) -> bool {
        self.entries == other.entries
    }
}

/// Collections are never keys, so this only has to agree with equality.
impl<T> Hash for Measured<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bytes.hash(state);
    }
}

pub(crate) fn check_size(bytes: usize) -> Result<usize> {
    if bytes > MOST_BYTES {
        refuse!(Limit, "a text, list or map has at most 64 MiB");
    }
    Ok(bytes)
}

fn measure<'a>(parts: impl Iterator<Item = &'a Value>) -> Result<(usize, usize)> {
    let (mut bytes, mut depth) = (VALUE_BYTES, 1);
    for part in parts {
        (bytes, depth) = (check_size(bytes + part.bytes())?, depth.max(1 + part.depth()));
    }
    if depth > MOST_DEPTH {
        refuse!(Limit, "lists and maps are nested at most {MOST_DEPTH} deep");
    }
    Ok((bytes, depth))
}

impl Value {
    pub fn list(entries: Vec<Value>) -> Result<Self> {
        let (bytes, depth) = measure(entries.iter())?;
        Ok(Self::List(Arc::new(Measured { entries, bytes, depth })))
    }

    pub fn map(pairs: impl IntoIterator<Item = (Value, Value)>) -> Result<Self> {
        let mut entries = Pairs::default();
        for (key, value) in pairs {
            if let (at, Some(_)) = entries.insert_full(key.single()?.clone(), value) {
                refuse!(BadArgument, "the map has {} as a key twice", entries.keys()[at].described());
            }
        }
        Self::of_entries(entries)
    }

    /// A later value takes the place of an earlier one of its name.
    pub fn merged(fields: impl IntoIterator<Item = (Value, Value)>) -> Result<Self> {
        // The iterator seldom knows its length, and growing a map costs more than filling it.
        Self::of_entries(Vec::from_iter(fields).into_iter().collect())
    }

    fn of_entries(entries: Pairs) -> Result<Self> {
        let (bytes, depth) = measure(entries.keys().chain(entries.values()))?;
        Ok(Self::Map(Arc::new(Measured { entries, bytes, depth })))
    }

    /// A list with a map for each row.
    pub fn of_rows(table: &Table, rows: impl Iterator<Item = usize>) -> Result<Self> {
        let (names, mut bytes): (Vec<Value>, _) =
            (table.fields.iter().map(|field| field.name.as_str().into()).collect(), 0);
        let of_row = |row| {
            let map = Self::map(names.iter().cloned().zip(table.row(row).map(Self::from)))?;
            bytes = check_size(bytes + map.bytes())?;
            Ok(map)
        };
        Self::list(rows.map(of_row).collect::<Result<_>>()?)
    }

    /// Roughly its memory, as if nothing in it were shared.
    #[inline]
    pub fn bytes(&self) -> usize {
        match self {
            Self::Text(text) => VALUE_BYTES + text.len(),
            Self::List(list) => list.bytes,
            Self::Map(map) => map.bytes,
            _ => VALUE_BYTES,
        }
    }

    fn depth(&self) -> usize {
        match self {
            Self::List(list) => list.depth,
            Self::Map(map) => map.depth,
            _ => 0,
        }
    }

    pub fn is_collection(&self) -> bool {
        matches!(self, Self::List(_) | Self::Map(_))
    }

    pub fn entries(&self) -> Option<&[Value]> {
        if let Self::List(list) = self { Some(&list.entries) } else { None }
    }

    /// A list's elements, or else the value itself.
    pub(crate) fn spread(&self) -> &[Value] {
        self.entries().unwrap_or(std::slice::from_ref(self))
    }

    /// A map's keys with their values, or a list's positions with its elements.
    pub fn parts(&self) -> Vec<(Value, &Value)> {
        match self {
            Self::List(list) => list.entries.iter().enumerate().map(|(at, entry)| (at.into(), entry)).collect(),
            Self::Map(map) => map.entries.iter().map(|(key, value)| (key.clone(), value)).collect(),
            _ => Vec::new(),
        }
    }

    /// None if it is lacking or null.
    pub fn field(&self, name: &str) -> Option<&Value> {
        const FEW: usize = 20;
        let Self::Map(map) = self else { return None };
        let is_named = |(key, _): &(&Self, _)| matches!(key, Self::Text(own) if **own == *name);
        let found = if map.entries.len() <= FEW {
            map.entries.iter().find(is_named).map(|own| own.1)
        } else {
            self.get(&name.into())
        };
        found.filter(|value| !matches!(value, Self::Null))
    }

    pub fn record<'n>(fields: impl IntoIterator<Item = (&'n str, Value)>) -> Result<Self> {
        Self::map(fields.into_iter().map(|(name, value)| (name.into(), value)))
    }

    /// A map's keys and values.
    pub fn pairs(&self) -> impl Iterator<Item = (&Value, &Value)> {
        if let Self::Map(map) = self { Some(&map.entries) } else { None }.into_iter().flatten()
    }

    pub fn get(&self, key: &Value) -> Option<&Value> {
        if let Self::Map(map) = self { map.entries.get(key) } else { None }
    }

    pub(crate) fn single(&self) -> Result<&Self> {
        if self.is_collection() { Err(self.is_not("a single value")) } else { Ok(self) }
    }

    #[inline]
    pub(crate) fn number(&self) -> Result<Number> {
        if let Self::Number(number) = self { Ok(*number) } else { Err(self.is_not("a number")) }
    }

    #[inline]
    pub(crate) fn boolean(&self) -> Result<bool> {
        if let Self::Boolean(flag) = self { Ok(*flag) } else { Err(self.is_not("true or false")) }
    }

    /// A time of day is dropped.
    pub(crate) fn day(&self) -> Result<Date> {
        match self {
            Self::Date(day) => Ok(*day),
            Self::DateTime(moment) => Ok(moment.date()),
            other => Err(other.is_not("a date")),
        }
    }

    /// As a table or an element holds it. NaN, the infinities and collections have no such form.
    #[inline]
    pub fn cell(&self) -> Result<Cell<'_>> {
        Ok(match self {
            Self::Null => Cell::Missing,
            Self::Boolean(flag) => Cell::Boolean(*flag),
            Self::Number(number) => Cell::Decimal(number.exact().ok_or_else(|| self.is_not("a finite number"))?),
            Self::Text(text) => Cell::Text(text),
            Self::Date(day) => Cell::Date(*day),
            Self::DateTime(moment) => Cell::DateTime(*moment),
            Self::List(_) | Self::Map(_) => return Err(self.is_not("a single value")),
        })
    }

    /// Text never becomes a number, nor a number text.
    #[inline]
    pub(crate) fn cell_of(&self, kind: Kind) -> Result<Cell<'_>> {
        match (self.cell()?, kind) {
            (cell, _) if cell.kind().is_none_or(|own| own == kind) => Some(cell),
            (Cell::Decimal(number), Kind::Integer) => Number::Exact(number).whole().map(Cell::Integer),
            (Cell::DateTime(moment), Kind::Date) => Some(Cell::Date(moment.date())),
            (Cell::Date(day), Kind::DateTime) => Some(Cell::DateTime(day.into())),
            _ => None,
        }
        .ok_or_else(|| self.is_not(kind.described()))
    }

    #[cold]
    pub(crate) fn is_not(&self, wanted: &str) -> Error {
        let remedy = match self {
            Self::Null => "; give it a fallback with safeGet(x, fallback)",
            Self::Text(_) if wanted == "a number" => "; convert it with toDouble",
            _ => "",
        };
        ErrorKind::Cast.error(format_args!("{} is not {wanted}{remedy}", self.described()))
    }

    /// As it stands in a sentence.
    pub(crate) fn described(&self) -> String {
        match self {
            Self::Text(text) => format!("the text {}", wording::quoted(text)),
            Self::List(_) => "a list".to_owned(),
            Self::Map(_) => "a map".to_owned(),
            other => other.spelled(),
        }
    }

    /// Text and dates without quotes, and all else as JSON.
    pub fn spelled(&self) -> String {
        match self {
            Self::Text(text) => text.to_string(),
            Self::Date(day) => Cell::Date(*day).to_string(),
            Self::DateTime(moment) => Cell::DateTime(*moment).to_string(),
            other => other.to_string(),
        }
    }
}

impl From<Cell<'_>> for Value {
    #[inline]
    fn from(cell: Cell<'_>) -> Self {
        match cell {
            Cell::Missing => Self::Null,
            Cell::Boolean(flag) => Self::Boolean(flag),
            Cell::Integer(number) => Decimal::from(number).into(),
            Cell::Decimal(number) => number.into(),
            Cell::Text(text) => text.into(),
            Cell::Date(day) => Self::Date(day),
            Cell::DateTime(moment) => Self::DateTime(moment),
        }
    }
}

impl From<Decimal> for Value {
    #[inline]
    fn from(number: Decimal) -> Self {
        Self::Number(Number::Exact(number))
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Boolean(flag)
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Decimal::from(count).into()
    }
}

impl From<&str> for Value {
    #[inline]
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}
