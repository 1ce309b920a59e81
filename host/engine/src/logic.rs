//! Checks a component or a file of formulas, and makes it a logic that is ready to run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result, anyhow, bail, ensure};
use pricewright_formula::FormulaLogic;
use pricewright_sandbox::{
    Budget, Compiled, Export, Fault, Imports, Instance, Native, Options, Program, Sandbox, on_guest_thread,
};
use pricewright_values::Layout;
use semver::Version;

use crate::api::{self, API_VERSION, Host, PACKAGE, TablePlan};
use crate::{Failure, Limit, Limits, Manifest};

/// One for the whole process, shared by all tenants.
pub struct Engine {
    sandbox: Sandbox,
    imports: Imports<Host>,
}

pub struct Logic {
    pub(crate) code: Code,
    pub(crate) tables: Vec<TablePlan>,
    /// For formulas that a component evaluates.
    pub(crate) named_tables: Arc<[(String, Layout)]>,
    /// The items as a table to look up, whose columns are all their fields.
    pub whole_items: Layout,
    pub manifest: Manifest,
    /// The component, or the formulas in UTF-8.
    pub bytes: Arc<[u8]>,
    /// What the formulas' messages call their file.
    pub file_name: String,
    /// As in `list_price@2`.
    pub deployed_as: Option<String>,
    pub from_cache: bool,
    /// Why the compiled code could not be kept for next time.
    pub cache_problem: Option<String>,
}

pub(crate) enum Code {
    Component { program: Program<Host>, calculate: Export<(u32,), ()> },
    Formulas { native: Native, logic: Box<FormulaLogic> },
}

impl Code {
    pub fn start(&self, limits: &Arc<Limits>, cancelled: Arc<AtomicBool>) -> Result<Instance<Host>> {
        match self {
            Self::Component { program, .. } => start(program, limits, cancelled),
            Self::Formulas { native, .. } => {
                Ok(native.instance(Host::new(limits.clone()), limits.for_instance(), cancelled))
            }
        }
    }

    pub fn calculate(&self, instance: &mut Instance<Host>, items: u32, budget: Budget) -> Result<(), Fault> {
        match self {
            Self::Component { calculate, .. } => instance.call(calculate, (items,), budget),
            Self::Formulas { logic, .. } => instance.run(budget, |call| api::calculate_formulas(call, logic)),
        }
    }
}

impl Logic {
    fn new(code: Code, bytes: &[u8], file_name: &str, manifest: Manifest, limits: &Limits) -> Result<Self> {
        manifest.elements.iter().try_for_each(|element| element.budget(limits).map(drop))?;
        Ok(Self {
            code,
            tables: manifest.tables.iter().map(|layout| TablePlan::new(layout, &manifest.items)).collect(),
            named_tables: manifest.tables.iter().map(|layout| (layout.table.clone(), layout.clone())).collect(),
            whole_items: Layout { columns: manifest.items.fields(), ..manifest.items.clone() },
            manifest,
            bytes: bytes.into(),
            file_name: file_name.to_owned(),
            deployed_as: None,
            from_cache: false,
            cache_problem: None,
        })
    }
}

impl Engine {
    pub fn new(options: Options) -> Result<Self> {
        let sandbox = Sandbox::new(options)?;
        let mut imports = Imports::new(&sandbox)?;
        api::define(&mut imports)?;
        Ok(Self { sandbox, imports })
    }

