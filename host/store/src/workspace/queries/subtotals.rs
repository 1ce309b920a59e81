//! SQLite groups rows by sorting them all. Sums and counts are quicker from subtotals, which one pass gathers in a hash map.

use std::collections::HashMap;

use pricewright_values::query::{Expression, Function};
use pricewright_values::{Cell, Decimal};
use rusqlite::functions::{Aggregate, Context};
use rusqlite::types::ValueRef;
use rusqlite::{Error, Result};
use serde_json::Value as Json;

use super::functions::number;

/// A query that fails with this is run again without subtotals.
pub(super) const TOO_MANY: &str = "there are too many subtotals";
/// Of keys and values together.
pub(super) const MOST_ARGUMENTS: usize = 100;
const MOST_BYTES: usize = 16 << 20;

/// Whether all its aggregates can be had from sums and counts.
pub(super) fn suffice_for(expression: &Expression) -> bool {
    use Function::*;
    match expression {
        Expression::Call(function, _) if function.is_aggregate() => {
            matches!(function, Sum | Average | Count | Measure | PerUnit | Percent)
        }
        Expression::Call(_, arguments) => arguments.iter().all(suffice_for),
        _ => true,
    }
}

/// `subtotals(number of keys, keys…, numbers…)` gives a JSON list of `[keys…, sum, count, sum, count, …]`.
/// A group can have several, since a sum is never rounded here.
pub(super) struct Subtotals;

/// Each with how many numbers it has.
type Sums = Vec<(Decimal, u64)>;

#[derive(Default)]
pub(super) struct Gathered {
    /// Each group's latest position in `all`.
    groups: HashMap<Vec<u8>, usize, foldhash::fast::RandomState>,
    all: Vec<(Vec<Json>, Sums)>,
    bytes: usize,
    key: Vec<u8>,
    numbers: Vec<Option<Decimal>>,
}

fn exact_sum(left: Decimal, right: Decimal) -> Option<Decimal> {
    let scale = left.scale().max(right.scale());
    let units = |own: Decimal| own.mantissa().checked_mul(10i128.pow(scale - own.scale()));
    Decimal::try_from_i128_with_scale(units(left)?.checked_add(units(right)?)?, scale).ok()
}

impl Aggregate<Gathered, String> for Subtotals {
    fn init(&self, _: &mut Context<'_>) -> Result<Gathered> {
        Ok(Gathered::default())
    }

    fn step(
        &self,
        context: &mut Context<'_>,
        Gathered { groups, all, bytes, key, numbers }: &mut Gathered,
    ) -> Result<()> {
        let keys = 1..1 + context.get::<u32>(0)? as usize;
        key.clear();
        for at in keys.clone() {
            match context.get_raw(at) {
                ValueRef::Integer(whole) => key.extend([1].into_iter().chain(whole.to_le_bytes())),
                ValueRef::Text(text) => {
                    key.push(2);
                    key.extend_from_slice(text);
                    key.push(0xFF);
                }
                _ => key.push(0),
            }
        }
        numbers.clear();
        numbers.extend((keys.end..context.len()).map(|at| number(context, at)));
        if let Some(&at) = groups.get(key) {
            // What is added is taken out of `numbers`, and the rest starts another subtotal.
            for ((sum, count), own) in all[at].1.iter_mut().zip(numbers.iter_mut()) {
                if let Some(more) = own.and_then(|own| exact_sum(*sum, own)) {
                    (*sum, *count, *own) = (more, *count + 1, None);
                }
            }
            if numbers.iter().all(Option::is_none) {
                return Ok(());
            }
        }
        let as_json = |at| match context.get_raw(at) {
            ValueRef::Integer(whole) => whole.into(),
            other => other.as_str().map_or(Json::Null, Json::from),
        };
        *bytes += 2 * key.len() + 32 * context.len();
        if *bytes > MOST_BYTES {
            return Err(Error::UserFunctionError(TOO_MANY.into()));
        }
        groups.insert(key.clone(), all.len());
        let sums = numbers.iter().map(|own| (own.unwrap_or_default(), own.is_some().into()));
        all.push((keys.map(as_json).collect(), sums.collect()));
        Ok(())
    }

    fn finalize(&self, _: &mut Context<'_>, gathered: Option<Gathered>) -> Result<String> {
        let figures =
            |(sum, count): (Decimal, u64)| [(count > 0).then(|| Cell::Decimal(sum).to_string()).into(), count.into()];
        let row = |(keys, sums): (Vec<Json>, Vec<_>)| {
            Json::from_iter(keys.into_iter().chain(sums.into_iter().flat_map(figures)))
        };
        let rows = gathered.unwrap_or_default().all.into_iter().map(|own| row(own).to_string());
        Ok(format!("[{}]", Vec::from_iter(rows).join(",")))
    }
}
