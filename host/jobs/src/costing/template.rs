//! A routing template as it is written, and as it is checked and unrolled.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{Logic, ONCE};
use pricewright_formula::{Formula, Given, Value};
use pricewright_values::{Kind, names, wording};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use super::expansion::Tree;
use super::report;
use crate::Session;

pub(super) const COST: &str = "cost";
pub(super) const CHOICE: &str = "choice";
/// What a node's `when` knows.
pub(super) const WHEN_NAMES: [&str; 6] = ["gcd", "part", "material", "plant", "site", "constants"];
const MOST_NODES: usize = 1000;
const MOST_OUTPUTS: usize = 200;
const MOST_PASSES: u8 = 4;

type Fields = Map<String, Json>;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Template {
    pub name: String,
    pub description: Option<String>,
    pub plant: Option<String>,
    pub routing: Vec<String>,
    pub nodes: BTreeMap<String, Node>,
    /// Types of features that no operation has to make.
    pub uncosted: Vec<String>,
    pub passes: Option<u8>,
    /// Attributes of a part that lacks them.
    pub defaults: Fields,
    pub constants: Fields,
    pub site: Fields,
    pub tables: Tables,
    pub parts: Option<PartRows>,
    /// A part that the web app starts with.
    pub sample: Option<Map<String, Json>>,
    /// The table that keeps the costs.
    pub into: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tables {
    pub plants: Option<String>,
    pub materials: Option<String>,
    pub stocks: Option<String>,
    pub machines: Option<String>,
    pub tools: Option<String>,
    pub messages: Option<String>,
}

/// A table with a row for each feature.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PartRows {
    pub table: String,
    /// The columns that name the part and the feature.
    pub part: String,
    pub feature: String,
    pub r#type: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Node {
    pub label: Option<String>,
    pub steps: Vec<String>,
    pub one_of: Vec<String>,
    pub optional: bool,
    pub when: Option<String>,
    /// Types of features, each with the node at the top of its operations.
    pub makes: BTreeMap<String, String>,
    pub treats: BTreeMap<String, String>,
    pub machine_logic: Option<String>,
    pub tool_logic: Option<String>,
    pub rules: Option<String>,
    pub logic: Option<String>,
    pub attributes: Fields,
    pub setup: Fields,
    pub tool_shop: Fields,
}

impl Node {
    fn logics(&self) -> [&Option<String>; 4] {
        [&self.machine_logic, &self.tool_logic, &self.rules, &self.logic]
    }
}

impl Template {
    /// Each once.
    pub fn logics(&self) -> Vec<&String> {
        Vec::from_iter(std::collections::BTreeSet::from_iter(self.nodes.values().flat_map(Node::logics).flatten()))
    }
}

/// A node whose names are positions.
pub(super) struct Ready {
    pub name: String,
    pub label: String,
    pub below: Vec<usize>,
    pub is_choice: bool,
    pub is_optional: bool,
    pub when: Option<Formula>,
    /// Types, each with its tree.
    pub makes: Vec<(Value, usize)>,
    pub treats: Vec<(Value, usize)>,
    /// For its machine, and for its tool.
    pub choosers: [Option<usize>; 2],
    pub rules: Option<usize>,
    pub logic: Option<usize>,
    pub attributes: Value,
    pub setup: Value,
    pub tool_shop: Value,
}

pub(super) struct Output {
    pub name: Value,
    pub is_number: bool,
}

pub(super) struct Plan {
    pub template: Template,
    /// The last is the routing itself.
    pub nodes: Vec<Ready>,
    /// The first is the routing's.
    pub trees: Vec<Tree>,
    /// By the template's names for them.
    pub logics: Vec<(String, Arc<Logic>)>,
    /// The first is the cost.
    pub outputs: Vec<Output>,
    /// For each logic, its shown elements and their outputs.
    pub shown: Vec<Vec<(usize, usize)>>,
}

pub(super) fn map_of(fields: &Fields) -> Result<Value> {
    Ok(Value::from_json(&fields.clone().into())?)
}

