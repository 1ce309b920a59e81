//! Reads of the logic's tables.

use pricewright_values::{Layout, names, wording};

use super::calls::misfit;
use super::{Compiler, Op, Read};
use crate::error::refuse;
use crate::syntax::{Expr, Form};
use crate::types::{Base, Type};
use crate::{Expect, Result, Value};

fn describe_parameters(name: &str, layout: &Layout) -> String {
    let key = layout.key.iter().map(|field| field.name.as_str());
    let others = layout.lower.iter().map(|_| "amount").chain(layout.valid_from.iter().map(|_| "date?"));
    [name].into_iter().chain(key).chain(others).collect::<Vec<_>>().join(", ")
}

impl<'a> Compiler<'a> {
    pub(super) fn table_named(&self, name: &str) -> Option<usize> {
        self.scope.tables.iter().position(|(own, _)| own == name)
    }

    /// A table's bare name, as after `from`.
    pub(super) fn whole_table(&self, table: usize) -> Result<(Op, Type)> {
        let (name, layout) = &self.scope.tables[table];
        if !layout.key.is_empty() || layout.lower.is_some() {
            refuse!(
                Signature,
                "the table {name} is read by its key; write rows({})",
                describe_parameters(name, layout)
            );
        }
        let read = Read { table, probe: Vec::new(), expect: Expect::Any, column: None };
        Ok((Op::Read(Box::new(read)), Type::List(Base::Row(table))))
    }

    pub(super) fn lookup(&mut self, function: &str, expect: Expect, arguments: &'a [Expr]) -> Result<(Op, Type)> {
        let Some((first, given)) = arguments.split_first() else { return misfit(function, "table, key...", 0) };
        let name = if let Form::Constant(Value::Text(text)) = &first.form { Some(&**text) } else { first.name() };
        let Some(name) = name else { refuse!(Signature at first.span, "`{function}` takes a table's name first") };
        let Some(table) = self.table_named(name) else {
            let hint = names::hint(name, &self.scope.tables.iter().map(|(own, _)| own).collect::<Vec<_>>());
            refuse!(UnknownName at first.span, "the logic declares no table {}. {hint}", wording::quoted(name));
        };
        let layout = &self.scope.tables[table].1;
        let kinds = layout.probe_kinds();
        if !(kinds.len() - usize::from(layout.valid_from.is_some())..=kinds.len()).contains(&given.len()) {
            return misfit(function, &describe_parameters(name, layout), arguments.len());
        }
        let probe = given.iter().zip(kinds).map(|(part, kind)| Ok(self.typed_as(part, Type::of_kind(kind))?.0));
        let read = Read { table, probe: probe.collect::<Result<_>>()?, expect, column: None };
        let gives = if expect == Expect::Any { Type::List(Base::Row(table)) } else { Type::One(Base::Row(table)) };
        Ok((Op::Read(Box::new(read)), gives))
    }
}
