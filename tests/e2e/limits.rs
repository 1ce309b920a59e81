//! Each limit from both sides: what stays within it gets its price, and what breaks it fails alone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};
use std::thread;

use pricewright_store::{Catalog, Fetch, Folders, Snapshot, Source};
use pricewright_values::{Field, Layout, Table, Value};

use crate::support::in_process::*;
use crate::support::*;

const LOGIC: &str = "tests/guests/misbehave";

fn products(count: usize) -> Folder {
    Folder::new()
        .with("Product.csv", format!("sku,weight\n{}", (0..count).map(|n| format!("P{n},1.5\n")).collect::<String>()))
}

/// The row of the second of three products, which misbehaves. The others must not notice.
fn middle(how: &str, size: usize, limits: &str) -> Row {
    let ran = run(LOGIC, products(3).path(), &format!("--set sku=P1 --set how={how} --set size={size} {limits}"));
    let mut rows = ran.rows();
    assert_eq!(rows.len(), 3, "{}", ran.stderr);
    let row = rows.remove(1);
    assert!(rows.iter().all(|other| other["price"] == "3.0" && other["error"].is_empty()), "{rows:?}");
    assert_eq!(row["before"], "1.5", "an earlier result stays");
    assert_eq!(row["price"].is_empty(), !row["error"].is_empty());
    ran.exits(i32::from(!row["error"].is_empty()));
    row
}

#[track_caller]
fn holds_between(how: &str, within: usize, beyond: usize, limits: &str, message: &[&str]) {
    assert_eq!(middle(how, within, limits)["error"], "");
    assert_has(&middle(how, beyond, limits)["error"], message);
}

#[test]
fn among_the_benchmarks_products_exactly_the_misbehaving_one_fails() {
    let misbehave =
        |how: &str| run(LOGIC, &format!("{}/data", workload()), &format!("--set sku=SKU-0054321 --set how={how}"));
    let failures = |ran: &Ran| {
        assert_eq!(ran.stdout.lines().count(), 100_001);
        ran.stdout.lines().skip(1).filter(|line| !line.ends_with(",,")).map(String::from).collect::<Vec<_>>()
    };
    for (how, cause) in
        [("loop", "out of fuel"), ("allocate", "out of memory"), ("recurse", "stack overflow"), ("panic", "panic")]
    {
        let [line] = &failures(&misbehave(how).exits(1))[..] else { panic!("{how} must fail one item") };
        assert_has(line, &["SKU-0054321,", &format!("deed: {cause}")]);
    }
    let flood = misbehave("flood").exits(0).says(&["log: sku SKU-0054321: xxx", "the log was cut by 99,984,128 bytes"]);
    assert!(failures(&flood).is_empty() && flood.stderr.len() < 20_000);
}

#[test]
fn fuel() {
    let message = ["deed: out of fuel: its fuel is 1,000,000", "set a higher `fuel` on the element"];
    holds_between("count", 10_000, 1_000_000, "--limit fuel=1000000", &message);
}

#[test]
fn whether_fuel_suffices_does_not_depend_on_the_place_in_a_batch() {
    let (logic, data) = (load(LOGIC), products(12));
    let fails = |sku: &str, size: usize, batch_size: usize| {
        let mut options =
            options(&[("sku", sku), ("how", "count"), ("size", &size.to_string())], &[("fuel", "100000")]);
        options.batch_size = batch_size;
        execute(&logic, &tables(&data), options).unwrap().1.failures
    };
    let sizes: Vec<usize> = (0..100_000).collect();
    let first_too_large = sizes.partition_point(|&size| fails("P0", size, 1) == 0);
    assert!((1000..99_999).contains(&first_too_large));
    for sku in ["P0", "P1", "P4", "P9"] {
        for batch_size in [1, 5, 200] {
            assert_eq!([first_too_large - 1, first_too_large].map(|size| fails(sku, size, batch_size)), [0, 1]);
        }
    }
}

#[test]
fn equal_input_burns_equal_fuel() {
    let (logic, data) = (load(LOGIC), products(500));
    let fuel = |size| {
        execute(&logic, &tables(&data), options(&[("sku", "*"), ("how", "count"), ("size", size)], &[])).unwrap().1.fuel
    };
    assert_eq!(fuel("100"), fuel("100"));
    assert!(fuel("100") < fuel("101"));
}

