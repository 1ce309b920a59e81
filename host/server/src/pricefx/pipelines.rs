//! Pricefx's pipeline queries, translated into ours. Every column gets a name of our own, so that no alias can clash.

use anyhow::{Context, Result, bail, ensure};
use pricewright_store::workspace::{Edition, View};
use pricewright_values::query::{Expression, Function, Join, Named, Query, Stage};
use pricewright_values::{Kind, Table, Value as Cell, names, wording};
use serde_json::{Value, json};

use super::data;
use super::objects::{alias_of, column_of, extension_table};
use crate::api::Call;
use crate::problem::{Answer, Problem};
use crate::routes::tables::run_query;

const MOST_ROWS: u64 = 100_000;
const MOST_STAGES: usize = 50;
const MOST_DEPTH: usize = 30;

const TYPES: [(&str, Kind); 6] = [
    ("BOOLEAN", Kind::Boolean),
    ("INTEGER", Kind::Integer),
    ("REAL", Kind::Decimal),
    ("STRING", Kind::Text),
    ("DATE_ONLY", Kind::Date),
    ("DATE_TIME", Kind::DateTime),
];

const SAME_FUNCTIONS: [(&str, Function); 27] = {
    use Function::*;
    [
        ("and", And),
        ("or", Or),
        ("not", Not),
        ("abs", Abs),
        ("coalesce", Coalesce),
        ("lessThan", Less),
        ("lessOrEqual", AtMost),
        ("greaterThan", Greater),
        ("greaterOrEqual", AtLeast),
        ("equal", Equal),
        ("like", Like),
        ("in", In),
        ("isNull", IsMissing),
        ("concat", Concat),
        ("upper", Upper),
        ("lower", Lower),
        ("plus", Add),
        ("minus", Subtract),
        ("multiply", Multiply),
        ("div", Divide),
        ("sum", Sum),
        ("avg", Average),
        ("min", Min),
        ("max", Max),
        ("countAll", Count),
        ("countNonNull", Count),
        ("countDistinctNonNull", CountDistinct),
    ]
};

struct Translation<'a> {
    view: &'a View,
    stages: Vec<Stage>,
    /// The aliases so far, each with our name for it.
    columns: Vec<(String, String)>,
    /// The table whose columns the present stage can name, and what stands before their names.
    table: Option<(&'a Edition, String)>,
    /// In an aggregate: its dimensions, and the columns that have them.
    dimensions: Vec<(&'a Value, String)>,
    count: usize,
}

fn list<'a>(json: &'a Value, name: &str) -> &'a [Value] {
    json[name].as_array().map_or(&[], Vec::as_slice)
}

fn text<'a>(json: &'a Value, name: &str) -> Result<&'a str> {
    json[name].as_str().with_context(|| format!("a part of the pipeline lacks its `{name}`"))
}

/// As in SQL, a negation is not true for a missing value.
fn call_of(name: &str, parts: Vec<Expression>) -> Result<Expression> {
    use Function::*;
    let checked =
        |function: Function, parts: Vec<Expression>| function.check_count(parts.len()).map(|()| function.of(parts));
    let is_there = |part: &Expression| Not.of([IsMissing.of([part.clone()])]);
    let negated = |of: &str| {
        Ok(And.of(parts
            .iter()
            .take(if of == "in" { 1 } else { 2 })
            .map(is_there)
            .chain([Not.of([call_of(of, parts.clone())?])])))
    };
    match name {
        "notEqual" => negated("equal"),
        "notLike" => negated("like"),
        "notIlike" => negated("ilike"),
        "notIn" => negated("in"),
        "isNotNull" => Ok(Not.of([checked(IsMissing, parts)?])),
        "isTrue" | "isFalse" => {
            checked(Equal, [parts, vec![Expression::Constant(Cell::Boolean(name == "isTrue"))]].concat())
        }
        "ilike" => checked(Like, parts.into_iter().map(|part| Lower.of([part])).collect()),
        "round" if parts.len() == 1 => checked(Round, [parts, vec![Expression::Constant(Cell::Integer(0))]].concat()),
        "round" => checked(Round, parts),
        _ => {
            let found = SAME_FUNCTIONS.iter().find(|(own, _)| *own == name);
            checked(
                found.with_context(|| format!("Pricewright's queries have no function {}", wording::quoted(name)))?.1,
                parts,
            )
        }
    }
}

