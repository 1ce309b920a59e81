//! Costings: routings, choices, overrides, and what an operation sees.

use std::collections::HashMap;

use pricewright_values::{Decimal, decimals};
use serde_json::{Value, json};

use crate::support::served::each;
use crate::support::*;

pub fn example() -> Desk {
    Desk(Folder::copy_of("example-costing"))
}

/// `~` stands for a blank.
fn bracket(desk: &Desk, flags: &str) -> Ran {
    let words = Vec::from_iter(flags.split_whitespace().map(|word| word.replace('~', " ")));
    desk.call_with("cost run SheetMetal.toml bracket.json", &Vec::from_iter(words.iter().map(String::as_str)))
}

/// With `T.toml`, the logics, and `p.json`: the holes a and b, of the sizes 1 and 2.
pub fn shop(template: &str, logics: &[(&str, &str)]) -> Desk {
    let holes = json!([{"name": "a", "type": "Hole", "size": 1}, {"name": "b", "type": "Hole", "size": 2}]);
    let desk = Desk(
        Folder::new().with("T.toml", template).with("p.json", json!({"name": "p", "features": holes}).to_string()),
    );
    logics
        .iter()
        .for_each(|(name, text)| _ = desk.0.write(&format!("{name}.formulas"), format!("operation {name}\n{text}")));
    desk
}

fn lines(ran: &Ran, columns: &[&str]) -> Vec<String> {
    ran.rows().iter().map(|row| Vec::from_iter(columns.iter().map(|name| &*row[*name])).join("|")).collect()
}

#[test]
fn the_manual_does_what_it_says() {
    assert_eq!(follow_manual(&["costing", "costing-logics"], "example-costing", &[]), 5);
}

#[test]
fn the_brackets_winner_changes_with_the_batch_size() {
    let desk = example();
    let run = |seconds: &str, rate: i64| decimals::round(number(seconds) * Decimal::from(rate) / number("3600"), 4);
    let share = |amount: i64, sixtieths: i64, batch: i64| {
        decimals::round(Decimal::from(amount * sixtieths) / Decimal::from(60 * batch), 4)
    };
    // 160 × 80 × 2 mm of steel weigh 0.20096 kg, and a fifth of the sheet is lost.
    let sheet = number("0.2763");
    let (bending, drilling) =
        (|batch| run("9", 45) + share(45, 15, batch), |batch| run("7", 30) + share(30, 10, batch));
    for (batch, routing, machine, cost) in [
        (10, "Laser > Bending", "Laser 2 kW", run("17.01", 60) + share(60, 10, 10) + bending(10)),
        (400, "Laser > Bending", "Laser 6 kW", run("7.25", 110) + share(110, 15, 400) + bending(400)),
        (
            5000,
            "Punch > Drilling > Bending",
            "Turret 20 t",
            run("6.5", 70) + share(70, 40, 5000) + drilling(5000) + bending(5000),
        ),
        (
            50_000,
            "Die > Drilling",
            "Press 160 t",
            run("1", 120) + share(120, 120, 50_000) + share(2550, 60, 50_000) + drilling(50_000),
        ),
    ] {
        let all: Value =
            serde_json::from_str(&bracket(&desk, &format!("--set batchSize={batch} --json")).exits(0).stdout).unwrap();
        assert_eq!(all["costs"][0]["routing"], format!("Sheet > {routing} > DesignCheck"));
        assert_eq!(number(&all["costs"][0]["cost"].to_string()), sheet + cost, "{batch}");
        assert_eq!(all["breakdown"][1]["machine"], machine);
        let own = all["breakdown"].as_array().unwrap().iter().filter(|row| row["cost"].is_number());
        assert_eq!(own.map(|row| number(&row["cost"].to_string())).sum::<Decimal>(), sheet + cost);
        assert_eq!(Vec::from_iter(all["advice"].as_array().unwrap().iter().map(|own| &own["feature"])), ["hole-3"]);
    }
}

