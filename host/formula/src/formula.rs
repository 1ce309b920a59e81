//! One formula, with the names that it is given.

use std::sync::Arc;

use pricewright_values::Layout;
use serde_json::{Map, Value as Json};

use crate::program::{Definition, Program, Role, Scope};
use crate::source::{Source, Span};
use crate::syntax::Name;
use crate::{Errors, Host, Machine, Result, Value, parser};

pub struct Formula(Program);

/// Attributes: some with a value, and some with a formula of their own.
#[derive(Default)]
pub struct Given {
    pub values: Vec<(String, Value)>,
    pub formulas: Vec<(String, String)>,
}

impl Given {
    /// A text that starts with `=` is a formula.
    pub fn from_json(object: &Map<String, Json>) -> Result<Self> {
        let mut given = Self::default();
        for (name, json) in object {
            match json.as_str().filter(|text| text.starts_with('=')) {
                Some(formula) => given.formulas.push((name.clone(), formula.to_owned())),
                None => given.values.push((name.clone(), Value::from_json(json)?)),
            }
        }
        Ok(given)
    }
}

impl Formula {
    /// Checks the formula and all those of `given`, whether it needs them or not.
    pub fn define(text: &str, given: &Given) -> Result<Self, Errors> {
        Self::compile(text, Scope::of_names(given.values.iter().map(|(name, _)| name)), &given.formulas)
    }

    pub(crate) fn over_tables(
        text: &str,
        names: &[Arc<str>],
        tables: Arc<[(String, Layout)]>,
        is_operation: bool,
    ) -> Result<Self, Errors> {
        Self::compile(text, Scope { tables, is_operation, ..Scope::of_names(names.iter()) }, &[])
    }

    fn compile(text: &str, scope: Scope, others: &[(String, String)]) -> Result<Self, Errors> {
        let (mut source, mut definitions, mut errors) = (Source::default(), Vec::new(), Vec::new());
        let named = others.iter().map(|(name, text)| (name.as_str(), text.as_str(), Role::Named));
        for (name, text, role) in [("the formula", text, Role::Unnamed)].into_iter().chain(named) {
            let part = source.add(name, text);
            let name = Name { text: name.to_owned(), span: Span { end: part.start, ..part } };
            match parser::parse(&source.text, part) {
                Ok(body) => definitions.push(Definition { name, role, declared: None, body }),
                Err(error) => errors.push(error),
            }
        }
        if errors.is_empty() {
            Program::compile(source, scope, &definitions).map(Self)
        } else {
            Err(Errors::within(errors, &source))
        }
    }

    /// `given` has the names that it was defined with.
    pub fn evaluate(&self, given: &Given, host: &mut dyn Host) -> Result<Value> {
        self.evaluate_on(&mut Machine::default(), given.values.iter().map(|(_, value)| value.clone()), host)
    }

    pub(crate) fn evaluate_on(
        &self,
        machine: &mut Machine,
        values: impl IntoIterator<Item = Value>,
        host: &mut dyn Host,
    ) -> Result<Value> {
        let program = &self.0;
        machine.slots = values.into_iter().map(Ok).collect();
        machine.slots.resize(program.slot_of(program.bodies.len()), Ok(Value::Null));
        // The formula is the first definition, so just what it needs comes before it.
        for &definition in program.order.iter().take_while(|&&definition| definition != 0) {
            match machine.calculate(program, definition, host) {
                Err(error) if !error.kind().can_be_caught() => return Err(error.within(&program.source)),
                outcome => machine.slots[program.slot_of(definition)] = outcome,
            }
        }
        machine.calculate(program, 0, host).map_err(|error| error.within(&program.source))
    }
}
