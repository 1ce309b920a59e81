//! What only a workspace in PostgreSQL has. With `TEST_ON_POSTGRES`, the other tests of workspaces run on it too.

use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::json;

use crate::support::served::{PASSWORD, each, eventually, send_signal};
use crate::support::services::shared_postgres;
use crate::support::*;

#[test]
fn a_workspace_goes_there_and_back_with_every_version() {
    let desk = Desk::in_folder();
    let notes =
        json!([{"id": "a\t\\N\n\0\u{1}", "price": "1.50", "flag": true}, {"id": "Ä", "price": null, "flag": null}]);
    desk.import("Note.json", &notes.to_string(), "--key id --type price=decimal").exits(0);
    desk.import("Stock.csv", "sku,count,bin\nold,1,A\nb,2,B\nc,3,C\n", "--key sku").exits(0);
    desk.import("Stock.csv", "sku,count\nold,7\n", "--merge").exits(0);
    desk.scripts(&["alert", "names Stock count sku old"], "");
    desk.deploy(SCRIPTED, "");
    desk.ok("job add list --logic scripted --date 2026-01-01");
    desk.ok("job run list");
    desk.ok("tenant add acme");
    desk.add_user("acme", "ann", "admin");
    let seen = |place: &str| {
        let lines = [
            "history",
            "tables",
            "logics",
            "export Note",
            "export Stock",
            "export Stock --at-version 2",
            "job show list",
        ];
        let all =
            lines.into_iter().chain(["run scripted --date 2026-01-01", "token list --tenant acme", "tenant list"]);
        Vec::from_iter(all.map(|line| desk.ok(&format!("{line} --workspace {place}")).stdout))
    };
    let (before, url) = (seen("pricewright-workspace"), shared_postgres().new_database("there"));
    assert!(!desk.ok(&format!("transfer {url}")).says(&["Copied 2 tenants"]).stderr.contains("hush"));
    assert_eq!(seen(&url), before);
    desk.call(&format!("transfer {url}")).refuses(&["already a workspace"]);

    desk.ok(&format!("backup safe --workspace {url}"));
    let restored = shared_postgres().new_database("restored");
    for place in ["back", &restored] {
        desk.ok(&format!("restore safe --workspace {place}"));
        assert_eq!(seen(place), before);
        desk.ok(&format!("tenant add later --workspace {place}"));
        desk.import("New.csv", "a\n1\n", &format!("--workspace {place}")).exits(0);
    }
    let types = "SELECT string_agg(data_type, ' ' ORDER BY ordinal_position) FROM information_schema.columns WHERE table_name = 'rows_1'";
    assert_eq!(shared_postgres().sql("there", types), "bigint bigint bigint text numeric boolean");

    let served = desk.serve("");
    served.desk.call("transfer elsewhere").refuses(&["would be left behind", "stop that one first"]);
}

#[test]
fn tls_is_verified_and_no_message_has_the_password() {
    let (service, desk) = (shared_postgres(), Desk::in_folder());
    let (url, roots) = (service.new_database("secure"), service.folder.file("ca.pem"));
    let add = |url: &str| {
        let ran = desk.call(&format!("tenant add acme --workspace {url}"));
        assert!(!ran.stderr.contains("hush"), "{}", ran.stderr);
        ran
    };
    add(&format!("{url}?sslmode=require")).refuses(&["certificate"]);
    add(&format!("{}?sslrootcert={roots}", url.replace("localhost", "127.0.0.1"))).refuses(&["not valid for name"]);
    add(&format!("{url}?sslmode=prefer")).refuses(&["verify-full or disable"]);
    add(&format!("{url}?pool_size=1")).refuses(&["from 4 to 1000"]);
    add(&format!("{url}x")).refuses(&["database \"securex\" does not exist"]);
    add("mysql://me:hush@localhost/db").refuses(&["starts with postgres://"]);
    add(&format!("{url}?sslmode=verify-full&sslrootcert={roots}")).exits(0);
}

