//! `record` and `replay`.

use std::fs;

use crate::support::servers::Server;
use crate::support::*;

fn elsewhere(desk: &Desk) -> Desk {
    Desk(Folder::new().with("item.recording", fs::read(desk.0.file("item.recording")).unwrap()))
}

#[test]
fn a_failed_item_replays_anywhere_and_against_a_mended_logic() {
    let desk = Desk::with_new_logic();
    desk.edit("bikes/bikes.formulas", "(1 - discount), 2)", "(1 - discount) * (markup - 0.45) / (markup - 0.45), 2)");
    desk.ok("record bikes --set discount=0.5").says(&["Recorded sku lamp"]);
    let other = elsewhere(&desk);
    assert_has(
        &other.ok("replay item.recording").says(&["the recorded ones"]).stdout,
        &["cost = 11.20", "division by zero"],
    );

    other.ok("new bikes");
    // 11.20 × 1.45 × 0.5.
    other
        .call("replay item.recording --logic bikes")
        .exits(1)
        .says(&["price was empty in the recording, and is 8.12 now"]);
}

#[test]
fn what_cannot_be_read_again_is_in_the_recording() {
    let (server, desk) = (Server::http(), Desk::scripted(&[]));
    let script = format!(
        "shared k; uuid; http GET http://{}/rate; call scripted c; names Stock bin; put new 1; fail",
        server.address
    );
    desk.scripts(&["shared k", &script, "alert"], "");
    desk.ok(&format!("tenant set http-allow={}", server.address));
    desk.ok("record scripted --write");
    desk.scripts(&["shared k", script.trim_end_matches("; fail"), "alert"], "");
    let first = desk.ok("explain scripted --item b --write").stdout;
    desk.ok("record scripted --item b --write");
    server.take();

    let again = elsewhere(&desk).ok("replay item.recording").stdout;
    assert_eq!((&again, server.take().len()), (&first, 0));
    assert_has(&again, &["42.50 A,B true", "add-or-update in Stock"]);
    assert_eq!(desk.export("Stock").lines().count(), 3);
}

#[test]
fn a_row_that_was_not_recorded_is_an_error_and_not_a_missing_row() {
    let desk = Desk::with_new_logic();
    let more: String = (0..1000).map(|nth| format!("part{nth},2025-01-01,1\n")).collect();
    desk.edit("bikes/data/Cost.csv", "lamp,", &format!("{more}lamp,"));
    desk.ok("record bikes --item bell");
    desk.edit("bikes/bikes.formulas", "require(Cost, sku).cost", "safeGet(lookup(Cost, 'lamp').cost, 0)");
    assert_has(
        &desk.call("replay item.recording --logic bikes").exits(1).stdout,
        &["does not have the rows of Cost for sku = \"lamp\""],
    );
}

#[test]
fn every_key_is_recorded_however_many() {
    let parts: String = (0..10_500).map(|nth| format!("{nth},1\n")).collect();
    let logic = "table Part(id: number key, n: number)\ntable All(id: number)\ntotal = sum(foreach (own : rows(All)) getAll(n) { n = require(Part, own.id).n })";
    let files = Folder::new().with("Part.csv", format!("id,n\n{parts}")).with("All.csv", format!("id,n\n{parts}"));
    let desk = Desk(files.with("l.formulas", logic));
    desk.ok("record l.formulas --data .");
    assert_has(&elsewhere(&desk).ok("replay item.recording --limit timeout=60s").stdout, &["total = 10500"]);
}

#[test]
fn a_damaged_recording_is_refused() {
    let whole = fs::read(root().join("tests/formats/item-1.recording")).unwrap();
    let mut flipped = whole.clone();
    flipped[100] ^= 1;
    for bytes in [&whole[..whole.len() / 2], &flipped, b"sku\nbell\n", b""] {
        Desk(Folder::new().with("item.recording", bytes))
            .call("replay item.recording")
            .refuses(&["no recording, or a damaged one"]);
    }
}

#[test]
fn format_1_still_replays() {
    let ran = pricewright(&["replay", "tests/formats/item-1.recording"]).exits(0);
    assert_has(&ran.stdout, &["net_price = 72.78"]);
}
