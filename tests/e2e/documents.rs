//! Documents: their values, their calculation, and their records.

use std::collections::HashMap;
use std::fs;

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn the_manual_does_what_it_says() {
    assert_eq!(follow_manual(&["documents", "claims"], "example-documents", &["quote-totals", "claim-check"]), 5);
}

/// For each order: the request that makes it a quote, and its published header.
fn orders(data: &str, kind: &str, line_of: impl Fn(&Row) -> Value) -> Vec<(Value, Row)> {
    let (id, mut lines) = (format!("{kind}OrderID"), HashMap::<String, Vec<Value>>::new());
    for row in read_csv(format!("{data}/{kind}OrderDetail.csv")) {
        lines.entry(row[&id].clone()).or_default().push(line_of(&row));
    }
    let draft = |header: Row| {
        let (name, values) = (format!("{kind}-{}", header[&id]), json!({ "places": 4, "freight": header["Freight"] }));
        (
            json!({ "type": "quote", "name": name, "date": &header["OrderDate"][..10], "values": values, "lines": lines[&header[&id]] }),
            header,
        )
    };
    read_csv(format!("{data}/{kind}OrderHeader.csv")).into_iter().map(draft).collect()
}

#[test]
fn the_example_quote_gives_adventureworks_published_totals() {
    let Some(data) = shared_data("adventureworks") else { return };
    let line = |row: &Row| json!({ "sku": row["ProductID"], "quantity": row["OrderQty"], "unit_price": row["UnitPrice"], "discount": row.get("UnitPriceDiscount") });
    let (sales, purchases) = (orders(&data, "Sales", line), orders(&data, "Purchase", line));
    assert_eq!([sales.len(), purchases.len()], [3806, 4012]);
    let served = Desk::with_documents().serve("[quotas]\nrequests-per-second = 100000");
    let columns = [("sub_total", "SubTotal"), ("tax", "TaxAmt"), ("total", "TotalDue")];
    std::thread::scope(|scope| {
        for (orders, columns, api) in
            [(&sales, &columns[..1], &served.admin), (&purchases, &columns[..], &served.admin)]
        {
            scope.spawn(move || {
                for (draft, published) in orders {
                    let header = &api.ok("POST documents", draft.to_string())["rows"][0];
                    for (ours, theirs) in columns {
                        assert_eq!(number(&header[ours].to_string()), number(&published[*theirs]), "{header}");
                    }
                }
            });
        }
    });
    let stored = served.desk.ok("query @headers/quote --where document~Sales-% --total sum:sub_total");
    assert_has(&stored.stdout, &["80487704.1832"]);
}

#[test]
fn an_allowance_is_spread_exactly() {
    let desk = Desk::with_documents();
    desk.0.write("lines.csv", "sku,remark\nsaddle,a\nsaddle,b\nsaddle,c\n");
    desk.document("new quote allowance=20.00 --lines lines.csv").exits(0).says(&["left out: remark"]);
    assert_eq!(desk.lines_of("Q-1", "allowance_share"), ["6.67", "6.67", "6.66"]);
    assert_eq!(["sub_total", "tax", "total"].map(|name| desk.header_of("Q-1", name)), ["130.00", "10.40", "140.40"]);
    desk.document("edit Q-1 allowance=").exits(0);
    assert_eq!(desk.lines_of("Q-1", "allowance_share"), ["", "", ""]);
}

#[test]
fn the_nearest_value_counts() {
    let desk = Desk::with_documents();
    desk.documents(&[
        "new quote quantity=2",
        "edit Q-1 --folder A quantity=3",
        "add Q-1 sku=saddle",
        "add Q-1 sku=saddle folder=A/B",
        "add Q-1 sku=saddle folder=A/B quantity=4 unit_price=40",
    ]);
    assert_eq!(desk.lines_of("Q-1", "amount"), ["100.00", "150.00", "160"]);
    assert_eq!(desk.lines_of("Q-1", "overridden"), ["", "", "unit_price"]);
    desk.documents(&[
        "show Q-1 --out all.xlsx",
        "show Q-1 --values --out own.xlsx",
        "edit Q-1 --lines own.xlsx",
        "edit Q-1 --folder a quantity=5",
    ]);
    assert_eq!(desk.lines_of("Q-1", "amount"), ["100.00", "250.00", "160"]);
    desk.document("edit Q-1 --lines all.xlsx").refuses(&["--values"]);
    desk.document("new contract --from Q-1").exits(0).says(&["had quantity=2 from the header"]);
    assert_eq!(desk.lines_of("C-1", "amount"), ["50.00", "250.00", "160"]);
    desk.document("edit Q-1 --line 4 customer=Corner~Cycles").refuses(&["takes no value"]);
    desk.document("edit Q-1 --line 4 quantiy=1").refuses(&["Did you mean \"quantity\""]);
    desk.document("edit Q-1 --line 4 amount=1").refuses(&["takes no value"]);
    desk.document("edit Q-1 unit_price=1").refuses(&["the header takes no value"]);
    desk.documents(&["remove-lines Q-1 --folder A", "add Q-1 sku=bell"]);
    assert_eq!(desk.lines_of("Q-1", "line"), ["4", "7"]);
}

