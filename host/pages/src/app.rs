//! The web app: one page for every address, and its files. Their folder is named by their content, so a browser can keep them.

use std::sync::LazyLock;

use crate::{PLOTLY, WORLD};

include!(concat!(env!("OUT_DIR"), "/files.rs"));

/// The hash is that of the empty text: plotly.js adds its rules to an empty style sheet, and empties some styles.
pub const POLICY: &str = "default-src 'none'; script-src 'self'; \
    style-src 'self' 'unsafe-hashes' 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='; img-src 'self' data: blob:; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub static PAGE: LazyLock<String> = LazyLock::new(|| {
    // Otherwise a browser would learn of each module only from the one that imports it.
    let modules = FILES.iter().filter(|(name, _)| name.ends_with(".js") && *name != "report.js");
    let preloads: String =
        modules.map(|(name, _)| format!("<link rel=\"modulepreload\" href=\"{FOLDER}{name}\">\n")).collect();
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Pricewright</title>
<link rel="icon" href="{FOLDER}app/icon.svg">
<link rel="stylesheet" href="{FOLDER}portlets.css">
<link rel="stylesheet" href="{FOLDER}app/app.css">
{preloads}<script type="module" src="{FOLDER}app/main.js"></script>
<body><noscript>Pricewright needs JavaScript.</noscript></body>
</html>
"#
    )
});

/// Its media type and its content, by the path of its address.
pub fn file(path: &str) -> Option<(&'static str, &'static str)> {
    let name = path.strip_prefix(FOLDER)?;
    let libraries = [("plotly.js", PLOTLY), ("world.json", WORLD)];
    let &(_, text) = FILES.iter().chain(&libraries).find(|(own, _)| *own == name)?;
    let media_type = match name.rsplit('.').next()? {
        "js" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "application/json",
    };
    Some((media_type, text))
}
