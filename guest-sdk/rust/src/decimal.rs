//! Exact decimal numbers, on rust_decimal, with the defaults that prices need.

mod operators;
mod short_cuts;

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::host::types as wire;

/// A number of up to 28 digits. Write a literal as [`dec!(19.99)`](crate::dec).
///
/// Sums and products are exact while they fit. A quotient, or a result with more digits, is rounded at
/// its 28th. Overflow and division by zero fail the item with the author's file and line.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Decimal(rust_decimal::Decimal);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rounding {
    /// Commercial rounding, and the default: 1.125 is 1.13.
    HalfAwayFromZero,
    /// Banker's rounding: 1.125 is 1.12.
    HalfEven,
    HalfTowardZero,
    AwayFromZero,
    TowardZero,
    Ceiling,
    Floor,
}

impl Decimal {
    pub const ZERO: Self = Self(rust_decimal::Decimal::ZERO);
    pub const ONE: Self = Self(rust_decimal::Decimal::ONE);
    pub const MIN: Self = Self(rust_decimal::Decimal::MIN);
    pub const MAX: Self = Self(rust_decimal::Decimal::MAX);

    /// `units` ÷ 10^`places`, so that `new(1999, 2)` is 19.99.
    ///
    /// # Panics
    /// If `units` needs more than 96 bits, or `places` is above 28.
    #[track_caller]
    pub const fn new(units: i128, places: u32) -> Self {
        let size = units.unsigned_abs();
        assert!(size >> 96 == 0 && places <= 28, "a decimal has at most 96 bits and 28 places");
        Self(rust_decimal::Decimal::from_parts(
            size as u32,
            (size >> 32) as u32,
            (size >> 64) as u32,
            units < 0,
            places,
        ))
    }

    /// Rounds half away from zero, and keeps trailing zeros: 2.5 to two places is 2.50.
    #[inline]
    #[must_use]
    pub fn round_to(self, places: u32) -> Self {
        self.round_with(places, Rounding::HalfAwayFromZero)
    }

    #[inline]
    #[must_use]
    pub fn round_with(self, places: u32, rounding: Rounding) -> Self {
        Self(short_cuts::round(self.0, places, rounding))
    }

    /// A multiple of the step: 1.23 is 1.25 in steps of 0.05.
    #[must_use]
    #[track_caller]
    pub fn round_to_step(self, step: Self, rounding: Rounding) -> Self {
        ((self / step.abs()).round_with(0, rounding) * step.abs()).round_to(step.0.scale())
    }

    /// A price with this ending, such as 0.99, 0.95 or 9.90. With [`Rounding::Ceiling`], 12.30 is 12.99, and with
    /// [`Rounding::Floor`] 11.99. No price gets smaller than the ending itself, and zero stays zero.
    #[must_use]
    #[track_caller]
    pub fn with_ending(self, ending: Self, rounding: Rounding) -> Self {
        let mut step = Self::ONE;
        while step <= ending {
            step *= 10;
        }
        let size = match rounding {
            _ if self.is_zero() => Self::ZERO,
            Rounding::Ceiling if self < 0 => -(-self).with_ending(ending, Rounding::Floor),
            Rounding::Floor if self < 0 => -(-self).with_ending(ending, Rounding::Ceiling),
            _ if self < 0 => -(-self).with_ending(ending, rounding),
            _ => (self - ending).max(Self::ZERO).round_to_step(step, rounding) + ending,
        };
        size.round_to(ending.0.scale())
    }

    #[must_use]
    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    /// The same value without trailing zeros.
    #[must_use]
    pub fn normalize(self) -> Self {
        Self(self.0.normalize())
    }

    pub fn is_zero(self) -> bool {
        self.0.is_zero()
    }

    /// `None` if it has a fraction or is too large.
    pub fn to_integer(self) -> Option<i64> {
        self.0.is_integer().then(|| self.0.normalize().mantissa().try_into().ok())?
    }

    #[inline]
    pub(crate) fn from_wire(number: wire::Decimal) -> Self {
        let wire::Decimal { low, high, scale } = number;
        if high == 0 && scale <= 28 {
            return Self(rust_decimal::Decimal::from_parts(low as u32, (low >> 32) as u32, 0, false, scale.into()));
        }
        Self::new(i128::from(high) << 64 | i128::from(low), scale.into())
    }

    #[inline]
    pub(crate) fn to_wire(self) -> wire::Decimal {
        let units = self.0.mantissa();
        wire::Decimal { low: units as u64, high: (units >> 64) as i64, scale: self.0.scale() as u8 }
    }
}

impl From<i64> for Decimal {
    #[inline]
    fn from(number: i64) -> Self {
        Self(number.into())
    }
}

impl From<rust_decimal::Decimal> for Decimal {
    fn from(number: rust_decimal::Decimal) -> Self {
        Self(number)
    }
}

impl From<Decimal> for rust_decimal::Decimal {
    fn from(number: Decimal) -> Self {
        number.0
    }
}

impl FromStr for Decimal {
    type Err = Error;

    /// Refuses a number that it would have to round.
    fn from_str(text: &str) -> Result<Self, Error> {
        let number = rust_decimal::Decimal::from_str_exact(text).ok().filter(|_| !text.contains('_'));
        number
            .map(Self)
            .ok_or_else(|| Error::new(format_args!("{text:?} is not a number of up to 28 digits, like 1234.56")))
    }
}

impl fmt::Display for Decimal {
    /// `{:.2}` rounds like [`Decimal::round_to`].
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = f.precision().map_or(*self, |places| self.round_to(places.min(28) as u32));
        f.pad_integral(shown >= Self::ZERO, "", &shown.0.abs().to_string())
    }
}

impl serde::Serialize for Decimal {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde_json::Number::from_str(&self.to_string()).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

/// From a JSON number or text, never through a float.
impl<'de> serde::Deserialize<'de> for Decimal {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let json = serde_json::Value::deserialize(deserializer)?;
        let text = json.as_str().map_or_else(|| json.to_string(), str::to_owned);
        let with_exponent = |error| {
            rust_decimal::Decimal::from_scientific(&text).map(Self).map_err(|_| serde::de::Error::custom(error))
        };
        text.parse().or_else(with_exponent)
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Decimal {
        text.parse().unwrap()
    }

    #[test]
    fn rounding_is_half_away_from_zero_unless_asked_otherwise() {
        let quarter = number("4.50") * number("0.25");
        assert_eq!(quarter.round_to(2).to_string(), "1.13");
        assert_eq!((-quarter).round_to(2).to_string(), "-1.13");
        assert_eq!(format!("{quarter:.2}"), "1.13");
        assert_eq!(quarter.round_with(2, Rounding::HalfEven).to_string(), "1.12");
        assert_eq!(number("2.5").round_to(2).to_string(), "2.50");
        assert_eq!(number("-0.001").round_to(2).to_string(), "0.00");
    }

    #[test]
    fn whole_numbers_mix_with_decimals() {
        assert_eq!((number("19.99") * 3).to_string(), "59.97");
        assert_eq!((1 - number("0.05")).to_string(), "0.95");
        assert!(number("0.99") < 1 && 1 < number("1.01"));
        assert_eq!((number("3.00").to_integer(), number("3.5").to_integer()), (Some(3), None));
    }

    #[test]
    fn the_largest_values_cross_the_boundary() {
        for value in
            [Decimal::MAX, Decimal::MIN, number("-0.0000000000000000000000000001"), number("-18446744073709551616")]
        {
            assert_eq!(Decimal::from_wire(value.to_wire()).to_string(), value.to_string());
        }
    }
}
