//! What the server does by itself: noticing changes, firing schedules, sending letters and storing usage.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use anyhow::Result;
use jiff::Timestamp;
use pricewright_engine::lock;
use pricewright_jobs::job::Job;
use pricewright_jobs::{Settings, view_today};
use pricewright_store::workspace::Usage;

use crate::Server;
use crate::running::{self, Order};
use crate::tenants::Hosted;

type Chore = fn(&Arc<Server>) -> Result<()>;

/// Each on a thread of its own, since one that writes can wait long for an import.
const CHORES: [(&str, Duration, Chore); 7] = [
    ("looking for changes", Duration::from_millis(250), |server| {
        let outcome = server.look_for_changes();
        server.is_ready.store(outcome.is_ok(), Relaxed);
        outcome
    }),
    ("resuming runs", Duration::from_millis(250), |server| {
        server.tenants.all().iter().for_each(|tenant| running::resume(server, tenant));
        Ok(())
    }),
    ("taking up runs", Duration::from_millis(500), running::take_up),
    ("firing schedules", Duration::from_secs(5), fire_schedules),
    ("storing usage", Duration::from_secs(10), |server| store_usage(server)),
    ("sending letters", Duration::from_secs(300), send_letters),
    ("forgetting", Duration::from_secs(300), |server| {
        server.tenants.all().iter().for_each(|tenant| tenant.rest_if_idle());
        server.workspace.forget_expired()
    }),
];

/// First takes up what the last server left.
pub fn start(server: &Arc<Server>) -> Result<()> {
    server.look_for_changes()?;
    for name in server.config.tenant_names().filter(|name| server.tenants.get(name).is_none()) {
        tracing::warn!(tenant = name, "the configuration has quotas for a tenant that is not there");
    }
    for variable in &server.config.unknown_variables {
        tracing::warn!(variable, "the environment has a variable that is no setting");
    }
    if !server.workspace.is_shared() {
        server.workspace.free_letters()?;
    }
    running::take_up(server)?;
    for ((name, pause, chore), server) in CHORES.into_iter().zip(std::iter::repeat(server.clone())) {
        thread::Builder::new().name(name.to_owned()).spawn(move || {
            let mut last_error = None;
            while !server.is_stopping.load(Relaxed) {
                let error = chore(&server).err().map(|error| format!("{error:#}"));
                if error.is_some() && error != last_error {
                    tracing::error!(error, "{name} has failed");
                }
                last_error = error;
                thread::sleep(pause);
            }
        })?;
    }
    Ok(())
}

fn fire_schedules(server: &Arc<Server>) -> Result<()> {
    let [_, scheduled] = server.workspace.tenants_with_duties()?;
    let outcomes: Vec<_> =
        scheduled.iter().filter_map(|name| Some(fire_those_of(server, &server.tenants.get(name)?))).collect();
    outcomes.into_iter().collect()
}

/// The times that were missed while no server ran become one run.
fn fire_those_of(server: &Arc<Server>, hosted: &Arc<Hosted>) -> Result<()> {
    let (tenant, now) = (&hosted.tenant, Timestamp::now());
    let view = view_today(tenant, None, now)?;
    let (mut jobs, zone) = (view.records::<Job>()?, Settings::of(&view)?.time_zone()?);
    jobs.retain(|job| job.definition.schedule.is_some());
    let schedules: Vec<_> =
        jobs.iter().map(|job| (job.name.clone(), job.definition.schedule.clone().unwrap_or_default())).collect();
    for (job, until) in jobs.iter().zip(tenant.fired_until(&schedules)?) {
        if job.definition.next_run(Timestamp::from_second(until)?, &zone)?.is_some_and(|next| next <= now) {
            let order = Order { job: Some(job.name.clone()), ..Order::default() };
            tenant
                .fire(&job.name, [until, now.as_second()], &serde_json::to_string(&order)?)?
                .inspect(|&id| running::submit(server, hosted, id));
        }
    }
    Ok(())
}

fn send_letters(server: &Arc<Server>) -> Result<()> {
    let [with_letters, _] = server.workspace.tenants_with_duties()?;
    with_letters
        .iter()
        .filter_map(|name| server.tenants.get(name))
        .for_each(|tenant| running::send_letters(server, &tenant));
    Ok(())
}

pub fn store_usage(server: &Server) -> Result<()> {
    let (all, mut due, mut marks) = (server.tenants.all(), Vec::new(), Vec::new());
    let _turn = lock(&server.storing_usage);
    for hosted in &all {
        let (used, stored) = (hosted.used.each_ref().map(|amount| amount.load(Relaxed)), *lock(&hosted.stored));
        let [requests, items, fuel] = [0, 1, 2].map(|at| used[at].wrapping_sub(stored[at]) as i64);
        if used != stored {
            due.push((&hosted.tenant, Usage { requests, items, fuel }));
            marks.push((hosted, used));
        }
    }
    if !due.is_empty() {
        server.workspace.add_usage(&due)?;
    }
    marks.into_iter().for_each(|(hosted, used)| *lock(&hosted.stored) = used);
    Ok(())
}
