//! What a distributed run tells its workers, and what they answer. Both sides have the same version of the program.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;
use jiff::Timestamp;
use pricewright_engine::{About, Context, Logic, Portion, Results, RunOptions};
use pricewright_store::Catalog;
use pricewright_store::workspace::{Edition, Queries, Workspace};
use pricewright_values::packed::Packed;
use pricewright_values::{Date, Table};
use serde::{Deserialize, Serialize};

use crate::catalog::with_declared;
use crate::load::Typed;
use crate::{Runner, Session, Sources};

/// All that the batches of one pass share.
#[derive(Serialize, Deserialize)]
pub(super) struct Order {
    pub tenant: String,
    version: i64,
    /// Of the tenants whose logics it may call.
    other_versions: HashMap<String, i64>,
    date: Date,
    is_simulation: bool,
    now: Timestamp,
    user: Option<String>,
    stand_ins: Vec<Edition>,
    tables: Vec<(String, Packed<Arc<Table>>)>,
    pub limits: Typed,
    logic: String,
    inputs: Typed,
    parameters: Typed,
    carried: Option<String>,
    batch_size: usize,
    about: About,
    seed: [u8; 32],
    tracks_reads: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Reply {
    /// Of the batch's first items, perhaps not of all.
    Results(Vec<Results>),
    /// So many workers took it and were lost.
    Lethal(i64),
    /// The run fails, as it would on one machine.
    Error(String),
}

/// An order that is ready for its batches.
pub(super) struct Opened {
    session: Session,
    logic: Arc<Logic>,
    catalog: Arc<dyn Catalog>,
    queries: Arc<Queries>,
    context: Context,
    inputs: Typed,
    carried: Option<Arc<str>>,
    batch_size: usize,
}

impl Order {
    pub fn of(session: &Session, logic: String, options: &RunOptions, tables: &[(String, Arc<Table>)]) -> Result<Self> {
        let (view, context) = (session.view()?, &options.context);
        if session.other_versions.get().is_none() {
            let all = view.tenant().workspace().tenants()?.into_iter();
            let _ =
                session.other_versions.set(all.map(|(own, [version, _])| (own.name().to_owned(), version)).collect());
        }
        Ok(Self {
            tenant: view.tenant().name().to_owned(),
            version: view.version(),
            other_versions: session.other_versions.get().cloned().unwrap_or_default(),
            date: session.date,
            is_simulation: view.options().is_simulation,
            now: session.now,
            user: session.user_name(),
            stand_ins: view.stand_ins().to_vec(),
            tables: tables.iter().map(|(name, table)| (name.clone(), Packed(table.clone()))).collect(),
            limits: options.limits.changed(),
            logic,
            inputs: options.inputs.clone(),
            parameters: session.parameters.clone(),
            carried: options.carried.as_deref().map(str::to_owned),
            batch_size: options.batch_size,
            about: context.about.clone(),
            seed: context.seed,
            tracks_reads: context.tracks_reads,
        })
    }

    /// The runner has the order's limits.
    pub fn open(self, workspace: &Workspace, runner: &Arc<Runner>) -> Result<Opened> {
        let sources = Sources {
            tenant: Some(workspace.tenant(&self.tenant)?),
            version: Some(self.version),
            date: Some(self.date),
            is_simulation: self.is_simulation,
            now: Some(self.now),
            user: self.user,
            ..Sources::default()
        };
        let session = Session {
            parameters: self.parameters,
            other_versions: Arc::new(self.other_versions.into()),
            ..Session::open(runner, sources)?.with_editions(self.stand_ins)?
        };
        let logic = session.deployed(&self.logic)?.1;
        let catalog = with_declared(
            &session,
            self.tables.into_iter().map(|(name, own)| (name, own.0)).collect(),
            &logic.manifest,
        );
        // The run itself has looked for twins, among all its items.
        let context = Context {
            seed: self.seed,
            tracks_reads: self.tracks_reads,
            allows_twins: true,
            about: self.about.clone(),
            ..session.context(self.about.purpose, None, &())?
        };
        Ok(Opened {
            queries: Arc::new(Queries::new(catalog.clone(), logic.manifest.queried.clone())),
            inputs: self.inputs,
            carried: self.carried.map(Into::into),
            batch_size: self.batch_size,
            session,
            logic,
            catalog,
            context,
        })
    }
}

impl Opened {
    pub fn calculate(&self, portion: Portion, cancelled: Arc<std::sync::atomic::AtomicBool>) -> Result<Vec<Results>> {
        let options = RunOptions {
            carried: self.carried.clone(),
            batch_size: self.batch_size,
            queries: Some(self.queries.clone()),
            cancelled: Some(cancelled),
            ..self.session.options(&self.inputs, self.context.clone())
        };
        portion.calculate(self.logic.clone(), self.catalog.clone(), options)
    }
}
