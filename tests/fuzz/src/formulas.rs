//! Takes any text as a formula, and as a file of formulas. `make fuzz` runs it.

#![no_main]

use std::sync::LazyLock;

use pricewright_formula::{Alone, Formula, FormulaLogic, Given};
use pricewright_values::{Cell, Date};

static GIVEN: LazyLock<Given> = LazyLock::new(|| {
    let json = r#"{"a": 2.5, "t": "né", "xs": [3, 1, null], "f": "=a * 2", "ConfigItem": {"type": "T", "children": [{"a": 1}]}}"#;
    Given::from_json(&serde_json::from_str(json).unwrap()).unwrap()
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let host = || Alone::new(Date::constant(2026, 1, 1), 5_000_000, 16 << 20);
    let said = match Formula::define(text, &GIVEN).map(|formula| formula.evaluate(&GIVEN, &mut host())) {
        Ok(Ok(value)) => value.to_string(),
        Ok(Err(error)) => error.to_string(),
        Err(errors) => errors.to_string(),
    };
    assert!(!said.is_empty());

    let Ok(logic) = FormulaLogic::define("fuzzed.formulas", text) else { return };
    let count = |list: &str| logic.manifest[list].as_array().map_or(0, Vec::len);
    let (mut machine, mut host) =
        (logic.machine(std::iter::repeat_n((Cell::Integer(3), None), count("inputs"))), host());
    logic.take_state(&mut machine, None);
    for element in 0..count("elements") {
        logic.calculate(&mut machine, element, &mut host);
        if let Err(error) = logic.result(&machine, element) {
            assert!(!error.to_string().is_empty());
            break;
        }
    }
});
