//! The `pricewright` command.

mod answers;
mod building;
mod cases;
mod commands;
mod console;
mod costing;
mod debugger;
mod destination;
mod explaining;
mod flags;
mod loading;
mod opening;
mod page;
mod price_list;
mod remote;
mod report;
mod trials;
mod watching;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use crate::commands::{Command, Outcome};

/// With the system's, a sixth of a single price's time went into allocating.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs pricing and costing logics over your tables, each in a sandbox.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 done; 1 some items or tests failed, and the output is still written; 2 nothing could be done."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

/// What a shell reports for a program whose reader, such as `head`, has left.
const READER_LEFT: u8 = 141;

fn main() -> ExitCode {
    let is_broken_pipe = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
    ExitCode::from(match Arguments::parse().command.execute() {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::SomeFailed) => 1,
        Err(error) if error.downcast_ref().is_some_and(is_broken_pipe) => READER_LEFT,
        Err(error) => {
            console::say(format_args!("error: {error:#}"));
            2
        }
    })
}
