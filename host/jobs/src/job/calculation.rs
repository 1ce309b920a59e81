//! Calculates a job, or some of its items, and stores the results together with all that its logic wrote.

use std::sync::Arc;

use anyhow::{Context as _, Result, bail, ensure};
use pricewright_engine::{Carried, Context, Manifest};
use pricewright_store::workspace::{Drafts, NewTable, Queries, Revision, View, WriteKind};
use pricewright_values::query::{Expression, Function, Query, Stage};
use pricewright_values::{Cell, Field, Kind, Layout, Table, Value, names, wording};

use super::{Calculated, Job, JobKind, changes, data_load, overrides};
use crate::passes::Calculation;
use crate::selection::RowIndex;
use crate::sheet::{Previous, Sheet, key_fields};
use crate::{Header, LEVEL_COLUMN, OVERRIDDEN_COLUMN, Observer, Outcome, Selection, Session};

/// Which items to calculate. A list also calculates those that have no results yet, and a grid those that a change
/// has touched. Where the other results cannot be kept, all are calculated.
pub enum Scope {
    /// For a grid or an incremental load only what a change has touched, and else all.
    Usual,
    Full,
    Matching(Expression),
    Item {
        key: Vec<String>,
        must_exist: bool,
    },
}

pub(crate) fn on_its_day(session: &Session, job: &Job) -> Result<Session> {
    session.on(job.definition.date.unwrap_or(session.date), job.definition.kind == JobKind::Simulation)
}

pub fn calculate(session: &Session, name: &str, scope: &Scope, observe: Observer<'_>) -> Result<Outcome> {
    calculate_as(session, Job::named(session.view()?, name)?, scope, None, observe)
}

/// Does all that comes before the first item.
pub(super) fn check(session: &Session, job: &Job) -> Result<()> {
    let session = on_its_day(session, job)?;
    match &job.definition.source {
        Some(source) => copy_manual(&session, job, source).map(drop),
        None if job.definition.kind == JobKind::DataLoad => data_load::plan(&session, job).map(drop),
        None => set_up(&session, job, &job.definition.selection)?.1.prepare(&[], 0, None, None).map(drop),
    }
}

/// `summary` is for the audit log.
pub(super) fn calculate_as(
    session: &Session,
    mut job: Job,
    scope: &Scope,
    summary: Option<String>,
    observe: Observer<'_>,
) -> Result<Outcome> {
    job.check_is_open()?;
    let is_narrowed = matches!(scope, Scope::Matching(_));
    ensure!(!is_narrowed || job.definition.source.is_none(), "a manual list is copied whole; leave the filter out");
    let session = &on_its_day(session, &job)?;
    let mut load = None;
    let (mut outcome, mut revision, logic, key) = match job.definition.source.clone() {
        Some(source) => {
            copy_manual(session, &job, &source).map(|(outcome, key)| (outcome, Revision::default(), None, key))?
        }
        None if job.definition.kind == JobKind::DataLoad => {
            let (loading, revision, logic, loaded) =
                data_load::run(session, &job, scope, observe).context("nothing was stored")?;
            (load.insert((loading, loaded)).0.finish(), revision, Some(logic), Vec::new())
        }
        None => run_logic(session, &mut job, scope, observe)?,
    };
    let results = &outcome.results;
    let errors = results.position_of("error").ok().filter(|_| logic.is_some());
    job.calculated = Some(Calculated {
        version: session.view()?.version(),
        date: session.date,
        logic,
        user: session.user_name(),
        now: Some(session.now),
        is_outdated: false,
        key,
        items: if load.is_some() { outcome.summary.items } else { results.len() },
        loaded: load.as_ref().map(|(_, loaded)| loaded.clone()),
        failures: errors.map_or(0, |at| results.columns[at].iter().filter(|error| !error.is_missing()).count()),
        header: outcome.header.clone(),
        formats: outcome.formats.clone(),
    });
    job.approval = None;
    revision.put(&job)?;
    revision.tables.push(NewTable::of_job(&job.name, job.results_name(), results.clone()));
    outcome.version =
        Some(session.view()?.commit(summary.unwrap_or_else(|| format!("calculated the job {}", job.name)), &revision)?);
    outcome.notes.extend(session.catalog.notes());
    Ok(outcome)
}

/// Also returns the key's names.
fn copy_manual(session: &Session, job: &Job, source: &str) -> Result<(Outcome, Vec<String>)> {
    let key: Vec<String> = session.view()?.edition_in_force(source)?.shape.identity().cloned().collect();
    ensure!(!key.is_empty(), "{source} has no key, which a price list needs; import it with --key");
    let query =
        job.definition.selection.filter.clone().into_iter().map(Stage::Filter).fold(Query::of(source), Query::then);
    let results = Queries::new(session.catalog.clone(), Vec::new()).all(&query)?;
    if let Some(own) = [LEVEL_COLUMN, OVERRIDDEN_COLUMN].into_iter().find(|name| results.position_of(name).is_ok()) {
        bail!("{source} has a column {own}, which is the name of a calculated list's own; rename it");
    }
    let mut summary = pricewright_engine::Summary::default();
    summary.items = results.len();
    Ok((
        Outcome {
            results,
            formats: Vec::new(),
            summary,
            header: Header::default(),
            passes: 1,
            notes: Vec::new(),
            version: None,
        },
        key,
    ))
}

