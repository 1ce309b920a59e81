//! Answers to inputs that are given as `@FILE`.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use pricewright_engine::{Form, Manifest};
use pricewright_files::{ReadOptions, Wanted, read_file};
use serde_json::Value as Json;

use crate::console;

const MOST_JSON_BYTES: u64 = 4 << 20;

/// A filter or a query: the text itself, or the file that it names.
pub fn text_or_file(text: &str) -> Result<String> {
    text.strip_prefix('@').map_or_else(|| Ok(text.to_owned()), |path| Ok(text_of(Path::new(path))?.trim().to_owned()))
}

pub fn text_of(path: &Path) -> Result<String> {
    let (mut content, complaint) = (Vec::new(), || format!("cannot read {}", path.display()));
    std::fs::File::open(path)
        .and_then(|file| file.take(MOST_JSON_BYTES).read_to_end(&mut content))
        .with_context(complaint)?;
    ensure!((content.len() as u64) < MOST_JSON_BYTES, "{} is larger than 4 MiB", path.display());
    pricewright_files::decode_source(content).with_context(complaint)
}

pub fn definition<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T> {
    toml::from_str(&text_of(path)?).with_context(|| format!("cannot use {}", path.display()))
}

/// The same answers with each file's content in its place, so that a job can keep them.
pub fn with_files(
    manifest: &Manifest,
    given: &[(String, String)],
    options: &ReadOptions,
) -> Result<Vec<(String, String)>> {
    let read = |(name, text): &(String, String)| {
        let input = manifest.input(name);
        let text = match (input.and_then(|input| input.fields()), text.strip_prefix('@')) {
            (Some(fields), Some(path)) => {
                let reading = read_file(Path::new(path), options, Wanted::Fields(&fields))
                    .with_context(|| format!("the input `{name}`"))?;
                console::notes(reading.notes);
                let table = &reading.table;
                if let Some((row, field)) = (0..table.len()).find_map(|row| Some((row, table.empty_required(row)?))) {
                    anyhow::bail!("the input `{name}`: {}", table.describe_empty(row, field));
                }
                (0..table.len()).map(|row| table.row_to_json(row)).collect::<Json>().to_string()
            }
            _ if input.is_some_and(|input| input.form == Form::Filter) => text_or_file(text)?,
            _ => text.clone(),
        };
        Ok((name.clone(), text))
    };
    given.iter().map(read).collect()
}
