//! Jobs: their definitions, results, overrides and approval. A run calculates one.

use axum::http::Method;
use pricewright_jobs::job::{self, Definition, Job, JobKind};
use pricewright_jobs::{Isolated, Selection, Session, Trial};
use pricewright_store::workspace::{Record, Subject};
use pricewright_values::{Value as Cell, as_typed};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::prices::{explanation, recording};
use super::rows::read_rows;
use super::tables::as_file;
use crate::api::{Api, Call, Route};
use crate::auth::Role::{Analyst, Developer, Viewer};
use crate::problem::{Answer, Problem};
use crate::wire::{
    Day, Done, File, FileFormat, Json, Object, Page, Paging, Plain, answers, condition, formats, moment,
};

pub fn add(api: &mut Api) {
    let changing = |method, path, summary| {
        Route::new(method, path, Analyst, summary).changing(|name| Subject::Record(Job::KIND, name))
    };
    api.add(Route::new(Method::GET, "/jobs", Viewer, "List the jobs"), list);
    api.add(Route::new(Method::GET, "/jobs/{name}", Viewer, "Describe a job"), |call, Plain {}, ()| {
        let session = call.session()?;
        JobView::of(named(call, &session)?, &session).map(Json)
    });
    api.add(changing(Method::PUT, "/jobs/{name}", "Define a job, or change it; it keeps its overrides"), define);
    api.add(changing(Method::DELETE, "/jobs/{name}", "Remove a job with its results"), |call, Plain {}, ()| {
        let session = call.session_without_quota()?;
        let name = named(call, &session)?.name;
        Ok(Done::from((job::remove(session.view()?, &name)?, format!("removed the job {name}"))))
    });
    api.add(Route::new(Method::GET, "/jobs/{name}/rows", Viewer, "Read a page of its results"), |call, choice, ()| {
        read_rows(call, choice, |session| {
            named(call, session).and_then(|job| Ok(job.last().map(|_| job.results_name())?))
        })
    });
    api.add(
        Route::new(Method::GET, "/jobs/{name}/file", Viewer, "Download its results"),
        |call, Download { format }, ()| {
            let session = call.session()?;
            results_as_file(&named(call, &session)?, &session, format)
        },
    );
    api.add(
        changing(
            Method::POST,
            "/jobs/{name}/overrides",
            "Put values in place of an item's results, and calculate it again",
        ),
        set_overrides,
    );
    api.add(
        changing(Method::POST, "/jobs/{name}/approval", "Make its prices the ones that other logics read"),
        |call, Plain {}, ()| {
            let session = call.session()?;
            let (version, edition) = job::approve(&session, &named(call, &session)?.name)?;
            Ok(Done::from((version, format!("approved {} as the table {edition}", call.name))))
        },
    );
    api.add(changing(Method::DELETE, "/jobs/{name}/approval", "Withdraw its approved prices"), |call, Plain {}, ()| {
        let session = call.session_without_quota()?;
        Ok(Done::from((job::reopen(session.view()?, &named(call, &session)?.name)?, format!("reopened {}", call.name))))
    });
    api.add(
        Route::new(Method::POST, "/jobs/{name}/explanation", Viewer, "Show why an item has its price"),
        |call, Plain {}, Json(item)| explanation(&isolate(call, item)?),
    );
    api.add(
        Route::new(
            Method::POST,
            "/jobs/{name}/recording",
            Developer,
            "Download an item as a file that `pricewright replay` runs",
        ),
        |call, Plain {}, Json(item)| recording(&isolate(call, item)?),
    );
}

fn named(call: &Call, session: &Session) -> Answer<Job> {
    Job::named(session.view()?, &call.name).map_err(Problem::or_missing)
}

/// The fields mean what the flags of `pricewright job add` do.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct JobDefinition {
    #[schemars(with = "String", extend("enum" = JobKind::ALL.map(JobKind::name)))]
    kind: JobKind,
    logic: Option<String>,
    source: Option<String>,
    date: Option<Day>,
    expiry: Option<Day>,
    inputs: Object,
    /// A condition like `price>=10`, or an expression.
    r#where: Option<Value>,
    second_key: Option<String>,
    base: Option<String>,
    list: Option<String>,
    /// Elements, and the columns that they fill.
    fields: Object,
    distributed: bool,
    /// In the five fields of cron, on the tenant's clock.
    schedule: Option<String>,
    target: Option<String>,
    key: Vec<String>,
    init: Option<String>,
    feeder: Option<String>,
    summary: Option<String>,
    incremental: bool,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Job")]
struct JobView {
    name: String,
    definition: JobDefinition,
    /// `new`, `calculated`, `outdated` or `approved`.
    state: &'static str,
    items: Option<usize>,
    failures: Option<usize>,
    /// Of its last calculation: the logic's version, the target date, and the tenant's version that it read.
    logic: Option<String>,
    date: Option<Day>,
    read_version: Option<i64>,
    /// The columns that name an item.
    key: Vec<String>,
    /// By column: `money`, `percent` or `rich`.
    formats: Object,
    /// Its `user` and `date`.
    approval: Option<Value>,
    header: Object,
    /// Each with its `key`, `element`, `value` and `user`.
    overrides: Vec<Value>,
    next_run: Option<String>,
}

