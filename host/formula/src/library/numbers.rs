//! Arithmetic, statistics, and the functions that go through floats.

use pricewright_values::Decimal;

use super::{Call, functions};
use crate::number::Number::{self, Exact, NaN};
use crate::number::SLOW_STEPS;
use crate::types::{BOOLEAN, NUMBER};
use crate::{Result, Value};

functions! {
    "sum" "numbers..." |_| NUMBER => |call| fold(call, Number::ZERO, Number::plus);
    "mul" "numbers..." |_| NUMBER => |call| fold(call, Number::ONE, Number::times);
    "avg" "numbers..." |_| NUMBER => mean;
    "mean" "numbers..." |_| NUMBER => mean;
    "median" "numbers..." |_| NUMBER => median;
    "gcd" "numbers..." |_| NUMBER => |call| slow_fold(call, Number::ZERO, gcd);
    "lcm" "numbers..." |_| NUMBER => |call| slow_fold(call, NaN, lcm);
    "abs" "number" |_| NUMBER => |call| Ok(Value::Number(call.number(0)?.abs()));
    "ceil" "number" |_| NUMBER => |call| exactly(call, Decimal::ceil);
    "floor" "number" |_| NUMBER => |call| exactly(call, Decimal::floor);
    "pow" "number, number" |_| NUMBER => |call| slowly(call, NaN, Number::power);
    "sq" "number" |_| NUMBER => |call| slowly(call, Exact(Decimal::TWO), Number::power);
    "cube" "number" |_| NUMBER => |call| slowly(call, Exact(3.into()), Number::power);
    "root" "number, number" |_| NUMBER => |call| slowly(call, NaN, root);
    "sqrt" "number" |_| NUMBER => |call| slowly(call, Exact(Decimal::TWO), root);
    "cbrt" "number" |_| NUMBER => |call| slowly(call, Exact(3.into()), root);
    "log" "number, number?" |_| NUMBER => |call| if call.has(1) { slowly(call, NaN, log) } else { by_float(call, libm::log) };
    "log10" "number" |_| NUMBER => |call| slowly(call, Exact(Decimal::TEN), log);
    "rad" "number" |_| NUMBER => |call| by_float(call, f64::to_radians);
    "deg" "number" |_| NUMBER => |call| by_float(call, f64::to_degrees);
    "sin" "number" |_| NUMBER => |call| by_float(call, libm::sin);
    "cos" "number" |_| NUMBER => |call| by_float(call, libm::cos);
    "tan" "number" |_| NUMBER => |call| by_float(call, libm::tan);
    "asin" "number" |_| NUMBER => |call| by_float(call, libm::asin);
    "acos" "number" |_| NUMBER => |call| by_float(call, libm::acos);
    "atan" "number" |_| NUMBER => |call| by_float(call, libm::atan);
    "isFinite" "number" |_| BOOLEAN => |call| test(call, |number| number.exact().is_some());
    "isNaN" "number" |_| BOOLEAN => |call| test(call, |number| number == NaN);
}

type Binary = fn(Number, Number) -> Result<Number>;

fn fold(call: &mut Call<'_, '_>, start: Number, combine: Binary) -> Result<Value> {
    call.spread()?.try_fold(start, |total, value| combine(total, call.as_number(value)?)).map(Value::Number)
}

/// Without numbers it gives `of_none`.
fn slow_fold(call: &mut Call<'_, '_>, of_none: Number, combine: Binary) -> Result<Value> {
    let numbers = call.numbers()?;
    call.evaluation.spend(SLOW_STEPS * numbers.len())?;
    let first = numbers.first().copied().unwrap_or(of_none);
    numbers.into_iter().try_fold(first, combine).map(Value::Number)
}

fn mean_of(numbers: &[Number]) -> Result<Value> {
    if numbers.is_empty() {
        return Ok(Value::Null);
    }
    let total = numbers.iter().copied().try_fold(Number::ZERO, Number::plus)?;
    total.over(Exact(numbers.len().into())).map(Value::Number)
}

fn mean(call: &mut Call<'_, '_>) -> Result<Value> {
    mean_of(&call.numbers()?)
}

fn median(call: &mut Call<'_, '_>) -> Result<Value> {
    let mut numbers = call.numbers()?;
    call.evaluation.spend(super::collections::steps_to_sort(numbers.len()))?;
    numbers.sort();
    match numbers.last() {
        None => Ok(Value::Null),
        Some(NaN) => Ok(Value::Number(NaN)),
        Some(_) => mean_of(&numbers[(numbers.len() - 1) / 2..=numbers.len() / 2]),
    }
}

fn gcd(mut left: Number, mut right: Number) -> Result<Number> {
    if left.exact().and(right.exact()).is_none() {
        return Ok(NaN);
    }
    while right != Number::ZERO {
        (left, right) = (right, left.remainder(right)?);
    }
    Ok(left.abs())
}

fn lcm(left: Number, right: Number) -> Result<Number> {
    match gcd(left, right)? {
        divisor if divisor == Number::ZERO => Ok(divisor),
        divisor => Ok(left.over(divisor)?.times(right)?.abs()),
    }
}

fn exactly(call: &mut Call<'_, '_>, function: fn(&Decimal) -> Decimal) -> Result<Value> {
    let number = call.number(0)?;
    Ok(number.exact().map_or(Value::Number(number), |number| function(&number).normalize().into()))
}

/// `second` stands in for a second argument that the function does not take.
fn slowly(call: &mut Call<'_, '_>, second: Number, function: Binary) -> Result<Value> {
    call.evaluation.spend(SLOW_STEPS)?;
    function(call.number(0)?, if call.has(1) { call.number(1)? } else { second }).map(Value::Number)
}

fn by_float(call: &mut Call<'_, '_>, function: fn(f64) -> f64) -> Result<Value> {
    call.evaluation.spend(SLOW_STEPS)?;
    Number::of_float(function(call.number(0)?.to_float())).map(Value::Number)
}

/// A float's last digits are noise. If the result without them is exactly right, it is the result.
fn without_noise(result: Number, is_exact: impl Fn(Number) -> bool) -> Number {
    let short = result.exact().and_then(|number| number.round_sf(13)).map(|number| Exact(number.normalize()));
    short.filter(|&short| is_exact(short)).unwrap_or(result)
}

fn root(number: Number, degree: Number) -> Result<Number> {
    Number::ONE.over(degree)?;
    if degree < Number::ZERO {
        return Number::ONE.over(root(number, degree.negated())?);
    }
    let is_odd = degree.whole().is_some_and(|degree| degree % 2 == 1);
    let result = number.through_floats(degree, |number, degree| match degree {
        2.0 => libm::sqrt(number),
        3.0 => libm::cbrt(number),
        _ if is_odd => libm::pow(number.abs(), 1.0 / degree).copysign(number),
        _ if number < 0.0 => f64::NAN,
        _ => libm::pow(number, 1.0 / degree),
    })?;
    Ok(without_noise(result, |short| {
        degree.whole().is_some() && short.power(degree).is_ok_and(|power| power == number)
    }))
}

fn log(number: Number, base: Number) -> Result<Number> {
    let result = Number::of_float(match base.to_float() {
        10.0 => libm::log10(number.to_float()),
        base => libm::log(number.to_float()) / libm::log(base),
    })?;
    Ok(without_noise(result, |short| short.whole().is_some() && base.power(short).is_ok_and(|power| power == number)))
}

fn test(call: &mut Call<'_, '_>, holds: fn(Number) -> bool) -> Result<Value> {
    Ok(Value::Boolean(call.arguments[0] != Value::Null && holds(call.number(0)?)))
}