#[test]
fn a_short_timeout_fires_after_a_long_one_every_time_and_spares_a_neighbour() {
    // Were the 900 s of the element before still in force, this test would take that long.
    let hanging =
        thread::spawn(|| execute(&load(LOGIC), &tables(&products(3)), options(&[("sku", "*"), ("how", "hang")], &[])));
    let busy = options(&[("sku", "*"), ("how", "count"), ("size", "20000000")], &[("timeout", "900s")]);
    assert_eq!(execute(&load(LOGIC), &tables(&products(20)), busy).unwrap().1.failures, 0);
    let (items, _) = hanging.join().unwrap().unwrap();
    assert_eq!(items.len(), 3);
    items.iter().for_each(|item| assert_has(&item.error, &["hasty: timeout: its timeout is 200ms", "up to 900s"]));
}

#[test]
fn an_element_cannot_ask_for_more_than_the_tenants_caps() {
    let with = |limits: &str| run(LOGIC, products(1).path(), &format!("--set sku=none --set how=loop {limits}"));
    with("--limit max-timeout=900s --limit max-fuel=1000000000000").exits(0);
    with("--limit max-timeout=899s").refuses(&["`before` asks for a timeout of 900s", "`max-timeout` is 899s"]);
    with("--limit max-fuel=999999999999").refuses(&["`hasty` asks for a fuel of", "--limit max-fuel="]);
}

#[test]
fn memory() {
    let message = ["deed: out of memory: the limit `memory` is 16MiB; raise it with --limit memory=32MiB"];
    holds_between("hold", 14 << 20, 16 << 20, "--limit memory=16MiB", &message);
}

#[test]
fn no_item_fails_for_the_memory_that_others_leaked() {
    run(LOGIC, products(30).path(), "--set sku=* --set how=leak --set size=4000000 --limit memory=16MiB").exits(0);
}

#[test]
fn stack() {
    holds_between("nest", 1000, 1_000_000, "", &["deed: stack overflow: the stack is 512KiB"]);
    assert_has(&middle("large-frames", 0, "")["error"], &["deed: stack overflow"]);
}

#[test]
fn values_results_and_calls() {
    holds_between("text", 1 << 20, (1 << 20) + 1, "", &["deed: a value is too large", "`value-size` is 1MiB"]);
    holds_between("text", 1000, 1001, "--limit item-results=1000B", &["deed: the item's results are too large"]);
    holds_between(
        "text",
        60_000,
        70_000,
        "--limit call-size=64KiB",
        &["deed: too much data in one call", "`call-size`"],
    );

    let all = |limit: &str| {
        run(
            LOGIC,
            products(50).path(),
            &format!("--set sku=* --set how=text --set size=100000 --limit run-results={limit}"),
        )
    };
    assert_eq!(all("5MiB").exits(0).rows().len(), 50);
    all("4MiB").exits(2).says(&["its results are too large", "--limit run-results=8MiB"]);
}

#[test]
fn alerts() {
    holds_between("alerts", 100, 101, "", &["deed: too many alerts", "--limit alerts=200"]);
    assert_eq!(middle("long-alert", 4096, "")["alerts"], "x".repeat(4096));
    assert_eq!(middle("long-alert", 4099, "")["alerts"], "x".repeat(4096) + "… (3 bytes cut)");
}

#[test]
fn logs_are_cut_with_a_notice_and_fail_nothing() {
    let log = |size: usize, limit: &str| {
        run(LOGIC, products(10).path(), &format!("--set sku=* --set how=log --set size={size} --limit {limit}"))
            .exits(0)
    };
    // A line counts 32 bytes more than its text.
    assert!(!log(68, "item-log=100B").stderr.contains("cut"));
    log(69, "item-log=100B").says(&["the log was cut by 10 bytes"]);
    assert!(!log(68, "run-log=1000B").stderr.contains("cut"));
    assert!(!log(68, "run-log=999B").says(&["log: sku P8", "cut by 68 bytes"]).stderr.contains("P9"));
}

