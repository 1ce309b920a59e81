//! A grid calculates only what a change has touched, and still equals a full calculation.

use crate::support::*;

fn list_price() -> Desk {
    let desk = Desk(Folder::copy_of("example-logics/list-price/data"));
    desk.ok("import .");
    desk.deploy("example-logics/list-price", "");
    desk.ok("job add live --kind grid --logic list_price --date 2026-01-01");
    desk.ok("job run live").says(&["calculated 8 items"]);
    desk
}

#[test]
fn each_change_recalculates_the_items_that_read_it() {
    let desk = list_price();
    let count = |table: &str, column: &str, value: &str| {
        read_csv(desk.0.file(table)).iter().filter(|row| row[column] == value).count()
    };
    let (brakes, dollars) = (count("Product.csv", "group", "Brakes"), count("Product.csv", "currency", "USD"));
    for (table, old, new, touched) in [
        ("Markup", "", "", 0),
        ("ProductCost", "61.20", "62.00", 1),
        ("ProductCost", "62.00", "62.0", 1),
        ("Markup", "Brakes,0.55", "Brakes,0.60", brakes),
        ("Discount", "Brakes,silver,0.10", "Brakes,silver,0.11", 0),
        ("ExchangeRate", "0.8615", "0.9", dollars),
        ("Product", "Hydraulic", "Fine hydraulic", 0),
        ("Product", "USD,0.92", "USD,2.5", 1),
        ("Product", "weight\n", "weight\nNEW,New,Brakes,EUR,1\n", 1),
        ("ProductCost", "cost\n", "cost\nNEW,2025-01-01,5\n", 1),
        ("Product", "NEW,New,Brakes,EUR,1\n", "", 0),
    ] {
        let file = format!("{table}.csv");
        desk.import(&file, &std::fs::read_to_string(desk.0.file(&file)).unwrap().replacen(old, new, 1), "").exits(0);
        desk.call("job run live").says(&[&format!("calculated {touched} of ")]);
        assert_eq!(
            desk.ok("job show live").stdout,
            desk.call("run list_price --date 2026-01-01").stdout,
            "{table}: {new}"
        );
    }
}

#[test]
fn what_cannot_be_traced_recalculates_everything() {
    let desk = list_price();
    let deploy = format!("deploy {}", built("example-logics/list-price"));
    let redefine = "job add live --replace --kind grid --logic list_price --date 2026-01-01 --set segment=silver";
    for change in [&deploy, redefine, "tenant set locale=de", "prune --keep-from 99"] {
        desk.ok(change);
        desk.ok("job run live").says(&["calculated 8 items"]);
    }
    desk.ok("job run live --full").says(&["calculated 8 items"]);
    desk.ok("job run live --where sku=BR-1044").says(&["calculated 1 of 8 items"]);
}

#[test]
fn other_logics_see_a_grids_approved_prices_while_it_lives_on() {
    let desk = list_price();
    desk.ok("job approve live --now 2026-02-01T12:00:00Z");
    desk.ok("job override live --item BR-1020 list_price=99").says(&["calculated 1 of 8 items"]);
    let first = |table: &str| desk.ok(&format!("query {table} --take 1")).column("net_price").concat();
    assert_eq!([first("@job/live"), first("live --date 2026-03-05")], ["84.15", "72.78"]);
    desk.ok("job approve live --now 2026-03-01T12:00:00Z");
    assert_eq!([first("live --date 2026-02-27"), first("live --date 2026-03-05")], ["72.78", "84.15"]);
}

#[test]
fn a_query_depends_on_its_whole_table_and_a_grid_without_a_date_on_the_day() {
    let desk = Desk::new();
    for (name, content) in [
        ("Case", "name\ntotal\ncount\nuser\n"),
        ("Product", "sku\nA\n"),
        ("Cost", "sku,cost\nA,1\n"),
        ("Number", "n\n1\n"),
    ] {
        desk.import(&format!("{name}.csv"), content, "").exits(0);
    }
    desk.deploy("tests/guests/querying", "");
    desk.ok("job add live --kind grid --logic querying");
    desk.ok("job run live --now 2026-01-01T12:00:00Z");
    desk.import("Cost.csv", "sku,cost\nA,1\nB,2\n", "").exits(0);
    desk.ok("job run live --now 2026-01-01T12:00:00Z").says(&["calculated 1 of 3 items"]);
    assert_eq!(desk.ok("job show live").column("answer"), ["3", "1", "None"]);
    desk.call("job approve live --now 2026-01-02T12:00:00Z").refuses(&["has the prices of 2026-01-01"]);
    desk.ok("job run live --now 2026-01-02T12:00:00Z").says(&["calculated 3 items"]);
    desk.ok("user add ann");
    desk.ok("job run live --now 2026-01-02T12:00:00Z");
    desk.ok("job run live --now 2026-01-02T12:00:00Z --user ann").says(&["calculated 1 of 3 items"]);
    assert_eq!(desk.ok("job show live").column("answer")[2], "Some(\"ann\")");
}
