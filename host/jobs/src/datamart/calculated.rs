//! A datamart's calculated fields, which can be written in any order.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};
use pricewright_store::workspace::check_name;
use pricewright_values::query::Expression;
use pricewright_values::{Field, names, wording};

const MOST_FIELDS: usize = 100;

fn uses(expression: &Expression, name: &str) -> bool {
    match expression {
        Expression::Column(own) => names::same(own, name),
        Expression::Call(_, parts) => parts.iter().any(|part| uses(part, name)),
        Expression::Constant(_) => false,
    }
}

/// Each after those that it uses.
pub(super) fn in_order(formulas: &BTreeMap<String, String>, stored: &[Field]) -> Result<Vec<(String, Expression)>> {
    ensure!(formulas.len() <= MOST_FIELDS, "a datamart has {MOST_FIELDS} calculated fields at most");
    let (mut waiting, mut ordered) = (Vec::<(String, Expression)>::new(), Vec::new());
    for (name, text) in formulas {
        check_name(name)?;
        let mut taken = stored.iter().map(|field| &field.name).chain(waiting.iter().map(|own| &own.0));
        ensure!(
            !taken.any(|own| names::same(own, name)),
            "there is a column {name} already; give the calculated field another name"
        );
        waiting.push((name.clone(), pricewright_formula::query_expression(name, text)?));
    }
    while !waiting.is_empty() {
        match waiting.iter().position(|(_, own)| waiting.iter().all(|(other, _)| !uses(own, other))) {
            Some(at) => ordered.push(waiting.remove(at)),
            None => bail!(
                "the calculated fields {} go round in a circle",
                wording::some_of(waiting.iter().map(|own| &own.0), 10)
            ),
        }
    }
    Ok(ordered)
}
