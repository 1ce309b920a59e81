//! A logic that is one file of named formulas. Each is an element, which the engine has calculated in its turn.

mod declarations;
mod modifiers;
mod statements;

use pricewright_values::{Cell, Kind, Table};
use serde_json::{Value as Json, json};

use self::statements::File;
use crate::number::Number;
use crate::program::{GLOBAL, Program, Role, Scope};
use crate::source::Source;
use crate::syntax::Name;
use crate::types::{MAP, NUMBER};
use crate::{Error, ErrorKind, Errors, Host, Machine, Result, Value};

pub const MOST_FILE_BYTES: usize = 1 << 20;

pub struct FormulaLogic {
    /// As a component would give it.
    pub manifest: Json,
    program: Program,
    elements: Vec<Element>,
    inputs: Vec<declarations::Answer>,
}

struct Element {
    definition: usize,
    name: String,
    /// None if its value stays in the machine.
    kind: Option<Kind>,
    is_optional: bool,
    /// Nothing said what it gives.
    is_presumed: bool,
    /// The field of `global` that it sets.
    field: Option<Value>,
}

impl FormulaLogic {
    /// `file_name` is for messages, and its stem is the logic's name unless the text has one.
    pub fn define(file_name: &str, text: &str) -> Result<Self, Errors> {
        if text.len() > MOST_FILE_BYTES {
            return Err(ErrorKind::Limit.error("a file of formulas has at most 1 MiB; keep data in tables").into());
        }
        let mut source = Source::default();
        let whole = source.add(file_name, text);
        let mut file = File::parse(&source, whole).map_err(|errors| Errors::within(errors, &source))?;
        let sets_global = file.definitions.iter().any(|definition| definition.role == Role::Assignment);
        let has_global = !file.is_operation && (sets_global || !file.carried_in.is_empty());
        let global = has_global.then(|| (Name { text: GLOBAL.to_owned(), span: whole }, MAP));
        let inputs = file.inputs.iter().map(|input| (input.name.clone(), input.gives));
        let scope = Scope {
            has_global,
            is_operation: file.is_operation,
            carried_in: std::mem::take(&mut file.carried_in),
            item_columns: file.item_columns.len(),
            given: std::mem::take(&mut file.item_columns).into_iter().chain(inputs).chain(global).collect(),
            tables: std::mem::take(&mut file.tables).into(),
        };
        let program = Program::compile(source, scope, &file.definitions)?;
        let (elements, declared): (Vec<_>, Vec<_>) =
            elements_of(&file, &program).map_err(|errors| Errors::within(errors, &program.source))?.into_iter().unzip();
        let stem = std::path::Path::new(file_name).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let manifest = json!({
            "format": 1,
            "name": file.name.unwrap_or(stem),
            "description": file.description,
            "items": file.items.map_or_else(|| json!({ "table": "@once", "columns": [] }), |items| json!(items)),
            "tables": program.scope.tables.iter().map(|(_, layout)| layout).collect::<Vec<_>>(),
            "inputs": file.inputs.iter().map(|input| &input.declared).collect::<Vec<_>>(),
            "elements": declared,
            "carried": has_global.then_some(if sets_global { "changes" } else { "reads" }),
        });
        Ok(Self { manifest, program, elements, inputs: file.inputs.iter().map(|input| input.answer).collect() })
    }

