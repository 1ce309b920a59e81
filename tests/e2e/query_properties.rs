//! Seeded random pipelines give the same rows on SQLite and PostgreSQL, to the last place of a decimal.

use std::sync::Arc;

use pricewright_store::workspace::{Queries, ViewOptions, Workspace};
use pricewright_store::{Folders, Overlay};
use pricewright_values::Date;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::{Value, json};

use crate::support::*;

const TEXTS: [&str; 14] = ["a", "A", "b", "B a", "ä", "Ärmel", "Z", "ß", "İx", "ΟΔΟΣ", "50%_", "x\\\"y", "10", "9"];
const DECIMALS: [&str; 12] = [
    "0",
    "0.00",
    "1.5",
    "1.50",
    "-1.5",
    "10",
    "9.99",
    "0.005",
    "-2.675",
    "3",
    "1234567.891",
    "0.3333333333333333333333333333",
];
const DAYS: [&str; 6] = ["2020-12-31", "2021-01-01", "2021-01-03", "2023-12-31", "2024-02-29", "2026-10-01"];

struct Dice(TestRng);

impl Dice {
    fn below(&mut self, end: usize) -> usize {
        self.0.random_range(0..end)
    }

    fn of<T: Clone>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())].clone()
    }

    fn constant(&mut self, kind: &str) -> Value {
        match kind {
            "text" => self.of(&TEXTS).into(),
            "decimal" => self.of(&DECIMALS).parse().unwrap(),
            "integer" => (self.below(14) as i64 - 3).into(),
            "flag" => (self.below(2) == 0).into(),
            "day" => self.of(&DAYS).into(),
            _ => format!("{} {}", self.of(&DAYS), self.of(&["00:00:00", "16:30:00"])).into(),
        }
    }

    fn table(&mut self, prefix: &str, rows: usize) -> String {
        let mut cell =
            |kind| (format!("{prefix}{kind}"), if self.below(6) == 0 { Value::Null } else { self.constant(kind) });
        let row =
            |_| KINDS.map(&mut cell).into_iter().chain([(format!("{prefix}empty"), Value::Null)]).collect::<Value>();
        (0..rows).map(row).collect::<Value>().to_string()
    }

    fn column(&mut self, kind: &str, prefixes: &[&str]) -> Value {
        json!(["column", format!("{}{}", self.of(prefixes), if self.below(25) == 0 { "empty" } else { kind })])
    }

    fn expression(&mut self, kind: &str, depth: usize, prefixes: &[&str]) -> Value {
        if depth == 0 || self.below(5) == 0 {
            let is_constant = self.below(4) == 0 && !matches!(kind, "day" | "moment");
            return if is_constant { self.constant(kind) } else { self.column(kind, prefixes) };
        }
        let (any, number, time) = (self.of(&KINDS), self.of(&["decimal", "integer"]), self.of(&["day", "moment"]));
        let mut constants = [any, any, "decimal"].map(|own| self.constant(own));
        constants[1] = self.of(&[constants[1].clone(), Value::Null]);
        let (comparison, sign) = (self.of(&["=", "!=", "<", "<=", ">", ">="]), self.of(&["+", "-", "*"]));
        let (pattern, unit) = (
            self.of(&["a%", "_", "%\\%%", "%a", "Ä%", "1_", "%\\"]),
            self.of(&["week", "iso-week", "month", "quarter", "year", "day"]),
        );
        let (choice, places, width) = (self.below(8), self.below(5), self.of(&[json!(5), json!(0.25)]));
        let (column, [first, second, _]) = (self.column(any, prefixes), constants);
        let mut of = |kind| self.expression(kind, depth - 1, prefixes);
        match (kind, choice) {
            (_, 0) => json!(["if", of("flag"), of(kind), of(kind)]),
            (_, 1) => json!(["coalesce", of(kind), of(kind)]),
            ("flag", 2) => json!([comparison, column, of(any)]),
            ("flag", 3) => json!([comparison, of(number), of("decimal")]),
            ("flag", 4) => json!(["in", column, first, second]),
            ("flag", 5) => json!(["like", of("text"), pattern]),
            ("flag", 6) => json!(["or", of("flag"), ["is-missing", of(any)]]),
            ("flag", _) => json!(["and", of("flag"), ["not", of("flag")]]),
            ("decimal", 2 | 3) => json!([sign, of("decimal"), of(number)]),
            ("decimal", 4 | 5) => {
                let divisor = of(number);
                json!(["/", of("decimal"), ["if", ["=", divisor, 0], 7, divisor]])
            }
            ("decimal", 6) => json!(["round", ["abs", of(number)], places]),
            ("decimal", _) => json!(["bucket", ["round", of(number), 3], width]),
            ("integer", 2..=5) => json!([sign, of("integer"), of("integer")]),
            ("integer", _) => json!([if choice == 6 { "year" } else { "month" }, of(time)]),
            ("text", 2) => json!(["lower", of("text")]),
            ("text", 3) => json!(["upper", of("text")]),
            ("text", 4 | 5) => json!(["concat", of(any), of("text")]),
            ("text", _) => json!(["period", of(time), unit]),
            ("day", _) => json!(["day", of(time)]),
            _ => of(kind),
        }
    }

    fn query(&mut self) -> Value {
        let (mut stages, mut prefixes) = (Vec::new(), vec![""]);
        if self.below(3) == 0 {
            let (kind, table) = (self.of(&KINDS), self.of(&["Other", "File"]));
            let on = json!(["=", ["column", kind], ["column", format!("o{kind}")]]);
            stages.push(json!({"join": {"table": table, "left": self.below(2) == 0, "on": on}}));
            prefixes.push("o");
        }
        for _ in 0..self.below(4) {
            let (kind, sign) = (self.of(&KINDS), self.of(&["", "-"]));
            stages.push(match self.below(7) {
                0 | 1 => json!({"filter": self.expression("flag", 2, &prefixes)}),
                2..=4 => json!({"add": {kind: self.expression(kind, 2, &prefixes)}}),
                5 => json!({"sort": [format!("{sign}{kind}")]}),
                _ => json!({self.of(&["skip", "take"]): self.below(40)}),
            });
        }
        let mut by = Vec::from_iter(KINDS.into_iter().filter(|_| self.below(4) == 0));
        let (any, number) = (self.of(&KINDS), self.of(&["decimal", "integer"]));
        let (any, number, share) =
            (self.column(any, &prefixes), self.expression(number, 1, &prefixes), self.of(&[0.5, 0.33, 1.0]));
        let mut columns =
            json!({"sum": ["sum", number], "mean": ["average", number], "rows": ["count"], "some": ["count", any]});
        if self.below(2) == 0 {
            let others = json!({"min": ["min", any], "max": ["max", any], "kinds": ["count-distinct", any], "p": ["percentile", number, share]});
            columns.as_object_mut().unwrap().extend(others.as_object().unwrap().clone());
        }
        match self.below(5) {
            0 | 1 => stages.push(
                json!({"aggregate": {"by": by, "columns": columns, "roll_up": !by.is_empty() && self.below(3) == 0}}),
            ),
            2 => {
                by.extend(by.is_empty().then_some("decimal"));
                stages.extend([json!({"select": by}), json!("distinct")]);
            }
            _ => {}
        }
        json!({"from": "Main", "stages": stages})
    }
}

