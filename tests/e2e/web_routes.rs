//! What the web app needs of the server: its files, its cookie, and the routes for grids, previews and trials.

use serde_json::{Value, json};

use crate::support::served::{PASSWORD, each};
use crate::support::{Desk, assert_has};

#[test]
fn the_page_has_a_strict_policy_and_all_its_files() {
    let served = Desk::with_bikes().serve("");
    let stranger = served.client("default", None);
    let page = stranger.send("GET /app/%3Cscript%3E/tables/x", "").is(200, &["<title>Pricewright"]);
    let policy = page.header("content-security-policy");
    assert_has(policy, &["default-src 'none'; script-src 'self';", "frame-ancestors 'none'"]);
    assert!(!policy.contains("unsafe-inline") && !policy.contains("unsafe-eval"));
    let text = page.text();
    let files: Vec<&str> = text.split('"').filter(|part| part.starts_with("/assets/")).collect();
    assert!(files.len() > 20);
    for file in &files {
        assert_has(stranger.send(&format!("GET {file}"), "").is(200, &[]).header("cache-control"), &["immutable"]);
    }
    for stray in ["/assets/0/app/main.js".to_owned(), files[0].replace("app/icon.svg", "../Cargo.toml")] {
        stranger.send(&format!("GET {stray}"), "").is(404, &[]);
    }
}

#[test]
fn the_cookie_counts_only_in_the_apps_own_requests() {
    let desk = Desk::with_bikes();
    desk.ok("tenant add other");
    let served = desk.serve("");
    let (stranger, body) = (served.client("default", None), json!({ "user": "ann", "password": PASSWORD }).to_string());
    stranger.send("POST session", &body).is(403, &[]);
    let app = stranger.with("x-pricewright-app", "1");
    let answer = app.with("origin", "https://prices.example").send("POST session", &body).is(200, &["expires"]);
    assert_has(answer.header("set-cookie"), &["; Max-Age=43200; HttpOnly; SameSite=Strict; Secure"]);
    assert!(!answer.text().contains("pw_"));

    let cookie = format!("other=1; {}", answer.header("set-cookie").split(';').next().unwrap());
    let signed_in = app.with("cookie", &cookie);
    assert_eq!(signed_in.with("sec-fetch-site", "same-origin").get("me")["name"], "ann");
    let elsewhere = served.client("other", None).with("x-pricewright-app", "1").with("cookie", &cookie);
    for forged in [stranger.with("cookie", &cookie), signed_in.with("sec-fetch-site", "same-site"), elsewhere] {
        forged.send("GET me", "").is(401, &[]);
    }
    signed_in.ok("POST sign-out", "");
    signed_in.send("GET me", "").is(401, &[]);
}

