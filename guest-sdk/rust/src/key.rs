//! Lets the compiler check the values that a row is looked up with.

use crate::cell::Cell;
use crate::{Date, DateTime, Decimal, Field, Scalar};

/// In a table's key type, the number that picks a row of a range table.
pub enum Amount {}

/// A value, or a reference to one, for a key column of type `T`. `None` finds rows whose key is empty.
#[diagnostic::on_unimplemented(message = "this part of the table's key is `{T}`, which `{Self}` is not")]
pub trait KeyPart<T> {
    #[doc(hidden)]
    fn key_cell(&self) -> Cell<'_>;
}

macro_rules! key_part {
    ($($given:ty => $column:ty: |$value:ident| $cell:expr;)*) => {$(
        impl KeyPart<$column> for $given {
            #[inline(always)]
            fn key_cell(&self) -> Cell<'_> {
                let $value = self;
                $cell
            }
        }
    )*};
}

key_part! {
    bool => bool: |flag| flag.cell();
    i64 => i64: |number| number.cell();
    i64 => Amount: |number| Cell::Decimal(Decimal::from(*number).to_wire());
    Decimal => Decimal: |number| number.cell();
    Decimal => Amount: |number| number.cell();
    String => String: |text| text.cell();
    str => String: |text| Cell::Text(text);
    Date => Date: |date| date.cell();
    DateTime => DateTime: |moment| moment.cell();
}

impl<T, Part: KeyPart<T> + ?Sized> KeyPart<T> for &Part {
    #[inline(always)]
    fn key_cell(&self) -> Cell<'_> {
        Part::key_cell(self)
    }
}

impl<T: Scalar, Part: KeyPart<T>> KeyPart<T> for Option<Part> {
    #[inline(always)]
    fn key_cell(&self) -> Cell<'_> {
        self.as_ref().map_or(Cell::Missing, Part::key_cell)
    }
}

/// One value for a key of one column, and a tuple for more. A range table takes the amount last.
#[diagnostic::on_unimplemented(
    message = "the table's key is `{Columns}`, which `{Self}` does not fit",
    note = "give one value for each key column, in a tuple if there are several; a range table takes the amount last"
)]
pub trait Key<Columns> {
    /// Calls `then` with the key's cells, followed by `day`.
    #[doc(hidden)]
    fn with_cells<R>(&self, day: Cell<'_>, then: impl FnOnce(&[Cell<'_>]) -> R) -> R;
}

impl<T, Part: KeyPart<T>> Key<(T,)> for Part {
    #[inline(always)]
    fn with_cells<R>(&self, day: Cell<'_>, then: impl FnOnce(&[Cell<'_>]) -> R) -> R {
        then(&[self.key_cell(), day])
    }
}

macro_rules! tuple_key {
    ($($column:ident $part:ident $at:tt),*) => {
        impl<$($column, $part: KeyPart<$column>),*> Key<($($column,)*)> for ($($part,)*) {
            #[inline(always)]
            fn with_cells<R>(&self, day: Cell<'_>, then: impl FnOnce(&[Cell<'_>]) -> R) -> R {
                then(&[$(self.$at.key_cell(),)* day])
            }
        }
    };
}

tuple_key!();
tuple_key!(A PA 0, B PB 1);
tuple_key!(A PA 0, B PB 1, C PC 2);
tuple_key!(A PA 0, B PB 1, C PC 2, D PD 3);
tuple_key!(A PA 0, B PB 1, C PC 2, D PD 3, E PE 4);
tuple_key!(A PA 0, B PB 1, C PC 2, D PD 3, E PE 4, F PF 5);
tuple_key!(A PA 0, B PB 1, C PC 2, D PD 3, E PE 4, F PF 5, G PG 6);
