//! The built-in functions, and their view of a call.

mod advice;
mod collections;
mod conversions;
mod geometry;
mod nodes;
mod numbers;
mod pricing;
mod texts;

use pricewright_values::Date;

use crate::machine::Evaluation;
use crate::number::Number;
use crate::source::Span;
use crate::types::{BOOLEAN, DATE, LIST, MAP, NUMBER, TEXT, Type};
use crate::value::VALUE_BYTES;
use crate::{Result, Value};

pub(crate) struct Function {
    pub name: &'static str,
    /// Its parameters' types. `?` marks an optional one, `...` one that repeats, and `|` a choice.
    pub takes: &'static str,
    pub gives: fn(&[Type]) -> Type,
    pub apply: fn(&mut Call<'_, '_>) -> Result<Value>,
}

/// A table of functions: name, parameters, the result's type, and the code.
macro_rules! functions {
    ($($name:literal $takes:literal $gives:expr => $apply:expr;)*) => {
        pub(super) const FUNCTIONS: &[super::Function] = &[$(super::Function { name: $name, takes: $takes, gives: $gives, apply: $apply }),*];
    };
}
use functions;

pub(crate) fn all() -> impl Iterator<Item = &'static Function> {
    [
        numbers::FUNCTIONS,
        collections::FUNCTIONS,
        conversions::FUNCTIONS,
        texts::FUNCTIONS,
        pricing::FUNCTIONS,
        nodes::FUNCTIONS,
        advice::FUNCTIONS,
        geometry::FUNCTIONS,
    ]
    .into_iter()
    .flatten()
}

impl Function {
    /// A parameter for each argument, unless the function takes another number of them.
    pub fn parameters(&self, count: usize) -> Option<impl Iterator<Item = &'static str> + use<>> {
        let declared = self.takes.split(", ").filter(|word| !word.is_empty());
        let least = declared.clone().filter(|word| !word.contains('?')).count();
        let repeated = declared.clone().last().filter(|word| word.ends_with("..."));
        let fits = count >= least && (repeated.is_some() || count <= declared.clone().count());
        fits.then(|| {
            declared.chain(repeated.into_iter().cycle()).map(|word| word.trim_end_matches(['?', '.'])).take(count)
        })
    }
}

pub(crate) fn fits(given: Type, parameter: &str) -> bool {
    parameter.split('|').any(|choice| match choice {
        "number" => given.may_be(NUMBER),
        "numbers" => given.element().may_be(NUMBER),
        "text" => given.may_be(TEXT),
        "texts" => given.element().may_be(TEXT),
        "date" => given.may_be(DATE),
        "dates" => given.element().may_be(DATE),
        "boolean" => given.may_be(BOOLEAN),
        "list" => given.may_be(LIST),
        "map" => given.may_be(MAP),
        _ => true,
    })
}

/// The number of its arguments fits its function.
pub(crate) struct Call<'a, 'e> {
    pub evaluation: &'a mut Evaluation<'e>,
    pub name: &'static str,
    pub span: Span,
    pub arguments: &'a [Value],
}

impl<'a> Call<'a, '_> {
    fn has(&self, at: usize) -> bool {
        at < self.arguments.len()
    }

    fn warn(&mut self, message: impl FnOnce() -> String) -> Result<()> {
        self.evaluation.warn(self.span, || format!("`{}` {}", self.name, message()))
    }

    /// Null counts as NaN.
    #[inline]
    fn as_number(&mut self, value: &Value) -> Result<Number> {
        if let Value::Null = value {
            return self.warn(|| "takes null as NaN".to_owned()).map(|()| Number::NaN);
        }
        value.number()
    }

    #[inline]
    fn number(&mut self, at: usize) -> Result<Number> {
        self.as_number(&self.arguments[at])
    }

    fn whole(&mut self, at: usize) -> Result<i64> {
        self.arguments[at].number()?.whole().ok_or_else(|| self.arguments[at].is_not("a whole number"))
    }

    fn text(&mut self, at: usize) -> Result<&'a str> {
        let Value::Text(text) = &self.arguments[at] else { return Err(self.arguments[at].is_not("text")) };
        self.evaluation.spend(text.len() / 16).map(|()| &**text)
    }

    fn day(&self, at: usize) -> Result<Date> {
        self.arguments[at].day()
    }

    /// For a function that goes through its elements.
    fn entries(&mut self, at: usize) -> Result<&'a [Value]> {
        let entries = self.arguments[at].entries().ok_or_else(|| self.arguments[at].is_not("a list"))?;
        self.evaluation.spend(self.arguments[at].bytes() / VALUE_BYTES).map(|()| entries)
    }

    /// The same for a function that does not look into all of each element.
    fn list(&mut self, at: usize) -> Result<&'a [Value]> {
        let entries = self.arguments[at].entries().ok_or_else(|| self.arguments[at].is_not("a list"))?;
        self.evaluation.spend(entries.len()).map(|()| entries)
    }

    /// All arguments, with each list's elements in its place.
    fn spread(&mut self) -> Result<impl Iterator<Item = &'a Value> + use<'a>> {
        self.spend_on_all().map(|()| self.arguments.iter().flat_map(Value::spread))
    }

    fn spend_on_all(&mut self) -> Result<()> {
        self.evaluation.spend(self.arguments.iter().map(|argument| argument.bytes() / VALUE_BYTES).sum())
    }

    fn numbers(&mut self) -> Result<Vec<Number>> {
        crate::value::check_size(self.arguments.iter().map(Value::bytes).sum())?;
        self.spread()?.map(|value| self.as_number(value)).collect()
    }

    fn made(&mut self, text: &str) -> Result<Value> {
        crate::value::check_size(text.len()).and_then(|_| self.evaluation.made(text.into()))
    }

    /// Applies it to a value, or to each element of a list.
    fn for_each(
        &mut self,
        value: &Value,
        mut convert: impl FnMut(&mut Self, &Value) -> Result<Value>,
    ) -> Result<Value> {
        self.evaluation.spend(10 * value.bytes() / VALUE_BYTES)?;
        let Some(entries) = value.entries() else { return convert(self, value) };
        let converted = entries.iter().map(|entry| convert(self, entry)).collect::<Result<_>>()?;
        self.evaluation.list(converted)
    }
}