fn load(session: &Session, name: &String, own: &[(String, Arc<Logic>)]) -> Result<(String, Arc<Logic>)> {
    let logic = match own.iter().find(|own| own.0 == *name) {
        Some(own) => own.1.clone(),
        None if session.view.is_none() => {
            bail!("there is no logic {name}; put {name}.formulas or a folder {name} beside the template")
        }
        None => session.deployed(name)?.1,
    };
    let manifest = &logic.manifest;
    ensure!(
        manifest.items.table == ONCE,
        "{name} runs for operations, so it cannot have the items {}",
        manifest.items.table
    );
    ensure!(
        manifest.carried.is_none(),
        "{name} has carried state; in a costing, use `global`, which a file of formulas has if it starts with `operation`"
    );
    ensure!(
        manifest.writes.is_empty() && !manifest.dirty_passes,
        "{name} writes or marks items, which a costing does not allow"
    );
    Ok((name.clone(), logic))
}

impl Plan {
    pub fn of(session: &Session, template: &Template, own: &[(String, Arc<Logic>)]) -> Result<Self> {
        ensure!(!template.routing.is_empty(), "it needs a `routing`: the names of its nodes, in their order");
        ensure!(template.nodes.len() <= MOST_NODES, "it has more than 1,000 nodes");
        ensure!(
            template.passes.is_none_or(|own| (1..=MOST_PASSES).contains(&own)),
            "`passes` is from 1 to {MOST_PASSES}"
        );
        let logics = template.logics().into_iter().map(|name| load(session, name, own)).collect::<Result<Vec<_>>>()?;
        let (outputs, shown) = (vec![Output { name: COST.into(), is_number: true }], vec![Vec::new(); logics.len()]);
        let mut plan =
            Self { template: template.clone(), nodes: Vec::new(), trees: Vec::new(), logics, outputs, shown };
        let (whole, mut tops) =
            (Node { steps: template.routing.clone(), ..Node::default() }, vec![template.nodes.len()]);
        for (name, node) in &template.nodes {
            ensure!(
                !name.trim().is_empty() && !name.contains(['.', '@', '=']),
                "{} is no name of a node; one has no . @ or =",
                wording::quoted(name)
            );
            let ready = plan.ready(name, node, &mut tops).with_context(|| format!("the node {name}"))?;
            plan.nodes.push(ready);
        }
        let whole = plan.ready(&template.name, &whole, &mut tops).context("the routing")?;
        plan.nodes.push(whole);
        let mut room = super::expansion::MOST_PLACES;
        plan.trees = tops.into_iter().map(|top| Tree::of(&plan.nodes, top, &mut room)).collect::<Result<_>>()?;
        let mut is_used = vec![false; plan.nodes.len()];
        plan.trees.iter().flat_map(|tree| &tree.places).for_each(|place| is_used[place.node] = true);
        if let Some(at) = is_used.iter().position(|is_used| !is_used) {
            bail!(
                "nothing leads to the node {}; name it in the routing or in another node, or remove it",
                plan.nodes[at].name
            );
        }
        let types =
            Vec::from_iter(template.nodes.values().flat_map(|node| node.makes.keys()).chain(&template.uncosted));
        for (name, kind) in
            template.nodes.iter().flat_map(|(name, node)| node.treats.keys().map(move |own| (name, own)))
        {
            ensure!(
                types.contains(&kind),
                "the node {name} treats the type {}, which no node makes and which is not `uncosted`. {}",
                wording::quoted(kind),
                names::hint(kind, &types)
            );
        }
        ensure!(
            plan.shown.iter().flatten().any(|&(_, output)| output == 0),
            "none of its nodes has a `logic` with the element `{COST}`"
        );
        Ok(plan)
    }

    pub fn node_named(&self, name: &str) -> Result<usize> {
        let known = self.template.nodes.keys();
        let hint = || names::hint(name, &Vec::from_iter(known.clone()));
        known
            .clone()
            .position(|own| own == name)
            .with_context(|| format!("there is no node {}. {}", wording::quoted(name), hint()))
    }

    pub fn has_input(&self, name: &str) -> bool {
        self.input_names().any(|own| names::same(own, name))
    }

