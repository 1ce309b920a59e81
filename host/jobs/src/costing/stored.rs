//! Templates in a workspace, and the table in which one keeps its parts' costs.

use anyhow::{Context, Result, ensure};
use pricewright_store::workspace::{Edition, NewTable, Record, Revision, View, check_name};
use pricewright_values::{Cell, Kind, Shape, Table, names, wording};

use super::plant::name_of;
use super::{Costing, Report, Template};
use crate::Session;

impl Record for Template {
    const KIND: &'static str = "costing";

    fn name(&self) -> &str {
        &self.name
    }
}

impl Template {
    pub fn named(view: &View, name: &str) -> Result<Self> {
        let Some(own) = view.record(name)? else {
            let known: Vec<String> = view.records::<Self>()?.into_iter().map(|own| own.name).collect();
            anyhow::bail!(
                "there is no template {}; `pricewright cost define` makes one. {}",
                wording::quoted(name),
                names::hint(name, &known)
            );
        };
        Ok(own)
    }

    fn owner(&self) -> String {
        format!("@template/{}", self.name)
    }

    fn edition<'v>(&self, view: &'v View) -> Option<&'v Edition> {
        view.editions().iter().find(|edition| edition.job.as_ref().is_some_and(|own| names::same(own, &self.owner())))
    }

    fn check_table(&self, view: &View) -> Result<()> {
        match (self.edition(view), &self.into) {
            (Some(own), into) => ensure!(
                into.as_ref() == Some(&own.name),
                "its costs are in {}, so `into` stays; define another template",
                own.name
            ),
            (None, Some(into)) => {
                check_name(into)?;
                ensure!(view.editions_of(into).is_err(), "there is a table {into} already; name another as `into`");
            }
            (None, None) => {}
        }
        Ok(())
    }
}

/// It is held against its logics and tables. Returns the version.
pub fn define(session: &Session, mut template: Template) -> Result<i64> {
    let (view, mut revision) = (session.view()?, Revision::default());
    check_name(&template.name)?;
    view.record::<Template>(&template.name)?.into_iter().for_each(|old| template.name = old.name);
    template.check_table(view)?;
    let plan = super::Plan::of(session, &template, &[])?;
    if template.plant.is_some() || template.tables.plants.is_none() {
        super::Plant::read(session, &plan, template.plant.as_ref())?;
    }
    revision.put(&template)?;
    view.commit(format!("defined the template {}", template.name), &revision)
}

/// With its costs; earlier versions keep them.
pub fn remove(view: &View, name: &str) -> Result<i64> {
    let (template, mut revision) = (Template::named(view, name)?, Revision::default());
    revision.dropped.extend(template.edition(view).cloned());
    revision.remove(&template);
    view.commit(format!("removed the template {}", template.name), &revision)
}

/// Replaces these parts' rows. One that has failed gets no cost, so that no price rests on its old one. Returns the version.
pub fn store(costing: &Costing, report: &Report) -> Result<i64> {
    use Kind::{Date, Decimal, Text};
    let (view, template, mut revision) = (costing.session.view()?, &costing.plan.template, Revision::default());
    let into = template.into.clone().context("the template names no table for its costs; add `into`")?;
    template.check_table(view)?;
    let columns = [
        ("part", Text),
        ("batch_size", Decimal),
        ("cost", Decimal),
        ("routing", Text),
        ("plant", Text),
        ("costed_for", Date),
        ("error", Text),
    ];
    let (mut rows, costs, plant) =
        (Table::with_columns(&into, &columns), &report.tables[0], name_of(&costing.plant.row));
    let failures = std::collections::HashMap::<_, _>::from_iter(report.failures.iter().map(|(part, why)| (part, why)));
    let new = std::collections::HashSet::<_>::from_iter(costs.columns[0].iter().map(|cell| cell.to_string()));
    if let Some(old) = template.edition(view).map(|own| view.export(own, &[])).transpose()? {
        (0..old.len())
            .filter(|&row| !new.contains(&old.columns[0].get(row).to_string()))
            .for_each(|row| rows.push_row(old.row(row)));
    }
    for row in 0..costs.len() {
        let [part, batch_size, cost, routing] = std::array::from_fn(|at| costs.columns[at].get(row));
        let (error, plant) = (
            failures.get(&part.to_string()).map_or(Cell::Missing, |why| Cell::Text(why)),
            if plant.is_empty() { Cell::Missing } else { Cell::Text(&plant) },
        );
        rows.push_row([
            part,
            batch_size,
            if error.is_missing() { cost } else { Cell::Missing },
            routing,
            plant,
            Cell::Date(costing.session.date),
            error,
        ]);
    }
    let summary = format!("stored the costs of {} in {into}", wording::count(costs.len(), "part"));
    let shape = Shape { key: vec!["part".to_owned()], ..Shape::default() };
    revision.tables.push(NewTable { shape, ..NewTable::of_job(&template.owner(), into, rows) });
    revision.put(template)?;
    view.commit(summary, &revision)
}
