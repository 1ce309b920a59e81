//! `wit/queries.wit`. The database works on other threads, so that the deadline can cut a query short.

mod batching;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::thread;

use anyhow::{Context, ensure};
use pricewright_sandbox::{Fault, Imports};
use pricewright_values::Table;
use pricewright_values::query::{Query, Stage};

use self::batching::Keyed;
use super::wit::queries::Page;
use super::wit::types::Error;
use super::{Host, HostCall, batch, error};
use crate::{AlertLevel, Dependency, Limit, Read, ReadFrom, lock};

const QUERY_FUEL: u64 = 1000;
const STREAM_PAGE_ROWS: usize = 1000;
/// A guess at what the other items will ask can be wrong.
const MOST_GUESSES_PER_BATCH: u8 = 16;
const MOST_OPEN_STREAMS: usize = 8;
/// A run remembers answers up to this size, since many items ask the same.
const MOST_REMEMBERED_BYTES: usize = 32 << 20;

#[derive(Default)]
pub(crate) struct Remembered {
    answers: std::collections::HashMap<String, Arc<Table>>,
    /// The patterns of queries that could not be asked for a batch.
    single: std::collections::HashSet<String>,
    bytes: usize,
}

impl Remembered {
    fn make_room(&mut self, bytes: usize) {
        if self.bytes + bytes > MOST_REMEMBERED_BYTES {
            *self = Self::default();
        }
        self.bytes += bytes;
    }

    fn add(&mut self, name: String, table: Table) -> Arc<Table> {
        let cells = |column: &pricewright_values::Column| {
            200 + (0..table.len()).map(|row| column.cell_bytes(row)).sum::<usize>()
        };
        let (bytes, table) = (name.len() + 200 + table.columns.iter().map(cells).sum::<usize>(), Arc::new(table));
        if bytes <= MOST_REMEMBERED_BYTES {
            self.make_room(bytes);
            self.answers.insert(name, table.clone());
        }
        table
    }
}

pub(super) struct Stream {
    pages: Arc<Mutex<Receiver<anyhow::Result<Table>>>>,
    cancelled: Arc<AtomicBool>,
    first: Option<Table>,
}

impl Stream {
    /// None at its end.
    fn receive(&self, call: &mut HostCall<'_>) -> Result<Option<anyhow::Result<Table>>, Fault> {
        let pages = self.pages.clone();
        call.wait_for(move |_| lock(&pages).recv().ok())
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.cancelled.store(true, Relaxed);
    }
}

type Outcome<T> = Result<Result<T, Error>, Fault>;

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "find", |call, (query, most): (String, _)| Ok((find(call, query, most)?,)))?;
    imports.define(interface, "open", |call, (query,): (String,)| Ok((open(call, &query)?,)))?;
    imports.define(interface, "next", |call, (handle,): (u32,)| Ok((next(call, handle)?,)))?;
    imports.define(interface, "close", |call, (handle,): (u32,)| {
        let extras = call.state().calculation.as_mut().and_then(|calculation| calculation.extras.as_mut());
        extras.into_iter().for_each(|extras| extras.streams.retain(|(own, _)| *own != handle));
        Ok(())
    })?;
    imports.define(interface, "sql", |call, (query,): (String,)| {
        let (query, plan) = (accept(call, &query)?, call.state().calculation()?.plan.clone());
        let sql = call.wait_for(move |_| anyhow::Ok(plan.queries.statement(&query?)?.to_string()))?;
        Ok((sql.map_err(bad_query),))
    })
}

fn bad_query(cause: anyhow::Error) -> Error {
    error("bad-query", cause)
}

fn accept(call: &mut HostCall<'_>, json: &str) -> Result<anyhow::Result<Query>, Fault> {
    call.charge(QUERY_FUEL + json.len() as u64)?;
    call.state().element()?;
    let query = serde_json::from_str::<Query>(json).context("the query is not valid");
    query.iter().flat_map(Query::tables).for_each(|table| call.state().depend_on(|| Dependency::on_table(table)));
    Ok(query)
}

