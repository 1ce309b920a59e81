//! Evaluates nodes, and pays the host for every step and every byte that it makes.

mod access;
mod nested;
mod search;

use pricewright_values::{Cell, Kind};

use self::nested::Compilations;
use crate::compile::{Each, Node, Op, Read};
use crate::error::refuse;
use crate::library::Call;
use crate::number::Number;
use crate::operators::{NAN_IN_COMPARISON, Operator, has_nan};
use crate::program::Program;
use crate::source::Span;
use crate::value::{VALUE_BYTES, check_size};
use crate::{Error, ErrorKind, Expect, Host, Result, Value};

/// The host hears of this much at a time, which is also how late it can notice a deadline.
const STEPS_PER_PAYMENT: u64 = 1000;
const BYTES_PER_STEP: usize = 64;
const MOST_WARNINGS: usize = 100;

/// What lasts from one evaluation to the next, on one thread.
#[derive(Default)]
pub struct Machine {
    /// An error in a slot is raised by whatever reads it.
    pub(crate) slots: Vec<Result<Value>>,
    locals: Vec<Value>,
    compilations: Compilations,
    /// It serves a formula that another one evaluates.
    is_nested: bool,
}

pub(crate) struct Evaluation<'a> {
    machine: &'a mut Machine,
    pub host: &'a mut dyn Host,
    program: &'a Program,
    /// Where the current function's locals start.
    frame: usize,
    unpaid_steps: u64,
    unpaid_bytes: usize,
    /// Each place warns once, however often a loop comes by.
    warned: Vec<Span>,
}

impl Machine {
    #[inline]
    pub(crate) fn calculate(&mut self, program: &Program, definition: usize, host: &mut dyn Host) -> Result<Value> {
        self.locals.clear();
        let mut evaluation =
            Evaluation { machine: self, host, program, frame: 0, unpaid_steps: 0, unpaid_bytes: 0, warned: Vec::new() };
        let outcome = evaluation.value(&program.bodies[definition]);
        if outcome.as_ref().is_err_and(|error| matches!(error.kind(), ErrorKind::Halted | ErrorKind::Limit)) {
            return outcome;
        }
        evaluation.pay().and(outcome)
    }
}

