//! A load's logics, held against each other.

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{FED, ONCE, TARGET};
use pricewright_values::query::{Expression, Query, Stage};
use pricewright_values::{Field, Kind, MAX_KEY_COLUMNS, Table, names, wording};

use crate::Session;
use crate::catalog::{BASE, ITEMS, PREVIOUS};
use crate::document::Titled;
use crate::sheet::key_fields;

/// The names of deployed logics.
pub(crate) struct Phases<'a> {
    pub init: Option<&'a str>,
    pub feeder: Option<&'a str>,
    pub row: &'a str,
    pub summary: Option<&'a str>,
    pub key: &'a [String],
    pub filter: Option<Expression>,
    pub is_distributed: bool,
}

pub(crate) struct Plan {
    pub init: Option<Titled>,
    /// With the columns of `@fed`.
    pub feeder: Option<(Titled, Vec<Field>)>,
    pub row: Titled,
    pub summary: Option<Titled>,
    /// Of the target.
    pub fields: Vec<Field>,
    pub key: Vec<String>,
    pub filter: Option<Expression>,
    /// Its feeder and its rows.
    pub is_distributed: bool,
}

pub(crate) fn runs_once(session: &Session, name: &str) -> Result<Titled> {
    let (title, logic) = session.deployed(name)?;
    let items = &logic.manifest.items.table;
    ensure!(items == ONCE, "{title} runs once here, so it cannot have the items {items}; query them instead");
    Ok((title, logic))
}

/// The columns that it adds to the table; or, if it does not write, its items' key and its shown elements.
fn fields_of((title, logic): &Titled, table: &str) -> Result<Vec<Field>> {
    let manifest = &logic.manifest;
    ensure!(!manifest.dirty_passes, "{title} marks items for another pass, and a load has only one");
    if let Some(list) = [ITEMS, PREVIOUS, BASE, table].into_iter().find(|own| manifest.reads(own)) {
        bail!("{title} reads {list}, which it does not have in a load");
    }
    if let Some(other) = manifest.writes.iter().find(|layout| layout.table != table) {
        bail!("{title} writes to {}, and in its phase only {table} can be added to", other.table);
    }
    let shown = manifest.shown_elements().map(|(_, own)| Field::optional(&own.name, own.kind.unwrap_or(Kind::Text)));
    let Some(first) = manifest.writes.first() else {
        return Ok(key_fields(manifest).into_iter().chain(shown).collect());
    };
    ensure!(
        manifest.writes.iter().all(|own| own.columns == first.columns),
        "{title} adds rows of different columns to {table}"
    );
    Ok(first.columns.iter().map(|field| Field::optional(&field.name, field.kind)).collect())
}

impl Plan {
    pub fn of(session: &Session, phases: Phases<'_>) -> Result<Self> {
        let once = |name: Option<&str>| name.map(|name| runs_once(session, name)).transpose();
        let (init, summary, row) = (once(phases.init)?, once(phases.summary)?, session.deployed(phases.row)?);
        let feeder = phases.feeder.map(|name| session.deployed(name)).transpose()?;
        let feeder = feeder.map(|own| fields_of(&own, FED).map(|fields| (own, fields))).transpose()?;
        let (manifest, title) = (&row.1.manifest, &row.0);
        match (&feeder, manifest.items.table.as_str()) {
            (Some(((feeder, _), fields)), FED) => {
                Table::empty(fields.clone(), format!("what {feeder} feeds")).project(&manifest.items.fields())?;
            }
            (Some(_), items) => bail!("there is a feeder, so the items of {title} must be {FED}, and not {items}"),
            (None, FED) => bail!("the items of {title} are {FED}, so it needs a feeder"),
            (None, items) => ensure!(items != ONCE || phases.filter.is_none(), "{title} has no items to filter"),
        }
        let target = Table::empty(fields_of(&row, TARGET)?, format!("what {title} gives"));
        ensure!(!target.fields.is_empty(), "{title} gives rows that have no columns");
        let own_key = manifest.items.key.iter().filter(|_| manifest.writes.is_empty() && phases.key.is_empty());
        let spelt = |name: &String| Ok(target.fields[target.position_of(name)?].name.clone());
        let key = phases
            .key
            .iter()
            .chain(own_key.map(|field| &field.name))
            .map(spelt)
            .collect::<Result<Vec<_>>>()
            .context("the key")?;
        ensure!(key.len() <= MAX_KEY_COLUMNS, "a key has {MAX_KEY_COLUMNS} columns at most");
        ensure!(key.iter().enumerate().all(|(at, name)| !key[..at].contains(name)), "the key has a column twice");
        Ok(Self {
            init,
            feeder,
            row,
            summary,
            fields: target.fields,
            key,
            filter: phases.filter,
            is_distributed: phases.is_distributed,
        })
    }

    pub fn logics(&self) -> impl Iterator<Item = &Titled> {
        self.init.iter().chain(self.feeder.iter().map(|own| &own.0)).chain([&self.row]).chain(&self.summary)
    }

    pub fn items(&self) -> Query {
        self.filter
            .clone()
            .into_iter()
            .map(Stage::Filter)
            .fold(Query::of(&self.row.1.manifest.items.table), Query::then)
    }
}

/// A misspelt one would leave its input at its default.
pub(crate) fn check_inputs_are_known<'a>(
    given: &[(String, String)],
    logics: impl Iterator<Item = &'a Titled>,
) -> Result<()> {
    let known: Vec<&String> = logics.flat_map(|(_, logic)| &logic.manifest.inputs).map(|input| &input.name).collect();
    match given.iter().find(|(name, _)| names::find(name, &known).is_empty()) {
        Some((name, _)) => {
            bail!("none of its logics has an input {}. {}", wording::quoted(name), names::hint(name, &known))
        }
        None => Ok(()),
    }
}
