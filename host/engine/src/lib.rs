//! Implements `wit/` and runs a logic over items. Every job, route and command goes through here.
//!
//! [`Engine::load`] turns a component into a [`Logic`]; [`Run::prepare`] joins it with tables and
//! inputs; [`Run::execute`] hands out [`Results`] in item order.

mod api;
mod failure;
mod inputs;
mod items;
mod limits;
mod logic;
mod manifest;
mod results;
mod run;
mod schedule;
mod supervisor;
mod worker;

pub use api::API_VERSION;
pub use failure::{Failure, FailureKind};
pub use limits::{Limit, Limits};
pub use logic::{Engine, Logic};
pub use manifest::{Element, Format, Input, Manifest};
pub use results::{Alert, AlertLevel, ItemResult, LogLevel, LogLine, Notes, Results, Summary};
pub use run::{DEFAULT_BATCH_SIZE, Run, RunOptions};
pub use supervisor::{Directive, Supervisor};
