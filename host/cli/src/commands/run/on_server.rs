//! `pricewright run --server`: queues a run, follows it, and fetches its results.

use std::io::Write;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::Manifest;
use pricewright_files::{Format, write_table};
use pricewright_jobs::Selection;
use pricewright_values::{Value as Cell, as_typed, wording};
use serde_json::{Map, Value, json};

use crate::commands::Outcome;
use crate::destination::OutputOptions;
use crate::opening::{LogicFlags, as_paths, files_in};
use crate::remote::{Remote, texts};
use crate::{answers, console};

fn wait_for(server: &Remote, id: &str) -> Result<Value> {
    let progress = console::progress(0);
    for pause in (0..).map(|nth: u64| Duration::from_millis((20 + 20 * nth).min(1000))) {
        let run = server
            .json("GET", &["runs", id], &[], &[])
            .with_context(|| format!("run {id} goes on, but cannot be followed"))?;
        match run["state"].as_str() {
            Some("queued" | "running") => std::thread::sleep(pause),
            Some("done") => return Ok(run),
            _ => bail!("{}", run["report"]["error"].as_str().unwrap_or("the run was cancelled")),
        }
        progress.set_length(run["progress"][1].as_u64().unwrap_or(0));
        progress.set_position(run["progress"][0].as_u64().unwrap_or(0));
    }
    bail!("the run does not end")
}

pub fn run(
    server: &Remote,
    flags: &LogicFlags,
    selection: Selection,
    write: bool,
    output: &OutputOptions,
) -> Result<Outcome> {
    let (name, date) = (flags.logic.to_string_lossy(), flags.data.date);
    ensure!(!name.contains('/') && name != ".", "a server runs deployed logics; give the name of one");
    let described =
        server.json("GET", &["logics", &name], &Vec::from_iter(date.map(|day| ("date", day.to_string()))), &[])?;
    let manifest: Manifest =
        serde_json::from_str(&described["manifest"].to_string()).context("the server is newer; upgrade Pricewright")?;
    let inputs = answers::with_files(&manifest, &flags.set, &flags.data.spelling.resolve()?)?;
    let (mut destination, format) = output.open(&as_paths(&files_in(&flags.set)))?;
    let order = json!({ "logic": name, "inputs": Value::from_iter(inputs), "date": date, "where": selection.filter, "second_key": selection.second_key, "write": write });
    let id = server.json("POST", &["runs"], &[], order.to_string().as_bytes())?["run"].to_string();
    let run = wait_for(server, &id)?;

    let fetch = |format: &str| server.call("GET", &["runs", &id, "file"], &[("format", format.to_owned())], &[]);
    if let Some(name) =
        ["csv", "tsv", "json", "jsonl", "xlsx"].into_iter().find(|name| Format::named(name) == Ok(format))
    {
        destination.write_all(&fetch(name)?)?;
    } else {
        let rows: Vec<Map<String, Value>> = serde_json::from_slice(&fetch("json")?)?;
        let values =
            rows.iter().map(|row| row.values().map(Cell::from_json).collect()).collect::<Result<Vec<Vec<Cell>>>>()?;
        destination = write_table(
            destination,
            format,
            rows.iter().take(1).flat_map(Map::keys),
            values.iter().map(|row| row.iter().map(Cell::cell)),
        )?;
    }
    destination.commit()?;

    let (report, count) = (&run["report"], |json: &Value| json.as_u64().unwrap_or(0) as usize);
    texts(&report["log"]).for_each(|line| console::say(format_args!("log: {line}")));
    console::notes(texts(&report["notes"]));
    report["header"]
        .as_object()
        .into_iter()
        .flatten()
        .for_each(|(name, value)| console::say(format_args!("{name}: {}", as_typed(value))));
    ensure!(
        !report.is_null(),
        "the results are whole, but the server restarted before it counted their failures; see the column `error`"
    );
    let alerts = report["alerts"].as_object().into_iter().flatten().map(|(_, own)| count(own)).sum();
    let counts = [(count(&report["items"]), "item"), (alerts, "alert"), (count(&report["failures"]), "failure")]
        .map(|(count, what)| wording::count(count, what));
    console::say(format_args!(
        "Run {id} of {} for {}: {}",
        as_typed(&report["title"]),
        as_typed(&report["date"]),
        counts.join(", ")
    ));
    Ok(Outcome::of(count(&report["failures"]) == 0))
}