/// Also returns the logic's version.
pub(crate) fn set_up<'a>(
    session: &'a Session,
    job: &'a Job,
    selection: &Selection,
) -> Result<(String, Calculation<'a>)> {
    let (view, definition) = (session.view()?, &job.definition);
    let (version, logic) = session.deployed(definition.logic.as_deref().unwrap_or_default())?;
    let manifest = &logic.manifest;
    let mut items = selection.items(session, manifest)?;
    let base = definition.base.as_ref().map(|base| base_results(view, base, definition.kind)).transpose()?;
    if let Some(base) = &base {
        items = only_those_of(base, &items, manifest)?;
    }
    let fields = (definition.kind == JobKind::FieldSet).then(|| fields(job, manifest)).transpose()?;
    let previous = match &fields {
        Some(fields) => Some(present_values(session, manifest, fields)?),
        None => job.calculated.as_ref().map(|_| job.results(view)).transpose()?,
    };
    let own_writes = fields.map(|fields| {
        let columns = manifest.items.key.iter().cloned().chain(fields.into_iter().map(|(_, column)| column)).collect();
        Layout { table: manifest.items.table.clone(), columns, ..Layout::default() }
    });
    let mut context = Context {
        tracks_reads: definition.kind == JobKind::Grid,
        ..session.context(definition.kind.purpose(), Some(&job.name), &())?
    };
    context.about.is_distributed = definition.is_distributed;
    let mut sheet = Sheet::new(logic.clone(), items, previous.and_then(|table| Previous::new(table, manifest)));
    sheet.always_keeps = definition.kind == JobKind::FieldSet;
    let mut calculation = Calculation::new(session, &definition.inputs, context, sheet, own_writes)?;
    calculation.base = base.map(Arc::new);
    Ok((version, calculation))
}

fn base_results(view: &View, name: &str, kind: JobKind) -> Result<Table> {
    let base = Job::named(view, name)?;
    let leaks = base.definition.kind == JobKind::Simulation && kind != JobKind::Simulation;
    ensure!(!leaks, "{name} is a simulation, so only another simulation can be chained from it");
    ensure!(base.definition.kind != JobKind::DataLoad, "{name} is a data load; read its target instead");
    base.current()?;
    base.results(view)
}

/// The items whose key starts with one of the base's.
fn only_those_of(base: &Table, items: &Table, manifest: &Manifest) -> Result<Table> {
    let shared: Vec<Field> =
        manifest.items.key.iter().take_while(|field| base.position_of(&field.name).is_ok()).cloned().collect();
    ensure!(!shared.is_empty(), "the base list has no column of the items' key, {}", manifest.key_names().join(", "));
    let (index, start) =
        (RowIndex::new(&base.project(&shared)?, 0..shared.len()), manifest.items.key_positions().start);
    Ok(items.gather(
        &(0..items.len())
            .filter(|&item| index.rows(items.row(item).skip(start).take(shared.len())).len() > 0)
            .collect::<Vec<_>>(),
    ))
}

/// A field set's elements, and their columns.
fn fields(job: &Job, manifest: &Manifest) -> Result<Vec<(usize, Field)>> {
    let known: Vec<&str> = manifest.shown_elements().map(|(_, element)| element.name.as_str()).collect();
    let all: Vec<_> = known.iter().map(|&name| (name.to_owned(), name.to_owned())).collect();
    let field = |(element, column): &(String, String)| {
        let found = manifest.shown_elements().find(|(_, own)| names::same(&own.name, element));
        let (at, own) = found.with_context(|| {
            format!("the logic has no shown element {}. {}", wording::quoted(element), names::hint(element, &known))
        })?;
        ensure!(
            !manifest.key_names().iter().any(|key| names::same(key, column)),
            "{column} identifies the items, so a field set cannot change it"
        );
        Ok((at, Field::optional(column, own.kind.unwrap_or(Kind::Text))))
    };
    let pairs = if job.definition.fields.is_empty() { &all } else { &job.definition.fields };
    for (at, (_, column)) in pairs.iter().enumerate() {
        ensure!(
            !pairs[..at].iter().any(|(_, other)| names::same(other, column)),
            "two elements would fill the column {column}; keep one"
        );
    }
    pairs.iter().map(field).collect()
}

/// A field set's previous results are what its columns hold now.
fn present_values(session: &Session, manifest: &Manifest, fields: &[(usize, Field)]) -> Result<Table> {
    let stored = session.view()?.edition_in_force(&manifest.items.table)?.fields();
    let present = fields.iter().filter_map(|(element, field)| {
        Some((*element, stored.iter().find(|own| names::same(&own.name, &field.name))?.clone()))
    });
    let (elements, columns): (Vec<usize>, Vec<Field>) = present.unzip();
    let mut table = session.catalog.read(&manifest.items.table, &[manifest.items.key.clone(), columns].concat())?;
    for (field, element) in table.fields.iter_mut().skip(manifest.items.key.len()).zip(elements) {
        field.name.clone_from(&manifest.elements[element].name);
    }
    Ok(table)
}

