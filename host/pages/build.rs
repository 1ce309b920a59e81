//! Takes plotly.js out of the crate that carries it, and lists the web app's files.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn plotly() -> Result<String> {
    let scripts = plotly::Plot::offline_js_sources();
    let mut bodies = scripts.split("</script>").filter_map(|script| Some(script.split_once('>')?.1));
    let library = bodies.find(|body| body.trim_start().starts_with("/**\n* plotly.js v"));
    Ok(library.ok_or("the crate has no plotly.js")?.to_owned())
}

fn collect(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        match entry?.path() {
            path if path.is_dir() => collect(&path, files)?,
            path => files.extend(
                path.extension().is_some_and(|own| own == "js" || own == "css" || own == "svg").then_some(path),
            ),
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=web");
    let (web, out) = (Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("web"), PathBuf::from(env::var("OUT_DIR")?));
    let (library, mut files, mut entries, mut hasher) = (plotly()?, Vec::new(), String::new(), DefaultHasher::new());
    (&library, fs::read(web.join("world.json"))?).hash(&mut hasher);
    collect(&web, &mut files)?;
    files.sort();
    for file in &files {
        let name = file.strip_prefix(&web)?;
        (name, fs::read(file)?).hash(&mut hasher);
        entries += &format!("({name:?}, include_str!({file:?})),\n");
    }
    let folder = format!("/assets/{:x}/", hasher.finish());
    fs::write(
        out.join("files.rs"),
        format!("const FILES: &[(&str, &str)] = &[{entries}];\nconst FOLDER: &str = {folder:?};"),
    )?;
    Ok(fs::write(out.join("plotly.js"), library)?)
}
