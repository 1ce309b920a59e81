//! Tables into and out of a workspace.

use std::fs;

use crate::support::*;

const COSTS: &str = "sku,cost,note\nA,1.50,x\nB,20,\nC,3,z\n";

#[test]
fn adventureworks_imports_and_gives_the_same_prices_as_its_files() {
    let Some(data) = shared_data("adventureworks") else { return };
    let (desk, logic) = (Desk::new(), "example-logics/reseller-price");
    desk.call(&format!("import {data}")).exits(0).says(&["SalesOrderDetail: 60,919 rows, new"]);
    let tables = desk.call("tables").rows();
    assert_eq!(tables.len(), 25);
    for table in &tables {
        let (stored, file) =
            (parse_csv(&desk.export(&table["table"])), read_csv(format!("{data}/{}.csv", table["table"])));
        assert_eq!(stored.len(), file.len());
        for (stored, file) in stored.iter().zip(&file) {
            let is_same = |(column, cell): (&String, &String)| {
                let (stored, cell) = (&stored[column], cell.trim());
                stored == cell || cell.strip_suffix(" 00:00:00") == Some(stored) || number(stored) == number(cell)
            };
            assert!(file.iter().all(is_same), "{stored:?} {file:?}");
        }
    }
    desk.call(&format!("deploy {}", built(logic))).exits(0);
    let from_files = run(logic, &data, "").exits(1).stdout;
    assert!(desk.call("run reseller-price").exits(1).stdout == from_files);
    assert!(desk.call("run reseller-price --limit table-memory=1B").exits(1).stdout == from_files);
}

#[test]
fn the_three_pricefx_exports_import_with_their_real_names_and_types() {
    let Some(samples) = shared_data("pricefx-samples") else { return };
    let desk = Desk::new();
    for (export, tables) in [("example-configuration", 27), ("pricefx-exam-data", 15), ("pricefx-starter", 12)] {
        desk.call(&format!("tenant add {export}")).exits(0);
        desk.call(&format!("import {samples}/{export} --tenant {export}")).exits(0);
        assert_eq!(desk.call(&format!("tables --tenant {export}")).rows().len(), tables, "{export}");
        desk.call(&format!("import {samples}/{export} --tenant {export}")).exits(0).says(&["Nothing was changed"]);
    }
    let listing = desk.call("tables --tenant example-configuration").rows();
    let of = |name: &str| {
        listing
            .iter()
            .find(|table| table["table"] == name)
            .map(|table| ["rows", "key", "from"].map(|column| table[column].as_str()))
            .unwrap()
    };
    assert_eq!(of("Product"), ["58", "ProductId", ""]);
    assert_eq!(of("ExchangeRatePerMonth"), ["20160", "CurrencyFrom, Date", "2010-01-01"]);
    assert_eq!(of("Food_ProductCost"), ["1656", "ProductId, ValidFrom", ""]);
    assert_eq!(
        ["Customer", "PriceRecord", "BoM", "RawMaterialCost"].map(|name| of(name)[0]),
        ["152", "4736", "154", "5280"]
    );
    assert_eq!(
        desk.call("tables VolumeBreaks --tenant example-configuration").column("type"),
        ["text", "text", "text", "integer", "decimal"]
    );
    assert!(
        desk.export("ExchangeRate --tenant pricefx-starter").starts_with(
            "FromCurrency,ToCurrency,ValidFrom,ValidTo,ExchangeRate\nEUR,USD,2010-01-01,2019-12-31,1.09\n"
        )
    );
    assert!(
        desk.export("CountryMarkup --tenant pricefx-exam-data")
            .starts_with("CountryCode,ProductGroup,Markup\nSE,Beef,0.3\n")
    );
    assert!(desk.export("ProductExtension.ProductCost --tenant pricefx-starter").starts_with("ProductId,AvgCost"));
    assert!(desk.export("CountryInfo --tenant pricefx-exam-data").contains("\nNA,Namibia,"));
}

#[test]
fn decimals_are_kept_compared_and_sorted_exactly() {
    let desk = Desk::new();
    let rows = "n\n10\n9.50\n-2\n0.1000000000000000000000000002\n0.1000000000000000000000000001\n-10.5\n";
    desk.import("T.csv", rows, "--key n").exits(0);
    assert_eq!(desk.export("T"), rows);
    assert_eq!(
        desk.export("t --sort -n"),
        "n\n10\n9.50\n0.1000000000000000000000000002\n0.1000000000000000000000000001\n-2\n-10.5\n"
    );
    desk.import("T.csv", "n\n9.5\n9.50\n", "").refuses(&["rows 2 and 3 have the same key"]);
}

