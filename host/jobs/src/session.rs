//! What a process has for all runs, and what one run has of its tenant.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context as _, Result};
use jiff::Timestamp;
use pricewright_engine::{
    About, Context, Engine, Limit, Limits, Logic, Manifest, Meter, Purpose, RunOptions, SharedCache, User, lock,
};
use pricewright_store::workspace::{Deployment, Edition, Errand, Refusal, Tenant, Terms, View, ViewOptions};
use pricewright_store::{Catalog, Folders, Overlay};
use pricewright_values::{Date, names};

use crate::cluster::Cluster;
use crate::model::Model;
use crate::outside::Surroundings;
use crate::{Account, Settings, view_today, with_listings};

/// Of the components that stay loaded. With its machine code, each takes several times as much.
const MOST_LOADED_KIB: u64 = 512 << 10;

#[derive(Clone)]
pub struct Runner {
    pub engine: Arc<Engine>,
    pub limits: Limits,
    pub threads: usize,
    pub batch_size: usize,
    pub(crate) cluster: Cluster,
    caches: Arc<Mutex<HashMap<Option<String>, SharedCache>>>,
    /// By tenant, name and number.
    logics: moka::sync::Cache<(String, String, i64), Arc<Logic>>,
}

impl Runner {
    pub fn new(engine: Engine, limits: Limits, threads: usize, batch_size: usize) -> Arc<Self> {
        let size = |_: &_, logic: &Arc<Logic>| u32::try_from(logic.bytes.len() >> 10).unwrap_or(u32::MAX).max(16);
        let logics = moka::sync::Cache::builder().max_capacity(MOST_LOADED_KIB).weigher(size).build();
        Arc::new(Self {
            engine: Arc::new(engine),
            limits,
            threads,
            batch_size,
            cluster: Cluster::default(),
            caches: Arc::default(),
            logics,
        })
    }

    pub fn in_cluster(&self, cluster: Cluster) -> Arc<Self> {
        Arc::new(Self { cluster, ..self.clone() })
    }

    pub fn with_empty_caches(&self) -> Arc<Self> {
        Arc::new(Self { caches: Arc::default(), cluster: Cluster::default(), ..self.clone() })
    }

    pub fn on_one_thread(&self) -> Arc<Self> {
        Arc::new(Self { threads: 1, ..self.clone() })
    }

    /// `load` is called once, however many wait for it.
    pub(crate) fn loaded(
        &self,
        tenant: &Tenant,
        logic: &Deployment,
        load: impl FnOnce() -> Result<Arc<Logic>>,
    ) -> Result<Arc<Logic>> {
        let key = (tenant.name().to_owned(), logic.name.clone(), logic.number);
        self.logics
            .try_get_with(key, load)
            .map_err(|error| Refusal::shared(&error).context(format!("cannot use {}", logic.describe())))
    }

    fn cache_of(&self, tenant: Option<&Tenant>) -> SharedCache {
        tenant.and_then(|tenant| self.cluster.cache_of(tenant, &self.limits)).unwrap_or_else(|| {
            let name = tenant.map(|tenant| tenant.name().to_owned());
            lock(&self.caches).entry(name).or_insert_with(|| SharedCache::new(&self.limits)).clone()
        })
    }
}

/// What to open a session on. Files stand in for the tenant's tables of their names.
#[derive(Default)]
pub struct Sources {
    pub tenant: Option<Tenant>,
    pub files: Option<Folders>,
    /// By default the latest.
    pub version: Option<i64>,
    /// By default the tenant's today.
    pub date: Option<Date>,
    pub is_simulation: bool,
    /// By default the clock's.
    pub now: Option<Timestamp>,
    pub user: Option<String>,
    pub meter: Option<Arc<dyn Meter>>,
    /// They hide the tenant's own.
    pub settings: Vec<(String, String)>,
    /// Whose tables and parameters the logics get.
    pub model: Option<String>,
}

#[derive(Clone)]
pub struct Session {
    pub runner: Arc<Runner>,
    pub view: Option<Arc<View>>,
    pub catalog: Arc<dyn Catalog>,
    pub settings: Settings,
    pub date: Date,
    pub now: Timestamp,
    pub user: Option<User>,
    pub meter: Option<Arc<dyn Meter>>,
    /// Its model's.
    pub parameters: Vec<(String, String)>,
    /// Set once it is distributed, so that all workers call the same version of another tenant.
    pub other_versions: Arc<OnceLock<HashMap<String, i64>>>,
}

impl Session {
    pub fn open(runner: &Arc<Runner>, sources: Sources) -> Result<Self> {
        let now = sources.now.unwrap_or_else(Timestamp::now);
        let signed = |tenant: Tenant| {
            tenant.on_terms(Terms {
                user: sources.user.clone().or(tenant.terms().user.clone()),
                ..tenant.terms().clone()
            })
        };
        let view = sources.tenant.map(|tenant| view_today(&signed(tenant), sources.version, now)).transpose()?;
        let mut settings = view.as_ref().map(Settings::of).transpose()?.unwrap_or_default();
        sources.settings.iter().try_for_each(|(name, value)| settings.set(name, value))?;
        let date = sources.date.map_or_else(|| settings.today(now), Ok)?;
        let (is_simulation, most_table_bytes) = (sources.is_simulation, runner.limits[Limit::TableMemory]);
        let view = view.map(|view| {
            Arc::new(view.with_options(ViewOptions { date, is_simulation, most_table_bytes, ..view.options() }))
        });
        let (view, parameters) = match &sources.model {
            None => (view, Vec::new()),
            Some(name) => {
                let view = view.context("models are kept in a workspace; name one with --workspace")?;
                let model = Model::named(&view, name)?;
                (Some(Arc::new(view.with_editions(model.own_tables(&view)?))), model.last()?.parameters.clone())
            }
        };
        let account = |name: &String| {
            Account::named(view.as_ref().context("users are kept in a workspace; name one with --workspace")?, name)
        };
        let user = sources.user.as_ref().map(account).transpose()?.map(|account| account.0);
        let tables: Arc<dyn Catalog> = match (sources.files, view.clone()) {
            (Some(files), Some(beneath)) => Arc::new(Overlay { files, beneath }),
            (None, Some(view)) => view,
            (files, None) => Arc::new(files.context("there are neither files nor a workspace")?),
        };
        Ok(Self {
            runner: runner.clone(),
            catalog: with_listings(tables, view.clone()),
            view,
            settings,
            date,
            now,
            user,
            meter: sources.meter,
            parameters,
            other_versions: Arc::default(),
        })
    }

