//! HTTP calls to servers of the test's own, and calls of one logic by another.

use crate::support::servers::Server;
use crate::support::*;

fn outcomes(ran: &Ran) -> Vec<String> {
    ran.rows().iter().map(|row| format!("{}{}", row["answer"], row["error"])).collect()
}

#[track_caller]
fn check(ran: &Ran, expected: &[&str]) {
    assert_eq!(outcomes(ran).len(), expected.len(), "{}", ran.stderr);
    outcomes(ran).iter().zip(expected).for_each(|(outcome, part)| assert_has(outcome, &[part]));
}

fn fetch(scripts: &[String], flags: &str) -> Ran {
    let items = script_items(&scripts.iter().map(String::as_str).collect::<Vec<_>>());
    run(SCRIPTED, Folder::new().with("Item.csv", items).path(), flags)
}

#[test]
fn http_reaches_only_the_allow_list_also_after_a_redirect() {
    let (listed, unlisted) = (Server::http(), Server::http());
    let (at, other, port) = (&listed.address, &unlisted.address, listed.address.split(':').nth(1).unwrap());
    check(&fetch(&[format!("http GET http://{at}/")], ""), &["is not on the tenant's allow-list"]);
    check(
        &fetch(&[format!("http GET http://localhost:{port}/")], &format!("--setting http-allow=localhost:{port}")),
        &["leads to no public address"],
    );
    assert_eq!(listed.take().len(), 0);

    let scripts = [
        format!("post http://{at}/rates?key=1"),
        format!("http GET http://localhost:{port}/"),
        format!("http GET http://{at}/to//moved"),
        format!("http GET http://{other}/"),
        format!("http GET http://{at}/to/http://{other}/"),
        format!("http GET http://{at}/loop"),
        format!("http GET http://{at}/fail"),
        format!("http CONNECT http://{at}/"),
        format!("http GET ftp://{at}/"),
        format!("http GET http://{at}/hang"),
    ];
    let ran = fetch(&scripts, &format!("--setting http-allow={at},localhost:{port} --limit timeout=2s"));
    let refused = "is not on the tenant's allow-list";
    check(
        &ran,
        &[
            "42.50",
            "42.50",
            "42.50",
            refused,
            refused,
            "redirected more than 5 times",
            "the status 500",
            "the method is one of",
            "is no URL",
            "timeout: its timeout is 2s",
        ],
    );
    assert_has(&listed.take()[0], &["POST /rates?key=1", "content-type: application/json", "\r\n\r\n[1.10]"]);
    assert_eq!(unlisted.take().len(), 0);

    let across = [format!("http GET http://{at}/to/http://{other}/")];
    check(&fetch(&across, &format!("--setting http-allow={at},{other}")), &["42.50"]);
    assert!(listed.take()[0].contains("authorization: secret") && !unlisted.take()[0].contains("secret"));
    check(
        &fetch(&scripts[..1], &format!("--setting http-allow={at} --limit http-response=4B")),
        &["raise the limit `http-response`"],
    );
}

#[test]
fn a_logic_calls_another_within_a_depth_limit() {
    let desk = Desk::scripted(&[
        "context; alert",
        "call scripted a",
        "call scripted b",
        "call scripted d",
        "fail",
        "call scripted e",
        "call scripted zz",
        "call missing a",
    ]);
    let ran = desk.call("run scripted").exits(1);
    let context = r#"call None Some("default") pass 0 write false"#;
    check(
        &ran,
        &[
            "direct",
            context,
            context,
            "the limit `call-depth` is 3",
            "asked to fail",
            "answer: scripted: answer: asked to fail",
            "Item has 0 rows for id = \"zz\"",
            "no logic missing",
        ],
    );
    assert_eq!(ran.column("alerts")[2], "scripted: scripted: look");
    let twice =
        Desk::scripted(&["uuid", "call scripted a; call scripted a"]).ok("run scripted").column("answer").join(" ");
    assert_eq!(twice.split(' ').collect::<std::collections::HashSet<_>>().len(), 3, "{twice}");
    check(&desk.call("run scripted --limit call-depth=1 --where id=b|c"), &[context, "the limit `call-depth` is 1"]);
}

#[test]
fn a_called_logic_burns_its_callers_fuel_and_time() {
    let desk = Desk::scripted(&[
        "burn 1000000",
        "call scripted a",
        "repeat 20 call scripted a",
        "burn 999999999999",
        "call scripted d",
        "call scripted a",
    ]);
    check(
        &desk.call("run scripted --limit fuel=100000000"),
        &["0", "0", "out of fuel", "out of fuel", "answer: out of fuel", "0"],
    );
    let ran = desk.call("run scripted --where id>d --limit fuel=999999999999 --limit timeout=2s");
    check(&ran, &["timeout: its timeout is 2s", "0"]);
}

#[test]
fn another_tenants_logic_needs_that_tenants_grant() {
    let desk = Desk::scripted(&[
        "call scripted a acme",
        "call scripted a nobody",
        "names @grants logic tenant acme",
        "shared key",
        "call scripted b acme",
    ]);
    desk.ok("tenant add acme");
    desk.scripts(&["context", "shared key"], "--tenant acme");
    desk.deploy(SCRIPTED, "--tenant acme");
    let refused = "has not granted \"scripted\"";
    desk.ok("tenant set grants=default/other,third/scripted --tenant acme");
    desk.ok("tenant set grants=acme/scripted,default/scripted");
    check(&desk.call("run scripted"), &[refused, refused, "other", "d", refused]);
    desk.ok("tenant set grants=default/scripted --tenant acme");
    let ran = desk.call("run scripted");
    check(&ran, &[r#"call None Some("acme")"#, refused, "scripted", "d", "b"]);
    assert_eq!(outcomes(&ran)[4], "b", "each tenant has a shared cache of its own");
}

#[test]
fn a_logic_knows_its_user_and_can_ask_about_others() {
    let desk = Desk::scripted(&["user", "names @users name group Managers", "names @tables name rows 2"]);
    desk.ok("user add ann --role analyst --email ann@example.com --group Sales --group Managers");
    desk.ok("user add bob");
    desk.ok("tenant set locale=de base-url=https://prices.example smtp=smtps://me:hunter2@mail.example");
    let expected =
        r#"Some(("ann", Some("ann@example.com"), "analyst", ["Managers", "Sales"])) de Some("https://prices.example")"#;
    assert_eq!(desk.ok("run scripted --user ann").column("answer"), [expected, "ann", "Stock"]);
    desk.call("run scripted --user anne").refuses(&["there is no user \"anne\"", "Did you mean \"ann\"?"]);
    desk.call("tenant set time-zone=Mars").refuses(&["the setting `time-zone`: there is no time zone"]);
    assert!(!desk.ok("tenant show").stdout.contains("hunter2"));
}
