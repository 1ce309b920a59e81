//! Runs the command and reads what it printed.

mod documents;
pub mod in_process;
pub mod served;
pub mod servers;
pub mod services;
pub mod wat;

use std::collections::HashMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{LazyLock, Mutex, PoisonError};

use pricewright_values::Decimal;
use tempfile::TempDir;

pub type Row = HashMap<String, String>;

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize().unwrap()
}

/// Kept between test runs, so that each guest is compiled once.
pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

pub fn command() -> Command {
    isolated(env!("CARGO_BIN_EXE_pricewright"))
}

/// Away from the user's own cache and workspace.
pub fn isolated(program: &str) -> Command {
    let mut command = Command::new(program);
    command
        .current_dir(root())
        .env("PRICEWRIGHT_CACHE", scratch("cache"))
        .env_remove("PRICEWRIGHT_WORKSPACE")
        .env_remove("PRICEWRIGHT_REDIS")
        .env_remove("PRICEWRIGHT_NATS")
        .env_remove("PRICEWRIGHT_TENANT")
        .env_remove("PRICEWRIGHT_USER");
    command
}

pub fn pricewright(arguments: &[&str]) -> Ran {
    command().args(arguments).output().unwrap().into()
}

/// Runs a logic of this repository over a folder. `flags` are split at blanks.
pub fn run(logic: &str, data: &str, flags: &str) -> Ran {
    command().args(["run", &built(logic), "--data", data]).args(flags.split_whitespace()).output().unwrap().into()
}

/// The path of the logic's component.
pub fn built(logic: &str) -> String {
    static BUILT: LazyLock<Mutex<HashMap<String, String>>> = LazyLock::new(Mutex::default);
    let mut all = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
    let build = || root().join(pricewright(&["build", logic]).exits(0).stdout.trim()).display().to_string();
    all.entry(logic.to_owned()).or_insert_with(build).clone()
}

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}\n{:.2000}", self.stderr, self.stdout);
        self
    }

    #[track_caller]
    pub fn says(self, parts: &[&str]) -> Self {
        assert_has(&self.stderr, parts);
        self
    }

    /// Nothing could be done, nothing was written, and the message has these parts.
    #[track_caller]
    pub fn refuses(self, parts: &[&str]) {
        assert_eq!(self.exits(2).says(parts).stdout, "");
    }

    pub fn rows(&self) -> Vec<Row> {
        parse_csv(&self.stdout)
    }

    pub fn column(&self, name: &str) -> Vec<String> {
        self.rows().into_iter().map(|mut row| row.remove(name).unwrap()).collect()
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

/// So that aligned columns equal CSV.
pub fn words(text: &str) -> String {
    text.split([',', ' ', '"', '\n']).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// The first block of that kind in a page of the manual, after the given words.
pub fn block_of(page: &str, after: &str, kind: &str) -> String {
    let text = fs::read_to_string(root().join(page)).unwrap();
    let rest = text.split_once(after).unwrap().1.split_once(&format!("```{kind}\n")).unwrap().1;
    rest.split_once("```").unwrap().0.to_owned()
}

/// Runs the pages' `sh` blocks in a copy of the folder, with its Rust logics built in place. Returns how many `text` blocks it found in their output.
pub fn follow_manual(pages: &[&str], folder: &str, logics: &[&str]) -> usize {
    let (copy, mut printed, mut checks) = (Folder::copy_of(folder), String::new(), 0);
    let binaries = Path::new(env!("CARGO_BIN_EXE_pricewright")).parent().unwrap();
    let manual: String =
        pages.iter().map(|page| fs::read_to_string(root().join(format!("docs/{page}.md"))).unwrap()).collect();
    for block in manual.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("sh", script) => {
                let in_place = |script: String, name: &&str| script.replace(name, &built(&format!("{folder}/{name}")));
                let mut shell = isolated("bash");
                shell.args(["-ec", &logics.iter().fold(script.to_owned(), in_place)]);
                shell.env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()));
                printed = Ran::from(shell.current_dir(copy.path()).output().unwrap()).exits(0).stdout;
            }
            ("text", expected) => {
                assert_has(&printed, &[expected.trim_end()]);
                checks += 1;
            }
            _ => {}
        }
    }
    checks
}

