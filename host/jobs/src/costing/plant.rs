//! The template's tables, as one plant has them.

use anyhow::{Context, Result, bail, ensure};
use pricewright_formula::Value;
use pricewright_store::workspace::Queries;
use pricewright_values::query::Query;
use pricewright_values::{names, wording};

use super::template::{Plan, map_of};
use crate::Session;

pub(super) const MACHINE: usize = 0;
pub(super) const TOOL: usize = 1;
pub(super) const EQUIPMENT: [&str; 2] = ["machine", "tool"];

pub(super) struct Plant {
    pub row: Value,
    /// For each node, its machines and its tools as lists; null if no plant has any for it.
    pub equipment: Vec<[Value; 2]>,
    pub messages: Value,
    pub site: Value,
    pub constants: Value,
    materials: Option<Rows>,
    stocks: Option<Rows>,
}

struct Rows {
    table: String,
    rows: Vec<Value>,
}

/// `Hourly Rate` is `hourlyRate`.
pub(super) fn field_name(column: &str) -> String {
    let (joined, first) = (column.trim().replace(' ', ""), column.trim().chars().next().map_or(0, char::len_utf8));
    joined[..first].to_lowercase() + &joined[first..]
}

pub(super) fn name_of(row: &Value) -> String {
    row.field("name").map(Value::spelled).unwrap_or_default()
}

/// A row that names none holds for all.
fn is_for(row: &Value, column: &str, name: &str) -> bool {
    row.field(column).is_none_or(|own| own.spelled() == name)
}

fn check_names_differ(table: &str, rows: &[Value]) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    rows.iter().map(name_of).try_for_each(|name| {
        ensure!(seen.insert(name.clone()), "{table} has two rows for {}; keep one", wording::quoted(&name));
        Ok(())
    })
}

impl Rows {
    fn read(session: &Session, table: &Option<String>, needed: &[&str]) -> Result<Option<Self>> {
        let Some(table) = table else { return Ok(None) };
        let mut all = Queries::new(session.catalog.clone(), Vec::new()).all(&Query::of(table))?;
        all.origin.source.clone_from(table);
        all.fields.iter_mut().for_each(|field| field.name = field_name(&field.name));
        for column in needed {
            let at = all.position_of(column)?;
            ensure!(!all.columns[at].has_missing(), "a row of {table} has no {column}");
            all.fields[at].name = (*column).to_owned();
        }
        let rows = Value::of_rows(&all, 0..all.len()).with_context(|| table.clone())?;
        Ok(Some(Self { table: table.clone(), rows: rows.entries().unwrap_or_default().to_vec() }))
    }

    /// A mistyped row would be left out. One for a node of another template is no mistake.
    fn check_places(&self, plan: &Plan, plants: Option<&Self>) -> Result<()> {
        for row in &self.rows {
            let place = || format!("{}, the row for {}", self.table, wording::quoted(&name_of(row)));
            if let Some((plants, plant)) = plants.zip(row.field("plant")) {
                plants.named(&plant.spelled()).with_context(place)?;
            }
            let (node, nodes) = (row.field("node").map(Value::spelled).unwrap_or_default(), &plan.template.nodes);
            if let Some(meant) = nodes.keys().find(|own| !nodes.contains_key(&node) && names::same(own, &node)) {
                bail!("{}: its node {} is spelt {meant} in the template", place(), wording::quoted(&node));
            }
        }
        Ok(())
    }

    fn named(&self, name: &str) -> Result<Value> {
        let found = Vec::from_iter(self.rows.iter().filter(|row| name_of(row) == name).cloned());
        let hint = || names::hint(name, &Vec::from_iter(self.rows.iter().map(name_of)));
        check_names_differ(&self.table, &found)?;
        found
            .first()
            .cloned()
            .with_context(|| format!("{} has no row for {}. {}", self.table, wording::quoted(name), hint()))
    }
}

impl Plant {
    pub fn read(session: &Session, plan: &Plan, name: Option<&String>) -> Result<Self> {
        let (tables, read) = (&plan.template.tables, |table, needed: &[&str]| Rows::read(session, table, needed));
        let plants = read(&tables.plants, &["name"])?;
        let row = match (&plants, name) {
            (Some(plants), Some(name)) => plants.named(name)?,
            (Some(_), None) => bail!("name a plant, with --plant or as the template's `plant`"),
            (None, Some(_)) => bail!("a plant is named, so the template needs `plants` among its [tables]"),
            (None, None) => Value::Null,
        };
        let mut equipment = vec![[Value::Null, Value::Null]; plan.nodes.len()];
        for (kind, table) in [(MACHINE, &tables.machines), (TOOL, &tables.tools)] {
            let all = read(table, &["name", "node"])?;
            all.iter().try_for_each(|all| all.check_places(plan, plants.as_ref()))?;
            for (node, own) in plan.nodes.iter().zip(&mut equipment) {
                let rows = all.iter().flat_map(|all| &all.rows);
                let mut rows = Vec::from_iter(rows.filter(|own| is_for(own, "node", &node.name)).cloned());
                ensure!(
                    !rows.is_empty() || node.choosers[kind].is_none(),
                    "{} chooses a {}, and no row of the {1}s is for that node",
                    node.name,
                    EQUIPMENT[kind]
                );
                if !rows.is_empty() {
                    rows.retain(|own| name.is_none_or(|name| is_for(own, "plant", name)));
                    check_names_differ(table.as_deref().unwrap_or_default(), &rows)?;
                    own[kind] = Value::list(rows)?;
                }
            }
        }
        let texts = read(&tables.messages, &["key", "text"])?.map(|all| all.rows).unwrap_or_default();
        let pair = |row: &Value| Some((row.field("key")?.spelled().as_str().into(), row.field("text")?.clone()));
        Ok(Self {
            row,
            equipment,
            messages: Value::map(texts.iter().filter_map(pair)).context("the messages")?,
            site: map_of(&plan.template.site)?,
            constants: map_of(&plan.template.constants)?,
            materials: read(&tables.materials, &["name"])?,
            stocks: read(&tables.stocks, &["name"])?,
        })
    }

    /// The part's material, and its stocks. Without their tables, each is one null.
    pub fn supplies(&self, part: &Value) -> Result<(Value, Vec<Value>)> {
        let name = || part.field("material").map(Value::spelled).context("it needs a `material`");
        let material = self.materials.as_ref().map(|all| all.named(&name()?)).transpose()?.unwrap_or_default();
        let Some(Rows { table, rows }) = &self.stocks else { return Ok((material, vec![Value::Null])) };
        let name = name()?;
        let stocks = Vec::from_iter(rows.iter().filter(|row| is_for(row, "material", &name)).cloned());
        ensure!(!stocks.is_empty(), "{table} has no row for the material {}", wording::quoted(&name));
        check_names_differ(table, &stocks).map(|()| (material, stocks))
    }
}