#[test]
fn rows_are_skipped_counted_and_read_from_any_edition() {
    let desk = Desk::new();
    desk.import("Rate.csv", "id,\"a,b\"\n1,5\n2,4\n3,3\n4,2\n5,1\n", "--key id").exits(0);
    desk.import("Rate.csv", "id,\"a,b\"\n9,9\n", "--from 2020-01-01 --status inactive").exits(0);
    let served = desk.serve("");
    let page = |query: &str| served.admin.get(&format!("tables/Rate/rows?describe=true&{query}"));
    for (query, ids, total) in [
        ("skip=1&limit=2", "2 3", 5),
        ("skip=3", "4 5", 5),
        ("skip=9", "", 5),
        ("where=id%3E1&sort=%5B%22a,b%22%5D&limit=1", "5", 4),
        ("from=first&limit=1", "1", 5),
        ("from=2020-01-01", "9", 1),
    ] {
        assert_eq!(
            (each(&page(query), "id").join(" "), &page(query)["total"]),
            (ids.to_owned(), &json!(total)),
            "{query}"
        );
    }
    let first = page("skip=1&limit=2");
    assert_eq!(each(&page(&format!("skip=1&limit=2&cursor={}", first["next"].as_str().unwrap())), "id"), ["4", "5"]);
    assert_eq!(first["columns"][1], json!({ "name": "a,b", "kind": "integer" }));
    assert_eq!(served.admin.send("GET tables/Rate/file?from=first", "").text().lines().count(), 6);
    served
        .admin
        .send("PATCH tables/Rate/rows", r#"{"changes": [{"delete": {"id": 1}}], "from": "2020-01-01"}"#)
        .is(409, &["another edition"]);
    served.admin.send("GET tables/Rate/rows?from=2021-01-01", "").is(404, &["no edition"]);

    let dry = served.admin.ok(
        "PUT tables/New?dry_run=true&key=id",
        format!("id;at\n{}", (1..=30).map(|id| format!("{id};31.01.2026\n")).collect::<String>()),
    );
    assert_eq!(dry["previews"][0]["rows"].as_array().unwrap()[19..], [json!({ "id": 20, "at": "2026-01-31" })]);
    served.admin.send("GET tables/New/rows", "").is(404, &[]);
}

#[test]
fn formulas_are_tried_profiled_and_compared_without_a_commit() {
    let desk = Desk::new();
    desk.import("Item.csv", &(1..=60).fold("n\n".to_owned(), |all, n| format!("{all}{n}\n")), "--key n").exits(0);
    let served = desk.serve("");
    let (admin, head) = (&served.admin, "items Item(n: integer key)\n");
    admin.ok("POST logics/p/versions", format!("{head}price = 1000000"));
    let changed = "price = {999999 if n == 1, 1000001 if n == 2, 700000 if n == 3, 1050000 if n < 7, 1 / (n - 7) if n == 7, 1000000 otherwise}";
    admin.ok("POST logics/p/versions?staged=true", format!("{head}{changed}"));
    let before = admin.get("audit");

    let tried = |formulas: String| admin.ok("POST logics/p/trial", json!({ "formulas": formulas }).to_string());
    let fault = &tried(format!("{head}a = \"😀\" + nn"))["faults"][0];
    assert_eq!([&fault["line"], &fault["column"], &fault["length"]], [2, 11, 2]);
    let sound = tried(format!("{head}twice = 2 * n"));
    assert_eq!(
        [&sound["items"], &sound["results"]["rows"][49]["twice"], &sound["results"]["rows"][50]],
        [&json!(60), &json!(100), &Value::Null]
    );
    assert_has(&tried("items Lost(n: integer key)\na = 1".to_owned())["faults"].to_string(), &["no table Lost"]);
    assert_eq!(tried("input a: number\nb = a".to_owned())["form"]["is_complete"], false);

    let moved = admin.ok("POST logics/p/comparison", r#"{"before": 1, "after": 2}"#);
    assert_eq!(moved["spread"], json!([["price", [1, 0, 0, 0, 1, 1, 0, 3, 0, 0]]]));
    assert_eq!([&moved["changed_items"], &moved["failures"]], [&json!(7), &json!([0, 1])]);
    let order: Vec<String> =
        moved["changes"]["rows"].as_array().unwrap().iter().map(|row| row["n"].to_string()).collect();
    assert_eq!(order.join(" "), "7 7 3 4 5 6 1 2");
    admin
        .send("POST logics/p/comparison", r#"{"before": 1, "after": 2, "on": {"inputs": {"x": 1}}}"#)
        .is(422, &["no input"]);
    admin.send("POST logics/p/comparison", r#"{"before": 1, "after": 3}"#).is(404, &["no version 3"]);
    let profile = admin.ok("POST logics/p@2/profile", r#"{"on": {"where": "n<=10"}}"#);
    assert_eq!([&profile["items"], &profile["failures"], &profile["elements"]["rows"][0]["runs"]], [10, 1, 10]);
    assert_eq!(admin.send("GET logics/p@2/file", "").text(), format!("{head}{changed}"));
    assert_eq!(admin.get("audit"), before);
}

#[test]
fn a_documents_logic_is_tried_on_a_document_and_parts_come_from_a_table() {
    let served = Desk::with_demo().0.serve("");
    let formulas =
        served.admin.send("GET logics/quote_line/file", "").text().replace("net_price * quantity", "quantity");
    let tried = served
        .admin
        .ok("POST logics/quote_line/trial", json!({ "formulas": formulas, "on": { "document": "Q-1" } }).to_string());
    assert_eq!(tried["results"]["rows"][0]["amount"], 12, "{tried}");
    assert_eq!(each(&served.admin.get("dashboards"), "name"), ["customer_detail", "group_detail", "sales_overview"]);

    served.admin.ok("PUT tables/Step", "part,step,cost\na,1,2.5\na,2,4\nb,1,7\n");
    served.admin.ok("POST logics/work/versions", "operation work\ncost: money = gcd.cost");
    let parts = json!({ "table": "Step", "part": "part", "feature": "step", "type": "Step" });
    let nodes = json!({ "Shop": { "makes": { "Step": "Work" } }, "Work": { "logic": "work" } });
    served.admin.ok("PUT templates/Orders", json!({ "routing": ["Shop"], "parts": parts, "nodes": nodes }).to_string());
    let costs = &served.admin.ok("POST templates/Orders/costing", r#"{"where": "part=a"}"#)["costs"];
    assert_eq!((costs[0]["cost"].to_string(), &costs[1]), ("6.5".to_owned(), &Value::Null));
}
