//! Takes plotly.js out of the crate that carries it.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let scripts = plotly::Plot::offline_js_sources();
    let bodies = scripts.split("</script>").filter_map(|script| Some(script.split_once('>')?.1));
    let library = bodies.into_iter().find(|body| body.trim_start().starts_with("/**\n* plotly.js v"));
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("plotly.js"), library.ok_or("the crate has no plotly.js")?)?)
}
