//! Reads a file's statements. Each starts at the left margin.

use pricewright_values::{Kind, Layout};
use serde_json::{Map, Value as Json};

use super::declarations::{self, Input, Use};
use super::modifiers::{self, Shape};
use crate::error::refuse;
use crate::lexer::{self, Lexeme};
use crate::operation::STATES;
use crate::parser::Parser;
use crate::program::{Definition, GLOBAL, Role};
use crate::source::{Source, Span};
use crate::syntax::{Expr, Form, Name};
use crate::types::Type;
use crate::{Error, Result, Value};

/// Elements and functions together.
const MOST_DEFINITIONS: usize = 2000;
const CHECKS: [&str; 8] =
    ["note", "warning", "yellowAlert", "redAlert", "criticalAlert", "fail", "infeasible", "advise"];
const ELEMENT_MODIFIERS: [(&str, Shape); 9] = [
    ("money", Shape::Flag),
    ("percent", Shape::Flag),
    ("rich", Shape::Flag),
    ("hidden", Shape::Flag),
    ("optional", Shape::Flag),
    ("overridable", Shape::Flag),
    ("summary", Shape::One),
    ("fuel", Shape::One),
    ("timeout", Shape::One),
];

#[derive(Default)]
pub(super) struct File {
    pub name: Option<String>,
    pub description: Option<String>,
    pub items: Option<Layout>,
    pub item_columns: Vec<(Name, Type)>,
    pub tables: Vec<(String, Layout)>,
    pub inputs: Vec<Input>,
    /// The fields of the carried state that another logic sets.
    pub carried_in: Vec<String>,
    pub definitions: Vec<Definition>,
    /// For each definition but a function.
    pub elements: Vec<Option<Settings>>,
    /// It starts with `operation` in place of `logic`.
    pub is_operation: bool,
    checks: usize,
}

#[derive(Default)]
pub(super) struct Settings {
    pub kind: Option<Kind>,
    pub is_hidden: bool,
    /// As the manifest has them.
    pub declared: Map<String, Json>,
}

impl Settings {
    fn hidden() -> Self {
        Self { kind: None, is_hidden: true, declared: Map::from_iter([("hidden".to_owned(), true.into())]) }
    }
}

impl File {
    pub fn parse(source: &Source, whole: Span) -> Result<Self, Vec<Error>> {
        let (tokens, mut file, mut errors) = (lexer::tokens(&source.text, whole), Self::default(), Vec::new());
        for statement in tokens.chunk_by(|_, next| !next.starts_statement) {
            let (start, parser) = (statement[0].span.start, &mut Parser::new(statement, statement[0].span.start));
            let read = file.statement(parser, source.comment_above(start));
            errors.extend(read.and_then(|()| parser.end("an operator, or a new formula at the left margin,")).err());
            if file.definitions.len() + file.tables.len() + file.inputs.len() + errors.len() > MOST_DEFINITIONS {
                let message = format!("a file has at most {MOST_DEFINITIONS} statements");
                errors.push(crate::ErrorKind::Limit.error(message).at(statement[0].span));
                break;
            }
        }
        if errors.is_empty() { Ok(file) } else { Err(errors) }
    }

