//! A document type: its logics, its records and, for claims, its fields.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{Element, Format, Logic, Manifest};
use pricewright_store::workspace::{Record, Revision, View, check_name};
use pricewright_values::{Field, Kind, Layout, names, wording};
use serde::{Deserialize, Serialize};

use super::rows::{HEADER, LINES, VERDICTS};
use super::{Document, publishing};
use crate::Session;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DocumentKind {
    Quote,
    Contract,
    Rebate,
    Claim,
}

impl DocumentKind {
    pub fn name(self) -> &'static str {
        ["quote", "contract", "rebate", "claim"][self as usize]
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DocumentType {
    #[serde(default)]
    pub name: String,
    pub kind: DocumentKind,
    /// Of its documents' names.
    pub prefix: Option<String>,
    pub before: Option<String>,
    pub line: String,
    pub after: Option<String>,
    pub workflow: Option<String>,
    pub after_step: Option<String>,
    pub records: Option<Records>,
    /// A claim's element that gives the line's state.
    pub state: Option<String>,
    #[serde(default)]
    pub fields: Vec<ClaimField>,
    /// A row to try the logics on.
    #[serde(default)]
    pub sample: BTreeMap<String, String>,
}

/// What approved documents become.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Records {
    pub table: String,
    pub columns: Vec<String>,
    /// For rebates: it runs for each line and period.
    pub logic: Option<String>,
    pub period: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClaimField {
    pub name: String,
    /// In a spreadsheet.
    pub column: Option<String>,
    /// In a quote or a contract.
    pub from: Option<String>,
    pub element: Option<String>,
    #[serde(default)]
    pub editable: bool,
    pub format: Option<Format>,
}

impl Record for DocumentType {
    const KIND: &'static str = "document type";

    fn name(&self) -> &str {
        &self.name
    }
}

/// A type's logics on one day, each with its title.
pub(super) struct Logics {
    pub before: Option<Titled>,
    pub line: Titled,
    pub after: Option<Titled>,
    pub workflow: Option<Titled>,
    pub after_step: Option<Titled>,
    pub record: Option<Titled>,
}

impl Logics {
    /// The lines' comes first.
    pub fn all(&self) -> impl Iterator<Item = &Arc<Logic>> {
        let others = [&self.before, &self.after, &self.workflow, &self.after_step, &self.record];
        [&self.line].into_iter().chain(others.into_iter().flatten()).map(|(_, logic)| logic)
    }
}

pub(crate) type Titled = (String, Arc<Logic>);

/// Its items, and what it reads or queries.
pub(super) fn layouts_on<'a>(manifest: &'a Manifest, table: &'a str) -> impl Iterator<Item = &'a Layout> {
    [&manifest.items].into_iter().chain(&manifest.tables).chain(&manifest.queried).filter(move |own| own.table == table)
}

/// Those that a row supplies. Items of any other table are looked up by their key.
pub(super) fn item_fields(manifest: &Manifest) -> Vec<Field> {
    let items = &manifest.items;
    if [LINES, HEADER].contains(&items.table.as_str()) { items.fields() } else { items.key.clone() }
}

pub(super) fn field_of(element: &Element) -> Field {
    Field::optional(&element.name, element.kind.unwrap_or(Kind::Text))
}

pub(super) fn has(fields: &[Field], name: &str) -> bool {
    fields.iter().any(|field| names::same(&field.name, name))
}

impl DocumentType {
    pub fn named(view: &View, name: &str) -> Result<Self> {
        let Some(own) = view.record(name)? else {
            let known: Vec<String> = view.records::<Self>()?.into_iter().map(|own| own.name).collect();
            bail!(
                "there is no document type {}; `pricewright document define` makes one. {}",
                wording::quoted(name),
                names::hint(name, &known)
            );
        };
        Ok(own)
    }

    pub(super) fn prefix(&self) -> &str {
        self.prefix.as_deref().unwrap_or(["Q", "C", "R", "CL"][self.kind as usize])
    }

    pub(super) fn documents(&self, view: &View) -> Result<Vec<Document>> {
        Ok(Document::all(view)?.into_iter().filter(|own| names::same(&own.type_name, &self.name)).collect())
    }

