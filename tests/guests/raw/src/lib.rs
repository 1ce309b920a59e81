//! Written against the WIT alone. It prices every item at 1 and 2, but first makes the calls of the input
//! `script` at the item `B`, whether or not the contract allows them.
//!
//! Calls are separated by `;` and their arguments by blanks. Items count from `B`.

wit_bindgen::generate!({ path: "../../../wit", world: "logic" });

use pricewright::logic::flow::{self, AbortReason, Step};
use pricewright::logic::tables::{self, Expect};
use pricewright::logic::types::{Cells, Column, Date, DateTime, Decimal, Value};
use pricewright::logic::{alerts, batch, caches, effects, functions, listing, log, outside, queries};

const MANIFEST: &str = r#"{
    "format": 1, "name": "raw",
    "items": {"table": "Item", "columns": [{"name": "id", "kind": "text"}], "key": [{"name": "id", "kind": "text"}]},
    "tables": [{"table": "Item", "columns": [{"name": "id", "kind": "text"}], "key": [{"name": "id", "kind": "text"}]}],
    "writes": [{"table": "Item", "columns": [{"name": "id", "kind": "text"}]}],
    "inputs": [{"name": "script", "kind": "text", "optional": true}],
    "elements": [{"name": "first", "kind": "decimal", "overridable": true}, {"name": "second", "kind": "decimal"}]
}"#;

pub struct Raw;

impl exports::pricewright::logic::program::Guest for Raw {
    fn manifest() -> String {
        MANIFEST.to_owned()
    }

    fn calculate(count: u32) {
        let (items, inputs) = (batch::items(), batch::inputs());
        let mut step = flow::proceed();
        for item in 0..count {
            if step == Step::Stop {
                return;
            }
            if text(&items[0], item as usize) == "B" && !text(&inputs[0], 0).split(';').all(|call| perform(call, item))
            {
                return;
            }
            for element in 0..2 {
                step = flow::end_element(item, element, &decimal(u64::from(element) + 1, 0, 0));
            }
        }
    }
}

#[cfg(target_family = "wasm")]
export!(Raw);

fn text(column: &Column, row: usize) -> &str {
    let Cells::Texts(texts) = &column.cells else { return "" };
    let start = row.checked_sub(1).map_or(0, |before| texts.ends[before]);
    std::str::from_utf8(&texts.joined[start as usize..texts.ends[row] as usize]).unwrap_or_default()
}

fn decimal(low: u64, high: i64, scale: u8) -> Value {
    Value::Decimal(Decimal { low, high, scale })
}

fn number(word: &str) -> i64 {
    word.parse().unwrap_or(0)
}

/// As in `decimal:150:0:2` or `date:2026:1:31`.
fn value(word: &str) -> Value {
    let parts: Vec<&str> = word.split(':').collect();
    let part = |at: usize| number(parts.get(at).unwrap_or(&""));
    let date = Date { year: part(1) as u16, month: part(2) as u8, day: part(3) as u8 };
    match parts[0] {
        "decimal" => decimal(part(1) as u64, part(2), part(3) as u8),
        "integer" => Value::Integer(part(1)),
        "boolean" => Value::Boolean(part(1) != 0),
        "text" => Value::Text("B".repeat(part(1) as usize)),
        "date" => Value::Date(date),
        "date-time" => Value::DateTime(DateTime { date, micros: part(4) as u64 }),
        "document" => Value::Document("{}".to_owned()),
        _ => Value::Missing,
    }
}

fn values(words: &[&str]) -> Vec<Value> {
    words.iter().map(|word| value(word)).collect()
}

/// False if `calculate` is to return at once.
fn perform(call: &str, item: u32) -> bool {
    let item_at = |word: &str| item.wrapping_add(number(word) as u32);
    match call.split_whitespace().collect::<Vec<_>>()[..] {
        ["end", at, element, outcome] => _ = flow::end_element(item_at(at), number(element) as u32, &value(outcome)),
        ["end-decimal", at, element, outcome] => {
            if let Value::Decimal(outcome) = value(outcome) {
                flow::end_with_decimal(item_at(at), number(element) as u32, outcome.low as i64, outcome.scale);
            }
        }
        ["fail", at, element] => _ = flow::fail_element(item_at(at), number(element) as u32, ""),
        ["proceed"] => _ = flow::proceed(),
        ["abort"] => flow::abort(AbortReason::Error, "gave up"),
        ["override"] => _ = flow::override_value(),
        ["show"] => flow::show_state("{}"),
        ["begin"] => flow::begin_batch_work(),
        ["finish"] => flow::end_batch_work(),
        ["lookup", table, ref probe @ ..] => _ = tables::lookup(number(table) as u32, &values(probe), Expect::One),
        ["write", table, ref row @ ..] => {
            _ = effects::write(number(table) as u32, effects::WriteKind::Add, &values(row))
        }
        ["roll-up", table, component] => {
            let columns = tables::BillColumns { component: number(component) as u32, quantity: 0, batch: None };
            _ = tables::roll_up(number(table) as u32, &[value("text:1")], columns);
        }
        ["apply", name, ref arguments @ ..] => _ = functions::apply(name, &values(arguments)),
        ["mark", ref key @ ..] => _ = listing::mark(&values(key), true),
        ["open"] => _ = queries::open(r#"{"from": "Item"}"#),
        ["next", handle] => _ = queries::next(number(handle) as u32),
        ["close", handle] => queries::close(number(handle) as u32),
        ["garbage"] => _ = (queries::find("[", None), effects::send("{}"), outside::call("7")),
        ["carry"] => caches::carry("1"),
        ["override-of", element] => _ = listing::override_of(number(element) as u32),
        ["input-rows", input] => _ = batch::input_rows(number(input) as u32),
        ["alert"] => alerts::raise(alerts::Level::Red, ""),
        ["log", size] => log::write(log::Level::Info, &"x".repeat(number(size) as usize)),
        ["items"] => _ = batch::items(),
        ["trap"] => std::process::abort(),
        ["forever", ref inner @ ..] => loop {
            inner.join(" ").split(',').for_each(|call| _ = perform(call, item));
        },
        ["return"] => return false,
        _ => {}
    }
    true
}
