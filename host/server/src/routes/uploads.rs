//! Files that become tables. They go through a temporary folder, and so through the same import as on the command line.

use std::fs;
use std::io::{self, Cursor, Read};
use std::path::{Component, Path};

use anyhow::{Context, Result, ensure};
use axum::body::Bytes;
use axum::http::Method;
use pricewright_store::workspace::{Change, ImportOptions, Subject, TableChanges};
use schemars::JsonSchema;
use serde::Deserialize;

use super::tables::EditionStatus;
use crate::api::{Api, Call, Route};
use crate::auth::Role::Analyst;
use crate::problem::{Answer, Problem};
use crate::wire::{Day, Done, Preview};

const MOST_FILES: usize = 10_000;
const MOST_UNPACKED_BYTES: u64 = 1 << 30;
const MOST_CHANGES_SHOWN: usize = 10_000;
const UPLOAD: &str = "the upload";

pub fn add(api: &mut Api) {
    api.add(
        Route::new(Method::PUT, "/tables/{name}", Analyst, "Upload CSV, XLSX or JSON as a table")
            .changing(Subject::Table),
        upload_table,
    );
    api.add(
        Route::new(
            Method::POST,
            "/imports",
            Analyst,
            "Upload a ZIP of a folder or a Pricefx export; all its tables or none",
        ),
        upload_folder,
    );
}

/// They mean what the flags of `pricewright import` do.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// In a ZIP, only this file, beside its `pricewright.toml`.
    file: Option<String>,
    /// The table's name for that file; by default its stem.
    table: Option<String>,
    merge: Option<bool>,
    dry_run: Option<bool>,
    /// The edition's first day.
    from: Option<Day>,
    status: Option<EditionStatus>,
    /// Columns, separated by commas.
    key: Option<String>,
    valid_from: Option<String>,
    valid_to: Option<String>,
    lower: Option<String>,
    upper: Option<String>,
    /// COLUMN=TYPE, one on each line.
    r#type: Option<String>,
    /// Texts that mean no value, one on each line.
    missing: Option<String>,
    sheet: Option<String>,
    header_row: Option<String>,
    first_row: Option<String>,
    last_row: Option<String>,
    decimal: Option<String>,
    dates: Option<String>,
    encoding: Option<String>,
    separator: Option<String>,
}

impl Options {
    fn resolve(&self, name: Option<String>) -> Result<ImportOptions> {
        let (first_day, status) = (self.from.map(|day| day.0), self.status.map(Into::into));
        let (merge, dry_run) = (self.merge.unwrap_or(false), self.dry_run.unwrap_or(false));
        let mut options = ImportOptions { name, first_day, status, merge, dry_run, ..ImportOptions::default() };
        let all = [
            ("key", &self.key),
            ("type", &self.r#type),
            ("missing", &self.missing),
            ("valid-from", &self.valid_from),
            ("valid-to", &self.valid_to),
            ("lower", &self.lower),
            ("upper", &self.upper),
            ("sheet", &self.sheet),
            ("header-row", &self.header_row),
            ("first-row", &self.first_row),
            ("last-row", &self.last_row),
            ("decimal", &self.decimal),
            ("dates", &self.dates),
            ("encoding", &self.encoding),
            ("separator", &self.separator),
        ];
        for (name, given) in all {
            let mut values = given.iter().flat_map(|text| text.split(if name == "key" { ',' } else { '\n' }));
            values.try_for_each(|value| options.read.set(name, value))?;
        }
        Ok(options)
    }
}

/// `fill` puts the files into a folder, and gives the path to import. No message shows where that folder is.
fn import(
    call: &Call,
    options: &ImportOptions,
    fill: impl FnOnce(&Path) -> Result<std::path::PathBuf>,
) -> Answer<Done> {
    let folder = tempfile::tempdir().map_err(|_| Problem::unavailable("the server has no room for the upload"))?;
    let place = folder.path().display().to_string();
    let hide = |text: &String| text.replace(&format!("{place}/"), "").replace(&place, UPLOAD);
    let imported = fill(folder.path()).and_then(|path| call.store().import(&path, options)).map_err(|error| {
        let mut problem = Problem::from(error);
        problem.detail = hide(&problem.detail);
        problem
    })?;
    let change = |(table, Change { what, row, column, old, new }): (&TableChanges, &Change)| {
        let cells =
            [("table", &*table.title), ("change", what), ("row", row), ("column", column), ("old", old), ("new", new)];
        cells.into_iter().map(|(name, text)| (name.to_owned(), text.into())).collect()
    };
    let details = imported.tables.iter().flat_map(|table| table.details.iter().map(move |own| (table, own)));
    let cut =
        (details.clone().count() > MOST_CHANGES_SHOWN).then(|| "only the first 10,000 changes are listed".to_owned());
    let preview = |table: &TableChanges| {
        let (rows, shape) = table.preview.as_ref()?;
        Some(Preview { table: table.title.clone(), key: shape.identity().cloned().collect(), excerpt: rows.into() })
    };
    Ok(Done {
        previews: options.dry_run.then(|| imported.tables.iter().filter_map(preview).collect()),
        version: imported.version,
        summary: imported.tables.iter().map(TableChanges::describe).collect::<Vec<_>>().join("\n"),
        notes: imported.notes.iter().map(hide).chain(cut).collect(),
        rows: options.dry_run.then(|| details.take(MOST_CHANGES_SHOWN).map(change).collect()),
        ..Done::default()
    })
}

fn upload_table(call: &Call, options: Options, body: Bytes) -> Answer<Done> {
    if options.file.is_some() || options.table.is_some() {
        return Err(Problem::malformed("`file` and `table` are for a ZIP; here the path names the table"));
    }
    import(call, &options.resolve(Some(call.name.clone()))?, |folder| {
        fs::write(folder.join(UPLOAD), body)?;
        Ok(folder.join(UPLOAD))
    })
}

fn is_inside(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
        && path.components().count() <= 10
}

/// Every entry becomes a plain file, so no link can lead out of the folder.
fn unpack(zip: &[u8], folder: &Path) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(zip))
        .ok()
        .context("the body is no ZIP archive; for one file, use PUT /tables/NAME")?;
    ensure!(archive.len() <= MOST_FILES, "the archive has more than 10,000 entries");
    let mut left = MOST_UNPACKED_BYTES;
    for at in 0..archive.len() {
        let mut entry = archive.by_index(at)?;
        let name = entry
            .enclosed_name()
            .filter(|name| is_inside(name))
            .context("an entry's name leads out of the archive, or is too deep")?;
        ensure!(entry.size() < left, "the archive unpacks to more than 1 GiB");
        if !entry.is_dir() {
            let path = folder.join(&name);
            let mut file = path
                .parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::File::create_new(&path))
                .with_context(|| format!("cannot unpack {}", name.display()))?;
            left -= io::copy(&mut entry.by_ref().take(left), &mut file)?;
            ensure!(left > 0, "the archive unpacks to more than 1 GiB");
        }
    }
    Ok(())
}

fn upload_folder(call: &Call, options: Options, body: Bytes) -> Answer<Done> {
    import(call, &options.resolve(options.table.clone())?, |folder| {
        unpack(&body, folder)?;
        let Some(file) = options.file.as_ref().map(Path::new) else { return Ok(folder.to_owned()) };
        ensure!(is_inside(file) && folder.join(file).is_file(), "the archive has no such file");
        Ok(folder.join(file))
    })
}