#[test]
fn an_edit_calculates_what_it_must() {
    let desk = Desk::with_documents();
    desk.0.write("lines.csv", "sku,folder\nsaddle,A\nsaddle,A\nbell,\n");
    desk.document("new quote --lines lines.csv").exits(0);
    desk.import("Product.csv", "sku,list_price\nsaddle,60.00\n", "--merge").exits(0);
    let calculates =
        |line: &str, count: &str| desk.document(line).exits(0).says(&[&format!("calculated {count} of 3")]);
    calculates("edit Q-1 --line 2 quantity=2", "1");
    assert_eq!(desk.lines_of("Q-1", "unit_price"), ["50.00", "60.00", "5.90"]);
    assert!(!desk.document("edit Q-1 freight=5").exits(0).stderr.contains("calculated"));
    desk.document("submit Q-1").refuses(&["line 1 has other results"]);
    calculates("edit Q-1 --folder A discount=1%", "2");
    calculates("edit Q-1 customer=Velo~Wholesale", "3");
    assert_eq!(desk.lines_of("Q-1", "net_price"), ["59.4000", "59.4000", "5.3100"]);
    calculates("edit Q-1 --date 2027-01-01", "3");
    calculates("calculate Q-1", "3");
}

#[test]
fn lines_that_depend_on_each_other_are_all_calculated() {
    let desk = Desk::with_documents();
    let items = "items @lines(line: integer key, amount: number)\n";
    desk.deploy_formulas(
        "running",
        &format!("{items}result = safeGet(global.sum, 0) + amount\nset global.sum = result"),
    );
    desk.deploy_formulas(
        "share",
        &format!("{items}table All = @lines(amount: number)\nresult = amount / sum(All.amount)"),
    );
    desk.0.write("lines.csv", "amount\n1\n2\n4\n");
    for (name, edited, removed) in
        [("running", ["4", "6", "10"], ["2", "6"]), ("share", ["0.40", "0.20", "0.40"], ["0.3", "0.6"])]
    {
        desk.define(name, &format!("kind = 'quote'\nline = '{name}'")).exits(0);
        desk.documents(&[
            &format!("new {name} --name {name}1 --lines lines.csv"),
            &format!("edit {name}1 --line 1 amount=4"),
        ]);
        let results =
            || desk.lines_of(&format!("{name}1"), "result").iter().map(|text| number(text)).collect::<Vec<_>>();
        assert_eq!(results(), edited.map(number));
        desk.document(&format!("remove-lines {name}1 --line 1")).exits(0);
        assert_eq!(results().iter().map(|own| own.trunc_with_scale(1)).collect::<Vec<_>>(), removed.map(number));
    }
}

#[test]
fn a_failed_line_leaves_no_total() {
    let desk = Desk::with_documents();
    desk.documents(&["new quote", "add Q-1 sku=bell"]);
    desk.document("add Q-1 sku=bell quantity=many").exits(1).says(&["line 2", "\"many\""]);
    desk.document("add Q-1 sku=fork").exits(1).says(&["Product has no row"]);
    desk.document("add Q-1 quantity=1").exits(1).says(&["line 4: it has no sku"]);
    assert_eq!(desk.lines_of("Q-1", "quantity"), ["1", "many", "1", "1"]);
    assert_eq!(desk.lines_of("Q-1", "amount"), ["5.90", "", "", ""]);
    assert_eq!(desk.header_of("Q-1", "total"), "");
    assert_has(&desk.document("list").stdout, &["failed"]);
    desk.document("inputs Q-1 --line 2").exits(1);
    desk.document("edit Q-1 customer=Nobody").exits(1).says(&["the header", "not one of its options"]);
    assert_eq!(desk.lines_of("Q-1", "amount"), ["", "", "", ""]);
    desk.document("edit Q-1 customer=").exits(1);
    desk.document("remove-lines Q-1 --line 2,3,4").exits(0).says(&["total: 6.37"]);
}

