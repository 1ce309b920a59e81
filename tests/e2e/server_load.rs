//! The server under load, over its quotas, and when it is stopped or killed.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;

use serde_json::{Value, json};

use crate::server_api::{BELL, bikes_with_markup, price_of_bell};
use crate::support::served::*;
use crate::support::servers::Server;
use crate::support::*;

/// With `scripted`, whose item `a` waits for the gate, and whose item `b` adds a row.
fn gated(gate: &Server, config: &str) -> Served {
    let desk = Desk::scripted(&[&format!("http GET http://{}/", gate.address), "add new 1"]);
    desk.ok(&format!("tenant set http-allow={}", gate.address));
    desk.ok("job add flow --kind flow --logic scripted");
    desk.serve(&format!("metrics-token = 'only for prometheus'\n{config}\n[limits]\ntimeout = '600s'"))
}

const A: &str = r#"{"item": {"id": "a"}}"#;

fn wait_for_tasks(served: &Served, state: &str, count: usize) {
    let line = format!("pricewright_tasks{{pool=\"prices\",state=\"{state}\"}} {count}\n");
    eventually(|| {
        served.client("", Some("only for prometheus")).send("GET /metrics", "").text().contains(&line).then_some(())
    });
}

#[test]
fn no_request_fails_while_versions_are_switched() {
    let served = Desk::with_bikes().serve("[quotas]\nrequests-per-second = 1000000");
    let (api, is_done) = (&served.admin, AtomicBool::new(false));
    thread::scope(|scope| {
        let ask = || {
            while !is_done.load(SeqCst) {
                // Version n has the factor n, on a cost of 3.35.
                let price = api.ok("POST logics/bikes/price", BELL);
                let version = number(price["logic"].as_str().unwrap().trim_start_matches("bikes v"));
                assert_eq!(
                    number(&price["results"]["price"].to_string()),
                    if version == number("1") { number("5.36") } else { version * number("3.35") }
                );
            }
        };
        let askers = [(); 3].map(|()| scope.spawn(ask));
        let switched = scope.spawn(|| {
            for version in 2..20 {
                api.ok("POST logics/bikes/versions", bikes_with_markup(&served.desk, &version.to_string()));
                assert_eq!(number(&price_of_bell(api)), number("3.35") * number(&version.to_string()));
                api.ok("POST logics/bikes/rollback", "");
                assert_eq!(price_of_bell(api), "5.36");
            }
        });
        let outcome = switched.join();
        is_done.store(true, SeqCst);
        outcome.unwrap();
        askers.into_iter().for_each(|asker| asker.join().unwrap());
    });
}

