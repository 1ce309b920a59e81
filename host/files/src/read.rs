//! Reads the wanted columns of a CSV file.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use pricewright_values::{Cell, Field, Table, names, wording};

const MAX_FILE_BYTES: u64 = 2 << 30;

pub fn read_table(path: &Path, fields: &[Field]) -> Result<Table> {
    let source = path.display().to_string();
    if path.metadata().with_context(|| format!("cannot read {source}"))?.len() > MAX_FILE_BYTES {
        bail!("{source} is larger than 2 GiB; split it");
    }
    let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_path(path)?;
    let header: Vec<String> = reader.headers().with_context(|| source.clone())?.iter().map(str::to_owned).collect();
    let mut positions = Vec::new();
    for field in fields {
        match names::find(&field.name, &header)[..] {
            [position] => positions.push(position),
            [] => bail!("{source} has no column {:?}. {}", field.name, names::hint(&field.name, &header)),
            _ => bail!("{source} has several columns named {:?}; rename all but one", field.name),
        }
    }
    let mut table = Table::empty(fields.to_vec(), source.clone());
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record).with_context(|| source.clone())? {
        let row = record.position().map_or(0, |position| position.line() as u32);
        table.origin.row_numbers.push(row);
        for ((field, column), &position) in fields.iter().zip(&mut table.columns).zip(&positions) {
            let text = &record[position];
            let cell = if text.is_empty() { Some(Cell::Missing) } else { field.kind.parse(text) };
            column.push(cell.ok_or_else(|| {
                let (found, wanted, example) = (wording::quoted(text), field.kind.described(), field.kind.example());
                anyhow!(
                    "{source}, row {row}, column {}: {found} is not {wanted}; write it like {example}",
                    header[position]
                )
            })?);
        }
    }
    Ok(table)
}
