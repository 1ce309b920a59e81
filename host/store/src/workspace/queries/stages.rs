//! Writes a query's stages as a chain of SQL steps. The rows keep a definite order through all of them, so that
//! pages and `take` give the same rows every time.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use pricewright_values::query::{Expression, Function, Join, Mart, Named, Query, Stage};
use pricewright_values::{Field, Kind, Value, names};

use super::columns::{Column, Typed, equality, find};
use super::expressions::Scope;
use super::{POSITION_COLUMN, Placed, Statement, subtotals};
use crate::workspace::database::Dialect;

/// Stands for no limit, which the databases spell differently.
const ALL: u64 = 1 << 60;
const MOST_STAGES: usize = 50;
const MOST_JOINS: usize = 10;
const MOST_ROLLED_UP: usize = 10;
/// How many of a roll-up's columns a row is grouped by.
const LEVEL: &str = "level";
const MOST_COLUMNS: usize = 1000;
/// Fewer are sorted as quickly.
const LEAST_ROWS_FOR_SUBTOTALS: u32 = 2000;
/// SQLite keeps the rows up to a limit in a tree. From here on, it is quicker to sort and number them all.
const LEAST_SKIPPED_FOR_NUMBERING: u64 = 200_000;
/// Of all its expressions and all uses of its columns together.
const MOST_PARTS: usize = 50_000;

pub(super) struct Output {
    pub field: Field,
    /// As the database gives it.
    pub kind: Kind,
}

pub(super) struct Compiled {
    pub dialect: Dialect,
    pub statement: Statement,
    pub outputs: Vec<Output>,
    pub tables: Vec<Arc<Placed>>,
    /// Columns in which it looks for equal values.
    pub searched: Vec<(Arc<Placed>, usize)>,
    /// For messages: the columns and conditions that divide.
    pub divisions: Vec<String>,
}

type Place<'a> = &'a dyn Fn(&str) -> Result<Arc<Placed>>;

struct Compiler<'a> {
    place: Place<'a>,
    dialect: Dialect,
    tables: Vec<Arc<Placed>>,
    searched: Vec<(usize, usize)>,
    divisions: Vec<String>,
    steps: Vec<String>,
    parameters: Vec<Value>,
    columns: Vec<Column>,
    order: Vec<String>,
    names_given: usize,
    parts: usize,
    /// Whether no stage has chosen the columns yet.
    hides_position: bool,
    /// Of the first table, until its rows are grouped.
    mart: Option<Arc<Mart>>,
    tries_subtotals: bool,
    /// See [`Scope::summed`].
    summed: Option<Vec<String>>,
}

pub(super) fn compile(
    query: &Query,
    place: Place<'_>,
    mart: Option<Arc<Mart>>,
    tries_subtotals: bool,
) -> Result<Compiled> {
    ensure!(query.stages.len() <= MOST_STAGES, "a query has {MOST_STAGES} stages at most");
    let (tables, searched, steps, parameters, columns, order) = Default::default();
    // It runs where its stored tables are. One that cannot be placed is reported with its stage.
    let joined =
        query.stages.iter().filter_map(|stage| if let Stage::Join(join) = stage { Some(&join.table) } else { None });
    let mut placed = [&query.from].into_iter().chain(joined).take(MOST_JOINS + 1).map_while(|table| place(table).ok());
    let dialect =
        placed.find_map(|own| Some(own.stored.as_ref()?.pinned.tenant.database().dialect())).unwrap_or(Dialect::Sqlite);
    let tries_subtotals = tries_subtotals && dialect == Dialect::Sqlite;
    let mut compiler = Compiler {
        place,
        dialect,
        tables,
        searched,
        divisions: Vec::new(),
        steps,
        parameters,
        columns,
        order,
        names_given: 0,
        parts: 0,
        hides_position: true,
        mart: mart.clone(),
        tries_subtotals,
        summed: None,
    };
    let (rows, columns, position) = compiler.rows_of(&query.from, &query.from)?;
    (compiler.steps, compiler.columns, compiler.order) = (vec![rows], columns, vec![position.sql.clone()]);
    compiler.columns.push(Column { table: None, name: POSITION_COLUMN.to_owned(), value: position, origin: None });
    for field in mart.iter().flat_map(|mart| &mart.calculated) {
        compiler.add_columns(&Named(vec![field.clone()]))?;
        compiler.columns.last_mut().into_iter().for_each(|column| column.table = Some(query.from.clone()));
    }
    for (stage, number) in query.stages.iter().zip(1..) {
        compiler
            .add(stage, query.stages.get(number))
            .with_context(|| format!("stage {number} of the query on {}", query.from))?;
    }
    compiler.finish(query.read.as_deref()).with_context(|| format!("the query on {}", query.from))
}

