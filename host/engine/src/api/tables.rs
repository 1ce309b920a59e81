//! `wit/tables.wit`: answers a read, and where it can, the same read for the rest of the batch.

mod complaints;
mod fetching;
mod probes;
mod roll_up;

use std::sync::Arc;

use pricewright_sandbox::{Fault, Imports};
use pricewright_store::{Snapshot, Source};
use pricewright_values::{Field, Kind, Layout, Value, key_of, names};

use self::fetching::Fetched;
use self::probes::{Pattern, Search};
use super::batch::{self, Unpaid};
use super::wit::tables::{Answer, Error, Expect, ForBatch, Span};
use super::{Calculation, Host, HostCall, types, wit};
use crate::run::Plan;
use crate::{Dependency, Limit, Read, ReadFrom};

/// A guess at the pattern can be wrong, and a table can be read in several ways. Beyond this, reads are single.
const MOST_PATTERNS_PER_BATCH: u8 = 4;
/// The SDK soon remembers every answer of a table this small, which beats fetching it for each batch.
const ROWS_OF_SMALL_TABLE: usize = 1000;
/// A batch that asks a small table more often than this has keys that are not in it, or that never repeat.
const MOST_SINGLE_READS_PER_BATCH: usize = 8;
/// An answer stops taking other items' rows at this size.
const MOST_BYTES_FOR_BATCH: usize = 1 << 20;
/// Fuel for the host's search, for each probe.
const PROBE_FUEL: u64 = 50;

/// One table of the manifest, ready for every run.
pub(crate) struct TablePlan {
    layout: Layout,
    probe_kinds: Vec<Kind>,
    /// For each key column, the items' column of the same name.
    namesakes: Vec<Option<usize>>,
}

impl TablePlan {
    pub fn new(layout: &Layout, items: &Layout) -> Self {
        let namesake = |key: &Field| items.columns.iter().position(|column| names::same(&column.name, &key.name));
        Self {
            layout: layout.clone(),
            probe_kinds: layout.probe_kinds(),
            namesakes: layout.key.iter().map(namesake).collect(),
        }
    }
}

/// What one batch has read from one table.
#[derive(Default)]
pub(super) struct Reads {
    patterns: u8,
    calls: usize,
    fetched: Vec<Fetched>,
}

type UnpaidAnswer = (Unpaid, Span, Option<ForBatch>);

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "roll-up", |call, (table, probe, columns): (u32, _, _)| {
        Ok((roll_up::roll_up(call, table as usize, probe, columns)?,))
    })?;
    imports.define(interface, "lookup", |call, (table, probe, expect): (u32, _, _)| {
        Ok((lookup(call, table as usize, probe, expect)?,))
    })
}

fn lookup(
    call: &mut HostCall<'_>,
    table: usize,
    probe: Vec<wit::types::Value>,
    expect: Expect,
) -> Result<Result<Answer, Error>, Fault> {
    let probe = accept_probe(call.state(), table, probe)?;
    note_read(call.state(), table, &probe)?;
    let calculation = call.state().calculation()?;
    calculation.reads[table].calls += 1;
    let may_guess = is_worth_guessing(calculation, table);
    let (fetched, pattern) = match fetch(call, table, &probe, may_guess)? {
        Ok(fetched) => fetched,
        Err(complaint) => return Ok(Err(complaint)),
    };
    let calculation = call.state().calculation()?;
    let snapshot = snapshot_of(calculation, table, fetched.as_ref())?;
    watch(calculation, table, snapshot, &probe);
    let (rows, found, for_batch) = match answer(calculation, table, snapshot, &probe, expect, pattern.as_ref())? {
        Ok(answer) => answer,
        Err(complaint) => return call.charge(PROBE_FUEL).map(|()| Err(complaint)),
    };
    calculation.reads[table].patterns += u8::from(for_batch.is_some());
    call.charge(PROBE_FUEL * for_batch.as_ref().map_or(1, |others| others.spans.len() as u64))?;
    Ok(Ok(Answer { rows: rows.pay(call)?, found, for_batch }))
}

