//! `wit/batch.wit`: the items' columns, the inputs and the target date.

use pricewright_sandbox::{Fault, Imports};
use pricewright_values::Column;

use super::{Host, HostCall, types, wit};
use crate::Limit;

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "items", |call, ()| {
        let calculation = call.state().calculation()?;
        let rows = hand_over(
            calculation.plan.items.columns(),
            calculation.items.clone(),
            calculation.plan.limits.size(Limit::Memory),
        )?;
        Ok((rows.pay(call)?,))
    })?;
    imports.define(interface, "inputs", |call, ()| {
        let calculation = call.state().calculation()?;
        let plan = &calculation.plan;
        let rows = if plan.inputs.are_per_item { calculation.items.clone() } else { 0..1 };
        Ok((hand_over(&plan.inputs.values, rows, plan.limits.size(Limit::Memory))?.pay(call)?,))
    })?;
    imports.define(interface, "input-rows", |call, (input,): (u32,)| {
        let plan = call.state().calculation()?.plan.clone();
        let Some(Some(table)) = plan.inputs.tables.get(input as usize) else {
            return Err(call.state().breach(&format!("it asked for the rows of input {input}, which has none")));
        };
        Ok((hand_over(&table.columns, 0..table.len(), plan.limits.size(Limit::Memory))?.pay(call)?,))
    })?;
    imports
        .define(interface, "target-date", |call, ()| Ok((types::date(call.state().calculation()?.plan.target_date),)))
}

/// Rows on their way to a guest, which has yet to pay for the copy.
pub(super) struct Unpaid {
    columns: Vec<wit::types::Column>,
    bytes: usize,
}

/// Copies rows for a guest, unless they could never fit into its `memory`.
pub(super) fn hand_over(
    columns: &[Column],
    rows: impl ExactSizeIterator<Item = usize> + Clone,
    memory: usize,
) -> Result<Unpaid, Fault> {
    let mut bytes = 0;
    for column in columns {
        bytes += rows.clone().map(|row| column.cell_bytes(row)).sum::<usize>();
        if bytes > memory.min(u32::MAX as usize) {
            return Err(Fault::Memory);
        }
    }
    Ok(Unpaid { columns: columns.iter().map(|column| types::column(column.gather(rows.clone()))).collect(), bytes })
}

impl Unpaid {
    /// A byte costs one fuel, as it does when the guest copies it.
    pub fn pay(self, call: &mut HostCall<'_>) -> Result<Vec<wit::types::Column>, Fault> {
        call.charge(self.bytes as u64)?;
        Ok(self.columns)
    }
}
