//! A formula as it is written, with its names unresolved.

use crate::Value;
use crate::operators::Operator;
use crate::source::Span;

/// Before a name, it means the built-in function or constant, whatever the user has defined.
pub(crate) const BUILT_IN: &str = "Math.";

#[derive(Clone)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

pub(crate) struct Expr {
    pub form: Form,
    pub span: Span,
}

pub(crate) enum Form {
    Constant(Value),
    Word(String),
    /// Unlike a word, never a constant or `item`.
    Attribute(String),
    List(Vec<Expr>),
    Map(Vec<(Expr, Expr)>),
    Negate(Box<Expr>),
    /// Operators of one precedence, from left to right. A long sum is thus not a deep one.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// Conditions with their values, and the value otherwise.
    Cases(Vec<(Expr, Expr)>, Option<Box<Expr>>),
    Field(Box<Expr>, Name),
    Index(Box<Expr>, Box<Expr>),
    /// `a.f(b)` is `f(a, b)`.
    Call(Name, Vec<Expr>),
    Each(Box<Each>),
}

/// The list that `select` and `foreach` make.
pub(crate) struct Each {
    pub variable: Name,
    pub collection: Expr,
    pub condition: Option<Expr>,
    pub bindings: Vec<(Name, Expr)>,
    pub result: Expr,
    pub skips_null: bool,
}

impl Expr {
    pub fn built_in(name: &str, arguments: Vec<Expr>, span: Span) -> Self {
        Self { form: Form::Call(Name { text: format!("{BUILT_IN}{name}"), span }, arguments), span }
    }

    /// The name, if it is only that.
    pub fn name(&self) -> Option<&str> {
        if let Form::Word(name) | Form::Attribute(name) = &self.form { Some(name) } else { None }
    }
}
