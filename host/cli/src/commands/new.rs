//! `pricewright new`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::building::carried;
use crate::console;

const TEMPLATES: &str = "host/cli/templates";
const PLACEHOLDER: &str = "my_logic";

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    Formulas,
    Rust,
    Python,
    #[value(alias = "javascript", alias = "typescript", alias = "ts")]
    Js,
}

#[derive(clap::Args)]
pub struct New {
    /// The folder to make, which also names the logic
    name: PathBuf,

    #[arg(long, value_enum, default_value = "formulas")]
    lang: Language,
}

impl New {
    pub fn execute(self) -> Result<()> {
        let (folder, shown) = (&self.name, self.name.display());
        let is_free = !folder.exists() || folder.read_dir().is_ok_and(|mut entries| entries.next().is_none());
        ensure!(is_free, "{shown} is there already; name a new or empty folder");
        let name = std::path::absolute(folder)?
            .file_name()
            .context("name the folder")?
            .to_string_lossy()
            .replace(['-', ' ', '.'], "_")
            .to_lowercase();
        let is_plain = name.starts_with(|sign: char| sign.is_ascii_alphabetic())
            && name.chars().all(|sign| sign.is_ascii_alphanumeric() || sign == '_');
        ensure!(
            is_plain,
            "a logic's name starts with a letter, and has only letters, digits and hyphens, like list-price"
        );
        let (language, source, before) = match self.lang {
            Language::Formulas => ("formulas", format!("{name}.formulas"), ""),
            Language::Rust => ("rust", "src/lib.rs".to_owned(), ""),
            Language::Python => (
                "python",
                "logic.py".to_owned(),
                "  python3 -m venv .venv && .venv/bin/pip install -r requirements.txt\n",
            ),
            Language::Js => ("js", "logic.ts".to_owned(), "  npm install\n"),
        };
        let folders = ["all", language].map(|part| format!("{TEMPLATES}/{part}"));
        for (path, text) in folders.iter().flat_map(|part| carried::below(part)) {
            // Under their own names, tools would take them for this repository's.
            let path = path.trim_end_matches(".template").replace(PLACEHOLDER, &name);
            carried::write_file(&folder.join(path), text.replace(PLACEHOLDER, &name))?;
        }
        if !matches!(self.lang, Language::Formulas) {
            carried::unpack_sdk(folder, language)?;
        }
        console::say(format_args!(
            "Made {shown}: the logic is {source}, with data/ and tests/. Next:\n  cd {shown}\n{before}  pricewright test\n  pricewright run ."
        ));
        Ok(())
    }
}
