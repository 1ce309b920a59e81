//! Checks an expression's types and writes its SQL. A constant is always a parameter, and a column always a number.

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::query::{Expression, Function, Mart};
use pricewright_values::{Cell, Decimal, Kind, Value};

use super::columns::{Column, Typed, common_kind, find};
use super::measures;
use crate::workspace::database::{Dialect, postgres};

/// The database copies an added column's expression to every use, so this counts the copies.
const MOST_PARTS: usize = 5000;
/// Of a constant, and of what `concat` makes.
pub(super) const MOST_TEXT_BYTES: usize = 64 << 10;
const MOST_PATTERN_BYTES: usize = 1000;

pub(super) struct Scope<'a> {
    pub dialect: Dialect,
    pub columns: &'a [Column],
    pub parameters: &'a mut Vec<Value>,
    /// In an aggregate stage and outside any aggregate: the columns that it groups by.
    pub grouped: Option<&'a [Column]>,
    pub mart: Option<&'a Mart>,
    /// If the aggregates are of subtotals: the SQL of what is summed. The nth has the columns `sum<n>` and `count<n>`.
    pub summed: Option<&'a mut Vec<String>>,
}

impl Scope<'_> {
    fn bind(&mut self, value: Value) -> Typed {
        let kind = value.cell().kind();
        if kind.is_none() {
            return Typed {
                sql: self.dialect.pick("NULL", "CAST(NULL AS TEXT)").to_owned(),
                parts: 1,
                ..Typed::default()
            };
        }
        self.parameters.push(value);
        Typed { sql: format!("?{}", self.parameters.len()), kind, parts: 1, divides: false }
    }

    /// SQL that is true where the expression is, and else false or null.
    pub fn condition(&mut self, expression: &Expression) -> Result<Typed> {
        let typed = self.unsettled(expression)?;
        ensure!(
            typed.kind.is_none_or(|kind| kind == Kind::Boolean),
            "a condition is true or false, not {}",
            typed.kind.map_or("", Kind::described)
        );
        Ok(typed.typed_as(Kind::Boolean, self.dialect))
    }

    pub fn value(&mut self, expression: &Expression) -> Result<Typed> {
        let typed = self.unsettled(expression)?;
        let is_test =
            matches!(expression, Expression::Call(function, _) if (*function as usize) <= Function::Not as usize);
        Ok(if is_test { Typed { sql: format!("({} IS TRUE)", typed.sql), ..typed } } else { typed })
    }

    fn unsettled(&mut self, expression: &Expression) -> Result<Typed> {
        match expression {
            Expression::Constant(value) => check_size(expression).map(|()| self.bind(value.clone())),
            Expression::Column(name) => {
                let column = find(self.columns, name)?;
                let is_known = self.grouped.is_none_or(|by| by.iter().any(|other| other.value.sql == column.value.sql));
                ensure!(is_known, "the column {name} is neither grouped by nor inside an aggregate such as `sum`");
                Ok(column.value.clone())
            }
            Expression::Call(function, arguments) => {
                function.check_count(arguments.len())?;
                arguments.iter().try_for_each(check_size)?;
                let typed = self.call(*function, arguments)?;
                ensure!(
                    typed.parts <= MOST_PARTS,
                    "an expression has more than {MOST_PARTS} parts, with those of the columns that it uses"
                );
                Ok(typed)
            }
        }
    }

    /// The kind that all arguments can have. A constant gives way, since a filter's text may mean a number or a date.
    fn kind_among(others: &[Option<Typed>], arguments: &[Expression], is_equality: bool) -> Result<Option<Kind>> {
        let given = others.iter().flatten().try_fold(None, |kind, typed| common_kind(kind, typed.kind, is_equality))?;
        arguments.iter().try_fold(given, |kind, argument| {
            let Expression::Constant(value) = argument else { return Ok(kind) };
            let own = match (value, given) {
                (Value::Text(_), Some(Kind::Integer)) if value.converted(Kind::Integer).is_err() => {
                    Some(value.converted(Kind::Decimal).map(|_| Kind::Decimal)?)
                }
                (Value::Text(text), Some(Kind::DateTime)) if text.len() == 10 => Some(Kind::Date),
                (Value::Text(_), Some(_)) => given,
                _ => value.cell().kind(),
            };
            common_kind(kind, own, is_equality)
        })
    }

    /// The arguments that are no constants, and the kind of all.
    fn unify(&mut self, function: Function, arguments: &[Expression]) -> Result<(Vec<Option<Typed>>, Option<Kind>)> {
        let compile = |argument: &Expression| {
            (!matches!(argument, Expression::Constant(_))).then(|| self.value(argument)).transpose()
        };
        let others = arguments.iter().map(compile).collect::<Result<Vec<_>>>()?;
        let is_equality = matches!(function, Function::Equal | Function::NotEqual | Function::In);
        let kind = Self::kind_among(&others, arguments, is_equality).with_context(|| about(function, arguments))?;
        let has_time = |argument: &Expression| match argument {
            Expression::Constant(Value::Text(text)) => text.len() > 10,
            other => matches!(other, Expression::Constant(Value::DateTime(_))),
        };
        let (is_timed, has_times) =
            (others.iter().flatten().any(|typed| typed.kind == Some(Kind::DateTime)), arguments.iter().any(has_time));
        // Only a comparison drops the time of day.
        match (function, kind) {
            (Function::If | Function::Coalesce, Some(Kind::Date)) if is_timed || has_times => {
                Ok((others, Some(Kind::DateTime)))
            }
            (Function::In, Some(Kind::Date)) if is_timed && has_times => {
                bail!("{}: its members mix days and times", about(function, arguments))
            }
            _ => Ok((others, kind)),
        }
    }

    fn alike(&mut self, function: Function, arguments: &[Expression]) -> Result<Vec<Typed>> {
        let (others, kind) = self.unify(function, arguments)?;
        let dialect = self.dialect;
        let each = |(argument, typed): (&Expression, Option<Typed>)| {
            let constant =
                || anyhow::Ok(self.bind(constant_as(argument, kind).with_context(|| about(function, arguments))?));
            Ok(typed.map_or_else(constant, Ok)?.into_kind(kind, dialect))
        };
        arguments.iter().zip(others).map(each).collect()
    }

    fn of_kinds(&mut self, function: Function, arguments: &[Expression], kinds: &[Kind]) -> Result<Vec<Typed>> {
        let all = arguments.iter().map(|argument| self.value(argument)).collect::<Result<Vec<_>>>()?;
        if let Some(other) = all.iter().filter_map(|typed| typed.kind).find(|kind| !kinds.contains(kind)) {
            bail!("{}: it takes {}, not {}", about(function, arguments), kinds[0].described(), other.described());
        }
        let takes_any = kinds.len() == Kind::ALL.len();
        Ok(all.into_iter().map(|own| if takes_any { own } else { own.typed_as(kinds[0], self.dialect) }).collect())
    }

    fn call(&mut self, function: Function, arguments: &[Expression]) -> Result<Typed> {
        use Function::*;
        const NUMBERS: &[Kind] = &[Kind::Decimal, Kind::Integer];
        let is_null = |argument: &Expression| *argument == Expression::Constant(Value::Missing);
        let (test, text, dialect) = (Some(Kind::Boolean), Some(Kind::Text), self.dialect);
        Ok(match function {
            _ if function.is_aggregate() => self.aggregate(function, arguments)?,
            Equal if arguments.iter().any(is_null) => {
                self.call(IsMissing, &arguments[usize::from(is_null(&arguments[0]))..][..1])?
            }
            NotEqual => self.call(Not, &[Equal.of(arguments.to_vec())])?,
            Equal | Less | AtMost | Greater | AtLeast => {
                ensure!(
                    !arguments.iter().any(is_null),
                    "{}: nothing is above or below a missing value",
                    about(function, arguments)
                );
                made(&self.alike(function, arguments)?, test, |both| {
                    format!("({} {} {})", both[0].ordered(dialect), function.name(), both[1].sql)
                })
            }
            In => self.membership(arguments)?,
            Like => {
                let Expression::Constant(Value::Text(pattern)) = &arguments[1] else {
                    bail!("the pattern of `like` is a constant text")
                };
                ensure!(pattern.len() <= MOST_PATTERN_BYTES, "a pattern has {MOST_PATTERN_BYTES} bytes at most");
                let subject = self.of_kinds(function, &arguments[..1], &[Kind::Text, Kind::Integer])?;
                // A backslash at the end escapes nothing.
                let is_loose = (pattern.len() - pattern.trim_end_matches('\\').len()) % 2;
                let pattern = dialect.pick(glob(pattern), pattern[..pattern.len() - is_loose].to_owned());
                let (pattern, like) = (self.bind(Value::Text(pattern.into())).sql, dialect.pick("GLOB", "LIKE"));
                made(&subject, test, |subject| format!("(CAST({} AS TEXT) {like} {pattern})", subject[0].sql))
            }
            IsMissing => made(&[self.value(&arguments[0])?], test, |only| format!("({} IS NULL)", only[0].sql)),
            And | Or => {
                let parts = arguments.iter().map(|argument| self.condition(argument)).collect::<Result<Vec<_>>>()?;
                let (word, if_none) = if function == And { (" AND ", "TRUE") } else { (" OR ", "FALSE") };
                made(&parts, test, |parts| {
                    if parts.is_empty() { if_none.to_owned() } else { format!("({})", joined(parts, word)) }
                })
            }
            Not => made(&[self.condition(&arguments[0])?], test, |only| format!("({} IS NOT TRUE)", only[0].sql)),
            Add | Subtract | Multiply | Divide | Round | Abs => {
                let numbers = self.of_kinds(function, arguments, NUMBERS)?;
                ensure!(
                    function != Round || numbers[1].kind == Some(Kind::Integer),
                    "`round` takes a whole number of places"
                );
                let name = ["add", "subtract", "multiply", "divide", "round", "abs"][function as usize - Add as usize];
                let result =
                    made(&numbers, Some(Kind::Decimal), |numbers| format!("exact_{name}({})", joined(numbers, ", ")));
                let result = Typed { divides: result.divides || function == Divide, ..result };
                whole_if(
                    !matches!(function, Divide | Round)
                        && numbers.iter().all(|number| number.kind == Some(Kind::Integer)),
                    result,
                )
            }
            Lower | Upper => match self.value(&arguments[0])? {
                only if only.kind == text => {
                    made(&[only], text, |only| format!("unicode_{}({})", function.name(), only[0].sql))
                }
                caseless => caseless,
            },
            Concat => {
                let parts = arguments
                    .iter()
                    .map(|argument| Ok(self.value(argument)?.into_kind(text, dialect)))
                    .collect::<Result<Vec<_>>>()?;
                made(&parts, text, |parts| {
                    let all = joined(parts, ", ");
                    dialect.pick(
                        format!("bounded_concat({all}) COLLATE BINARY"),
                        format!("bounded_concat(ARRAY[{all}]::text[])"),
                    )
                })
            }
            Year | Month => {
                let (day, digits) = (
                    self.of_kinds(function, arguments, &[Kind::Date, Kind::DateTime])?,
                    if function == Year { "1, 4" } else { "6, 2" },
                );
                made(&day, Some(Kind::Integer), |day| format!("CAST(substr({}, {digits}) AS BIGINT)", day[0].sql))
            }
            Day => self
                .of_kinds(function, arguments, &[Kind::Date, Kind::DateTime])?
                .remove(0)
                .into_kind(Some(Kind::Date), dialect),
            Period => {
                let units = ["day", "week", "iso-week", "month", "quarter", "year"];
                let unit =
                    units.into_iter().find(|&unit| arguments[1] == Expression::Constant(Value::Text(unit.into())));
                let unit = unit.with_context(|| format!("`period` takes a date, and one of {}", units.join(", ")))?;
                let day = self.of_kinds(function, &arguments[..1], &[Kind::Date, Kind::DateTime])?;
                made(&day, text, |day| format!("period_name({}, '{unit}')", day[0].sql))
            }
            Bucket => {
                ensure!(
                    constant_number(&arguments[1]).is_some_and(|width| width > Decimal::ZERO),
                    "a bucket's width is a constant above zero"
                );
                made(&self.of_kinds(function, arguments, NUMBERS)?, Some(Kind::Decimal), |both| {
                    format!("exact_bucket({})", joined(both, ", "))
                })
            }
            If => {
                let all = [vec![self.condition(&arguments[0])?], self.alike(function, &arguments[1..])?].concat();
                made(&all, all[1].kind, |all| {
                    format!("(CASE WHEN {} THEN {} ELSE {} END)", all[0].sql, all[1].sql, all[2].sql)
                })
            }
            _ => {
                let all = self.alike(function, arguments)?;
                made(&all, all[0].kind, |all| format!("coalesce({})", joined(all, ", ")))
            }
        })
    }

    /// The members are one parameter, however many they are.
    fn membership(&mut self, arguments: &[Expression]) -> Result<Typed> {
        ensure!(
            arguments[1..].iter().all(|member| matches!(member, Expression::Constant(_))),
            "the members of `in` are constants"
        );
        let (mut others, kind) = self.unify(Function::In, arguments)?;
        let dialect = self.dialect;
        let subject = others.swap_remove(0).context("`in` tests a column, not a constant")?.into_kind(kind, dialect);
        let members = arguments[1..]
            .iter()
            .map(|member| constant_as(member, kind))
            .collect::<Result<Vec<_>>>()
            .with_context(|| about(Function::In, arguments))?;
        let as_stored = |member: &Value| match member.cell() {
            decimal @ Cell::Decimal(_) => decimal.to_string().into(),
            other => other.to_json(),
        };
        let list = match dialect {
            Dialect::Sqlite => members.iter().map(as_stored).collect::<serde_json::Value>().to_string(),
            Dialect::Postgres => postgres::array(members.iter().map(Value::cell)),
        };
        let (list, own_type) = (self.bind(Value::Text(list.into())).sql, dialect.type_of(kind.unwrap_or(Kind::Text)));
        let each =
            dialect.pick(format!("value FROM json_each({list})"), format!("unnest(CAST({list} AS {own_type}[]))"));
        let or_missing =
            if members.contains(&Value::Missing) { format!(" OR {} IS NULL", subject.sql) } else { String::new() };
        let sql = format!("({} IN (SELECT {each}){or_missing})", subject.ordered(dialect));
        Ok(Typed { sql, kind: Some(Kind::Boolean), parts: 2 * subject.parts + 1, ..subject })
    }

    fn aggregate(&mut self, function: Function, arguments: &[Expression]) -> Result<Typed> {
        use Function::*;
        ensure!(
            self.grouped.is_some(),
            "`{}` belongs in an aggregate stage, and not inside another aggregate",
            function.name()
        );
        if let Some(sums) = measures::spelled_out(function, arguments.first(), self.mart)? {
            return self.value(&sums);
        }
        let is_share = |share: Decimal| (Decimal::ZERO..=Decimal::ONE).contains(&share);
        ensure!(
            function != Percentile || constant_number(&arguments[1]).is_some_and(is_share),
            "`percentile` takes a constant from 0 to 1, such as 0.5 for the median"
        );
        let dialect = self.dialect;
        let mut inner = Scope {
            dialect,
            columns: self.columns,
            parameters: self.parameters,
            grouped: None,
            mart: None,
            summed: None,
        };
        let all = inner.of_kinds(
            function,
            arguments,
            if let Sum | Average | Percentile = function { &[Kind::Decimal, Kind::Integer] } else { &Kind::ALL },
        )?;
        let (whole, decimal) = (Some(Kind::Integer), Some(Kind::Decimal));
        let (count, sum) = match (&mut self.summed, all.first()) {
            (None, None) => ("count(*)".to_owned(), String::new()),
            (None, Some(only)) => (
                format!("count({})", only.sql),
                dialect.pick(format!("exact_sum({})", only.sql), format!("exact_total(sum({}))", only.sql)),
            ),
            (Some(summed), only) => {
                let counted = |only: &Typed| format!("nullif({} IS NOT NULL, 0)", only.sql);
                let sql = only
                    .map_or("1".to_owned(), |only| if function == Count { counted(only) } else { only.sql.clone() });
                let at = summed.iter().position(|own| *own == sql).unwrap_or(summed.len());
                summed.extend((at == summed.len()).then_some(sql));
                (format!("coalesce(sum(count{at}), 0)"), format!("exact_sum(sum{at})"))
            }
        };
        let Some(only) = all.first() else { return Ok(made(&[], whole, |_| count)) };
        Ok(match function {
            Count => made(&all, whole, |_| count),
            CountDistinct => made(&all, whole, |_| format!("count(DISTINCT {})", only.ordered(dialect))),
            Sum => whole_if(only.kind == whole, made(&all, decimal, |_| sum)),
            Percentile => made(&all, decimal, |both| {
                let sorted = format!(
                    "array_agg(CAST({0} AS NUMERIC) ORDER BY {0}, scale({0})) FILTER (WHERE {0} IS NOT NULL)",
                    only.sql
                );
                format!("exact_percentile({}, {})", dialect.pick(&only.sql, &sorted), both[1].sql)
            }),
            Average => made(&[only.clone(), only.clone()], decimal, |_| format!("exact_divide({sum}, {count})")),
            _ => made(&all, only.kind, |_| extreme(function, only, dialect)),
        })
    }
}

