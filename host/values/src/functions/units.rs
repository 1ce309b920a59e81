//! Units of measure whose ratios are fixed by definition.

use anyhow::{Context, Result, ensure};

use crate::{Decimal, decimals, wording};

/// Each unit in the first of its kind. The pound, the inch and the US gallon are exact by their definitions.
const UNITS: [(&str, &[(&str, &str)]); 6] = [
    (
        "mass",
        &[
            ("kg", "1"),
            ("g", "0.001"),
            ("mg", "0.000001"),
            ("t", "1000"),
            ("lb", "0.45359237"),
            ("oz", "0.028349523125"),
        ],
    ),
    (
        "length",
        &[
            ("m", "1"),
            ("mm", "0.001"),
            ("cm", "0.01"),
            ("km", "1000"),
            ("in", "0.0254"),
            ("ft", "0.3048"),
            ("yd", "0.9144"),
        ],
    ),
    ("area", &[("m2", "1"), ("mm2", "0.000001"), ("cm2", "0.0001"), ("in2", "0.00064516"), ("ft2", "0.09290304")]),
    (
        "volume",
        &[
            ("l", "1"),
            ("ml", "0.001"),
            ("cl", "0.01"),
            ("hl", "100"),
            ("cm3", "0.001"),
            ("m3", "1000"),
            ("gal", "3.785411784"),
        ],
    ),
    ("time", &[("s", "1"), ("min", "60"), ("h", "3600"), ("d", "86400")]),
    ("count", &[("ea", "1"), ("pair", "2"), ("dz", "12")]),
];

fn find(name: &str) -> Result<(&'static str, Decimal)> {
    let all =
        || UNITS.iter().flat_map(|(measure, units)| units.iter().map(move |&(unit, size)| (*measure, unit, size)));
    let found = all().find(|(_, unit, _)| unit.eq_ignore_ascii_case(name.trim()));
    found.and_then(|(measure, _, size)| Some((measure, decimals::parse(size)?))).with_context(|| {
        let known: Vec<&str> = all().map(|(_, unit, _)| unit).collect();
        format!(
            "there is no unit {}; keep its factor in a table, or use one of {}",
            wording::quoted(name),
            known.join(", ")
        )
    })
}

pub(super) fn convert(quantity: Decimal, from: &str, to: &str) -> Result<Decimal> {
    let ((from_measure, from_size), (to_measure, to_size)) = (find(from)?, find(to)?);
    ensure!(
        from_measure == to_measure,
        "{from} is a unit of {from_measure}, and {to} one of {to_measure}; keep their factor in a table"
    );
    let converted = quantity.checked_mul(from_size).and_then(|base| base.checked_div(to_size));
    converted.map(|number| number.normalize()).with_context(|| format!("overflow: {quantity} {from} in {to}"))
}
