//! A function marked `#[element]`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{
    Error, FnArg, GenericArgument, Ident, ItemFn, LitInt, LitStr, Meta, Pat, Path, PathArguments, Result, ReturnType,
    Type,
};

use crate::common::{all_or_every_error, description, name_of, option, private};

/// The parameters that are not earlier elements.
const GIVEN: [&str; 4] = ["api", "item", "inputs", "carried"];

pub struct Element {
    ident: Ident,
    pub name: String,
    parameters: Vec<Parameter>,
    /// The result's type, without `Result`.
    ty: Type,
    is_fallible: bool,
    description: TokenStream,
    options: Options,
}

struct Parameter {
    ident: Ident,
    ty: Type,
}

#[derive(Default)]
struct Options {
    hidden: bool,
    overridable: bool,
    format: Option<String>,
    summary: Option<String>,
    fuel: Option<u64>,
    timeout_ms: Option<u64>,
}

impl Element {
    /// Takes the attribute off the function, if it has it.
    pub fn take_from(function: &mut ItemFn) -> Result<Option<Self>> {
        let Some(at) = function.attrs.iter().position(|attribute| attribute.path().is_ident("element")) else {
            return Ok(None);
        };
        let options = Options::parse(&function.attrs.remove(at))?;
        let signature = &function.sig;
        let (ident, name) = (signature.ident.clone(), name_of(&signature.ident));
        if GIVEN.contains(&name.as_str()) {
            return Err(Error::new_spanned(
                ident,
                format!("an element cannot be named `{name}`, which is a parameter's name"),
            ));
        }
        if signature.asyncness.is_some() || !signature.generics.params.is_empty() {
            return Err(Error::new_spanned(signature, "an element is a plain function, neither async nor generic"));
        }
        let returned = match &signature.output {
            ReturnType::Type(_, ty) => (**ty).clone(),
            ReturnType::Default if options.hidden => syn::parse_quote!(()),
            ReturnType::Default => {
                return Err(Error::new_spanned(ident, "an element that gives no value must be `#[element(hidden)]`"));
            }
        };
        let success = success_type(&returned).cloned();
        Ok(Some(Self {
            ident,
            name,
            parameters: signature.inputs.iter().map(Parameter::parse).collect::<Result<_>>()?,
            is_fallible: success.is_some(),
            ty: success.unwrap_or(returned),
            description: description(&function.attrs),
            options,
        }))
    }

