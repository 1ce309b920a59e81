//! What a datamart adds to a table when it is queried.

use serde::{Deserialize, Serialize};

use super::Expression;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mart {
    /// Each after those that it uses.
    pub calculated: Vec<(String, Expression)>,
    /// The column that `per-unit` divides by.
    pub quantity: Option<String>,
    /// The column that `percent` divides by, and that weighs the `percents`.
    pub percent_basis: Option<String>,
    /// Columns that must not be added up.
    pub percents: Vec<String>,
}
