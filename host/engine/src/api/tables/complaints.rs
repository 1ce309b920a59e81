//! The errors of a read. Each names the table, the key and the day.

use pricewright_store::Snapshot;
use pricewright_values::{Layout, Value, wording};

use crate::api::wit::tables::{Error, Expect};
use crate::{Limit, Limits};

/// Why the rows are no answer to the probe, if they are not.
pub(super) fn about(
    rows: &[usize],
    expect: Expect,
    layout: &Layout,
    snapshot: &Snapshot,
    probe: &[Value],
    limits: &Limits,
) -> Option<Error> {
    let (table, name) = (snapshot.rows(), &layout.table);
    let count = || wording::count(rows.len(), "row");
    let (code, message) = match (rows.len(), expect) {
        (0, Expect::One) => ("no-row", format!("{name} has no row{}", describe(layout, probe))),
        (2.., Expect::One | Expect::AtMostOne) => {
            let place = table.origin.place(rows);
            (
                "several-rows",
                format!("{name} has {}{} where one is expected: {place}", count(), describe(layout, probe)),
            )
        }
        (found, _) if found > limits.size(Limit::LookupRows) => (
            "too-many-rows",
            format!("{name} has {}{}: {}", count(), describe(layout, probe), limits.advice(Limit::LookupRows)),
        ),
        _ => ("empty-cell", rows.iter().find_map(|&row| Some(table.describe_empty(row, table.empty_required(row)?)))?),
    };
    Some(Error { code: code.to_owned(), message })
}

pub(super) fn unavailable(cause: &anyhow::Error) -> Error {
    crate::api::error("unavailable", cause)
}

/// As in ` for sku = "A" valid on 2026-01-01`.
pub(super) fn describe(layout: &Layout, probe: &[Value]) -> String {
    let (key, others) = probe.split_at(layout.key.len());
    let mut text = match key {
        [] => String::new(),
        _ => format!(" for {}", wording::key(&layout.key, key.iter().map(Value::cell))),
    };
    for part in others {
        match part {
            Value::Decimal(amount) => text += &format!(" whose range holds {amount}"),
            Value::Date(day) => text += &format!(" valid on {day}"),
            _ => {}
        }
    }
    text
}
