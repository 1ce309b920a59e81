//! A model's records: rows of one of its tables, as they were when somebody submitted them for some days.
//!
//! All are in `@model/NAME/@records`. The approved ones also make an ordinary dated table, in which a later approval
//! takes its days from an earlier one of the same key.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use pricewright_store::workspace::{NewTable, Queries, Record, Refusal, Revision, View, check_name};
use pricewright_values::query::{Expression, Query, Stage};
use pricewright_values::{Cell, Date, Field, Kind, Shape, Table, Value, key_of, names, wording};
use serde::{Deserialize, Serialize};

use super::{Model, tree};
use crate::document::admits;
use crate::load::Plan;
use crate::{Account, Session};

const OWN: [(&str, Kind); 7] = [
    ("record", Kind::Integer),
    ("valid_from", Kind::Date),
    ("valid_to", Kind::Date),
    ("state", Kind::Text),
    ("submitted_by", Kind::Text),
    ("decided_by", Kind::Text),
    ("decided_at_version", Kind::Integer),
];
const FIRST_DAY: usize = 1;
const LAST_DAY: usize = 2;
const STATE: usize = 3;
const SUBMITTER: usize = 4;
const DECIDER: usize = 5;
const DECISION: usize = 6;
const MOST_RECORDS: usize = 1_000_000;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    /// A step.
    pub from: String,
    /// For the approved ones.
    pub table: String,
    /// Users, and groups as `group:NAME`. Without any, a record is approved when it is submitted.
    #[serde(default)]
    pub approvers: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Decision {
    Approve,
    Deny,
    /// Those that wait.
    Withdraw,
    WithdrawApproved,
}

pub fn table_name(model: &Model) -> String {
    model.table_name("@records")
}

fn is_day(name: &str) -> bool {
    OWN[FIRST_DAY..=LAST_DAY].iter().any(|(own, _)| names::same(own, name))
}

/// What identifies a record, beside its days.
fn key_of_step(model: &Model, policy: &Policy, plans: &[Plan]) -> Result<Vec<String>> {
    let at = model.definition.position_of(&policy.from)?;
    let (plan, is_tree) = (&plans[at], !model.definition.steps[at].tree.is_empty());
    for Field { name, kind, .. } in &plan.fields {
        let is_own = OWN.iter().any(|(own, _)| names::same(own, name));
        ensure!(
            !is_own || is_day(name) && *kind == Kind::Date,
            "records have their own column {name}; rename that of {}",
            policy.from
        );
    }
    ensure!(!plan.key.is_empty(), "the step {} needs a `key`", policy.from);
    Ok(if is_tree {
        vec![tree::NODE.to_owned()]
    } else {
        plan.key.iter().filter(|name| !is_day(name)).cloned().collect()
    })
}

pub(super) fn check(view: &View, model: &Model, old: Option<&Model>, plans: &[Plan]) -> Result<()> {
    let stored = view.edition_starting(&table_name(model), None).ok();
    let old = old.and_then(|old| old.definition.records.as_ref()).filter(|_| stored.is_some());
    let Some(policy) = &model.definition.records else {
        ensure!(old.is_none(), "the model has records, so it keeps that part");
        return Ok(());
    };
    check_name(&policy.table)?;
    let key = key_of_step(model, policy, plans)?;
    match old {
        None => {
            ensure!(view.editions_of(&policy.table).is_err(), "there is a table {} already; name another", policy.table)
        }
        Some(old) => ensure!(
            old.table == policy.table && view.edition_starting(&old.table, None)?.shape.key == key,
            "the model has records, so their table and key stay; define another model"
        ),
    }
    Ok(())
}

struct Book<'a> {
    session: &'a Session,
    model: Model,
    policy: Policy,
    fields: Vec<Field>,
    rows: Vec<Vec<Value>>,
}

fn text(text: Option<&str>) -> Value {
    text.map_or(Value::Missing, |text| Value::Text(text.into()))
}

