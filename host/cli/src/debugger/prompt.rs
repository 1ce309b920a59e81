//! Where the debugger's commands come from: its flags, a script on standard input, or a terminal.

use std::io::{self, BufRead, IsTerminal, Write};

use crate::console;

pub(super) struct Prompt {
    given: Option<std::vec::IntoIter<String>>,
    last: String,
}

impl Prompt {
    pub fn new(commands: Vec<String>) -> Self {
        Self { given: (!commands.is_empty()).then(|| commands.into_iter()), last: String::new() }
    }

    pub fn is_typed(&self) -> bool {
        self.given.is_none() && io::stdin().is_terminal()
    }

    /// None at their end. A script is echoed, and on a terminal an empty line repeats the last.
    pub fn next(&mut self) -> Option<String> {
        loop {
            if self.is_typed() {
                write!(io::stdout(), "(debug) ").and_then(|()| io::stdout().flush()).ok()?;
            }
            let line = self.given.as_mut().map_or_else(
                || Some(String::from_utf8_lossy(&io::stdin().lock().split(b'\n').next()?.ok()?).into_owned()),
                Iterator::next,
            )?;
            match line.trim().trim_start_matches('\u{FEFF}') {
                "" if self.is_typed() && !self.last.is_empty() => {}
                line if line.is_empty() || line.starts_with('#') => continue,
                line => line.clone_into(&mut self.last),
            }
            if !self.is_typed() {
                console::print([format!("(debug) {}", self.last)]).ok()?;
            }
            return Some(self.last.clone());
        }
    }
}