impl Compiler<'_> {
    fn fresh(&mut self, like: &Typed) -> Typed {
        self.names_given += 1;
        Typed { sql: format!("v{}", self.names_given), ..*like }
    }

    fn scope(&mut self) -> Scope<'_> {
        Scope {
            dialect: self.dialect,
            columns: &self.columns,
            parameters: &mut self.parameters,
            grouped: None,
            mart: None,
            summed: None,
        }
    }

    fn step(&mut self, select: &str, rest: &str) {
        self.steps.push(format!("SELECT {select} FROM s{} {rest}", self.steps.len() - 1).trim_end().to_owned());
    }

    fn spend(&mut self, parts: usize) -> Result<()> {
        self.parts += parts;
        ensure!(
            self.parts <= MOST_PARTS,
            "a query has {MOST_PARTS} parts at most, counting an added column at each use"
        );
        Ok(())
    }

    fn condition(&mut self, condition: &Expression) -> Result<String> {
        let typed = self.scope().condition(condition)?;
        self.spend(typed.parts)?;
        self.note_searches(condition);
        if typed.divides {
            self.note_division(condition, "a condition".to_owned());
            // The database moves no condition past an offset.
            self.step("*", &format!("LIMIT {ALL} OFFSET 0"));
        }
        Ok(typed.sql)
    }

    fn order_by(&self) -> String {
        if self.order.is_empty() { String::new() } else { format!("ORDER BY {}", self.order.join(", ")) }
    }

    fn visible(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| !self.hides_position || column.name != POSITION_COLUMN)
    }

    /// The SQL for a table's rows, its columns, and the rows' positions.
    fn rows_of(&mut self, table: &str, alias: &str) -> Result<(String, Vec<Column>, Typed)> {
        ensure!(self.tables.len() <= MOST_JOINS, "a query has {MOST_JOINS} joins at most");
        let placed = (self.place)(table)?;
        let of_kind = |kind| Typed { kind, parts: 1, ..Typed::default() };
        let position = self.fresh(&of_kind(Some(Kind::Integer)));
        let (mut select, mut columns) = (format!("position AS {}", position.sql), Vec::new());
        for (at, stored) in placed.columns.iter().enumerate() {
            let value = self.fresh(&of_kind(stored.has_values.then_some(stored.kind)));
            select += &match (value.kind, self.dialect) {
                (None, Dialect::Postgres) => format!(", CAST(NULL AS TEXT) AS {}", value.sql),
                _ => format!(", c{at} AS {}", value.sql),
            };
            columns.push(Column {
                table: Some(alias.to_owned()),
                name: stored.name.clone(),
                value,
                origin: Some((self.tables.len(), at)),
            });
        }
        let Placed { storage, version, .. } = *placed;
        let sql = format!(
            "SELECT {select} FROM {}.rows_{storage} WHERE added <= {version} AND (removed IS NULL OR removed > {version})",
            placed.schema(self.dialect)
        );
        self.tables.push(placed);
        Ok((sql, columns, position))
    }

    fn add(&mut self, stage: &Stage, next: Option<&Stage>) -> Result<()> {
        match stage {
            Stage::Join(join) => self.join(join)?,
            Stage::Filter(condition) => {
                let sql = self.condition(condition)?;
                self.step("*", &format!("WHERE {sql}"));
            }
            Stage::Add(named) => self.add_columns(named)?,
            Stage::Select(wanted) => (self.columns, self.hides_position) = (self.named(wanted)?, false),
            Stage::Aggregate { by, columns, roll_up } => {
                let by = self.named(by)?;
                let is_aggregate = |(_, expression): &(String, Expression)| aggregates_in(expression) > 0;
                ensure!(!by.is_empty() || columns.0.iter().any(is_aggregate), "it neither groups nor aggregates");
                let is_worth_it = self.tables.iter().any(|table| table.row_count >= LEAST_ROWS_FOR_SUBTOTALS);
                let can = !by.is_empty() && columns.0.iter().all(|(_, own)| subtotals::suffice_for(own));
                // Each aggregate sums two things at most.
                let arguments = 1 + by.len() + 2 * columns.0.iter().map(|(_, own)| aggregates_in(own)).sum::<usize>();
                let fits = arguments <= subtotals::MOST_ARGUMENTS;
                self.summed = (self.tries_subtotals && is_worth_it && can && fits).then(Vec::new);
                // A total has no value for the columns that it spans.
                let (select, added) = self.compute(columns, Some(if *roll_up { &[] } else { &by }))?;
                if let Some(summed) = self.summed.take() {
                    self.take_subtotals(&by, &summed);
                }
                if *roll_up {
                    self.roll_up(by, &select, added)?
                } else {
                    self.group(by, select, added)
                }
                self.mart = None;
            }
            Stage::Distinct => {
                let by = self.visible().cloned().collect::<Vec<_>>();
                ensure!(!by.is_empty(), "there is no column left");
                let rank = self.number_rows();
                let first = self.fresh(&Typed { kind: Some(Kind::Integer), parts: 1, ..Typed::default() }).sql;
                self.group(by, vec![format!("min({rank}) AS {first}")], Vec::new());
                self.order = vec![first];
            }
            Stage::Sort(keys) => {
                self.named(
                    &keys.iter().map(|key| key.strip_prefix('-').unwrap_or(key).to_owned()).collect::<Vec<_>>(),
                )?;
                let key = |name: &String| {
                    let (name, direction) = name.strip_prefix('-').map_or((&**name, ""), |name| (name, " DESC"));
                    Ok(format!("{}{direction} NULLS LAST", find(&self.columns, name)?.value.ordered(self.dialect)))
                };
                self.order = [keys.iter().map(key).collect::<Result<_>>()?, self.order.clone()].concat();
            }
            Stage::Skip(count) => {
                let most = if let Some(Stage::Take(most)) = next { *most } else { ALL };
                self.skip(ALL.min(*count), ALL.min(most))
            }
            Stage::Take(count) => self.step("*", &format!("{} LIMIT {}", self.order_by(), (*count).min(ALL))),
        }
        // Any stage may copy the expressions of all added columns.
        self.spend(self.columns.iter().map(|column| column.value.parts - 1).sum())?;
        ensure!(self.columns.len() <= MOST_COLUMNS + 1, "a query has {MOST_COLUMNS} columns at most");
        Ok(())
    }

    /// From 1, in their order. Returns the name of the number.
    fn number_rows(&mut self) -> String {
        let rank = self.fresh(&Typed::default()).sql;
        self.step(&format!("*, row_number() OVER ({}) AS {rank}", self.order_by()), "");
        rank
    }

    /// Knowing that only `most` are taken, the database need not keep all rows in order.
    fn skip(&mut self, count: u64, most: u64) {
        // With only their positions, they are in order already.
        if self.dialect == Dialect::Sqlite && count >= LEAST_SKIPPED_FOR_NUMBERING && self.order.len() > 1 {
            let rank = self.number_rows();
            self.step("*", &format!("WHERE {rank} > {count} AND {rank} <= {}", count + most));
            self.order = vec![rank];
        } else {
            self.step("*", &format!("{} LIMIT {most} OFFSET {count}", self.order_by()));
        }
    }

    fn add_columns(&mut self, named: &Named) -> Result<()> {
        let (select, added) = self.compute(named, None)?;
        self.columns.retain(|column| !added.iter().any(|new| names::same(&new.name, &column.name)));
        self.columns.extend(added);
        self.step(&[vec!["*".to_owned()], select].concat().join(", "), "");
        Ok(())
    }

    fn named(&self, wanted: &[String]) -> Result<Vec<Column>> {
        ensure!(wanted.len() <= MOST_COLUMNS, "a query has {MOST_COLUMNS} columns at most");
        let mut columns: Vec<Column> = Vec::new();
        for name in wanted {
            let column = find(&self.columns, name)?;
            ensure!(
                columns.iter().all(|other| other.value.sql != column.value.sql),
                "the column {name} is named twice"
            );
            columns.push(column.clone());
        }
        Ok(columns)
    }

    /// What to select, and the columns that it makes.
    fn compute(&mut self, Named(named): &Named, grouped: Option<&[Column]>) -> Result<(Vec<String>, Vec<Column>)> {
        ensure!(named.len() <= MOST_COLUMNS, "a query has {MOST_COLUMNS} columns at most");
        let compute = |(name, expression): &(String, Expression)| {
            let mut scope = Scope {
                dialect: self.dialect,
                columns: &self.columns,
                parameters: &mut self.parameters,
                grouped,
                mart: self.mart.as_deref(),
                summed: self.summed.as_mut(),
            };
            let typed = scope.value(expression).with_context(|| format!("the column {name}"))?;
            self.note_division(expression, format!("the column {name}"));
            let value = self.fresh(&typed);
            Ok((
                format!("{} AS {}", typed.sql, value.sql),
                Column { table: None, name: name.clone(), value, origin: None },
            ))
        };
        named.iter().map(compute).collect()
    }

    fn take_subtotals(&mut self, by: &[Column], summed: &[String]) {
        let keys = || by.iter().map(|column| column.value.sql.clone());
        let arguments = Vec::from_iter(keys().chain(summed.iter().cloned())).join(", ");
        self.step(&format!("subtotals({}, {arguments}) AS list", by.len()), "");
        let names = keys().chain((0..summed.len()).flat_map(|at| [format!("sum{at}"), format!("count{at}")]));
        let select = Vec::from_iter(names.enumerate().map(|(at, name)| format!("value ->> {at} AS {name}")));
        self.step(&select.join(", "), ", json_each(list)");
    }

    fn group(&mut self, by: Vec<Column>, select: Vec<String>, added: Vec<Column>) {
        let keys: Vec<String> = by.iter().map(|column| column.value.grouped(self.dialect)).collect();
        let shown = |column: &Column| format!("{} AS {}", column.value.of_group(self.dialect), column.value.sql);
        let select: Vec<String> = by.iter().map(shown).chain(select).collect();
        self.step(
            &select.join(", "),
            &if by.is_empty() { String::new() } else { format!("GROUP BY {}", keys.join(", ")) },
        );
        self.order = by.iter().map(|own| format!("{} NULLS LAST", own.value.ordered(self.dialect))).collect();
        self.columns = by.into_iter().chain(added).map(|column| Column { origin: None, ..column }).collect();
    }

    /// A total follows the groups that it spans.
    fn roll_up(&mut self, by: Vec<Column>, select: &[String], added: Vec<Column>) -> Result<()> {
        ensure!((1..=MOST_ROLLED_UP).contains(&by.len()), "a roll-up is by 1 to {MOST_ROLLED_UP} columns");
        ensure!(!added.is_empty(), "a roll-up needs an aggregate");
        ensure!(
            by.iter().chain(&added).all(|own| !names::same(&own.name, LEVEL)),
            "a roll-up adds the column {LEVEL}; rename yours"
        );
        self.spend(added.iter().map(|column| column.value.parts * by.len()).sum())?;
        let (level, from) =
            (self.fresh(&Typed { kind: Some(Kind::Integer), parts: 1, ..Typed::default() }), self.steps.len() - 1);
        let grouping = |kept: usize| {
            let key = |(at, own): (usize, &Column)| {
                format!(
                    "{} AS {}",
                    if at < kept { own.value.of_group(self.dialect) } else { "NULL".to_owned() },
                    own.value.sql
                )
            };
            let all: Vec<String> = by.iter().enumerate().map(key).chain(select.iter().cloned()).collect();
            let keys: Vec<String> = by[..kept].iter().map(|own| own.value.grouped(self.dialect)).collect();
            let group = if kept == 0 { String::new() } else { format!(" GROUP BY {}", keys.join(", ")) };
            format!("SELECT {}, CAST({kept} AS BIGINT) AS {} FROM s{from}{group}", all.join(", "), level.sql)
        };
        self.steps.push((0..=by.len()).rev().map(grouping).collect::<Vec<_>>().join(" UNION ALL "));
        let order = |(at, own): (usize, &Column)| {
            [format!("{} <= {at}", level.sql), format!("{} NULLS LAST", own.value.ordered(self.dialect))]
        };
        self.order = by.iter().enumerate().flat_map(order).collect();
        let level = Column { table: None, name: LEVEL.to_owned(), value: level, origin: None };
        self.columns =
            by.into_iter().chain(added).chain([level]).map(|column| Column { origin: None, ..column }).collect();
        Ok(())
    }

    fn join(&mut self, Join { table, alias, left, using, on }: &Join) -> Result<()> {
        ensure!(!using.is_empty() || on.is_some(), "a join needs `using` or `on`");
        let (rows, mut theirs, position) = self.rows_of(table, alias.as_ref().unwrap_or(table))?;
        let mut conditions = Vec::new();
        for name in using {
            let their = find(&theirs, name).with_context(|| format!("in {table}"))?.clone();
            conditions.push(
                equality(&their.value, &find(&self.columns, name)?.value, self.dialect)
                    .with_context(|| format!("the column {name}"))?,
            );
            self.searched.extend(their.origin);
            theirs.retain(|column| column.value.sql != their.value.sql);
        }
        self.columns.extend(theirs);
        if let Some(on) = on {
            conditions.push(self.condition(on)?);
        }
        self.order.push(position.sql);
        self.step(
            "*",
            &format!("{}JOIN ({rows}) AS joined ON {}", if *left { "LEFT " } else { "" }, conditions.join(" AND ")),
        );
        Ok(())
    }

    fn note_searches(&mut self, condition: &Expression) {
        match condition {
            Expression::Call(Function::And, parts) => parts.iter().for_each(|part| self.note_searches(part)),
            Expression::Call(Function::Equal | Function::In, sides) => {
                for side in sides.iter().take(2) {
                    let Expression::Column(name) = side else { continue };
                    self.searched.extend(find(&self.columns, name).ok().and_then(|column| column.origin));
                }
            }
            _ => {}
        }
    }

    fn note_division(&mut self, expression: &Expression, place: String) {
        if divides(expression) && !self.divisions.contains(&place) {
            self.divisions.push(place);
        }
    }

    fn finish(self, read: Option<&[Field]>) -> Result<Compiled> {
        let stored_kind = |column: &Column| column.origin.map(|(table, at)| self.tables[table].columns[at].kind);
        let kind_of = |column: &Column| column.value.kind.or(stored_kind(column)).unwrap_or(Kind::Text);
        let as_it_is = |column: &Column| {
            let is_unique = self.columns.iter().filter(|other| names::same(&other.name, &column.name)).count() == 1;
            Field::optional(&if is_unique { column.name.clone() } else { column.full_name() }, kind_of(column))
        };
        ensure!(read.is_none_or(|fields| fields.len() <= MOST_COLUMNS), "a query has {MOST_COLUMNS} columns at most");
        let chosen: Vec<(Field, &Column)> = match read {
            Some(fields) => fields
                .iter()
                .map(|field| Ok((field.clone(), find(&self.columns, &field.name)?)))
                .collect::<Result<_>>()?,
            None => self.visible().map(|column| (as_it_is(column), column)).collect(),
        };
        ensure!(
            chosen.iter().map(|(_, column)| column.value.parts).sum::<usize>() <= MOST_PARTS,
            "a query has {MOST_PARTS} parts at most"
        );
        // Under its old name, a decimal's text would be what the rows are sorted by.
        let output = |(_, Column { value, .. }): &(Field, &Column)| match self
            .dialect
            .readable(&value.sql, value.kind.unwrap_or(Kind::Text))
        {
            same if same == value.sql => same,
            text => format!("{text} AS {}_text", value.sql),
        };
        let select: Vec<String> = chosen.iter().map(output).collect();
        let select = if select.is_empty() { "1".to_owned() } else { select.join(", ") };
        let steps: Vec<String> = self.steps.iter().enumerate().map(|(at, step)| format!("s{at} AS ({step})")).collect();
        let sql =
            format!("WITH {}\nSELECT {select} FROM s{} {}", steps.join(",\n  "), steps.len() - 1, self.order_by());
        Ok(Compiled {
            dialect: self.dialect,
            outputs: chosen.into_iter().map(|(field, column)| Output { field, kind: kind_of(column) }).collect(),
            searched: self.searched.iter().map(|&(table, column)| (self.tables[table].clone(), column)).collect(),
            statement: Statement { sql, parameters: self.parameters },
            tables: self.tables,
            divisions: self.divisions,
        })
    }
}

fn aggregates_in(expression: &Expression) -> usize {
    let Expression::Call(function, arguments) = expression else { return 0 };
    usize::from(function.is_aggregate()) + arguments.iter().map(aggregates_in).sum::<usize>()
}

/// By itself, and not through a column that it reads.
fn divides(expression: &Expression) -> bool {
    let Expression::Call(function, arguments) = expression else { return false };
    *function == Function::Divide || arguments.iter().any(divides)
}
