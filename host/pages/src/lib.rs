//! What a browser gets. Its sources are in `web/`, and need no build.

pub mod app;

use serde_json::Value as Json;

static PLOTLY: &str = include_str!(concat!(env!("OUT_DIR"), "/plotly.js"));
/// Natural Earth's countries, which are in the public domain, as TopoJSON.
static WORLD: &str = include_str!("../web/world.json");
/// Each comes after those that it imports, so that they can be joined into one.
const MODULES: [&str; 3] =
    [include_str!("../web/dom.js"), include_str!("../web/portlets.js"), include_str!("../web/report.js")];
const STYLE: &str = include_str!("../web/portlets.css");
/// Nothing can be loaded or sent.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; base-uri 'none'; form-action 'none'";

/// Whether an object in it has that key with that text, or with any value.
fn has(json: &Json, key: &str, text: Option<&str>) -> bool {
    match json {
        Json::Array(parts) => parts.iter().any(|part| has(part, key, text)),
        Json::Object(parts) => {
            parts.get(key).is_some_and(|own| text.is_none_or(|text| own == text))
                || parts.values().any(|part| has(part, key, text))
        }
        _ => false,
    }
}

/// One page that needs no other file. It shows the first of the boards, and the others as its events ask for them.
pub fn report(boards: &Json) -> String {
    let world = if has(boards, "type", Some("choropleth")) { WORLD } else { "null" };
    let plotly = if has(boards, "figure", None) { PLOTLY } else { "" };
    // So that no text can end its script.
    let boards = boards.to_string().replace('<', "\\u003c");
    let lines = MODULES.iter().flat_map(|module| module.lines()).filter(|line| !line.starts_with("import "));
    let script = lines.collect::<Vec<_>>().join("\n");
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Pricewright</title>
<style>{STYLE}</style>
<main><noscript>This page needs JavaScript.</noscript></main>
<script type="application/json" id="boards">{boards}</script>
<script type="application/json" id="world">{world}</script>
<script>{plotly}</script>
<script type="module">{script}</script>
</html>
"#
    )
}
