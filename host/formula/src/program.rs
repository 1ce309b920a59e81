//! Definitions that refer to each other, compiled and put in an order in which each follows what it needs.

use std::collections::HashMap;
use std::sync::Arc;

use pricewright_values::Layout;

use crate::compile::{Compiled, Compiler, Meaning, Node};
use crate::error::refuse;
use crate::source::{Source, Span};
use crate::syntax::{Expr, Name};
use crate::types::{ANY, Type};
use crate::{Error, ErrorKind, Errors, Result};

pub(crate) const GLOBAL: &str = "global";
/// Beyond this, more errors would only take time.
const MOST_ERRORS: usize = 100;

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Role {
    Named,
    /// Calculated for its own sake: nothing can refer to it.
    Unnamed,
    Function(Vec<String>),
    /// To a field of `global`, or of another state of a costing.
    Assignment,
}

pub(crate) struct Definition {
    pub name: Name,
    pub role: Role,
    pub declared: Option<Type>,
    pub body: Expr,
}

/// What a program is given. Its values fill the first slots, and each definition has a slot after them.
#[derive(Default)]
pub(crate) struct Scope {
    pub given: Vec<(Name, Type)>,
    /// How many of those are the item's columns, which come first. Any other name hides one of theirs.
    pub item_columns: usize,
    /// Whether the last of them is the carried state.
    pub has_global: bool,
    /// Its fields that another logic sets.
    pub carried_in: Vec<String>,
    pub tables: Arc<[(String, Layout)]>,
    /// Whether it knows the names of a costing's operation.
    pub is_operation: bool,
}

pub(crate) struct Program {
    pub source: Source,
    pub scope: Scope,
    /// Of each definition.
    pub bodies: Vec<Node>,
    pub types: Vec<Type>,
    /// The definitions. Each stands as early as it was written, or as one that needs it.
    pub order: Vec<usize>,
}

impl Program {
    pub fn compile(source: Source, scope: Scope, definitions: &[Definition]) -> Result<Self, Errors> {
        let (order, compiled) =
            compile_in_order(&scope, definitions).map_err(|errors| Errors::within(errors, &source))?;
        let (bodies, types) = compiled.into_iter().flatten().map(|compiled| (compiled.node, compiled.gives)).unzip();
        Ok(Self { source, scope, bodies, types, order })
    }

    pub fn slot_of(&self, definition: usize) -> usize {
        self.scope.given.len() + definition
    }
}

type InOrder = (Vec<usize>, Vec<Option<Compiled>>);

/// Compiles twice: to learn what each definition needs, and then with the types of those.
fn compile_in_order(scope: &Scope, definitions: &[Definition]) -> Result<InOrder, Vec<Error>> {
    let names = meanings(scope, definitions)?;
    let mut done: Vec<Option<Compiled>> = definitions.iter().map(|_| None).collect();
    let compile = |at: usize, done: &[Option<Compiled>]| {
        Compiler::new(scope, definitions, &names, done).definition(&definitions[at])
    };
    let (mut needs, mut errors) = (Vec::new(), Vec::new());
    for at in 0..definitions.len() {
        match compile(at, &done) {
            Ok(compiled) if definitions.len() == 1 && compiled.needs.is_empty() => {
                return Ok((vec![0], vec![Some(compiled)]));
            }
            Ok(compiled) => needs.push(compiled.needs),
            Err(_) if errors.len() == MOST_ERRORS => break,
            Err(error) => errors.push(error),
        }
    }
    if !errors.is_empty() {
        return Err(errors);
    }
    let order = order_of(&needs, scope, definitions).map_err(|error| vec![error])?;
    for &at in &order {
        match compile(at, &done) {
            Ok(compiled) => done[at] = Some(compiled),
            Err(_) if errors.len() == MOST_ERRORS => break,
            Err(error) => errors.push(error),
        }
    }
    if errors.is_empty() { Ok((order, done)) } else { Err(errors) }
}

fn meanings<'a>(scope: &'a Scope, definitions: &'a [Definition]) -> Result<HashMap<&'a str, Meaning>, Vec<Error>> {
    let given = scope.given.iter().enumerate().map(|(slot, (name, _))| (name, Meaning::Given(slot)));
    let defined = definitions.iter().enumerate().filter(|(_, own)| matches!(own.role, Role::Named | Role::Function(_)));
    let (mut names, mut errors) = (HashMap::new(), Vec::new());
    for (name, meaning) in given.chain(defined.map(|(at, own)| (&own.name, Meaning::Defined(at)))) {
        match names.insert(name.text.as_str(), meaning) {
            Some(Meaning::Given(slot)) if slot < scope.item_columns => {}
            Some(_) => errors.push(
                ErrorKind::Syntax.error(format_args!("`{}` is defined twice; rename one", name.text)).at(name.span),
            ),
            None => {}
        }
    }
    if errors.is_empty() { Ok(names) } else { Err(errors) }
}

/// Depth first with a stack of its own, since the text decides the depth.
fn order_of(needs: &[Vec<(usize, Span)>], scope: &Scope, definitions: &[Definition]) -> Result<Vec<usize>> {
    #[derive(Clone, Copy)]
    enum State {
        New,
        Open,
        Done,
    }
    let (mut order, mut states) = (Vec::new(), vec![State::New; needs.len()]);
    for first in 0..needs.len() {
        let mut path = Vec::from_iter(matches!(states[first], State::New).then(|| (first, needs[first].iter())));
        while let Some((current, pending)) = path.last_mut() {
            states[*current] = State::Open;
            match pending.next().map(|&(needed, span)| (needed, span, states[needed])) {
                None => {
                    states[*current] = State::Done;
                    order.extend(path.pop().map(|(done, _)| done));
                }
                Some((needed, _, State::New)) => path.push((needed, needs[needed].iter())),
                Some((_, _, State::Done)) => {}
                Some((needed, span, State::Open)) => {
                    let cycle = path.iter().map(|(at, _)| *at).skip_while(|&at| at != needed).chain([needed]);
                    let names: Vec<&str> = cycle.map(|at| definitions[at].name.text.as_str()).collect();
                    let is_column = scope.given[..scope.item_columns].iter().any(|(column, _)| column.text == names[0]);
                    let remedy = if is_column {
                        format!("; for the item's column, write item.{}", names[0])
                    } else {
                        String::new()
                    };
                    refuse!(Cycle at span, "`{}` needs itself: {}{remedy}", names[0], names.join(" > "));
                }
            }
        }
    }
    Ok(with_early_checks(order, needs, definitions))
}

/// A check stands right after what it needs, so that it guards all else wherever it is written.
fn with_early_checks(mut order: Vec<usize>, needs: &[Vec<(usize, Span)>], definitions: &[Definition]) -> Vec<usize> {
    let mut places = vec![0; order.len()];
    order.iter().zip(1..).for_each(|(&at, place)| places[at] = place);
    order.sort_by_cached_key(|&at| match definitions[at].role {
        Role::Unnamed => (needs[at].iter().map(|&(needed, _)| places[needed]).max().unwrap_or(0), true),
        _ => (places[at], false),
    });
    order
}

impl Scope {
    pub fn of_names(names: impl Iterator<Item = impl ToString>) -> Self {
        let given = names.map(|name| (Name { text: name.to_string(), span: Span::default() }, ANY));
        Self { given: given.collect(), ..Self::default() }
    }
}