/// A read for the host's own use, which needs no copy of the rows. `for_batch` is whether a table that is too large to
/// hold should be fetched for the later items too.
#[inline]
pub(super) fn read_in_place<T>(
    call: &mut HostCall<'_>,
    table: usize,
    probe: &[Value],
    expect: Expect,
    for_batch: bool,
    take: impl FnOnce(&Arc<Snapshot>, &[usize]) -> T,
) -> Result<Result<T, Error>, Fault> {
    call.charge(PROBE_FUEL)?;
    note_read(call.state(), table, probe)?;
    let calculation = call.state().calculation()?;
    let mut fetched = fetching::earlier(calculation, table, probe);
    if fetched.is_none() && matches!(calculation.plan.sources[table], Source::Fetched(_)) {
        let may_guess = for_batch && is_worth_guessing(calculation, table);
        let pattern;
        (fetched, pattern) = match fetch(call, table, probe, may_guess)? {
            Ok(fetched) => fetched,
            Err(complaint) => return Ok(Err(complaint)),
        };
        call.state().calculation()?.reads[table].patterns += u8::from(pattern.is_some());
    }
    let calculation = call.state().calculation()?;
    let snapshot = snapshot_of(calculation, table, fetched.as_ref())?;
    watch(calculation, table, snapshot, probe);
    Ok(read_from(&calculation.plan, table, snapshot, probe, expect, take))
}

#[inline]
pub(super) fn read_from<T>(
    plan: &Plan,
    table: usize,
    snapshot: &Arc<Snapshot>,
    probe: &[Value],
    expect: Expect,
    take: impl FnOnce(&Arc<Snapshot>, &[usize]) -> T,
) -> Result<T, Error> {
    let layout = &plan.logic.tables[table].layout;
    let mut search = Search::new(layout, snapshot);
    let rows = search.find(|part| probe[part].cell());
    complaints::about(rows, expect, layout, snapshot, probe, &plan.limits).map_or_else(|| Ok(take(snapshot, rows)), Err)
}

#[inline]
fn watch(calculation: &Calculation, table: usize, snapshot: &Snapshot, probe: &[Value]) {
    calculation.tell_read(|| {
        let layout = &calculation.plan.logic.tables[table].layout;
        let (asked, key) =
            (format!("{}{}", layout.table, complaints::describe(layout, probe)), probe[..layout.key.len()].to_vec());
        Read::new(
            asked,
            ReadFrom::Key(table, key),
            snapshot.rows(),
            Search::new(layout, snapshot).find(|part| probe[part].cell()).iter().copied(),
        )
    });
}

type Fetching = (Option<Arc<Snapshot>>, Option<Pattern>);

/// The rows of a table that is too large to hold, and the pattern by which the later items will probably read.
fn fetch(
    call: &mut HostCall<'_>,
    table: usize,
    probe: &[Value],
    may_guess: bool,
) -> Result<Result<Fetching, Error>, Fault> {
    let calculation = call.state().calculation()?;
    let mut pattern = may_guess.then(|| Pattern::guess(&calculation.plan, table, probe, calculation.item)).flatten();
    let mut fetched = fetching::rows_for(call, table, probe, pattern.as_ref())?;
    if fetched.is_err() && pattern.take().is_some() {
        // The fault may lie in another item's rows, so the rest of the batch fetches singly.
        call.state().calculation()?.reads[table].patterns = MOST_PATTERNS_PER_BATCH;
        fetched = fetching::rows_for(call, table, probe, None)?;
    }
    Ok(fetched.map(|fetched| (fetched, pattern)).map_err(|error| complaints::unavailable(&error)))
}

#[inline]
fn snapshot_of<'a>(
    calculation: &'a Calculation,
    table: usize,
    fetched: Option<&'a Arc<Snapshot>>,
) -> Result<&'a Arc<Snapshot>, Fault> {
    match (&calculation.plan.sources[table], fetched) {
        (Source::Whole(snapshot), _) | (_, Some(snapshot)) => Ok(snapshot),
        (Source::Fetched(_), None) => Err(Fault::Crash("the host did not fetch a table".into())),
    }
}

