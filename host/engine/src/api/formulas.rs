//! `wit/formulas.wit`, and the host as a formula sees it.

mod driver;

use std::sync::Arc;

use pricewright_formula::operation::{Deed, NODE};
use pricewright_formula::{self as formula, ErrorKind, Level, STEP_FUEL, TakeRows};
use pricewright_sandbox::{Fault, Imports};
use pricewright_store::{Snapshot, Source};
use pricewright_values::{Date, Value};

pub(crate) use self::driver::calculate;
use super::wit::tables::Expect;
use super::wit::types as wit;
use super::{HostCall, error, tables, types};
use crate::run::Plan;
use crate::{AlertLevel, Dependency, Effect, Limit};

pub(super) fn define(imports: &mut Imports<super::Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "evaluate", |call, (text, given): (String, _)| Ok((evaluate(call, &text, given)?,)))
}

fn evaluate(
    call: &mut HostCall<'_>,
    text: &str,
    given: Vec<(String, wit::Value)>,
) -> Result<Result<wit::Value, wit::Error>, Fault> {
    let (logic, mut values) = (call.state().element()?.plan.logic.clone(), Vec::new());
    let limits = call.state().limits.clone();
    for (name, value) in given {
        let value = match value {
            wit::Value::Document(json) => {
                call.charge(STEP_FUEL * json.len() as u64 / 4)?;
                formula::Value::parse_json(&json)
            }
            single => Ok(types::accept(call.state(), single)?.cell().into()),
        };
        values.push(value.map(|value| (name.into(), value)));
    }
    let (mut machine, mut surroundings) = (call.state().machine.take().unwrap_or_default(), Surroundings::new(call));
    let outcome = values.into_iter().collect::<Result<_, _>>().and_then(|given| {
        match machine.evaluate(text, given, &logic.named_tables, &mut surroundings)? {
            large if large.bytes() > limits.size(Limit::CallSize) => {
                Err(ErrorKind::Limit.error(format_args!("its value is too large: {}", limits.advice(Limit::CallSize))))
            }
            collection if collection.is_collection() => Ok(wit::Value::Document(collection.to_json()?.to_string())),
            single => single.cell().map(types::value),
        }
    });
    surroundings.fault.map_or(Ok(()), Err)?;
    call.state().machine = Some(machine);
    if let Ok(wit::Value::Document(text) | wit::Value::Text(text)) = &outcome {
        call.charge(text.len() as u64 * 4)?;
    }
    Ok(outcome.map_err(|cause| error(cause.kind().name(), cause.in_one_line())))
}

struct Surroundings<'a, 'b> {
    call: &'a mut HostCall<'b>,
    /// Why the formula was halted.
    fault: Option<Fault>,
    made_bytes: usize,
}

impl<'a, 'b> Surroundings<'a, 'b> {
    fn new(call: &'a mut HostCall<'b>) -> Self {
        Self { call, fault: None, made_bytes: 0 }
    }

    #[inline]
    fn try_to<T>(&mut self, work: impl FnOnce(&mut HostCall<'b>) -> Result<T, Fault>) -> formula::Result<T> {
        work(self.call).map_err(|fault| ErrorKind::Halted.error(self.fault.insert(fault)))
    }
}

impl formula::Host for Surroundings<'_, '_> {
    fn spend(&mut self, steps: u64, bytes: usize) -> formula::Result<()> {
        self.made_bytes += bytes;
        let is_too_large = self.made_bytes > self.call.state().limits.size(Limit::Memory);
        self.try_to(|call| {
            call.check_deadline()?;
            if is_too_large { Err(Fault::Memory) } else { call.charge(steps.saturating_mul(STEP_FUEL)) }
        })
    }

    fn alert(&mut self, level: Level, message: &str) -> formula::Result<()> {
        self.try_to(|call| call.state().alert(AlertLevel::ALL[level as usize], message.to_owned()))
    }

    fn warn(&mut self, warning: formula::Error) -> formula::Result<()> {
        self.try_to(|call| call.state().alert_once(AlertLevel::Warning, warning.in_one_line()))
    }

