//! Calls: of the file's own functions, of the library's, and of those that do not evaluate all their arguments.

use pricewright_values::{names, wording};

use super::{Compiler, Meaning, Node, Op, Search};
use crate::error::refuse;
use crate::operation::NODE;
use crate::program::Role;
use crate::syntax::{BUILT_IN, Expr, Form, Name};
use crate::types::{BOOLEAN, NULL, NUMBER, TEXT, Type};
use crate::{ErrorKind, Expect, Result, library};

pub(crate) const SPECIAL_FORMS: [&str; 12] = [
    "iff",
    "safeEval",
    "safeGet",
    "require",
    "lookup",
    "rows",
    "se",
    "asNumber",
    "asString",
    "asBoolean",
    "asNArray",
    "asSArray",
];
const SEARCH_ROOTS: [&str; 2] = ["ConfigItem", "SalesItem"];
/// What spreadsheets call a function.
const OTHER_NAMES: [(&str, &str); 9] = [
    ("if", "iff"),
    ("iferror", "safeEval"),
    ("vlookup", "require"),
    ("xlookup", "require"),
    ("average", "avg"),
    ("product", "mul"),
    ("len", "size"),
    ("mround", "roundToStep"),
    ("today", "targetDate"),
];

const OTHER_WAYS: [(&str, &str); 4] = [
    ("roundup", "round(x, 2, \"away-from-zero\")"),
    ("rounddown trunc", "round(x, 2, \"toward-zero\")"),
    ("sumif sumifs countifs", "select sum(x.cost) from list x where condition"),
    ("and or", "`and` or `or` between the conditions"),
];

impl<'a> Compiler<'a> {
    pub(super) fn call(&mut self, name: &Name, arguments: &'a [Expr]) -> Result<(Op, Type)> {
        if let Some(&Meaning::Defined(at)) = self.names.get(name.text.as_str())
            && let Role::Function(parameters) = &self.definitions[at].role
        {
            if arguments.len() != parameters.len() {
                return misfit(&name.text, &parameters.join(", "), arguments.len());
            }
            self.reach(self.depth + self.done[at].as_ref().map_or(0, |compiled| compiled.depth))?;
            return Ok((Op::Own(at, self.all(arguments)?.0), self.need(at, name.span)));
        }
        let plain = name.text.strip_prefix(BUILT_IN).unwrap_or(&name.text);
        match (plain, arguments) {
            ("iff", [condition, value, otherwise]) => self.cases([(condition, value)].into_iter(), Some(otherwise)),
            ("iff", _) => misfit(plain, "condition, value, other value", arguments.len()),
            ("safeEval", [guarded, fallback]) => {
                let was_guarded = std::mem::replace(&mut self.is_guarded, true);
                let (guarded, own) = self.typed(guarded)?;
                self.is_guarded = was_guarded;
                let (fallback, other) = self.typed(fallback)?;
                Ok((Op::SafeEval(Box::new([guarded, fallback])), own.or(other)))
            }
            ("safeGet", [_, _, ..]) => {
                let (nodes, types) = self.all(arguments)?;
                Ok((Op::SafeGet(nodes), types.into_iter().fold(NULL, Type::or)))
            }
            ("safeEval" | "safeGet", _) => misfit(plain, "value, fallback", arguments.len()),
            ("require", _) => self.lookup(plain, Expect::One, arguments),
            ("lookup", _) => self.lookup(plain, Expect::AtMostOne, arguments),
            ("rows", _) => self.lookup(plain, Expect::Any, arguments),
            ("asNumber", _) => self.search(NUMBER, arguments),
            ("asString", _) => self.search(TEXT, arguments),
            ("asBoolean", _) => self.search(BOOLEAN, arguments),
            ("asNArray", _) => self.search(NUMBER.listed(), arguments),
            ("asSArray", _) => self.search(TEXT.listed(), arguments),
            ("se", _) => self.search(NULL, &[]),
            _ => self.built_in(plain, name, arguments),
        }
    }

    fn built_in(&mut self, plain: &str, name: &Name, arguments: &'a [Expr]) -> Result<(Op, Type)> {
        let Some(function) = library::all().find(|function| function.name == plain) else {
            refuse!(UnknownFunction at name.span, "there is no function {}. {}", wording::quoted(plain), self.function_hint(plain));
        };
        let Some(wanted) = function.parameters(arguments.len()) else {
            return misfit(plain, function.takes, arguments.len());
        };
        let (mut nodes, types) = self.all(arguments)?;
        if let Some(Op::Scoped(scoped @ "op", fields)) = nodes.first_mut().map(|node| &mut node.op)
            && fields.is_empty()
            && (plain == "hasAttribute" || plain.starts_with("getAttributeValue"))
        {
            *scoped = NODE;
        }
        let mut pairs = wanted.zip(&types).zip(&nodes);
        if let Some(((_, given), node)) = pairs.find(|((wanted, given), _)| !library::fits(**given, wanted)) {
            let kind = if self.is_guarded { ErrorKind::Cast } else { ErrorKind::Signature };
            return Err(kind
                .error(format_args!("this is {}, and `{plain}` takes ({})", given.described(), function.takes))
                .at(node.span));
        }
        Ok((Op::BuiltIn(function, nodes), (function.gives)(&types)))
    }

    fn function_hint(&self, name: &str) -> String {
        if let Some((_, advice)) =
            OTHER_WAYS.iter().find(|(others, _)| others.split(' ').any(|other| other.eq_ignore_ascii_case(name)))
        {
            return format!("Write {advice}.");
        }
        let own = self
            .definitions
            .iter()
            .filter(|own| matches!(own.role, Role::Function(_)))
            .map(|own| own.name.text.as_str());
        let known: Vec<&str> = own.chain(crate::function_names().map(|name| -> &str { name })).collect();
        let meant = OTHER_NAMES.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)).map_or(name, |(_, own)| own);
        Some(names::hint(meant, &known))
            .filter(|hint| hint.ends_with('?'))
            .unwrap_or_else(|| "docs/formulas.md lists them.".into())
    }

    fn search(&mut self, wanted: Type, arguments: &'a [Expr]) -> Result<(Op, Type)> {
        let (path, fallback) = match arguments {
            [Expr { form: Form::Call(name, path), .. }, fallback]
                if name.text.trim_start_matches(BUILT_IN) == "se" && path.len() == 1 =>
            {
                (self.typed_as(&path[0], TEXT)?.0, self.typed_as(fallback, wanted)?.0)
            }
            _ => refuse!(
                Signature,
                "write a search as se(\"path\").asNumber(fallback), or with asString, asBoolean, asNArray or asSArray"
            ),
        };
        let (span, mut roots) = (path.span, Vec::new());
        for root in SEARCH_ROOTS {
            if self.knows(root) {
                roots.push((root, Node { op: self.name(root, span)?.0, span }));
            }
        }
        Ok((Op::Search(Box::new(Search { path, roots, wanted, fallback })), wanted))
    }
}

pub(super) fn misfit<T>(name: &str, takes: &str, given: usize) -> Result<T> {
    refuse!(Signature, "`{name}` takes ({takes}), and has {} here", wording::count(given, "argument"))
}
