//! What the server holds for each tenant, so that a price needs no word with the database.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Result;
use pricewright_engine::{Logic, lock};
use pricewright_jobs::{Account, Session, Sources};
use pricewright_store::workspace::{Tenant, Terms};
use pricewright_values::{Date, names};
use tokio::sync::{OnceCell, Semaphore};

use crate::Server;
use crate::auth::Grant;
use crate::bucket::Bucket;
use crate::config::Quotas;
use crate::meter::Gauge;
use crate::pool::Share;
use crate::problem::{Answer, Problem};

/// Pairs of a logic and a day.
const MOST_PRICINGS: usize = 100;

#[derive(Default)]
pub struct Registry(Mutex<HashMap<String, Arc<Hosted>>>);

pub struct Hosted {
    pub tenant: Tenant,
    pub quotas: Quotas,
    pub share: Share,
    /// For a pool that it may have one thread of.
    pub single_share: Share,
    pub requests: Bucket,
    pub fuel: Bucket,
    /// In KiB, for its large bodies.
    pub body_room: Arc<Semaphore>,
    /// Requests, items and fuel since the server started, and how much of that is stored.
    pub used: [AtomicU64; 3],
    pub stored: Mutex<[u64; 3]>,
    pub runs: Mutex<HashMap<i64, Arc<Gauge>>>,
    pub queued_runs: Mutex<BTreeSet<i64>>,
    pub passed_turns: AtomicU64,
    /// The idempotency keys of the requests that are being carried out.
    pub keys: Mutex<HashSet<String>>,
    /// Changes to single rows take turns, so that they do not conflict.
    pub editing: Mutex<()>,
    pub is_delivering: AtomicBool,
    was_asked: AtomicBool,
    version: AtomicI64,
    token_changes: AtomicI64,
    /// A change replaces the cell, so a reader that is late fills only the old one.
    current: Mutex<Arc<OnceCell<Arc<Current>>>>,
}

/// One version of a tenant.
pub struct Current {
    pub session: Session,
    /// By the hashes of their secrets.
    pub grants: HashMap<[u8; 32], Arc<Grant>>,
    pricings: Mutex<HashMap<(String, Date), Arc<Pricing>>>,
}

pub struct Pricing {
    pub session: Session,
    /// As in "list_price v2".
    pub title: String,
    pub logic: Arc<Logic>,
}

impl Registry {
    pub fn get(&self, name: &str) -> Option<Arc<Hosted>> {
        lock(&self.0).get(name).cloned()
    }

    pub fn all(&self) -> Vec<Arc<Hosted>> {
        lock(&self.0).values().cloned().collect()
    }
}

impl Server {
    /// Takes in what other processes have done to the workspace.
    pub fn look_for_changes(&self) -> Result<()> {
        self.workspace.renew_pins()?;
        for (tenant, [version, token_changes]) in self.workspace.tenants()? {
            let name = tenant.name().to_owned();
            let hosted =
                lock(&self.tenants.0).entry(name).or_insert_with(|| Arc::new(Hosted::new(self, tenant))).clone();
            hosted.notice(version);
            hosted.notice_rise(&hosted.token_changes, token_changes);
        }
        Ok(())
    }
}

impl Hosted {
    fn new(server: &Server, tenant: Tenant) -> Self {
        let quotas = server.config.quotas_of(tenant.name());
        Self {
            share: Share { owner: tenant.name().into(), running: quotas.concurrency, waiting: quotas.queue },
            single_share: Share { owner: tenant.name().into(), running: 1, waiting: quotas.queue },
            requests: Bucket::new(quotas.requests_per_second, Duration::from_secs(1)),
            fuel: Bucket::new(quotas.fuel_per_minute, Duration::from_secs(60)),
            body_room: Arc::new(Semaphore::new(server.config.upload_kib())),
            used: Default::default(),
            stored: Mutex::default(),
            runs: Mutex::default(),
            queued_runs: Mutex::default(),
            passed_turns: AtomicU64::new(0),
            keys: Mutex::default(),
            editing: Mutex::default(),
            is_delivering: AtomicBool::new(false),
            was_asked: AtomicBool::new(false),
            version: AtomicI64::new(0),
            token_changes: AtomicI64::new(0),
            current: Mutex::default(),
            tenant,
            quotas,
        }
    }

    /// The next request sees the latest version.
    pub fn refresh(&self) {
        let old = std::mem::take(&mut *lock(&self.current));
        drop(old);
    }

    pub fn notice(&self, version: i64) {
        self.notice_rise(&self.version, version);
    }

    fn notice_rise(&self, known: &AtomicI64, now: i64) {
        if known.load(Relaxed) < now {
            self.refresh();
            known.fetch_max(now, Relaxed);
        }
    }

    /// Lets go of its tables and logics unless it was asked since the last time.
    pub fn rest_if_idle(&self) {
        if !self.was_asked.swap(false, Relaxed) {
            self.refresh();
        }
    }

    pub async fn current(self: &Arc<Self>, server: &Server) -> Answer<Arc<Current>> {
        self.was_asked.store(true, Relaxed);
        let cell = lock(&self.current).clone();
        let load = || async {
            let (tenant, runner) = (self.tenant.clone(), server.quick_runner.clone());
            let load =
                move || Current::of(Session::open(&runner, Sources { tenant: Some(tenant), ..Sources::default() })?);
            Ok::<_, Problem>(Arc::new(tokio::task::spawn_blocking(load).await.map_err(Problem::unavailable)??))
        };
        cell.get_or_try_init(load).await.cloned()
    }

    /// For commits that count towards its storage.
    pub fn on_terms(&self, terms: Terms) -> Tenant {
        self.tenant.on_terms(Terms { most_bytes: Some(self.quotas.storage), ..terms })
    }

    pub fn charge(&self, requests: u64, items: u64, fuel: u64) {
        self.used.iter().zip([requests, items, fuel]).for_each(|(used, more)| _ = used.fetch_add(more, Relaxed));
        if fuel > 0 {
            self.fuel.spend(fuel);
        }
    }

    pub fn check_has_fuel(&self) -> Answer<()> {
        self.fuel
            .wait()
            .map_or(Ok(()), |wait| Err(Problem::too_many("the tenant has used up its quota `fuel-per-minute`", wait)))
    }

    pub fn cancel_runs(&self) {
        lock(&self.runs).values().for_each(|gauge| gauge.cancel());
    }
}

impl Current {
    fn of(session: Session) -> Result<Self> {
        let view = session.view()?;
        let users: HashMap<String, Account> =
            view.records::<Account>()?.into_iter().map(|own| (names::fold(&own.0.name), own)).collect();
        let grant = |token: pricewright_store::workspace::Token| {
            Some((token.hash, Arc::new(Grant::of(&users.get(&token.user)?.0, &token))))
        };
        let grants = view.tenant().tokens()?.into_iter().filter_map(grant).collect();
        Ok(Self { session, grants, pricings: Mutex::default() })
    }

    pub fn pricing(&self, logic: &str, date: Date) -> Answer<Arc<Pricing>> {
        let key = (logic.to_owned(), date);
        if let Some(known) = lock(&self.pricings).get(&key) {
            return Ok(known.clone());
        }
        let session = self.session.on(date, false)?;
        session.view()?.logic(logic).map_err(Problem::or_missing)?;
        let (title, logic) = session.deployed(logic)?;
        let mut pricings = lock(&self.pricings);
        if pricings.len() >= MOST_PRICINGS {
            pricings.clear();
        }
        Ok(pricings.entry(key).or_insert(Arc::new(Pricing { session, title, logic })).clone())
    }
}
