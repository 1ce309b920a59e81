//! Logics that are a file of formulas.

use std::fs;

use crate::formulas::block_of_manual;
use crate::support::*;

const EXAMPLE: &str = "example-logics/list-price-formulas";
const ITEMS: &str = "items Item(id: text key, n: number optional)\n";

/// Runs the formulas over the items a, b and c, whose `n` is 2, 0 and empty.
fn run_text(formulas: impl AsRef<[u8]>, flags: &str) -> Ran {
    let folder = Folder::new()
        .with("prices.formulas", formulas)
        .with("data/Item.csv", "id,n\na,2\nb,0\nc,\n")
        .with("data/Part.csv", "id,size,from,to,rule\na,1,,,n * 2\na,5,,2025-12-31,\nb,7,2026-01-01,,1 +\n");
    Desk(folder).call(&format!("run . --date 2026-01-01 {flags}"))
}

fn over_items(formulas: &str, flags: &str) -> Ran {
    run_text(format!("{ITEMS}{formulas}"), flags)
}

#[test]
fn the_example_gives_the_components_output_in_any_order_and_batches() {
    let (data, flags) = (format!("{}/data", workload()), "--date 2026-01-01");
    let component = run("example-logics/list-price", &data, flags).exits(0);
    for more in ["--threads 1", "--threads 3 --batch-size 7"] {
        assert!(run(EXAMPLE, &data, &format!("{flags} {more}")).exits(0).stdout == component.stdout, "{more}");
    }
    let reversed: Vec<String> = fs::read_to_string(built(EXAMPLE)).unwrap().lines().rev().map(String::from).collect();
    let desk = Desk(Folder::new().with("reversed.formulas", reversed.join("\n")));
    assert!(desk.ok(&format!("run reversed.formulas --data {data} {flags}")).rows() == component.rows());
}

#[test]
fn the_manuals_logic_gives_the_manuals_output_however_it_is_saved() {
    let text = block_of_manual("formulas");
    let utf16: Vec<u8> = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in
        [text.into(), format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(), text.replace('\n', "\r").into(), utf16]
    {
        let desk = Desk(Folder::new().with("prices.formulas", saved));
        let ran = desk.call(&format!(
            "run prices.formulas --date 2026-01-01 --data {}/example-logics/cost-plus/data",
            root().display()
        ));
        assert_eq!(ran.exits(1).stdout, block_of_manual("csv"));
    }
    run_text(b"a = 1\nb = \"caf\xE9\"", "").refuses(&["line 2 is not UTF-8"]);
}

#[test]
fn a_deployed_one_serves_a_grid_with_overrides_and_fetches_large_tables_for_the_batch() {
    let desk = Desk(Folder::copy_of(&format!("{EXAMPLE}/data")));
    desk.ok("import .");
    desk.deploy(EXAMPLE, "--name prices");
    let whole = desk.ok("run prices --date 2026-01-01").stdout;
    assert_eq!(desk.ok("run prices --date 2026-01-01 --limit table-memory=1B").stdout, whole);
    desk.ok("job add live --kind grid --logic prices --date 2026-01-01");
    desk.ok("job run live");
    assert_eq!(desk.ok("job show live").stdout, whole);

    let costs = fs::read_to_string(desk.0.file("ProductCost.csv")).unwrap();
    desk.import("ProductCost.csv", &costs.replace("61.20", "62.00"), "").exits(0);
    desk.ok("job run live").says(&["calculated 1 of 8"]);
    desk.ok("job override live --item BR-1020 list_price=100.00");
    assert_eq!(desk.ok("job show live").column("net_price")[0], "85.00");
}

