//! Finds what a logic's module reads, queries and writes, so that nobody has to list it.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Item, ItemFn, Path};

/// By the option of `#[logic]` that lists them by hand.
pub const USES: [(&str, &[&str]); 3] = [
    ("tables", &["require", "lookup", "rows", "require_inherited", "convert", "roll_up"]),
    ("queries", &["query", "join", "left_join", "join_on", "left_join_on"]),
    ("writes", &["writer"]),
];

#[derive(Default)]
pub struct Uses {
    /// As in [`USES`].
    pub tables: [Vec<Path>; 3],
    pub marks_items: bool,
}

impl Uses {
    pub fn add(&mut self, how: usize, table: Path) {
        let text = |path: &Path| path.to_token_stream().to_string();
        if !self.tables[how].iter().any(|known| text(known) == text(&table)) {
            self.tables[how].push(table);
        }
    }

    /// Each `T` in `.require::<T>` and its like, unless it is a function's own type parameter.
    pub fn scan_item(&mut self, item: &Item) {
        if let Item::Fn(function) = item {
            self.scan(function.block.to_token_stream(), function);
        }
    }

    /// Tokens and not syntax, to see into macros such as `format!` too.
    fn scan(&mut self, tokens: TokenStream, function: &ItemFn) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let is = |token: &TokenTree, sign: char| matches!(token, TokenTree::Punct(punct) if punct.as_char() == sign);
        for at in 0..tokens.len() {
            match &tokens[at..] {
                [TokenTree::Group(group), ..] => self.scan(group.stream(), function),
                [dot, TokenTree::Ident(method), colon, _, open, rest @ ..]
                    if is(dot, '.') && is(colon, ':') && is(open, '<') =>
                {
                    let how = USES.iter().position(|(_, methods)| methods.iter().any(|known| method == known));
                    let table =
                        syn::parse2::<Path>(rest.iter().take_while(|token| !is(token, '>')).cloned().collect()).ok();
                    let is_own = |table: &Path| {
                        function.sig.generics.type_params().any(|parameter| table.is_ident(&parameter.ident))
                    };
                    if let Some((how, table)) = how.zip(table.filter(|table| !is_own(table))) {
                        self.add(how, table);
                    }
                }
                [dot, TokenTree::Ident(method), ..] if is(dot, '.') && method.to_string().starts_with("mark_") => {
                    self.marks_items = true
                }
                _ => {}
            }
        }
    }
}
