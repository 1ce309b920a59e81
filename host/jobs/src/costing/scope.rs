//! What an operation's logic sees. Each name's value is made only if a logic asks for it.

use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use pricewright_engine::{AlertLevel, Operation, lock};
use pricewright_formula::operation::{MESSAGES, NODE, STATES, TREES};
use pricewright_formula::{ErrorKind, Result, Value};
use pricewright_values::Decimal;

use super::expansion::{Status, Variant};
use super::part::CHILDREN;
use super::plant::{MACHINE, Plant, TOOL, name_of};
use super::template::{Plan, Ready};

/// What holds for one part.
pub(super) struct Shared {
    pub plan: Arc<Plan>,
    pub plant: Arc<Plant>,
    pub part: Value,
    pub features: Value,
    pub material: Value,
    /// The operations of the routing so far.
    pub done: Mutex<Vec<Arc<Costed>>>,
    pub trees: Mutex<Trees>,
}

/// The routing at hand, and then all sequences so far.
#[derive(Default)]
pub(super) struct Trees {
    pub all: Vec<Arc<Listed>>,
    pub value: Option<Value>,
}

pub(super) struct Listed {
    pub variant: Variant,
    /// Its position among the trees.
    pub id: usize,
    /// One for each place, which is null if the place is absent.
    pub nodes: OnceLock<Result<Vec<Value>>>,
}

/// What a node takes from those above it.
#[derive(Clone, Default)]
pub(super) struct Station {
    /// The chosen machine and tool, and the lists that they were chosen from.
    pub chosen: [Value; 2],
    pub offered: [Value; 2],
    pub setup: Value,
    pub tool_shop: Value,
    pub stock: Value,
    pub pass: u8,
    /// How many operations were done when its process began.
    pub first_op: usize,
}

/// A node on a feature, or on the part.
#[derive(Clone)]
pub(super) struct Spot {
    pub listed: Arc<Listed>,
    pub place: usize,
    pub node: usize,
    pub feature: Option<usize>,
    pub gcd: Value,
    pub parent: Option<Arc<Parent>>,
    pub station: Arc<Station>,
}

/// The node that makes or treats the feature.
pub(super) struct Parent(pub Spot, pub OnceLock<Result<Value>>);

pub(super) struct Lost {
    pub choice: &'static str,
    pub among: Spot,
    pub name: Value,
    pub cost: Option<Decimal>,
    pub verdict: Verdict,
}

pub(super) enum Verdict {
    Infeasible(String),
    /// Than the one that costs this.
    NoCheaper(Decimal),
    MakesFewer,
}

/// What a node's logics and choices leave beside its figures.
#[derive(Default)]
pub(super) struct Remarks {
    pub alerts: Vec<(AlertLevel, String)>,
    pub advice: Vec<Value>,
    pub lost: Vec<Lost>,
    /// The numbers of its logics' runs.
    pub runs: Vec<u64>,
}

pub(super) struct Costed {
    pub spot: Spot,
    /// By their positions among the plan's.
    pub outputs: Vec<(usize, Value)>,
    /// For each output, its own or else its children's sum. The cost is both.
    pub sums: Vec<Decimal>,
    pub children: Arc<Vec<Arc<Costed>>>,
    pub remarks: Remarks,
    pub value: OnceLock<Result<Value>>,
}

/// One run of a logic.
pub(super) struct Live {
    pub shared: Arc<Shared>,
    pub spot: Spot,
    pub children: Arc<Vec<Arc<Costed>>>,
    pub sums: Vec<Decimal>,
    pub states: [Value; 3],
    /// `op`, `results`, `childOps`, `childResults`, `allOps` and `allSetupOps`.
    pub made: [OnceLock<Result<Value>>; 6],
}

impl Listed {
    pub fn new(variant: Variant, id: usize) -> Arc<Self> {
        Arc::new(Self { variant, id, nodes: OnceLock::new() })
    }

