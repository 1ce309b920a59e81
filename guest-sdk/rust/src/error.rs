//! The error that fails one item.

use std::fmt;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Returned from an element, it fails that item with this message. Other items go on.
/// `?` makes one from any standard error, and [`fail!`](crate::fail) from a format string.
pub struct Error(Box<Details>);

struct Details {
    code: Option<String>,
    message: String,
}

impl Error {
    #[cold]
    pub fn new(message: impl fmt::Display) -> Self {
        Self(Box::new(Details { code: None, message: message.to_string() }))
    }

    /// A stable name such as `"no-row"`, if the error came from the host.
    pub fn code(&self) -> Option<&str> {
        self.0.code.as_deref()
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    #[cold]
    pub(crate) fn from_host(error: crate::host::types::Error) -> Self {
        Self(Box::new(Details { code: Some(error.code), message: error.message }))
    }
}

impl<E: std::error::Error> From<E> for Error {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

/// Returns an [`Error`] from the element: `fail!("no price for {sku}")`.
#[macro_export]
macro_rules! fail {
    ($($format:tt)+) => {
        return ::core::result::Result::Err($crate::Error::new(::core::format_args!($($format)+)))
    };
}
