//! The texts of design advice, and geometry that can be worked out on paper.

use serde_json::{Value, json};

use crate::formulas::check;

#[test]
fn advice_shows_its_numbers_as_the_reference_does() {
    for (places, current, text) in [
        (-1, "5", "5"),
        (-1, "5.3", "5.3"),
        (-1, "5.78264", "5.783"),
        (2, "5", "5.00"),
        (2, "5.78264", "5.78"),
        (0, "-2.5", "-3"),
    ] {
        check(
            &format!("dtcMessage('decimalPlaces', {places}, 'current', {current}).currentText"),
            "",
            &format!("{text:?}"),
        );
    }
    for (fields, text) in [
        ("suggested: 5, unitType: 'Angle'", "5 º"),
        ("suggestedMin: 3, unitType: 'Length'", ">= 3 mm"),
        ("suggestedMax: 8, unitType: 'Length'", "<= 8 mm"),
        ("suggestedMin: 2, suggestedMax: 18, unitType: 'Length'", "2 – 18 mm"),
        // The reference prints this one without the blank that all its other angles have.
        ("suggested: 10, suggestedMin: 15, suggestedMax: 30, unitType: 'Angle'", "10 º"),
        ("suggested: 12", "12"),
        ("suggestedMin: 2, suggestedMax: 5", "2 – 5"),
    ] {
        check(&format!("dtcMessage({{{fields}}}).suggestedText"), "", &format!("{text:?}"));
    }
}

