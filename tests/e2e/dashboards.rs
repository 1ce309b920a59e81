//! Rich results, and the page that shows them.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

const EVERYTHING: &str = r#"logic everything
sales: hidden = [
  {"name": "a", "amount": 10.5, "units": 3, "land": "DEU"},
  {"name": "b", "amount": 9, "units": 4, "land": "USA"},
  {"name": "</script><img src=x onerror=alert(1)>", "amount": 100, "units": 5, "land": "XXX"}
]
share: rich = {"value": {"value": 0.12345, "format": "percent", "icon": "up", "colour": "green"}}
list: rich = {"matrix": {"rows": sales, "columns": ["name", {"name": "amount", "format": "money"}], "filter": true, "on_row": "chosen"}}
bars: rich = {"chart": {"kind": "bar", "rows": sales, "x": "name", "y": ["units"], "on_click": "chosen"}}
line: rich = {"chart": {"kind": "line", "rows": sales, "x": "units", "y": ["amount"]}}
dots: rich = {"chart": {"kind": "scatter", "rows": sales, "x": "units", "y": ["amount"], "by": "name"}}
pie: rich = {"chart": {"kind": "pie", "rows": sales, "x": "name", "y": ["amount"]}}
map: rich = {"chart": {"kind": "map", "rows": sales, "x": "land", "y": ["amount"]}}
dial: rich = {"gauge": {"value": 7, "min": 0, "max": 10, "sectors": [{"to": 5, "colour": "red"}, {"colour": "green"}]}}
buttons: rich = {"controller": {"parts": [
  {"html": "<p>Hello <script>alert(1)</script><img src=x></p>"},
  {"button": {"label": "Open a", "event": "open", "data": {"name": "a"}}},
  {"button": {"label": "Open b", "event": "open", "data": {"name": "b"}}},
  {"button": {"label": "Shut", "event": "shut"}}
]}}
below: rich = {"dashboard": {"logic": "detail", "on": "chosen", "params": {"name": "name"}, "close_on": "shut"}}
beside: rich = {"dashboard": {"logic": "detail", "show": "tab", "on": "open", "params": {"name": "name"}, "close_on": "shut"}}
"#;
const DETAIL: &str = "input name: text\nchoice = concat('You chose ', name)\n";

fn desk() -> Desk {
    Desk(Folder::new().with("everything.formulas", EVERYTHING).with("detail.formulas", DETAIL))
}

#[test]
fn the_manual_does_what_it_says() {
    let desk = desk();
    desk.0.write("sales.formulas", block_of("docs/dashboards.md", "# Dashboards", "formulas"));
    desk.0.write("detail.formulas", block_of("docs/dashboards.md", "and this as", "formulas"));
    desk.ok("run sales.formulas --with detail.formulas --out report.html").says(&["2 embedded dashboards"]);
}

#[test]
fn a_page_draws_every_kind_and_passes_every_event_on() {
    let desk = desk();
    desk.ok("run everything.formulas --with detail.formulas --out all.html").says(&["3 embedded dashboards, with 0"]);
    browse("report", &["everything", &desk.0.file("all.html")]);
}