#[test]
fn two_servers_share_changes_sign_ins_runs_and_schedules() {
    let desk = Desk::on_postgres();
    desk.import("Stock.csv", "sku,count\nold,1\n", "--key sku").exits(0);
    desk.scripts(&["add new 1"], "");
    desk.deploy(SCRIPTED, "");
    desk.call_with("job add flow --kind flow --logic scripted --schedule", &["0 0 29 2 *"]).exits(0);
    let one = desk.serve("");
    let other = one.another();

    let signed =
        one.client("default", None).ok("POST sign-in", json!({"user": "ann", "password": PASSWORD}).to_string());
    let [here, there] = [&one, &other].map(|served| served.client("default", signed["secret"].as_str()));
    there.get("me");
    here.ok("POST sign-out", "");
    eventually(|| (there.send("GET me", "").status == 401).then_some(()));

    one.admin.ok("PUT tables/Extra", "a,b\n1,2\n");
    eventually(|| (other.admin.send("GET tables/Extra/rows", "").status == 200).then_some(()));
    one.admin.ok("POST logics/seven/versions", "items Extra(a: integer key)\nprice = 7\n");
    eventually(|| (other.admin.send("GET logics/seven", "").status == 200).then_some(()));

    // Each look at the schedules takes 5 s at most, and a second run would fail on the row that the first has added.
    let go_back = || one.desk.update("UPDATE schedules SET fired_until = fired_until - 20 * 366 * 86400");
    eventually(|| (go_back() == 1).then_some(()));
    eventually(|| (each(&other.admin.get("runs"), "state") == ["done"]).then_some(()));
    std::thread::sleep(Duration::from_secs(6));
    assert_eq!(each(&one.admin.get("runs"), "state"), ["done"]);
}

/// A tenant for each kind of lock, so that they are all waited for at once.
#[test]
fn a_process_that_stands_still_loses_its_locks_and_a_slow_one_keeps_them() {
    let (service, desk) = (shared_postgres(), Desk::in_folder());
    desk.set("PRICEWRIGHT_WORKSPACE", &service.new_database("stalls"));
    for tenant in ["reader", "pruner", "writer", "slow"] {
        desk.ok(&format!("tenant add {tenant}"));
        desk.import("Stock.csv", "count\n1\n", &format!("--tenant {tenant}")).exits(0);
        desk.import("Stock.csv", "count\n2\n", &format!("--tenant {tenant}")).exits(0);
    }
    let start = |line: &str| desk.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let end = |process: Child| Ran::from(process.wait_with_output().unwrap());
    let sql = |sql: &str| service.sql("stalls", sql);
    let await_count = |rows: &str| eventually(|| (sql(&format!("SELECT count(*) FROM {rows}")) == "2").then_some(()));

    // An import opens its file within its transaction.
    let [(slow, mut slow_file), (writer, mut writer_file)] = ["slow", "writer"].map(|tenant| {
        let path = desk.0.file(&format!("{tenant}.csv"));
        assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
        let (import, (opened, file)) = (start(&format!("import {path} --tenant {tenant}")), std::sync::mpsc::channel());
        std::thread::spawn(move || opened.send(std::fs::File::options().write(true).open(path).unwrap()));
        (import, eventually(|| file.try_recv().ok()))
    });
    await_count("pg_stat_activity WHERE datname = 'stalls' AND state = 'idle in transaction'");
    std::thread::sleep(Duration::from_secs(1));
    send_signal(&writer, "STOP");

    // The other two are stopped while they wait for the gate of their tenants' pins, and get it afterwards.
    sql("CREATE TABLE public.go ()");
    let gates = "pg_locks JOIN pg_database d ON d.oid = database WHERE datname = 'stalls' AND objid::int = -1";
    let [reader, pruner] = std::thread::scope(|scope| {
        scope.spawn(|| {
            sql("SET statement_timeout = '400s';
                 SELECT pg_advisory_lock(id::int, -1) FROM tenants WHERE name IN ('reader', 'pruner');
                 DO 'BEGIN WHILE NOT EXISTS (TABLE public.go) LOOP PERFORM pg_sleep(0.02); END LOOP; END'")
        });
        await_count(&format!("{gates} AND granted"));
        let stopped = ["export Stock --tenant reader", "prune --keep-from 2 --tenant pruner"].map(start);
        await_count(&format!("{gates} AND NOT granted"));
        stopped.iter().for_each(|process| send_signal(process, "STOP"));
        sql("INSERT INTO public.go DEFAULT VALUES");
        stopped
    });

    let others =
        ["prune --keep-from 2 --tenant reader", "export Stock --tenant pruner", "import Stock.csv --tenant writer"];
    let mut others = others.map(start);
    eventually(|| others.iter_mut().all(|process| process.try_wait().unwrap().is_some()).then_some(()));
    others.into_iter().for_each(|process| drop(end(process).exits(0)));

    [&mut slow_file, &mut writer_file].into_iter().for_each(|file| file.write_all(b"a\n1\n").unwrap());
    drop((slow_file, writer_file));
    end(slow).exits(0);
    for stopped in [reader, pruner, writer] {
        send_signal(&stopped, "CONT");
        end(stopped).refuses(&["out of reach", "try again"]);
    }
    assert_eq!(desk.ok("export slow --tenant slow").stdout, "a\n1\n");
    desk.call("export writer --tenant writer").refuses(&["writer"]);
    assert_eq!(desk.ok("export Stock --at-version 1 --tenant pruner").stdout, "count\n1\n");
}
