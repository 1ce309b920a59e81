//! Claims: their rows, their lines' states, and what each action calculates.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::support::*;

const NEW: &str = "new claim customer=Velo~Wholesale";

/// With an approved quote for the first quarter, by which 34.90 is due for a frame and 5.00 for a saddle, and the example's claim as a workbook.
fn with_claim() -> Desk {
    let desk = Desk::with_documents();
    desk.documents(&[
        "new quote customer=Velo~Wholesale --date 2026-01-01 --valid-to 2026-03-31",
        "add Q-1 sku=frame",
        "add Q-1 sku=saddle",
        "submit Q-1",
    ]);
    let (mut book, day) = (Workbook::new(), Format::new().set_num_format("dd.mm.yyyy"));
    let sheet = book.add_worksheet();
    for (line, row) in std::fs::read_to_string(root().join("example-documents/claim.csv")).unwrap().lines().zip(0..) {
        for (text, column) in line.split(',').zip(0..).filter(|(text, _)| !text.is_empty()) {
            match (text.parse::<f64>(), column) {
                (Ok(number), _) => sheet.write(row, column, number),
                (_, 1) if row > 2 => {
                    sheet.write_with_format(row, column, ExcelDateTime::parse_from_str(text).unwrap(), &day)
                }
                _ => sheet.write(row, column, text),
            }
            .unwrap();
        }
    }
    book.save(desk.0.file("claim.xlsx")).unwrap();
    desk.document(&format!("{NEW} --lines claim.xlsx")).exits(0);
    desk
}

fn states(desk: &Desk) -> String {
    desk.lines_of("CL-1", "state").join(" ")
}

#[test]
fn each_line_of_the_workbook_gets_its_state_and_reason_and_goes_back_out() {
    let desk = with_claim();
    desk.document("show CL-1 --out answer.xlsx").exits(0);
    let answer = desk.ok("read answer.xlsx");
    assert_eq!(
        answer.column("state"),
        ["AUTO_VALIDATED", "AUTO_REJECTED", "AUTO_REJECTED", "AUTO_REJECTED", "NOT_VALIDATED"]
    );
    let reasons = [
        "",
        "critical: there is no product fork",
        "critical: it repeats line 1",
        "critical: Q-1 expired on 2026-03-31",
        "red: 40.00 more is claimed than is due",
    ];
    assert_eq!(answer.column("alerts"), reasons);
    assert_eq!(answer.column("due"), ["69.8", "", "", "", "20"]);
    desk.document(&format!("{NEW} --lines answer.xlsx")).exits(0);
    assert_eq!(desk.lines_of("CL-2", "state"), answer.column("state"));
}

#[test]
fn an_edited_line_is_calculated_alone_and_still_finds_its_duplicate() {
    let desk = with_claim();
    desk.document("validate CL-1 --line 5").exits(0);
    desk.document("edit CL-1 --line 3 quantity=3").exits(0).says(&["calculated 1 of 5", "line 3: it repeats line 1"]);
    desk.document("edit CL-1 --line 2 sku=saddle claimed=5").exits(0).says(&["calculated 1 of 5", "payable: 134.8"]);
    assert_eq!(states(&desk), "AUTO_VALIDATED AUTO_VALIDATED AUTO_REJECTED AUTO_REJECTED MANUALLY_VALIDATED");
    desk.document("edit CL-1 --line 3 quote=Q-2").refuses(&["quote is not editable"]);
    desk.document("calculate CL-1").exits(0).says(&["undid 1 manual decision"]);
    assert!(states(&desk).ends_with("NOT_VALIDATED"));
}

