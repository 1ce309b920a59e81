//! A part: its attributes, and its tree of features.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use pricewright_formula::Value;
use pricewright_formula::operation::members_of;
use pricewright_store::workspace::Queries;
use pricewright_values::query::{Expression, Query, Stage};
use pricewright_values::{Kind, as_typed, names, wording};
use serde_json::{Map, Value as Json, json};

use super::overrides::Overrides;
use super::plant::field_name;
use super::template::Plan;
use super::{Costing, Template};
use crate::Session;

pub(super) const CHILDREN: &str = "childArtifacts";
const FEATURES: &str = "features";
const OVERRIDES: &str = "overrides";
const MOST_FEATURES: usize = 10_000;
const MOST_DEPTH: usize = 10;

pub(super) struct Feature {
    pub name: Value,
    pub kind: Value,
    pub value: Value,
    /// The features beneath it, which follow it.
    pub beneath: Range<usize>,
    pub must_be_made: bool,
}

pub(super) struct Part {
    pub value: Value,
    pub features: Vec<Feature>,
    pub overrides: Overrides,
}

pub(super) fn name_of(json: &Json) -> Result<String> {
    ensure!(json.is_object(), "it must be an object, and is {}", wording::shortened(&json.to_string()));
    let name = json.get("name").filter(|name| name.is_string() || name.is_number()).map(as_typed);
    name.filter(|name| !name.trim().is_empty()).context("it needs a `name`")
}

/// The parts of the template's own table, in the order of their first rows.
pub fn parts_in(session: &Session, template: &Template, filter: Option<Expression>) -> Result<Vec<Json>> {
    let own = template.parts.as_ref().context("name a file of parts, since the template has no [parts]")?;
    let query = filter.into_iter().map(Stage::Filter).fold(Query::of(&own.table), Query::then);
    let rows = Queries::new(session.catalog.clone(), Vec::new()).all(&query)?;
    let ([part, feature], mut parts) = ([rows.position_of(&own.part)?, rows.position_of(&own.feature)?], Vec::new());
    let (names, mut places) = (Vec::from_iter(rows.fields.iter().map(|field| field_name(&field.name))), HashMap::new());
    for row in 0..rows.len() {
        let [part, feature] = [part, feature].map(|at| rows.columns[at].get(row).to_string());
        let mut fields = Map::from_iter(names.iter().cloned().zip(rows.row(row).map(|cell| cell.to_json())));
        fields.extend([("name".to_owned(), feature.into()), ("type".to_owned(), own.r#type.clone().into())]);
        let at = *places.entry(part.clone()).or_insert(parts.len());
        parts.extend((at == parts.len()).then(|| (part, Vec::new())));
        parts[at].1.push(Json::from(fields));
    }
    Ok(parts.into_iter().map(|(name, features)| json!({ "name": name, FEATURES: features })).collect())
}

fn list<'j>(owner: &'j Json, name: &str) -> Result<&'j [Json]> {
    owner.get(name).map_or(Ok(&[]), |own| Ok(own.as_array().with_context(|| format!("its `{name}` must be a list"))?))
}

struct Reading<'a> {
    plan: &'a Plan,
    /// Those that the template knows, each with its count.
    types: BTreeMap<&'a str, usize>,
    features: Vec<Feature>,
}

impl Reading<'_> {
    /// The owner's attributes, with its features.
    fn fields(&mut self, owner: &Json, depth: usize) -> Result<Vec<(Value, Value)>> {
        let (mut fields, mut children) = (vec![("name".into(), name_of(owner)?.as_str().into())], Vec::new());
        ensure!(owner.get(CHILDREN).is_none(), "write `{FEATURES}` in place of `{CHILDREN}`");
        let is_attribute = |name: &str| !(["name", FEATURES].contains(&name) || depth == 0 && name == OVERRIDES);
        for (name, json) in owner.as_object().into_iter().flatten().filter(|(name, _)| is_attribute(name)) {
            // Its features would go uncosted.
            let has_features =
                json.get(0).is_some_and(|first| first.get("name").is_some() && first.get("type").is_some());
            ensure!(
                !has_features || name == "relations",
                "its `{name}` looks like a list of features; those go under `{FEATURES}`"
            );
            fields.push((name.as_str().into(), Value::from_json(json).with_context(|| name.clone())?));
        }
        for (json, number) in list(owner, FEATURES)?.iter().zip(1..) {
            let name = name_of(json).with_context(|| format!("feature {number}"))?;
            children.push(self.feature(json, depth + 1).with_context(|| format!("the feature {name}"))?);
        }
        fields.push((CHILDREN.into(), Value::list(children)?));
        Ok(fields)
    }

    fn feature(&mut self, json: &Json, depth: usize) -> Result<Value> {
        ensure!(depth <= MOST_DEPTH, "features are at most {MOST_DEPTH} deep");
        ensure!(self.features.len() < MOST_FEATURES, "a part has at most 10,000 features");
        let (kind, at) = (json["type"].as_str().context("it needs a `type`")?, self.features.len());
        let must_be_made = self.plan.template.uncosted.iter().all(|own| own != kind);
        match self.types.get_mut(kind) {
            Some(count) => *count += 1,
            None => bail!(
                "no node makes the type {}, and it is not `uncosted`. {}",
                wording::quoted(kind),
                names::hint(kind, &Vec::from_iter(self.types.keys()))
            ),
        }
        let name = name_of(json)?.as_str().into();
        self.features.push(Feature { name, kind: kind.into(), value: Value::Null, beneath: at..at, must_be_made });
        let relations = ("relations".into(), Value::list(Vec::new())?);
        let value = Value::merged(
            json.get("relations").is_none().then_some(relations).into_iter().chain(self.fields(json, depth)?),
        )?;
        (self.features[at].value, self.features[at].beneath) = (value.clone(), at + 1..self.features.len());
        Ok(value)
    }
}