#[test]
fn a_merge_updates_and_adds_by_key_and_a_dry_run_shows_it_first() {
    let desk = Desk::new();
    desk.import("Cost.csv", COSTS, "--dry-run").exits(0).says(&["Cost: 3 rows, new"]);
    assert!(!desk.workspace().exists() && desk.call("tables").stderr.contains("there is no workspace"));
    desk.import("Cost.csv", COSTS, "").exits(0).says(&["version 1"]);
    desk.import("Cost.csv", COSTS, "").exits(0).says(&["unchanged", "Nothing was changed"]);

    let update = "SKU;Cost\nB;21,5\nD;4\nC;3\n";
    desk.import("new.csv", update, "--name cost --merge").refuses(&["no key to merge by", "--key"]);
    let dry = desk
        .import("new.csv", update, "--name cost --merge --key sku --dry-run")
        .exits(0)
        .says(&["4 rows, 1 added, 1 changed"]);
    assert_eq!(
        dry.stdout,
        "table,change,row,column,old,new\nCost,changed,\"sku = \"\"B\"\"\",cost,20,21.5\nCost,added,\"sku = \"\"D\"\"\",,,\"D, 4, \"\n"
    );
    assert_eq!(desk.export("Cost"), COSTS);

    desk.import("new.csv", update, "--name cost --merge --key sku").exits(0);
    assert_eq!(desk.export("Cost"), "sku,cost,note\nA,1.50,x\nB,21.5,\nC,3,z\nD,4,\n");
    desk.import("Cost.csv", "sku,cost\nD,4\nA,1.50\n", "").exits(0).says(&["2 rows, 2 removed, column note removed"]);
    assert_eq!(desk.export("Cost --at-version 1"), COSTS);
    assert_eq!(desk.export("Cost"), "sku,cost\nD,4\nA,1.50\n");
}

#[test]
fn a_column_keeps_its_type_from_import_to_import() {
    let desk = Desk::new();
    desk.import("T.csv", "code,count\nA1,1\n", "--key code").exits(0);
    desk.import("T.csv", "code,count\n1.10,2\n1.1,3\n", "--merge").exits(0);
    desk.import("T.csv", "code,count\nA1,many\n", "--merge").refuses(&["row 2, column count", "--type \"count=text\""]);
    desk.import("T.csv", "code,count\nA1,1.5\n", "--merge").exits(0).says(&["count from integer to decimal"]);
    assert_eq!(desk.export("T"), "code,count\nA1,1.5\n1.10,2\n1.1,3\n");
}

#[test]
fn a_column_keeps_its_type_through_imports_that_have_no_value_for_it() {
    let desk = Desk::new();
    desk.import("T.csv", "code,count,price,note\nA1,1,1.50,\n", "").exits(0);
    for rows in ["", "B,,,\n", ""] {
        desk.import("T.csv", &format!("code,count,price,note\n{rows}"), "").exits(0);
        assert_eq!(desk.ok("tables T").column("type"), ["text", "integer", "decimal", "text"]);
    }
    desk.import("T.csv", "code,count,price,note\nA,many,2,\n", "").refuses(&["row 2, column count"]);
    // Only the note has never had a value.
    desk.import("T.csv", "code,count,price,note\n1.10,2,3,4\n", "").exits(0);
    assert_eq!(desk.ok("tables T").column("type"), ["text", "integer", "decimal", "integer"]);

    desk.import("U.csv", "code\n", "").exits(0);
    desk.import("U.csv", "code\n", "--type code=text").exits(0).says(&["a type for an empty column"]);
    desk.import("U.csv", "code\n", "--type code=text").exits(0).says(&["Nothing was changed"]);
    desk.import("U.csv", "code\n1.10\n", "").exits(0);
    assert_eq!(desk.ok("tables U").column("type"), ["text"]);
}

