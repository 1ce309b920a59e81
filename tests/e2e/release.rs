//! The demo, and the two ways to install.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::served::password_in;
use crate::support::{Desk, Folder, Ran, assert_has, isolated, root, scratch};

/// In an empty folder, with no other program and no home.
fn check_demo(binary: &str) -> (Folder, String) {
    let folder = Folder::new();
    let ran = Ran::from(Command::new(binary).arg("demo").env_clear().current_dir(folder.path()).output().unwrap());
    let ran = ran.exits(0).says(&["pricewright serve\n", "http://127.0.0.1:8080/app/default/"]);
    // 39.00 × 1.55 + 0.40, less 18%.
    assert_has(&ran.stdout, &["BR-120,\"Disc brake, rear\",39.00,0.55,0.40,60.85,0.18,49.90"]);
    let made: Vec<_> = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(made, ["pricewright-workspace"]);
    (folder, password_in(&ran))
}

#[test]
fn the_demo_has_a_new_password_each_time_and_overwrites_nothing() {
    let [(folder, first), (_, second)] = [(); 2].map(|()| check_demo(env!("CARGO_BIN_EXE_pricewright")));
    assert!(first != second && first.len() == 20);
    let desk = Desk(folder);
    let before = desk.ok("history").stdout;
    desk.call("demo").refuses(&["there is a workspace", "--workspace"]);
    assert_eq!(desk.ok("history").stdout, before);
    desk.call_with("demo --workspace", &["my demo"]).exits(0).says(&["pricewright serve --workspace 'my demo'"]);
}

fn check_works_outside(binary: &str) {
    check_demo(binary);
    let folder = Folder::new();
    let run = |line: &str| {
        let mut command = isolated(binary);
        command.args(line.split(' ')).current_dir(folder.path()).env("CARGO_TARGET_DIR", root().join("target"));
        Ran::from(command.output().unwrap())
    };
    run("new prices --lang rust").exits(0);
    run("test prices").exits(0);
    assert_has(&run("run prices --date 2026-01-01").stdout, &["frame,219.00,251.85"]);
}

#[test]
#[ignore = "it builds the last commit, so `make test` runs it on its own"]
fn what_is_installed_from_git_or_from_the_package_works_outside_the_checkout() {
    let home = Folder::new();
    let mut install = Command::new(env!("CARGO"));
    install.args(["install", "--git", &format!("file://{}", root().display()), "--locked", "--debug", "pricewright"]);
    install.args(["--root", home.path()]).arg("--target-dir").arg(scratch("installing")).current_dir(home.path());
    // The libraries that the tests have built are used again, and our own crates are built quickly.
    install.env("CARGO_BUILD_BUILD_DIR", root().join("target")).env("CARGO_INCREMENTAL", "0");
    for entry in fs::read_dir(root().join("host")).unwrap() {
        let name = format!("pricewright-{}", entry.unwrap().file_name().display());
        install.arg(format!("--config=profile.dev.package.{}.opt-level=0", name.trim_end_matches("-cli")));
    }
    Ran::from(install.output().unwrap()).exits(0);
    check_works_outside(&home.file("bin/pricewright"));

    let settings = [format!("BINARY={}", env!("CARGO_BIN_EXE_pricewright")), format!("DIST={}", home.file("dist"))];
    let archive =
        Ran::from(isolated("make").args(["--silent", "dist"]).args(settings).output().unwrap()).exits(0).stdout;
    let prefix = Folder::new();
    let unpack =
        Command::new("tar").args(["-xf", archive.trim(), "--strip-components=1", "-C", prefix.path()]).output();
    Ran::from(unpack.unwrap()).exits(0);
    check_works_outside(&prefix.file("bin/pricewright"));
    assert_has(&fs::read_to_string(prefix.file("share/man/man1/pricewright-job-override.1")).unwrap(), &["\\-\\-item"]);
    assert!(
        ["man/man1/pricewright.1", "zsh/site-functions/_pricewright", "doc/pricewright/LICENSE-MIT"]
            .iter()
            .all(|file| Path::new(&prefix.file("share")).join(file).is_file())
    );
    let script = "source share/bash-completion/completions/pricewright; COMP_WORDS=(pricewright job ov); COMP_CWORD=2; _pricewright pricewright ov job; echo $COMPREPLY";
    assert_eq!(
        Ran::from(Command::new("bash").args(["-c", script]).current_dir(prefix.path()).output().unwrap()).stdout,
        "override\n"
    );
}