const KINDS: [&str; 6] = ["text", "decimal", "integer", "flag", "day", "moment"];

#[test]
fn random_pipelines_give_the_same_rows_on_both_databases() {
    let mut dice = Dice(TestRng::from_seed(RngAlgorithm::ChaCha, &[13; 32]));
    let (main, other) = (dice.table("", 60), dice.table("o", 8));
    let files = Folder::new().with("File.json", &other);
    let desks = [Desk::in_folder(), Desk::on_postgres()];
    let [sqlite, postgres] = desks.each_ref().map(|desk| {
        desk.import("Main.json", &main, "--type text=text").exits(0);
        desk.import("Other.json", &other, "--type otext=text").exits(0);
        // With it, SQLite groups by subtotals.
        desk.import("Large.csv", &format!("n\n{}", "1\n".repeat(2000)), "").exits(0);
        let tenant = Workspace::open(&desk.workspace()).unwrap().tenant("default").unwrap();
        let beneath = Arc::new(tenant.view(ViewOptions::on(Date::constant(2026, 1, 1))).unwrap());
        Queries::new(
            Arc::new(Overlay { files: Folders::open(&[files.path().into()], Default::default()).unwrap(), beneath }),
            Vec::new(),
        )
    });
    let (count, mut with_rows) = (std::env::var("PIPELINES").map_or(1500, |own| own.parse().unwrap()), 0);
    for _ in 0..count {
        let mut json = dice.query();
        if dice.below(4) == 0 {
            json["stages"]
                .as_array_mut()
                .unwrap()
                .insert(0, json!({"join": {"table": "Large", "left": true, "on": false}}));
        }
        let query = serde_json::from_value(json.clone()).unwrap();
        let [left, right] = [&sqlite, &postgres].map(|queries| {
            let table = queries.all(&query).map_err(|error| format!("{error:#}"))?;
            Ok::<_, String>(Vec::from_iter((0..table.len()).map(|row| format!("{:?}", Vec::from_iter(table.row(row))))))
        });
        if let (Ok(left), Ok(right)) = (&left, &right) {
            assert_eq!(left.iter().zip(right).find(|(left, right)| left != right), None, "{json}");
        }
        assert_eq!(left.as_ref().map(Vec::len), right.as_ref().map(Vec::len), "{json}");
        with_rows += usize::from(left.is_ok_and(|rows| !rows.is_empty()));
    }
    assert!(with_rows * 4 > count * 3, "only {with_rows} have rows");
}
