//! A component that imports WASI gets a closed one.

use crate::support::*;

fn pry(what: &str, flags: &str) -> Ran {
    let items = Folder::new().with("Item.csv", "id\nA\nB\nC\n");
    run("tests/guests/prying", items.path(), &format!("--date 2026-01-01 --set what={what} {flags}"))
}

#[test]
fn there_is_no_environment_file_input_or_network() {
    assert_eq!(pry("surroundings", "").exits(0).column("found"), ["[] [] None 0 None"; 3]);
    assert_eq!(pry("network", "").exits(0).column("found"), ["tcp false, udp false, names false"; 3]);
}

#[test]
fn sleeping_moves_the_clock_and_takes_no_time() {
    assert_eq!(pry("sleep", "--set size=3600").exits(0).column("found"), ["7200 s"; 3]);
}

#[test]
fn time_and_chance_depend_on_the_date_and_the_item_alone() {
    assert_eq!(pry("time", "").column("found"), ["1767225600"; 3]);
    let drawn = pry("chance", "").exits(0).column("found");
    assert_eq!(drawn, pry("chance", "--batch-size 1 --threads 2").column("found"));
    assert_ne!(drawn[0].split(' ').next(), drawn[1].split(' ').next());
}

#[test]
fn random_bytes_and_handles_are_limited() {
    assert_eq!(pry("random-bytes", "--set size=4096").exits(0).column("found"), ["4096"; 3]);
    assert_has(&pry("random-bytes", "--set size=4097").exits(1).column("error")[0], &["4096"]);
    assert_eq!(pry("handles", "--set size=1000").exits(0).column("found"), ["1000"; 3]);
    assert_has(
        &pry("handles", "--set size=1001").exits(1).column("error")[2],
        &["too many handles", "--limit handles=2000"],
    );
}

#[test]
fn printing_goes_to_the_log_and_never_costs_the_price() {
    assert_eq!(pry("print", "--set size=1").exits(0).stderr.matches(": 123456789\n").count(), 3);
    let flood = pry("print", "--set size=100000 --limit timeout=900s").exits(0).says(&["the log was cut by"]);
    assert_eq!(flood.column("found"), ["printed"; 3]);
}

#[test]
fn exiting_fails_the_item_and_not_the_host() {
    assert_eq!(pry("exit", "").exits(1).column("error"), ["found: the logic crashed: it exited with status 0"; 3]);
}