fn check_relations(feature: &Value, by_name: &Value) -> Result<()> {
    let known = Vec::from_iter(members_of("RelationType").into_iter().flatten());
    for relation in feature.field("relations").and_then(Value::entries).context("its `relations` must be a list")? {
        let kind = relation.field("type").context("a relation needs a `type`")?.spelled();
        ensure!(
            known.contains(&&*kind),
            "there is no relation {}. {}",
            wording::quoted(&kind),
            names::hint(&kind, &known)
        );
        if let Some(other) = relation.field("to").filter(|name| by_name.get(name).is_none()) {
            bail!("it is related to {other}, which is no feature of the part");
        }
    }
    Ok(())
}

/// A value for an attribute is of the kind that the attribute has.
pub(super) fn typed_like(old: &Value, text: &str) -> Result<Value> {
    let kind = old.cell()?.kind().or(Kind::Decimal.parse(text).map(|_| Kind::Decimal)).unwrap_or(Kind::Text);
    Ok(pricewright_values::Value::typed(text, kind)?.cell().into())
}

impl Part {
    pub fn read(json: &Json, Costing { plan, order, .. }: &Costing) -> Result<Self> {
        let template = &plan.template;
        let types = template.nodes.values().flat_map(|node| node.makes.keys()).chain(&template.uncosted);
        let mut reading = Reading { plan, types: types.map(|kind| (kind.as_str(), 0)).collect(), features: Vec::new() };
        let mut fields = Vec::new();
        for (name, json) in &template.defaults {
            fields.push((name.as_str().into(), Value::from_json(json)?));
        }
        fields.extend(reading.fields(json, 0)?);
        for (name, text) in &order.set {
            let known = Vec::from_iter(fields.iter().map(|(own, _)| own.spelled()).chain(plan.input_names().cloned()));
            let Some(at) = names::find(name, &known).pop() else {
                bail!(
                    "{} is neither an attribute of the part nor an input of a logic. {}",
                    wording::quoted(name),
                    names::hint(name, &known)
                );
            };
            fields[at].1 = typed_like(&fields[at].1, text).with_context(|| name.clone())?;
        }
        fields
            .push(("counts".into(), Value::record(reading.types.iter().map(|(kind, &count)| (*kind, count.into())))?));
        let own = match json.get(OVERRIDES) {
            None => Vec::new(),
            Some(Json::Object(own)) => own.iter().map(|(name, value)| (name.clone(), as_typed(value))).collect(),
            Some(_) => bail!("its `{OVERRIDES}` must be an object, such as {{\"Laser.include\": true}}"),
        };
        let overrides = Overrides::read(plan, &reading.features, own.iter().chain(&order.overrides))?;
        Ok(Self { value: Value::merged(fields)?, features: reading.features, overrides })
    }

    /// Its features by their names, which must differ.
    pub fn by_name(&self) -> Result<Value> {
        let by_name = Value::merged(self.features.iter().map(|own| (own.name.clone(), own.value.clone())))?;
        let mut seen = std::collections::HashSet::new();
        for Feature { name, value, .. } in &self.features {
            ensure!(seen.insert(name), "two features are named {name}; rename one");
            check_relations(value, &by_name).with_context(|| format!("the feature {}", name.spelled()))?;
        }
        Ok(by_name)
    }
}