/// Runs a script of `tests/browser`, which fails by its own assertions.
#[track_caller]
pub fn browse(script: &str, arguments: &[&str]) {
    Ran::from(isolated("node").arg(format!("tests/browser/{script}.js")).args(arguments).output().unwrap()).exits(0);
}

pub fn parse_csv(text: &str) -> Vec<Row> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub fn read_csv(path: impl AsRef<Path>) -> Vec<Row> {
    parse_csv(&fs::read_to_string(path).unwrap())
}

#[track_caller]
pub fn number(text: &str) -> Decimal {
    Decimal::from_str_exact(text).unwrap_or_else(|_| panic!("{text:?} is no number"))
}

/// A temporary folder.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With the files of a folder of this repository.
    pub fn copy_of(folder: &str) -> Self {
        let copy = Self::new();
        let done = Command::new("cp").arg("-R").arg(root().join(folder).join(".")).arg(copy.path()).status();
        assert!(done.unwrap().success());
        copy
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.write(name, content);
        self
    }

    /// Returns the file's path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self.file(name)
    }

    pub fn path(&self) -> &str {
        self.0.path().to_str().unwrap()
    }

    pub fn file(&self, name: &str) -> String {
        format!("{}/{name}", self.path())
    }
}

/// A temporary folder in which commands run. Their workspace is in it, or in PostgreSQL if `TEST_ON_POSTGRES` is set.
pub struct Desk(pub Folder);

/// In a desk: the variables for its commands, a line for each.
const VARIABLES: &str = ".variables";

impl Desk {
    pub fn new() -> Self {
        Self(Folder::new())
    }

    /// `line` is split at blanks.
    pub fn command(&self, line: &str) -> Command {
        let mut command = command();
        let (variables, workspace) = (self.variables(), self.workspace().display().to_string());
        let place =
            |word| if word == "pricewright-workspace" && workspace.contains("://") { &workspace[..] } else { word };
        command.current_dir(self.0.path()).args(line.split_whitespace().map(place)).envs(variables);
        // Unlike the default folder, a workspace that is named would be used beside these.
        if line.contains("--data ") || line.contains("--server ") {
            command.env_remove("PRICEWRIGHT_WORKSPACE");
        }
        command
    }

    /// For a test of the folder itself.
    pub fn in_folder() -> Self {
        Self(Folder::new().with(VARIABLES, ""))
    }

    pub fn on_postgres() -> Self {
        let desk = Self::in_folder();
        desk.use_postgres();
        desk
    }

    fn database_name(&self) -> String {
        self.0.path().bytes().rev().take(8).fold("desk_".to_owned(), |name, byte| format!("{name}{byte:02x}"))
    }

    fn use_postgres(&self) {
        self.set("PRICEWRIGHT_WORKSPACE", &services::shared_postgres().new_database(&self.database_name()));
    }

    pub fn set(&self, variable: &str, value: &str) {
        self.0.write(
            VARIABLES,
            format!("{}{variable}={value}\n", fs::read_to_string(self.0.file(VARIABLES)).unwrap_or_default()),
        );
    }

    fn variables(&self) -> HashMap<String, String> {
        if std::env::var_os("TEST_ON_POSTGRES").is_some() && !Path::new(&self.0.file(VARIABLES)).exists() {
            self.use_postgres();
        }
        let text = fs::read_to_string(self.0.file(VARIABLES)).unwrap_or_default();
        text.lines()
            .filter_map(|line| line.split_once('='))
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
            .collect()
    }