#[test]
fn an_import_is_all_or_nothing_and_reports_its_bad_rows_together() {
    let desk = Desk::new();
    desk.import("Cost.csv", COSTS, "").exits(0);
    desk.0.write("data/Cost.csv", "sku,cost\nA,9\n");
    desk.0.write(
        "data/Rate.csv",
        "day,rate\n2025-01-01,1.5\n2025-01-02,about 2\n2025-01-03,2.5\n2025-01-04,1.7.\n2025-01-05,2.5\n",
    );
    desk.0.write(
        "data/Price.csv",
        "sku,from,to\nA,2025-01-01,2025-06-30\nA,2025-06-30,\nB,2025-02-01,2025-01-01\nC,2025-01-01,\nC,2025-01-01,\n",
    );
    desk.0.write("data/Band.csv", "low,high\n0,10\n10,20\n15,30\n");
    desk.0.write(
        "data/pricewright.toml",
        "[Price]\nkey = 'sku'\nvalid-from = 'from'\nvalid-to = 'to'\n[Band]\nlower = 'low'\nupper = 'high'\n",
    );
    desk.call("import data").refuses(&[
        "nothing was imported",
        "Rate.csv, row 3, column rate: \"about 2\"",
        "Rate.csv, row 5, column rate: \"1.7.\"",
        "Price.csv, rows 2 and 3 overlap for sku = \"A\"",
        "Price.csv, row 4: nothing lies within 2025-02-01 to 2025-01-01",
        "Price.csv, rows 5 and 6 have the same key",
        "Band.csv, rows 3 and 4 overlap: 10 to 20 and 15 to 30",
    ]);
    assert_eq!(
        (desk.export("Cost").as_str(), desk.call("tables").rows().len(), desk.call("history").rows().len()),
        (COSTS, 1, 1)
    );
}

#[test]
fn names_are_never_sql() {
    let (desk, table) = (Desk::new(), "\"a\"\");DROP TABLE tenants;--\",position\nRobert');--,1\n");
    desk.import("x.csv", table, "--name t';DROP_TABLE_editions;-- --separator ,").exits(0);
    assert_eq!(parse_csv(&desk.export("t';DROP_TABLE_editions;--")), parse_csv(table));
}

#[test]
fn tenants_see_only_their_own() {
    let desk = Desk::new();
    desk.call("tables").refuses(&["there is no workspace", "import"]);
    desk.import("Cost.csv", COSTS, "").exits(0);
    desk.import("Cost.csv", "sku,cost\nA,7\n", "--tenant acme").refuses(&["no tenant \"acme\"", "tenant add"]);
    desk.call("tenant add acme").exits(0);
    desk.call("tenant add acme").refuses(&["already"]);
    desk.call("tenant add ../x").refuses(&["a-z"]);
    desk.call("export Cost --tenant acme").refuses(&["no table Cost"]);
    desk.import("Cost.csv", "sku,cost\nA,7\n", "--tenant acme").exits(0).says(&["version 1"]);
    desk.call("drop Cost --tenant acme").exits(0);
    desk.call("prune --keep-from 9 --tenant acme").exits(0);
    assert_eq!(
        (desk.export("Cost").as_str(), desk.call("tenant list").stdout.as_str()),
        (COSTS, "tenant\nacme\ndefault\n")
    );
}

#[test]
fn a_backup_restores_every_version_and_never_replaces_a_workspace() {
    let desk = Desk::in_folder();
    desk.import("Cost.csv", COSTS, "").exits(0);
    desk.import("Cost.csv", "sku,cost\nA,7\n", "").exits(0);
    desk.call("backup pricewright-workspace/workspace.sqlite").refuses(&["outside"]);
    desk.call("export Cost --out pricewright-workspace/workspace.sqlite").refuses(&["would be lost"]);
    (0..2).for_each(|_| drop(desk.call("backup safe").exits(0)));
    desk.call("restore safe").refuses(&["already a workspace"]);
    desk.call("restore safe --workspace copy").exits(0);
    assert_eq!(desk.export("Cost --workspace copy --at-version 1"), COSTS);
    assert_eq!(desk.export("Cost --workspace copy"), "sku,cost\nA,7\n");

    let whole = fs::read(desk.0.file("safe")).unwrap();
    desk.0.write("cut", &whole[..whole.len() - 5000]);
    desk.call("restore cut --workspace other").refuses(&["cannot restore cut", "damaged"]);
    desk.call("restore Cost.csv --workspace other").refuses(&["no backup"]);
    desk.call("tables --workspace other").refuses(&["there is no workspace"]);
    desk.0.write("other/workspace.sqlite", COSTS.repeat(50));
    desk.call("tables --workspace other").refuses(&["damaged or no workspace"]);
}
