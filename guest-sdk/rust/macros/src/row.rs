//! `#[derive(Row)]`.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Ident, LitStr, Result, Token, Type, parenthesized, token};

use crate::common::{Field, name_of, named_fields, option, private};

const MOST_KEY_COLUMNS: usize = 6;
const BOUNDS: [&str; 4] = ["valid_from", "valid_to", "lower", "upper"];
const ROLES: [&str; 5] = ["parent", "factor", "component", "quantity", "batch"];

#[derive(Default)]
struct Options {
    table: Option<String>,
    key: Vec<KeyEntry>,
    /// As in [`BOUNDS`].
    bounds: [Option<LitStr>; 4],
    /// The fields that have the [`ROLES`].
    roles: [Option<Ident>; 5],
}

/// `field`, `column: Type` or `"Some Column": Type`.
struct KeyEntry {
    name: String,
    span: Span,
    ty: Option<Type>,
}

pub fn expand(input: &DeriveInput) -> Result<TokenStream> {
    let (private, name, fields) = (private(), &input.ident, named_fields(input)?);
    let options = options(input)?;
    let column = |column: &str, ty: &Type| quote_spanned!(ty.span()=> #private::Column::of::<#ty>(#column));
    let column_names = fields.iter().map(column_name).collect::<Result<Vec<_>>>()?;
    let columns = column_names.iter().zip(&fields).map(|(name, field)| column(name, field.ty));

    let (mut key_columns, mut key_types, mut key_fields) = (Vec::new(), Vec::new(), Vec::new());
    for entry in &options.key {
        let (key_name, ty) = match (&entry.ty, fields.iter().position(|field| name_of(field.ident) == entry.name)) {
            (Some(ty), _) => (&entry.name, ty),
            (None, Some(at)) => {
                key_fields.push(fields[at].ident);
                (&column_names[at], fields[at].ty)
            }
            (None, None) => {
                let message = format!(
                    "`{name}` has no field `{0}`; add one, or give the column's type: `{0}: String`",
                    entry.name
                );
                return Err(Error::new(entry.span, message));
            }
        };
        key_columns.push(column(key_name, ty));
        key_types.push(quote_spanned!(ty.span()=> <#ty as ::pricewright_sdk::Field>::Scalar));
    }
    let [is_dated, _, has_range, _] = options.bounds.each_ref().map(Option::is_some);
    key_types.extend(has_range.then(|| quote!(::pricewright_sdk::Amount)));

    let relations = relations(name, &fields, &options.roles)?;
    let rust_name = name_of(name);
    let table = options.table.as_ref().unwrap_or(&rust_name);
    let [valid_from, valid_to, lower, upper] = options.bounds.map(option);
    let (idents, positions): (Vec<_>, Vec<_>) = fields.iter().map(|field| field.ident).zip(0usize..).unzip();
    Ok(quote! {
        impl ::pricewright_sdk::Row for #name {
            type Key = (#(#key_types,)*);
            const IS_DATED: bool = #is_dated;

            #[inline]
            fn table() -> &'static #private::Table {
                static TABLE: #private::Table = #private::Table {
                    rust_name: #rust_name,
                    name: #table,
                    columns: &[#(#columns),*],
                    key: &[#(#key_columns),*],
                    valid_from: #valid_from,
                    valid_to: #valid_to,
                    lower: #lower,
                    upper: #upper,
                    number: ::core::sync::atomic::AtomicU32::new(0),
                    write_number: ::core::sync::atomic::AtomicU32::new(0),
                };
                &TABLE
            }

            #[inline]
            fn read(cells: #private::RowCells<'_>) -> Self {
                let row = Self { #(#idents: cells.get(#positions)),* };
                // A field that is only there for the key is not dead code.
                #(let _ = &row.#key_fields;)*
                row
            }

            #[inline]
            fn read_again(&mut self, cells: #private::RowCells<'_>) {
                #(cells.put(#positions, &mut self.#idents);)*
            }

            fn cells(&self) -> ::std::vec::Vec<#private::Cell<'_>> {
                ::std::vec![#(::pricewright_sdk::Field::cell(&self.#idents)),*]
            }
        }

        #relations
    })
}

/// The traits that the fields' roles give the row.
fn relations(name: &Ident, fields: &[Field<'_>], roles: &[Option<Ident>; 5]) -> Result<TokenStream> {
    let position = |role: &Ident| {
        let found = fields.iter().position(|field| field.ident == role).map(|at| at as u32);
        found.ok_or_else(|| Error::new_spanned(role, format!("`{name}` has no field `{role}`")))
    };
    let [parent, factor, component, quantity, batch] = roles;
    let (sdk, idents) = (quote!(::pricewright_sdk), fields.iter().map(|field| field.ident));
    let parent = parent.as_ref().map(|parent| {
        quote!(impl #sdk::HasParent for #name {
            fn parent(&self, dated: #sdk::Dated<'_>) -> #sdk::Result<::core::option::Option<Self>> {
                ::core::option::Option::as_ref(&self.#parent).map(|key| dated.require::<Self>(key)).transpose()
            }

            fn inherit(&mut self, parent: Self) {
                #(if #sdk::Field::cell(&self.#idents) == #sdk::__private::Cell::Missing { self.#idents = parent.#idents; })*
            }
        })
    });
    let factor = factor.as_ref().map(
        |factor| quote!(impl #sdk::Conversion for #name { fn factor(&self) -> #sdk::Decimal { self.#factor.into() } }),
    );
    let bill = match (component, quantity, batch) {
        (Some(component), Some(quantity), batch) => {
            let (component, quantity, batch) =
                (position(component)?, position(quantity)?, option(batch.as_ref().map(position).transpose()?));
            Some(
                quote!(impl #sdk::BillOfMaterials for #name { const COLUMNS: (u32, u32, ::core::option::Option<u32>) = (#component, #quantity, #batch); }),
            )
        }
        (None, None, None) => None,
        _ => return Err(Error::new_spanned(name, "a bill of materials needs both `component` and `quantity`")),
    };
    Ok(quote!(#parent #factor #bill))
}

fn options(input: &DeriveInput) -> Result<Options> {
    let mut options = Options::default();
    for attribute in input.attrs.iter().filter(|attribute| attribute.path().is_ident("row")) {
        attribute.parse_nested_meta(|setting| {
            if setting.path.is_ident("table") {
                options.table = Some(setting.value()?.parse::<LitStr>()?.value());
            } else if setting.path.is_ident("key") {
                if !setting.input.peek(token::Paren) {
                    return Err(setting
                        .error("write the key as `key(sku)` for a field, or `key(sku: String)` for another column"));
                }
                let list;
                parenthesized!(list in setting.input);
                options.key.extend(list.parse_terminated(key_entry, Token![,])?);
            } else if let Some(at) = BOUNDS.iter().position(|bound| setting.path.is_ident(bound)) {
                options.bounds[at] = Some(setting.value()?.parse()?);
            } else if let Some(at) = ROLES.iter().position(|role| setting.path.is_ident(role)) {
                options.roles[at] = Some(setting.value()?.parse()?);
            } else if setting.path.is_ident("editions") {
                options.bounds[..2]
                    .clone_from_slice(&["@from", "@to"].map(|name| Some(LitStr::new(name, setting.path.span()))));
            } else {
                let known = [&["table", "key", "editions"], &BOUNDS[..], &ROLES].concat();
                return Err(setting.error(format!("a row takes `{}`", known.join("`, `"))));
            }
            Ok(())
        })?;
    }
    if let Some(extra) = options.key.get(MOST_KEY_COLUMNS) {
        return Err(Error::new(extra.span, format!("a key has at most {MOST_KEY_COLUMNS} columns")));
    }
    for start in [0, 2] {
        if let (None, Some(end)) = (&options.bounds[start], &options.bounds[start + 1]) {
            return Err(Error::new(end.span(), format!("`{}` needs `{}` too", BOUNDS[start + 1], BOUNDS[start])));
        }
    }
    Ok(options)
}

fn key_entry(input: ParseStream<'_>) -> Result<KeyEntry> {
    let span = input.span();
    let name = if input.peek(LitStr) { input.parse::<LitStr>()?.value() } else { name_of(&Ident::parse_any(input)?) };
    let ty = input.parse::<Option<Token![:]>>()?.map(|_| input.parse()).transpose()?;
    Ok(KeyEntry { name, span, ty })
}

fn column_name(field: &Field<'_>) -> Result<String> {
    let mut name = name_of(field.ident);
    for attribute in field.attributes.iter().filter(|attribute| attribute.path().is_ident("row")) {
        attribute.parse_nested_meta(|setting| {
            if !setting.path.is_ident("column") {
                return Err(setting.error("a field takes `column = \"Name\"`; the key is named on the struct"));
            }
            name = setting.value()?.parse::<LitStr>()?.value();
            Ok(())
        })?;
    }
    Ok(name)
}