    /// Those of the approval are `today`'s, so that no earlier date gets round a rule.
    pub(super) fn logics(&self, session: &Session, today: &Session) -> Result<Logics> {
        let load_on =
            |session: &Session, name: &Option<String>| name.as_ref().map(|name| session.deployed(name)).transpose();
        let load = |name: &Option<String>| load_on(session, name);
        Ok(Logics {
            before: load(&self.before)?,
            line: session.deployed(&self.line)?,
            after: load(&self.after)?,
            workflow: load_on(today, &self.workflow)?,
            after_step: load_on(today, &self.after_step)?,
            record: load(&self.records.as_ref().and_then(|records| records.logic.clone()))?,
        })
    }

    /// The line logic's elements that are kept, by their handles and under the names that they are kept by.
    pub(super) fn kept_elements(&self, manifest: &Manifest) -> Result<Vec<(usize, String)>> {
        if self.kind != DocumentKind::Claim {
            return Ok(manifest.shown_elements().map(|(at, element)| (at, element.name.clone())).collect());
        }
        let shown: Vec<(usize, &Element)> = manifest.shown_elements().collect();
        let known: Vec<&String> = shown.iter().map(|(_, element)| &element.name).collect();
        let find = |name: &str| {
            let lacking =
                || format!("{} shows no element {}. {}", self.line, wording::quoted(name), names::hint(name, &known));
            names::find(name, &known).first().map(|&at| shown[at]).with_context(lacking)
        };
        let mut kept = vec![(find(self.state.as_deref().unwrap_or("validationState"))?.0, "state".to_owned())];
        for (field, element) in self.fields.iter().filter_map(|field| Some((field, field.element.as_ref()?))) {
            let (at, element) = find(element)?;
            ensure!(
                element.overridable || !field.editable,
                "{} is editable, so make its element overridable",
                field.name
            );
            kept.push((at, field.name.clone()));
        }
        Ok(kept)
    }

    /// The columns that the host gives a line, where it is one of many documents' too.
    pub(super) fn line_facts() -> Vec<Field> {
        let texts = ["folder", "state", "document", "document_state"].into_iter().chain(VERDICTS);
        [Field::optional("line", Kind::Integer)]
            .into_iter()
            .chain(texts.map(|name| Field::optional(name, Kind::Text)))
            .collect()
    }

    fn check(&self) -> Result<()> {
        [&self.name].into_iter().chain(&self.prefix).try_for_each(|name| check_name(name))?;
        ensure!(
            self.kind == DocumentKind::Claim || self.state.is_none() && self.fields.is_empty(),
            "only a claim has `state` and `fields`"
        );
        ensure!(self.fields.len() <= 200, "a claim has 200 fields at most");
        for (at, ClaimField { name, column, from, element, .. }) in self.fields.iter().enumerate() {
            check_name(name)?;
            let is_taken = self.fields[..at].iter().any(|other| names::same(&other.name, name));
            ensure!(!is_taken && !has(&Self::line_facts(), name), "a line has a `{name}` already; rename that field");
            ensure!(
                element.is_none() || column.is_none() && from.is_none(),
                "{name} has an element and a column; keep one"
            );
        }
        let has_periods = self.records.as_ref().map(|own| (own.logic.is_some(), own.period.is_some()));
        match self.kind {
            DocumentKind::Rebate => {
                ensure!(has_periods == Some((true, true)), "a rebate needs [records] with `logic` and `period`")
            }
            _ => ensure!(
                has_periods.is_none_or(|own| own == (false, false)),
                "only a rebate's records have `logic` and `period`"
            ),
        }
        Ok(())
    }
}

/// Holds it against its logics, and makes its records anew if their columns change. Returns the version.
pub fn define(session: &Session, definition: &DocumentType) -> Result<i64> {
    let (view, mut revision) = (session.view()?, Revision::default());
    definition.check()?;
    let documents = definition.documents(view)?;
    if let Some(other) = documents.iter().find(|own| own.kind != definition.kind) {
        bail!("{} is a {}, so its type cannot become another kind; define a new one", other.name, other.kind.name());
    }
    publishing::rebuild(session, definition, &documents, &mut revision)?;
    revision.put(definition)?;
    view.commit(format!("defined the document type {}", definition.name), &revision)
}

pub fn undefine(view: &View, name: &str) -> Result<i64> {
    let (definition, mut revision) = (DocumentType::named(view, name)?, Revision::default());
    let count = definition.documents(view)?.len();
    ensure!(count == 0, "{} has {}, which need it", definition.name, wording::count(count, "document"));
    revision.dropped.extend(publishing::tables_of(view, &definition).cloned());
    revision.remove(&definition);
    view.commit(format!("removed the document type {}", definition.name), &revision)
}
