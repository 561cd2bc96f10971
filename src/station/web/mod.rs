//! The web server: one thread of its own, a bounded number of connections, and one request to each.

mod metrics;
mod routes;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tracing::info;

use super::history::History;
use super::live::Live;
use crate::geo::Place;

const MOST_CONNECTIONS: usize = 64;
const LONGEST_CONNECTION: Duration = Duration::from_secs(10);
const LONGEST_REQUEST_BYTES: usize = 16 * 1024;
const REFUSAL: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\n\
    Content-Length: 21\r\n\r\ntoo many connections\n";

/// Where the bursts heard so far are.
pub enum Past {
    File(PathBuf),
    Memory(Arc<Mutex<History>>),
}

pub struct Site {
    pub(super) live: Arc<Mutex<Live>>,
    pub past: Past,
    pub leaflet: PathBuf,
    pub reference: Option<Place>,
}

pub fn serve(address: SocketAddr, site: Site) -> Result<()> {
    // One query at a time leaves the other cores to the receiver.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .max_blocking_threads(1)
        .enable_all()
        .build()?;
    let listener = (runtime.block_on(TcpListener::bind(address))).with_context(|| {
        format!("cannot serve the page on {address} (give --web another address or port)")
    })?;
    info!("the page is at http://{}/", listener.local_addr()?);
    if !site.leaflet.join("leaflet.js").is_file() {
        info!(
            "it has a plot but no map: install libjs-leaflet, or give --leaflet a folder with leaflet.js"
        );
    }
    std::thread::spawn(move || runtime.block_on(accept(listener, Arc::new(site))));
    Ok(())
}

async fn accept(listener: TcpListener, site: Arc<Site>) {
    let [served, refused] = [0; 2].map(|_| Arc::new(Semaphore::new(MOST_CONNECTIONS)));
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        if let Ok(place) = served.clone().try_acquire_owned() {
            let site = site.clone();
            tokio::spawn(async move {
                (
                    timeout(LONGEST_CONNECTION, converse(stream, site)).await,
                    place,
                )
            });
        } else if let Ok(place) = refused.clone().try_acquire_owned() {
            tokio::spawn(
                async move { (timeout(Duration::from_secs(1), refuse(stream)).await, place) },
            );
        }
    }
}

async fn converse(stream: TcpStream, site: Arc<Site>) {
    let service = service_fn(|request: hyper::Request<hyper::body::Incoming>| {
        let (site, (head, _)) = (site.clone(), request.into_parts());
        async move {
            // A request whose client has gone must not stay in the queue as work.
            let (sender, answer) = tokio::sync::oneshot::channel();
            tokio::task::spawn_blocking(move || {
                !sender.is_closed() && sender.send(routes::answer(&site, &head)).is_ok()
            });
            Ok::<_, Infallible>(
                answer
                    .await
                    .unwrap_or_else(|_| routes::plain(500, "the request failed")),
            )
        }
    });
    let mut builder = http1::Builder::new();
    _ = builder
        .keep_alive(false)
        .max_buf_size(LONGEST_REQUEST_BYTES)
        .serve_connection(TokioIo::new(stream), service)
        .await;
}

/// Closing on an unread request would reset the connection, and lose the answer.
async fn refuse(mut stream: TcpStream) -> std::io::Result<usize> {
    stream.write_all(REFUSAL).await?;
    stream.shutdown().await?;
    stream.read(&mut [0; 2048]).await
}