    fn codec(&self) -> TokenStream {
        let (private, ty) = (private(), &self.ty);
        if self.options.hidden && !self.options.overridable {
            quote!(#private::Hidden::<#ty>::CODEC)
        } else {
            quote_spanned!(ty.span()=> #private::shown::<#ty>())
        }
    }

    pub fn declaration(&self) -> TokenStream {
        let Self {
            name, description, options: Options { hidden, overridable, format, summary, fuel, timeout_ms }, ..
        } = self;
        let summary = option(summary.as_ref());
        let (private, codec) = (private(), self.codec());
        let (format, fuel, timeout_ms) = (option(format.as_ref()), option(*fuel), option(*timeout_ms));
        quote!(#private::Element {
            name: #name,
            kind: #private::Codec::kind(&#codec),
            hidden: #hidden,
            overridable: #overridable,
            format: #private::Codec::format(&#codec).or(#format),
            summary: #summary,
            description: #description,
            fuel: #fuel,
            timeout_ms: #timeout_ms,
        })
    }

    fn carried_parameter(&self) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| parameter.ident == "carried")
    }

    pub fn changes_carried(&self) -> bool {
        self.carried_parameter()
            .is_some_and(|parameter| matches!(&parameter.ty, Type::Reference(lent) if lent.mutability.is_some()))
    }

    /// The statement that runs element `at` of `all`.
    pub fn statement(all: &[Self], at: usize, has_inputs: bool, carried: Option<&Path>) -> Result<TokenStream> {
        let (element, private) = (&all[at], private());
        let load = match (element.carried_parameter(), carried) {
            (Some(parameter), None) => {
                return Err(Error::new_spanned(
                    &parameter.ident,
                    "this logic carries no state; name its struct in `#[logic(carried = ...)]`",
                ));
            }
            (parameter, state) => parameter.map(|_| quote!(let __carried = &mut #private::carried::<#state>()?;)),
        };
        let store = element.changes_carried().then(|| quote!(#private::carry(&*__carried)?;));
        let arguments =
            all_or_every_error(element.parameters.iter().map(|parameter| parameter.argument(all, at, has_inputs)))?;
        let (ident, codec, variable) = (&element.ident, element.codec(), variable(at));
        let question_mark = element.is_fallible.then(|| quote!(?));
        // Bound first, so that an argument of the wrong type is reported at its parameter.
        let named = |(at, parameter): (usize, &Parameter)| format_ident!("__argument_{at}", span = parameter.ty.span());
        let names: Vec<Ident> = element.parameters.iter().enumerate().map(named).collect();
        let (name, ty) = (&element.name, &element.ty);
        let reveal = element
            .options
            .hidden
            .then(|| quote!(__run.reveal(#name, || #private::Hidden::<#ty>::text(#variable.as_ref()?));));
        Ok(quote!(let #variable = __run.element(__api, #codec, || {
            #load
            #(let #names = #arguments;)*
            let __result = #ident(#(#names),*) #question_mark;
            #store
            ::core::result::Result::Ok(__result)
        })?; #reveal))
    }
}

fn variable(at: usize) -> Ident {
    format_ident!("__element_{at}")
}

/// `T`, if the type is `Result<T>` or `Result<T, E>`.
fn success_type(ty: &Type) -> Option<&Type> {
    let Type::Path(path) = ty else { return None };
    let last = path.path.segments.last().filter(|last| last.ident == "Result")?;
    let PathArguments::AngleBracketed(arguments) = &last.arguments else { return None };
    if let GenericArgument::Type(success) = arguments.args.first()? { Some(success) } else { None }
}

impl Parameter {
    fn parse(parameter: &FnArg) -> Result<Self> {
        if let FnArg::Typed(typed) = parameter
            && let Pat::Ident(pattern) = &*typed.pat
        {
            return Ok(Self { ident: pattern.ident.clone(), ty: (*typed.ty).clone() });
        }
        Err(Error::new_spanned(parameter, "a parameter is named `api`, `item`, `inputs`, or after an earlier element"))
    }

    fn argument(&self, all: &[Element], at: usize, has_inputs: bool) -> Result<TokenStream> {
        let (name, private) = (name_of(&self.ident), private());
        let error = |message: String| Err(Error::new_spanned(&self.ident, message));
        let is_reference = matches!(self.ty, Type::Reference(_));
        if GIVEN.contains(&name.as_str()) {
            let given = format_ident!("__{name}");
            return match name.as_str() {
                "inputs" if !has_inputs => {
                    error("this logic has no inputs; name their struct in `#[logic(inputs = ...)]`".into())
                }
                _ if !is_reference => error(format!("`{name}` is lent to an element; put `&` before its type")),
                "carried" => Ok(quote!(&mut *#given)),
                _ => Ok(quote!(#given)),
            };
        }
        let this = &all[at].name;
        match all.iter().position(|element| element.name == name) {
            Some(earlier) if earlier < at => {
                let variable = variable(earlier);
                let value = quote!(#private::earlier(&#variable, #name)?);
                Ok(if is_reference { value } else { quote!(#private::copy_of(#value)) })
            }
            Some(itself) if itself == at => error(format!("the element `{name}` cannot take its own result")),
            Some(_) => error(format!(
                "the element `{name}` comes after `{this}`; elements run in order, so move it above `{this}`"
            )),
            None => {
                let known: Vec<&str> =
                    GIVEN.into_iter().take(3).chain(all[..at].iter().map(|element| element.name.as_str())).collect();
                let likeness = |other: &str| strsim::jaro_winkler(&name, other);
                let every_name = GIVEN
                    .into_iter()
                    .chain(all.iter().map(|element| element.name.as_str()))
                    .filter(|other| other != this);
                let nearest = every_name
                    .filter(|other| likeness(other) >= 0.85)
                    .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
                error(match nearest {
                    Some(nearest) => format!("there is no element `{name}`; did you mean `{nearest}`?"),
                    None => format!("there is no element `{name}`; `{this}` can take `{}`", known.join("`, `")),
                })
            }
        }
    }
}

impl Options {
    fn parse(attribute: &syn::Attribute) -> Result<Self> {
        let mut options = Self::default();
        if matches!(attribute.meta, Meta::Path(_)) {
            return Ok(options);
        }
        attribute.parse_nested_meta(|setting| {
            match setting.path.get_ident().map(Ident::to_string).as_deref() {
                Some("hidden") => options.hidden = true,
                Some("overridable") => options.overridable = true,
                Some("fuel") => options.fuel = Some(setting.value()?.parse::<LitInt>()?.base10_parse()?),
                Some("timeout") => options.timeout_ms = Some(milliseconds(&setting.value()?.parse()?)?),
                Some("format") => {
                    let format: LitStr = setting.value()?.parse()?;
                    if !["money", "percent"].contains(&format.value().as_str()) {
                        return Err(Error::new_spanned(format, "the format is \"money\" or \"percent\""));
                    }
                    options.format = Some(format.value());
                }
                Some("summary") => {
                    let summary: LitStr = setting.value()?.parse()?;
                    if !["sum", "average", "min", "max"].contains(&summary.value().as_str()) {
                        return Err(Error::new_spanned(
                            summary,
                            "the summary is \"sum\", \"average\", \"min\" or \"max\"",
                        ));
                    }
                    options.summary = Some(summary.value());
                }
                _ => {
                    return Err(setting
                        .error("an element takes `hidden`, `overridable`, `format`, `summary`, `timeout` and `fuel`"));
                }
            }
            Ok(())
        })?;
        Ok(options)
    }
}

fn milliseconds(timeout: &LitStr) -> Result<u64> {
    let text = timeout.value();
    let in_unit = |suffix: &str, size: u64| text.strip_suffix(suffix)?.trim().parse::<u64>().ok()?.checked_mul(size);
    let milliseconds = in_unit("ms", 1).or_else(|| in_unit("s", 1000)).filter(|total| (1..=900_000).contains(total));
    milliseconds.ok_or_else(|| {
        Error::new_spanned(timeout, "a timeout is whole seconds or milliseconds, from \"1ms\" to \"900s\"")
    })
}
