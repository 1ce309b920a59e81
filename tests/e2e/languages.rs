//! Every language gives the same prices, and tells its author where a mistake is.

use std::fs;

use crate::support::*;

const SDKS: [(&str, &str); 3] = [("rust", "src/lib.rs"), ("python", "logic.py"), ("js", "logic.ts")];

fn conforms(language: &str) {
    let logic = built(&format!("tests/conformance/{language}"));
    let ran = pricewright(&["test", &logic, "--cases", "tests/conformance/cases.toml"]).exits(0);
    assert_has(&ran.stdout, &["\n18 passed, 0 failed"]);
}

#[test]
fn rust_conforms() {
    conforms("rust");
}

#[test]
fn python_conforms() {
    conforms("python");
}

#[test]
fn javascript_conforms() {
    conforms("js");
}

/// The conformance logic on these calls, with tables that have no rows.
fn asked(language: &str, command: &str, calls: &str) -> Ran {
    let cases = fs::read_to_string(root().join("tests/conformance/cases.toml")).unwrap();
    let lines: Vec<&str> = cases.lines().take_while(|line| *line != "[[case]]").collect();
    let data = Folder::new().with("Ask.csv", format!("call\n{calls}\n"));
    for pair in lines.windows(2) {
        pair[0].strip_suffix(" = \"\"\"").map(|table| data.write(&format!("{table}.csv"), pair[1]));
    }
    let logic = built(&format!("tests/conformance/{language}"));
    Desk(data).call(&format!("{command} {logic} --data . --date 2026-01-01"))
}

#[test]
fn all_sdks_draw_the_same_numbers() {
    let [rust, python, js] = SDKS.map(|(language, _)| asked(language, "run", "draw").exits(0).column("text").remove(0));
    assert_eq!([&python, &js], [&rust; 2]);
    let parts: Vec<&str> = rust.split(' ').collect();
    assert!(number(parts[0]) < number("1000") && parts[1].len() == 20 && &parts[2][13..15] == "-4", "{rust}");
}

#[test]
fn all_sdks_can_declare_a_percentage() {
    for (language, _) in SDKS {
        assert_eq!(asked(language, "inputs", "rate").exits(0).column("takes")[0], "a percentage like 7% or 0.07");
    }
}

#[test]
fn an_error_names_the_authors_file_and_line() {
    for ((language, file), dividing) in SDKS.into_iter().zip(["n(a)? / n(b)?", "OPERATORS[sign](", "dec(verb)["]) {
        let source = fs::read_to_string(root().join(format!("tests/conformance/{language}/{file}"))).unwrap();
        let line = 1 + source.lines().position(|line| line.contains(dividing)).unwrap();
        let errors = asked(language, "run", "1 / 0\n1 / 2").exits(1).column("error");
        assert_has(&errors[0], &["number: division by zero", &format!("{file}:{line}")]);
        assert_eq!(errors[1], "");
    }
}

#[test]
fn a_loop_or_a_recursion_fails_only_its_item() {
    for (language, _) in SDKS {
        let ran = asked(language, "run", "1 + 1\nspin\nrecurse\n2 + 2").exits(1);
        assert_eq!(ran.column("number"), ["2", "", "", "4"]);
        assert_has(&ran.column("error")[1], &["text: out of fuel"]);
        assert_has(&ran.column("error")[2], &["text: "]);
    }
}

#[test]
fn pythons_arithmetic_is_set_anew_for_each_item() {
    assert_eq!(asked("python", "run", "meddle\n1234.56 * 1.19").exits(0).column("number"), ["", "1469.1264"]);
}

#[test]
fn explain_sees_into_every_sdk() {
    for (language, _) in SDKS {
        let told = asked(language, "explain", "log why").exits(0).stdout;
        assert_has(
            &told,
            &["words = [\"log\",", "  trace: why\n", "read Sample for id = \"log why\"\n    no row", "log: why"],
        );
    }
}

