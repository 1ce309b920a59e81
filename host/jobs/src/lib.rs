//! Gives logics their contexts: direct runs, and the jobs, documents and models that a workspace keeps.
//!
//! A [`Session`] is one tenant's data on one day. [`Direct`] runs a logic on it, and [`job`] has the stored ones.
//! Both go through the same passes, end in one commit, and then [`deliver`] what that commit left in the outbox.

mod access;
mod catalog;
pub mod cluster;
mod comparison;
pub mod costing;
pub mod dashboard;
pub mod datamart;
mod delivery;
mod deploying;
mod direct;
pub mod document;
mod explanation;
mod given;
mod header;
mod isolation;
pub mod job;
mod load;
pub mod model;
mod outside;
mod passes;
pub mod profiler;
mod recording;
mod rendering;
mod selection;
mod session;
mod settings;
mod sheet;
mod trial;

pub use access::{Account, ROLES, check_password, hash_secret, hash_slowly, new_password, new_token};
pub use catalog::with_listings;
pub use comparison::{Comparison, SPREAD_EDGES, compare};
pub use delivery::{Delivered, deliver};
pub use deploying::{Deployed, describe_schedule};
pub use direct::Direct;
pub use explanation::{Explainer, Explanation, Step, Verdict};
pub use given::{Given, Lack, given_items};
pub use header::{Header, Output};
pub use isolation::Isolated;
pub use outside::AllowList;
pub use outside::http::tls;
pub use passes::Observer;
pub use pricewright_rich::{Board, Request};
pub use rendering::{heading, tone, write_results};
pub use selection::Selection;
pub use session::{Runner, Session, Sources};
pub use settings::{OPERATORS_SETTINGS, Settings, view_today};
pub use sheet::{LEVEL_COLUMN, OVERRIDDEN_COLUMN, Outcome, join_alerts, level_of};
pub use trial::{Subject, Trial, Tried};
