//! A Pricefx export: rows under generic headers such as `attribute3`, with their names and types in JSON beside them.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use pricewright_values::{Cell, Column, Date, Field, Kind, Shape, Status, dates, names};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::{ReadOptions, Reading, Wanted, read_file};

const EXTENSIONS: [(&str, &str); 2] = [("ProductExtension", "sku"), ("CustomerExtension", "customerId")];
const MOST_JSON_BYTES: u64 = 1 << 20;

pub struct PricefxTable {
    pub name: String,
    /// For a parameter table.
    pub edition: Option<(Date, Status)>,
    rows: PathBuf,
    columns: Vec<Attribute>,
    /// In the generic names. None where the header says it.
    key: Option<Vec<String>>,
    /// An extension's rows repeat its name.
    is_extension: bool,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Attribute {
    field_name: String,
    label: Option<String>,
    field_type: Option<u32>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Parameter {
    unique_name: String,
    valid_after: String,
    status: String,
    value_type: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Extension {
    business_key: Option<Vec<String>>,
}

fn json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let parse = || {
        anyhow::ensure!(path.metadata()?.len() <= MOST_JSON_BYTES, "it is larger than 1 MiB");
        Ok(serde_json::from_str(fs::read_to_string(path)?.trim_start_matches('\u{FEFF}'))?)
    };
    parse().with_context(|| format!("cannot read {}", path.display()))
}

/// A folder that is not there has none.
fn entries(folder: &Path, keep: impl Fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let mut paths = if folder.is_dir() { crate::list_folder(folder)? } else { Vec::new() };
    paths.retain(|path| keep(path));
    Ok(paths)
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn attributes(folder: &Path) -> Result<Vec<Attribute>> {
    let read = |path: &PathBuf| Ok(Attribute { field_name: name_of(&path.with_extension("")), ..json(path)? });
    entries(folder, |path| name_of(path).ends_with(".json"))?.iter().map(read).collect()
}

pub fn is_export(folder: &Path) -> bool {
    let marks = ["PricingParameter", "ProductExtension", "CustomerExtension", "ProductAttribute", "CustomerAttribute"];
    marks.iter().any(|name| folder.join(name).is_dir())
}

pub fn tables(export: &Path, notes: &mut Vec<String>) -> Result<Vec<PricefxTable>> {
    let mut tables = Vec::new();
    let table = |name, rows, columns, key| PricefxTable {
        name,
        edition: None,
        rows,
        columns,
        key: Some(key),
        is_extension: false,
    };
    for rows in entries(export, |path| name_of(path).ends_with("Data.csv"))? {
        let name = name_of(&rows).trim_end_matches("Data.csv").to_owned();
        let key = [("Product", "sku"), ("Customer", "customerId")]
            .iter()
            .filter(|(own, _)| *own == name)
            .map(|(_, key)| key.to_string())
            .collect();
        tables.push(table(name.clone(), rows, attributes(&export.join(format!("{name}Attribute")))?, key));
    }
    for folder in entries(&export.join("PricingParameter"), Path::is_dir)? {
        match &entries(&folder, |path| name_of(path).ends_with(".csv"))?[..] {
            [rows] => tables.push(parameter_table(&folder, rows)?),
            [] => notes.push(format!("{} is left out: it has no rows", folder.display())),
            _ => bail!("{} has several CSV files; keep the one with the table's rows", folder.display()),
        }
    }
    let with_rows = |kind: &str, notes: &mut Vec<String>| -> Result<Vec<PathBuf>> {
        let (full, empty): (_, Vec<_>) = entries(&export.join(kind), Path::is_dir)?
            .into_iter()
            .partition(|folder| folder.join("data.csv").is_file());
        notes.extend(empty.iter().map(|folder| format!("{} is left out: it has no rows", folder.display())));
        Ok(full)
    };
    let mut others = Vec::new();
    for (kind, owner) in EXTENSIONS {
        for folder in with_rows(kind, notes)? {
            let key = json::<Extension>(&folder.join("extension.json"))?.business_key.unwrap_or_default();
            let mut columns = attributes(&folder.join("attributes"))?;
            if !columns.iter().any(|column| column.field_name == owner) {
                columns.push(Attribute { field_name: owner.to_owned(), ..Attribute::default() });
            }
            others.push((
                kind,
                PricefxTable { is_extension: true, ..table(name_of(&folder), folder.join("data.csv"), columns, key) },
            ));
        }
    }
    for folder in with_rows("DataSource", notes)? {
        others.push(("DataSource", table(name_of(&folder), folder.join("data.csv"), Vec::new(), Vec::new())));
    }
    for (kind, mut other) in others {
        if tables.iter().any(|table| names::same(&table.name, &other.name)) {
            notes.push(format!("two tables are named {0}, so the one in {kind} becomes {kind}.{0}", other.name));
            other.name = format!("{kind}.{}", other.name);
        }
        tables.push(other);
    }
    Ok(tables)
}

fn parameter_table(folder: &Path, rows: &Path) -> Result<PricefxTable> {
    let path = folder.join("parameter.json");
    let Parameter { unique_name, valid_after, status, value_type } = json(&path)?;
    let from = dates::parse(&valid_after)
        .with_context(|| format!("{}: validAfter is no date like 2026-01-31", path.display()))?;
    let status = match status.as_str() {
        "ACTIVE" => Status::Active,
        "INACTIVE" => Status::Inactive,
        "SIMULATION_ONLY" => Status::Simulation,
        other => bail!("{}: the status {other:?} is none of ACTIVE, INACTIVE and SIMULATION_ONLY", path.display()),
    };
    let mut columns = attributes(&folder.join("matrix"))?;
    let simple_types = [("REAL", 1), ("STRING", 2), ("INT", 3), ("DATE", 4)];
    if let Some(&(_, code)) = simple_types.iter().find(|(name, _)| value_type.as_deref() == Some(name)) {
        columns.push(Attribute { field_name: "value".into(), label: None, field_type: Some(code) });
    }
    let (edition, rows) = (Some((from.date(), status)), rows.to_owned());
    Ok(PricefxTable { name: unique_name, edition, rows, columns, key: None, is_extension: false })
}

impl Attribute {
    /// The other codes are references to products, customers and the like.
    fn kind(&self) -> Kind {
        match self.field_type {
            Some(1) => Kind::Decimal,
            Some(3) => Kind::Integer,
            Some(4) => Kind::Date,
            Some(5) => Kind::DateTime,
            _ => Kind::Text,
        }
    }
}

fn is_numbered(name: &str, stem: &str) -> bool {
    name.strip_prefix(stem).is_some_and(|number| number.parse::<u8>().is_ok())
}

impl PricefxTable {
    /// The rows under their real names, and the key in those names.
    pub fn read(&self, options: &ReadOptions) -> Result<(Reading, Shape)> {
        let codes = ["sku", "customerId", "name"].map(|name| Field::optional(name, Kind::Text));
        let known: Vec<Field> =
            self.columns.iter().map(|column| Field::optional(&column.field_name, column.kind())).chain(codes).collect();
        let options =
            ReadOptions { header_row: Some(1), first_row: Some(2), last_row: Some(u32::MAX), ..options.clone() };
        let mut reading = read_file(&self.rows, &options, Wanted::All { known: &known })?;
        let table = &mut reading.table;
        let rows = table.len();
        let mut all: Vec<(Field, Column)> = table.fields.drain(..).zip(table.columns.drain(..)).collect();
        for column in self.columns.iter().filter(|column| column.label.is_some()) {
            if !all.iter().any(|(field, _)| names::same(&field.name, &column.field_name)) {
                all.push((
                    Field::optional(&column.field_name, column.kind()),
                    Column::of(column.kind(), (0..rows).map(|_| Cell::Missing)),
                ));
            }
        }

        let mut numbered: Vec<String> =
            all.iter().map(|(field, _)| field.name.clone()).filter(|name| is_numbered(name, "key")).collect();
        numbered.sort();
        let name_repeats = self.is_extension || !numbered.is_empty();
        let key = self.key.clone().unwrap_or(if numbered.is_empty() { vec!["name".to_owned()] } else { numbered });
        let key_position = |field: &Field| key.iter().position(|name| names::same(name, &field.name));
        all.sort_by_key(|(field, _)| key_position(field).unwrap_or(usize::MAX));

        let (mut shape, mut taken) = (Shape::default(), HashSet::new());
        for (mut field, column) in all {
            let attribute = self.columns.iter().find(|column| names::same(&column.field_name, &field.name));
            let label =
                attribute.and_then(|column| column.label.as_deref()).map(str::trim).filter(|label| !label.is_empty());
            let is_padding =
                label.is_none() && is_numbered(&field.name, "attribute") && column.iter().all(Cell::is_missing);
            if is_padding || field.name == "name" && name_repeats {
                continue;
            }
            let generic = field.name.clone();
            let (is_key, label) = (key_position(&field).is_some(), label.unwrap_or(&field.name));
            field.name =
                if taken.insert(names::fold(label)) { label.to_owned() } else { format!("{label} ({})", field.name) };
            shape.key.extend(is_key.then(|| field.name.clone()));
            shape.aliases.extend((field.name != generic).then(|| (field.name.clone(), generic)));
            table.fields.push(field);
            table.columns.push(column);
        }
        Ok((reading, shape))
    }
}
