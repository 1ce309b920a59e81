//! A query's columns and their SQL: finding one by name, and making two kinds comparable.

use anyhow::{Result, bail};
use pricewright_values::{Kind, names, wording};

use crate::workspace::database::Dialect;

#[derive(Clone, Default)]
pub(super) struct Typed {
    pub sql: String,
    /// None if it never has a value. For PostgreSQL it is then a text.
    pub kind: Option<Kind>,
    pub parts: usize,
    /// Whether it has a division, which must not see the rows that an earlier stage has removed.
    pub divides: bool,
}

#[derive(Clone)]
pub(super) struct Column {
    /// The table or alias that it came from.
    pub table: Option<String>,
    pub name: String,
    pub value: Typed,
    /// Which of the query's tables holds it, and where.
    pub origin: Option<(usize, usize)>,
}

impl Column {
    pub fn full_name(&self) -> String {
        self.table.as_ref().map_or_else(|| self.name.clone(), |table| format!("{table}.{}", self.name))
    }
}

pub(super) fn find<'a>(columns: &'a [Column], name: &str) -> Result<&'a Column> {
    let (bare, full): (Vec<&str>, Vec<String>) =
        columns.iter().map(|column| (&*column.name, column.full_name())).unzip();
    let by_bare = (0..columns.len()).filter(|&at| names::same(bare[at], name)).collect::<Vec<_>>();
    match if by_bare.is_empty() { names::find(name, &full) } else { by_bare }[..] {
        [only] => Ok(&columns[only]),
        [] => {
            let shown: Vec<&str> = bare.into_iter().filter(|name| !name.starts_with('@')).collect();
            bail!("there is no column {}. {}", wording::quoted(name), names::hint(name, &shown))
        }
        [first, second, ..] => bail!(
            "{} is both {} and {}; write one of those, and give a table that is joined twice an alias",
            wording::quoted(name),
            full[first],
            full[second]
        ),
    }
}

impl Typed {
    /// For comparing, sorting and grouping by value.
    pub fn ordered(&self, dialect: Dialect) -> String {
        format!("{}{}", self.sql, self.kind.map_or("", |kind| dialect.collation(kind)))
    }

    /// For GROUP BY. In PostgreSQL, no collation has a say in what is equal.
    pub fn grouped(&self, dialect: Dialect) -> String {
        dialect.pick(self.ordered(dialect), self.sql.clone())
    }

    /// What stands for its group. Of 1.5 and 1.50 it is the longer, in whatever order they come.
    pub fn of_group(&self, dialect: Dialect) -> String {
        let sql = &self.sql;
        match self.kind {
            Some(Kind::Decimal) => {
                dialect.pick(format!("max({sql} COLLATE BINARY)"), format!("round({sql}, max(scale({sql})))"))
            }
            _ => sql.clone(),
        }
    }

    /// One that never has a value gets that type in the SQL, and keeps its kind.
    pub fn typed_as(self, kind: Kind, dialect: Dialect) -> Self {
        match (self.kind, dialect) {
            (None, Dialect::Postgres) => {
                Self { sql: format!("CAST({} AS {})", self.sql, dialect.type_of(kind)), ..self }
            }
            _ => self,
        }
    }

    /// As the kind that [`common_kind`] found.
    pub fn into_kind(self, kind: Option<Kind>, dialect: Dialect) -> Self {
        let sql = match (self.kind, kind) {
            (None, Some(kind)) => self.clone().typed_as(kind, dialect).sql,
            (Some(Kind::Integer), Some(kind @ Kind::Decimal))
            | (Some(Kind::Integer | Kind::Decimal), Some(kind @ Kind::Text)) => {
                format!("CAST({} AS {})", self.sql, dialect.type_of(kind))
            }
            (Some(Kind::DateTime), Some(Kind::Date)) => format!("substr({}, 1, 10)", self.sql),
            (Some(Kind::Date), Some(Kind::DateTime)) => format!("({} || ' 00:00:00')", self.sql),
            (Some(Kind::Boolean), Some(Kind::Text)) => {
                format!("(CASE {} WHEN TRUE THEN 'true' WHEN FALSE THEN 'false' END)", self.sql)
            }
            _ => self.sql,
        };
        Self { sql, kind, ..self }
    }
}

/// A whole number can be a code, and so equal a text.
pub(super) fn common_kind(left: Option<Kind>, right: Option<Kind>, is_equality: bool) -> Result<Option<Kind>> {
    let (Some(left), Some(right)) = (left, right) else { return Ok(left.or(right)) };
    let are = |a: Kind, b: Kind| [left, right] == [a, b] || [left, right] == [b, a];
    Ok(Some(match left {
        _ if left == right => left,
        _ if are(Kind::Integer, Kind::Decimal) => Kind::Decimal,
        _ if are(Kind::Date, Kind::DateTime) => Kind::Date,
        _ if are(Kind::Integer, Kind::Text) && is_equality => Kind::Text,
        _ => bail!("{} does not go with {}", left.described(), right.described()),
    }))
}

pub(super) fn equality(left: &Typed, right: &Typed, dialect: Dialect) -> Result<String> {
    let kind = common_kind(left.kind, right.kind, true)?;
    Ok(format!(
        "{} = {}",
        left.clone().into_kind(kind, dialect).ordered(dialect),
        right.clone().into_kind(kind, dialect).sql
    ))
}