/// The least or the greatest. Of 1.5 and 1.50, the first is the less.
fn extreme(function: Function, only: &Typed, dialect: Dialect) -> String {
    let (name, sql) = (function.name(), &only.sql);
    match (only.kind, dialect) {
        (Some(Kind::Decimal), Dialect::Sqlite) => format!("{name}({sql} COLLATE decimal_places)"),
        (Some(Kind::Decimal), Dialect::Postgres) => {
            format!("({name}(ARRAY[{sql}, scale({sql})]) FILTER (WHERE {sql} IS NOT NULL))[1]")
        }
        (Some(Kind::Boolean), Dialect::Postgres) => format!("({name}(CAST({sql} AS INTEGER)) = 1)"),
        _ => format!("{name}({})", only.ordered(dialect)),
    }
}

fn constant_number(expression: &Expression) -> Option<Decimal> {
    match expression {
        Expression::Constant(Value::Decimal(number)) => Some(*number),
        Expression::Constant(Value::Integer(number)) => Some((*number).into()),
        _ => None,
    }
}

fn check_size(expression: &Expression) -> Result<()> {
    ensure!(
        !matches!(expression, Expression::Constant(Value::Text(text)) if text.len() > MOST_TEXT_BYTES),
        "a text in a query has 64 KiB at most"
    );
    Ok(())
}

