//! `select` and `foreach`. Each becomes a list, and its aggregate a call on that list.

use pricewright_values::names;

use super::Parser;
use crate::Result;
use crate::error::refuse;
use crate::lexer::Lexeme;
use crate::syntax::{BUILT_IN, Each, Expr, Form};

const SELECT_AGGREGATES: [&str; 11] =
    ["sum", "mul", "count", "min", "max", "avg", "mean", "median", "mode", "gcd", "lcm"];
const FOREACH_AGGREGATES: [(&str, Option<&str>); 6] = [
    ("getAll", None),
    ("getMax", Some("max")),
    ("getMin", Some("min")),
    ("getSum", Some("sum")),
    ("getCount", Some("count")),
    ("getFirst", Some("first")),
];

fn aggregate_of(value: &Expr) -> Option<&'static str> {
    let Form::Call(name, arguments) = &value.form else { return None };
    SELECT_AGGREGATES.into_iter().find(|own| *own == name.text.trim_start_matches(BUILT_IN) && arguments.len() == 1)
}

impl Parser<'_> {
    pub(super) fn note_aggregate(&mut self, value: &Expr) {
        // What an inner `select` or `foreach` has become is no call that the user wrote.
        if matches!(&value.form, Form::Call(name, _) if name.span.end < value.span.end - 1)
            && aggregate_of(value).is_some()
        {
            self.aggregate = Some(value.span);
        }
    }

    pub(super) fn select(&mut self) -> Result<Form> {
        let (start, is_distinct, outer) = (self.last, self.take("distinct"), self.aggregate.take());
        let (is_bracketed, mut result) = (self.sees("("), self.expression()?);
        let aggregate = aggregate_of(&result).filter(|_| !is_bracketed && self.aggregate.is_some());
        match (&mut result.form, aggregate, self.aggregate) {
            (Form::Call(_, arguments), Some(_), _) => result = arguments.remove(0),
            (_, _, Some(span)) if !is_bracketed => refuse!(
                Syntax at span,
                "to go on with a total, write (select sum(x) from list x) * 2; to take it within each element, put the whole value in brackets"
            ),
            _ => {}
        }
        self.expect("from")?;
        let collection = self.expression()?;
        let variable = self.name().map_err(|_| self.unexpected("a name for each element, as in `from holes h`,"))?;
        let condition = self.take("where").then(|| self.expression()).transpose()?;
        self.aggregate = outer;
        let each = Each { variable, collection, condition, bindings: Vec::new(), result, skips_null: false };
        let list = self.since(start, Form::Each(Box::new(each)));
        let apply = |list: Expr, name| Expr::built_in(name, vec![list], start.to(self.last));
        Ok(is_distinct.then_some("dist").into_iter().chain(aggregate).fold(list, apply).form)
    }

    pub(super) fn foreach(&mut self) -> Result<Form> {
        let start = self.last;
        self.expect("(")?;
        let variable = self.name()?;
        if !self.take("in") {
            self.expect(":")?;
        }
        let collection = self.expression()?;
        self.expect(")")?;
        let name = self.name().map_err(|_| self.unexpected("an aggregate such as getAll(...)"))?;
        let Some((_, aggregate)) = FOREACH_AGGREGATES.into_iter().find(|(own, _)| *own == name.text) else {
            let hint = names::hint(&name.text, &FOREACH_AGGREGATES.map(|(own, _)| own));
            refuse!(UnknownFunction at name.span, "`foreach` has no such aggregate. {hint}");
        };
        self.expect("(")?;
        let (result, mut bindings) = (self.bracketed(")")?, Vec::new());
        if self.peek(2) == &Lexeme::Sign("=") && self.take("{") {
            let opened = self.last;
            while !self.closes("}", opened)? {
                let name = self.name()?;
                self.expect("=")?;
                bindings.push((name, self.expression()?));
                self.take(",");
            }
        }
        let each = Each { variable, collection, condition: None, bindings, result, skips_null: true };
        let list = self.since(start, Form::Each(Box::new(each)));
        Ok(aggregate.into_iter().fold(list, |list, name| Expr::built_in(name, vec![list], start.to(self.last))).form)
    }
}
