//! What goes into a statement, and what comes out.

use std::borrow::Cow;

use anyhow::{Context, Result};
use pricewright_values::{Cell, Kind};
use rusqlite::types::ValueRef;

use super::postgres;

const DAMAGED: &str = "the workspace holds a damaged value; restore a backup";

#[derive(Clone, Copy)]
pub(in crate::workspace) enum Param<'a> {
    Cell(Cell<'a>),
    Bytes(&'a [u8]),
}

pub(in crate::workspace) trait ToParam {
    fn param(&self) -> Param<'_>;
}

macro_rules! params {
    ($($value:expr),* $(,)?) => { &[$($crate::workspace::database::ToParam::param(&$value)),*] };
}
pub(in crate::workspace) use params;

macro_rules! to_param {
    ($($type:ty => |$own:ident| $param:expr;)*) => {$(
        impl ToParam for $type {
            fn param(&self) -> Param<'_> {
                let $own = self;
                $param
            }
        }
    )*};
}

to_param! {
    i64 => |own| Param::Cell(Cell::Integer(*own));
    u32 => |own| Param::Cell(Cell::Integer((*own).into()));
    bool => |own| Param::Cell(Cell::Boolean(*own));
    str => |own| Param::Cell(Cell::Text(own));
    String => |own| Param::Cell(Cell::Text(own));
    [u8] => |own| Param::Bytes(own);
    [u8; 32] => |own| Param::Bytes(own);
}

impl<T: ToParam + ?Sized> ToParam for &T {
    fn param(&self) -> Param<'_> {
        T::param(self)
    }
}

impl<T: ToParam> ToParam for Option<T> {
    fn param(&self) -> Param<'_> {
        self.as_ref().map_or(Param::Cell(Cell::Missing), T::param)
    }
}

pub(in crate::workspace) enum Row<'a> {
    Sqlite(&'a rusqlite::Row<'a>),
    /// With those of its texts that were stored with escapes.
    Postgres(&'a tokio_postgres::Row, Vec<(usize, String)>),
}

impl Row<'_> {
    /// As it is stored: none, a flag, a whole number, a text or bytes.
    #[inline]
    pub fn field(&self, at: usize) -> Result<Param<'_>> {
        match self {
            Self::Sqlite(row) => Ok(match row.get_ref(at)? {
                ValueRef::Null => Param::Cell(Cell::Missing),
                ValueRef::Integer(number) => Param::Cell(Cell::Integer(number)),
                ValueRef::Blob(bytes) => Param::Bytes(bytes),
                other => Param::Cell(Cell::Text(other.as_str().ok().context(DAMAGED)?)),
            }),
            Self::Postgres(row, unescaped) => match unescaped.iter().find(|own| own.0 == at) {
                Some((_, text)) => Ok(Param::Cell(Cell::Text(text))),
                None => postgres::field(row, at),
            },
        }
    }

    #[inline]
    pub fn cell(&self, at: usize, kind: Kind) -> Result<Cell<'_>> {
        match (self.field(at)?, kind) {
            (Param::Cell(Cell::Integer(number)), Kind::Boolean) => Some(Cell::Boolean(number != 0)),
            (Param::Cell(Cell::Text(text)), _) => kind.parse(text),
            (Param::Cell(cell), _) if cell.kind().is_none_or(|own| own == kind) => Some(cell),
            _ => None,
        }
        .context(DAMAGED)
    }

    pub fn get<T: FromField>(&self, at: usize) -> Result<T> {
        T::of(self.field(at)?).context(DAMAGED)
    }

    pub fn width(&self) -> usize {
        match self {
            Self::Sqlite(row) => row.as_ref().column_count(),
            Self::Postgres(row, _) => row.len(),
        }
    }
}

pub(in crate::workspace) trait FromField: Sized {
    fn of(field: Param<'_>) -> Option<Self>;
}

macro_rules! from_field {
    ($($type:ty { $($pattern:pat => $value:expr),* })*) => {$(
        impl FromField for $type {
            fn of(field: Param<'_>) -> Option<Self> {
                match field {
                    $($pattern => $value,)*
                    _ => None,
                }
            }
        }
    )*};
}

from_field! {
    i64 { Param::Cell(Cell::Integer(number)) => Some(number) }
    u32 { Param::Cell(Cell::Integer(number)) => number.try_into().ok() }
    bool { Param::Cell(Cell::Integer(number)) => Some(number != 0), Param::Cell(Cell::Boolean(flag)) => Some(flag) }
    String { Param::Cell(Cell::Text(text)) => Some(text.to_owned()) }
    Vec<u8> { Param::Bytes(bytes) => Some(bytes.to_vec()) }
    [u8; 32] { Param::Bytes(bytes) => bytes.try_into().ok() }
}

impl<T: FromField> FromField for Option<T> {
    fn of(field: Param<'_>) -> Option<Self> {
        if let Param::Cell(Cell::Missing) = field { Some(None) } else { T::of(field).map(Some) }
    }
}

/// PostgreSQL's text has no zero byte. These escapes keep both equality and order.
pub(super) fn escaped(text: &str) -> Cow<'_, str> {
    match text.bytes().any(|byte| byte <= 1) {
        true => text.replace('\u{1}', "\u{1}\u{2}").replace('\0', "\u{1}\u{1}").into(),
        false => text.into(),
    }
}

pub(super) fn unescaped(text: &str) -> String {
    text.replace("\u{1}\u{1}", "\0").replace("\u{1}\u{2}", "\u{1}")
}