    fn statement(&mut self, parser: &mut Parser<'_>, comment: Option<String>) -> Result<()> {
        let is_declaration = matches!(parser.peek(1), Lexeme::Word(_) | Lexeme::Attribute(_) | Lexeme::Sign("{"));
        match parser.peek(0) {
            Lexeme::Word(word @ ("logic" | "operation" | "items" | "table" | "input" | "set")) if is_declaration => {
                let span = parser.advance();
                match *word {
                    "logic" | "operation" if self.name.is_none() => {
                        if *word == "operation" && !(self.definitions.is_empty() && self.items.is_none()) {
                            refuse!(Syntax at span, "`operation` is the first statement of its file");
                        }
                        self.is_operation = *word == "operation";
                        (self.name, self.description) = (Some(parser.any_name()?.text), comment)
                    }
                    "items" if self.is_operation => {
                        refuse!(Syntax at span, "an operation has no items; its feature is `gcd`")
                    }
                    "items" if self.items.is_none() => {
                        let (layout, columns) = declarations::table(parser.any_name()?, Use::Items, parser)?;
                        (self.items, self.item_columns) = (Some(layout), columns);
                    }
                    "table" => self.table(parser)?,
                    "input" if parser.peek(0) == &Lexeme::Word(GLOBAL) && parser.peek(1) == &Lexeme::Sign(".") => {
                        [GLOBAL, "."].into_iter().try_for_each(|word| parser.expect(word))?;
                        self.carried_in.push(parser.any_name()?.text);
                        parser.end("the end of the line")?;
                    }
                    "input" => self.inputs.push(declarations::input(parser, comment)?),
                    "set" => self.assignments(parser)?,
                    _ => refuse!(Syntax at span, "a file has one line that starts with `{word}`"),
                }
                Ok(())
            }
            Lexeme::Word(word) if CHECKS.contains(word) && parser.peek(1) == &Lexeme::Sign("(") => self.check(parser),
            Lexeme::Word(word)
                if is_declaration && ["logic", "items", "table", "input", "set"].contains(&&*word.to_lowercase()) =>
            {
                refuse!(Syntax at parser.span(), "write `{}` in small letters", word.to_lowercase())
            }
            Lexeme::Word("if") => refuse!(Syntax at parser.span(), "write a check as redAlert(\"text\") if condition"),
            Lexeme::Word(_) | Lexeme::Attribute(_) => self.formula(parser, comment),
            _ => Err(parser.unexpected("a formula's name, or an indented line that continues the one above,")),
        }
    }

    fn add(&mut self, name: Name, role: Role, settings: Option<Settings>, body: Expr) {
        let declared = settings.as_ref().and_then(|settings| settings.kind).map(Type::of_kind);
        self.definitions.push(Definition { name, role, declared, body });
        self.elements.push(settings);
    }

    fn table(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let name = parser.name()?;
        if self.tables.iter().any(|(other, _)| *other == name.text) {
            refuse!(Syntax at name.span, "the table is declared twice; for another key, write `table Other = {}(...)`", name.text);
        }
        let stored = if parser.take("=") { parser.any_name()? } else { name.clone() };
        self.tables.push((name.text, declarations::table(stored, Use::Reads, parser)?.0));
        Ok(())
    }

    /// `set global.a = 1`, or several in braces.
    fn assignments(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let opened = parser.take("{").then_some(parser.last);
        loop {
            let start = parser.span();
            let state = STATES.into_iter().find(|state| self.is_operation && parser.sees(state)).unwrap_or(GLOBAL);
            [state, "."].into_iter().try_for_each(|word| parser.expect(word))?;
            let field = parser.any_name()?.text;
            let name = Name { text: format!("{state}.{field}"), span: start.to(parser.last) };
            if self.definitions.iter().any(|other| other.name.text == name.text) {
                refuse!(Syntax at name.span, "`{}` is set twice; keep one, with cases if need be", name.text);
            }
            parser.expect("=")?;
            let mut body = parser.expression()?;
            if self.is_operation {
                let [state, field] =
                    [state, &field].map(|text| Expr { form: Form::Constant(text.into()), span: name.span });
                body = Expr::built_in("keep", vec![state, field, body], name.span);
            }
            self.add(name, Role::Assignment, Some(Settings::hidden()), body);
            parser.take(",");
            if self.definitions.len() > MOST_DEFINITIONS
                || opened.map_or(Ok(true), |opened| parser.closes("}", opened))?
            {
                return Ok(());
            }
        }
    }

