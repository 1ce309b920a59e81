//! `#[logic]`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{Parse, Parser};
use syn::{Error, Item, ItemMod, Path, Result, Token, parenthesized, parse_quote};

use crate::common::{all_or_every_error, description, name_of, option, private};
use crate::element::Element;
use crate::uses::{USES, Uses};

struct Options {
    items: Path,
    inputs: Option<Path>,
    carried: Option<Path>,
    uses: Uses,
}

pub fn expand(options: TokenStream, module: TokenStream) -> Result<TokenStream> {
    let Options { items: item_type, inputs, carried, mut uses } = Options::parse(options)?;
    let mut module: ItemMod = syn::parse2(module)?;
    let (name, description) = (name_of(&module.ident), description(&module.attrs));
    let Some((_, contents)) = &mut module.content else {
        return Err(Error::new_spanned(module, "a logic's module has its body right here, in braces"));
    };

    let mut elements = Vec::new();
    for item in contents.iter_mut() {
        uses.scan_item(item);
        if let Item::Fn(function) = item {
            elements.extend(Element::take_from(function)?);
        }
    }
    if elements.is_empty() {
        return Err(Error::new_spanned(module.ident, "a logic needs at least one function marked `#[element]`"));
    }
    let statements = all_or_every_error(
        (0..elements.len()).map(|at| Element::statement(&elements, at, inputs.is_some(), carried.as_ref())),
    )?;
    let declarations = elements.iter().map(Element::declaration);

    let private = private();
    let inputs = inputs.map_or_else(|| quote!(()), |inputs| quote!(#inputs));
    let [tables, queried, writes] =
        uses.tables.map(|tables| quote!(&[#(<#tables as ::pricewright_sdk::Row>::table()),*]));
    let (names, dirty_passes) = (elements.iter().map(|element| &element.name), uses.marks_items);
    let carried =
        option(carried.map(|_| if elements.iter().any(Element::changes_carried) { "changes" } else { "reads" }));
    contents.push(Item::Verbatim(quote! {
        const _: () = {
            #[allow(unused_imports)]
            use #private::HiddenFallback as _;

            use #private::wit::exports::pricewright::logic::program::Guest as __Guest;

            struct __Logic;

            // Outside WebAssembly nothing is exported, and every element would be reported as unused.
            #[allow(dead_code)]
            const __USED: (fn() -> ::std::string::String, fn(u32)) = (__Logic::manifest, __Logic::calculate);

            #[allow(clippy::all)]
            impl __Guest for __Logic {
                fn manifest() -> ::std::string::String {
                    #private::Logic {
                        name: #name,
                        description: #description,
                        items: <#item_type as ::pricewright_sdk::Row>::table(),
                        tables: #tables,
                        queried: #queried,
                        writes: #writes,
                        carried: #carried,
                        dirty_passes: #dirty_passes,
                        inputs: <#inputs as ::pricewright_sdk::Inputs>::declarations(),
                        elements: &[#(#declarations),*],
                    }
                    .manifest()
                }

                fn calculate(__count: u32) {
                    #private::calculate::<#item_type, #inputs>(__count, #tables, #writes, &[#(#names),*], |__run, __api, __item, __inputs| {
                        #(#statements)*
                        ::core::option::Option::Some(())
                    });
                }
            }

            #[cfg(target_family = "wasm")]
            #private::wit::export_logic!(__Logic with_types_in #private::wit);
        };
    }));
    let use_surroundings: Item = parse_quote!(
        use super::*;
    );
    if !contents.iter().any(|item| text(item) == text(&use_surroundings)) {
        contents.push(parse_quote!(#[allow(unused_imports)] #use_surroundings));
    }
    Ok(module.into_token_stream())
}

fn text(tokens: &impl ToTokens) -> String {
    tokens.to_token_stream().to_string()
}

impl Options {
    fn parse(tokens: TokenStream) -> Result<Self> {
        let private = private();
        let mut options =
            Self { items: parse_quote!(#private::Once), inputs: None, carried: None, uses: Uses::default() };
        let parser = syn::meta::parser(|setting| {
            if setting.path.is_ident("items") {
                options.items = setting.value()?.parse()?;
            } else if setting.path.is_ident("inputs") {
                options.inputs = Some(setting.value()?.parse()?);
            } else if setting.path.is_ident("carried") {
                options.carried = Some(setting.value()?.parse()?);
            } else if setting.path.is_ident("dirty_passes") {
                options.uses.marks_items = true;
            } else if let Some(how) = USES.iter().position(|(option, _)| setting.path.is_ident(option)) {
                let list;
                parenthesized!(list in setting.input);
                list.parse_terminated(Path::parse, Token![,])?
                    .into_iter()
                    .for_each(|table| options.uses.add(how, table));
            } else {
                return Err(setting.error(
                    "a logic takes `items = Row`, `inputs = Struct`, `carried = Struct`, `dirty_passes`, and lists of rows as `tables(...)`, `queries(...)` and `writes(...)`",
                ));
            }
            Ok(())
        });
        parser.parse2(tokens)?;
        Ok(options)
    }
}
