//! Every way to read a table, the inputs and the alerts, through a real logic.

use crate::support::*;

const LOGIC: &str = "tests/guests/reads";

/// `items` are lines of code, amount and day.
pub fn data(items: &[&str]) -> Folder {
    let lines: String = items.iter().enumerate().map(|(id, item)| format!("i{id},{item}\n")).collect();
    Folder::new()
        .with("Item.csv", format!("id,product_code,amount,day\n{lines}"))
        .with("Plain.csv", "code,price,successor\nA,1.10,B\nB,0,A\nTwice,4,\n,9,\nTwice,3,\nEmpty,,\n007,7,\n")
        .with(
            "Six.csv",
            "code,count,size,day,active,region,moment\n\
             A,7,2.5,2026-03-01,true,north,2026-01-01 01:00\nB,7,2.5,2026-03-01,true,north,2026-01-01 02:00\n\
             A,8,2.5,2026-03-01,true,north,2026-01-01 03:00\nA,7,2.6,2026-03-01,true,north,2026-01-01 04:00\n\
             A,7,2.5,2026-03-02,true,north,2026-01-01 05:00\nA,7,2.5,2026-03-01,false,north,2026-01-01 06:00\n\
             A,7,2.5,2026-03-01,true,south,2026-01-01 07:00:00.25\n",
        )
        .with(
            "Dated.csv",
            "code,from,to,price\nA,2026-02-01 16:30,,12\nA,2025-01-01,2025-12-31 08:00,10\nA,2026-01-01,2026-01-15,11\n\
             B,,2026-01-10,20\nB,2026-01-10,,21\n",
        )
        .with("Band.csv", "lower,upper,price\n10,100,2\n0,10,1\n200,,3\n")
        .with("Scale.csv", "code,from,lower,price\nA,2025-01-01,1,9\nA,2025-01-01,10,8\nA,2025-01-01,50,7\nA,2026-01-01,1,9.5\nA,2026-01-01,20,8.5\n")
}

/// Each item's answer or error. They are the same whether the item is fetched for in a batch or alone.
fn answers(read: &str, items: &[&str]) -> Vec<String> {
    let data = data(items);
    let flags = format!("--date 2026-01-01 --set read={read}");
    let ran = run(LOGIC, data.path(), &flags);
    assert_eq!(ran.stdout, run(LOGIC, data.path(), &format!("{flags} --batch-size 1")).stdout);
    assert_eq!(ran.rows().len(), items.len(), "{}", ran.stderr);
    let answer =
        |row: &Row| format!("{}{}", row["answer"], row["error"]).replace(&data.file(""), "").replace("answer: ", "");
    ran.rows().iter().map(answer).collect()
}

#[test]
fn one_row_is_required() {
    assert_eq!(
        answers("require", &["A,,", "B,,", "Z,,", "Twice,,", "Empty,,", ",,", "007,,", "7,,", "a,,"]),
        [
            "1.10",
            "0",
            "Plain has no row for code = \"Z\"",
            "Plain has 2 rows for code = \"Twice\" where one is expected: Plain.csv, rows 4 and 6",
            "Plain.csv, row 7, column price: the cell is empty; fill it in, or make the column optional in the logic",
            "9",
            "7",
            "Plain has no row for code = \"7\"",
            "Plain has no row for code = \"a\"",
        ]
    );
}

#[test]
fn a_missing_row_is_none_and_two_rows_are_still_an_error() {
    let answers = answers("lookup", &["Z,,", "B,,", "Twice,,"]);
    assert_eq!(answers[..2], ["None", "Some(0)"]);
    assert_has(&answers[2], &["rows 4 and 6"]);
}

#[test]
fn all_rows_of_a_key_come_in_the_order_of_the_table() {
    assert_eq!(answers("rows", &["A,,", "Twice,,", "Z,,"]), ["[1.10]", "[4, 3]", "[]"]);
    assert_eq!(answers("history", &["B,,", "A,,"]), ["[20, 21]", "[12, 10, 11]"]);
}

#[test]
fn a_key_can_be_computed_or_only_look_like_the_items_own() {
    assert_eq!(answers("successor", &["A,,", "B,,", "A,,"]), ["0", "1.10", "0"]);
    assert_eq!(answers("alternate", &["A,0,", "B,0,", "B,1,", "007,0,", "007,1,"]), ["1.10", "1.10", "0", "1.10", "7"]);
}

