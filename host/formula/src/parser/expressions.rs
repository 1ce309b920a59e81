//! Operators by their precedence, and the values between them.

use super::Parser;
use crate::error::refuse;
use crate::lexer::Lexeme;
use crate::number::Number;
use crate::operators::Operator;
use crate::source::Span;
use crate::syntax::{BUILT_IN, Expr, Form, Name};
use crate::{Result, Value};

const COMPARISON: u8 = 3;

impl Parser<'_> {
    pub(super) fn since(&self, start: Span, form: Form) -> Expr {
        Expr { form, span: start.to(self.last) }
    }

    pub fn expression(&mut self) -> Result<Expr> {
        self.nested(|parser| {
            let (start, first) = (parser.span(), parser.binary(1)?);
            if !parser.take("?") {
                return Ok(first);
            }
            let value = parser.expression()?;
            parser.expect(":")?;
            let otherwise = Some(Box::new(parser.expression()?));
            Ok(parser.since(start, Form::Cases(vec![(first, value)], otherwise)))
        })
    }

    /// The next operator, with its precedence.
    fn operator(&self) -> Option<(Operator, u8)> {
        let (Lexeme::Sign(text) | Lexeme::Word(text)) = self.peek(0) else { return None };
        Some(match *text {
            "or" | "||" => (Operator::Or, 1),
            "and" | "&&" => (Operator::And, 2),
            "==" | "=" => (Operator::Equal, COMPARISON),
            "!=" | "<>" => (Operator::NotEqual, COMPARISON),
            "<" => (Operator::Less, COMPARISON),
            "<=" => (Operator::AtMost, COMPARISON),
            ">" => (Operator::Greater, COMPARISON),
            ">=" => (Operator::AtLeast, COMPARISON),
            "in" => (Operator::In, COMPARISON),
            "+" => (Operator::Add, 4),
            "-" => (Operator::Subtract, 4),
            "*" => (Operator::Multiply, 5),
            "/" => (Operator::Divide, 5),
            "%" => (Operator::Remainder, 5),
            _ => return None,
        })
    }

    fn binary(&mut self, least: u8) -> Result<Expr> {
        let (start, mut left) = (self.span(), self.unary()?);
        while let Some((_, level)) = self.operator().filter(|&(_, level)| level >= least) {
            let mut rest = Vec::new();
            while let Some((operator, _)) = self.operator().filter(|&(_, own)| own == level) {
                if level == COMPARISON && !rest.is_empty() {
                    refuse!(Syntax at self.span(), "comparisons do not chain; write a < b and b < c");
                }
                self.advance();
                rest.push((operator, self.binary(level + 1)?));
            }
            left = self.since(start, Form::Chain(Box::new(left), rest));
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expr> {
        let start = self.span();
        let Some(sign) = ["-", "+", "!", "not"].into_iter().find(|sign| self.take(sign)) else {
            let base = self.postfix()?;
            if !self.take("^") {
                return Ok(base);
            }
            let exponent = self.nested(Self::unary)?;
            return Ok(self.since(start, Form::Chain(Box::new(base), vec![(Operator::Power, exponent)])));
        };
        let operand = self.nested(|parser| if sign == "not" { parser.binary(COMPARISON) } else { parser.unary() })?;
        let negated = |operand| self.since(start, Form::Negate(Box::new(operand)));
        Ok(match sign {
            "-" => negated(operand),
            "+" => negated(negated(operand)),
            _ => Expr::built_in("not", vec![operand], start.to(self.last)),
        })
    }

    fn postfix(&mut self) -> Result<Expr> {
        let (start, outer, mut value) = (self.span(), self.nesting, self.primary()?);
        self.note_aggregate(&value);
        while let Some(sign) = [".", "["].into_iter().find(|sign| self.take(sign)) {
            self.deepen()?;
            let form = if sign == "." {
                self.member(value)?
            } else {
                Form::Index(Box::new(value), Box::new(self.bracketed("]")?))
            };
            value = self.since(start, form);
            self.note_aggregate(&value);
        }
        self.nesting = outer;
        Ok(value)
    }

    fn member(&mut self, owner: Expr) -> Result<Form> {
        let name = self.any_name()?;
        let is_built_in = matches!(&owner.form, Form::Word(word) if word == "Math");
        let prefixed = || Name { text: format!("{BUILT_IN}{}", name.text), span: owner.span.to(name.span) };
        Ok(match (is_built_in, self.take("(")) {
            (true, true) => Form::Call(prefixed(), self.listed(")", Self::expression)?),
            (true, false) => Form::Word(prefixed().text),
            (false, true) => Form::Call(name, [owner].into_iter().chain(self.listed(")", Self::expression)?).collect()),
            (false, false) => Form::Field(Box::new(owner), name),
        })
    }

    /// What stands between the bracket that was just taken and its closer.
    pub(super) fn bracketed(&mut self, closer: &str) -> Result<Expr> {
        let (opened, inner) = (self.last, self.expression()?);
        if self.closes(closer, opened)? {
            Ok(inner)
        } else {
            Err(self.unexpected(&format!("an operator or `{closer}`")))
        }
    }

    fn constant(&self) -> Option<Value> {
        Some(match self.peek(0) {
            Lexeme::Number(number) => (*number).into(),
            Lexeme::Text(text) => text.as_str().into(),
            Lexeme::Word("true") => Value::Boolean(true),
            Lexeme::Word("false") => Value::Boolean(false),
            Lexeme::Word("null") => Value::Null,
            Lexeme::Word("NaN") => Value::Number(Number::NaN),
            Lexeme::Word("Infinity") => Value::Number(Number::Infinity),
            _ => return None,
        })
    }

    fn primary(&mut self) -> Result<Expr> {
        let start = self.span();
        let form = match (self.constant(), self.peek(0)) {
            (Some(value), _) => return Ok(Expr { form: Form::Constant(value), span: self.advance() }),
            (_, Lexeme::Attribute(_)) => Form::Attribute(self.name()?.text),
            _ if self.take("(") => self.bracketed(")")?.form,
            _ if self.take("[") => Form::List(self.listed("]", Self::expression)?),
            _ if self.take("{") => self.braced()?,
            _ if self.take("select") => self.select()?,
            _ if self.take("foreach") => self.foreach()?,
            (_, Lexeme::Word("if")) if self.peek(1) == &Lexeme::Sign("(") => {
                refuse!(Syntax at start, "write iff(condition, value, other value), with two f")
            }
            (_, Lexeme::Word(word @ ("if" | "otherwise"))) => {
                refuse!(Syntax at start, "a value is lacking before `{word}`; put a comma before a case that starts with a sign or a bracket")
            }
            (_, Lexeme::Word(_)) => match (self.name()?, self.take("(")) {
                (name, true) => Form::Call(name, self.listed(")", Self::expression)?),
                (name, false) => Form::Word(name.text),
            },
            _ => return Err(self.unexpected("a value")),
        };
        Ok(self.since(start, form))
    }

    /// A map, `{a: 1}`, or cases, `{1 if a, 2 otherwise}`.
    fn braced(&mut self) -> Result<Form> {
        let (opened, mut entries, mut cases) = (self.last, Vec::new(), Vec::new());
        while !self.closes("}", opened)? {
            let first = match (self.peek(0), self.peek(1), self.constant()) {
                (Lexeme::Word(word), Lexeme::Sign(":"), None) => {
                    Expr { form: Form::Constant((*word).into()), span: self.advance() }
                }
                _ => self.expression()?,
            };
            if cases.is_empty() && self.take(":") {
                entries.push((first, self.expression()?));
            } else if entries.is_empty() && self.take("if") {
                cases.push((self.expression()?, first));
            } else if entries.is_empty() && self.take("otherwise") {
                self.take(",");
                return match self.closes("}", opened)? {
                    true => Ok(Form::Cases(cases, Some(Box::new(first)))),
                    false => Err(self.unexpected("`}`, since `otherwise` is the last case,")),
                };
            } else {
                return Err(self.unexpected(match (entries.is_empty(), cases.is_empty()) {
                    (true, true) => "`:`, `if` or `otherwise`",
                    (true, false) => "`if` or `otherwise`",
                    (false, _) => "`:`",
                }));
            }
            self.take(",");
        }
        Ok(if cases.is_empty() { Form::Map(entries) } else { Form::Cases(cases, None) })
    }
}
