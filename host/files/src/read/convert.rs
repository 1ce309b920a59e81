//! Makes typed columns of the raw cells.

use std::borrow::Cow;

use anyhow::Result;
use icu_normalizer::ComposingNormalizerBorrowed;
use pricewright_values::wording::{self, Problems};
use pricewright_values::{Cell, DateTime, Field, Kind, Table, decimals};

use super::decide::ColumnPlan;
use super::frame::Frame;
use super::grid::{Mark, Raw};
use super::spelling::{self, DecimalMark};

/// The table, if every wanted cell has the plain spelling and can be read in no other way.
pub(super) fn if_plain(
    frame: &Frame<'_>,
    chosen: &[(usize, &Field)],
    notes: &mut Vec<String>,
) -> Result<Option<Table>> {
    let mut table = Table::empty(chosen.iter().map(|&(_, field)| field.clone()).collect(), frame.grid.source.clone());
    // For each column: whether it has a cell like 1.234, and whether it has one like 1.5.
    let mut points = vec![(false, false); chosen.len()];
    let mut is_plain = frame.options.missing.is_empty();
    let odd_rows = frame.for_each_row(|row| {
        table.origin.row_numbers.push(row.number);
        for (((position, field), column), (in_doubt, sure)) in chosen.iter().zip(&mut table.columns).zip(&mut points) {
            let Raw { text, mark } = row.cell(*position);
            match field.kind {
                _ if text.is_empty() => column.push(Cell::Missing),
                _ if *mark == Mark::Broken => is_plain = false,
                Kind::Text => column.push(Cell::Text(&composed(text))),
                Kind::Integer if text.contains('.') => is_plain = false,
                kind => match kind.parse(text) {
                    Some(cell) => {
                        if let (Cell::Decimal(number), Mark::Typed, false) = (cell, mark, *sure) {
                            let reads_two_ways = spelling::reads_two_ways(text, number);
                            (*in_doubt, *sure) = (*in_doubt || reads_two_ways, number.scale() > 0 && !reads_two_ways);
                        }
                        column.push(cell);
                    }
                    None => is_plain = false,
                },
            }
        }
        is_plain
    })?;
    if !is_plain || points.contains(&(true, false)) {
        return Ok(None);
    }
    notes.extend(odd_rows);
    Ok(Some(table))
}

/// Reports all cells that are not of their column's type together, or lists them as `misfits`.
pub(super) fn as_planned(
    frame: &Frame<'_>,
    plans: &[ColumnPlan],
    mut misfits: Option<&mut Vec<(usize, usize, String)>>,
    notes: &mut Vec<String>,
) -> Result<Table> {
    let source = &frame.grid.source;
    let mut table = Table::empty(plans.iter().map(|plan| plan.field.clone()).collect(), source.clone());
    let (mut problems, mut remarks) = (Problems::default(), vec![None; plans.len()]);
    let odd_rows = frame.for_each_row(|row| {
        table.origin.row_numbers.push(row.number);
        for (((at, plan), column), remark) in plans.iter().enumerate().zip(&mut table.columns).zip(&mut remarks) {
            let raw = row.cell(plan.position);
            let text = composed(&raw.text);
            let cell = read_cell(frame, plan, &text, raw.mark, remark);
            column.push(cell.unwrap_or(Cell::Missing));
            if let (None, Some(misfits)) = (cell, &mut misfits) {
                misfits.push((column.len() - 1, at, format!("{} (unreadable)", raw.text)));
            } else if cell.is_none() {
                let name = frame.names.get(plan.position).filter(|name| !name.is_empty()).unwrap_or(&plan.field.name);
                problems.add(|| {
                    format!("{source}, row {}, column {name}: {}", row.number, complaint(raw, plan.field.kind))
                });
            }
        }
        true
    })?;
    problems.refuse()?;
    notes.extend(odd_rows);
    notes.extend(
        plans
            .iter()
            .zip(remarks)
            .filter_map(|(plan, remark)| Some(format!("in the column {}, {}", plan.field.name, remark?))),
    );
    Ok(table)
}

/// An accent can be stored with its letter or after it, and keys must match either way.
#[inline]
fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { ComposingNormalizerBorrowed::new_nfc().normalize(text) }
}

/// `remark` gets the column's first assumption that the user should know of.
fn read_cell<'a>(
    frame: &Frame<'_>,
    plan: &ColumnPlan,
    text: &'a str,
    mark: Mark,
    remark: &mut Option<String>,
) -> Option<Cell<'a>> {
    let kind = plan.field.kind;
    if mark == Mark::Broken {
        return None;
    }
    if text.is_empty() || frame.options.means_missing(text) || kind != Kind::Text && spelling::is_marker(text) {
        return Some(Cell::Missing);
    }
    let number = || spelling::parse_number(text, if mark == Mark::Number { DecimalMark::Point } else { plan.mark });
    match kind {
        Kind::Text | Kind::Boolean => kind.parse(text),
        Kind::Integer => decimals::whole(number()?.value).map(Cell::Integer),
        Kind::Decimal => Some(Cell::Decimal(number()?.value)),
        Kind::Date => read_moment(frame, plan, text, remark).map(|moment| Cell::Date(moment.date())),
        Kind::DateTime => read_moment(frame, plan, text, remark).map(Cell::DateTime),
    }
}

fn read_moment(frame: &Frame<'_>, plan: &ColumnPlan, text: &str, remark: &mut Option<String>) -> Option<DateTime> {
    let (value, assumed) = match spelling::parse_date(text, plan.order) {
        Some(moment) if moment.had_zone => (moment.value, "times are taken as written, without their zone"),
        Some(moment) => (moment.value, if moment.has_short_year { "two-digit years are 1969 to 2068" } else { "" }),
        None => {
            let (value, is_day_count) = spelling::parse_counted_date(text, frame.grid.counts_days_from_1904())?;
            (value, if is_day_count { "numbers are a spreadsheet's days" } else { "" })
        }
    };
    if !assumed.is_empty() {
        remark.get_or_insert_with(|| format!("{assumed}: {} is {}", wording::quoted(text), value.date()));
    }
    Some(value)
}

fn complaint(raw: &Raw<'_>, kind: Kind) -> String {
    let (text, what) = (wording::quoted(&raw.text), kind.described());
    match raw.mark {
        Mark::Broken => format!("the cell holds {}", raw.text),
        Mark::Date if kind != Kind::Boolean => {
            format!("{text} is a date, not {what}; a spreadsheet may have made it one, so retype it")
        }
        _ if kind == Kind::Decimal && raw.text.bytes().filter(u8::is_ascii_digit).count() > 28 => {
            format!("{text} is not a number of up to 28 digits; round it")
        }
        _ if raw.text.contains(|c: char| c.is_ascii_digit()) => {
            format!("{text} is not {what}; write it like {}", kind.example())
        }
        _ => format!(
            "{text} is not {what}; correct it, list it with --missing, or leave its row out with --first-row or --last-row"
        ),
    }
}