#[test]
fn a_result_that_is_no_price_fails_its_item_alone() {
    let errors = |formula: &str| over_items(formula, "").exits(1).column("error");
    let division = "x: division by zero (at `4 / n` in line 2 of ./prices.formulas)";
    let [a, b, c] = &errors("x = 4 / n")[..] else { panic!() };
    assert_eq!((&**a, &**b), ("", division));
    assert_has(c, &["null is not a number", "safeGet", "`n`"]);
    assert_has(&errors("x = log(n)").join("|"), &["|x: its result is -Infinity", "|x: its result is NaN"]);
    assert_has(&errors("x: hidden = log(n)\ny = 1")[1], &["x: its result is -Infinity"]);
    assert_has(&errors("x = n")[2], &["its result is null", "x: optional"]);
    assert_has(&errors("x: integer = n / 4")[0], &["0.5", "is not a whole number"]);
    assert_has(&errors("x = {a: id}.a")[0], &["declare its type", "x: text"]);
    assert_eq!(errors("x = 1 / safeGet(n, 1)\nfail(concat('no ', id)) if n == 0"), ["", "check #1: no b", ""]);

    let ran = over_items("x = toInteger(id, 1) + sum(select toInteger(i) from [id, id] i)", "").exits(0);
    assert_has(
        &ran.column("alerts")[0],
        &["warning: `toInteger` gives 1 for the text \"a\" (at", "; warning: `toInteger` gives 0"],
    );
    assert_eq!(ran.column("alerts")[0].matches("warning").count(), 2);
}

#[test]
fn mistakes_are_refused_together_before_any_item() {
    over_items("x = (1 +\ny = 2 2\n+ 3", "").refuses(&[
        "prices.formulas:2:9",
        "prices.formulas:3:7",
        "prices.formulas:4:1",
    ]);
    over_items("x = nn\ny = item.m\nz = pow(1)", "").refuses(&[
        "unknown-name",
        ":2:5",
        "has no column \"m\"",
        "signature",
        ":4:5",
    ]);
    let table = "table Part(id: text key, size: number)\n";
    for (formulas, complaint) in [
        ("n = n * 2", "cycle: `n` needs itself: n > n; for the item's column, write item.n"),
        ("x = f(1)\nf(a) = g(a)\ng(a) = x", "x > f > g > x"),
        ("x = 1\nx = 2", "`x` is defined twice"),
        ("input x: number\nx = 2", "`x` is defined twice"),
        ("y = x * 2\nx = id", "cannot take text and a number"),
        ("x: date = 1", "this is a number, where a date is needed"),
        ("x = [1]", "`x: hidden = ...`"),
        ("x: monney = 1", "Did you mean \"money\"?"),
        ("x: timeout(5) = 1", "timeout(\"2s\")"),
        ("x = require(Parts, id).size", "Did you mean \"Part\"?"),
        ("x = require(Part).size", "`require` takes (Part, id)"),
        ("x = require(Part, n).size", "this is a number, where text is needed"),
        ("x = require(Part, id).sise", "Did you mean \"size\"?"),
        ("x = select count(p) from Part p", "write rows(Part, id)"),
        ("x = _LEAVE_UNCHANGED_", "unknown-name"),
        ("List Price = 1", "$(List Price)"),
        ("table T(a)\nx = 1", "say what the column holds"),
        ("table T(colour: text)\nx = 1", "there is no table T"),
        ("input q: integer min(1) = 0\nx = q", "below the least"),
        ("error = 1", "already has a column `error`"),
        ("x = safeEval(global.totl, 0)\nset global.total = x", "Did you mean \"total\"?"),
        ("input q: number min(1) min(0)\nx = q", "it has `min` already"),
        ("input q(sku: text key)\nx = 1", "\"key\" is no type or option here"),
        ("input q: date = 2026-11-30\nx = q", "a default such as"),
        ("", "it has no elements"),
    ] {
        over_items(&format!("{table}{formulas}"), "").refuses(&[complaint]);
    }
    Desk(Folder::new().with("a.formulas", "").with("b.formulas", "")).call("run .").refuses(&["several logics"]);
}

#[test]
fn tables_are_read_as_rows_on_any_day_and_can_hold_formulas() {
    let ran = over_items(
        "table Part(id: text key, from: valid_from, to: valid_to, size: integer, rule: text optional)
table All = Part(size: number)
table BySize = Part(size: integer key, id: text)
part: hidden = lookup(Part, id)
size: optional = part.size
earlier = sum(rows(Part, id, targetDate() - 1).size)
starts: optional = part.from
larger = select count(p) from All p
  where p.size > doubled(safeGet(n, 3))
doubled(x) = x * 2
owner = require(BySize, 14 / 2).id
ruled: optional = {null if part.rule == null, evaluate(part.rule, item) otherwise}",
        "",
    );
    let lines: Vec<String> = ran.exits(1).stdout.lines().skip(1).map(String::from).collect();
    assert_eq!((&*lines[0], &*lines[2]), ("a,1,6,,2,b,4,,", "c,,0,,1,b,,,"));
    assert_has(&lines[1], &["b,7,0,2026-01-01,3,b,,,", "ruled: a value is lacking at the end"]);
}

