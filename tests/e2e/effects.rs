//! Writes, mail, events and triggers: where they take effect, and when.

use crate::support::servers::Server;
use crate::support::*;

const STOCK: &str = "sku,count,bin\nold,1,A\ngone,2,B\n";

fn connect(desk: &Desk, smtp: &Server, http: &Server, path: &str) {
    desk.ok(&format!(
        "tenant set smtp=smtp://{} mail-from=prices@example.com http-allow={1} event-url=http://{1}/{path}",
        smtp.address, http.address
    ));
}

#[test]
fn every_context_against_every_kind_of_write() {
    let calls = [
        "add new 3",
        "put put 4",
        "update old 5",
        "delete gone",
        "mail ann@example.com",
        "event changed",
        "trigger next",
    ];
    let (smtp, http) = (Server::smtp(), Server::http());
    for (how, bars) in [
        ("run scripted --write", None),
        ("field-set", None),
        ("flow", None),
        ("run scripted", Some("a run without --write")),
        ("field-set --distributed", Some("a distributed calculation")),
        ("price-list", Some("a price list")),
        ("grid", Some("a price grid")),
        ("simulation", Some("a simulation")),
        ("call", Some("a logic that another one calls")),
    ] {
        let desk = Desk::scripted(&calls);
        connect(&desk, &smtp, &http, "events");
        desk.ok("job add next --kind manual --source Stock");
        let rows = if how == "call" {
            let callers: Vec<String> = ('a'..='g').map(|id| format!("call scripted {id}")).collect();
            desk.scripts(&[&calls[..], &callers.iter().map(String::as_str).collect::<Vec<_>>()].concat(), "");
            desk.ok("run scripted --write --where id>g").rows()
        } else if how.starts_with("run") {
            desk.ok(how).rows()
        } else {
            desk.ok(&format!("job add it --logic scripted --kind {how}"));
            desk.ok("job run it");
            desk.ok("job show it").rows()
        };
        assert_eq!(rows.len(), calls.len());
        for (call, row) in calls.iter().zip(&rows) {
            assert_eq!(row["answer"], bars.is_none().to_string(), "{call} in {how}");
            assert_eq!(row["alerts"].is_empty(), bars.is_none(), "{call} in {how}");
            bars.inspect(|place| assert_has(&row["alerts"], &["warning: ", &format!("{place} does not allow that")]));
        }
        let was_triggered = desk.call("job show next").status == Some(0);
        let happened = (desk.export("Stock"), smtp.take().len(), http.take().len(), was_triggered);
        let expected = if bars.is_none() {
            ("sku,count,bin\nold,5,A\nnew,3,\nput,4,\n".to_owned(), 1, 1, true)
        } else {
            (STOCK.to_owned(), 0, 0, false)
        };
        assert_eq!(happened, expected, "{how}");
    }
}

#[test]
fn writes_apply_in_item_order_and_a_failed_item_leaves_none() {
    let scripts = [
        "add x 1; put old 7",
        "update x 2; delete old; mail ann@example.com; fail",
        "add x 3",
        "update y 1",
        "put y 4; panic",
        "update x 5; delete gone; add gone 6",
        "add z 1; burn 1000000",
    ];
    let (desk, smtp) = (Desk::scripted(&scripts), Server::smtp());
    connect(&desk, &smtp, &Server::http(), "");
    // The last item has too little fuel in company, and is tried again.
    let errors =
        desk.call("run scripted --write --threads 2 --batch-size 4 --limit fuel=30000000").exits(1).column("error");
    let expected = [
        "",
        "asked to fail",
        "Stock already has a row for sku = \"x\"",
        "Stock has no row for sku = \"y\"",
        "panic",
        "",
        "",
    ];
    assert!(
        errors.iter().zip(expected).all(|(error, part)| error.contains(part) && error.is_empty() == part.is_empty()),
        "{errors:?}"
    );
    assert_eq!(desk.export("Stock"), "sku,count,bin\nold,7,A\ngone,6,\nx,5,\nz,1,\n");
    assert_eq!(smtp.take(), [""; 0]);
}

