//! The rows in a recording. They come with all their columns, so that a changed logic can read more of them, and a read
//! that they cannot answer is an error, never a missing row.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result, bail};
use pricewright_engine::ReadFrom;
use pricewright_store::{Catalog, Fetch, Snapshot, Source, Whole};
use pricewright_values::{Field, Layout, Table, Value, key_of, names, wording};
use serde::{Deserialize, Serialize};

use crate::selection::RowIndex;
use crate::{Explanation, Isolated};

/// Such a table is recorded whole.
const ROWS_OF_SMALL_TABLE: usize = 1000;
const REMEDY: &str = "record the item again with this logic";

#[derive(Serialize, Deserialize)]
pub(super) struct Recorded(Vec<Excerpt>);

#[derive(Serialize, Deserialize)]
struct Excerpt {
    table: String,
    rows: Table,
    /// The keys of which it has all rows. Without them, it is the whole table.
    keys: Option<Table>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    mart: Option<pricewright_values::query::Mart>,
}

/// With the table's other columns too, where they can be read.
fn read_widely(catalog: &Arc<dyn Catalog>, table: &str, needed: &[Field]) -> Result<Table> {
    let distinct = |others: Vec<Field>| {
        let mut seen = HashSet::new();
        needed.iter().cloned().chain(others).filter(|field| seen.insert(names::fold(&field.name))).collect::<Vec<_>>()
    };
    let all = || match catalog.whole(table, needed)? {
        Whole::Rows(rows) => anyhow::Ok(rows.fields),
        Whole::Stored(stored) => Ok(stored.fields()),
    };
    all().and_then(|all| catalog.read(table, &distinct(all))).or_else(|_| catalog.read(table, &distinct(Vec::new())))
}

pub(super) fn widened_item(isolated: &Isolated) -> Table {
    let (mut item, layout) = (isolated.item.clone(), &isolated.logic.manifest.items);
    let Ok(all) = read_widely(&isolated.catalog, &layout.table, &[]) else { return item };
    let Some(row) = all.origin.row_numbers.iter().position(|number| item.origin.row_numbers == [*number]) else {
        return item;
    };
    let Table { fields, columns, .. } = all.gather(&[row]);
    item.fields.extend(fields);
    item.columns.extend(columns);
    item
}

impl Recorded {
    pub fn of(isolated: &Isolated, explanation: &Explanation) -> Result<Self> {
        let (manifest, mut excerpts) = (&isolated.logic.manifest, Vec::new());
        let reads = || explanation.sources.values();
        let queried = reads().flat_map(|source| if let ReadFrom::Query(tables) = source { &tables[..] } else { &[] });
        let options = manifest.inputs.iter().flat_map(|input| &input.table);
        let mut seen = HashSet::new();
        for table in manifest
            .queried
            .iter()
            .map(|layout| &layout.table)
            .chain(queried)
            .chain(options)
            .filter(|table| seen.insert(names::fold(table)))
        {
            let known: Vec<Field> = manifest
                .queried
                .iter()
                .filter(|layout| names::same(&layout.table, table))
                .flat_map(Layout::fields)
                .collect();
            let rows = match isolated.catalog.whole(table, &known)? {
                Whole::Rows(rows) => rows,
                Whole::Stored(_) => read_widely(&isolated.catalog, table, &[])?,
            };
            excerpts.push(Excerpt {
                table: table.clone(),
                rows,
                keys: None,
                mart: isolated.catalog.mart(table).as_deref().cloned(),
            });
        }
        // Queries take the first excerpt of a table, and keyed reads the last, which has the types that they declared.
        for (at, layout) in manifest.tables.iter().enumerate() {
            let mut excerpt = Excerpt {
                table: layout.table.clone(),
                rows: read_widely(&isolated.catalog, &layout.table, &layout.fields())?,
                keys: None,
                mart: None,
            };
            if excerpt.rows.len() > ROWS_OF_SMALL_TABLE && !layout.key.is_empty() {
                let (mut keys, own_keys) =
                    (Table::empty(layout.key.clone(), String::new()), excerpt.rows.project(&layout.key)?);
                reads()
                    .filter_map(|source| {
                        if let ReadFrom::Key(table, key) = source
                            && *table == at
                        {
                            Some(key)
                        } else {
                            None
                        }
                    })
                    .for_each(|key| keys.push_row(key.iter().map(Value::cell)));
                let wanted = encoded(&keys);
                let rows: Vec<usize> =
                    (0..own_keys.len()).filter(|&row| wanted.contains(&key_of(own_keys.row(row)))).collect();
                (excerpt.rows, excerpt.keys) = (excerpt.rows.gather(&rows), Some(keys));
            }
            excerpts.push(excerpt);
        }
        Ok(Self(excerpts))
    }

