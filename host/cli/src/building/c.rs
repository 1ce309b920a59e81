//! C, with clang and the bindings that wit-bindgen makes of the WIT. There is no SDK.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Result, bail};
use wit_bindgen_core::Files;
use wit_bindgen_core::wit_parser::Resolve;

use super::{Built, carried, component_of, sources_in};

const INSTALL: &str = "building a logic in C needs clang with WebAssembly's libraries. On Debian, run\n  apt-get install clang lld wasi-libc libclang-rt-dev-wasm32";

pub(super) fn build(folder: &Path, _: &str) -> Result<Built> {
    let (sdk, mut resolve, mut files) = (carried::unpack_sdk(folder, "c")?, Resolve::default(), Files::default());
    let (package, _) = resolve.push_dir(sdk.join("wit"))?;
    let world = resolve.select_world(&[package], None)?;
    wit_bindgen_c::Opts::default().build().generate(&mut resolve, world, &mut files)?;
    files.iter().try_for_each(|(name, content)| carried::write_file(&sdk.join(name), content))?;

    let (sources, module) = (sources_in(folder, &["c", "h"])?, folder.join("build/module.wasm"));
    let mut clang = Command::new(std::env::var_os("PRICEWRIGHT_CLANG").unwrap_or("clang".into()));
    clang
        .args(["--target=wasm32-wasi", "-mexec-model=reactor", "-O2", "-Wall", "-Wl,--strip-debug", "-o"])
        .arg(&module)
        .arg("-I")
        .arg(&sdk);
    clang.args(sources.iter().filter(|source| source.extension() == Some("c".as_ref())));
    let Ok(output) =
        clang.args(["logic.c", "logic_component_type.o"].map(|name| sdk.join(name))).stdin(Stdio::null()).output()
    else {
        bail!(INSTALL)
    };
    let complaint = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        let lacks_part =
            ["wasm-ld\" doesn't exist", "wasm-ld-", "crt1-reactor.o", "libclang_rt", "'stdlib.h' file not found"]
                .iter()
                .any(|sign| complaint.contains(sign));
        bail!("{} does not compile:\n{}{}", folder.display(), complaint, if lacks_part { INSTALL } else { "" });
    }
    crate::console::say(complaint);
    Ok(Built { name: "logic".to_owned(), component: component_of(&module)?, sources: Some(sources) })
}
