//! The values that belong to a whole list: what its logic puts out, and its elements' summaries.

use anyhow::{Context, Result};
use pricewright_engine::{Effect, Manifest, Notes, Total};
use pricewright_values::{Cell, Decimal, Table, Value, wording};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Output {
    pub name: String,
    pub value: String,
    pub message: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Header(pub Vec<Output>);

impl Header {
    const MOST_OUTPUTS: usize = 1000;

    pub(crate) fn set(&mut self, name: &str, value: Cell<'_>, message: &str) {
        let output = (!value.is_missing()).then(|| Output {
            name: name.to_owned(),
            value: value.to_string(),
            message: message.to_owned(),
        });
        let place =
            self.0.iter().position(|other| other.name == name).map_or(self.0.len()..self.0.len(), |at| at..at + 1);
        self.0.splice(place, output);
    }

    /// Takes an item's outputs.
    pub fn add(&mut self, notes: &Notes) -> Result<()> {
        for effect in &notes.effects {
            let Effect::Output { name, value, message } = effect else { continue };
            self.set(name, value.cell(), message);
            anyhow::ensure!(
                self.0.len() <= Self::MOST_OUTPUTS,
                "a list's header holds {} outputs at most; use an element for a value of each item",
                Self::MOST_OUTPUTS
            );
        }
        Ok(())
    }

    pub(crate) fn summarise(&mut self, manifest: &Manifest, results: &Table) -> Result<()> {
        for (element, total) in manifest.elements.iter().filter_map(|element| Some((&element.name, element.summary?))) {
            let number = |cell: Cell<'_>| {
                if let Ok(Value::Decimal(number)) = cell.to_value().converted(pricewright_values::Kind::Decimal) {
                    Some(number)
                } else {
                    None
                }
            };
            let numbers: Vec<Decimal> =
                results.columns[results.position_of(element)?].iter().filter_map(number).collect();
            let sum = || {
                numbers
                    .iter()
                    .try_fold(Decimal::ZERO, |sum, &number| sum.checked_add(number))
                    .with_context(|| format!("the sum of {element} overflows"))
            };
            let (name, value) = match total {
                Total::Sum => ("sum", Some(sum()?)),
                Total::Average => ("average", sum()?.checked_div(numbers.len().into())),
                Total::Min => ("min", numbers.iter().min().copied()),
                Total::Max => ("max", numbers.iter().max().copied()),
            };
            let lacking = results.len() - numbers.len();
            let message = if lacking == 0 {
                String::new()
            } else {
                format!("without {} with no value", wording::count(lacking, "item"))
            };
            self.set(&format!("{name} of {element}"), value.map_or(Cell::Missing, Cell::Decimal), &message);
        }
        Ok(())
    }
}
