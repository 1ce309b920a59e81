//! `new`, `check`, `run --watch`, `explain`, `diff` and `profile`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::*;

const LOGIC: &str = "bikes/bikes.formulas";

#[test]
fn new_overwrites_nothing() {
    let desk = Desk::with_new_logic();
    desk.call("new bikes --lang rust").refuses(&["bikes is there already"]);
    desk.call("new 2nd").refuses(&["starts with a letter"]);
    assert_has(&desk.ok("test bikes").stdout, &["3 passed"]);
}

#[test]
fn check_shows_a_logic_and_holds_it_against_the_data() {
    let desk = Desk::with_new_logic();
    let shown = ["Product by sku: text; markup: decimal", "discount a number by default 0", "price money overridable"];
    assert_has(&words(&desk.ok("check bikes").says(&["bikes fits"]).stdout), &shown);
    desk.call("check bikes --set discount=some").exits(1).says(&["discount", "some"]);
    desk.edit("bikes/data/Cost.csv", "3.35", "soon");
    desk.edit("bikes/data/Product.csv", "markup", "mark");
    desk.call("check bikes").exits(1).says(&["does not fit", "Cost.csv", "soon", "Product.csv", "markup"]);
}

#[test]
fn watch_runs_again_after_each_change_and_outlives_a_mistake() {
    let desk = Desk::with_new_logic();
    let mut watch = desk
        .command("run bikes --watch --date 2026-01-01 --out bikes/data/out.csv")
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut said = BufReader::new(watch.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut next_run = || {
        let lines: String = said.by_ref().take_while(|line| !line.starts_with("Waiting")).collect();
        (read_csv(desk.0.file("bikes/data/out.csv"))[0]["price"].clone(), lines.contains("error"))
    };
    let mut seen = vec![next_run()];
    for (file, old, new) in
        [("bikes/data/Cost.csv", "3.35", "10"), (LOGIC, "+ markup", "+ makrup)"), (LOGIC, "+ makrup)", "- markup")]
    {
        desk.edit(file, old, new);
        seen.push(next_run());
    }
    watch.kill().unwrap();
    watch.wait().unwrap();
    assert_eq!(
        seen,
        [("5.36", false), ("16.00", false), ("16.00", true), ("4.00", false)]
            .map(|(price, fails)| (price.to_owned(), fails))
    );
}

#[test]
fn explain_prints_what_the_manual_shows() {
    let ran = Desk::with_new_logic().ok("explain bikes --item frame --date 2026-01-01");
    assert_eq!(ran.stdout, block_of("docs/tools.md", "## explain", "text"));
}

#[test]
fn explain_shows_the_reads_that_a_batch_would_hide() {
    let ran = pricewright(&[
        "explain",
        &built("example-logics/list-price"),
        "--data",
        "example-logics/list-price/data",
        "--date",
        "2026-01-01",
        "--item",
        "BR-1020",
        "--json",
    ]);
    let told: Value = serde_json::from_str(&ran.exits(0).stdout).unwrap();
    let elements = told["elements"].as_array().unwrap();
    let reading: Vec<_> =
        elements.iter().filter(|own| own["reads"] != json!([])).map(|own| own["element"].as_str().unwrap()).collect();
    assert_eq!(reading, ["cost", "fx", "markup", "freight", "discount"]);
    assert_eq!(
        [&elements[1]["reads"][0]["rows"][0]["cost"], &elements[6]["value"]].map(Value::to_string),
        ["61.20", "85.62"]
    );
}

#[test]
fn explain_takes_the_first_failure_or_says_how_to_name_an_item() {
    let desk = Desk::with_new_logic();
    desk.call("explain bikes").refuses(&["no item fails", "--item"]);
    desk.call("explain bikes --item fram").refuses(&["frame"]);
    desk.edit("bikes/data/Cost.csv", "lamp", "horn");
    assert_has(&desk.call("explain bikes").exits(1).stdout, &["sku lamp", "cost   (failed)", "no row"]);
}

#[test]
fn a_job_is_explained_as_it_was_calculated() {
    let desk = Desk::with_new_logic();
    for line in [
        "import bikes/data",
        "deploy bikes",
        "job add list --logic bikes --date 2026-01-01",
        "job run list",
        "job override list --item bell price=5",
    ] {
        desk.ok(line);
    }
    desk.edit("bikes/data/Cost.csv", "3.35", "4.00");
    desk.ok("import bikes/data/Cost.csv");
    assert_has(&desk.ok("explain --job list --item bell").stdout, &["cost = 3.35", "price = 5   (overridden)"]);
    desk.ok("job add list --logic bikes --date 2026-01-01 --set discount=0.5 --replace");
    assert_has(&desk.ok("explain --job list --item frame").says(&["was changed after"]).stdout, &["price = 251.85"]);
}

#[test]
fn diff_says_what_moves_by_how_much_and_from_where() {
    let desk = Desk::with_new_logic();
    // 0.25 ÷ 3.10 and 0.40 ÷ 4.96 are 8.06%.
    let by_day = desk.ok("diff bikes --date 2025-12-31 --after-date 2026-01-01").says(&["1 of 3 items change"]);
    assert_eq!(
        by_day.stdout.lines().skip(1).collect::<Vec<_>>(),
        ["bell,cost,3.10,3.35,0.25,8.06,cost", "bell,price,4.96,5.36,0.40,8.06,cost"]
    );

    desk.ok("import bikes/data");
    desk.ok("deploy bikes");
    desk.edit(
        LOGIC,
        "require(Cost, sku).cost",
        "iff(sku == 'lamp', fail('gone'), require(Cost, sku).cost + iff(sku == 'bell', 1, 0))",
    );
    desk.edit(LOGIC, "20%", "10%");
    desk.ok("deploy bikes");
    let by_version =
        desk.call("diff bikes@1 bikes@2 --date 2026-01-01").exits(1).says(&["0 failed before and 1 after"]);
    assert_has(
        &by_version.stdout,
        &[
            "bell,price,5.36,6.96,1.60,29.85,cost",
            "frame,alerts,thin markup,,",
            "lamp,price,16.24,,,,cost",
            "lamp,error,,cost: gone",
        ],
    );
    desk.call("diff bikes").refuses(&["--after-date"]);
    desk.call("diff bikes@1 bikes@3").refuses(&["3"]);
}

#[test]
fn diff_hides_no_change_and_no_tool_overwrites_a_source() {
    let desk = Desk::with_new_logic();
    desk.ok("new other");
    desk.edit("other/other.formulas", "price: money overridable = ", "total: summary(sum) = 1\nprice: hidden = 1 + ");
    let ran = desk.ok("diff bikes other").says(&["not those in bikes/data", "sum of total goes from nothing to 3"]);
    assert_eq!(ran.column("change"), ["1.00"; 3]);
    for line in ["diff bikes other --out", "record other --item bell --out", "profile other --firefox"] {
        desk.call(&format!("{line} bikes/data/Product.csv")).exits(2).says(&["would be lost"]);
    }
}

#[test]
fn profile_finds_the_element_and_the_function_that_take_the_time() {
    let (desk, logic) =
        (Desk(Folder::new().with("Item.csv", script_items(&["burn 20000000", "log"]))), built(SCRIPTED));
    desk.0.write("Stock.csv", "sku,count\n");
    let ran = desk.call(&format!("profile {logic} --data . --firefox .profile.json --limit fuel=2000000000")).exits(1);
    let (runs, fuel, share) = (ran.column("runs"), ran.column("fuel"), ran.column("most % of its fuel"));
    assert_eq!(runs, ["2", "1", "1"]);
    assert!(number(&fuel[0]) > number("10000000") && number(&fuel[1]) < number("10000"), "{fuel:?}");
    // The first item burns nearly all of it: twice the mean, of two thousand million.
    assert!((number(&share[0]) - number(&fuel[0]) / number("10000000")).abs() < number("0.01"), "{share:?} {fuel:?}");

    let profile: Value = serde_json::from_slice(&std::fs::read(desk.0.file(".profile.json")).unwrap()).unwrap();
    assert!(profile["threads"][0]["samples"]["length"].as_u64().unwrap() > 0);
    assert_has(&profile.to_string(), &["\"answer\"", "scripted::perform"]);
}
