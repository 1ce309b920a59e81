//! A document's states, who may move it between them, and two people at once.

use serde_json::json;

use crate::support::served::*;
use crate::support::*;

/// It needs sales, and then finance.
fn draft(desk: &Desk, name: &str) {
    desk.documents(&[&format!("new quote --name {name} discount=20%"), &format!("add {name} sku=frame quantity=100")]);
}

#[test]
fn every_action_is_tried_in_every_state() {
    let desk = Desk::with_documents();
    desk.0.write("note.txt", "a note");
    let (sales, finance) = ("approve @ --user sam", "approve @ --user fay");
    let ways: [(&str, &[&str]); 7] = [
        ("draft", &[]),
        ("submitted", &["submit @"]),
        ("submitted", &["submit @", sales]),
        ("approved", &["submit @", sales, finance]),
        ("denied", &["submit @", sales, "deny @ --user fay"]),
        ("withdrawn", &["submit @", "withdraw @"]),
        (
            "superseded",
            &["submit @", sales, finance, "revise @", "edit @.2 --line 1 quantity=1 discount=0", "submit @.2"],
        ),
    ];
    // For each of the ways above, the state that it leads to, or a dash if it is refused.
    let actions = [
        ("edit @ freight=1", "draft - - - - - -"),
        ("add @ sku=bell", "draft - - - - - -"),
        ("remove-lines @ --line 1", "draft - - - - - -"),
        ("calculate @", "draft - - - - - -"),
        ("detach @ note.txt", "draft - - - - - -"),
        ("delete @", "gone - - - - - -"),
        ("submit @", "submitted - - - - - -"),
        (sales, "- submitted - - - - -"),
        (finance, "- - approved - - - -"),
        ("deny @ --user sam", "- denied - - - - -"),
        ("deny @ --user fay", "- - denied - - - -"),
        ("withdraw @", "- withdrawn withdrawn - - - -"),
        ("revise @", "- - - approved denied withdrawn -"),
        ("accrue @", "- - - - - - -"),
    ];
    let mut count = 0;
    for (way, (state, steps)) in ways.into_iter().enumerate() {
        let mut name = None;
        for (action, outcomes) in actions {
            let own: &String = name.get_or_insert_with(|| {
                count += 1;
                draft(&desk, &format!("D{count}"));
                ["attach @ note.txt"]
                    .iter()
                    .chain(steps)
                    .for_each(|step| _ = desk.document(&step.replace('@', &format!("D{count}"))).exits(0));
                assert_eq!(desk.header_of(&format!("D{count}"), "state"), state);
                format!("D{count}")
            });
            let (before, ran) = (desk.ok("history").stdout, desk.document(&action.replace('@', own)));
            match outcomes.split(' ').nth(way).unwrap() {
                "-" => {
                    assert_eq!((ran.status, desk.ok("history").stdout), (Some(2), before), "{action} when {state}");
                    continue;
                }
                "gone" => desk.document(&format!("show {own}")).refuses(&["no document"]),
                next => assert_eq!(
                    (ran.status, desk.header_of(own, "state")),
                    (Some(0), next.to_owned()),
                    "{action} when {state}"
                ),
            }
            name = None;
        }
    }
}

#[test]
fn only_those_who_are_named_decide() {
    let desk = Desk::with_documents();
    desk.ok("user add boss --role admin");
    draft(&desk, "A");
    desk.document("submit A --user sam --seen 99").refuses(&["no version 99"]);
    let version = desk.ok("history").column("version").pop().unwrap();
    desk.document(&format!("submit A --user sam --seen {version} --comment please")).exits(0);
    desk.document("approve A").refuses(&["--user"]);
    desk.document("approve A --user boss").refuses(&["is for group:sales"]);
    desk.document("approve A --user sam").refuses(&["not for whoever made or submitted it"]);
    desk.document("withdraw A --user sue").refuses(&["its submitter or an admin"]);
    let inboxes =
        || ["sam", "sue", "fay"].map(|user| desk.document(&format!("list --waiting-for {user}")).rows().len());
    assert_eq!(inboxes(), [0, 1, 0]);
    desk.document("approve A --user sue").exits(0);
    assert_eq!(inboxes(), [0, 0, 1]);
    desk.documents(&["deny A --user fay --comment too~low", "revise A"]);
    desk.document("revise A").refuses(&["already, as A.2"]);
    let history = desk.document("history A.2").rows();
    let told: Vec<String> = history
        .iter()
        .map(|row| ["document", "action", "step", "user", "comment"].map(|name| &*row[name]).join("|"))
        .collect();
    assert_eq!(
        told,
        [
            "A|created|||",
            "A|submitted||sam|please",
            "A|approved|sales|sue|",
            "A|denied|finance|fay|too low",
            "A.2|created|||"
        ]
    );
    desk.ok("user remove fay");
    desk.document("submit A.2").refuses(&["nobody could decide the step finance"]);
}

