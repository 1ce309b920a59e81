//! Other people's clients: schemathesis against the OpenAPI document, and Pricefx's own against its routes.

use crate::support::served::*;
use crate::support::*;

fn tool(name: &str) -> std::process::Command {
    let mut tool = isolated(root().join(".venv/bin").join(name).to_str().unwrap());
    tool.env("NO_PROXY", "127.0.0.1");
    tool
}

#[test]
fn schemathesis_finds_no_failure_and_no_reply_outside_the_document() {
    let desk = Desk::with_bikes();
    // One name for a table, a logic and a job, so that requests get past "not found".
    desk.ok("import bikes/data/Product.csv --name bikes --key sku");
    desk.ok("job add bikes --logic bikes --list approved");
    desk.define("bikes", "kind = 'quote'\nline = 'bikes'").exits(0);
    desk.documents(&["new bikes --name bikes", "add bikes sku=bell"]);
    let served = desk.serve("[quotas]\nqueued-runs = 10000");
    served.admin.run(r#"{"job": "bikes"}"#);
    let checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,response_schema_conformance,ignored_auth";
    let fuzz = |token: &str, names: &str, filter: &[&str]| {
        let config = format!("[parameters]\n'path.tenant' = 'default'\n{names}");
        let config = served.desk.0.write("schemathesis.toml", config);
        let mut run = tool("schemathesis");
        run.current_dir(served.desk.0.path());
        run.args(["--no-color", "--config-file", &config, "run", &format!("{}/openapi.json", served.url)]);
        run.args(["--header", &format!("Authorization: Bearer {token}"), "--checks", checks]).args(filter);
        run.args("--phases coverage,fuzzing --max-examples 15 --seed 9 --generation-database none".split(' '));
        let ran = Ran::from(run.output().unwrap());
        assert!(ran.status == Some(0) && ran.stdout.contains(" passed"), "{}{}", ran.stdout, ran.stderr);
    };
    // Routes that can end the fuzzer's own token come last, since after that it would meet only 401s.
    let (token, ending) = (served.admin.token.as_ref().unwrap(), ["tokens/", "users/", "sign-out"]);
    let others = ["--exclude-path-regex", &ending.join("|")];
    let known = "'path.name' = 'bikes'\n'path.id' = '1'";
    fuzz(token, known, &[&others[..], &["--include-method-regex", "GET|POST|PATCH"]].concat());
    fuzz(token, "", &others);
    assert!(served.admin.get("audit")["items"].as_array().unwrap().len() > 20);
    for (path, user) in ending.iter().zip(["first", "second", "third"]) {
        let token = served.desk.add_user("default", user, "admin");
        eventually(|| (served.client("default", Some(&token)).send("GET me", "").status == 200).then_some(()));
        fuzz(&token, "", &["--include-path-regex", path]);
    }
    assert!(!served.log().contains("panicked"), "{}", served.log());
}

#[test]
fn pyfxlib_works_on_the_vendors_own_sample() {
    let Some(samples) = shared_data("pricefx-samples") else { return };
    let (desk, export) = (Desk::new(), format!("{samples}/example-configuration"));
    desk.ok("tenant add other");
    let served = desk.serve("");
    served.remote(&format!("import {export}")).exits(0);
    let logic = "items Product(ProductId: text key)\ninput quantity: number = 1\ntotal: money = 19.99 * quantity\nredAlert('many') if quantity > 2";
    served.admin.ok("POST logics/total/versions", logic);
    let ran = tool("python")
        .arg(root().join("tests/e2e/pyfxlib_client.py"))
        .args([&served.url[7..], PASSWORD, &export])
        .output();
    assert_eq!(Ran::from(ran.unwrap()).exits(0).stdout, "all is as expected\n");
}

#[test]
fn a_logic_that_pricefx_executes_writes_unless_it_is_read_only() {
    let served = Desk::scripted(&["add new 1"]).serve("");
    let execute = |suffix: &str| {
        let line = format!("POST /pricefx/default/formulamanager.executeformula/scripted{suffix}?output=rawjson");
        served.admin.ok(&line, r#"{"data": {"id": "a"}}"#)["answer"].clone()
    };
    assert_eq!([execute("/readonly"), execute("")], ["false", "true"]);
    assert_eq!(each(&served.admin.get("tables/Stock/rows"), "sku"), ["old", "gone", "new"]);
    let cookie = served
        .client("default", None)
        .with("cookie", &format!("X-PriceFx-jwt={}", served.admin.token.as_ref().unwrap()));
    cookie.send("POST /pricefx/default/login", "").is(200, &["ann"]);
    cookie.with("origin", "https://elsewhere.example").send("POST /pricefx/default/login", "").is(401, &[]);
}

#[test]
fn pricefx_refuses_what_it_would_not_read() {
    let served = Desk::with_bikes().serve("");
    let post = |path: &str, body: &str| served.admin.send(&format!("POST /pricefx/default/{path}"), body);
    post("formulamanager.execute/frame/bikes", r#"{"targetDate": "2025-06-01"}"#).is(400, &["targetDate"]);
    post("formulamanager.execute/frame/bikes?targetDate=2025-06-01", "").is(400, &["targetDate"]);
    post("formulamanager.execute/A%2F1/bikes", "").is(404, &["A/1"]);
    post("fetch/P", r#"{"operator": "and", "criteria": []}"#).is(400, &["operator"]);
    post("update/P", r#"{"data": {"sku": "bell", "version": 1, "markup": 9}}"#).is(422, &["changed meanwhile"]);
    post("update/P", r#"{"data": {"sku": "bell", "markup": 9}, "oldValues": {"version": 1}}"#)
        .is(422, &["changed meanwhile"]);
    served.admin.ok("PUT tables/Customer?key=id", "id,version\na,1\n");
    post("update/C", r#"{"data": {"id": "a", "version": 7}}"#).is(200, &[]);
    assert_eq!(each(&served.admin.get("tables/Customer/rows"), "version"), ["7"]);
}