    /// Changes the workspace behind its back. Returns how many rows.
    pub fn update(&self, sql: &str) -> usize {
        if self.workspace().is_dir() {
            return rusqlite::Connection::open(self.workspace().join("workspace.sqlite"))
                .unwrap()
                .execute(sql, [])
                .unwrap();
        }
        services::shared_postgres().sql(&self.database_name(), sql).trim_start_matches("UPDATE ").parse().unwrap()
    }

    pub fn call(&self, line: &str) -> Ran {
        self.command(line).output().unwrap().into()
    }

    /// For arguments that have blanks.
    pub fn call_with(&self, line: &str, more: &[&str]) -> Ran {
        self.command(line).args(more).output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        self.call(line).exits(0)
    }

    #[track_caller]
    pub fn deploy(&self, logic: &str, flags: &str) {
        self.ok(&format!("deploy {} {flags}", built(logic)));
    }

    /// With what `pricewright new` makes: a logic of formulas in `bikes`.
    pub fn with_new_logic() -> Self {
        let desk = Self::new();
        desk.ok("new bikes");
        desk
    }

    /// Returns the file's path.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) -> String {
        let text = fs::read_to_string(self.0.file(name)).unwrap();
        assert_has(&text, &[old]);
        self.0.write(name, text.replace(old, new))
    }

    /// With `tests/guests/scripted` deployed, and a table `Stock` for it to write to.
    pub fn scripted(scripts: &[&str]) -> Self {
        let desk = Self::new();
        desk.import("Stock.csv", "sku,count,bin\nold,1,A\ngone,2,B\n", "--key sku").exits(0);
        desk.scripts(scripts, "");
        desk.deploy(SCRIPTED, "");
        desk
    }

    /// Its items are named a, b, c and so on.
    pub fn scripts(&self, scripts: &[&str], flags: &str) {
        self.import("Item.csv", &script_items(scripts), &format!("--key id {flags}")).exits(0);
    }

    pub fn import(&self, name: &str, content: &str, flags: &str) -> Ran {
        self.0.write(name, content);
        self.call(&format!("import {name} {flags}"))
    }

    #[track_caller]
    pub fn export(&self, line: &str) -> String {
        self.call(&format!("export {line}")).exits(0).stdout
    }

    pub fn workspace(&self) -> PathBuf {
        self.variables().remove("PRICEWRIGHT_WORKSPACE").unwrap_or_else(|| self.0.file("pricewright-workspace")).into()
    }
}

pub const SCRIPTED: &str = "tests/guests/scripted";

pub fn script_items(scripts: &[&str]) -> String {
    scripts.iter().zip('a'..).fold("id,script\n".to_owned(), |all, (script, id)| format!("{all}{id},\"{script}\"\n"))
}

/// `pricewright read` on a file with this content.
pub fn read(name: &str, content: impl AsRef<[u8]>, flags: &str) -> Ran {
    Desk(Folder::new().with(name, content)).call(&format!("read {name} {flags}"))
}

/// A folder of the real data that lies beside the repository. Without it a test is skipped, except in CI.
pub fn shared_data(name: &str) -> Option<String> {
    let path = root().join("../shared/data").join(name);
    if path.exists() {
        return Some(path.display().to_string());
    }
    assert!(std::env::var_os("CI").is_none(), "CI needs ../shared/data/{name}");
    // Not `eprintln!`, which the test harness would swallow.
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let _ = writeln!(std::io::stderr(), "SKIPPED {test}: there is no ../shared/data/{name}");
    None
}

/// The benchmark's workload of 100,000 items: `data/` and `expected.csv`.
pub fn workload() -> &'static str {
    static FOLDER: LazyLock<String> = LazyLock::new(|| {
        let folder = scratch("workload");
        let generator = Command::new("python3").arg(root().join("tests/bench/generate.py")).arg(&folder).status();
        assert!(generator.expect("the workload's generator needs python3").success());
        folder.display().to_string()
    });
    &FOLDER
}

pub fn seeded(seed: u64, cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(seed);
    proptest::test_runner::Config { rng_seed, cases, failure_persistence: None, ..Default::default() }
}
