//! The REST api, as its users meet it.

use std::fs;

use serde_json::json;

use crate::support::served::*;
use crate::support::*;

pub const BELL: &str = r#"{"item": {"sku": "bell"}, "date": "2026-01-01"}"#;

pub fn price_of_bell(client: &Client) -> String {
    client.ok("POST logics/bikes/price", BELL)["results"]["price"].to_string()
}

pub fn bikes_with_markup(desk: &Desk, markup: &str) -> String {
    fs::read_to_string(desk.0.file("bikes/bikes.formulas")).unwrap().replace("(1 + markup)", markup)
}

#[test]
fn the_manuals_request_gets_the_manuals_answer() {
    let served = Desk::with_bikes().serve("");
    let (request, answer) =
        (block_of("docs/api.md", "## Prices", "json"), block_of("docs/api.md", "is answered with", "json"));
    assert_eq!(served.admin.ok("POST logics/bikes/price", request), answer.parse::<serde_json::Value>().unwrap());
}

#[test]
fn a_price_is_whole_or_a_problem() {
    let served = Desk::with_bikes().serve("");
    let ask = |body: &str| served.admin.send("POST logics/bikes/price", body);
    // 3.35 × 2, from the request's own markup.
    ask(r#"{"item": {"sku": "bell", "markup": 1}, "date": "2026-01-01"}"#).is(200, &[r#""price":6.70"#]);
    let problem = ask(r#"{"item": {"sku": "bell"}, "date": "2024-01-01"}"#).is(422, &["cost: Cost has no row"]);
    assert_eq!(problem.header("content-type"), "application/problem+json");
    ask(r#"{"item": {"sku": "horn"}}"#).is(404, &["Product has 0 rows for sku"]);
    ask(r#"{"item": {"sku": "bell", "makrup": 1}}"#).is(422, &["markup"]);
    ask(r#"{"item": {"sku": "bell", "markup": "much"}}"#).is(422, &["item 1, markup"]);
    ask(r#"{"item": {}}"#).is(422, &["needs its sku"]);
    ask(r#"{"item": {"sku": "bell"}, "inputs": {"discuont": 1}}"#).is(422, &["discount"]);
    ask(r#"{"item": {"sku": "bell"}, "date": "2026-02-30"}"#).is(400, &["date: write a day"]);
    ask(r#"{"item": {"sku": "bell"}, "input": {}}"#).is(400, &["unknown field `input`"]);
    served.admin.send("POST logics/bike/price", BELL).is(404, &["bikes"]);

    let items = json!({ "items": [{ "sku": "lamp" }, { "sku": "horn" }, { "sku": "pump", "markup": 1 }, { "sku": "bell" }], "date": "2026-01-01" });
    let many = served.admin.ok("POST logics/bikes/prices", items.to_string());
    let prices: Vec<String> =
        many["items"].as_array().unwrap().iter().map(|item| item["results"]["price"].to_string()).collect();
    assert_eq!((prices, &many["failures"]), (["16.24", "null", "null", "5.36"].map(String::from).into(), &json!(2)));
    assert_has(&each(&many, "error").join("|"), &["|Product has 0 rows for sku = \"horn\"|cost: Cost has no row"]);
}

#[test]
fn a_logic_with_passes_gives_the_same_as_on_the_command_line() {
    let desk = Desk::new();
    desk.ok(&format!("import {}/example-logics/family-price/data", root().display()));
    desk.deploy("example-logics/family-price", "--name family");
    let (served, local) = (desk.serve(""), run("example-logics/family-price", "example-logics/family-price/data", ""));
    let items: serde_json::Value = local.column("sku").iter().map(|sku| json!({ "sku": sku })).collect();
    let many = served.admin.ok("POST logics/family/prices", json!({ "items": items }).to_string());
    assert_eq!(
        many["items"].as_array().unwrap().iter().map(|item| item["results"]["price"].to_string()).collect::<Vec<_>>(),
        local.column("price")
    );
}

#[test]
fn a_form_says_what_is_lacking() {
    let served = Desk::with_bikes().serve("");
    let form = served.admin.ok("POST logics/bikes/inputs", r#"{"inputs": {"discount": "some"}}"#);
    assert_eq!((&form["is_complete"], &form["questions"][0]["input"]["name"]), (&json!(false), &json!("discount")));
    assert_eq!(served.admin.ok("POST logics/bikes/inputs", "")["is_complete"], true);
}

#[test]
fn tables_are_uploaded_paged_changed_and_downloaded() {
    let served = Desk::with_bikes().serve("");
    let api = &served.admin;
    api.send("PUT tables/Zone?key=zone", "zone;rate\nA;1,50\nB;2,25\nC;=1\n").is(422, &["the upload", "row 4"]);
    assert_eq!(
        api.ok("PUT tables/Zone?key=zone", "zone;rate\nA;1,50\nB;2,25\nC;3,00\n")["summary"],
        "Zone: 3 rows, new"
    );
    let dry = api.ok("PUT tables/Zone?merge=true&dry_run=true", "zone,rate\nA,9\n");
    assert_eq!((&dry["version"], &dry["rows"][0]["old"]), (&json!(null), &json!("1.50")));

    let first = api.get("tables/Zone/rows?limit=2&sort=-rate");
    api.ok(
        "PATCH tables/Zone/rows",
        r#"{"changes": [{"delete": {"zone": "A"}}, {"add": {"zone": "D", "rate": 0.1234567890123456789012345678}}]}"#,
    );
    let second = api.get(&format!("tables/Zone/rows?limit=2&sort=-rate&cursor={}", first["next"].as_str().unwrap()));
    assert_eq!(
        ([each(&first, "zone"), each(&second, "zone")].concat().join(""), &second["next"]),
        ("CBA".to_owned(), &json!(null))
    );

    api.send(
        "PATCH tables/Zone/rows",
        r#"{"changes": [{"update": {"zone": "B", "rate": 1}}, {"add": {"zone": "C"}}]}"#,
    )
    .is(422, &["row 2", "already has a row"]);
    api.send("PATCH tables/Zone/rows", r#"{"changes": [{"update": {"zone": "B", "rat": 1}}]}"#).is(422, &["rate"]);
    assert_eq!(
        api.send("GET tables/Zone/file", "").text(),
        "zone,rate\nB,2.25\nC,3.00\nD,0.1234567890123456789012345678\n"
    );
    assert_eq!(each(&api.get("tables/Zone/rows?where=rate%3E2.5"), "zone"), ["C"]);
    let total = json!({ "query": { "from": "Zone", "stages": [{ "aggregate": { "columns": { "n": ["count"] } } }] } });
    assert_eq!(each(&api.ok("POST queries", total.to_string()), "n"), ["3"]);
    api.ok("DELETE tables/Zone", "");
    assert_eq!(each(&api.get("tables"), "name"), ["Cost", "Product"]);
    api.send("GET tables/Zone/rows", "").is(404, &[]);
    api.send("GET tables?limti=1", "").is(400, &["limti"]);
}

#[test]
fn a_change_to_what_was_read_is_refused_and_any_other_is_not() {
    let served = Desk::with_bikes().serve("");
    let (api, change) = (&served.admin, r#"{"changes": [{"update": {"sku": "bell", "markup": 1}}]}"#);
    api.ok("PUT jobs/list", r#"{"logic": "bikes"}"#);
    let careful = api.with("if-match", api.send("GET tables/Product/rows", "").header("etag"));
    let logic = bikes_with_markup(&served.desk, "2");
    for (line, body) in [
        ("PATCH tables/Product/rows", change),
        ("POST logics/bikes/versions", &logic),
        ("PUT jobs/list", r#"{"logic": "bikes@1"}"#),
        ("PATCH settings", r#"{"locale": "de"}"#),
    ] {
        careful.ok(line, body);
        careful.send(line, body).is(412, &["was changed in version"]);
    }
    careful.send("PUT tables/Product", "sku,markup\n").is(412, &[]);
    careful.send("POST runs", r#"{"job": "list"}"#).is(400, &["takes no If-Match"]);
}

#[test]
fn a_repeated_write_takes_effect_once() {
    let served = Desk::with_bikes().serve("");
    let (keyed, logic) = (served.admin.with("idempotency-key", "a"), bikes_with_markup(&served.desk, "2"));
    let first = keyed.ok("POST logics/bikes/versions", &logic);
    let again = keyed.send("POST logics/bikes/versions", &logic);
    assert_eq!((again.json(), again.header("idempotent-replayed")), (first, "true"));
    keyed.send("POST logics/bikes/versions", logic + " ").is(422, &["another request"]);
    assert_eq!(each(&served.admin.get("logics"), "number"), ["1", "2"]);

    let keyed = served.admin.with("idempotency-key", "b");
    assert_eq!([(); 2].map(|()| keyed.ok("POST runs", r#"{"logic": "bikes"}"#)["run"].clone()), [1, 1]);
    let keyed = served.admin.with("idempotency-key", "c");
    assert_eq!([(); 2].map(|()| keyed.ok("POST tokens", r#"{"label": "shop"}"#)["secret"].is_string()), [true, false]);
}

#[test]
fn a_version_is_staged_tried_activated_and_rolled_back() {
    let served = Desk::with_bikes().serve("");
    let api = &served.admin;
    assert_eq!(api.ok("POST logics/bikes/versions?staged=true", bikes_with_markup(&served.desk, "2"))["number"], 2);
    api.send("POST logics/bikes@2/price", BELL).is(200, &["6.70"]);
    let mut prices = vec![price_of_bell(api)];
    for (action, body) in
        [("activate", r#"{"number": 2}"#), ("activate", r#"{"number": 1}"#), ("rollback", ""), ("rollback", "")]
    {
        api.ok(&format!("POST logics/bikes/{action}"), body);
        prices.push(price_of_bell(api));
    }
    assert_eq!(prices, ["5.36", "6.70", "5.36", "6.70", "5.36"]);
    assert_eq!(each(&api.get("logics"), "state"), ["deployed", "rolled back"]);
    api.send("POST logics/bikes/rollback", "").is(422, &["no earlier version"]);

    let before = api.get("audit");
    for (upload, complaint) in [
        (&b"\0asm\x0d\0\x01\0junk"[..], "not a valid component"),
        (b"price = 1 +", "nothing was deployed"),
        (b"items Nope(a: text)\nb = 1", "does not fit"),
        (b"\xff\x00", "neither"),
    ] {
        api.send("POST logics/bikes/versions", upload).is(422, &[complaint]);
    }
    assert_eq!((api.get("audit"), price_of_bell(api)), (before, "5.36".to_owned()));
}

#[test]
fn a_price_list_goes_from_its_definition_to_its_approval() {
    let served = Desk::with_bikes().serve("");
    let api = &served.admin;
    api.ok(
        "PUT jobs/spring",
        r#"{"logic": "bikes", "date": "2026-01-01", "where": "sku!=lamp", "inputs": {"discount": 0.1}}"#,
    );
    let run = api.run(r#"{"job": "spring"}"#);
    assert_eq!(
        (&run["report"]["items"], &run["report"]["alerts"], &run["user"]),
        (&json!(2), &json!({ "yellow": 1 }), &json!("ann"))
    );
    assert_eq!(
        api.ok("POST jobs/spring/overrides", r#"{"key": ["bell"], "values": {"price": 4.99}}"#)["rows"][0]["overridden"],
        "price"
    );
    // 219.00 × 1.15 × 0.9 = 226.665, and 3.35 × 1.6 × 0.9 = 4.824.
    assert_eq!(each(&api.get("jobs/spring/rows"), "price"), ["4.99", "226.67"]);
    assert_has(&api.send("GET runs/1/file", "").text(), &["bell,3.35,4.82,"]);
    served.desk.0.write("spring.xlsx", api.send("GET jobs/spring/file?format=xlsx", "").bytes);
    assert_eq!(served.desk.ok("read spring.xlsx").column("price"), ["4.99", "226.67"]);

    api.send("POST jobs/spring/explanation", r#"{"key": ["bell"]}"#).is(200, &[r#""overridden":true"#]);
    api.send("POST logics/bikes/explanation", BELL).is(200, &["Cost for sku"]);
    for (line, body, price) in [
        ("POST jobs/spring/recording", r#"{"key": ["bell"]}"#, "price = 4.99"),
        ("POST logics/bikes/recording", BELL, "price = 5.36"),
    ] {
        let elsewhere = Desk(Folder::new().with("bell.recording", api.send(line, body).is(200, &[]).bytes));
        assert_has(&elsewhere.ok("replay bell.recording").stdout, &[price]);
    }

    api.ok("POST jobs/spring/approval", "");
    assert_eq!(each(&api.get("tables/spring/rows?date=2026-01-01"), "price"), ["4.99", "226.67"]);
    assert_has(&api.run(r#"{"job": "spring"}"#)["report"]["error"].to_string(), &["frozen"]);
    let audit = api.get("audit?limit=2");
    assert_eq!(
        (each(&audit, "user"), &each(&audit, "change")[1]),
        (vec!["ann".to_owned(); 2], &"set price = 4.99 for bell in the job spring".to_owned())
    );
    assert_eq!(
        each(&api.get(&format!("audit?limit=1&cursor={}", audit["next"].as_str().unwrap())), "change"),
        ["calculated the job spring"]
    );
}

#[test]
fn import_deploy_and_run_talk_to_a_server() {
    let desk = Desk::with_new_logic();
    desk.ok("tenant add other");
    let served = desk.serve("");
    served
        .desk
        .0
        .write("bikes/data/pricewright.toml", "[Product]\nkey = 'sku'\n[Cost]\nkey = 'sku'\nvalid-from = 'valid_from'");
    served.remote("import bikes/data").exits(0).says(&["Cost: 4 rows, new", "Committed as version"]);
    served.remote("deploy bikes").exits(0).says(&["deployed bikes v1"]);
    served.desk.edit("bikes/data/Cost.csv", "lamp,2025", "lamp,2027");
    assert_eq!(served.remote("import bikes/data/Cost.csv --dry-run").exits(0).column("change"), ["added", "removed"]);
    served.remote("import bikes/data/Cost.csv").exits(0).says(&["1 added, 1 removed"]);

    for flags in ["--set discount=5%", "--where sku!=frame --format json", "--format table"] {
        let [theirs, ours] = [
            served.remote(&format!("run bikes@1 --date 2026-01-01 {flags}")),
            served.desk.call(&format!("run bikes@1 --date 2026-01-01 {flags}")),
        ];
        assert_eq!(words(&theirs.exits(1).says(&["1 failure"]).stdout), words(&ours.stdout));
    }
    served.remote("run bikes --set discount=much").refuses(&["discount"]);
    served.remote("run bikes --data bikes/data").refuses(&["cannot be used with"]);
    served.remote("run bikes --tenant other").refuses(&["no valid sign-in or token"]);
    let token = served.desk.with_input(&format!("sign-in ann --server {}", served.url), PASSWORD).exits(0).stdout;
    assert_eq!(served.client("default", Some(token.trim())).get("me")["role"], "admin");
}

#[test]
fn a_change_from_the_command_line_reaches_a_running_server() {
    let served = Desk::with_bikes().serve("");
    assert_eq!(price_of_bell(&served.admin), "5.36");
    served.desk.import("Product.csv", "sku,markup\nbell,1\n", "--merge").exits(0);
    eventually(|| (price_of_bell(&served.admin) == "6.70").then_some(()));
}

#[test]
fn the_operator_gets_health_metrics_and_logs() {
    let served = Desk::with_bikes().serve("metrics-token = 'only for prometheus'");
    let nobody = served.client("default", None);
    assert_eq!([nobody.get("/health")["status"].clone(), nobody.get("/ready")["status"].clone()], ["alive", "ready"]);
    price_of_bell(&served.admin);
    served.admin.send("GET /metrics", "").is(401, &[]);
    let parts = [
        "pricewright_tenant_items_total{tenant=\"default\"} 1",
        "logics/{name}/price\",outcome=\"done\"} 1",
        "pricewright_answer_seconds_bucket",
    ];
    served.client("default", Some("only for prometheus")).send("GET /metrics", "").is(200, &parts);
    let usage = served.admin.get("usage");
    assert!(
        served.admin.used("items") == 1 && served.admin.used("fuel") > 0 && usage["stored_bytes"].as_u64() > Some(0),
        "{usage}"
    );
    let lines: Vec<serde_json::Value> = served.log().lines().map(|line| line.parse().unwrap()).collect();
    assert!(lines.iter().any(|line| line["status"] == 401 && line["path"] == "/metrics"), "{lines:?}");
    if served.desk.workspace().is_dir() {
        served.desk.call("serve --listen 127.0.0.1:0").refuses(&["another server"]);
    }
}

#[test]
fn a_faulty_configuration_is_refused_and_the_environment_goes_before_the_file() {
    let desk = Desk::with_bikes();
    for (text, complaint) in [
        ("lisen = 'x'", "listen"),
        ("[quotas]\nstorage = '1GB'", "like 256MiB"),
        ("[tenants.acme]\nruns = 0", "[tenants.acme]"),
        ("[quota]", "quotas"),
        ("[tenants]\nruns = 1", "[tenants.NAME]"),
    ] {
        desk.0.write("server.toml", text);
        desk.call("serve --config server.toml").refuses(&["server.toml", complaint]);
    }
    desk.0.write("server.toml", block_of("docs/server.md", "## Configuration", "toml"));
    let ran = desk.command("serve --config server.toml").env("PRICEWRIGHT_QUOTA_CONCURRENCY", "many").output().unwrap();
    Ran::from(ran).refuses(&["PRICEWRIGHT_QUOTA_CONCURRENCY", "many"]);
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    Ran::from(desk.command("serve --config server.toml").env("PRICEWRIGHT_LISTEN", &address).output().unwrap())
        .refuses(&["cannot listen on", &address]);
}

#[test]
fn each_item_of_a_list_stands_alone() {
    let served = Desk::with_bikes().serve("");
    let logic = "items Product(sku: text key, markup: number)\nprice = markup * 10\nfail('too low') if price < 3";
    served.admin.ok("POST logics/low/versions", logic);
    let items = json!([{"sku": "a", "markup": 1}, {"sku": "a", "markup": 2}, {"sku": "b", "markup": "x"}, {"sku": "c", "markup": 0}]);
    let reply = served.admin.ok("POST logics/low/prices", json!({ "items": items }).to_string());
    assert_eq!(each(&reply, "results"), [r#"{"price":10}"#, r#"{"price":20}"#, "{}", "{}"]);
    assert_has(&each(&reply, "error").join("|"), &["||item 3, markup", "too low"]);
}

#[test]
fn what_would_silently_pick_other_rows_is_refused() {
    let served = Desk::with_bikes().serve("");
    let api = &served.admin;
    api.send("GET tables/Product/rows?where=sku!=bell%20and%20markup%3E1", "").is(422, &["two conditions"]);
    let next = api.get("tables/Product/rows?limit=1&sort=-markup")["next"].as_str().unwrap().to_owned();
    api.send(&format!("GET tables/Product/rows?cursor={next}"), "").is(400, &["another query"]);
    let add = |sku: &str| json!({ "changes": [{ "add": { "sku": sku } }] }).to_string();
    api.send("PATCH tables/Product/rows", add(" bell")).is(422, &["blanks"]);
    api.with("if-match", "\"999\"").send("PATCH tables/Product/rows", add("new")).is(412, &["no version 999"]);
    api.ok("PUT jobs/fall", r#"{"logic": "bikes", "date": "2026-03-01"}"#);
    assert_eq!(api.run(r#"{"job": "fall"}"#)["report"]["date"], "2026-03-01");
}