#[test]
fn a_panic_shows_its_message_and_the_authors_line() {
    let source = std::fs::read_to_string(root().join(LOGIC).join("src/lib.rs")).unwrap();
    let at = |how: &str| {
        let line = source.lines().position(|line| line.contains(&format!("\"{how}\" =>"))).unwrap() + 1;
        format!("(at {LOGIC}/src/lib.rs:{line})")
    };
    assert_eq!(middle("panic", 0, "")["error"], format!("deed: panic: no price for P1 {}", at("panic")));
    assert_eq!(middle("divide", 0, "")["error"], format!("deed: division by zero: 1.5 / 0 {}", at("divide")));
    assert_eq!(middle("overflow", 1, "")["error"], format!("deed: attempt to add with overflow {}", at("overflow")));
    assert_has(&middle("index", 3, "")["error"], &["panic: index out of bounds", &at("index")]);
}

#[test]
fn a_run_stops_after_too_many_broken_limits_but_not_for_ordinary_errors() {
    let everywhere = |count: usize, how: &str| {
        run(LOGIC, products(count).path(), &format!("--set sku=* --set how={how} --set size=0 --limit fuel=100000"))
    };
    assert_eq!(everywhere(20, "loop").exits(1).rows().len(), 20);
    let message = [
        "the run stopped at item 20 of 1,000 because 20 items broke a limit",
        "--limit broken-limits=40",
        "sku P19: deed: out of fuel",
    ];
    everywhere(1000, "loop").exits(2).says(&message);
    everywhere(1000, "divide").exits(1).says(&["1,000 failures"]);
}

/// Serves each table by fetching, as a database would, and never answers for the key `Slow`.
struct Remote {
    folders: Arc<Folders>,
    fetches: Arc<AtomicUsize>,
    gave_up: Sender<()>,
}

struct RemoteTable {
    layout: Layout,
    rows: Table,
    fetches: Arc<AtomicUsize>,
    gave_up: Sender<()>,
}

impl Catalog for Remote {
    fn read(&self, table: &str, fields: &[Field]) -> anyhow::Result<Table> {
        self.folders.read(table, fields)
    }

    fn source(&self, layout: &Layout) -> anyhow::Result<Source> {
        let (rows, fetches, gave_up) =
            (self.read(&layout.table, &layout.fields())?, self.fetches.clone(), self.gave_up.clone());
        Ok(Source::Fetched(Arc::new(RemoteTable { layout: layout.clone(), rows, fetches, gave_up })))
    }
}

impl Fetch for RemoteTable {
    fn rows_of(&self, keys: &[Vec<Value>], cancelled: &Arc<AtomicBool>) -> anyhow::Result<Snapshot> {
        self.fetches.fetch_add(1, Relaxed);
        if keys.contains(&vec![Value::Text("Slow".into())]) {
            while !cancelled.load(Relaxed) {
                thread::sleep(std::time::Duration::from_millis(1));
            }
            self.gave_up.send(())?;
        }
        Snapshot::build(&self.layout, self.rows.clone())
    }
}

#[test]
fn a_slow_host_call_is_cancelled_at_the_deadline_and_fails_only_its_own_item() {
    let (gave_up, cancellations) = mpsc::channel();
    let price = |items: &[&str]| {
        let data = crate::reads::data(items);
        let remote = Arc::new(Remote { folders: tables(&data), fetches: Arc::default(), gave_up: gave_up.clone() });
        let (items, _) =
            execute(&load("tests/guests/reads"), &remote, options(&[("read", "lookup")], &[("timeout", "500ms")]))
                .unwrap();
        (items, remote.fetches.load(Relaxed))
    };
    let (items, fetches) = price(&["A,,", "Z,,", "B,,", "Y,,"]);
    assert_eq!((&*items[2].values[2], fetches), ("Some(0)", 1), "one fetch serves the batch, misses included");

    let (items, _) = price(&["A,,", "Slow,,", "B,,"]);
    assert_eq!([&items[0].values[2], &items[2].values[2]], ["Some(1.10)", "Some(0)"]);
    assert_has(&items[1].error, &["answer: timeout: its timeout is 500ms"]);
    drop(gave_up);
    assert!(cancellations.iter().count() > 0);
}
