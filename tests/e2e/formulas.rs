//! The formula language, through `pricewright eval`.

use serde_json::Value as Json;

use crate::support::*;

fn eval(formula: &str, given: &str) -> Ran {
    pricewright(&["eval", "--date", "2026-01-01", "--given", if given.is_empty() { "{}" } else { given }, formula])
}

/// `expected` is the output, or `error: ` and the start of the message. It ends with ⚠ exactly if there is a warning.
#[track_caller]
pub fn check(formula: &str, given: &str, expected: &str) {
    let ran = eval(formula, given);
    if expected.starts_with("error: ") {
        let is_refused = matches!(ran.status, Some(1 | 2)) && ran.stdout.is_empty();
        return assert!(is_refused && ran.stderr.contains(expected), "{formula}: {ran:?}");
    }
    let warning = if ran.stderr.starts_with("warning: ") { " ⚠" } else { &ran.stderr };
    assert_eq!(format!("{}{warning}", ran.stdout.trim_end()), expected, "{formula}");
    ran.exits(0);
}

#[track_caller]
fn check_all(cases: &str) {
    for (formula, expected) in
        cases.lines().filter(|line| !line.is_empty()).map(|line| line.trim().split_once(" → ").unwrap())
    {
        check(formula, r#"{"a": "abc", "none": null, "bad": "=1 / 0", "text": " =1"}"#, expected);
    }
}

fn is_same(found: &Json, expected: &Json, leeway: &str) -> bool {
    match (found, expected) {
        (Json::Number(found), Json::Number(expected)) if leeway == "within 1e-12" => {
            (found.as_f64().unwrap() - expected.as_f64().unwrap()).abs() <= 1e-12
        }
        (Json::Number(found), Json::Number(expected)) => number(found.as_str()) == number(expected.as_str()),
        (Json::Array(found), Json::Array(expected)) if found.len() == expected.len() => match leeway {
            "any order" => expected.iter().all(|one| found.iter().any(|other| is_same(other, one, ""))),
            _ => found.iter().zip(expected).all(|(found, expected)| is_same(found, expected, leeway)),
        },
        _ => found == expected,
    }
}

#[test]
fn every_checked_example_passes() {
    let rows: Vec<Vec<&str>> = include_str!("formulas.tsv").lines().map(|line| line.split('\t').collect()).collect();
    assert_eq!(rows.len(), 144);
    let quoted =
        |text: &str| text.replace("NaN", "\"NaN\"").replace("-Infinity", "\"-Inf\"").replace("Infinity", "\"Inf\"");
    let parse = |text: &str| serde_json::from_str::<Json>(&quoted(text)).unwrap();
    for row in rows {
        let [formula, expected, leeway, given] = row[..] else { panic!("{row:?}") };
        match expected.strip_prefix("error:") {
            Some(kind) => check(formula, given, &format!("error: {kind}: ")),
            None => {
                let found = eval(formula, given).exits(0).stdout;
                assert!(is_same(&parse(&found), &parse(expected), leeway), "{formula} gives {found}");
            }
        }
    }
}

pub fn block_of_manual(kind: &str) -> &'static str {
    include_str!("../../docs/formulas.md").split_once(&format!("```{kind}\n")).unwrap().1.split_once("```").unwrap().0
}