    /// Compiles and links the component, starts it once, and reads its manifest.
    pub fn load(&self, wasm: &[u8], limits: &Limits) -> Result<Logic> {
        ensure!(
            wasm.len() <= limits.size(Limit::ComponentSize),
            "it is too large: {}",
            limits.advice(Limit::ComponentSize)
        );
        let compiled = self.sandbox.compile(wasm, &limits.for_compiling())?;
        let interface = program_interface(&compiled)?;
        let program =
            self.imports.link(&compiled).with_context(|| format!("it needs something that api {API_VERSION} lacks"))?;
        let (describe, calculate) = (program.export(&interface, "manifest")?, program.export(&interface, "calculate")?);

        let read_manifest = || -> Result<String> {
            let mut instance = start(&program, &Arc::new(limits.clone()), Arc::default())?;
            instance.check(&calculate).context("its `calculate` does not match wit/program.wit")?;
            instance.check(&describe).context("its `manifest` does not match wit/program.wit")?;
            let json = instance.call::<(), (String,)>(&describe, (), limits.for_startup());
            Ok(json.map_err(|fault| startup_error(fault, &mut instance)).context("it failed to give its manifest")?.0)
        };
        let json = on_guest_thread(read_manifest)??;
        let manifest = Manifest::parse(&json).context("its manifest is not valid")?;
        let logic = Logic::new(Code::Component { program, calculate }, wasm, "", manifest, limits)?;
        Ok(Logic { from_cache: compiled.from_cache, cache_problem: compiled.cache_problem, ..logic })
    }

    /// `file_name` is for messages, and names the logic unless its text does.
    pub fn define(&self, file_name: &str, formulas: &str, limits: &Limits) -> Result<Logic> {
        let logic = Box::new(FormulaLogic::define(file_name, formulas)?);
        let manifest =
            Manifest::parse(&logic.manifest.to_string()).with_context(|| format!("cannot use {file_name}"))?;
        Logic::new(
            Code::Formulas { native: self.sandbox.native(), logic },
            formulas.as_bytes(),
            file_name,
            manifest,
            limits,
        )
    }

    /// Has witnesses get samples at this interval while the work lasts.
    pub fn hurry<T>(&self, interval: std::time::Duration, work: impl FnOnce() -> T) -> T {
        self.sandbox.hurry(interval, work)
    }

    /// A logic as a workspace keeps it: a component, or formulas in UTF-8.
    pub fn load_stored(&self, name: &str, bytes: &[u8], limits: &Limits) -> Result<Logic> {
        match is_component(bytes) {
            true => self.load(bytes, limits),
            false => self.define(name, str::from_utf8(bytes).context("it is neither a component nor text")?, limits),
        }
    }
}

/// Or else it is meant as formulas.
pub fn is_component(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\0asm")
}

/// The name under which the component exports `program`, once it is clear that we offer its api version.
fn program_interface(compiled: &Compiled) -> Result<String> {
    let (offered, exports) = (Version::parse(API_VERSION)?, compiled.export_names());
    for name in compiled.import_names().iter().chain(&exports) {
        let Some((_, needed)) = name.strip_prefix(PACKAGE).and_then(|rest| rest.split_once('@')) else { continue };
        let fits =
            |needed: Version| needed.major == offered.major && needed.minor <= offered.minor && needed.pre.is_empty();
        if !Version::parse(needed).is_ok_and(fits) {
            bail!(
                "it needs api {needed}, and this host offers {offered}; upgrade Pricewright, or build it with this host's SDK"
            );
        }
    }
    let is_program = |name: &String| name.strip_prefix(PACKAGE).is_some_and(|rest| rest.starts_with("program@"));
    exports
        .into_iter()
        .find(is_program)
        .with_context(|| format!("it is no Pricewright logic: it does not export {PACKAGE}program"))
}

fn start(program: &Program<Host>, limits: &Arc<Limits>, cancelled: Arc<AtomicBool>) -> Result<Instance<Host>> {
    let mut instance = program.instance(Host::new(limits.clone()), limits.for_instance(), cancelled);
    match instance.start(program, limits.for_startup()) {
        Ok(()) => Ok(instance),
        Err(fault) => Err(startup_error(fault, &mut instance).context("it failed to start")),
    }
}

fn startup_error(fault: Fault, instance: &mut Instance<Host>) -> anyhow::Error {
    if matches!(fault, Fault::Busy | Fault::Cancelled) {
        return fault.into();
    }
    let mut call = instance.host();
    let host = call.state();
    let failure = host.ending.take();
    anyhow!(
        failure
            .unwrap_or_else(|| Failure::of_fault(&fault, Limit::StartupFuel, Limit::StartupTimeout, &host.limits))
            .message
    )
}
