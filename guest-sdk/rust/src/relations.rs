//! Reads that follow one row to another: a parent's defaults, a conversion's inverse, a bill of materials.

use crate::cell::Cell;
use crate::host::tables::{self, BillColumns};
use crate::rows::Rows;
use crate::{Api, Dated, Decimal, Error, Field, Key, Result, Row, fail};

#[diagnostic::on_unimplemented(message = "`{Self}` has no parent; name the field with `#[row(parent = field)]`")]
pub trait HasParent: Row {
    #[doc(hidden)]
    fn parent(&self, dated: Dated<'_>) -> Result<Option<Self>>;
    #[doc(hidden)]
    fn inherit(&mut self, parent: Self);
}

#[diagnostic::on_unimplemented(message = "`{Self}` has no factor; name the field with `#[row(factor = field)]`")]
pub trait Conversion: Row<Key = (String, String)> {
    #[doc(hidden)]
    fn factor(&self) -> Decimal;
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is no bill of materials; name its fields with `#[row(component = field, quantity = field)]`"
)]
pub trait BillOfMaterials: Row {
    /// The positions of the component, the quantity and the batch.
    #[doc(hidden)]
    const COLUMNS: (u32, u32, Option<u32>);
}

/// A row of a bill of materials, rolled up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part<R> {
    pub row: R,
    /// How much of the row's component one unit of the product needs, through all levels.
    pub quantity: Decimal,
    /// Whether the component is bought, and not made of others.
    pub is_leaf: bool,
}

impl Dated<'_> {
    /// See [`Api::require_inherited`].
    pub fn require_inherited<R: HasParent>(self, key: impl Key<R::Key>) -> Result<R> {
        let mut row = self.require::<R>(key)?;
        row.parent(self)?.into_iter().for_each(|parent| row.inherit(parent));
        Ok(row)
    }

    /// See [`Api::convert`].
    pub fn convert<R: Conversion>(self, amount: Decimal, from: &str, to: &str) -> Result<Decimal> {
        if from == to {
            return Ok(amount);
        }
        let (factor, is_inverse) = match self.lookup::<R>((from, to))? {
            Some(row) => (row.factor(), false),
            None => match self.lookup::<R>((to, from))? {
                Some(row) => (row.factor(), true),
                None => return self.require::<R>((from, to)).map(|row| amount * row.factor()),
            },
        };
        if factor <= 0 {
            fail!("{} has the factor {factor} between {from} and {to}; it must be above zero", R::table().name);
        }
        Ok(if is_inverse { amount / factor } else { amount * factor })
    }

    /// See [`Api::roll_up`].
    pub fn roll_up<R: BillOfMaterials>(self, key: impl Key<R::Key>) -> Result<Vec<Part<R>>> {
        let (table, (component, quantity, batch)) = (R::table().handle()?, R::COLUMNS);
        let bill = key.with_cells(self.day.cell(), |cells| {
            let probe: Vec<_> =
                cells[..cells.len() - usize::from(!R::IS_DATED)].iter().copied().map(Cell::to_wire).collect();
            tables::roll_up(table, &probe, BillColumns { component, quantity, batch }).map_err(Error::from_host)
        })?;
        let rows = Rows::new(bill.rows);
        let part = |(at, (quantity, is_leaf))| Part {
            row: R::read(rows.row(at)),
            quantity: Decimal::from_wire(quantity),
            is_leaf,
        };
        Ok(bill.quantities.into_iter().zip(bill.are_leaves).enumerate().map(part).collect())
    }
}

impl Api {
    /// Like [`Api::require`], but each field that is `None` takes its value from the row's parent, one level up.
    pub fn require_inherited<R: HasParent>(&self, key: impl Key<R::Key>) -> Result<R> {
        self.on(self.target_date()).require_inherited(key)
    }

    /// An amount in another currency or unit, unrounded. The table is keyed by from and to, and its factor is what
    /// one `from` is in `to`. Where it has only the opposite row, that is inverted.
    pub fn convert<R: Conversion>(&self, amount: Decimal, from: &str, to: &str) -> Result<Decimal> {
        self.on(self.target_date()).convert::<R>(amount, from, to)
    }

    /// Every row below the product, once. A bill that contains itself is an error that shows the cycle.
    pub fn roll_up<R: BillOfMaterials>(&self, key: impl Key<R::Key>) -> Result<Vec<Part<R>>> {
        self.on(self.target_date()).roll_up(key)
    }
}