fn page(call: &mut HostCall<'_>, table: &Table, count: usize, has_more: bool) -> Outcome<Page> {
    let memory = call.state().limits.size(Limit::Memory);
    Ok(Ok(Page { rows: batch::hand_over(&table.columns, 0..count, memory)?.pay(call)?, count: count as u32, has_more }))
}

fn find(call: &mut HostCall<'_>, json: String, most: Option<u32>) -> Outcome<Page> {
    let (query, plan) = (accept(call, &json)?, call.state().calculation()?.plan.clone());
    let (limits, cap) = (&plan.limits, plan.limits.size(Limit::MaxFindRows));
    let wanted = most.map_or(limits.size(Limit::FindRows).min(cap), |most| most as usize);
    if wanted > cap {
        let message = format!(
            "`find` was asked for {wanted} rows; use a stream, or note that {}",
            limits.advice(Limit::MaxFindRows)
        );
        return Ok(Err(error("too-many-rows", message)));
    }
    let query = match query {
        Ok(query) => query.then(Stage::Take(wanted as u64 + 1)),
        Err(cause) => return Ok(Err(bad_query(cause))),
    };
    let watched = watched(call, &json, &query)?;
    let (source, keyed) = (query.from.clone(), Keyed::of(&query));
    let name = keyed.as_ref().map_or_else(|| format!("{wanted} {json}"), Keyed::name);
    let known = || lock(&plan.remembered).answers.get(&name).cloned();
    if let Some(keyed) = keyed.filter(|_| known().is_none()) {
        ask_for_batch(call, keyed)?;
    }
    let table = match known() {
        Some(table) => table,
        None => {
            let own_plan = plan.clone();
            match call.wait_for(move |cancelled| only_page(&own_plan.queries, &query, cancelled))? {
                Ok(table) => lock(&plan.remembered).add(name, table),
                Err(cause) => return Ok(Err(bad_query(cause))),
            }
        }
    };
    if table.len() > wanted && most.is_none() {
        let message = format!("a `find` on {source} was cut at {wanted} rows; say how many you want, or use a stream");
        call.state().alert_once(AlertLevel::Warning, message)?;
    }
    tell(call, watched, &table, table.len().min(wanted))?;
    page(call, &table, table.len().min(wanted), table.len() > wanted)
}

/// Has the run remember the answers for this item and the later ones of its batch, if it can.
fn ask_for_batch(call: &mut HostCall<'_>, keyed: Keyed) -> Result<(), Fault> {
    let calculation = call.state().calculation()?;
    let plan = calculation.plan.clone();
    if calculation.guessed_queries >= MOST_GUESSES_PER_BATCH || lock(&plan.remembered).single.contains(&keyed.pattern) {
        return Ok(());
    }
    let (fields, rest) = (&plan.logic.manifest.items.columns, calculation.item..calculation.items.end);
    let Some(each) = keyed.guess(fields, plan.items.columns(), rest) else { return Ok(()) };
    calculation.guessed_queries += 1;
    calculation.waited_for_others = true;
    call.wait_for(move |cancelled| {
        let (answers, mut remembered) = (keyed.ask(&each, &plan.queries, cancelled), lock(&plan.remembered));
        match answers {
            Ok(answers) => answers.into_iter().for_each(|(name, table)| _ = remembered.add(name, table)),
            Err(_) => {
                remembered.make_room(keyed.pattern.len());
                remembered.single.insert(keyed.pattern);
            }
        }
    })
}

/// The query and its tables, if a witness is to hear of them.
type Watched = Option<(String, Vec<String>)>;

