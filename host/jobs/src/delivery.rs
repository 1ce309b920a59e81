//! Sends what commits have left in the outbox. What fails stays there, with the reason.

use serde_json::Value as Json;
use std::collections::{HashMap, HashSet};

use anyhow::{Result, ensure};
use pricewright_engine::Message;
use pricewright_values::names;

use crate::job::{self, Scope};
use crate::{Observer, Outcome, Session, outside};

/// By so many commits in a row. Jobs that trigger each other would otherwise never end.
const MOST_TRIGGERINGS: usize = 100;
const FILTERS_PER_LETTER: usize = 100;

/// The outbox's JSON for a run's messages. The triggers come last, and those for one job become as few as can be.
pub(crate) fn letters<'a>(messages: impl Iterator<Item = &'a Message>) -> Result<Vec<String>> {
    let (mut letters, mut triggers, mut seen) =
        (Vec::new(), Vec::<(&String, Vec<Option<&Json>>)>::new(), HashSet::new());
    for message in messages {
        match message {
            Message::Trigger { job, filter } if seen.insert((names::fold(job), filter)) => {
                match triggers.iter_mut().find(|(other, _)| names::same(other, job)) {
                    Some((_, filters)) => filters.push(filter.as_ref()),
                    None => triggers.push((job, vec![filter.as_ref()])),
                }
            }
            Message::Trigger { .. } => {}
            other => letters.push(serde_json::to_string(other)?),
        }
    }
    for (job, filters) in triggers {
        let any =
            |filters: &[&Json]| Some([Json::from("or")].into_iter().chain(filters.iter().copied().cloned()).collect());
        let filters = filters
            .into_iter()
            .collect::<Option<Vec<_>>>()
            .map_or(vec![None], |all| all.chunks(FILTERS_PER_LETTER).map(any).collect());
        for filter in filters {
            letters.push(serde_json::to_string(&Message::Trigger { job: job.clone(), filter })?);
        }
    }
    Ok(letters)
}

pub struct Delivered {
    pub id: i64,
    pub message: Message,
    /// A triggered job has an outcome.
    pub result: Result<Option<Outcome>>,
}

/// Delivers the letters of one commit, or else all, and those of the jobs that they trigger.
pub fn deliver(
    session: &Session,
    version: Option<i64>,
    observe: Observer<'_>,
    report: &mut dyn FnMut(Delivered),
) -> Result<()> {
    let tenant = session.view()?.tenant();
    let (mut commits, mut runs) = (std::collections::VecDeque::from([version]), HashMap::new());
    while let Some(commit) = commits.pop_front() {
        for letter in tenant.outbox()?.into_iter().filter(|letter| commit.is_none_or(|commit| commit == letter.version))
        {
            if !tenant.claim_letter(letter.id)? {
                continue;
            }
            let message: Message = serde_json::from_str(&letter.json)?;
            let result = match &message {
                Message::Trigger { job, filter } => (|| {
                    let causes: &mut HashSet<i64> = runs.entry(names::fold(job)).or_default();
                    causes.insert(letter.version);
                    ensure!(
                        causes.len() <= MOST_TRIGGERINGS,
                        "{job} was triggered more than {MOST_TRIGGERINGS} times in a row; look for jobs that trigger each other"
                    );
                    let scope =
                        filter.clone().map_or(Ok(Scope::Usual), |filter| filter.try_into().map(Scope::Matching))?;
                    job::calculate(&session.for_letter(letter.id)?, job, &scope, observe).map(Some)
                })(),
                other => outside::send(session, letter.id, other).map(|()| None),
            };
            tenant.settle_letter(letter.id, result.as_ref().err().map(|error| format!("{error:#}")).as_deref())?;
            commits.extend(result.iter().flatten().filter_map(|outcome| outcome.version).map(Some));
            report(Delivered { id: letter.id, message, result });
        }
    }
    Ok(())
}
