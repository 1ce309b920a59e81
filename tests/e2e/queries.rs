//! Queries from a logic and from the command line, on files and on a workspace.

use std::collections::BTreeMap;

use pricewright_values::Decimal;
use serde_json::json;

use crate::support::*;

fn desk() -> Desk {
    let numbers: String = (0..2500).map(|n| format!("{n}\n")).collect();
    let products = "sku,group,launched,weight\nA,Brakes,2026-03-31 16:30:00,9\nB,brakes,2026-04-01 00:00:00,10.0\nC,Ärmel,2026-01-01 00:00:00,10.5\nD,,,\nE,50%_[x],2025-12-31 00:00:00,100\n";
    let files = [
        ("Number", format!("n\n{numbers}")),
        ("Product", products.into()),
        ("Cost", "sku,cost\nA,0.10\nA,0.20\nB,9.75\nC,10.00\nC,100\n".into()),
    ];
    Desk(
        files
            .into_iter()
            .fold(Folder::new(), |folder, (name, content)| folder.with(&format!("data/{name}.csv"), content)),
    )
}

#[test]
fn a_logic_finds_streams_counts_joins_and_aggregates() {
    let cases = [
        ("default", "200 from 0 true", "warning: a `find` on Number was cut at 200 rows"),
        ("exactly", "200 from 0 false", ""),
        ("page", "2000 from 2489 true", ""),
        ("last page", "100 from 2400 false", ""),
        ("too many", "", "the limit `max-find-rows` is 2,000"),
        ("stream", "3123750", ""),
        ("dropped streams", "20", ""),
        ("open streams", "", "may have 8 streams open"),
        ("count", "2", ""),
        ("total", "120.05", ""),
        ("first", "Some((\"C\", 100))", ""),
        ("period", "A C", ""),
        ("inner", "B C", ""),
        ("left", "Brakes=0.15 Brakes=0.30 brakes=14.63 Ärmel=15.00 Ärmel=150.00 -=- 50%_[x]=-", ""),
        ("aggregate", "50%_[x]=- Brakes=0.15", ""),
        ("renamed", "A B", ""),
        ("by name", "A", ""),
        ("misspelt", "", "stage 1 of the query on Product: there is no column \"gruop\". Did you mean \"group\"?"),
        ("missing", "", "a row has no value in the column cost"),
        ("endless", "", "timeout: its timeout is 2s"),
    ];
    let desk = desk();
    desk.0.write("data/Case.csv", format!("name\n{}\nsql\n", cases.map(|case| case.0).join("\n")));
    desk.ok("import data");
    desk.0.write("trial/Cost.csv", std::fs::read(desk.0.file("data/Cost.csv")).unwrap());
    for tables in ["--data data", "--workspace pricewright-workspace", "--workspace pricewright-workspace --data trial"]
    {
        let rows = desk.call(&format!("run {} {tables}", built("tests/guests/querying"))).exits(1).rows();
        for ((name, answer, said), row) in cases.iter().zip(&rows) {
            let verdict = format!("{}{}", row["alerts"], row["error"]);
            assert!(
                row["answer"] == *answer && verdict.contains(said) && verdict.is_empty() == said.is_empty(),
                "{name} with {tables}: {row:?}"
            );
        }
        let (sql, parameters) = rows[cases.len()]["answer"].split_once("\n--").unwrap();
        assert!(
            sql.contains("= ?1")
                && !sql.contains("DROP")
                && !sql.contains("group")
                && parameters.contains("DROP TABLE"),
            "{sql}"
        );
    }
}

