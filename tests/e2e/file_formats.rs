//! Workbooks and JSON, damaged files, and the limits on files.

use std::fs;
use std::io::{Cursor, Write};

use pricewright_files::{ReadOptions, Wanted, read_bytes};
use proptest::prelude::*;
use proptest::sample::Index;
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet};

use crate::spellings::{assert_usual_prices, prices_from};
use crate::support::*;

/// Numbers and dates become the spreadsheet's own.
fn sheet_of(csv: &str) -> Worksheet {
    let mut sheet = Worksheet::new();
    for (line, row) in csv.lines().zip(0..) {
        for (cell, column) in line.split(',').zip(0..).filter(|(cell, _)| !cell.is_empty()) {
            match (cell.parse::<f64>(), ExcelDateTime::parse_from_str(cell)) {
                (Ok(number), _) => sheet.write_number(row, column, number),
                (_, Ok(day)) if cell.starts_with("20") => {
                    sheet.write_datetime_with_format(row, column, day, &Format::new().set_num_format("m/d/yy"))
                }
                _ => sheet.write_string(row, column, cell),
            }
            .unwrap();
        }
    }
    sheet
}

fn workbook(sheets: impl IntoIterator<Item = Worksheet>) -> Vec<u8> {
    let mut book = Workbook::new();
    sheets.into_iter().for_each(|sheet| book.push_worksheet(sheet));
    book.save_to_buffer().unwrap()
}

fn objects(csv: &str) -> Vec<String> {
    let value = |cell: &str| {
        if cell.parse::<f64>().is_ok() {
            cell.to_owned()
        } else if cell.is_empty() {
            "null".into()
        } else {
            format!("{cell:?}")
        }
    };
    let object = |row: &Row| {
        format!(
            "{{{}}}",
            row.iter().map(|(name, cell)| format!("{name:?}: {}", value(cell))).collect::<Vec<_>>().join(", ")
        )
    };
    parse_csv(csv).iter().map(object).collect()
}

fn xls() -> Vec<u8> {
    fs::read(root().join("tests/samples/ProductCost.xls")).unwrap()
}

#[test]
fn the_example_gives_the_same_prices_from_every_format() {
    assert_usual_prices(
        prices_from("xlsx", "", &|csv| workbook([sheet_of("Read me first"), sheet_of(&format!("Title\n\n{csv}"))])),
        "XLSX",
    );
    assert_usual_prices(prices_from("json", "", &|csv| format!("[{}]", objects(csv).join(",")).into()), "JSON");
    assert_usual_prices(
        prices_from("json", "", &|csv| format!("{{\"response\": {{\"data\": [{}]}}}}", objects(csv).join(",")).into()),
        "wrapped",
    );
    assert_usual_prices(prices_from("JSONL", "", &|csv| objects(csv).join("\r\n").into()), "JSON Lines");
    assert_usual_prices(prices_from("tsv", "", &|csv| csv.replace(',', "\t").into()), "TSV");

    let old = Folder::new().with("ProductCost.xls", xls());
    let flags = format!("--date 2026-01-01 --data {}", old.path());
    assert_usual_prices(
        run("example-logics/list-price", "example-logics/list-price/data", &flags).says(&["ProductCost.xls is used"]),
        "XLS",
    );
}

#[test]
fn a_cell_is_what_the_spreadsheet_shows() {
    let mut sheet = sheet_of("group,code,price,id\n,,10.39\n,,0.30000000000000004\nB,,0\n");
    let padded = Format::new().set_num_format("00000");
    sheet.merge_range(1, 0, 2, 0, "A", &Format::new()).unwrap();
    sheet.write_number_with_format(1, 1, 123, &padded).unwrap().write_string(1, 3, "39724011000001106").unwrap();
    sheet.write_formula(3, 2, Formula::new("=1/4").set_result("0.25")).unwrap();
    let ran = read("t.xlsx", workbook([sheet]), "").exits(0);
    assert_eq!(ran.stdout, "group,code,price,id\nA,00123,10.39,39724011000001106\nA,,0.3,\nB,,0.25,\n");
}

#[test]
fn a_cell_without_a_true_value_is_refused() {
    let mut sheet = sheet_of("id,price\n39724011000001106,1\n2,\n");
    sheet.write_formula(2, 1, Formula::new("=1/0").set_result("#DIV/0!")).unwrap();
    read("t.xlsx", workbook([sheet]), "").refuses(&[
        "row 2, column id",
        "digits may be lost",
        "row 3, column price",
        "#DIV/0!",
    ]);
    let dated = workbook([sheet_of("sku,price\nA,2025-05-01\n")]);
    read("t.xlsx", dated, "--type price=decimal").refuses(&["is a date, not a number"]);
}