fn watched(call: &mut HostCall<'_>, json: &str, query: &Query) -> Result<Watched, Fault> {
    let stages =
        || serde_json::from_str::<serde_json::Value>(json).map(|query| query["stages"].to_string()).unwrap_or_default();
    let is_watched = call.state().calculation()?.is_watched_closely();
    Ok(is_watched.then(|| (format!("{} by the query {}", query.from, stages()), query.tables().cloned().collect())))
}

fn tell(call: &mut HostCall<'_>, watched: Watched, rows: &Table, count: usize) -> Result<(), Fault> {
    let calculation = call.state().calculation()?;
    watched.into_iter().for_each(|(asked, tables)| {
        calculation.tell_read(|| Read::new(asked, ReadFrom::Query(tables), rows, 0..count))
    });
    Ok(())
}

fn only_page(
    queries: &pricewright_store::workspace::Queries,
    query: &Query,
    cancelled: &Arc<AtomicBool>,
) -> anyhow::Result<Table> {
    let mut only = None;
    queries.pages(query, usize::MAX, cancelled.clone(), |page| {
        ensure!(only.replace(page).is_none(), "its rows are too large for one answer; use a stream");
        Ok(true)
    })?;
    only.context("the query was cancelled")
}

fn open(call: &mut HostCall<'_>, json: &str) -> Outcome<u32> {
    let query = match accept(call, json)? {
        Ok(query) => query,
        Err(cause) => return Ok(Err(bad_query(cause))),
    };
    let watched = watched(call, json, &query)?;
    let calculation = call.state().calculation()?;
    let (plan, extras) = (calculation.plan.clone(), calculation.extras.get_or_insert_default());
    if extras.streams.len() >= MOST_OPEN_STREAMS {
        return Ok(Err(error(
            "bad-query",
            format!("an item may have {MOST_OPEN_STREAMS} streams open; finish or drop one"),
        )));
    }
    let ((sender, pages), cancelled) = (mpsc::sync_channel(0), Arc::<AtomicBool>::default());
    let mut stream = Stream { pages: Arc::new(Mutex::new(pages)), cancelled: cancelled.clone(), first: None };
    let produce = move || {
        let outcome = plan.queries.pages(&query, STREAM_PAGE_ROWS, cancelled, |page| Ok(sender.send(Ok(page)).is_ok()));
        drop(outcome.map_err(|cause| sender.send(Err(cause))));
    };
    thread::Builder::new().name("stream".into()).spawn(produce).map_err(|_| Fault::Busy)?;
    // Waiting for it keeps a logic from starting threads faster than they end.
    stream.first = match stream.receive(call)?.transpose() {
        Ok(first) => first,
        Err(cause) => return Ok(Err(bad_query(cause))),
    };
    let none = Table::with_columns("", &[]);
    let first = stream.first.as_ref().unwrap_or(&none);
    tell(call, watched, first, first.len())?;
    let handle = call.state().last_stream.wrapping_add(1);
    call.state().last_stream = handle;
    call.state().calculation()?.extras.get_or_insert_default().streams.push((handle, stream));
    Ok(Ok(handle))
}

fn take_stream(host: &mut Host, handle: u32) -> Result<Stream, Fault> {
    let streams = &mut host.calculation()?.extras.get_or_insert_default().streams;
    match streams.iter().position(|(own, _)| *own == handle) {
        Some(at) => Ok(streams.swap_remove(at).1),
        None => Err(host.breach(&format!("it used the stream with handle {handle}, which is not open"))),
    }
}

fn next(call: &mut HostCall<'_>, handle: u32) -> Outcome<Page> {
    let mut stream = take_stream(call.state(), handle)?;
    match stream.first.take().map_or_else(|| stream.receive(call), |first| Ok(Some(Ok(first))))? {
        Some(Ok(table)) => {
            call.state().calculation()?.extras.get_or_insert_default().streams.push((handle, stream));
            page(call, &table, table.len(), true)
        }
        Some(Err(cause)) => Ok(Err(bad_query(cause))),
        None => Ok(Ok(Page { rows: Vec::new(), count: 0, has_more: false })),
    }
}
