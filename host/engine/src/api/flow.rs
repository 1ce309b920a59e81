//! `wit/flow.wit`: moves the position forward, takes results, and re-arms the budgets.

use pricewright_rich::Rich;
use pricewright_sandbox::{Fault, Imports};
use pricewright_values::{Kind, Value};

use super::calculation::Phase;
use super::wit::flow::{AbortReason, Step};
use super::{Calculation, Host, HostCall, types, watching, wit};
use crate::{Directive, Effect, Element, Event, Failure, FailureKind, Format, Limit};

/// For checking it. It counts towards the run's fuel, and not the element's.
const RICH_FUEL_PER_BYTE: u64 = 50;

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "proceed", |call, ()| Ok((proceed(call)?,)))?;
    imports.define(interface, "end-element", |call, (item, element, outcome)| {
        Ok((end_element(call, item, element, outcome)?,))
    })?;
    imports.define(interface, "end-with-decimal", |call, (item, element, units, scale): (_, _, i64, _)| {
        let outcome = wit::types::Decimal { low: units as u64, high: units >> 63, scale };
        Ok((end_with_decimal(call, item, element, outcome)?,))
    })?;
    imports.define(interface, "fail-element", |call, (item, element, message)| {
        Ok((fail_element(call, item, element, message)?,))
    })?;
    imports.define(interface, "abort", |call, (reason, message)| Err::<(), _>(abort(call.state(), reason, message)))?;
    imports.define(interface, "override-value", |call, ()| Ok((override_value(call)?,)))?;
    imports.define(interface, "show-state", |call, (state,): (String,)| show_state(call, &state))?;
    imports.define(interface, "begin-batch-work", |call, ()| begin_batch_work(call))?;
    imports.define(interface, "end-batch-work", |call, ()| end_batch_work(call))
}

pub(super) fn proceed(call: &mut HostCall<'_>) -> Result<Step, Fault> {
    let fuel = call.fuel()?;
    let calculation = call.state().calculation()?;
    if !matches!(calculation.phase, Phase::Waiting) {
        return Err(call.state().breach("it called `proceed` when that was not due"));
    }
    calculation.batch_fuel = fuel;
    arrive(call)
}

/// Most calls are this one. It avoids moving a value through memory, which stalls the processor.
#[inline(always)]
pub(super) fn end_with_decimal(
    call: &mut HostCall<'_>,
    item: u32,
    element: u32,
    outcome: wit::types::Decimal,
) -> Result<Step, Fault> {
    let calculation = call.state().calculation()?;
    let is_expected =
        matches!(calculation.phase, Phase::Computing) && calculation.declared().kind == Some(Kind::Decimal);
    let Some(number) = types::checked_decimal(outcome).filter(|_| is_expected) else {
        return end_element(call, item, element, wit::types::Value::Decimal(outcome));
    };
    leave_element(call, item, element)?;
    let place = call.state().calculation()?.results.next_value();
    std::mem::forget(std::mem::replace(place, Value::Decimal(number)));
    advance(call)
}

#[inline(never)]
pub(super) fn end_element(
    call: &mut HostCall<'_>,
    item: u32,
    element: u32,
    outcome: wit::types::Value,
) -> Result<Step, Fault> {
    leave_element(call, item, element)?;
    let host = call.state();
    let outcome = types::accept(host, outcome)?;
    let most_text_bytes = host.limits.size(Limit::ItemResults);
    let calculation = host.calculation()?;
    let declared = &calculation.plan.logic.manifest.elements[calculation.element];
    let is_rich = declared.format == Some(Format::Rich);
    let mut value = match &mut calculation.phase {
        Phase::Given(given) => std::mem::take(given),
        _ if fits(&outcome, declared) => outcome,
        _ => {
            let message = format!("it gave {}", describe_misfit(&outcome, declared));
            return Err(host.breach(&message));
        }
    };
    if let Value::Text(text) = &mut value {
        if is_rich && text.len() <= most_text_bytes {
            calculation.results.fuel += RICH_FUEL_PER_BYTE * text.len() as u64;
            match Rich::parse(text) {
                Ok(rich) => *text = rich.to_json().to_string().into(),
                Err(cause) => return fail(call, element, format!("its rich result is not valid: {cause:#}")),
            }
        }
        if calculation.text_bytes + text.len() > most_text_bytes {
            return Err(host.exceed("the item's results are too large", Limit::ItemResults));
        }
        calculation.text_bytes += text.len();
    }
    *calculation.results.next_value() = value;
    advance(call)
}

