//! The sums, products and roundings of everyday amounts, in a few 64-bit instructions. The library works in
//! 32-bit words, and every instruction costs fuel. Each result equals the library's, places included.
//! Nothing here can overflow; `wrapping_` only spares the checks, which for a product are a call.

use std::cmp::Ordering;

use rust_decimal::Decimal;

use super::Rounding;

const POWERS: [u64; 10] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];

/// The units, if they are few enough to be multiplied by any of [`POWERS`] and added. The library has rules of its
/// own for the places of a zero.
#[inline(always)]
fn few_units(number: Decimal) -> Option<i64> {
    let parts = number.unpack();
    let size = i64::from(parts.lo);
    (parts.hi | parts.mid == 0 && size != 0).then_some(if parts.negative { -size } else { size })
}

#[inline(always)]
fn from_units(size: u64, is_negative: bool, places: u32) -> Decimal {
    Decimal::from_parts(size as u32, (size >> 32) as u32, 0, is_negative, places)
}

/// Both numbers' units at the same places.
#[inline(always)]
fn aligned(left: Decimal, right: Decimal) -> Option<(i64, i64, u32)> {
    let places = left.scale().max(right.scale());
    let at_places = |number: Decimal| {
        Some(few_units(number)?.wrapping_mul(*POWERS.get(places.wrapping_sub(number.scale()) as usize)? as i64))
    };
    Some((at_places(left)?, at_places(right)?, places))
}

#[inline(always)]
pub fn checked_add(left: Decimal, right: Decimal) -> Option<Decimal> {
    let Some((left, right, places)) = aligned(left, right) else { return left.checked_add(right) };
    let sum = left.wrapping_add(right);
    Some(from_units(sum.unsigned_abs(), sum < 0, places))
}

#[inline(always)]
pub fn checked_sub(left: Decimal, right: Decimal) -> Option<Decimal> {
    let Some((left, right, places)) = aligned(left, right) else { return left.checked_sub(right) };
    Some(from_units(left.abs_diff(right), left < right, places))
}

#[inline(always)]
pub fn checked_mul(left: Decimal, right: Decimal) -> Option<Decimal> {
    match (few_units(left), few_units(right), left.scale() + right.scale()) {
        (Some(left), Some(right), places @ ..=Decimal::MAX_SCALE) => {
            Some(from_units(left.unsigned_abs().wrapping_mul(right.unsigned_abs()), left ^ right < 0, places))
        }
        _ => left.checked_mul(right),
    }
}

#[inline]
pub fn checked_div(left: Decimal, right: Decimal) -> Option<Decimal> {
    left.checked_div(right)
}

#[inline]
pub fn checked_rem(left: Decimal, right: Decimal) -> Option<Decimal> {
    left.checked_rem(right)
}

#[inline]
pub fn compare(left: Decimal, right: Decimal) -> Ordering {
    aligned(left, right).map_or_else(|| left.cmp(&right), |(left, right, _)| left.cmp(&right))
}

/// Has exactly `places` places, as far as they fit.
#[inline]
pub fn round(mut number: Decimal, places: u32, rounding: Rounding) -> Decimal {
    let parts = number.unpack();
    if parts.scale <= places {
        number.rescale(places.min(Decimal::MAX_SCALE));
        return number;
    }
    let (mut high, mut low) = (u64::from(parts.hi), u64::from(parts.mid) << 32 | u64::from(parts.lo));
    // Digits are dropped from the last on, so the final remainder decides, and earlier ones only break a tie.
    let (mut left, mut unit, mut remainder, mut has_more) = (parts.scale - places, 1, 0, false);
    while left > 0 {
        has_more |= remainder != 0;
        unit = POWERS[left.min(9) as usize];
        left -= left.min(9);
        if high == 0 {
            (low, remainder) = (low / unit, low % unit);
        } else {
            let upper = high << 32 | low >> 32;
            let lower = (upper % unit) << 32 | low & 0xFFFF_FFFF;
            (high, low, remainder) = ((upper / unit) >> 32, (upper / unit) << 32 | (lower / unit), lower % unit);
        }
    }
    let (half, is_inexact) = ((remainder << 1 | u64::from(has_more)).cmp(&unit), remainder != 0 || has_more);
    let goes_up = match rounding {
        Rounding::HalfAwayFromZero => half.is_ge(),
        Rounding::HalfEven => half.is_gt() || half.is_eq() && low % 2 == 1,
        Rounding::HalfTowardZero => half.is_gt(),
        Rounding::AwayFromZero => is_inexact,
        Rounding::TowardZero => false,
        Rounding::Ceiling => is_inexact && !parts.negative,
        Rounding::Floor => is_inexact && parts.negative,
    };
    let (low, carry) = low.overflowing_add(goes_up.into());
    Decimal::from_parts(low as u32, (low >> 32) as u32, high as u32 + u32::from(carry), parts.negative, places)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use rust_decimal::RoundingStrategy;

    use super::*;

    /// Of every size, and often with a half or zeros at the end.
    fn any_decimal() -> impl Strategy<Value = Decimal> {
        (any::<i128>(), prop_oneof![32..127u32, 94..127u32], prop_oneof![0..=28u32, 0..7u32], 0..20u32, 0..3usize)
            .prop_map(|(units, shift, places, digits, ending)| {
                let (units, unit) = (units >> shift, 10i128.pow(digits));
                let units = [units, units / unit * unit, units / unit * unit + unit / 2][ending];
                Decimal::from_i128_with_scale(units, places)
            })
    }

    fn exactly(number: Option<Decimal>) -> Option<(i128, u32)> {
        number.map(|number| (number.mantissa(), number.scale()))
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), cases: 100_000, ..Default::default() })]

        #[test]
        fn arithmetic_equals_the_librarys(left in any_decimal(), right in any_decimal()) {
            prop_assert_eq!(exactly(checked_add(left, right)), exactly(left.checked_add(right)));
            prop_assert_eq!(exactly(checked_sub(left, right)), exactly(left.checked_sub(right)));
            prop_assert_eq!(exactly(checked_sub(left, left)), exactly(left.checked_sub(left)));
            prop_assert_eq!(exactly(checked_mul(left, right)), exactly(left.checked_mul(right)));
            prop_assert_eq!(compare(left, right), left.cmp(&right));
        }

        #[test]
        fn rounding_equals_the_librarys(number in any_decimal(), places in prop_oneof![0..31u32, 0..5u32]) {
            for (ours, theirs) in [
                (Rounding::HalfAwayFromZero, RoundingStrategy::MidpointAwayFromZero),
                (Rounding::HalfEven, RoundingStrategy::MidpointNearestEven),
                (Rounding::HalfTowardZero, RoundingStrategy::MidpointTowardZero),
                (Rounding::AwayFromZero, RoundingStrategy::AwayFromZero),
                (Rounding::TowardZero, RoundingStrategy::ToZero),
                (Rounding::Ceiling, RoundingStrategy::ToPositiveInfinity),
                (Rounding::Floor, RoundingStrategy::ToNegativeInfinity),
            ] {
                let mut expected = number.round_dp_with_strategy(places, theirs);
                expected.rescale(places.min(28));
                prop_assert_eq!(exactly(Some(round(number, places, ours))), exactly(Some(expected)), "{:?}", ours);
            }
        }
    }
}
