//! Puts the run's tape between a logic and what answers it.

use pricewright_sandbox::Fault;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};

use super::HostCall;
use crate::{Exchange, ExchangeKind, Limit, Tape};

/// `ask` gets the real answer. `untaped` gives one where a tape that is played has none; without it, that is asked too.
pub(super) fn exchange<T: Serialize + DeserializeOwned>(
    call: &mut HostCall<'_>,
    kind: ExchangeKind,
    request: impl FnOnce() -> Json,
    untaped: Option<&dyn Fn() -> T>,
    ask: impl FnOnce(&mut HostCall<'_>) -> Result<T, Fault>,
) -> Result<T, Fault> {
    let tape = match &call.state().calculation()?.plan.context.tape {
        Tape::Off => return ask(call),
        tape => tape.clone(),
    };
    let request = request();
    let answer = match &tape {
        Tape::Play(taped) => {
            let is_same = |other: &&Exchange| other.answers(kind, &request);
            let earlier = call.state().notes.exchanges.iter().filter(is_same).count();
            match (taped.iter().filter(is_same).take(earlier + 1).last(), untaped) {
                (Some(found), _) => T::deserialize(&found.answer)
                    .map_err(|cause| Fault::Crash(format!("an answer on the tape is not valid: {cause}")))?,
                (None, Some(untaped)) => untaped(),
                (None, None) => ask(call)?,
            }
        }
        _ => ask(call)?,
    };
    let (host, kept) = (call.state(), Exchange { kind, request, answer: json!(answer) });
    let extras = host.calculation()?.extras.get_or_insert_default();
    extras.taped_bytes += 200 + kept.request.to_string().len() + kept.answer.to_string().len();
    if extras.taped_bytes > host.limits.size(Limit::Memory) {
        return Err(host.exceed("the item gets too many answers from outside to keep them", Limit::Memory));
    }
    host.notes.exchanges.push(kept);
    Ok(answer)
}
