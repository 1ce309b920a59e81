//! Dirty items, previous results, stopping early, and the header.

use crate::support::*;

#[test]
fn marked_items_get_another_pass_that_sees_the_one_before() {
    let desk = Desk::scripted(&[
        "pass 0 dirty; previous b; context",
        "",
        "pass 0 dirty d; dirty; clean",
        "previous a",
        "dirty f",
        "",
        "clean f; dirty zz",
        "dirty",
    ]);
    let ran = desk.ok("run scripted").says(&["8 items", "in 2 passes", "sum of price: 83"]);
    assert_eq!(ran.column("price"), ["11", "10", "10", "11", "10", "10", "10", "11"]);
    assert_has(&ran.column("answer")[0], &["Some(Some(10))", "pass 1 write false full false"]);
    assert_eq!(ran.column("alerts")[6], "warning: it marked id = \"zz\", which is not in the list");
    assert_has(&ran.column("alerts")[7], &["critical: it is still dirty after 2 passes", "--limit dirty-passes=2"]);
    assert_eq!(desk.ok("run scripted --limit dirty-passes=3").column("price")[7], "13");

    desk.ok("job add far --logic scripted --distributed --where id=a|c|d");
    desk.call("job run far").exits(1);
    let rows = desk.ok("job show far").rows();
    assert_eq!([&rows[0]["price"], &rows[2]["price"]], ["11", "10"]);
    assert_has(&rows[1]["error"], &["no other item was marked: a distributed calculation does not allow that"]);
}

#[test]
fn a_stopped_item_ends_after_its_element_and_can_keep_its_previous_results() {
    let desk = Desk::scripted(&["previous a", "", ""]);
    desk.ok("job add list --logic scripted");
    desk.ok("job run list");
    assert_eq!(desk.ok("job show list").column("answer")[0], "None");
    desk.scripts(&["previous a", "stop; local", "keep; local", "keep"], "");
    desk.ok("job add list --replace --logic scripted --set price=30");
    desk.ok("job run list").says(&["sum of price: 40 (without 2 items with no value)"]);
    assert_eq!(
        desk.ok("job show list").stdout,
        "id,answer,price,double,alerts,error\na,Some(Some(10)),30,60,,\nb,0,,,,\nc,0,10,20,,\nd,,,,warning: it has no previous results to keep,\n"
    );
}

#[test]
fn the_header_has_what_the_last_successful_item_put_out() {
    let desk = Desk::scripted(&[
        "output sales 1; output draft x",
        "output sales 2; output draft",
        "output sales 3; fail",
        "names @items id",
    ]);
    desk.ok("job add list --logic scripted");
    desk.call("job run list").exits(1);
    let shown = desk.ok("job show list").says(&["sales: 2 (b)\n"]);
    assert!(!shown.stderr.contains("draft"));
    assert_eq!(shown.column("answer")[3], "a,b,c,d");
    assert_eq!(desk.call("run scripted").says(&["sales: 2 (b)\n"]).column("answer")[3], "a,b,c,d");
}

#[test]
fn keeping_previous_results_hides_no_failure_and_no_override() {
    let desk = Desk::scripted(&["", "critical", "fail", "", ""]);
    desk.ok("job add list --logic scripted");
    for line in ["run list", "override list --item a price=7", "override list --item e price=9"] {
        desk.call(&format!("job {line}")).exits(1);
    }
    desk.scripts(&["keep", "keep", "keep", "stop", "keep"], "");
    for line in ["run list", "override list --item a price=", "override list --item d price=8"] {
        desk.ok(&format!("job {line}"));
    }
    let shown = desk.ok("job show list");
    assert_eq!((shown.column("price").join(","), shown.column("double").join(",")), (",,,8,9".into(), ",,,,18".into()));
    let alerts = shown.column("alerts");
    assert!(
        alerts[..3].iter().all(|alert| alert.starts_with("critical: it cannot keep")) && alerts[4].is_empty(),
        "{alerts:?}"
    );
    assert_has(&alerts[3], &["it stopped before price"]);
}

#[test]
fn an_override_that_one_pass_removes_stays_removed() {
    let desk = Desk::scripted(&[""]);
    for line in ["add list --logic scripted", "run list", "override list --item a price=7"] {
        desk.ok(&format!("job {line}"));
    }
    desk.scripts(&["pass 0 unoverride; pass 0 dirty"], "");
    desk.ok("job run list");
    assert_eq!(
        (desk.ok("job show list").column("price"), desk.ok("job list").column("overrides")),
        (vec!["11".into()], vec!["0".into()])
    );
}
