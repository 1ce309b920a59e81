//! Rolls up a bill of materials: how much of each row one unit of a product needs, through all levels.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use pricewright_sandbox::Fault;
use pricewright_store::Snapshot;
use pricewright_values::{Cell, Decimal, Kind, Table, Value};

use super::{accept_probe, read_in_place};
use crate::Limit;
use crate::api::wit::tables::{Bill, BillColumns, Error, Expect};
use crate::api::{HostCall, batch, error, types, wit};

/// A part, and the rows that say what it is made of.
struct Assembly {
    part: Value,
    snapshot: Arc<Snapshot>,
    rows: Vec<usize>,
    /// For the rows that have been followed: their component's assembly, if it has one.
    components: Vec<Option<usize>>,
    is_open: bool,
}

type Outcome<T> = Result<Result<T, Error>, Fault>;

pub(super) fn roll_up(
    call: &mut HostCall<'_>,
    table: usize,
    probe: Vec<wit::types::Value>,
    columns: BillColumns,
) -> Outcome<Bill> {
    let mut probe = accept_probe(call.state(), table, probe)?;
    let plan = call.state().calculation()?.plan.clone();
    let layout = &plan.logic.tables[table].layout;
    let kind_at = |at: u32| layout.columns.get(at as usize).map(|field| field.kind);
    let is_number = |at: u32| matches!(kind_at(at), Some(Kind::Decimal | Kind::Integer));
    let is_keyed_by_part = layout.key.first().is_some_and(|part| kind_at(columns.component) == Some(part.kind));
    if !(is_keyed_by_part && is_number(columns.quantity) && columns.batch.is_none_or(is_number)) {
        let message = "a bill of materials is keyed by a part, and has a component of that type and numbers as its quantity and batch";
        return Ok(Err(error("bad-bill", message)));
    }

    // Depth first with a stack of its own, since the data decides the depth.
    let (mut assemblies, mut known, mut path, mut finished) =
        (Vec::<Assembly>::new(), HashMap::new(), Vec::new(), Vec::new());
    let (mut next, mut row_count) = (Some(probe[0].clone()), 0);
    loop {
        if let Some(part) = next.take() {
            probe[0] = part;
            let assembly = match read(call, table, &probe)? {
                Ok(assembly) => assembly,
                Err(complaint) => return Ok(Err(complaint)),
            };
            row_count += assembly.rows.len();
            if row_count > plan.limits.size(Limit::LookupRows) {
                return Ok(Err(error(
                    "too-many-rows",
                    format!("the bill has too many rows: {}", plan.limits.advice(Limit::LookupRows)),
                )));
            }
            known.insert(assembly.part.clone(), assemblies.len());
            path.push(assemblies.len());
            assemblies.push(assembly);
        }
        let Some(&current) = path.last() else { break };
        let assembly = &assemblies[current];
        let Some(&row) = assembly.rows.get(assembly.components.len()) else {
            assemblies[current].is_open = false;
            finished.extend(path.pop());
            continue;
        };
        let component = assembly.snapshot.rows().columns[columns.component as usize].get(row).to_value();
        match known.get(&component) {
            _ if component == Value::Missing => assemblies[current].components.push(None),
            Some(&seen) if assemblies[seen].is_open => {
                let cycle = path
                    .iter()
                    .skip_while(|&&at| at != seen)
                    .chain([&seen])
                    .map(|&at| assemblies[at].part.cell().to_string());
                return Ok(Err(error(
                    "cycle",
                    format!("{} contains itself: {}", layout.table, cycle.collect::<Vec<_>>().join(" > ")),
                )));
            }
            Some(&seen) => {
                let is_assembly = !assemblies[seen].rows.is_empty();
                assemblies[current].components.push(is_assembly.then_some(seen));
            }
            None => next = Some(component),
        }
    }
    finished.reverse();
    let (rows, quantities, are_leaves) = match multiply(&assemblies, &finished, &columns) {
        Ok(bill) => bill,
        Err(cause) => return Ok(Err(error("bad-bill", cause))),
    };
    let rows = batch::hand_over(&rows.columns, 0..rows.len(), plan.limits.size(Limit::Memory))?.pay(call)?;
    Ok(Ok(Bill { rows, quantities: quantities.into_iter().map(types::decimal).collect(), are_leaves }))
}

fn read(call: &mut HostCall<'_>, table: usize, probe: &[Value]) -> Outcome<Assembly> {
    call.check_deadline()?;
    read_in_place(call, table, probe, Expect::Any, false, |snapshot, rows| Assembly {
        part: probe[0].clone(),
        snapshot: snapshot.clone(),
        rows: rows.to_vec(),
        components: Vec::new(),
        is_open: true,
    })
}

/// `order` has each assembly before its components, so its own total is known when its turn comes.
fn multiply(
    assemblies: &[Assembly],
    order: &[usize],
    columns: &BillColumns,
) -> anyhow::Result<(Table, Vec<Decimal>, Vec<bool>)> {
    let mut all = Table::empty(assemblies[0].snapshot.rows().fields.clone(), String::new());
    let (mut quantities, mut are_leaves, mut needed) = (Vec::new(), Vec::new(), vec![Decimal::ZERO; assemblies.len()]);
    needed[0] = Decimal::ONE;
    for &at in order {
        let table = assemblies[at].snapshot.rows();
        for (&row, &component) in assemblies[at].rows.iter().zip(&assemblies[at].components) {
            let number = |column: u32| match table.columns[column as usize].get(row) {
                Cell::Decimal(number) => Some(number),
                Cell::Integer(number) => Some(number.into()),
                _ => None,
            };
            let complaint = |what: &str| anyhow!("{}: {what}", table.origin.place(&[row]));
            let quantity = number(columns.quantity).ok_or_else(|| complaint("the quantity is empty"))?;
            let batch =
                Some(columns.batch.and_then(number).unwrap_or(Decimal::ONE)).filter(|batch| *batch > Decimal::ZERO);
            let batch = batch.ok_or_else(|| complaint("the batch size is not above zero"))?;
            let total = quantity
                .checked_mul(needed[at])
                .and_then(|total| total.checked_div(batch))
                .ok_or_else(|| complaint("overflow"))?;
            if let Some(component) = component {
                needed[component] = needed[component].checked_add(total).context("overflow")?;
            }
            all.push_row(table.row(row));
            quantities.push(total.normalize());
            are_leaves.push(component.is_none());
        }
    }
    Ok((all, quantities, are_leaves))
}
