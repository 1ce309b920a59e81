//! A page of rows, filtered and sorted: of a table, a job, the documents or their lines.

use pricewright_jobs::Session;
use pricewright_values::query::{Function, Named, Query, Stage};
use pricewright_values::{Cell, Status, Table};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::tables::{edition_from, run_query};
use crate::api::Call;
use crate::problem::{Answer, Problem};
use crate::wire::{Column, Day, Json, Object, Page, Paging, Place, Start, columns, condition, objects};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RowChoice {
    /// A condition like `price>=10`, or an expression as JSON.
    r#where: Option<String>,
    /// Columns, separated by commas, or as a list in JSON. A minus before one sorts downwards.
    sort: Option<String>,
    /// The edition in force on this day; by default today.
    date: Option<Day>,
    /// The edition that starts then, whatever its status.
    from: Option<Start>,
    /// The `next` of the page before. Give the same other parameters again.
    cursor: Option<String>,
    /// How many rows come before the first page.
    skip: Option<u32>,
    #[schemars(range(min = 1, max = 10_000))]
    limit: Option<u32>,
    /// Adds `total` and `columns`.
    describe: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
pub struct RowPage {
    #[serde(flatten)]
    page: Page<Object>,
    /// The rows on all pages, with those that were skipped.
    #[serde(skip_serializing_if = "Option::is_none")]
    total: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<Column>>,
}

/// Also returns its rows as they came, with one more if there is another page.
pub fn page_of(call: &Call, session: &Session, query: Query, place: Place) -> Answer<(Page<Object>, Table)> {
    let place = place.of(&format!("{query:?} {}", session.date))?;
    let query = query.then(Stage::Skip(place.offset as u64)).then(Stage::Take(place.limit as u64 + 1));
    let rows = run_query(call, session, &query)?;
    Ok((place.page(session.view()?.version(), objects(&rows)).0, rows))
}

fn count(call: &Call, session: &Session, query: Query) -> Answer<usize> {
    let columns = Named(vec![("count".to_owned(), Function::Count.of([]))]);
    let rows = run_query(call, session, &query.then(Stage::Aggregate { by: Vec::new(), columns, roll_up: false }))?;
    match rows.columns.first().and_then(|column| column.iter().next()) {
        Some(Cell::Integer(count)) => Ok(count as usize),
        _ => Err(Problem::refused("the rows could not be counted")),
    }
}

impl RowChoice {
    pub fn open(&self, call: &Call) -> Answer<(Session, Place)> {
        if self.from.is_some() {
            return Err(Problem::refused("`from` is for the editions of a table"));
        }
        let mut place = Paging { cursor: self.cursor.clone(), limit: self.limit }.place()?;
        place.offset = self.skip.filter(|_| self.cursor.is_none()).map_or(place.offset, |skip| skip as usize);
        Ok((call.session_at(place.version, self.date)?, place))
    }

    pub fn takes_all(&self) -> bool {
        self.r#where.is_none() && self.sort.is_none()
    }

    pub fn reply(
        &self,
        page: Page<Object>,
        rows: &Table,
        total: impl FnOnce() -> Answer<usize>,
    ) -> Answer<Json<RowPage>> {
        let total = self.describe.unwrap_or(false).then(total).transpose()?;
        Ok(Json(RowPage { page, total, columns: total.map(|_| columns(rows)) }))
    }

    pub fn page(&self, call: &Call, session: &Session, table: &str, place: Place) -> Answer<Json<RowPage>> {
        let filter = condition(self.r#where.clone().map(Value::from).as_ref())?;
        let filtered = filter.map(Stage::Filter).into_iter().fold(Query::of(table), Query::then);
        let names =
            |text: &str| serde_json::from_str(text).unwrap_or_else(|_| text.split(',').map(String::from).collect());
        let sorted = self.sort.as_deref().map(names).map(Stage::Sort).into_iter().fold(filtered.clone(), Query::then);
        let skipped = place.offset;
        let (page, rows) = page_of(call, session, sorted, place)?;
        let is_last = page.next.is_none() && (skipped == 0 || !rows.is_empty());
        self.reply(page, &rows, || if is_last { Ok(skipped + rows.len()) } else { count(call, session, filtered) })
    }
}

/// `table` gives the name of the stored table.
pub fn read_rows(
    call: &Call,
    mut choice: RowChoice,
    table: impl FnOnce(&Session) -> Answer<String>,
) -> Answer<Json<RowPage>> {
    let (from, (session, place)) = (choice.from.take(), choice.open(call)?);
    let (table, view) = (table(&session)?, session.view()?);
    view.editions_of(&table).map_err(Problem::or_missing)?;
    let Some(start) = from else { return choice.page(call, &session, &table, place) };
    let mut in_force = edition_from(view, &table, start)?.clone();
    (in_force.first_day, in_force.expiry, in_force.status) = (None, None, Status::Active);
    choice.page(call, &session.with_editions(vec![in_force])?, &table, place)
}
