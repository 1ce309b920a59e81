//! A workspace with the example's documents.

use super::*;

impl Desk {
    /// With the types `quote`, `contract`, `rebate` and `claim`. sam and sue are in sales, and fay in finance.
    pub fn with_documents() -> Self {
        let (desk, examples) = (Self::new(), root().join("example-documents"));
        let path = |name: &str| examples.join(name).display().to_string();
        desk.ok(&format!("import {}", path("data")));
        for logic in ["quote-terms", "quote-line", "quote-approval", "rebate-line", "rebate-record", "claim-totals"] {
            desk.ok(&format!("deploy {}.formulas", path(logic)));
        }
        desk.deploy("example-documents/quote-totals", "");
        for name in ["quote", "contract", "rebate"] {
            desk.ok(&format!("document define {}.toml", path(name)));
        }
        desk.deploy("example-documents/claim-check", "");
        desk.ok(&format!("document define {}", path("claim.toml")));
        for (user, group) in [("sam", "sales"), ("sue", "sales"), ("fay", "finance")] {
            desk.ok(&format!("user add {user} --role analyst --group {group}"));
        }
        desk
    }

    /// A command of `pricewright document`. In it, `~` stands for a blank.
    pub fn document(&self, line: &str) -> Ran {
        let words: Vec<String> = line.split_whitespace().map(|word| word.replace('~', " ")).collect();
        self.call_with("document", &words.iter().map(String::as_str).collect::<Vec<_>>())
    }

    /// Each must succeed.
    #[track_caller]
    pub fn documents(&self, lines: &[&str]) {
        for line in lines {
            self.document(line).exits(0);
        }
    }

    #[track_caller]
    pub fn lines_of(&self, name: &str, column: &str) -> Vec<String> {
        self.document(&format!("show {name}")).exits(0).column(column)
    }

    #[track_caller]
    pub fn header_of(&self, name: &str, column: &str) -> String {
        self.document(&format!("show {name} --header")).exits(0).column(column).remove(0)
    }

    #[track_caller]
    pub fn deploy_formulas(&self, name: &str, text: &str) {
        self.ok(&format!("deploy {}", self.0.write(&format!("{name}.formulas"), text)));
    }

    pub fn define(&self, name: &str, toml: &str) -> Ran {
        self.document(&format!("define {}", self.0.write(&format!("{name}.toml"), toml)))
    }
}
