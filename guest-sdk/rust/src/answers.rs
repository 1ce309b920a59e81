//! The types that an input can have.

use std::ops::Deref;

use serde_json::{Value, json};

use crate::cell::Cell;
use crate::declarations::Column;
use crate::host::batch;
use crate::rows::{self, RowCells};
use crate::{Date, DateRange, DateTime, Decimal, Expr, Row, Scalar, Tiers, Time};

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an input",
    note = "use Decimal, i64, String, bool, Date, DateTime, Time, DateRange, Tiers, Filter, a Vec of a plain type, Rows<Row>, or an Option of one"
)]
pub trait Answer: Sized {
    #[doc(hidden)]
    fn declaration() -> Value;
    #[doc(hidden)]
    fn read(cells: RowCells<'_>, input: usize) -> Self;
}

/// Rows that a user types in or gives as a file. `R` names the columns.
#[derive(Clone, Debug)]
pub struct Rows<R>(pub Vec<R>);

impl<R> Deref for Rows<R> {
    type Target = [R];

    fn deref(&self) -> &[R] {
        &self.0
    }
}

fn each_row<T>(input: usize, read: impl Fn(RowCells<'_>) -> T) -> Vec<T> {
    let rows = rows::Rows::new(batch::input_rows(input as u32));
    (0..rows.len()).map(|row| read(rows.row(row))).collect()
}

macro_rules! answer {
    ($([$($generic:tt)*] $type:ty: $declaration:tt, |$cells:pat_param, $input:ident| $read:expr;)*) => {$(
        impl<$($generic)*> Answer for $type {
            fn declaration() -> Value {
                json!($declaration)
            }

            fn read($cells: RowCells<'_>, $input: usize) -> Self {
                $read
            }
        }
    )*};
}

macro_rules! plain_answer {
    ($($type:ty),*) => { answer! { $([] $type: { "kind": (<$type>::KIND) }, |cells, input| cells.get(input);)* } };
}

plain_answer!(bool, i64, String, Decimal, Date, DateTime);

answer! {
    [] Time: { "kind": "text", "form": "time" }, |cells, input| cells.get::<String>(input).parse().expect("the host sends a time");
    [] Expr: { "kind": "text", "form": "filter" }, |cells, input| Expr::from_json(&cells.get::<String>(input)).expect("the host sends JSON");
    [] DateRange: { "kind": "date", "form": "date-range" }, |_, input| each_row(input, |row| DateRange { first: row.get(0), last: row.get(1) })[0];
    [] Tiers: { "kind": "decimal", "form": "tiers" }, |_, input| Tiers::new(each_row(input, |row| (row.get(0), row.get(1)))).expect("the host sends distinct tiers");
    [T: Scalar] Vec<T>: { "kind": (T::KIND), "form": "list" }, |_, input| each_row(input, |row| row.get(0));
    [R: Row] Rows<R>: { "kind": "text", "form": "rows", "columns": (Column::list(R::table().columns)) }, |_, input| Rows(each_row(input, R::read));
}

impl<T: Answer> Answer for Option<T> {
    fn declaration() -> Value {
        let mut declaration = T::declaration();
        declaration["optional"] = true.into();
        declaration
    }

    fn read(cells: RowCells<'_>, input: usize) -> Self {
        (cells.cell(input) != Cell::Missing).then(|| T::read(cells, input))
    }
}

/// `settings` come from the field's attribute.
pub fn input<T: Answer>(mut settings: Value) -> Value {
    if let (Some(all), Value::Object(own)) = (settings.as_object_mut(), T::declaration()) {
        all.extend(own);
    }
    settings
}
