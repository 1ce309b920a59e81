//! Values as PostgreSQL takes and gives them.

use anyhow::{Result, bail};
use bytes::BytesMut;
use pricewright_values::Cell;
use tokio_postgres::types::{Format, IsNull, ToSql, Type, to_sql_checked};

use crate::workspace::database::values::{escaped, unescaped};
use crate::workspace::database::{Param, Row};

/// With `$1` for `?1`. A bare `?` is the one after the highest so far. No statement of ours has a `?` in a text.
pub(super) fn numbered(sql: &str) -> String {
    let (mut parts, mut highest) = (sql.split('?'), 0);
    let mut numbered = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let rest = part.trim_start_matches(|sign: char| sign.is_ascii_digit());
        let number = part[..part.len() - rest.len()].parse().unwrap_or(highest + 1);
        highest = highest.max(number);
        numbered += &format!("${number}{rest}");
    }
    numbered
}

pub(super) struct Sent<'a>(pub Param<'a>);

impl std::fmt::Debug for Sent<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a parameter")
    }
}

impl Sent<'_> {
    pub fn typed(self) -> (Self, Type) {
        let own = match self.0 {
            Param::Bytes(_) => Type::BYTEA,
            Param::Cell(Cell::Missing) => Type::UNKNOWN,
            Param::Cell(Cell::Boolean(_)) => Type::BOOL,
            Param::Cell(Cell::Integer(_)) => Type::INT8,
            Param::Cell(Cell::Decimal(_)) => Type::NUMERIC,
            Param::Cell(_) => Type::TEXT,
        };
        (self, own)
    }
}

impl ToSql for Sent<'_> {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn std::error::Error + Sync + Send>> {
        match self.0 {
            Param::Cell(Cell::Missing) => return Ok(IsNull::Yes),
            Param::Bytes(bytes) => out.extend_from_slice(bytes),
            Param::Cell(Cell::Text(text)) => out.extend_from_slice(escaped(text).as_bytes()),
            Param::Cell(other) => out.extend_from_slice(other.to_string().as_bytes()),
        }
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        if let Param::Bytes(_) = self.0 { Format::Binary } else { Format::Text }
    }

    to_sql_checked!();
}

pub(in crate::workspace) fn field(row: &tokio_postgres::Row, at: usize) -> Result<Param<'_>> {
    let cell = match row.columns().get(at).map(|column| column.type_()) {
        Some(&Type::INT8) => row.try_get::<_, Option<i64>>(at)?.map(Cell::Integer),
        Some(&Type::TEXT) => row.try_get::<_, Option<&str>>(at)?.map(Cell::Text),
        Some(&Type::BOOL) => row.try_get::<_, Option<bool>>(at)?.map(Cell::Boolean),
        Some(&Type::INT4) => row.try_get::<_, Option<i32>>(at)?.map(|own| Cell::Integer(own.into())),
        Some(&Type::BYTEA) => {
            return Ok(row.try_get::<_, Option<_>>(at)?.map_or(Param::Cell(Cell::Missing), Param::Bytes));
        }
        other => bail!("the database gave a value of the type {other:?}"),
    };
    Ok(Param::Cell(cell.unwrap_or(Cell::Missing)))
}

pub(super) fn row(row: &tokio_postgres::Row) -> Row<'_> {
    let texts = row.columns().iter().enumerate().filter(|(_, column)| *column.type_() == Type::TEXT);
    let with_escapes = |(at, _)| {
        let text: &str = row.try_get::<_, Option<_>>(at).ok()??;
        text.as_bytes().contains(&1).then(|| (at, unescaped(text)))
    };
    Row::Postgres(row, texts.filter_map(with_escapes).collect())
}

/// In the text format of COPY.
pub(super) fn write_row<'a>(cells: impl Iterator<Item = Cell<'a>>, out: &mut Vec<u8>) {
    for cell in cells {
        match cell {
            Cell::Missing => out.extend_from_slice(b"\\N"),
            Cell::Text(text) => escaped(text).bytes().for_each(|byte| match byte {
                b'\\' => out.extend_from_slice(b"\\\\"),
                b'\t' => out.extend_from_slice(b"\\t"),
                b'\n' => out.extend_from_slice(b"\\n"),
                b'\r' => out.extend_from_slice(b"\\r"),
                _ => out.push(byte),
            }),
            other => other.write(out),
        }
        out.push(b'\t');
    }
    out.pop();
    out.push(b'\n');
}

/// The text of an array, for one parameter.
pub(in crate::workspace) fn array<'a>(cells: impl Iterator<Item = Cell<'a>>) -> String {
    let member = |cell: Cell<'_>| match cell {
        Cell::Missing => "NULL".to_owned(),
        _ => format!("\"{}\"", cell.to_string().replace('\\', "\\\\").replace('"', "\\\"")),
    };
    format!("{{{}}}", Vec::from_iter(cells.map(member)).join(","))
}
