//! Adds up what each element takes, and samples the functions that it spends its time in.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use fxprof_processed_profile::{CategoryHandle, CpuDelta, Frame, FrameFlags, FrameInfo, Profile, Timestamp};
use pricewright_engine::{Event, Manifest, Scene, Witness, lock};
use pricewright_values::{Cell, Decimal, Kind, Table, decimals};

pub const INTERVAL: Duration = Duration::from_micros(500);
/// Over eight minutes at that interval.
const MOST_SAMPLES: usize = 1_000_000;
const BETWEEN_ELEMENTS: &str = "(between elements)";

#[derive(Default)]
pub struct Profiler(Mutex<Measures>);

#[derive(Default)]
struct Measures {
    elements: Vec<Totals>,
    /// Of the element that is running.
    began: Option<Instant>,
    first: Option<Instant>,
    samples: Vec<(Duration, Arc<[String]>)>,
    stacks: HashMap<Vec<String>, Arc<[String]>>,
}

#[derive(Clone, Default)]
struct Totals {
    runs: u64,
    fuel: u128,
    time: Duration,
    host_calls: u64,
    /// The largest shares of its budget, in millionths.
    most_fuel: u128,
    most_time: u128,
}

impl Measures {
    fn sample(&mut self, now: Instant, element: &str, functions: &[String]) {
        let stack = [&[element.to_owned()], functions].concat();
        let shared = self.stacks.entry(stack).or_insert_with_key(|stack| stack.as_slice().into()).clone();
        let since_first = now - *self.first.get_or_insert(now);
        self.samples.extend((self.samples.len() < MOST_SAMPLES).then_some((since_first, shared)));
    }
}

impl Witness for Profiler {
    fn looks_closely(&self) -> bool {
        false
    }

    fn sees(&self, scene: &Scene<'_>, event: Event<'_>) {
        let (now, measures, elements) = (Instant::now(), &mut *lock(&self.0), &scene.manifest().elements);
        let (fuel, host_calls) = match event {
            Event::Began { is_overridden } => return measures.began = (!is_overridden).then(Instant::now),
            Event::Sample(functions) => {
                return measures.sample(
                    now,
                    measures.began.map_or(BETWEEN_ELEMENTS, |_| &elements[scene.element].name),
                    functions,
                );
            }
            Event::Ended { fuel, host_calls, .. } => (fuel, host_calls),
            // An element that traps never says what it burnt, unless that was all.
            Event::Finished(notes)
                if notes.failure.as_ref().is_some_and(|failure| failure.message.starts_with("out of fuel")) =>
            {
                (scene.budget().fuel, 0)
            }
            Event::Finished(_) => (0, 0),
            _ => return,
        };
        let Some(time) = measures.began.take().map(|began| now - began) else { return };
        measures.elements.resize(elements.len(), Totals::default());
        let (totals, budget) = (&mut measures.elements[scene.element], scene.budget());
        (totals.runs, totals.fuel, totals.time) = (totals.runs + 1, totals.fuel + u128::from(fuel), totals.time + time);
        totals.host_calls += host_calls;
        totals.most_fuel = totals.most_fuel.max(u128::from(fuel) * 1_000_000 / u128::from(budget.fuel.max(1)));
        totals.most_time = totals.most_time.max(time.as_nanos() * 1_000_000 / budget.timeout.as_nanos().max(1));
        // Formulas have no functions to sample.
        let last = measures.first.zip(measures.samples.last()).map(|(first, (since, _))| first + *since);
        if scene.is_formulas() && last.is_none_or(|last| now - last >= INTERVAL) {
            measures.sample(now, &elements[scene.element].name, &[]);
        }
    }
}

impl Profiler {
    pub fn by_element(&self, manifest: &Manifest) -> Table {
        let numbers =
            ["runs", "fuel", "µs", "host calls", "% of all time", "most % of its fuel", "most % of its timeout"];
        let mut table = Table::with_columns(
            "",
            &[&[("element", Kind::Text)], &numbers.map(|name| (name, Kind::Decimal))[..]].concat(),
        );
        let measures = lock(&self.0);
        let all_time: Duration = measures.elements.iter().map(|totals| totals.time).sum();
        let ratio = |amount: u128, whole: u128, places: u32| {
            let quotient = Decimal::try_from_i128_with_scale(amount as i128, 0)
                .ok()
                .and_then(|amount| amount.checked_div(Decimal::from(whole as u64)));
            quotient.map_or(Cell::Missing, |quotient| Cell::Decimal(decimals::round(quotient, places)))
        };
        for (at, element) in manifest.elements.iter().enumerate() {
            let Totals { runs, fuel, time, host_calls, most_fuel, most_time } =
                measures.elements.get(at).cloned().unwrap_or_default();
            let runs = u128::from(runs);
            let means = [
                ratio(runs, 1, 0),
                ratio(fuel, runs, 0),
                ratio(time.as_nanos(), 1000 * runs, 2),
                ratio(host_calls.into(), runs, 2),
            ];
            let shares = [
                ratio(100 * time.as_nanos(), all_time.as_nanos(), 1),
                ratio(most_fuel, 10_000, 4),
                ratio(most_time, 10_000, 4),
            ];
            table.push_row([Cell::Text(&element.name)].into_iter().chain(means).chain(shares));
        }
        table
    }

    /// Each stack starts with its element.
    pub fn for_firefox(&self, logic: &str) -> Profile {
        let (mut profile, start) =
            (Profile::new(logic, SystemTime::now().into(), INTERVAL.into()), Timestamp::from_nanos_since_reference(0));
        let process = profile.add_process(logic, 1, start);
        let thread = profile.add_thread(process, 1, start, true);
        profile.set_symbolicated(true);
        for (since_first, stack) in &lock(&self.0).samples {
            let frame = |name: &String| FrameInfo {
                frame: Frame::Label(profile.intern_string(name)),
                category_pair: CategoryHandle::OTHER.into(),
                flags: FrameFlags::empty(),
            };
            let frames: Vec<FrameInfo> = stack.iter().map(frame).collect();
            let stack = profile.intern_stack_frames(thread, frames.into_iter());
            profile.add_sample(
                thread,
                Timestamp::from_nanos_since_reference(since_first.as_nanos() as u64),
                stack,
                CpuDelta::ZERO,
                1,
            );
        }
        profile
    }
}