#[test]
fn adventureworks_routing_costs_are_the_published_ones() {
    let Some(data) = shared_data("adventureworks") else { return };
    let (desk, rows) = (example(), read_csv(format!("{data}/WorkOrderRouting.csv")));
    let all: Value =
        serde_json::from_str(&desk.ok(&format!("cost run WorkOrders.toml --data {data} --json")).stdout).unwrap();
    let (mut steps, mut orders) = (HashMap::new(), HashMap::<_, Decimal>::new());
    for row in &rows {
        steps.insert((row["WorkOrderID"].clone(), row["OperationSequence"].clone()), number(&row["ActualCost"]));
        *orders.entry(row["WorkOrderID"].clone()).or_default() += number(&row["PlannedCost"]);
    }
    let (text, cost) =
        (|json: &Value| json.as_str().unwrap().to_owned(), |row: &Value| number(&row["cost"].to_string()));
    let found = |table: &str| all[table].as_array().unwrap().iter();
    assert_eq!((steps.len(), found("breakdown").len()), (67_131, 67_131));
    assert!(
        HashMap::from_iter(found("breakdown").map(|row| ((text(&row["part"]), text(&row["feature"])), cost(row))))
            == steps
    );
    assert!(HashMap::from_iter(found("costs").map(|row| (text(&row["part"]), cost(row)))) == orders);
}

#[test]
fn each_alternative_says_why_it_lost() {
    let desk = example();
    let all =
        lines(&bracket(&desk, "--show alternatives").exits(0), &["choice", "for", "alternative", "why"]).join("\n");
    assert_has(
        &all,
        &[
            "routing||Sheet > Laser > Bending > DesignCheck|chosen",
            "routing||Sheet > Laser > Drilling > Bending > DesignCheck|it costs 0.0833 more",
            "routing||Sheet > Laser > DesignCheck|nothing makes bend",
            "Die > DesignCheck|nothing makes pin-hole: Station on pin-hole: a punch thinner than the sheet would break",
            "machine|Laser|Laser 6 kW|it costs 0.113 more",
        ],
    );
    assert_has(
        &bracket(&desk, "--show alternatives --plant Porto").stdout,
        &["Punch: the plant has no machine for it"],
    );
    bracket(&desk, "--set thickness=30").exits(1).says(&[
        "none of its 12 routings is feasible",
        "thicker than 6 mm (Laser 2 kW); Laser: the sheet is thicker than 20 mm",
    ]);
    assert_has(&bracket(&desk, "--set painted=true").stdout, &["> Painting >"]);
}

