//! Values that users put in place of results. They belong to the job, and so outlive each calculation.

use std::collections::HashSet;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{Element, Manifest, Overrides};
use pricewright_store::workspace::Revision;
use pricewright_values::{Value, names, wording};
use serde::{Deserialize, Serialize};

use super::{Job, JobKind, Scope, calculation};
use crate::selection::RowIndex;
use crate::sheet::Sheet;
use crate::{Observer, Outcome, Session};

/// In the plain spelling.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Override {
    pub key: Vec<String>,
    pub element: String,
    pub value: String,
    pub user: Option<String>,
}

pub(super) fn parse_key(manifest: &Manifest, key: &[String]) -> Result<Vec<Value>> {
    let fields = &manifest.items.key;
    ensure!(!fields.is_empty(), "the logic's items have no key, so an override could not find its item again");
    ensure!(
        key.len() == fields.len(),
        "an item is named by {}; give --item once for each",
        manifest.key_names().join(" and ")
    );
    key.iter().zip(fields).map(|(text, field)| Value::Text(text.as_str().into()).converted(field.kind)).collect()
}

fn overridable<'a>(manifest: &'a Manifest, name: &str) -> Result<(usize, &'a Element)> {
    let all = || manifest.elements.iter().enumerate().filter(|(_, element)| element.overridable);
    all().find(|(_, element)| names::same(&element.name, name)).with_context(|| {
        let known: Vec<&str> = all().map(|(_, element)| element.name.as_str()).collect();
        format!("the logic has no overridable element {}. {}", wording::quoted(name), names::hint(name, &known))
    })
}

/// By the items that `index` finds, with notes on those that have none.
pub(crate) fn resolve(
    overrides: &[Override],
    manifest: &Manifest,
    index: &RowIndex,
) -> Result<(Overrides, Vec<String>)> {
    let (mut resolved, mut notes) = (Overrides::default(), Vec::new());
    for Override { key, element, value, .. } in overrides {
        let about = format!("the override of {element} for {}", key.join(", "));
        let read = || {
            let (at, element) = overridable(manifest, element)?;
            anyhow::Ok((
                parse_key(manifest, key)?,
                at,
                Value::Text(value.as_str().into()).converted(element.kind.context("the element has no value")?)?,
            ))
        };
        let (key, element, value) = read().with_context(|| format!("{about} does not fit"))?;
        match index.rows(key.iter().map(Value::cell)).next() {
            Some(item) => resolved.0.entry(item).or_default().push((element, value)),
            None => notes.push(format!("{about} is kept, but that item is not in the list")),
        }
    }
    Ok((resolved, notes))
}

/// Forgets those that the logic removed.
pub(super) fn drop_removed(job: &mut Job, sheet: &Sheet, removed: &[(usize, usize)]) {
    let identify = |&(item, element): &(usize, usize)| {
        (
            sheet.key(item).map(|cell| cell.to_value()).collect::<Vec<_>>(),
            names::fold(&sheet.manifest().elements[element].name),
        )
    };
    let removed: HashSet<_> = removed.iter().map(identify).collect();
    job.overrides.retain(|own| {
        !parse_key(sheet.manifest(), &own.key).is_ok_and(|key| removed.contains(&(key, names::fold(&own.element))))
    });
}

/// Sets elements of one item, or with an empty value removes their overrides, and calculates that item again.
pub fn set_overrides(
    session: &Session,
    name: &str,
    key: &[String],
    values: &[(String, String)],
    observe: Observer<'_>,
) -> Result<Outcome> {
    let mut job = Job::named(session.view()?, name)?;
    let kind = job.definition.kind;
    ensure!(
        matches!(kind, JobKind::PriceList | JobKind::Grid | JobKind::Simulation),
        "a job of the kind {} has no overrides",
        kind.name()
    );
    job.last()?;
    let (_, logic) =
        calculation::on_its_day(session, &job)?.deployed(job.definition.logic.as_deref().unwrap_or_default())?;
    let item = parse_key(&logic.manifest, key).ok();
    for (element, value) in values {
        let is_same_item = |other: &Override| {
            other.key == key || item.is_some() && parse_key(&logic.manifest, &other.key).ok() == item
        };
        let earlier =
            job.overrides.iter().position(|other| is_same_item(other) && names::same(&other.element, element));
        match earlier {
            Some(at) => drop(job.overrides.remove(at)),
            None if value.is_empty() => bail!("{} has no override of {element} for {}", job.name, key.join(", ")),
            None => {}
        }
        let user = session.user_name();
        job.overrides.extend((!value.is_empty()).then(|| Override {
            key: key.to_vec(),
            element: element.clone(),
            value: value.trim().to_owned(),
            user,
        }));
    }
    let must_exist = values.iter().any(|(_, value)| !value.is_empty());
    job.check_is_open()?;
    let said = |(element, value): &(String, String)| {
        format!("{element} = {}", if value.is_empty() { "its own result" } else { value })
    };
    let summary =
        format!("set {} for {} in the job {}", wording::some_of(values.iter().map(said), 20), key.join(", "), job.name);
    match calculation::calculate_as(
        session,
        job.clone(),
        &Scope::Item { key: key.to_vec(), must_exist },
        Some(summary),
        observe,
    ) {
        // Otherwise two overrides that no longer fit would each keep the other from being removed.
        Err(error) if !must_exist => {
            job.calculated.iter_mut().for_each(|last| last.is_outdated = true);
            let mut revision = Revision::default();
            revision.put(&job)?;
            session.view()?.commit(format!("removed an override of the job {}", job.name), &revision)?;
            Err(error.context(format!(
                "the override is removed, but {} is outdated, since it cannot be calculated",
                job.name
            )))
        }
        outcome => outcome,
    }
}
