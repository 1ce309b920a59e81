//! The routes that change a document.

use axum::body::Bytes;
use axum::http::StatusCode;
use pricewright_engine::lock;
use pricewright_files::{ReadOptions, Wanted, read_bytes};
use pricewright_jobs::Observer;
use pricewright_jobs::document::{Change, Heading, Stored, Work};
use schemars::JsonSchema;
use serde::Deserialize;

use super::reading::{FileChoice, open};
use crate::api::Call;
use crate::problem::{Answer, Problem};
use crate::running;
use crate::wire::{Day, Done, Json, Object, Plain, answers};

fn done(stored: Stored) -> Done {
    let Stored { document, version, summary, notes, .. } = stored;
    let rows = Some(vec![document.header_table().row_to_json(0)]);
    Done { notes, rows, document: Some(document.name), ..(version, summary).into() }
}

fn change(call: &Call, work: impl FnOnce(Work<'_>, Observer<'_>) -> anyhow::Result<Stored>) -> Answer<Done> {
    Ok(done(work(open(call, &call.session()?)?, &mut |_, _| {})?))
}

/// Two people can share a token, so even one's own last change proves nothing.
fn check_has_seen(call: &Call) -> Answer<()> {
    let complaint = || {
        Problem::new(
            StatusCode::PRECONDITION_REQUIRED,
            "give If-Match, with the ETag or the version of what you have read",
        )
    };
    call.terms.unchanged_since.as_ref().map(drop).ok_or_else(complaint)
}