#[test]
fn every_operator_of_advanced_criteria_picks_the_right_rows() {
    let desk = desk();
    let rule = |field: &str, operator: &str, value| json!({ "fieldName": field, "operator": operator, "value": value });
    let group = |operator, value: &str| rule("group", operator, json!(value));
    let range = |field: &str, operator: &str, start, end| json!({ "fieldName": field, "operator": operator, "start": start, "end": end });
    let of = |operator: &str, criteria| json!({ "_constructor": "AdvancedCriteria", "operator": operator, "criteria": criteria });
    for (criteria, expected) in [
        (group("equals", "Brakes"), "A"),
        (group("iEquals", "äRMEL"), "C"),
        (group("notEqual", "Brakes"), "BCDE"),
        (group("iNotEqual", "Brakes"), "CDE"),
        (rule("weight", "equals", json!("10")), "B"),
        (rule("weight", "equals", json!(null)), "D"),
        (rule("weight", "greaterThan", json!(10)), "CE"),
        (rule("weight", "greaterOrEqual", json!("10.00")), "BCE"),
        (rule("weight", "lessThan", json!(10)), "A"),
        (rule("launched", "lessOrEqual", json!("2026-03-31")), "ACE"),
        (group("isNull", ""), "D"),
        (group("notNull", ""), "ABCE"),
        (group("contains", "%_["), "E"),
        (group("iContains", "RAK"), "AB"),
        (group("notContains", "Bra"), "BCDE"),
        (group("iNotContains", "Bra"), "CDE"),
        (group("containsPattern", "B?a*s"), "A"),
        (group("iContainsPattern", "B?a*s"), "AB"),
        (group("startsWith", "b"), "B"),
        (group("iStartsWith", "ä"), "C"),
        (group("notStartsWith", "b"), "ACDE"),
        (group("iNotStartsWith", "b"), "CDE"),
        (group("endsWith", "]"), "E"),
        (group("iEndsWith", "KES"), "AB"),
        (group("notEndsWith", "KES"), "ABCDE"),
        (group("iNotEndsWith", "KES"), "CDE"),
        (range("weight", "between", json!(9), json!(100)), "BC"),
        (range("weight", "betweenInclusive", json!(null), json!(10)), "AB"),
        (range("sku", "iBetween", json!("a"), json!("c")), "B"),
        (range("sku", "iBetweenInclusive", json!("a"), json!("c")), "ABC"),
        (rule("weight", "inSet", json!([10, "10.50"])), "BC"),
        (rule("weight", "notInSet", json!([10, null])), "ACE"),
        (of("and", json!([])), "ABCDE"),
        (
            of(
                "not",
                json!([group("isNull", ""), of("or", json!([group("equals", "Brakes"), group("contains", "m")]))]),
            ),
            "BE",
        ),
    ] {
        let ran = desk.call_with("query Product --data data --where", &[&criteria.to_string()]).exits(0);
        assert_eq!(ran.column("sku").concat(), expected, "{criteria}");
    }
}

#[test]
fn a_page_far_down_a_sorted_table_has_the_rows_that_sorting_gives() {
    let prices = Vec::from_iter((0..200_300).map(|n| (n % 1500 > 0).then(|| Decimal::new(n * 7919 % 30_011 - 500, 2))));
    let line = |n: usize| format!("{n},{}\n", prices[n].map(|own| own.to_string()).unwrap_or_default());
    let desk = Desk::new();
    desk.import("Long.csv", &format!("n,price\n{}", String::from_iter((0..prices.len()).map(line))), "").exits(0);
    // The missing ones come last, and equal ones keep their order.
    let mut sorted = Vec::from_iter(0..prices.len());
    sorted.sort_by_key(|&n| (prices[n].is_none(), prices[n].map(|own| -own)));
    for (flags, rows) in [
        ("--skip 199999 --take 3", 199_999..200_002),
        ("--skip 200000 --take 70", 200_000..200_070),
        ("--skip 200100", 200_100..200_300),
    ] {
        let expected = String::from_iter(sorted[rows].iter().map(|&n| line(n)));
        assert_eq!(desk.ok(&format!("query Long --sort -price {flags}")).stdout, format!("n,price\n{expected}"));
    }
}

