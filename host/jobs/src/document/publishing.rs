//! The table that a type's approved documents become: price records, conditions, rebate records or validated claims.

use anyhow::{Context, Result, anyhow, bail, ensure};
use pricewright_engine::Purpose;
use pricewright_store::workspace::{Edition, NewTable, Revision, View, check_name};
use pricewright_values::{Cell, Date, Field, Kind, Shape, Table, Value, functions, names, wording};

use super::definition::{DocumentType, Records, field_of, has};
use super::rows::{Progress, Row, distinct, table_of};
use super::schema::{DAYS, Schema};
use super::stage::Stage;
use super::{Document, DocumentKind, Figures, Line, State, Stored, Values, Work};
use crate::{Header, Observer, Session};

const MOST_RECORDS: usize = 1_000_000;

fn owner(definition: &DocumentType) -> String {
    format!("@document type/{}", definition.name)
}

pub(super) fn tables_of<'a>(view: &'a View, definition: &DocumentType) -> impl Iterator<Item = &'a Edition> {
    let owner = owner(definition);
    view.editions().iter().filter(move |edition| edition.job.as_ref().is_some_and(|own| names::same(own, &owner)))
}

/// Its columns, as the logics of the session's day give them.
fn fields(session: &Session, definition: &DocumentType, records: &Records) -> Result<Vec<Field>> {
    let (logics, is_rebate) = (definition.logics(session, session)?, definition.kind == DocumentKind::Rebate);
    let (schema, text) = (Schema::of(definition, &logics)?, |name: &str| Field::optional(name, Kind::Text));
    let of_record = logics.record.iter().flat_map(|own| own.1.manifest.shown_elements()).map(|(_, own)| field_of(own));
    let of_claim = definition.fields.iter().map(|own| text(&own.name));
    let known = [
        of_record.collect(),
        schema.shares,
        schema.line_results,
        schema.values,
        schema.header_results,
        of_claim.collect(),
    ];
    let known = distinct(known.iter().flatten().chain(&[text("folder"), text("label"), text("created_by")]));
    let mut fields = vec![text("document"), Field::optional("line", Kind::Integer)];
    fields.extend(
        is_rebate.then(|| text("period")).into_iter().chain(DAYS.map(|name| Field::optional(name, Kind::Date))),
    );
    for name in &records.columns {
        let all: Vec<&String> = known.iter().map(|field| &field.name).collect();
        let lacking = || {
            format!("[records]: the type has no value or result {}. {}", wording::quoted(name), names::hint(name, &all))
        };
        ensure!(!has(&fields, name), "[records]: they have the column {name} already");
        fields.push(known[*names::find(name, &all).first().with_context(lacking)?].clone());
    }
    fields.extend(["alerts", "error"].into_iter().filter(|_| is_rebate).map(text));
    Ok(fields)
}

/// A row for each line that has a day left, with its first and last.
fn dated_rows<'a>(document: &'a Document, lines: &'a [Line]) -> Result<Vec<(Row<'a>, Date, Option<Date>)>> {
    let (end, mut rows) = (document.superseded_from.map(Date::yesterday).transpose()?, Vec::new());
    let header = document.header_row(Progress::All);
    for line in lines.iter().filter(|line| !line.validation.is_some_and(|state| state.is_rejected())) {
        let mut row = document.line_row(line, Progress::All);
        let day = |name| match row.value(&Field::optional(name, Kind::Date)) {
            Ok(Value::Date(day)) => Ok(Some(day)),
            other => other.map(|_| None).with_context(|| format!("line {}", line.number)),
        };
        let (first, last) = (day(DAYS[0])?.unwrap_or(document.date), day(DAYS[1])?.or(document.valid_to));
        let is_inside = document.date <= first
            && first <= last.unwrap_or(first)
            && document.valid_to.is_none_or(|end| last <= Some(end));
        ensure!(is_inside, "line {}: its days must be in order, and within those of the document", line.number);
        let last = last.into_iter().chain(end).min();
        if last.is_none_or(|last| first <= last) {
            row.facts.0.retain(|(name, _)| !["alerts", "error"].contains(&name.as_str()));
            for name in ["document", "label", "created_by"] {
                row.facts.set(name, header.get(name).unwrap_or_default());
            }
            row.layers.extend([&document.after.results, &document.before.results]);
            rows.push((row, first, last));
        }
    }
    Ok(rows)
}

fn with_days<'a>(mut row: Row<'a>, first: Date, last: Option<Date>) -> Row<'a> {
    row.facts.set(DAYS[0], &first.to_string());
    row.facts.set(DAYS[1], &last.map(|day| day.to_string()).unwrap_or_default());
    row
}

