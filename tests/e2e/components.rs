//! What happens to a component before its first item: compiling, caching, linking, starting, its manifest.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::sync::{Arc, Barrier};
use std::thread;

use pricewright_engine::{Directive, Engine, Limits, Supervisor};
use pricewright_sandbox::{Compiler, Options};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::support::in_process::*;
use crate::support::wat::{MANIFEST, Tiny};
use crate::support::*;

fn items() -> Folder {
    Folder::new().with("Item.csv", "id\nA\nB\n")
}

fn try_out(wasm: &[u8], flags: &str) -> Ran {
    let folder = items().with("logic.wasm", wasm);
    let mut run = command();
    run.args(["run", &folder.file("logic.wasm"), "--data", folder.path()]).args(flags.split_whitespace());
    run.env("PRICEWRIGHT_CACHE", folder.file("cache")).output().unwrap().into()
}

fn with_extra(extra: &'static str) -> Vec<u8> {
    Tiny { extra, ..Tiny::default() }.component()
}

fn component(text: &str) -> Vec<u8> {
    ::wat::parse_str(text).unwrap()
}

#[test]
fn only_a_binary_component_that_is_a_logic_is_taken() {
    let good = Tiny::default().component();
    assert_eq!(try_out(&good, "").exits(0).column("one"), ["1", "1"]);
    try_out(b"", "").refuses(&["logic.wasm", "not a WebAssembly component"]);
    try_out(b"(component)", "").refuses(&["not a WebAssembly component"]);
    try_out(&Tiny::default().module(), "").refuses(&["core WebAssembly module"]);
    try_out(&good[..good.len() / 2], "").refuses(&["not a valid component"]);
    try_out(&component("(component)"), "").refuses(&["no Pricewright logic"]);
}

#[test]
fn a_missing_api_is_refused_with_both_versions_or_its_name() {
    let needing = |api| try_out(&Tiny { api, ..Tiny::default() }.component(), "");
    needing("1.0.7").exits(0);
    needing("1.1.0").refuses(&["needs api 1.1.0", "offers 1.0.0"]);
    needing("2.0.0").refuses(&["needs api 2.0.0", "offers 1.0.0"]);
    let stranger = r#"(component (import "acme:tax/rates" (instance (export "vat" (func))))
        (instance $none) (export "pricewright:logic/program@1.0.0" (instance $none)))"#;
    try_out(&component(stranger), "").refuses(&["acme:tax/rates", "api 1.0.0 lacks"]);
}

#[test]
fn proposals_that_we_do_not_need_are_off() {
    for (field, word) in [
        ("(memory i64 1)", "memory64"),
        ("(memory 1 1 shared)", "threads"),
        ("(type (struct))", "gc"),
        ("(tag)", "exceptions"),
        ("(func (param v128) (result v128) (i32x4.relaxed_trunc_f32x4_s (local.get 0)))", "relaxed SIMD"),
    ] {
        try_out(&component(&format!("(component (core module {field}))")), "")
            .refuses(&["not a valid component", word]);
    }
}

#[test]
fn a_nan_has_the_same_bits_on_every_processor() {
    let in_element = "(local.set $result (i64.reinterpret_f64
        (f64.div (f64.convert_i32_u (i32.load (i32.const 16))) (f64.convert_i32_u (i32.load (i32.const 20))))))";
    let canonical = 0x7FF8_0000_0000_0000_i64.to_string();
    assert_eq!(try_out(&Tiny { in_element, ..Tiny::default() }.component(), "").column("one")[0], canonical);
}

#[test]
fn compiling_is_limited_in_size_time_and_memory() {
    let wasm = fs::read(built("tests/guests/raw")).unwrap();
    try_out(&wasm, &format!("--limit component-size={}B --limit compile-memory=512MiB", wasm.len())).exits(0);
    try_out(&wasm, &format!("--limit component-size={}B", wasm.len() - 1)).refuses(&["too large", "`component-size`"]);
    try_out(&wasm, "--limit compile-timeout=1ms").refuses(&["took longer than 1ms", "`compile-timeout`"]);
    try_out(&wasm, "--limit compile-memory=1MiB").refuses(&["the compiler died", "`compile-memory`"]);
}

