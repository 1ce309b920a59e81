//! The commands, a file for each or for a few that belong together.

mod access;
mod build;
mod check;
mod cost;
mod datamart;
mod debug;
mod demo;
mod deploy;
mod diff;
mod document;
mod eval;
mod explain;
mod export;
mod import;
mod inputs;
mod job;
mod limits;
mod listings;
mod manuals;
mod model;
mod new;
mod profile;
mod query;
mod read;
mod run;
mod serve;
mod test;
mod upkeep;
mod worker;

use anyhow::Result;

/// Starts the child process that compiles a component.
pub const COMPILE_COMMAND: &str = "compile-for-parent";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a workspace with sample data, price a list, and say how to open the web app
    Demo(demo::Demo),
    /// Make a logic, with data and tests
    New(new::New),
    /// Calculate a logic's elements for all its items
    Run(run::Run),
    /// Compile a logic's folder to a component, or check its formulas
    Build(build::Build),
    /// Show a logic's elements, inputs and tables, and hold them against the data
    Check(check::Check),
    /// Run a logic's test cases
    Test(test::Test),
    /// Show why an item has its price
    Explain(explain::Explain),
    /// Save one item, with all that it needs, as a file that runs anywhere
    Record(explain::Record),
    /// Run a recorded item again, perhaps with a changed logic
    Replay(explain::Replay),
    /// Show which prices move between two logics or two days
    Diff(diff::Diff),
    /// Stop at elements, and look at the values there
    Debug(debug::Debug),
    /// Show each element's fuel, time and calls to the host
    Profile(profile::Profile),
    /// Show a logic's inputs, as they stand with the answers so far
    Inputs(inputs::Inputs),
    /// Print a formula's value as JSON
    Eval(eval::Eval),
    /// Filter, join and aggregate tables
    Query(query::Query),
    /// Tables of facts, joined to their dimensions, for queries
    #[command(subcommand)]
    Datamart(datamart::DatamartCommand),
    /// Parameters and steps that make tables of guidance from history
    #[command(subcommand)]
    Model(model::ModelCommand),
    /// What a part costs to make, and by which routing
    #[command(subcommand)]
    Cost(cost::CostCommand),
    /// Show a file as it is understood
    Read(read::Read),
    /// Bring a file, a folder of files or a Pricefx export into the workspace
    Import(import::Import),
    /// Write a table of the workspace
    Export(export::Export),
    /// List the workspace's tables, or one table's columns
    Tables(listings::Tables),
    /// Make an edition of a table active, inactive or for simulations only
    SetStatus(upkeep::SetStatus),
    /// Remove a table; earlier versions keep it
    Drop(upkeep::EditionChoice),
    /// Check a logic against the tables, and keep it as a new version
    Deploy(deploy::Deploy),
    /// Put a staged or an earlier version of a logic into force
    Activate(deploy::Activate),
    /// Withdraw the version of a logic that was deployed or activated last
    Rollback(deploy::Rollback),
    /// List the deployed logics and their versions
    Logics(listings::Listing),
    /// List the commits, each with its version
    History(listings::Listing),
    /// Stored price lists, grids, simulations, field sets, flows and data loads
    #[command(subcommand)]
    Job(job::JobCommand),
    /// Quotes, contracts, rebate agreements and claims
    #[command(subcommand)]
    Document(Box<document::DocumentCommand>),
    /// List or send the mail, events and triggers that have not been delivered
    Outbox(job::Outbox),
    /// Tenants and their settings
    #[command(subcommand)]
    Tenant(access::TenantCommand),
    /// A tenant's users
    #[command(subcommand)]
    User(access::UserCommand),
    /// Tokens, with which programs use a server
    #[command(subcommand)]
    Token(access::TokenCommand),
    /// Serve the web app and the REST api
    Serve(serve::Serve),
    /// Calculate the batches of distributed runs
    Worker(worker::Worker),
    /// Print a token for a server that lasts twelve hours
    SignIn(access::SignIn),
    /// Copy the whole workspace into one file, also while it is in use
    Backup(upkeep::Backup),
    /// Make a new workspace from a backup
    Restore(upkeep::Backup),
    /// Copy the whole workspace to a new place, such as from its folder into PostgreSQL
    Transfer(upkeep::Transfer),
    /// Forget the rows that only old versions need
    Prune(upkeep::Prune),
    /// List the limits that a logic is held to
    Limits(limits::List),
    /// Print the completions for a shell
    Completions(manuals::Completions),
    /// Write a man page for each command
    Man(manuals::Man),
    #[command(name = COMPILE_COMMAND, hide = true)]
    Compile,
}

pub enum Outcome {
    Done,
    SomeFailed,
}

impl Outcome {
    pub fn of(is_whole: bool) -> Self {
        if is_whole { Self::Done } else { Self::SomeFailed }
    }
}

impl Command {
    pub fn execute(self) -> Result<Outcome> {
        match self {
            Command::Run(run) => return run.execute(),
            Command::Inputs(inputs) => return inputs.execute(),
            Command::Eval(eval) => return eval.execute(),
            Command::Job(job) => return job.execute(),
            Command::Document(document) => return document.execute(),
            Command::Model(model) => return model.execute(),
            Command::Cost(cost) => return cost.execute(),
            Command::Outbox(outbox) => return outbox.execute(),
            Command::Check(check) => return check.execute(),
            Command::Test(test) => return test.execute(),
            Command::Explain(explain) => return explain.execute(),
            Command::Replay(replay) => return replay.execute(),
            Command::Diff(diff) => return diff.execute(),
            Command::Debug(debug) => return debug.execute(),
            Command::Profile(profile) => return profile.execute(),
            Command::Demo(demo) => demo.execute()?,
            Command::Completions(completions) => completions.execute()?,
            Command::Man(man) => man.execute()?,
            Command::New(new) => new.execute()?,
            Command::Record(record) => record.execute()?,
            Command::Query(query) => query.execute()?,
            Command::Datamart(datamart) => datamart.execute()?,
            Command::User(user) => user.execute()?,
            Command::Build(build) => build.execute()?,
            Command::Read(read) => read.execute()?,
            Command::Import(import) => import.execute()?,
            Command::Export(export) => export.execute()?,
            Command::Tables(tables) => tables.execute()?,
            Command::SetStatus(status) => status.execute()?,
            Command::Drop(edition) => edition.drop_table()?,
            Command::Deploy(deploy) => deploy.execute()?,
            Command::Activate(activate) => activate.execute()?,
            Command::Token(token) => token.execute()?,
            Command::Serve(serve) => serve.execute()?,
            Command::SignIn(sign_in) => sign_in.execute()?,
            Command::Rollback(rollback) => rollback.execute()?,
            Command::Logics(listing) => listing.logics()?,
            Command::History(listing) => listing.history()?,
            Command::Tenant(tenant) => tenant.execute()?,
            Command::Backup(backup) => backup.make()?,
            Command::Restore(backup) => backup.restore()?,
            Command::Transfer(transfer) => transfer.execute()?,
            Command::Worker(worker) => worker.execute()?,
            Command::Prune(prune) => prune.execute()?,
            Command::Limits(list) => list.execute()?,
            Command::Compile => pricewright_sandbox::compile_for_parent(),
        }
        Ok(Outcome::Done)
    }
}
