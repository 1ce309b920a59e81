//! A calculation for the author's tools. It runs as the real one would, and nothing of it is stored or sent.

use std::sync::Arc;

use anyhow::{Context as _, Result, bail, ensure};
use pricewright_engine::{Carried, Context, Exchange, Logic, Manifest, NO_NOTES, Notes, Operation, Tape, Witness};
use pricewright_values::{Cell, Value, names, wording};

use crate::document::Probe;
use crate::job::{self, Job, Override};
use crate::passes::Calculation;
use crate::selection::RowIndex;
use crate::sheet::{Sheet, key_fields};
use crate::{Direct, Header, Isolated, Outcome, Session, Sources, Verdict};

pub enum Subject {
    Direct(Direct),
    Job(Box<Job>),
    Document(Box<Probe>),
    Load(Box<crate::load::Rehearsal>),
    Costing(Box<crate::costing::Probe>),
}

pub struct Trial {
    pub session: Session,
    pub subject: Subject,
    pub overrides: Vec<Override>,
    /// If there are some, nothing outside is asked.
    pub answers: Option<Vec<Exchange>>,
    /// As a document's header would have left it.
    pub carried: Option<Arc<str>>,
    /// For a logic of a costing that runs on its own.
    pub operation: Option<Arc<dyn Operation>>,
    /// The present version, if it is a job that has results.
    stored: Option<(Session, Job)>,
}

/// The items' last passes.
pub struct Tried(pub(crate) Sheet);

impl Tried {
    pub fn manifest(&self) -> &Manifest {
        self.0.manifest()
    }

    /// Those that were calculated: each with its key, a value for every element, and its notes.
    pub fn items(&self) -> impl Iterator<Item = (Vec<Cell<'_>>, &[Value], &Notes)> {
        self.0.fresh().map(|(item, fresh)| (self.0.key(item).collect(), &fresh.values[..], fresh.notes()))
    }

    pub fn outcome(&self) -> Result<Outcome> {
        self.0.outcome(Header::default(), 1)
    }
}

impl Trial {
    pub fn direct(session: Session, direct: Direct) -> Self {
        Self::of(session, Subject::Direct(direct))
    }

    pub(crate) fn of(session: Session, subject: Subject) -> Self {
        Self { session, subject, overrides: Vec::new(), answers: None, carried: None, operation: None, stored: None }
    }

    /// On the data, the day and the clock of the job's last calculation, if it has had one.
    pub fn of_job(present: &Session, name: &str) -> Result<Self> {
        let mut job = Job::named(present.view()?, name)?;
        ensure!(job.definition.logic.is_some(), "{} is a manual list, and has no logic", job.name);
        // A load that has failed has stored nothing, so the present data is what shows why.
        if job.definition.kind == job::JobKind::DataLoad {
            let (plan, loading) = job::data_load::plan(&job::calculation::on_its_day(present, &job)?, &job)?;
            return loading.into_trial(plan);
        }
        let (session, stored) = match job.calculated.clone() {
            None => (job::calculation::on_its_day(present, &job)?, None),
            Some(last) => {
                let (tenant, version) = (Some(present.view()?.tenant().clone()), Some(last.version));
                let then = Session::open(
                    &present.runner,
                    Sources {
                        tenant,
                        version,
                        date: Some(last.date),
                        now: last.now,
                        user: last.user,
                        meter: present.meter.clone(),
                        ..Sources::default()
                    },
                )
                .with_context(|| format!("the data of {}'s last calculation is gone; calculate it again", job.name))?;
                let stored = (present.clone(), job.clone());
                Job { calculated: job.calculated, definition: job.definition, .. } = Job::named(then.view()?, name)?;
                (job::calculation::on_its_day(&then, &job)?, Some(stored))
            }
        };
        Ok(Self {
            session,
            overrides: job.overrides.clone(),
            subject: Subject::Job(Box::new(job)),
            answers: None,
            carried: None,
            operation: None,
            stored,
        })
    }