#[test]
fn the_command_has_flags_for_the_usual_stages_and_json_for_all() {
    let desk = desk();
    desk.ok("import data");
    let query = |line: &str| desk.ok(&format!("query {line}")).stdout;
    assert_eq!(
        query("Product --join Cost=sku --where weight>=10 --by group --total sum:cost,count --sort -count"),
        "group,sum of cost,count\nÄrmel,110.00,2\nbrakes,9.75,1\n"
    );
    assert_eq!(query("Cost --sort -cost --select sku --distinct --skip 1"), "sku\nB\nA\n");
    assert_eq!(query("Product --left-join Cost=sku --where cost= --where sku!=E|X --select sku"), "sku\nD\n");
    assert_eq!(query("Cost --where sku=none --total count,max:cost"), "count,max of cost\n0,\n");
    let added = json!({ "from": "Product", "stages": [
        { "add": { "heavy": [">", ["column", "weight"], 10], "tag": ["concat", ["upper", ["column", "group"]], "/", ["year", ["column", "launched"]]],
            "kg": ["if", ["is-missing", ["column", "weight"]], -1, ["abs", ["-", 0, ["coalesce", ["column", "weight"], 0]]]] } },
        { "skip": 2 }, { "take": 2 }, { "select": ["heavy", "tag", "kg"] } ] });
    desk.0.write("added.json", added.to_string());
    assert_eq!(query("@added.json"), "heavy,tag,kg\ntrue,ÄRMEL/2026,10.5\nfalse,/,-1\n");
    let kept = json!({ "from": "Product", "stages": [{ "take": 1 }, { "add": { "at": ["coalesce", ["column", "launched"], "2026-01-01"],
        "tag": ["concat", ["column", "sku"], ["is-missing", ["column", "sku"]]] } }, { "select": ["@position", "at", "tag"] }] });
    assert_eq!(query(&kept.to_string()), "'@position,at,tag\n0,2026-03-31 16:30:00,Afalse\n");
    let n = json!(["column", "n"]);
    let guarded = json!({ "from": "Number", "stages": [{ "filter": ["like", n, "1%"] }, { "filter": ["in", n, 0, 1] }, { "filter": [">", ["/", 10, n], 1] }] });
    assert_eq!(query(&guarded.to_string()), "n\n1\n");
    assert_has(
        &query("Cost --where cost>1 --sql"),
        &[if desk.workspace().is_dir() { "COLLATE decimal > ?1" } else { " > ?1" }, "-- ?1 = 1"],
    );
}

#[test]
fn a_bad_query_is_refused_with_its_place() {
    let desk = desk();
    let (n, stages) = (json!(["column", "n"]), |stages| json!({ "from": "Number", "stages": stages }).to_string());
    let doubling = vec![json!({ "add": { "n": ["+", n, n] } }); 40];
    for (query, message) in [
        (stages(json!([{ "filter": [">", n, "ten"] }])), "`>` on the column n: \"ten\" is not a number"),
        (stages(json!([{ "filter": n }])), "a condition is true or false"),
        (stages(json!([{ "filter": ["<", n, null] }])), "nothing is above or below a missing value"),
        (stages(json!([{ "filter": ["sqrt", n] }])), "there is no function \"sqrt\""),
        (stages(json!([{ "add": { "x": ["/", 1, n] } }])), "division by zero: 1 / 0, in the column x;"),
        (
            stages(json!([{ "add": { "x": ["/", n, 2], "y": ["+", n, 1] } }, { "filter": [">", ["/", 1, n], ["column", "x"]] }])),
            "division by zero: 1 / 0, in one of a condition and the column x;",
        ),
        (stages(json!([{ "add": { "x": ["*", n, 9223372036854775807i64] } }])), "too large for a whole number"),
        (stages(json!([{ "add": { "x": ["sum", n] } }])), "belongs in an aggregate stage"),
        (
            stages(json!([{ "aggregate": { "columns": { "x": ["+", n, ["count"]] } } }])),
            "neither grouped by nor inside an aggregate",
        ),
        (
            stages(json!([{ "join": { "table": "Number", "alias": "m", "on": true } }, { "sort": ["n"] }])),
            "stage 2 of the query on Number: \"n\" is both Number.n and m.n",
        ),
        (stages(json!([{ "join": { "table": "Cost" } }])), "a join needs `using` or `on`"),
        (stages(json!(doubling)), "more than 5000 parts"),
        (stages(json!(vec!["distinct"; 51])), "50 stages at most"),
        (
            stages(json!([{ "filter": (0..40).fold(json!(true), |inner, _| json!(["not", inner])) }])),
            "nested more than 32 deep",
        ),
        (stages(json!([&doubling[..10], &[json!({ "add": (0..100).map(|at| (format!("c{at}"), n.clone())).collect::<serde_json::Value>() })]].concat())), "50000 parts at most"),
        (stages(json!([{ "filter": { "fieldName": "n", "operator": "between", "value": [1, 5] } }])), "needs `start` and `end`"),
        (stages(json!([{ "add": { "x": "x".repeat(70_000) } }])), "64 KiB at most"),
        (json!({ "from": "Product", "stages": [{ "filter": ["in", ["column", "launched"], "2026-01-01", "2026-03-31 16:30"] }] }).to_string(), "mix days and times"),
        ("Nmuber".to_owned(), "there is no table Nmuber"),
    ] {
        desk.call_with("query --data data", &[&query]).refuses(&[message]);
    }
}

