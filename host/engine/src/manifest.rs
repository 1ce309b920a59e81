//! What a logic says about itself. It comes from the guest, so all of it is checked.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use pricewright_sandbox::Budget;
use pricewright_values::{Kind, Layout, names, wording};
use serde::{Deserialize, Serialize};

use crate::{Input, Limit, Limits};

/// The items of a logic that runs once.
pub const ONCE: &str = "@once";

const FORMAT: u64 = 1;
const MOST_ELEMENTS: usize = 1000;
const MOST_TABLES: usize = 200;
const MOST_INPUTS: usize = 500;
const MOST_COLUMNS: usize = 1000;
const MOST_NAME_BYTES: usize = 200;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    pub format: u64,
    pub name: String,
    pub description: Option<String>,
    pub items: Layout,
    #[serde(default)]
    pub tables: Vec<Layout>,
    #[serde(default)]
    pub inputs: Vec<Input>,
    pub elements: Vec<Element>,
    /// Tables that are made ready for queries before the first item.
    #[serde(default)]
    pub queried: Vec<Layout>,
    /// The columns that it writes together. The stored table has the key.
    #[serde(default)]
    pub writes: Vec<Layout>,
    pub carried: Option<Carried>,
    /// Whether it may mark items for another pass.
    #[serde(default)]
    pub dirty_passes: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Carried {
    Reads,
    Changes,
}

/// How an element is summed up in its list's header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Total {
    Sum,
    Average,
    Min,
    Max,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Element {
    pub name: String,
    /// A hidden element without a kind keeps its value inside the logic.
    pub kind: Option<Kind>,
    /// Whether the result may be missing.
    #[serde(default)]
    pub optional: bool,
    #[serde(default)]
    pub hidden: bool,
    #[serde(default)]
    pub overridable: bool,
    pub format: Option<Format>,
    pub summary: Option<Total>,
    pub description: Option<String>,
    pub fuel: Option<u64>,
    pub timeout_ms: Option<u64>,
}

/// How a result is shown. It never changes a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    Money,
    Percent,
    /// A text that is the JSON of a styled value, a matrix, a chart or their like.
    Rich,
}

impl Manifest {
    pub(crate) fn parse(json: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u64,
        }
        let Versioned { format } = serde_json::from_str(json)?;
        ensure!(format == FORMAT, "it has format {format}, and this host reads format {FORMAT}; upgrade Pricewright");
        let manifest: Self = serde_json::from_str(json)?;
        manifest.check()?;
        Ok(manifest)
    }

    pub fn input(&self, name: &str) -> Option<&Input> {
        self.inputs.iter().find(|input| names::same(&input.name, name))
    }

    /// Those of the answers that it has inputs for.
    pub fn own_answers(&self, answers: &[(String, String)]) -> Vec<(String, String)> {
        answers.iter().filter(|(name, _)| self.input(name).is_some()).cloned().collect()
    }

    /// The elements that are columns of the output, with their handles.
    pub fn shown_elements(&self) -> impl Iterator<Item = (usize, &Element)> {
        self.elements.iter().enumerate().filter(|(_, element)| !element.hidden)
    }

    /// What stands before the elements in the output: the items' key, or else their row number.
    pub fn key_names(&self) -> Vec<&str> {
        if self.items.key.is_empty() {
            vec!["row"]
        } else {
            self.items.key.iter().map(|field| field.name.as_str()).collect()
        }
    }

    fn check(&self) -> Result<()> {
        check_name(&self.name)?;
        ensure!(!self.elements.is_empty(), "it has no elements");
        check_names("element", self.elements.iter().map(|element| &element.name), MOST_ELEMENTS)?;
        check_names("input", self.inputs.iter().map(|input| &input.name), MOST_INPUTS)?;
        let tables = || self.tables.iter().chain(&self.queried).chain(&self.writes);
        ensure!(tables().count() <= MOST_TABLES, "it has {} tables, and the most is {MOST_TABLES}", tables().count());
        for layout in tables().chain([&self.items]) {
            check_layout(layout).with_context(|| format!("table {}", wording::quoted(&layout.table)))?;
        }
        ensure!(
            self.items.valid_from.is_none() && self.items.lower.is_none(),
            "every row of {} is an item, so that table can have no validity or range here",
            self.items.table
        );
        for (at, input) in self.inputs.iter().enumerate() {
            let columns = check_names("column", input.columns.iter().map(|field| &field.name), MOST_COLUMNS);
            columns
                .and_then(|()| input.check(&self.inputs[..at]))
                .with_context(|| format!("input `{}`", input.name))?;
        }
        for Element { name, kind, hidden, .. } in self.elements.iter().filter(|element| element.summary.is_some()) {
            let is_number = matches!(kind, Some(Kind::Decimal | Kind::Integer));
            ensure!(is_number && !hidden, "the element `{name}` has a summary, so it must be a shown number");
        }
        for Element { name, kind, overridable, .. } in
            self.elements.iter().filter(|own| own.format == Some(Format::Rich))
        {
            ensure!(
                *kind == Some(Kind::Text) && !overridable,
                "the element `{name}` is rich, so it is a text, and not overridable"
            );
        }
        let taken = [self.key_names(), vec!["overridden", "alert_level", "alerts", "error"]].concat();
        for (_, Element { name, kind, .. }) in self.shown_elements() {
            ensure!(kind.is_some(), "the element `{name}` is shown, so it needs a kind");
            let clashes = taken.iter().any(|other| names::same(other, name));
            ensure!(!clashes, "the output already has a column `{name}`; rename or hide the element");
        }
        Ok(())
    }
}

