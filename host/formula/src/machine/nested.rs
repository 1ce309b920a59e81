//! Formulas that come as text during a run, such as from a table's cell.

use std::collections::HashMap;
use std::sync::Arc;

use pricewright_values::Layout;

use super::{Evaluation, Machine};
use crate::error::refuse;
use crate::{Formula, Host, Result, Value};

const MOST_REMEMBERED_BYTES: usize = 256 << 10;

/// By the text, followed by the names that it is given.
#[derive(Default)]
pub(super) struct Compilations {
    formulas: HashMap<Vec<Arc<str>>, Arc<Formula>, foldhash::fast::RandomState>,
    bytes: usize,
}

impl Machine {
    /// Evaluates the text with the given values and these tables. Whether it was compiled before changes no fuel.
    pub fn evaluate(
        &mut self,
        text: &str,
        given: Vec<(Arc<str>, Value)>,
        tables: &Arc<[(String, Layout)]>,
        host: &mut dyn Host,
    ) -> Result<Value> {
        let (names, values): (Vec<_>, Vec<_>) = given.into_iter().unzip();
        let key: Vec<Arc<str>> = [text.into()].into_iter().chain(names).collect();
        let bytes: usize = key.iter().map(|part| part.len() + 16).sum();
        host.spend(bytes as u64, 0)?;
        let known = &mut self.compilations;
        let formula = match known.formulas.get(&key) {
            Some(formula) => formula.clone(),
            None => {
                let formula = Formula::over_tables(text, &key[1..], tables.clone(), host.has_operation())
                    .map_err(|errors| errors.first().clone());
                // Looking for a name that is like the unknown one goes through all names.
                let formula =
                    Arc::new(formula.or_else(|error| host.spend(1000 + 10 * bytes as u64, 0).and(Err(error)))?);
                if known.bytes > MOST_REMEMBERED_BYTES {
                    *known = Compilations::default();
                }
                known.bytes += bytes;
                known.formulas.insert(key, formula.clone());
                formula
            }
        };
        formula.evaluate_on(&mut Machine { is_nested: true, ..Machine::default() }, values, host)
    }
}

impl Evaluation<'_> {
    pub fn evaluate(&mut self, text: &str, given: Vec<(Arc<str>, Value)>) -> Result<Value> {
        if self.machine.is_nested {
            refuse!(Limit, "a formula that is given as text cannot evaluate another");
        }
        self.machine.evaluate(text, given, &self.program.scope.tables, self.host).map_err(|error| error.passed_on())
    }
}
