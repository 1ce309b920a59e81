//! `pricewright demo`.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use pricewright_jobs::job::Job;
use pricewright_jobs::{Account, new_password, view_today};
use pricewright_store::workspace::{DEFAULT_TENANT, Workspace};

use crate::building::carried;
use crate::destination::OutputOptions;
use crate::flags::{DEFAULT_WORKSPACE, WorkspaceFlag};
use crate::{console, price_list};

const USER: &str = "demo";
const SHOWN_JOB: &str = "next-prices";
const SHOWN_ROWS: usize = 10;
/// What it takes from the examples, beside the costing's logics.
const BORROWED: [(&str, &[&str]); 2] = [
    ("example-documents", &["rebate.toml", "rebate-line.formulas", "rebate-record.formulas", "claim-totals.formulas"]),
    ("example-costing/data", &["Machine.csv", "Material.csv", "Message.csv", "Plant.csv", "Tool.csv"]),
];

#[derive(clap::Args)]
pub struct Demo {
    #[command(flatten)]
    workspace: WorkspaceFlag,
}

fn unpack(folder: &Path) -> Result<()> {
    let write = |name: &str, text: &str| carried::write_file(&folder.join(name), text);
    carried::below("host/cli/demo").try_for_each(|(name, text)| write(name, text))?;
    for (source, names) in BORROWED {
        let place = if source.ends_with("data") { "data/" } else { "" };
        carried::below(source)
            .filter(|own| names.contains(&own.0))
            .try_for_each(|own| write(&[place, own.0].concat(), own.1))?;
    }
    let read = |name: &str| fs::read_to_string(folder.join(name));
    for (name, text) in carried::below("example-costing") {
        match name {
            "SheetMetal.toml" => write(name, &[text, &read("sample.toml")?].concat())?,
            "part-price.formulas" | "work-step.formulas" => {}
            _ if name.ends_with(".formulas") => write(name, text)?,
            _ => {}
        }
    }
    let with_endings = "withEnding(cost * (1 + markup) + freight, 0.90, \"ceiling\")";
    write(
        "list_price_v2.formulas",
        &read("list_price.formulas")?.replace("round(cost * (1 + markup) + freight)", with_endings),
    )
}

/// Each step is a command of this program, as a user would give it.
fn follow_steps(folder: &Path) -> Result<()> {
    let script = fs::read_to_string(folder.join("steps.txt"))?;
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(b' ').comment(Some(b'#')).has_headers(false).flexible(true);
    let run = |words: &[&str]| {
        let mut command = Command::new(std::env::current_exe()?);
        let own_variables =
            std::env::vars_os().map(|own| own.0).filter(|name| name.to_string_lossy().starts_with("PRICEWRIGHT_"));
        own_variables.for_each(|name| _ = command.env_remove(name));
        let output = command.args(words).current_dir(folder).output()?;
        // A list and a claim have failed items, to show what those look like.
        ensure!(
            matches!(output.status.code(), Some(0 | 1)),
            "`{}`: {}",
            words.join(" "),
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(())
    };
    for step in reader.from_reader(script.as_bytes()).records() {
        match Vec::from_iter(&step?)[..] {
            ["deploy", "*"] => {
                for file in pricewright_files::list_folder(folder)? {
                    let name = file.file_name().unwrap_or_default().to_string_lossy();
                    (name.ends_with(".formulas") && !script.contains(&*name))
                        .then(|| run(&["deploy", &name]))
                        .transpose()?;
                }
            }
            ref words => run(words)?,
        }
    }
    Ok(())
}

impl Demo {
    pub fn execute(self) -> Result<()> {
        let (place, shown) = (self.workspace.place(), self.workspace.shown());
        ensure!(
            !Workspace::exists(&place)?,
            "there is a workspace in {shown} already; name a new place with --workspace"
        );
        // It is made aside, so that a failure leaves nothing.
        let (folder, working) =
            (tempfile::tempdir().context("cannot make a temporary folder")?, console::working("making the demo"));
        unpack(folder.path()).and_then(|()| follow_steps(folder.path())).context("cannot make the demo")?;
        let made = Workspace::open(&folder.path().join(DEFAULT_WORKSPACE))?;
        let (view, password) =
            (view_today(&made.tenant(DEFAULT_TENANT)?, None, jiff::Timestamp::now())?, new_password()?);
        Account::put(&view, Account::named(&view, USER)?.0, Some(&password))?;
        made.transfer(&place)?;
        drop(working);

        let job = Job::named(&view, SHOWN_JOB)?;
        let prices = job.results(&view)?;
        let first = prices.gather(&Vec::from_iter(0..SHOWN_ROWS));
        price_list::write(&first, &job.last()?.formats, false, OutputOptions::default().open(&[])?)?;
        // It need not be on the path.
        let program = std::env::args().next().unwrap_or_default();
        let flag =
            if place == Path::new(DEFAULT_WORKSPACE) { String::new() } else { format!(" --workspace '{shown}'") };
        console::say(format_args!(
            "\nThese are {SHOWN_ROWS} of the {} items of the price list {SHOWN_JOB}, in the new workspace {shown}.\n\
             It has quotes, a claim, dashboards, a model and a costing too, all made up. To open the app on it:\n\n  \
             {program} serve{flag}\n\n\
             Then go to http://127.0.0.1:8080/app/{DEFAULT_TENANT}/ and sign in. The password is shown only now.\n\n  \
             User:     {USER}\n  Password: {password}",
            prices.len()
        ));
        Ok(())
    }
}