    fn nodes(&self, plan: &Plan) -> Result<&[Value]> {
        let (statuses, places) = (&self.variant.statuses, &plan.trees[self.variant.tree].places);
        let build = || {
            let counted = statuses.iter().scan(0usize, |count, &own| {
                Some(std::mem::replace(count, *count + usize::from(own != Status::Absent)))
            });
            let positions = Vec::from_iter(counted);
            let node = |(at, &status): (usize, &Status)| {
                let Ready { name, label, attributes, .. } = &plan.nodes[places[at].node];
                let inclusion = match status {
                    Status::Absent => return Ok(Value::Null),
                    Status::Inactive => Value::Null,
                    Status::Auto => "AUTO_INCLUDE".into(),
                    Status::User | Status::Forced => "USER_INCLUDE".into(),
                };
                Value::record([
                    ("name", name.as_str().into()),
                    ("simpleName", name.as_str().into()),
                    ("displayName", label.as_str().into()),
                    ("attributes", attributes.clone()),
                    ("inclusionStatus", inclusion),
                    ("isManualOverride", (status >= Status::User).into()),
                    ("ignoreFeasibility", (status == Status::Forced).into()),
                    ("tree", self.id.into()),
                    ("position", positions[at].into()),
                    ("above", places[at].above.map_or(Value::Null, |above| positions[above].into())),
                ])
            };
            statuses.iter().enumerate().map(node).collect()
        };
        self.nodes.get_or_init(build).as_deref().map_err(Clone::clone)
    }
}

fn cached(place: &OnceLock<Result<Value>>, make: impl FnOnce() -> Result<Value>) -> Result<Value> {
    place.get_or_init(make).clone()
}

fn owned((name, value): (&Value, &Value)) -> (Value, Value) {
    (name.clone(), value.clone())
}

static KEYS: LazyLock<[Value; 6]> = LazyLock::new(|| {
    [CHILDREN, "name", "gcdName", "parentArtifactResult", "childOps", "formulaResults"].map(Value::from)
});

impl Spot {
    pub fn status(&self) -> Status {
        self.listed.variant.statuses[self.place]
    }

    pub fn describe(&self, plan: &Plan) -> String {
        let name = &plan.nodes[self.node].name;
        if self.feature.is_some() { format!("{name} on {}", name_of(&self.gcd)) } else { name.clone() }
    }

    /// Its feature's attributes, `more`, and its node's fields; the later hide the earlier.
    fn value(&self, plan: &Plan, more: impl Iterator<Item = (Value, Value)>) -> Result<Value> {
        let [children, name, gcd_name, parent_key, ..] = &*KEYS;
        let parent = self.parent.as_ref().map(|own| cached(&own.1, || own.0.value(plan, std::iter::empty())));
        let own = [
            (gcd_name.clone(), self.gcd.get(name).cloned().unwrap_or_default()),
            (parent_key.clone(), parent.transpose()?.unwrap_or_default()),
        ];
        let attributes = self.gcd.pairs().filter(|(name, _)| *name != children).map(owned);
        Value::merged(attributes.chain(more).chain(own).chain(self.listed.nodes(plan)?[self.place].pairs().map(owned)))
    }
}

/// The operations, or the processes. One that has no logic stands for those beneath it.
fn with_logic(plan: &Plan, children: &[Arc<Costed>], wants_ops: bool) -> Result<Value> {
    let (mut found, mut waiting) = (Vec::new(), Vec::from_iter(children.iter().rev()));
    while let Some(own) = waiting.pop() {
        match plan.nodes[own.spot.node].logic {
            None => waiting.extend(own.children.iter().rev()),
            Some(_) if own.spot.feature.is_some() == wants_ops => found.push(own.value(plan)?),
            Some(_) => {}
        }
    }
    Value::list(found)
}

impl Costed {
    pub fn total(&self) -> Decimal {
        self.sums[0]
    }

    fn value(&self, plan: &Plan) -> Result<Value> {
        cached(&self.value, || {
            let ([.., child_ops, formula_results], name) = (&*KEYS, |at: usize| plan.outputs[at].name.clone());
            let own = || self.outputs.iter().map(|(at, value)| (name(*at), value.clone()));
            let all = Value::merged((0..plan.outputs.len()).map(|at| (name(at), Value::Null)).chain(own()))?;
            let nested = [(child_ops.clone(), with_logic(plan, &self.children, true)?), (formula_results.clone(), all)];
            self.spot.value(plan, own().chain(nested))
        })
    }

