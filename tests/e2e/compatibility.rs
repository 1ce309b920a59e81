//! What was released keeps working. The files in `tests/formats` are never made again; a release adds its own.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::support::served::PASSWORD;
use crate::support::{Desk, assert_has, pricewright, root};

fn fixture(name: &str) -> String {
    root().join("tests/formats").join(name).display().to_string()
}

#[test]
fn a_component_of_the_first_release_passes_that_releases_cases() {
    let ran =
        pricewright(&["test", &fixture("api-1.0.0/conformance.wasm"), "--cases", &fixture("api-1.0.0/cases.toml")])
            .exits(0);
    assert_has(&(ran.stdout + &ran.stderr), &["18 passed"]);
}

#[test]
fn a_workspace_of_the_first_release_has_all_its_things_and_goes_on() {
    let desk = Desk::new();
    desk.ok(&format!("restore {}", fixture("demo-1.backup")));
    let expected = fs::read_to_string(fixture("demo-1.txt")).unwrap();
    let commands: Vec<_> = expected.split("$ ").skip(1).map(|block| block.split_once('\n').unwrap()).collect();
    assert!(commands.len() > 15);
    for (line, printed) in commands {
        let ran = desk.call(line);
        assert_eq!((&*ran.stdout, ran.status < Some(2)), (printed, true), "{line}: {}", ran.stderr);
    }
    let served = desk.serve("");
    let body = serde_json::json!({ "user": "demo", "password": PASSWORD }).to_string();
    served.client("default", None).ok("POST sign-in", body);
}

fn add_commands(command: &str, all: &mut BTreeSet<String>) {
    let help = pricewright(&Vec::from_iter(command.split_whitespace().chain(["-h"]))).exits(0).stdout;
    let flags = help.lines().filter(|line| line.starts_with("  -") || line.starts_with("      --"));
    let flags = flags.filter_map(|line| line.split([' ', ',']).find(|word| word.starts_with("--")));
    all.extend(flags.map(|flag| format!("pricewright{command}: {flag}")));
    let below = help.split_once("Commands:\n").map_or("", |(_, rest)| rest).lines().take_while(|line| !line.is_empty());
    for name in below.filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help") {
        add_commands(&format!("{command} {name}"), all);
    }
}

fn add_routes(document: &Value, all: &mut BTreeSet<String>) {
    let entries = |json: &Value| json.as_object().cloned().unwrap_or_default();
    for (path, methods) in entries(&document["paths"]) {
        for (method, operation) in entries(&methods) {
            let names = operation["parameters"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|own| own["in"] != "path")
                .map(|own| own["name"].as_str().unwrap());
            all.extend(names.chain([method.as_str()]).map(|name| format!("{} {path}: {name}", method.to_uppercase())));
        }
    }
    for (name, schema) in entries(&document["components"]["schemas"]) {
        all.extend(entries(&schema["properties"]).keys().map(|field| format!("{name}: {field}")));
    }
}

/// A line of the file has a command with its flags, a route with its parameters, or a body with its fields.
#[test]
fn no_released_command_flag_route_or_field_is_gone() {
    let (served, mut present) = (Desk::with_bikes().serve(""), BTreeSet::new());
    add_commands("", &mut present);
    add_routes(&served.admin.get("/openapi.json"), &mut present);
    let released = fs::read_to_string(fixture("surface-1.txt")).unwrap();
    let lines = released.lines().map(|line| line.split_once(": ").unwrap());
    let names: Vec<String> =
        lines.flat_map(|(owner, names)| names.split(' ').map(move |name| format!("{owner}: {name}"))).collect();
    let gone: Vec<_> = names.iter().filter(|name| !present.contains(*name)).collect();
    assert!(names.len() > 1000 && gone.is_empty(), "{gone:?}");
}
