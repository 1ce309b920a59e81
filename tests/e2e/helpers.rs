//! The calendar, formats, chance and pricing helpers, through a real component. An expected value that starts with `!` is an error.

use std::collections::BTreeMap;

use pricewright_values::Decimal;

use crate::support::*;

const BILL: &str = "parent,child,quantity,batch,from,to
A,B,1,,,\nB,C,1,,,\nC,A,1,,,\nself,self,1,,,
top,left,2,,,\ntop,right,3,,,\nleft,shared,1,,,\nright,shared,10,,,\nshared,ore,0.5,,,\nshared,slag,1,,,2025-12-31
parent,part,4,,,\npart,money,90.00,200,,\nthirds,third,3,,,\nthird,x,1,3,,\nzero,x,1,0,,\nraw,,2,,,\n";

fn data() -> Folder {
    Folder::new()
        .with("Promotion.csv", "sku,from,to,price\nday,2025-03-14,2025-03-14,8.00\njanuary,,2025-01-31,40.00\n")
        .with("Bill.csv", BILL)
        .with(
            "Customer.csv",
            "id,parent,segment,discount\ngroup,,gold,0.1\nshop,group,,0\nkiosk,shop,,\norphan,lost,,\n",
        )
        .with("Rate.csv", "from,to,rate\nEUR,USD,1.25\nEUR,XXX,0\n")
}

fn answers(data: Folder, calls: &[&str], flags: &str) -> Vec<String> {
    let cases: String =
        calls.iter().enumerate().map(|(id, call)| format!("{id},\"{}\"\n", call.replace('"', "\"\""))).collect();
    let ran = run(
        "tests/guests/helpers",
        data.with("Case.csv", format!("id,call\n{cases}")).path(),
        &format!("--format json {flags}"),
    );
    let rows: Vec<serde_json::Value> = serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{}", ran.stderr));
    rows.iter()
        .map(|row| {
            row["error"]
                .as_str()
                .map_or_else(|| row["answer"].as_str().unwrap().to_owned(), |error| format!("!{error}"))
        })
        .collect()
}

#[track_caller]
fn check(flags: &str, cases: &[(&str, &str)]) {
    let calls: Vec<&str> = cases.iter().map(|case| case.0).collect();
    for ((call, expected), answer) in cases.iter().zip(answers(data(), &calls, flags)) {
        match expected.strip_prefix('!') {
            Some(part) => assert!(answer.starts_with('!') && answer.contains(part), "{call}: {answer}"),
            None => assert_eq!(answer, *expected, "{call}"),
        }
    }
}

#[test]
fn the_period_calendar_gives_the_checked_results() {
    let cases: Vec<_> = include_str!("calendar.tsv").lines().map(|line| line.split_once('\t').unwrap()).collect();
    assert_eq!(cases.len(), 37);
    check("", &cases);
    check(
        "",
        &[
            ("isoWeek|2021-01-01", "2020-W53"),
            ("getStartDate|2020-W53", "!no period"),
            ("add|9999|1|Year", "!outside the years"),
        ],
    );
    check(
        "--setting weeks=iso",
        &[("getTimePeriodByDate|2017-12-31|Week", "2017-W52"), ("getStartDate|2020-W53", "2020-12-28")],
    );
}

#[test]
fn other_systems_mistakes_are_not_ours() {
    check(
        "--date 2026-01-01",
        &[
            ("times|4.50|0.25|2|", "1.13"),
            ("times|4.50|0.25|2|HalfEven", "1.12"),
            ("times|19.99|3|2|", "59.97"),
            ("price|day|10.00|2025-03-14T16:30", "8.00"),
            ("price|day|10.00|2025-03-15T00:00", "10.00"),
            ("tier|0 12.00 20 9.00|19", "228.00"),
            ("tier|0 12.00 20 9.00|20", "180.00"),
            ("tier|50 6.00 5 7.00|50", "300.00"),
            ("allocate|20.00|50.00 50.00 50.00", "6.67 6.67 6.66"),
            ("document|10.10 10.10|0.05|0", "21.21"),
            ("document|10.10 10.10|0.05|1", "0.00"),
            ("bill|A", "!A > B > C > A"),
            ("bill|top", "ore=16"),
            ("bill|parent", "money=1.8"),
            ("per|8.00|kg|250|g", "2.00"),
            ("times|79228162514264337593543950335|2|0|", "!overflow"),
            ("over|1|0", "!division by zero"),
        ],
    );
    // 21:00 on the 31st at UTC−6.
    let evening = [("price|january|50.00", "40.00"), ("now", "2025-01-31T21:00:00 2025-01-31 America/Chicago")];
    check("--now 2025-02-01T03:00:00Z --setting time-zone=America/Chicago", &evening);
    check("--now 2025-02-01T03:00:00Z --setting time-zone=UTC", &[("price|january|50.00", "50.00")]);
}