    pub fn input_names(&self) -> impl Iterator<Item = &String> {
        self.logics.iter().flat_map(|(_, logic)| &logic.manifest.inputs).map(|input| &input.name)
    }

    /// `tops` gets the nodes at the top of its operations.
    fn ready(&mut self, name: &str, node: &Node, tops: &mut Vec<usize>) -> Result<Ready> {
        ensure!(
            node.steps.is_empty() || node.one_of.is_empty(),
            "it has `steps` and `one_of`; give one of them a node of its own"
        );
        let [machine, tool, rules, logic] =
            node.logics().map(|own| self.logics.iter().position(|(name, _)| Some(name) == own.as_ref()));
        for (name, chooser) in machine.iter().chain(&tool).map(|&at| &self.logics[at]) {
            let chooses =
                chooser.manifest.elements.iter().any(|own| own.name == CHOICE && own.kind == Some(Kind::Text));
            ensure!(chooses, "{name} needs a text element `{CHOICE}`, with the name of a machine or a tool");
        }
        for (name, other) in
            [machine, tool, rules].into_iter().flatten().filter(|&at| Some(at) != logic).map(|at| &self.logics[at])
        {
            ensure!(
                other.manifest.shown_elements().all(|(_, own)| !names::same(&own.name, COST)),
                "{name} has a `{COST}`, which counts only in a node's `logic`"
            );
        }
        logic.map(|at| self.take_outputs(at)).transpose()?;
        let mut trees = |types: &BTreeMap<String, String>| {
            let tree = |(kind, top): (&String, &String)| {
                let top = self.node_named(top)?;
                tops.extend((!tops.contains(&top)).then_some(top));
                Ok((kind.as_str().into(), tops.iter().position(|&own| own == top).unwrap_or_default()))
            };
            types.iter().map(tree).collect::<Result<Vec<_>>>()
        };
        let given = Given { values: WHEN_NAMES.map(|name| (name.to_owned(), Value::Null)).into(), ..Given::default() };
        Ok(Ready {
            name: name.to_owned(),
            label: node.label.clone().unwrap_or_else(|| name.to_owned()),
            below: node.steps.iter().chain(&node.one_of).map(|name| self.node_named(name)).collect::<Result<_>>()?,
            is_choice: !node.one_of.is_empty(),
            is_optional: node.optional,
            when: node.when.as_ref().map(|text| Formula::define(text, &given)).transpose().context("`when`")?,
            makes: trees(&node.makes)?,
            treats: trees(&node.treats)?,
            choosers: [machine, tool],
            rules,
            logic,
            attributes: map_of(&node.attributes)?,
            setup: map_of(&node.setup)?,
            tool_shop: map_of(&node.tool_shop)?,
        })
    }

    fn take_outputs(&mut self, logic: usize) -> Result<()> {
        let ((title, own), mut shown) = (&self.logics[logic], Vec::new());
        let costs = own.manifest.shown_elements().filter(|(_, own)| names::same(&own.name, COST)).count();
        ensure!(
            own.manifest.elements.iter().filter(|own| names::same(&own.name, COST)).count() == costs,
            "{title} hides its `{COST}`, which would then not count; show it, or rename it"
        );
        for (at, element) in own.manifest.shown_elements() {
            let (name, is_number) = (&element.name, matches!(element.kind, Some(Kind::Decimal | Kind::Integer)));
            ensure!(
                !report::is_own_column(name),
                "the breakdown has its own column {name}; rename or hide that element of {title}"
            );
            let known = self.outputs.iter().position(|other| names::same(&other.name.spelled(), name));
            self.outputs.extend(known.is_none().then(|| Output { name: name.as_str().into(), is_number }));
            let output = known.unwrap_or(self.outputs.len() - 1);
            ensure!(output > 0 || is_number, "the `{COST}` of {title} is no number");
            ensure!(
                self.outputs[output].is_number == is_number,
                "{name} is a number in one logic and not in another, such as {title}"
            );
            shown.push((at, output));
        }
        ensure!(
            self.outputs.len() <= MOST_OUTPUTS,
            "the logics show more than {MOST_OUTPUTS} different elements; hide some"
        );
        self.shown[logic] = shown;
        Ok(())
    }
}
