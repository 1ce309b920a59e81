//! Models: their steps, evaluations and records.

use std::collections::{BTreeMap, HashMap};

use pricewright_values::{Decimal, decimals};

use crate::support::served::each;
use crate::support::*;

const BUILT: [&str; 4] = ["segments", "discount-review", "category-detail", "guided-quote"];

fn define(desk: &Desk) {
    desk.ok("import data");
    desk.ok("datamart define SalesLine.toml");
    desk.ok("datamart refresh SalesLine --publish");
    for logic in ["line-discount", "segment-guidance", "guide"] {
        desk.ok(&format!("deploy {logic}.formulas"));
    }
    BUILT.iter().for_each(|logic| desk.deploy(&format!("example-model/{logic}"), ""));
    desk.ok("model define Guidance.toml");
}

fn calculated() -> Desk {
    let desk = Desk(Folder::copy_of("example-model"));
    define(&desk);
    desk.ok("model run Guidance");
    desk
}

#[test]
fn the_manual_does_what_it_says() {
    assert_eq!(follow_manual(&["models"], "example-model", &BUILT), 2);
}

#[test]
fn the_examples_dashboard_follows_the_chosen_row() {
    let desk = calculated();
    desk.ok("model analyse Guidance --out review.html").says(&["3 embedded dashboards, with 0 failures"]);
    browse("report", &["example", &desk.0.file("review.html")]);
}

/// Between the two nearest values, in steps of half a percent.
fn guidance(sorted: &[Decimal], share: &str) -> Decimal {
    let rank = number(share) * Decimal::from(sorted.len() - 1);
    let below: usize = rank.trunc().to_string().parse().unwrap();
    let value = sorted[below] + rank.fract() * (sorted[(below + 1).min(sorted.len() - 1)] - sorted[below]);
    decimals::round(value.max(Decimal::ZERO) * number("200"), 0) / number("200")
}

#[test]
fn adventureworks_gives_the_percentiles_of_its_discounts_and_a_quote_uses_them() {
    let Some(data) = shared_data("adventureworks") else { return };
    let (desk, rows) = (Desk(Folder::copy_of("example-model")), |table: &str| read_csv(format!("{data}/{table}.csv")));
    for file in
        std::fs::read_dir(desk.0.file("data")).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap())
    {
        if file.ends_with(".csv") {
            desk.0.write(&format!("data/{file}"), std::fs::read(format!("{data}/{file}")).unwrap());
        }
    }
    define(&desk);
    desk.ok("model run Guidance");

    let by =
        |table: &str, key: &str| HashMap::<_, _>::from_iter(rows(table).into_iter().map(|row| (row[key].clone(), row)));
    let (orders, territories) = (by("SalesOrderHeader", "SalesOrderID"), by("SalesTerritory", "TerritoryID"));
    let (products, groups) = (by("Product", "ProductID"), by("ProductSubcategory", "ProductSubcategoryID"));
    let (categories, prices) = (by("ProductCategory", "ProductCategoryID"), rows("ProductListPriceHistory"));
    let list_price = |product: &str, day: &str| {
        let begun = prices.iter().filter(|row| row["ProductID"] == product && row["StartDate"][..10] <= day[..10]);
        begun.max_by_key(|row| &row["StartDate"]).map(|row| number(&row["ListPrice"]))
    };
    let mut segments = BTreeMap::<String, Vec<Decimal>>::new();
    for line in rows("SalesOrderDetail") {
        let order = &orders[&line["SalesOrderID"]];
        let Some(list) = list_price(&line["ProductID"], &order["OrderDate"]) else { continue };
        let paid = number(&line["UnitPrice"]) * (Decimal::ONE - number(&line["UnitPriceDiscount"]));
        let category =
            &categories[&groups[&products[&line["ProductID"]]["ProductSubcategoryID"]]["ProductCategoryID"]]["Name"];
        for node in [
            "/".to_owned(),
            format!("/{category}"),
            format!("/{category}/{}", territories[&order["TerritoryID"]]["Group"]),
        ] {
            segments.entry(node).or_default().push(decimals::round(Decimal::ONE - paid / list, 4));
        }
    }
    let found = desk.ok("query @model/Guidance/Segment").rows();
    assert_eq!((found.len(), segments.len()), (17, 17));
    assert_eq!(segments["/"].len(), 60_919);
    for row in &found {
        let discounts = segments.get_mut(&row["node"]).unwrap();
        discounts.sort();
        assert_eq!(row["lines"], discounts.len().to_string());
        let expected = ["0.9", "0.5", "0.25"].map(|share| guidance(discounts, share));
        assert_eq!(["floor", "target", "stretch"].map(|name| number(&row[name])), expected, "{}", row["node"]);
    }

    // 884 is a jersey.
    let target = guidance(&segments["/Clothing/North America"], "0.5");
    desk.documents(&[
        "define quote.toml",
        "new quote --name q --date 2026-01-01",
        "add q product=884 region=North~America",
    ]);
    desk.documents(&["add q product=884 region=North~America discount=90%"]);
    let price = decimals::round(list_price("884", "2026-01-01").unwrap() * (Decimal::ONE - target), 2);
    assert!(target > Decimal::ZERO);
    assert_eq!(number(&desk.lines_of("q", "net_price")[0]), price);
    assert_has(&desk.lines_of("q", "alerts")[1], &["critical: the discount is beyond the floor"]);
    desk.ok("model analyse Guidance --out review.html").says(&["4 embedded dashboards, with 0 failures"]);
}

