//! Datamarts, and the queries of analytics.

use std::collections::{BTreeMap, HashMap};

use pricewright_values::Decimal;

use crate::support::served::each;
use crate::support::*;

const SUMMING: &str = "tests/guests/summing";

fn with_sales() -> Desk {
    let desk = Desk(Folder::copy_of("example-analytics"));
    desk.ok("import data");
    desk.ok("datamart define Sales.toml");
    desk.ok("datamart refresh Sales --publish");
    desk
}

#[test]
fn the_manual_does_what_it_says() {
    assert_eq!(follow_manual(&["datamarts"], "example-analytics", &[]), 2);
}

#[test]
fn adventureworks_revenue_by_quarter_category_and_territory_is_exact() {
    let Some(data) = shared_data("adventureworks") else { return };
    let (desk, rows) = (Desk::new(), |table: &str| read_csv(format!("{data}/{table}.csv")));
    let keys =
        ["SalesOrderDetail", "SalesOrderHeader", "Product", "ProductSubcategory", "ProductCategory", "SalesTerritory"]
            .into_iter()
            .zip([
                "SalesOrderDetailID",
                "SalesOrderID",
                "ProductID",
                "ProductSubcategoryID",
                "ProductCategoryID",
                "TerritoryID",
            ]);
    let mut tables = HashMap::new();
    for (table, key) in keys {
        desk.ok(&format!("import {data}/{table}.csv --key {key}"));
        tables.insert(table, rows(table).into_iter().map(|row| (row[key].clone(), row)).collect::<HashMap<_, _>>());
    }
    let definition = "source = 'SalesOrderDetail'\ndate = 'OrderDate'\nquantity = 'OrderQty'\njoins = [
        { table = 'SalesOrderHeader', columns = { OrderDate = 'OrderDate', TerritoryID = 'TerritoryID' } },
        { table = 'SalesTerritory', columns = { territory = 'Name' } },
        { table = 'Product', columns = { subcategory = 'ProductSubcategoryID' } },
        { table = 'ProductSubcategory', by = ['subcategory'], columns = { ProductCategoryID = 'ProductCategoryID' } },
        { table = 'ProductCategory', columns = { category = 'Name' } },
    ]\nmeasures.UnitPrice = 'per-unit'\ncalculated.revenue = 'UnitPrice * (1 - UnitPriceDiscount)'";
    desk.ok(&format!("datamart define {}", desk.0.write("Lines.toml", definition)));
    assert!(!desk.ok("datamart refresh Lines --publish").stderr.contains("note"));

    let mut expected = BTreeMap::<[String; 3], Decimal>::new();
    for line in tables["SalesOrderDetail"].values() {
        let (order, product) =
            (&tables["SalesOrderHeader"][&line["SalesOrderID"]], &tables["Product"][&line["ProductID"]]);
        let category = &tables["ProductCategory"][&tables["ProductSubcategory"][&product["ProductSubcategoryID"]]["ProductCategoryID"]];
        let quarter =
            format!("{}-Q{}", &order["OrderDate"][..4], order["OrderDate"][5..7].parse::<u8>().unwrap().div_ceil(3));
        let group =
            [quarter, category["Name"].clone(), tables["SalesTerritory"][&order["TerritoryID"]]["Name"].clone()];
        *expected.entry(group).or_default() += number(&line["UnitPrice"])
            * (Decimal::ONE - number(&line["UnitPriceDiscount"]))
            * number(&line["OrderQty"]);
    }
    let found = desk.ok("query Lines --by quarter,category,territory --total measure:revenue").rows();
    let found = found.iter().map(|row| {
        (["quarter", "category", "territory"].map(|name| row[name].clone()), number(&row["measure of revenue"]))
    });
    assert_eq!(found.collect::<Vec<_>>(), Vec::from_iter(expected.clone()));
    assert!(expected.len() > 300);
}

