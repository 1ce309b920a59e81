//! Cuts text into tokens. What it cannot read becomes a token too, so that the parser reports it in its turn.

use pricewright_values::{Decimal, wording};

use crate::number;
use crate::source::Span;

/// Longer ones first.
const SIGNS: [&str; 28] = [
    "==", "!=", "<>", "<=", ">=", "&&", "||", "(", ")", "[", "]", "{", "}", ",", ".", ":", "?", "+", "-", "*", "/",
    "%", "^", "<", ">", "=", "!", ";",
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Lexeme<'a> {
    Number(Decimal),
    Text(String),
    Word(&'a str),
    /// What stands in `$()`.
    Attribute(&'a str),
    Sign(&'static str),
    Bad(String),
    End,
}

#[derive(Clone, Debug)]
pub(crate) struct Token<'a> {
    pub lexeme: Lexeme<'a>,
    pub span: Span,
    /// It is not indented, closes no bracket, and the line before does not end with `_`.
    pub starts_statement: bool,
}

pub(crate) fn tokens(source: &str, part: Span) -> Vec<Token<'_>> {
    let (mut tokens, mut start, mut is_continued) = (Vec::new(), part.start, false);
    while let Some(first) = source[start..part.end].chars().next() {
        let rest = &source[start..part.end];
        if first.is_whitespace() {
            start += first.len_utf8();
        } else if first == '#' || rest.starts_with("//") {
            start += line_of(rest).len();
        } else {
            let (lexeme, length) = read(rest, first);
            let span = Span { start, end: start + length };
            let is_at_margin = source[..start].ends_with('\n') && !matches!(first, ')' | ']' | '}');
            let starts_statement = is_at_margin && !is_continued;
            is_continued = lexeme == Lexeme::Word("_");
            tokens.extend((!is_continued).then_some(Token { lexeme, span, starts_statement }));
            start = span.end;
        }
    }
    tokens
}

fn line_of(text: &str) -> &str {
    text.split('\n').next().unwrap_or(text)
}

fn is_in_word(sign: char) -> bool {
    sign.is_alphanumeric() || sign == '_'
}

fn length_while(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|sign| !test(sign)).unwrap_or(text.len())
}

fn read(rest: &str, first: char) -> (Lexeme<'_>, usize) {
    let bad = |message: &str| (Lexeme::Bad(message.to_owned()), first.len_utf8());
    match (first, SIGNS.into_iter().find(|sign| rest.starts_with(sign))) {
        ('0'..='9', _) => read_number(rest),
        ('.', _) if rest[1..].starts_with(|sign: char| sign.is_ascii_digit()) => read_number(rest),
        // Word processors curl quotes, and not always the right way round.
        ('"', _) => read_text(rest, &['"']),
        ('\'', _) => read_text(rest, &['\'']),
        ('“' | '”' | '„', _) => read_text(rest, &['”', '“']),
        ('‘' | '’', _) => read_text(rest, &['’', '‘']),
        ('$', _) if rest.starts_with("$(") => read_attribute(rest),
        ('$', _) => bad("write an attribute as $(name), and an amount without its currency"),
        // One of the host's tables.
        ('@', _) if rest[1..].starts_with(char::is_alphabetic) => {
            let length = 1 + length_while(&rest[1..], |sign| is_in_word(sign) || "/@".contains(sign));
            (Lexeme::Attribute(&rest[..length]), length)
        }
        ('&', None) => bad("write `and` between conditions, and join texts with concat(a, b)"),
        ('|', None) => bad("write `or` between conditions"),
        (_, Some(sign)) => (Lexeme::Sign(sign), sign.len()),
        _ if is_in_word(first) => {
            let length = length_while(rest, is_in_word);
            (Lexeme::Word(&rest[..length]), length)
        }
        _ => bad(&format!("the sign {} means nothing here", wording::quoted(&first.to_string()))),
    }
}

fn read_number(rest: &str) -> (Lexeme<'_>, usize) {
    let is_digit = |sign: char| sign.is_ascii_digit();
    let digits_from = |at: usize| at + length_while(&rest[at..], is_digit);
    let mut length = digits_from(0);
    for marks in [&["."][..], &["e", "E", "e-", "E-", "e+", "E+"]] {
        let is_next =
            |mark: &&&str| rest[length..].strip_prefix(**mark).is_some_and(|after| after.starts_with(is_digit));
        length = marks.iter().find(is_next).map_or(length, |mark| digits_from(length + mark.len()));
    }
    let (digits, after) = rest.split_at(length);
    let bad = |message: &str, more: usize| (Lexeme::Bad(message.to_owned()), length + more);
    if digits.starts_with('0') && digits[1..].starts_with(is_digit) {
        return bad("a number has no leading zero; write 1000 without a comma, and a day as date(\"2026-01-31\")", 0);
    }
    if after.starts_with(is_in_word) {
        return bad("this is neither a number nor a name; put * between factors", length_while(after, is_in_word));
    }
    let Some(number) = number::parse(digits) else { return bad("a number has at most 28 digits", 0) };
    match after.strip_prefix('%').map(|after| after.chars().next()) {
        Some(Some('+' | '-')) => bad("write 15% - 2 for a percentage, or 15 % -2 for a remainder", 1),
        Some(next) if !next.is_some_and(|sign| is_in_word(sign) || "($.".contains(sign)) => {
            match Decimal::try_from_i128_with_scale(number.mantissa(), number.scale() + 2) {
                Ok(share) => (Lexeme::Number(share), length + 1),
                Err(_) => bad("a number has at most 28 digits", 1),
            }
        }
        _ => (Lexeme::Number(number), length),
    }
}

fn read_text<'a>(rest: &str, closers: &[char]) -> (Lexeme<'a>, usize) {
    let (mut text, mut signs) = (String::new(), rest.char_indices().skip(1).take_while(|&(_, sign)| sign != '\n'));
    while let Some((at, sign)) = signs.next() {
        match sign {
            _ if closers.contains(&sign) => return (Lexeme::Text(text), at + sign.len_utf8()),
            '\\' => match signs.next().map(|(_, sign)| sign) {
                Some('n') => text.push('\n'),
                Some('t') => text.push('\t'),
                Some(sign @ ('\\' | '"' | '\'')) => text.push(sign),
                other => text.extend(['\\'].into_iter().chain(other)),
            },
            _ => text.push(sign),
        }
    }
    (Lexeme::Bad("this text is not closed; end it with the quote that starts it".to_owned()), line_of(rest).len())
}

/// A name may have brackets in pairs, as in `$(Price (EUR))`.
fn read_attribute(rest: &str) -> (Lexeme<'_>, usize) {
    let mut depth = 0;
    for (at, sign) in rest.char_indices().skip(1).take_while(|&(_, sign)| sign != '\n') {
        depth += i32::from(sign == '(') - i32::from(sign == ')');
        match rest.get(2..at).map(str::trim).filter(|_| depth == 0) {
            Some("") => return (Lexeme::Bad("write a name between the brackets".to_owned()), at + 1),
            Some(name) => return (Lexeme::Attribute(name), at + 1),
            None => {}
        }
    }
    (Lexeme::Bad("this attribute is not closed; write it as $(name)".to_owned()), line_of(rest).len())
}
