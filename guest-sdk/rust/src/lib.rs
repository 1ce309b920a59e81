//! Write Pricewright logics in Rust. The manual is `docs/logics.md`.
//!
//! A logic is a module of plain functions, marked with [`logic`]. Tables are structs that derive
//! [`Row`](derive@Row), inputs are a struct that derives [`Inputs`](derive@Inputs), and all else comes from [`Api`].

#[cfg(all(target_family = "wasm", target_pointer_width = "64"))]
compile_error!("a logic is 32-bit WebAssembly; build it with `pricewright build`");

// For the derives, which name this crate.
extern crate self as pricewright_sdk;

mod abort;
mod answers;
mod api;
mod caches;
mod calendar;
mod cell;
mod context;
mod decimal;
mod declarations;
mod driver;
mod effects;
mod encodings;
mod error;
mod formulas;
mod functions;
#[cfg(target_arch = "wasm32")]
mod heap;
mod key;
mod listing;
mod outside;
mod query;
mod reads;
mod relations;
mod rich;
mod rows;
#[cfg(not(target_family = "wasm"))]
mod testing;
mod tiers;
mod words;

pub use answers::{Answer, Rows};
pub use api::{Api, Dated};
pub use caches::{Cache, Local, Memo, Shared};
pub use calendar::{Calendar, DateRange, Period, Unit};
pub use cell::{Field, Scalar};
pub use context::{Context, User};
pub use decimal::{Decimal, Rounding};
pub use declarations::{Inputs, Row};
pub use effects::{Mail, Writer};
pub use encodings::{base64, json};
pub use error::{Error, Result};
pub use formulas::Formula;
pub use jiff::civil::{Date, DateTime, Time};
pub use key::{Amount, Key, KeyPart};
pub use outside::{Call, Request, Response};
pub use pricewright_sdk_macros::{Inputs, Row, dec, logic};
pub use query::{Expr, Filter, Found, Query, Stream, col};
pub use relations::{BillOfMaterials, Conversion, HasParent, Part};
pub use rich::{Chart, Controller, Dashboard, Gauge, Matrix, Styled};
pub use tiers::Tiers;
pub use {jiff, rust_decimal};

/// All that a usual logic needs.
pub mod prelude {
    pub use crate::{
        Api, Chart, Controller, Dashboard, Date, DateRange, DateTime, Decimal, Error, Expr, Filter, Gauge, Inputs,
        Local, Mail, Matrix, Memo, Result, Rounding, Row, Rows, Shared, Styled, Tiers, Time, Unit, base64, col, dec,
        fail, json, logic,
    };
}

/// For the macros' output only. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::answers::input;
    pub use crate::caches::{carried, carry};
    pub use crate::cell::Cell;
    pub use crate::declarations::{Column, Element, Logic, Once, Table};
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