#[test]
fn python_and_javascript_give_exactly_the_rust_examples_list() {
    let priced = |logic: &str| run(logic, &format!("{}/data", workload()), "--date 2026-01-01").exits(0).stdout;
    let expected = priced("example-logics/list-price");
    for logic in ["example-logics/list-price-python", "example-logics/list-price-js"] {
        assert!(priced(logic) == expected, "{logic} differs");
    }
}

#[test]
fn the_wit_alone_is_enough_for_c() {
    let priced = |logic: &str| run(logic, "example-logics/cost-plus-c/data", "--date 2026-01-01").exits(1).stdout;
    assert_eq!(priced("example-logics/cost-plus-c"), priced("example-logics/cost-plus"));
    assert_has(&pricewright(&["explain", "example-logics/cost-plus-c", "--item", "bell"]).stdout, &["price = 5.36"]);
}

#[test]
fn a_missing_toolchain_is_named_with_its_command() {
    for (entry, remedy) in [
        ("Cargo.toml", "https://rustup.rs"),
        ("logic.py", ".venv/bin/pip install componentize-py==0.25.1"),
        ("logic.js", "Node.js 20.19"),
        ("logic.c", "apt-get install clang lld"),
    ] {
        let desk = Desk(Folder::new().with(entry, ""));
        Ran::from(desk.command("build").env("PATH", "").env("CARGO_HOME", desk.0.path()).output().unwrap())
            .refuses(&[remedy]);
    }
    let (desk, node) =
        (Desk(Folder::new().with("logic.js", "")), isolated("node").args(["-p", "process.execPath"]).output());
    std::os::unix::fs::symlink(Ran::from(node.unwrap()).stdout.trim(), desk.0.file("node")).unwrap();
    Ran::from(desk.command("build").env("PATH", desk.0.path()).output().unwrap())
        .refuses(&["npm install --save-dev @bytecodealliance/jco"]);
}

#[test]
fn a_mistake_in_a_declaration_fails_the_build_at_its_line() {
    let python =
        "from pricewright import Decimal, Logic\nlogic = Logic('x')\n@logic.element()\ndef cost() -> Decimal: ...\n";
    let js = "import { decimal, logic } from 'pricewright';\nexport default logic('x')\n";
    for (entry, source, parts) in [
        (
            "logic.py",
            format!("{python}@logic.element()\ndef price(csot) -> Decimal: ..."),
            ["\"logic.py\", line 5", "did you mean `cost`?"],
        ),
        (
            "logic.py",
            format!("{python}@logic.element()\ndef price() -> float: ..."),
            ["\"logic.py\", line 5", "never a float"],
        ),
        ("logic.py", format!("{python}def ("), ["\"logic.py\", line 5", "SyntaxError"]),
        (
            "logic.js",
            format!("{js}.element('a', decimal, () => 1, {{ hiden: true }});"),
            ["logic.js:3", "no option \"hiden\""],
        ),
        ("logic.js", format!("{js}.element(;"), ["logic.js:3", "Unexpected token"]),
        (
            "logic.py",
            format!("{python}from pricewright import allocate\nallocate(1, [1])"),
            ["line 6", "only inside an element"],
        ),
        (
            "logic.py",
            format!("{python}from pricewright import table\n@table()\nclass Row: n: int = 1"),
            ["line 6", "no default"],
        ),
        (
            "logic.js",
            format!("{js};import {{ allocate }} from 'pricewright';\nconsole.log(allocate(1, [1]));"),
            ["logic.js:4", "only inside an element"],
        ),
        (
            "logic.js",
            "import { logic } from 'pricewright';\nexport default logic('x', { carried: new Set() });".to_owned(),
            ["logic.js", "no Map or Set"],
        ),
        ("logic.js", "export default 1;".to_owned(), ["logic.js", "the default export is no logic"]),
    ] {
        let tools = ["node_modules/.bin", ".venv/bin"].map(|folder| root().join(folder).display().to_string());
        let path = format!("{}:{}", tools.join(":"), std::env::var("PATH").unwrap());
        let desk = Desk(Folder::new().with(entry, source));
        Ran::from(desk.command("build").env("PATH", path).output().unwrap()).refuses(&parts);
    }
}
