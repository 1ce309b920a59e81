//! Results as JSON and as a formatted workbook.

use std::fs::File;
use std::io::read_to_string;

use crate::support::*;

fn part(workbook: &str, name: &str) -> String {
    read_to_string(zip::ZipArchive::new(File::open(workbook).unwrap()).unwrap().by_name(name).unwrap()).unwrap()
}

fn priced(flags: &str) -> Ran {
    run("example-logics/cost-plus", "example-logics/cost-plus/data", &format!("--date 2026-01-01 {flags}"))
}

#[test]
fn json_has_exact_numbers_and_nulls() {
    let bell = r#"{"sku":"bell","cost":3.35,"price":5.36,"alerts":null,"error":null}"#;
    let frame = r#"{"sku":"frame","cost":219.00,"price":251.85,"alerts":"thin markup","error":null}"#;
    let list = priced("--format json --batch-size 1").exits(1).stdout;
    assert!(list.starts_with(&format!("[\n{bell},\n{frame},\n")), "{list}");
    assert_eq!(serde_json::from_str::<serde_json::Value>(&list).unwrap()[2]["price"], serde_json::Value::Null);
    assert!(priced("--format jsonl").stdout.starts_with(&format!("{bell}\n{frame}\n")));
    assert_eq!(read("t.csv", "a,b\n", "--format json").stdout, "[\n]\n");
}

#[test]
fn a_workbook_has_number_formats_a_frozen_header_and_alert_colours() {
    let out = Folder::new();
    let file = out.file("prices.xlsx");
    run("example-logics/list-price", "example-logics/list-price/data", &format!("--date 2026-01-01 --out {file}"))
        .exits(0);
    assert_has(
        &part(&file, "xl/worksheets/sheet1.xml"),
        &["ySplit=\"1\"", "state=\"frozen\"", "<autoFilter ref=\"A1:N9\"", "<v>85.62</v>"],
    );
    assert_has(&part(&file, "xl/styles.xml"), &["#,##0.0000", "FFFFEB9C"]);
    crate::spellings::assert_usual_prices(pricewright(&["read", &file]), "XLSX output");
    priced(&format!("--out {}", out.file("prices.xls"))).refuses(&["name a .xlsx"]);
}

#[test]
fn no_text_becomes_a_formula_and_no_format_loses_a_digit() {
    let table = "'=name,id,amount,day,moment\n\
                 '=1+1,007,0.1234567890123456789,1899-12-31,2026-01-31 16:30:05\n\
                 \"'@x;\"\"y\",39724011000001106,-5.5,9999-12-31,2026-01-31 00:00:00\n";
    let desk = Desk(Folder::new().with("t.csv", table));
    for extension in ["csv", "tsv", "json", "jsonl", "xlsx"] {
        desk.call(&format!("read t.csv --out copy.{extension}")).exits(0);
        assert_eq!(desk.call(&format!("read copy.{extension}")).exits(0).stdout, table, "{extension}");
    }
    let sheet = part(&desk.0.file("copy.xlsx"), "xl/worksheets/sheet1.xml");
    assert!(sheet.contains("<t>=1+1</t>") && !sheet.contains("<f>"), "{sheet}");
}
