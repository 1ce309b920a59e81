//! What a tenant's logics may use. Each limit has a name, by which it is set and reported.

use std::ops::Index;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use pricewright_sandbox::{Budget, CompileLimits, InstanceLimits};
use pricewright_values::{names, wording};

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const SECOND: u64 = 1000;
const BILLION: u64 = 1_000_000_000;
/// No sum or double of two limits overflows.
const UNBOUNDED: u64 = 1 << 60;

/// How an amount is spelt.
#[derive(Clone, Copy)]
pub enum Unit {
    Count,
    Bytes,
    Millis,
}

impl Unit {
    pub fn parse(self, text: &str) -> Option<u64> {
        let (digits, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let (_, size) = self.suffixes().iter().find(|(known, _)| known.eq_ignore_ascii_case(suffix))?;
        let mut groups = digits.trim().split([',', '_']);
        let first = groups.next()?.to_owned();
        // "1,5s" is somebody's one and a half, and must not become 15.
        let digits = groups.try_fold(first, |digits, group| (group.len() == 3).then(|| digits + group))?;
        digits.parse::<u64>().ok()?.checked_mul(*size)
    }

    /// Largest first.
    fn suffixes(self) -> &'static [(&'static str, u64)] {
        match self {
            Unit::Count => &[("", 1)],
            Unit::Bytes => &[("GiB", GIB), ("MiB", MIB), ("KiB", KIB), ("B", 1)],
            Unit::Millis => &[("s", SECOND), ("ms", 1)],
        }
    }
}

struct About {
    name: &'static str,
    unit: Unit,
    default: u64,
    most: u64,
    meaning: &'static str,
}

