//! Lists the files that the binary carries: the contract, the SDKs, the templates of `pricewright new`, and the demo.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const FOLDERS: [&str; 4] = ["wit", "guest-sdk", "host/cli/templates", "host/cli/demo"];
/// The demo borrows from these. People run commands in them, so only their sources are taken.
const EXAMPLES: [&str; 3] = ["example-costing", "example-costing/data", "example-documents"];
/// What tools leave beside the sources.
const LEFT_OUT: [&str; 4] = ["__pycache__", "node_modules", "target", "types"];

fn collect(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        files.push(path.to_owned());
    } else if !LEFT_OUT.iter().any(|name| path.ends_with(name)) {
        fs::read_dir(path)?.try_for_each(|entry| collect(&entry?.path(), files))?;
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (root, mut files) = (Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../..").canonicalize()?, Vec::new());
    for folder in FOLDERS.map(|folder| root.join(folder)) {
        println!("cargo::rerun-if-changed={}", folder.display());
        collect(&folder, &mut files)?;
    }
    for folder in EXAMPLES {
        for entry in fs::read_dir(root.join(folder))? {
            let file = entry?.path();
            if file.extension().is_some_and(|own| own == "formulas" || own == "toml" || own == "csv") {
                println!("cargo::rerun-if-changed={}", file.display());
                files.push(file);
            }
        }
    }
    files.sort();
    let (mut entries, mut hasher) = (String::new(), DefaultHasher::new());
    for file in &files {
        let name = file.strip_prefix(&root)?;
        (name, fs::read(file)?).hash(&mut hasher);
        entries += &format!("({name:?}, include_str!({file:?})),\n");
    }
    let source = format!(
        "const FILES: &[(&str, &str)] = &[{entries}];\npub const FINGERPRINT: &str = \"{:x}\";",
        hasher.finish()
    );
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("carried.rs"), source)?)
}