#[test]
fn staged_rows_are_seen_only_once_they_are_published() {
    let desk = with_sales();
    let header = "invoice,day,sku,quantity,unit,currency,revenue,cost,discount\n";
    let count = |table: &str| desk.ok(&format!("query {table} --total count")).column("count").remove(0);
    desk.import("Invoice.csv", &format!("{header}5,2026-05-01,mate,1,kg,EUR,7,,0\n"), "--merge").exits(0);
    desk.ok("datamart refresh Sales").says(&["1 row found nothing in Product, such as sku = \"mate\""]);
    assert_eq!([count("Sales"), count("@staged/Sales")], ["4", "5"]);
    assert_has(&desk.ok("datamart list").stdout, &["Sales,Invoice,4,5"]);
    for (row, complaint) in [
        ("6,2025-12-31,mate,1,kg,USD,7,,0", "row 7: Rate has no rate above zero between USD and EUR on 2025-12-31"),
        ("6,2026-01-01,mate,1,kg,,7,,0", "it has no currency"),
        ("6,2026-01-01,mate,1,l,EUR,7,,0", "kg"),
        ("6,2026-01-01,mate,,kg,EUR,7,1,0", "cost per unit, and no quantity"),
    ] {
        desk.import("Invoice.csv", &format!("{header}{row}\n"), "--merge").exits(0);
        desk.call("datamart refresh Sales --publish").refuses(&["nothing was stored", complaint]);
    }
    desk.ok("datamart publish Sales");
    desk.ok("prune --keep-from 999");
    assert_eq!(count("Sales"), "5");
    // The row without a cost is in neither sum: 434.5 of 1,099.
    assert!(desk.ok("query Sales --total percent:margin").stdout.contains("\n0.395359417"));
    desk.import("Sales.csv", "a\n1\n", "").refuses(&["the datamart Sales"]);
    desk.ok("datamart remove Sales");
    desk.call("query Sales").refuses(&["no table"]);
}

#[test]
fn an_opposite_rate_divides_and_large_dimensions_give_the_same() {
    let desk = with_sales();
    desk.import("Rate.csv", "from,to,day,rate\nEUR,USD,2026-01-01,1.5\n", "").exits(0);
    for limit in ["2GiB", "1B"] {
        desk.ok(&format!("datamart refresh Sales --publish --limit table-memory={limit}"));
        assert_eq!(desk.ok("query Sales").column("revenue"), ["200.00", "6.666666666667", "90.00", "666.666666666667"]);
        assert_eq!(desk.ok("query Sales").column("category"), ["Coffee", "Coffee", "Tea", "Coffee"]);
    }
    assert_eq!(desk.ok("query Sales --where invoice=2").column("quantity"), ["0.5"]);
}

#[test]
fn a_rate_is_that_of_its_rows_day_or_the_refresh_is_refused() {
    let desk = with_sales();
    desk.import("Fx.csv", "from,to,rate\nUSD,EUR,0.9\n", "--key from,to --from 2026-01-01").exits(0);
    desk.import("Fx.csv", "from,to,rate\nUSD,EUR,0.5\n", "--key from,to --from 2026-04-01").exits(0);
    desk.import("Rate.csv", "from,to,day,rate\nUSD,EUR,2026-01-01,0\nEUR,USD,2020-01-01,2\n", "").exits(0);
    desk.call("datamart refresh Sales").refuses(&["no rate above zero"]);
    desk.edit("Sales.toml", "\"Rate\"", "\"Fx\"");
    desk.ok("datamart define Sales.toml");
    desk.ok("datamart refresh Sales --publish");
    assert_eq!(desk.ok("query Sales --where currency=USD").column("revenue"), ["9.000", "500.000"]);
    desk.edit("Sales.toml", "[measures]", "[measures]\nRevenue = 'extended'");
    desk.call("datamart define Sales.toml").refuses(&["among the measures twice"]);
}

#[test]
fn a_join_counts_every_row_without_a_partner() {
    let desk = Desk::new();
    desk.import("F.csv", "id,code\n1,007\n2,\n3,7\n4,x\n", "--key id").exits(0);
    desk.import("D.csv", "code,name\n7,seven\n", "--key code").exits(0);
    desk.ok(&format!(
        "datamart define {}",
        desk.0.write("M.toml", "source = 'F'\njoins = [{ table = 'D', columns.name = 'name' }]")
    ));
    desk.ok("datamart refresh M --publish").says(&["3 rows found nothing in D"]);
    assert_eq!(desk.ok("query M").column("name"), ["", "", "seven", ""]);
}

