//! Compiles in a child process, because compiling obeys no store's fuel, timeout or memory limit.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::settings;

/// A command whose process calls [`compile_for_parent`].
#[derive(Clone)]
pub struct Compiler {
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
}

pub struct CompileLimits {
    pub input_bytes: u64,
    pub memory_bytes: u64,
    pub timeout: Duration,
}

/// Enough to keep a machine's other cores for prices, and the threads' stacks out of the memory limit.
const THREADS: u64 = 4;
const REFUSED: i32 = 2;

pub(crate) fn check_header(wasm: &[u8]) -> Result<()> {
    match wasm {
        [0, b'a', b's', b'm', _, _, 1, 0, ..] => Ok(()),
        [0, b'a', b's', b'm', 1, 0, 0, 0, ..] => bail!("it is a core WebAssembly module, not a component"),
        _ => bail!("it is not a WebAssembly component"),
    }
}

impl Compiler {
    pub(crate) fn run(&self, wasm: &[u8], limits: &CompileLimits) -> Result<Vec<u8>> {
        let threads = thread::available_parallelism().map_or(1, |cores| THREADS.min(cores.get() as u64));
        let mut child = Command::new(&self.program)
            .args(&self.arguments)
            .env_clear()
            .env("RAYON_NUM_THREADS", threads.to_string())
            // What the allocator reserves before the child limits its memory would escape that limit.
            .env("MIMALLOC_ARENA_RESERVE", "32MiB")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot start the compiler {}", self.program.display()))?;
        let (Some(mut stdin), Some(stdout), Some(stderr)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            bail!("the compiler has no pipes");
        };
        // Ends a child whose parent was killed, and so can no longer end it.
        let cpu_seconds = (limits.timeout.as_secs() + 1).saturating_mul(THREADS);
        let header = [limits.memory_bytes.to_le_bytes(), cpu_seconds.to_le_bytes()].concat();

        let (artefact, complaint) = thread::scope(|scope| {
            let (done, wait) = mpsc::channel();
            // A child that dies early closes the pipe; its exit status says why.
            scope.spawn(move || stdin.write_all(&header).and_then(|()| stdin.write_all(wasm)));
            scope.spawn(move || done.send(read_up_to(stdout, limits.memory_bytes)));
            let complaint = scope.spawn(move || read_up_to(stderr, 4096));
            let artefact = wait.recv_timeout(limits.timeout);
            if artefact.is_err() {
                let _ = child.kill();
            }
            (artefact, complaint.join().ok().and_then(Result::ok).unwrap_or_default())
        });
        let status = child.wait()?;
        let complaint = String::from_utf8_lossy(&complaint);
        match artefact {
            Err(RecvTimeoutError::Timeout) => {
                bail!("compiling it took longer than {:?}; raise the limit `compile-timeout`", limits.timeout)
            }
            Ok(artefact) if status.success() => Ok(artefact?),
            _ if status.code() == Some(REFUSED) => bail!("it is not a valid component: {}", complaint.trim()),
            _ => bail!(
                "the compiler died ({status}); if it needed more than {} MiB, raise the limit `compile-memory`",
                limits.memory_bytes >> 20
            ),
        }
    }
}

fn read_up_to(mut pipe: impl Read, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    pipe.by_ref().take(most).read_to_end(&mut bytes)?;
    io::copy(&mut pipe, &mut io::sink())?;
    Ok(bytes)
}

/// The child's side: limits itself, reads a component from standard input, writes the artefact to
/// standard output, and exits.
pub fn compile_for_parent() -> ! {
    let Err(error) = compile_piped() else { std::process::exit(0) };
    let message = format!("{error:#}");
    eprintln!("{message}");
    std::process::exit(if message.contains("out of memory") { 1 } else { REFUSED })
}

fn compile_piped() -> Result<()> {
    let mut stdin = io::stdin().lock();
    let mut number = || {
        let mut bytes = [0; 8];
        stdin.read_exact(&mut bytes).map(|()| u64::from_le_bytes(bytes))
    };
    for (resource, most) in [(Resource::Data, number()?), (Resource::Cpu, number()?), (Resource::Core, 0)] {
        let most = Some(getrlimit(resource).maximum.map_or(most, |inherited| inherited.min(most)));
        setrlimit(resource, Rlimit { current: most, maximum: most })?;
    }
    let mut wasm = Vec::new();
    stdin.read_to_end(&mut wasm)?;
    let artefact = wasmtime::Engine::new(&settings::for_compiling())?.precompile_component(&wasm)?;
    let mut stdout = io::stdout().lock();
    stdout.write_all(&artefact)?;
    Ok(stdout.flush()?)
}
