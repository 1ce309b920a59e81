//! Lists the files that the binary carries: the contract, the SDKs, and the templates of `pricewright new`.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const FOLDERS: [&str; 3] = ["wit", "guest-sdk", "host/cli/templates"];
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