#[test]
fn a_write_gives_its_type_only_to_a_column_that_has_never_had_a_value() {
    let desk = Desk::scripted(&["add new 3"]);
    desk.import("Stock.csv", "sku,count\nold,2026-01-01\n", "--key sku --type count=date").exits(0);
    desk.import("Stock.csv", "sku,count\n", "").exits(0);
    desk.call("run scripted --write").refuses(&["the column count of the table Stock holds a date"]);
    desk.import("Stock.csv", "sku\nold\n", "").exits(0);
    desk.import("Stock.csv", "sku,count\nold,\n", "").exits(0);
    desk.ok("run scripted --write");
    assert_eq!(desk.ok("tables Stock").column("type"), ["text", "integer"]);
}

#[test]
fn only_an_items_last_pass_writes() {
    let desk = Desk::scripted(&["pass 0 dirty; pass 0 add first 1; add both 2", "add other 3"]);
    desk.ok("run scripted --write");
    assert_eq!(desk.export("Stock"), format!("{STOCK}other,3,\nboth,2,\n"));

    let desk = Desk::scripted(&[
        "pass 0 dirty; pass 1 put old 5; pass 1 delete gone; pass 1 update new 6",
        "put old 9; put gone 3; add new 1",
        "pass 0 dirty; pass 0 add lost 1",
    ]);
    assert_has(&desk.ok("run scripted --write").column("alerts")[2], &["in an earlier pass is dropped"]);
    assert_eq!(desk.export("Stock"), "sku,count,bin\nold,5,A\nnew,6,\n");
}

