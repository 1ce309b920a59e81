//! A few rows of CSV inside a case, with the plain spellings that Pricewright itself writes.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{names, wording};

pub(super) struct Grid {
    pub names: Vec<String>,
    /// As long as the names. Empty cells at a row's end can be left out.
    pub rows: Vec<Vec<String>>,
}

/// Without the blanks that align the cells. Those inside quotes stay.
fn unaligned(text: &str) -> Result<String> {
    let (mut plain, mut rest) = (String::new(), text);
    while !rest.is_empty() {
        rest = rest.trim_start_matches([' ', '\t']);
        let mut quoted = 0;
        while rest[quoted..].starts_with('"') {
            let length = rest[quoted + 1..].find('"');
            quoted += 2 + length.with_context(|| format!("a quote is not closed: {}", wording::shortened(rest)))?;
        }
        let end = rest[quoted..].find([',', '\n']).map_or(rest.len(), |at| quoted + at);
        plain += rest[..end].trim_end();
        plain.extend(rest[end..].chars().next());
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    Ok(plain)
}

impl Grid {
    pub fn parse(text: &str) -> Result<Self> {
        let text = unaligned(text)?;
        let mut reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
        let rows = reader
            .records()
            .map(|row| Ok(row?.iter().map(String::from).collect::<Vec<_>>()))
            .collect::<Result<Vec<_>>>()?;
        let mut rows = rows.into_iter().filter(|row| row.iter().any(|cell| !cell.is_empty()));
        let names = rows.next().context("it is empty; start it with a line of names")?;
        if let Some(twice) = names.iter().find(|name| names::find(name, &names).len() > 1) {
            bail!("it has two columns named {}", wording::quoted(twice));
        }
        let filled = |mut row: Vec<String>| {
            ensure!(
                row.len() <= names.len(),
                "the row {} has more cells than there are names; put quotes round a text with a comma",
                row.join(",")
            );
            row.resize(names.len(), String::new());
            Ok(row)
        };
        Ok(Self { rows: rows.map(filled).collect::<Result<_>>()?, names })
    }

    pub fn with_columns(&self, is_wanted: impl Fn(&str) -> bool) -> Self {
        let of = |row: &Vec<String>| {
            row.iter().zip(&self.names).filter(|(_, name)| is_wanted(name)).map(|(cell, _)| cell.clone()).collect()
        };
        Self { names: of(&self.names), rows: self.rows.iter().map(of).collect() }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let mut file = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_path(path)?;
        [&self.names].into_iter().chain(&self.rows).try_for_each(|row| file.write_record(row))?;
        Ok(file.flush()?)
    }

    pub fn positions_of(&self, wanted: &[&str]) -> Result<Vec<usize>> {
        wanted
            .iter()
            .map(|name| names::find(name, &self.names).pop().with_context(|| format!("it needs the column {name}")))
            .collect()
    }
}