impl<'a> Translation<'a> {
    fn edition(&self, table: &Value) -> Result<&'a Edition> {
        let name = match text(table, "kind")? {
            "products" => "Product".to_owned(),
            "customers" => "Customer".to_owned(),
            "companyParameterRows" => text(table, "companyParameterUniqueName")?.to_owned(),
            "productExtensionRows" => {
                extension_table(self.view, "ProductExtension", text(table, "productExtensionName")?)
            }
            "customerExtensionRows" => {
                extension_table(self.view, "CustomerExtension", text(table, "customerExtensionName")?)
            }
            "datasource" => extension_table(self.view, "DataSource", text(table, "dataSourceUniqueName")?),
            other => bail!("Pricewright has no tables of the kind {}", wording::quoted(other)),
        };
        self.view.edition_in_force(&name)
    }

    fn own_name(&self, alias: &str) -> Result<&String> {
        let known: Vec<&String> = self.columns.iter().map(|(alias, _)| alias).collect();
        let found = self.columns.iter().find(|(own, _)| own == alias);
        Ok(&found
            .with_context(|| {
                format!("the stage before has no column {}. {}", wording::quoted(alias), names::hint(alias, &known))
            })?
            .1)
    }

    fn expression(&self, json: &Value, depth: usize) -> Result<Expression> {
        ensure!(depth <= MOST_DEPTH, "an expression is nested more than {MOST_DEPTH} deep");
        if let Some((_, name)) = self.dimensions.iter().find(|(own, _)| *own == json) {
            return Ok(Expression::Column(name.clone()));
        }
        match (text(json, "kind")?, json["source"].as_str(), &self.table) {
            ("literal", ..) => {
                let kind = TYPES.iter().find(|(name, _)| json["type"] == *name);
                kind.map_or_else(
                    || Cell::from_json(&json["value"]),
                    |&(_, kind)| Cell::from_json_as(&json["value"], kind),
                )
                .map(Expression::Constant)
            }
            ("columnReference", Some("table"), Some((edition, prefix))) => {
                Ok(Expression::Column(format!("{prefix}{}", column_of(edition, text(json, "column")?))))
            }
            ("columnReference", Some("previousStage"), _) => {
                Ok(Expression::Column(self.own_name(text(json, "column")?)?.clone()))
            }
            ("function", ..) => {
                // A negation names its operands twice, which would otherwise double at every level.
                let (name, parts) = (text(json, "name")?, list(json, "arguments"));
                let depth = depth + if name.starts_with("not") && name != "not" { MOST_DEPTH / 3 } else { 1 };
                call_of(name, parts.iter().map(|part| self.expression(part, depth)).collect::<Result<_>>()?)
            }
            (other, ..) => {
                bail!("Pricewright's queries have no expression of the kind {} here", wording::quoted(other))
            }
        }
    }

    fn named(&mut self, expressions: Vec<Expression>) -> Named {
        let first = self.count;
        self.count += expressions.len();
        Named(expressions.into_iter().zip(first..).map(|(expression, nth)| (format!("#{nth}"), expression)).collect())
    }

    /// Returns their names.
    fn add(&mut self, expressions: Vec<Expression>) -> Vec<String> {
        let named = self.named(expressions);
        let names: Vec<String> = named.0.iter().map(|(name, _)| name.clone()).collect();
        self.stages.extend((!names.is_empty()).then_some(Stage::Add(named)));
        names
    }

    fn selectables(&self, stage: &Value) -> Result<(Vec<String>, Vec<Expression>)> {
        list(stage, "columns")
            .iter()
            .map(|own| Ok((text(own, "alias")?.to_owned(), self.expression(&own["expression"], 0)?)))
            .collect()
    }

    /// A new column replaces one of its alias.
    fn add_columns(&mut self, (aliases, expressions): (Vec<String>, Vec<Expression>)) {
        self.columns.retain(|(own, _)| !aliases.contains(own));
        let names = self.add(expressions);
        self.columns.extend(aliases.into_iter().zip(names));
    }

    fn keep_only_columns(&mut self) {
        self.stages.push(Stage::Select(self.columns.iter().map(|(_, name)| name.clone()).collect()));
    }

    fn source(&mut self, stage: &Value) -> Result<String> {
        let edition = self.edition(&stage["table"])?;
        self.table = Some((edition, String::new()));
        if !stage["criteria"].is_null() {
            self.stages.push(Stage::Filter(self.expression(&stage["criteria"], 0)?));
        }
        let all = || {
            edition
                .fields()
                .into_iter()
                .map(|own| (alias_of(edition, &own.name).to_owned(), Expression::Column(own.name)))
                .unzip()
        };
        self.add_columns(if list(stage, "columns").is_empty() { all() } else { self.selectables(stage)? });
        self.keep_only_columns();
        Ok(edition.name.clone())
    }

    fn stage(&mut self, stage: &'a Value) -> Result<()> {
        (self.table, self.dimensions) = (None, Vec::new());
        match text(stage, "kind")? {
            "join" => {
                ensure!(stage["pipeline"].is_null(), "Pricewright's queries join tables, and no pipelines");
                let kind = text(stage, "type")?;
                ensure!(["INNER", "LEFT_OUTER"].contains(&kind), "a join is INNER or LEFT_OUTER, and not {kind}");
                let (edition, alias) = (self.edition(&stage["table"])?, format!("#t{}", self.stages.len()));
                self.table = Some((edition, format!("{alias}.")));
                let (on, left) = (Some(self.expression(&stage["criteria"], 0)?), kind == "LEFT_OUTER");
                self.stages.push(Stage::Join(Join {
                    table: edition.name.clone(),
                    alias: Some(alias),
                    left,
                    using: Vec::new(),
                    on,
                }));
                self.add_columns(self.selectables(stage)?);
            }
            "addColumns" => self.add_columns(self.selectables(stage)?),
            "selectColumns" => {
                let selected = self.selectables(stage)?;
                self.columns.clear();
                self.add_columns(selected);
            }
            kind @ ("removeColumns" | "retainColumns") => {
                let named = list(stage, "columns")
                    .iter()
                    .map(|alias| self.own_name(alias.as_str().unwrap_or_default()).cloned())
                    .collect::<Result<Vec<_>>>()?;
                self.columns.retain(|(_, name)| named.contains(name) == (kind == "retainColumns"));
            }
            "filter" => self.stages.push(Stage::Filter(self.expression(&stage["criteria"], 0)?)),
            "aggregate" => {
                let by = self
                    .add(list(stage, "dimensions").iter().map(|own| self.expression(own, 0)).collect::<Result<_>>()?);
                self.dimensions = list(stage, "dimensions").iter().zip(by.clone()).collect();
                let (aliases, expressions) = self.selectables(stage)?;
                let columns = self.named(expressions);
                self.columns = aliases.into_iter().zip(columns.0.iter().map(|(name, _)| name.clone())).collect();
                self.stages.push(Stage::Aggregate { by, columns, roll_up: false });
            }
            "distinct" => {
                self.keep_only_columns();
                self.stages.push(Stage::Distinct);
            }
            "take" => self.stages.push(Stage::Take(stage["count"].as_u64().context("`take` needs a `count`")?)),
            "sort" => {
                let (mut keys, mut signs) = (Vec::new(), Vec::new());
                for order in list(stage, "orders") {
                    let (key, direction) = (self.expression(&order["expression"], 0)?, text(order, "direction")?);
                    keys.extend([Function::IsMissing.of([key.clone()]), key]);
                    signs.extend(
                        [direction.ends_with("FIRST"), direction.starts_with("DESC")]
                            .map(|descends| if descends { "-" } else { "" }),
                    );
                }
                let names = self.add(keys);
                self.stages
                    .push(Stage::Sort(signs.iter().zip(names).map(|(sign, name)| format!("{sign}{name}")).collect()));
            }
            other => bail!("there is no stage {} here", wording::quoted(other)),
        }
        Ok(())
    }
}

