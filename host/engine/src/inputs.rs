//! Turns what a user typed into the values of a logic's declared inputs.

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{Cell, Column, names, wording};

use crate::Input;

impl Input {
    pub(crate) fn check(&self) -> Result<()> {
        self.options.iter().try_for_each(|option| self.parse(option).map(drop))?;
        self.default.iter().try_for_each(|default| self.accept(default).map(drop)).context("its default")
    }

    fn parse<'a>(&self, text: &'a str) -> Result<Cell<'a>> {
        let complaint = || {
            format!("{} is not {}; write it like {}", wording::quoted(text), self.kind.described(), self.kind.example())
        };
        self.kind.parse(text).with_context(complaint)
    }

    fn accept<'a>(&self, text: &'a str) -> Result<Cell<'a>> {
        if text.is_empty() && self.optional {
            return Ok(Cell::Missing);
        }
        let cell = self.parse(text)?;
        let is_offered =
            self.options.is_empty() || self.options.iter().any(|option| self.kind.parse(option) == Some(cell));
        ensure!(
            is_offered,
            "{} is not one of its options. {}",
            wording::quoted(text),
            names::hint(text, &self.options)
        );
        Ok(cell)
    }
}

/// A column of one row for each declared input.
pub(crate) fn resolve(declared: &[Input], given: &[(String, String)]) -> Result<Vec<Column>> {
    let known: Vec<&String> = declared.iter().map(|input| &input.name).collect();
    let mut texts = vec![None; declared.len()];
    for (name, text) in given {
        let [at] = names::find(name, &known)[..] else {
            bail!("the logic has no input {}. {}", wording::quoted(name), names::hint(name, &known));
        };
        ensure!(texts[at].replace(text).is_none(), "the input `{name}` is set twice; keep one value");
    }
    let column = |(input, text): (&Input, Option<&String>)| {
        let name = &input.name;
        let cell = match text.or(input.default.as_ref()) {
            Some(text) => input.accept(text).with_context(|| format!("the input `{name}`"))?,
            None if input.optional => Cell::Missing,
            None => {
                bail!("the input `{name}` has no default; give it {} with --set {name}=VALUE", input.kind.described())
            }
        };
        Ok(Column::of(input.kind, [cell]))
    };
    declared.iter().zip(texts).map(column).collect()
}
