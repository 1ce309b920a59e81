//! `pricewright check`.

use anyhow::{Result, anyhow};
use pricewright_engine::{Element, Input, ONCE};
use pricewright_store::workspace::Queries;
use pricewright_values::{Field, Layout};

use super::Outcome;
use crate::console;
use crate::opening::{LogicFlags, Opened};

#[derive(clap::Args)]
pub struct Check {
    #[command(flatten)]
    logic: LogicFlags,
}

fn describe_layout(layout: &Layout) -> String {
    let typed = |field: &Field| format!("{}: {}{}", field.name, field.kind, if field.optional { "?" } else { "" });
    let list = |fields: &[Field]| fields.iter().map(typed).collect::<Vec<_>>().join(", ");
    let others: Vec<Field> = layout.columns.iter().filter(|field| !layout.key.contains(field)).cloned().collect();
    let bounds = [
        ("valid from", &layout.valid_from),
        ("valid to", &layout.valid_to),
        ("at least", &layout.lower),
        ("below", &layout.upper),
    ];
    let parts = [
        (!layout.key.is_empty()).then(|| format!("by {}", list(&layout.key))),
        (!others.is_empty()).then(|| list(&others)),
    ];
    let bounds = bounds.into_iter().map(|(role, column)| Some(format!("{role} {}", column.as_ref()?)));
    parts.into_iter().chain(bounds).flatten().collect::<Vec<_>>().join("; ")
}

fn describe_input(input: &Input) -> [String; 3] {
    let default = input.default.as_ref().map(|default| format!(", by default {default}"));
    let about = format!(
        "{}{}",
        input.described(),
        default.unwrap_or(if input.optional { ", optional".into() } else { String::new() })
    );
    [input.name.clone(), about, input.description.clone().unwrap_or_default()]
}

fn describe_element(element: &Element) -> [String; 3] {
    let kind =
        element.format.map(|format| format!("{format:?}").to_lowercase()).or(element.kind.map(|kind| kind.to_string()));
    let flags = [
        ("optional", element.optional && !element.hidden),
        ("hidden", element.hidden),
        ("overridable", element.overridable),
    ];
    let words: Vec<&str> = kind
        .as_deref()
        .into_iter()
        .chain(flags.into_iter().filter_map(|(word, holds)| holds.then_some(word)))
        .collect();
    [element.name.clone(), words.join(", "), element.description.clone().unwrap_or_default()]
}

impl Check {
    pub fn execute(self) -> Result<Outcome> {
        let Opened { session, logic, inputs, .. } = self.logic.open(self.logic.build()?, false)?;
        let manifest = &logic.manifest;
        let tables = |layouts: &[Layout]| {
            layouts
                .iter()
                .filter(|own| own.table != ONCE)
                .map(|own| [own.table.clone(), describe_layout(own), String::new()])
                .collect()
        };
        let sections: [(&str, Vec<[String; 3]>); 6] = [
            ("Items", tables(std::slice::from_ref(&manifest.items))),
            ("Reads", tables(&manifest.tables)),
            ("Queries", tables(&manifest.queried)),
            ("Writes", tables(&manifest.writes)),
            ("Inputs", manifest.inputs.iter().map(describe_input).collect()),
            ("Elements", manifest.elements.iter().map(describe_element).collect()),
        ];
        let mut lines = vec![
            manifest
                .description
                .as_ref()
                .map_or_else(|| manifest.name.clone(), |about| format!("{}: {about}", manifest.name)),
        ];
        for (title, rows) in sections.iter().filter(|(_, rows)| !rows.is_empty()) {
            let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
            let (first, second) = (width(0), width(1));
            lines.extend([String::new(), (*title).to_owned()]);
            lines.extend(rows.iter().map(|[name, about, more]| {
                format!("  {name:first$}  {about:second$}  {}", more.lines().next().unwrap_or(""))
            }));
        }
        console::print(lines)?;
        let fit = session.check(manifest).and_then(|notes| {
            let queries = Queries::new(session.catalog.clone(), manifest.queried.clone());
            let answered = manifest.questions(&inputs, &queries)?.into_iter().filter(|own| own.answer.is_some());
            answered.filter_map(|own| own.problem).next().map_or(Ok(notes), |problem| Err(anyhow!(problem)))
        });
        match &fit {
            Ok(notes) => {
                console::notes(notes);
                console::say(format_args!("{} fits the tables of {}", manifest.name, session.date));
            }
            Err(error) => {
                console::say(format_args!("{} does not fit the tables of {}:\n{error:#}", manifest.name, session.date))
            }
        }
        Ok(Outcome::of(fit.is_ok()))
    }
}