#[test]
fn pricing_helpers_are_exact_and_refuse_what_has_no_answer() {
    check(
        "--date 2026-01-01",
        &[
            ("step|1.23|0.05|", "1.25"),
            ("step|1.24|0.05|Floor", "1.20"),
            ("ending|12.30|0.99|Ceiling", "12.99"),
            ("ending|12.30|0.99|", "11.99"),
            ("ending|12.99|0.99|Ceiling", "12.99"),
            ("ending|0.20|0.99|Floor", "0.99"),
            ("ending|123|9.90|Ceiling", "129.90"),
            ("ending|-12.30|0.99|Floor", "-12.99"),
            ("ending|0|0.99|Ceiling", "0.00"),
            ("tier|5 7.00|4", "!no tier holds for 4"),
            ("tier|5 7.00 5.0 6.00|9", "!two tiers start at 5"),
            ("graduated|0 12.00 20 9.00 50 5.00|25", "285.00"),
            ("allocate|-0.05|1 0 2", "-0.02 0.00 -0.03"),
            ("allocate|1.005|1 1", "!round it first"),
            ("allocate|1|0 0", "!no weight above zero"),
            ("allocate|1|2 -1", "!below zero"),
            ("per|10|kg|1|lb", "4.54"),
            ("per|10|kg|1|l", "!l is a unit of volume"),
            ("convert|100|EUR|USD", "125.00"),
            ("convert|100|USD|EUR", "80.00"),
            ("convert|100|CHF|CHF", "100.00"),
            ("convert|100|CHF|EUR", "!Rate has no row for from = \"CHF\", to = \"EUR\""),
            ("convert|100|EUR|XXX", "!must be above zero"),
            ("bill|self", "!self > self"),
            ("bill|thirds", "x=1"),
            ("bill|zero", "!row 16: the batch size is not above zero"),
            ("bill|raw", "=2"),
            ("customer|shop", "Some(\"gold\") Some(0)"),
            ("customer|kiosk", "None Some(0)"),
            ("customer|orphan", "!no row for id = \"lost\""),
        ],
    );
}

#[test]
fn numbers_dates_and_encodings_are_written_and_read() {
    check(
        "--setting locale=de",
        &[
            ("format|1234567.125|#,##0.00", "1.234.567,13"),
            ("format|-1234.5|$#,##0.00;($#,##0.00)|en-US", "($1,234.50)"),
            ("format|0.12345|0.0#%|en", "12.35%"),
            ("format|-0.001|0.00|en", "0.00"),
            ("format|7|'#'000|en", "#007"),
            ("format|1234.5|#,##0.00|de_CH", "1’234.50"),
            ("format|1|abc", "!no pattern for a number"),
            ("format|1|0|xx", "!there is no locale"),
            ("parseDate|23.01.2019", "2019-01-23"),
            ("parseDate|Jan 23, 2019", "2019-01-23"),
            ("parseDate|03/04/2019", "null"),
            ("parseDate|03/04/2019|%m/%d/%Y", "2019-03-04"),
            ("parseDate|01.02.26|%d.%m.%Y", "null"),
            ("parseDate|01.02.26|%d.%m.%y", "2026-02-01"),
            ("parseDate|2026-01|%Y-%m", "!no pattern for a whole date"),
            ("parseDate|2026-01-31T21:00:00-06:00", "2026-01-31"),
            ("parseDateTime|2026-01-31T21:00:00Z", "2026-01-31T21:00:00"),
            ("format|1234.5|#,##0.00|es-US", "1,234.50"),
            ("format|0.5|0.00‰", "!no pattern for a number"),
            ("parseDate|2019-02-30", "null"),
            ("parseDate|2019-01-23|yyyy-MM-dd", "!write it like %d.%m.%Y"),
            ("parseDateTime|2019-01-23T13:44:52+01:00", "2019-01-23T12:44:52"),
            ("zone|2026-07-01T12:00|Europe/Berlin|America/New_York", "2026-07-01T06:00:00"),
            ("zone|2026-03-15T12:00|Europe/Berlin|America/New_York", "2026-03-15T07:00:00"),
            ("zone|2026-07-01T12:00|Berlin|UTC", "!there is no time zone"),
            ("base64|Pricefx", "UHJpY2VmeA== Pricefx"),
            (
                r#"json|[0.1000000000000000000000000001, "1.5e2", "2026-01-31"]"#,
                r#"[0.1000000000000000000000000001,150,"2026-01-31"]"#,
            ),
        ],
    );
}

#[test]
fn chance_repeats_with_the_run_and_differs_by_item() {
    let drawn = |flags: &str| answers(data(), &["chance"; 300], flags);
    let first = drawn("--date 2026-01-01 --threads 1");
    assert_eq!(first, drawn("--date 2026-01-01 --threads 2 --batch-size 7"));
    assert!(first.iter().zip(drawn("--date 2026-01-02")).all(|(one, other)| *one != other));
    let part = |at: usize| {
        first.iter().map(|answer| answer.split(' ').nth(at).unwrap()).collect::<std::collections::BTreeSet<_>>()
    };
    assert!(
        part(0).len() == 300
            && part(0).iter().all(|uuid| uuid.len() == 36 && &uuid[14..15] == "4" && "89ab".contains(&uuid[19..20]))
    );
    assert!(part(1).iter().all(|share| share.starts_with("0.")));
    assert_eq!(Vec::from_iter(part(2)), ["0", "1", "2", "3", "4", "5"]);
}

