//! A logic's declared inputs, and the answers to them.

mod answers;
mod spelling;

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use pricewright_values::query::Expression;
use pricewright_values::{Field, Kind};
use serde::{Deserialize, Serialize};

pub use self::answers::{Answers, Question};
pub(crate) use self::answers::{questions, resolve, resolve_each};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Input {
    pub name: String,
    /// Of its value, or of each value in a list.
    pub kind: Kind,
    #[serde(default)]
    pub form: Form,
    /// How a form shows a number.
    pub format: Option<crate::Format>,
    /// Of the form `rows`.
    #[serde(default)]
    pub columns: Vec<Field>,
    #[serde(default)]
    pub optional: bool,
    /// Needs an answer wherever it applies, even though it is optional.
    #[serde(default)]
    pub required: bool,
    /// Always has its default.
    #[serde(default)]
    pub read_only: bool,
    /// No form shows it.
    #[serde(default)]
    pub hidden: bool,
    /// As a user would type it, like `options`, `min` and `max`.
    pub default: Option<String>,
    /// The only values allowed, unless it is empty.
    #[serde(default)]
    pub options: Vec<String>,
    /// What a form shows for each option.
    #[serde(default)]
    pub labels: Vec<String>,
    pub min: Option<String>,
    pub max: Option<String>,
    /// A regular expression for the whole text.
    pub pattern: Option<String>,
    /// The table that a filter is for, or whose `column` has the options.
    pub table: Option<String>,
    pub column: Option<String>,
    /// Narrows the table's options.
    pub filter: Option<Expression>,
    /// Narrows them to rows in which each of these columns equals the answer to an earlier input.
    #[serde(default)]
    pub matching: BTreeMap<String, String>,
    /// It applies only if each of these earlier inputs has one of the answers.
    #[serde(default)]
    pub when: BTreeMap<String, Vec<String>>,
    pub label: Option<String>,
    pub description: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Form {
    #[default]
    Single,
    LongText,
    Time,
    Filter,
    List,
    DateRange,
    Tiers,
    Rows,
}

impl Input {
    /// The columns of an answer that is a table.
    pub fn fields(&self) -> Option<Vec<Field>> {
        match self.form {
            Form::Single | Form::LongText | Form::Time | Form::Filter => None,
            Form::List => Some(vec![Field::required("value", self.kind)]),
            Form::DateRange => Some(["first", "last"].map(|name| Field::required(name, Kind::Date)).into()),
            Form::Tiers => Some(["from", "value"].map(|name| Field::required(name, Kind::Decimal)).into()),
            Form::Rows => Some(self.columns.clone()),
        }
    }

    /// As it stands in a sentence.
    pub fn described(&self) -> &'static str {
        match self.form {
            Form::Single if self.format == Some(crate::Format::Percent) => "a percentage like 7% or 0.07",
            Form::Single | Form::LongText => self.kind.described(),
            Form::Time => "a time like 16:30",
            Form::Filter => "a filter like group=Brakes",
            Form::List => "a list like a,b",
            Form::DateRange => "days like 2026-01-01..2026-03-31 or 2026-Q1",
            Form::Tiers => "tiers like 0=12.00,20=9.00",
            Form::Rows => "rows, as @FILE or a JSON list of objects",
        }
    }

    pub(crate) fn check(&self, earlier: &[Input]) -> Result<()> {
        let is_textual = matches!(self.form, Form::LongText | Form::Time | Form::Filter);
        ensure!(!is_textual || self.kind == Kind::Text, "its form needs the kind text");
        let is_for_number = |format| format != crate::Format::Rich && self.kind == Kind::Decimal;
        ensure!(self.format.is_none_or(is_for_number), "only a decimal has a format, which is money or percent");
        ensure!((self.form == Form::Rows) != self.columns.is_empty(), "it has `columns` exactly if its form is rows");
        ensure!(self.labels.is_empty() || self.labels.len() == self.options.len(), "it needs a label for each option");
        let picks = self.column.is_some() && matches!(self.form, Form::Single | Form::List);
        ensure!(
            self.table.is_some() == (picks || self.form == Form::Filter),
            "a filter needs `table`, and options from a table need `table` and `column`"
        );
        ensure!(
            picks || self.column.is_none() && self.filter.is_none() && self.matching.is_empty(),
            "only a value or a list can take options from a table"
        );
        ensure!(self.when.is_empty() || self.optional, "it does not always apply, so it must be optional");
        ensure!(!self.read_only || self.default.is_some(), "it is read-only, so it needs a default");
        for name in self.when.keys().chain(self.matching.values()) {
            let other = earlier.iter().find(|other| other.name == *name && other.fields().is_none());
            let other = other
                .with_context(|| format!("it depends on `{name}`, which is no earlier input with a single value"))?;
            self.when.get(name).into_iter().flatten().try_for_each(|answer| other.parse_value(answer).map(drop))?;
        }
        self.options.iter().chain(&self.min).chain(&self.max).try_for_each(|text| self.parse_value(text).map(drop))?;
        self.compiled_pattern()?;
        self.default.iter().try_for_each(|default| self.parse(default).map(drop)).context("its default")
    }
}