#[test]
fn a_column_that_is_named_like_a_bound_is_one_and_broken_data_is_never_hidden() {
    let desk = Desk(
        Folder::new().with("data/Rate.csv", "id,Valid From,rate\na,2027-01-01,9\nb,2025-01-01,1\nb,2025-01-01,2\n"),
    );
    let rate = |column: &str, id: &str| {
        let text = format!(
            "table Rate(id: text key, {column}, rate: money)\ninput off: percent\nx = safeEval(require(Rate, '{id}').rate, off)"
        );
        desk.0.write("rate.formulas", text);
        let row = desk.ok("run . --date 2026-01-01 --set off=7.5%").rows().remove(0);
        format!("{} {}", row["x"], row["alerts"])
    };
    assert_eq!([rate("ValidFrom: date", "a"), rate("valid_from: date plain", "a")], ["0.075 ", "9 "]);
    assert_has(&rate("valid_from", "b"), &["0.075 warning: safeEval falls back because Rate has 2 rows"]);
}

#[test]
fn inputs_of_every_form_reach_the_formulas() {
    let formulas = r#"input regions: text list options("EU", "US") = ["EU"]
input breaks: tiers = "0=12,20=9"
input days: date_range
input lines(sku: text, quantity: number)
input floor: number optional min(-5) when(rush, true)
input rush: boolean = false
x = concat(listAsString(regions), " ", tier(breaks, 19), " ", days.last - days.first, " ", sum(lines.quantity))"#;
    let answers = r#"--set days=2026-Q1 --set lines=[{"sku":"a","quantity":2},{"sku":"b","quantity":0.5}]"#;
    run_text(formulas, answers).refuses(&["floor", "no earlier input"]);
    let formulas = formulas.replace(" when(rush, true)", "");
    assert_eq!(run_text(&formulas, answers).exits(0).column("x"), ["EU 12 89 2.5"]);
    run_text(&formulas, &format!("{answers} --set floor=-6")).refuses(&["below the least"]);
}

#[test]
fn state_is_carried_past_the_items_that_succeed() {
    let ran = over_items(
        "set {
  global.total = before + 10
  global.last = { _LEAVE_UNCHANGED_ if n == null  id otherwise }
}
before = safeGet(global.total, 0)
last: text = safeEval(global.last, 'none')
fails_for_b = 1 / safeGet(n, 1)",
        "--threads 2 --batch-size 1",
    );
    assert_eq!((ran.column("before").join(" "), ran.column("last").join(" ")), ("0 10 10".into(), "none a a".into()));
}

#[test]
fn fuel_time_memory_and_depth_are_limited() {
    let doubling = |last: usize, body: &str| {
        (1..=last).fold("f0(v) = v\n".to_owned(), |all, at| {
            format!("{all}f{at}(v) = {}\n", body.replace('f', &format!("f{}", at - 1)))
        })
    };
    let endless = doubling(60, "f(v) + f(v)");
    for (element, flags, complaint) in
        [("x", "--limit fuel=100000", "out of fuel"), ("x: fuel(1e12) timeout('30ms')", "", "timeout")]
    {
        let ran = over_items(&format!("{endless}{element} = id == 'b' ? safeEval(f60(1), 0) : f3(1)"), flags).exits(1);
        assert_eq!(ran.column("x"), ["8", "", "8"]);
        assert_has(&ran.column("error")[1], &[complaint]);
    }
    let growing = format!("{}x = size(id == 'b' ? f21(id) : f18(id))", doubling(21, "f(v + v)"));
    assert_has(&over_items(&growing, "--limit memory=1MiB").exits(1).column("error").join("|"), &["|x: out of memory"]);
    assert_eq!(over_items(&growing, "").exits(0).column("x"), ["262144", "2097152", "262144"]);
    over_items(&format!("{}x = f300(1)", doubling(300, "f(v)")), "").refuses(&["limit", "250 operations deep"]);
    over_items(&"# nothing\n".repeat(110_000), "").refuses(&["at most 1 MiB"]);
}