#[test]
fn nothing_leaves_unless_the_commit_succeeds() {
    let (desk, smtp, http) =
        (Desk::scripted(&["put old 9; mail ann@example.com; event changed"]), Server::smtp(), Server::http());
    connect(&desk, &smtp, &http, "events");
    desk.import("Stock.csv", "sku,count\nold,8\n", "--merge").exits(0).says(&["version 5"]);
    desk.call("run scripted --write --at-version 4")
        .refuses(&["the table Stock was changed meanwhile, so nothing was stored"]);
    desk.call("run scripted --write --limit run-writes=100B").refuses(&["the limit `run-writes`"]);
    assert_eq!((smtp.take().len() + http.take().len(), desk.ok("outbox").rows().len()), (0, 0));

    desk.ok("run scripted --write").says(&["as version 6", "Sent 2 messages"]);
    let (mail, event) = (smtp.take().remove(0), http.take().remove(0));
    assert_has(
        &mail,
        &[
            "From: prices@example.com",
            "To: ann@example.com",
            "Reply-To: desk@example.com",
            "Subject: About a  Bcc:",
            "Prices rose.",
        ],
    );
    assert!(!mail.contains("\nBcc"), "{mail}");
    assert_has(&event, &["POST /events", r#""tenant":"default","name":"changed","data":{"id":"a","price":1.10}"#]);
}

#[test]
fn what_cannot_be_delivered_waits_in_the_outbox() {
    let (desk, smtp, http) = (
        Desk::scripted(&["put old 9; mail nobody@example.com; event changed", "mail nonsense", "trigger nothing"]),
        Server::smtp(),
        Server::http(),
    );
    assert_has(&desk.call("run scripted --write").exits(1).column("error")[0], &["set its `smtp` and `mail-from`"]);
    connect(&desk, &smtp, &http, "fail");
    let ran = desk.call("run scripted --write").exits(1).says(&[
        "no such user",
        "the status 500",
        "The outbox keeps 2 letters",
    ]);
    assert_has(&ran.column("error").concat(), &["\"nonsense\" is no mail address", "there is no job \"nothing\""]);
    assert_has(&desk.export("Stock"), &["old,9"]);
    connect(&desk, &smtp, &http, "events");
    desk.call("outbox --send").exits(1).says(&["Sent 1 message", "keeps 1 letter"]);
    assert_has(&desk.ok("outbox").stdout, &["to nobody@example.com", "no such user"]);
    assert_eq!(desk.ok("outbox --discard 1").rows().len(), 0);
}

#[test]
fn only_a_users_keyed_table_can_be_written_to_and_within_limits() {
    let desk = Desk::scripted(&["repeat 100 put old 1", "put new 1"]);
    let ran = desk.call("run scripted --write --limit item-writes=4KiB").exits(1);
    assert_has(&ran.column("error")[0], &["the limit `item-writes` is 4KiB"]);
    desk.ok("drop Stock");
    desk.import("Stock.csv", STOCK, "").exits(0);
    desk.call("run scripted --write").refuses(&["the table Stock has no key", "import it with --key"]);
    desk.call("run scripted --write --simulation").refuses(&["cannot be used with"]);
    desk.import("Stock.csv", "sku,count\nold,007\n", "--key count --type count=text").exits(0);
    desk.call("run scripted --write").refuses(&["is keyed by count as text"]);
    desk.ok("drop Stock");
    desk.import("Stock.csv", STOCK, "--key bin").exits(0);
    desk.call("run scripted --write").refuses(&["needs the column bin, which identifies it"]);
    desk.ok("drop Stock");
    desk.import("Source.csv", STOCK, "--key sku").exits(0);
    ["add Stock --kind manual --source Source", "run Stock", "approve Stock"]
        .into_iter()
        .for_each(|line| drop(desk.ok(&format!("job {line}"))));
    desk.call("run scripted --write").refuses(&["holds the results of the job Stock"]);
    desk.call("import Stock.csv").refuses(&["holds the results of the job Stock"]);
    desk.call("drop Stock").refuses(&["holds the results of the job Stock"]);
}

#[test]
fn a_flow_triggers_jobs_after_its_commit_and_a_circle_ends() {
    let desk = Desk::scripted(&["put fresh 1; trigger stocks; trigger stocks", "context"]);
    desk.ok("job add stocks --kind manual --source Stock");
    desk.call_with("job add nightly --kind flow --logic scripted --schedule", &["30 6 * * MON-FRI"]).exits(0);
    desk.call_with("job add never --kind flow --logic scripted --schedule", &["0 0 31 2 *"])
        .refuses(&["no schedule that fires"]);
    assert!(desk.ok("job list").column("next run")[0].ends_with(" 06:30:00"));
    assert_eq!(desk.ok("job run nightly").stderr.matches("stocks: calculated 3 items").count(), 1);
    assert_eq!(
        desk.ok("job show nightly").column("answer")[1],
        r#"flow Some("nightly") Some("default") pass 0 write true full true"#
    );

    desk.scripts(&["trigger nightly b", "put narrowed 1"], "");
    desk.ok("job run nightly").says(&["nightly: calculated 2 items", "nightly: calculated 1 item:"]);
    let many: String = (0..250).map(|n| format!("k{n},trigger list k{n}\n")).collect();
    desk.import("Item.csv", &format!("id,script\n{many}"), "").exits(0);
    desk.ok("job add list --logic scripted");
    assert_eq!(desk.ok("job run nightly").stderr.matches("list: calculated").count(), 3);
    desk.scripts(&["trigger nightly"], "");
    desk.call("job run nightly").exits(1).says(&["triggered more than 100 times in a row"]);
}

#[test]
fn a_field_set_fills_columns_and_leaves_failed_items_alone() {
    let desk = Desk::scripted(&[]);
    desk.import("Item.csv", "id,script,list\na,,1\nb,fail,2\nc,stop,3\n", "").exits(0);
    desk.ok("job add fill --kind field-set --logic scripted --set price=2.50 --field price=list --field double=twice");
    desk.call("job run fill").exits(1);
    assert_eq!(desk.export("Item"), "id,script,list,twice\na,,2.50,5.00\nb,fail,2,\nc,stop,3,\n");
    desk.call("job add twice --kind field-set --logic scripted --field price=x --field double=x")
        .refuses(&["two elements would fill"]);
    desk.call("job add keys --kind field-set --logic scripted --field answer=id").refuses(&["id identifies the items"]);
    desk.call("job add types --kind field-set --logic scripted --field answer=list")
        .refuses(&["holds a number, and the logic writes text"]);
}
