//! The host's side of `wit/`: a file for each interface, and the state that they share.

mod alerts;
mod batch;
mod caches;
mod calculation;
mod context;
mod effects;
mod exchanges;
mod flow;
mod formulas;
mod functions;
mod listing;
mod log;
mod outside;
mod queries;
mod tables;
mod types;
mod watching;

use std::sync::Arc;

use pricewright_sandbox::{Call, Fault, Imports};

pub(crate) use self::calculation::{Calculation, Ending};
pub(crate) use self::formulas::{calculate as calculate_formulas, read_aside, scoped};
pub(crate) use self::queries::Remembered;
pub(crate) use self::tables::TablePlan;
use crate::{Dependency, Failure, Limit, Limits, Notes};

/// The version of the package in `wit/`.
pub const API_VERSION: &str = "1.0.0";
pub(crate) const PACKAGE: &str = "pricewright:logic/";

/// Only its types are used: the generated host traits cannot reach the store, which holds the fuel.
mod generated {
    wasmtime::component::bindgen!({ path: "../../wit", world: "logic" });
}
use generated::pricewright::logic as wit;

type HostCall<'a> = Call<'a, Host>;

pub(crate) fn define(imports: &mut Imports<Host>) -> anyhow::Result<()> {
    let named = |interface: &str| format!("{PACKAGE}{interface}@{API_VERSION}");
    flow::define(imports, &named("flow"))?;
    batch::define(imports, &named("batch"))?;
    tables::define(imports, &named("tables"))?;
    queries::define(imports, &named("queries"))?;
    context::define(imports, &named("context"))?;
    caches::define(imports, &named("caches"))?;
    listing::define(imports, &named("listing"))?;
    effects::define(imports, &named("effects"))?;
    outside::define(imports, &named("outside"))?;
    functions::define(imports, &named("functions"))?;
    formulas::define(imports, &named("formulas"))?;
    alerts::define(imports, &named("alerts"))?;
    log::define(imports, &named("log"))
}

/// An error that the logic can handle.
fn error(code: &str, cause: impl std::fmt::Display) -> wit::types::Error {
    wit::types::Error { code: code.to_owned(), message: format!("{cause:#}") }
}

/// The host's state for one instance.
pub(crate) struct Host {
    pub limits: Arc<Limits>,
    /// Why a host function returned [`Fault::Ended`].
    pub ending: Option<Failure>,
    /// Of the item in progress.
    notes: Notes,
    log_bytes: usize,
    last_stream: u32,
    /// Present while `calculate` runs.
    calculation: Option<Calculation>,
    /// What evaluates this instance's formulas, while it is not doing so.
    machine: Option<Box<pricewright_formula::Machine>>,
}

impl Host {
    pub fn new(limits: Arc<Limits>) -> Self {
        Self {
            limits,
            ending: None,
            notes: Notes::default(),
            log_bytes: 0,
            last_stream: 0,
            calculation: None,
            machine: None,
        }
    }

    /// Fails the item and ends the instance.
    #[cold]
    fn end(&mut self, failure: Failure) -> Fault {
        self.ending = Some(failure);
        Fault::Ended
    }

    #[cold]
    fn breach(&mut self, message: &str) -> Fault {
        self.end(Failure::contract(message))
    }

    #[cold]
    fn exceed(&mut self, what: &str, limit: Limit) -> Fault {
        self.end(Failure::limit(what, limit, &self.limits))
    }

    /// The calculation, if there is one and it has an item left.
    #[inline]
    fn calculation(&mut self) -> Result<&mut Calculation, Fault> {
        match &mut self.calculation {
            Some(calculation) if !calculation.is_done() => Ok(calculation),
            _ => {
                self.ending = Some(Failure::contract("it made a call that needs an item while there was none"));
                Err(Fault::Ended)
            }
        }
    }

    /// The calculation, if an element is in progress.
    fn element(&mut self) -> Result<&mut Calculation, Fault> {
        if !self.calculation()?.in_element() {
            return Err(self.breach("it made a call that belongs in an element outside one"));
        }
        self.calculation()
    }

    fn depend_on(&mut self, dependency: impl FnOnce() -> Dependency) {
        const MOST_READS: usize = 1000;
        if self.calculation.as_ref().is_some_and(|calculation| calculation.plan.context.tracks_reads) {
            let reads = &mut self.notes.reads;
            let dependency = if reads.len() < MOST_READS { dependency() } else { Dependency::VOLATILE };
            if !reads.contains(&dependency) {
                reads.push(dependency);
            }
        }
    }

    /// A guest's message, cut to its limit.
    fn message(&self, mut message: String) -> String {
        let kept = message.floor_char_boundary(self.limits.size(Limit::MessageSize));
        let cut = message.len() - kept;
        if cut > 0 {
            message = format!("{}… ({cut} bytes cut)", &message[..kept]);
        }
        message
    }
}