macro_rules! limits {
    ($($limit:ident $name:literal $unit:ident $default:expr, $most:expr, $meaning:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Limit { $(#[doc = $meaning] $limit),* }

        impl Limit {
            pub const ALL: &[Limit] = &[$(Limit::$limit),*];
            const ABOUT: &[About] =
                &[$(About { name: $name, unit: Unit::$unit, default: $default, most: $most, meaning: $meaning }),*];
        }
    };
}

limits! {
    Fuel "fuel" Count BILLION, UNBOUNDED, "Fuel of an element that sets none; about one per instruction";
    MaxFuel "max-fuel" Count 1000 * BILLION, UNBOUNDED, "The most fuel that an element may ask for";
    Timeout "timeout" Millis 5 * SECOND, 900 * SECOND, "Timeout of an element that sets none";
    MaxTimeout "max-timeout" Millis 900 * SECOND, 900 * SECOND, "The longest timeout that an element may ask for";
    BatchFuel "batch-fuel" Count BILLION, UNBOUNDED, "Fuel for fetching a batch's rows, unless an element asks for more";
    StartupFuel "startup-fuel" Count BILLION, UNBOUNDED, "Fuel for starting an instance, and again for its manifest";
    StartupTimeout "startup-timeout" Millis 5 * SECOND, 900 * SECOND, "Timeout for the same, and for work between elements";
    Memory "memory" Bytes 128 * MIB, 4 * GIB, "All memories and tables of an instance";
    Handles "handles" Count 1000, 1_000_000, "Resources that an instance holds open";
    CallSize "call-size" Bytes 4 * MIB, GIB, "What one call, or the manifest, carries to the host";
    ValueSize "value-size" Bytes MIB, GIB, "One result or key";
    ItemResults "item-results" Bytes 4 * MIB, GIB, "All text results of an item";
    RunResults "run-results" Bytes 64 * GIB, UNBOUNDED, "All results, alerts and errors of a run";
    Alerts "alerts" Count 100, 100_000, "Alerts of an item";
    MessageSize "message-size" Bytes 4 * KIB, MIB, "An alert's or error's message; the rest is cut and marked";
    ItemLog "item-log" Bytes 16 * KIB, GIB, "An item's log; the rest is dropped and counted";
    RunLog "run-log" Bytes MIB, UNBOUNDED, "A run's log; the rest is dropped and counted";
    LookupRows "lookup-rows" Count 100_000, 100_000_000, "Rows that one read may give";
    FindRows "find-rows" Count 200, 1_000_000, "Rows of a `find` that does not say how many";
    MaxFindRows "max-find-rows" Count 2000, 1_000_000, "The most rows that a `find` may ask for";
    ItemWrites "item-writes" Bytes 16 * MIB, GIB, "An item's pending writes, messages, marks and outputs";
    RunWrites "run-writes" Bytes GIB, UNBOUNDED, "The same for all items of a pass";
    Carried "carried" Bytes 2 * MIB, GIB, "The carried state, as JSON";
    CacheSize "cache-size" Bytes 64 * MIB, UNBOUNDED, "A tenant's shared cache; beyond it, entries are dropped";
    CacheLife "cache-life" Millis 900 * SECOND, 86_400 * SECOND, "How long an entry of it lasts after its last use";
    DirtyPasses "dirty-passes" Count 1, 100, "Passes after the first";
    CallDepth "call-depth" Count 3, 8, "Logics that one logic reaches by calling, one below the other";
    Routings "routings" Count 1000, 100_000, "Routings that a part is costed by, and sequences that a feature is";
    Operations "operations" Count 2_000_000, UNBOUNDED, "Nodes that are tried for a part, in all its routings";
    HttpResponse "http-response" Bytes 8 * MIB, GIB, "The body of an HTTP response";
    TableMemory "table-memory" Bytes GIB, UNBOUNDED, "A stored table in memory; a larger one is fetched for each batch";
    BrokenLimits "broken-limits" Count 20, UNBOUNDED, "Items with a broken limit at which the run stops";
    ComponentSize "component-size" Bytes 128 * MIB, GIB, "A logic's .wasm file";
    CompileMemory "compile-memory" Bytes 4 * GIB, UNBOUNDED, "Memory of the process that compiles it";
    CompileTimeout "compile-timeout" Millis 120 * SECOND, 3600 * SECOND, "Time for compiling it";
}

impl Limit {
    fn about(self) -> &'static About {
        &Self::ABOUT[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.about().name
    }

    pub fn meaning(self) -> &'static str {
        self.about().meaning
    }

    /// An amount in the spelling that [`Limits::set`] reads.
    pub fn show(self, amount: u64) -> String {
        let suffix = self.about().unit.suffixes().iter().find(|(_, size)| amount.is_multiple_of(*size));
        suffix.map_or_else(String::new, |(suffix, size)| format!("{}{suffix}", wording::grouped(amount / size)))
    }
}

#[derive(Clone, Debug)]
pub struct Limits([u64; Limit::ALL.len()]);

impl Default for Limits {
    fn default() -> Self {
        Self(std::array::from_fn(|at| Limit::ABOUT[at].default))
    }
}

impl Index<Limit> for Limits {
    type Output = u64;

    #[inline]
    fn index(&self, limit: Limit) -> &u64 {
        &self.0[limit as usize]
    }
}

impl Limits {
    /// Sets a limit from text such as ("memory", "256MiB").
    pub fn set(&mut self, name: &str, amount: &str) -> Result<()> {
        let known: Vec<&str> = Limit::ALL.iter().map(|limit| limit.name()).collect();
        let [at] = names::find(name, &known)[..] else {
            bail!("there is no limit {}. {}", wording::quoted(name), names::hint(name, &known));
        };
        let (limit, about) = (Limit::ALL[at], &Limit::ABOUT[at]);
        let parsed = limit.about().unit.parse(amount).with_context(|| {
            format!(
                "{} is no amount for the limit `{name}`; write it like {}",
                wording::quoted(amount),
                limit.show(about.default)
            )
        })?;
        ensure!(parsed > 0, "the limit `{name}` must be more than zero");
        ensure!(parsed <= about.most, "the limit `{name}` can be {} at most", limit.show(about.most));
        self.0[at] = parsed;
        Ok(())
    }

    /// Those that are not at their defaults, as [`Limits::set`] takes them.
    pub fn changed(&self) -> Vec<(String, String)> {
        let changed = Limit::ALL.iter().filter(|&&limit| self[limit] != limit.about().default);
        changed.map(|&limit| (limit.name().to_owned(), self.show(limit))).collect()
    }

    pub fn show(&self, limit: Limit) -> String {
        limit.show(self[limit])
    }

    /// As in "the limit `memory` is 128MiB; raise it with --limit memory=256MiB".
    pub fn advice(&self, limit: Limit) -> String {
        let (name, more) = (limit.name(), (self[limit] * 2).min(limit.about().most));
        let remedy = match more > self[limit] {
            true => format!("raise it with --limit {name}={}", limit.show(more).replace(',', "")),
            false => "it cannot be raised".to_owned(),
        };
        format!("the limit `{name}` is {}; {remedy}", self.show(limit))
    }

    #[inline]
    pub fn size(&self, limit: Limit) -> usize {
        usize::try_from(self[limit]).unwrap_or(usize::MAX)
    }

    pub(crate) fn duration(&self, limit: Limit) -> Duration {
        Duration::from_millis(self[limit])
    }

    pub(crate) fn for_startup(&self) -> Budget {
        Budget { fuel: self[Limit::StartupFuel], timeout: self.duration(Limit::StartupTimeout) }
    }

    pub(crate) fn for_instance(&self) -> InstanceLimits {
        InstanceLimits {
            memory_bytes: self.size(Limit::Memory),
            handles: self.size(Limit::Handles),
            call_bytes: self.size(Limit::CallSize),
            printed_bytes: self.size(Limit::ItemLog),
        }
    }

    pub(crate) fn for_compiling(&self) -> CompileLimits {
        CompileLimits {
            input_bytes: self[Limit::ComponentSize],
            memory_bytes: self[Limit::CompileMemory],
            timeout: self.duration(Limit::CompileTimeout),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_limit_reads_what_it_shows() {
        let defaults = Limits::default();
        for &limit in Limit::ALL {
            assert_eq!(limit.about().unit.parse(&defaults.show(limit)), Some(defaults[limit]), "{limit:?}");
        }
    }

    #[test]
    fn doubtful_amounts_are_refused() {
        let mut limits = Limits::default();
        for (name, amount) in
            [("timeout", "5"), ("timeout", "1,5s"), ("timeout", "901s"), ("memory", "1MB"), ("fuel", "0")]
        {
            assert!(limits.set(name, amount).is_err(), "{name}={amount}");
        }
        limits.set("timeout", "900s").unwrap();
        assert_eq!(limits[Limit::Timeout], 900_000);
    }

    #[test]
    fn the_manual_lists_every_limit_with_its_default() {
        let manual = include_str!("../../../docs/security.md");
        for &limit in Limit::ALL {
            let row = format!("| `{}` | {} | {} |", limit.name(), Limits::default().show(limit), limit.meaning());
            assert!(manual.contains(&row), "docs/security.md lacks {row}");
        }
    }
}
