//! Who gets what: every route against every wrong caller, and what happens to passwords and tokens.

use std::fs;
use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::support::served::*;
use crate::support::*;

const ROLES: [&str; 4] = ["viewer", "analyst", "developer", "admin"];

/// Every route of a tenant that the server has, as the manual lists it, with the manual's role.
fn routes(client: &Client) -> Vec<(String, usize)> {
    let (document, manual) = (client.get("/openapi.json"), fs::read_to_string(root().join("docs/api.md")).unwrap());
    let paths = document["paths"]
        .as_object()
        .unwrap()
        .iter()
        .filter_map(|(path, all)| Some((path.strip_prefix("/v1/tenants/{tenant}/")?, all)));
    let operations = paths.flat_map(|(path, all)| {
        all.as_object().unwrap().iter().map(move |(method, own)| (format!("{} {path}", method.to_uppercase()), own))
    });
    let with_role = |(line, operation): (String, &Value)| {
        let row = manual
            .lines()
            .find(|row| row.starts_with('|') && row.contains(&format!("`{line}`")))
            .unwrap_or_else(|| panic!("the manual lacks {line}"));
        let role = ROLES.iter().position(|role| row.contains(&format!("| {role} |"))).unwrap();
        assert_eq!(operation["security"][0]["token"][0], ROLES[role], "{line}");
        (line, role)
    };
    operations.filter(|(line, _)| line != "POST sign-in").map(with_role).collect()
}

