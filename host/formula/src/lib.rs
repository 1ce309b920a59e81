//! The formula language of `docs/formulas.md`. It does no I/O: tables, alerts and budgets come from a [`Host`].
//!
//! Text is parsed to an expression, and compiled to a node whose names are positions and whose types are checked.
//! A [`Machine`] evaluates that. [`Formula`] is one expression, and [`FormulaLogic`] a file of named ones.

mod compile;
mod error;
mod for_queries;
mod formula;
mod host;
mod json;
mod lexer;
mod library;
mod logic;
mod machine;
mod number;
pub mod operation;
mod operators;
mod parser;
mod program;
mod source;
mod syntax;
mod types;
mod value;

pub use error::{Error, ErrorKind, Errors, Result};
pub use for_queries::query_expression;
pub use formula::{Formula, Given};
pub use host::{Alone, Expect, Host, Level, STEP_FUEL, TakeRows};
pub use logic::{FormulaLogic, MOST_FILE_BYTES};
pub use machine::Machine;
pub use source::Place;
pub use value::Value;

/// The names of the built-in functions.
pub fn function_names() -> impl Iterator<Item = &'static str> {
    library::all().map(|function| function.name).chain(compile::SPECIAL_FORMS)
}
