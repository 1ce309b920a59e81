//! Write Pricewright logics in Rust. The manual is `docs/logics.md`.
//!
//! A logic is a module of plain functions, marked with [`logic`]. Tables are structs that derive
//! [`Row`](derive@Row), inputs are a struct that derives [`Inputs`](derive@Inputs), and all else comes from [`Api`].

#[cfg(all(target_family = "wasm", target_pointer_width = "64"))]
compile_error!("a logic is 32-bit WebAssembly; build it with `pricewright build`");

mod abort;
mod api;
mod cell;
mod decimal;
mod declarations;
mod driver;
mod error;
mod key;
mod reads;
mod rows;
mod words;

pub use api::{Api, Dated};
pub use cell::{Field, Scalar};
pub use decimal::{Decimal, Rounding};
pub use declarations::{Inputs, Row};
pub use error::{Error, Result};
pub use jiff::civil::{Date, DateTime};
pub use key::{Amount, Key, KeyPart};
pub use pricewright_sdk_macros::{Inputs, Row, dec, logic};
pub use {jiff, rust_decimal};

/// All that a usual logic needs.
pub mod prelude {
    pub use crate::{Api, Date, DateTime, Decimal, Error, Inputs, Result, Rounding, Row, dec, fail, logic};
}

/// For the macros' output only. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::declarations::{Column, Element, Input, Logic, Table};
    pub use crate::driver::{Codec, Hidden, HiddenFallback, Run, calculate, copy_of, earlier, shown};
    pub use crate::rows::RowCells;

    pub mod wit {
        wit_bindgen::generate!({
            path: "../../wit",
            world: "logic",
            pub_export_macro: true,
            export_macro_name: "export_logic",
            ownership: Borrowing { duplicate_if_necessary: true },
            additional_derives: [PartialEq, Eq, Hash],
        });
    }
}

use __private::wit::pricewright::logic as host;
