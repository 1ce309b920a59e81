//! The host's side of `wit/`: a file for each interface, and the state that they share.

mod alerts;
mod batch;
mod calculation;
mod flow;
mod log;
mod tables;
mod types;

use std::sync::Arc;

use pricewright_sandbox::{Call, Fault, Imports};

pub(crate) use self::calculation::{Calculation, Ending};
pub(crate) use self::tables::TablePlan;
use crate::{Failure, Limit, Limits, Notes};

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
    alerts::define(imports, &named("alerts"))?;
    log::define(imports, &named("log"))
}

/// The host's state for one instance.
pub(crate) struct Host {
    pub limits: Arc<Limits>,
    /// Why a host function returned [`Fault::Ended`].
    pub ending: Option<Failure>,
    /// Of the item in progress.
    notes: Notes,
    log_bytes: usize,
    /// Present while `calculate` runs.
    calculation: Option<Calculation>,
}

impl Host {
    pub fn new(limits: Arc<Limits>) -> Self {
        Self { limits, ending: None, notes: Notes::default(), log_bytes: 0, calculation: None }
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
