//! Which items a list has: the rows of the logic's table, perhaps filtered, and perhaps once for each second key.

use anyhow::{Context, Result, ensure};
use pricewright_engine::Manifest;
use pricewright_store::KeyIndex;
use pricewright_store::workspace::{POSITION_COLUMN, Queries};
use pricewright_values::query::{Expression, Query, Stage};
use pricewright_values::{Cell, Field, Kind, Layout, Table, key_of, names, wording};
use serde::{Deserialize, Serialize};

use crate::Session;

const MOST_ITEMS: usize = 50_000_000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Selection {
    /// On the columns of the items' table.
    pub filter: Option<Expression>,
    /// The table that has the values for the last column of the items' key. If it has the other key columns too,
    /// each item gets only its own values.
    pub second_key: Option<String>,
    /// The items themselves, as [`given_items`](crate::given_items) makes them. No job has them.
    #[serde(skip)]
    pub given: Option<Table>,
}

/// Finds a table's rows by the values of some columns.
pub(crate) struct RowIndex(KeyIndex, Vec<u32>);

impl RowIndex {
    pub fn new(table: &Table, columns: std::ops::Range<usize>) -> Self {
        let (index, order) = KeyIndex::build(&table.columns[columns].iter().collect::<Vec<_>>(), table.len());
        Self(index, order)
    }

    pub fn rows<'a>(&self, key: impl IntoIterator<Item = Cell<'a>>) -> impl ExactSizeIterator<Item = usize> {
        self.1[self.0.find(&key_of(key)).unwrap_or_default()].iter().map(|&row| row as usize)
    }
}

fn queries(session: &Session, table: &str, fields: &[Field]) -> Queries {
    Queries::new(
        session.catalog.clone(),
        vec![Layout { table: table.to_owned(), columns: fields.to_vec(), ..Layout::default() }],
    )
}

/// These columns of the table's rows that pass the filter.
pub(crate) fn read_filtered(
    session: &Session,
    table: &str,
    fields: &[Field],
    filter: Option<&Expression>,
) -> Result<Table> {
    let all = session.catalog.read(table, fields)?;
    let Some(filter) = filter else { return Ok(all) };
    let query = Query { read: Some(vec![Field::required(POSITION_COLUMN, Kind::Integer)]), ..Query::of(table) };
    let found = queries(session, table, fields).all(&query.then(Stage::Filter(filter.clone())))?;
    let position = |cell| {
        if let Cell::Integer(row) = cell { usize::try_from(row).ok().filter(|&row| row < all.len()) } else { None }
    };
    let rows: Option<Vec<usize>> = found.columns[0].iter().map(position).collect();
    Ok(all.gather(&rows.with_context(|| format!("{table} changed while it was read; try again"))?))
}

impl Selection {
    /// With the columns of the items' [`Layout::fields`].
    pub(crate) fn items(&self, session: &Session, manifest: &Manifest) -> Result<Table> {
        if let Some(given) = &self.given {
            return Ok(given.clone());
        }
        let (layout, fields) = (&manifest.items, manifest.items.fields());
        let Some(table) = &self.second_key else {
            return match &self.filter {
                None => manifest.read_items(&*session.catalog),
                filter => read_filtered(session, &layout.table, &fields, filter.as_ref()),
            };
        };
        let (second, first) = layout
            .key
            .split_last()
            .filter(|(_, first)| !first.is_empty())
            .context("a second key needs a logic whose items have a key of two columns or more")?;
        let is_second = |field: &Field| names::same(&field.name, &second.name);
        let own_fields: Vec<Field> = fields.iter().filter(|field| !is_second(field)).cloned().collect();
        let own = read_filtered(session, &layout.table, &own_fields, self.filter.as_ref())?;

        let available = queries(session, table, &layout.key).all(&Query::of(table).then(Stage::Take(0)))?;
        let shared = if first.iter().all(|field| available.position_of(&field.name).is_ok()) { first } else { &[] };
        let wanted = [shared, std::slice::from_ref(second)].concat();
        let values = session.catalog.read(table, &wanted)?;
        let whole = RowIndex::new(&values, 0..wanted.len());
        let values = values.gather(
            &(0..values.len()).filter(|&row| whole.rows(values.row(row)).next() == Some(row)).collect::<Vec<_>>(),
        );

        let (index, key_start) = (RowIndex::new(&values, 0..shared.len()), own_fields.len() - first.len());
        let (mut own_rows, mut value_rows, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
        for row in 0..own.len() {
            let matching = index.rows(own.row(row).skip(key_start).take(shared.len()));
            left_out.extend((matching.len() == 0).then_some(row));
            own_rows.extend(std::iter::repeat_n(row, matching.len()));
            value_rows.extend(matching);
            ensure!(
                own_rows.len() <= MOST_ITEMS,
                "with its second key the list has more than {} items; filter it",
                wording::grouped(MOST_ITEMS as u64)
            );
        }
        ensure!(
            left_out.is_empty(),
            "{} would have no price, since {table} has no {} for them; add one, or filter them out",
            own.origin.place(&left_out),
            second.name
        );
        let mut items = own.gather(&own_rows);
        items.fields.push(second.clone());
        items.columns.push(values.columns[shared.len()].gather(value_rows.into_iter()));
        items.project(&fields)
    }
}
