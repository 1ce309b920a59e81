//! Holds a table's rows against its key, validity and range.

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::wording::{self, Problems};
use pricewright_values::{Cell, Column, Date, Decimal, Field, Kind, Layout, Shape, Table, names};

use crate::KeyIndex;
use crate::bounds::Point;

pub(super) fn position_of(table: &Table, name: &str) -> Result<usize> {
    let known: Vec<&str> = table.fields.iter().map(|field| field.name.as_str()).collect();
    let found = names::find(name, &known).first().copied();
    found.with_context(|| {
        format!(
            "{} has no column {name:?} for its key, validity or range. {}",
            table.origin.source,
            names::hint(name, &known)
        )
    })
}

/// The rows of each combination of values in these columns, in the order of their first rows.
fn groups(table: &Table, columns: &[usize]) -> Vec<Vec<usize>> {
    let (index, order) =
        KeyIndex::build(&columns.iter().map(|&at| &table.columns[at]).collect::<Vec<_>>(), table.len());
    let shared = index.groups().filter(|group| group.len() > 1);
    let mut groups: Vec<Vec<usize>> =
        shared.map(|group| order[group].iter().map(|&row| row as usize).collect()).collect();
    groups.sort();
    groups
}

pub(super) fn describe_key(table: &Table, columns: &[usize], row: usize) -> String {
    let fields: Vec<Field> = columns.iter().map(|&at| table.fields[at].clone()).collect();
    wording::key(&fields, columns.iter().map(|&at| table.columns[at].get(row)))
}

pub(super) fn check_unique(table: &Table, identity: &[usize], problems: &mut Problems) {
    for rows in if identity.is_empty() { Vec::new() } else { groups(table, identity) } {
        problems.add(|| {
            format!(
                "{} have the same key, {}; keep one of them",
                table.origin.place(&rows),
                describe_key(table, identity, rows[0])
            )
        });
    }
}

/// Returns the shape with its names spelt as the table has them. Reports all bad rows together.
pub(in crate::workspace) fn check(table: &Table, shape: &Shape) -> Result<Shape> {
    let find = |name: &Option<String>| name.as_ref().map(|name| position_of(table, name)).transpose();
    let key = shape.key.iter().map(|name| position_of(table, name)).collect::<Result<Vec<_>>>()?;
    let (days, amounts) =
        ([find(&shape.valid_from)?, find(&shape.valid_to)?], [find(&shape.lower)?, find(&shape.upper)?]);
    let name = |at: Option<usize>| at.map(|at| table.fields[at].name.clone());
    let ([valid_from, valid_to], [lower, upper]) = (days.map(name), amounts.map(name));
    let layout = Layout {
        key: key.iter().map(|&at| table.fields[at].clone()).collect(),
        valid_from,
        valid_to,
        lower,
        upper,
        ..Layout::default()
    };
    if let Some(fault) = layout.fault() {
        bail!("{}: {fault}", table.origin.source);
    }
    for (columns, kind) in [(days, Kind::Date), (amounts, Kind::Decimal)] {
        for Field { name, kind: own, .. } in columns.into_iter().flatten().map(|at| &table.fields[at]) {
            ensure!(
                *own == kind,
                "{}: the column {name} bounds the rows, so its type is {kind}, not {own}",
                table.origin.source
            );
        }
    }

    let mut problems = Problems::default();
    check_unique(table, &key.iter().copied().chain(days[0]).chain(amounts[0]).collect::<Vec<_>>(), &mut problems);
    let beside = |other: [Option<usize>; 2]| key.iter().copied().chain(other.into_iter().flatten()).collect::<Vec<_>>();
    check_intervals::<Date>(table, days, &beside(amounts), &mut problems);
    check_intervals::<Decimal>(table, amounts, &beside(days), &mut problems);
    problems.refuse()?;
    let Layout { key, valid_from, valid_to, lower, upper, .. } = layout;
    Ok(Shape {
        key: key.into_iter().map(|field| field.name).collect(),
        valid_from,
        valid_to,
        lower,
        upper,
        aliases: shape.aliases.clone(),
        mart: None,
    })
}

/// No interval may be empty, or overlap another whose row has the same values in `rivals`.
fn check_intervals<T: Point>(table: &Table, bounds: [Option<usize>; 2], rivals: &[usize], problems: &mut Problems) {
    let [Some(starts), Some(ends)] = bounds else { return };
    let column = |at: usize| -> &Column { &table.columns[at] };
    let start = |row: usize| T::of(column(starts).get(row)).unwrap_or(T::LEAST);
    let end = |row: usize| T::of(column(ends).get(row));
    let show = |row: usize| {
        let [from, to] = [starts, ends]
            .map(|at| Some(column(at).get(row)).filter(|cell| !cell.is_missing()).unwrap_or(Cell::Text("open")));
        format!("{from} to {to}")
    };
    for row in (0..table.len()).filter(|&row| !start(row).is_within(end(row))) {
        problems.add(|| {
            format!("{}: nothing lies within {}; correct or remove the row", table.origin.place(&[row]), show(row))
        });
    }
    for mut rows in groups(table, rivals) {
        rows.sort_by(|&left, &right| start(left).order(start(right)));
        let mut reaching = rows[0];
        for &row in &rows[1..] {
            // Equal starts are reported as a repeated key.
            if start(row).is_within(end(reaching)) && start(row).order(start(reaching)).is_ne() {
                let key = if rivals.is_empty() {
                    String::new()
                } else {
                    format!(" for {}", describe_key(table, rivals, row))
                };
                problems.add(|| {
                    format!(
                        "{} overlap{key}: {} and {}; end the first earlier",
                        table.origin.place(&[reaching, row]),
                        show(reaching),
                        show(row)
                    )
                });
            }
            if end(reaching).is_some_and(|furthest| end(row).is_none_or(|own| own.order(furthest).is_gt())) {
                reaching = row;
            }
        }
    }
}
