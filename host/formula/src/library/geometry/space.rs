//! Vectors, and the fields of a feature that place it.

use crate::error::refuse;
use crate::library::Call;
use crate::number::{Number, SLOW_STEPS};
use crate::{Result, Value};

/// Results and comparisons have nine places, so that a float's noise decides nothing.
const GRAIN: f64 = 1e9;
const MOST_SIZE: f64 = 1e12;
pub(super) const UP: Vector = Vector([0.0, 0.0, 1.0]);

#[derive(Clone, Copy)]
pub(super) struct Vector(pub [f64; 3]);

pub(super) fn settled(number: f64) -> f64 {
    libm::round(number * GRAIN) / GRAIN + 0.0
}

pub(super) fn rounded(number: f64) -> Result<Value> {
    Number::of_float(settled(number)).map(Value::Number)
}

pub(super) fn float(value: &Value) -> Result<f64> {
    Some(value.number()?.to_float())
        .filter(|own| own.abs() <= MOST_SIZE)
        .ok_or_else(|| value.is_not("a size, which is up to 1e12"))
}

pub(super) fn needed<'v>(owner: &'v Value, name: &str) -> Result<&'v Value> {
    match owner.field(name) {
        Some(value) => Ok(value),
        None => refuse!(
            BadArgument,
            "{} has no `{name}`",
            owner.field("name").map_or_else(|| owner.described(), Value::spelled)
        ),
    }
}

/// That argument, or else that field of the part, or else straight up.
pub(super) fn given_or_parts(call: &mut Call<'_, '_>, at: usize, name: &str) -> Result<Vector> {
    let host = &mut call.evaluation.host;
    let part = if host.has_operation() { host.scoped("part")? } else { Value::Null };
    call.arguments.get(at).or(part.field(name)).map_or(Ok(UP), Vector::direction)
}

impl Vector {
    pub fn of(value: &Value) -> Result<Self> {
        let Some([x, y, z]) = value.entries() else { return Err(value.is_not("a list of three numbers")) };
        Ok(Self([float(x)?, float(y)?, float(z)?]))
    }

    /// Of length one, from a list or from a map's `direction`.
    pub fn direction(value: &Value) -> Result<Self> {
        let own = Self::of(if let Value::Map(_) = value { needed(value, "direction")? } else { value })?;
        own.unit().map_or_else(|| refuse!(BadArgument, "a direction cannot be [0, 0, 0]"), Ok)
    }

    pub fn to_value(self) -> Result<Value> {
        Value::list(self.0.into_iter().map(rounded).collect::<Result<_>>()?)
    }

    pub fn dot(self, other: Self) -> f64 {
        self.0.iter().zip(other.0).map(|(own, other)| own * other).sum()
    }

    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let Self([a, b, c]) = self;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    fn length(self) -> f64 {
        libm::sqrt(self.dot(self))
    }

    fn unit(self) -> Option<Self> {
        (settled(self.length()) > 0.0).then(|| Self(self.0.map(|part| part / self.length())))
    }

    /// From 0 to 180.
    pub fn degrees_to(self, other: Self) -> f64 {
        settled(libm::atan2(self.cross(other).length(), self.dot(other)).to_degrees())
    }

    /// From 0 to 90, whichever way each points.
    pub fn tilt_from(self, other: Self) -> f64 {
        settled(90.0 - (90.0 - self.degrees_to(other)).abs())
    }

    /// Square to both. If they are parallel, then to this and to the y axis, or else the z axis.
    pub fn sideways(self, up: Self) -> Self {
        [up, Self([0.0, 1.0, 0.0]), UP].into_iter().find_map(|other| other.cross(self).unit()).unwrap_or(UP)
    }
}

/// A relation of the type `IS_ACCESSIBLE_FROM`.
pub(super) struct Access<'v> {
    pub axis: Vector,
    pub relation: &'v Value,
}

pub(super) fn accesses<'v>(call: &mut Call<'_, '_>, feature: &'v Value) -> Result<Vec<Access<'v>>> {
    let (Value::Map(_), relations) = (feature, feature.field("relations").map_or(&[][..], Value::spread)) else {
        return Err(feature.is_not("a feature"));
    };
    call.evaluation.spend(6 * SLOW_STEPS * (1 + relations.len()))?;
    let own = relations.iter().filter(|own| own.field("type") == Some(&"IS_ACCESSIBLE_FROM".into()));
    own.map(|relation| Ok(Access { axis: Vector::direction(relation)?, relation })).collect()
}

/// Its own `setupAxis` or `direction`, or else its first access.
pub(super) fn axis_of(call: &mut Call<'_, '_>, feature: &Value) -> Result<Option<Vector>> {
    let first = accesses(call, feature)?.first().map(|access| access.axis);
    feature.field("setupAxis").or(feature.field("direction")).map_or(Ok(first), |own| Vector::direction(own).map(Some))
}

/// From where to where a feature reaches along a direction: by its `box`, or else its `centroid` and `diameter`.
pub(super) fn reach(feature: &Value, along: Vector) -> Result<[f64; 2]> {
    let (middle, half) = match feature.field("box") {
        Some(corners) => {
            let (least, most) = (Vector::of(needed(corners, "min")?)?, Vector::of(needed(corners, "max")?)?);
            let half = (0..3).map(|at| ((most.0[at] - least.0[at]) * along.0[at]).abs() / 2.0).sum();
            (least.dot(along).midpoint(most.dot(along)), half)
        }
        None => {
            (Vector::of(needed(feature, "centroid")?)?.dot(along), float(needed(feature, "diameter")?)?.abs() / 2.0)
        }
    };
    Ok([settled(middle - half), settled(middle + half)])
}