/// A row for each line and period. The first and the last period are cut to the line's days.
pub(super) fn period_rows<'a>(
    session: &Session,
    unit: &str,
    document: &'a Document,
    lines: &'a [Line],
) -> Result<Vec<Row<'a>>> {
    let (text, mut all) = (|text: &str| Value::Text(text.into()), Vec::new());
    for (row, first, last) in dated_rows(document, lines)? {
        let last = last.context("a rebate agreement needs its last day; give it valid_to")?;
        let weeks = text(session.settings.get("weeks").unwrap_or("sunday"));
        for period in
            functions::apply("periods", &[weeks, Value::Date(first), Value::Date(last), text(unit)])?.chunks(4)
        {
            let [name, _, Value::Date(start), Value::Date(end)] = period else { bail!("a period has no days") };
            let mut row = with_days(row.clone(), first.max(*start), Some(last.min(*end)));
            row.facts.set("period", &name.cell().to_string());
            all.push(row);
        }
        ensure!(all.len() <= MOST_RECORDS, "it would have more than 1,000,000 records; take a longer period");
    }
    Ok(all)
}

fn records_of(
    session: &Session,
    definition: &DocumentType,
    (document, lines): (&Document, &[Line]),
    fields: &[Field],
    observe: Observer<'_>,
) -> Result<Table> {
    let (of_record, schema) =
        (definition.logics(&session.on(document.date, false)?, session)?.record, &document.schema);
    let is_there = |name: &str| {
        schema.is_result(name)
            || has(&schema.values, name)
            || ["folder", "label", "created_by"]
                .into_iter()
                .chain(definition.fields.iter().map(|own| &*own.name))
                .any(|own| names::same(own, name))
            || of_record
                .iter()
                .flat_map(|own| own.1.manifest.shown_elements())
                .any(|(_, own)| names::same(&own.name, name))
    };
    if let Some(name) = definition.records.iter().flat_map(|own| &own.columns).find(|name| !is_there(name)) {
        bail!("{} has no {name} for its records; keep that name in its logics, or define another type", document.name);
    }
    let rows = match definition.records.as_ref().and_then(|own| own.logic.as_ref().zip(own.period.as_ref())) {
        None => {
            dated_rows(document, lines)?.into_iter().map(|(row, first, last)| with_days(row, first, last)).collect()
        }
        Some((logic, unit)) => {
            let session = session.on(document.date, false)?;
            let mut rows = period_rows(&session, unit, document, lines)?;
            let mut stage = Stage::new(&session, &session.deployed(logic)?, Purpose::RebateRecord, document, lines);
            let ran = stage.run(&rows.iter().collect::<Vec<_>>(), &mut Header::default(), observe)?;
            for (row, Figures { results, alerts, error, .. }) in rows.iter_mut().zip(ran.figures) {
                let mut joined = String::new();
                crate::sheet::join_messages(alerts.iter().map(|(level, text)| (*level, text.as_str())), &mut joined);
                let verdicts =
                    [("alerts", Cell::Text(&joined)), ("error", Cell::Text(error.as_deref().unwrap_or_default()))];
                row.facts.0.extend(Values::of_cells(verdicts).0.into_iter().chain(results.0));
                // A record that has no result must not show its line's of that name.
                let lacking = stage.kept.iter().filter(|(_, name)| row.facts.get(name).is_none());
                row.facts.0.extend(lacking.map(|(_, name)| (name.clone(), String::new())).collect::<Vec<_>>());
            }
            rows
        }
    };
    let (table, faults) = table_of("the records", fields.to_vec(), &rows);
    let advice = || format!("{} does not fit the columns of its records; define its type again", document.name);
    faults.into_iter().flatten().next().map_or(Ok(table), |fault| Err(fault.context(advice())))
}

fn new_table(definition: &DocumentType, records: &Records, rows: Table) -> NewTable {
    let [valid_from, valid_to] = DAYS.map(|name| Some(name.to_owned()));
    let shape = Shape { key: vec!["document".to_owned(), "line".to_owned()], valid_from, valid_to, ..Shape::default() };
    NewTable { shape, ..NewTable::of_job(&owner(definition), records.table.clone(), rows) }
}

fn append(table: &mut Table, more: &Table) {
    (0..more.len()).for_each(|row| table.push_row(more.row(row)));
}