#[test]
fn a_calculated_field_holds_at_once() {
    let desk = with_sales();
    let define = |formula: &str| {
        let text = std::fs::read_to_string(root().join("example-analytics/Sales.toml")).unwrap();
        desk.call(&format!("datamart define {}", desk.0.write("Sales.toml", format!("{text}a = '''{formula}'''"))))
    };
    for (formula, values) in [
        ("round(margin / NULLIF(discount, 0))", "800.00||600.00|1600.00"),
        ("IF(ISNULL(NULLIF(sku, 'sencha')), 'tea', TOSTRING(invoice))", "1|2|tea|4"),
        ("{-1 if sku in ['robusta'], 2 if day >= date('2026-03-31') and not(invoice == 4), 0 otherwise}", "0|-1|2|0"),
        ("IFNULL(NULLIF(invoice, 2), max(invoice * 10, 7))", "1|20|3|4"),
        ("concat(period(TODATE(day), 'quarter'), toUpperCase(unit))", "2026-Q1KG|2026-Q1G|2026-Q1KG|2026-Q2KG"),
    ] {
        assert!(!define(formula).exits(0).stderr.contains("refresh"));
        assert_eq!(desk.ok("query Sales").column("a").join("|"), values, "{formula}");
    }
    let repeated = format!("{}1{}", "NULLIF(".repeat(25), ", 2)".repeat(25));
    for (formula, complaint) in [
        ("revenu * 2", "Did you mean \"revenue\""),
        ("sku * 2", "a number, not text"),
        ("a + 1", "circle"),
        ("sqrt(2)", "no function \"sqrt\""),
        ("1 +", "syntax"),
        (&repeated, "too much"),
        (&format!("1{}", "+1".repeat(10_000)), "too much"),
    ] {
        define(formula).refuses(&[complaint]);
    }
    desk.call("query Sales --total sum:discount").refuses(&["is a percentage"]);
    desk.call("query Invoice --total per-unit:cost").refuses(&["starts from a datamart"]);
    desk.edit("Sales.toml", "cost = \"per-unit\"", "cost = \"extended\"");
    desk.edit("Sales.toml", &format!("1{}", "+1".repeat(10_000)), "1");
    desk.ok("datamart define Sales.toml").says(&["refresh"]);
    desk.call("datamart publish Sales").refuses(&["refresh it first"]);
}

#[test]
fn a_logic_reads_calculated_fields_like_stored_ones() {
    let desk = with_sales();
    let tables =
        "items Sales(invoice: integer key, margin: number)\ntable Other = Sales(invoice: integer key, margin: number)";
    desk.deploy_formulas("a", &format!("{tables}\nboth = margin + require(Other, 3).margin"));
    let both = desk.ok("run a").column("both");
    assert_eq!(both.iter().map(|own| number(own)).collect::<Vec<_>>(), ["110", "34.5", "60", "350"].map(number));
    desk.ok("record a --item 1 --out a.recording");
    desk.ok("replay a.recording");
}

