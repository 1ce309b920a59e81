//! What Prometheus reads.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use pricewright_engine::lock;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::Server;

pub const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
const OUTCOMES: [&str; 4] = ["done", "refused", "throttled", "failed"];

type Labels = Vec<(&'static str, String)>;

pub struct Metrics {
    registry: Mutex<Registry>,
    answers: Family<Labels, Counter>,
    seconds: Family<Labels, Histogram, fn() -> Histogram>,
    /// Requests, items and fuel.
    used: [Family<Labels, Counter>; 3],
    tasks: Family<Labels, Gauge>,
}

/// A route's own counters, so that a request looks up no labels.
pub struct RouteMetrics {
    answers: [Counter; OUTCOMES.len()],
    seconds: Histogram,
}

impl RouteMetrics {
    pub fn count(&self, status: u16, seconds: f64) {
        let outcome = match status {
            ..400 => 0,
            429 => 2,
            400..500 => 1,
            _ => 3,
        };
        self.answers[outcome].inc();
        self.seconds.observe(seconds);
    }
}

impl Metrics {
    pub fn new() -> Self {
        let (answers, used, tasks): (Family<_, _>, [Family<_, _>; 3], Family<_, _>) = Default::default();
        let seconds = Family::<_, _, fn() -> Histogram>::new_with_constructor(|| {
            Histogram::new(exponential_buckets(0.000_25, 4.0, 9))
        });
        let mut registry = Registry::with_prefix("pricewright");
        registry.register("answers", "Requests by route and outcome", answers.clone());
        registry.register("answer_seconds", "Time to answer, by route", seconds.clone());
        registry.register("tasks", "Tasks that are running or waiting, by pool", tasks.clone());
        for (name, family) in ["requests", "items", "fuel"].into_iter().zip(&used) {
            registry.register(format!("tenant_{name}"), format!("The {name} that a tenant has used"), family.clone());
        }
        Self { registry: registry.into(), answers, seconds, used, tasks }
    }

    pub fn of_route(&self, route: &str) -> Arc<RouteMetrics> {
        let route = || ("route", route.to_owned());
        let answers =
            OUTCOMES.map(|outcome| self.answers.get_or_create(&vec![route(), ("outcome", outcome.to_owned())]).clone());
        Arc::new(RouteMetrics { answers, seconds: self.seconds.get_or_create(&vec![route()]).clone() })
    }
}

impl Server {
    pub fn describe_metrics(&self) -> String {
        let (Metrics { used, tasks, .. }, registry, mut text) =
            (&self.metrics, lock(&self.metrics.registry), String::new());
        for hosted in self.tenants.all() {
            for (family, amount) in used.iter().zip(&hosted.used) {
                family
                    .get_or_create(&vec![("tenant", hosted.tenant.name().to_owned())])
                    .inner()
                    .store(amount.load(Relaxed), Relaxed);
            }
        }
        let pools = [
            ("prices", &self.prices),
            ("requests", &self.requests),
            ("compilers", &self.compilers),
            ("sign-ins", &self.sign_ins),
            ("runs", &self.runs),
        ];
        for (name, pool) in pools {
            for (state, count) in ["running", "waiting"].into_iter().zip(pool.load()) {
                tasks.get_or_create(&vec![("pool", name.to_owned()), ("state", state.to_owned())]).set(count as i64);
            }
        }
        encode(&mut text, &registry).map(|()| text).unwrap_or_default()
    }
}
