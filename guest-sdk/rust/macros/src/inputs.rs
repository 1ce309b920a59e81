//! `#[derive(Inputs)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Result, Token, parenthesized};

use crate::common::{Field, description, literal_text, name_of, named_fields, option, private};

pub fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let (private, name, fields) = (private(), &input.ident, named_fields(input)?);
    let declarations = fields.iter().map(declaration).collect::<Result<Vec<_>>>()?;
    let (idents, positions) = (fields.iter().map(|field| field.ident), 0..fields.len());
    Ok(quote! {
        impl ::pricewright_sdk::Inputs for #name {
            const INPUTS: &'static [#private::Input] = &[#(#declarations),*];

            fn read(cells: #private::RowCells<'_>) -> Self {
                Self { #(#idents: cells.get(#positions)),* }
            }
        }
    })
}

fn declaration(field: &Field<'_>) -> Result<TokenStream> {
    let (mut default, mut options) = (None, Vec::new());
    for attribute in field.attributes.iter().filter(|attribute| attribute.path().is_ident("input")) {
        attribute.parse_nested_meta(|setting| {
            if setting.path.is_ident("default") {
                default = Some(literal_text(setting.value()?)?);
            } else if setting.path.is_ident("options") {
                let list;
                parenthesized!(list in setting.input);
                options.extend(list.parse_terminated(literal_text, Token![,])?);
            } else {
                return Err(setting.error("an input takes `default = ...` and `options(...)`"));
            }
            Ok(())
        })?;
    }
    let (private, ty, name) = (private(), field.ty, name_of(field.ident));
    let column = quote_spanned!(ty.span()=> #private::Column::of::<#ty>(#name));
    let (default, description) = (option(default), description(field.attributes));
    Ok(
        quote!(#private::Input { column: #column, default: #default, options: &[#(#options),*], description: #description }),
    )
}