    pub(crate) fn calculation(&self) -> Result<Calculation<'_>> {
        let session = &self.session;
        let tape = self.answers.as_ref().map_or(Tape::Keep, |answers| Tape::Play(answers.as_slice().into()));
        let mut calculation = match &self.subject {
            Subject::Job(job) => job::calculation::set_up(session, job, &job.definition.selection)?.1,
            Subject::Document(probe) => probe.calculation(tape.clone())?,
            Subject::Load(rehearsal) => rehearsal.calculation()?,
            Subject::Costing(_) => bail!("a costing has no list of items"),
            Subject::Direct(direct) => {
                let sheet =
                    Sheet::new(direct.logic.clone(), direct.selection.items(session, &direct.logic.manifest)?, None);
                Calculation::new(
                    session,
                    &direct.inputs,
                    Context { tape: tape.clone(), ..direct.context(session)? },
                    sheet,
                    None,
                )?
            }
        };
        (calculation.context.tape, calculation.context.tracks_reads) = (tape, false);
        calculation.context.operation.clone_from(&self.operation);
        calculation.carried = calculation.carried.or(self.carried.clone());
        if !self.overrides.is_empty() {
            let (sheet, manifest) = (&calculation.sheet, calculation.sheet.manifest());
            let index = RowIndex::new(&sheet.items, manifest.items.key_positions());
            let (resolved, strays) = job::overrides::resolve(&self.overrides, manifest, &index)?;
            if let (Subject::Direct(_), Some(stray)) = (&self.subject, strays.first()) {
                bail!("{}", stray.replace("kept", "given"));
            }
            calculation.overrides = resolved;
        }
        Ok(calculation)
    }

    /// Leaves out the later items of a logic's table. Returns how many it had.
    pub fn keep_first(&mut self, most: usize) -> Result<Option<usize>> {
        let Subject::Direct(direct) = &mut self.subject else { return Ok(None) };
        let items = direct.selection.items(&self.session, &direct.logic.manifest)?;
        direct.selection.given = (items.len() > most).then(|| items.gather(&Vec::from_iter(0..most)));
        Ok(Some(items.len()))
    }

    pub fn logic(&self) -> Result<Arc<Logic>> {
        match &self.subject {
            Subject::Direct(direct) => Ok(direct.logic.clone()),
            Subject::Document(probe) => Ok(probe.logic().clone()),
            Subject::Costing(probe) => probe.logic(),
            Subject::Load(rehearsal) => Ok(rehearsal.row.1.clone()),
            Subject::Job(job) => Ok(self.session.deployed(job.definition.logic.as_deref().unwrap_or_default())?.1),
        }
    }

    pub fn calculate(&self, witness: Option<Arc<dyn Witness>>) -> Result<Tried> {
        let mut calculation = self.calculation()?;
        calculation.witness = witness;
        calculation.run((0..calculation.sheet.items.len()).collect(), &mut |_, _| {})?;
        Ok(Tried(calculation.sheet))
    }

    /// Returns how many items it has calculated, and how many have failed.
    pub fn watch(&self, witness: Arc<dyn Witness>) -> Result<[usize; 2]> {
        if let Subject::Costing(probe) = &self.subject {
            return probe.watch(witness);
        }
        let tried = self.calculate(Some(witness))?;
        Ok([tried.items().count(), tried.items().filter(|(.., notes)| notes.failure.is_some()).count()])
    }

    /// The item of that key, or without one the first that fails, with all that it needs to run again.
    pub fn isolate(&self, key: &[String]) -> Result<Isolated> {
        if let Subject::Costing(probe) = &self.subject {
            return probe.isolate(key);
        }
        let mut calculation = self.calculation()?;
        let (logic, count) = (calculation.sheet.logic.clone(), calculation.sheet.items.len());
        let named = if key.is_empty() {
            Vec::from_iter((count == 1).then_some(0))
        } else {
            items_named(&calculation.sheet, key)?
        };
        let manifest = &logic.manifest;
        let writes = calculation.context.drafts.is_some();
        let stands_alone =
            !(named.is_empty() || manifest.dirty_passes || manifest.carried == Some(Carried::Changes) || writes);
        let (overrides, chosen) = (calculation.overrides.clone(), named.first().copied());
        calculation.keeps_exchanges =
            Box::new(move |item, notes| chosen.map_or(notes.failure.is_some(), |chosen| chosen == item));
        let first_failed =
            |sheet: &Sheet| sheet.fresh().find(|(_, fresh)| fresh.notes().failure.is_some()).map(|(item, _)| item);
        let ran = calculation.run_of(if stands_alone { named } else { (0..count).collect() }, true, &mut |_, _| {});
        let sheet = &calculation.sheet;
        // A run that stops at its limit of broken limits has still found a failure.
        let item = chosen.or_else(|| first_failed(sheet)).filter(|&item| sheet.rows[item].is_some());
        let Some((item, fresh)) = item.and_then(|item| Some((item, sheet.rows[item].as_ref()?))) else {
            ran?;
            bail!("no item fails; name one by its {} with --item", manifest.key_names().join(" and "));
        };
        let (catalog, context) =
            calculation.surroundings(fresh.pass, calculation.previous_by_pass[fresh.pass as usize].clone());
        let own = overrides.0.get(&item).into_iter().flatten();
        let mut isolated = Isolated {
            first: Verdict::of(manifest, &fresh.values, fresh.notes()),
            never_started: fresh.notes().failure.as_ref().is_some_and(|failure| failure.element.is_none()),
            item: sheet.items.gather(&[item]),
            overrides: own
                .map(|(element, value)| (manifest.elements[*element].name.clone(), value.cell().to_json()))
                .collect(),
            exchanges: fresh.notes.as_deref().unwrap_or(&NO_NOTES).exchanges.clone(),
            inputs: calculation.inputs.to_vec(),
            date: self.session.date,
            limits: self.session.runner.limits.clone(),
            notes: self.session.catalog.notes(),
            logic: logic.clone(),
            catalog,
            context,
        };
        isolated.notes.extend(self.differences_from_stored(sheet, item, &fresh.values)?);
        Ok(isolated)
    }

    /// A job's item can be older than its last calculation, and an answer from outside can change.
    fn differences_from_stored(&self, sheet: &Sheet, item: usize, values: &[Value]) -> Result<Vec<String>> {
        if let Subject::Document(probe) = &self.subject {
            return Ok(probe.differences(values));
        }
        let Some((present, job)) = &self.stored else { return Ok(Vec::new()) };
        let stored = job.results(present.view()?)?;
        let key = stored.project(&key_fields(sheet.manifest()))?;
        let Some(row) = RowIndex::new(&key, 0..key.fields.len()).rows(sheet.key(item)).next() else {
            return Ok(Vec::new());
        };
        let differ = sheet.manifest().shown_elements().filter_map(|(at, element)| {
            let cell = stored.columns[stored.position_of(&element.name).ok()?].get(row);
            (cell != values[at].cell())
                .then(|| format!("the job has stored another {}: {}", element.name, wording::quoted(&cell.to_string())))
        });
        let outdated = (job.state() == "outdated").then(|| "the job was changed after this calculation".to_owned());
        Ok(differ.chain(outdated).collect())
    }
}

/// More than one are twins.
fn items_named(sheet: &Sheet, key: &[String]) -> Result<Vec<usize>> {
    let (fields, names) = (key_fields(sheet.manifest()), sheet.manifest().key_names().join(" and "));
    ensure!(key.len() == fields.len(), "an item is named by its {names}; give --item once for each");
    let parts = key.iter().zip(&fields).map(|(text, field)| Value::Text(text.as_str().into()).converted(field.kind));
    let parts = parts.collect::<Result<Vec<_>>>().context("--item")?;
    let found: Vec<usize> =
        (0..sheet.items.len()).filter(|&item| sheet.key(item).eq(parts.iter().map(Value::cell))).collect();
    let hint = || {
        let cells = |at: usize| (0..sheet.items.len()).filter_map(move |item| sheet.key(item).nth(at));
        let at = (0..key.len()).find(|&at| cells(at).all(|cell| cell != parts[at].cell()))?;
        Some(names::hint(&key[at], &cells(at).take(10_000).map(|cell| cell.to_string()).collect::<Vec<_>>()))
    };
    ensure!(!found.is_empty(), "there is no item whose {names} is {}. {}", key.join(", "), hint().unwrap_or_default());
    Ok(found)
}