#[test]
fn the_manuals_examples_are_true_and_cover_every_function() {
    let manual = concat!(
        include_str!("../../docs/formulas.md"),
        include_str!("../../docs/costing-logics.md"),
        include_str!("../../docs/geometry.md")
    );
    let pieces: Vec<&str> = manual.split("` → `").collect();
    assert!(pieces.len() > 130);
    for pair in pieces.windows(2) {
        let (formula, (result, after)) = (pair[0].rsplit('`').next().unwrap(), pair[1].split_once('`').unwrap());
        check(
            formula,
            block_of_manual("json"),
            &format!("{result}{}", if after.starts_with(" ⚠") { " ⚠" } else { "" }),
        );
    }
    let is_there = |name: &&str| manual.contains(&format!("{name}(")) || manual.contains(&format!("`{name}`"));
    assert_eq!(pricewright_formula::function_names().filter(|name| !is_there(name)).collect::<Vec<_>>(), [""; 0]);
    assert_eq!(eval("round(cots * 1.19)", block_of_manual("json")).exits(2).stderr, block_of_manual("text"));
    check("round($(cost) * 1.19)", r#"{"cost": 12.5}"#, "14.88");
}

#[test]
fn arithmetic_is_exact_or_says_why_not() {
    check_all(
        "
        19.99 * 3 → 59.97
        4.50 * 25% → 1.1250
        1 / 3 → 0.3333333333333333333333333333
        12345678901234567890.12 + 0.01 → 12345678901234567890.13
        ((10 - 3^2 + 1) * -sqrt(1 * 2 + 3 * 4)) / 4 → -1.87082869338697065
        1.05 ^ 10 → 1.62889462677744140625
        0.5 ^ -90 → 1237940039285380274899124224
        2 ^ -2 → 0.25
        10 ^ -40 → 0
        (-1) ^ 10000000000000000001 → -1
        round(1.0000000000000000001 ^ 1e19, 5) → 2.71828
        pow(1, null) → NaN ⚠
        [NaN] == [NaN] → false ⚠
        countIf([NaN, 1], GT, 0) → 1 ⚠
        0e40 → 0
        0 ^ -1 → error: division-by-zero
        10 ^ 400.5 → error: overflow
        (-8) ^ 0.5 → NaN
        -0.0 → 0.0
        round(-0.001) → 0.00
        round(2.5, 0) + round(-2.5, 0) → 0
        round(1, 29) → error: bad-argument
        round(1, 0.5) → error: bad-argument
        round(log(0)) → -Infinity
        floor(log(1000, 10)) + floor(root(1000, 3)) + floor(log(243, 3)) → 18
        root(-32, 5) → -2
        root(4, -2) → 0.5
        root(4, 0) → error: division-by-zero
        gcd(0.5, 0.75) → 0.25
        lcm(0, 5) → 0
        lcm(-4) → 4
        5.5 % Infinity → 5.5
        1 / Infinity → 0
        Infinity - Infinity → NaN
        max(1, NaN) → NaN
        median(1, NaN, 2) → NaN
        NaN == NaN → false ⚠
        79228162514264337593543950335 + 1 → error: overflow
        0.12345678901234567890123456789 → error: syntax
        1e-29 → error: syntax
        date('9999-12-31') + 1 → error: overflow",
    );
}

#[test]
fn habits_from_spreadsheets_work_or_are_refused() {
    check_all(
        r#"
        =200 * 15% + 2 → 32.00
        7%4 → 3
        7%-4 → error: syntax
        max(1,000, 5) → error: syntax: a number has no leading zero
        round(1,5; 2) → error: syntax: write a comma between arguments
        IF(1 > 2, 1, 2) → error: unknown-function: there is no function "IF". Did you mean "iff"?
        SUM(1) → error: unknown-function: there is no function "SUM". Did you mean "sum"?
        iff(TRUE, 1, 2) → error: unknown-name: there is no name "TRUE". Write it true.
        "a" & "b" → error: syntax: write `and`
        1 < 2 < 3 → error: syntax: comparisons do not chain
        2x → error: syntax
        concat(“a”, ‘b’) → "ab"
        Math.sqrt(4) → 2
        {1 if false} → error: bad-argument: no case applies
        {1: 2, 1.0: 3} → error: bad-argument: the map has 1 as a key twice
        [1][1] → error: bad-argument
        sort([1, "a"]) → error: cast
        sqrt("a") → error: signature
        sqrt(a) → error: cast
        iff(none, 1, 2) → error: cast
        none < 1 → error: cast
        a in [1] → error: cast
        text → " =1"
        bad → error: division-by-zero
        safeEval(bad, 1) + iff(true, 1, bad) + safeEval(a * 2, 1) → 3
        safeEval("a" * 2, 1) + safeEval(sqrt("a"), 1) → 2 ⚠
        [a] == [1] → error: cast
        sort([2, 1], 5) → [2,1] ⚠
        select sum(s) * 2 from [1, 2] s → error: syntax: to go on with a total
        select Math.sum(s) from [1, 2] s → 3
        select 1 + (select sum(t) from [s, s] t) from [1, 2] s → [3,5]
        select max(size(select t from [s, s] t)) from [1, 2] s → 2
        {1 if true -1 otherwise} → error: syntax: a value is lacking before `otherwise`; put a comma
        ROUNDUP(1, 2) → error: unknown-function: there is no function "ROUNDUP". Write round(x, 2, "away-from-zero")
        safeEval(nope(1), 1) → error: unknown-function
        evaluate("evaluate('1')") → error: limit
        evaluate("a") → error: unknown-name
        se("ConfigItem.x").asNumber(1) → 1 ⚠
        se("((").asNumber(1) → 1 ⚠
        se("ConfigItem.x") → error: signature"#,
    );
}

#[test]
fn an_error_is_underlined_where_it_is() {
    let underlined =
        |formula: &str, given: &str| eval(formula, given).stderr.lines().skip(1).collect::<Vec<_>>().join("\n");
    assert_eq!(
        underlined("1 +\r\n\t'価格' + sum(1, 2", ""),
        " --> the formula:2:12\n2 |  '価格' + sum(1, 2\n  |              ^"
    );
    assert_eq!(
        underlined("a + 1", r#"{"a": "=2 * (4 / b)", "b": 0}"#),
        " --> a:1:7\n1 | =2 * (4 / b)\n  |       ^^^^^"
    );
    eval("1", r#"{"A": "=B", "B": "=C + 1", "C": "=A"}"#)
        .refuses(&["cycle: `A` needs itself: A > B > C > A", "--> C:1:2"]);
    eval("1", "[1]").refuses(&["--given", "JSON object"]);
    eval("1", r#"{"a": 1e40}"#).refuses(&["--given", "28 digits"]);
    assert!(eval(&format!("{}?", "1 + ".repeat(10_000)), "").exits(2).stderr.len() < 400);
}

#[test]
fn each_limit_holds_from_both_sides() {
    let nested = |depth: usize| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
    check(&nested(99), "", "1");
    check(&nested(100), "", "error: limit: a formula is nested at most 100 levels");
    check(&["1"; 32_768].join("+"), "", "32768");
    check(&["1"; 32_769].join("+"), "", "error: limit: a formula has at most 64 KiB");

    check(&format!("se('ConfigItem{}').asNumber(1)", ".a".repeat(100)), r#"{"ConfigItem": {}}"#, "1 ⚠");
    let bindings = |count: usize| format!("foreach (x : [1]) getSum(a) {{ {} }}", "a = x ".repeat(count));
    check(&bindings(99), "", "1");
    check(&bindings(100), "", "error: limit: a formula has at most 100 names");

    let chain = |length: usize, step: &str| {
        let steps = (1..=length).map(|at| (format!("v{at}"), Json::from(step.replace('v', &format!("v{}", at - 1)))));
        steps.chain([("v0".to_owned(), "x".into())]).collect::<Json>().to_string()
    };
    check("v3000", &chain(3000, "=v"), "\"x\"");
    check("size(v64)", &chain(64, "=[v]"), "1");
    check("safeEval(v65, 0)", &chain(65, "=[v]"), "error: limit: lists and maps are nested at most 64");
    check("size(v19)", &chain(19, "=[v, v]"), "2");
    check("v40", &chain(40, "=[v, v]"), "error: limit: a text, list or map has at most 64 MiB");
    check("fromJson(v19)", &chain(19, "=v + v").replace("\"x\"", "\"[\""), "error: limit: JSON has at most");
    check("size(v25)", &chain(25, "=v + v"), "33554432");
    check("size(v26)", &chain(26, "=v + v"), "error: limit: a text, list or map has at most 64 MiB");
    check(
        "select size(v24 + v24) from [1, 2, 3, 4] i",
        &chain(24, "=v + v"),
        "error: limit: the formula makes more than 128 MiB",
    );

    let loops = |depth: usize| {
        (0..depth).fold("1".to_owned(), |inner, _| format!("select count(x) from xs x where ({inner}) < 0"))
    };
    let given = format!("{{\"xs\": {:?}}}", [0; 100]);
    check(&loops(3), &given, "0");
    check("select count(evaluate('sum(null)')) from concat(xs, []) x", &format!("{{\"xs\": {:?}}}", [0; 200]), "200 ⚠");
    check(&format!("safeEval({}, 0)", loops(9)), &given, "error: limit: the formula takes more than 20,000,000 steps");
}