impl JobView {
    fn of(job: Job, session: &Session) -> Answer<Self> {
        let (state, next_run) = (job.state(), job.definition.next_run(session.now, &session.settings.time_zone()?)?);
        let Definition {
            kind,
            logic,
            source,
            date,
            expiry,
            inputs,
            selection,
            base,
            list,
            fields,
            is_distributed,
            schedule,
            target,
            key,
            init,
            feeder,
            summary,
            is_incremental,
        } = job.definition;
        let (object, last) = (
            |pairs: Vec<(String, String)>| pairs.into_iter().map(|(name, text)| (name, text.into())).collect(),
            job.calculated.as_ref(),
        );
        let definition = JobDefinition {
            kind,
            logic,
            source,
            base,
            list,
            schedule,
            date: date.map(Day),
            expiry: expiry.map(Day),
            inputs: object(inputs),
            r#where: selection.filter.map(|filter| filter.to_json()),
            second_key: selection.second_key,
            fields: object(fields),
            distributed: is_distributed,
            target,
            key,
            init,
            feeder,
            summary,
            incremental: is_incremental,
        };
        Ok(Self {
            name: job.name,
            definition,
            state,
            items: last.map(|last| last.items),
            failures: last.map(|last| last.failures),
            logic: last.and_then(|last| last.logic.clone()),
            date: last.map(|last| Day(last.date)),
            read_version: last.map(|last| last.version),
            key: last.map(|last| last.key.clone()).unwrap_or_default(),
            formats: last.map(|last| formats(&last.formats)).unwrap_or_default(),
            approval: job.approval.map(|own| serde_json::json!(own)),
            header: object(
                last.iter().flat_map(|last| &last.header.0).map(|own| (own.name.clone(), own.value.clone())).collect(),
            ),
            overrides: job.overrides.iter().map(|own| serde_json::json!(own)).collect(),
            next_run: next_run.map(|next| moment(next.as_second())),
        })
    }
}

fn list(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<JobView>>> {
    let place = paging.place()?;
    let session = call.session_at(place.version, None)?;
    let jobs =
        session.view()?.records()?.into_iter().map(|job| JobView::of(job, &session)).collect::<Answer<Vec<_>>>()?;
    Ok(place.page_of_all(session.view()?.version(), jobs))
}

fn define(call: &Call, _: Plain, Json(given): Json<JobDefinition>) -> Answer<Done> {
    let JobDefinition {
        kind,
        logic,
        source,
        date,
        expiry,
        inputs,
        r#where,
        second_key,
        base,
        list,
        fields,
        distributed,
        schedule,
        target,
        key,
        init,
        feeder,
        summary,
        incremental,
    } = given;
    let definition = Definition {
        kind,
        logic,
        source,
        base,
        list,
        schedule,
        date: date.map(|day| day.0),
        expiry: expiry.map(|day| day.0),
        inputs: answers(&inputs),
        selection: Selection { filter: condition(r#where.as_ref())?, second_key, given: None },
        fields: answers(&fields),
        is_distributed: distributed,
        target,
        key,
        init,
        feeder,
        summary,
        is_incremental: incremental,
    };
    Ok((job::define(&call.session()?, &call.name, definition, true)?, format!("defined the job {}", call.name)).into())
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Download {
    pub format: Option<FileFormat>,
}

pub fn results_as_file(job: &Job, session: &Session, format: Option<FileFormat>) -> Answer<File> {
    as_file(
        &job.name,
        &job.results(session.view()?)?,
        &job.last()?.formats,
        !job.overrides.is_empty(),
        format.unwrap_or_default(),
    )
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Overrides {
    /// A value for each column of the item's key.
    key: Vec<Value>,
    /// By element. Null removes an override.
    values: Object,
}

fn set_overrides(call: &Call, _: Plain, Json(Overrides { key, values }): Json<Overrides>) -> Answer<Done> {
    call.tenant.check_has_fuel()?;
    let _turn = pricewright_engine::lock(&call.tenant.editing);
    let (session, key) = (call.session()?, key.iter().map(as_typed).collect::<Vec<_>>());
    let name = named(call, &session)?.name;
    if values.is_empty() {
        return Err(Problem::refused("`values` is empty; name an element"));
    }
    let outcome = job::set_overrides(&session, &name, &key, &answers(&values), &mut |_, _| {})?;
    let rows = &outcome.results;
    let wanted: Vec<Cell> = key
        .iter()
        .zip(&rows.fields)
        .map(|(text, field)| Cell::Text(text.as_str().into()).converted(field.kind).unwrap_or_default())
        .collect();
    let own = (0..rows.len()).filter(|&row| rows.row(row).zip(&wanted).all(|(cell, part)| cell == part.cell()));
    let (summary, rows) =
        (format!("calculated {} again", key.join(", ")), Some(own.map(|row| rows.row_to_json(row)).collect()));
    Ok(Done { version: outcome.version, summary, notes: outcome.notes, rows, ..Done::default() })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct JobItem {
    /// A value for each column of the item's key. Without it, the first item that fails.
    #[serde(default)]
    key: Vec<Value>,
}

fn isolate(call: &Call, JobItem { key }: JobItem) -> Answer<Isolated> {
    call.tenant.check_has_fuel()?;
    let session = call.session()?;
    Ok(Trial::of_job(&session, &named(call, &session)?.name)?.isolate(&key.iter().map(as_typed).collect::<Vec<_>>())?)
}
