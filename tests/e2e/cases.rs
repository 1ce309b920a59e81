//! `pricewright test`: every expectation can fail, and says how.

use crate::support::*;

fn tested(logic: &str, case: &str) -> Ran {
    let desk = Desk::with_new_logic();
    desk.0.write("bikes/tests/prices.toml", format!("date = 2026-01-01\n[[case]]\nname = 'it'\n{case}"));
    desk.call(&format!("test {logic} --cases bikes/tests"))
}

#[test]
fn the_manuals_case_fails_as_the_manual_shows() {
    let desk = Desk::with_new_logic();
    desk.0.write("bikes/tests/prices.toml", block_of("docs/testing.md", "", "toml"));
    let ran = Ran::from(desk.command("test").current_dir(desk.0.file("bikes")).output().unwrap());
    assert_eq!(ran.exits(1).stdout, block_of("docs/testing.md", "", "text"));
}

#[test]
fn each_wrong_expectation_is_told() {
    for (case, told) in [
        (r#"expect = "sku,price\nbell,5.37""#, "sku bell, price expected 5.37 got 5.36"),
        (r#"expect = "sku,price\nbell,""#, "expected (empty) got 5.36"),
        (r#"expect = "sku,alerts\nframe,""#, "expected (empty) got thin markup"),
        (r#"expect = "sku,error\nbell,no row""#, "sku bell error expected no row got (empty)"),
        (r#"expect = "sku,price\nhorn,1""#, "sku horn is not among the items"),
        (r#"expect = "sku,prize\nbell,1""#, "price"),
        (r#"expect = "price\n5.36""#, "it needs the column sku"),
        (r#"expect = "sku,price""#, "list at least one item"),
        (r#"expect = "sku,price\nbell,5,36""#, "more cells than there are names"),
        (r#"expect = "sku,price\n\"bell,5.36""#, "a quote is not closed"),
        (r#"examples = "sku,markup,price\nbell,1,5.36""#, "expected 5.36 got 6.70"),
        ("date = 2024-01-01\nwrites = {}", "sku bell fails: cost: Cost has no row"),
        ("tables.Costs = 'sku'\nwrites = {}", "declares no table Costs"),
        (r#"expect = "sku,error,error\nbell,x,""#, "two columns named error"),
        ("header.total = 1", "header total expected 1 got (empty)"),
        ("refused = 'anything'", "it ran and was to be refused"),
        ("inputs.discuont = 1\nwrites = {}", "discount"),
        ("overrides = \"sku,price\\nbell,5\"\nexpect = \"sku,price\\nbell,5.36\"", "expected 5.36 got 5"),
        ("overrides = \"sku,price\\nhorn,5\"\nwrites = {}", "horn"),
    ] {
        assert_has(&words(&tested("bikes", case).exits(1).stdout), &[&words(told), "0 passed 1 failed"]);
    }
}

#[test]
fn wrong_writes_and_messages_are_told() {
    let case = |expected: &str| {
        let tables = "tables.Item = \"id,script\\na,add x 1; event rose\"\ntables.Stock = 'sku,count'";
        words(&tested(&built(SCRIPTED), &format!("{tables}\n{expected}")).exits(1).stdout)
    };
    assert_has(
        &case(r#"writes.Stock = "sku,count\nx,2""#),
        &["write 1 to Stock expected sku = x count = 2 got action = add sku = x count = 1"],
    );
    assert_has(&case("writes = {}"), &["write 1 to Stock expected (empty)"]);
    assert_has(&case(r#"writes.Stock = "sku\nx\ny""#), &["write 2 to Stock expected sku = y got (empty)"]);
    assert_has(&case("messages = []"), &["message 1 expected (empty)"]);
    assert_has(&case("messages = [{ event = { name = 'fell' } }]"), &["fell", "rose"]);
}

#[test]
fn a_file_that_could_test_nothing_is_refused() {
    tested("bikes", "").refuses(&["prices.toml:2", "at least one of `expect`"]);
    tested("bikes", "refused = 'x'\nwrites = {}").refuses(&["nothing else can be expected"]);
    tested("bikes", "expected = 'sku'").refuses(&["prices.toml", "line 4", "unknown field `expected`"]);
    tested("bikes", "writes = {}\ninputs.discount = 0.10000000000000000001").refuses(&["prices.toml:5", "put quotes"]);
    Desk::with_new_logic().call("test bikes --only nothing").refuses(&["no case"]);
    Desk::with_new_logic().call("test bikes --cases bikes/data").refuses(&["there is no case in bikes/data"]);
}
