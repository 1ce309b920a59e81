//! Pieces that several macros need.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Attribute, Data, DeriveInput, Error, Expr, ExprLit, Fields, Ident, Lit, Result, Token, Type};

pub struct Field<'a> {
    pub ident: &'a Ident,
    pub ty: &'a Type,
    pub attributes: &'a [Attribute],
}

pub fn named_fields(input: &DeriveInput) -> Result<Vec<Field<'_>>> {
    match &input.data {
        Data::Struct(data) if !matches!(data.fields, Fields::Unnamed(_)) && input.generics.params.is_empty() => {
            let fields = data.fields.iter();
            Ok(fields
                .filter_map(|field| {
                    Some(Field { ident: field.ident.as_ref()?, ty: &field.ty, attributes: &field.attrs })
                })
                .collect())
        }
        _ => Err(Error::new_spanned(&input.ident, "this must be a struct with named fields and no generics")),
    }
}

/// `r#type` is "type".
pub fn name_of(ident: &Ident) -> String {
    ident.unraw().to_string()
}

pub fn option(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or_else(|| quote!(::core::option::Option::None), |value| quote!(::core::option::Option::Some(#value)))
}

/// The doc comment, on one line.
pub fn description(attributes: &[Attribute]) -> TokenStream {
    let line = |attribute: &Attribute| match &attribute.meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) if attribute.path().is_ident("doc") => Some(text.value()),
        _ => None,
    };
    let text = attributes.iter().filter_map(line).collect::<Vec<_>>().join(" ");
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    option((!text.is_empty()).then_some(text))
}

/// A string, a number or a boolean, as the text that a user would type for it.
pub fn literal_text(input: ParseStream<'_>) -> Result<String> {
    let sign = if input.parse::<Option<Token![-]>>()?.is_some() { "-" } else { "" };
    match input.parse()? {
        Lit::Str(text) if sign.is_empty() => Ok(text.value()),
        Lit::Bool(flag) if sign.is_empty() => Ok(flag.value.to_string()),
        Lit::Int(number) if number.suffix().is_empty() => Ok(format!("{sign}{}", number.base10_digits())),
        Lit::Float(number) if number.suffix().is_empty() => Ok(format!("{sign}{}", number.base10_digits())),
        other => Err(Error::new_spanned(other, "expected a string, a plain number, true or false")),
    }
}

pub fn private() -> TokenStream {
    quote!(::pricewright_sdk::__private)
}

pub fn all_or_every_error(results: impl Iterator<Item = Result<TokenStream>>) -> Result<Vec<TokenStream>> {
    let (mut all, mut errors) = (Vec::new(), None::<Error>);
    for result in results {
        match (result, &mut errors) {
            (Ok(tokens), _) => all.push(tokens),
            (Err(error), Some(earlier)) => earlier.combine(error),
            (Err(error), None) => errors = Some(error),
        }
    }
    errors.map_or(Ok(all), Err)
}