#[test]
fn a_users_overrides_are_honoured() {
    let desk = example();
    let steps = |flags: &str| {
        lines(
            &bracket(&desk, &format!("--show breakdown {flags}")).exits(0),
            &["step", "feature", "machine", "tool", "status", "cost"],
        )
        .join("\n")
    };
    assert_has(&steps("--override Die.include=true"), &["Progressive die||Press 160 t||chosen|"]);
    assert_has(&steps("--override Laser.include=false"), &["Turret punching"]);
    assert_has(&steps("--override Laser.machine=Laser~6~kW"), &["Laser cutting||Laser 6 kW|||0.4965"]);
    assert_has(&steps("--override Laser.seconds=6"), &["Laser cutting||Laser 2 kW|||0.2"]);
    assert_has(
        &steps("--override Drill@hole-2.include=true"),
        &["Cut|hole-1", "Drill|hole-2|Pillar drill|Twist 7|chosen"],
    );
    assert_has(
        &steps("--override Drill@hole-2.include=true --override Drill.tool=Twist~1.5"),
        &["hole-2|Pillar drill|Twist 1.5"],
    );
    assert_has(
        &steps("--override Painting.include=true --override Painting.setup.coats=2"),
        &["Painting||||chosen|0.3328"],
    );
    let forced = bracket(&desk, "--override Punch.include=true --override Hit@pin-hole.include=force").exits(0);
    assert_eq!(
        lines(&forced, &["routing", "alerts"]),
        [
            "Sheet > Punch > Bending > DesignCheck|red: Hit on pin-hole: it is forced in, though a punch thinner than the sheet would break"
        ]
    );
    assert_has(
        &bracket(&desk, "--override Die.seconds=900").stdout,
        &["warning: the override Die.seconds has no effect"],
    );
    let alerts = |flags: &str| lines(&bracket(&desk, flags).exits(0), &["alerts"]).concat();
    let drilled =
        "--override Drill@hole-2.include=true --override Drill.tool=Twist~1.5 --override Drill@hole-2.tool=Twist~7";
    assert_eq!(
        alerts(drilled),
        "warning: the override Drill.tool has no effect, since Drill@hole-2.tool takes its place"
    );
    assert_eq!(alerts(&format!("{drilled} --override Drill@hole-1.include=true")), "");
    assert_eq!(alerts("--override Drill.include=false --override Drill@hole-2.include=true"), "");
    assert_has(
        &alerts("--override Laser.seconds=6 --override Laser.Seconds=7"),
        &["Laser.seconds has no effect, since Laser.Seconds"],
    );
    for (flags, complaint) in [
        ("Lazer.include=true", "Did you mean \"Laser\""),
        ("Laser.include=yes", "true, false or force"),
        ("Laser.machine=Laser", "has no machine \"Laser\""),
        ("Laser.cost=1", "include, machine, tool, setup.NAME, seconds"),
        ("Cut@hole-9.include=true", "no feature \"hole-9\""),
        ("Laser@hole-1.include=true", "is a process"),
        ("Painting.setup.coats=many", "is not a number"),
        ("Laser.include=true --override Die.include=true", "leave no routing"),
    ] {
        bracket(&desk, &format!("--override {flags}")).exits(1).says(&[complaint]);
    }
    desk.edit("bracket.json", "\"length\": 160,", r#""length": 160, "overrides": {"Die.include": true},"#);
    assert_has(&steps(""), &["Progressive die"]);
}

#[test]
fn an_error_fails_its_part_and_never_just_its_routing() {
    let desk = example();
    desk.edit("station.formulas", "Outline: 1500, ", "");
    let failed =
        bracket(&desk, "").exits(1).says(&["Station on outline with Press 160 t (bracket: Sheet > Die", "tool_price"]);
    assert_eq!(failed.column("cost"), [""]);
}

#[test]
fn a_bad_part_says_where() {
    let desk = example();
    let text = std::fs::read_to_string(desk.0.file("bracket.json")).unwrap();
    for (old, new, status, complaint) in [
        ("\"StraightBend\"", "\"StraightBent\"", 1, "the feature bend: no node makes the type \"StraightBent\""),
        ("\"hole-2\"", "\"hole-1\"", 1, "two features are named"),
        ("\"to\": \"outline\"", "\"to\": \"edge\"", 1, "the feature hole-1: it is related to \"edge\""),
        ("LIES_NEAR", "LIES_NEER", 1, "Did you mean \"LIES_NEAR\""),
        ("\"features\"", "\"Features\"", 1, "looks like a list of features"),
        ("DC01", "DC1", 1, "Material has no row for \"DC1\""),
        ("\"width\": 80", "\"width\": 80, \"width\": 8", 2, "has \"width\" twice at line 5"),
        ("\"name\": \"bracket\",", "", 2, "part 1: it needs a `name`"),
        ("]\n}", "]", 2, "line"),
    ] {
        desk.0.write("bad.json", text.replace(old, new));
        desk.call("cost run SheetMetal.toml bad.json").exits(status).says(&[complaint]);
    }
    bracket(&desk, "--set batchsise=3").exits(1).says(&["Did you mean \"batchSize\""]);
    bracket(&desk, "bracket.json").refuses(&["two parts are named bracket"]);
}

#[test]
fn a_bad_template_is_refused_and_routings_are_counted_before_they_are_made() {
    let many = Vec::from_iter((0..70).map(|_| "'B'")).join(", ");
    for (template, status, complaint) in [
        ("routing = ['A']\nnodes.A = { steps = ['A'] }", 2, "A is beneath itself"),
        ("routing = ['Ab']\nnodes.Aa = { logic = 'one' }", 2, "there is no node \"Ab\""),
        ("routing = ['A']\nnodes = { A = { logic = 'one' }, B = {} }", 2, "nothing leads to the node B"),
        ("routing = ['A']\nnodes.A = { rules = 'one' }", 2, "counts only in a node's `logic`"),
        ("routing = ['A']\nnodes.A = {}", 2, "none of its nodes has a `logic`"),
        ("routing = ['A']\nnodes.A = { logic = 'two' }", 2, "there is no logic two"),
        ("routing = ['A']\nnodes.A = { logic = 'one', when = 'prat.x' }", 2, "Did you mean \"part\""),
        (
            &format!(
                "uncosted = ['Hole']\nrouting = [{}]\nnodes.B = {{ logic = 'one', optional = true }}",
                &many[..48]
            ),
            1,
            "T has 1,024 routings",
        ),
        (
            &format!("uncosted = ['Hole']\nrouting = [{many}]\nnodes.B = {{ logic = 'one', optional = true }}"),
            1,
            "the limit `routings` is 1,000",
        ),
    ] {
        shop(template, &[("one", "cost = 1")]).call("cost run T.toml p.json").exits(status).says(&[complaint]);
    }
    bracket(&example(), "--limit operations=50").exits(1).says(&["the limit `operations` is 50"]);
}

/// What a formula gives in the last process, which follows a drill that has made both holes.
fn seen(formula: &str, flags: &str) -> String {
    let template = "routing = ['Mill', 'Heat', 'Last']\nconstants.c = 3\nsite.s = 4\n[nodes]
        Mill = { logic = 'sum', makes.Hole = 'Holes', tool_shop.rate = 9, attributes = { primary = 'Yes', speed = '2.5' } }
        Holes = { steps = ['Drill', 'Ream'] }
        Drill = { logic = 'drill', label = 'Twist drill', attributes.kind = 'rough' }
        Ream = { logic = 'drill', optional = true, attributes.finish = false }
        Heat = { logic = 'sum', optional = true, attributes.hot = true }
        Last = { logic = 'last', steps = ['Inner'], setup.n = 1 }
        Inner = { logic = 'sum', tool_shop.rate = 5 }";
    let last = format!("cost = 0\nseen = toJson({formula})");
    let drill = format!(
        "cost = gcd.size\ntime = 10 * gcd.size\nfinishedArea = 7\nopDiameter = gcd.size\nseen = toJson(safeEval({formula}, 0))"
    );
    let is_op = flags.contains("op:");
    let drill = if is_op { &*drill } else { drill.rsplit_once('\n').unwrap().0 };
    let desk = shop(
        template,
        &[
            ("drill", drill),
            ("sum", "cost = 1\ntime = results.time + 1"),
            ("last", if is_op { "cost = 0" } else { &last }),
        ],
    );
    let all = desk.ok(&format!("cost run T.toml p.json --show breakdown {}", flags.replace("op:", ""))).column("seen");
    all.into_iter().rfind(|own| !own.is_empty()).unwrap()
}

#[test]
fn an_operation_sees_its_routing() {
    for (formula, flags, expected) in [
        (
            "[op.name, op.simpleName, op.displayName, op.size, op.gcdName, op.inclusionStatus]",
            "op:",
            r#"["Drill","Drill","Twist drill",2,"b","AUTO_INCLUDE"]"#,
        ),
        (
            "[allOps.gcdName, allSetupOps.time, toolShop.rate, op.parentArtifactResult.name]",
            "op:",
            r#"[["a"],[10],9,"Mill"]"#,
        ),
        (
            "[hasAttribute(op, 'kind'), getAttributeValue(op, 'kind'), getAttributeValue(op, 'x'), getAttributeValueAsNumber(op, 'x'), getAttributeValueAsBoolean(op, 'x')]",
            "op:",
            r#"[true,"rough",null,0,false]"#,
        ),
        (
            "[hasNodeInTree(op, 'finish'), hasNodeInTreeWithTrueValue(op, 'finish'), hasNodeInTree(op, 'primary'), getNodeInTree(op, 'finish').inclusionStatus]",
            "op:",
            "[true,false,false,null]",
        ),
        (
            "[getAttributeValueAsNumber(getNodeInTree(op, 'speed'), 'speed'), getAttributeValueAsBoolean(getNodeInTree(op, 'primary'), 'primary')]",
            "op:",
            "[2.5,true]",
        ),
        ("[getNodeInTree(op, 'hot'), getNodeInTree(op.parentArtifactResult, 'hot').name]", "op:", r#"[null,"Heat"]"#),
        (
            "[op.name, op.isManualOverride, op.ignoreFeasibility, isNodePrecededBy(op, 'Drill'), isNodePrecededBy(op, 'Holes')]",
            "op: --override Ream.include=true",
            r#"["Ream",true,false,true,false]"#,
        ),
        (
            "[isNodePrecededBy(op, 'Mill'), isPrecededBy(op, 'Heat'), hasNodeInTreeWithTrueValue(op, 'hot')]",
            "",
            "[true,false,true]",
        ),
        (
            "[isNodePrecededBy(op, 'Heat'), getNodeInTree(op, 'hot').inclusionStatus == InclusionStatus.USER_INCLUDE]",
            "--override Heat.include=true",
            "[true,true]",
        ),
        (
            "[childResults.name, childOps, results.time, results.cost, allOps.formulaResults.time, allSetupOps]",
            "",
            r#"[["Inner"],[],1,1,[10,20],[]]"#,
        ),
        (
            "[constants.c, site.s, setup.n, toolShop.rate, passNumber, part.counts.Hole, part.childArtifacts.name, features.b.size]",
            "",
            r#"[3,4,1,5,1,2,["a","b"],2]"#,
        ),
        ("[getFinishedArea(100%, features.b, op), machine, tool, stock]", "", "[7,null,null,null]"),
    ] {
        assert_eq!(seen(formula, flags), expected, "{formula}");
    }
}

#[test]
fn operations_on_child_features_run_first_and_add_up() {
    let template = "routing = ['Mill']\n[nodes]\nMill = { logic = 'top', makes.Step = 'Bore' }\nBore = { logic = 'bore', makes.Hole = 'Drill' }\nDrill.logic = 'drill'";
    let drill = "cost = gcd.size\ntime = 1\nabove: text = concat(op.parentArtifactResult.name, op.parentArtifactResult.parentArtifactResult.name)";
    let top = "cost = results.time\nabove: text = listAsString(getFlattenedOps(op).gcdName)";
    let desk = shop(template, &[("top", top), ("bore", "cost = 100\ntime = 2 * sum(childOps.time)"), ("drill", drill)]);
    desk.edit("p.json", "\"features\":[", "\"features\":[{\"name\":\"s\",\"type\":\"Step\",\"features\":[");
    desk.edit("p.json", "}]}", "}]}]}");
    let rows = lines(&desk.ok("cost run T.toml p.json --show breakdown"), &["step", "cost", "total", "above"]);
    assert_eq!(
        rows,
        [
            "Mill|4|107|s, a, b",
            "Mill / Bore|100|103|",
            "Mill / Bore / Drill|1|1|BoreMill",
            "Mill / Bore / Drill|2|2|BoreMill"
        ]
    );
}

#[test]
fn each_state_lasts_as_long_as_it_should_and_a_loser_leaves_no_trace() {
    let template = "routing = ['Mill', 'Last']\npasses = 2\ntables.stocks = 'Stock'\ndefaults.material = 'm'\n[nodes]
        Mill.makes.Hole = 'Either'\nEither.one_of = ['Dear', 'Cheap']
        Dear = { logic = 'count', attributes.price = 9 }\nCheap = { logic = 'count', attributes.price = 1 }\nLast.logic = 'last'";
    let sets = ["global", "perRouting", "perCosting"]
        .map(|state| format!("set {state}.n = safeGet({state}.n, 0) + 1\n"))
        .concat();
    let count = format!("{sets}set global.never = _LEAVE_UNCHANGED_\ncost = getAttributeValueAsNumber(op, 'price')");
    let last = "cost = stock.price\nseen = toJson([global, perRouting.n, perCosting.n, passNumber, allOps.name])";
    let desk = shop(template, &[("count", &count), ("last", last)]);
    desk.0.write("data/Stock.csv", "name,material,price\nbar,m,5\nplate,,4\nother,x,1\n");
    // Two holes, two alternatives, two passes and two stocks.
    let seen = desk.ok("cost run T.toml p.json --show breakdown").column("seen").pop().unwrap();
    assert_eq!(seen, r#"[{"n":2},4,16,2,["Cheap","Cheap"]]"#);
    assert_eq!(lines(&desk.ok("cost run T.toml p.json"), &["cost", "stock"]), ["6|plate"]);
}

#[test]
fn a_machine_that_makes_more_features_beats_a_cheaper_one() {
    let template =
        "routing = ['Mill']\ntables.machines = 'M'\n[nodes]\nMill.makes.Hole = 'Drill'\nDrill.logic = 'drill'";
    let drill =
        "infeasible('large') if gcd.size > machine.most\ncost = machine.rate\nusual: text = defaultMachine.name";
    let desk = shop(template, &[("drill", drill)]);
    desk.0.write("data/M.csv", "node,name,most,rate,default\nMill,small,1,1,false\nMill,large,2,5,true\n");
    assert_eq!(
        lines(&desk.ok("cost run T.toml p.json --show breakdown"), &["machine", "cost", "usual"]),
        ["large|5|large"; 2]
    );
    assert_has(
        &desk.ok("cost run T.toml p.json --show alternatives").stdout,
        &["small,1,it makes fewer of the features"],
    );
}

fn defined() -> Desk {
    let desk = example();
    desk.ok("import data");
    for logic in "sheet sheet-fits process cut hit station drill-choice drill bend paint hole-check".split(' ') {
        desk.ok(&format!("deploy {logic}.formulas"));
    }
    desk.ok("cost define SheetMetal.toml");
    desk
}

#[test]
fn no_price_rests_on_the_old_cost_of_a_part_that_has_failed() {
    let desk = defined();
    desk.0
        .write("other.json", std::fs::read_to_string(desk.0.file("bracket.json")).unwrap().replace("bracket", "other"));
    desk.ok("cost run SheetMetal bracket.json other.json --store");
    desk.ok("deploy part-price.formulas");
    desk.call("cost run SheetMetal other.json --store --set thickness=30").exits(1);
    assert_eq!(lines(&desk.call("run part_price").exits(1), &["part", "price"]), ["bracket|1.19", "other|"]);
    desk.import("PartCost.csv", "a\n1\n", "").refuses(&["belongs to the template SheetMetal"]);
    desk.ok("cost remove SheetMetal");
    desk.call("export PartCost").refuses(&["no table"]);
}

#[test]
fn a_costing_goes_over_rest() {
    let served = defined().serve("");
    let (api, part) = (&served.admin, std::fs::read_to_string(served.desk.0.file("bracket.json")).unwrap());
    let mut template = api.get("templates")["items"][0].clone();
    template["into"] = "Dies".into();
    api.ok("PUT templates/Copy", template.to_string());
    let asked =
        format!(r#"{{"parts": [{part}], "inputs": {{"batchSize": 50000}}, "overrides": {{"Drilling.seconds": 0}}}}"#);
    let all = api.ok("POST templates/Copy/costing", &asked);
    assert_eq!(
        (all["costs"][0]["cost"].to_string(), &all["advice"][0]["current"]),
        ("0.3655".to_owned(), &json!("2.5 mm"))
    );
    api.ok("POST templates/Copy/costs", &asked);
    assert_eq!(each(&api.get("tables/Dies/rows"), "cost"), ["0.3655"]);
    let explained =
        api.ok("POST templates/Copy/explanation", format!(r#"{{"costing": {asked}, "operation": ["Drill"]}}"#));
    assert_eq!(explained["elements"][0]["value"], 3);
    api.send("POST templates/Copy/costing", r#"{"parts": []}"#).is(422, &["1 to 1,000"]);
    api.ok("DELETE templates/Copy", "");
    api.send("POST templates/Copy/costing", &asked).is(404, &[]);
}

#[test]
fn nothing_is_free_because_it_was_left_out_hidden_or_mistyped() {
    let logics = [("c", "cost = op.attributes.c"), ("hidden", "cost: hidden = 5\nshown = 1")];
    let call = |routing: &str, nodes: &str| {
        let template = format!("routing = [{routing}]\n{nodes}").replace("costs ", "logic = 'c', attributes.c = ");
        shop(&template, &logics).call("cost run T.toml p.json")
    };
    let holes = |rest: &str| {
        call("'A'", &format!("[nodes]\nA.makes.Hole = 'Both'\nBoth.steps = ['D']\nD = {{ costs 3, {rest} }}"))
    };
    assert_eq!(holes("optional = true").exits(0).column("cost"), ["6"]);
    holes("when = 'gcd.size > 1'").exits(1).says(&["nothing makes a: A has no operation"]);

    let choice = |rest: &str| {
        let nodes = "F.one_of = ['P', 'Q']\nP.steps = ['X']\nX = { costs 1, when = 'false' }";
        call("'F'", &format!("uncosted = ['Hole']\n[nodes]\n{nodes}\nQ = {{ {rest} }}"))
    };
    assert_eq!(choice("costs 50").exits(0).column("cost"), ["50"]);
    assert_eq!(choice("costs -50").exits(0).column("alerts"), ["red: its cost is below zero"]);
    choice("costs 50, when = 'false'").exits(1).says(&["no alternative of F is left"]);
    choice("logic = 'hidden'").refuses(&["hides its `cost`"]);
    choice("costs 50, treats.Hol = 'X'").refuses(&["treats the type \"Hol\"", "Did you mean \"Hole\"?"]);

    for (typed, message) in [("Brno,laser,", "is spelt Laser in the template"), ("Brmo,Laser,", "no row for \"Brmo\"")]
    {
        let desk = example();
        desk.edit("data/Machine.csv", "Brno,Laser,Laser 2", &format!("{typed}Laser 2"));
        bracket(&desk, "").refuses(&["the row for \"Laser 2 kW\"", message]);
    }
    let nested = "calculateNesting({length:100/7,width:20},{bedLength:1000,bedWidth:20}).numberofPartsPerLayer";
    assert_eq!(pricewright(&["eval", nested]).exits(0).stdout, "69\n");
}