/// Up to `most` rows, under their aliases.
fn run(call: &Call, body: &Value, most: u64) -> Answer<Table> {
    let stages = list(&body["data"]["query"], "stages");
    let mut days: Vec<&Value> =
        stages.iter().map(|stage| &stage["table"]["targetDate"]).filter(|day| !day.is_null()).collect();
    days.dedup();
    let is_fine = days.len() < 2 && stages.len() <= MOST_STAGES;
    let (source, rest) =
        stages.split_first().filter(|(first, _)| first["kind"] == "source" && is_fine).ok_or_else(|| {
            Problem::malformed("`data.query.stages` starts with a source, and has up to 50 stages and one `targetDate`")
        })?;
    let date = days.pop().map(|day| serde_json::from_value(day.clone())).transpose().map_err(Problem::malformed)?;
    let session = call.session_at(None, date)?;
    let mut own = Translation {
        view: session.view()?,
        stages: Vec::new(),
        columns: Vec::new(),
        table: None,
        dimensions: Vec::new(),
        count: 0,
    };
    let from = own.source(source)?;
    rest.iter().try_for_each(|stage| own.stage(stage))?;
    own.keep_only_columns();
    let mut rows =
        run_query(call, &session, &Query { stages: own.stages, ..Query::of(&from) }.then(Stage::Take(most)))?;
    rows.fields.iter_mut().zip(own.columns).for_each(|(field, (alias, _))| field.name = alias);
    Ok(rows)
}

pub fn meta(call: &Call, body: &Value) -> Answer<Value> {
    let kind = |kind: Kind| TYPES.iter().find(|(_, own)| *own == kind).map(|(name, _)| *name);
    let columns: Value = run(call, body, 0)?
        .fields
        .iter()
        .map(|field| json!({ "name": field.name, "type": kind(field.kind) }))
        .collect();
    Ok(data(json!([{ "columns": columns }])))
}

pub fn execute(call: &Call, body: &Value) -> Answer<Value> {
    let rows = run(call, body, MOST_ROWS + 1)?;
    if rows.len() as u64 > MOST_ROWS {
        return Err(Problem::refused("the query gives more than 100,000 rows; filter it, or add `take`"));
    }
    Ok(data((0..rows.len()).map(|row| rows.row(row).map(|cell| cell.to_json()).collect::<Value>()).collect::<Value>()))
}
