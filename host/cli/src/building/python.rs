//! Python, with componentize-py.

use std::path::Path;
use std::process::{Command, Stdio};
use std::{fs, io};

use anyhow::{Result, bail};

use super::{Built, carried, sources_in};

const TOOL: &str = "componentize-py";
const VERSION: &str = "0.25.1";

pub(super) fn build(folder: &Path, _: &str) -> Result<Built> {
    let (sdk, sources, stage) =
        (carried::unpack_sdk(folder, "python")?, sources_in(folder, &["py"])?, tempfile::tempdir()?);
    // From a copy, since Python would leave compiled files behind, and take one for a source of the same second.
    for source in &sources {
        carried::write_file(&stage.path().join(source.strip_prefix(folder)?), fs::read(source)?)?;
    }
    let environment =
        folder.ancestors().map(|above| above.join(".venv")).find(|venv| venv.join("bin").join(TOOL).is_file());
    let tool = || {
        let mut tool = Command::new(environment.as_ref().map_or(TOOL.into(), |venv| venv.join("bin").join(TOOL)));
        tool.envs(environment.iter().map(|venv| ("VIRTUAL_ENV", venv))).current_dir(&stage).stdin(Stdio::null());
        tool.arg("--wit-path").arg(sdk.join("wit")).args(["--world", "logic"]);
        tool
    };
    let out = stage.path().join("logic.wasm");
    let output = tool()
        .args(["componentize", "pricewright_program", "-p", ".", "-p"])
        .arg(sdk.join("guest-sdk/python"))
        .arg("-o")
        .arg(&out)
        .output();
    let output = match output {
        Err(error) if error.kind() == io::ErrorKind::NotFound => bail!(
            "building a logic in Python needs {TOOL}, which is not installed. In {}, run\n  python3 -m venv .venv && .venv/bin/pip install {TOOL}=={VERSION}",
            folder.display()
        ),
        other => other?,
    };
    if !output.status.success() {
        bail!("{} does not build:\n{}", folder.display(), authors_part(&String::from_utf8_lossy(&output.stderr)));
    }
    // What an editor or mypy needs to check the SDK's own source.
    if !sdk.join("bindings").exists() {
        tool().arg("bindings").arg(sdk.join("bindings")).output()?;
    }
    Ok(Built { name: "logic".to_owned(), component: fs::read(out)?, sources: Some(sources) })
}

/// Of a traceback, the author's frames and the error. The logic's folder was mounted as `/0`.
fn authors_part(complaint: &str) -> String {
    let Some((_, traceback)) = complaint.rsplit_once("Traceback (most recent call last):\n") else {
        return complaint.trim().to_owned();
    };
    let (mut kept, mut is_authors) = (Vec::new(), false);
    for line in traceback.lines().take_while(|line| !line.is_empty() && !line.starts_with("Caused by:")) {
        if line.starts_with("  File ") {
            is_authors = line.starts_with("  File \"/0/");
        }
        kept.extend((is_authors || !line.starts_with(' ')).then(|| line.replace("File \"/0/", "File \"")));
        if !line.starts_with(' ') {
            break;
        }
    }
    kept.join("\n")
}
