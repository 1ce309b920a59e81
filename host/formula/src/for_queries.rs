//! A formula as a query's expression, for a datamart's calculated fields. Its names are columns.

use pricewright_values::query::{Expression, Function};
use pricewright_values::{Cell, Value as Constant, decimals, names, wording};

use crate::error::refuse;
use crate::operators::Operator;
use crate::source::Source;
use crate::syntax::{BUILT_IN, Expr, Form, Name};
use crate::{Errors, Result, parser};

/// What a query's expression can have.
const MOST_DEPTH: usize = 30;
/// Ours, and Pricefx's in capitals.
const FUNCTIONS: [&str; 22] = [
    "iff",
    "IF",
    "safeGet",
    "IFNULL",
    "isNull",
    "ISNULL",
    "NULLIF",
    "toString",
    "TOSTRING",
    "date",
    "TODATE",
    "not",
    "round",
    "abs",
    "concat",
    "toUpperCase",
    "toLowerCase",
    "year",
    "month",
    "period",
    "min",
    "max",
];

/// `name` is for messages.
pub fn query_expression(name: &str, text: &str) -> Result<Expression, Errors> {
    let mut source = Source::default();
    let part = source.add(name, text);
    let checked = |formula: Expr| {
        let expression = lower(&formula)?;
        if size(&expression).0 > MOST_DEPTH {
            refuse!(Limit at formula.span, "a calculated field is {MOST_DEPTH} operations deep at most; make two of it");
        }
        Ok(expression)
    };
    parser::parse(&source.text, part).and_then(checked).map_err(|error| Errors::within(vec![error], &source))
}

/// Its depth, and its parts.
fn size(expression: &Expression) -> (usize, usize) {
    let Expression::Call(_, parts) = expression else { return (0, 1) };
    parts.iter().map(size).fold((1, 1), |(deepest, all), (depth, own)| (deepest.max(depth + 1), all + own))
}

/// Some functions repeat an argument, so a short formula could otherwise grow without bound.
fn bounded(expression: Expression, formula: &Expr) -> Result<Expression> {
    let (depth, parts) = size(&expression);
    if depth > MOST_DEPTH || parts > 5000 {
        refuse!(Limit at formula.span, "this is too much for one calculated field; make two of it");
    }
    Ok(expression)
}

fn whole(number: i64) -> Expression {
    Expression::Constant(Constant::Integer(number))
}

fn lower(formula: &Expr) -> Result<Expression> {
    let none = || Expression::Constant(Constant::Missing);
    let expression = match &formula.form {
        Form::Constant(value) => Expression::Constant(match value.cell().map_err(|error| error.at(formula.span))? {
            Cell::Decimal(number) if number.scale() == 0 => {
                decimals::whole(number).map_or(Constant::Decimal(number), Constant::Integer)
            }
            other => other.to_value(),
        }),
        Form::Word(name) | Form::Attribute(name) => Expression::Column(name.clone()),
        Form::Negate(operand) => match lower(operand)? {
            Expression::Constant(Constant::Integer(number)) => whole(number.saturating_neg()),
            Expression::Constant(Constant::Decimal(number)) => Expression::Constant(Constant::Decimal(-number)),
            other => Function::Subtract.of([whole(0), other]),
        },
        Form::Chain(first, rest) => rest
            .iter()
            .try_fold(lower(first)?, |left, (operator, right)| bounded(operate(left, *operator, right)?, formula))?,
        Form::Cases(cases, otherwise) => {
            let last = otherwise.as_deref().map_or_else(|| Ok(none()), lower)?;
            cases.iter().try_rfold(last, |other, (test, value)| {
                bounded(Function::If.of([lower(test)?, lower(value)?, other]), formula)
            })?
        }
        Form::Call(name, arguments) => call(name, arguments.iter().map(lower).collect::<Result<_>>()?)?,
        _ => {
            refuse!(Syntax at formula.span, "a calculated field has only its row's values, and no lists, maps or loops")
        }
    };
    bounded(expression, formula)
}

fn operate(left: Expression, operator: Operator, right: &Expr) -> Result<Expression> {
    let function = match (operator, &right.form) {
        (Operator::In, Form::List(members)) => {
            return Ok(
                Function::In.of([Ok(left)].into_iter().chain(members.iter().map(lower)).collect::<Result<Vec<_>>>()?)
            );
        }
        (Operator::Or, _) => Function::Or,
        (Operator::And, _) => Function::And,
        (Operator::Equal, _) => Function::Equal,
        (Operator::NotEqual, _) => Function::NotEqual,
        (Operator::Less, _) => Function::Less,
        (Operator::AtMost, _) => Function::AtMost,
        (Operator::Greater, _) => Function::Greater,
        (Operator::AtLeast, _) => Function::AtLeast,
        (Operator::Add, _) => Function::Add,
        (Operator::Subtract, _) => Function::Subtract,
        (Operator::Multiply, _) => Function::Multiply,
        (Operator::Divide, _) => Function::Divide,
        _ => {
            refuse!(Syntax at right.span, "a calculated field has no powers or remainders, and `in` takes a plain list")
        }
    };
    Ok(function.of([left, lower(right)?]))
}

fn call(name: &Name, mut arguments: Vec<Expression>) -> Result<Expression> {
    use Function::*;
    let (word, none) = (name.text.trim_start_matches(BUILT_IN), Expression::Constant(Constant::Missing));
    let function = match (word, &arguments[..]) {
        ("NULLIF", [first, second]) => {
            return Ok(If.of([Equal.of([first.clone(), second.clone()]), none, first.clone()]));
        }
        ("toString" | "TOSTRING", [only]) => {
            return Ok(If.of([IsMissing.of([only.clone()]), none, Concat.of([only.clone()])]));
        }
        ("min" | "max", [first, second]) => {
            let is_first = if word == "min" { AtMost } else { AtLeast }.of([first.clone(), second.clone()]);
            return Ok(If.of([Or.of([is_first, IsMissing.of([first.clone()])]), first.clone(), second.clone()]));
        }
        ("date", [Expression::Constant(text)]) => match text.converted(pricewright_values::Kind::Date) {
            Ok(day) => return Ok(Expression::Constant(day)),
            Err(error) => refuse!(BadArgument at name.span, "{error}"),
        },
        ("NULLIF" | "min" | "max", _) => refuse!(Signature at name.span, "here `{word}` takes two values"),
        ("toString" | "TOSTRING", _) => refuse!(Signature at name.span, "`{word}` takes one value"),
        ("iff" | "IF", _) => If,
        ("safeGet" | "IFNULL", _) => Coalesce,
        ("isNull" | "ISNULL", _) => IsMissing,
        ("date" | "TODATE", _) => Day,
        ("not", _) => Not,
        ("round", _) => Round,
        ("abs", _) => Abs,
        ("concat", _) => Concat,
        ("toUpperCase", _) => Upper,
        ("toLowerCase", _) => Lower,
        ("year", _) => Year,
        ("month", _) => Month,
        ("period", _) => Period,
        _ => {
            refuse!(UnknownFunction at name.span, "a calculated field has no function {}. {}", wording::quoted(word), names::hint(word, &FUNCTIONS))
        }
    };
    arguments.extend((function == Round && arguments.len() == 1).then(|| whole(2)));
    if let Err(error) = function.check_count(arguments.len()) {
        refuse!(Signature at name.span, "{}", error.to_string().replace(function.name(), word));
    }
    Ok(function.of(arguments))
}
