//! Which tables a file, a folder or a Pricefx export holds.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use pricewright_files::pricefx::{self, PricefxTable};
use pricewright_files::{OPTIONS_FILE, ReadOptions, Wanted, is_table_file, list_folder, read_file, table_name};
use pricewright_values::{Date, Field, Kind, Shape, Status, Table, names, wording};

use super::ImportOptions;

pub(super) struct Incoming {
    pub name: String,
    pub first_day: Option<Date>,
    pub status: Option<Status>,
    origin: Origin,
}

enum Origin {
    File(PathBuf),
    Pricefx(PricefxTable),
}

pub(super) fn find(path: &Path, options: &ImportOptions, notes: &mut Vec<String>) -> Result<Vec<Incoming>> {
    let incoming = |name, origin| Incoming { name, first_day: options.first_day, status: options.status, origin };
    if !path.is_dir() {
        return Ok(vec![incoming(
            options.name.clone().unwrap_or_else(|| table_name(path)),
            Origin::File(path.to_owned()),
        )]);
    }
    let is_for_one_table =
        options.name.is_some() || options.read.shape != Shape::default() || !options.read.types().is_empty();
    ensure!(
        !is_for_one_table,
        "a name, key, validity, range or type is for one file; for a folder, keep them in its {OPTIONS_FILE}"
    );
    let mut tables = Vec::new();
    if pricefx::is_export(path) {
        for table in pricefx::tables(path, notes)? {
            let (own_day, own_status) = table.edition.unzip();
            let (first_day, status) = (options.first_day.or(own_day), options.status.or(own_status));
            tables.push(Incoming { name: table.name.clone(), first_day, status, origin: Origin::Pricefx(table) });
        }
    } else {
        let is_table = |file: &PathBuf| {
            is_table_file(file) && !["readme", "license", "licence"].contains(&&*names::fold(&table_name(file)))
        };
        let (files, mut others): (Vec<_>, Vec<_>) = list_folder(path)?.into_iter().partition(is_table);
        others.retain(|other| !other.ends_with(OPTIONS_FILE));
        if !others.is_empty() {
            notes.push(format!(
                "left out as no tables: {}",
                wording::some_of(others.iter().map(|other| other.display()), 5)
            ));
        }
        tables.extend(files.into_iter().map(|file| incoming(table_name(&file), Origin::File(file))));
    }
    ensure!(!tables.is_empty(), "{} holds no CSV, XLSX or JSON file", path.display());
    for (at, table) in tables.iter().enumerate() {
        if tables[..at].iter().any(|other| names::same(&other.name, &table.name) && other.first_day == table.first_day)
        {
            bail!("two files in {} could be the table {}; move one of them away", path.display(), table.name);
        }
    }
    Ok(tables)
}

impl Incoming {
    pub fn is_export(&self) -> bool {
        matches!(self.origin, Origin::Pricefx(_))
    }

    /// The rows, what the source says about their shape, and the types that it gives outright.
    pub fn read(
        &self,
        options: &ReadOptions,
        known: &[Field],
        notes: &mut Vec<String>,
    ) -> Result<(Table, Shape, Vec<Field>)> {
        let (reading, shape, explicit) = match &self.origin {
            Origin::Pricefx(table) => {
                let (reading, shape) = table.read(options)?;
                let explicit = reading.table.fields.clone();
                (reading, shape, explicit)
            }
            Origin::File(path) => {
                let all_options = options.or_beside(path)?;
                let (shape, explicit) = (all_options.shape.clone(), all_options.types().to_vec());
                let days = shape.valid_from.iter().chain(&shape.valid_to).map(|name| Field::optional(name, Kind::Date));
                let amounts = shape.lower.iter().chain(&shape.upper).map(|name| Field::optional(name, Kind::Decimal));
                let known: Vec<Field> = days.chain(amounts).chain(known.iter().cloned()).collect();
                (read_file(path, options, Wanted::All { known: &known })?, shape, explicit)
            }
        };
        reading.doubts.refuse()?;
        notes.extend(reading.notes);
        Ok((reading.table, shape, explicit))
    }
}
