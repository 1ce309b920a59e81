//! Running from a workspace: deployed logics, dated editions, pinned versions, and imports that are cut short.

use std::fs;
use std::process::Stdio;
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use pricewright_store::Catalog;
use pricewright_store::workspace::{RunState, View, ViewOptions, Workspace};
use pricewright_values::{Date, Field, Kind};

use crate::support::in_process::*;
use crate::support::wat::Tiny;
use crate::support::*;

const COST_PLUS: &str = "example-logics/cost-plus";

fn view(workspace: &Workspace, most_table_bytes: u64) -> Arc<View> {
    let options = ViewOptions { most_table_bytes, ..ViewOptions::on(Date::constant(2026, 1, 1)) };
    Arc::new(workspace.tenant("default").unwrap().view(options).unwrap())
}

fn with_bell() -> Desk {
    let desk = Desk::new();
    desk.import("Product.csv", "sku,markup\nbell,1\n", "").exits(0);
    desk
}

fn costs(cost: u32) -> String {
    format!("sku,valid_from,cost\nbell,2000-01-01,{cost}\n")
}

#[test]
fn a_logic_is_checked_against_the_tables_when_it_is_deployed() {
    let (desk, deploy) = (with_bell(), format!("deploy {}", built(COST_PLUS)));
    desk.call(&deploy).refuses(&["was not deployed", "no table Cost"]);
    desk.import("Cost.csv", "sku,valid_from,costs\n1.10,2000-01-01,1\n", "").exits(0);
    desk.call(&deploy).refuses(&["no column \"cost\". Did you mean \"costs\"?"]);
    desk.import("Cost.csv", "sku,valid_from,cost\n1.10,2000-01-01,1\n", "").exits(0);
    desk.call(&deploy).refuses(&["row 2, column sku", "--type \"sku=text\""]);
    desk.call("deploy Cost.csv").refuses(&["not a WebAssembly component"]);
    desk.call("run cost_plus").refuses(&["no logic cost_plus; deploy it"]);

    desk.import(
        "Cost.csv",
        "sku,valid_from,until,cost\nbell,2000-01-01,2000-12-31,1\n",
        "--type sku=text --key sku --valid-from valid_from --valid-to until",
    )
    .exits(0);
    desk.call(&deploy).exits(0).says(&["cost_plus v1", "the column until, which the logic ignores"]);
}

#[test]
fn the_target_date_picks_the_version_and_a_rollback_withdraws_the_last() {
    let desk = Desk::new();
    desk.import("Item.csv", "id\nA\n", "").exits(0);
    let deploy = |in_element, flags: &str| {
        desk.0.write("tiny.wasm", Tiny { in_element, ..Tiny::default() }.component());
        desk.call(&format!("deploy tiny.wasm {flags}")).exits(0)
    };
    let on = |flags: &str| desk.call(&format!("run tiny --date {flags}")).exits(0).column("one").remove(0);
    deploy("", "--from 2025-01-01");
    desk.call("run tiny --date 2024-12-31").refuses(&["the first starts on 2025-01-01"]);
    desk.call("rollback tiny").refuses(&["no earlier version"]);
    deploy("(local.set $result (i64.const 2))", "--from 2026-01-01");
    deploy("(local.set $result (i64.const 3))", "--from 2025-01-01")
        .says(&["v3 runs from 2025-01-01 to 2025-12-31", "v2 runs from 2026-01-01"]);
    assert_eq!([on("2025-12-31"), on("2026-01-01")], ["3", "2"]);

    desk.call("rollback tiny").exits(0).says(&["Rolled back tiny v3"]);
    assert_eq!([on("2025-12-31"), on("2025-12-31 --at-version 4")], ["1", "3"]);
    deploy("", "").says(&["tiny v4"]);
    assert_eq!(desk.call("logics").column("state"), ["deployed", "deployed", "rolled back", "deployed"]);
}

#[test]
fn the_target_date_and_the_status_pick_the_edition_of_a_table() {
    let desk = with_bell();
    desk.import("Cost.csv", &costs(1), "--from 2025-01-01").exits(0);
    desk.import("Cost.csv", &costs(2), "--from 2026-01-01").exits(0);
    desk.import("Cost.csv", &costs(3), "--from 2026-06-01 --status simulation").exits(0);
    desk.import("Cost.csv", &costs(4), "--from 2026-09-01 --status inactive").exits(0);
    desk.import("Cost.csv", &costs(5), "--from 2026-01-01 --status simulation").refuses(&["is active"]);
    desk.import("Cost.csv", &costs(5), "").refuses(&["--from DATE"]);
    let call =
        |flags: &str| desk.call(&format!("run {} --workspace pricewright-workspace --date {flags}", built(COST_PLUS)));
    let on = |flags: &str| call(flags).exits(0).column("cost").remove(0);
    assert_eq!(["2025-12-31", "2026-01-01", "2026-12-31", "2026-12-31 --simulation"].map(on), ["1", "2", "2", "3"]);
    call("2024-12-31").refuses(&["none is in force on 2024-12-31"]);
    desk.call("set-status Cost active --from 2026-09-01").exits(0);
    assert_eq!(on("2026-12-31"), "4");

    desk.0.write("trial/Cost.csv", costs(9));
    assert_eq!(call("2026-01-01 --data trial").says(&["not from the workspace"]).column("price"), ["18.00"]);
}

