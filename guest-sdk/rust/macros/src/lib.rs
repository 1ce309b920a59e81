//! The attributes and derives of `pricewright-sdk`, which re-exports them.

mod common;
mod dec;
mod element;
mod inputs;
mod logic;
mod row;
mod uses;

use proc_macro::TokenStream;

fn finish(expansion: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    expansion.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Makes a module a logic: `#[logic(items = Product, inputs = Choices)] mod list_price { ... }`.
///
/// Its functions marked `#[element]` run in order for each item. A parameter named `api`, `item`,
/// `inputs` or `carried` gets that; any other is an earlier element's result. Without `items` it runs once.
/// `carried = Totals` names the carried state. What only code outside the module uses is listed as
/// `tables(Cost, Rate)`, `queries(Sale)`, `writes(Log)` and `dirty_passes`.
///
/// `#[element(...)]` takes `hidden`, `overridable`, `format = "money"` or `"percent"`,
/// `summary = "sum"`, `timeout = "2s"` and `fuel = 5_000_000_000`.
#[proc_macro_attribute]
pub fn logic(options: TokenStream, module: TokenStream) -> TokenStream {
    finish(logic::expand(options.into(), module.into()))
}

/// Makes a struct a row of a table, with a field for each column that is read.
///
/// `#[row(...)]` on the struct takes `table = "Name"`, `key(field, other_column: Type)`,
/// `valid_from = "column"`, `valid_to`, `lower`, `upper`, `editions`, and the names of fields as `parent`,
/// `factor`, `component`, `quantity` and `batch`. On a field it takes `column = "Name"`.
#[proc_macro_derive(Row, attributes(row))]
pub fn derive_row(input: TokenStream) -> TokenStream {
    finish(syn::parse(input).and_then(|input| row::expand(&input)))
}

/// Makes a struct a logic's inputs. `docs/inputs.md` has what `#[input(...)]` on a field takes.
#[proc_macro_derive(Inputs, attributes(input))]
pub fn derive_inputs(input: TokenStream) -> TokenStream {
    finish(syn::parse(input).and_then(|input| inputs::expand(&input)))
}

/// An exact decimal constant: `dec!(19.99)`.
#[proc_macro]
pub fn dec(number: TokenStream) -> TokenStream {
    finish(dec::expand(number.into()))
}
