//! Bad input gets a message that says where and what to do, and nothing is lost.

use std::fs;
use std::process::Stdio;

use crate::support::*;

const LOGIC: &str = "example-logics/list-price";
const DATA: &str = "example-logics/list-price/data";

fn with(name: &str, content: &str) -> Ran {
    run(LOGIC, Folder::copy_of(DATA).with(name, content).path(), "--date 2026-01-01")
}

#[test]
fn a_missing_table_names_the_folder_and_a_near_miss() {
    let data = Folder::copy_of(DATA);
    fs::rename(data.file("Markup.csv"), data.file("Markups.csv")).unwrap();
    run(LOGIC, data.path(), "").refuses(&["no table Markup", data.path(), "Did you mean \"Markups\"?"]);
    run(LOGIC, "no/such/folder", "").refuses(&["no/such/folder"]);
    run(LOGIC, &data.file("Product.csv"), "").refuses(&["is a file; name the folder"]);
}

#[test]
fn faults_in_several_tables_are_reported_together() {
    let data = Folder::copy_of(DATA)
        .with("Markup.csv", "group,mark_upp\nBrakes,0.5\n")
        .with("ExchangeRate.csv", "currency,rate\nEUR,1\nUSD,about 0.9\n");
    run(LOGIC, data.path(), "").refuses(&[
        "Markup.csv has no column \"markup\". Did you mean \"mark_upp\"?",
        "ExchangeRate.csv, row 3, column rate: \"about 0.9\" is not a number",
    ]);
}

#[test]
fn an_impossible_date_or_a_long_row_is_refused() {
    with("ProductCost.csv", "sku,valid_from,cost\nA,2025-02-30,1\n")
        .refuses(&["row 2, column valid_from", "2025-02-30"]);
    with("ExchangeRate.csv", "currency,rate\nEUR,1\nUSD,0,86\n").refuses(&["ExchangeRate.csv", "3"]);
}

#[test]
fn an_empty_cell_or_a_repeated_key_fails_only_the_items_that_it_concerns() {
    let products = "sku,group,currency,weight\nBR-1020,Brakes,USD,\nBR-1044,Brakes,EUR,1\nDT-2210,Frames,EUR,1\nDT-2210,Brakes,EUR,1\n";
    let errors = with("Product.csv", products).exits(1).column("error");
    assert_has(&errors[0], &["Product.csv, row 2, column weight: the cell is empty"]);
    assert_eq!(errors[1], "");
    assert_has(&errors[2], &["rows 4 and 5 have the same key, sku = \"DT-2210\""]);
    assert_eq!(errors[2], errors[3]);
}

#[test]
fn inputs_and_flags_are_checked() {
    run(LOGIC, DATA, "--set segmnt=gold").refuses(&["no input \"segmnt\". Did you mean \"segment\"?"]);
    run(LOGIC, DATA, "--set segment=gold --set segment=silver").refuses(&["set twice"]);
    run(LOGIC, DATA, "--set gold").refuses(&["NAME=VALUE"]);
    run(LOGIC, DATA, "--date 01/02/2026").refuses(&["year-month-day"]);
    run(LOGIC, DATA, "--threads 0").refuses(&["--threads"]);
    run(LOGIC, DATA, "--batch-size 0").refuses(&["a batch has 1 to"]);
    run(LOGIC, DATA, "--limit memroy=1GiB").refuses(&["Did you mean \"memory\"?"]);
    pricewright(&["run", "no/such/logic"]).refuses(&["there is no", "no/such/logic"]);
    pricewright(&["run", "docs"]).refuses(&["docs is no logic"]);
    pricewright(&["run", "README.md"]).refuses(&["README.md", "not a WebAssembly component"]);
}

#[test]
fn an_output_file_is_replaced_only_by_a_complete_one() {
    let out = Folder::new().with("prices.csv", "last week's");
    let flag = format!("--out {}", out.file("prices.csv"));
    run(LOGIC, "docs", &flag).exits(2);
    let stops_midway = format!("--set sku=* --set how=recurse --limit broken-limits=3 {flag}");
    run("tests/guests/misbehave", DATA, &stops_midway).refuses(&["the run stopped at item 3 of 8"]);
    assert_eq!(fs::read_to_string(out.file("prices.csv")).unwrap(), "last week's");
    assert_eq!(fs::read_dir(out.path()).unwrap().count(), 1);

    run(LOGIC, DATA, &format!("--date 2026-01-01 {flag}")).exits(0);
    assert_eq!(read_csv(out.file("prices.csv")).len(), 8);
}

#[test]
fn output_never_replaces_a_table_that_the_run_reads() {
    let data = Folder::copy_of(DATA);
    run(LOGIC, data.path(), &format!("--out {}", data.file("./Product.csv"))).refuses(&["would be lost"]);
    run(LOGIC, DATA, "--out no/such/folder/prices.csv").refuses(&["there is no folder no/such/folder"]);
    run(LOGIC, DATA, "--out /dev/full").refuses(&["cannot write /dev/full"]);
}

#[test]
fn a_later_folder_hides_an_earlier_one_and_says_so() {
    let trial = Folder::new().with("markup.csv", "group,markup\nBrakes,1\nDrivetrain,1\nFrames,1\nWheels,1\n");
    let ran = run(LOGIC, DATA, &format!("--date 2026-01-01 --data {}", trial.path())).exits(0);
    assert_eq!(ran.says(&["markup.csv is used instead of", "data/Markup.csv"]).column("markup"), ["1"; 8]);
}

#[test]
fn a_text_from_a_file_stays_text_in_a_spreadsheet_and_on_a_terminal() {
    let ran = with("Product.csv", "sku,group,currency,weight\n=1+1,@SUM(A1),EUR,1\na\x1b[2Jb,Brakes,EUR,1\n").exits(1);
    assert!(ran.stdout.lines().nth(1).unwrap().starts_with("'=1+1,'@SUM(A1),"), "{}", ran.stdout);
    assert!(!ran.stderr.contains('\x1b'));
}

#[test]
fn a_reader_that_leaves_early_is_no_error_message() {
    let mut run = command();
    run.args(["run", &built(LOGIC), "--data", &format!("{}/data", workload())])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = run.spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(Ran::from(child.wait_with_output().unwrap()).exits(141).stderr, "");
}