fn note_read(host: &mut Host, table: usize, probe: &[Value]) -> Result<(), Fault> {
    let plan = &host.calculation()?.plan;
    if plan.context.tracks_reads {
        let layout = &plan.logic.tables[table].layout;
        let dependency = Dependency::on_key(&layout.table, &key_of(probe[..layout.key.len()].iter().map(Value::cell)));
        host.depend_on(|| dependency);
    }
    Ok(())
}

fn is_worth_guessing(calculation: &Calculation, table: usize) -> bool {
    let (reads, source) = (&calculation.reads[table], &calculation.plan.sources[table]);
    let is_small = matches!(source, Source::Whole(snapshot) if snapshot.rows().len() <= ROWS_OF_SMALL_TABLE);
    let is_remembered = is_small && calculation.plan.logic.tables[table].layout.lower.is_none();
    reads.patterns < MOST_PATTERNS_PER_BATCH
        && !calculation.is_watched_closely()
        && calculation.item + 1 < calculation.items.end
        && (!is_remembered || reads.calls > MOST_SINGLE_READS_PER_BATCH)
}

fn accept_probe(host: &mut Host, table: usize, probe: Vec<wit::types::Value>) -> Result<Vec<Value>, Fault> {
    let probe = types::accept_all(host, probe)?;
    let Some(TablePlan { layout, probe_kinds, .. }) = host.calculation()?.plan.logic.tables.get(table) else {
        return Err(host.breach(&format!("it read the table with handle {table}, which its manifest does not have")));
    };
    let amount = layout.lower.as_ref().map(|_| layout.key.len());
    let fits = |(at, (part, &kind)): (usize, (&Value, &Kind))| {
        part.cell().kind().map_or(Some(at) != amount, |given| given == kind)
    };
    if probe.len() == probe_kinds.len() && probe.iter().zip(probe_kinds).enumerate().all(fits) {
        return Ok(probe);
    }
    let wanted: Vec<String> = probe_kinds.iter().map(Kind::to_string).collect();
    let message = format!("its probe for {} is not of the kinds ({})", layout.table, wanted.join(", "));
    Err(host.breach(&message))
}

fn answer(
    calculation: &Calculation,
    table: usize,
    snapshot: &Snapshot,
    probe: &[Value],
    expect: Expect,
    pattern: Option<&Pattern>,
) -> Result<Result<UnpaidAnswer, Error>, Fault> {
    let plan = &calculation.plan;
    let layout = &plan.logic.tables[table].layout;
    let mut search = Search::new(layout, snapshot);
    let mut rows = search.find(|part| probe[part].cell()).to_vec();
    if let Some(complaint) = complaints::about(&rows, expect, layout, snapshot, probe, &plan.limits) {
        return Ok(Err(complaint));
    }
    let found = Span { start: 0, count: rows.len() as u32 };

    let table_rows = snapshot.rows();
    let for_batch = pattern.map(|pattern| {
        let mut spans = vec![None; calculation.item - calculation.items.start];
        spans.push(Some(found));
        let mut bytes = 0;
        search
            .prefetch(calculation.item + 1..calculation.items.end, |item, part| pattern.part(plan, probe, part, item));
        for item in calculation.item + 1..calculation.items.end {
            if bytes > MOST_BYTES_FOR_BATCH || pattern.lacks_amount(plan, layout, item) {
                spans.push(None);
                continue;
            }
            let matching = search.find(|part| pattern.part(plan, probe, part, item));
            let row_bytes =
                |&row: &usize| table_rows.columns.iter().map(|column| column.cell_bytes(row)).sum::<usize>() + 8;
            bytes += matching.iter().map(row_bytes).sum::<usize>();
            // Whatever would be an error is left for the item itself to run into.
            let is_fine = bytes <= MOST_BYTES_FOR_BATCH
                && matching.len() <= plan.limits.size(Limit::LookupRows)
                && matching.iter().all(|&row| table_rows.empty_required(row).is_none());
            spans.push(is_fine.then_some(Span { start: rows.len() as u32, count: matching.len() as u32 }));
            if is_fine {
                rows.extend_from_slice(matching);
            }
        }
        ForBatch { sources: pattern.sources(), spans }
    });
    let rows = batch::hand_over(&table_rows.columns, rows.iter().copied(), plan.limits.size(Limit::Memory))?;
    Ok(Ok((rows, found, for_batch)))
}
