//! The steps that overrides and a debugger use.

use std::sync::{Arc, Mutex};

use pricewright_engine::{Directive, Event, Scene, Supervisor, Witness};
use pricewright_values::Value;

use crate::support::in_process::*;
use crate::support::*;

/// Gives each of its directives once, at an item and an element.
struct Script {
    directives: Mutex<Vec<(usize, usize, Directive)>>,
    shown: Mutex<Vec<(usize, usize, String)>>,
}

impl Supervisor for Script {
    fn before(&self, item: usize, element: usize) -> Directive {
        let mut directives = self.directives.lock().unwrap();
        let due = directives.iter().position(|directive| (directive.0, directive.1) == (item, element));
        due.map_or(Directive::Compute, |at| directives.remove(at).2)
    }
}

impl Witness for Script {
    fn looks_closely(&self) -> bool {
        true
    }

    fn sees(&self, scene: &Scene<'_>, event: Event<'_>) {
        if let Event::State(state) = event {
            self.shown.lock().unwrap().push((scene.item, scene.element, state.to_owned()));
        }
    }
}

#[test]
fn each_directive_steers_its_own_item_only() {
    let directives = vec![
        (0, 1, Directive::Override(Value::Decimal(number("9.90")))),
        (1, 1, Directive::SkipElement),
        (2, 0, Directive::SkipItem),
        (3, 2, Directive::SkipItem),
        (4, 1, Directive::Override(Value::Text("nine".into()))),
        (5, 2, Directive::Override(Value::Text("mine".into()))),
    ];
    let script = Arc::new(Script { directives: directives.into(), shown: Mutex::default() });
    let mut options = options(&[("read", "inputs")], &[]);
    options.supervisor = Some(script.clone());
    options.witness = Some(script.clone());
    let (items, _) = execute(&load("tests/guests/reads"), &tables(&crate::reads::data(&["A,,"; 7])), options).unwrap();

    let outcomes: Vec<_> = items.iter().map(|item| [&*item.values[1], &item.values[2], &item.error]).collect();
    let expected = [
        ["9.90", "i0 9.90 north None", ""],
        ["", "", "answer: it needs the element `factor`, which was skipped"],
        ["", "", ""],
        ["1.5", "", ""],
        ["", "", "factor: its override is text where the manifest says a number"],
        ["1.5", "", "answer: it has an override, but is not overridable"],
        ["1.5", "i6 1.5 north None", ""],
    ];
    assert_eq!(outcomes, expected);
    let hidden = r#"{"parts":"[\"i0\"]"}"#;
    assert_eq!(
        script.shown.lock().unwrap()[..4],
        [(0, 0, "{}"), (0, 1, hidden), (0, 2, hidden), (1, 0, "{}")].map(|(item, element, state)| (
            item,
            element,
            state.to_owned()
        ))
    );
}

#[test]
fn formulas_are_steered_like_a_component() {
    let directives = vec![
        (0, 1, Directive::Override(Value::Decimal(number("9.90")))),
        (1, 1, Directive::SkipElement),
        (2, 1, Directive::SkipItem),
    ];
    let script = Arc::new(Script { directives: directives.into(), shown: Mutex::default() });
    let text = "items Item(n: number)\nboth: hidden = [n, NaN]\nfactor: overridable = n\nanswer = factor * 2";
    let (logic, mut options) = (ENGINE.define("steered", text, &Default::default()).unwrap(), options(&[], &[]));
    options.supervisor = Some(script.clone());
    options.witness = Some(script.clone());
    let (items, _) =
        execute(&Arc::new(logic), &tables(&Folder::new().with("Item.csv", "n\n1\n2\n3\n4\n")), options).unwrap();

    let outcomes: Vec<_> = items.iter().map(|item| [&*item.values[2], &item.error]).collect();
    let skipped = "answer: it needs the element `factor`, which was skipped";
    assert_eq!(outcomes, [["19.80", ""], ["", skipped], ["", ""], ["8", ""]]);
    assert_eq!(script.shown.lock().unwrap()[2], (0, 2, r#"{"both":"[1,NaN]","factor":9.90}"#.to_owned()));
}
