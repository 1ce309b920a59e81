//! Sends what commits have left in the outbox. What fails stays there, with the reason.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use pricewright_engine::Message;
use pricewright_values::names;

use crate::job::{self, Scope};
use crate::{Observer, Outcome, Session, outside};

/// Jobs that trigger each other would otherwise never end.
const MOST_RUNS_OF_A_JOB: usize = 100;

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
                    let count: &mut usize = runs.entry(names::fold(job)).or_default();
                    *count += 1;
                    ensure!(
                        *count <= MOST_RUNS_OF_A_JOB,
                        "{job} was triggered more than {MOST_RUNS_OF_A_JOB} times in a row; look for jobs that trigger each other"
                    );
                    let scope =
                        filter.clone().map_or(Ok(Scope::Usual), |filter| filter.try_into().map(Scope::Matching))?;
                    job::calculate(&session.renewed()?, job, &scope, observe).map(Some)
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
