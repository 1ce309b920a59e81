//! Threads that take the tenants' tasks in turns, from bounded queues.

use std::collections::{HashMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use axum::http::StatusCode;
use pricewright_engine::lock;
use pricewright_sandbox::on_guest_thread;
use rustix::process::{Pid, setpriority_process};
use tokio::sync::oneshot;

use crate::problem::{Answer, Problem};

/// A task that takes this long, and then as long again on a core, no longer counts as quick.
const QUICK: Duration = Duration::from_millis(5);
const LOWEST_PRIORITY: i32 = 19;

type Task = Box<dyn FnOnce() + Send>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Priority {
    /// A task that drags on is put behind all others by the kernel, so that a loop cannot slow another tenant's prices.
    WhileQuick,
    Low,
}

/// Whose task it is, and how much of the pool they may have.
#[derive(Clone)]
pub struct Share {
    pub owner: Arc<str>,
    pub running: usize,
    pub waiting: usize,
}

#[derive(Clone)]
pub struct Pool(Arc<Shared>);

struct Shared {
    state: Mutex<State>,
    has_work: Condvar,
    most_waiting: usize,
}

#[derive(Default)]
struct State {
    lines: HashMap<Arc<str>, Line>,
    /// The owners who have a task waiting and may run one more, each once.
    turns: VecDeque<Arc<str>>,
    waiting: usize,
    workers: Vec<Worker>,
}

#[derive(Default)]
struct Line {
    tasks: VecDeque<Task>,
    running: usize,
    most_running: usize,
    has_turn: bool,
}

#[derive(Clone, Copy, Default)]
struct Worker {
    /// The thread, and when it began its task.
    busy: Option<(Pid, Instant)>,
    /// The thread's time on a core when its task was first seen to be late.
    ran_until_late: Option<Duration>,
    is_demoted: bool,
}

fn time_on_core(thread: Pid) -> Option<Duration> {
    let figures = std::fs::read_to_string(format!("/proc/self/task/{}/schedstat", thread.as_raw_nonzero())).ok()?;
    figures.split(' ').next()?.parse().ok().map(Duration::from_nanos)
}

impl State {
    /// Returns whether the owner has got a turn.
    fn settle(&mut self, owner: &Arc<str>) -> bool {
        let Some(line) = self.lines.get_mut(owner) else { return false };
        let is_due = !line.has_turn && !line.tasks.is_empty() && line.running < line.most_running;
        line.has_turn |= is_due;
        if line.running == 0 && line.tasks.is_empty() {
            self.lines.remove(owner);
        }
        self.turns.extend(is_due.then(|| owner.clone()));
        is_due
    }

    fn next(&mut self) -> Option<(Arc<str>, Task)> {
        let owner = self.turns.pop_front()?;
        let line = self.lines.get_mut(&owner)?;
        let task = line.tasks.pop_front()?;
        (line.running, line.has_turn, self.waiting) = (line.running + 1, false, self.waiting - 1);
        self.settle(&owner);
        Some((owner, task))
    }
}

impl Shared {
    /// Returns once its thread has been demoted, since only root could take that back.
    fn work(&self, slot: usize) {
        let (thread, mut state) = (rustix::thread::gettid(), lock(&self.state));
        loop {
            let Some((owner, task)) = state.next() else {
                state = self.has_work.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            state.workers[slot].busy = Some((thread, Instant::now()));
            let has_more = !state.turns.is_empty();
            drop(state);
            has_more.then(|| self.has_work.notify_one());
            if catch_unwind(AssertUnwindSafe(task)).is_err() {
                tracing::error!(tenant = &*owner, "a task has panicked");
            }
            state = lock(&self.state);
            state.lines.entry(owner.clone()).and_modify(|line| line.running -= 1);
            state.settle(&owner);
            if std::mem::take(&mut state.workers[slot]).is_demoted {
                return self.has_work.notify_one();
            }
        }
    }

    /// A quick task is late too when it has waited for a core, and demoting that one would make it later still.
    fn demote_the_slow(&self) {
        for worker in lock(&self.state).workers.iter_mut().filter(|worker| !worker.is_demoted) {
            let Some((thread, _)) = worker.busy.filter(|(_, since)| since.elapsed() > QUICK) else { continue };
            let has_run = |now: Duration| now.saturating_sub(*worker.ran_until_late.get_or_insert(now)) > QUICK;
            if time_on_core(thread).is_none_or(has_run) {
                worker.is_demoted = setpriority_process(Some(thread), LOWEST_PRIORITY).is_ok();
            }
        }
    }
}

impl Pool {
    /// Its threads last as long as the process.
    pub fn start(workers: usize, most_waiting: usize, priority: Priority) -> Result<Self> {
        let state = State { workers: vec![Worker::default(); workers], ..State::default() };
        let shared = Arc::new(Shared { state: state.into(), has_work: Condvar::new(), most_waiting });
        for (slot, shared) in std::iter::repeat_n(shared.clone(), workers).enumerate() {
            // A thread hands its priority on to those that it starts.
            thread::Builder::new().stack_size(64 << 10).spawn(move || {
                (priority == Priority::Low)
                    .then(|| setpriority_process(Some(rustix::thread::gettid()), LOWEST_PRIORITY));
                loop {
                    if on_guest_thread(|| shared.work(slot)).is_err() {
                        thread::sleep(Duration::from_secs(1));
                    }
                }
            })?;
        }
        if priority == Priority::WhileQuick {
            let shared = shared.clone();
            thread::Builder::new().spawn(move || {
                loop {
                    thread::sleep(QUICK);
                    shared.demote_the_slow();
                }
            })?;
        }
        Ok(Self(shared))
    }

    pub fn submit(&self, share: &Share, task: impl FnOnce() + Send + 'static) -> Answer<()> {
        let (task, mut state) = (Box::new(task), lock(&self.0.state));
        if state.lines.get(&share.owner).is_some_and(|line| line.tasks.len() >= share.waiting) {
            let detail =
                format!("{} of the tenant's requests are waiting already, the most for its `queue`", share.waiting);
            return Err(Problem::too_many(detail, Duration::from_secs(1)));
        }
        if state.waiting >= self.0.most_waiting {
            return Err(Problem::unavailable("the server has too many requests waiting; try again shortly"));
        }
        let line = state.lines.entry(share.owner.clone()).or_default();
        line.tasks.push_back(task);
        line.most_running = share.running;
        state.waiting += 1;
        let has_turn = state.settle(&share.owner);
        drop(state);
        has_turn.then(|| self.0.has_work.notify_one());
        Ok(())
    }

    /// The work is left out if nobody waits for it any more when its turn comes.
    pub async fn run<T: Send + 'static>(
        &self,
        share: &Share,
        work: impl FnOnce() -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let (sender, answer) = oneshot::channel();
        self.submit(share, move || drop((!sender.is_closed()).then(|| sender.send(work()))))?;
        answer
            .await
            .map_err(|_| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "the server failed; its log says why"))?
    }

    /// Whether a task waits for nothing but a thread.
    pub fn is_wanted(&self) -> bool {
        let state = lock(&self.0.state);
        !state.turns.is_empty() && state.workers.iter().all(|worker| worker.busy.is_some())
    }

    /// How many tasks are running, and how many are waiting.
    pub fn load(&self) -> [usize; 2] {
        let state = lock(&self.0.state);
        [state.lines.values().map(|line| line.running).sum(), state.waiting]
    }

    pub fn wait_until_idle(&self, deadline: Instant) -> bool {
        while self.load() != [0, 0] && Instant::now() < deadline {
            thread::sleep(QUICK);
        }
        self.load() == [0, 0]
    }
}
