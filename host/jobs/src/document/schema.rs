//! What a type's logics take and give.

use anyhow::{Result, bail, ensure};
use pricewright_engine::{Format, Input, Manifest};
use pricewright_values::{Field, Kind, Layout, names};
use serde::{Deserialize, Serialize};

use super::definition::{Logics, field_of, has, item_fields, layouts_on};
use super::rows::{HEADER, LINES, distinct};
use super::{Document, DocumentKind, DocumentType, Values};

pub(super) const DAYS: [&str; 2] = ["valid_from", "valid_to"];

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Schema {
    /// What the logics read.
    pub values: Vec<Field>,
    /// Of their inputs.
    pub defaults: Values,
    pub header_results: Vec<Field>,
    pub line_results: Vec<Field>,
    /// What the logic after the lines gives each.
    pub shares: Vec<Field>,
    pub formats: Vec<(String, Format)>,
    #[serde(skip)]
    pub settable: Settable,
}

/// The names that can be given a value, by where.
#[derive(Clone, Default)]
pub(super) struct Settable {
    pub header: Vec<String>,
    pub folder: Vec<String>,
    pub line: Vec<String>,
    /// The columns that the logics read of a line. Only these can come from a claim's file.
    pub columns: Vec<String>,
}

pub(super) fn is_answerable(input: &Input) -> bool {
    !input.hidden && !input.read_only
}

/// Of the `kept` elements, those that a value of their name overrides.
pub(super) fn overridable(manifest: &Manifest, kept: &[(usize, String)]) -> Vec<(usize, Field)> {
    let columns = item_fields(manifest);
    let is_read = |name: &str| has(&columns, name) || manifest.input(name).is_some();
    let open = kept.iter().filter(|(at, name)| manifest.elements[*at].overridable && !is_read(name));
    open.filter_map(|(at, name)| Some((*at, Field::optional(name, manifest.elements[*at].kind?)))).collect()
}

pub(super) fn shown(manifest: &Manifest) -> Vec<(usize, String)> {
    manifest.shown_elements().map(|(at, element)| (at, element.name.clone())).collect()
}

impl Schema {
    pub fn is_result(&self, name: &str) -> bool {
        [&self.header_results, &self.line_results, &self.shares].iter().any(|results| has(results, name))
    }

    pub fn of(definition: &DocumentType, logics: &Logics) -> Result<Self> {
        let mut schema = Self::default();
        schema.add_results(definition, logics)?;
        schema.add_values(definition, logics).map(|()| schema)
    }

    fn add_results(&mut self, definition: &DocumentType, Logics { before, line, after, .. }: &Logics) -> Result<()> {
        let (of_line, states) = (&line.1.manifest, usize::from(definition.kind == DocumentKind::Claim));
        for (at, name) in definition.kept_elements(of_line)?.into_iter().skip(states) {
            self.formats.extend(of_line.elements[at].format.map(|format| (name.clone(), format)));
            self.line_results.push(Field { name, ..field_of(&of_line.elements[at]) });
        }
        // An element's own format comes first, and so counts.
        self.formats.extend(definition.fields.iter().filter_map(|field| Some((field.name.clone(), field.format?))));
        for (_, element) in before.iter().chain(after).flat_map(|own| own.1.manifest.shown_elements()) {
            self.formats.extend(element.format.map(|format| (element.name.clone(), format)));
            self.header_results.push(field_of(element));
        }
        self.header_results = distinct(&self.header_results);
        for layout in after.iter().flat_map(|own| &own.1.manifest.writes).filter(|layout| layout.table == LINES) {
            ensure!(has(&layout.columns, "line"), "a row that is written to {LINES} needs the column line");
            self.shares.extend(layout.columns.iter().filter(|field| !names::same(&field.name, "line")).cloned());
        }
        let (of_header, of_line) = (Document::header_facts(), DocumentType::line_facts());
        for (results, taken) in
            [(&self.header_results, &of_header), (&self.line_results, &of_line), (&self.shares, &of_line)]
        {
            if let Some(field) = results.iter().find(|field| has(taken, &field.name)) {
                bail!("a document has its own `{}`; rename that result, or hide it", field.name);
            }
        }
        Ok(())
    }

    fn add_values(&mut self, definition: &DocumentType, logics: &Logics) -> Result<()> {
        let (mut of_header, mut inputs, mut columns, mut overrides) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (nth, logic) in logics.all().enumerate() {
            let (manifest, is_record) = (&logic.manifest, logics.record.iter().any(|own| std::ptr::eq(&own.1, logic)));
            let as_field =
                |input: &Input| Field::optional(&input.name, input.fields().map_or(input.kind, |_| Kind::Text));
            let answers = manifest.inputs.iter().filter(|input| is_answerable(input)).map(as_field);
            let is_given = |field: &Field| !self.is_result(&field.name);
            let read = |table| layouts_on(manifest, table).flat_map(Layout::fields).filter(is_given);
            // A line's logic runs before there is any result.
            let items = item_fields(manifest).into_iter().filter(|field| nth == 0 || is_given(field));
            if nth == 0 || is_record {
                inputs.extend(answers);
                columns.extend(items.filter(|field| !(is_record && field.name == "period")));
            } else {
                of_header.extend(answers.chain(items));
            }
            columns.extend(read(LINES).filter(|field| !(is_record && field.name == "period")));
            of_header.extend(read(HEADER));
            let single =
                manifest.inputs.iter().filter(|input| input.fields().is_none() && !self.is_result(&input.name));
            self.formats.extend(Vec::from_iter(single.filter_map(|input| Some((input.name.clone(), input.format?)))));
            for input in manifest.inputs.iter().filter(|input| input.when.is_empty()) {
                let default = input.default.as_ref().filter(|_| self.defaults.get(&input.name).is_none());
                default.inspect(|default| self.defaults.set(&input.name, default));
            }
        }
        for (_, logic) in logics.before.iter().chain(&logics.after) {
            overrides.extend(overridable(&logic.manifest, &shown(&logic.manifest)).into_iter().map(|own| own.1));
        }
        let (days, line_facts) = (DAYS.map(|name| Field::optional(name, Kind::Date)), DocumentType::line_facts());
        let names_in = |all: &[&[Field]], taken: &[Field]| -> Vec<String> {
            let all = distinct(all.iter().copied().flatten()).into_iter().map(|field| field.name);
            all.filter(|name| !has(taken, name) && !has(&line_facts, name)).collect()
        };
        let mapped: Vec<Field> = definition.fields.iter().map(|own| Field::optional(&own.name, Kind::Text)).collect();
        let of_line = overridable(&logics.line.1.manifest, &definition.kept_elements(&logics.line.1.manifest)?);
        let of_line: Vec<Field> = of_line.into_iter().map(|own| own.1).collect();
        let editable = definition.fields.iter().filter(|own| own.editable).map(|own| own.name.clone());
        self.settable = Settable {
            header: names_in(
                &[&of_header, &inputs, &columns, &overrides],
                &[&Document::header_facts()[..], &days, &mapped].concat(),
            ),
            folder: names_in(&[&inputs, &columns, &days], &mapped),
            line: match definition.kind {
                DocumentKind::Claim => editable.collect(),
                _ => names_in(&[&inputs, &columns, &days, &of_line], &[]),
            },
            columns: names_in(&[&columns], &inputs),
        };
        let all = [inputs, columns, of_header, days.into()].concat();
        self.values = distinct(all.iter().filter(|field| !has(&line_facts, &field.name)));
        Ok(())
    }
}
