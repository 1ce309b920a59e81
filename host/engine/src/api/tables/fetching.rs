//! Fetches rows from a table that is too large to hold: once for a batch, where the keys come from its items.

use std::collections::HashSet;
use std::sync::Arc;

use pricewright_sandbox::Fault;
use pricewright_store::{Snapshot, Source};
use pricewright_values::Value;

use super::probes::Pattern;
use crate::api::{Calculation, HostCall};

pub(super) struct Fetched {
    /// All that was asked for, so that keys without rows are not asked for again.
    keys: HashSet<Vec<Value>>,
    rows: Arc<Snapshot>,
}

/// Rows that this batch has fetched, and that include all of the probe's key.
#[inline]
pub(super) fn earlier(calculation: &Calculation, table: usize, probe: &[Value]) -> Option<Arc<Snapshot>> {
    let key = &probe[..calculation.plan.logic.tables[table].layout.key.len()];
    calculation.reads[table]
        .fetched
        .iter()
        .find(|earlier| earlier.keys.contains(key))
        .map(|earlier| earlier.rows.clone())
}

/// Rows that include all of the probe's key and, given a pattern, of the later items' keys.
/// None for a table that is held whole.
pub(super) fn rows_for(
    call: &mut HostCall<'_>,
    table: usize,
    probe: &[Value],
    pattern: Option<&Pattern>,
) -> Result<anyhow::Result<Option<Arc<Snapshot>>>, Fault> {
    let calculation = call.state().calculation()?;
    let plan = &calculation.plan;
    let Source::Fetched(fetch) = &plan.sources[table] else { return Ok(Ok(None)) };
    let key_columns = plan.logic.tables[table].layout.key.len();
    let mut keys = HashSet::from([probe[..key_columns].to_vec()]);
    if let Some(pattern) = pattern {
        let key_of = |item| (0..key_columns).map(|at| pattern.part(plan, probe, at, item).to_value()).collect();
        keys.extend((calculation.item..calculation.items.end).map(key_of));
    }
    if let Some(earlier) = calculation.reads[table].fetched.iter().find(|earlier| keys.is_subset(&earlier.keys)) {
        return Ok(Ok(Some(earlier.rows.clone())));
    }

    calculation.waited_for_others |= keys.len() > 1;
    let (fetch, wanted): (_, Vec<_>) = (fetch.clone(), keys.iter().cloned().collect());
    let rows = match call.wait_for(move |cancelled| fetch.rows_of(&wanted, cancelled))? {
        Ok(rows) => Arc::new(rows),
        Err(error) => return Ok(Err(error)),
    };
    let kept = &mut call.state().calculation()?.reads[table].fetched;
    kept.truncate(super::MOST_PATTERNS_PER_BATCH.into());
    kept.push(Fetched { keys, rows: rows.clone() });
    Ok(Ok(Some(rows)))
}
