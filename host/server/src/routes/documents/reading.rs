//! The routes that read a document.

use pricewright_jobs::Session;
use pricewright_jobs::document::{Document, Part, Phase, Slot, Values, Work};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::api::Call;
use crate::problem::{Answer, Problem};
use crate::routes::logics::Form;
use crate::routes::prices::explanation;
use crate::routes::rows::{RowChoice, RowPage};
use crate::routes::tables::{as_file, on_one_table};
use crate::wire::{Attached, File, FileFormat, Json, Object, Page, Paging, Plain, formats, objects};

pub fn named(call: &Call, session: &Session) -> Answer<Document> {
    Document::named(session.view()?, &call.name).map_err(Problem::or_missing)
}

pub fn open<'a>(call: &Call, session: &'a Session) -> Answer<Work<'a>> {
    call.tenant.check_has_fuel()?;
    Ok(Work::open(session, &named(call, session)?.name)?)
}

pub fn list(call: &Call, choice: RowChoice, (): ()) -> Answer<Json<RowPage>> {
    let (session, place) = choice.open(call)?;
    choice.page(call, &session, "@documents", place)
}

pub fn inbox(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<Object>>> {
    let place = paging.place()?;
    let session = call.session_at(place.version, None)?;
    let mut all = Document::all(session.view()?)?;
    all.retain(|document| document.waits_for(&call.grant.user));
    Ok(place.page_of_all(session.view()?.version(), objects(&Document::list(&all))))
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Document")]
pub struct DocumentView {
    /// What the host knows of it, its values, its results, `alerts` and `error`.
    header: Object,
    /// Which of those are results.
    results: Vec<String>,
    /// By column, also of the lines: `money`, `percent` or `rich`.
    formats: Object,
    /// Whether whoever asks can decide its open step.
    can_decide: bool,
    /// The lines' summaries and outputs.
    totals: Object,
    /// By name, each with its values.
    folders: Object,
    /// Each with its `name`, `description`, `approvers` and `is_approved`.
    steps: Vec<Value>,
    /// Each with its `action`, `step`, `user`, `time` and `comment`.
    history: Vec<Value>,
    /// Each with its `file`, `line`, `bytes` and `user`.
    attachments: Vec<Value>,
}

pub fn describe(call: &Call, _: Plain, (): ()) -> Answer<Json<DocumentView>> {
    let document = named(call, &call.session()?)?;
    let object = |values: &Values| values.0.iter().map(|(name, text)| (name.clone(), json!(text))).collect();
    Ok(Json(DocumentView {
        header: document.header_table().row_to_json(0),
        results: document.results().cloned().collect(),
        formats: formats(document.formats()),
        can_decide: document.waits_for(&call.grant.user),
        totals: document.totals.0.iter().map(|own| (own.name.clone(), json!(own.value))).collect(),
        folders: document.folders.iter().map(|own| (own.name.clone(), object(&own.values))).collect(),
        steps: document.steps.iter().map(|own| json!(own)).collect(),
        history: document.history.iter().map(|own| json!(own)).collect(),
        attachments: document.attachments.iter().map(|own| json!(own)).collect(),
    }))
}

pub fn lines(call: &Call, choice: RowChoice, (): ()) -> Answer<Json<RowPage>> {
    let (session, place) = choice.open(call)?;
    let (document, view) = (named(call, &session)?, session.view()?);
    let lines = document.lines(view)?;
    if choice.takes_all() {
        let place = place.of(&document.name)?;
        let rows = document.lines_page(&lines, place.offset..place.offset + place.limit + 1);
        return choice.reply(place.page(view.version(), objects(&rows)).0, &rows, || Ok(lines.len()));
    }
    choice.page(call, &on_one_table(session.clone(), document.lines_table(&lines)), &document.name, place)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Download {
    format: Option<FileFormat>,
    /// Only what was given to each line, as an upload of lines takes it.
    values: Option<bool>,
}

pub fn download(call: &Call, Download { format, values }: Download, (): ()) -> Answer<File> {
    let session = call.session()?;
    let document = named(call, &session)?;
    let lines = document.lines(session.view()?)?;
    as_file(
        &document.name,
        &if values == Some(true) { document.values_table(&lines) } else { document.lines_table(&lines) },
        document.formats(),
        document.has_overrides(&lines),
        format.unwrap_or_default(),
    )
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LineChoice {
    /// Without it, the header.
    line: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
pub struct DocumentForm {
    #[serde(flatten)]
    inputs: Form,
    /// What it takes beside inputs.
    values: Vec<FormValue>,
}

#[derive(Serialize, JsonSchema)]
struct FormValue {
    name: String,
    kind: &'static str,
    answer: Option<String>,
    /// Whether it would stand in place of a result.
    is_override: bool,
}

pub fn form(call: &Call, LineChoice { line }: LineChoice, (): ()) -> Answer<Json<DocumentForm>> {
    let (session, mut questions) = (call.session()?, Vec::new());
    let slots = open(call, &session)?.form(line, |question| questions.push(question.into()))?;
    let value = |Slot { name, kind, answer, is_override }| FormValue { name, kind: kind.name(), answer, is_override };
    Ok(Json(DocumentForm { inputs: Form::of(questions), values: slots.into_iter().map(value).collect() }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FileChoice {
    pub file: String,
}

pub fn attachment(call: &Call, FileChoice { file }: FileChoice, (): ()) -> Answer<Attached> {
    let session = call.session()?;
    let document = named(call, &session)?;
    let content = document.attachment(&file).map_err(Problem::or_missing)?.content(&document, session.view()?)?;
    Ok(Attached(file, content))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PartChoice {
    /// By default `line`.
    #[schemars(with = "Option<String>", extend("enum" = Phase::ALL.map(Phase::name)))]
    phase: Option<Phase>,
    /// By default the first that has failed, or else the first.
    line: Option<u32>,
    /// Of a rebate record.
    period: Option<String>,
}

pub fn explain(
    call: &Call,
    _: Plain,
    Json(PartChoice { phase, line, period }): Json<PartChoice>,
) -> Answer<Json<Value>> {
    explanation(&open(call, &call.session()?)?.trial(&Part { phase, line, period }, None)?.isolate(&[])?)
}