fn day(value: &Value) -> Option<Date> {
    if let Value::Date(day) = value { Some(*day) } else { None }
}

fn values(table: &Table) -> Vec<Vec<Value>> {
    (0..table.len()).map(|row| table.row(row).map(Cell::to_value).collect()).collect()
}

fn matching(session: &Session, table: &str, filter: Option<Expression>) -> Result<Table> {
    Queries::new(session.catalog.clone(), Vec::new())
        .all(&filter.into_iter().map(Stage::Filter).fold(Query::of(table), Query::then))
}

impl<'a> Book<'a> {
    fn open(session: &'a Session, name: &str) -> Result<Self> {
        let (view, model) = (session.view()?, Model::named(session.view()?, name)?);
        let policy =
            model.definition.records.clone().with_context(|| format!("{name} has no [records] in its definition"))?;
        let stored =
            view.edition_starting(&table_name(&model), None).ok().map(|own| view.export(own, &[])).transpose()?;
        let stored = stored.unwrap_or_else(|| Table::with_columns("", &OWN));
        Ok(Self { session, model, policy, rows: values(&stored), fields: stored.fields })
    }

    fn mark(&mut self, row: usize, state: &str) -> Result<()> {
        let row = &mut self.rows[row];
        (row[STATE], row[DECIDER]) = (text(Some(state)), text(self.session.user_name().as_deref()));
        // Two commits that start from one version conflict, so this orders the decisions.
        row[DECISION] = Value::Integer(self.session.view()?.version());
        Ok(())
    }

    /// For each key, the days that are left to each of its approved records.
    fn approved(&self, key: &[String]) -> Result<Table> {
        let columns: Vec<usize> = (0..STATE).chain(OWN.len()..self.fields.len()).collect();
        let mut table = Table::empty(
            columns.iter().map(|&at| self.fields[at].clone()).collect(),
            "the approved records".to_owned(),
        );
        let key = key.iter().map(|name| Ok(columns[table.position_of(name)?])).collect::<Result<Vec<_>>>()?;
        let mut rows: Vec<&Vec<Value>> = self.rows.iter().filter(|row| row[STATE] == text(Some("approved"))).collect();
        rows.sort_by_key(|row| {
            std::cmp::Reverse(if let Value::Integer(version) = row[DECISION] { version } else { 0 })
        });
        let (mut taken, mut pieces) = (HashMap::<Vec<u8>, Vec<(Date, Date)>>::new(), Vec::new());
        for (nth, row) in rows.iter().enumerate().map(|(nth, row)| (nth, *row)) {
            let own =
                (day(&row[FIRST_DAY]).context("a record has no first day")?, day(&row[LAST_DAY]).unwrap_or(Date::MAX));
            let (later, mut left) = (taken.entry(key_of(key.iter().map(|&at| row[at].cell()))).or_default(), vec![own]);
            for &(start, end) in later.iter() {
                let around = |(first, last): (Date, Date)| {
                    [
                        start.yesterday().ok().map(|day| (first, last.min(day))),
                        end.tomorrow().ok().map(|day| (first.max(day), last)),
                    ]
                };
                left = left.into_iter().flat_map(around).flatten().filter(|(first, last)| first <= last).collect();
            }
            later.push(own);
            pieces.extend(left.into_iter().map(|days| (days, nth)));
        }
        pieces.sort_unstable();
        for ((first, last), nth) in pieces {
            let days = [Cell::Date(first), if last == Date::MAX { Cell::Missing } else { Cell::Date(last) }];
            table.push_row(
                [rows[nth][0].cell()].into_iter().chain(days).chain(rows[nth][OWN.len()..].iter().map(Value::cell)),
            );
        }
        Ok(table)
    }