/// For what can change a table of records, which other documents share, and can send letters.
fn change_in_turn(call: &Call, work: impl FnOnce(Work<'_>, Observer<'_>) -> anyhow::Result<Stored>) -> Answer<Done> {
    let _turn = lock(&call.tenant.editing);
    change(call, work).inspect(|_| running::send_letters(&call.server, &call.tenant))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Draft {
    r#type: String,
    /// By default the type's prefix and the next number.
    name: Option<String>,
    label: Option<String>,
    /// By default today.
    date: Option<Day>,
    valid_to: Option<Day>,
    #[serde(default)]
    values: Object,
    /// The values of each. `folder` puts it into one.
    #[serde(default)]
    lines: Vec<Object>,
    /// A document whose lines come first.
    from: Option<String>,
}

pub fn create(call: &Call, _: Plain, Json(draft): Json<Draft>) -> Answer<Done> {
    call.tenant.check_has_fuel()?;
    let _turn = draft.name.is_none().then(|| lock(&call.tenant.editing));
    let (date, valid_to) = (draft.date.map(|day| day.0), Some(draft.valid_to.map(|day| day.0)));
    let header = Change::Header(Heading { label: draft.label, date, valid_to, values: answers(&draft.values) });
    let lines = draft.lines.iter().map(|line| Change::Add(answers(line)));
    let changes = [header].into_iter().chain(draft.from.map(Change::LinesOf)).chain(lines).collect();
    Ok(done(Work::create(&call.session()?, &draft.r#type, draft.name.as_deref())?.edit(changes, &mut |_, _| {})?))
}

/// Among values, null removes one.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[schemars(rename = "DocumentChange")]
enum Edit {
    /// Sets values of the header.
    Values(Object),
    Label(String),
    Date(Day),
    ValidTo(Option<Day>),
    /// A line with these values. `folder` puts it into one.
    Add(Object),
    Line {
        line: u32,
        values: Object,
    },
    Remove(u32),
    Folder {
        name: String,
        values: Object,
    },
    /// With its lines.
    RemoveFolder(String),
    /// That document's lines, in place of all.
    LinesOf(String),
    Validate(u32),
    Reject(u32),
}

impl From<Edit> for Change {
    fn from(edit: Edit) -> Self {
        let none = Heading::default();
        match edit {
            Edit::Values(values) => Self::Header(Heading { values: answers(&values), ..none }),
            Edit::Label(label) => Self::Header(Heading { label: Some(label), ..none }),
            Edit::Date(day) => Self::Header(Heading { date: Some(day.0), ..none }),
            Edit::ValidTo(day) => Self::Header(Heading { valid_to: Some(day.map(|day| day.0)), ..none }),
            Edit::Add(values) => Self::Add(answers(&values)),
            Edit::Line { line, values } => Self::Line(line, answers(&values)),
            Edit::Remove(line) => Self::Remove(line),
            Edit::Folder { name, values } => Self::Folder(name, answers(&values)),
            Edit::RemoveFolder(name) => Self::RemoveFolder(name),
            Edit::LinesOf(name) => Self::LinesOf(name),
            Edit::Validate(line) => Self::Validate(line),
            Edit::Reject(line) => Self::Reject(line),
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Edits {
    changes: Vec<Edit>,
}

pub fn edit(call: &Call, _: Plain, Json(Edits { changes }): Json<Edits>) -> Answer<Done> {
    check_has_seen(call)?;
    if changes.is_empty() {
        return Err(Problem::refused("`changes` is empty"));
    }
    change(call, |work, observe| work.edit(changes.into_iter().map(Change::from).collect(), observe))
}

pub fn delete(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    check_has_seen(call)?;
    Ok((open(call, &call.session_without_quota()?)?.delete()?, format!("deleted {}", call.name)).into())
}

/// They mean what the flags of `pricewright read` do.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Spelling {
    sheet: Option<String>,
    header_row: Option<String>,
    first_row: Option<String>,
    last_row: Option<String>,
    decimal: Option<String>,
    dates: Option<String>,
    encoding: Option<String>,
    separator: Option<String>,
}

pub fn upload(call: &Call, spelling: Spelling, body: Bytes) -> Answer<Done> {
    check_has_seen(call)?;
    let Spelling { sheet, header_row, first_row, last_row, decimal, dates, encoding, separator } = spelling;
    let names = "sheet header-row first-row last-row decimal dates encoding separator".split(' ');
    let mut options = ReadOptions::default();
    for (name, value) in names.zip([sheet, header_row, first_row, last_row, decimal, dates, encoding, separator]) {
        value.map(|value| options.set(name, &value)).transpose()?;
    }
    change(call, |work, observe| {
        let reading = read_bytes("the upload", body.into(), &options, Wanted::AsSent { known: &work.file_columns()? })?;
        work.edit(vec![Change::Rows(reading)], observe)
    })
}

pub fn calculate(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    check_has_seen(call)?;
    change(call, |work, observe| work.recalculate(observe))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Comment {
    comment: Option<String>,
}

pub fn submit(call: &Call, _: Plain, Json(Comment { comment }): Json<Comment>) -> Answer<Done> {
    check_has_seen(call)?;
    change_in_turn(call, |work, observe| work.submit(comment.as_deref(), observe))
}

#[derive(PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Verdict {
    Approve,
    Deny,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Decision {
    decision: Verdict,
    comment: Option<String>,
}

pub fn decide(call: &Call, _: Plain, Json(Decision { decision, comment }): Json<Decision>) -> Answer<Done> {
    // A viewer can be an approver, but a token that was made only to read cannot.
    let token = &call.grant.token;
    if token.label.is_some() && call.grant.role == crate::auth::Role::Viewer {
        return Err(Problem::forbidden("a program's token for viewing cannot decide; sign in"));
    }
    change_in_turn(call, |work, observe| work.decide(decision == Verdict::Approve, comment.as_deref(), observe))
}

pub fn withdraw(call: &Call, _: Plain, Json(Comment { comment }): Json<Comment>) -> Answer<Done> {
    change(call, |work, _| work.withdraw(comment.as_deref()))
}

pub fn revise(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    change(call, |work, observe| work.revise(observe))
}

pub fn accrue(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    change_in_turn(call, |work, observe| work.accrue(observe))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewFile {
    file: String,
    /// The line that it belongs to.
    line: Option<u32>,
}

pub fn attach(call: &Call, NewFile { file, line }: NewFile, body: Bytes) -> Answer<Done> {
    change(call, |work, _| work.attach(&file, line, &body))
}

pub fn detach(call: &Call, FileChoice { file }: FileChoice, (): ()) -> Answer<Done> {
    check_has_seen(call)?;
    change(call, |work, _| work.detach(&file))
}
