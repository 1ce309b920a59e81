//! Tables and inputs.

use std::collections::HashSet;

use pricewright_values::{Field, Kind, Layout, Table, names};
use serde_json::{Value as Json, json};

use super::modifiers::{
    self,
    Shape::{self, Flag, One, Several},
    plain_value,
};
use crate::error::refuse;
use crate::lexer::Lexeme;
use crate::parser::Parser;
use crate::syntax::Name;
use crate::types::{MAP, Type};
use crate::{Result, Value};

const DEFAULTS: &str = "a default such as 0.25, true, \"gold\" or \"2026-01-31\", and nothing more,";
const MOST_COLUMNS: usize = 1000;
const COLUMN_MODIFIERS: [(&str, Shape); 7] = [
    ("optional", Flag),
    ("key", Flag),
    ("plain", Flag),
    ("valid_from", Flag),
    ("valid_to", Flag),
    ("lower", Flag),
    ("upper", Flag),
];
const INPUT_MODIFIERS: [(&str, Shape); 21] = [
    ("money", Flag),
    ("percent", Flag),
    ("optional", Flag),
    ("required", Flag),
    ("read_only", Flag),
    ("hidden", Flag),
    ("list", Flag),
    ("tiers", Flag),
    ("date_range", Flag),
    ("long_text", Flag),
    ("time", Flag),
    ("min", One),
    ("max", One),
    ("pattern", One),
    ("label", One),
    ("table", One),
    ("column", One),
    ("options", Several),
    ("labels", Several),
    ("when", Several),
    ("matching", Several),
];

pub(super) fn check_distinct<'a>(mut names: impl ExactSizeIterator<Item = &'a Name>) -> Result<()> {
    let (count, mut seen) = (names.len(), HashSet::new());
    match names.find(|name| !seen.insert(&name.text) || seen.len() > MOST_COLUMNS) {
        Some(name) if count > MOST_COLUMNS => refuse!(Limit at name.span, "there are more than {MOST_COLUMNS} names"),
        Some(name) => refuse!(Syntax at name.span, "`{}` is listed twice", name.text),
        None => Ok(()),
    }
}

/// The value is how many of the columns' modifiers it takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Answer = 1,
    Items = 2,
    Reads = COLUMN_MODIFIERS.len() as isize,
}

/// The columns in brackets. All of them can be read, also those that pick the rows.
pub(super) fn table(name: Name, purpose: Use, parser: &mut Parser<'_>) -> Result<(Layout, Vec<(Name, Type)>)> {
    let mut layout = Layout { table: name.text, ..Layout::default() };
    parser.expect("(")?;
    let columns = parser.listed(")", |parser| column(parser, purpose, &mut layout))?;
    check_distinct(columns.iter().map(|(name, _)| name))?;
    if let Some(fault) = layout.fault() {
        refuse!(Syntax at name.span, "{fault}");
    }
    Ok((layout, columns))
}

fn column(parser: &mut Parser<'_>, purpose: Use, layout: &mut Layout) -> Result<(Name, Type)> {
    let name = parser.any_name()?;
    if let Lexeme::Word(next) = parser.peek(0) {
        refuse!(Syntax at name.span.to(parser.span()), "write `{0}: {next}` for a type, or `{0}_{next}` for a name of two words", name.text);
    }
    let (mut kind, modifiers) = modifiers::read(parser, &COLUMN_MODIFIERS[..purpose as usize])?;
    let mut words: Vec<&str> = modifiers.iter().map(|modifier| modifier.word).collect();
    // Taking such a column as a plain one would price with rows that have run out.
    if purpose == Use::Reads && words.iter().all(|word| *word == "optional") {
        words.extend(COLUMN_MODIFIERS[3..].iter().map(|(role, _)| *role).find(|role| names::same(role, &name.text)));
    }
    let mut optional = words.contains(&"optional");
    for word in &words {
        let (bound, own) = match *word {
            "valid_from" => (&mut layout.valid_from, Kind::Date),
            "valid_to" => (&mut layout.valid_to, Kind::Date),
            "lower" => (&mut layout.lower, Kind::Decimal),
            "upper" => (&mut layout.upper, Kind::Decimal),
            _ => continue,
        };
        if bound.replace(name.text.clone()).is_some() || *kind.get_or_insert(own) != own {
            refuse!(Syntax at name.span, "one column is `{word}`, and it is {}; mark another of that name as `plain`", own.described());
        }
        optional = true;
    }
    let Some(kind) = kind else {
        refuse!(Syntax at name.span, "say what the column holds, as in `{}: number`, or text, integer, boolean, date or datetime", name.text);
    };
    let field = Field { name: name.text.clone(), kind, optional };
    layout.key.extend(words.contains(&"key").then(|| field.clone()));
    layout.columns.push(field);
    Ok((name, Type::of_kind(kind)))
}