    /// A machine with the run's inputs: for each, its cell, or its rows if its answer is a table.
    pub fn machine<'a>(&self, answers: impl Iterator<Item = (Cell<'a>, Option<&'a Table>)>) -> Machine {
        let mut machine = Machine::default();
        machine.slots.resize(self.program.scope.item_columns, Ok(Value::Null));
        machine.slots.extend(
            answers
                .zip(&self.inputs)
                .map(|((cell, rows), answer)| rows.map_or(Ok(cell.into()), |rows| answer.read(rows))),
        );
        machine.slots.resize(self.program.slot_of(self.program.bodies.len()), Ok(Value::Null));
        machine
    }

    #[inline]
    pub fn start_item<'a>(&self, machine: &mut Machine, cells: impl Iterator<Item = Cell<'a>>) {
        machine.slots.iter_mut().zip(cells).for_each(|(slot, cell)| *slot = Ok(cell.into()));
    }

    /// For an item that has answers of its own. Those that are tables stay.
    pub fn take_answers<'a>(&self, machine: &mut Machine, answers: impl Iterator<Item = Option<Cell<'a>>>) {
        for (slot, cell) in machine.slots[self.program.scope.item_columns..].iter_mut().zip(answers) {
            cell.into_iter().for_each(|cell| *slot = Ok(cell.into()));
        }
    }

    /// For a logic that carries state, after [`Self::start_item`].
    pub fn take_state(&self, machine: &mut Machine, json: Option<&str>) {
        if self.program.scope.has_global {
            machine.slots[self.program.slot_of(0) - 1] = Value::parse_json(json.unwrap_or("{}"));
        }
    }

    /// The carried state with the item's changes, once its last element is calculated.
    pub fn state(&self, machine: &Machine) -> Result<String> {
        let mut state = machine.slots[self.program.slot_of(0) - 1].clone()?.to_json()?;
        for (element, field) in self.elements.iter().filter_map(|element| Some((element, element.field.as_ref()?))) {
            if let (Ok(value), Json::Object(fields)) =
                (&machine.slots[self.program.slot_of(element.definition)], &mut state)
            {
                fields.insert(field.spelled(), value.to_json()?);
            }
        }
        Ok(state.to_string())
    }

    /// Later elements see its value, and [`Self::result`] gives it.
    #[inline]
    pub fn calculate(&self, machine: &mut Machine, element: usize, host: &mut dyn Host) {
        let definition = self.elements[element].definition;
        machine.slots[self.program.slot_of(definition)] = machine.calculate(&self.program, definition, host);
    }

    /// In the kind that the manifest declares.
    #[inline]
    pub fn result<'m>(&self, machine: &'m Machine, element: usize) -> Result<Cell<'m>> {
        let element = &self.elements[element];
        match &machine.slots[self.program.slot_of(element.definition)] {
            Ok(value) => element.result(value),
            Err(error) if error.kind() == ErrorKind::Unchanged => Ok(Cell::Missing),
            Err(error) => Err(error.clone().within(&self.program.source)),
        }
    }

    /// Later elements see this in its place, or with None that it was skipped.
    pub fn replace(&self, machine: &mut Machine, element: usize, value: Option<Cell<'_>>) {
        let Element { definition, name, .. } = &self.elements[element];
        let skipped = || ErrorKind::Failed.error(format_args!("it needs the element `{name}`, which was skipped"));
        machine.slots[self.program.slot_of(*definition)] = value.map(Value::from).ok_or_else(skipped);
    }

    /// The values of the elements before this one, as a JSON object. NaN and the infinities are text.
    pub fn show(&self, machine: &Machine, element: usize) -> String {
        let shown = |element: &Element| {
            let value = machine.slots[self.program.slot_of(element.definition)].as_ref().ok()?;
            Some((element.name.clone(), value.to_json().unwrap_or_else(|_| value.to_string().into())))
        };
        self.elements[..element].iter().filter_map(shown).collect::<Json>().to_string()
    }
}

impl Element {
    #[inline]
    fn result<'v>(&self, value: &'v Value) -> Result<Cell<'v>> {
        match (value, self.kind) {
            (Value::Number(Number::NaN | Number::Infinity | Number::MinusInfinity), _) => {
                Err(ErrorKind::Cast.error(format_args!("its result is {value}, which is no amount")))
            }
            (Value::Null, _) if !self.is_optional => {
                Err(self.misfit("its result is null; give it a fallback with safeGet, or declare it as", "optional"))
            }
            (_, None) => Ok(Cell::Missing),
            (_, Some(kind)) => value.cell_of(kind).map_err(|error| match self.is_presumed {
                true => self.misfit(
                    &format!("its result is {}, and no number; declare its type, as in", value.described()),
                    modifiers::type_of(value),
                ),
                false => error,
            }),
        }
    }

    #[cold]
    fn misfit(&self, complaint: &str, modifier: &str) -> Error {
        ErrorKind::Cast.error(format_args!("{complaint} `{}: {modifier} = ...`", self.name))
    }
}

/// In the order of their calculation, each with its entry in the manifest.
fn elements_of(file: &File, program: &Program) -> Result<Vec<(Element, Json)>, Vec<Error>> {
    let (mut elements, mut errors) = (Vec::new(), Vec::new());
    for &at in &program.order {
        let (definition, gives) = (&file.definitions[at], program.types[at]);
        let Some(settings) = &file.elements[at] else { continue };
        let name = definition.name.text.clone();
        let needs_kind = !settings.is_hidden || settings.declared.contains_key("overridable");
        let is_presumed = settings.kind.is_none() && gives.is_open() && needs_kind;
        let kind = settings
            .kind
            .or(if is_presumed { NUMBER } else { gives }.kind())
            .filter(|_| definition.role == Role::Named);
        if kind.is_none() && needs_kind {
            let message = format!(
                "`{name}` gives {}, which a column cannot hold; write `{name}: hidden = ...`",
                gives.described()
            );
            errors.push(ErrorKind::Cast.error(message).at(definition.name.span));
        }
        let is_optional = settings.is_hidden || settings.declared.contains_key("optional");
        let mut declared = Json::Object(settings.declared.clone());
        (declared["name"], declared["kind"], declared["optional"]) = (json!(name), json!(kind), json!(is_optional));
        let field = name.split_once('.').filter(|_| definition.role == Role::Assignment).map(|(_, field)| field.into());
        elements.push((Element { definition: at, name, kind, is_optional, is_presumed, field }, declared));
    }
    if errors.is_empty() { Ok(elements) } else { Err(errors) }
}
