//! Local values, memos, carried state and the shared cache.

use std::thread::sleep;
use std::time::Duration;

use pricewright_engine::{Limits, SharedCache};

use crate::support::*;

fn scripted(scripts: &[&str]) -> Ran {
    run(SCRIPTED, Folder::new().with("Item.csv", script_items(scripts)).path(), "--threads 1")
}

#[test]
fn a_local_lasts_for_its_item_a_memo_for_its_instance_and_a_shared_entry_beyond() {
    let ran = scripted(&[
        "local; local; memo k; shared k",
        "local; memo k; memo j",
        "panic",
        "memo k; shared k; unshare k",
        "shared k",
        "overshare",
    ]);
    assert_eq!(ran.column("answer"), ["0 1 a a", "0 a b", "", "d a", "e", ""]);
    assert_eq!(ran.column("double")[..2], ["22", "21"], "a later element sees the local value");
    assert_has(&ran.column("error")[5], &["the cache's entry is too large"]);
}

#[test]
fn a_shared_entry_lives_on_while_it_is_used() {
    let mut limits = Limits::default();
    limits.set("cache-life", "2s").unwrap();
    let cache = SharedCache::new(&limits).0;
    ["used", "idle"].into_iter().for_each(|key| cache.set(key.to_owned(), Some("1".to_owned())));
    for _ in 0..30 {
        sleep(Duration::from_millis(100));
        assert!(cache.get("used").is_some());
    }
    assert_eq!(cache.get("idle"), None);
}

#[test]
fn carried_state_goes_from_item_to_item_and_pass_to_pass_but_not_from_a_failed_item() {
    let items: String = (1..=500).map(|id| format!("{id},{},\n", if id == 250 { "-1000" } else { "0.10" })).collect();
    let data =
        Folder::new().with("Item.csv", format!("id,amount,padding\n{items}501,0.10,2097152\n502,0.10,2097000\n"));
    let ran = run("tests/guests/carrying", data.path(), "--threads 2 --batch-size 7 --where id<=501").exits(1);
    let rows = ran.says(&["log: id 249: 24.90\nlog: id 250: -975.10\nlog: id 251: 25.00\n", "in 2 passes"]).rows();
    assert!(rows[..249].iter().chain(&rows[250..500]).all(|row| row["total"] == "49.90" && row["share"] == "0.0020"));
    assert_has(&rows[500]["error"], &["the limit `carried` is 2MiB"]);
    assert_eq!(run("tests/guests/carrying", data.path(), "--where id=502").exits(0).column("share"), ["1.0000"]);

    let desk = Desk(data);
    desk.ok("import Item.csv");
    desk.deploy("tests/guests/carrying", "");
    desk.call("job add far --logic carrying --distributed").refuses(&["so it cannot be distributed"]);
}