#[test]
fn a_failed_step_leaves_the_last_good_state() {
    let desk = calculated();
    let state = || {
        let evaluation = desk.ok("model evaluate Guidance --set category=Tents --set region=Europe").stdout;
        [
            desk.export("@model/Guidance/Discount"),
            desk.export("@model/Guidance/Segment"),
            desk.ok("model show Guidance").stdout,
            evaluation,
        ]
    };
    let before = state();
    desk.edit("line-discount.formulas", "4)", "2)\nwarning('first') if SalesOrderDetailID == 1");
    desk.ok("deploy line-discount.formulas");
    desk.call("model run Guidance --set floor_share=10%").refuses(&[
        "stays as it was",
        "the step Segment",
        "shares must fall",
    ]);
    desk.call("model run Guidance --set flor_share=1").refuses(&["Did you mean \"floor_share\""]);
    desk.call("model run Guidance --set least_lines=few").refuses(&["least_lines does not suit guide v1"]);
    desk.call("model run Guidance --from Segment").refuses(&["the step Discount", "cannot be kept"]);
    assert_eq!(state(), before);
    desk.ok("model run Guidance");
    let discounts = state()[0].clone();
    desk.ok("model run Guidance --from Segment --set floor_share=50% --set least_lines=1000");
    let (rows, evaluation) = (desk.ok("query @model/Guidance/Segment"), parse_csv(&state()[3]).remove(0));
    assert_eq!((rows.column("floor"), &state()[0]), (rows.column("target"), &discounts));
    assert_eq!([&evaluation["segment"], &evaluation["alerts"]], ["/", "note: its own segment has too few lines"]);
    assert_eq!(desk.ok("query @model/Guidance/@alerts").column("alerts"), ["warning: first"]);
    desk.ok("model define Guidance.toml")
        .says(&["floor_share was 50%, and is no longer set", "was 1000, and is now 8"]);
    assert_has(&desk.ok("explain --model Guidance --step Discount --item 1").stdout, &["discount", "0.23"]);
}

#[test]
fn a_definition_is_held_against_its_logics() {
    let desk = calculated();
    let text = std::fs::read_to_string(desk.0.file("Guidance.toml")).unwrap();
    for (old, new, complaint) in [
        ("name = \"Discount\"", "name = \"Lines\"", "has no step \"Discount\""),
        ("name = \"Segment\"", "name = \"discount\"", "two steps"),
        ("logic = \"line_discount\"", "logic = \"guide\"", "no items to filter"),
        ("\"region\"]", "\"regoin\"]", "Did you mean \"region\""),
        ("least_lines", "least_line", "Did you mean \"least_lines\""),
        ("DiscountPolicy", "Product", "table Product already"),
        ("analysis", "analisys", "unknown field"),
    ] {
        desk.0.write("Other.toml", text.replace(old, new));
        desk.call("model define Other.toml").refuses(&[complaint]);
    }
}

#[test]
fn a_definition_and_a_summary_find_parameters_for_what_follows() {
    let desk = Desk::new();
    desk.import("T.csv", "a,b,x\np/q,r,1\np/q,s,2\nt,,4\n", "").exits(0);
    desk.deploy_formulas("defaults", "factor = 10");
    desk.deploy_formulas(
        "scale",
        "items T(a: text key, b: text optional key, x: number)\ninput factor: number\ny = x * factor",
    );
    desk.deploy_formulas("add_up", "table Done = @target(y: number optional)\ntotal = count(Done)");
    desk.deploy_formulas("ask", "input total: number\ninput factor: number\nanswer = total * factor");
    let model = "definition = 'defaults'\nevaluation = 'ask'\nsteps = [{ name = 'Tree', logic = 'scale', summary = 'add_up', tree = ['a', 'b'] }]";
    desk.ok(&format!("model define {}", desk.0.write("M.toml", model)));
    desk.call("model evaluate M").refuses(&["not calculated yet"]);
    desk.ok("model run M");
    let nodes = "node,parent,depth,a,b,y\n/,,0,,,\n/p%2Fq,/,1,p/q,,\n/p%2Fq/r,/p%2Fq,2,p/q,r,10\n/p%2Fq/s,/p%2Fq,2,p/q,s,20\n/t,/,1,t,,40\n";
    assert_eq!(desk.export("@model/M/Tree"), nodes);
    assert_eq!(desk.ok("model evaluate M").column("answer"), ["50"]);
    desk.ok("model run M --set factor=2").says(&["set in place of 10"]);
    assert_eq!(desk.ok("model evaluate M").column("answer"), ["10"]);
    desk.ok("model remove M");
    desk.call("export @model/M/Tree").refuses(&["no table"]);
}

