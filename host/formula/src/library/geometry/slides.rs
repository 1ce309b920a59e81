//! The slides and lifters that free a moulded part's undercuts.

use super::space::{Access, Vector, accesses, axis_of, float, given_or_parts, needed, reach, rounded, settled};
use crate::error::refuse;
use crate::library::Call;
use crate::number::SLOW_STEPS;
use crate::{Result, Value};

/// The `distanceToObstruction` of an axis that has none.
const FREE: f64 = -1.0;
/// Along axes that are this near in degrees, either way round, two lengths count as the same.
const SAME_LINE: f64 = 5.0;
const SLIDE: usize = 0;
const LIFTER: usize = 1;

struct Way {
    axis: Vector,
    length: f64,
    border: f64,
    /// By [`SLIDE`] and [`LIFTER`].
    suits: [bool; 2],
}

struct Group<'v> {
    kind: usize,
    axis: Vector,
    features: Vec<&'v Value>,
}

#[derive(Clone)]
struct Action {
    start: f64,
    end: f64,
    features: Vec<Value>,
}

fn shortest<'w>(ways: impl Iterator<Item = &'w Way> + Clone) -> Option<&'w Way> {
    let least = ways.clone().min_by(|one, other| one.length.total_cmp(&other.length))?;
    let equals = ways.filter(|way| way.length == least.length || way.axis.tilt_from(least.axis) <= SAME_LINE);
    equals.min_by(|one, other| one.border.total_cmp(&other.border).then(one.length.total_cmp(&other.length)))
}

/// They do not overlap, and none is longer than `most_length`.
fn actions(
    call: &mut Call<'_, '_>,
    group: &Group<'_>,
    draw: Vector,
    [most_pitch, most_length]: [f64; 2],
) -> Result<Vec<Action>> {
    let along = group.axis.sideways(draw);
    let mut spans = group.features.iter().map(|own| Ok((reach(own, along)?, *own))).collect::<Result<Vec<_>>>()?;
    spans.sort_by(|one, other| one.0[0].total_cmp(&other.0[0]));
    let mut all = Vec::<Action>::new();
    for ([start, end], feature) in spans {
        let is_near =
            |last: &Action| start < settled(last.start + most_length) && settled(start - last.end) <= most_pitch;
        if !all.last().is_some_and(is_near) {
            all.push(Action { start, end: start, features: Vec::new() });
        }
        // An earlier feature may have opened several, so this one can start before the last.
        let mut at = all.iter().rposition(|own| own.start <= start).unwrap_or(0);
        loop {
            call.evaluation.spend(SLOW_STEPS + all.len())?;
            call.evaluation.allocate(feature.bytes())?;
            let limit = settled(all[at].start + most_length);
            all[at].end = all[at].end.max(end.min(limit));
            all[at].features.push(feature.clone());
            if end <= limit {
                break;
            }
            at += 1;
            all.extend((at == all.len()).then(|| Action { start: limit, end: limit, features: Vec::new() }));
        }
    }
    Ok(all)
}

pub(super) fn with_lifters(call: &mut Call<'_, '_>) -> Result<Value> {
    let size = |at: usize| float(&call.arguments[at]);
    let (most_pitch, most_length, clearance, most_tilt) = (size(1)?, size(2)?, size(3)?, size(4)?);
    if settled(most_length) <= 0.0 || most_pitch < 0.0 {
        refuse!(BadArgument, "a slide's length must be above zero, and the pitch zero or more");
    }
    let (draw, mut features) = (given_or_parts(call, 5, "drawDirection")?, Vec::new());
    for feature in call.list(0)? {
        features.push((needed(feature, "volume")?.number()?, feature));
    }
    features.sort_by_key(|(volume, _)| std::cmp::Reverse(*volume));
    let way = |Access { axis, relation }: Access<'_>| {
        let (length, room) = (float(needed(relation, "length")?)?, float(needed(relation, "distanceToObstruction")?)?);
        let border = relation.field("distanceToSolidShadowBorder").map_or(Ok(f64::MAX), float)?;
        let is_square = settled(90.0 - axis.tilt_from(draw)) <= most_tilt;
        let lifts = room >= settled(clearance + length) || room == FREE && !is_square;
        Ok(Way { axis, length, border, suits: [room == FREE && is_square, lifts] })
    };
    let (mut groups, mut strays) = (Vec::<Group<'_>>::new(), Vec::new());
    for (_, feature) in features {
        let ways = accesses(call, feature)?.into_iter().map(way).collect::<Result<Vec<_>>>()?;
        call.evaluation.spend(10 * SLOW_STEPS + 20 * ways.len() * (1 + groups.len()))?;
        let group_of =
            |kind, way: &Way| groups.iter().position(|own| own.kind == kind && own.axis.degrees_to(way.axis) == 0.0);
        let choose = |(kind, is_shared): (usize, bool)| {
            let way =
                shortest(ways.iter().filter(|way| way.suits[kind] && group_of(kind, way).is_some() == is_shared))?;
            Some((kind, way.axis, group_of(kind, way)))
        };
        match [(SLIDE, true), (LIFTER, true), (SLIDE, false), (LIFTER, false)].into_iter().find_map(choose) {
            Some((.., Some(at))) => groups[at].features.push(feature),
            Some((kind, axis, None)) => groups.push(Group { kind, axis, features: vec![feature] }),
            None => strays.push(feature),
        }
    }
    let describe = |[start, end, axis]: [Value; 3], features| {
        Value::record([("start", start), ("end", end), ("setupAxis", axis), ("artifacts", Value::list(features)?)])
    };
    let mut both = [Vec::new(), Vec::new()];
    for group in &groups {
        for Action { start, end, features } in actions(call, group, draw, [most_pitch, most_length])? {
            both[group.kind].push(describe([rounded(start)?, rounded(end)?, group.axis.to_value()?], features)?);
        }
    }
    for feature in strays {
        both[LIFTER].push(describe(Default::default(), vec![feature.clone()])?);
    }
    Value::list(both.into_iter().map(|own| call.evaluation.list(own)).collect::<Result<_>>()?)
}

/// A lengthwise side runs along the length, so its slides move along the width. It has those at 45 degrees too.
pub(super) fn by_side(call: &mut Call<'_, '_>) -> Result<Value> {
    let direction = |name, usual| call.arguments[0].field(name).map_or(Ok(Vector(usual)), Vector::direction);
    let (length, width) =
        (direction("lengthDirection", [1.0, 0.0, 0.0])?, direction("widthDirection", [0.0, 1.0, 0.0])?);
    let (wants_lengthwise, mut sides) = (call.arguments[2].boolean()?, [Vec::new(), Vec::new()]);
    for slide in call.list(1)? {
        let Some(axis) = axis_of(call, slide)? else { continue };
        let [along, across] = [length, width].map(|own| settled(own.dot(axis)));
        if (across.abs() >= along.abs()) == wants_lengthwise {
            sides[usize::from(if wants_lengthwise { across } else { along } < 0.0)].push(slide.clone());
        }
    }
    let [first, second] = sides;
    Value::record([("first", call.evaluation.list(first)?), ("second", call.evaluation.list(second)?)])
}
