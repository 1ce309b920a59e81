//! A cursor over the tokens of one formula or statement.

mod expressions;
mod loops;

use pricewright_values::wording;

use crate::error::refuse;
use crate::lexer::{self, Lexeme, Token};
use crate::source::Span;
use crate::syntax::{Expr, Name};
use crate::{Error, ErrorKind, Result};

const MOST_NESTING: usize = 100;
const MOST_FORMULA_BYTES: usize = 64 << 10;
const KEYWORDS: [&str; 15] = [
    "and",
    "or",
    "not",
    "in",
    "if",
    "otherwise",
    "select",
    "from",
    "where",
    "foreach",
    "true",
    "false",
    "null",
    "NaN",
    "Infinity",
];

pub(crate) struct Parser<'a> {
    tokens: &'a [Token<'a>],
    /// Of the token that was taken last.
    pub last: Span,
    nesting: usize,
    /// The last call that `select` could take as its aggregate.
    aggregate: Option<Span>,
}

/// A whole formula, which may start with `=` as in a spreadsheet.
pub(crate) fn parse(source: &str, part: Span) -> Result<Expr> {
    if part.end - part.start > MOST_FORMULA_BYTES {
        refuse!(Limit, "a formula has at most 64 KiB; split it into named ones");
    }
    let tokens = lexer::tokens(source, part);
    let mut parser = Parser::new(&tokens, part.start);
    parser.take("=");
    let expression = parser.expression()?;
    parser.end("an operator or the end of the formula").map(|()| expression)
}

impl<'a> Parser<'a> {
    pub fn new(tokens: &'a [Token<'a>], start: usize) -> Self {
        Self { tokens, last: Span { start, end: start }, nesting: 0, aggregate: None }
    }

    pub fn peek(&self, ahead: usize) -> &'a Lexeme<'a> {
        const END: &Lexeme<'static> = &Lexeme::End;
        self.tokens.get(ahead).map_or(END, |token| &token.lexeme)
    }

    /// Of the next token.
    pub fn span(&self) -> Span {
        self.tokens.first().map_or(Span { start: self.last.end, end: self.last.end }, |token| token.span)
    }

    pub fn advance(&mut self) -> Span {
        self.last = self.span();
        self.tokens = self.tokens.get(1..).unwrap_or_default();
        self.last
    }

    /// Whether that sign or word is next.
    pub fn sees(&self, text: &str) -> bool {
        matches!(self.peek(0), Lexeme::Sign(own) | Lexeme::Word(own) if *own == text)
    }

    pub fn take(&mut self, text: &str) -> bool {
        self.sees(text).then(|| self.advance()).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.take(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub fn end(&self, wanted: &str) -> Result<()> {
        if self.tokens.is_empty() { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    pub fn unexpected(&self, wanted: &str) -> Error {
        let message = match self.peek(0) {
            Lexeme::Bad(message) => message.clone(),
            Lexeme::Sign(";") => "write a comma between arguments, and a point in a number".to_owned(),
            Lexeme::Word(word) if KEYWORDS.contains(word) && wanted == "a name" => {
                format!("`{word}` is a word of the language; as a name, write it $({word})")
            }
            Lexeme::End => format!("{wanted} is lacking at the end"),
            _ => format!("expected {wanted} here"),
        };
        ErrorKind::Syntax.error(message).at(self.span())
    }

    /// A word that is no keyword, or an attribute.
    pub fn name(&mut self) -> Result<Name> {
        if matches!(self.peek(0), Lexeme::Word(word) if KEYWORDS.contains(word)) {
            return Err(self.unexpected("a name"));
        }
        self.any_name()
    }

    /// For places where a keyword cannot be meant.
    pub fn any_name(&mut self) -> Result<Name> {
        match self.peek(0) {
            Lexeme::Word(text) | Lexeme::Attribute(text) => Ok(Name { text: (*text).to_owned(), span: self.advance() }),
            _ => Err(self.unexpected("a name")),
        }
    }

    /// Takes the bracket that closes the one at `opened`, if it is next.
    pub fn closes(&mut self, closer: &str, opened: Span) -> Result<bool> {
        if self.tokens.is_empty() {
            refuse!(Syntax at opened, "this bracket is not closed; add `{closer}`");
        }
        Ok(self.take(closer))
    }

    /// What stands between the bracket that was just taken and its closer, separated by commas.
    pub fn listed<T>(&mut self, closer: &str, mut entry: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let (opened, mut entries) = (self.last, Vec::new());
        while !self.closes(closer, opened)? {
            entries.push(entry(self)?);
            if !(self.take(",") || self.sees(closer) || self.tokens.is_empty()) {
                return Err(self.unexpected(&format!("an operator, a comma or `{closer}`")));
            }
        }
        Ok(entries)
    }

    fn deepen(&mut self) -> Result<()> {
        self.nesting += 1;
        if self.nesting > MOST_NESTING {
            let most = wording::count(MOST_NESTING, "level");
            refuse!(Limit at self.span(), "a formula is nested at most {most} deep; give a part of it a name");
        }
        Ok(())
    }

    fn nested<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.nesting;
        let parsed = self.deepen().and_then(|()| part(self));
        self.nesting = outer;
        parsed
    }
}