#[inline(always)]
fn advance(call: &mut HostCall<'_>) -> Result<Step, Fault> {
    if call.state().calculation()?.plan.is_attended {
        watching::tell_end(call, true);
    }
    let calculation = call.state().calculation()?;
    calculation.element += 1;
    if calculation.element == calculation.plan.budgets.len() {
        Calculation::finish_item(call, None);
    }
    arrive(call)
}

pub(super) fn fail_element(call: &mut HostCall<'_>, item: u32, element: u32, message: String) -> Result<Step, Fault> {
    leave_element(call, item, element)?;
    fail(call, element, message)
}

fn fail(call: &mut HostCall<'_>, element: u32, message: String) -> Result<Step, Fault> {
    watching::tell_end(call, false);
    let failure =
        Failure { kind: FailureKind::Error, element: Some(element as usize), message: reason(call.state(), message) };
    Calculation::finish_item(call, Some(failure));
    arrive(call)
}

fn abort(host: &mut Host, why: AbortReason, message: String) -> Fault {
    let message = reason(host, message);
    host.end(match why {
        AbortReason::Error => Failure::new(FailureKind::Error, message),
        AbortReason::Panic => Failure::new(FailureKind::Panic, format!("panic: {message}")),
    })
}

/// An empty error column would read as success.
fn reason(host: &Host, message: String) -> String {
    if message.trim().is_empty() { "the logic failed and gave no reason".to_owned() } else { host.message(message) }
}

#[inline]
fn fits(value: &Value, element: &Element) -> bool {
    value.cell().kind() == element.kind || element.optional && matches!(value, Value::Missing)
}

#[cold]
fn describe_misfit(value: &Value, element: &Element) -> String {
    let [given, declared] =
        [value.cell().kind(), element.kind].map(|kind| kind.map_or("no value", |kind| kind.described()));
    format!("{given} where the manifest says {declared}")
}

/// Checks that the guest ends the element at the position, and within its fuel.
#[inline(always)]
fn leave_element(call: &mut HostCall<'_>, item: u32, element: u32) -> Result<(), Fault> {
    let fuel = call.fuel()?;
    let calculation = call.state().calculation()?;
    let due = (calculation.item - calculation.items.start, calculation.element);
    if matches!(calculation.phase, Phase::Computing | Phase::Given(_)) && (item as usize, element as usize) == due {
        calculation.results.fuel += calculation.element_budget().fuel - fuel;
        return Ok(());
    }
    Err(out_of_turn(call.state(), (item, element), due))
}

#[cold]
fn out_of_turn(host: &mut Host, (item, element): (u32, u32), due: (usize, usize)) -> Fault {
    let message = match host.calculation.as_ref().map_or(&Phase::Done, |calculation| &calculation.phase) {
        Phase::BatchWork { .. } => "it ended an element before `end-batch-work`".to_owned(),
        Phase::Waiting | Phase::Showing => "it ended an element that it had not been told to start".to_owned(),
        _ => format!("it ended element {element} of item {item} when element {} of item {} was due", due.1, due.0),
    };
    host.breach(&message)
}

/// Decides the step at the position, and arms the budget that goes with it.
#[inline(always)]
fn arrive(call: &mut HostCall<'_>) -> Result<Step, Fault> {
    let calculation = call.state().calculation()?;
    calculation.waited_for_others = false;
    if calculation.element == 0 {
        if calculation.item == calculation.items.end || calculation.results.is_full() {
            return pause(call, Phase::Done).map(|()| Step::Stop);
        }
        if let Some(objection) = calculation.plan.items.objection(calculation.item) {
            return skip_item(call, Some(Failure::new(FailureKind::Error, objection)));
        }
    }
    if calculation.extras.as_ref().is_some_and(|extras| extras.stops) {
        return skip_item(call, None);
    }
    if calculation.plan.is_attended {
        return arrive_attended(call);
    }
    enter(call, Phase::Computing, Step::Compute)
}

