//! `pricewright tables`, `logics` and `history`.

use anyhow::Result;
use pricewright_store::workspace::{Edition, View};
use pricewright_values::{Date, Value};

use crate::destination::OutputOptions;
use crate::flags::TenantFlags;

#[derive(clap::Args)]
pub struct Listing {
    #[command(flatten)]
    pub output: OutputOptions,
    #[command(flatten)]
    pub tenant: TenantFlags,
}

#[derive(clap::Args)]
pub struct Tables {
    /// List this table's columns
    table: Option<String>,
    #[command(flatten)]
    listing: Listing,
}

pub fn text(text: &str) -> Value {
    if text.is_empty() { Value::Missing } else { Value::Text(text.into()) }
}

pub fn day(day: Option<Date>) -> Value {
    day.map_or(Value::Missing, Value::Date)
}

impl Listing {
    /// `rows` gets the latest version.
    pub fn write<const N: usize>(
        &self,
        names: [&str; N],
        rows: impl FnOnce(&View) -> Result<Vec<[Value; N]>>,
    ) -> Result<()> {
        let view = self.tenant.today(None)?;
        let rows = rows(&view)?;
        self.output.write_table(
            &[&view.tenant().workspace().database_file()],
            names,
            rows.iter().map(|row| row.iter().map(Value::cell)),
        )
    }

    pub fn logics(self) -> Result<()> {
        self.write(["logic", "version", "from", "state"], |view| {
            let rows = view.logics()?.into_iter().map(|logic| {
                [text(&logic.name), Value::Integer(logic.number), day(logic.first_day), text(logic.state.name())]
            });
            Ok(rows.collect())
        })
    }

    pub fn history(self) -> Result<()> {
        self.write(["version", "time (UTC)", "user", "change", "state"], |view| {
            let rows = view.tenant().history(i64::MAX, u32::MAX)?.into_iter().rev().map(|commit| {
                let time = jiff::Timestamp::from_second(commit.unix_seconds)
                    .map(|time| jiff::tz::TimeZone::UTC.to_datetime(time));
                let state = text(if commit.is_pruned { "pruned" } else { "kept" });
                [
                    Value::Integer(commit.version),
                    time.map_or(Value::Missing, Value::DateTime),
                    text(&commit.user.unwrap_or_default()),
                    text(&commit.summary),
                    state,
                ]
            });
            Ok(rows.collect())
        })
    }
}

impl Tables {
    pub fn execute(self) -> Result<()> {
        let Some(table) = self.table else {
            let names = ["table", "from", "status", "rows", "columns", "key", "validity", "range", "version"];
            return self.listing.write(names, |view| {
                Ok(view.editions().iter().filter(|edition| !edition.name.starts_with('@')).map(describe).collect())
            });
        };
        self.listing.write(["from", "column", "type"], |view| {
            let columns = |edition: &Edition| {
                let first_day = edition.first_day;
                edition
                    .fields()
                    .into_iter()
                    .map(move |field| [day(first_day), text(&field.name), text(field.kind.name())])
            };
            Ok(view.editions_of(&table)?.into_iter().flat_map(columns).collect())
        })
    }
}

fn describe(edition: &Edition) -> [Value; 9] {
    let shape = &edition.shape;
    let bounds = |start: &Option<String>, end: &Option<String>| {
        text(&start.iter().chain(end).cloned().collect::<Vec<_>>().join(" to "))
    };
    [
        text(&edition.name),
        day(edition.first_day),
        text(edition.status.name()),
        Value::Integer(edition.row_count.into()),
        Value::Integer(edition.fields().len() as i64),
        text(&shape.key.join(", ")),
        bounds(&shape.valid_from, &shape.valid_to),
        bounds(&shape.lower, &shape.upper),
        Value::Integer(edition.version),
    ]
}