#[test]
fn what_is_unfit_stays_a_draft_and_what_is_approved_stays_as_it_was() {
    let desk = Desk::with_documents();
    desk.document("new quote").exits(0);
    desk.document("submit Q-1").refuses(&["no lines"]);
    desk.document("add Q-1 sku=saddle unit_price=1").exits(0).says(&["critical: line 1"]);
    desk.document("submit Q-1").refuses(&["stays a draft", "below the cost"]);
    desk.document("edit Q-1 --line 1 unit_price=").exits(0);
    desk.document("edit Q-1 allowance=51").exits(0);
    desk.document("submit Q-1").refuses(&["the header: the allowance"]);
    desk.document("edit Q-1 allowance=").exits(0);
    desk.deploy_formulas("quote_approval", "step: text = fail('who knows')");
    desk.document("submit Q-1").refuses(&["stays a draft", "who knows"]);
    desk.ok("rollback quote_approval");
    desk.document("submit Q-1").exits(0);
    let frozen = (desk.document("show Q-1").stdout, desk.export("QuotePrice"));
    desk.import("Product.csv", "sku,list_price\nsaddle,60.00\n", "--merge").exits(0);
    desk.document("revise Q-1").exits(0);
    assert_eq!(desk.lines_of("Q-1.2", "unit_price"), ["60.00"]);
    desk.deploy_formulas("quote_line", "other = 1");
    assert_eq!((desk.document("show Q-1").stdout, desk.export("QuotePrice")), frozen);
}

#[test]
fn only_the_logic_after_a_step_writes_and_it_deletes_nothing() {
    let desk = Desk::scripted(&["put new 1; update old 5; delete gone; context", "put never 1; fail"]);
    desk.ok("user add sam --role viewer");
    desk.deploy_formulas("steps", "only = 'sam'");
    desk.define("t", "kind = 'quote'\nline = 'scripted'\nworkflow = 'steps'\nafter_step = 'scripted'").exits(0);
    desk.documents(&["new t id=b", "add Q-1 id=a", "submit Q-1", "new t id=a", "add Q-2 id=a", "submit Q-2"]);
    assert_eq!(
        desk.lines_of("Q-2", "answer"),
        ["false false false line Some(\"Q-2\") Some(\"default\") pass 0 write false full true"]
    );
    desk.document("approve Q-1 --user sam").refuses(&["nothing was stored", "asked to fail"]);
    assert_eq!(desk.header_of("Q-1", "state"), "submitted");
    assert_eq!(desk.export("Stock"), "sku,count,bin\nold,1,A\ngone,2,B\n");
    desk.document("approve Q-2 --user sam").exits(0).says(&["only adds and updates"]);
    assert_eq!(desk.export("Stock"), "sku,count,bin\nold,5,A\ngone,2,B\nnew,1,\n");
}

#[test]
fn a_change_that_another_has_not_seen_is_refused() {
    let desk = Desk::with_documents();
    desk.documents(&["new quote --user sam", "add Q-1 sku=bell --user sam"]);
    let seen = desk.ok("history").column("version").pop().unwrap();
    desk.document("edit Q-1 --line 1 quantity=2 --user sue").refuses(&["last changed by sam", "--seen"]);
    desk.document(&format!("edit Q-1 --line 1 quantity=2 --user sue --seen {seen}")).exits(0);
    desk.document(&format!("edit Q-1 --line 1 quantity=3 --user sam --seen {seen}")).refuses(&["read it again"]);
    assert_eq!(desk.lines_of("Q-1", "quantity"), ["2"]);
}

fn having_read(api: &Client, name: &str) -> Client {
    api.with("if-match", api.send(&format!("GET documents/{name}"), "").is(200, &[]).header("etag"))
}

#[test]
fn of_many_who_edit_at_once_none_is_lost() {
    let served = Desk::with_documents().serve("");
    let api = &served.admin;
    api.ok("POST documents", r#"{"type": "quote", "lines": [{"sku": "bell", "quantity": 0}]}"#);
    let add_one = || loop {
        let read = api.send("GET documents/Q-1/lines", "");
        let quantity = read.json()["items"][0]["quantity"].as_u64().unwrap() + 1;
        let change = json!({ "changes": [{ "line": { "line": 1, "values": { "quantity": quantity } } }] });
        match api.with("if-match", read.header("etag")).send("PATCH documents/Q-1", change.to_string()).status {
            200 => break,
            status => assert!([409, 412].contains(&status), "{status}"),
        }
    };
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(|| (0..10).for_each(|_| add_one()))));
    assert_eq!(each(&api.get("documents/Q-1/lines"), "amount"), ["236.00"]);
    api.send("PATCH documents/Q-1", r#"{"changes": [{"remove": 1}]}"#).is(428, &["If-Match"]);
}

