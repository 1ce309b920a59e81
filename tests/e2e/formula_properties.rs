//! No text makes the parser or the evaluator panic, hang or overflow its stack, and arithmetic agrees with integers.

use std::sync::LazyLock;

use pricewright_formula::{Alone, Formula, FormulaLogic, Given, function_names};
use pricewright_values::{Date, Decimal};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::*;

const VALUES: &str = r#"0 1 -1 2 0.5 28 -29 1e28 1e-28 79228162514264337593543950335 9223372036854775807 NaN Infinity null true false
    "" "né" "1.5" ">" "floor" "kg" "week" "ConfigItem.children().a" ASC [] {} xs rows a t ConfigItem targetDate() x"#;
const OPERATORS: &str = "+ - * / % ^ == != < >= and or in";
const OTHER_WORDS: &str = "( ) [ ] { } , . : ? = ! ' \" $( \n \n _ # \\ “ % if otherwise select from where foreach getAll distinct not \
    Math se asNumber items table input set global logic key text number list hidden valid_from T f note";

fn words(all: &'static str) -> impl Strategy<Value = String> + Clone {
    select(
        all.split(' ')
            .map(|word| if word == "\n" { word } else { word.trim() })
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>(),
    )
    .prop_map(String::from)
}

fn function() -> impl Strategy<Value = String> + Clone {
    select(function_names().collect::<Vec<_>>()).prop_map(String::from)
}

fn outcome(text: &str) -> Result<String, String> {
    static GIVEN: LazyLock<Given> = LazyLock::new(|| {
        let json = r#"{"a": 2.5, "t": "a", "x": -3, "xs": [3, 1, null], "rows": [{"from": 0, "value": 1}], "ConfigItem": {"children": [{"a": 1}]}}"#;
        Given::from_json(&serde_json::from_str(json).unwrap()).unwrap()
    });
    let formula = Formula::define(text, &GIVEN).map_err(|errors| errors.to_string())?;
    let value = formula.evaluate(&GIVEN, &mut Alone::new(Date::constant(2026, 1, 1), 10_000_000, 16 << 20));
    value.map(|value| value.to_string()).map_err(|error| error.to_string())
}

/// Mostly well formed, and behind `safeEval`, so that wrong types reach the evaluator.
fn formula() -> impl Strategy<Value = String> {
    words(VALUES).prop_recursive(4, 24, 3, |inner| {
        let several = prop::collection::vec(inner.clone(), 1..4).prop_map(|parts| parts.join(", "));
        let two = (inner.clone(), inner.clone());
        prop_oneof![
            8 => (function(), several.clone()).prop_map(|(name, arguments)| format!("Math.{name}({arguments})")),
            3 => (two.clone(), words(OPERATORS)).prop_map(|((left, right), sign)| format!("({left} {sign} {right})")),
            1 => several.prop_map(|entries| format!("[{entries}]")),
            1 => two.clone().prop_map(|(key, value)| format!("{{({key}): {value}}}[{key}].a")),
            1 => two.clone().prop_map(|(value, list)| format!("(select {value} from {list} x)")),
            1 => two.prop_map(|(value, other)| format!("safeEval({value}, {other})")),
        ]
    })
}

/// A formula, and its value as a count of units and their places.
fn sum_of_products() -> impl Strategy<Value = (String, i128, u32)> {
    let factor = (-9999..9999i64, 0..3u32);
    prop::collection::vec((any::<bool>(), prop::collection::vec(factor, 1..4)), 1..6).prop_map(|terms| {
        let (mut text, mut total) = ("0".to_owned(), 0);
        for (is_added, factors) in terms {
            let spelled: Vec<String> =
                factors.iter().map(|&(units, places)| Decimal::new(units, places).to_string()).collect();
            text += &format!(" {} {}", if is_added { '+' } else { '-' }, spelled.join(" * "));
            let (units, places) =
                factors.iter().fold((1, 0), |(all, sum), &(units, places)| (all * i128::from(units), sum + places));
            total += units * 10i128.pow(6 - places) * if is_added { 1 } else { -1 };
        }
        (text, total, 6)
    })
}

