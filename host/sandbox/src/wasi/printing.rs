//! Standard output and error that never block or fail: what does not fit is dropped and counted.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use tokio::io::AsyncWrite;
use wasmtime_wasi::cli::{IsTerminal, StdoutStream};
use wasmtime_wasi::p2::{OutputStream, Pollable, StreamResult};

use super::{Shared, lock};

/// `write-zeroes` allocates up to this much.
const MOST_PER_WRITE: usize = 64 << 10;

#[derive(Default)]
pub struct Printed {
    pub bytes: Vec<u8>,
    pub dropped_bytes: u64,
}

#[derive(Clone)]
pub(super) struct Printer {
    printed: Shared<Printed>,
    most: usize,
}

impl Printer {
    pub fn new(most: usize) -> Self {
        Self { printed: Shared::default(), most }
    }

    pub fn take(&self) -> Option<Printed> {
        Some(std::mem::take(&mut *lock(&self.printed)))
            .filter(|printed| !printed.bytes.is_empty() || printed.dropped_bytes > 0)
    }

    fn print(&self, bytes: &[u8]) {
        let mut printed = lock(&self.printed);
        let (kept, dropped) = bytes.split_at(bytes.len().min(self.most - printed.bytes.len()));
        printed.bytes.extend_from_slice(kept);
        printed.dropped_bytes += dropped.len() as u64;
    }
}

impl IsTerminal for Printer {
    fn is_terminal(&self) -> bool {
        false
    }
}

impl StdoutStream for Printer {
    fn async_stream(&self) -> Box<dyn AsyncWrite + Send + Sync> {
        Box::new(self.clone())
    }

    fn p2_stream(&self) -> Box<dyn OutputStream> {
        Box::new(self.clone())
    }
}

impl OutputStream for Printer {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.print(&bytes);
        Ok(())
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(MOST_PER_WRITE)
    }
}

#[wasmtime_wasi::async_trait]
impl Pollable for Printer {
    async fn ready(&mut self) {}
}

impl AsyncWrite for Printer {
    fn poll_write(self: Pin<&mut Self>, _: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.print(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