#[test]
fn the_host_outlives_a_killed_compiler() {
    let compiler = Compiler { program: "/bin/sh".into(), arguments: vec!["-c".into(), "kill -9 $$".into()] };
    let engine = Engine::new(Options { instances: 1, compiler, cache: None }).unwrap();
    let error = engine.load(&Tiny::default().component(), &Limits::default()).err().unwrap();
    assert_has(&error.to_string(), &["the compiler died", "SIGKILL"]);
}

#[test]
fn starting_and_the_manifest_have_budgets() {
    let endless_start = with_extra("(func $spin (loop $again (br $again))) (start $spin)");
    let endless_manifest = Tiny { in_manifest: "(loop $again (br $again))", ..Tiny::default() }.component();
    for (wasm, stage) in [(endless_start, "failed to start"), (endless_manifest, "failed to give its manifest")] {
        try_out(&wasm, "--limit startup-fuel=1000000").refuses(&[stage, "out of fuel", "`startup-fuel`"]);
        try_out(&wasm, "--limit startup-fuel=999999999999 --limit startup-timeout=200ms")
            .refuses(&[stage, "`startup-timeout`"]);
    }
    try_out(&Tiny::default().component(), "--limit startup-fuel=1000000").exits(0);
    let early = Tiny { in_manifest: "(drop (call $proceed))", ..Tiny::default() }.component();
    try_out(&early, "").refuses(&["a call that needs an item"]);
}

#[test]
fn all_memories_and_tables_count_towards_one_limit() {
    let limited = |wasm: Vec<u8>| try_out(&wasm, "--limit memory=1MiB");
    limited(Tiny { pages: 15, ..Tiny::default() }.component()).exits(0);
    limited(Tiny { pages: 17, ..Tiny::default() }.component()).refuses(&["failed to start", "`memory` is 1MiB"]);
    limited(with_extra("(memory 5) (memory 5)")).exits(0);
    limited(with_extra("(memory 5) (memory 5) (memory 5)")).refuses(&["`memory` is 1MiB"]);
    limited(with_extra("(table 90000 funcref)")).exits(0);
    limited(with_extra("(table 90000 funcref) (table 90000 funcref)")).refuses(&["`memory` is 1MiB"]);
    try_out(&with_extra("(memory 1) (memory 1) (memory 1) (memory 1)"), "").refuses(&["memories"]);
}

#[test]
fn a_malformed_manifest_is_refused() {
    let element = r#"{"name": "one", "kind": "integer"}"#;
    let many: Vec<String> = (0..1001).map(|n| element.replace("one", &format!("e{n}"))).collect();
    let input = r#""inputs": [{"name": "n", "kind": "integer", "default": "x"}], "elements""#;
    for (old, new, message) in [
        (MANIFEST, "", "EOF"),
        (MANIFEST, &"[".repeat(100_000), "manifest is not valid"),
        ("\"format\": 1", "\"format\": 2", "format 2, and this host reads format 1"),
        ("\"format\"", "\"colour\": 1, \"format\"", "unknown field `colour`"),
        (element, "", "no elements"),
        (element, &format!("{element}, {element}"), "two elements named \"one\""),
        (element, &many.join(","), "1,001 elements"),
        ("\"one\"", "\"error\"", "already has a column `error`"),
        ("\"one\"", "\"a\\u001b\"", "is no name"),
        ("\"integer\"", "\"float\"", "unknown variant `float`"),
        ("\"integer\"", "null", "needs a kind"),
        ("\"integer\"", "\"integer\", \"timeout_ms\": 900001", "`max-timeout` is 900s"),
        ("\"integer\"", "\"integer\", \"fuel\": 0", "a fuel of zero"),
        ("\"columns\"", "\"upper\": \"x\", \"columns\"", "`upper` without `lower`"),
        ("\"elements\"", input, "its default: \"x\" is not a whole number"),
        ("\"Item\"", "\"../Item\"", "no table ../Item"),
    ] {
        try_out(&Tiny { manifest: MANIFEST.replace(old, new), ..Tiny::default() }.component(), "").refuses(&[message]);
    }
}

