//! Every kind of input, and what each refuses.

use crate::support::*;

fn desk() -> Desk {
    let data = Folder::new().with("data/Product.csv", "sku,group\nA,Brakes\nB,Brakes\nC,Old\n");
    Desk(
        data.with("data/Finish.csv", "name,material\nzinc,steel\npaint,steel\noil,wood\n")
            .with("lines.csv", "Order of May\n\nSKU;Quantity\n007;1,5\nB;\n"),
    )
}

fn answer(desk: &Desk, command: &str, answers: &[&str]) -> Ran {
    let flags: Vec<&str> = answers.iter().flat_map(|answer| ["--set", answer]).collect();
    desk.call_with(&format!("{command} {} --data data", built("tests/guests/asking")), &flags)
}

#[test]
fn each_kind_reaches_the_logic_typed() {
    let desk = desk();
    assert_eq!(
        answer(&desk, "run", &[]).exits(0).column("answers"),
        [format!("1 None None 0.19{}", " None".repeat(10))]
    );
    let answers = [
        "quantity=100",
        "code=AB-1",
        "remark=a\nb",
        "urgent=yes",
        "until=2026-01-31 16:30",
        "at=9:05",
        "days=2026-Q1",
        "regions=US,EU",
    ];
    let more =
        ["tiers=0=12.00,20=9", "lines=@lines.csv", "product=B", "group=group=Brakes", "material=steel", "finish=zinc"];
    let ran = answer(&desk, "run", &[&answers[..], &more].concat()).exits(0);
    let expected = r#"100 Some("AB-1") Some("a\nb") 0.19 Some(true) Some(2026-01-31T16:30:00) Some(09:05:00) Some(DateRange { first: 2026-01-01, last: 2026-03-31 }) Some(["US", "EU"]) Some(Tiers([(0, 12.00), (20, 9)])) Some([("007", Some(1.5)), ("B", None)]) Some("B") Some("steel") Some("zinc")"#;
    assert_eq!([ran.column("answers").concat(), ran.column("members").concat()], [expected, "A;B;"]);
    let as_json = [
        r#"lines=[{"sku": "A", "quantity": 0.10}]"#,
        r#"regions=["EU"]"#,
        r#"group={"fieldName": "sku", "operator": "equals", "value": "C"}"#,
    ];
    assert_has(&answer(&desk, "run", &as_json).exits(0).stdout, &["Some(0.10)", "EU", "C;"]);
}

#[test]
fn an_answer_that_breaks_a_rule_is_refused_before_the_first_item() {
    let desk = desk();
    for (answers, message) in [
        (&["quantity=0"][..], "the input `quantity`: \"0\" is below the least, 1"),
        (&["quantity=101"], "is above the most, 100"),
        (&["code=AB-1x"], "does not fit the pattern"),
        (&["tax=0"], "is read-only"),
        (&["at=17:01"], "is above the most, 17:00:00"),
        (&[r#"lines=[{"sku": "A", "SKU": "B"}]"#], "has a column twice"),
        (&["at=25:00"], "is not a time"),
        (&["days=2026-02-01..2026-01-31"], "a last day that is not before it"),
        (&["regions=EU,UK"], "\"UK\" is not one of its options"),
        (&["tiers=20=9,0=12"], "the tier from 0 follows the one from 20"),
        (&["tiers=0=51"], "is above the most, 50"),
        (&["tiers=12"], "is not tiers like"),
        (&[r#"lines=[{"quantity": 1}]"#], "row 1 has no sku"),
        (&[r#"lines=[{"sku": "A", "quantiy": 1}]"#], "Did you mean \"quantity\"?"),
        (&["lines=@data/Finish.csv"], "has no column \"sku\""),
        (&["product=C"], "\"C\" is not one of its options in Product. There are \"A\" and \"B\"."),
        (&["group=size>1"], "there is no column \"size\""),
        (&["material=steel"], "the input `finish` has no default"),
        (&["material=wood", "finish=zinc"], "\"zinc\" is not one of its options in Finish. There is \"oil\"."),
        (&["material=glass", "finish=zinc"], "applies only when `material` is steel or wood"),
    ] {
        answer(&desk, "run", answers).refuses(&[message]);
    }
}

#[test]
fn the_form_changes_with_earlier_answers() {
    let desk = desk();
    let form = answer(&desk, "inputs", &["material=glass"]).exits(0);
    assert!(!form.column("input").iter().any(|name| name == "finish" || name == "tax"));
    assert_has(&form.stdout, &["quantity,Quantity,a whole number,1,", "EU (Europe), US (America)"]);
    let last = answer(&desk, "inputs", &["material=steel"]).exits(1).rows().pop().unwrap();
    assert_eq!([&last["input"], &last["options"]], ["finish", "zinc, paint"]);
}

#[test]
fn a_job_keeps_the_content_of_a_file_that_it_was_given() {
    let desk = desk();
    desk.ok("import data");
    desk.deploy("tests/guests/asking", "");
    desk.ok("job add once --kind flow --logic asking --set lines=@lines.csv");
    std::fs::remove_file(desk.0.file("lines.csv")).unwrap();
    desk.ok("job run once");
    assert_has(&desk.ok("job show once").column("answers")[0], &[r#"("007", Some(1.5))"#]);
}
