//! How a table's columns are named, typed and used to find rows.

use serde::{Deserialize, Serialize};

use crate::Kind;

pub const MAX_KEY_COLUMNS: usize = 6;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Field {
    pub name: String,
    pub kind: Kind,
    /// Whether a cell may be empty.
    #[serde(default)]
    pub optional: bool,
}

impl Field {
    pub fn required(name: &str, kind: Kind) -> Self {
        Self { name: name.to_owned(), kind, optional: false }
    }

    pub fn optional(name: &str, kind: Kind) -> Self {
        Self { name: name.to_owned(), kind, optional: true }
    }
}

/// The columns that a reader wants from a table, and those that decide which rows it gets.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layout {
    pub table: String,
    pub columns: Vec<Field>,
    #[serde(default)]
    pub key: Vec<Field>,
    /// A row's first day. Without `valid_to`, a row holds until a later one of its key starts.
    pub valid_from: Option<String>,
    /// A row's last day.
    pub valid_to: Option<String>,
    /// The least amount that a row is for. Without `upper`, a row holds up to the next `lower`.
    pub lower: Option<String>,
    /// The least amount that a row is no longer for.
    pub upper: Option<String>,
}

impl Layout {
    /// Everything to load, in order: the columns, the key, the validity and the range.
    pub fn fields(&self) -> Vec<Field> {
        let days = self.valid_from.iter().chain(&self.valid_to).map(|name| Field::optional(name, Kind::Date));
        let amounts = self.lower.iter().chain(&self.upper).map(|name| Field::optional(name, Kind::Decimal));
        self.columns.iter().chain(&self.key).cloned().chain(days).chain(amounts).collect()
    }

    /// Where the key is among [`Layout::fields`].
    pub fn key_positions(&self) -> std::ops::Range<usize> {
        self.columns.len()..self.columns.len() + self.key.len()
    }

    /// The kinds of the values that pick rows: the key, then the amount, then the day.
    pub fn probe_kinds(&self) -> Vec<Kind> {
        let amount = self.lower.as_ref().map(|_| Kind::Decimal);
        let day = self.valid_from.as_ref().map(|_| Kind::Date);
        self.key.iter().map(|field| field.kind).chain(amount).chain(day).collect()
    }

    /// Says what is wrong with the layout, if anything.
    pub fn fault(&self) -> Option<String> {
        if self.key.len() > MAX_KEY_COLUMNS {
            Some(format!("its key has {} columns, and the most is {MAX_KEY_COLUMNS}", self.key.len()))
        } else if self.valid_to.is_some() && self.valid_from.is_none() {
            Some("it has `valid_to` without `valid_from`".to_owned())
        } else if self.upper.is_some() && self.lower.is_none() {
            Some("it has `upper` without `lower`".to_owned())
        } else {
            None
        }
    }
}

/// Which columns of a stored table identify a row and say when it holds. The names mean what they do in a [`Layout`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shape {
    pub key: Vec<String>,
    pub valid_from: Option<String>,
    pub valid_to: Option<String>,
    pub lower: Option<String>,
    pub upper: Option<String>,
    /// For a table from Pricefx: columns, and their names there, such as `attribute3`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<(String, String)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mart: Option<Box<crate::query::Mart>>,
}

impl Shape {
    /// This shape, and for what it leaves open, the other.
    pub fn or(self, other: Self) -> Self {
        Self {
            key: if self.key.is_empty() { other.key } else { self.key },
            valid_from: self.valid_from.or(other.valid_from),
            valid_to: self.valid_to.or(other.valid_to),
            lower: self.lower.or(other.lower),
            upper: self.upper.or(other.upper),
            aliases: if self.aliases.is_empty() { other.aliases } else { self.aliases },
            mart: self.mart.or(other.mart),
        }
    }

    /// The columns whose values no two rows share.
    pub fn identity(&self) -> impl Iterator<Item = &String> {
        self.key.iter().chain(&self.valid_from).chain(&self.lower)
    }
}

/// Which runs may use a dated edition of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Status {
    Active,
    Inactive,
    /// Only a simulation.
    Simulation,
}

impl Status {
    pub const ALL: [Self; 3] = [Self::Active, Self::Inactive, Self::Simulation];

    pub fn name(self) -> &'static str {
        ["active", "inactive", "simulation"][self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|status| status.name() == name)
    }
}
