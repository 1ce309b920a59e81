//! Reads a request's body, within its size and the room that all open bodies share.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use hyper::body::Body as _;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::Server;
use crate::auth::Caller;
use crate::problem::{Answer, Problem};

/// A smaller body needs no room of its own.
const SMALL_BODY: usize = 16 << 10;
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(900);

/// Refuses by the stated length, before it reads a byte. `grow` is told each size that the body reaches.
pub async fn read_body(
    mut body: Body,
    most: usize,
    timeout: Duration,
    mut grow: impl FnMut(usize) -> Answer<()>,
) -> Answer<Bytes> {
    let mut reach = |size: usize| match size <= most {
        true => grow(size),
        false => {
            Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, format_args!("the body is larger than {} KiB", most >> 10)))
        }
    };
    let stated = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
    reach(stated)?;
    let read = async {
        let mut bytes = Vec::with_capacity(stated);
        while let Some(frame) = poll_fn(|waker| Pin::new(&mut body).poll_frame(waker)).await {
            let piece = frame.map_err(|_| Problem::malformed("the body was cut off"))?.into_data().unwrap_or_default();
            reach(bytes.len() + piece.len())?;
            bytes.extend_from_slice(&piece);
        }
        Ok(bytes.into())
    };
    let late = |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly");
    tokio::time::timeout(timeout, read).await.map_err(late)?
}

/// The body, and the room that it takes until it is dropped.
pub async fn receive(
    server: &Server,
    caller: &Caller,
    body: Body,
    is_upload: bool,
) -> Answer<(Bytes, Vec<OwnedSemaphorePermit>)> {
    let config = &server.config;
    let (most, timeout) =
        if is_upload { (config.upload_size, UPLOAD_TIMEOUT) } else { (config.body_size, config.request_timeout) };
    let (mut room, mut kib) = (Vec::new(), 0);
    let grow = |size: usize| {
        let more = size.div_ceil(1024).saturating_sub(kib);
        if size > SMALL_BODY && more > 0 {
            let take = |room: &Arc<Semaphore>| room.clone().try_acquire_many_owned(more as u32);
            let crowded = |_| Problem::too_many("the tenant's other uploads take all its room", Duration::from_secs(5));
            let full = |_| Problem::unavailable("the server has no room for another upload; try again shortly");
            room.extend([take(&caller.tenant.body_room).map_err(crowded)?, take(&server.body_room).map_err(full)?]);
            kib += more;
        }
        Ok(())
    };
    Ok((read_body(body, most, timeout, grow).await?, room))
}