#[test]
fn records_are_in_force_only_on_their_days_and_once_they_are_approved() {
    let desk = calculated();
    let submit = |flags: &str| desk.call(&format!("model submit Guidance --where node=/Tents --user pat {flags}"));
    let days = || {
        let rows = desk.ok("query DiscountPolicy").rows();
        Vec::from_iter(rows.iter().map(|row| format!("{} {} {}", row["record"], row["valid_from"], row["valid_to"])))
    };
    desk.ok("user add pat --role analyst --group pricing");
    submit("--valid-from 2026-01-01").refuses(&["nobody could decide"]);
    desk.ok("user add pia --role analyst --group pricing");
    desk.ok("user add sam --role analyst");
    submit("").refuses(&["first day"]);
    submit("--valid-from 2026-01-02 --valid-to 2026-01-01").refuses(&["before its first"]);
    submit("--valid-from 2026-01-01").exits(0);
    submit("--valid-from 2027-01-01").refuses(&["record 1 waits"]);
    for refused in ["approve Guidance --user pat", "deny Guidance --user sam", "withdraw Guidance --user pia"] {
        desk.call(&format!("model {refused}")).refuses(&["record 1 is for"]);
    }
    assert!(days().is_empty());
    desk.ok("model approve Guidance --user pia");
    desk.call("model deny Guidance --user pia").refuses(&["no such record that is submitted"]);
    for decision in ["deny Guidance --user pia", "withdraw Guidance --user pat", "approve Guidance --user pia"] {
        assert_eq!(days(), ["1 2026-01-01 "]);
        submit("--valid-from 2026-03-01 --valid-to 2026-03-31").exits(0);
        desk.ok(&format!("model {decision}"));
    }
    assert_eq!(days(), ["1 2026-01-01 2026-02-28", "4 2026-03-01 2026-03-31", "1 2026-04-01 "]);
    desk.call("model remove Guidance").refuses(&["withdraw them first"]);
    desk.call("model withdraw Guidance --approved --user sam").refuses(&["an approver or an admin"]);
    desk.ok("model withdraw Guidance --approved --where record=4 --user pia");
    assert_eq!(days(), ["1 2026-01-01 "]);
    assert_eq!(
        desk.ok("query @model/Guidance/@records").column("state"),
        ["approved", "denied", "withdrawn", "withdrawn"]
    );
}

#[test]
fn a_model_goes_over_rest_from_its_definition_to_its_records() {
    let desk = calculated();
    let expected =
        desk.ok("model evaluate Guidance --set category=Tents --set region=Europe").column("target").remove(0);
    let served = desk.serve("");
    let (api, mut definition) = (&served.admin, served.admin.get("models/Guidance")["definition"].clone());
    definition["records"] = serde_json::json!({"from": "Segment", "table": "Policy"});
    api.ok("PUT models/Copy", definition.to_string());
    assert_eq!(api.get("models/Copy")["state"], "new");
    assert_eq!(api.run(r#"{"model": "Copy", "inputs": {"floor_share": 0}}"#)["state"], "failed");
    assert_eq!(api.run(r#"{"model": "Copy"}"#)["state"], "done");
    let asked = r#"{"inputs": {"category": "Tents", "region": "Europe"}}"#;
    assert_eq!(api.ok("POST models/Copy/evaluation", asked)["results"]["target"].to_string(), expected);
    assert_eq!(api.ok("POST logics/discount_review/board", r#"{"model": "Copy"}"#)["portlets"][3]["kind"], "chart");
    api.ok("POST models/Copy/records", r#"{"valid_from": "2026-01-01", "where": "depth=1"}"#);
    assert_eq!(each(&api.get("tables/Policy/rows"), "category"), ["Packs", "Stoves", "Tents"]);
    assert_eq!(each(&api.get("tables/@model%2FCopy%2F@records/rows"), "state"), ["approved"; 3]);
    api.ok("POST models/Copy/decision", r#"{"decision": "withdraw-approved"}"#);
    api.ok("DELETE models/Copy", "");
    api.send("GET models/Copy", "").is(404, &[]);
}
