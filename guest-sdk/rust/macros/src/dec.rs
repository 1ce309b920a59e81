//! `dec!`, which reads a number's digits so that it never is a float.

use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::Parser;
use syn::{Error, Result};

use crate::common::literal_text;

pub fn expand(number: TokenStream) -> Result<TokenStream> {
    let text = literal_text.parse2(number.clone())?;
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let places = fraction.len() as u32;
    match format!("{whole}{fraction}").parse::<i128>() {
        Ok(units) if units.unsigned_abs() >> 96 == 0 && places <= 28 => {
            Ok(quote!(const { ::pricewright_sdk::Decimal::new(#units, #places) }))
        }
        _ => Err(Error::new_spanned(number, "a decimal is up to 28 digits with no exponent, like 1234.56")),
    }
}
