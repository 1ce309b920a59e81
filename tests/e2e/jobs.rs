//! Stored price lists: overrides, approval, chains, second keys, manual lists and simulations.

use crate::support::*;

fn cost_plus() -> Desk {
    let desk = Desk::new();
    desk.import("Product.csv", "sku,markup\nbell,1\nlamp,0.5\n", "--key sku").exits(0);
    desk.import(
        "Cost.csv",
        "sku,valid_from,cost\nbell,2025-01-01,3.00\nbell,2026-06-01,4.00\nlamp,2025-01-01,10.00\n",
        "",
    )
    .exits(0);
    desk.deploy("example-logics/cost-plus", "");
    desk
}

fn jobs(desk: &Desk, lines: &[&str]) {
    lines.iter().for_each(|line| drop(desk.ok(&format!("job {line}"))));
}

#[test]
fn an_override_skips_its_element_and_outlives_recalculation_until_it_is_removed() {
    let desk = Desk::scripted(&["override", "", ""]);
    jobs(
        &desk,
        &[
            "add list --logic scripted",
            "run list",
            "override list --item a price=7.50",
            "override list --item b price=8",
        ],
    );
    jobs(&desk, &["add list --replace --logic scripted --set price=20", "run list"]);
    let shown = || desk.ok("job show list").stdout;
    assert_eq!(
        shown(),
        "id,answer,price,double,overridden,alerts,error\na,Some(7.50),7.50,15.00,price,,\nb,,8,16,price,,\nc,,20,40,,,\n"
    );
    for (line, message) in [
        ("--item c price=cheap", "is not a number"),
        ("--item c double=1", "no overridable element \"double\""),
        ("--item z price=1", "no item z"),
        ("--item c price=", "has no override"),
    ] {
        desk.call(&format!("job override list {line}")).refuses(&[message]);
    }
    desk.scripts(&["unoverride; override"], "");
    desk.ok("job run list").says(&["the override of price for b is kept, but that item is not in the list"]);
    desk.scripts(&["", ""], "");
    desk.ok("job run list");
    assert_eq!(desk.ok("job show list").column("price"), ["20", "8"]);
    desk.ok("job override list --item b price=");
    assert_eq!(shown(), "id,answer,price,double,alerts,error\na,,20,40,,\nb,,20,40,,\n");
}

#[test]
fn only_a_sound_list_is_approved_and_then_it_is_frozen() {
    let desk = Desk::scripted(&["alert", "critical", "fail"]);
    desk.ok("user add ann");
    desk.ok("job add list --logic scripted --date 2026-01-01");
    desk.call("job approve list").refuses(&["has no results yet"]);
    desk.call("job run list").exits(1);
    desk.call("job approve list").refuses(&["2 items of list failed or has a critical alert"]);
    desk.ok("job add list --replace --logic scripted --date 2026-01-01 --where id=a");
    desk.call("job approve list").refuses(&["was changed after its last calculation"]);
    desk.call("query list").refuses(&["the workspace has no table list"]);
    jobs(&desk, &["run list", "approve list --user ann"]);
    assert_eq!(desk.ok("query list --date 2026-01-01").column("price"), ["10"]);
    assert_has(&desk.ok("history").stdout, &["approved the job list by ann"]);
    for line in [
        "run list",
        "override list --item a price=1",
        "approve list",
        "add list --replace --logic scripted",
        "remove list",
    ] {
        desk.call(&format!("job {line}")).refuses(&["pricewright job reopen list"]);
    }
    jobs(&desk, &["reopen list", "run list", "remove list"]);
    assert_eq!(
        (desk.ok("job list").rows().len(), desk.ok("tables").column("table").join(" ")),
        (0, "Item Stock".to_owned())
    );
}

#[test]
fn a_chained_list_with_a_second_key_reads_its_base_and_approved_lists_by_date() {
    let desk = cost_plus();
    desk.import("Manual.csv", "sku,price\nbell,1.99\n", "--key sku").exits(0);
    jobs(
        &desk,
        &[
            "add winter --logic cost_plus --list Street --date 2026-01-01",
            "add summer --logic cost_plus --list Street --date 2026-07-01 --expiry 2026-09-01",
        ],
    );
    jobs(
        &desk,
        &[
            "add sale --kind manual --source Manual --list Street --date 2026-03-01 --expiry 2026-03-02",
            "add draft --logic cost_plus --list Street --date 2026-08-01",
        ],
    );
    jobs(
        &desk,
        &["run winter", "run summer", "run sale", "run draft", "approve winter", "approve summer", "approve sale"],
    );
    desk.call("job add twin --logic cost_plus --list Street --date 2026-01-01")
        .refuses(&["already comes from the job winter"]);
    desk.call("job add Cost --logic cost_plus").refuses(&["Cost is an imported table"]);
    assert_eq!(desk.ok("query Street --date 2026-08-31").column("price"), ["8.00", "15.00"]);
    assert_eq!(desk.ok("query Street --date 2026-09-01").column("price"), ["6.00", "15.00"]);
    assert_eq!(
        desk.ok("query @jobs --where state=approved --where date<=2026-03-01").column("name"),
        ["sale", "winter"]
    );

    desk.import("Region.csv", "region\nEU\nUS\nEU\n", "").exits(0);
    desk.call(&format!("deploy {}", built("tests/guests/chained"))).exits(0).says(&["runs only with --second-key"]);
    let days = "2025-12-31,2026-02-28,2026-03-01,2026-03-02,2026-08-31,2026-09-01";
    desk.call("job add regions --logic chained --second-key Region").refuses(&["only a job with --base has"]);
    jobs(
        &desk,
        &[&format!("add regions --logic chained --second-key Region --base sale --set days={days}"), "run regions"],
    );
    let history = "none 6.00 1.99 6.00 8.00 6.00";
    assert_eq!(
        desk.ok("job show regions").stdout,
        format!("sku,region,price,history,alerts,error\nbell,EU,1.99,{history},,\nbell,US,2.99,{history},,\n")
    );
    desk.ok("job override regions --item bell --item US price=3.49").says(&["calculated 1 of 2 items"]);
    assert_eq!(desk.ok("query @job/regions --total sum:price").stdout, "sum of price\n5.48\n");

    desk.import("Market.csv", "sku,region\nlamp,US\nbell,EU\nbell,CH\n", "").exits(0);
    jobs(&desk, &["add markets --logic chained --second-key Market --base winter", "run markets"]);
    assert_eq!(desk.ok("job show markets").column("region"), ["EU", "CH", "US"]);
    desk.import("Market.csv", "sku,region\nlamp,US\n", "").exits(0);
    desk.call("job run markets").refuses(&["row 2 would have no price, since Market has no region"]);
}