    /// Returns the version and the summary.
    fn commit(self, key: Vec<String>, done: &str, count: usize) -> Result<(i64, String)> {
        let (mut all, mut revision, owner) =
            (Table::empty(self.fields.clone(), "the records".to_owned()), Revision::default(), self.model.owner());
        self.rows.iter().for_each(|row| all.push_row(row.iter().map(Value::cell)));
        let [valid_from, valid_to] = [FIRST_DAY, LAST_DAY].map(|at| Some(OWN[at].0.to_owned()));
        let approved = NewTable::of_job(&owner, self.policy.table.clone(), self.approved(&key)?);
        revision.tables.push(NewTable { shape: Shape { key, valid_from, valid_to, ..Shape::default() }, ..approved });
        revision.tables.push(NewTable::of_job(&owner, table_name(&self.model), all));
        revision.put(&self.model)?;
        let summary = format!("{done} {} of the model {}", wording::count(count, "record"), self.model.name());
        Ok((self.session.view()?.commit(summary.clone(), &revision)?, summary))
    }

    /// Where each of the table's columns is in a record. A new one is empty in the older records.
    fn make_room(&mut self, table: &Table) -> Result<Vec<usize>> {
        let mut positions = Vec::new();
        for field in &table.fields {
            let known = self.fields.iter().position(|own| names::same(&own.name, &field.name));
            self.fields.extend(known.is_none().then(|| Field::optional(&field.name, field.kind)));
            let at = known.unwrap_or(self.fields.len() - 1);
            ensure!(
                self.fields[at].kind == field.kind,
                "in the records, {} is {}; rename it",
                field.name,
                self.fields[at].kind.described()
            );
            positions.push(at);
        }
        self.rows.iter_mut().for_each(|row| row.resize(self.fields.len(), Value::Missing));
        Ok(positions)
    }
}

/// Two records of one key and day that wait together could not be approved in any order of their own.
fn check_none_overlap(book: &Book<'_>, key: &[String]) -> Result<()> {
    let key: Vec<usize> =
        key.iter().filter_map(|name| book.fields.iter().position(|own| names::same(&own.name, name))).collect();
    let mut waiting = HashMap::<Vec<u8>, Vec<&Vec<Value>>>::new();
    for row in book.rows.iter().filter(|row| row[STATE] == text(Some("submitted"))) {
        let rivals = waiting.entry(key_of(key.iter().map(|&at| row[at].cell()))).or_default();
        let reaches = |one: &[Value], other: &[Value]| {
            day(&one[LAST_DAY]).is_none_or(|last| day(&other[FIRST_DAY]) <= Some(last))
        };
        if let Some(rival) = rivals.iter().find(|rival| reaches(rival, row) && reaches(row, rival)) {
            let key = wording::key(
                &key.iter().map(|&at| book.fields[at].clone()).collect::<Vec<_>>(),
                key.iter().map(|&at| row[at].cell()),
            );
            bail!(
                "record {} waits for {key} on some of the same days; have it decided, or withdraw it",
                rival[0].cell()
            );
        }
        rivals.push(row);
    }
    Ok(())
}

