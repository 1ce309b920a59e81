//! The words after a name's colon: its type, and such as `optional` or `min(1)`.

use pricewright_values::{Kind, names, wording};

use crate::Result;
use crate::error::refuse;
use crate::lexer::Lexeme;
use crate::parser::Parser;
use crate::source::Span;

const TYPES: [(&str, Kind); 8] = [
    ("number", Kind::Decimal),
    ("integer", Kind::Integer),
    ("text", Kind::Text),
    ("boolean", Kind::Boolean),
    ("date", Kind::Date),
    ("datetime", Kind::DateTime),
    ("money", Kind::Decimal),
    ("percent", Kind::Decimal),
];

/// The word that would declare an element of this value.
pub(super) fn type_of(value: &crate::Value) -> &'static str {
    let kind = value.cell().ok().and_then(|cell| cell.kind());
    TYPES.iter().find(|&&(_, own)| Some(own) == kind).map_or("hidden", |(name, _)| name)
}

/// How many arguments a modifier has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Flag,
    One,
    Several,
}

pub(super) struct Modifier {
    pub word: &'static str,
    pub span: Span,
    pub arguments: Vec<String>,
}

/// Reads nothing unless a colon is next.
pub(super) fn read(parser: &mut Parser<'_>, known: &[(&'static str, Shape)]) -> Result<(Option<Kind>, Vec<Modifier>)> {
    let (mut kind, mut modifiers, has_colon) = (None, Vec::new(), parser.take(":"));
    while let (true, Lexeme::Word(word)) = (has_colon, parser.peek(0)) {
        let start = parser.advance();
        let option = known.iter().find(|(name, _)| name == word);
        if let (None, Some(&(_, own))) = (option, TYPES.iter().find(|(name, _)| name == word)) {
            if kind.replace(own).is_some() {
                refuse!(Syntax at start, "it has a type already; keep one");
            }
            continue;
        }
        let Some(&(word, shape)) = option else {
            let all: Vec<&str> =
                TYPES.iter().map(|(name, _)| *name).chain(known.iter().map(|(name, _)| *name)).collect();
            refuse!(Syntax at start, "{} is no type or option here. {}", wording::quoted(word), names::hint(word, &all));
        };
        let arguments = if parser.take("(") { parser.listed(")", plain_value)? } else { Vec::new() };
        let span = start.to(parser.last);
        let is_same = |other: &Modifier| {
            other.word == word
                && (!["when", "matching"].contains(&word) || other.arguments.first() == arguments.first())
        };
        if modifiers.iter().any(is_same) {
            refuse!(Syntax at span, "it has `{word}` already; keep one");
        }
        match (shape, arguments.len()) {
            (Shape::Flag, 0) | (Shape::One, 1) | (Shape::Several, 1..) => {
                modifiers.push(Modifier { word, span, arguments })
            }
            (Shape::Flag, _) => refuse!(Signature at span, "`{word}` takes no value"),
            (Shape::One, _) => refuse!(Signature at span, "write it as {word}(value)"),
            (Shape::Several, _) => refuse!(Signature at span, "write it as {word}(value, value)"),
        }
    }
    Ok((kind, modifiers))
}

/// A number, a text or a name, as a user would type it in a form.
pub(super) fn plain_value(parser: &mut Parser<'_>) -> Result<String> {
    let sign = if matches!(parser.peek(1), Lexeme::Number(_)) && parser.take("-") { "-" } else { "" };
    let text = match parser.peek(0) {
        Lexeme::Number(number) => format!("{sign}{number}"),
        Lexeme::Text(text) => text.clone(),
        Lexeme::Word(text) | Lexeme::Attribute(text) => (*text).to_owned(),
        _ => return Err(parser.unexpected("a plain number or text")),
    };
    parser.advance();
    Ok(text)
}