#[inline(never)]
fn arrive_attended(call: &mut HostCall<'_>) -> Result<Step, Fault> {
    let calculation = call.state().calculation()?;
    if !std::mem::take(&mut calculation.has_shown_state) {
        if calculation.element == 0 {
            calculation.tell(Event::Started);
        }
        if calculation.is_watched_closely() {
            return pause(call, Phase::Showing).map(|()| Step::ShowState);
        }
    }
    let supervisor = calculation.plan.supervisor.as_ref();
    let directive =
        supervisor.map_or(Directive::Compute, |supervisor| supervisor.before(calculation.item, calculation.element));
    let step = obey(call, directive)?;
    if step != Step::SkipItem {
        call.take_host_calls();
        call.state().calculation()?.tell(Event::Began { is_overridden: step == Step::TakeOverride });
    }
    Ok(step)
}

fn obey(call: &mut HostCall<'_>, directive: Directive) -> Result<Step, Fault> {
    match directive {
        Directive::Compute => enter(call, Phase::Computing, Step::Compute),
        Directive::SkipElement => enter(call, Phase::Given(Value::Missing), Step::SkipElement),
        Directive::SkipItem => skip_item(call, None),
        Directive::Override(value) => {
            let removal = Effect::RemoveOverride(call.state().calculation()?.element);
            if call.state().notes.effects.contains(&removal) {
                return enter(call, Phase::Computing, Step::Compute);
            }
            let calculation = call.state().calculation()?;
            let declared = &calculation.plan.logic.manifest.elements[calculation.element];
            let message = match (declared.overridable, fits(&value, declared)) {
                (true, true) => return enter(call, Phase::Given(value), Step::TakeOverride),
                (true, false) => format!("its override is {}", describe_misfit(&value, declared)),
                (false, _) => "it has an override, but is not overridable".to_owned(),
            };
            let failure = Failure { kind: FailureKind::Error, element: Some(calculation.element), message };
            skip_item(call, Some(failure))
        }
    }
}

/// Starts the element at the position.
#[inline(always)]
fn enter(call: &mut HostCall<'_>, phase: Phase, step: Step) -> Result<Step, Fault> {
    let calculation = call.state().calculation()?;
    calculation.phase = phase;
    let budget = calculation.element_budget();
    call.arm(budget);
    Ok(step)
}

/// Lets the guest go on outside any element.
fn pause(call: &mut HostCall<'_>, phase: Phase) -> Result<(), Fault> {
    let calculation = call.state().calculation()?;
    calculation.phase = phase;
    let budget = calculation.batch_budget();
    call.arm(budget);
    Ok(())
}

#[cold]
fn skip_item(call: &mut HostCall<'_>, failure: Option<Failure>) -> Result<Step, Fault> {
    Calculation::finish_item(call, failure);
    pause(call, Phase::Waiting).map(|()| Step::SkipItem)
}

fn override_value(call: &mut HostCall<'_>) -> Result<wit::types::Value, Fault> {
    match &call.state().calculation()?.phase {
        Phase::Given(value) => Ok(types::value(value.cell())),
        _ => Err(call.state().breach("it asked for an override that it had not been told to take")),
    }
}

pub(super) fn show_state(call: &mut HostCall<'_>, state: &str) -> Result<(), Fault> {
    let fuel = call.fuel()?;
    let calculation = call.state().calculation()?;
    let Phase::Showing = calculation.phase else {
        return Err(call.state().breach("it showed its state without being asked"));
    };
    calculation.tell(Event::State(state));
    calculation.has_shown_state = true;
    calculation.batch_fuel = fuel;
    pause(call, Phase::Waiting)
}

fn begin_batch_work(call: &mut HostCall<'_>) -> Result<(), Fault> {
    let element_fuel = call.fuel()?;
    let calculation = call.state().calculation()?;
    if !matches!(calculation.phase, Phase::Computing) {
        return Err(call.state().breach("it began batch work twice, or outside an element"));
    }
    calculation.phase = Phase::BatchWork { element_fuel };
    let batch_fuel = calculation.batch_fuel;
    call.set_fuel(batch_fuel);
    Ok(())
}

fn end_batch_work(call: &mut HostCall<'_>) -> Result<(), Fault> {
    let batch_fuel = call.fuel()?;
    let calculation = call.state().calculation()?;
    let Phase::BatchWork { element_fuel } = calculation.phase else {
        return Err(call.state().breach("it ended batch work that it had not begun"));
    };
    (calculation.phase, calculation.batch_fuel) = (Phase::Computing, batch_fuel);
    call.set_fuel(element_fuel);
    Ok(())
}
