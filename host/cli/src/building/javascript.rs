//! TypeScript and JavaScript, with jco. The SDK's `build.mjs` does the work.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use anyhow::{Result, bail};

use super::{Built, carried};

const JCO: &str = "@bytecodealliance/jco@1.42.0";
const NO_JCO: i32 = 3;

pub(super) fn build(folder: &Path, entry: &str) -> Result<Built> {
    let (script, out) =
        (carried::unpack_sdk(folder, "js")?.join("guest-sdk/js/build.mjs"), folder.join("build/draft.wasm"));
    let output = match Command::new("node")
        .arg(script)
        .arg(entry)
        .arg(&out)
        .current_dir(folder)
        .stdin(Stdio::null())
        .output()
    {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            bail!(
                "building a logic in JavaScript needs Node.js 20.19 or later, which is not installed; get it from https://nodejs.org"
            )
        }
        other => other?,
    };
    match output.status.code() {
        Some(0) => {}
        Some(NO_JCO) => bail!(
            "building a logic in JavaScript needs jco, which is not installed. In {}, run\n  npm install --save-dev {JCO}",
            folder.display()
        ),
        _ => bail!("{} does not build:\n{}", folder.display(), String::from_utf8_lossy(&output.stderr).trim()),
    }
    let (component, sources) = (fs::read(&out)?, String::from_utf8(output.stdout).ok());
    fs::remove_file(out)?;
    Ok(Built {
        name: "logic".to_owned(),
        component,
        sources: sources.map(|lines| lines.lines().map(PathBuf::from).collect()),
    })
}
