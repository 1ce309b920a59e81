//! `pricewright query`.

use std::io::{self, Write};

use anyhow::{Context, Result, ensure};
use pricewright_files::{Heading, ROWS_PER_WRITE, Style, TableWriter, Tone};
use pricewright_store::workspace::Queries;
use pricewright_values::query::{self, Expression, Function, Join, Named, Stage};
use pricewright_values::wording;

use crate::destination::OutputOptions;
use crate::opening::{DataFlags, as_paths};
use crate::{answers, console, flags};

/// The stages run in the order of the flags below.
#[derive(clap::Args)]
pub struct Query {
    /// A table; or a whole query as JSON, or as @FILE.json
    from: String,
    /// Pair rows with those of another table that are equal in these columns
    #[arg(long, value_name = "TABLE=COLUMNS", value_parser = flags::assignment)]
    join: Vec<(String, String)>,
    /// The same after all of those, and keep rows without a partner
    #[arg(long, value_name = "TABLE=COLUMNS", value_parser = flags::assignment)]
    left_join: Vec<(String, String)>,
    /// Keep the rows for which it holds: price>=10, group=A|B, sku~BR-%, JSON or @FILE
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,
    /// One row for each combination of these columns
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    by: Vec<String>,
    /// count; or count, count-distinct, sum, average, min, max, measure, per-unit or percent of a column, as sum:price; or as percentile:price:0.9
    #[arg(long, value_name = "AGGREGATES", value_delimiter = ',')]
    total: Vec<String>,
    /// Add the totals of each shorter start of --by
    #[arg(long, requires = "by")]
    roll_up: bool,
    /// Sort by these columns; a minus before a name sorts downwards
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', allow_hyphen_values = true)]
    sort: Vec<String>,
    /// Keep only these columns
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    select: Vec<String>,
    /// Of equal rows, keep the first
    #[arg(long)]
    distinct: bool,
    /// Leave out the first rows
    #[arg(long, value_name = "N")]
    skip: Option<u64>,
    /// At most this many rows
    #[arg(long, value_name = "N")]
    take: Option<u64>,
    /// Print the SQL instead of running it
    #[arg(long)]
    sql: bool,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    data: DataFlags,
}

fn aggregate(text: &str) -> Result<(String, Expression)> {
    let (function, column) = text.split_once(':').map_or((text, None), |(function, column)| (function, Some(column)));
    let with_share = column.filter(|_| function == "percentile").and_then(|column| column.rsplit_once(':'));
    let (column, share) = with_share.map_or((column, None), |(column, share)| (Some(column), Some(share)));
    let number = |share| {
        anyhow::Ok(pricewright_values::Value::typed(share, pricewright_values::Kind::Decimal)?.cell().to_json())
    };
    let call = [function.into()]
        .into_iter()
        .chain(column.map(|column| serde_json::json!(["column", column])))
        .chain(share.map(number).transpose().with_context(|| format!("--total {text}"))?)
        .collect::<serde_json::Value>();
    let expression = Expression::try_from(call).with_context(|| format!("--total {text}"))?;
    ensure!(
        matches!(&expression, Expression::Call(function, _) if Function::is_aggregate(*function)),
        "--total {text} is no aggregate; write it like sum:price"
    );
    let name = with_share
        .map_or_else(|| text.replace(':', " of "), |(column, share)| format!("{function} {share} of {column}"));
    Ok((name, expression))
}

impl Query {
    fn pipeline(&self) -> Result<query::Query> {
        let is_json = self.from.starts_with('{') || self.from.starts_with('@') && self.from.ends_with(".json");
        let mut query = match is_json {
            true => serde_json::from_str(&answers::text_or_file(&self.from)?).context("the query is not valid")?,
            false => query::Query::of(&self.from),
        };
        let joins = self.join.iter().map(|join| (join, false)).chain(self.left_join.iter().map(|join| (join, true)));
        for ((table, columns), left) in joins {
            query.stages.push(Stage::Join(Join {
                table: table.clone(),
                alias: None,
                left,
                using: columns.split(',').map(str::to_owned).collect(),
                on: None,
            }));
        }
        let columns = Named(self.total.iter().map(|text| aggregate(text)).collect::<Result<_>>()?);
        let stages = [
            flags::filter(&self.conditions)?.map(Stage::Filter),
            (self.by.len() + self.total.len() > 0).then(|| Stage::Aggregate {
                by: self.by.clone(),
                columns,
                roll_up: self.roll_up,
            }),
            (!self.sort.is_empty()).then(|| Stage::Sort(self.sort.clone())),
            (!self.select.is_empty()).then(|| Stage::Select(self.select.clone())),
            self.distinct.then_some(Stage::Distinct),
            self.skip.map(Stage::Skip),
            self.take.map(Stage::Take),
        ];
        query.stages.extend(stages.into_iter().flatten());
        Ok(query)
    }

    pub fn execute(self) -> Result<()> {
        let (query, folders) = (self.pipeline()?, &self.data.data);
        let session = self.data.open(folders, folders.is_empty() || self.data.names_workspace())?;
        let queries = Queries::new(session.catalog.clone(), Vec::new());
        if self.sql {
            return Ok(writeln!(io::stdout(), "{}", queries.statement(&query)?)?);
        }
        let files = self.data.files_of(folders, &session, query.tables())?;
        let (mut opened, mut writer, mut count) = (Some(self.output.open(&as_paths(&files))?), None, 0);
        queries.pages(&query, ROWS_PER_WRITE, Default::default(), |page| {
            if let Some((destination, format)) = opened.take() {
                let headings =
                    page.fields.iter().map(|field| Heading { name: field.name.clone(), style: Style::Plain });
                writer = Some(TableWriter::new(destination, format, headings.collect())?);
            }
            let Some(writer) = &mut writer else { return Ok(false) };
            let mut rows = writer.encoder().rows();
            (0..page.len()).for_each(|row| rows.push(page.row(row), Tone::Plain));
            count += page.len();
            writer.write(rows).map(|()| true)
        })?;
        writer.context("the query gave no page")?.finish()?.commit()?;
        console::notes(session.catalog.notes());
        console::say(wording::count(count, "row"));
        Ok(())
    }
}
