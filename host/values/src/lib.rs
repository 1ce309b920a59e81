//! The values that every other crate speaks in: exact decimals, dates, columns and tables. No I/O.

mod column;
pub mod dates;
pub mod decimals;
pub mod functions;
mod json;
pub mod names;
pub mod packed;
pub mod query;
mod schema;
mod table;
mod value;
pub mod wording;

pub use column::{Cells, Column, Texts};
pub use jiff::civil::{Date, DateTime};
pub use json::{as_typed, check_keys_differ, json_object};
pub use rust_decimal::Decimal;
pub use schema::{Field, Layout, MAX_KEY_COLUMNS, Shape, Status};
pub use table::{Origin, Table};
pub use value::{Cell, Kind, Value, key_of};
