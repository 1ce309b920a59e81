//! From an expression to a node: names become positions, and what can never work is refused.

mod calls;
mod lookups;
mod names;
mod node;

use std::collections::HashMap;

pub(crate) use self::calls::SPECIAL_FORMS;
pub(crate) use self::node::{Each, Node, Op, Read, Search};
use crate::error::refuse;
use crate::operators::Operator;
use crate::program::{Definition, Role, Scope};
use crate::source::Span;
use crate::syntax::{self, Expr, Form};
use crate::types::{ANY, BOOLEAN, LIST, MAP, NULL, NUMBER, TEXT, Type};
use crate::{ErrorKind, Result, Value};

/// Evaluation recurses this deep, the bodies of functions included.
const MOST_DEPTH: usize = 250;
pub(crate) const MOST_LOCALS: usize = 100;

#[derive(Clone, Copy)]
pub(crate) enum Meaning {
    /// A slot.
    Given(usize),
    /// A definition.
    Defined(usize),
}

pub(crate) struct Compiled {
    pub node: Node,
    pub gives: Type,
    /// The definitions that it refers to, and where.
    pub needs: Vec<(usize, Span)>,
    depth: usize,
}

pub(crate) struct Compiler<'a> {
    scope: &'a Scope,
    definitions: &'a [Definition],
    names: &'a HashMap<&'a str, Meaning>,
    done: &'a [Option<Compiled>],
    locals: Vec<(&'a str, Type)>,
    needs: Vec<(usize, Span)>,
    depth: usize,
    deepest: usize,
    /// In the first argument of `safeEval`, where a wrong name or type only brings a warning and the fallback.
    is_guarded: bool,
    /// It has found a mistake that no guard excuses.
    is_beyond_guards: bool,
    is_assignment: bool,
}

type Typed = (Node, Type);

impl<'a> Compiler<'a> {
    pub fn new(
        scope: &'a Scope,
        definitions: &'a [Definition],
        names: &'a HashMap<&'a str, Meaning>,
        done: &'a [Option<Compiled>],
    ) -> Self {
        let (locals, needs) = (Vec::new(), Vec::new());
        Self {
            scope,
            definitions,
            names,
            done,
            locals,
            needs,
            depth: 0,
            deepest: 0,
            is_guarded: false,
            is_beyond_guards: false,
            is_assignment: false,
        }
    }

    pub fn definition(mut self, definition: &'a Definition) -> Result<Compiled> {
        if let Role::Function(parameters) = &definition.role {
            self.locals.extend(parameters.iter().map(|name| (name.as_str(), ANY)));
        }
        self.is_assignment = definition.role == Role::Assignment;
        let (node, gives) = self.typed_as(&definition.body, definition.declared.unwrap_or(ANY))?;
        Ok(Compiled { node, gives: definition.declared.unwrap_or(gives), needs: self.needs, depth: self.deepest })
    }

    fn reach(&mut self, depth: usize) -> Result<()> {
        self.deepest = self.deepest.max(depth);
        if depth > MOST_DEPTH {
            refuse!(
                Limit,
                "a formula is at most {MOST_DEPTH} operations deep, with its functions; give a part of it a name"
            );
        }
        Ok(())
    }

    fn typed(&mut self, expression: &'a Expr) -> Result<Typed> {
        let locals = self.locals.len();
        self.depth += 1;
        let compiled = self.reach(self.depth).and_then(|()| self.operation(expression));
        self.depth -= 1;
        let (op, gives) = match compiled {
            Err(error)
                if self.is_guarded
                    && matches!(error.kind(), ErrorKind::UnknownName | ErrorKind::Cast)
                    && !self.is_beyond_guards =>
            {
                self.locals.truncate(locals);
                (Op::Doomed(error), ANY)
            }
            other => other.map_err(|error| error.at(expression.span))?,
        };
        Ok((Node { op, span: expression.span }, gives))
    }

    fn typed_as(&mut self, expression: &'a Expr, wanted: Type) -> Result<Typed> {
        let (node, gives) = self.typed(expression)?;
        if !gives.may_be(wanted) {
            refuse!(Cast at node.span, "this is {}, where {} is needed", gives.described(), wanted.described());
        }
        Ok((node, gives))
    }

    fn all(&mut self, expressions: &'a [Expr]) -> Result<(Vec<Node>, Vec<Type>)> {
        expressions.iter().map(|expression| self.typed(expression)).collect()
    }