#[test]
fn percentiles_buckets_and_periods_are_exact() {
    let desk = Desk::new();
    desk.import("T.csv", "x,day\n40,2027-01-02\n15,2027-01-03\n,2027-01-04\n20,2026-12-31\n50,\n35,\n-0.5,\n", "")
        .exits(0);
    let ask = |stages: &str| desk.call_with("query", &[&format!(r#"{{"from": "T", "stages": [{stages}]}}"#)]);
    let percentile = |share: &str| {
        ask(&format!(r#"{{"aggregate": {{"columns": {{"p": ["percentile", ["column", "x"], {share}]}}}}}}"#))
    };
    for (share, expected) in [("0", "-0.5"), ("0.1", "7.25"), ("0.5", "27.5"), ("0.8", "40"), ("1", "50")] {
        assert_eq!(number(&percentile(share).exits(0).column("p")[0]), number(expected));
    }
    percentile("50").refuses(&["from 0 to 1"]);
    let histogram = r#"{"add": {"from": ["bucket", ["column", "x"], 20]}}, {"aggregate": {"by": ["from"], "columns": {"n": ["count"]}}}"#;
    assert_eq!(ask(histogram).exits(0).stdout, "from,n\n-20,1\n0,1\n20,2\n40,2\n,1\n");
    ask(&histogram.replace("20", "0")).refuses(&["above zero"]);
    let weeks = ask(r#"{"add": {"a": ["period", ["column", "day"], "week"], "b": ["period", ["column", "day"], "iso-week"]}}, {"take": 2}"#).exits(0);
    assert_eq!([weeks.column("a"), weeks.column("b")], [["2027-W01", "2027-W02"], ["2026-W53", "2026-W53"]]);
    assert_eq!(desk.ok("query T --total percentile:x:0.5").stdout, "percentile 0.5 of x\n27.5\n");
}

#[test]
fn a_roll_up_keeps_a_missing_value_apart_from_a_total() {
    let desk = Desk::new();
    desk.import("T.csv", "a,b,x\n,p,1\nq,,2\nq,p,4\n", "").exits(0);
    let expected = "a,b,sum of x,level\nq,p,4,2\nq,,2,2\nq,,6,1\n,p,1,2\n,,1,1\n,,7,0\n";
    assert_eq!(desk.ok("query T --by a,b --total sum:x --roll-up").stdout, expected);
}

#[test]
fn a_query_that_is_keyed_on_the_item_gives_the_same_in_a_batch_as_alone() {
    let products: String = (0..60)
        .map(|n| {
            format!("{},{}\n", if n == 7 { "007".to_owned() } else { (n % 57).to_string() }, ["a", "b", ""][n % 3])
        })
        .collect();
    let sales: String = (0..400)
        .map(|n| {
            format!(
                "{},{},{}\n",
                n * n % 47,
                ["a", "b"][n % 5 % 2],
                if n % 31 == 30 { String::new() } else { (n % 13).to_string() }
            )
        })
        .collect();
    for key_type in ["text", "integer"] {
        let data = Folder::new()
            .with("Product.csv", format!("sku,group\n{products}x,a\n"))
            .with("Sale.csv", format!("sku,group,amount\n{sales}"));
        let desk = Desk(data);
        desk.ok("import Product.csv");
        desk.ok(&format!("import Sale.csv --type sku={key_type}"));
        desk.deploy(SUMMING, "");
        for shape in "sum count rows second grouped two-keys unsold distinct top-sum rolled inverse".split(' ') {
            let [alone, together] =
                [1, 25].map(|size| desk.call(&format!("run summing --set shape={shape} --batch-size {size}")));
            assert_eq!((&alone.stdout, alone.status), (&together.stdout, together.status), "{shape}");
            assert!(
                alone.column("answer").iter().any(|answer| !["", "-"].contains(&answer.as_str())),
                "{shape}: {}",
                alone.stdout
            );
        }
        let sum_of_one: usize = (0..400).filter(|n| n * n % 47 == 1 && n % 31 != 30).map(|n| n % 13).sum();
        assert_eq!(desk.call("run summing").column("answer")[1], sum_of_one.to_string());
    }
}

#[test]
fn a_logic_queries_a_datamart_and_its_recording_needs_none() {
    let desk = with_sales();
    desk.import("Product.csv", "sku,category,group\narabica,Coffee,\n", "").exits(0);
    let text = std::fs::read_to_string(desk.0.file("Sales.toml")).unwrap();
    desk.ok(&format!("datamart define {}", desk.0.write("Sale.toml", format!("{text}amount = 'revenue'"))));
    desk.ok("datamart refresh Sale --publish");
    desk.deploy(SUMMING, "");
    assert_eq!(desk.ok("run summing --set shape=margin").column("answer"), ["8.0000"]);
    desk.ok("record summing --set shape=margin --out a.recording");
    assert_has(&Desk::in_folder().ok(&format!("replay {}", desk.0.file("a.recording"))).stdout, &["8.00"]);
}

#[test]
fn a_datamart_goes_over_rest_from_its_definition_to_a_query() {
    let served = with_sales().serve("");
    let api = &served.admin;
    api.send("PUT datamarts/Product", r#"{"source": "Invoice"}"#).is(422, &["table Product already"]);
    api.ok("PUT datamarts/Small", r#"{"source": "Invoice", "calculated": {"twice": "invoice * 2"}}"#);
    api.ok("POST datamarts/Small/refresh", "");
    api.send("GET tables/Small/rows", "").is(404, &[]);
    assert_eq!(each(&api.get("datamarts"), "waiting_rows"), ["", "4"]);
    api.ok("POST datamarts/Small/publication", "");
    assert_eq!(each(&api.get("tables/Small/rows?where=twice%3E4"), "twice"), ["6", "8"]);
}
