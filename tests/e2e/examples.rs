//! The example logics give the published and the independently calculated answers.

use std::fs;

use crate::support::in_process::{execute, load, options};
use crate::support::*;

const LIST_PRICE: &str = "example-logics/list-price";

#[test]
fn reseller_prices_equal_the_published_ones() {
    let Some(data) = shared_data("adventureworks") else { return };
    let out = Folder::new();
    let ran = run("example-logics/reseller-price", &data, &format!("--out {}", out.file("lines.csv")));
    assert_eq!(ran.exits(1).says(&["60,919 items", "64 failures"]).stdout, "");

    let (ours, published) = (read_csv(out.file("lines.csv")), read_csv(format!("{data}/SalesOrderDetail.csv")));
    let orders = read_csv(format!("{data}/SalesOrderHeader.csv"));
    assert_eq!(ours.len(), published.len());
    let mut failed = 0;
    for (ours, published) in ours.iter().zip(&published) {
        assert!(["SalesOrderID", "SalesOrderDetailID"].iter().all(|&key| ours[key] == published[key]));
        if ours["error"].is_empty() {
            for (element, column) in
                [("unit_price", "UnitPrice"), ("discount", "UnitPriceDiscount"), ("line_total", "LineTotal")]
            {
                assert_eq!(number(&ours[element]), number(&published[column]), "{ours:?}");
            }
        } else {
            let order = orders.iter().find(|order| order["SalesOrderID"] == ours["SalesOrderID"]).unwrap();
            let product = format!("ProductID = {}", published["ProductID"]);
            assert_has(&ours["error"], &["ProductListPriceHistory", &product, &order["OrderDate"][..10]]);
            assert_eq!((&*ours["unit_price"], &*ours["line_total"]), ("", ""));
            failed += 1;
        }
    }
    assert_eq!((ours.len() - failed, failed), (60_855, 64));
}

#[test]
fn list_prices_are_exact_whatever_the_threads_and_batches() {
    let priced = |flags: &str| {
        run(LIST_PRICE, &format!("{}/data", workload()), &format!("--date 2026-01-01 --set segment=gold {flags}"))
    };
    let ran = priced("--threads 1").exits(0);
    let (ours, expected) = (ran.rows(), read_csv(format!("{}/expected.csv", workload())));
    assert_eq!((ours.len(), expected.len()), (100_000, 100_000));
    for (ours, expected) in ours.iter().zip(&expected) {
        for (column, value) in expected {
            match column.as_str() {
                "sku" | "group" | "alerts" => assert_eq!(&ours[column], value),
                _ => assert_eq!(number(&ours[column]), number(value), "{column} of {ours:?}"),
            }
        }
    }
    for flags in ["--threads 2", "--threads 3 --batch-size 7"] {
        assert!(priced(flags).exits(0).stdout == ran.stdout, "{flags} changes the output");
    }
}

#[test]
fn the_examples_run_on_their_own_data() {
    built(LIST_PRICE);
    let ran = pricewright(&["run", LIST_PRICE, "--date", "2026-01-01"])
        .exits(0)
        .says(&["8 items for 2026-01-01", "0 failures"]);
    let header =
        "sku,group,cost,fx,cost_eur,markup,freight,list_price,discount,net_price,margin,margin_pct,alerts,error";
    // 61.20 × 0.8615 = 52.7238; × 1.55 + 3.90 = 85.62; × 0.85 = 72.78.
    let first = "BR-1020,Brakes,61.20,0.8615,52.7238,0.55,3.90,85.62,0.15,72.78,20.0562,0.2756,,";
    assert_eq!(ran.stdout.lines().take(2).collect::<Vec<_>>(), [header, first]);

    // 1249 × 0.65 × 2; 38.99 × 0.62 × 0.97 × 12; 1299 × 0.65 × 2; 38.99 × 0.59 × 0.94 × 20.
    let totals =
        run("example-logics/reseller-price", "example-logics/reseller-price/data", "").exits(0).column("line_total");
    assert_eq!(totals, ["1623.7000", "281.3830", "1688.7000", "432.4771"]);
}

