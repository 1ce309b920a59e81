//! Finds the tables that a logic's module reads, so that nobody has to list them.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Item, Path};

const READS: [&str; 3] = ["require", "lookup", "rows"];

/// Each `T` in `.require::<T>` and its like, unless it is a function's own type parameter.
pub fn in_item(item: &Item) -> Vec<Path> {
    let mut found = Vec::new();
    if let Item::Fn(function) = item {
        scan(function.block.to_token_stream(), &mut found);
        found.retain(|path| !function.sig.generics.type_params().any(|parameter| path.is_ident(&parameter.ident)));
    }
    found
}

/// Tokens and not syntax, to see into macros such as `format!` too.
fn scan(tokens: TokenStream, found: &mut Vec<Path>) {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is = |token: &TokenTree, sign: char| matches!(token, TokenTree::Punct(punct) if punct.as_char() == sign);
    for at in 0..tokens.len() {
        match &tokens[at..] {
            [TokenTree::Group(group), ..] => scan(group.stream(), found),
            [dot, TokenTree::Ident(method), colon, _, open, rest @ ..]
                if is(dot, '.') && is(colon, ':') && is(open, '<') && READS.iter().any(|read| method == read) =>
            {
                found.extend(syn::parse2::<Path>(rest.iter().take_while(|token| !is(token, '>')).cloned().collect()));
            }
            _ => {}
        }
    }
}
