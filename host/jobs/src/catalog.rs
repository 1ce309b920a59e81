//! The tables that the host makes up, whose names start with @. A logic reads and queries them like any other.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use anyhow::{Result, bail};
use pricewright_engine::{Manifest, lock};
use pricewright_store::workspace::{POSITION_COLUMN, Queries, View, ViewOptions};
use pricewright_store::{Catalog, Source, Whole};
use pricewright_values::query::Query;
use pricewright_values::{Cell, Field, Kind, Layout, Table, names};

use crate::job::Job;
use crate::{Account, Settings, document};

pub(crate) const PREVIOUS: &str = "@previous";
pub(crate) const BASE: &str = "@base";
pub(crate) const ITEMS: &str = "@items";
/// They can differ from one calculation to the next without a stored table changing.
pub(crate) const CHANGING: [&str; 5] = [PREVIOUS, ITEMS, "@jobs", "@grants", "@tables"];

struct MadeUp {
    beneath: Arc<dyn Catalog>,
    view: Option<Arc<View>>,
    /// The list's own.
    given: Vec<(String, Arc<Table>)>,
    /// Those of the list's own that no worker has.
    barred: Vec<&'static str>,
    /// So that another pass, or another call of a logic, does not read a file again.
    sources: Mutex<HashMap<Layout, Source, foldhash::fast::RandomState>>,
}

/// Adds `@jobs`, `@users`, `@grants`, `@tables`, the documents' tables, and an empty `@previous`.
pub fn with_listings(beneath: Arc<dyn Catalog>, view: Option<Arc<View>>) -> Arc<dyn Catalog> {
    Arc::new(MadeUp { beneath, view, given: Vec::new(), barred: Vec::new(), sources: Mutex::default() })
}

pub(crate) fn with_tables(session: &crate::Session, given: Vec<(String, Arc<Table>)>) -> Arc<dyn Catalog> {
    made_up(session, given, Vec::new())
}

/// For a distributed run, whose workers get only what the logic declares.
pub(crate) fn with_declared(
    session: &crate::Session,
    given: Vec<(String, Arc<Table>)>,
    manifest: &Manifest,
) -> Arc<dyn Catalog> {
    made_up(session, given, [PREVIOUS, BASE, ITEMS].into_iter().filter(|own| !manifest.reads(own)).collect())
}

fn made_up(session: &crate::Session, given: Vec<(String, Arc<Table>)>, barred: Vec<&'static str>) -> Arc<dyn Catalog> {
    Arc::new(MadeUp {
        beneath: session.catalog.clone(),
        view: session.view.clone(),
        given,
        barred,
        sources: Mutex::default(),
    })
}

impl MadeUp {
    /// A datamart's rows, if some of the fields are its calculated ones.
    fn calculated(&self, name: &str, fields: &[Field]) -> Result<Option<Table>> {
        let is_wanted = |(own, _): &(String, _)| fields.iter().any(|field| names::same(&field.name, own));
        if !self.beneath.mart(name).is_some_and(|mart| mart.calculated.iter().any(is_wanted)) {
            return Ok(None);
        }
        let query = numbered(&Query::of(name), fields);
        Ok(Some(with_row_numbers(Queries::new(self.beneath.clone(), Vec::new()).all(&query)?, name)))
    }

    /// None if it is an ordinary table.
    fn made_up(&self, name: &str, fields: &[Field]) -> Result<Option<Table>> {
        let given = self.given.iter().find(|(own, _)| own == name).map(|(_, table)| Table::clone(table));
        let view = self.view.as_deref();
        let mut table = match name {
            _ if self.barred.contains(&name) => {
                bail!("in a distributed run, a logic has {name} only if it declares that table")
            }
            PREVIOUS => {
                // An element that is new in this version of the logic has no previous result.
                let mut table = given.unwrap_or_else(|| Table::with_columns(name, &[]));
                for field in fields {
                    if table.position_of(&field.name).is_err() {
                        table.add_empty_column(field);
                    }
                }
                table
            }
            BASE | ITEMS => match given {
                // A column of the key can be among the logic's own too.
                Some(table) => {
                    let is_first = |&(at, field): &(usize, &Field)| {
                        !table.fields[..at].iter().any(|other| names::same(&other.name, &field.name))
                    };
                    table.project(
                        &table
                            .fields
                            .iter()
                            .enumerate()
                            .filter(is_first)
                            .map(|(_, field)| field.clone())
                            .collect::<Vec<_>>(),
                    )?
                }
                None if name == BASE => bail!("the logic reads {BASE}, which only a job with --base has"),
                None => bail!(
                    "the logic reads {ITEMS}, which it has only if it declares that table and no other logic calls it"
                ),
            },
            "@jobs" => jobs(view)?,
            "@users" => users(view)?,
            "@grants" => grants(view)?,
            "@tables" => tables(view),
            _ => match (given, view) {
                (Some(table), _) => table,
                (None, Some(view)) if document::is_listing(name) => document::listing(view, name, fields)?,
                _ => match self.calculated(name, fields)? {
                    Some(table) => table,
                    None => return Ok(None),
                },
            },
        };
        table.origin.source = name.to_owned();
        Ok(Some(table))
    }
}