#[test]
fn every_manual_decision_is_tried_on_every_state() {
    let desk = with_claim();
    desk.document("edit CL-1 --line 2 quantity=some").exits(1);
    assert_has(&desk.header_of("CL-1", "error"), &["line 2", "\"some\""]);
    assert_eq!(states(&desk), "AUTO_VALIDATED NOT_VALIDATED AUTO_REJECTED AUTO_REJECTED NOT_VALIDATED");
    for _ in 0..2 {
        desk.document("validate CL-1 --line 2").refuses(&["cannot be validated", "\"some\""]);
        desk.document("validate CL-1 --line 1,3").refuses(&["cannot be validated", "repeats"]);
        desk.document("validate CL-1 --line 1,5").exits(0);
        assert_eq!(states(&desk).matches("MANUALLY_VALIDATED").count(), 2);
        desk.document("reject CL-1 --line 1,2,3,4,5").exits(0);
        assert_eq!(desk.lines_of("CL-1", "state"), ["MANUALLY_REJECTED"; 5]);
    }
    desk.documents(&["submit CL-1", "new quote", "add Q-2 sku=bell"]);
    desk.document("validate CL-1 --line 1").refuses(&["is approved"]);
    desk.document("reject Q-2 --line 1").refuses(&["only a claim's"]);
}

#[test]
fn submitting_rewrites_only_the_alerts() {
    let desk = with_claim();
    desk.document("submit CL-1").refuses(&["line 5: it is neither validated nor rejected"]);
    desk.document("validate CL-1 --line 5").exits(0);
    let (before, products) = (desk.document("show CL-1").rows(), desk.export("Product"));
    desk.import("Product.csv", "sku,list_price,cost\nsaddle,1,1\n", "").exits(0);
    desk.document("submit CL-1").refuses(&["line 1: there is no product frame"]);
    assert_has(&desk.lines_of("CL-1", "alerts")[0], &["no product frame", "would now make it AUTO_REJECTED"]);
    desk.import("Product.csv", &format!("{products}fork,1,1\n"), "").exits(0);
    desk.document("submit CL-1").exits(0);
    let mut expected = before;
    expected[1].insert("alerts".to_owned(), "critical: Velo Wholesale has no approved quote Q-1 for fork".to_owned());
    assert_eq!(desk.document("show CL-1").rows(), expected);
    desk.document("revise CL-1").exits(0);
    assert_eq!(desk.lines_of("CL-1.2", "state")[4], "MANUALLY_VALIDATED");
}

#[test]
fn rows_come_from_an_approved_quote_or_contract() {
    let desk = with_claim();
    desk.documents(&["new contract", "add C-1 sku=lamp quantity=7"]);
    desk.document(&format!("{NEW} --from C-1")).refuses(&["approved quote or contract"]);
    desk.document("submit C-1").exits(0);
    desk.document(&format!("{NEW} --from C-1")).exits(1).says(&["no column for invoice", "it has no invoice"]);
    assert_eq!(["quote", "sku", "quantity"].map(|name| desk.lines_of("CL-2", name).remove(0)), ["C-1", "lamp", "7"]);
    desk.document(&format!("{NEW} --from Q-1")).exits(1);
    desk.document("edit CL-3 --line 1 invoice=1 day=2026-01-01 claimed=34.90").exits(1);
    assert_eq!(desk.lines_of("CL-3", "state"), ["AUTO_VALIDATED", "NOT_VALIDATED"]);
    desk.0.write("other.csv", "Invoice No,Material\n1,frame\n");
    desk.document(&format!("{NEW} --lines other.csv")).refuses(&["no column \"Invoice Date\""]);
}

