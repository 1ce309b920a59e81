//! Calculates a batch of a logic of formulas. It follows `wit/flow.wit` as an SDK does, but from within the host.

use pricewright_formula::{ErrorKind, FormulaLogic, Machine};
use pricewright_sandbox::Fault;
use pricewright_values::Cell;

use super::Surroundings;
use crate::api::calculation::Phase;
use crate::api::wit::flow::Step;
use crate::api::{HostCall, caches, flow, types};
use crate::run::Plan;
use crate::{Carried, Failure, FailureKind};

pub(crate) fn calculate(call: &mut HostCall<'_>, logic: &FormulaLogic) -> Result<(), Fault> {
    let calculation = call.state().calculation()?;
    let (plan, first) = (calculation.plan.clone(), calculation.items.start);
    let answers =
        plan.inputs.values.iter().zip(&plan.inputs.tables).map(|(column, rows)| (column.get(0), rows.as_ref()));
    let mut machine = call.state().machine.take().unwrap_or_else(|| Box::new(logic.machine(answers)));
    let (mut step, mut started) = (flow::proceed(call)?, None);
    let mut surroundings = Surroundings::new(call);
    while step != Step::Stop {
        let call = &mut *surroundings.call;
        if step == Step::SkipItem {
            step = flow::proceed(call)?;
            continue;
        }
        let calculation = call.state().calculation()?;
        let (item, element) = (calculation.item, calculation.element);
        if started.replace(item) != Some(item) {
            surroundings.made_bytes = 0;
            logic.start_item(&mut machine, plan.items.columns().iter().map(|column| column.get(item)));
            if plan.inputs.are_per_item {
                let answers = plan.inputs.values.iter().zip(&plan.inputs.tables);
                logic
                    .take_answers(&mut machine, answers.map(|(column, rows)| rows.is_none().then(|| column.get(item))));
            }
            if plan.logic.manifest.carried.is_some() {
                logic.take_state(&mut machine, caches::carried(call)?.as_deref());
            }
        }
        let position = ((item - first) as u32, element as u32);
        step = match (step, &call.state().calculation()?.phase) {
            (Step::ShowState, _) => {
                flow::show_state(call, &logic.show(&machine, element)).and_then(|()| flow::proceed(call))?
            }
            (_, Phase::Given(value)) => {
                logic.replace(&mut machine, element, (step == Step::TakeOverride).then(|| value.cell()));
                finish(call, logic, &machine, &plan, position, Cell::Missing)?
            }
            _ => compute(&mut surroundings, logic, &mut machine, &plan, position)?,
        };
    }
    call.state().machine = Some(machine);
    Ok(())
}

#[inline]
fn compute(
    surroundings: &mut Surroundings<'_, '_>,
    logic: &FormulaLogic,
    machine: &mut Machine,
    plan: &Plan,
    position: (u32, u32),
) -> Result<Step, Fault> {
    logic.calculate(machine, position.1 as usize, surroundings);
    surroundings.fault.take().map_or(Ok(()), Err)?;
    match logic.result(machine, position.1 as usize) {
        Ok(cell) => finish(surroundings.call, logic, machine, plan, position, cell),
        Err(error) if error.kind() == ErrorKind::Limit => {
            let host = surroundings.call.state();
            Err(host.end(Failure::new(FailureKind::Limit, host.message(error.in_one_line()))))
        }
        Err(error) => flow::fail_element(surroundings.call, position.0, position.1, error.in_one_line()),
    }
}

#[inline]
fn finish(
    call: &mut HostCall<'_>,
    logic: &FormulaLogic,
    machine: &Machine,
    plan: &Plan,
    (item, element): (u32, u32),
    result: Cell<'_>,
) -> Result<Step, Fault> {
    if plan.logic.manifest.carried == Some(Carried::Changes) && element as usize + 1 == plan.budgets.len() {
        match logic.state(machine) {
            Ok(state) => caches::carry(call.state(), state)?,
            Err(error) => {
                return flow::fail_element(
                    call,
                    item,
                    element,
                    format!("`global` cannot be kept: {}", error.message()),
                );
            }
        }
    }
    match result {
        Cell::Decimal(number) => flow::end_with_decimal(call, item, element, types::decimal(number)),
        other => flow::end_element(call, item, element, types::value(other)),
    }
}