    /// Itself and all beneath it, each before its children.
    pub fn all(&self) -> impl Iterator<Item = (&Self, usize)> {
        let mut waiting = vec![(self, 0)];
        std::iter::from_fn(move || {
            waiting
                .pop()
                .inspect(|(own, depth)| waiting.extend(own.children.iter().rev().map(|child| (&**child, depth + 1))))
        })
    }
}

impl Live {
    fn done_since(&self, first: usize) -> Result<Value> {
        let done = lock(&self.shared.done);
        Value::list(done.iter().skip(first).map(|own| own.value(&self.shared.plan)).collect::<Result<_>>()?)
    }

    fn trees(&self) -> Result<Value> {
        let mut trees = lock(&self.shared.trees);
        if trees.value.is_none() {
            let present = |own: &Arc<Listed>| {
                Value::list(own.nodes(&self.shared.plan)?.iter().filter(|node| node.is_collection()).cloned().collect())
            };
            trees.value = Some(Value::list(trees.all.iter().map(present).collect::<Result<_>>()?)?);
        }
        Ok(trees.value.clone().unwrap_or_default())
    }
}

impl Operation for Live {
    fn describe(&self) -> String {
        let Station { chosen, stock, pass, .. } = &*self.spot.station;
        let with = Vec::from_iter(chosen.iter().chain([stock]).map(name_of).filter(|name| !name.is_empty())).join(", ");
        let with = if with.is_empty() { with } else { format!(" with {with}") };
        let pass = self.shared.plan.template.passes.map(|_| format!(", pass {pass}")).unwrap_or_default();
        let routing = lock(&self.shared.trees).all.first().map(|own| own.variant.name.spelled()).unwrap_or_default();
        format!("{}{with} ({}: {routing}{pass})", self.spot.describe(&self.shared.plan), name_of(&self.shared.part))
    }

    fn get(&self, name: &str) -> Result<Value> {
        let (Shared { plan, plant, .. }, station) = (&*self.shared, &*self.spot.station);
        let [op, results, child_ops, child_results, all_ops, setup_ops] = &self.made;
        let plain = match name {
            "gcd" => &self.spot.gcd,
            "machine" => &station.chosen[MACHINE],
            "material" => &self.shared.material,
            "part" => &self.shared.part,
            "tool" => &station.chosen[TOOL],
            "plant" => &plant.row,
            "features" => &self.shared.features,
            "stock" => &station.stock,
            "site" => &plant.site,
            "constants" => &plant.constants,
            "setup" => &station.setup,
            "machines" => &station.offered[MACHINE],
            "tools" => &station.offered[TOOL],
            "toolShop" => &station.tool_shop,
            NODE => &self.spot.listed.nodes(plan)?[self.spot.place],
            MESSAGES => &plant.messages,
            "defaultMachine" => {
                let all = station.offered[MACHINE].entries().unwrap_or_default();
                all.iter()
                    .find(|own| own.field("default") == Some(&true.into()))
                    .or(all.first())
                    .unwrap_or(&Value::Null)
            }
            "passNumber" => return Ok(usize::from(station.pass).into()),
            "op" => {
                return cached(op, || self.spot.value(plan, [("childOps".into(), self.get("childOps")?)].into_iter()));
            }
            "results" => {
                let numbers = plan.outputs.iter().zip(&self.sums).filter(|(output, _)| output.is_number);
                return cached(results, || {
                    Value::merged(numbers.map(|(output, &sum)| (output.name.clone(), sum.into())))
                });
            }
            "childOps" => return cached(child_ops, || with_logic(plan, &self.children, true)),
            "childResults" => return cached(child_results, || with_logic(plan, &self.children, false)),
            "allOps" => return cached(all_ops, || self.done_since(0)),
            "allSetupOps" => return cached(setup_ops, || self.done_since(station.first_op)),
            TREES => return self.trees(),
            _ => match STATES.iter().position(|own| *own == name) {
                Some(at) => &self.states[at],
                None => return Err(ErrorKind::UnknownName.error(format_args!("an operation has no {name}"))),
            },
        };
        Ok(plain.clone())
    }
}