impl Element {
    /// What the element asks for, within the tenant's caps.
    pub(crate) fn budget(&self, limits: &Limits) -> Result<Budget> {
        let within = |asked: Option<u64>, default: Limit, cap: Limit| match asked {
            None => Ok(limits[default].min(limits[cap])),
            Some(0) => bail!("the element `{}` has a {} of zero", self.name, default.name()),
            Some(asked) if asked <= limits[cap] => Ok(asked),
            Some(asked) => {
                bail!(
                    "the element `{}` asks for a {} of {}, but {}",
                    self.name,
                    default.name(),
                    cap.show(asked),
                    limits.advice(cap)
                )
            }
        };
        let timeout = Duration::from_millis(within(self.timeout_ms, Limit::Timeout, Limit::MaxTimeout)?);
        Ok(Budget { fuel: within(self.fuel, Limit::Fuel, Limit::MaxFuel)?, timeout })
    }
}

fn check_layout(layout: &Layout) -> Result<()> {
    if let Some(fault) = layout.fault() {
        bail!(fault);
    }
    check_name(&layout.table)?;
    check_names("column", layout.columns.iter().map(|field| &field.name), MOST_COLUMNS)?;
    check_names("key column", layout.key.iter().map(|field| &field.name), MOST_COLUMNS)?;
    layout.fields().iter().try_for_each(|field| check_name(&field.name))
}

fn check_names<'a>(what: &str, all: impl ExactSizeIterator<Item = &'a String>, most: usize) -> Result<()> {
    ensure!(all.len() <= most, "it has {}, and the most is {most}", wording::count(all.len(), what));
    let mut seen = HashSet::new();
    for name in all {
        check_name(name)?;
        ensure!(seen.insert(names::fold(name)), "it has two {what}s named {}", wording::quoted(name));
    }
    Ok(())
}

fn check_name(name: &str) -> Result<()> {
    let is_fine = !name.trim().is_empty() && name.len() <= MOST_NAME_BYTES && !name.contains(char::is_control);
    ensure!(
        is_fine,
        "{} is no name: one has 1 to {MOST_NAME_BYTES} bytes and no control characters",
        wording::quoted(name)
    );
    Ok(())
}
