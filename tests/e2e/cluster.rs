//! Distributed runs and the shared cache, on real servers that fail.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::thread::sleep;
use std::time::Duration;

use crate::support::served::{eventually, send_signal};
use crate::support::services::Service;
use crate::support::*;

struct Worker(Child);

impl Worker {
    fn start(desk: &Desk, flags: &str) -> Self {
        let mut command = desk.command(&format!("worker {flags}"));
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next();
        assert!(line.is_some(), "{:?}", process.wait_with_output());
        Self(process)
    }

    /// Returns how many batches it has finished.
    fn stop(mut self) -> usize {
        send_signal(&self.0, "TERM");
        let said = std::io::read_to_string(self.0.stderr.take().unwrap()).unwrap();
        assert!(self.0.wait().unwrap().success() && !said.contains("secret"), "{said}");
        said.rsplit(' ').next().unwrap().trim().replace(',', "").parse().unwrap()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// An item that asks for a closed gate waits in the middle of its batch, so that a fault comes at a known point.
struct Gates {
    address: String,
    closed: Arc<Mutex<HashSet<String>>>,
    arrivals: Receiver<TcpStream>,
}

fn let_through(mut stream: TcpStream) {
    let _ = stream.write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 2\r\nconnection: close\r\n\r\nok");
}

impl Gates {
    fn new(desk: &Desk) -> Self {
        let (listener, (arrive, arrivals)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
        let gates = Self { address: listener.local_addr().unwrap().to_string(), closed: Arc::default(), arrivals };
        let closed = gates.closed.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let head: String =
                    BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
                let is_closed = closed.lock().unwrap().remove(head.split(' ').nth(1).unwrap_or_default());
                if is_closed { drop(arrive.send(stream)) } else { let_through(stream) }
            }
        });
        desk.ok(&format!("tenant set http-allow={}", gates.address));
        gates
    }

    fn script(&self, gate: usize) -> String {
        format!("http GET http://{}/{gate}", self.address)
    }

    /// For its next request.
    fn close(&self, gate: usize) {
        self.closed.lock().unwrap().insert(format!("/{gate}"));
    }

    fn arrival(&self) -> TcpStream {
        self.arrivals.recv_timeout(Duration::from_secs(300)).unwrap()
    }
}

fn with_queue(desk: &Desk) -> Service {
    let nats = Service::nats();
    desk.set("PRICEWRIGHT_NATS", &format!("nats://u:secret%40@127.0.0.1:{}", nats.port));
    nats
}

fn with_cache(desk: &Desk) -> Service {
    let redis = Service::redis();
    desk.set("PRICEWRIGHT_REDIS", &format!("redis://127.0.0.1:{}", redis.port));
    redis
}

/// `scripted` deployed, over items whose ids are their numbers.
fn fill(desk: &Desk, count: usize, script: impl Fn(usize) -> String) {
    desk.import("Stock.csv", "sku,count,bin\nold,1,A\n", "--key sku").exits(0);
    let items: String = (0..count).map(|id| format!("{id},{}\n", script(id))).collect();
    desk.import("Item.csv", &format!("id,script\n{items}"), "--type id=text").exits(0);
    desk.deploy(SCRIPTED, "");
}

/// A copy in a folder, with no queue and no cache.
fn alone(desk: &Desk) -> Desk {
    let copy = Desk::in_folder();
    desk.ok(&format!("transfer {}", copy.workspace().display()));
    copy
}

