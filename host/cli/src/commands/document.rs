//! `pricewright document`.

mod changing;
mod showing;

use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, Result};
use pricewright_jobs::document::{self, Attachment, Change, DocumentType, Heading, Work};
use pricewright_values::wording;

use self::changing::{HeaderFlags, LineSource, Named, Place, Values};
use super::Outcome;
use super::listings::Listing;
use crate::destination::OutputOptions;
use crate::flags::TenantFlags;
use crate::{answers, console};

#[derive(clap::Subcommand)]
pub enum DocumentCommand {
    /// Define a type of document from a TOML file, or change it
    Define {
        file: PathBuf,
        #[command(flatten)]
        runner: crate::opening::RunnerFlags,
        #[command(flatten)]
        tenant: TenantFlags,
    },
    /// List the types
    Types(Listing),
    /// Remove a type that has no documents
    Undefine {
        name: String,
        #[command(flatten)]
        tenant: TenantFlags,
    },
    /// Make a draft of a type, and print its name
    #[command(override_usage = "pricewright document new [OPTIONS] <TYPE> [NAME=VALUE]...")]
    New {
        /// Its name [default: the type's prefix and the next number]
        #[arg(long = "name", value_name = "NAME")]
        own_name: Option<String>,
        #[command(flatten)]
        header: HeaderFlags,
        #[command(flatten)]
        named: Named,
        #[command(flatten)]
        values: Values,
        #[command(flatten)]
        source: LineSource,
    },
    /// Add a line; folder=NAME puts it into a folder
    Add {
        #[command(flatten)]
        named: Named,
        #[command(flatten)]
        values: Values,
    },
    /// Set values of the header, a line or a folder, or take all lines from a file
    Edit {
        #[command(flatten)]
        place: Place,
        #[command(flatten)]
        header: HeaderFlags,
        #[command(flatten)]
        named: Named,
        #[command(flatten)]
        values: Values,
        #[command(flatten)]
        source: LineSource,
    },
    /// Remove lines, or a folder with its lines
    #[command(group = clap::ArgGroup::new("what").args(["line", "folder"]).required(true))]
    RemoveLines {
        #[command(flatten)]
        place: Place,
        #[command(flatten)]
        named: Named,
    },
    /// Calculate all its lines again, on the present data
    Calculate(Named),
    /// Validate lines of a claim by hand
    Validate(Lines),
    /// Reject lines of a claim by hand
    Reject(Lines),
    /// Write its lines, and say its header
    Show(showing::Show),
    /// Show the inputs of the header or of a line, as they stand
    Inputs {
        #[arg(long, value_name = "N")]
        line: Option<u32>,
        #[command(flatten)]
        output: OutputOptions,
        #[command(flatten)]
        named: Named,
    },
    /// List the documents
    List(showing::List),
    /// List who submitted, approved, denied or withdrew it
    History {
        name: String,
        #[command(flatten)]
        listing: Listing,
    },
    /// Freeze a draft, and start its approval
    Submit(Commented),
    /// Approve its open step
    Approve(Commented),
    /// Deny its open step, and so the document
    Deny(Commented),
    /// Take it back before it is decided
    Withdraw(Commented),
    /// Make a new draft of an approved, denied or withdrawn one, and print its name
    Revise(Named),
    /// Calculate a rebate agreement's records again, from the present transactions
    Accrue(Named),
    /// Delete a draft
    Delete(Named),
    /// Attach a file
    Attach {
        #[command(flatten)]
        named: Named,
        #[arg(help_heading = None)]
        file: PathBuf,
        /// To this line
        #[arg(long, value_name = "N", help_heading = None)]
        line: Option<u32>,
    },
    /// Remove a draft's attachment
    Detach {
        #[command(flatten)]
        named: Named,
        #[arg(help_heading = None)]
        file: String,
    },
    /// Save an attachment
    Save(showing::Save),
}

#[derive(clap::Args)]
pub struct Lines {
    #[arg(long, value_name = "N", required = true, value_delimiter = ',')]
    line: Vec<u32>,
    #[command(flatten)]
    named: Named,
}

#[derive(clap::Args)]
pub struct Commented {
    /// For its history
    #[arg(long)]
    comment: Option<String>,
    #[command(flatten)]
    named: Named,
}

fn committed(version: i64, what: std::fmt::Arguments<'_>) -> Result<Outcome> {
    console::say(format_args!("Committed as version {version}: {what}"));
    Ok(Outcome::Done)
}