#[test]
fn a_view_keeps_its_version_through_imports_and_pruning() {
    let desk = Desk::new();
    let table = |first: u32| format!("sku,cost\nA,{first}\nB,2\nC,3\n");
    desk.import("Cost.csv", &table(1), "--key sku").exits(0);
    let workspace = Workspace::open(&desk.workspace()).unwrap();
    let pinned = view(&workspace, u64::MAX);
    desk.import("Cost.csv", "sku,cost\nA,7\n", "--merge").exits(0);
    desk.import("Cost.csv", "sku,cost\nZ,8\n", "").exits(0);
    desk.call("prune --keep-from 3").exits(0).says(&["now 1, which is the latest or is pinned"]);
    let costs = pinned.read("Cost", &[Field::required("cost", Kind::Text)]).unwrap();
    assert_eq!(costs.columns[0].iter().map(|cell| cell.to_string()).collect::<Vec<_>>(), ["1", "2", "3"]);

    drop(pinned);
    desk.call("prune --keep-from 2").exits(0);
    desk.call("export Cost --at-version 1").refuses(&["has been pruned"]);
    desk.call("export Cost --at-version 4").refuses(&["the latest is 3"]);
    assert_eq!(desk.export("Cost --at-version 2"), table(7));
}

#[test]
fn a_table_takes_one_query_if_it_is_held_and_at_most_one_a_batch_if_not() {
    let desk = Desk::new();
    let generated = std::process::Command::new("python3")
        .arg(root().join("tests/bench/generate.py"))
        .args([desk.0.path(), "--items", "2000"])
        .status();
    assert!(generated.unwrap().success());
    desk.call("import data").exits(0);
    let (workspace, logic) = (Workspace::open(&desk.workspace()).unwrap(), load("example-logics/list-price"));
    let counted = |most_table_bytes| {
        let before = workspace.row_queries();
        let (items, summary) = execute(&logic, &view(&workspace, most_table_bytes), options(&[], &[])).unwrap();
        assert_eq!((summary.items, summary.failures), (2000, 0));
        (items, workspace.row_queries() - before)
    };
    let (fetched, held, cached) = (counted(0), counted(u64::MAX), counted(u64::MAX));
    // The items, the range table that has no key, and ten batches for each of four tables.
    assert!(fetched.1 <= 2 + 10 * 4, "{}", fetched.1);
    assert_eq!((held.1, cached.1), (1 + 4, 1));
    assert!(fetched.0 == held.0 && held.0 == cached.0);

    let before = workspace.row_queries();
    execute(&load("example-logics/list-price-formulas"), &view(&workspace, 0), options(&[], &[])).unwrap();
    let of_formulas = workspace.row_queries() - before;
    assert!(of_formulas <= 2 + 10 * 4, "{of_formulas}");
}

#[test]
fn a_fetched_table_answers_as_a_held_one_does() {
    let items = ["A,2.50,2026-03-01", "Twice,10,2025-06-01", ",60,2026-01-15", "007,,", "Empty,,", "B,2.5,2026-01-10"];
    let (desk, files) = (Desk::new(), crate::reads::data(&items));
    desk.call(&format!("import {}", files.path())).exits(0);
    let workspace = Workspace::open(&desk.workspace()).unwrap();
    for read in ["require", "rows", "successor", "six", "own-date", "history", "scale"] {
        let answers = |catalog: Arc<dyn Catalog>| {
            let (items, _) = execute(&load("tests/guests/reads"), &catalog, options(&[("read", read)], &[])).unwrap();
            items
                .into_iter()
                .map(|item| (item.values, item.error.replace(&files.file(""), "the table ").replace(".csv", "")))
                .collect::<Vec<_>>()
        };
        assert_eq!(answers(view(&workspace, 0)), answers(tables(&files)), "{read}");
    }
}

/// Two tables of which every row holds the generation.
fn write_generation(desk: &Desk, generation: usize) {
    let rows: String = (0..40_000).map(|row| format!("K{row},{generation}.5\n")).collect();
    ["One", "Two"]
        .iter()
        .for_each(|table| drop(desk.0.write(&format!("data/{table}.csv"), format!("key,value\n{rows}"))));
}