/// The days are for the rows that have none of their own. Returns the version and the summary.
pub fn submit(
    session: &Session,
    name: &str,
    days: [Option<Date>; 2],
    filter: Option<Expression>,
) -> Result<(i64, String)> {
    let (view, mut book) = (session.view()?, Book::open(session, name)?);
    book.model.last()?;
    ensure!(book.model.state() == "calculated", "{name} was changed after its last calculation; calculate it again");
    let (step, user, policy) = (book.model.table_name(&book.policy.from), session.user_name(), book.policy.clone());
    let is_free = view.editions_of(&policy.table).is_err()
        || book.model.editions(view).any(|own| names::same(&own.name, &policy.table));
    ensure!(is_free, "there is a table {} already; name another in [records]", policy.table);
    let can_decide = |Account(own): &Account| admits(&policy.approvers, own, [user.as_deref(), None]);
    ensure!(
        policy.approvers.is_empty() || view.records()?.iter().any(can_decide),
        "nobody could decide them, since they are for {}; a group is written group:NAME, and needs a member beside the submitter",
        policy.approvers.join(", ")
    );
    let key: Vec<String> =
        view.edition_starting(&step, None)?.shape.key.iter().filter(|name| !is_day(name)).cloned().collect();
    let (table, first) = (matching(session, &step, filter)?, book.rows.len());
    ensure!(!table.is_empty(), "{} has no such rows", policy.from);
    ensure!(first + table.len() <= MOST_RECORDS, "a model has 1,000,000 records at most");
    let positions = book.make_room(&table)?;
    for cells in values(&table) {
        let mut row = vec![Value::Missing; book.fields.len()];
        positions.iter().zip(cells).for_each(|(&at, value)| row[at] = value);
        let [from, to] = [day(&row[FIRST_DAY]).or(days[0]), day(&row[LAST_DAY]).or(days[1])];
        let from = from.context("the records need their first day; give it as valid-from")?;
        ensure!(to.is_none_or(|to| from <= to), "a record's last day is before its first, {from}");
        (row[0], row[FIRST_DAY], row[LAST_DAY]) =
            (Value::Integer(book.rows.len() as i64 + 1), Value::Date(from), to.map_or(Value::Missing, Value::Date));
        (row[STATE], row[SUBMITTER]) = (text(Some("submitted")), text(user.as_deref()));
        book.rows.push(row);
    }
    check_none_overlap(&book, &key)?;
    if policy.approvers.is_empty() {
        (first..book.rows.len()).try_for_each(|row| book.mark(row, "approved"))?;
    }
    book.commit(key, if policy.approvers.is_empty() { "submitted and approved" } else { "submitted" }, table.len())
}

/// For all records in the right state that pass the filter, or for none. Returns the version and the summary.
pub fn decide(session: &Session, name: &str, decision: Decision, filter: Option<Expression>) -> Result<(i64, String)> {
    let mut book = Book::open(session, name)?;
    let (before, after) = match decision {
        Decision::Approve => ("submitted", "approved"),
        Decision::Deny => ("submitted", "denied"),
        Decision::Withdraw => ("submitted", "withdrawn"),
        Decision::WithdrawApproved => ("approved", "withdrawn"),
    };
    let found = (!book.rows.is_empty()).then(|| matching(session, &table_name(&book.model), filter)).transpose()?;
    let is_due = |row: &Vec<Value>| row[STATE] == text(Some(before));
    let due: Vec<Vec<Value>> = found.iter().flat_map(values).filter(is_due).collect();
    ensure!(!due.is_empty(), "{name} has no such record that is {before}");
    let (user, approvers) = (session.user.as_ref(), book.policy.approvers.clone());
    for row in &due {
        let (number, submitter) = (row[0].cell().to_string(), row[SUBMITTER].cell().to_string());
        let is_submitter = |name: &str| names::same(name, &submitter);
        let (may, whom) = match decision {
            Decision::Approve | Decision::Deny => (
                admits(&approvers, user.context("say who decides, with --user")?, [Some(&submitter), None]),
                format!("{} to decide, and in a group not for its submitter", approvers.join(", ")),
            ),
            Decision::Withdraw => (
                user.is_none_or(|own| own.role == "admin" || is_submitter(&own.name)),
                "its submitter or an admin to withdraw".to_owned(),
            ),
            Decision::WithdrawApproved => (
                user.is_none_or(|own| {
                    own.role == "admin" || approvers.is_empty() || admits(&approvers, own, [None; 2])
                }),
                "an approver or an admin to withdraw".to_owned(),
            ),
        };
        ensure!(may, Refusal::Forbidden(format!("record {number} is for {whom}")));
        book.mark(number.parse::<usize>()? - 1, after)?;
    }
    let key = session.view()?.edition_starting(&book.policy.table, None)?.shape.key.clone();
    book.commit(key, if after == "withdrawn" { "withdrew" } else { after }, due.len())
}
