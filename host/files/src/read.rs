//! The one reader of tables: from a file as people save it to typed columns, or to a message that says what is in doubt.
//!
//! A [`grid`] gives rows of raw cells whatever the format. The [`frame`] says which rows are the table. A [`survey`]
//! of all cells lets [`decide`] settle each column's type and spelling, and [`convert`] makes the values.

mod convert;
mod decide;
mod frame;
mod grid;
mod header;
mod limits;
mod spelling;
mod survey;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{Field, Table, names, wording::Problems};

use self::decide::Plan;
use self::frame::Frame;
use self::grid::Grid;
pub use self::limits::MOST_COLUMNS;
pub use self::spelling::{DateOrder, DecimalMark};
use crate::ReadOptions;

/// Files with these extensions are tables. Their content decides how they are read.
pub const EXTENSIONS: [&str; 9] = ["csv", "tsv", "txt", "xlsx", "xlsm", "xls", "json", "jsonl", "ndjson"];

#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    /// Just these columns, in this order.
    Fields(&'a [Field]),
    /// Every column. Its values decide its type, unless the options or `known` give one.
    All { known: &'a [Field] },
    /// Every column, and all but the `known` as text. A cell that is not of its type is listed, and left empty.
    AsSent { known: &'a [Field] },
}

pub struct Reading {
    pub table: Table,
    /// What was left out or assumed.
    pub notes: Vec<String>,
    /// Cells that keep a column of amounts or dates from being one, so that it came out as text.
    pub doubts: Problems,
    /// For [`Wanted::AsSent`], in the rows' order: a row, a column, and a text for that cell that no type reads.
    pub misfits: Vec<(usize, usize, String)>,
}

/// `options` count before those that are kept beside the file.
pub fn read_file(path: &Path, options: &ReadOptions, wanted: Wanted<'_>) -> Result<Reading> {
    let source = path.display().to_string();
    ensure!(!path.is_dir(), "{source} is a folder; name a file in it");
    let file = File::open(path).with_context(|| format!("cannot read {source}"))?;
    let size = file.metadata()?.len();
    limits::check_file_size(&source, size)?;
    let mut bytes = Vec::with_capacity(size as usize + 1);
    file.take(limits::MOST_FILE_BYTES + 1).read_to_end(&mut bytes).with_context(|| format!("cannot read {source}"))?;
    read_bytes(&source, bytes, &options.or_beside(path)?, wanted)
}

/// `source` is the file's name, for messages.
pub fn read_bytes(source: &str, bytes: Vec<u8>, options: &ReadOptions, wanted: Wanted<'_>) -> Result<Reading> {
    limits::check_file_size(source, bytes.len() as u64)?;
    let mut notes = Vec::new();
    let grid = Grid::open(source, bytes, options, &mut notes)?;
    let fields = if let Wanted::Fields(fields) = wanted { fields } else { &[] };
    let frame = Frame::find(&grid, options, fields, &mut notes)?;
    let positions = fields.iter().map(|field| position_of(&frame, &field.name)).collect::<Vec<_>>();
    let mut problems = Problems::default();
    positions
        .iter()
        .filter_map(|position| position.as_ref().err())
        .for_each(|error| problems.add(|| error.to_string()));
    problems.refuse()?;
    let chosen: Vec<(usize, &Field)> = positions.into_iter().flatten().zip(fields).collect();

    // Most large files come from programs and are plainly spelt. They need no survey.
    if let Wanted::Fields(_) = wanted
        && options.decimal != Some(DecimalMark::Comma)
        && let Some(table) = convert::if_plain(&frame, &chosen, &mut notes)?
    {
        return Ok(Reading {
            table,
            notes: with_source(&grid, notes),
            doubts: Problems::default(),
            misfits: Vec::new(),
        });
    }
    let evidence = survey::survey(&frame)?;
    let Plan { columns, doubts } = match wanted {
        Wanted::Fields(_) => decide::for_fields(&frame, &evidence, &chosen, &mut notes)?,
        Wanted::All { known } => decide::for_all(&frame, &evidence, known, true, &mut notes)?,
        Wanted::AsSent { known } => {
            let is_there = |field: &&Field| !names::find(&field.name, &frame.names).is_empty();
            known.iter().filter(is_there).try_for_each(|field| position_of(&frame, &field.name).map(drop))?;
            decide::for_all(&frame, &evidence, known, false, &mut notes)?
        }
    };
    let mut misfits = matches!(wanted, Wanted::AsSent { .. }).then(Vec::new);
    let table = convert::as_planned(&frame, &columns, misfits.as_mut(), &mut notes)?;
    Ok(Reading { table, notes: with_source(&grid, notes), doubts, misfits: misfits.unwrap_or_default() })
}

fn with_source(grid: &Grid, notes: Vec<String>) -> Vec<String> {
    notes.into_iter().map(|note| format!("{}: {note}", grid.source)).collect()
}

fn position_of(frame: &Frame<'_>, name: &str) -> Result<usize> {
    let (source, header) = (&frame.grid.source, &frame.names);
    match names::find(name, header)[..] {
        [position] => Ok(position),
        [] => bail!("{source} has no column {name:?}. {}", names::hint(name, header)),
        _ => bail!("{source} has several columns named {name:?}; rename all but one"),
    }
}
