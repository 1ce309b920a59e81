//! The nodes of a costing's routing, and what an operation tells the costing.

use pricewright_values::names;

use super::conversions::is_true;
use super::{Call, functions};
use crate::error::refuse;
use crate::number::{self, Number};
use crate::operation::{Deed, STATES, TREES};
use crate::types::{ANY, BOOLEAN, LIST, NULL, NUMBER, TEXT};
use crate::{Result, Value};

functions! {
    "hasAttribute" "map, text" |_| BOOLEAN => |call| Ok(own_attribute(call)?.is_some().into());
    "getAttributeValue" "map, text" |_| TEXT => |call| own_attribute(call)?.map_or(Ok(Value::Null), |value| call.made(&value.spelled()));
    "getAttributeValueAsBoolean" "map, text" |_| BOOLEAN => |call| Ok(own_attribute(call)?.is_some_and(is_true).into());
    "getAttributeValueAsNumber" "map, text" |_| NUMBER => attribute_as_number;
    "hasNodeInTree" "map, text" |_| BOOLEAN => |call| has_node(call, |_| true);
    "hasNodeInTreeWithTrueValue" "map, text" |_| BOOLEAN => |call| has_node(call, is_true);
    "getNodeInTree" "map, text" |_| ANY => node_in_tree;
    "isNodePrecededBy" "map, text" |_| BOOLEAN => is_preceded;
    "isPrecededBy" "map, text" |_| BOOLEAN => is_preceded;
    "getFlattenedOps" "map" |_| LIST => |call| flattened(call, &call.arguments[0]).and_then(|all| call.evaluation.list(all));
    "infeasible" "text" |_| NULL => |call| call.text(0).and_then(|reason| act(call, Deed::Infeasible(reason.into())));
    "keep" "text, text, any" |_| NULL => keep;
}

pub(super) fn act(call: &mut Call<'_, '_>, deed: Deed) -> Result<Value> {
    call.evaluation.host.act(deed).map(|()| Value::Null)
}

fn keep(call: &mut Call<'_, '_>) -> Result<Value> {
    let (name, value) = (call.text(0)?, call.arguments[2].clone());
    let Some(state) = STATES.iter().position(|own| *own == name) else {
        refuse!(BadArgument, "there is no state {name}. {}", names::hint(name, &STATES));
    };
    // Such as NaN, which a recording could not hold.
    call.evaluation.walk(&value).and_then(|()| value.to_json())?;
    let name = call.text(1)?.into();
    act(call, Deed::Keep { state, name, value })
}

/// A search that found no node gives null, which has no attributes.
fn attribute<'v>(node: &'v Value, name: &Value) -> Result<Option<&'v Value>> {
    match node.field("attributes") {
        Some(attributes) => Ok(attributes.get(name)),
        None if *node == Value::Null => Ok(None),
        None => Err(node.is_not("a node, such as `op`")),
    }
}

fn own_attribute<'a>(call: &mut Call<'a, '_>) -> Result<Option<&'a Value>> {
    call.text(1)?;
    attribute(&call.arguments[0], &call.arguments[1])
}

fn attribute_as_number(call: &mut Call<'_, '_>) -> Result<Value> {
    match own_attribute(call)? {
        None => Ok(Value::Number(Number::ZERO)),
        Some(Value::Text(text)) if let Some(number) = number::parse(text.trim()) => Ok(number.into()),
        Some(other) => other.number().map(Value::Number),
    }
}

fn position(node: &Value, name: &str) -> Option<usize> {
    usize::try_from(node.field(name)?.number().ok()?.whole()?).ok()
}

/// The nodes of its routing or sequence, each before those beneath it.
fn tree_of(call: &mut Call<'_, '_>, node: &Value) -> Result<Value> {
    let trees = call.evaluation.host.scoped(TREES)?;
    let tree = position(node, "tree").and_then(|at| trees.spread().get(at));
    let tree = tree.ok_or_else(|| node.is_not("a node of this routing, such as `op`"))?;
    call.evaluation.spend(4 * tree.spread().len()).map(|()| tree.clone())
}

/// The node itself, and those above it in its tree. Each stands before the last, so this ends.
fn lineage<'t>(tree: &'t Value, node: &Value) -> impl Iterator<Item = usize> + use<'t> {
    let above = |&at: &usize| position(tree.spread().get(at)?, "above").filter(|&above| above < at);
    std::iter::successors(position(node, "position"), above)
}

fn has_node(call: &mut Call<'_, '_>, holds: fn(&Value) -> bool) -> Result<Value> {
    call.text(1)?;
    for node in tree_of(call, &call.arguments[0])?.spread() {
        if attribute(node, &call.arguments[1])?.is_some_and(holds) {
            return Ok(true.into());
        }
    }
    Ok(false.into())
}

fn node_in_tree(call: &mut Call<'_, '_>) -> Result<Value> {
    call.text(1)?;
    let (mut op, name) = (&call.arguments[0], &call.arguments[1]);
    let mut nodes = tree_of(call, op)?.spread().to_vec();
    while let Some(parent) = op.field("parentArtifactResult") {
        let tree = tree_of(call, parent)?;
        nodes.extend(lineage(&tree, parent).filter_map(|at| tree.spread().get(at).cloned()));
        op = parent;
    }
    for node in nodes {
        if attribute(&node, name)?.is_some() {
            return Ok(node);
        }
    }
    Ok(Value::Null)
}

fn is_preceded(call: &mut Call<'_, '_>) -> Result<Value> {
    call.text(1)?;
    let (node, name) = (&call.arguments[0], &call.arguments[1]);
    let tree = tree_of(call, node)?;
    let own: Vec<usize> = lineage(&tree, node).collect();
    let mut before = tree.spread().iter().enumerate().take(own.first().copied().unwrap_or(0));
    let is_it = |other: &Value| other.field("name") == Some(name) && other.field("inclusionStatus").is_some();
    Ok(before.any(|(at, other)| is_it(other) && !own.contains(&at)).into())
}

/// Each before those beneath it.
pub(super) fn flattened(call: &mut Call<'_, '_>, op: &Value) -> Result<Vec<Value>> {
    let (mut all, mut waiting) = (Vec::new(), vec![op]);
    while let Some(op) = waiting.pop() {
        let children = op.field("childOps").and_then(Value::entries).ok_or_else(|| op.is_not("an operation"))?;
        call.evaluation.spend(4 + children.len())?;
        waiting.extend(children.iter().rev());
        all.push(op.clone());
    }
    Ok(all.split_off(1))
}
