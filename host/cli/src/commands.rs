//! The commands, a file for each.

mod build;
mod limits;
mod run;

use anyhow::Result;

/// Starts the child process that compiles a component.
pub const COMPILE_COMMAND: &str = "compile-for-parent";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Calculate a logic's elements for all its items
    Run(run::Run),
    /// Compile a logic's folder to a component
    Build(build::Build),
    /// List the limits that a logic is held to
    Limits(limits::List),
    #[command(name = COMPILE_COMMAND, hide = true)]
    Compile,
}

pub enum Outcome {
    Done,
    SomeFailed,
}

impl Command {
    pub fn execute(self) -> Result<Outcome> {
        match self {
            Command::Run(run) => return run.execute(),
            Command::Build(build) => build.execute()?,
            Command::Limits(list) => list.execute()?,
            Command::Compile => pricewright_sandbox::compile_for_parent(),
        }
        Ok(Outcome::Done)
    }
}

/// For flags that take `NAME=VALUE`.
fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}
