//! Implements `wit/` and runs a logic over items. Every job, route and command goes through here.
//!
//! [`Engine::load`] turns a component into a [`Logic`]; [`Run::prepare`] joins it with tables and
//! inputs; [`Run::execute`] hands out [`Results`] in item order.

mod api;
mod context;
mod effects;
mod failure;
mod inputs;
mod items;
mod limits;
mod logic;
mod manifest;
mod operation;
mod portion;
mod results;
mod run;
mod schedule;
mod shared_cache;
mod supervisor;
mod tape;
mod witness;
mod worker;

pub use api::API_VERSION;
pub use context::{About, Callee, Context, FED, HttpRequest, HttpResponse, LINES, Outside, Purpose, TARGET, User};
pub use effects::{Dependency, Effect, Message};
pub use failure::{Failure, FailureKind};
pub use inputs::{Answers, Form, Input, Question};
pub use limits::{Limit, Limits, Unit};
pub use logic::{Engine, Logic, is_component};
pub use manifest::{Carried, Element, Format, Manifest, ONCE, Total};
pub use operation::{Frozen, Operation, Stepper};
pub use portion::{Elsewhere, Portion};
pub use pricewright_sandbox::on_guest_thread;
pub use pricewright_store::lock;
pub use results::{Alert, AlertLevel, ItemResult, LogLevel, LogLine, NO_NOTES, Notes, Results, Summary};
pub use run::{DEFAULT_BATCH_SIZE, Meter, Part, Run, RunOptions};
pub use shared_cache::{Entries, SharedCache};
pub use supervisor::{Directive, Overrides, Supervisor};
pub use tape::{Exchange, ExchangeKind, Tape};
pub use witness::{Event, Read, ReadFrom, Scene, Witness};