pub(super) fn rebuild(
    session: &Session,
    definition: &DocumentType,
    documents: &[Document],
    revision: &mut Revision,
) -> Result<()> {
    let (view, wanted) = (session.view()?, definition.records.as_ref());
    Schema::of(definition, &definition.logics(session, session)?)?;
    let is_kept = |edition: &Edition| wanted.is_some_and(|records| names::same(&records.table, &edition.name));
    revision.dropped.extend(tables_of(view, definition).filter(|own| !is_kept(own)).cloned());
    let Some(records) = wanted else { return Ok(()) };
    check_name(&records.table)?;
    let is_free = view.editions_of(&records.table).is_err() || tables_of(view, definition).any(is_kept);
    ensure!(is_free, "[records]: there is a table {} already; name another", records.table);
    let periods = |own: &Records| (own.logic.clone(), own.period.clone());
    let old = view.record::<DocumentType>(&definition.name)?.and_then(|own| own.records);
    let has_other_periods = old.is_some_and(|old| periods(&old) != periods(records));
    let units = ["day", "week", "month", "quarter", "year"];
    ensure!(
        records.period.as_deref().is_none_or(|unit| units.contains(&unit)),
        "[records]: a period is one of {}",
        units.join(", ")
    );
    let mut table = Table::empty(fields(session, definition, records)?, "the records".to_owned());
    if tables_of(view, definition).any(|own| is_kept(own) && own.fields() == table.fields) && !has_other_periods {
        return Ok(());
    }
    for document in documents.iter().filter(|own| matches!(own.state, State::Approved | State::Superseded)) {
        let own = records_of(session, definition, (document, &document.lines(view)?), &table.fields, &mut |_, _| {})?;
        failures(&own)
            .first()
            .map_or(Ok(()), |failure| Err(anyhow!("the record of {} fails for {failure}", document.name)))?;
        append(&mut table, &own);
    }
    revision.tables.push(new_table(definition, records, table));
    Ok(())
}

/// As in "line 2, 2026-Q1: ...".
fn failures(records: &Table) -> Vec<String> {
    let errors = records.position_of("error").map(|at| records.columns[at].iter().enumerate());
    let failed = errors.into_iter().flatten().filter(|(_, error)| !error.is_missing());
    failed
        .map(|(row, error)| format!("line {}, {}: {error}", records.columns[1].get(row), records.columns[2].get(row)))
        .collect()
}

impl Work<'_> {
    /// Once it is frozen, nobody could mend them.
    pub(super) fn check_records(&self) -> Result<()> {
        let Some(records) = &self.definition.records else { return Ok(()) };
        let fields = self.session.view()?.edition_starting(&records.table, None)?.fields();
        let own = records_of(self.session, &self.definition, (&self.document, &self.lines), &fields, &mut |_, _| {})?;
        failures(&own).first().map_or(Ok(()), |failure| bail!("its record fails for {failure}"))
    }

    /// Renews its records, and those of the `others`.
    pub(super) fn publish(&mut self, others: &[Document], observe: Observer<'_>) -> Result<()> {
        let (Some(records), view) = (&self.definition.records, self.session.view()?) else { return Ok(()) };
        let stored = view.export(view.edition_starting(&records.table, None)?, &[])?;
        let stays = |&row: &usize| {
            others.iter().chain([&self.document]).all(|own| stored.columns[0].get(row) != Cell::Text(&own.name))
        };
        let (mut table, mut failed) = (stored.gather(&(0..stored.len()).filter(stays).collect::<Vec<_>>()), Vec::new());
        for document in others.iter().rev().chain([&self.document]) {
            let lines = if std::ptr::eq(document, &self.document) { &self.lines } else { &document.lines(view)? };
            let own = records_of(self.session, &self.definition, (document, lines), &stored.fields, observe)?;
            failed.extend(
                failures(&own)
                    .into_iter()
                    .map(|failure| format!("the record of {} fails for {failure}", document.name)),
            );
            append(&mut table, &own);
        }
        self.revision.tables.push(new_table(&self.definition, records, table));
        self.notes.extend(failed.iter().take(10).cloned());
        self.has_failed_records = !failed.is_empty();
        Ok(())
    }

    /// Calculates a rebate agreement's records again, from the present transactions.
    pub fn accrue(mut self, observe: Observer<'_>) -> Result<Stored> {
        ensure!(self.document.kind == DocumentKind::Rebate, "{} is no rebate agreement", self.document.name);
        self.document.check_is(&[State::Approved, State::Superseded], "accrue")?;
        let mut earlier = self.earlier_revisions()?;
        earlier.retain(|own| own.state == State::Superseded);
        self.publish(&earlier, observe)?;
        self.note("accrued", None, None);
        self.commit()
    }
}