    fn of_table<'a>(&'a self, table: &'a str) -> impl DoubleEndedIterator<Item = &'a Excerpt> {
        self.0.iter().filter(move |excerpt| names::same(&excerpt.table, table))
    }

    fn whole_table(&self, table: &str) -> Result<Table> {
        let whole = self.of_table(table).find(|excerpt| excerpt.keys.is_none());
        whole
            .map(|excerpt| excerpt.rows.clone())
            .with_context(|| format!("the recording does not have the whole table {table}; {REMEDY}"))
    }
}

fn encoded(keys: &Table) -> HashSet<Vec<u8>> {
    (0..keys.len()).map(|row| key_of(keys.row(row))).collect()
}

impl Catalog for Recorded {
    fn read(&self, table: &str, fields: &[Field]) -> Result<Table> {
        self.whole_table(table)?.project(fields)
    }

    fn whole(&self, table: &str, _: &[Field]) -> Result<Whole> {
        self.whole_table(table).map(Whole::Rows)
    }

    fn mart(&self, table: &str) -> Option<Arc<pricewright_values::query::Mart>> {
        self.of_table(table).find_map(|excerpt| excerpt.mart.clone()).map(Arc::new)
    }

    fn source(&self, layout: &Layout) -> Result<Source> {
        let is_same_key = |keys: &Table| {
            keys.fields
                .iter()
                .map(|field| (names::fold(&field.name), field.kind))
                .eq(layout.key.iter().map(|field| (names::fold(&field.name), field.kind)))
        };
        let fitting =
            self.of_table(&layout.table).rev().filter(|excerpt| excerpt.keys.as_ref().is_none_or(is_same_key));
        let mut projected: Vec<Result<_>> =
            fitting.map(|excerpt| Ok((excerpt.rows.project(&layout.fields())?, &excerpt.keys))).collect();
        projected.sort_by_key(Result::is_err);
        let whole = projected.iter().position(|own| matches!(own, Ok((_, None)))).unwrap_or(0);
        if projected.is_empty() {
            bail!("the recording does not have the table {} by that key; {REMEDY}", layout.table);
        }
        if !matches!(projected[whole], Ok((_, Some(_)))) {
            return Source::whole(layout, projected.swap_remove(whole).context(REMEDY)?.0);
        }
        let indexed = |(rows, keys): (Table, &Option<Table>)| {
            Some((RowIndex::new(&rows, layout.key_positions()), rows, encoded(keys.as_ref()?)))
        };
        let parts = projected.into_iter().flatten().filter_map(indexed);
        Ok(Source::Fetched(Arc::new(SomeKeys { layout: layout.clone(), parts: parts.collect() })))
    }
}

struct SomeKeys {
    layout: Layout,
    /// A logic that reads a table in two ways has two.
    parts: Vec<(RowIndex, Table, HashSet<Vec<u8>>)>,
}

impl Fetch for SomeKeys {
    fn rows_of(&self, keys: &[Vec<Value>], _: &Arc<AtomicBool>) -> Result<Snapshot> {
        let has_all = |recorded: &HashSet<Vec<u8>>| {
            keys.iter().all(|key| recorded.contains(&key_of(key.iter().map(Value::cell))))
        };
        let Some((index, rows, _)) = self.parts.iter().find(|(.., recorded)| has_all(recorded)) else {
            let key = wording::key(&self.layout.key, keys.iter().take(1).flatten().map(Value::cell));
            bail!("the recording does not have the rows of {} for {key}; {REMEDY}", self.layout.table);
        };
        let found: BTreeSet<usize> = keys.iter().flat_map(|key| index.rows(key.iter().map(Value::cell))).collect();
        Snapshot::build(&self.layout, rows.gather(&Vec::from_iter(found)))
    }
}