#[test]
fn each_language_prices_lines_with_their_own_inputs() {
    let (desk, data) = (Desk::new(), root().join("example-logics/list-price/data"));
    desk.ok(&format!("import {}", data.display()));
    let priced = |segment: &str| {
        run("example-logics/list-price", data.to_str().unwrap(), &format!("--date 2026-01-01 --set segment={segment}"))
    };
    let (gold, bronze) = (priced("gold").rows().remove(0), priced("bronze").rows().remove(0));
    assert_ne!(gold["net_price"], bronze["net_price"]);
    desk.0.write("lines.csv", format!("sku,segment\n{0},gold\n{0},tin\n{0},bronze\n{0},gold\n", gold["sku"]));
    for language in ["", "-formulas", "-python", "-js"] {
        desk.deploy(&format!("example-logics/list-price{language}"), "--name line");
        desk.define("listed", "kind = 'quote'\nline = 'line'").exits(0);
        let name =
            desk.document("new listed --date 2026-01-01 --lines lines.csv").exits(1).says(&["line 2", "tin"]).stdout;
        assert_eq!(
            desk.lines_of(&name, "net_price"),
            [&gold["net_price"], "", &bronze["net_price"], &gold["net_price"]]
        );
    }
}

#[test]
fn a_revision_ends_the_earlier_conditions_and_other_logics_read_both() {
    let desk = Desk::with_documents();
    desk.documents(&[
        "new contract customer=Corner~Cycles --date 2026-01-01 --valid-to 2026-12-31",
        "add C-1 sku=saddle unit_price=45",
        "add C-1 sku=bell valid_to=2027-01-01",
    ]);
    desk.document("submit C-1").refuses(&["line 2", "within those of the document"]);
    desk.documents(&[
        "edit C-1 --line 2 valid_to=2026-01-31",
        "submit C-1",
        "revise C-1",
        "edit C-1.2 --date 2026-07-01 ",
    ]);
    desk.documents(&["remove-lines C-1.2 --line 2", "edit C-1.2 --line 1 unit_price=47", "submit C-1.2"]);
    let logic = "table Condition(customer: text key, sku: text key, valid_from, valid_to, net_price: number)\nprice: optional = lookup(Condition, 'Corner Cycles', 'saddle').net_price";
    desk.deploy_formulas("agreed", logic);
    let prices = || {
        ["2025-12-31", "2026-06-30", "2026-07-01", "2027-01-01"]
            .map(|day| desk.ok(&format!("run agreed --date {day}")).column("price").remove(0))
    };
    assert_eq!(prices(), ["", "45", "47", ""]);
    desk.import("Condition.csv", "a\n1\n", "").refuses(&["belongs to the document type contract"]);
    let stored = desk.export("Condition");
    desk.document(&format!("define {}", root().join("example-documents/contract.toml").display())).exits(0);
    assert_eq!(desk.export("Condition"), stored);
    desk.documents(&[
        "revise C-1.2",
        "edit C-1.3 --date 2026-03-01",
        "edit C-1.3 --line 1 unit_price=46",
        "submit C-1.3",
    ]);
    assert_eq!(prices(), ["", "46", "46", ""]);
    assert_eq!(parse_csv(&desk.export("Condition")).len(), 3);
    assert_eq!(
        desk.ok("query @lines/contract --where sku=saddle").column("document_state"),
        ["superseded", "superseded", "approved"]
    );
}

#[test]
fn a_rebates_records_follow_the_transactions() {
    let desk = Desk::with_documents();
    desk.documents(&[
        "new rebate --date 2026-02-01",
        "add R-1 rates=0=0.01 customer=Velo~Wholesale",
        "add R-1 rates=0=0,500=0.1",
    ]);
    desk.document("submit R-1").refuses(&["needs its last day"]);
    desk.document("edit R-1 --valid-to 2026-04-15").exits(0);
    desk.document("submit R-1").refuses(&["line 2, 2026-Q1", "no customer"]);
    desk.documents(&["edit R-1 customer=Corner~Cycles", "submit R-1"]);
    let rebates = || desk.ok("export Rebate").column("rebate");
    assert_eq!(rebates(), ["41.01", "30.00", "88.00", "0.00"]);
    desk.import(
        "Sale.csv",
        "invoice,customer,day,amount\n1,Corner Cycles,2026-04-15,500\n2,Corner Cycles,2026-04-16,9\n",
        "--merge",
    )
    .exits(0);
    desk.document(&format!("define {}", root().join("example-documents/rebate.toml").display())).exits(0);
    assert_eq!(rebates()[3], "0.00");
    desk.document("accrue R-1").exits(0);
    assert_eq!(rebates(), ["41.01", "30.00", "88.00", "50.00"]);
    assert_has(&desk.ok("explain --document R-1 --line 2 --phase record --period 2026-Q2").stdout, &["50.00"]);
    desk.import("Sale.csv", "invoice,customer,day,amount\n3,Corner Cycles,2026-04-01,-900\n", "--merge").exits(0);
    desk.document("accrue R-1").exits(1).says(&["line 2, 2026-Q2"]);
    assert_eq!(rebates()[3], "");
}