/// Reads these fields, after each row's position in its table.
pub(crate) fn numbered(query: &Query, fields: &[Field]) -> Query {
    let optional = document::distinct(fields).into_iter().map(|field| Field { optional: true, ..field });
    let read = [Field::required(POSITION_COLUMN, Kind::Integer)].into_iter().chain(optional).collect();
    Query { read: Some(read), ..query.clone() }
}

/// For what [`numbered`] has read, so that a message can name a row.
pub(crate) fn with_row_numbers(mut rows: Table, source: &str) -> Table {
    let number = |cell| if let Cell::Integer(position) = cell { position as u32 + 2 } else { 0 };
    rows.origin.row_numbers = rows.columns[0].iter().map(number).collect();
    rows.origin.source = source.to_owned();
    rows
}

impl Catalog for MadeUp {
    fn read(&self, table: &str, fields: &[Field]) -> Result<Table> {
        self.made_up(table, fields)?.map_or_else(|| self.beneath.read(table, fields), |own| own.project(fields))
    }

    fn source(&self, layout: &Layout) -> Result<Source> {
        if let Some(known) = lock(&self.sources).get(layout) {
            return Ok(known.clone());
        }
        let source = match self.made_up(&layout.table, &layout.fields())? {
            Some(own) => Source::whole(layout, own.project(&layout.fields())?)?,
            None => self.beneath.source(layout)?,
        };
        lock(&self.sources).insert(layout.clone(), source.clone());
        Ok(source)
    }

    fn whole(&self, table: &str, known: &[Field]) -> Result<Whole> {
        if self.beneath.mart(table).is_some() {
            return self.beneath.whole(table, known);
        }
        self.made_up(table, known)?.map_or_else(|| self.beneath.whole(table, known), |own| Ok(Whole::Rows(own)))
    }

    fn mart(&self, table: &str) -> Option<Arc<pricewright_values::query::Mart>> {
        self.beneath.mart(table)
    }

    fn outages(&self) -> u64 {
        self.beneath.outages()
    }

    fn notes(&self) -> Vec<String> {
        self.beneath.notes()
    }
}

fn text(text: Option<&str>) -> Cell<'_> {
    text.map_or(Cell::Missing, Cell::Text)
}

fn day(day: Option<pricewright_values::Date>) -> Cell<'static> {
    day.map_or(Cell::Missing, Cell::Date)
}

fn jobs(view: Option<&View>) -> Result<Table> {
    use Kind::{Date, Integer, Text};
    let columns = [
        ("name", Text),
        ("kind", Text),
        ("logic", Text),
        ("list", Text),
        ("date", Date),
        ("expiry", Date),
        ("state", Text),
        ("items", Integer),
        ("failures", Integer),
        ("schedule", Text),
    ];
    let mut table = Table::with_columns("", &columns);
    for job in view.map(View::records::<Job>).transpose()?.unwrap_or_default() {
        let (definition, count) =
            (&job.definition, |count: Option<usize>| count.map_or(Cell::Missing, |count| Cell::Integer(count as i64)));
        table.push_row([
            Cell::Text(&job.name),
            Cell::Text(definition.kind.name()),
            text(definition.logic.as_deref()),
            text(job.list()),
            day(definition.date),
            day(definition.expiry),
            Cell::Text(job.state()),
            count(job.calculated.as_ref().map(|last| last.items)),
            count(job.calculated.as_ref().map(|last| last.failures)),
            text(definition.schedule.as_deref()),
        ]);
    }
    Ok(table)
}

/// A row for each user and group.
fn users(view: Option<&View>) -> Result<Table> {
    let mut table = Table::with_columns("", &["name", "email", "role", "group"].map(|name| (name, Kind::Text)));
    for Account(user) in view.map(View::records).transpose()?.unwrap_or_default() {
        for group in
            user.groups.iter().map(|group| Cell::Text(group)).chain(user.groups.is_empty().then_some(Cell::Missing))
        {
            table.push_row([Cell::Text(&user.name), text(user.email.as_deref()), Cell::Text(&user.role), group]);
        }
    }
    Ok(table)
}

/// The logics that other tenants let this one call.
fn grants(view: Option<&View>) -> Result<Table> {
    let mut table = Table::with_columns("", &[("tenant", Kind::Text), ("logic", Kind::Text)]);
    let Some(view) = view else { return Ok(table) };
    let workspace = view.tenant().workspace();
    for other in workspace.tenant_names()? {
        let settings = Settings::of(&workspace.tenant(&other)?.view(ViewOptions::on(view.options().date))?)?;
        let granted = settings.grants().filter(|(tenant, _)| *tenant == view.tenant().name());
        granted.for_each(|(_, logic)| table.push_row([Cell::Text(&other), Cell::Text(logic)]));
    }
    Ok(table)
}

/// A row for each edition.
fn tables(view: Option<&View>) -> Table {
    use Kind::{Date, Integer, Text};
    let mut table = Table::with_columns(
        "",
        &[("name", Text), ("from", Date), ("expiry", Date), ("status", Text), ("rows", Integer), ("job", Text)],
    );
    for edition in view.iter().flat_map(|view| view.editions()).filter(|edition| !edition.name.starts_with('@')) {
        let (status, rows) = (Cell::Text(edition.status.name()), Cell::Integer(edition.row_count.into()));
        table.push_row([
            Cell::Text(&edition.name),
            day(edition.first_day),
            day(edition.expiry),
            status,
            rows,
            text(edition.job.as_deref()),
        ]);
    }
    table
}