#[test]
fn placeholders_are_filled_once_and_a_wrong_field_is_refused() {
    for (formula, expected) in [
        ("dtcMessage()", "{}"),
        (
            "dtcMessage('messageId', '${custom.a}, ${attributeText}', 'attributeId', 'Size', 'custom.a', ['${x}', 1.23456]).messageText",
            r#""${x}, 1.235, Size""#,
        ),
        ("dtcMessage('messageId', 'a ${b}').messageText", r#""a ${b}" ⚠"#),
        ("dtcMessage('secondaryGcd', {name: 'h', size: 1}).secondaryGcd", r#""h""#),
        ("dtcMessage('curent', 1)", "error: bad-argument"),
        ("dtcMessage('current')", "error: signature"),
        ("dtcMessage('unitType', 'Lenght')", "error: bad-argument"),
        ("HoleType.BLINT", "error: unknown-name"),
    ] {
        check(formula, "", expected);
    }
}

#[test]
fn angles_and_distances() {
    for (formula, expected) in [
        (
            "select getClockAngle([0,0,1], [0,1,0], hand) from [[0,2,0], [1,1,0], [1,0,0], [0,-1,0], [-1,0,0]] hand",
            "[0,45,90,180,270]",
        ),
        ("getClockAngle([0,0,-1], [0,1,0], [1,0,0])", "270"),
        (
            "select getAngleBetweenPartStripFlowAndSetupAxis(axis, [0,0,1], [1,0,0]) from [[1,0,5], [-1,1,1], [0,0,-1], [0.0001,0,1], [0,0.001,1]] axis",
            "[0,135,null,null,90]",
        ),
        ("getDistanceToPartFrontEnd({direction: [3,4,0], front: [30,40,0]}, {centroid: [3,4,9]})", "45"),
        ("getDistanceToPartFrontEnd({direction: [1,0,0], front: [1,0,0]}, {name: 'edge'})", "null"),
        (
            "select gcdNeedsCam({relations: [{type: 'IS_ACCESSIBLE_FROM', direction: [1,0,1]}]}, most) from [44.9, 45] most",
            "[true,false]",
        ),
        ("getClockAngle([0,0,0], [0,1,0], [1,0,0])", "error: bad-argument"),
    ] {
        check(formula, "", expected);
    }
}

#[test]
fn nesting_takes_the_better_way_round() {
    for (part, bed, [count, length, width]) in [
        ("length: 30, width: 20", "bedLength: 100, bedWidth: 60", [10, 100, 60]),
        ("length: 30, width: 20", "bedLength: 100, bedWidth: 60, nestingSpacing: 5", [6, 100, 45]),
        ("length: 101, width: 20", "bedLength: 100, bedWidth: 60", [0, 0, 0]),
    ] {
        let expected = format!(
            r#"{{"numberofPartsPerLayer":{count},"actualNestingLength":{length},"actualNestingWidth":{width}}}"#
        );
        check(&format!("calculateNesting({{{part}}}, {{{bed}}})"), "", &expected);
    }
}

#[test]
fn holes_share_the_smallest_cam_that_covers_them() {
    let hole = |name: &str, y: i32, z: i32, x: i32| json!({"name": name, "centroid": [0, y, z], "diameter": 10, "direction": [x, 0, 0]});
    let cam =
        |name: &str, width: i32, height: i32| json!({"name": name, "camFaceWidth": width, "camFaceHeight": height});
    let cams = [cam("large", 500, 500), cam("small", 20, 20), cam("wide", 60, 20)];
    for (other, expected) in [
        (hole("b", 50, 0, 1), r#"[["wide","a","b"]]"#),
        (hole("b", 0, 50, 1), r#"[["large","a","b"]]"#),
        (hole("b", 15, 0, 1), r#"[["wide","a","b"]]"#),
        (hole("b", 14, 0, 1), r#"[["small","a"],["small","b"]]"#),
        (hole("b", 1000, 0, 1), r#"[["small","a"],["small","b"]]"#),
        (hole("b", 50, 0, -1), r#"[["small","a"],["small","b"]]"#),
    ] {
        let given = json!({"holes": [hole("a", 0, 0, 1), other], "cams": cams}).to_string();
        let formula = "select (size(c.holes) == 1 ? [c.cam.name, c.holes[0].name] : [c.cam.name, c.holes[0].name, c.holes[1].name]) from getCamAssignments(holes, 1, 5, cams) c";
        check(formula, &given, expected);
    }
    check(
        "getCamAssignments([hole], 1, 5, [])",
        &json!({"hole": hole("a", 0, 0, 1)}).to_string(),
        "error: bad-argument",
    );
}

/// From `start` to `end` along y. Each way is a direction, a length and a distance to the obstruction.
fn undercut(name: &str, volume: i32, [start, end]: [i32; 2], ways: &[([i32; 3], i32, i32)]) -> Value {
    let way = |(direction, length, room): &(_, _, _)| json!({"type": "IS_ACCESSIBLE_FROM", "direction": direction, "length": length, "distanceToObstruction": room});
    json!({"name": name, "volume": volume, "box": {"min": [0, start, 0], "max": [1, end, 1]}, "relations": Vec::from_iter(ways.iter().map(way))})
}

#[test]
fn undercuts_go_on_slides_and_lifters() {
    const EAST: [i32; 3] = [1, 0, 0];
    let free = [(EAST, 5, -1)];
    // The pitch is 20, an action 100 long, and a lifter needs 10 of clearance.
    let formula = "select (select concat(a.start, '-', a.end, ' ', listAsString(a.artifacts.name)) from own a where a.start != null) from getSlidesAndLiftersForGCDs(all, 20, 100, 10, 5) own";
    for (all, expected) in [
        (vec![undercut("a", 1, [0, 10], &free), undercut("b", 2, [30, 40], &free)], r#"[["0-40 a, b"],[]]"#),
        (vec![undercut("a", 1, [0, 10], &free), undercut("b", 2, [31, 40], &free)], r#"[["0-10 a","31-40 b"],[]]"#),
        (
            vec![undercut("a", 1, [0, 250], &free), undercut("b", 2, [90, 110], &free)],
            r#"[["0-100 a, b","100-200 a, b","200-250 a"],[]]"#,
        ),
        (vec![undercut("a", 1, [0, 10], &[(EAST, 5, 15)])], r#"[[],["0-10 a"]]"#),
        (vec![undercut("a", 1, [0, 10], &[([1, 0, 1], 5, -1)])], r#"[[],["0-10 a"]]"#),
        // The shorter way; but an axis that a larger feature has taken comes first, even a lifter's.
        (vec![undercut("a", 1, [0, 10], &[(EAST, 5, -1), ([0, 1, 0], 4, -1)])], r#"[["-1-0 a"],[]]"#),
        (
            vec![
                undercut("a", 1, [0, 10], &[(EAST, 5, 15), ([0, 1, 0], 4, -1)]),
                undercut("b", 2, [10, 20], &[(EAST, 5, 15)]),
            ],
            r#"[[],["0-20 a, b"]]"#,
        ),
    ] {
        check(formula, &json!({"all": all}).to_string(), expected);
    }
    let stray = json!({"all": [undercut("a", 1, [0, 10], &[(EAST, 5, 14)])]}).to_string();
    check(
        "select [a.start, a.setupAxis, a.artifacts.name] from getSlidesAndLiftersForGCDs(all, 20, 100, 10, 5)[1] a",
        &stray,
        r#"[[null,null,["a"]]]"#,
    );
}

#[test]
fn slides_belong_to_the_side_that_their_axis_faces() {
    let slides = [("n", [1, 2, 0]), ("s", [1, -1, 0]), ("e", [2, 1, 0]), ("w", [-1, 0, 5])]
        .map(|(name, axis)| json!({"name": name, "setupAxis": axis}));
    let given = json!({"all": slides, "bundle": undercut("b", 1, [0, 1], &[([-1, 0, 0], 1, -1)])}).to_string();
    check(
        "select [s.first.name, s.second.name] from [getAssociatedSlides({}, all, true), getAssociatedSlides({}, all, false)] s",
        &given,
        r#"[[["n"],["s"]],[["e"],["w"]]]"#,
    );
    check("getAssociatedSlideBundles({}, [bundle], false).second.name", &given, r#"["b"]"#);
}

#[test]
fn the_finished_area_is_that_of_the_tools_up_to_a_percentile() {
    let op = |on: &str, diameter: i32, area: i32| json!({"gcdName": on, "opDiameter": diameter, "finishedArea": area, "childOps": []});
    let mut beside = op("fillet", 2, 1);
    beside["relations"] = json!([{"type": "LIES_ON", "to": "pocket"}]);
    let given = json!({"op": {"childOps": [op("pocket", 10, 1000), op("pocket", 4, 10), op("pocket", 4, 100), op("other", 1, 5), beside]}});
    check(
        "select getFinishedArea(share, {name: 'pocket'}, op) from [0, 25%, 26%, 75%, 1] share",
        &given.to_string(),
        "[1,1,111,111,1111]",
    );
    check("getFinishedArea(50, {name: 'pocket'}, op)", &given.to_string(), "error: bad-argument");
}
