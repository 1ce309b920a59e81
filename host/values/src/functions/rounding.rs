//! Rounding to places, to a step and to a price ending, in every mode.

use anyhow::{Context, Result, ensure};
use rust_decimal::RoundingStrategy::{self, *};

use crate::{Decimal, decimals, names, wording};

const MODES: [(&str, RoundingStrategy); 7] = [
    ("half-away-from-zero", MidpointAwayFromZero),
    ("half-even", MidpointNearestEven),
    ("half-toward-zero", MidpointTowardZero),
    ("away-from-zero", AwayFromZero),
    ("toward-zero", ToZero),
    ("ceiling", ToPositiveInfinity),
    ("floor", ToNegativeInfinity),
];
const OVERFLOW: &str = "overflow in rounding";

pub(super) fn mode(name: &str) -> Result<RoundingStrategy> {
    let found = MODES.iter().find(|(own, _)| *own == name).map(|&(_, mode)| mode);
    found.with_context(|| {
        format!("there is no rounding {}. {}", wording::quoted(name), names::hint(name, &MODES.map(|(own, _)| own)))
    })
}

/// Fewer than no places rounds to tens, hundreds and so on.
pub(super) fn to_places(number: Decimal, places: i64, mode: RoundingStrategy) -> Result<Decimal> {
    ensure!((-28..=28).contains(&places), "a number has -28 to 28 places, not {places}");
    match u32::try_from(places) {
        Ok(places) => Ok(decimals::round(number.round_dp_with_strategy(places, mode), places)),
        Err(_) => to_step(number, Decimal::from(10i128.pow(-places as u32)), mode),
    }
}

pub(super) fn to_step(number: Decimal, step: Decimal, mode: RoundingStrategy) -> Result<Decimal> {
    ensure!(!step.is_zero(), "nothing can be rounded to steps of zero");
    let steps = number.checked_div(step.abs()).context(OVERFLOW)?.round_dp_with_strategy(0, mode);
    Ok(decimals::round(steps.checked_mul(step.abs()).context(OVERFLOW)?, step.scale()))
}

/// No price gets smaller than the ending itself, and zero stays zero.
pub(super) fn with_ending(number: Decimal, ending: Decimal, mode: RoundingStrategy) -> Result<Decimal> {
    ensure!(ending >= Decimal::ZERO, "a price ending is not below zero");
    let mut step = Decimal::ONE;
    while step <= ending {
        step = step.checked_mul(Decimal::TEN).context(OVERFLOW)?;
    }
    let mode_of_size = match mode {
        ToPositiveInfinity if number < Decimal::ZERO => ToNegativeInfinity,
        ToNegativeInfinity if number < Decimal::ZERO => ToPositiveInfinity,
        same => same,
    };
    let size = to_step((number.abs() - ending).max(Decimal::ZERO), step, mode_of_size)?
        .checked_add(ending)
        .context(OVERFLOW)?;
    Ok(decimals::round(size * Decimal::from(number.mantissa().signum()), ending.scale()))
}
