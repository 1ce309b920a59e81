//! Makes a job's prices the ones that other logics read, and takes that back.

use anyhow::{Context, Result, bail, ensure};
use pricewright_store::workspace::{NewTable, Revision, View};
use pricewright_values::{Cell, Date, Shape, names, wording};

use super::{Approval, Job, JobKind};
use crate::{LEVEL_COLUMN, Session};

pub(super) fn check_list_is_free(view: &View, job: &Job, list: &str, first_day: Option<Date>) -> Result<()> {
    for edition in view.editions_of(list).unwrap_or_default() {
        match &edition.job {
            None => bail!("{list} is an imported table; name another for the approved prices with --list"),
            Some(other) if other.starts_with('@') => {
                bail!("{list} belongs to a datamart or to documents; name another with --list")
            }
            Some(other) if edition.first_day == first_day && !names::same(other, &job.name) => {
                bail!(
                    "{} already comes from the job {other}; reopen that, or use another date or --list",
                    edition.describe()
                )
            }
            Some(_) => {}
        }
    }
    Ok(())
}

/// A list holds from its target date, and a grid's prices from today. Returns the version, and the edition's name.
pub fn approve(session: &Session, name: &str) -> Result<(i64, String)> {
    let view = session.view()?;
    let mut job = Job::named(view, name)?;
    let list = job
        .list()
        .with_context(|| format!("a job of the kind {} cannot be approved", job.definition.kind.name()))?
        .to_owned();
    job.check_is_open()?;
    let (last, rows) = (job.current()?, job.results(view)?);
    ensure!(!rows.is_empty(), "{} has no items; check its filter", job.name);
    let is_unfit = |level: &Cell<'_>| matches!(level, Cell::Text("failed" | "critical"));
    let unfit = rows.position_of(LEVEL_COLUMN).map_or(0, |at| rows.columns[at].iter().filter(is_unfit).count());
    ensure!(
        unfit == 0,
        "{} of {} failed or has a critical alert; mend, override or filter out each, and calculate again",
        wording::count(unfit, "item"),
        job.name
    );

    let is_stale = job.definition.date.is_none() && last.date != session.date;
    ensure!(
        !is_stale,
        "{0} has the prices of {1}; calculate today's with `pricewright job run {0}`",
        job.name,
        last.date
    );
    let first_day = if job.definition.kind == JobKind::Grid { session.date.max(last.date) } else { last.date };
    check_list_is_free(view, &job, &list, Some(first_day))?;
    let (shape, title) = (Shape { key: last.key.clone(), ..Shape::default() }, format!("{list} from {first_day}"));
    let mut revision = Revision::default();
    revision.tables.push(NewTable {
        first_day: Some(first_day),
        expiry: job.definition.expiry,
        shape,
        ..NewTable::of_job(&job.name, list, rows)
    });
    job.approval = Some(Approval { user: session.user_name(), date: session.date });
    revision.put(&job)?;
    let by = session.user.as_ref().map(|user| format!(" by {}", user.name)).unwrap_or_default();
    Ok((view.commit(format!("approved the job {}{by}", job.name), &revision)?, title))
}

/// Withdraws all its approved prices. Returns the version.
pub fn reopen(view: &View, name: &str) -> Result<i64> {
    let mut job = Job::named(view, name)?;
    let mut revision = Revision::default();
    revision.dropped.extend(job.editions(view).filter(|edition| !edition.name.starts_with('@')).cloned());
    ensure!(!revision.dropped.is_empty(), "{} has no approved prices", job.name);
    job.approval = None;
    revision.put(&job)?;
    view.commit(format!("reopened the job {}", job.name), &revision)
}
