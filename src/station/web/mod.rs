//! The web server: one thread of its own, a bounded number of connections, and one request to each.

mod metrics;
mod routes;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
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
use tracing::{info, warn};

use super::history::History;
use super::{Destination, Entry, Live, Station, lock};
use crate::geo::Place;

const MAX_CONNECTIONS: usize = 64;
const MAX_CONNECTION_TIME: Duration = Duration::from_secs(10);
const MAX_REQUEST_BYTES: usize = 16 * 1024;
const REFUSAL: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\n\
    Content-Length: 21\r\n\r\ntoo many connections\n";

/// Without a file, the page remembers this many bursts.
const REMEMBERED_BURSTS: i64 = 10_000;

/// Where the bursts heard so far are.
#[derive(Clone)]
enum Past {
    File(PathBuf),
    Memory(Arc<Mutex<History>>),
}

/// What requests are answered from.
struct Site {
    live: Arc<Mutex<Live>>,
    past: Past,
    /// The folder that holds Leaflet.
    leaflet: PathBuf,
    reference: Option<Place>,
}

/// The live page.
pub struct Page(Past);

impl Page {
    /// `db` is the file that the station's history is written to, if any.
    pub fn serve(
        station: &Station,
        address: SocketAddr,
        leaflet: &Path,
        db: Option<&Path>,
    ) -> Result<Self> {
        let past = match db {
            Some(path) => Past::File(path.into()),
            None => Past::Memory(Arc::new(Mutex::new(History::in_memory()?))),
        };
        let live = station.live();
        let reference = lock(&live).health.reference;
        let site = Site {
            live,
            past: past.clone(),
            leaflet: leaflet.into(),
            reference,
        };
        listen(address, site)?;
        Ok(Self(past))
    }
}

impl Destination for Page {
    fn deliver(&mut self, entry: &Arc<Entry>) {
        if let Past::Memory(history) = &self.0
            && let Err(error) = lock(history).remember(entry, REMEMBERED_BURSTS)
        {
            warn!("the page cannot show a record: {error}");
        }
    }
}

fn listen(address: SocketAddr, site: Site) -> Result<()> {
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
    let served = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let refused = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        if let Ok(permit) = served.clone().try_acquire_owned() {
            let site = site.clone();
            tokio::spawn(async move {
                _ = timeout(MAX_CONNECTION_TIME, converse(stream, site)).await;
                drop(permit);
            });
        } else if let Ok(permit) = refused.clone().try_acquire_owned() {
            tokio::spawn(async move {
                _ = timeout(Duration::from_secs(1), refuse(stream)).await;
                drop(permit);
            });
        }
    }
}

async fn converse(stream: TcpStream, site: Arc<Site>) {
    let service = service_fn(|request: hyper::Request<hyper::body::Incoming>| {
        let site = site.clone();
        let (head, _) = request.into_parts();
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
        .max_buf_size(MAX_REQUEST_BYTES)
        .serve_connection(TokioIo::new(stream), service)
        .await;
}

/// Closing on an unread request would reset the connection, and lose the answer.
async fn refuse(mut stream: TcpStream) -> std::io::Result<usize> {
    stream.write_all(REFUSAL).await?;
    stream.shutdown().await?;
    stream.read(&mut [0; 2048]).await
}