proptest! {
    #![proptest_config(seeded(7, 5000))]

    #[test]
    fn any_text_is_defined_or_refused_with_a_place(parts in prop::collection::vec(
        prop_oneof![words(VALUES), words(OPERATORS), words(OTHER_WORDS), words(OTHER_WORDS), function(), any::<char>().prop_map(String::from)],
        0..12,
    ), joint in select(vec!["", " "])) {
        let text = parts.join(joint);
        let refusals = [outcome(&text).err(), FormulaLogic::define("f", &text).err().map(|errors| errors.to_string())];
        for refusal in refusals.into_iter().flatten() {
            prop_assert!(refusal.contains('^'), "{refusal}");
        }
    }

    #[test]
    fn a_guard_catches_every_error_of_evaluation(formula in formula()) {
        match outcome(&format!("safeEval({formula}, 0)")) {
            Ok(value) => prop_assert_eq!(&value, &outcome(&formula).unwrap_or_else(|_| value.clone())),
            Err(error) => prop_assert!(["signature", "limit", "syntax: to go on with a total"].iter().any(|kind| error.starts_with(kind)), "{error}"),
        }
    }

    #[test]
    fn sums_of_products_are_exact((text, units, places) in sum_of_products()) {
        prop_assert_eq!(number(&outcome(&text).unwrap()), Decimal::from_i128_with_scale(units, places));
        let cents = (units.abs() + 5000) / 10_000 * units.signum();
        prop_assert_eq!(outcome(&format!("round({text})")).unwrap(), Decimal::from_i128_with_scale(cents, 2).to_string());
    }
}

#[test]
fn every_function_takes_every_pair_of_values() {
    let (values, mut results) = (VALUES.split_whitespace().collect::<Vec<_>>(), 0);
    for name in function_names() {
        let pairs = values.iter().flat_map(|left| values.iter().map(move |right| format!("{left}, {right}")));
        for arguments in values.iter().map(|value| value.to_string()).chain(pairs) {
            results +=
                usize::from(outcome(&format!("safeEval([{name}({arguments})], 0)")).is_ok_and(|value| value != "0"));
        }
    }
    assert!(results > 10_000, "only {results} calls gave a value");
}

/// A guest's thread has over three times this much left when it calls the host.
#[test]
fn the_deepest_formulas_fit_a_small_stack() {
    let shapes = [
        ("(", ")"),
        ("-", ""),
        ("not ", ""),
        ("[", "]"),
        ("{a: ", "}"),
        ("abs(", ")"),
        ("2 ^ ", ""),
        ("true ? 1 : ", ""),
        ("", ".a"),
        ("(", ".a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a)"),
        ("(false or true and 1 < 1 + 1 * ", " ? 1 : 1)"),
        ("select ", " from xs x"),
        ("safeEval(", ", 0)"),
        ("foreach (x : [1]) getSum(", ")"),
        ("se('').asNumber(", ")"),
    ];
    let work = move || {
        for (before, after) in shapes {
            let nested = |depth: usize, core: &str| format!("{}{core}{}", before.repeat(depth), after.repeat(depth));
            let is_too_deep = |text: &str| outcome(text).is_err_and(|error| error.starts_with("limit: a formula"));
            let deepest = (1..200).take_while(|&depth| !is_too_deep(&nested(depth, "null"))).last().unwrap();
            assert!((5..100).contains(&deepest) && is_too_deep(&nested(100_000, "null")), "{before}: {deepest}");
            for core in [
                format!("evaluate({:?})", nested(deepest, "null")),
                format!("se({:?}).asNumber(0)", nested(deepest, "ConfigItem")),
            ] {
                (deepest - 3..=deepest).for_each(|depth| drop(outcome(&nested(depth, &core))));
            }
        }
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(work).unwrap().join().unwrap();
}