    /// The latest version for the same tenant and user, whose commit settles that letter.
    pub(crate) fn for_letter(&self, id: i64) -> Result<Self> {
        let tenant = self.view()?.tenant();
        let terms =
            Terms { errand: Some(Errand::Letter(id)), most_bytes: tenant.terms().most_bytes, ..Terms::default() };
        let (tenant, user, meter) = (Some(tenant.on_terms(terms)), self.user_name(), self.meter.clone());
        Self::open(&self.runner, Sources { tenant, user, meter, now: Some(self.now), ..Sources::default() })
    }

    /// The same version on another day.
    pub fn on(&self, date: Date, is_simulation: bool) -> Result<Self> {
        Ok(Self {
            date,
            ..self.on_view(self.view()?.with_options(ViewOptions { date, is_simulation, ..self.view()?.options() }))
        })
    }

    fn on_view(&self, view: View) -> Self {
        let view = Arc::new(view);
        Self { catalog: with_listings(view.clone(), Some(view.clone())), view: Some(view), ..self.clone() }
    }

    /// For reading, with these in place of the tables of their names.
    pub fn with_editions(&self, editions: Vec<Edition>) -> Result<Self> {
        Ok(self.on_view(self.view()?.with_editions(editions)))
    }

    /// With the tables and the parameters of its last good state.
    pub fn in_model(&self, model: &Model) -> Result<Self> {
        Ok(Self {
            parameters: model.last()?.parameters.clone(),
            ..self.with_editions(model.own_tables(self.view()?)?)?
        })
    }

    /// These answers, and for the logic's other inputs its model's parameters.
    pub fn with_parameters(&self, manifest: &Manifest, given: &[(String, String)]) -> Vec<(String, String)> {
        let mut all = manifest.own_answers(&self.parameters);
        all.retain(|(own, _)| given.iter().all(|(name, _)| !names::same(name, own)));
        [&all, given].concat()
    }

    pub(crate) fn user_name(&self) -> Option<String> {
        self.user.as_ref().map(|user| user.name.clone())
    }

    pub fn view(&self) -> Result<&View> {
        self.view.as_deref().context("that needs a workspace; name one with --workspace")
    }

    /// The version for the session's day, with its name as in "list_price v2".
    pub fn deployed(&self, name: &str) -> Result<(String, Arc<Logic>)> {
        let (view, Runner { engine, limits, .. }) = (self.view()?, &*self.runner);
        let deployment = view.logic(name)?;
        let load = || {
            let mut logic = engine.load_stored(&deployment.name, &view.tenant().component(&deployment)?, limits)?;
            logic.deployed_as = Some(format!("{}@{}", deployment.name, deployment.number));
            Ok(Arc::new(logic))
        };
        Ok((deployment.describe(), self.runner.loaded(view.tenant(), &deployment, load)?))
    }

    /// `name` is the job's, and `run` is all else that tells this run from another on the same data.
    pub(crate) fn context(&self, purpose: Purpose, name: Option<&str>, run: &impl serde::Serialize) -> Result<Context> {
        let (zone, setting) = (self.settings.time_zone()?, |name: &str| self.settings.get(name).map(str::to_owned));
        let tenant = self.view.as_ref().map(|view| view.tenant().name().to_owned());
        let seed = serde_json::to_vec(&(&tenant, self.view.as_ref().map(|view| view.version()), self.date, name, run))?;
        let about = About {
            purpose,
            name: name.map(str::to_owned),
            tenant,
            time_zone: zone.iana_name().unwrap_or("UTC").to_owned(),
            locale: setting("locale").unwrap_or_else(|| "en".to_owned()),
            weeks: setting("weeks").unwrap_or_else(|| "sunday".to_owned()),
            base_url: setting("base-url"),
            user: self.user.clone(),
            pass: 0,
            is_distributed: false,
            is_full: true,
        };
        Ok(Context {
            about,
            now: zone.to_datetime(self.now),
            seed: *blake3::hash(&seed).as_bytes(),
            shared_cache: Some(self.runner.cache_of(self.view.as_ref().map(|view| view.tenant()))),
            outside: Some(Arc::new(Surroundings::new(self.clone()))),
            ..Context::default()
        })
    }

    pub(crate) fn options(&self, inputs: &[(String, String)], context: Context) -> RunOptions {
        let Runner { limits, threads, batch_size, .. } = &*self.runner;
        let (inputs, context) = (inputs.to_vec(), Arc::new(context));
        RunOptions {
            inputs,
            threads: *threads,
            batch_size: *batch_size,
            limits: limits.clone(),
            context,
            cancelled: self.meter.as_ref().map(|meter| meter.cancelled()),
            meter: self.meter.clone(),
            ..RunOptions::new(self.date)
        }
    }
}
