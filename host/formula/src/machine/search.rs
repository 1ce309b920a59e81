//! `se("path")`: a walk through a tree of configured items, which are maps.

use std::rc::Rc;

use pricewright_values::wording;

use super::Evaluation;
use crate::compile::Search;
use crate::error::refuse;
use crate::library::{self, Call};
use crate::source::{Source, Span};
use crate::syntax::{Expr, Form};
use crate::types::{BOOLEAN, NUMBER, Type};
use crate::{Result, Value, parser};

const PARENT: &str = "configItemIncludedBy";
const CHILDREN: &str = "children";

/// A value, and the way that led to it, by which a child finds its parent.
struct Stop {
    value: Value,
    parent: Option<Rc<Stop>>,
}

#[derive(Default)]
struct Found {
    stops: Vec<Rc<Stop>>,
    is_list: bool,
}

impl Found {
    fn of(value: &Value, parent: Option<&Rc<Stop>>) -> Self {
        let stop = |value: &Value| Rc::new(Stop { value: value.clone(), parent: parent.cloned() });
        Self { stops: value.spread().iter().map(stop).collect(), is_list: value.entries().is_some() }
    }
}

impl Evaluation<'_> {
    #[inline(never)]
    pub(super) fn search(&mut self, search: &Search, span: Span) -> Result<Value> {
        let path = self.value(&search.path)?;
        let outcome = self.follow_path(&path, search, span);
        match self.catch(outcome)? {
            Ok(value) => Ok(value),
            Err(error) => {
                self.warn(span, || format!("the search gives its fallback, because {}", error.message()))?;
                self.value(&search.fallback)
            }
        }
    }

    fn follow_path(&mut self, path: &Value, search: &Search, span: Span) -> Result<Value> {
        let Value::Text(text) = path else { return Err(path.is_not("a path")) };
        self.spend(text.len())?;
        let mut source = Source::default();
        let part = source.add("the path", text);
        let path =
            parser::parse(&source.text, part).map_err(|error| crate::ErrorKind::Syntax.error(error.message()))?;
        // A loop, since a path can be deeper than the stack has room for by now.
        let mut steps = vec![&path];
        while let Some(before) = steps.last().and_then(|step| step_before(step)) {
            steps.push(before);
        }
        let start = steps.pop().and_then(Expr::name).unwrap_or_default();
        let Some((_, root)) = search.roots.iter().find(|(name, _)| *name == start) else {
            refuse!(UnknownName, "its path does not start with a ConfigItem or a SalesItem that is defined");
        };
        let root = self.value(root)?;
        self.spend(root.spread().len())?;
        let found = steps
            .into_iter()
            .rev()
            .try_fold(Found::of(&root, None), |found, step| self.take_step(found, step, span))?;
        self.converted(found, search.wanted)
    }

    fn take_step(&mut self, found: Found, step: &Expr, span: Span) -> Result<Found> {
        let (name, arguments) = match &step.form {
            Form::Field(_, name) => (name.text.as_str(), Vec::new()),
            Form::Call(name, arguments) => {
                (name.text.as_str(), arguments[1..].iter().map(constant).collect::<Result<_>>()?)
            }
            _ => refuse!(Syntax, "a path consists of names and calls"),
        };
        let is_call = matches!(step.form, Form::Call(..));
        match (name, &arguments[..]) {
            ("first", []) => Ok(Found { stops: found.stops.into_iter().take(1).collect(), is_list: false }),
            ("size", []) if is_call && found.is_list => Ok(Found::of(&found.stops.len().into(), None)),
            ("type" | "types", []) => {
                if name == "types" {
                    self.warn(span, || "`types` is now `type`".to_owned())?;
                }
                Ok(Found { is_list: true, ..self.fields(&found, "type")? })
            }
            ("getDAValue", [Value::Text(attribute)]) => self.fields(&found, attribute),
            (CHILDREN | PARENT, []) => self.fields(&found, name),
            _ if !is_call => self.fields(&found, name),
            _ => {
                let function = library::all()
                    .find(|function| function.name == name && function.parameters(1 + arguments.len()).is_some());
                let Some(function) = function else {
                    refuse!(UnknownFunction, "a path has no such step {}", wording::quoted(name))
                };
                let mut apply = |stop: &Rc<Stop>| {
                    self.spend(10 + arguments.len())?;
                    let arguments = [std::slice::from_ref(&stop.value), &arguments].concat();
                    let value = (function.apply)(&mut Call {
                        evaluation: self,
                        name: function.name,
                        span,
                        arguments: &arguments,
                    })?;
                    Ok(Rc::new(Stop { value, parent: None }))
                };
                Ok(Found { stops: found.stops.iter().map(&mut apply).collect::<Result<_>>()?, is_list: found.is_list })
            }
        }
    }

    /// That field of all that was found, with lists joined into one.
    fn fields(&mut self, found: &Found, name: &str) -> Result<Found> {
        let (key, mut next) =
            (Value::from(name), Found { stops: Vec::new(), is_list: found.is_list || name == CHILDREN });
        for stop in &found.stops {
            let own = stop.value.get(&key);
            self.walk(&key)?;
            self.allocate(64 * (1 + own.map_or(0, |value| value.spread().len())))?;
            let more = match (name, own, &stop.value) {
                (_, _, Value::Null) => {
                    refuse!(BadArgument, "there is nothing to take `{}` from", wording::shortened(name))
                }
                (PARENT, None, Value::Map(_)) if stop.parent.is_some() => {
                    Found { stops: Vec::from_iter(stop.parent.clone()), is_list: false }
                }
                (CHILDREN, None | Some(Value::Null), Value::Map(_)) => Found::default(),
                _ => Found::of(&self.field(&stop.value, &key)?, Some(stop).filter(|_| name == CHILDREN)),
            };
            next.stops.extend(more.stops);
            next.is_list |= more.is_list;
        }
        Ok(next)
    }

    fn converted(&mut self, found: Found, wanted: Type) -> Result<Value> {
        let mut convert = |stop: &Rc<Stop>| match (wanted.element(), &stop.value) {
            (_, Value::Null) => refuse!(BadArgument, "what it found has no value"),
            (NUMBER, Value::Number(_)) | (BOOLEAN, Value::Boolean(_)) => Ok(stop.value.clone()),
            (NUMBER | BOOLEAN, other) => refuse!(Cast, "{} is not {}", other.described(), wanted.element().described()),
            (_, other) => self.made(other.single()?.spelled().as_str().into()),
        };
        let mut values = found.stops.iter().map(&mut convert).collect::<Result<Vec<_>>>()?;
        match (wanted, values.len()) {
            (Type::List(_), _) => self.list(values),
            (_, 1) => Ok(values.remove(0)),
            (_, count) => refuse!(Cast, "it found {} where one is wanted", wording::count(count, "value")),
        }
    }
}

fn step_before(step: &Expr) -> Option<&Expr> {
    match &step.form {
        Form::Field(owner, _) => Some(owner),
        Form::Call(_, arguments) => arguments.first(),
        _ => None,
    }
}

fn constant(argument: &Expr) -> Result<Value> {
    let Form::Constant(value) = &argument.form else {
        refuse!(Syntax, "a step of a path takes only plain numbers and texts")
    };
    Ok(value.clone())
}