/// Fails unless both tables are whole and of one generation.
fn generation_in(workspace: &Workspace) -> String {
    let view = view(workspace, u64::MAX);
    let tables = ["One", "Two"].map(|table| view.read(table, &[Field::required("value", Kind::Decimal)]).unwrap());
    let first = tables[0].columns[0].get(0);
    assert!(tables.iter().all(|table| table.len() == 40_000 && table.columns[0].iter().all(|cell| cell == first)));
    first.to_string()
}

#[test]
fn neither_a_kill_nor_a_reader_ever_sees_half_an_import() {
    const KILLS: u32 = 12;
    let desk = Desk::new();
    write_generation(&desk, 0);
    desk.call("import data").exits(0);
    write_generation(&desk, 1);
    let started = Instant::now();
    desk.call("import data").exits(0);
    let (whole, mut current, mut cut_short) = (started.elapsed(), "1.5".to_owned(), 0);

    for kill in 0..KILLS {
        let generation = kill as usize + 2;
        write_generation(&desk, generation);
        let mut import = desk.command("import data").stderr(Stdio::null()).spawn().unwrap();
        thread::sleep(whole * kill / (KILLS - 2));
        import.kill().unwrap();
        import.wait().unwrap();
        // PostgreSQL may still be committing it, and a write waits for that.
        desk.ok("prune --keep-from 1");
        let found = generation_in(&Workspace::open(&desk.workspace()).unwrap());
        assert!(found == current || found == format!("{generation}.5"));
        cut_short += usize::from(found == current);
        current = found;
    }
    assert!(cut_short > 0);

    write_generation(&desk, 99);
    let (workspace, mut import) = (
        Workspace::open(&desk.workspace()).unwrap(),
        desk.command("import data").stderr(Stdio::null()).spawn().unwrap(),
    );
    while import.try_wait().unwrap().is_none() {
        assert!([current.as_str(), "99.5"].contains(&generation_in(&workspace).as_str()));
    }
    assert_eq!(generation_in(&workspace), "99.5");
}

#[test]
fn imports_that_start_together_all_arrive() {
    let desk = Desk::new();
    let start = |n: usize| {
        desk.command(&format!("import {}", desk.0.write(&format!("T{n}.csv"), "a,b\n1,2\n")))
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    (0..6)
        .map(start)
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|import| drop(Ran::from(import.wait_with_output().unwrap()).exits(0)));
    assert_eq!(desk.call("history").column("version"), ["1", "2", "3", "4", "5", "6"]);
}

#[test]
fn a_workspace_of_every_format_opens_whole() {
    let desk = Desk::in_folder();
    fs::create_dir(desk.workspace()).unwrap();
    let database = rusqlite::Connection::open(desk.workspace().join("workspace.sqlite")).unwrap();
    database.create_collation("decimal", str::cmp).unwrap();
    database.execute_batch(&fs::read_to_string(root().join("tests/formats/workspace-1.sql")).unwrap()).unwrap();
    drop(database);

    let first = "id,count,price,day,moment,active\n007,1,10.50,2026-01-31,2026-01-31 16:30:00,true\nBär,,,,,\nC,-2,9,2025-12-31,2025-12-31 00:00:00,false\n";
    assert_eq!(desk.export("Item --at-version 1"), first);
    assert_eq!(desk.export("Item"), first.replace("10.50", "11.00"));
    assert_eq!(desk.export("Rate --tenant acme"), "low,high,rate\n0,10,0.5\n");
    assert_has(&desk.call("tables --tenant acme").stdout, &["Rate,2026-01-01,simulation,1,3,,,low to high,1"]);
    assert_eq!(desk.call("run tiny").exits(0).column("one"), ["1"; 3]);
    desk.import("Item.csv", "id,count\nD,4\n", "--merge").exits(0).says(&["4 rows, 1 added", "version 4"]);
}

#[test]
fn a_run_that_has_committed_counts_as_running_until_its_outcome_is_stored_or_its_server_has_ended() {
    let desk = Desk::new();
    desk.import("T.csv", "a\n1\n", "").exits(0);
    let [runner, onlooker] = [(); 2].map(|()| Workspace::open(&desk.workspace()).unwrap().tenant("default").unwrap());
    for outcome in [Some("{}"), None] {
        let id = runner.queue_run("{}", 10).unwrap();
        let (_, pin) = runner.start_run(id, 10).unwrap().unwrap();
        desk.update(&format!("UPDATE runs SET state = 'done', ended = 1 WHERE id = {id}"));
        let [early, late] = [(); 2].map(|()| onlooker.run(id).unwrap().unwrap());
        assert!(onlooker.awaiting_outcome(early).unwrap().state == RunState::Running);
        outcome.inspect(|json| assert!(runner.end_run(id, RunState::Done, Some(json)).unwrap()));
        drop(pin);
        let late = onlooker.awaiting_outcome(late).unwrap();
        assert!(late.state == RunState::Done && late.outcome_json.as_deref() == outcome);
    }
}
