//! Tables: listing them, reading and changing their rows, and queries.

use axum::http::Method;
use pricewright_engine::{Format as Look, Meter, lock};
use pricewright_files::Format;
use pricewright_jobs::{Session, write_results};
use pricewright_store::workspace::{Edition, Queries, RowChange, Subject, View, WriteKind};
use pricewright_values::query::Query;
use pricewright_values::{Status, Table, names, wording};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::rows::{page_of, read_rows};
use crate::api::{Api, Call, Route};
use crate::auth::Role::{Admin, Analyst, Viewer};
use crate::problem::{Answer, Problem};
use crate::wire::{Day, Done, File, FileFormat, Json, Object, Page, Paging, Plain, Start};

pub fn add(api: &mut Api) {
    api.add(Route::new(Method::GET, "/tables", Viewer, "List the tables, each edition on its own"), list);
    api.add(Route::new(Method::GET, "/tables/{name}/rows", Viewer, "Read a page of rows"), |call, choice, ()| {
        read_rows(call, choice, |_| Ok(call.name.clone()))
    });
    api.add(Route::new(Method::GET, "/tables/{name}/file", Viewer, "Download a table"), download);
    api.add(
        Route::new(Method::PATCH, "/tables/{name}/rows", Analyst, "Add, update and delete rows, all or none")
            .changing(Subject::Table),
        change_rows,
    );
    api.add(
        Route::new(Method::PUT, "/tables/{name}/status", Analyst, "Set an edition's status").changing(Subject::Table),
        set_status,
    );
    api.add(
        Route::new(Method::DELETE, "/tables/{name}", Analyst, "Drop an edition; earlier versions keep it")
            .changing(Subject::Table),
        drop_table,
    );
    api.add(Route::new(Method::POST, "/queries", Viewer, "Filter, join and aggregate tables"), query);
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Table")]
struct TableView {
    name: String,
    /// The edition's first day.
    from: Option<Day>,
    status: &'static str,
    rows: u32,
    /// Their names and types.
    columns: Object,
    key: Vec<String>,
    /// Whether it is the one that logics read today.
    in_force: bool,
    /// What makes its rows, if they were not imported. They cannot be edited then.
    made_by: Option<String>,
    /// The version that last changed it.
    version: i64,
}

fn list(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<TableView>>> {
    let place = paging.place()?;
    let session = call.session_at(place.version, None)?;
    let view = session.view()?;
    let describe = |edition: &Edition| TableView {
        name: edition.name.clone(),
        from: edition.first_day.map(Day),
        status: edition.status.name(),
        rows: edition.row_count,
        columns: edition.fields().into_iter().map(|field| (field.name, field.kind.name().into())).collect(),
        key: edition.shape.identity().cloned().collect(),
        in_force: view.edition_in_force(&edition.name).is_ok_and(|own| own.first_day == edition.first_day),
        made_by: edition.job.clone(),
        version: edition.version,
    };
    Ok(place.page_of_all(view.version(), view.editions().iter().filter(|own| !own.name.starts_with('@')).map(describe)))
}

/// The users are for admins, whichever way they are asked for.
pub fn run_query(call: &Call, session: &Session, query: &Query) -> Answer<Table> {
    if query.tables().any(|table| names::same(table, "@users")) {
        call.grant.require(Admin)?;
    }
    let (mut first, mut is_cut, queries) = (None, false, Queries::new(session.catalog.clone(), Vec::new()));
    let take = |page| {
        is_cut = first.is_some();
        first.get_or_insert(page);
        Ok(!is_cut)
    };
    call.timed(|| Ok(queries.pages(query, usize::MAX, call.gauge.cancelled(), take)?))?;
    first
        .filter(|_| !is_cut)
        .ok_or_else(|| Problem::refused("the rows are larger than 64 MiB; ask for fewer at a time"))
}

struct OneTable(Table);

impl pricewright_store::Catalog for OneTable {
    fn read(&self, _: &str, _: &[pricewright_values::Field]) -> anyhow::Result<Table> {
        Ok(self.0.clone())
    }
}

/// For querying rows that are no stored table's, under any name.
pub fn on_one_table(session: Session, table: Table) -> Session {
    Session { catalog: std::sync::Arc::new(OneTable(table)), ..session }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct QueryRequest {
    /// `{"from": TABLE, "stages": [...]}`.
    query: Object,
    date: Option<Day>,
}

fn query(
    call: &Call,
    paging: Paging,
    Json(QueryRequest { query, date }): Json<QueryRequest>,
) -> Answer<Json<Page<Object>>> {
    let query = serde_json::from_str(&Value::from(query).to_string())
        .map_err(|error| Problem::malformed(format_args!("the query is not valid: {error}")))?;
    let place = paging.place()?;
    Ok(Json(page_of(call, &call.session_at(place.version, date)?, query, place)?.0))
}

pub fn edition_from<'a>(view: &'a View, table: &str, Start(day): Start) -> Answer<&'a Edition> {
    let found = view.editions_of(table).map_err(Problem::or_missing)?.into_iter().find(|own| own.first_day == day);
    found.ok_or_else(|| Problem::missing("the table has no edition that starts then"))
}

pub fn as_file(
    name: &str,
    table: &Table,
    looks: &[(String, Look)],
    shows_overrides: bool,
    format: FileFormat,
) -> Answer<File> {
    let extension = format.extension();
    let bytes = write_results(
        table,
        looks,
        shows_overrides,
        (Vec::new(), Format::named(extension).map_err(Problem::malformed)?),
    )?;
    Ok(File { name: name.to_owned(), extension, bytes })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Download {
    format: Option<FileFormat>,
    /// The edition that starts on this day; by default the only one, or the one in force today.
    from: Option<Start>,
    /// As it was at this version of the tenant.
    version: Option<u32>,
}

fn download(call: &Call, Download { format, from, version }: Download, (): ()) -> Answer<File> {
    let session = call.session_at(version.map(i64::from), None)?;
    let view = session.view()?;
    let edition = match (from, &view.editions_of(&call.name).map_err(Problem::or_missing)?[..]) {
        (Some(start), _) => edition_from(view, &call.name, start)?,
        (None, [only]) => only,
        (None, _) => view.edition_in_force(&call.name)?,
    };
    let (extension, table) = (format.unwrap_or_default().extension(), view.export(edition, &[])?);
    let bytes = pricewright_files::write_table(
        Vec::new(),
        Format::named(extension).map_err(Problem::malformed)?,
        table.fields.iter().map(|own| &own.name),
        (0..table.len()).map(|row| table.row(row)),
    )?;
    Ok(File { name: edition.name.clone(), extension, bytes })
}

/// A row is found by the table's key, first day and lower bound. The columns that it leaves out stay.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Change {
    Add(Object),
    AddOrUpdate(Object),
    Update(Object),
    Delete(Object),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Changes {
    changes: Vec<Change>,
    /// They are refused unless the edition in force starts then.
    from: Option<Start>,
    /// The edition in force on this day; by default today.
    date: Option<Day>,
}

/// The session was opened in the tenant's turn for editing. Returns the version and the summary.
pub fn commit_changes(
    session: &Session,
    table: &str,
    changes: &[RowChange],
    may_add: fn(&str) -> bool,
) -> Answer<(i64, String)> {
    let view = session.view()?;
    view.editions_of(table).map_err(Problem::or_missing)?;
    if changes.is_empty() {
        return Err(Problem::refused("there are no rows to change"));
    }
    let shown = |(kind, row): &RowChange| {
        format!("{} {}", kind.name(), wording::shortened(&Value::from(row.clone()).to_string()))
    };
    let summary = format!(
        "changed {} of {table}: {}",
        wording::count(changes.len(), "row"),
        changes.iter().take(3).map(shown).collect::<Vec<_>>().join("; ")
    );
    Ok((view.commit(summary.clone(), &view.edited(table, changes, may_add)?)?, summary))
}

fn change_rows(call: &Call, _: Plain, Json(Changes { changes, from, date }): Json<Changes>) -> Answer<Done> {
    let convert = |change| match change {
        Change::Add(row) => (WriteKind::Add, row),
        Change::AddOrUpdate(row) => (WriteKind::AddOrUpdate, row),
        Change::Update(row) => (WriteKind::Update, row),
        Change::Delete(row) => (WriteKind::Delete, row),
    };
    let (changes, _turn) = (changes.into_iter().map(convert).collect::<Vec<_>>(), lock(&call.tenant.editing));
    let session = call.session_at(None, date)?;
    if let Some(Start(day)) = from
        && session.view()?.edition_in_force(&call.name).is_ok_and(|own| own.first_day != day)
    {
        return Err(Problem::conflict("another edition is in force now, so nothing was changed"));
    }
    commit_changes(&session, &call.name, &changes, |_| false).map(Done::from)
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum EditionStatus {
    Active,
    Inactive,
    Simulation,
}

impl From<EditionStatus> for Status {
    fn from(status: EditionStatus) -> Self {
        Self::ALL[status as usize]
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct EditionChoice {
    /// The edition that starts on this day, if the table has several.
    from: Option<Day>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NewStatus {
    status: EditionStatus,
}

fn set_status(
    call: &Call,
    EditionChoice { from }: EditionChoice,
    Json(NewStatus { status }): Json<NewStatus>,
) -> Answer<Done> {
    call.session()?.view()?.editions_of(&call.name).map_err(Problem::or_missing)?;
    Ok(call.store_without_quota().set_status(&call.name, from.map(|day| day.0), status.into())?.into())
}

fn drop_table(call: &Call, EditionChoice { from }: EditionChoice, (): ()) -> Answer<Done> {
    call.session()?.view()?.editions_of(&call.name).map_err(Problem::or_missing)?;
    Ok(call.store_without_quota().drop_table(&call.name, from.map(|day| day.0))?.into())
}