    /// `yellowAlert("low margin") if margin < 0.15`.
    fn check(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let mut body = parser.expression()?;
        let span = body.span;
        if !parser.take("if") {
            parser.end("`if` and a condition")?;
        } else {
            let nothing = Box::new(Expr { form: Form::Constant(Value::Null), span });
            body = Expr { form: Form::Cases(vec![(parser.expression()?, body)], Some(nothing)), span };
        }
        self.checks += 1;
        self.add(Name { text: format!("check #{}", self.checks), span }, Role::Unnamed, Some(Settings::hidden()), body);
        Ok(())
    }

    fn formula(&mut self, parser: &mut Parser<'_>, comment: Option<String>) -> Result<()> {
        let name = parser.name()?;
        let (role, settings) = if parser.take("(") {
            let parameters = parser.listed(")", Parser::name)?;
            if parameters.len() > crate::compile::MOST_LOCALS {
                refuse!(Limit at name.span, "a function has at most {} parameters", crate::compile::MOST_LOCALS);
            }
            declarations::check_distinct(parameters.iter())?;
            (Role::Function(parameters.into_iter().map(|name| name.text).collect()), None)
        } else {
            (Role::Named, Some(settings(parser, comment)?))
        };
        if !parser.take("=") {
            return Err(parser.unexpected("`=`, with a name of several words as $(List Price),"));
        }
        parser.take("=");
        let mut body = parser.expression()?;
        if settings.as_ref().and_then(|own| own.declared.get("format")).is_some_and(|format| format == "rich") {
            let span = body.span;
            body = Expr::built_in("toJson", vec![body], span);
        }
        self.add(name, role, settings, body);
        if parser.sees("if") {
            refuse!(Syntax at parser.span(), "write cases in braces, as in {{cost if quantity > 1, 0 otherwise}}");
        }
        Ok(())
    }
}

fn settings(parser: &mut Parser<'_>, comment: Option<String>) -> Result<Settings> {
    let (mut kind, modifiers) = modifiers::read(parser, &ELEMENT_MODIFIERS)?;
    let mut declared = Map::from_iter([("description".to_owned(), comment.into())]);
    for modifier in modifiers {
        let text = modifier.arguments.first().map_or("", String::as_str);
        let (name, value): (&str, Option<Json>) = match modifier.word {
            "money" | "percent"
                if kind.is_some_and(|kind| Type::of_kind(kind) != crate::types::NUMBER)
                    || declared.contains_key("format") =>
            {
                refuse!(Syntax at modifier.span, "`{}` is one way to show a number; keep one type", modifier.word)
            }
            "rich" if kind.is_some() => refuse!(Syntax at modifier.span, "`rich` is a type of its own; keep one type"),
            "rich" => {
                kind = Some(Kind::Text);
                ("format", Some("rich".into()))
            }
            format @ ("money" | "percent") => {
                kind = kind.or(Some(Kind::Decimal));
                ("format", Some(format.into()))
            }
            "summary" => ("summary", ["sum", "average", "min", "max"].contains(&text).then(|| text.into())),
            "fuel" => ("fuel", text.parse::<u64>().ok().map(Json::from)),
            "timeout" => ("timeout_ms", millis(text).map(Json::from)),
            flag => (flag, Some(true.into())),
        };
        let Some(value) = value else {
            let example = match modifier.word {
                "summary" => "summary(sum), or with average, min or max",
                "fuel" => "fuel(5e9)",
                _ => "timeout(\"2s\") or timeout(\"1500ms\")",
            };
            refuse!(Syntax at modifier.span, "write it like {example}");
        };
        declared.insert(name.to_owned(), value);
    }
    Ok(Settings { kind, is_hidden: declared.contains_key("hidden"), declared })
}

fn millis(text: &str) -> Option<u64> {
    match text.strip_suffix("ms") {
        Some(count) => count.parse().ok(),
        None => text.strip_suffix('s')?.parse::<u64>().ok()?.checked_mul(1000),
    }
}
