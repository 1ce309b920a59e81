//! What a name or a field refers to.

use pricewright_values::{Decimal, names, wording};

use super::{Compiler, Meaning, Node, Op, constant};
use crate::error::refuse;
use crate::operation::{NODE, SCOPE, STATES, members_of};
use crate::program::{GLOBAL, Role};
use crate::source::Span;
use crate::syntax::{BUILT_IN, Expr, Form, Name};
use crate::types::{ANY, Base, MAP, NULL, Type};
use crate::{ErrorKind, Expect, Result, Value};

const ITEM: &str = "item";
const NUMBERS: [(&str, i64); 2] = [("PIE", 3_141_592_653_589_793), ("E", 2_718_281_828_459_045)];
const TEXTS: [(&str, &str); 8] = [
    ("EQ", "=="),
    ("NEQ", "!="),
    ("LT", "<"),
    ("LTE", "<="),
    ("GT", ">"),
    ("GTE", ">="),
    ("ASC", "ASC"),
    ("DESC", "DESC"),
];

fn built_in_constant(name: &str) -> Option<Value> {
    let name = name.strip_prefix(BUILT_IN).unwrap_or(name);
    let number = NUMBERS.iter().find(|(own, _)| *own == name).map(|&(_, digits)| Decimal::new(digits, 15).into());
    number.or_else(|| TEXTS.iter().find(|(own, _)| *own == name).map(|&(_, text)| text.into()))
}

impl<'a> Compiler<'a> {
    pub(super) fn knows(&self, name: &str) -> bool {
        self.names.contains_key(name) || self.locals.iter().any(|(own, _)| *own == name)
    }

    fn is_item(&self, word: &str) -> bool {
        word == ITEM && self.scope.item_columns > 0 && !self.knows(word)
    }

