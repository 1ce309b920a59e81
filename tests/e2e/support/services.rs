//! PostgreSQL, Redis and NATS, each on a free loopback port in a temporary folder. They end with the tests, however those end.

use std::fs;
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::served::eventually;
use super::{Folder, Ran};

pub struct Service {
    pub folder: Folder,
    pub port: u16,
    line: String,
    is_postgres: bool,
    keeper: Option<Child>,
}

/// Below those that the system hands out, so that it is still free after a restart.
fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let next = || 20_000 + ((std::process::id() * 97 + NEXT.fetch_add(1, Relaxed)) % 10_000) as u16;
    std::iter::repeat_with(next).find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}

impl Service {
    fn new(is_postgres: bool, line: impl FnOnce(u16) -> String) -> Self {
        let (folder, port) = (Folder::new(), free_port());
        // PostgreSQL refuses to run as root.
        if fs::metadata(folder.path()).unwrap().uid() == 0 && is_postgres {
            assert!(Command::new("chown").args(["postgres:", folder.path()]).status().unwrap().success());
        }
        Self { folder, port, line: line(port), is_postgres, keeper: None }
    }

    /// As the folder's owner.
    fn shell(&self, script: &str) -> Command {
        let (owner, mut shell) = (fs::metadata(self.folder.path()).unwrap(), Command::new("sh"));
        let newest = "$(ls -dv /usr/lib/postgresql/*/bin | tail -1)";
        shell.args(["-c", &format!("PATH={newest}:$PATH:/usr/sbin; {script}")]).current_dir(self.folder.path());
        shell.uid(owner.uid()).gid(owner.gid());
        shell
    }

    /// Its locale sorts and compares text otherwise than a query must. `ca.pem` has signed its certificate for `localhost`.
    pub fn postgres() -> Self {
        let settings = "-c fsync=off -c max_connections=300 -c shared_buffers=64MB -c ssl=on";
        let mut service = Self::new(true, |port| format!("postgres -D data -p {port} -h 127.0.0.1 -k '' {settings}"));
        let certificate = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
        let script = format!(
            "initdb -U admin -A trust -E UTF8 --locale=C --locale-provider=icu --icu-locale=en --no-sync data &&
             {certificate} -subj /CN=ca -keyout ca.key -out ca.pem &&
             {certificate} -subj /CN=localhost -CA ca.pem -CAkey ca.key -keyout data/server.key -out data/server.crt \
                 -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost && chmod 600 data/server.key"
        );
        Ran::from(service.shell(&script).output().unwrap()).exits(0);
        service.start();
        service.sql("postgres", "CREATE ROLE pricing LOGIN");
        service
    }

    pub fn redis() -> Self {
        let mut service =
            Self::new(false, |port| format!("redis-server --port {port} --bind 127.0.0.1 --appendonly yes"));
        service.start();
        service
    }

    pub fn nats() -> Self {
        let mut service =
            Self::new(false, |port| format!("nats-server -a 127.0.0.1 -p {port} -js -sd . --user u --pass secret@"));
        service.start();
        service
    }

    /// The shell kills it once a line or the end arrives on its input, and at the end also removes its folder.
    pub fn start(&mut self) {
        let signal = if self.is_postgres { "QUIT" } else { "KILL" };
        let script = format!(
            "{} >>log 2>&1 & read line; kill -{signal} $!; wait; [ -n \"$line\" ] || rm -rf \"$PWD\"",
            self.line
        );
        self.keeper = Some(
            self.shell(&script).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap(),
        );
        let is_ready =
            || self.shell(&format!("pg_isready -q -h 127.0.0.1 -p {}", self.port)).status().unwrap().success();
        eventually(|| TcpStream::connect(("127.0.0.1", self.port)).ok().filter(|_| !self.is_postgres || is_ready()));
    }

    /// As in a crash.
    pub fn stop(&mut self) {
        if let Some(mut keeper) = self.keeper.take() {
            writeln!(keeper.stdin.take().unwrap(), "stop").unwrap();
            keeper.wait().unwrap();
        }
    }

    /// Returns what `psql` prints.
    pub fn sql(&self, database: &str, sql: &str) -> String {
        let mut psql = self.shell(&format!("psql -XAt -h 127.0.0.1 -p {} -U admin -c \"$0\" {database}", self.port));
        Ran::from(psql.arg(sql).env("PGOPTIONS", "-c search_path=pricewright").output().unwrap())
            .exits(0)
            .stdout
            .trim()
            .to_owned()
    }

    /// Of a new database, for a user who is no superuser.
    pub fn new_database(&self, name: &str) -> String {
        self.sql("postgres", &format!("CREATE DATABASE {name} OWNER pricing"));
        format!("postgres://pricing:hush@localhost:{}/{name}", self.port)
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.stop();
    }
}

/// For the tests that never stop it.
pub fn shared_postgres() -> &'static Service {
    static SHARED: LazyLock<Service> = LazyLock::new(Service::postgres);
    &SHARED
}