impl Evaluation<'_> {
    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.unpaid_steps += steps as u64;
        if self.unpaid_steps < STEPS_PER_PAYMENT { Ok(()) } else { self.pay() }
    }

    /// For work that goes through all of a value.
    #[inline]
    pub fn walk(&mut self, value: &Value) -> Result<()> {
        self.spend(value.bytes() / BYTES_PER_STEP)
    }

    #[inline]
    pub fn allocate(&mut self, bytes: usize) -> Result<()> {
        self.unpaid_bytes += bytes;
        self.spend(bytes / BYTES_PER_STEP)
    }

    fn pay(&mut self) -> Result<()> {
        self.host.spend(std::mem::take(&mut self.unpaid_steps), std::mem::take(&mut self.unpaid_bytes))
    }

    pub fn list(&mut self, entries: Vec<Value>) -> Result<Value> {
        self.allocate(VALUE_BYTES * (2 + entries.len()))?;
        Value::list(entries)
    }

    /// For a value that shares nothing with others.
    pub fn made(&mut self, value: Value) -> Result<Value> {
        self.allocate(value.bytes()).map(|()| value)
    }

    #[cold]
    pub fn warn(&mut self, span: Span, message: impl FnOnce() -> String) -> Result<()> {
        if self.warned.contains(&span) {
            return Ok(());
        }
        if self.warned.len() == MOST_WARNINGS {
            refuse!(Limit, "the formula gives more than {MOST_WARNINGS} warnings");
        }
        self.warned.push(span);
        self.host.warn(ErrorKind::BadArgument.error(message()).at(span).within(&self.program.source))
    }

    /// Building an error takes as long as many steps.
    fn catch(&mut self, outcome: Result<Value>) -> Result<Result<Value>> {
        match outcome {
            Err(error) if !error.kind().can_be_caught() => Err(error),
            Err(error) => self.spend(50).map(|()| Err(error)),
            fine => Ok(fine),
        }
    }

    #[inline]
    fn value(&mut self, node: &Node) -> Result<Value> {
        self.unpaid_steps += 1;
        match &node.op {
            Op::Constant(value) => Ok(value.clone()),
            Op::Slot(slot) => self.machine.slots[*slot].clone().map_err(|error| error.at(node.span)),
            Op::Local(at) => Ok(self.machine.locals[self.frame + at].clone()),
            _ => self.composed(node).map_err(|error| error.at(node.span)),
        }
    }

    fn values(&mut self, nodes: &[Node]) -> Result<Vec<Value>> {
        let mut values = Vec::with_capacity(nodes.len());
        for node in nodes {
            values.push(self.value(node)?);
        }
        Ok(values)
    }

    fn condition(&mut self, node: &Node) -> Result<bool> {
        self.value(node)?.boolean().map_err(|error| error.at(node.span))
    }

    fn composed(&mut self, node: &Node) -> Result<Value> {
        self.spend(0)?;
        match &node.op {
            Op::Constant(_) | Op::Slot(_) | Op::Local(_) => self.value(node),
            Op::Doomed(error) => {
                self.warn(node.span, || format!("safeEval always falls back here: {}", error.message()))?;
                Err(error.clone())
            }
            Op::Item => {
                let columns = &self.program.scope.given[..self.program.scope.item_columns];
                let pair = |((name, _), slot): (&(crate::syntax::Name, _), &Result<Value>)| {
                    Ok((name.text.as_str().into(), slot.clone()?))
                };
                self.made(Value::map(columns.iter().zip(&self.machine.slots).map(pair).collect::<Result<Vec<_>>>()?)?)
            }
            Op::Scoped(name, fields) => self.scoped(name, fields),
            Op::Unchanged => refuse!(Unchanged, "it has no value"),
            Op::List(nodes) => self.values(nodes).and_then(|entries| self.list(entries)),
            Op::Map(pairs) => self.map(pairs),
            Op::Negate(operand) => Ok(Value::Number(self.value(operand)?.number()?.negated())),
            Op::Chain(first, rest) => self.chain(first, rest),
            Op::Cases(cases, otherwise) => {
                for (condition, value) in cases {
                    if self.condition(condition)? {
                        return self.value(value);
                    }
                }
                match otherwise {
                    Some(value) => self.value(value),
                    None => refuse!(BadArgument, "no case applies; add one with `otherwise`"),
                }
            }
            Op::Field(owner, name) => self.value(owner).and_then(|owner| self.field(&owner, name)),
            Op::Index(pair) => {
                let (owner, index) = (self.value(&pair[0])?, self.value(&pair[1])?);
                self.index(&owner, &index)
            }
            Op::BuiltIn(function, nodes) => {
                let arguments = self.values(nodes)?;
                (function.apply)(&mut Call {
                    evaluation: self,
                    name: function.name,
                    span: node.span,
                    arguments: &arguments,
                })
            }
            Op::Own(definition, nodes) => self.own_function(*definition, nodes),
            Op::SafeEval(pair) => {
                let (locals, frame, outcome) = (self.machine.locals.len(), self.frame, self.value(&pair[0]));
                self.machine.locals.truncate(locals);
                self.frame = frame;
                self.catch(outcome)?.or_else(|error| {
                    if error.kind() == ErrorKind::BadData {
                        self.warn(node.span, || format!("safeEval falls back because {}", error.message()))?;
                    }
                    self.value(&pair[1])
                })
            }
            Op::SafeGet(nodes) => nodes
                .iter()
                .map(|node| self.value(node))
                .find(|value| !matches!(value, Ok(Value::Null)))
                .unwrap_or(Ok(Value::Null)),
            Op::Each(each) => self.each(each),
            Op::Read(read) => self.read(read),
            Op::Search(search) => self.search(search, node.span),
        }
    }

    #[inline(never)]
    fn map(&mut self, pairs: &[(Node, Node)]) -> Result<Value> {
        self.allocate(VALUE_BYTES * 3 * (2 + pairs.len()))?;
        let mut values = Vec::with_capacity(pairs.len());
        for (key, value) in pairs {
            let key = self.value(key)?;
            self.walk(&key)?;
            values.push((key, self.value(value)?));
        }
        Value::map(values)
    }

    fn chain(&mut self, first: &Node, rest: &[(Operator, Node)]) -> Result<Value> {
        let mut left = self.value(first)?;
        for (operator, node) in rest {
            if let Operator::And | Operator::Or = operator {
                if left.boolean().map_err(|error| error.at(first.span))? == (*operator == Operator::Or) {
                    break;
                }
                left = Value::Boolean(self.condition(node)?);
                continue;
            }
            let right = self.value(node)?;
            if !matches!((&left, &right), (Value::Number(Number::Exact(_)), Value::Number(Number::Exact(_))))
                || *operator == Operator::Power
            {
                self.prepare_for(*operator, [&left, &right], first.span.to(node.span))?;
            }
            left = operator
                .apply(&left, &right)
                .map_err(|error| blame(error, *operator, (&left, first), (&right, node)))?;
        }
        Ok(left)
    }

    /// Pays for an operator whose work is more than a step.
    #[inline(never)]
    fn prepare_for(&mut self, operator: Operator, operands: [&Value; 2], span: Span) -> Result<()> {
        if (operator.is_comparison() || operator == Operator::In) && operands.iter().any(|operand| has_nan(operand)) {
            self.warn(span, || NAN_IN_COMPARISON.to_owned())?;
        }
        match (operator, operands) {
            (Operator::Add, [Value::Text(left), Value::Text(right)]) => {
                self.allocate(check_size(VALUE_BYTES + left.len() + right.len())?)
            }
            (Operator::Power, _) | (_, [Value::Number(_), Value::Number(_)]) => self.spend(crate::number::SLOW_STEPS),
            _ => operands.into_iter().try_for_each(|operand| self.walk(operand)),
        }
    }

    #[inline(never)]
    fn own_function(&mut self, definition: usize, nodes: &[Node]) -> Result<Value> {
        let (arguments, frame) = (self.values(nodes)?, self.machine.locals.len());
        self.machine.locals.extend(arguments);
        let outer = std::mem::replace(&mut self.frame, frame);
        let value = self.value(&self.program.bodies[definition])?;
        self.machine.locals.truncate(std::mem::replace(&mut self.frame, outer));
        Ok(value)
    }

    #[inline(never)]
    fn each(&mut self, each: &Each) -> Result<Value> {
        let (collection, outer, mut results) = (self.value(&each.collection)?, self.machine.locals.len(), Vec::new());
        for entry in collection.entries().ok_or_else(|| collection.is_not("a list").at(each.collection.span))? {
            self.spend(1)?;
            self.machine.locals.push(entry.clone());
            if each.condition.as_ref().map_or(Ok(true), |condition| self.condition(condition))? {
                for binding in &each.bindings {
                    let value = self.value(binding)?;
                    self.machine.locals.push(value);
                }
                let result = self.value(&each.result)?;
                if !(each.skips_null && result == Value::Null) {
                    self.allocate(VALUE_BYTES)?;
                    results.push(result);
                }
            }
            self.machine.locals.truncate(outer);
        }
        Value::list(results)
    }

    #[inline(never)]
    fn read(&mut self, read: &Read) -> Result<Value> {
        let layout = &self.program.scope.tables[read.table].1;
        let others = layout.lower.iter().map(|_| Kind::Decimal).chain(layout.valid_from.iter().map(|_| Kind::Date));
        let mut probe = Vec::with_capacity(layout.key.len() + 2);
        for (at, kind) in layout.key.iter().map(|field| field.kind).chain(others).enumerate() {
            let Some(node) = read.probe.get(at) else {
                probe.push(Cell::Date(self.host.target_date()?).to_value());
                continue;
            };
            let part = self.value(node)?;
            self.walk(&part)?;
            match part.cell_of(kind).map_err(|error| error.at(node.span))? {
                Cell::Missing if at >= layout.key.len() => return Err(part.is_not(kind.described()).at(node.span)),
                cell => probe.push(cell.to_value()),
            }
        }
        let value =
            self.host.read(read.table, &probe, read.expect, &|table, rows| match (read.expect, rows, read.column) {
                (Expect::Any, ..) => Value::of_rows(table, rows.iter().copied()),
                (_, [], _) => Ok(Value::Null),
                (_, &[row, ..], Some(column)) => Ok(table.columns[column].get(row).into()),
                (_, &[row, ..], None) => Ok(Value::of_rows(table, [row].into_iter())?.spread()[0].clone()),
            })?;
        self.made(value)
    }
}

/// Points at the operand that is at fault, if it is clear which.
#[cold]
fn blame(error: Error, operator: Operator, (left, first): (&Value, &Node), (right, last): (&Value, &Node)) -> Error {
    let is_fine = |value: &Value| matches!(value, Value::Number(_) | Value::Date(_) | Value::DateTime(_));
    match error.kind() {
        ErrorKind::Cast if operator.is_comparison() || operator == Operator::In => error.at(first.span.to(last.span)),
        ErrorKind::Cast if is_fine(left) && !is_fine(right) => error.at(last.span),
        ErrorKind::Cast if *left == Value::Null => error.at(first.span),
        _ => error.at(first.span.to(last.span)),
    }
}
