//! What went wrong, of which kind, and where in the text.

use std::fmt;
use std::sync::Arc;

use pricewright_values::wording;

use crate::source::{Place, Source, Span};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    Syntax,
    UnknownName,
    UnknownFunction,
    Signature,
    Cycle,
    Cast,
    DivisionByZero,
    Overflow,
    BadArgument,
    /// A table has no row for the key.
    NoRow,
    /// A table has two rows where one is expected, or an empty cell.
    BadData,
    /// The formula called `fail`.
    Failed,
    Limit,
    /// The host cannot go on, and knows why.
    Halted,
    /// `_LEAVE_UNCHANGED_`, on its way to its `set`.
    Unchanged,
}

impl ErrorKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::UnknownName => "unknown-name",
            Self::UnknownFunction => "unknown-function",
            Self::Signature => "signature",
            Self::Cycle => "cycle",
            Self::Cast => "cast",
            Self::DivisionByZero => "division-by-zero",
            Self::Overflow => "overflow",
            Self::BadArgument => "bad-argument",
            Self::NoRow => "no-row",
            Self::BadData => "bad-data",
            Self::Failed => "failed",
            Self::Limit | Self::Halted => "limit",
            Self::Unchanged => "unchanged",
        }
    }

    /// Whether a formula may put a fallback in its place.
    pub(crate) fn can_be_caught(self) -> bool {
        !matches!(self, Self::Limit | Self::Halted | Self::Unchanged)
    }

    #[cold]
    pub fn error(self, message: impl fmt::Display) -> Error {
        Error(Box::new(Details { kind: self, message: message.to_string().into(), span: None, place: None }))
    }
}

#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: Arc<str>,
    span: Option<Span>,
    place: Option<Place>,
}

impl Error {
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// The innermost place is the one that counts.
    #[cold]
    pub(crate) fn at(mut self, span: Span) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    #[cold]
    pub(crate) fn within(mut self, source: &Source) -> Self {
        self.0.place = self.0.span.map(|span| source.place(span));
        self
    }

    /// For the formula that evaluated the one in which it happened.
    #[cold]
    pub(crate) fn passed_on(&self) -> Self {
        self.kind().error(self.in_one_line())
    }

    /// For a cell of the results.
    pub fn in_one_line(&self) -> String {
        match &self.0.place {
            Some(place) if !matches!(self.kind(), ErrorKind::NoRow | ErrorKind::BadData | ErrorKind::Failed) => {
                format!("{} ({})", self.message(), place.in_words())
            }
            _ => self.message().to_owned(),
        }
    }

    /// The message, and below it the place, underlined.
    pub fn underlined(&self) -> String {
        self.0.place.as_ref().map_or_else(|| self.message().to_owned(), |place| format!("{}\n{place}", self.message()))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind().name(), self.underlined())
    }
}

impl std::error::Error for Error {}

/// All that is wrong with a definition, in the order of the text. There is at least one.
#[derive(Debug)]
pub struct Errors(pub(crate) Vec<Error>);

impl Errors {
    const MOST_SHOWN: usize = 10;

    pub(crate) fn within(mut errors: Vec<Error>, source: &Source) -> Self {
        errors.sort_by_key(|error| error.0.span);
        let locate = |(at, error): (usize, Error)| if at < Self::MOST_SHOWN { error.within(source) } else { error };
        Self(errors.into_iter().enumerate().map(locate).collect())
    }

    /// Only the first ten have their places.
    pub fn all(&self) -> &[Error] {
        &self.0
    }

    pub fn first(&self) -> &Error {
        &self.0[0]
    }
}

impl From<Error> for Errors {
    fn from(error: Error) -> Self {
        Self(vec![error])
    }
}

impl fmt::Display for Errors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<String> = self.0.iter().take(Self::MOST_SHOWN).map(Error::to_string).collect();
        f.write_str(&shown.join("\nerror: "))?;
        match self.0.len() - shown.len() {
            0 => Ok(()),
            more => write!(f, "\nand {}", wording::count(more, "more error")),
        }
    }
}

impl std::error::Error for Errors {}

/// Returns an error of a kind, from a format string.
macro_rules! refuse {
    ($kind:ident at $span:expr, $($format:tt)+) => {
        return Err($crate::ErrorKind::$kind.error(format_args!($($format)+)).at($span))
    };
    ($kind:ident, $($format:tt)+) => {
        return Err($crate::ErrorKind::$kind.error(format_args!($($format)+)))
    };
}
pub(crate) use refuse;
