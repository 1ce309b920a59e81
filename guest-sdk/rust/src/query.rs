//! Filters, joins and aggregates, which the host runs as SQL. For rows by key, [`Api::require`] is much faster.

mod expr;

use std::marker::PhantomData;
use std::ops::{Deref, Range};

use serde_json::{Value, json};

pub use self::expr::{Expr, Filter, col};
use crate::declarations::Column;
use crate::host::queries;
use crate::rows::Rows;
use crate::{Api, Error, Field, Result, Row};

/// A table, and stages that each work on the result of the one before. `R` is what a row is read as.
#[must_use]
pub struct Query<'a, R> {
    from: String,
    stages: Vec<Value>,
    rows: PhantomData<(&'a Api, R)>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found<R> {
    pub rows: Vec<R>,
    /// Whether more rows match.
    pub is_truncated: bool,
}

impl<R> Deref for Found<R> {
    type Target = [R];

    fn deref(&self) -> &[R] {
        &self.rows
    }
}

impl Api {
    /// Starts with all rows and columns of the table, whatever their validity.
    pub fn query<R: Row>(&self) -> Query<'_, R> {
        self.query_table(R::table().name)
    }

    /// For a table whose name is only known while the logic runs.
    pub fn query_table<R: Row>(&self, table: &str) -> Query<'_, R> {
        Query { from: table.to_owned(), stages: Vec::new(), rows: PhantomData }
    }
}

impl<'a, R: Row> Query<'a, R> {
    fn then(mut self, stage: Value) -> Self {
        self.stages.push(stage);
        self
    }

    pub fn filter(self, condition: Filter) -> Self {
        self.then(json!({ "filter": condition }))
    }

    /// Pairs each row with those of `T` that are equal in these columns.
    pub fn join<T: Row>(self, columns: &[&str]) -> Self {
        self.then(json!({ "join": { "table": T::table().name, "using": columns } }))
    }

    /// Also keeps the rows without a partner.
    pub fn left_join<T: Row>(self, columns: &[&str]) -> Self {
        self.then(json!({ "join": { "table": T::table().name, "using": columns, "left": true } }))
    }

    /// Joins on any condition, in which the columns of `T` are `alias.column`.
    pub fn join_on<T: Row>(self, alias: &str, condition: Filter) -> Self {
        self.then(json!({ "join": { "table": T::table().name, "alias": alias, "on": condition } }))
    }

    pub fn left_join_on<T: Row>(self, alias: &str, condition: Filter) -> Self {
        self.then(json!({ "join": { "table": T::table().name, "alias": alias, "on": condition, "left": true } }))
    }

    /// Adds a column, or replaces the one of that name.
    pub fn add(self, name: &str, value: impl Into<Expr>) -> Self {
        self.then(json!({ "add": { name: value.into() } }))
    }

    pub fn select(self, columns: &[&str]) -> Self {
        self.then(json!({ "select": columns }))
    }

    /// One row for each combination of `by`, in their order: `.aggregate(&["group"], [("total", col("cost").sum())])`.
    pub fn aggregate<'n>(self, by: &[&str], columns: impl IntoIterator<Item = (&'n str, Expr)>) -> Self {
        self.grouped(by, columns, false)
    }

    /// The same with the totals of each shorter start of `by`, and the column `level`.
    pub fn roll_up<'n>(self, by: &[&str], columns: impl IntoIterator<Item = (&'n str, Expr)>) -> Self {
        self.grouped(by, columns, true)
    }

    fn grouped<'n>(self, by: &[&str], columns: impl IntoIterator<Item = (&'n str, Expr)>, roll_up: bool) -> Self {
        let columns: serde_json::Map<_, _> =
            columns.into_iter().map(|(name, value)| (name.to_owned(), json!(value))).collect();
        self.then(json!({ "aggregate": { "by": by, "columns": columns, "roll_up": roll_up } }))
    }

    /// Keeps the fields of `R`, and of equal rows the first.
    pub fn distinct(self) -> Self {
        self.select(&R::table().columns.iter().map(|column| column.name).collect::<Vec<_>>()).then(json!("distinct"))
    }

    /// A minus before a name sorts downwards. Missing values come last, and ties keep their order.
    pub fn sort(self, columns: &[&str]) -> Self {
        self.then(json!({ "sort": columns }))
    }

    pub fn skip(self, rows: u64) -> Self {
        self.then(json!({ "skip": rows }))
    }

    pub fn take(self, rows: u64) -> Self {
        self.then(json!({ "take": rows }))
    }

    /// Reads the rows as another struct, as after a join or an aggregate.
    pub fn read_as<T: Row>(self) -> Query<'a, T> {
        Query { from: self.from, stages: self.stages, rows: PhantomData }
    }

    fn json(&self, read: &[Column]) -> String {
        json!({ "from": self.from, "stages": self.stages, "read": Column::list(read) }).to_string()
    }

    fn ask(&self, most: Option<u32>) -> Result<Found<R>> {
        let page = queries::find(&self.json(R::table().columns), most).map_err(Error::from_host)?;
        let rows = Rows::new(page.rows);
        Ok(Found {
            rows: (0..page.count as usize).map(|row| R::read(rows.row(row))).collect(),
            is_truncated: page.has_more,
        })
    }

    /// The first 200 rows. If there are more, the item gets a warning.
    pub fn find(self) -> Result<Found<R>> {
        self.ask(None)
    }

    /// Up to `most` rows, and 2,000 at most, after leaving out `start` rows.
    pub fn page(self, start: u64, most: u32) -> Result<Found<R>> {
        self.skip(start).ask(Some(most))
    }

    pub fn first(self) -> Result<Option<R>> {
        Ok(self.ask(Some(1))?.rows.pop())
    }

    /// All rows, however many.
    pub fn stream(self) -> Result<Stream<'a, R>> {
        let handle = queries::open(&self.json(R::table().columns)).map_err(Error::from_host)?;
        Ok(Stream { handle: Some(handle), page: Rows::new(Vec::new()), left: 0..0, rows: PhantomData })
    }

    pub fn count(self) -> Result<i64> {
        self.total(Expr::count_rows())
    }

    /// One aggregate over all rows. Without rows, all but a count are missing, so read those as an `Option`.
    pub fn total<T: Field>(self, aggregate: Expr) -> Result<T> {
        let query = self.aggregate(&[], [("total", aggregate)]).json(&[Column::of::<T>("total")]);
        Ok(Rows::new(queries::find(&query, Some(1)).map_err(Error::from_host)?.rows).row(0).get(0))
    }

    /// What the host would send to its database.
    pub fn sql(&self) -> Result<String> {
        queries::sql(&self.json(R::table().columns)).map_err(Error::from_host)
    }
}

/// It ends after an error, and closes when it is dropped.
pub struct Stream<'a, R> {
    handle: Option<u32>,
    page: Rows,
    left: Range<usize>,
    rows: PhantomData<(&'a Api, R)>,
}

impl<R: Row> Iterator for Stream<'_, R> {
    type Item = Result<R>;

    fn next(&mut self) -> Option<Result<R>> {
        while self.left.is_empty() {
            let handle = self.handle.take()?;
            match queries::next(handle) {
                Ok(page) => {
                    (self.handle, self.left, self.page) =
                        (page.has_more.then_some(handle), 0..page.count as usize, Rows::new(page.rows))
                }
                Err(error) => return Some(Err(Error::from_host(error))),
            }
        }
        self.left.next().map(|row| Ok(R::read(self.page.row(row))))
    }
}

impl<R> Drop for Stream<'_, R> {
    fn drop(&mut self) {
        self.handle.into_iter().for_each(queries::close);
    }
}
