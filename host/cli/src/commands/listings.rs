//! `pricewright tables`, `logics` and `history`.

use anyhow::Result;
use pricewright_store::workspace::{Edition, Tenant, View, ViewOptions};
use pricewright_values::{Date, Value};

use crate::destination::OutputOptions;
use crate::flags::{self, TenantFlags};

#[derive(clap::Args)]
pub struct Listing {
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    tenant: TenantFlags,
}

#[derive(clap::Args)]
pub struct Tables {
    /// List this table's columns
    table: Option<String>,
    #[command(flatten)]
    listing: Listing,
}

fn text(text: &str) -> Value {
    if text.is_empty() { Value::Missing } else { Value::Text(text.into()) }
}

fn day(day: Option<Date>) -> Value {
    day.map_or(Value::Missing, Value::Date)
}

fn latest(tenant: &Tenant) -> Result<View> {
    tenant.view(ViewOptions::on(flags::today()))
}

impl Listing {
    fn write<const N: usize>(
        &self,
        names: [&str; N],
        rows: impl FnOnce(&Tenant) -> Result<Vec<[Value; N]>>,
    ) -> Result<()> {
        let workspace = self.tenant.workspace.open()?;
        let rows = rows(&self.tenant.of(&workspace)?)?;
        self.output.write_table(
            &[&workspace.database_file()],
            names,
            rows.iter().map(|row| row.iter().map(Value::cell)),
        )
    }

    pub fn logics(self) -> Result<()> {
        self.write(["logic", "version", "from", "state"], |tenant| {
            let rows = latest(tenant)?.logics()?.into_iter().map(|logic| {
                let state = if logic.is_rolled_back { "rolled back" } else { "deployed" };
                [text(&logic.name), Value::Integer(logic.number), day(logic.first_day), text(state)]
            });
            Ok(rows.collect())
        })
    }

    pub fn history(self) -> Result<()> {
        self.write(["version", "time (UTC)", "change", "state"], |tenant| {
            let rows = tenant.history()?.into_iter().map(|commit| {
                let time = jiff::Timestamp::from_second(commit.unix_seconds)
                    .map(|time| jiff::tz::TimeZone::UTC.to_datetime(time));
                let state = text(if commit.is_pruned { "pruned" } else { "kept" });
                [
                    Value::Integer(commit.version),
                    time.map_or(Value::Missing, Value::DateTime),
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
            return self.listing.write(names, |tenant| Ok(latest(tenant)?.editions().iter().map(describe).collect()));
        };
        self.listing.write(["from", "column", "type"], |tenant| {
            let columns = |edition: &Edition| {
                let first_day = edition.first_day;
                edition
                    .fields()
                    .into_iter()
                    .map(move |field| [day(first_day), text(&field.name), text(field.kind.name())])
            };
            Ok(latest(tenant)?.editions_of(&table)?.into_iter().flat_map(columns).collect())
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
