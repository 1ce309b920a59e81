//! Which holes of a stamped part share a cam. Each, in its turn, joins the first cam that can take it.

use super::space::{Vector, axis_of, float, given_or_parts, needed, rounded, settled};
use crate::error::refuse;
use crate::library::Call;
use crate::{Result, Value};

#[derive(Clone, Copy)]
struct Hole<'v> {
    feature: &'v Value,
    axis: Vector,
    centre: Vector,
    radius: f64,
}

struct Cam<'v> {
    holes: Vec<Hole<'v>>,
    row: &'v Value,
    covered: [f64; 2],
}

/// Across and up the face of a cam that moves along the first hole's axis.
fn frame(holes: &[Hole<'_>], normal: Vector) -> [Vector; 2] {
    let across = holes[0].axis.sideways(normal);
    [across, holes[0].axis.cross(across)]
}

fn covered(holes: &[Hole<'_>], normal: Vector) -> [f64; 2] {
    frame(holes, normal).map(|along| {
        let edges = |side: f64| holes.iter().map(move |hole| side * hole.centre.dot(along) + hole.radius);
        settled(edges(1.0).fold(f64::MIN, f64::max) + edges(-1.0).fold(f64::MIN, f64::max))
    })
}

pub(super) fn assignments(call: &mut Call<'_, '_>) -> Result<Value> {
    let (most_angle, least_gap) = (float(&call.arguments[1])?, float(&call.arguments[2])?);
    let (normal, mut sizes, mut cams) = (given_or_parts(call, 4, "normal")?, Vec::new(), Vec::<Cam<'_>>::new());
    for row in call.list(3)? {
        call.evaluation.spend(2 * crate::number::SLOW_STEPS)?;
        sizes.push((float(needed(row, "camFaceWidth")?)?, float(needed(row, "camFaceHeight")?)?, row));
    }
    sizes.sort_by(|one, other| (one.0 * one.1).total_cmp(&(other.0 * other.1)));
    let smallest = |holes| {
        let covered @ [width, height] = covered(Vec::as_slice(&holes), normal);
        sizes.iter().find(|size| size.0 >= width && size.1 >= height).map(|size| Cam { holes, row: size.2, covered })
    };
    for (feature, earlier) in call.list(0)?.iter().zip(0..) {
        call.evaluation.spend(10 * earlier + sizes.len() * (1 + cams.len()))?;
        let name = || feature.field("name").unwrap_or(feature).described();
        let Some(axis) = axis_of(call, feature)? else {
            refuse!(BadArgument, "the hole {} has no `direction`", name())
        };
        let (centre, radius) =
            (Vector::of(needed(feature, "centroid")?)?, float(needed(feature, "diameter")?)?.abs() / 2.0);
        let hole = Hole { feature, axis, centre, radius };
        let joined = |cam: &Cam<'_>| {
            let gap = |other: &Hole<'_>| {
                let [across, up] = frame(&cam.holes, normal).map(|along| centre.dot(along) - other.centre.dot(along));
                settled(libm::hypot(across, up) - radius - other.radius)
            };
            cam.holes.iter().all(|other| other.axis.degrees_to(axis) <= most_angle && gap(other) >= least_gap)
        };
        let mut open = cams.iter().enumerate().filter(|(_, cam)| joined(cam));
        match open.find_map(|(at, cam)| Some((at, smallest([&cam.holes[..], &[hole]].concat())?))) {
            Some((at, larger)) => cams[at] = larger,
            None => match smallest(vec![hole]) {
                Some(own) => cams.push(own),
                None => refuse!(BadArgument, "no cam is large enough for the hole {}", name()),
            },
        }
    }
    let describe = |Cam { holes, row, covered }: &Cam<'_>| {
        Value::record([
            ("cam", (*row).clone()),
            ("holes", Value::list(holes.iter().map(|hole| hole.feature.clone()).collect())?),
            ("setupAxis", holes[0].axis.to_value()?),
            ("width", rounded(covered[0])?),
            ("height", rounded(covered[1])?),
        ])
    };
    call.evaluation.list(cams.iter().map(describe).collect::<Result<_>>()?)
}
