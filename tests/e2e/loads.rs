//! Data loads: their phases, and that an incremental one gives what a full one does.

use crate::support::served::each;
use crate::support::*;

const LINES: &str = "id,amount,note\na,10,\nb,30,x\nc,60,\n";
const DOUBLE: &str = "items Line(id: text key, amount: number)\ninput times: number = 2\ndouble = amount * times\n";

fn with_lines(logic: &str, flags: &str) -> Desk {
    let desk = Desk::new();
    desk.import("Line.csv", LINES, "--key id").exits(0);
    desk.import("Rate.csv", "id,rate\na,1\nb,1\nc,1\n", "--key id").exits(0);
    desk.deploy_formulas("row", logic);
    desk.ok(&format!("job add Out --kind data-load --logic row {flags}"));
    desk
}

fn sorted(desk: &Desk, table: &str) -> Vec<String> {
    let mut lines: Vec<String> = desk.export(table).lines().skip(1).map(String::from).collect();
    lines.sort();
    lines
}

#[test]
fn the_manual_does_what_it_says() {
    assert_eq!(follow_manual(&["loads"], "example-analytics", &[]), 1);
}

#[test]
fn each_phase_sees_what_those_before_it_left() {
    let desk = with_lines(DOUBLE, "");
    desk.deploy_formulas("first", "table Line(amount: number)\ntotal = sum(Line.amount)\nset global.total = total");
    desk.deploy_formulas(
        "feed",
        "items Line(id: text key, amount: number)\ninput global.total\npart = amount / global.total",
    );
    desk.deploy_formulas(
        "each",
        "items @fed(id: text key, part: number)\npoints = part * 100\nyellowAlert('large') if part > 0.5",
    );
    desk.deploy_formulas("last", "table Done = @target(points: number)\nall_points = sum(Done.points)");
    desk.ok("job add shares --kind data-load --target Share --init first --feeder feed --logic each --summary last");
    let said = words(&desk.ok("job run shares").stderr);
    assert_has(&said, &["total: 100", "all_points: 100", "rows in Share: 3"]);
    assert_eq!(
        desk.ok("query Share").column("points").iter().map(|own| number(own)).collect::<Vec<_>>(),
        [10, 30, 60].map(Into::into)
    );
    assert_eq!(desk.ok("job show shares").column("alerts"), ["large"]);
    assert_has(&desk.ok("explain --job shares --item b").stdout, &["points", "30"]);
    desk.call("job add x --kind data-load --logic each").refuses(&["needs a feeder"]);
    desk.call("job add x --kind data-load --logic row --feeder feed").refuses(&["must be @fed"]);
    desk.call("job add x --kind data-load --logic row --init row").refuses(&["runs once"]);
    desk.call("job add x --kind data-load --logic row --target Line").refuses(&["table Line already"]);
    desk.call("job add x --kind data-load --logic row --set timse=3").refuses(&["Did you mean \"times\""]);
    desk.call("job add x --logic row --target A").refuses(&["target"]);
}

#[test]
fn a_load_that_fails_leaves_the_last_good_table() {
    let checks = "fail('too small') if amount < 0\ncriticalAlert('free') if amount == 0";
    let desk = with_lines(&format!("{DOUBLE}{checks}"), "--key double");
    desk.ok("job run Out");
    for (row, complaint) in [
        ("d,-1,", "too small"),
        ("d,0,", "critical: free"),
        ("d,,", "amount"),
        ("d,10,", "several rows for one key: double = 20"),
    ] {
        desk.import("Line.csv", &format!("{LINES}{row}\n"), "").exits(0);
        desk.call("job run Out").refuses(&[complaint]);
        assert_eq!(sorted(&desk, "Out"), ["a,20", "b,60", "c,120"]);
    }
    desk.import("Out.csv", "a\n1\n", "").refuses(&["Out"]);
    desk.ok("job remove Out");
    desk.call("export Out").refuses(&["no table"]);
}

#[test]
fn an_incremental_load_gives_what_a_full_one_does() {
    let logic = "items Line(id: text key, amount: number)\ntable Rate(id: text key, rate: number)\nvalue = amount * safeGet(lookup(Rate, id).rate, 2)";
    let desk = with_lines(logic, "--incremental --where amount>5");
    desk.ok("job add Full --kind data-load --logic row --where amount>5");
    let both = |said: &str| {
        assert_has(&words(&desk.ok("job run Out").stderr), &[said]);
        desk.ok("job run Full");
        assert_eq!(sorted(&desk, "Out"), sorted(&desk, "Full"));
    };
    both("3 items");
    both("rows kept: 3");
    for (rows, said) in [
        ("a,10,\nb,31,x\nd,7,\n", "rows kept: 1"),
        ("a,5,\nb,31,x\nd,7,\n", "rows kept: 2"),
        ("a,10,\nb,31.0,x\nd,7,y\n", "other columns"),
    ] {
        desk.import("Line.csv", &format!("id,amount,note\n{rows}"), "").exits(0);
        both(said);
    }
    desk.import("Line.csv", "id,amount,note\na,10,\nb,31.00,x\nd,7,y\n", "").exits(0);
    both("rows kept: 2");
    desk.ok("tenant set weeks=iso");
    both("settings have changed");
    desk.import("Rate.csv", "id,rate\na,3\n", "").exits(0);
    both("since the logic reads Rate which has changed");
    desk.deploy_formulas("row", &format!("{logic} + 1"));
    both("its logic has changed");
    assert_eq!(sorted(&desk, "Out"), ["a,31", "b,63.00", "d,15"]);
    assert!(!desk.ok("job run Out --full").stderr.contains("kept"));
    desk.ok("job add Out --kind data-load --logic row --target Other --replace");
    desk.ok("job run Out").says(&["its former target Out is removed"]);
}

#[test]
fn a_logic_adds_any_number_of_rows_over_several_pages() {
    let (desk, count) = (Desk::new(), 45_000);
    let contracts: String = (0..count).map(|n| format!("c{n},{},\n", n % 4)).collect();
    desk.import("Contract.csv", &format!("id,months,owner\n{contracts}"), "--key id --type owner=text").exits(0);
    desk.deploy("tests/guests/spreading", "");
    desk.ok("job add Month --kind data-load --logic spreading --key id,month --incremental");
    desk.ok("job run Month");
    let rows = |n: usize| (1..=n % 4).map(move |month| format!("c{n},{month}\n"));
    assert!(desk.export("Month") == format!("id,month\n{}", (0..count).flat_map(rows).collect::<String>()));
    let change = |row: &str| {
        desk.import("Contract.csv", &format!("id,months,owner\n{row}\n"), "--merge").exits(0);
        desk.call("job run Month")
    };
    assert_has(&words(&change("c3,1,").exits(0).stderr), &["rows kept: 67497", "rows in Month: 67498"]);
    change("c3,-1,").refuses(&["c3", "add"]);
    change("c3,1,other").exits(0);
    change("c3,2,other").exits(0).says(&["its rows do not have their items' key"]);
    assert_eq!(desk.ok("query Month --where id=other").column("month"), ["1", "2"]);
}

#[test]
fn a_load_is_a_run_over_rest() {
    let served = with_lines(DOUBLE, "").serve("");
    served
        .admin
        .ok("PUT jobs/more", r#"{"kind": "data-load", "logic": "row", "target": "Triple", "inputs": {"times": 3}}"#);
    assert_eq!(served.admin.run(r#"{"job": "more"}"#)["state"], "done");
    assert_eq!(each(&served.admin.get("tables/Triple/rows"), "double"), ["30", "90", "180"]);
}
