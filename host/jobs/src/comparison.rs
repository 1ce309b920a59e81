//! Which results move between two calculations, by how much, and from which element on.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use pricewright_engine::{Manifest, Notes};
use pricewright_values::{Cell, Decimal, Kind, Table, Value, decimals, key_of, names, wording};

use crate::sheet::key_fields;
use crate::{Trial, Tried, join_alerts};

pub struct Comparison {
    /// The items' key, then `element`, `before`, `after`, `change`, `percent` and `from`.
    pub changes: Table,
    pub items: usize,
    pub changed_items: usize,
    /// Before, and after.
    pub failures: [usize; 2],
    /// A line for each element that moves, and for those that only one side has.
    pub summary: Vec<String>,
}

/// In percent. A change counts in the range from the edge before it up to the one after it.
pub const SPREAD_EDGES: [i32; 9] = [-20, -10, -5, -2, 0, 2, 5, 10, 20];

impl Comparison {
    /// The items' key comes first, and may have a column of the same name.
    fn column(&self, name: &str) -> &pricewright_values::Column {
        &self.changes.columns[self.changes.fields.iter().rposition(|own| own.name == name).unwrap_or_default()]
    }

    /// For each element that moves by a percentage: how many items do so within each range of [`SPREAD_EDGES`].
    pub fn spread(&self) -> Vec<(String, Vec<usize>)> {
        let mut all: Vec<(String, Vec<usize>)> = Vec::new();
        let columns = ["element", "change", "percent"].map(|name| self.column(name));
        for row in 0..self.changes.len() {
            let [Cell::Text(element), Cell::Decimal(change), Cell::Decimal(percent)] = columns.map(|own| own.get(row))
            else {
                continue;
            };
            let at = all.iter().position(|own| own.0 == element).unwrap_or_else(|| {
                all.push((element.to_owned(), vec![0; SPREAD_EDGES.len() + 1]));
                all.len() - 1
            });
            // A tiny fall is rounded to no percent at all.
            let has_passed = |&edge: &i32| if edge == 0 { change > Decimal::ZERO } else { percent >= edge.into() };
            all[at].1[SPREAD_EDGES.partition_point(has_passed)] += 1;
        }
        all
    }

    /// First the changes that have no percentage, such as new errors, and then the largest.
    pub fn gravest(&self, most: usize) -> Table {
        let (mut rows, percents) = (Vec::from_iter(0..self.changes.len()), self.column("percent"));
        rows.sort_by_cached_key(|&row| number(percents.get(row)).map(|percent| -percent.abs()));
        rows.truncate(most);
        self.changes.gather(&rows)
    }
}

type Side<'a> = (&'a [Value], &'a Notes);

fn number(cell: Cell<'_>) -> Option<Decimal> {
    match cell {
        Cell::Decimal(number) => Some(number),
        Cell::Integer(number) => Some(number.into()),
        _ => None,
    }
}

fn is_same(before: Cell<'_>, after: Cell<'_>) -> bool {
    before == after || number(before).is_some_and(|before| number(after) == Some(before))
}

/// The change, and that as a percentage of what was before.
fn change(before: Cell<'_>, after: Cell<'_>) -> [Option<Decimal>; 2] {
    let change = number(before).zip(number(after)).and_then(|(before, after)| after.checked_sub(before));
    let percent = change
        .zip(number(before))
        .and_then(|(change, before)| change.checked_div(before.abs())?.checked_mul(Decimal::ONE_HUNDRED));
    [change, percent.map(|percent| decimals::round(percent, 2))]
}

fn verdicts(notes: &Notes, manifest: &Manifest) -> [String; 2] {
    let mut alerts = String::new();
    join_alerts(notes, &mut alerts);
    [alerts, notes.failure.as_ref().map(|failure| failure.describe(manifest)).unwrap_or_default()]
}

/// Both draw the same random numbers.
fn calculate_both(before: &Trial, after: &Trial) -> Result<[Tried; 2]> {
    let (mut first, mut second) = (before.calculation()?, after.calculation()?);
    second.context.seed = first.context.seed;
    first.run((0..first.sheet.items.len()).collect(), &mut |_, _| {})?;
    second.run((0..second.sheet.items.len()).collect(), &mut |_, _| {})?;
    Ok([Tried(first.sheet), Tried(second.sheet)])
}