#[test]
fn a_page_says_what_it_lacks() {
    let desk = desk();
    desk.call("run everything.formulas --out all.html").exits(1).says(&["detail", "--with"]);
    desk.0.write("detail.formulas", format!("{DETAIL}fail('not this one') if name == 'b'"));
    desk.call("run everything.formulas --with detail.formulas --out all.html").exits(1).says(&[
        "detail name=b",
        "not this one",
        "1 failure",
    ]);
    desk.edit("everything.formulas", r#""on": "open""#, r#""on": "opne""#);
    desk.call("run everything.formulas --with detail.formulas --out all.html")
        .says(&["opne, which nothing here fires"]);
    desk.0.write(
        "deep.formulas",
        r#"input n: integer = 0
again: rich = {"dashboard": {"logic": "deep", "inputs": {"n": n + 1}}}"#,
    );
    desk.ok("run deep.formulas --out deep.html").says(&["has 3 embedded", "lacks 1 embedded dashboard"]);
}

#[test]
fn a_wrong_result_fails_its_item_and_says_where() {
    let chart = |kind: &str, rows: Value, totals: &[&str]| json!({"chart": {"kind": kind, "columns": ["a", "b"], "rows": rows, "x": "a", "y": ["b"], "totals": totals}});
    let cases = [
        (json!([1]), "one key"),
        (json!({"table": {}}), "unknown variant `table`"),
        (json!({"value": {"value": 1, "color": "red"}}), "unknown field `color`"),
        (json!({"value": {"value": 1, "colour": "url(x)"}}), "is no colour"),
        (json!({"value": {"value": 1, "link": "javascript:x()"}}), "is no link"),
        (json!({"value": {"value": 1, "link": "//example.com"}}), "is no link"),
        (json!({"value": {"value": 1, "image": "https://example.com/a.png"}}), "part of the result"),
        (json!({"matrix": {"columns": ["a", "a"]}}), "two columns"),
        (json!({"matrix": {"columns": ["a"], "rows": [[1], [1, 2]]}}), "row 2 must be"),
        (json!({"matrix": {"columns": ["amont"], "rows": [{"amount": 1}]}}), "Did you mean \"amount\""),
        (chart("bar", json!([["x", "many"]]), &[]), "row 1, column b: \"many\" is no number"),
        (chart("pie", json!([["x", -1]]), &[]), "no share of a pie"),
        (chart("map", json!([["Germany", 1]]), &[]), "three letters"),
        (chart("map", json!([["DEU", 1], ["DEU", 2]]), &[]), "add them up"),
        (
            chart("waterfall", json!([["x", 5], ["y", -1], ["z", 3]]), &["z"]),
            "z is 3, and the steps before it add up to 4",
        ),
        (chart("waterfall", json!([["x", 5], ["y", null]]), &[]), "the step y has no value"),
        (json!({"gauge": {"value": 1, "min": 2, "max": 2}}), "below its `max`"),
        (json!({"controller": {"parts": [{"html": "a".repeat(17_000)}]}}), "16 KiB"),
        (json!({"dashboard": {"logic": "a", "show": "tab"}}), "opens on an event"),
    ];
    let formulas: String =
        cases.iter().map(|(json, _)| format!("\"{}\"\n", json.to_string().replace('"', "\"\""))).collect();
    let logic = "items Ask(formula: text)\nshown: rich = evaluate(formula)";
    let desk = Desk(Folder::new().with("data/Ask.csv", format!("formula\n{formulas}")).with("a.formulas", logic));
    let errors = desk.call("run a.formulas --data data").exits(1).column("error");
    assert_eq!(errors.len(), cases.len());
    errors.iter().zip(&cases).for_each(|(error, (_, complaint))| assert_has(error, &["shown: ", complaint]));
}

#[test]
fn a_file_of_values_has_a_styled_value_bare_and_json_has_all_of_it() {
    let desk = desk();
    assert_eq!(desk.ok("run everything.formulas").column("share"), ["0.12345"]);
    desk.ok("run everything.formulas --out all.xlsx");
    assert_eq!(desk.ok("read all.xlsx").column("share"), ["0.12345"]);
    let all: Value = serde_json::from_str(&desk.ok("run everything.formulas --format json").stdout).unwrap();
    assert_eq!(all[0]["share"]["value"]["icon"], "up");
    assert_eq!(all[0]["list"]["matrix"]["rows"][1].to_string(), r#"["b",9]"#);
    assert_eq!(all[0]["buttons"]["controller"]["parts"][0]["html"], "<p>Hello </p>");
}

#[test]
fn a_case_expects_a_styled_value_or_a_part_of_the_json() {
    let desk = desk();
    for (share, dial, status) in [("0.12345", 7, 0), ("0.12", 7, 1), ("0.12345", 8, 1)] {
        let expected = format!("share,dial\n{share},\"{{\"\"gauge\"\": {{\"\"value\"\": {dial}}}}}\"\n");
        desk.0.write("a.toml", format!("date = 2026-01-01\n[[case]]\nname = 'a'\nexpect = '''\n{expected}'''"));
        desk.call("test everything.formulas --cases a.toml").exits(status);
    }
}

#[test]
fn a_list_is_a_page_too() {
    let desk = Desk::with_bikes();
    desk.ok("job add spring --logic bikes --date 2026-01-01");
    desk.call("job run spring");
    desk.call("job show spring --out spring.html");
    let page = fs::read_to_string(desk.0.file("spring.html")).unwrap();
    assert_has(&page, &[r#""text":"219.00""#, "thin markup"]);
    assert!(page.len() < 100_000, "a page without a chart needs no plotly.js");
}

#[test]
fn a_board_and_its_page_come_over_rest() {
    let desk = desk();
    desk.import("T.csv", "a\n1\n", "").exits(0);
    desk.ok("deploy everything.formulas");
    desk.ok("deploy detail.formulas");
    let served = desk.serve("");
    let board = served.admin.ok("POST logics/detail/board", r#"{"inputs": {"name": "x"}}"#);
    assert_eq!(board["portlets"][0]["cell"]["text"], "You chose x");
    assert_eq!(served.admin.ok("POST logics/everything/price", "{}")["results"]["dial"]["gauge"]["max"], 10);
    let page = served.admin.send("POST logics/everything/page", "{}").is(200, &["You chose b"]);
    assert_has(page.header("content-disposition"), &["attachment"]);
    served.admin.send("POST logics/nothing/board", "{}").is(404, &[]);
}