fn made(arguments: &[Typed], kind: Option<Kind>, sql: impl FnOnce(&[Typed]) -> String) -> Typed {
    let parts = 1 + arguments.iter().map(|argument| argument.parts).sum::<usize>();
    Typed { sql: sql(arguments), kind, parts, divides: arguments.iter().any(|argument| argument.divides) }
}

fn joined(all: &[Typed], separator: &str) -> String {
    all.iter().map(|typed| typed.sql.as_str()).collect::<Vec<_>>().join(separator)
}

fn whole_if(is_whole: bool, number: Typed) -> Typed {
    if is_whole { made(&[number], Some(Kind::Integer), |only| format!("exact_whole({})", only[0].sql)) } else { number }
}

fn constant_as(constant: &Expression, kind: Option<Kind>) -> Result<Value> {
    let (Expression::Constant(value), Some(kind)) = (constant, kind) else { return Ok(Value::Missing) };
    value.converted(kind)
}

/// As in "`>` on the column price".
fn about(function: Function, arguments: &[Expression]) -> String {
    let column =
        arguments.iter().find_map(|argument| if let Expression::Column(name) = argument { Some(name) } else { None });
    format!("`{}`{}", function.name(), column.map(|name| format!(" on the column {name}")).unwrap_or_default())
}

/// SQLite's own LIKE ignores the case of some letters.
fn glob(pattern: &str) -> String {
    let (mut glob, mut is_escaped) = (String::new(), false);
    for sign in pattern.chars() {
        match (sign, std::mem::take(&mut is_escaped)) {
            ('\\', false) => is_escaped = true,
            ('%', false) => glob.push('*'),
            ('_', false) => glob.push('?'),
            ('*' | '?' | '[', _) => glob.extend(['[', sign, ']']),
            _ => glob.push(sign),
        }
    }
    glob
}