    fn item_columns(&self) -> &'a [(Name, Type)] {
        &self.scope.given[..self.scope.item_columns]
    }

    pub(super) fn word(&mut self, word: &str, span: Span) -> Result<(Op, Type)> {
        match built_in_constant(word) {
            _ if self.knows(word) => self.name(word, span),
            Some(value) => Ok(constant(value)),
            None if word == "_LEAVE_UNCHANGED_" && self.is_assignment => Ok((Op::Unchanged, NULL)),
            None if self.is_item(word) => Ok((Op::Item, MAP)),
            None => self.name(word, span),
        }
    }

    pub(super) fn name(&mut self, name: &str, span: Span) -> Result<(Op, Type)> {
        if let Some(at) = self.locals.iter().rposition(|(own, _)| *own == name) {
            return Ok((Op::Local(at), self.locals[at].1));
        }
        match (self.names.get(name), self.table_named(name)) {
            (Some(&Meaning::Given(slot)), _) => Ok((Op::Slot(slot), self.scope.given[slot].1)),
            (Some(&Meaning::Defined(at)), _) if self.definitions[at].role == Role::Named => {
                Ok((Op::Slot(self.scope.given.len() + at), self.need(at, span)))
            }
            (Some(_), _) => refuse!(Signature, "`{name}` is a function; call it as {name}(...)"),
            (None, Some(table)) => self.whole_table(table),
            (None, None) if let Some(name) = self.scoped().find(|own| *own == name) => {
                Ok((Op::Scoped(name, Vec::new()), ANY))
            }
            (None, None) if SCOPE.contains(&name) && !self.is_guarded => {
                refuse!(
                    UnknownName,
                    "there is no name {}, except in a costing's logic, which starts with `operation NAME`. {}",
                    wording::quoted(name),
                    self.hint(name)
                )
            }
            // Looking for a hint takes time, and a guarded formula can have many such names.
            (None, None) if self.is_guarded => refuse!(UnknownName, "there is no name {}", wording::quoted(name)),
            (None, None) => refuse!(UnknownName, "there is no name {}. {}", wording::quoted(name), self.hint(name)),
        }
    }

    fn scoped(&self) -> impl Iterator<Item = &'static str> {
        SCOPE.into_iter().filter(|_| self.scope.is_operation)
    }

    /// Notes that this definition needs another, and gives that one's type.
    pub(super) fn need(&mut self, definition: usize, span: Span) -> Type {
        self.needs.push((definition, span));
        self.done[definition].as_ref().map_or(ANY, |compiled| compiled.gives)
    }

    fn hint(&self, name: &str) -> String {
        if name.starts_with(BUILT_IN) {
            let constants = NUMBERS.iter().map(|(own, _)| own).chain(TEXTS.iter().map(|(own, _)| own));
            return names::hint(name, &constants.map(|own| format!("{BUILT_IN}{own}")).collect::<Vec<_>>());
        }
        if let Some(word) = ["true", "false", "null"].into_iter().find(|word| word.eq_ignore_ascii_case(name)) {
            return format!("Write it {word}.");
        }
        let mut known: Vec<&str> = self.names.keys().copied().chain(self.locals.iter().map(|(own, _)| *own)).collect();
        known.extend(self.scoped().map(|name| -> &str { name }));
        known.sort_unstable();
        names::hint(name, &known)
    }

    pub(super) fn field(&mut self, owner: &'a Expr, name: &Name) -> Result<(Op, Type)> {
        let word = if let Form::Word(word) = &owner.form { word.as_str() } else { "" };
        if self.is_item(word) {
            let slot = self.position_among(
                self.item_columns().iter().map(|(column, _)| column.text.as_str()),
                name,
                "the item has no column",
            )?;
            return Ok((Op::Slot(slot), self.scope.given[slot].1));
        }
        if let Some(members) = members_of(word).filter(|_| !self.knows(word) && self.table_named(word).is_none()) {
            self.position_among(members, name, &format!("{word} has no member"))
                .inspect_err(|_| self.is_beyond_guards = true)?;
            return Ok(constant(name.text.as_str().into()));
        }
        let (mut owner, owner_type) = self.typed(owner)?;
        if let Op::Scoped(scoped, fields) = &mut owner.op {
            if *scoped == "op" && fields.is_empty() && name.text == "attributes" {
                *scoped = NODE;
            }
            fields.push(name.text.as_str().into());
            let is_state = fields.len() == 1 && STATES.contains(scoped);
            return Ok((if is_state { self.null_if_unset(owner) } else { owner.op }, ANY));
        }
        let mut gives = ANY;
        match owner_type.element() {
            MAP if word == GLOBAL && self.scope.has_global && matches!(owner.op, Op::Slot(_)) => {
                return self.carried(owner, name);
            }
            Type::One(Base::Row(table)) => {
                let (table_name, layout) = &self.scope.tables[table];
                let columns = layout.columns.iter().map(|field| field.name.as_str());
                let at = self.position_among(columns, name, &format!("{table_name} is declared without a column"))?;
                gives = Type::of_kind(layout.columns[at].kind);
                if let Op::Read(read) = &mut owner.op
                    && read.expect != Expect::Any
                {
                    read.column = Some(at);
                    return Ok((owner.op, gives));
                }
            }
            other if other.may_be(MAP) => {}
            _ => {
                refuse!(Cast at owner.span, "this is {}, which has no fields; a function needs brackets, as in size()", owner_type.described())
            }
        }
        Ok((Op::Field(Box::new(owner), name.text.as_str().into()), owner_type.shaped(gives)))
    }

    fn carried(&mut self, state: Node, name: &Name) -> Result<(Op, Type)> {
        let assignments = self.definitions.iter().filter(|own| own.role == Role::Assignment);
        let fields = assignments
            .map(|own| &own.name.text[GLOBAL.len() + 1..])
            .chain(self.scope.carried_in.iter().map(String::as_str));
        self.position_among(fields, name, "nothing sets the field").inspect_err(|_| self.is_beyond_guards = true)?;
        let span = state.span;
        Ok((self.null_if_unset(Node { op: Op::Field(Box::new(state), name.text.as_str().into()), span }), ANY))
    }

    /// A state's field that nothing has set yet is null, except that `safeEval` falls back for it, as in CSL.
    fn null_if_unset(&self, field: Node) -> Op {
        let null = Node { op: Op::Constant(Value::Null), span: field.span };
        if self.is_guarded { field.op } else { Op::SafeEval(Box::new([field, null])) }
    }

    fn position_among<'n>(
        &self,
        mut known: impl Iterator<Item = &'n str> + Clone,
        name: &Name,
        complaint: &str,
    ) -> Result<usize> {
        let all = known.clone();
        known.position(|own| own == name.text).ok_or_else(|| {
            let hint =
                names::hint(&name.text, &all.take(if self.is_guarded { 20 } else { usize::MAX }).collect::<Vec<_>>());
            ErrorKind::UnknownName
                .error(format_args!("{complaint} {}. {hint}", wording::quoted(&name.text)))
                .at(name.span)
        })
    }
}
