//! Runs a model's steps in their order.

use anyhow::{Context, Result, ensure};
use pricewright_engine::{Purpose, TARGET};
use pricewright_store::workspace::{Edition, NewTable, Record, Revision, View};
use pricewright_values::{Cell, names};

use super::{Calculated, Model, PREFIX, Ran, Step, tree};
use crate::load::{Loading, Plan, Typed};
use crate::{Observer, Outcome, Session, Trial};

struct Work<'a> {
    view: &'a View,
    model: &'a Model,
    loading: Loading,
    steps: Vec<Ran>,
    /// Under their stored names.
    tables: Vec<Edition>,
    items: usize,
}

impl<'a> Work<'a> {
    /// Also returns the steps' plans.
    fn begin(session: &'a Session, model: &'a Model, observe: Observer<'_>) -> Result<(Self, Vec<Plan>)> {
        let (first, plans) = model.definition.plans(session)?;
        let loading = Loading::new(session, model.name(), &model.owner(), model.definition.given());
        let mut work = Self { view: session.view()?, model, loading, steps: Vec::new(), tables: Vec::new(), items: 0 };
        if let Some(first) = first {
            let found = work.loading.once(&first, Purpose::Definition, false, observe)?.0;
            work.take_parameters(&found);
        }
        Ok((work, plans))
    }

    /// The user's own stay.
    fn take_parameters(&mut self, found: &Typed) {
        let (given, inputs) = (self.model.definition.given(), &mut self.loading.inputs);
        for (name, value) in found {
            let own = given.iter().find(|(own, _)| names::same(own, name));
            let (value, message) =
                own.map_or((value, String::new()), |(_, own)| (own, format!("set in place of {value}")));
            inputs.retain(|(own, _)| !names::same(own, name));
            inputs.push((name.clone(), value.clone()));
            self.loading.outcome.header.set(name, Cell::Text(value), &message);
        }
    }

    fn logics(&self, plan: &Plan) -> Vec<(String, Typed)> {
        let taken = |manifest: &pricewright_engine::Manifest| {
            Vec::from_iter(std::collections::BTreeMap::from_iter(manifest.own_answers(&self.loading.inputs)))
        };
        plan.logics().map(|(title, logic)| (title.clone(), taken(&logic.manifest))).collect()
    }

    fn end_step(&mut self, step: &Step, table: &Edition, ran: Ran) -> Result<()> {
        self.loading.show(table, &format!("{PREFIX}{}", step.name))?;
        self.loading.outcome.header.set(&format!("rows in {}", step.name), Cell::Integer(ran.rows.into()), "");
        self.take_parameters(&ran.found);
        self.steps.push(ran);
        Ok(())
    }

    /// Takes the next step's table as it is stored.
    fn keep_step(&mut self, step: &Step, plan: &Plan) -> Result<()> {
        let (last, at) = (self.model.last()?, self.steps.len());
        let ran = last
            .steps
            .get(at)
            .filter(|ran| last.definition.steps.get(at) == Some(step) && ran.logics == self.logics(plan));
        let ran =
            ran.context("it cannot be kept, since it, its logics or their parameters have changed; start from it")?;
        let (old, alerts) = (
            self.view.export(self.view.edition_starting(&self.model.alerts_name(), None)?, &[])?,
            &mut self.loading.outcome.results,
        );
        let first = alerts.len();
        ran.alerts.clone().take_while(|&row| row < old.len()).for_each(|row| alerts.push_row(old.row(row)));
        let ran = Ran { alerts: first..alerts.len(), ..ran.clone() };
        self.end_step(step, self.view.edition_starting(&self.model.table_name(&step.name), None)?, ran)
    }