pub(super) struct Input {
    pub name: Name,
    pub gives: Type,
    pub answer: Answer,
    /// As the manifest has it.
    pub declared: Json,
}

/// What a formula sees of an answer that is a table.
#[derive(Clone, Copy)]
pub(super) enum Answer {
    FirstColumn,
    FirstRow,
    Rows,
}

impl Answer {
    pub fn read(self, table: &Table) -> Result<Value> {
        match self {
            Self::FirstColumn => Value::list(table.columns[0].iter().map(Value::from).collect()),
            Self::FirstRow => Ok(Value::of_rows(table, 0..table.len())?.spread().first().cloned().unwrap_or_default()),
            Self::Rows => Value::of_rows(table, 0..table.len()),
        }
    }
}

pub(super) fn input(parser: &mut Parser<'_>, comment: Option<String>) -> Result<Input> {
    let name = parser.name()?;
    let mut declared = json!({ "name": name.text, "description": comment });
    if parser.sees("(") {
        (declared["form"], declared["columns"]) =
            (json!("rows"), json!(table(name.clone(), Use::Answer, parser)?.0.columns));
    }
    let (mut kind, modifiers) = modifiers::read(parser, &INPUT_MODIFIERS)?;
    for modifier in modifiers {
        match (modifier.word, &modifier.arguments[..]) {
            ("list" | "tiers" | "date_range" | "long_text" | "time", _) if !declared["form"].is_null() => {
                refuse!(Syntax at modifier.span, "the input has a form already; keep one")
            }
            (form @ ("list" | "tiers" | "date_range" | "long_text" | "time"), _) => {
                declared["form"] = form.replace('_', "-").into()
            }
            ("money" | "percent", _) if kind.is_some() => {
                refuse!(Syntax at modifier.span, "it has a type already; keep one")
            }
            (format @ ("money" | "percent"), _) => (kind, declared["format"]) = (Some(Kind::Decimal), format.into()),
            ("when", [input, answers @ ..]) if !answers.is_empty() => declared["when"][input] = json!(answers),
            ("matching", [column, input]) => declared["matching"][column] = json!(input),
            ("when" | "matching", _) => {
                refuse!(Signature at modifier.span, "write when(input, answer) or matching(column, input)")
            }
            (word @ ("options" | "labels"), all) => declared[word] = json!(all),
            (word, [only]) => declared[word] = json!(only),
            (flag, _) => declared[flag] = true.into(),
        }
    }
    let (kind, gives, answer) = match (declared["form"].as_str(), kind) {
        (Some("tiers"), None | Some(Kind::Decimal)) => (Kind::Decimal, MAP.listed(), Answer::Rows),
        (Some("rows"), None) => (Kind::Text, MAP.listed(), Answer::Rows),
        (Some("date-range"), None | Some(Kind::Date)) => (Kind::Date, MAP, Answer::FirstRow),
        (Some("long-text" | "time"), None | Some(Kind::Text)) => (Kind::Text, Type::of_kind(Kind::Text), Answer::Rows),
        (Some("list"), Some(kind)) => (kind, Type::of_kind(kind).listed(), Answer::FirstColumn),
        (None, Some(kind)) => (kind, Type::of_kind(kind), Answer::Rows),
        _ => refuse!(Syntax at name.span, "give the input one type, as in `input {}: number`", name.text),
    };
    declared["kind"] = json!(kind);
    if parser.take("=") {
        declared["default"] = match parser.peek(0) {
            Lexeme::Word(word) if !["true", "false"].contains(word) => {
                return Err(parser.unexpected(DEFAULTS));
            }
            _ if parser.take("[") => json!(parser.listed("]", plain_value)?).to_string().into(),
            _ => plain_value(parser)?.into(),
        };
    }
    parser.end(DEFAULTS)?;
    Ok(Input { name, gives, answer, declared })
}