#[test]
fn sums_over_a_join_of_real_tables_are_exact() {
    let Some(data) = shared_data("adventureworks") else { return };
    let territories: BTreeMap<_, _> = read_csv(format!("{data}/SalesOrderHeader.csv"))
        .into_iter()
        .map(|row| (row["SalesOrderID"].clone(), row["TerritoryID"].clone()))
        .collect();
    let mut expected = BTreeMap::<String, Decimal>::new();
    for line in read_csv(format!("{data}/SalesOrderDetail.csv"))
        .iter()
        .filter(|line| number(&line["UnitPrice"]) >= number("20.5"))
    {
        *expected.entry(territories[&line["SalesOrderID"]].clone()).or_default() += number(&line["LineTotal"]);
    }
    let line = format!(
        "query SalesOrderDetail --data {data} --join SalesOrderHeader=SalesOrderID --where UnitPrice>=20.5 --by TerritoryID --total sum:LineTotal"
    );
    let ours = Desk::new()
        .ok(&line)
        .rows()
        .into_iter()
        .map(|row| (row["TerritoryID"].clone(), number(&row["sum of LineTotal"])))
        .collect::<BTreeMap<_, _>>();
    assert_eq!((ours.len(), ours), (10, expected));
}

#[test]
fn few_groups_and_very_many_have_the_same_exact_sums() {
    let third = "0.3333333333333333333333333333";
    let amount = |n: usize| ["1.10", "", "-2", third][n % 4];
    let rows: String = (0..200_000).map(|n| format!("{n},{},{}\n", ["a\0b", "", "a"][n % 3], amount(n))).collect();
    let desk = Desk::new();
    desk.0.write("Sale.json", {
        let row = |line: &str| {
            let [id, kind, amount] = line.split(',').collect::<Vec<_>>()[..] else { unreachable!() };
            let or_null = |text: &str, json: String| if text.is_empty() { "null".to_owned() } else { json };
            let (kind, amount) = (or_null(kind, json!(kind).to_string()), or_null(amount, amount.to_owned()));
            format!(r#"{{"id": {id}, "kind": {kind}, "amount": {amount}}}"#)
        };
        format!("[{}]", Vec::from_iter(rows.lines().map(row)).join(","))
    });
    desk.ok("import Sale.json");
    let query =
        |line: &str| desk.ok(&format!("query Sale {line} --total sum:amount,count:amount,count --format json")).stdout;
    // Each kind has each amount 1,000 times: 1,100 - 2,000 + 333.33…, rounded once.
    let few: serde_json::Value = serde_json::from_str(&query("--where id<12000 --by kind")).unwrap();
    for (row, kind) in few.as_array().unwrap().iter().zip([json!("a"), json!("a\0b"), json!(null)]) {
        let figures = ["sum of amount", "count of amount", "count"].map(|name| row[name].to_string());
        assert_eq!((&row["kind"], figures.join(" ")), (&kind, "-566.66666666666666666666666670 3000 4000".to_owned()));
    }
    let many = desk.ok("query Sale --by id --total sum:amount").column("sum of amount");
    assert!(many.len() == 200_000 && many.iter().enumerate().all(|(n, sum)| sum == amount(n)));
}
