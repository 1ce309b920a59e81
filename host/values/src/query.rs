//! The one model of filters and queries: a table, and stages that each make a new table of the one before.
//! Its JSON is described in `docs/queries.md`.

mod criteria;
mod expression;
mod mart;

use serde::Deserialize;

pub use self::expression::{Expression, Function};
pub use self::mart::Mart;
use crate::Field;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Query {
    pub from: String,
    #[serde(default)]
    pub stages: Vec<Stage>,
    /// The columns to give, and their kinds. By default all, as they are.
    pub read: Option<Vec<Field>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Stage {
    Join(Join),
    /// A new column replaces one of its name.
    Add(Named),
    Select(Vec<String>),
    Filter(Expression),
    Aggregate {
        #[serde(default)]
        by: Vec<String>,
        columns: Named,
        /// Adds the totals of each shorter start of `by`, and the column `level`.
        #[serde(default)]
        roll_up: bool,
    },
    Distinct,
    /// A minus before a name sorts downwards.
    Sort(Vec<String>),
    Skip(u64),
    Take(u64),
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Join {
    pub table: String,
    /// What stands before its columns' names, instead of the table's own.
    pub alias: Option<String>,
    /// Keeps the rows that have no partner.
    #[serde(default)]
    pub left: bool,
    /// Columns that are equal in both, and appear once.
    #[serde(default)]
    pub using: Vec<String>,
    pub on: Option<Expression>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "serde_json::Map<String, serde_json::Value>")]
pub struct Named(pub Vec<(String, Expression)>);

impl TryFrom<serde_json::Map<String, serde_json::Value>> for Named {
    type Error = anyhow::Error;

    fn try_from(pairs: serde_json::Map<String, serde_json::Value>) -> anyhow::Result<Self> {
        pairs.into_iter().map(|(name, json)| Ok((name, json.try_into()?))).collect::<Result<_, _>>().map(Self)
    }
}

impl Query {
    pub fn of(table: &str) -> Self {
        Self { from: table.to_owned(), stages: Vec::new(), read: None }
    }

    /// All that it reads.
    pub fn tables(&self) -> impl Iterator<Item = &String> {
        let joined =
            self.stages.iter().filter_map(|stage| if let Stage::Join(join) = stage { Some(&join.table) } else { None });
        [&self.from].into_iter().chain(joined)
    }

    #[must_use]
    pub fn then(mut self, stage: Stage) -> Self {
        self.stages.push(stage);
        self
    }
}
