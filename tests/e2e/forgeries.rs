//! Guests that break the contract fail their own item, and never the host.

use std::sync::{Arc, LazyLock};

use pricewright_engine::{FailureKind, Limits, Logic};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::in_process::*;
use crate::support::wat::Tiny;
use crate::support::*;

fn items() -> Folder {
    Folder::new().with("Item.csv", "id\nA\nB\nC\nD\n")
}

fn scripted(script: &str, limits: &[(&str, &str)]) -> Vec<Item> {
    static RAW: LazyLock<Arc<Logic>> = LazyLock::new(|| load("tests/guests/raw"));
    execute(&RAW, &tables(&items()), options(&[("script", script)], limits)).unwrap().0
}

#[track_caller]
fn only_b_fails(script: &str, limits: &[(&str, &str)], message: &str) {
    let mut items = scripted(script, limits);
    assert_has(&items.remove(1).error, &[message]);
    assert!(
        items.len() == 3 && items.iter().all(|item| item.values == ["1", "2"] && item.error.is_empty()),
        "{script}: {items:?}"
    );
}

#[test]
fn the_wit_alone_is_enough_to_write_a_logic() {
    let items = scripted("lookup 0 text:1; begin; items; finish; log 3; alert", &[]);
    assert!(
        items.len() == 4 && items.iter().all(|item| item.values == ["1", "2"] && item.error.is_empty()),
        "{items:?}"
    );
    assert_eq!((&*items[1].notes.log[0].message, &*items[1].notes.alerts[0].message), ("xxx", "(no message)"));
}

#[test]
fn calls_out_of_order_are_errors() {
    for (script, message) in [
        ("end 0 0 decimal:1", "it ended element 0 of item 1 when element 1 of item 1 was due"),
        ("end-decimal 0 1 decimal:1", "it ended element 1 of item 1 when element 0 of item 1 was due"),
        ("end 0 1 decimal:1", "it ended element 1 of item 1 when element 0 of item 1 was due"),
        ("end -1 0 decimal:1", "it ended element 0 of item 0 when"),
        ("end 1 0 decimal:1", "it ended element 0 of item 2 when"),
        ("fail 0 4294967295", "it ended element 4294967295"),
        ("proceed", "it called `proceed` when that was not due"),
        ("override", "an override that it had not been told to take"),
        ("show", "showed its state without being asked"),
        ("begin; begin", "began batch work twice"),
        ("begin", "before `end-batch-work`"),
        ("finish", "batch work that it had not begun"),
        ("return", "`calculate` returned before the step `stop`"),
        ("trap", "first: the logic crashed"),
        ("abort", "first: gave up"),
    ] {
        only_b_fails(script, &[], message);
    }
}

#[test]
fn forged_handles_and_malformed_values_are_errors() {
    for (script, message) in [
        ("lookup 1 text:1", "the table with handle 1, which its manifest does not have"),
        ("lookup 4294967295", "handle 4294967295"),
        ("write 1 text:1", "it wrote to the table with handle 1"),
        ("write 0 integer:1", "its row for Item does not fit"),
        ("write 0 missing", "its row for Item does not fit"),
        ("roll-up 7 0", "handle 7"),
        ("next 1", "the stream with handle 1, which is not open"),
        ("open; close 1; close 1; next 1", "the stream with handle 1, which is not open"),
        ("carry", "which its manifest does not declare"),
        ("override-of 2", "the element with handle 2"),
        ("input-rows 0", "the rows of input 0, which has none"),
        ("apply allocate date:2025:2:29", "which is no day"),
        ("lookup 0", "its probe for Item is not of the kinds (text)"),
        ("lookup 0 integer:1", "its probe for Item"),
        ("lookup 0 text:1 text:1", "its probe for Item"),
        ("end 0 0 decimal:1:0:200", "a scale of 200"),
        ("end 0 0 decimal:1:0:29", "a scale of 29"),
        ("end 0 0 decimal:0:4294967296:0", "more than 96 bits"),
        ("end 0 0 decimal:0:-4294967296:0", "more than 96 bits"),
        ("end 0 0 decimal:0:-9223372036854775808:0", "more than 96 bits"),
        ("end 0 0 date:2025:2:29", "2025-02-29, which is no day"),
        ("end 0 0 date:0:1:1", "0000-01-01, which is no day"),
        ("end 0 0 date:65535:255:255", "which is no day"),
        ("end 0 0 date-time:2025:1:1:86400000000", "a day or more"),
        ("end 0 0 date-time:2025:1:1:-1", "a day or more"),
        ("end 0 0 document", "a document"),
        ("end 0 0 text:1", "it gave text where the manifest says a number"),
        ("end 0 0 missing", "it gave no value where the manifest says a number"),
    ] {
        only_b_fails(script, &[], message);
        if script.contains("decimal") && !message.contains("96 bits") {
            only_b_fails(&script.replace("end", "end-decimal"), &[], message);
        }
    }
    assert_eq!(scripted("end 0 0 decimal:-1:4294967295:28; abort", &[])[1].values[0], "7.9228162514264337593543950335");
}

