//! A datamart's measures, written as plain sums.

use anyhow::{Context, Result, bail};
use pricewright_values::query::{Expression, Function, Mart};
use pricewright_values::{Value, names};

/// Over the rows that have both, so that a lacking cost does not count as none. It has no value if it would divide by zero.
fn ratio(part: Expression, whole: Expression) -> Expression {
    use Function::*;
    let (none, zero) = (|| Expression::Constant(Value::Missing), Expression::Constant(Value::Integer(0)));
    let sum_beside =
        |own: &Expression, other: &Expression| Sum.of([If.of([IsMissing.of([other.clone()]), none(), own.clone()])]);
    let (above, below) = (sum_beside(&part, &whole), sum_beside(&whole, &part));
    If.of([Equal.of([below.clone(), zero]), none(), Divide.of([above, below])])
}

/// None for an aggregate that stays as it is.
pub(super) fn spelled_out(
    function: Function,
    argument: Option<&Expression>,
    mart: Option<&Mart>,
) -> Result<Option<Expression>> {
    use Function::*;
    let Some(argument) = argument else { return Ok(None) };
    let is_percent = |name: &&String| mart.iter().flat_map(|mart| &mart.percents).any(|own| names::same(own, name));
    let percent = if let Expression::Column(name) = argument { Some(name).filter(is_percent) } else { None };
    let column = |name: Option<&String>, setting: &str| {
        let lacking = || format!("`{}` needs a query that starts from a datamart with a `{setting}`", function.name());
        name.map(|name| Expression::Column(name.clone())).with_context(lacking)
    };
    let basis = || column(mart.and_then(|mart| mart.percent_basis.as_ref()), "percent_basis");
    Ok(Some(match (function, percent) {
        (Sum | Average | PerUnit | Percent, Some(name)) => {
            bail!("{name} is a percentage, of which `{}` makes no sense; `measure` weighs it", function.name())
        }
        (Measure, Some(_)) => ratio(Multiply.of([argument.clone(), basis()?]), basis()?),
        (Measure, None) => Sum.of([argument.clone()]),
        (PerUnit, None) => ratio(argument.clone(), column(mart.and_then(|mart| mart.quantity.as_ref()), "quantity")?),
        (Percent, None) => ratio(argument.clone(), basis()?),
        _ => return Ok(None),
    }))
}
