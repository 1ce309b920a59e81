//! Imports WASI, as an interpreter does, and reports what it gets from it.

use pricewright_sdk::prelude::*;
use wasip2::cli::{environment, exit, stdin, stdout};
use wasip2::clocks::{monotonic_clock, wall_clock};
use wasip2::filesystem::preopens;
use wasip2::random::{insecure, insecure_seed, random};
use wasip2::sockets::network::IpAddressFamily;
use wasip2::sockets::{instance_network, ip_name_lookup, tcp_create_socket, udp_create_socket};

#[derive(Row)]
#[row(key(id))]
struct Item {
    id: String,
}

#[derive(Inputs)]
struct Plan {
    what: String,
    #[input(default = 0)]
    size: i64,
}

#[logic(items = Item, inputs = Plan)]
mod prying {
    #[element]
    fn found(inputs: &Plan) -> Result<String> {
        let size = inputs.size as u64;
        Ok(match inputs.what.as_str() {
            "surroundings" => {
                let (variables, arguments) = (environment::get_environment(), environment::get_arguments());
                let (folders, input) = (preopens::get_directories().len(), stdin::get_stdin().blocking_read(1).ok());
                format!("{variables:?} {arguments:?} {:?} {folders} {input:?}", environment::initial_cwd())
            }
            "network" => {
                let tcp = tcp_create_socket::create_tcp_socket(IpAddressFamily::Ipv4).is_ok();
                let udp = udp_create_socket::create_udp_socket(IpAddressFamily::Ipv4).is_ok();
                let names = ip_name_lookup::resolve_addresses(&instance_network::instance_network(), "localhost");
                format!("tcp {tcp}, udp {udp}, names {}", names.is_ok())
            }
            "sleep" => {
                let start = monotonic_clock::now();
                monotonic_clock::subscribe_duration(size * 1_000_000_000).block();
                monotonic_clock::subscribe_instant(monotonic_clock::now() + size * 1_000_000_000).block();
                format!("{} s", (monotonic_clock::now() - start) / 1_000_000_000)
            }
            "time" => wall_clock::now().seconds.to_string(),
            "chance" => {
                let (secure, quick) = (random::get_random_u64(), insecure::get_insecure_random_u64());
                format!("{secure} {quick} {:?} {}", insecure_seed::insecure_seed(), monotonic_clock::now())
            }
            "random-bytes" => random::get_random_bytes(size).len().to_string(),
            "print" => {
                let out = stdout::get_stdout();
                (0..size).try_for_each(|_| out.blocking_write_and_flush(b"123456789\n"))?;
                "printed".to_owned()
            }
            "handles" => (0..size).map(|_| stdout::get_stdout()).collect::<Vec<_>>().len().to_string(),
            "exit" => {
                exit::exit(Ok(()));
                "still here".to_owned()
            }
            other => fail!("nothing to try called {other}"),
        })
    }
}