#[test]
fn a_quote_goes_over_rest_from_its_draft_to_its_records() {
    let desk = Desk::with_documents();
    let (sam, reader) = (desk.ok("token add sam").stdout, desk.ok("token add sam --role viewer").stdout);
    let served = desk.serve("");
    let (api, sam) = (&served.admin, served.client("default", Some(sam.trim())));
    let made = api
        .ok("POST documents", r#"{"type": "quote", "values": {"customer": "Velo Wholesale"}, "date": "2026-01-01"}"#);
    assert_eq!(made["document"], "Q-1");
    having_read(api, "Q-1").ok("PUT documents/Q-1/lines", "sku;quantity\nsaddle;2,5\nbell;1\n");
    let changes = json!({ "changes": [{ "folder": { "name": "A", "values": { "discount": "20%" } } }, { "add": { "sku": "lamp", "folder": "A" } }, { "remove": 2 }] });
    assert_eq!(
        having_read(api, "Q-1").ok("PATCH documents/Q-1", changes.to_string())["rows"][0]["total"].to_string(),
        "142.67"
    );
    having_read(api, "Q-1")
        .send("PATCH documents/Q-1", r#"{"changes": [{"remove": 1}, {"remove": 2}]}"#)
        .is(422, &["no line 2"]);
    assert_eq!(each(&api.get("documents/Q-1/lines?sort=amount&limit=1"), "sku"), ["lamp"]);
    assert_eq!(api.get("documents/Q-1/inputs")["questions"][0]["options"], json!(["Corner Cycles", "Velo Wholesale"]));
    api.send("POST documents/Q-1/explanation", r#"{"line": 3}"#).is(200, &["19.6"]);
    api.ok("PUT documents/Q-1/attachment?file=a%22%C3%A9.html", "<script>");
    let file = api.send("GET documents/Q-1/attachment?file=a%22%C3%A9.html", "").is(200, &["<script>"]);
    assert_eq!(
        [file.header("content-type"), file.header("content-disposition")],
        ["application/octet-stream", "attachment; filename*=UTF-8''a%22%C3%A9%2Ehtml"]
    );

    having_read(api, "Q-1").ok("POST documents/Q-1/submission", "");
    having_read(api, "Q-1").send("POST documents/Q-1/calculation", "").is(409, &["is submitted"]);
    assert_eq!([each(&sam.get("inbox"), "document"), each(&api.get("inbox"), "document")], [vec!["Q-1"], vec![]]);
    let yes = r#"{"decision": "approve"}"#;
    api.send("POST documents/Q-1/decision", yes).is(403, &["group:sales"]);
    served.client("default", Some(reader.trim())).send("POST documents/Q-1/decision", yes).is(403, &["sign in"]);
    sam.ok("POST documents/Q-1/decision", yes);
    assert_eq!(each(&api.get("documents?where=state=approved"), "document"), ["Q-1"]);
    assert_eq!(each(&api.get("tables/QuotePrice/rows"), "net_price"), ["45.0000", "19.6000"]);
    assert_eq!(api.ok("POST documents/Q-1/revision", "")["document"], "Q-1.2");
    assert_has(
        &each(&api.get("audit"), "change").join("\n"),
        &["Q-1: approved the step sales", "set the folder A discount=20%"],
    );
}

#[test]
fn no_date_value_or_override_gets_round_a_step() {
    let desk = Desk::with_documents();
    desk.documents(&["new quote allowance=30", "add Q-1 sku=frame unit_price=320"]);
    desk.document("submit Q-1").exits(0).says(&["waits for group:sales"]);
    desk.0.write("quote_approval.formulas", "input cap: number hidden = 1\nitems @header(total: number)\nnew: text optional = iff(total > cap, 'fay', null)");
    desk.ok("deploy quote_approval.formulas --from 2020-01-01");
    desk.documents(&["new quote --date 2019-01-01", "add Q-2 sku=bell"]);
    desk.document("edit Q-2 cap=99").refuses(&["takes no value"]);
    desk.document("submit Q-2").exits(0).says(&["waits for fay"]);
}