/// Lists the `wanted` elements, or else all shown ones and the alerts. An error that comes or goes is always listed.
pub fn compare(before: &Trial, after: &Trial, wanted: &[String]) -> Result<Comparison> {
    let days = [before, after].map(|side| side.session.date.to_string());
    let [before, after] = &calculate_both(before, after)?;
    let (old, new, key) = (before.manifest(), after.manifest(), key_fields(after.manifest()));
    let key_names = |manifest: &Manifest| {
        key_fields(manifest).iter().map(|field| (names::fold(&field.name), field.kind)).collect::<Vec<_>>()
    };
    ensure!(
        key_names(old) == key_names(new),
        "their items have different keys, {} and {}",
        old.key_names().join(", "),
        new.key_names().join(", ")
    );
    let position =
        |manifest: &Manifest, name: &str| manifest.elements.iter().position(|own| names::same(&own.name, name));
    let pairs: Vec<(usize, usize)> =
        (0..new.elements.len()).filter_map(|at| Some((position(old, &new.elements[at].name)?, at))).collect();
    let shared: Vec<&str> = pairs
        .iter()
        .filter(|&&(_, at)| new.elements[at].kind.is_some())
        .map(|&(_, at)| new.elements[at].name.as_str())
        .collect();
    for name in wanted {
        ensure!(
            !names::find(name, &shared).is_empty(),
            "they have no element {} with a single value in common. {}",
            wording::quoted(name),
            names::hint(name, &shared)
        );
    }
    let is_listed = |at: usize| {
        if wanted.is_empty() {
            !new.elements[at].hidden || position(old, &new.elements[at].name).is_some_and(|at| !old.elements[at].hidden)
        } else {
            wanted.iter().any(|name| names::same(name, &new.elements[at].name))
        }
    };

    let columns = [
        ("element", Kind::Text),
        ("before", Kind::Text),
        ("after", Kind::Text),
        ("change", Kind::Decimal),
        ("percent", Kind::Decimal),
        ("from", Kind::Text),
    ];
    let mut changes = Table::empty([key, Table::with_columns("", &columns).fields].concat(), "the changes".to_owned());
    let mut push = |key: &[Cell<'_>], element: &str, sides: [Cell<'_>; 2], from: Option<&str>| {
        let (texts, numbers) = (sides.map(|cell| cell.to_string()), change(sides[0], sides[1]));
        let texts = [Some(element), Some(&texts[0]), Some(&texts[1])]
            .map(|text| text.filter(|text| !text.is_empty()).map_or(Cell::Missing, Cell::Text));
        let numbers = numbers.map(|number| number.map_or(Cell::Missing, Cell::Decimal));
        changes
            .push_row(key.iter().copied().chain(texts).chain(numbers).chain([from.map_or(Cell::Missing, Cell::Text)]));
        changes.len()
    };
    let mut earlier: HashMap<Vec<u8>, Vec<Side<'_>>> = HashMap::new();
    before.items().for_each(|(key, values, notes)| earlier.entry(key_of(key)).or_default().push((values, notes)));
    let (mut moves, mut items, mut changed_items, mut rows) = (vec![Vec::new(); new.elements.len()], 0, 0, 0);
    for (key, values, notes) in after.items() {
        let rows_before = rows;
        if let Some((old_values, old_notes)) = earlier.get_mut(&key_of(key.iter().copied())).and_then(Vec::pop) {
            let differing = pairs
                .iter()
                .map(|&(old, at)| (at, [old_values[old].cell(), values[at].cell()]))
                .filter(|(_, [old, new])| !is_same(*old, *new));
            let from = differing.clone().next().map(|(at, _)| new.elements[at].name.as_str());
            for (at, sides) in differing.filter(|&(at, _)| is_listed(at)) {
                rows = push(&key, &new.elements[at].name, sides, from);
                moves[at].push(change(sides[0], sides[1])[1]);
            }
            let ([old_alerts, old_error], [alerts, error]) = (verdicts(old_notes, old), verdicts(notes, new));
            if wanted.is_empty() && old_alerts != alerts {
                rows = push(&key, "alerts", [Cell::Text(&old_alerts), Cell::Text(&alerts)], from);
            }
            // The same cause can name each side's own day.
            if old_error.replace(&days[0], "") != error.replace(&days[1], "") {
                rows = push(&key, "error", [Cell::Text(&old_error), Cell::Text(&error)], from);
            }
        } else {
            rows = push(&key, "item", [Cell::Missing, Cell::Text("added")], None);
        }
        (items, changed_items) = (items + 1, changed_items + usize::from(rows > rows_before));
    }
    for (key, ..) in
        before.items().filter(|(key, ..)| earlier.get_mut(&key_of(key.iter().copied())).and_then(Vec::pop).is_some())
    {
        push(&key, "item", [Cell::Text("removed"), Cell::Missing], None);
        (items, changed_items) = (items + 1, changed_items + 1);
    }

    let mut summary: Vec<String> =
        moves.iter().zip(&new.elements).filter_map(|(moves, element)| describe_moves(&element.name, moves)).collect();
    for (own, other, side) in [(old, new, "first"), (new, old, "second")] {
        let lone = own.shown_elements().filter(|(_, element)| position(other, &element.name).is_none());
        summary.extend(lone.map(|(_, element)| format!("{} is only in the {side}, and is not compared", element.name)));
    }
    let headers = [before.outcome()?.header.0, after.outcome()?.header.0];
    let mut outputs: Vec<&String> = headers.iter().flatten().map(|output| &output.name).collect();
    outputs.sort();
    outputs.dedup();
    for name in outputs {
        let [then, now] =
            headers.each_ref().map(|own| own.iter().find(|own| own.name == *name).map_or("nothing", |own| &own.value));
        summary.extend((then != now).then(|| format!("in the header, {name} goes from {then} to {now}")));
    }
    let failures = [before, after].map(|side| side.items().filter(|(.., notes)| notes.failure.is_some()).count());
    Ok(Comparison { changes, items, changed_items, failures, summary })
}

fn describe_moves(element: &str, moves: &[Option<Decimal>]) -> Option<String> {
    let percents = || moves.iter().flatten();
    let range = match percents().min().zip(percents().max()) {
        Some((least, most)) if least == most => format!(", by {least:+}%"),
        Some((least, most)) => format!(", by {least:+}% to {most:+}%"),
        None => String::new(),
    };
    (!moves.is_empty()).then(|| format!("{element} moves for {}{range}", wording::count(moves.len(), "item")))
}