#[test]
fn the_tools_run_a_line_as_its_document_did() {
    let desk = Desk::with_documents();
    desk.documents(&[
        "new quote customer=Velo~Wholesale allowance=1",
        "add Q-1 sku=bell",
        "add Q-1 sku=saddle quantity=3",
    ]);
    assert_has(&desk.ok("explain --document Q-1 --line 2").stdout, &["135.00"]);
    desk.ok("record --document Q-1 --phase after --out after.recording");
    assert_has(&desk.ok("replay after.recording").stdout, &["139.31"]);
    let changed =
        desk.0.write("changed.formulas", "items @lines(sku: text)\ninput quantity: number\namount = quantity * 7");
    desk.ok(&format!("explain {changed} --document Q-1 --line 2")).says(&["has stored another amount"]);
}

#[test]
fn attachments_stay_with_their_revision() {
    let desk = Desk::with_documents();
    let content = [0, 255, 10, 13];
    desk.0.write("a-b.pdf", content);
    desk.0.write("ab.pdf", "other");
    desk.documents(&[
        "new contract",
        "add C-1 sku=bell",
        "attach C-1 a-b.pdf --line 1",
        "submit C-1",
        "attach C-1 ab.pdf",
        "revise C-1",
    ]);
    desk.document("attach C-1 ab.pdf").refuses(&["already"]);
    desk.document("detach C-1 ab.pdf").refuses(&["approved"]);
    desk.document("save C-1 ab.pdf").refuses(&["would be lost"]);
    desk.documents(&[
        "detach C-1.2 ab.pdf",
        "save C-1.2 a-b.pdf --out copy",
        "delete C-1.2",
        "save C-1 ab.pdf --out kept",
        "revise C-1",
    ]);
    assert_eq!(fs::read(desk.0.file("copy")).unwrap(), content);
    assert_eq!(desk.ok("query @attachments").column("line"), ["1", "", "1", ""]);
}

#[test]
fn a_type_is_held_against_its_logics() {
    let desk = Desk::with_documents();
    desk.deploy_formulas("clash", "state = 1");
    for (toml, complaint) in [
        ("kind = 'offer'\nline = 'quote_line'", "offer"),
        ("kind = 'quote'\nline = 'quote_lin'", "quote_line"),
        ("kind = 'quote'\nline = 'clash'", "its own `state`"),
        ("kind = 'rebate'\nline = 'quote_line'", "needs [records]"),
        ("kind = 'claim'\nline = 'quote_line'", "no element \"validationState\""),
        ("kind = 'quote'\nline = 'quote_line'\nrecords = { table = 'Product', columns = [] }", "Product already"),
        ("kind = 'quote'\nline = 'quote_line'\nrecords = { table = 'P', columns = ['net_prize'] }", "net_price"),
    ] {
        desk.define("faulty", toml).refuses(&[complaint]);
    }
    desk.document("new quote").exits(0);
    desk.document("undefine quote").refuses(&["1 document"]);
    desk.define("quote", "kind = 'contract'\nline = 'quote_line'").refuses(&["another kind"]);
    desk.document("undefine contract").exits(0);
    desk.call("export Condition").refuses(&["no table"]);
}

#[test]
fn a_lines_logic_is_tested_without_a_workspace() {
    let ran = Desk(Folder::copy_of("example-documents")).ok("test quote-line.formulas --cases tests");
    assert_has(&format!("{}{}", ran.stdout, ran.stderr), &["1 passed"]);
}

#[test]
fn a_logics_new_version_drops_nothing_without_a_word() {
    let desk = Desk::with_documents();
    desk.documents(&["new contract", "add C-1 sku=bell quantity=10", "new contract", "add C-2 sku=bell", "submit C-2"]);
    desk.deploy_formulas("quote_line", "items @lines(sku: text)\ninput qty: number = 1\nnet = qty * 2");
    desk.document("calculate C-1").exits(1).says(&["no logic takes its value quantity"]);
    desk.document("edit C-1 --line 1 quantity= qty=10").exits(0);
    desk.document("submit C-1").refuses(&["C-1 has no net_price for its records"]);
    let toml = "kind = 'contract'\nline = 'quote_line'\nrecords = { table = 'Condition', columns = ['net'] }";
    desk.define("contract", toml).refuses(&["C-2 has no net"]);
}
