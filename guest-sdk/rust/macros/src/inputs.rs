//! `#[derive(Inputs)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::meta::ParseNestedMeta;
use syn::parse::ParseStream;
use syn::spanned::Spanned;
use syn::{DeriveInput, Ident, Result, Token, parenthesized, token};

use crate::common::{Field, description, literal_text, name_of, named_fields, private};

const TEXTS: [&str; 8] = ["default", "label", "format", "min", "max", "pattern", "table", "column"];
const FLAGS: [&str; 3] = ["required", "read_only", "hidden"];

pub fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let (private, name, fields) = (private(), &input.ident, named_fields(input)?);
    let declarations = fields.iter().map(declaration).collect::<Result<Vec<_>>>()?;
    let (idents, positions) = (fields.iter().map(|field| field.ident), 0..fields.len());
    Ok(quote! {
        impl ::pricewright_sdk::Inputs for #name {
            fn declarations() -> ::std::vec::Vec<::pricewright_sdk::json::Value> {
                ::std::vec![#(#declarations),*]
            }

            fn read(cells: #private::RowCells<'_>) -> Self {
                Self { #(#idents: ::pricewright_sdk::Answer::read(cells, #positions)),* }
            }
        }
    })
}

fn declaration(field: &Field<'_>) -> Result<TokenStream> {
    let mut settings = Vec::new();
    for attribute in field.attributes.iter().filter(|attribute| attribute.path().is_ident("input")) {
        attribute.parse_nested_meta(|meta| setting(&meta).map(|setting| settings.push(setting)))?;
    }
    let (private, ty, name, description) = (private(), field.ty, name_of(field.ident), description(field.attributes));
    let input = quote_spanned!(ty.span()=> #private::input::<#ty>);
    Ok(quote!({
        let description: ::core::option::Option<&str> = #description;
        #input(::pricewright_sdk::json::json!({ "name": #name, "description": description, #(#settings),* }))
    }))
}

fn texts(input: ParseStream<'_>) -> Result<Vec<String>> {
    let list;
    parenthesized!(list in input);
    Ok(list.parse_terminated(literal_text, Token![,])?.into_iter().collect())
}

/// One member of the declaration's JSON.
fn setting(meta: &ParseNestedMeta<'_>) -> Result<TokenStream> {
    let name = meta.path.get_ident().map(name_of).unwrap_or_default();
    let mut pairs = Vec::new();
    Ok(match name.as_str() {
        _ if TEXTS.contains(&name.as_str()) => {
            let text = literal_text(meta.value()?)?;
            quote!(#name: #text)
        }
        _ if FLAGS.contains(&name.as_str()) => quote!(#name: true),
        "long" => quote!("form": "long-text"),
        "options" | "labels" => {
            let all = texts(meta.input)?;
            quote!(#name: [#(#all),*])
        }
        "filter" => {
            let filter: syn::Expr = meta.value()?.parse()?;
            quote!("filter": (#filter))
        }
        "when" | "matching" => {
            meta.parse_nested_meta(|pair| {
                let key = pair.path.get_ident().map(name_of).ok_or_else(|| pair.error("expected a name"))?;
                let value = pair.value()?;
                pairs.push(if name == "matching" {
                    let earlier = name_of(&value.parse::<Ident>()?);
                    quote!(#key: #earlier)
                } else {
                    let answers = if value.peek(token::Paren) { texts(value)? } else { vec![literal_text(value)?] };
                    quote!(#key: [#(#answers),*])
                });
                Ok(())
            })?;
            quote!(#name: { #(#pairs),* })
        }
        _ => {
            let known = [&TEXTS[..], &FLAGS, &["long", "options", "labels", "filter", "when", "matching"]].concat();
            return Err(meta.error(format!("an input takes `{}`", known.join("`, `"))));
        }
    })
}