/// The tenant `default` has one of everything, and all of it is marked.
fn with_secrets() -> (Served, Vec<String>, String) {
    let desk = Desk::scripted(&["shared k; mail nobody@hush.example; put hush 1"]);
    desk.ok("tenant set smtp=smtp://127.0.0.1:1 mail-from=a@hush.example");
    desk.import("hush.csv", "sku,word\na,hush\n", "--key sku").exits(0);
    desk.deploy(SCRIPTED, "--name hush");
    desk.ok("job add hush --logic hush --list hush_list");
    desk.define("hush", "kind = 'quote'\nline = 'hush'").exits(0);
    desk.documents(&["new hush --name hush --label hush", "add hush id=a", "attach hush hush.csv"]);
    desk.ok("tenant add rival");
    let tokens = ROLES.map(|role| desk.add_user("default", &format!("hush-{role}"), role));
    let rival = desk.add_user("rival", "ann", "admin");
    let served = desk.serve("");
    assert_eq!(served.admin.run(r#"{"job": "hush"}"#)["state"], "done");
    (served, tokens.into(), rival)
}

fn aimed(line: &str) -> String {
    line.replace("{name}", "hush").replace("{id}", "1")
}

const PRICEFX: [&str; 9] = [
    "login",
    "fetch/P",
    "fetch/LT",
    "add/P",
    "integrate/P",
    "loaddata/P",
    "lookuptablemanager.fetch/1",
    "queryapi.execute",
    "formulamanager.execute/a/hush",
];

#[test]
fn no_route_gives_anything_to_a_stranger() {
    let (served, _, rival) = with_secrets();
    let (all, before) = (routes(&served.admin), served.admin.get("audit"));
    assert!(all.len() > 45, "{}", all.len());
    let pricefx = |tenant: &str| PRICEFX.map(|path| format!("POST /pricefx/{tenant}/{path}"));
    let refusals = |tenant: &str, token| {
        let (client, lines) =
            (served.client(tenant, token), all.iter().map(|(line, _)| aimed(line)).chain(pricefx(tenant)));
        lines.map(|line| client.send(&line, "").is(401, &[]).text()).collect::<Vec<_>>()
    };
    // Not even whether the tenant exists.
    let expected = refusals("nobody", None);
    for (tenant, token) in
        [("default", None), ("default", Some("pw_guess")), ("default", Some(&*rival)), ("nobody", Some(&*rival))]
    {
        assert_eq!(refusals(tenant, token), expected);
    }
    assert!(!expected.concat().contains("hush"));
    assert_eq!(served.admin.get("audit"), before);
}

#[test]
fn no_route_serves_too_low_a_role() {
    let (served, tokens, _) = with_secrets();
    let (all, before) = (routes(&served.admin), served.admin.get("audit"));
    for (line, role) in &all {
        for token in &tokens[..*role] {
            let refusal =
                served.client("default", Some(token)).send(&aimed(line), "").is(403, &["needs the role", ROLES[*role]]);
            assert!(!refusal.text().contains("hush"), "{line}");
        }
    }
    let viewer = served.client("default", Some(&tokens[0]));
    for path in ["add/P", "update/P", "integrate/P", "loaddata/P", "delete/P", "lookuptablemanager.add/1"] {
        viewer.send(&format!("POST /pricefx/default/{path}"), "").is(403, &[]);
    }
    viewer.send("POST queries", r#"{"query": {"from": "@users"}}"#).is(403, &[]);
    assert_eq!(each(&viewer.get("tokens"), "user"), ["hush-viewer"]);
    viewer.send(&format!("DELETE tokens/{}", each(&served.admin.get("tokens"), "id")[1]), "").is(404, &[]);
    assert_eq!(served.admin.get("audit"), before);
    for (line, role) in all.iter().filter(|(line, _)| !line.starts_with("DELETE")) {
        let status = served.client("default", Some(&tokens[*role])).send(&aimed(line), "").status;
        assert!([200, 400, 404, 409, 422, 428].contains(&status), "{line} gives {status}");
    }
}

#[test]
fn a_tenants_own_admin_finds_nothing_of_another() {
    let (served, _, rival) = with_secrets();
    served.admin.run(r#"{"logic": "hush", "write": true}"#);
    assert_eq!(each(&served.admin.get("outbox"), "id"), ["1"]);
    let (rival, before) = (served.client("rival", Some(&rival)), served.admin.get("audit"));
    for (line, _) in routes(&served.admin) {
        let reply = rival.send(&line.replace("{name}", "hus").replace("{id}", "1"), "");
        assert!(
            !reply.text().contains("hush") && !reply.text().contains("default"),
            "{line}: {}",
            reply.text().replace("default", "DEFAULT")
        );
        assert!(!line.contains('{') || reply.status >= 400, "{line}");
    }
    for line in
        ["GET tables/hush/rows", "GET logics/hush", "GET jobs/hush", "GET runs/1/file", "GET tables/@job%2Fhush/rows"]
    {
        rival.send(line, "").is(404, &[]);
    }

    // The same logic under the same name, with the same key in the shared cache and the same idempotency key.
    rival.ok("PUT tables/Item?key=id", "id,script\nz,shared k\ny,call hush a default\n");
    rival.ok("PUT tables/Stock?key=sku", "sku,count\n");
    rival.ok("POST logics/hush/versions", fs::read(built(SCRIPTED)).unwrap());
    assert_eq!(rival.ok("POST logics/hush/price", r#"{"item": {"id": "z"}}"#)["results"]["answer"], "z");
    rival.send("POST logics/hush/price", r#"{"item": {"id": "y"}}"#).is(422, &["has not granted"]);
    assert_eq!(served.admin.get("audit"), before);
    let started = [&served.admin, &rival]
        .map(|client| client.with("idempotency-key", "k").ok("POST runs", r#"{"logic": "hush"}"#)["run"].clone());
    assert_eq!(started, [3, 1]);
    rival.send("PATCH settings", r#"{"HTTP allow": "127.0.0.1:1"}"#).is(403, &["operator"]);
}

fn sign_in(served: &Served, user: &str, password: &str) -> Reply {
    served.client("default", None).send("POST sign-in", json!({ "user": user, "password": password }).to_string())
}

fn holder_of(served: &Served, reply: Reply) -> Client {
    served.client("default", reply.is(200, &[]).json()["secret"].as_str())
}

#[test]
fn wrong_passwords_are_throttled_whether_or_not_the_user_exists() {
    let served = Desk::with_bikes().serve("");
    for user in ["ann", "nobody"] {
        let statuses: Vec<u16> = (0..5).map(|_| sign_in(&served, user, "a wrong password").status).collect();
        assert_eq!(statuses, [401; 5]);
        let refusal =
            eventually(|| Some(sign_in(&served, user, "a wrong password")).filter(|reply| reply.status == 429));
        assert!(refusal.header("retry-after").parse::<u32>().unwrap() >= 1);
    }
    eventually(|| (sign_in(&served, "ann", PASSWORD).status == 200).then_some(()));
}

#[test]
fn a_token_ends_with_its_revoking_its_password_or_its_user() {
    let served = Desk::with_bikes().serve("");
    let (admin, works) = (&served.admin, |client: &Client| client.send("GET me", "").status == 200);
    admin.send("PUT users/bob", r#"{"role": "developer", "password": "short"}"#).is(422, &["12 to 256"]);
    admin.ok("PUT users/bob", r#"{"role": "developer", "groups": ["sales"]}"#);
    sign_in(&served, "bob", "").is(401, &[]);
    admin.ok("PUT users/bob", json!({ "role": "developer", "password": PASSWORD }).to_string());
    let [bob, other] = [(); 2].map(|()| holder_of(&served, sign_in(&served, "bob", PASSWORD)));
    bob.send("POST tokens", r#"{"label": "x", "role": "admin"}"#).is(403, &[]);
    bob.send("POST tokens", r#"{"label": "x", "user": "ann"}"#).is(403, &[]);
    let [shop, erp] = [r#"{"label": "shop", "role": "viewer"}"#, r#"{"label": "erp"}"#]
        .map(|body| holder_of(&served, bob.send("POST tokens", body)));
    erp.send("POST tokens", r#"{"label": "heir"}"#).is(403, &["cannot make another"]);
    admin.ok("PUT users/bob", r#"{"role": "analyst"}"#);
    assert_eq!([shop.get("me")["role"].clone(), erp.get("me")["role"].clone()], ["viewer", "analyst"]);

    other.ok("POST sign-out", "");
    bob.ok(&format!("DELETE tokens/{}", &shop.token.as_ref().unwrap()[3..15]), "");
    assert_eq!([&other, &shop, &bob, &erp].map(works), [false, false, true, true]);
    bob.send("PUT me/password", r#"{"old_password": "a wrong password", "password": "another long password"}"#)
        .is(403, &[]);
    bob.ok("PUT me/password", json!({ "old_password": PASSWORD, "password": "another long password" }).to_string());
    assert_eq!([&bob, &erp].map(works), [false, true]);
    served.desk.ok("user remove bob");
    served.desk.ok("user add bob --role admin");
    eventually(|| (!works(&erp)).then_some(()));
    sign_in(&served, "bob", "another long password").is(401, &[]);
    admin.ok("DELETE users/bob", "");
    admin.send("DELETE users/ann", "").is(409, &["no admin"]);

    served.desk.ok("backup copy");
    let stored = String::from_utf8_lossy(&fs::read(served.desk.0.file("copy")).unwrap()).into_owned() + &served.log();
    assert!(
        stored.contains("$argon2id$")
            && !stored.contains(PASSWORD)
            && !stored.contains(&admin.token.as_ref().unwrap()[16..])
    );
}

#[test]
fn an_expired_token_is_refused() {
    let served = Desk::with_bikes().serve("");
    let brief = holder_of(&served, served.admin.send("POST tokens", r#"{"label": "brief", "days": 1}"#));
    assert_eq!(served.desk.update("UPDATE tokens SET expires = unixepoch() + 2 WHERE expires = created + 86400"), 1);
    served.admin.ok("PATCH settings", r#"{"weeks": "iso"}"#);
    eventually(|| (brief.send("GET me", "").status == 401).then_some(()));
}

#[test]
fn a_body_that_is_too_large_or_too_deep_is_refused_unread() {
    let served = Desk::with_bikes().serve("body-size = '1MiB'");
    let token = served.admin.token.as_ref().unwrap();
    let status_for = |path: &str, rest: &str| {
        let mut socket = std::net::TcpStream::connect(&served.url[7..]).unwrap();
        // The server may hang up before all is written.
        let _ = write!(
            socket,
            "POST /v1/tenants/default/{path} HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {token}\r\n{rest}"
        );
        let mut start = [0; 12];
        socket.read_exact(&mut start).map(|()| String::from_utf8_lossy(&start[9..]).into_owned()).unwrap()
    };
    // No byte of these bodies is ever sent.
    for (path, length) in [("logics/bikes/price", 2 << 20), ("imports", 300 << 20), ("sign-in", 5000)] {
        assert_eq!(status_for(path, &format!("content-length: {length}\r\n\r\n")), "413");
    }
    assert_eq!(
        status_for("sign-in", &format!("transfer-encoding: chunked\r\n\r\n2000\r\n{}\r\n", "x".repeat(0x2000))),
        "413"
    );

    let deep = "[".repeat(400_000);
    for (line, body) in [
        ("POST logics/bikes/price", format!(r#"{{"inputs": {{"a": {deep}"#)),
        ("POST /pricefx/default/fetch/P", deep.clone()),
    ] {
        served.admin.send(line, body).is(400, &["recursion limit"]);
    }
    served.admin.send("PUT tables/Deep", &deep).is(422, &[]);
    served
        .admin
        .send(
            "POST runs",
            format!(r#"{{"logic": "bikes", "where": {}true{}}}"#, r#"["not","#.repeat(40), "]".repeat(40)),
        )
        .is(422, &["nested more than 32"]);
}

#[test]
fn an_archive_cannot_write_outside_its_folder() {
    let served = Desk::with_bikes().serve("");
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("../Escaped.csv", zip::write::SimpleFileOptions::default()).unwrap();
    served.admin.send("POST imports", archive.finish().unwrap().into_inner()).is(422, &["leads out of the archive"]);
    let empty = zip::ZipWriter::new(std::io::Cursor::new(Vec::new())).finish().unwrap().into_inner();
    served
        .admin
        .send(&format!("POST imports?file={}", served.desk.0.file("bikes/data/Cost.csv")), empty)
        .is(422, &["no such file"]);
}

#[test]
fn a_token_reaches_no_further_than_it_was_given() {
    let served = Desk::with_bikes().serve("");
    let made = |by: &Client, body: &str| served.client("default", by.ok("POST tokens", body)["secret"].as_str());
    let (shop, brief) = (
        made(&served.admin, r#"{"label": "shop", "role": "viewer"}"#),
        made(&served.admin, r#"{"label": "brief", "days": 1}"#),
    );
    made(&brief, r#"{"label": "child"}"#);
    let all = served.admin.get("tokens");
    assert_eq!(each(&shop.get("tokens"), "label"), ["shop"]);
    shop.send(&format!("DELETE tokens/{}", each(&all, "id")[0]), "").is(404, &[]);
    assert!(all["items"][3]["expires"].is_string() && all["items"][3]["expires"] == all["items"][2]["expires"]);

    let keyed = served.admin.with("idempotency-key", "one");
    let put =
        |password: &str| keyed.send("PUT users/bob", json!({ "role": "viewer", "password": password }).to_string());
    put("the first password").is(200, &[]);
    assert_eq!(put("the first password").header("idempotent-replayed"), "true");
    put("the second password").is(422, &["another request"]);
}

#[test]
fn a_body_of_unknown_length_takes_only_the_room_that_it_fills() {
    let served = Desk::with_bikes().serve("");
    let mut open = std::net::TcpStream::connect(&served.url[7..]).unwrap();
    let (token, head) = (served.admin.token.as_ref().unwrap(), "PUT /v1/tenants/default/tables/A HTTP/1.1\r\nhost: a");
    let rest = "transfer-encoding: chunked\r\nexpect: 100-continue";
    write!(open, "{head}\r\nauthorization: Bearer {token}\r\n{rest}\r\n\r\n").unwrap();
    open.read_exact(&mut [0; 12]).unwrap();
    served.admin.ok("PUT tables/B", format!("a\n{}", "1\n".repeat(50_000)));
}