#[test]
fn a_run_ends_on_the_version_that_it_began_with_even_after_a_restart() {
    let gate = Server::http();
    let (mut served, closed) = (gated(&gate, ""), gate.hold());
    let id = served.admin.ok("POST runs", r#"{"logic": "scripted"}"#)["run"].clone();
    served.admin.run_in(&id, &["running"]);
    served.admin.ok("POST logics/scripted/versions", "answer = 'another'");
    served.admin.ok("PUT tables/Item", "id,script\nz,\n");
    served.stop("KILL");
    served.start_again();
    drop(closed);
    assert_eq!(served.admin.run_in(&id, &["done", "failed"])["report"]["title"], "scripted v1");
    assert_has(&served.admin.send("GET runs/1/file", "").text(), &["a,42.50,", "\nb,"]);
}

#[test]
fn a_cancelled_run_stores_nothing() {
    let gate = Server::http();
    let (served, closed) = (gated(&gate, "[quotas]\nqueued-runs = 2"), gate.hold());
    let api = &served.admin;
    let ids = [(); 2].map(|()| api.ok("POST runs", r#"{"job": "flow"}"#)["run"].clone());
    api.send("POST runs", r#"{"job": "flow"}"#).is(429, &["queued-runs"]);
    api.run_in(&ids[0], &["running"]);
    assert_eq!(each(&api.get("runs"), "state"), ["queued", "running"]);
    ids.iter().rev().for_each(|id| drop(api.ok(&format!("POST runs/{id}/cancel"), "")));
    // The next one gets its turn while the gate is still closed.
    assert_eq!(api.run(r#"{"logic": "scripted", "where": "id=b"}"#)["state"], "done");
    drop(closed);
    assert_eq!(each(&api.get("runs"), "state"), ["done", "cancelled", "cancelled"]);
    assert_eq!(each(&api.get("tables/Stock/rows"), "sku"), ["old", "gone"]);
    api.send("GET runs/1/file", "").is(409, &["cancelled"]);
    api.send("POST runs/3/cancel", "").is(409, &["ended already"]);
}

#[test]
fn a_shutdown_answers_open_requests_and_leaves_runs_for_the_next_start() {
    let gate = Server::http();
    let (mut served, closed) = (gated(&gate, ""), gate.hold());
    let (api, id) = (served.admin.clone(), served.admin.ok("POST runs", r#"{"job": "flow"}"#)["run"].clone());
    let open = thread::spawn(move || api.ok("POST logics/scripted/price", A));
    wait_for_tasks(&served, "running", 1);
    let log = served.desk.0.file("server.log");
    thread::scope(|scope| {
        let stopped = scope.spawn(|| served.stop("TERM"));
        eventually(|| std::fs::read_to_string(&log).unwrap().contains("stopping").then_some(()));
        drop(closed);
        assert_eq!(
            (open.join().unwrap()["results"]["answer"].as_str(), stopped.join().unwrap()),
            (Some("42.50"), Some(0))
        );
    });
    served.start_again();
    assert_eq!(served.admin.run_in(&id, &["done", "failed"])["report"]["failures"], 0);
    assert_eq!(each(&served.admin.get("tables/Stock/rows"), "sku"), ["old", "gone", "new"]);
    assert!(served.admin.used("items") >= 3);
}

#[test]
fn full_queues_refuse_at_once_and_spare_the_other_tenants() {
    let gate = Server::http();
    let (served, closed) = (gated(&gate, "[tenants.default]\nconcurrency = 2\nqueue = 3"), gate.hold());
    served.desk.ok("tenant add other");
    let other = served.client("other", Some(&served.desk.add_user("other", "ann", "admin")));
    eventually(|| (other.send("POST logics/one/versions", "one = 1").status == 200).then_some(()));
    thread::scope(|scope| {
        let ask = |_| scope.spawn(|| served.admin.send("POST logics/scripted/price", A).status);
        let mut open: Vec<_> = (0..2).map(ask).collect();
        wait_for_tasks(&served, "running", 2);
        open.extend((0..3).map(ask));
        wait_for_tasks(&served, "waiting", 3);
        let (refusal, spared) =
            (served.admin.send("POST logics/scripted/price", A), other.send("POST logics/one/price", ""));
        drop(closed);
        assert_eq!(refusal.is(429, &["its `queue`"]).header("retry-after"), "1");
        spared.is(200, &[r#""one":1"#]);
        assert!(open.into_iter().all(|request| request.join().unwrap() == 200));
    });
}

#[test]
fn a_server_that_is_full_answers_503() {
    let gate = Server::http();
    let (served, closed) = (gated(&gate, "workers = 1\nqueue = 1"), gate.hold());
    thread::scope(|scope| {
        for state in ["running", "waiting"] {
            scope.spawn(|| served.admin.ok("POST logics/scripted/price", A));
            wait_for_tasks(&served, state, 1);
        }
        let refusal = served.admin.send("POST logics/scripted/price", A);
        drop(closed);
        refusal.is(503, &["too many requests waiting"]);
    });
}

#[test]
fn rate_fuel_and_storage_have_quotas() {
    let served = Desk::with_bikes().serve("[quotas]\nrequests-per-second = 2");
    eventually(|| Some(served.admin.send("GET me", "")).filter(|reply| reply.status != 200))
        .is(429, &["requests-per-second"]);

    // An endless loop never ends its element, and must pay all the same.
    let served =
        Desk::scripted(&["burn 99999999999"]).serve("[quotas]\nfuel-per-minute = 1000\n[limits]\nfuel = 10000000");
    served.admin.send("POST logics/scripted/price", A).is(422, &["out of fuel"]);
    served.admin.send("POST logics/scripted/price", A).is(429, &["fuel-per-minute"]);
    served.admin.send("GET tables/Stock/rows", "").is(429, &["fuel-per-minute"]);
    assert!(served.admin.used("fuel") >= 10_000_000);

    // Room for the table once. PostgreSQL's rows are larger.
    let desk = Desk::with_bikes();
    let room = if desk.workspace().is_dir() { "1MiB" } else { "3MiB" };
    let served = desk.serve(&format!("[quotas]\nstorage = '{room}'"));
    let (api, rows) = (
        &served.admin,
        (0..20_000).fold("n,text\n".to_owned(), |all, n| all + &format!("{n},some twenty signs here\n")),
    );
    api.ok("PUT tables/First", &rows);
    api.send("PUT tables/Second", &rows).is(403, &["quota `storage`"]);
    assert_eq!(each(&api.get("tables"), "name"), ["Cost", "First", "Product"]);
    let version = api.ok("DELETE tables/First", "")["version"].clone();
    eventually(|| {
        (api.ok("POST prune", json!({ "keep_from": version }).to_string())["summary"]
            == format!("pruned; the oldest version is now {version}"))
        .then_some(())
    });
    api.ok("PUT tables/Second", &rows);
}

#[test]
fn a_schedule_that_was_missed_fires_once_and_its_trigger_too() {
    let desk = Desk::scripted(&["add new 1; trigger list"]);
    desk.ok("job add list --logic scripted");
    desk.call_with("job add flow --kind flow --logic scripted --schedule", &["0 0 29 2 *"]).exits(0);
    let mut served = desk.serve("");
    let go_back = || served.desk.update("UPDATE schedules SET fired_until = fired_until - 20 * 366 * 86400");
    eventually(|| (go_back() == 1).then_some(()));
    eventually(|| (served.admin.get("jobs/list")["state"] == "calculated").then_some(()));
    served.stop("KILL");
    served.start_again();
    served.admin.run(r#"{"logic": "scripted"}"#);
    assert_eq!(each(&served.admin.get("runs"), "user"), ["ann", ""]);
    assert_eq!(
        each(&served.admin.get("audit?limit=4"), "change")[..3],
        ["ran scripted", "calculated the job list", "calculated the job flow"]
    );
    assert_eq!(served.admin.get("outbox")["items"], json!([]));
}

/// Each price is the table's one factor, so that a list of two calculations has two.
fn check_list_is_whole(api: &Client) {
    let reply = api.send("GET jobs/list/file", "");
    if reply.status != 200 {
        return drop(reply.is(422, &["no results yet"]));
    }
    let rows = parse_csv(&reply.text());
    assert_eq!((rows.len(), rows.iter().map(|row| &row["price"]).collect::<BTreeSet<_>>().len()), (20_000, 1));
}

#[test]
fn kill_9_under_load_loses_no_acknowledged_write_and_repeats_none() {
    let desk = Desk::new();
    desk.import("Item.csv", &(0..20_000).fold("n\n".to_owned(), |all, n| all + &format!("{n}\n")), "--key n").exits(0);
    desk.import("Mark.csv", "n\n0\n", "--key n").exits(0);
    desk.0.write(
        "count.formulas",
        "items Item(n: number key)\ntable Factor(factor: number)\nprice = require(Factor).factor",
    );
    desk.import("Factor.csv", "factor\n0\n", "").exits(0);
    desk.ok("deploy count.formulas");
    desk.ok("job add list --logic count");
    let (mut served, next) = (desk.serve("[quotas]\nqueued-runs = 1000"), AtomicUsize::new(1));
    let send = |api: &Client, n: usize| {
        let (line, body) = match n % 10 {
            0 => ("POST runs", r#"{"job": "list"}"#.to_owned()),
            5 => ("PUT tables/Factor", format!("factor\n{n}\n")),
            _ => ("PATCH tables/Mark/rows", json!({ "changes": [{ "add": { "n": n } }] }).to_string()),
        };
        api.with("idempotency-key", &n.to_string()).try_send(line, body).map(|reply| reply.is(200, &[]))
    };
    let marks = |api: &Client| {
        each(&api.get("tables/Mark/rows?limit=10000"), "n")
            .iter()
            .map(|n| n.parse().unwrap())
            .collect::<BTreeSet<usize>>()
    };

    for round in 1..=4 {
        let api = served.admin.clone();
        let unanswered: Vec<usize> = thread::scope(|scope| {
            let write =
                || std::iter::repeat_with(|| next.fetch_add(1, SeqCst)).find(|&n| send(&api, n).is_err()).unwrap();
            let writers = [(); 3].map(|()| scope.spawn(write));
            eventually(|| {
                (next.load(SeqCst) > 23 * round || writers.iter().any(|writer| writer.is_finished())).then_some(())
            });
            served.stop("KILL");
            writers.map(|writer| writer.join().unwrap()).into()
        });
        served.start_again();
        let all: BTreeSet<usize> = (0..next.load(SeqCst)).filter(|n| *n == 0 || n % 5 != 0).collect();
        assert!(all.difference(&marks(&served.admin)).all(|lost| unanswered.contains(lost)));
        check_list_is_whole(&served.admin);
        // Adding a row twice would be refused.
        unanswered.iter().for_each(|&n| drop(send(&served.admin, n).unwrap()));
        assert_eq!(marks(&served.admin), all);
    }

    let (api, started) = (&served.admin, (next.load(SeqCst) - 1) / 10);
    let states = eventually(|| {
        Some(each(&api.get("runs"), "state")).filter(|all| !all.iter().any(|own| own == "queued" || own == "running"))
    });
    assert_eq!(states, vec!["done"; started]);
    let commits: Value = api.get("audit?limit=10000");
    assert_eq!(each(&commits, "change").iter().filter(|change| *change == "calculated the job list").count(), started);
    check_list_is_whole(api);
}

#[test]
fn a_run_that_waits_for_fuel_holds_up_no_other_tenant() {
    let desk = Desk::with_bikes();
    desk.ok("tenant add rich");
    desk.ok("import bikes/data --tenant rich");
    desk.ok("deploy bikes --tenant rich");
    let token = desk.add_user("rich", "ann", "admin");
    let served = desk.serve("run-workers = 1\n[tenants.default]\nfuel-per-minute = 1");
    let ids = [(); 2].map(|()| served.admin.ok("POST runs", r#"{"logic": "bikes"}"#)["run"].clone());
    served.admin.run_in(&ids[0], &["running"]);
    assert_eq!(served.client("rich", Some(&token)).run(r#"{"logic": "bikes"}"#)["state"], "done");
    assert_eq!(each(&served.admin.get("runs"), "state"), ["queued", "done"]);
}

#[test]
fn a_server_that_has_ended_pins_only_what_its_open_runs_read() {
    let mut served = Desk::with_bikes().serve("[quotas]\nfuel-per-minute = 1");
    let later = |served: &Served, name: &str| served.desk.import(name, "a\n1\n", "").exits(0);
    served.admin.get("me");
    served.stop("KILL");
    later(&served, "A.csv");
    served.desk.ok("prune --keep-from 99").says(&["is now 5"]);
    served.start_again();
    served.admin.run_in(&served.admin.ok("POST runs", r#"{"logic": "bikes"}"#)["run"], &["running"]);
    served.stop("KILL");
    later(&served, "B.csv");
    served.desk.ok("prune --keep-from 99").says(&["is now 5"]);
}

#[test]
fn a_long_order_is_listed_briefly_and_gives_its_room_back() {
    let mut served = Desk::with_bikes().serve("");
    let stored = |served: &Served| served.admin.get("usage")["stored_bytes"].as_u64().unwrap();
    let (before, order) = (stored(&served), json!({ "logic": "bikes", "inputs": { "x": "x".repeat(500_000) } }));
    assert_eq!(served.admin.run(&order.to_string())["order"]["inputs"], order["inputs"]);
    served.admin.run(r#"{"logic": "bikes", "inputs": {"x": 1}}"#);
    assert!(served.admin.send("GET runs", "").bytes.len() < 5000 && stored(&served) > before + 500_000);
    served.stop("HUP");
    served.desk.update("UPDATE runs SET ended = 1");
    served.start_again();
    eventually(|| (stored(&served) < before + 1000).then_some(()));
}
