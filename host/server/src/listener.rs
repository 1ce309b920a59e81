//! Accepts connections until it is told to stop, and then lets the open requests finish.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Semaphore;

use crate::{Server, routes};

/// Also how long an idle connection stays open.
const HEAD_TIMEOUT: Duration = Duration::from_secs(75);
const MOST_HEAD_BYTES: usize = 64 << 10;

/// Returns when all should be over.
pub async fn serve(server: &Arc<Server>, socket: TcpListener, announce: impl FnOnce(SocketAddr)) -> Result<Instant> {
    let (service, open) = (TowerToHyperService::new(routes::router(server)), GracefulShutdown::new());
    let (mut terminated, mut interrupted) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hung_up = signal(SignalKind::hangup())?;
    let (room, mut http) = (Arc::new(Semaphore::new(server.config.connections)), http1::Builder::new());
    http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIMEOUT).max_buf_size(MOST_HEAD_BYTES);
    tracing::info!(address = %socket.local_addr()?, "listening");
    announce(socket.local_addr()?);
    loop {
        let (place, accepted) = tokio::select! {
            next = async { (room.clone().acquire_owned().await, socket.accept().await) } => next,
            _ = terminated.recv() => break,
            _ = interrupted.recv() => break,
            _ = hung_up.recv() => break,
        };
        match accepted.and_then(|(stream, _)| stream.set_nodelay(true).map(|()| stream)) {
            Ok(stream) => {
                let connection = open.watch(http.serve_connection(TokioIo::new(stream), service.clone()));
                tokio::spawn(async move { (connection.await.is_ok(), drop(place)) });
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(socket);
    tracing::info!("stopping");
    let deadline = Instant::now() + server.config.shutdown_timeout;
    let _ = tokio::time::timeout_at(deadline.into(), open.shutdown()).await;
    Ok(deadline)
}