#[test]
fn a_running_state_an_override_and_a_wrong_state() {
    let desk = Desk::with_documents();
    let logic = "items @lines(claimed: number)\ndue: money overridable = claimed\nset global.sum = safeGet(global.sum, 0) + due\n\
        validationState = {'yes' if due == 0, 'AUTO_VALIDATED' if safeGet(global.sum, 0) + due <= 10, 'AUTO_REJECTED' otherwise}";
    desk.deploy_formulas("capped", logic);
    let fields = "fields = [{ name = 'paid', element = 'due', editable = true, format = 'percent' }]";
    desk.define(
        "capped",
        &format!("kind = 'claim'\nline = 'capped'\n{fields}\nrecords = {{ table = 'Paid', columns = ['paid'] }}"),
    )
    .exits(0);
    desk.0.write("rows.csv", "claimed\n6\n6\n0\n");
    desk.document("new capped --lines rows.csv").exits(1).says(&["its state is \"yes\""]);
    assert_eq!(states(&desk), "AUTO_VALIDATED AUTO_REJECTED NOT_VALIDATED");
    desk.document("edit CL-1 --line 1 paid=4").exits(1);
    desk.document("reject CL-1 --line 3").exits(0);
    desk.document("submit CL-1").exits(0);
    assert_eq!(desk.ok("export Paid").column("paid"), ["4", "6"]);
}

#[test]
fn the_sample_row_is_explained_and_debugged() {
    let desk = with_claim();
    assert_has(&desk.ok("explain --document claim").stdout, &["AUTO_VALIDATED", "69.80"]);
    assert_has(
        &desk
            .with_input("debug --document claim", "break validation_state\ncontinue\nprint amount_due * 2\nquit")
            .stdout,
        &["139.60"],
    );
    desk.call("explain --document quote").refuses(&["no [sample]"]);
}

#[test]
fn a_bad_cell_fails_only_its_line_and_a_stray_column_steers_nothing() {
    let desk = Desk::with_documents();
    let logic = "items @lines(day: date, claimed: number)\ninput tolerance: number = 0\n\
        validationState = iff(claimed <= 100 + tolerance, 'AUTO_VALIDATED', 'AUTO_REJECTED')";
    desk.deploy_formulas("check", logic);
    desk.define("t", "kind = 'claim'\nline = 'check'\nfields = [{ name = 'claimed', column = 'Amount' }]").exits(0);
    let rows = "day;Amount;Tolerance;Shipped\n30.01.2026;3.490;9999;03/04/2026\n30.01.2026;69,80;;5%\n30.01.2026;pending;;\n31.02.2026;1;;\n";
    desk.0.write("rows.csv", rows);
    desk.document("new t --lines rows.csv").exits(1).says(&["line 3: claimed", "line 4: day"]);
    assert_eq!(states(&desk), "AUTO_REJECTED AUTO_VALIDATED NOT_VALIDATED NOT_VALIDATED");
    assert_eq!(desk.lines_of("CL-1", "claimed"), ["3490", "69.80", "pending (unreadable)", "1"]);
    assert_eq!(desk.lines_of("CL-1", "Shipped"), ["03/04/2026", "5%", "", ""]);
    assert_has(&desk.document("list").stdout, &["pending"]);
    desk.document("edit CL-1 claimed=5").refuses(&["takes no value"]);
    desk.0.write("twice.csv", "day,Amount,Amount\n2026-01-01,1,2\n");
    desk.document("new t --lines twice.csv").refuses(&["several columns"]);
}

#[test]
fn a_decision_outlasts_a_new_logic_and_a_total_is_checked_on_submitting() {
    let desk = with_claim();
    desk.document("reject CL-1 --line 1").exits(0);
    desk.deploy("example-documents/claim-check", "");
    desk.documents(&["validate CL-1 --line 5", "edit CL-1 --line 4 quantity=2"]);
    assert_eq!(states(&desk), "MANUALLY_REJECTED AUTO_REJECTED AUTO_REJECTED AUTO_REJECTED MANUALLY_VALIDATED");
    let over = "table Lines = @lines(state: text)\npayable = 0\ncriticalAlert('over budget') if 'MANUALLY_VALIDATED' in Lines.state";
    desk.deploy_formulas("claim_totals", over);
    desk.document("submit CL-1").refuses(&["the header: over budget"]);
    assert_eq!(desk.header_of("CL-1", "payable"), "60");
    desk.document("edit CL-1 --lines claim.xlsx").exits(0).says(&["undid 2 manual decisions, on line 1 and 5"]);
}
