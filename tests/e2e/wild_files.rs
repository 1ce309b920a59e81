//! Price lists as their publishers saved them, against the facts that were counted from them.

use std::collections::HashSet;

use pricewright_values::Decimal;

use crate::support::*;

fn wild(name: &str, flags: &[&str]) -> Option<Vec<Row>> {
    let file = format!("{}/{name}", shared_data("wild")?);
    Some(pricewright(&[&["read", &file], flags].concat()).exits(0).rows())
}

fn sum(rows: &[Row], column: &str) -> Decimal {
    rows.iter().filter(|row| !row[column].is_empty()).map(|row| number(&row[column])).sum()
}

fn find<'a>(rows: &'a [Row], column: &str, value: &str) -> &'a Row {
    rows.iter().find(|row| row[column] == value).unwrap()
}

#[test]
fn norwegian_semicolons_decimal_commas_and_code_page() {
    let Some(rows) = wild("vinmonopolet-products-2015.csv", &[]) else { return };
    assert_eq!((rows.len(), rows[0].len(), sum(&rows, "Pris")), (9, 36, number("2697.10")));
    let row = find(&rows, "Varenummer", "1101");
    assert_eq!(
        ["Varenavn", "Volum", "Pris", "Syre", "Rastoff"].map(|column| &row[column]),
        ["Løiten Linie", "0.70", "399.90", "", "Poteter, krydder"]
    );
}

#[test]
fn drug_tariff_with_long_codes_and_an_unnamed_column() {
    let Some(rows) = wild("nhs-drug-tariff-viiia-2025-07.csv", &[]) else { return };
    assert_eq!((rows.len(), sum(&rows, "Basic Price")), (3682, number("28106767")));
    let row = find(&rows, "VMPP Snomed Code", "8991611000001104");
    assert_eq!(["Pack size", "column3", "Basic Price"].map(|column| &row[column]), ["30", "tablet", "35225"]);
    let codes: HashSet<&String> = rows.iter().map(|row| &row["VMPP Snomed Code"]).collect();
    let changed_by_floats =
        codes.iter().filter(|code| (code.parse::<f64>().unwrap() as u64).to_string() != ***code).count();
    assert_eq!((codes.len(), changed_by_floats), (3682, 1030));
}

#[test]
fn payment_limits_under_eight_title_rows() {
    let Some(rows) = wild("cms-part-b-payment-limits-2026-01.csv", &[]) else { return };
    assert_eq!((rows.len(), rows[0].len(), sum(&rows, "Payment Limit")), (877, 11, number("4864328.455")));
    let without_limit = find(&rows, "Payment Limit", "");
    assert!(without_limit["HCPCS Code"] == "A9606" && without_limit["Notes"].contains('\n'));
    let row = find(&rows, "HCPCS Code", "J9325");
    assert_eq!(
        (&*row["Payment Limit"], row["HCPCS Code Dosage"].replace('\u{A0}', "_").matches('_').count()),
        ("73.939", 1)
    );
    assert_eq!(row["HCPCS Code Dosage"].replace('\u{A0}', " "), "1 million PFU");
}

#[test]
fn fee_schedule_with_merged_titles_and_footnotes() {
    let Some(rows) = wild("cms-mail-order-fees-2025-01.xlsx", &[]) else { return };
    assert_eq!((rows.len(), sum(&rows, "National Mail-Order")), (8, number("25.32")));
    assert_eq!(find(&rows, "HCPCS", "A4253")["National Mail-Order"], "10.39");
}

#[test]
fn labour_rates_below_a_row_of_instructions() {
    let Some(rows) = wild("gsa-schedule70-labor-rates.csv", &[]) else { return };
    let price = "PRICE OFFERED TO GSA (including IFF)";
    assert_eq!((rows.len(), sum(&rows, price)), (20, number("2553.84")));
    let row = find(&rows, "SERVICE PROPOSED (e.g. Job Title/Task)", "Senior Web Developer");
    assert_eq!(
        [price, "VENDOR NAME", "CONTRACT START DATE"].map(|column| &row[column]),
        ["110.83", "Telemarc Concepts, Inc", "2015-04-29"]
    );
}

#[test]
fn commodity_prices_under_a_header_of_three_rows() {
    let Some(rows) = wild("worldbank-pink-sheet-2024-02.xlsx", &["--sheet", "Monthly Prices"]) else { return };
    assert_eq!((rows.len(), rows[0].len()), (769, 1 + 71));
    assert_eq!(find(&rows, "column1", "2024M01")["Crude oil, Brent"], "80.227");
    let prices = || rows.iter().flatten().filter(|(column, _)| *column != "column1").map(|(_, price)| price);
    assert!(prices().filter(|price| price.is_empty()).count() >= 6164 + 173);
    assert!(prices().filter(|price| !price.is_empty()).all(|price| !number(price).is_zero()));

    let file = format!("{}/worldbank-pink-sheet-2024-02.xlsx", shared_data("wild").unwrap());
    pricewright(&["read", &file]).refuses(&["\"Monthly Prices\"", "--sheet"]);
}
