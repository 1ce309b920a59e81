//! An operation's logic in each language, and under the author's tools.

use crate::costing::{example, shop};
use crate::support::*;

const BRACKET: &str = "--template SheetMetal.toml --part bracket.json";

const PYTHON: &str = r#"
from decimal import Decimal
from pricewright import Api, Logic

logic = Logic("operation")

@logic.element(hidden=True)
def size(api: Api) -> Decimal:
    size = api.evaluate("gcd.size")
    if size > api.evaluate("getAttributeValueAsNumber(op, 'most')"):
        api.infeasible("too large")
    elif size < 1:
        api.advise(messageId="${gcd} is small", current=size, unitType="Length")
    return size

@logic.element()
def cost(api: Api, size: Decimal) -> Decimal:
    count = api.evaluate("safeGet(perRouting.count, 0)") + 1
    api.keep("perRouting", "count", count)
    return size * count
"#;

const JS: &str = r#"
import { decimal, logic } from "pricewright";

export default logic("operation", {})
  .hidden("size", ({ api }) => {
    const size = api.evaluate("gcd.size");
    if (size.gt(api.evaluate("getAttributeValueAsNumber(op, 'most')"))) api.infeasible("too large");
    else if (size.lt(1)) api.advise({ messageId: "${gcd} is small", current: size, unitType: "Length" });
    return size;
  })
  .element("cost", decimal, ({ api, size }) => {
    const count = api.evaluate("safeGet(perRouting.count, 0)").plus(1);
    api.keep("perRouting", "count", count);
    return size.times(count);
  });
"#;

#[test]
fn an_operation_can_be_written_with_any_sdk() {
    // More of them than a costing keeps instances for.
    let names = ["Small", "S2", "S3", "S4", "S5"];
    let nodes = names.map(|name| format!("{name} = {{ logic = '{name}', attributes.most = 1 }}\n")).concat();
    let template = format!(
        "routing = ['Mill']\n[nodes]\nMill.makes.Hole = 'Any'\nAny.one_of = ['Small', 'S2', 'S3', 'S4', 'S5', 'Large']\n{nodes}Large = {{ logic = 'Small', attributes.most = 2 }}"
    );
    let interpreted = [("logic.py", PYTHON), ("logic.js", JS)].map(|(file, source)| {
        // Beneath the repository, whose toolchains it needs.
        let folder = scratch(&format!("operation-{file}"));
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join(file), source).unwrap();
        built(folder.to_str().unwrap())
    });
    for logic in interpreted.into_iter().chain([built("tests/guests/operation")]) {
        let desk = shop(&template, &[]);
        desk.edit("p.json", "\"size\":1", "\"size\":0.5");
        names.iter().for_each(|name| std::os::unix::fs::symlink(&logic, desk.0.file(&format!("{name}.wasm"))).unwrap());
        let all: serde_json::Value =
            serde_json::from_str(&desk.ok("cost run T.toml p.json --json --threads 1").stdout).unwrap();
        assert_eq!(all["costs"][0]["cost"].to_string(), "4.5", "{logic}");
        assert_eq!([&all["advice"][0]["message"], &all["advice"][0]["current"]], ["a is small", "0.5 mm"]);
        assert_has(&all["alternatives"].to_string(), &["Small on b: too large"]);
        assert_has(
            &desk.ok("explain --template T.toml --part p.json --item Large --item b").stdout,
            &["perRouting.count = 1", "cost = 4"],
        );
    }
}

#[test]
fn an_operation_is_explained_and_replayed_without_its_costing() {
    let desk = example();
    let explained = desk.ok(&format!("explain {BRACKET} --item Laser")).stdout;
    assert_has(
        &explained,
        &["Laser with Laser 2 kW (bracket: Sheet > Laser > Bending", "results.seconds = 13.01", "cost = 0.3835"],
    );
    assert_has(
        &desk.ok(&format!("explain {BRACKET} --item Hit --item pin-hole")).stdout,
        &["infeasible: a punch thinner"],
    );
    desk.call(&format!("explain {BRACKET}")).refuses(&["no operation fails"]);
    desk.call(&format!("explain {BRACKET} --item Saw")).refuses(&["no such operation"]);
    assert_has(
        &desk.call(&format!("explain {BRACKET} --set batchSize=0")).exits(1).stdout,
        &["part.batchSize = 0", "division"],
    );
    desk.ok(&format!("record {BRACKET} --item HoleCheck --item hole-3 --out a.recording"));
    std::fs::remove_dir_all(desk.0.file("data")).unwrap();
    assert_has(&desk.ok("replay a.recording").stdout, &["advice: hole-3 is 2.5 mm from outline"]);
    desk.edit("hole-check.formulas", "2 * part", "1 * part");
    desk.call("replay a.recording --logic hole-check.formulas").exits(1).says(&["differs: effects"]);
    desk.call("run cut.formulas").exits(1).says(&["runs only in a costing"]);
}

#[test]
fn the_debugger_and_the_profiler_follow_a_logic_through_all_its_operations() {
    let desk = example();
    let commands = [
        "break seconds if machine.speed > 100 and gcd.name == 'hole-2'",
        "continue",
        "print allOps.gcdName",
        "find perimeter in name",
        "quit",
    ];
    let flags = Vec::from_iter(commands.iter().flat_map(|command| ["-c", command]));
    let printed = desk.call_with(&format!("debug cut {BRACKET}"), &flags).exits(0).stdout;
    assert_has(
        &printed,
        &["Breakpoint 1: Cut on hole-2 with Laser 6 kW", r#"["outline","hole-1"]"#, "features.outline.perimeter = 480"],
    );
    // Five features, two machines and four routings.
    assert_eq!(
        desk.ok(&format!("profile cut {BRACKET}")).says(&["40 items"]).column("element")[..2],
        ["path", "seconds"]
    );
    desk.call(&format!("profile {BRACKET}")).refuses(&["name one of the template's logics"]);
}

#[test]
fn a_case_gives_an_operation_its_scope() {
    let desk = example();
    for (diameter, expected, status) in [
        (1, "infeasible = 'would break'", 0),
        (1, "advice = []", 1),
        (2, "infeasible = 'break'", 1),
        (2, "advice = [{}]", 1),
        (2, "expect = \"seconds\\n0.3\"", 0),
    ] {
        let scope =
            format!("operation = {{ part.thickness = 2, gcd = {{ type = 'SimpleHole', diameter = {diameter} }} }}");
        desk.0.write("a.toml", format!("date = 2026-01-01\n[[case]]\nname = 'a'\n{scope}\n{expected}"));
        desk.call("test hit.formulas --cases a.toml").exits(status);
    }
}
