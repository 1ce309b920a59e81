//! A formula that is ready to be evaluated.

use crate::library::Function;
use crate::operators::Operator;
use crate::source::Span;
use crate::types::Type;
use crate::{Error, Expect, Value};

pub(crate) struct Node {
    pub op: Op,
    pub span: Span,
}

pub(crate) enum Op {
    Constant(Value),
    Slot(usize),
    /// Counted from the start of the function's frame.
    Local(usize),
    /// What `safeEval` guards, and can never work.
    Doomed(Error),
    /// All the item's columns, as a map.
    Item,
    /// A name of an operation's scope, and some fields beneath it.
    Scoped(&'static str, Vec<Value>),
    Unchanged,
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
    Negate(Box<Node>),
    Chain(Box<Node>, Vec<(Operator, Node)>),
    Cases(Vec<(Node, Node)>, Option<Box<Node>>),
    Field(Box<Node>, Value),
    Index(Box<[Node; 2]>),
    BuiltIn(&'static Function, Vec<Node>),
    /// A function of the file, by its definition.
    Own(usize, Vec<Node>),
    SafeEval(Box<[Node; 2]>),
    SafeGet(Vec<Node>),
    Each(Box<Each>),
    Read(Box<Read>),
    Search(Box<Search>),
}

pub(crate) struct Each {
    pub collection: Node,
    pub condition: Option<Node>,
    pub bindings: Vec<Node>,
    pub result: Node,
    pub skips_null: bool,
}

pub(crate) struct Read {
    pub table: usize,
    /// The key, the amount and, unless it is the target date, the day.
    pub probe: Vec<Node>,
    pub expect: Expect,
    /// If only this one is wanted, no row is built.
    pub column: Option<usize>,
}

pub(crate) struct Search {
    pub path: Node,
    /// Where a path can start.
    pub roots: Vec<(&'static str, Node)>,
    pub wanted: Type,
    pub fallback: Node,
}
