//! `pricewright debug`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::time::Duration;

use crate::support::*;

fn debugged(desk: &Desk, line: &str, commands: &[&str]) -> Ran {
    desk.call_with(&format!("debug {line}"), &commands.iter().flat_map(|command| ["-c", command]).collect::<Vec<_>>())
}

#[test]
fn the_manuals_conversation_is_real() {
    let shown = block_of("docs/tools.md", "## debug", "text");
    let commands: Vec<&str> = shown.lines().filter_map(|line| line.strip_prefix("(debug) ")).collect();
    assert_has(&debugged(&Desk::with_new_logic(), "bikes --date 2026-01-01", &commands).exits(0).stdout, &[&shown]);
}

#[test]
fn it_steps_through_a_component_and_stops_at_a_failure() {
    let line = format!(
        "{} --data {}/example-logics/cost-plus/data --date 2026-01-01",
        built("example-logics/cost-plus"),
        root().display()
    );
    let told = debugged(&Desk::new(), &line, &["step", "print cost + 1", "s", "values", "continue", "where", "c"])
        .exits(1)
        .stdout;
    let parts = [
        "Stopped: sku bell\ncost = 3.35",
        "\n4.35\n",
        "cost = 3.35\nprice = 5.36\n",
        "Failed: sku lamp",
        "after cost, element 1 of 2",
        "3 items, 1 failure",
    ];
    assert_has(&told, &parts);
}

#[test]
fn breakpoints_are_counted_and_deleted_and_a_faulty_condition_stops() {
    let commands = ["b cost", "b price if prise > 1", "c", "delete 1", "c", "c", "break", "delete", "c"];
    let told = debugged(&Desk::with_new_logic(), "bikes", &commands).exits(0).stdout;
    assert_has(&told, &["Breakpoint 1: sku bell", "whose condition fails", "reached 2 times", "The run has ended"]);
    assert!(!told.contains("Breakpoint 1: sku frame"), "{told}");
}

#[test]
fn a_script_with_a_mistake_fails() {
    for (command, told) in [
        ("break prise", "price"),
        ("break price if 1 +", "error"),
        ("jump", "no command"),
        ("print 1", "nothing has run"),
    ] {
        assert_has(&debugged(&Desk::with_new_logic(), "bikes", &[command]).exits(1).stdout, &["error: ", told]);
    }
}

#[test]
fn no_deadline_runs_at_a_stop() {
    let data = root().join("example-logics/cost-plus/data");
    let line = format!(
        "debug {} --data {} --item bell --limit timeout=1s --limit startup-timeout=1s",
        built("example-logics/cost-plus"),
        data.display()
    );
    let desk = Desk::new();
    let mut debugger = desk.command(&line).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut keys, mut told) =
        (debugger.stdin.take().unwrap(), BufReader::new(debugger.stdout.take().unwrap()).lines().map(Result::unwrap));
    writeln!(keys, "step").unwrap();
    assert!(told.any(|line| line.starts_with("Stopped")));
    std::thread::sleep(Duration::from_millis(1500));
    writeln!(keys, "continue").unwrap();
    assert_eq!(told.last().unwrap(), "The run has ended: 1 item, 0 failures");
    assert!(debugger.wait().unwrap().success());
}