    fn target_date(&mut self) -> formula::Result<Date> {
        self.try_to(|call| Ok(call.state().calculation()?.plan.target_date))
    }

    fn customs(&mut self) -> formula::Result<[String; 2]> {
        self.try_to(|call| {
            call.state().depend_on(Dependency::on_context);
            let about = &call.state().calculation()?.plan.context.about;
            Ok([about.locale.clone(), about.weeks.clone()])
        })
    }

    fn read(
        &mut self,
        table: usize,
        probe: &[Value],
        expect: formula::Expect,
        take: TakeRows<'_>,
    ) -> formula::Result<formula::Value> {
        self.call.count_host_call();
        let take = |snapshot: &Arc<Snapshot>, rows: &[usize]| take(snapshot.rows(), rows);
        self.try_to(|call| tables::read_in_place(call, table, probe, expectation(expect), true, take))?
            .map_err(of_read)?
    }

    fn has_operation(&mut self) -> bool {
        self.call.state().calculation.as_ref().is_some_and(|own| own.plan.operation().is_some())
    }

    fn scoped(&mut self, name: &str) -> formula::Result<formula::Value> {
        self.call.count_host_call();
        self.try_to(|call| Ok(scoped(&call.state().calculation()?.plan, name)))?
    }

    fn act(&mut self, deed: Deed) -> formula::Result<()> {
        if !self.has_operation() {
            return Err(no_costing());
        }
        let is_forced = |op: formula::Value| op.field("ignoreFeasibility") == Some(&true.into());
        let (deed, bytes, stops) = match deed {
            Deed::Infeasible(reason) if is_forced(self.scoped(NODE)?) => {
                return self.alert(Level::Red, &format!("it is forced in, though {reason}"));
            }
            Deed::Infeasible(reason) => {
                (Deed::Infeasible(self.call.state().message(reason.to_string()).into()), 0, true)
            }
            Deed::Advise(ref value) | Deed::Keep { ref value, .. } => (deed.clone(), value.bytes(), false),
        };
        self.try_to(|call| {
            call.state().element()?.extras.get_or_insert_default().stops |= stops;
            call.state().add_effect(Effect::Costing(deed), bytes)
        })
    }

    fn trace(&mut self, message: &dyn Fn() -> String) -> formula::Result<()> {
        self.call.state().trace(message);
        Ok(())
    }
}

fn no_costing() -> formula::Error {
    ErrorKind::Failed.error("this logic is for an operation, and runs only in a costing; see `pricewright cost run`")
}

pub(crate) fn scoped(plan: &Plan, name: &str) -> formula::Result<formula::Value> {
    plan.operation().ok_or_else(no_costing)?.get(name)
}

/// A read for a formula that is no part of the run.
pub(crate) fn read_aside(
    plan: &Plan,
    table: usize,
    probe: &[Value],
    expect: formula::Expect,
    take: TakeRows<'_>,
) -> anyhow::Result<formula::Result<formula::Value>> {
    let snapshot = match &plan.sources[table] {
        Source::Whole(snapshot) => snapshot.clone(),
        Source::Fetched(fetch) => {
            Arc::new(fetch.rows_of(&[probe[..plan.logic.manifest.tables[table].key.len()].to_vec()], &Arc::default())?)
        }
    };
    Ok(tables::read_from(plan, table, &snapshot, probe, expectation(expect), |snapshot, rows| {
        take(snapshot.rows(), rows)
    })
    .map_err(of_read)
    .flatten())
}

fn expectation(expect: formula::Expect) -> Expect {
    match expect {
        formula::Expect::One => Expect::One,
        formula::Expect::AtMostOne => Expect::AtMostOne,
        formula::Expect::Any => Expect::Any,
    }
}

fn of_read(wit::Error { code, message }: wit::Error) -> formula::Error {
    match code.as_str() {
        "no-row" => ErrorKind::NoRow.error(message),
        "several-rows" | "empty-cell" => ErrorKind::BadData.error(message),
        // No fallback may hide that the data was out of reach.
        _ => ErrorKind::Limit.error(message),
    }
}