#[test]
fn real_bills_roll_up_as_a_plain_recursion_does() {
    let Some(source) = shared_data("adventureworks") else { return };
    let mut rows = read_csv(format!("{source}/BillOfMaterials.csv"));
    rows.retain(|row| !row["ProductAssemblyID"].is_empty());
    let line = |row: &Row| {
        ["ProductAssemblyID", "ComponentID", "PerAssemblyQty", "StartDate", "EndDate"].map(|name| &*row[name]).join(",")
            + ",\n"
    };
    let bill = format!("parent,child,quantity,from,to,batch\n{}", rows.iter().map(line).collect::<String>());
    rows.retain(|row| row["EndDate"].is_empty());
    fn explode(rows: &[Row], part: &str, quantity: Decimal, leaves: &mut BTreeMap<String, Decimal>) {
        let own: Vec<&Row> = rows.iter().filter(|row| row["ProductAssemblyID"] == part).collect();
        if own.is_empty() {
            *leaves.entry(part.to_owned()).or_default() += quantity;
        }
        own.iter()
            .for_each(|row| explode(rows, &row["ComponentID"], quantity * number(&row["PerAssemblyQty"]), leaves));
    }
    let assemblies = Vec::from_iter(
        rows.iter().map(|row| format!("bill|{}", row["ProductAssemblyID"])).collect::<std::collections::BTreeSet<_>>(),
    );
    let calls: Vec<&str> = assemblies.iter().map(String::as_str).collect();
    assert_eq!(calls.len(), 238);
    for (call, answer) in calls.iter().zip(answers(data().with("Bill.csv", bill), &calls, "--date 2026-01-01")) {
        let (mut ours, mut expected) = (BTreeMap::<String, Decimal>::new(), BTreeMap::new());
        answer
            .split(' ')
            .map(|leaf| leaf.split_once('=').unwrap())
            .for_each(|(part, quantity)| *ours.entry(part.to_owned()).or_default() += number(quantity));
        explode(&rows, &call[5..], Decimal::ONE, &mut expected);
        assert_eq!(ours, expected, "{call}");
    }
}

#[test]
fn a_component_evaluates_formulas_with_its_values_and_tables() {
    let endless = (0..30).fold("1".to_owned(), |inner, _| format!("select count(x) from [1, 2] x where ({inner}) < 0"));
    check(
        "--date 2025-03-14 --limit fuel=10000000",
        &[
            ("formula|round(cost * 1.19) + size(note)", "16.88"),
            ("formula|require(Promotion, 'day').price", "8.00"),
            ("formula|require(Promotion, 'night').price", "!Promotion has no row for sku = \"night\""),
            ("formula|cots", "!Did you mean \"cost\"? (at `cots` in line 1"),
            ("formula|log(0)", "!-Infinity is not a finite number"),
            ("formula|[cost]", "!gives [12.50], which is no decimal"),
            ("formula|null", "!gives null"),
            (&format!("formula|{endless}"), "!out of fuel"),
            ("whole|6 / 2", "Some(3)"),
            ("whole|null", "None"),
            ("whole|1 / 2", "!no integer"),
            ("listed|select x * 2 from xs x", "2.20 4"),
            ("code|1 / 0", "division-by-zero"),
            ("code|(", "syntax"),
        ],
    );
}

#[test]
fn formulas_round_as_the_sdk_does() {
    let mut calls = Vec::new();
    for price in ["0", "0.20", "12.30", "12.485", "-12.49", "-12.50", "123", "1.125"] {
        for (mode, name) in
            [("", "half-away-from-zero"), ("HalfEven", "half-even"), ("Ceiling", "ceiling"), ("Floor", "floor")]
        {
            for (call, function, measure) in
                [("step", "roundToStep", "0.05"), ("ending", "withEnding", "0.99"), ("ending", "withEnding", "9.90")]
            {
                calls.extend([
                    format!("{call}|{price}|{measure}|{mode}"),
                    format!("formula|{function}({price}, {measure}, '{name}')"),
                ]);
            }
            calls.extend([format!("times|{price}|1|2|{mode}"), format!("formula|round({price}, 2, '{name}')")]);
        }
    }
    let answers = answers(data(), &calls.iter().map(String::as_str).collect::<Vec<_>>(), "");
    for (pair, calls) in answers.chunks(2).zip(calls.chunks(2)) {
        assert!(pair[0] == pair[1] && !pair[0].starts_with('!'), "{calls:?}: {pair:?}");
    }
}