fn run_logic(
    session: &Session,
    job: &mut Job,
    scope: &Scope,
    observe: Observer<'_>,
) -> Result<(Outcome, Revision, Option<String>, Vec<String>)> {
    let (given, kind) = (job.clone(), job.definition.kind);
    let narrowed = match scope {
        Scope::Matching(filter) => {
            let both = Function::And.of(given.definition.selection.filter.iter().chain([filter]).cloned());
            Some(Selection { filter: Some(both), ..given.definition.selection.clone() })
        }
        _ => None,
    };
    let is_list = !matches!(kind, JobKind::FieldSet | JobKind::Flow);
    let (version, mut calculation) =
        set_up(session, &given, narrowed.as_ref().filter(|_| !is_list).unwrap_or(&given.definition.selection))?;

    let (sheet, logic) = (&calculation.sheet, calculation.sheet.logic.clone());
    let manifest = &logic.manifest;
    let index = RowIndex::new(&sheet.items, manifest.items.key_positions());
    let notes;
    (calculation.overrides, notes) = overrides::resolve(&given.overrides, manifest, &index)?;
    let asked: Option<Vec<usize>> = match (scope, &narrowed) {
        (Scope::Item { key, must_exist }, _) => {
            let items = overrides::parse_key(manifest, key)
                .map(|key| index.rows(key.iter().map(Value::cell)).collect::<Vec<_>>());
            let items = if *must_exist { items? } else { items.unwrap_or_default() };
            ensure!(!*must_exist || !items.is_empty(), "{} has no item {}", job.name, key.join(", "));
            Some(items)
        }
        (_, Some(narrowed)) => {
            let matching = narrowed.items(session, manifest)?;
            Some(
                (0..matching.len())
                    .flat_map(|row| index.rows(matching.row(row).skip(manifest.items.columns.len())))
                    .collect(),
            )
        }
        (Scope::Usual, _) if kind == JobKind::Grid => Some(Vec::new()),
        _ => None,
    };
    let items_stand_alone =
        !manifest.items.key.is_empty() && !manifest.dirty_passes && manifest.carried != Some(Carried::Changes);
    let is_current =
        |last: &&Calculated| !last.is_outdated && last.date == session.date && last.logic.as_ref() == Some(&version);
    let last = given.calculated.as_ref().filter(is_current).filter(|_| is_list && items_stand_alone && asked.is_some());
    let stored_reads =
        last.filter(|_| kind == JobKind::Grid).map(|_| changes::stored_reads(&given, session.view()?)).transpose()?;
    let mut is_due = match (last, &stored_reads) {
        (_, Some(reads)) => {
            changes::touched(session, &given, sheet, reads).unwrap_or_else(|_| vec![true; sheet.items.len()])
        }
        (last, None) => {
            (0..sheet.items.len()).map(|item| last.is_none() || sheet.previous_row(item).is_none()).collect()
        }
    };
    asked.into_iter().flatten().for_each(|item| is_due[item] = true);
    // Twins only fail as they should when they run together.
    let due: Vec<usize> =
        (0..is_due.len()).filter(|&item| is_due[item] || index.rows(sheet.key(item)).len() > 1).collect();
    let header = last.filter(|_| due.len() < is_due.len()).map(|last| last.header.clone()).unwrap_or_default();

    let passes = calculation.run(due, observe)?;
    let sheet = &calculation.sheet;
    let mut revision = calculation.revision(|drafts, writer| {
        if kind == JobKind::FieldSet { fill_fields(&given, sheet, drafts, writer) } else { Ok(()) }
    })?;
    revision.tables.extend((kind == JobKind::Grid).then(|| changes::reads(&given, sheet, stored_reads.as_ref())));
    overrides::drop_removed(job, sheet, &calculation.removed_overrides);
    let key = key_fields(manifest).into_iter().map(|field| field.name).collect();
    Ok((Outcome { notes, ..sheet.outcome(header, passes)? }, revision, Some(version), key))
}

/// A failed item keeps what it had.
fn fill_fields(job: &Job, sheet: &Sheet, drafts: &mut Drafts, writer: usize) -> Result<()> {
    let fields = fields(job, sheet.manifest())?;
    for (item, fresh) in sheet.fresh().filter(|(_, fresh)| fresh.notes().failure.is_none()) {
        let row: Vec<Value> = sheet
            .key(item)
            .map(Cell::to_value)
            .chain(fields.iter().map(|&(element, _)| fresh.values[element].clone()))
            .collect();
        drafts
            .write(writer, WriteKind::Update, &row)
            .context("the logic deleted an item whose fields were to be set, and nothing was stored")?;
        drafts.keep();
    }
    Ok(())
}