fn entries(cache: &Folder) -> Vec<PathBuf> {
    let paths = fs::read_dir(cache.path()).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "compiled")).collect()
}

#[test]
fn only_our_own_sealed_artefacts_are_loaded() {
    let cache = Folder::new();
    let engine = Engine::new(Options { cache: Some(cache.path().into()), ..sandbox_options(1) }).unwrap();
    let load = |wasm: &[u8]| engine.load(wasm, &Limits::default());
    let (wasm, other) = (Tiny::default().component(), with_extra("(func)"));
    assert_eq!([(); 2].map(|()| load(&wasm).unwrap().from_cache), [false, true]);

    let entry = entries(&cache).remove(0);
    let mut artefact = fs::read(&entry).unwrap();
    assert_has(&load(&artefact[..artefact.len() - 32]).err().unwrap().to_string(), &["not a WebAssembly component"]);

    load(&other).unwrap();
    fs::write(entries(&cache).iter().find(|path| **path != entry).unwrap(), &artefact).unwrap();
    assert!(!load(&other).unwrap().from_cache, "one logic's code stood in for another's");

    let middle = artefact.len() / 2;
    artefact[middle] ^= 1;
    fs::write(&entry, artefact).unwrap();
    assert_eq!([(); 2].map(|()| load(&wasm).unwrap().from_cache), [false, true]);

    fs::set_permissions(cache.file("secret"), fs::Permissions::from_mode(0o644)).unwrap();
    let logic = load(&wasm).unwrap();
    assert!(!logic.from_cache && logic.cache_problem.unwrap().contains("not private"));
}

/// Holds the run at its first element until the test has had its turn.
struct Pause(Barrier);

impl Supervisor for Pause {
    fn before(&self, item: usize, _: usize) -> Directive {
        if item == 0 {
            self.0.wait();
            self.0.wait();
        }
        Directive::Compute
    }
}

#[test]
fn one_slot_is_clean_for_its_next_user_and_busy_for_a_second() {
    let in_element = "(local.set $result (i64.load (i32.const 9000))) (i64.store (i32.const 9000) (i64.const 42))";
    let (engine, data) = (Engine::new(sandbox_options(1)).unwrap(), items());
    let logic = Arc::new(engine.load(&Tiny { in_element, ..Tiny::default() }.component(), &Limits::default()).unwrap());
    let markers = |options| {
        execute(&logic, &tables(&data), options).map(|(items, _)| [0, 1].map(|at| items[at].values[0].clone()))
    };
    assert_eq!(markers(options(&[], &[])).unwrap(), ["0", "42"]);

    let pause = Arc::new(Pause(Barrier::new(2)));
    let mut paused = options(&[], &[]);
    paused.supervisor = Some(pause.clone());
    thread::scope(|scope| {
        let first = scope.spawn(|| markers(paused));
        pause.0.wait();
        let second = markers(options(&[], &[]));
        pause.0.wait();
        assert_eq!(first.join().unwrap().unwrap(), ["0", "42"]);
        assert_has(&format!("{:#}", second.unwrap_err()), &["the host is busy"]);
    });
}

proptest! {
    #![proptest_config(seeded(4, 250))]

    #[test]
    fn a_damaged_component_is_refused_or_runs(damage in prop::collection::vec((any::<Index>(), any::<u8>()), 1..4), in_code: bool) {
        let mut wasm = Tiny::default().component();
        // Most of the file is types, where any damage is refused early; the code lies before the data.
        let data = wasm.windows(10).position(|bytes| bytes == b"{\"format\":").unwrap();
        let zone = if in_code { data - 100..data + MANIFEST.len() } else { 0..wasm.len() };
        for (at, byte) in damage {
            wasm[zone.start + at.index(zone.len())] = byte;
        }
        let ran = try_out(&wasm, "--limit fuel=1000000 --limit batch-fuel=1000000 --limit startup-fuel=1000000");
        match ran.status {
            Some(0 | 1) => prop_assert_eq!(ran.rows().len(), 2),
            status => prop_assert!(status == Some(2) && ran.stderr.starts_with("error: "), "{ran:?}"),
        }
        prop_assert!(!ran.stderr.contains("panicked"), "{}", ran.stderr);
    }
}