/// `CLUSTER_ITEMS=1000000` runs it at full size.
#[test]
fn a_list_equals_the_local_one_whatever_fails_meanwhile() {
    let count = std::env::var("CLUSTER_ITEMS").map_or(6400, |own| own.parse().unwrap());
    let (desk, mut postgres) = (Desk::in_folder(), Service::postgres());
    desk.set("PRICEWRIGHT_WORKSPACE", &postgres.new_database("prices"));
    desk.ok("tenant add other");
    let (mut nats, mut redis, gates) = (with_queue(&desk), with_cache(&desk), Gates::new(&desk));
    fill(&desk, count, |id| match id % 800 {
        _ if id % (count / 8) == 50 => gates.script(id / (count / 8)),
        1 => "alert; pass 0 dirty; pass 1 previous 0".to_owned(),
        2 => "fail".to_owned(),
        _ if id % 100 == 55 => format!("names Stock bin sku old; shared {id}"),
        _ => "uuid".to_owned(),
    });
    desk.ok("job add list --logic scripted --distributed --date 2026-01-01");
    let mut served = desk.serve("[limits]\ntimeout = '600s'");
    let local = alone(&served.desk);
    local.call("job run list --user ann").exits(1);

    let pair = |desk: &Desk| [(); 2].map(|()| Worker::start(desk, "--threads 1 --lease 2s"));
    (0..8).for_each(|gate| gates.close(gate));
    let (mut workers, run) = (pair(&served.desk), served.admin.ok("POST runs", r#"{"job": "list"}"#)["run"].clone());
    let mut held = gates.arrival();
    drop(workers);
    workers = pair(&served.desk);

    held = (held, gates.arrival()).1;
    workers.iter().for_each(|worker| send_signal(&worker.0, "STOP"));
    let third = Worker::start(&served.desk, "--threads 2 --lease 2s");
    sleep(Duration::from_secs(4));
    served.desk.import("Stock.csv", "sku,count,bin\nold,1,changed\n", "").exits(0);
    served.desk.ok("prune --keep-from 1000");
    workers.iter().for_each(|worker| send_signal(&worker.0, "CONT"));
    let_through(held);

    for service in [&mut redis, &mut nats, &mut postgres] {
        let held = gates.arrival();
        service.stop();
        let_through(held);
        sleep(Duration::from_secs(2));
        service.start();
    }
    let held = gates.arrival();
    served.stop("KILL");
    gates.closed.lock().unwrap().clear();
    [held].into_iter().chain(gates.arrivals.try_iter()).for_each(let_through);
    served.start_again();

    let run = served.admin.run_in(&run, &["done", "failed"]);
    assert_eq!(run["state"], "done", "{run}\n{}", served.log());
    let [ours, theirs] = [&served.desk, &local].map(|desk| desk.call("job show list").stdout);
    assert_eq!(ours.lines().zip(theirs.lines()).find(|(ours, theirs)| ours != theirs), None);
    assert_eq!([&ours, &theirs].map(|own| own.lines().count()), [count + 1; 2]);
    assert_eq!(served.desk.ok("history").stdout.matches("calculated the job list").count(), 1);
    assert!(workers.into_iter().chain([third]).map(Worker::stop).filter(|&batches| batches > 0).count() > 1);
}

#[test]
fn a_batch_that_keeps_killing_workers_fails_alone_and_a_pause_is_no_timeout() {
    let desk = Desk::on_postgres();
    desk.ok("tenant add other");
    let (_nats, gates) = (with_queue(&desk), Gates::new(&desk));
    fill(&desk, 64, |id| if id == 10 { gates.script(0) } else { String::new() });
    desk.ok("job add list --logic scripted --distributed");
    let start = || {
        gates.close(0);
        desk.command("job run list --limit timeout=3s").stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let run = start();
    for _ in 0..5 {
        let _killed = (Worker::start(&desk, "--lease 1s"), gates.arrival());
        gates.close(0);
    }
    let sixth = Worker::start(&desk, "--lease 1s");
    Ran::from(run.wait_with_output().unwrap()).exits(1).says(&["2 failures"]);
    let errors = desk.call("job show list").column("error");
    assert_eq!(Vec::from_iter((0..64).filter(|&at| !errors[at].is_empty())), [10, 11]);
    assert_has(&errors[10], &["5 workers were lost on its batch of 2 items, from id 10 to id 11"]);

    sixth.stop();
    let worker = Worker::start(&desk, "--lease 60s");
    let (run, held) = (start(), gates.arrival());
    send_signal(&worker.0, "STOP");
    sleep(Duration::from_secs(4));
    send_signal(&worker.0, "CONT");
    Ran::from(run.wait_with_output().unwrap()).exits(0);
    drop(held);
}

#[test]
fn every_kind_of_run_gives_on_workers_what_it_gives_alone() {
    let desk = Desk::on_postgres();
    let _nats = with_queue(&desk);
    let scripts = [
        "uuid",
        "add new 1",
        "dirty 0",
        "pass 0 dirty; context",
        "panic",
        "names @items id",
        "call scripted 0",
        "override",
    ];
    fill(&desk, 100, |id| scripts[id % 8].to_owned());
    let rows: String = (0..100).map(|id| format!("{},{id}.50,0\n", id % 99)).collect();
    desk.import("Twin.csv", &format!("id,cost,gross\n{rows}"), "").exits(0);
    desk.import("Sale.csv", &format!("id,cost,gross\n{}", rows.split_once('\n').unwrap().1), "--key id").exits(0);
    for (name, text) in [
        ("twins", "items Twin(id: integer key, cost: number)\ngross = cost * 1.19"),
        ("gross", "items Sale(id: integer key, cost: number)\ngross = cost * 1.19"),
        ("net", "items @model/first(id: integer key, gross: number)\nnet = gross / 1.19"),
    ] {
        desk.0.write(&format!("{name}.formulas"), text);
        desk.ok(&format!("deploy {name}.formulas"));
    }
    let step = |name: &str, logic: &str| format!("[[steps]]\nname = '{name}'\nlogic = '{logic}'\ndistributed = true\n");
    desk.0.write("M.toml", step("first", "gross") + &step("second", "net"));
    desk.ok("model define M.toml");
    for job in [
        "list --logic scripted",
        "twins --logic twins",
        "grid --kind grid --logic gross",
        "fields --kind field-set --logic gross",
        "Load --kind data-load --logic gross",
    ] {
        desk.ok(&format!("job add {job} --distributed --date 2026-01-01"));
    }
    let (local, mut worker) = (alone(&desk), Worker::start(&desk, "--threads 2"));
    for (line, look) in [
        ("job run list", "job show list"),
        ("job override list --item 7 price=3", "job show list"),
        ("job run twins", "job show twins"),
        ("job run grid", "job show grid"),
        ("job run fields", "export Sale"),
        ("job run grid", "job show grid"),
        ("job run Load", "export Load"),
        ("model run M", "export @model/M/second"),
    ] {
        let [ours, theirs] = [&desk, &local].map(|desk| (desk.call(line), desk.call(look).stdout));
        assert_eq!((ours.0.status, &ours.1), (theirs.0.status, &theirs.1), "{line}: {}", ours.0.stderr);
        assert!(ours.0.status < Some(2) && ours.1.lines().count() > 99, "{line}: {}", ours.0.stderr);
        assert!(
            std::mem::replace(&mut worker, Worker::start(&desk, "--threads 2")).stop() > 0 || line == "job run grid",
            "{line}"
        );
    }
    let rows = desk.call("job show list").rows();
    assert_has(
        &format!("{:?}", &rows[1..6]),
        &["nothing was written", "no other item was marked", "pass 1", "only if it declares"],
    );
    assert_has(&desk.call("job show twins").column("error")[99], &["rows 2 and 101 have the same key"]);

    desk.set("PRICEWRIGHT_NATS", "");
    desk.call("worker").refuses(&["needs a queue"]);
}

#[test]
fn redis_is_shared_by_processes_and_not_by_tenants_and_may_be_down() {
    let desk = Desk::scripted(&[]);
    let mut redis = with_cache(&desk);
    desk.ok("tenant add other");
    desk.import("Stock.csv", "sku,count\nold,1\n", "--key sku --tenant other").exits(0);
    let ask = |scripts: &[&str], tenant: &str, flags: &str| {
        desk.scripts(scripts, &format!("--tenant {tenant}"));
        desk.ok(&format!("run {} --threads 1 --tenant {tenant} {flags}", built(SCRIPTED)))
    };
    let last =
        |scripts: &[&str], tenant: &str, flags: &str| ask(scripts, tenant, flags).column("answer").pop().unwrap();
    assert_eq!(last(&["shared k"], "default", ""), "a");
    assert_eq!(last(&["", "", "shared k"], "other", ""), "c");
    assert_eq!(last(&["", "shared k"], "default", "--limit cache-life=1s"), "a");
    sleep(Duration::from_millis(1200));
    assert_eq!(last(&["", "shared k"], "default", ""), "b", "the last read has set its life");

    // A server loses the removal of an entry, which Redis still has when it is back.
    desk.scripts(&["unshare k", "shared j", "shared k", "shared k"], "");
    let served = desk.serve("");
    let price = |id: &str| {
        served.admin.ok("POST logics/scripted/price", format!(r#"{{"item": {{"id": "{id}"}}}}"#))["results"]["answer"]
            .clone()
    };
    assert_eq!(price("c"), "b");
    redis.stop();
    assert_eq!([price("c"), price("d")], ["c", "d"]);
    price("a");
    served.desk.ok("run scripted").says(&["warning: redis://127.0.0.1", "the shared cache is empty until it is back"]);
    redis.start();
    eventually(|| served.log().contains(&format!("{} is back", redis.port)).then_some(()));
    assert_eq!([price("d"), price("c")], ["d", "d"]);
}