    fn operation(&mut self, expression: &'a Expr) -> Result<(Op, Type)> {
        match &expression.form {
            Form::Constant(value) => Ok(constant(value.clone())),
            Form::Word(name) => self.word(name, expression.span),
            Form::Attribute(name) => self.name(name, expression.span),
            Form::List(entries) => {
                let (nodes, types) = self.all(entries)?;
                Ok((Op::List(nodes), types.into_iter().fold(NULL, Type::or).listed()))
            }
            Form::Map(entries) => {
                let pair = |(key, value): &'a (Expr, Expr)| Ok((self.typed(key)?.0, self.typed(value)?.0));
                Ok((Op::Map(entries.iter().map(pair).collect::<Result<_>>()?), MAP))
            }
            Form::Negate(operand) => Ok((Op::Negate(Box::new(self.typed_as(operand, NUMBER)?.0)), NUMBER)),
            Form::Chain(first, rest) => self.chain(first, rest),
            Form::Cases(cases, otherwise) => {
                self.cases(cases.iter().map(|(condition, value)| (condition, value)), otherwise.as_deref())
            }
            Form::Field(owner, name) => self.field(owner, name),
            Form::Index(owner, index) => {
                let (owner, owner_type) = self.typed(owner)?;
                let gives = if let Type::List(_) = owner_type { owner_type.element() } else { ANY };
                Ok((Op::Index(Box::new([owner, self.typed(index)?.0])), gives))
            }
            Form::Call(name, arguments) => self.call(name, arguments),
            Form::Each(each) => self.each(each),
        }
    }

    fn chain(&mut self, first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Result<(Op, Type)> {
        let ((first, mut left), mut nodes) = (self.typed(first)?, Vec::new());
        for (operator, operand) in rest {
            let (node, right) = self.typed(operand)?;
            left = match operator.gives(left, right) {
                Some(gives) => gives,
                None => {
                    let has_text = [left, right].contains(&TEXT);
                    let remedy = match (operator, has_text) {
                        (Operator::In, _) if right == TEXT => "; for a part of a text, use contains",
                        (_, true) => "; join texts with concat, or convert one with toDouble or date",
                        (_, false) => "",
                    };
                    let (left, right) = (left.described(), right.described());
                    refuse!(Cast at first.span.to(node.span), "this operator cannot take {left} and {right}{remedy}")
                }
            };
            nodes.push((*operator, node));
        }
        Ok((Op::Chain(Box::new(first), nodes), left))
    }

    fn cases(
        &mut self,
        cases: impl Iterator<Item = (&'a Expr, &'a Expr)>,
        otherwise: Option<&'a Expr>,
    ) -> Result<(Op, Type)> {
        let (mut nodes, mut gives) = (Vec::new(), NULL);
        for (condition, value) in cases {
            let (condition, (value, own)) = (self.typed_as(condition, BOOLEAN)?.0, self.typed(value)?);
            nodes.push((condition, value));
            gives = gives.or(own);
        }
        let (otherwise, own) = otherwise.map(|value| self.typed(value)).transpose()?.unzip();
        Ok((Op::Cases(nodes, otherwise.map(Box::new)), gives.or(own.unwrap_or(NULL))))
    }

    fn each(&mut self, each: &'a syntax::Each) -> Result<(Op, Type)> {
        let ((collection, listed), outer) = (self.typed_as(&each.collection, LIST)?, self.locals.len());
        self.locals.push((&each.variable.text, listed.element()));
        let condition = each.condition.as_ref().map(|condition| self.typed_as(condition, BOOLEAN)).transpose()?;
        let mut bindings = Vec::new();
        for (name, value) in &each.bindings {
            let (node, gives) = self.typed(value)?;
            self.locals.push((&name.text, gives));
            if self.locals.len() > MOST_LOCALS {
                refuse!(Limit at name.span, "a formula has at most {MOST_LOCALS} names of its own");
            }
            bindings.push(node);
        }
        let ((result, gives), condition) = (self.typed(&each.result)?, condition.map(|(node, _)| node));
        self.locals.truncate(outer);
        Ok((
            Op::Each(Box::new(Each { collection, condition, bindings, result, skips_null: each.skips_null })),
            gives.listed(),
        ))
    }
}

fn constant(value: Value) -> (Op, Type) {
    let gives = value.cell().map_or(NUMBER, |cell| cell.kind().map_or(NULL, Type::of_kind));
    (Op::Constant(value), gives)
}