#[test]
fn each_of_six_keys_counts() {
    let items = ["A,2.500,2026-03-01", "B,2.5,2026-03-01", "A,2.6,2026-03-01", "A,2.5,2026-03-02"];
    assert_eq!(
        answers("six", &items),
        ["2026-01-01T01:00:00", "2026-01-01T02:00:00", "2026-01-01T04:00:00", "2026-01-01T05:00:00"]
    );
    assert_eq!(answers("six --set region=south", &items[..1]), ["2026-01-01T07:00:00.25"]);
}

#[test]
fn validity_is_by_day_with_both_ends() {
    assert_eq!(answers("target-date", &["A,,2020-01-01", "B,,"]), ["11", "20"]);
    assert_eq!(
        answers(
            "own-date",
            &[
                "A,,2025-12-31 23:00",
                "A,,2026-01-15",
                "A,,2026-01-16",
                "A,,2026-02-01",
                "B,,1900-01-01",
                "B,,2026-01-10"
            ]
        ),
        [
            "10",
            "11",
            "Dated has no row for code = \"A\" valid on 2026-01-16",
            "12",
            "20",
            "Dated has 2 rows for code = \"B\" valid on 2026-01-10 where one is expected: Dated.csv, rows 5 and 6",
        ]
    );
}

#[test]
fn a_range_holds_its_lower_bound_and_not_its_upper() {
    let none = |amount: &str| format!("Band has no row whose range holds {amount}");
    assert_eq!(
        answers("band", &[",0,", ",9.9999,", ",10.0,", ",100,", ",1000000,", ",-0.01,"]),
        ["1", "1", "2", &none("100"), "3", &none("-0.01")]
    );
}

#[test]
fn a_new_scale_replaces_all_steps_of_the_old() {
    assert_eq!(
        answers("scale", &["A,60,2025-06-01", "A,60,2026-06-01", "A,10,2025-06-01", "A,10,2026-06-01"]),
        ["7", "8.5", "8", "9.5"]
    );
}

#[test]
fn a_table_that_the_logic_does_not_declare_says_how_to_declare_it() {
    assert_has(&answers("unlisted", &["A,,"])[0], &["add `tables(Unlisted)`"]);
}

#[test]
fn inputs_have_defaults_types_and_options() {
    assert_eq!(answers("inputs", &["A,,"]), ["i0 1.5 north None"]);
    assert_eq!(
        answers("inputs --set factor=2.00 --set until=2026-05-31", &["A,,"]),
        ["i0 2.00 north Some(2026-05-31)"]
    );
    let data = data(&["A,,"]);
    run(LOGIC, data.path(), "").refuses(&["the input `read` has no default", "--set read="]);
    run(LOGIC, data.path(), "--set read=inputs --set factor=1,5").refuses(&["`factor`", "\"1,5\" is not a number"]);
    run(LOGIC, data.path(), "--set read=inputs --set region=nort").refuses(&["Did you mean \"north\"?"]);
}

#[test]
fn a_hidden_element_has_no_column_but_its_alerts_show() {
    let ran = run(LOGIC, data(&["A,,"]).path(), "--set read=alerts").exits(0);
    assert!(ran.stdout.starts_with("id,factor,answer,alerts,error\n"));
    assert_eq!(ran.column("alerts"), ["note: n; warning: w; y; red: r; critical: c"]);
    ran.says(&["1 critical alert, 1 red alert, 1 yellow alert, 1 warning, 1 note, 0 failures"]);
}

#[test]
fn a_table_without_items_gives_a_header() {
    assert_eq!(
        run(LOGIC, data(&[]).path(), "--set read=inputs").exits(0).says(&["0 items"]).stdout,
        "id,factor,answer,alerts,error\n"
    );
}

#[test]
fn one_read_gives_a_limited_number_of_rows() {
    assert_eq!(answers("rows --limit lookup-rows=2", &["A,,", "Twice,,"]), ["[1.10]", "[4, 3]"]);
    assert_has(
        &answers("rows --limit lookup-rows=1", &["A,,", "Twice,,"])[1],
        &["has 2 rows", "--limit lookup-rows=2"],
    );
}
