//! Angles, distances and areas of a part's features. `docs/geometry.md` says which fields each function reads.

mod cams;
mod slides;
mod space;

use pricewright_values::Decimal;

use self::space::{Vector, accesses, float, given_or_parts, needed, rounded};
use super::nodes::flattened;
use super::{Call, functions};
use crate::error::refuse;
use crate::number::Number;
use crate::types::{BOOLEAN, LIST, MAP, NUMBER};
use crate::{Result, Value};

/// Nearer to the normal than this many degrees, an axis has no direction in the plane.
const LEAST_TILT: f64 = 0.01;

functions! {
    "getClockAngle" "list|map, list|map, list|map" |_| NUMBER => clock_angle;
    "getAngleBetweenPartStripFlowAndSetupAxis" "list|map, list|map, list|map" |_| NUMBER => strip_flow_angle;
    "getDistanceToPartFrontEnd" "map, map" |_| NUMBER => distance_to_front;
    "gcdNeedsCam" "map, number, list|map?" |_| BOOLEAN => needs_cam;
    "getCamAssignments" "list, number, number, list, list|map?" |_| LIST => cams::assignments;
    "getSlidesAndLiftersForGCDs" "list, number, number, number, number, list|map?" |_| LIST => slides::with_lifters;
    "getAssociatedSlides" "map, list, boolean" |_| MAP => slides::by_side;
    "getAssociatedSlideBundles" "map, list, boolean" |_| MAP => slides::by_side;
    "isSlideBundle" "map" |_| BOOLEAN => |call| Ok((call.arguments[0].field("type") == Some(&"SlideBundle".into())).into());
    "calculateNesting" "map, map?" |_| MAP => nesting;
    "getFinishedArea" "number, map, map" |_| NUMBER => finished_area;
}

fn directions(call: &mut Call<'_, '_>) -> Result<[Vector; 3]> {
    call.evaluation.spend(9 * crate::number::SLOW_STEPS)?;
    let direction = |at: usize| Vector::direction(&call.arguments[at]);
    Ok([direction(0)?, direction(1)?, direction(2)?])
}

fn clock_angle(call: &mut Call<'_, '_>) -> Result<Value> {
    let [normal, noon, hand] = directions(call)?;
    let degrees = libm::atan2(normal.dot(hand.cross(noon)), noon.dot(hand)).to_degrees();
    rounded(space::settled(degrees).rem_euclid(360.0))
}

fn strip_flow_angle(call: &mut Call<'_, '_>) -> Result<Value> {
    let [axis, normal, east] = directions(call)?;
    if axis.tilt_from(normal) <= LEAST_TILT {
        return Ok(Value::Null);
    }
    if east.tilt_from(normal) <= LEAST_TILT {
        refuse!(BadArgument, "the east direction cannot be along the normal");
    }
    rounded(axis.cross(normal).degrees_to(east.cross(normal)))
}

fn distance_to_front(call: &mut Call<'_, '_>) -> Result<Value> {
    call.evaluation.spend(9 * crate::number::SLOW_STEPS)?;
    let (axis, Some(centroid)) = (&call.arguments[0], call.arguments[1].field("centroid")) else {
        return Ok(Value::Null);
    };
    let (direction, front) = (Vector::direction(axis)?, Vector::of(needed(axis, "front")?)?);
    rounded((front.dot(direction) - Vector::of(centroid)?.dot(direction)).abs())
}

fn needs_cam(call: &mut Call<'_, '_>) -> Result<Value> {
    let (normal, most) = (given_or_parts(call, 2, "normal")?, float(&call.arguments[1])?);
    Ok(accesses(call, &call.arguments[0])?.iter().all(|access| access.axis.degrees_to(normal) > most).into())
}

/// A grid of boxes that all lie the same way, whichever of the two holds more.
fn nesting(call: &mut Call<'_, '_>) -> Result<Value> {
    let is_op = call.arguments[0].field("attributes").is_some();
    let part = if is_op { call.evaluation.host.scoped("part")? } else { call.arguments[0].clone() };
    let bed = call.arguments.get(1).cloned().map_or_else(|| call.evaluation.host.scoped("machine"), Ok)?;
    let size = |owner: &Value, name: &str| match needed(owner, name)?.number()? {
        size @ Number::Exact(_) if size > Number::ZERO => Ok(size),
        other => refuse!(BadArgument, "its {name} is {other}, and must be above zero"),
    };
    let gap = bed.field("nestingSpacing").map_or(Ok(Number::ZERO), Value::number)?;
    if gap < Number::ZERO || gap.exact().is_none() {
        refuse!(BadArgument, "nestingSpacing is {gap}, and must be zero or more");
    }
    // How many fit, and how far they reach.
    let row = |room: Number, size: Number| -> Result<[Number; 2]> {
        let (room, pitch) = (room.plus(gap)?, size.plus(gap)?);
        let taken = room.minus(room.remainder(pitch)?)?;
        // A pitch such as 200 / 3 leaves the quotient a hair off.
        let count = taken.over(pitch)?;
        Ok([count.exact().map_or(count, |count| Number::Exact(count.round())), taken.minus(gap)?])
    };
    let (length, width, mut best) = (size(&part, "length")?, size(&part, "width")?, [Number::ZERO; 3]);
    for (along, across) in [(length, width), (width, length)] {
        let ([rows, long], [columns, wide]) =
            (row(size(&bed, "bedLength")?, along)?, row(size(&bed, "bedWidth")?, across)?);
        if rows.times(columns)? > best[0] {
            best = [rows.times(columns)?, long, wide];
        }
    }
    let names = ["numberofPartsPerLayer", "actualNestingLength", "actualNestingWidth"];
    call.evaluation.made(Value::record(names.into_iter().zip(best.map(Value::Number)))?)
}

fn finished_area(call: &mut Call<'_, '_>) -> Result<Value> {
    let Some(share) = call.number(0)?.exact().filter(|share| (Decimal::ZERO..=Decimal::ONE).contains(share)) else {
        refuse!(BadArgument, "a percentile is from 0 to 1, as in 25%");
    };
    let (name, op) = (Some(needed(&call.arguments[1], "name")?), &call.arguments[2]);
    let all = match call.evaluation.host.has_operation() {
        true => call.evaluation.host.scoped("allOps")?.spread().to_vec(),
        false => flattened(call, op)?,
    };
    let (lies_on, mut tools) = (Value::from("LIES_ON"), Vec::new());
    for other in &all {
        let mut relations = other.field("relations").map_or(&[][..], Value::spread).iter();
        call.evaluation.spend(10 * (1 + relations.len()))?;
        let is_on_it = other.field("gcdName") == name
            || relations.any(|own| own.field("type") == Some(&lies_on) && own.field("to") == name);
        if let Some(diameter) = other.field("opDiameter").filter(|_| is_on_it) {
            tools.push((diameter.number()?, needed(other, "finishedArea")?.number()?));
        }
    }
    tools.sort();
    let rank = (share * Decimal::from(tools.len())).ceil().try_into().unwrap_or(0usize);
    let widest = tools.get(rank.saturating_sub(1)).map(|(diameter, _)| *diameter);
    let areas = tools.iter().filter(|(diameter, _)| Some(*diameter) <= widest);
    areas.map(|(_, area)| *area).try_fold(Number::ZERO, Number::plus).map(Value::Number)
}