#[test]
fn the_readme_shows_a_real_logic_and_its_real_output() {
    let block = |kind: &str| block_of("README.md", "", kind);
    let source = fs::read_to_string(root().join("example-logics/cost-plus/src/lib.rs")).unwrap();
    assert_eq!(block("rust"), source.trim_start_matches("use pricewright_sdk::prelude::*;\n\n"));

    let ran = run("example-logics/cost-plus", "example-logics/cost-plus/data", "--date 2026-01-01").exits(1);
    assert_eq!(words(&block("text")), words(&ran.stdout));
}

#[test]
fn each_example_burns_about_the_fuel_that_the_manual_records() {
    let manual = fs::read_to_string(root().join("docs/performance.md")).unwrap();
    let mut off = Vec::new();
    for example in fs::read_dir(root().join("example-logics")).unwrap() {
        let name = example.unwrap().file_name().into_string().unwrap();
        let row = manual.lines().find(|line| line.starts_with(&format!("| {name} | ")));
        let cells: Vec<&str> = row.unwrap_or_else(|| panic!("no fuel is recorded for {name}")).split(" | ").collect();
        let data = match cells[1] {
            "the workload" => Some(format!("{}/data", workload())),
            "AdventureWorks" => shared_data("adventureworks"),
            _ => Some(root().join("example-logics").join(&name).join("data").display().to_string()),
        };
        let Some(data) = data else { continue };
        let files = pricewright_store::Folders::open(&[data.into()], Default::default()).unwrap();
        let files = pricewright_jobs::with_listings(std::sync::Arc::new(files), None);
        let (_, summary) = execute(&load(&format!("example-logics/{name}")), &files, options(&[], &[])).unwrap();
        let recorded: u64 = cells[2].replace([',', ' ', '|'], "").parse().unwrap();
        let burnt = summary.fuel / summary.items as u64;
        off.extend((burnt.abs_diff(recorded) > recorded / 4).then(|| format!("{name} burns {burnt}, not {recorded}")));
    }
    assert!(off.is_empty(), "{off:?}");
}

#[test]
fn the_write_back_example_takes_over_the_quotes_within_its_tolerance() {
    let (desk, logic) = (Desk::new(), built("example-logics/cost-update"));
    desk.ok(&format!("import {}/example-logics/cost-update/data", root().display()));
    let (before, run) =
        (desk.export("Cost"), format!("run {logic} --date 2026-01-01 --workspace pricewright-workspace"));
    assert_eq!(desk.ok(&run).says(&["2 warnings"]).column("taken"), ["false"; 3]);
    assert_eq!(desk.export("Cost"), before);
    let ran = desk.ok(&format!("{run} --write"));
    assert_eq!(
        (ran.column("change"), ran.column("taken").join(" ")),
        (["0.0448", "0.2000", ""].map(String::from).into(), "true false true".into())
    );
    assert_eq!(desk.export("Cost"), before + "bell,2026-01-01,3.50\nlamp,2026-01-01,11.20\n");
}

#[test]
fn the_two_pass_example_prices_followers_from_their_leaders() {
    // 31.00 × 1.6 = 49.60, so 49.95; × 0.7 = 34.965, so 35.95; × 1.1 = 54.945, so 54.95. 1 − 34.50 ÷ 54.95 = 0.3722.
    let ran = run("example-logics/family-price", "example-logics/family-price/data", "").exits(0);
    assert_eq!(
        ran.says(&["in 2 passes", "min of margin: 0.3722"]).column("price"),
        ["35.95", "49.95", "54.95", "19.95"]
    );
}

#[test]
fn the_roll_up_example_costs_all_levels() {
    // A wheel: 32 × 1.4 kg ÷ 200 × 5.00 + 25.00 ÷ 1.25 + 5 g × 20.00 = 1.12 + 20 + 0.10. A bike: two, + 21.60 + 0.20.
    let ran = run("example-logics/bom-cost", "example-logics/bom-cost/data", "--date 2026-01-01").exits(0);
    assert_eq!(ran.column("material_cost"), ["64.24", "21.22"]);
}
