//! Checks a component, and makes it a logic that is ready to run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result, anyhow, bail, ensure};
use pricewright_sandbox::{Compiled, Export, Fault, Imports, Instance, Options, Program, Sandbox, on_guest_thread};
use semver::Version;

use crate::api::{self, API_VERSION, Host, PACKAGE, TablePlan};
use crate::{Failure, Limit, Limits, Manifest};

/// One for the whole process, shared by all tenants.
pub struct Engine {
    sandbox: Sandbox,
    imports: Imports<Host>,
}

pub struct Logic {
    pub(crate) program: Program<Host>,
    pub(crate) calculate: Export<(u32,), ()>,
    pub(crate) tables: Vec<TablePlan>,
    pub manifest: Manifest,
    pub from_cache: bool,
    /// Why the compiled code could not be kept for next time.
    pub cache_problem: Option<String>,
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
        manifest.elements.iter().try_for_each(|element| element.budget(limits).map(drop))?;
        Ok(Logic {
            program,
            calculate,
            tables: manifest.tables.iter().map(|layout| TablePlan::new(layout, &manifest.items)).collect(),
            manifest,
            from_cache: compiled.from_cache,
            cache_problem: compiled.cache_problem,
        })
    }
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

pub(crate) fn start(
    program: &Program<Host>,
    limits: &Arc<Limits>,
    cancelled: Arc<AtomicBool>,
) -> Result<Instance<Host>> {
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
