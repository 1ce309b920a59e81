//! Small servers on loopback, which keep what they were sent.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

pub struct Server {
    /// As `127.0.0.1:port`.
    pub address: String,
    received: Arc<Mutex<Vec<String>>>,
}

impl Server {
    fn start(serve: fn(TcpStream, &Mutex<Vec<String>>) -> std::io::Result<()>) -> Self {
        let (listener, received) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<Vec<String>>>::default());
        let server = Self { address: listener.local_addr().unwrap().to_string(), received: received.clone() };
        thread::spawn(move || {
            for (stream, received) in listener.incoming().flatten().zip(std::iter::repeat(received)) {
                thread::spawn(move || serve(stream, &received));
            }
        });
        server
    }

    /// `/to/URL` redirects, `/loop` redirects to itself, `/hang` never answers, `/fail` gives 500, and all else `42.50`.
    pub fn http() -> Self {
        Self::start(|mut stream, received| {
            let (mut reader, mut request) = (BufReader::new(stream.try_clone()?), String::new());
            while reader.read_line(&mut request)? > 2 {}
            let length = request.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
            reader.by_ref().take(length.unwrap_or(0)).read_to_string(&mut request)?;
            let path = request.split(' ').nth(1).unwrap_or_default().to_owned();
            received.lock().unwrap().push(request);
            let status = match (path.strip_prefix("/to/"), path.as_str()) {
                (Some(url), _) | (_, url @ "/loop") => format!("302 Found\r\nlocation: {url}"),
                (_, "/hang") => return reader.read_to_end(&mut Vec::new()).map(drop),
                (_, "/fail") => "500 Broken".to_owned(),
                _ => "200 OK".to_owned(),
            };
            write!(stream, "HTTP/1.1 {status}\r\ncontent-length: 5\r\nconnection: close\r\n\r\n42.50")
        })
    }

    /// Refuses recipients whose name is `nobody`.
    pub fn smtp() -> Self {
        Self::start(|mut stream, received| {
            stream.write_all(b"220 ready\r\n")?;
            let mut lines = BufReader::new(stream.try_clone()?).lines().map_while(Result::ok);
            while let Some(line) = lines.next() {
                if line == "DATA" {
                    stream.write_all(b"354 go on\r\n")?;
                    let mail: Vec<String> = lines.by_ref().take_while(|line| line != ".").collect();
                    received.lock().unwrap().push(mail.join("\n"));
                }
                stream.write_all(if line.contains("<nobody@") { b"550 no such user\r\n" } else { b"250 fine\r\n" })?;
            }
            Ok(())
        })
    }

    /// Nothing is answered until this is dropped.
    pub fn hold(&self) -> impl Drop {
        self.received.lock().unwrap()
    }

    /// Since the last time.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.received.lock().unwrap())
    }
}
