//! `wit/functions.wit`.

use pricewright_sandbox::Imports;
use pricewright_values::functions;

use super::{Host, error, types};

/// For each argument and each result.
const VALUE_FUEL: u64 = 100;

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "apply", |call, (name, arguments): (String, _)| {
        let arguments = types::accept_all(call.state(), arguments)?;
        let results = functions::apply(&name, &arguments);
        call.charge(VALUE_FUEL * (1 + arguments.len() + results.as_ref().map_or(0, Vec::len)) as u64)?;
        let results =
            results.map(|results| results.iter().map(|result| types::value(result.cell())).collect::<Vec<_>>());
        Ok((results.map_err(|cause| error("bad-argument", cause)),))
    })
}