#[test]
fn no_call_renews_a_budget() {
    let little_fuel = [("fuel", "200000"), ("batch-fuel", "200000")];
    for script in ["forever begin,finish", "forever items", "forever lookup 0 text:1", "forever log 1"] {
        only_b_fails(script, &little_fuel, "out of fuel");
        only_b_fails(
            script,
            &[("timeout", "300ms"), ("fuel", "999999999999"), ("batch-fuel", "999999999999")],
            "timeout",
        );
    }
    only_b_fails("begin; forever", &little_fuel, "first: out of fuel: the limit `batch-fuel` is 200,000");
}

fn tiny(tiny: Tiny) -> Vec<Item> {
    let logic = Arc::new(ENGINE.load(&tiny.component(), &Limits::default()).unwrap());
    execute(&logic, &tables(&items()), options(&[], &[("batch-fuel", "100000")])).unwrap().0
}

#[test]
fn what_breaks_the_canonical_abi_is_an_error() {
    for (in_element, message) in [
        ("(call $raise (i32.const 9) (i32.const 64) (i32.const 1))", "discriminant"),
        ("(call $raise (i32.const 0) (i32.const 32) (i32.const 2))", "utf-8"),
        ("(call $raise (i32.const 0) (i32.const 262140) (i32.const 8))", "out of bounds"),
        ("(call $inputs (i32.const 8))", "realloc"),
    ] {
        let items = tiny(Tiny { in_element, ..Tiny::default() });
        assert_eq!(items.len(), 4);
        items.iter().for_each(|item| assert_has(&item.error, &["one: the logic crashed", message]));
    }
}

#[test]
fn what_a_guest_does_after_its_last_item_costs_no_price() {
    for afterwards in ["", "(loop $again (br $again))", "unreachable", "(drop (call $proceed))"] {
        let items = tiny(Tiny { afterwards, ..Tiny::default() });
        assert!(
            items.len() == 4 && items.iter().all(|item| item.values == ["1"] && item.error.is_empty()),
            "{afterwards}"
        );
    }
}

#[test]
fn an_instance_finds_nothing_that_an_earlier_one_left() {
    // Adds up a mark in each of 400 pages, more than the pool keeps, and then sets them.
    let extra = "(func $sweep (result i64) (local $at i32) (local $sum i64)
        (local.set $at (i32.const 48))
        (loop $page
            (local.set $sum (i64.add (local.get $sum) (i64.load (local.get $at))))
            (i64.store (local.get $at) (i64.const 1))
            (br_if $page (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 4096))) (i32.const 1638400))))
        (local.get $sum))";
    let in_element = "(drop (memory.grow (i32.const 21))) (local.set $result (call $sweep))";
    let one_slot = pricewright_engine::Engine::new(sandbox_options(1)).unwrap();
    let component = Tiny { extra, in_element, ..Tiny::default() }.component();
    let logic = Arc::new(one_slot.load(&component, &Limits::default()).unwrap());
    for _ in 0..3 {
        let (items, _) = execute(&logic, &tables(&items()), options(&[], &[])).unwrap();
        assert_eq!([&items[0].values[0], &items[1].values[0]], ["0", "400"]);
    }
}

fn any_call() -> impl Strategy<Value = String> {
    let number = || select(&["0", "0", "0", "1", "1", "2", "-1", "29", "4294967296"][..]);
    let kinds =
        select(&["decimal", "decimal", "decimal", "text", "date", "date-time", "integer", "document", "missing"][..]);
    let value = (kinds, select(&["0", "1", "2026"][..]), number(), number())
        .prop_map(|(kind, a, b, c)| format!("{kind}:{a}:{b}:{c}"));
    let values = prop::collection::vec(value.clone(), 0..4);
    let plain =
        ["proceed", "abort", "override", "show", "begin", "finish", "alert", "log 9", "items", "trap", "return"];
    let run_on =
        (0..8usize).prop_map(|ends| (0..ends).map(|n| format!("end {} {} decimal:5;", n / 2, n % 2)).collect());
    prop_oneof![
        (number(), number(), value.clone()).prop_map(|(item, element, value)| format!("end {item} {element} {value}")),
        (number(), number()).prop_map(|(item, element)| format!("fail {item} {element}")),
        (number(), prop::collection::vec(value, 0..3))
            .prop_map(|(table, probe)| format!("lookup {table} {}", probe.join(" "))),
        select(plain.to_vec()).prop_map(String::from),
        (
            select(&["write 0", "mark", "apply allocate", "apply periods", "apply in-zone", "apply format-number"][..]),
            values
        )
            .prop_map(|(call, values)| format!("{call} {}", values.join(" "))),
        (select(&["next", "close", "roll-up 0", "override-of", "input-rows"][..]), number())
            .prop_map(|(call, handle)| format!("{call} {handle}")),
        select(&["open", "garbage", "carry"][..]).prop_map(String::from),
        run_on,
    ]
}

proptest! {
    #![proptest_config(seeded(3, 1500))]

    #[test]
    fn any_sequence_of_calls_leaves_each_item_with_a_price_or_an_error(calls in prop::collection::vec(any_call(), 0..8)) {
        let items = scripted(&calls.join(";"), &[]);
        prop_assert_eq!(items.len(), 4);
        prop_assert_eq!(&items[0].values, &["1", "2"]);
        for item in &items {
            prop_assert_eq!(item.error.is_empty(), item.values.iter().all(|value| !value.is_empty()));
            prop_assert!(item.notes.failure.as_ref().is_none_or(|failure| failure.kind != FailureKind::Limit));
        }
    }
}
