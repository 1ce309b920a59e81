//! What a job is to do, and the checks before that is stored.

use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use pricewright_engine::Purpose;
use pricewright_store::workspace::{Revision, check_name};
use pricewright_values::{Date, names, wording};
use serde::{Deserialize, Serialize};

use super::{Job, approval, calculation};
use crate::{Selection, Session};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum JobKind {
    #[default]
    PriceList,
    /// Its prices are a table's rows, and it has no logic.
    Manual,
    Grid,
    Simulation,
    FieldSet,
    Flow,
    DataLoad,
}

impl JobKind {
    pub const ALL: [Self; 7] =
        [Self::PriceList, Self::Manual, Self::Grid, Self::Simulation, Self::FieldSet, Self::Flow, Self::DataLoad];

    pub fn name(self) -> &'static str {
        ["price-list", "manual", "grid", "simulation", "field-set", "flow", "data-load"][self as usize]
    }

    pub(super) fn is_approvable(self) -> bool {
        matches!(self, Self::PriceList | Self::Manual | Self::Grid)
    }

    pub(super) fn purpose(self) -> Purpose {
        match self {
            Self::PriceList | Self::Manual => Purpose::PriceList,
            Self::Grid => Purpose::Grid,
            Self::Simulation => Purpose::Simulation,
            Self::FieldSet => Purpose::FieldSet,
            Self::Flow => Purpose::Flow,
            Self::DataLoad => Purpose::Row,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Definition {
    pub kind: JobKind,
    /// A deployed name.
    pub logic: Option<String>,
    /// The table of a manual list.
    pub source: Option<String>,
    /// Without one, the day on which it is calculated.
    pub date: Option<Date>,
    /// The first day on which an approved list no longer holds.
    pub expiry: Option<Date>,
    pub inputs: Vec<(String, String)>,
    pub selection: Selection,
    /// The job whose items it takes, and whose results are its `@base`.
    pub base: Option<String>,
    /// The table for its approved results, if that is not named like the job.
    pub list: Option<String>,
    /// For a field set: elements, and the columns that they fill. By default all shown ones, under their own names.
    pub fields: Vec<(String, String)>,
    pub is_distributed: bool,
    /// In the five fields of cron, on the tenant's clock.
    pub schedule: Option<String>,
    /// For a data load: the table that it fills, if that is not named like the job, and its key.
    pub target: Option<String>,
    pub key: Vec<String>,
    /// The logics of its other phases.
    pub init: Option<String>,
    pub feeder: Option<String>,
    pub summary: Option<String>,
    pub is_incremental: bool,
}

impl Definition {
    /// When its schedule fires next, on that zone's clock.
    pub fn next_run(&self, after: Timestamp, zone: &TimeZone) -> Result<Option<Timestamp>> {
        let next = |schedule: &String| {
            let cron = croner::Cron::from_str(schedule).ok().filter(|_| schedule.split_whitespace().count() <= 5);
            let next =
                cron.and_then(|cron| cron.find_next_occurrence(&after.to_zoned_datetime(zone.clone()), false).ok());
            next.map(|next| next.timestamp()).with_context(|| {
                format!("{} is no schedule that fires; write minute, hour, day, month and weekday, like \"30 6 * * MON-FRI\"", wording::quoted(schedule))
            })
        };
        self.schedule.as_ref().map(next).transpose()
    }

    fn check_options(&self) -> Result<()> {
        use JobKind::*;
        let lists = [PriceList, Grid, Simulation];
        let calculated = [PriceList, Grid, Simulation, FieldSet, Flow, DataLoad];
        let options: [(&str, bool, &[JobKind]); 16] = [
            ("logic", self.logic.is_some(), &calculated),
            ("set", !self.inputs.is_empty(), &calculated),
            ("source", self.source.is_some(), &[Manual]),
            ("expiry", self.expiry.is_some(), &[PriceList, Manual]),
            ("list", self.list.is_some(), &[PriceList, Manual, Grid]),
            ("base", self.base.is_some(), &lists),
            ("second-key", self.selection.second_key.is_some(), &lists),
            ("field", !self.fields.is_empty(), &[FieldSet]),
            ("distributed", self.is_distributed, &[PriceList, Grid, Simulation, FieldSet, DataLoad]),
            ("schedule", self.schedule.is_some(), &[Grid, FieldSet, Flow, DataLoad]),
            ("target", self.target.is_some(), &[DataLoad]),
            ("key", !self.key.is_empty(), &[DataLoad]),
            ("init", self.init.is_some(), &[DataLoad]),
            ("feeder", self.feeder.is_some(), &[DataLoad]),
            ("summary", self.summary.is_some(), &[DataLoad]),
            ("incremental", self.is_incremental, &[DataLoad]),
        ];
        let kind = self.kind.name();
        for (option, is_given, kinds) in options {
            ensure!(!is_given || kinds.contains(&self.kind), "a job of the kind {kind} takes no --{option}");
        }
        ensure!(
            self.logic.is_some() || self.source.is_some(),
            "a job of the kind {kind} needs {}",
            if self.kind == Manual { "--source" } else { "--logic" }
        );
        ensure!(
            self.expiry.is_none() || self.date < self.expiry,
            "it would expire before its first day is over; give a later --expiry"
        );
        Ok(())
    }
}

/// Holds the job against its logic and the tables, and stores it. One that is replaced keeps its overrides and, until
/// it is calculated again, its results. Returns the version.
pub fn define(session: &Session, name: &str, mut definition: Definition, replaces: bool) -> Result<i64> {
    check_name(name)?;
    let view = session.view()?;
    if matches!(definition.kind, JobKind::PriceList | JobKind::Manual) {
        definition.date.get_or_insert(session.date);
    }
    definition.check_options()?;
    definition.next_run(session.now, &session.settings.time_zone()?)?;
    ensure!(
        definition.base.as_ref().is_none_or(|base| !names::same(base, name)),
        "a job cannot be chained from itself; its logic can read @previous"
    );
    let job = match view.record::<Job>(name)? {
        None => Job { name: name.to_owned(), definition, overrides: Vec::new(), calculated: None, approval: None },
        Some(mut job) => {
            ensure!(replaces, "there is already a job {}; change it with --replace, or use another name", job.name);
            ensure!(
                job.definition.kind == definition.kind,
                "{} is of the kind {}, and stays so; use another name",
                job.name,
                job.definition.kind.name()
            );
            job.check_is_open()?;
            job.calculated.iter_mut().for_each(|last| last.is_outdated |= job.definition != definition);
            Job { definition, ..job }
        }
    };
    if let Some(list) = job.list() {
        check_name(list)?;
        approval::check_list_is_free(view, &job, list, job.definition.date)?;
    }
    calculation::check(session, &job)?;
    let mut revision = Revision::default();
    revision.put(&job)?;
    view.commit(format!("defined the job {}", job.name), &revision)
}