#[test]
fn of_several_sheets_one_must_be_named() {
    let named = |name: &str, csv: &str| {
        let mut sheet = sheet_of(csv);
        sheet.set_name(name).unwrap();
        sheet
    };
    let book = workbook([named("Old", "sku,price\nA,1\n"), named("New", "sku,price\nA,2\n")]);
    read("t.xlsx", &book, "").refuses(&["\"Old\" and \"New\"", "--sheet"]);
    read("t.xlsx", &book, "--sheet Neew").refuses(&["Did you mean \"New\"?"]);
    assert_eq!(read("t.xlsx", &book, "--sheet new").column("price"), ["2"]);
    let data = Folder::copy_of("example-logics/cost-plus/data").with("Cost.xlsx", &book);
    run("example-logics/cost-plus", data.path(), "").refuses(&["Cost.csv and", "Cost.xlsx could be the table"]);
    fs::remove_file(data.file("Cost.csv")).unwrap();
    run("example-logics/cost-plus", data.path(), "").refuses(&["--sheet", "pricewright.toml, under [\"Cost\"]"]);
}

#[test]
fn json_keeps_its_digits_and_flattens_objects() {
    let json = r#"[{"id": 39724011000001106, "price": {"net": 0.1234567890123456789010}, "tags": [1, 2]}, {"id": "007", "new": true}]"#;
    assert_eq!(
        read("t.json", json, "").stdout,
        "id,price.net,tags,new\n39724011000001106,0.1234567890123456789010,\"[1, 2]\",\n007,,,true\n"
    );
    assert_eq!(read("t.json", r#"[["sku", "price"], ["A", 1e2]]"#, "").stdout, "sku,price\nA,100\n");
    read("t.json", r#"[{"price": 1, "price": 2}]"#, "").refuses(&["row 1", "\"price\" twice"]);
    read("t.jsonl", "{\"a\": 1}\n{\"a\": }\n", "").refuses(&["not valid JSON", "line 2"]);
    read("t.json", r#"{"old": [{"a": 1}], "new": [{"a": 2}]}"#, "").refuses(&["several lists"]);
    read("t.json", "[1, 2]", "").refuses(&["row 1 is 1"]);
}

#[test]
fn what_is_no_table_is_named() {
    let book = workbook([sheet_of("a,b\n1,2\n")]);
    read("t.csv", "", "").refuses(&["t.csv", "empty"]);
    read("t.csv", "%PDF-1.7", "").refuses(&["a PDF"]);
    read("t.xls", "<html><table>", "").refuses(&["a web page"]);
    read("t.csv", (0..=255).cycle().take(3000).collect::<Vec<u8>>(), "").refuses(&["t.csv"]);
    read("t.xlsx", &book[..book.len() / 2], "").refuses(&["damaged"]);
    assert_eq!(read("t.csv", &book, "").stdout, "a,b\n1,2\n");
}

#[test]
fn limits_hold_on_both_sides() {
    let wide = |count: usize| {
        format!(
            "{}\n{}\n",
            (0..count).map(|n| format!("c{n}")).collect::<Vec<_>>().join(","),
            vec!["x"; count].join(",")
        )
    };
    assert_eq!(read("t.csv", wide(1000), "").exits(0).rows()[0].len(), 1000);
    read("t.csv", wide(1001), "").refuses(&["more than 1,000 columns"]);
    read("t.xlsx", workbook([sheet_of(&wide(1001))]), "").refuses(&["more than 1,000 columns"]);
    assert_eq!(read("t.csv", "a,b\n1,2\n".replace('\n', &(",".repeat(16_000) + "\n")), "").stdout, "a,b\n1,2\n");

    let nested = |depth: usize| format!("{}1{}", "{\"a\":".repeat(depth), "}".repeat(depth));
    read("t.json", nested(32), "").exits(0);
    read("t.json", nested(33), "").refuses(&["nested more than 32"]);

    let desk = Desk::new();
    fs::File::create(desk.0.file("huge.csv")).unwrap().set_len((1 << 30) + 1).unwrap();
    desk.call("read huge.csv").refuses(&["larger than 1 GiB"]);

    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("xl/workbook.xml", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(&[b' '; 100_000]).unwrap();
    let honest = archive.finish().unwrap().into_inner();
    let stating = |size: u32| {
        let (mut bytes, directory) =
            (honest.clone(), honest.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap());
        bytes[directory + 24..][..4].copy_from_slice(&size.to_le_bytes());
        read("t.xlsx", bytes, "")
    };
    stating((1 << 30) + 1).refuses(&["unpacks to more than 1 GiB"]);
    stating(10).refuses(&["damaged"]);
}

proptest! {
    #![proptest_config(seeded(7, 1500))]

    #[test]
    fn a_damaged_workbook_is_refused_or_read(damage in prop::collection::vec((any::<Index>(), any::<u8>()), 1..6), is_old: bool) {
        static NEW: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(|| workbook([sheet_of("sku,price\nA,1.5\n")]));
        let mut bytes = if is_old { xls() } else { NEW.clone() };
        for (at, byte) in damage {
            *at.get_mut(&mut bytes) = byte;
        }
        let outcome = read_bytes("t.xls", bytes, &ReadOptions::default(), Wanted::All { known: &[] });
        if let (Ok(reading), false) = (outcome, is_old) {
            // Only XLSX has checksums.
            prop_assert_eq!(reading.table.columns[1].get(0).to_string(), "1.5");
        }
    }
}
