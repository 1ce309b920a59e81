//! `pricewright serve` on a free loopback port, and a client for it.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::{Desk, Ran, assert_has};

pub const PASSWORD: &str = "correct horse battery";

pub struct Served {
    pub desk: Desk,
    pub url: String,
    /// As the admin `ann` of the tenant `default`.
    pub admin: Client,
    process: Child,
}

#[derive(Clone)]
pub struct Client {
    agent: ureq::Agent,
    pub url: String,
    pub tenant: String,
    pub token: Option<String>,
    headers: Vec<(String, String)>,
}

pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub bytes: Vec<u8>,
}

impl Desk {
    /// Returns a token of that new user.
    pub fn add_user(&self, tenant: &str, name: &str, role: &str) -> String {
        self.with_input(&format!("user add {name} --role {role} --tenant {tenant} --password-stdin"), PASSWORD)
            .exits(0);
        self.ok(&format!("token add {name} --tenant {tenant}")).stdout.trim().to_owned()
    }

    pub fn with_input(&self, line: &str, input: &str) -> Ran {
        let mut child =
            self.command(line).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        writeln!(child.stdin.take().unwrap(), "{input}").unwrap();
        child.wait_with_output().unwrap().into()
    }

    /// What `pricewright new` makes, imported with its keys and deployed as `bikes`.
    pub fn with_bikes() -> Self {
        let desk = Self::with_new_logic();
        desk.0.write("bikes/data/pricewright.toml", "key = 'sku'\n[Cost]\nvalid-from = 'valid_from'");
        desk.ok("import bikes/data");
        desk.ok("deploy bikes");
        desk
    }

    /// With what `pricewright demo` makes. Also returns the password of its user.
    pub fn with_demo() -> (Self, String) {
        let desk = Self::new();
        let password = password_in(&desk.ok("demo"));
        (desk, password)
    }

    pub fn serve(self, config: &str) -> Served {
        self.0.write("server.toml", config);
        let token = Some(self.add_user("default", "ann", "admin"));
        let (process, url) = launch(&self, "127.0.0.1:0");
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        let admin = Client { agent, url: url.clone(), tenant: "default".to_owned(), token, headers: Vec::new() };
        Served { desk: self, url, admin, process }
    }
}

pub fn password_in(demo: &Ran) -> String {
    demo.stderr.rsplit_once("Password: ").unwrap().1.trim().to_owned()
}

fn launch(desk: &Desk, address: &str) -> (Child, String) {
    let log = File::options().create(true).append(true).open(desk.0.file("server.log")).unwrap();
    let mut command = desk.command(&format!("serve --listen {address} --config server.toml"));
    let mut process = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
    let line = BufReader::new(process.stdout.take().unwrap()).lines().next();
    let line =
        line.unwrap_or_else(|| panic!("{}", std::fs::read_to_string(desk.0.file("server.log")).unwrap())).unwrap();
    (process, line.trim_start_matches("Listening on ").to_owned())
}

pub fn send_signal(process: &Child, signal: &str) {
    let line = format!("kill -{signal} {}", process.id());
    assert!(std::process::Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

impl Served {
    pub fn client(&self, tenant: &str, token: Option<&str>) -> Client {
        Client { tenant: tenant.to_owned(), token: token.map(String::from), ..self.admin.clone() }
    }

    /// A second server on the same workspace.
    pub fn another(&self) -> Self {
        let desk = Desk(super::Folder::copy_of(self.desk.0.path()));
        let (process, url) = launch(&desk, "127.0.0.1:0");
        Self { desk, admin: Client { url: url.clone(), ..self.admin.clone() }, url, process }
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.desk.0.file("server.log")).unwrap()
    }

    /// Returns its exit status.
    pub fn stop(&mut self, signal: &str) -> Option<i32> {
        send_signal(&self.process, signal);
        self.process.wait().unwrap().code()
    }

    /// On another port, since any other test may have taken the old one.
    pub fn start_again(&mut self) {
        (self.process, self.url) = launch(&self.desk, "127.0.0.1:0");
        self.admin.url.clone_from(&self.url);
    }

    /// A command with `--server`, as the admin.
    pub fn remote(&self, line: &str) -> Ran {
        let mut command = self.desk.command(&format!("{line} --server {}", self.url));
        command.env("PRICEWRIGHT_TOKEN", self.admin.token.as_ref().unwrap()).output().unwrap().into()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Waits for something that must happen, however slow the machine.
#[track_caller]
pub fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(300), "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}

impl Client {
    pub fn with(&self, name: &str, value: &str) -> Self {
        Self { headers: [&self.headers[..], &[(name.to_owned(), value.to_owned())]].concat(), ..self.clone() }
    }

    /// `line` is like "GET tables", below the tenant; or like "GET /health".
    pub fn try_send(&self, line: &str, body: impl AsRef<[u8]>) -> Result<Reply, ureq::Error> {
        let (method, path) = line.split_once(' ').unwrap();
        let below = if path.starts_with('/') { String::new() } else { format!("/v1/tenants/{}/", self.tenant) };
        let head = ureq::http::Request::builder().method(method).uri(format!("{}{below}{path}", self.url));
        let bearer = self.token.iter().map(|token| ("authorization".to_owned(), format!("Bearer {token}")));
        let head = bearer.chain(self.headers.clone()).fold(head, |head, (name, value)| head.header(name, value));
        let sent = if body.as_ref().is_empty() {
            self.agent.run(head.body(())?)
        } else {
            self.agent.run(head.body(body.as_ref())?)
        };
        let (head, mut body) = sent?.into_parts();
        Ok(Reply {
            status: head.status.as_u16(),
            headers: head.headers,
            bytes: body.with_config().limit(u64::MAX).read_to_vec()?,
        })
    }

    pub fn send(&self, line: &str, body: impl AsRef<[u8]>) -> Reply {
        self.try_send(line, body).unwrap()
    }

    #[track_caller]
    pub fn ok(&self, line: &str, body: impl AsRef<[u8]>) -> Value {
        self.send(line, body).is(200, &[]).json()
    }

    /// Over all days, since midnight may come during a test.
    pub fn used(&self, what: &str) -> u64 {
        self.get("usage")["days"].as_array().unwrap().iter().map(|day| day[what].as_u64().unwrap()).sum()
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.ok(&format!("GET {path}"), "")
    }

    /// Returns the run once it is in one of these states.
    pub fn run_in(&self, id: &Value, states: &[&str]) -> Value {
        eventually(|| {
            Some(self.get(&format!("runs/{id}"))).filter(|run| states.iter().any(|state| run["state"] == *state))
        })
    }

    /// Returns the run at its end.
    #[track_caller]
    pub fn run(&self, order: &str) -> Value {
        self.run_in(&self.ok("POST runs", order)["run"], &["done", "failed"])
    }
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.bytes).unwrap()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn is(self, status: u16, parts: &[&str]) -> Self {
        assert_eq!(self.status, status, "{:.2000}", self.text());
        assert_has(&self.text(), parts);
        self
    }
}

/// One field of each of a page's items, as text.
pub fn each(page: &Value, field: &str) -> Vec<String> {
    page["items"].as_array().unwrap().iter().map(|item| pricewright_values::as_typed(&item[field])).collect()
}