#[test]
fn a_simulation_sees_the_editions_for_simulations_and_is_never_approved() {
    let desk = cost_plus();
    desk.import("Product.csv", "sku,markup\nbell,2\n", "--from 2026-01-01 --status simulation").exits(0);
    jobs(
        &desk,
        &[
            "add trial --kind simulation --logic cost_plus --date 2026-01-01",
            "add real --logic cost_plus --date 2026-01-01",
            "run trial",
            "run real",
        ],
    );
    assert_eq!(
        [desk.ok("job show trial").column("price").concat(), desk.ok("job show real").column("price").join(" ")],
        ["9.00", "6.00 15.00"]
    );
    desk.call("job add leak --logic cost_plus --base trial").refuses(&["only another simulation"]);
    desk.ok("job add real --replace --logic cost_plus --date 2026-01-01 --where sku=none");
    desk.call("job add stale --logic cost_plus --base real").refuses(&["real was changed after its last calculation"]);
    desk.ok("job run real");
    desk.call("job approve real").refuses(&["real has no items"]);
    desk.call("job approve trial").refuses(&["a job of the kind simulation cannot be approved"]);
}

#[test]
fn a_job_is_checked_when_it_is_defined_and_survives_a_backup_and_pruning() {
    let desk = cost_plus();
    for (line, message) in [
        ("a", "needs --logic"),
        ("a --logic cost_pls", "Did you mean"),
        ("a --logic cost_plus --set x=1", "the logic has no input \"x\""),
        ("a --logic cost_plus --where size>1", "there is no column \"size\""),
        ("a --logic cost_plus --field a=b", "takes no --field"),
        ("a --logic cost_plus --date 2026-01-01 --expiry 2026-01-01", "give a later --expiry"),
        ("a --kind manual --source Cost", "Cost has no key"),
        ("@a --logic cost_plus", "is no name"),
    ] {
        desk.call(&format!("job add {line}")).refuses(&[message]);
    }
    jobs(&desk, &["add a --logic cost_plus --date 2026-01-01", "run a", "run a", "approve a"]);
    desk.call("job add A --logic cost_plus").refuses(&["already a job a"]);
    let shown = desk.ok("job show a").stdout;
    ["prune --keep-from 99", "backup all.backup", "restore all.backup --workspace copy"]
        .into_iter()
        .for_each(|line| drop(desk.ok(line)));
    assert_eq!(desk.ok("job show a --workspace copy").says(&["a is approved"]).stdout, shown);
}

#[test]
fn overrides_that_no_longer_fit_stop_the_job_until_they_are_removed() {
    let desk = Desk::scripted(&["", ""]);
    jobs(
        &desk,
        &["add list --logic scripted", "run list", "override list --item a price=1", "override list --item b price=2"],
    );
    desk.0.write("tiny.wasm", crate::support::wat::Tiny::default().component());
    desk.ok("deploy tiny.wasm --name scripted");
    desk.call("job run list").refuses(&["the override of price for a does not fit"]);
    desk.call("job override list --item a price=").refuses(&["the override is removed", "for b does not fit"]);
    desk.ok("job override list --item b price=");
    assert_eq!(desk.ok("job show list").column("one"), ["1", "1"]);
}

#[test]
fn a_manual_list_takes_no_partial_run_and_no_reserved_column() {
    let desk = Desk::new();
    desk.import("Manual.csv", "sku,price\nbell,1\n", "--key sku").exits(0);
    desk.ok("job add list --kind manual --source Manual");
    desk.call("job run list --where sku=bell").refuses(&["a manual list is copied whole"]);
    desk.import("Manual.csv", "sku,alert_level\nbell,red\n", "").exits(0);
    desk.call("job run list").refuses(&["has a column alert_level"]);
}
