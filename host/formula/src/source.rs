//! The text of formulas, and places in it.

use std::fmt;

use pricewright_values::wording;
use unicode_width::UnicodeWidthStr;

/// How many signs of a long line are shown on each side of a place.
const SIGNS_AROUND: usize = 60;

/// Bytes of a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, other: Self) -> Self {
        Self { start: self.start, end: other.end }
    }
}

/// One or more named texts, each on lines of its own.
#[derive(Default)]
pub(crate) struct Source {
    pub text: String,
    parts: Vec<(String, usize)>,
}

impl Source {
    pub fn add(&mut self, name: &str, text: &str) -> Span {
        let start = self.text.len();
        self.parts.push((name.to_owned(), start));
        self.text.push_str(&text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n"));
        self.text.push('\n');
        Span { start, end: self.text.len() - 1 }
    }

    pub fn place(&self, span: Span) -> Place {
        let (name, first) = &self.parts[self.parts.partition_point(|(_, start)| *start <= span.start) - 1];
        let (before, rest) = (&self.text[*first..span.start], &self.text[span.start..]);
        let (before_in_line, rest) = (before.rsplit('\n').next().unwrap_or(""), rest.split('\n').next().unwrap_or(""));
        let (marked, after) = rest.split_at(rest.len().min(span.end - span.start));
        let shown = |text: &str| wording::printable(&text.replace('\t', " ")).into_owned();
        let before_shown = match before_in_line.char_indices().nth_back(SIGNS_AROUND) {
            Some((start, _)) => format!("…{}", &before_in_line[start..]),
            None => before_in_line.to_owned(),
        };
        Place {
            name: name.clone(),
            line: 1 + before.bytes().filter(|&byte| byte == b'\n').count(),
            column: 1 + before_in_line.chars().count(),
            length: marked.chars().count(),
            pieces: [before_shown.as_str(), &wording::shortened(marked), &wording::shortened(after)].map(shown),
        }
    }

    /// The comment on the lines just above a statement.
    pub fn comment_above(&self, start: usize) -> Option<String> {
        let comments =
            self.text[..start].lines().rev().map_while(|line| line.strip_prefix('#').or(line.strip_prefix("//")));
        let mut lines: Vec<&str> = comments.map(str::trim).collect();
        lines.reverse();
        (!lines.is_empty()).then(|| lines.join(" "))
    }
}

#[derive(Clone, Debug)]
pub struct Place {
    name: String,
    /// From 1, like the column.
    pub line: usize,
    pub column: usize,
    /// Its signs in that line.
    pub length: usize,
    /// Its line: what stands before it, the place itself, and what follows.
    pieces: [String; 3],
}

impl Place {
    pub fn in_words(&self) -> String {
        match self.pieces[1].as_str() {
            "" => format!("at the end of line {} of {}", self.line, self.name),
            marked => format!("at `{marked}` in line {} of {}", self.line, self.name),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, line, column, pieces: [before, marked, after], .. } = self;
        let (gutter, indent) = (" ".repeat(line.to_string().len()), " ".repeat(before.width()));
        writeln!(f, "{gutter}--> {name}:{line}:{column}")?;
        writeln!(f, "{line} | {before}{marked}{after}")?;
        write!(f, "{gutter} | {indent}{}", "^".repeat(marked.width().max(1)))
    }
}