    fn run_step(&mut self, step: &Step, plan: &Plan, observe: Observer<'_>) -> Result<()> {
        let (logics, loading) = (self.logics(plan), &mut self.loading);
        let first_alert = loading.outcome.results.len();
        loading.begin(plan, observe)?;
        let mut table = loading.load_rows(plan, None, observe)?;
        self.items += loading.outcome.summary.items;
        if !step.tree.is_empty() {
            let nodes = tree::nodes(&loading.session.view()?.export(&table, &[])?, &plan.key)?;
            let mut filling = loading.filling(TARGET, nodes.fields.clone(), &[tree::NODE.to_owned()])?;
            filling.add(&nodes)?;
            table = loading.keep(filling)?;
        }
        let summary =
            plan.summary.as_ref().map(|own| loading.once(own, Purpose::Summary, false, observe)).transpose()?;
        let (version, date, found) =
            (self.view.version(), loading.session.date, summary.map(|own| own.0).unwrap_or_default());
        let alerts = first_alert..loading.outcome.results.len();
        self.tables.push(table.named(&self.model.table_name(&step.name)));
        self.end_step(step, &table, Ran { version, date, rows: table.row_count, logics, found, alerts })
    }

    /// Those before `first` are kept.
    fn take_steps(&mut self, plans: &[Plan], first: usize, observe: Observer<'_>) -> Result<()> {
        for (at, (step, plan)) in self.model.definition.steps.iter().zip(plans).enumerate() {
            let done = if at < first { self.keep_step(step, plan) } else { self.run_step(step, plan, observe) };
            done.with_context(|| format!("the step {}", step.name))?;
        }
        Ok(())
    }
}

/// From a step on, or else all. The parameters that are `set` stay with the model, and an empty one is removed.
pub fn calculate(
    session: &Session,
    name: &str,
    from: Option<&str>,
    set: &[(String, String)],
    observe: Observer<'_>,
) -> Result<Outcome> {
    let (view, mut model) = (session.view()?, Model::named(session.view()?, name)?);
    for (name, value) in set {
        let parameters = &mut model.definition.parameters;
        let count = parameters.len();
        parameters.retain(|own, _| !names::same(own, name));
        ensure!(
            !value.is_empty() || parameters.len() < count,
            "the parameter {name} is not set, so it cannot be removed"
        );
        parameters.extend((!value.is_empty()).then(|| (name.clone(), value.as_str().into())));
    }
    let first = from.map_or(Ok(0), |step| model.definition.position_of(step))?;
    let run = Work::begin(session, &model, observe)
        .and_then(|(mut work, plans)| work.take_steps(&plans, first, observe).map(|()| work));
    let Work { mut loading, steps, tables, items, .. } =
        run.with_context(|| format!("{} stays as it was", model.name()))?;

    let (mut outcome, mut revision, definition) = (loading.finish(), Revision::default(), model.definition.clone());
    let is_gone = |step: &&Step| definition.position_of(&step.name).is_err();
    for step in model.calculated.iter().flat_map(|last| &last.definition.steps).filter(is_gone) {
        revision.dropped.push(view.edition_starting(&model.table_name(&step.name), None)?.clone());
    }
    revision.renamed = tables;
    revision.tables.push(NewTable::of_job(&model.owner(), model.alerts_name(), outcome.results.clone()));
    model.calculated =
        Some(Calculated { definition, parameters: loading.inputs.clone(), steps, header: outcome.header.clone() });
    revision.put(&model)?;
    outcome.summary.items = items;
    outcome.version = Some(view.commit(format!("calculated the model {}", model.name()), &revision)?);
    Ok(outcome)
}

/// A step's logic on the present data, after the steps before it. Nothing is stored.
pub fn trial(session: &Session, name: &str, step: &str) -> Result<Trial> {
    let model = Model::named(session.view()?, name)?;
    let (at, (mut work, mut plans)) =
        (model.definition.position_of(step)?, Work::begin(session, &model, &mut |_, _| {})?);
    work.take_steps(&plans[..at], 0, &mut |_, _| {})?;
    work.loading.into_trial(plans.swap_remove(at))
}
