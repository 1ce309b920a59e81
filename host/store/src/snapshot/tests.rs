use pricewright_values::{Cell, Field, Kind};
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// An interval as a start and an end; either may be open.
type Interval = (Option<i8>, Option<i8>);

#[derive(Clone, Debug)]
struct Row {
    key: i64,
    days: Interval,
    amounts: Interval,
}

fn day(number: i8) -> Date {
    Date::new(2026, 1, number).unwrap()
}

/// `validity` and `range` say how many columns each has.
fn build(rows: &[Row], validity: usize, range: usize) -> Result<Snapshot> {
    let name = |present: bool, name: &str| present.then(|| name.to_owned());
    let layout = Layout {
        table: "T".into(),
        columns: vec![Field::required("n", Kind::Integer)],
        key: vec![Field::required("key", Kind::Integer)],
        valid_from: name(validity > 0, "from"),
        valid_to: name(validity > 1, "to"),
        lower: name(range > 0, "lower"),
        upper: name(range > 1, "upper"),
    };
    let mut table = Table::empty(layout.fields(), "T.csv".into());
    for (n, row) in rows.iter().enumerate() {
        let days = [row.days.0, row.days.1].map(|end| end.map_or(Cell::Missing, |n| Cell::Date(day(n))));
        let amounts = [row.amounts.0, row.amounts.1].map(|end| end.map_or(Cell::Missing, |n| Cell::Decimal(n.into())));
        let cells = [&[Cell::Integer(n as i64), Cell::Integer(row.key)], &days[..validity], &amounts[..range]].concat();
        table.columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
        table.origin.row_numbers.push(n as u32 + 2);
    }
    Snapshot::build(&layout, table)
}

/// The documented rule, by brute force.
fn narrow(rows: &mut Vec<usize>, interval: impl Fn(usize) -> Interval, columns: usize, point: i8, holds_end: bool) {
    if columns == 0 {
        return;
    }
    rows.retain(|&row| interval(row).0.is_none_or(|start| start <= point));
    let latest = rows.iter().map(|&row| interval(row).0).max();
    rows.retain(|&row| match columns {
        1 => Some(interval(row).0) == latest,
        _ => interval(row).1.is_none_or(|end| point < end || holds_end && point == end),
    });
}

fn interval(shortest: i8) -> impl Strategy<Value = Interval> {
    (weighted(0.9, 1..9i8), weighted(0.8, shortest..5))
        .prop_map(|(start, length)| (start, length.map(|length| start.unwrap_or(3) + length)))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), cases: 3000, ..Default::default() })]

    #[test]
    fn the_index_finds_what_a_scan_finds(
        rows in prop::collection::vec((0..3i64, interval(0), interval(1)), 0..25),
        (validity, range) in (0..3usize, 0..3usize),
        (key, on, amount) in (0..4i64, 1..14i8, 0..14i8),
    ) {
        let rows: Vec<Row> = rows.into_iter().map(|(key, days, amounts)| Row { key, days, amounts }).collect();
        let mut expected: Vec<usize> = (0..rows.len()).filter(|&row| rows[row].key == key).collect();
        narrow(&mut expected, |row| rows[row].days, validity, on, true);
        narrow(&mut expected, |row| rows[row].amounts, range, amount, false);

        let snapshot = build(&rows, validity, range).unwrap();
        let (mut bytes, mut found) = (Vec::new(), Vec::new());
        Cell::Integer(key).write_key(&mut bytes);
        snapshot.find(Probe { key: &bytes, day: Some(day(on)), amount: Some(amount.into()) }, &mut found);
        let found: Vec<Cell> = found.iter().map(|&row| snapshot.rows().columns[0].get(row)).collect();
        prop_assert_eq!(found, expected.iter().map(|&row| Cell::Integer(row as i64)).collect::<Vec<_>>());
    }
}

#[test]
fn a_row_that_can_never_match_is_refused() {
    let error = |days, amounts| build(&[Row { key: 1, days, amounts }], 2, 2).err().map(|error| error.to_string());
    assert_eq!(error((Some(5), Some(5)), (Some(1), Some(2))), None);
    assert!(error((Some(5), Some(4)), (None, None)).unwrap().starts_with("T.csv, row 2: its last day, 2026-01-04"));
    assert!(error((None, None), (Some(3), Some(3))).unwrap().contains("at least 3 and below 3"));
}