impl DocumentCommand {
    pub fn execute(self) -> Result<Outcome> {
        match self {
            Self::Define { file, runner, tenant } => {
                let complaint = || format!("cannot use {}", file.display());
                let mut definition: DocumentType = answers::definition(&file)?;
                if definition.name.is_empty() {
                    definition.name = pricewright_files::table_name(&file);
                }
                let version =
                    document::define(&runner.open_tenant(tenant.open()?)?, &definition).with_context(complaint)?;
                committed(
                    version,
                    format_args!("defined {0}; `pricewright document new {0}` makes one", definition.name),
                )
            }
            Self::Types(listing) => showing::types(&listing).map(|()| Outcome::Done),
            Self::Undefine { name, tenant } => {
                committed(document::undefine(&tenant.today(None)?, &name)?, format_args!("removed the type {name}"))
            }
            Self::New { own_name, header, named, values, source } => named.carry_out(true, |session, observe| {
                let work = Work::create(session, &named.name, own_name.as_deref())?;
                let heading = header.with(values.read(&work)?);
                let changes = [Change::Header(heading)].into_iter().chain(source.read(&work)?).collect();
                work.edit(changes, observe)
            }),
            Self::Add { named, values } => named.edit(|work| Ok(vec![Change::Add(values.read(work)?)])),
            Self::Edit { place, header, named, values, source } => named.edit(|work| {
                let (given, mut changes) = (values.read(work)?, Vec::from_iter(source.read(work)?));
                changes.extend(place.line.iter().map(|&line| Change::Line(line, given.clone())));
                changes.extend(place.folder.clone().map(|folder| Change::Folder(folder, given.clone())));
                let heading =
                    header.with(if place.line.is_empty() && place.folder.is_none() { given } else { Vec::new() });
                let Heading { label, date, valid_to, values } = &heading;
                let is_change = label.is_some() || date.is_some() || valid_to.is_some() || !values.is_empty();
                changes.extend(is_change.then_some(Change::Header(heading)));
                anyhow::ensure!(!changes.is_empty(), "there is nothing to change; give NAME=VALUE, or a flag");
                Ok(changes)
            }),
            Self::RemoveLines { place, named } => named.edit(|_| {
                Ok(place.line.into_iter().map(Change::Remove).chain(place.folder.map(Change::RemoveFolder)).collect())
            }),
            Self::Calculate(named) => named.change(|work, observe| work.recalculate(observe)),
            Self::Validate(Lines { line, named }) => {
                named.edit(|_| Ok(line.into_iter().map(Change::Validate).collect()))
            }
            Self::Reject(Lines { line, named }) => named.edit(|_| Ok(line.into_iter().map(Change::Reject).collect())),
            Self::Show(show) => show.execute(),
            Self::Inputs { line, output, named } => {
                let (session, mut rows) = (named.open()?, Vec::new());
                Work::open(&session, &named.name)?
                    .form(line, |question| rows.push(super::inputs::describe(&question)))?;
                super::inputs::write_form(&output, &[&session.view()?.tenant().workspace().database_file()], rows)
            }
            Self::List(list) => list.execute().map(|()| Outcome::Done),
            Self::History { name, listing } => showing::history(&name, &listing).map(|()| Outcome::Done),
            Self::Submit(Commented { comment, named }) => {
                named.change(|work, observe| work.submit(comment.as_deref(), observe))
            }
            Self::Approve(Commented { comment, named }) => {
                named.change(|work, observe| work.decide(true, comment.as_deref(), observe))
            }
            Self::Deny(Commented { comment, named }) => {
                named.change(|work, observe| work.decide(false, comment.as_deref(), observe))
            }
            Self::Withdraw(Commented { comment, named }) => named.change(|work, _| work.withdraw(comment.as_deref())),
            Self::Revise(named) => {
                named.carry_out(true, |session, observe| Work::open(session, &named.name)?.revise(observe))
            }
            Self::Accrue(named) => named.change(|work, observe| work.accrue(observe)),
            Self::Delete(named) => {
                committed(Work::open(&named.open()?, &named.name)?.delete()?, format_args!("deleted {}", named.name))
            }
            Self::Attach { named, file, line } => {
                let (mut content, most) = (Vec::new(), Attachment::MOST_BYTES as u64 + 1);
                let read = std::fs::File::open(&file).and_then(|own| own.take(most).read_to_end(&mut content));
                read.with_context(|| format!("cannot read {}", wording::printable(&file.to_string_lossy())))?;
                named.change(|work, _| {
                    work.attach(&file.file_name().unwrap_or_default().to_string_lossy(), line, &content)
                })
            }
            Self::Detach { named, file } => named.change(|work, _| work.detach(&file)),
            Self::Save(save) => save.execute().map(|()| Outcome::Done),
        }
    }
}
