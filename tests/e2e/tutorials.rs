//! Follows each tutorial outside the repository, with the real installers.

use std::path::Path;
use std::{env, fs};

use crate::support::*;

/// Runs its `sh` blocks, applies its `diff` blocks, saves its `toml` blocks, and finds its `text` blocks in the output.
fn follow(language: &str) {
    let manual = fs::read_to_string(root().join(format!("docs/tutorials/{language}.md"))).unwrap();
    let (home, parts) = (Folder::new(), manual.split("```").collect::<Vec<_>>());
    let (logic, mut printed, mut checks) = (Path::new(home.path()).join("bike-prices"), String::new(), 0);
    let binaries = Path::new(env!("CARGO_BIN_EXE_pricewright")).parent().unwrap();
    for pair in parts.chunks_exact(2) {
        let (file, (kind, block)) =
            (pair[0].rsplit('`').nth(1).map(|file| logic.join(file)), pair[1].split_once('\n').unwrap());
        let side = |left_out: char| {
            block
                .lines()
                .filter(|line| !line.starts_with(left_out))
                .map(|line| format!("{}\n", &line[1..]))
                .collect::<String>()
        };
        match kind {
            "sh" => {
                let mut shell = isolated("bash");
                shell.args(["-ec", block]).current_dir(if logic.exists() { &logic } else { Path::new(home.path()) });
                shell.env("PATH", format!("{}:{}", binaries.display(), env::var("PATH").unwrap()));
                printed = Ran::from(shell.env("CARGO_TARGET_DIR", scratch("..")).output().unwrap()).exits(0).stdout;
            }
            "diff" => {
                let source = fs::read_to_string(file.as_ref().unwrap()).unwrap();
                assert_has(&source, &[&side('+')]);
                fs::write(file.unwrap(), source.replace(&side('+'), &side('-'))).unwrap();
            }
            "toml" => fs::write(file.unwrap(), block).unwrap(),
            _ => {
                assert_has(&words(&printed), &[&words(block)]);
                checks += 1;
            }
        }
    }
    assert_eq!(checks, 4);
}

#[test]
fn formulas() {
    follow("formulas");
}

#[test]
fn rust() {
    follow("rust");
}

#[test]
fn python() {
    follow("python");
}

#[test]
fn javascript() {
    follow("javascript");
}
