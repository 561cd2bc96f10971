//! Publishes records and an online status to an MQTT broker.
//!
//! The client library forgets what is unsent when it reconnects, so the queue is kept here, and a
//! record leaves it only when the broker has acknowledged it.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, select, unbounded};
use rumqttc::{Client, Event, LastWill, MqttOptions, Packet, QoS, TlsConfiguration, Transport};
use rustls::pki_types::{CertificateDer, pem::PemObject};
use serde::Serialize;
use tracing::{error, info, warn};

use super::{Destination, Entry, Live};

const USERNAME: &str = "DUMP406_MQTT_USERNAME";
pub const PASSWORD: &str = "DUMP406_MQTT_PASSWORD";
/// Half a day of one beacon's bursts.
const MAX_WAITING: usize = 1000;
const KEEP_ALIVE: Duration = Duration::from_secs(30);
/// The pause between attempts to connect doubles from the first to the second.
const MIN_PAUSE: Duration = Duration::from_millis(500);
const MAX_PAUSE: Duration = Duration::from_secs(30);
/// At the end of a run, the broker has this long to take each record.
const LAST_WAIT: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Broker {
    host: String,
    port: u16,
    is_tls: bool,
    prefix: String,
}

impl FromStr for Broker {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let how = || {
            "write mqtt://HOST or mqtts://HOST, with :PORT and /TOPIC if you need them".to_owned()
        };
        if url.contains('@') {
            return Err(format!(
                "others can read a command line, so put credentials in {USERNAME} and {PASSWORD}"
            ));
        }
        let uri: hyper::Uri = url.parse().map_err(|_| how())?;
        let is_tls = match uri.scheme_str() {
            Some("mqtt") => false,
            Some("mqtts") => true,
            _ => return Err(how()),
        };
        let (host, authority) = uri
            .host()
            .filter(|host| !host.is_empty())
            .zip(uri.authority())
            .ok_or_else(how)?;
        if url.contains(['#', '+', '?']) || (uri.port_u16().is_none() && authority != host) {
            return Err(how());
        }
        let prefix = Some(uri.path().trim_matches('/'))
            .filter(|path| !path.is_empty())
            .unwrap_or("dump406");
        Ok(Self {
            host: host.into(),
            port: uri.port_u16().unwrap_or(if is_tls { 8883 } else { 1883 }),
            is_tls,
            prefix: prefix.into(),
        })
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Health {
    pub connected: bool,
    pub waiting: usize,
    pub dropped: u64,
}

#[derive(Default)]
struct Shared {
    is_connected: AtomicBool,
    /// A record has left the queue, and is not yet acknowledged.
    holds_one: AtomicBool,
    dropped: AtomicU64,
}

pub struct Publisher {
    lines: Sender<String>,
    oldest: Receiver<String>,
    shared: Arc<Shared>,
    /// It disconnects when the thread ends.
    running: Receiver<()>,
}

#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but builds quickly on a small computer"
)]
fn tls(ca: Option<&Path>) -> Result<Transport> {
    let certificates = match ca {
        Some(path) => (CertificateDer::pem_file_iter(path).and_then(Iterator::collect))
            .with_context(|| format!("cannot read the certificates in {}", path.display()))?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    let mut roots = rustls::RootCertStore::empty();
    roots.add_parsable_certificates(certificates);
    ensure!(
        !roots.is_empty(),
        "there is no certificate to check the broker against; give --mqtt-ca a PEM file"
    );
    let config = rustls::ClientConfig::builder_with_provider(Arc::new(
        rustls::crypto::ring::default_provider(),
    ))
    .with_safe_default_protocol_versions()?
    .with_root_certificates(roots)
    .with_no_client_auth();
    Ok(Transport::Tls(TlsConfiguration::Rustls(Arc::new(config))))
}

impl Publisher {
    pub fn start(broker: &Broker, ca: Option<&Path>, station: &str) -> Result<Self> {
        let topic = format!("{}/{station}", broker.prefix);
        let mut options = MqttOptions::new(format!("dump406-{station}"), &broker.host, broker.port);
        options
            .set_keep_alive(KEEP_ALIVE)
            .set_last_will(LastWill::new(
                format!("{topic}/status"),
                "offline",
                QoS::AtLeastOnce,
                true,
            ));
        ensure!(
            broker.is_tls || ca.is_none(),
            "--mqtt-ca is for TLS: write mqtts:// instead of mqtt://"
        );
        if broker.is_tls {
            options.set_transport(tls(ca)?);
        }
        match (std::env::var(USERNAME), std::env::var(PASSWORD)) {
            (Ok(username), password) => {
                _ = options.set_credentials(username, password.unwrap_or_default())
            }
            (Err(_), Ok(_)) => bail!("{PASSWORD} is set, so set {USERNAME} too"),
            (Err(_), Err(_)) => {}
        }
        let (lines, waiting) = bounded(MAX_WAITING);
        let (alive, running) = bounded(0);
        let shared = Arc::<Shared>::default();
        let link = Link {
            options,
            topic,
            waiting: waiting.clone(),
            held: None,
            shared: shared.clone(),
            _alive: alive,
        };
        std::thread::spawn(|| link.run());
        Ok(Self {
            lines,
            oldest: waiting,
            shared,
            running,
        })
    }

    fn publish(&self, line: String) {
        if self.lines.is_full() && self.oldest.try_recv().is_ok() {
            self.shared.dropped.fetch_add(1, Relaxed);
        }
        _ = self.lines.try_send(line);
    }

    fn health(&self) -> Health {
        health(&self.shared, &self.oldest)
    }
}

impl Destination for Publisher {
    fn deliver(&mut self, entry: &Arc<Entry>) {
        self.publish(entry.line.clone());
    }

    fn show_health(&self, live: &mut Live) {
        live.health.mqtt = Some(self.health());
    }

    fn close(self: Box<Self>) {
        drop(self.lines);
        let mut before = self.oldest.len();
        while self.running.recv_timeout(LAST_WAIT) == Err(RecvTimeoutError::Timeout)
            && self.oldest.len() < before
        {
            before = self.oldest.len();
        }
        let Health {
            waiting, dropped, ..
        } = health(&self.shared, &self.oldest);
        if waiting as u64 + dropped > 0 {
            error!(
                "{} records did not reach the MQTT broker",
                waiting as u64 + dropped
            );
        }
    }
}

fn health(shared: &Shared, queue: &Receiver<String>) -> Health {
    let waiting = queue.len() + usize::from(shared.holds_one.load(Relaxed));
    Health {
        connected: shared.is_connected.load(Relaxed),
        waiting,
        dropped: shared.dropped.load(Relaxed),
    }
}

struct Link {
    options: MqttOptions,
    topic: String,
    waiting: Receiver<String>,
    held: Option<String>,
    shared: Arc<Shared>,
    _alive: Sender<()>,
}

impl Link {
    fn run(mut self) {
        let mut pause = Duration::ZERO;
        let mut has_warned = false;
        while let Err(cause) = self.session() {
            let was_connected = self.shared.is_connected.swap(false, Relaxed);
            let cure = if was_connected {
                "if it recurs, see that no other station has this --station name"
            } else {
                "check --mqtt and the credentials"
            };
            if was_connected {
                pause = Duration::ZERO;
                has_warned = false;
            }
            if !std::mem::replace(&mut has_warned, true) {
                let (host, port) = self.options.broker_address();
                warn!(
                    "the MQTT broker at {host}:{port}: {cause}; trying again, with up to {MAX_WAITING} records waiting; {cure}"
                );
            }
            pause = (2 * pause).clamp(MIN_PAUSE, MAX_PAUSE);
            std::thread::sleep(pause);
        }
    }

    /// One connection, until it fails or the run ends.
    fn session(&mut self) -> Result<()> {
        let (client, mut connection) = Client::new(self.options.clone(), 4);
        let (sender, acknowledgements) = unbounded();
        std::thread::spawn(move || {
            for event in connection.iter() {
                match event {
                    Ok(Event::Incoming(Packet::PubAck(_))) => _ = sender.send(Ok(())),
                    Ok(_) => {}
                    Err(error) => {
                        _ = sender.send(Err(error.to_string()));
                        break;
                    }
                }
            }
        });
        let send = |subtopic: &str, payload: &str| -> Result<()> {
            // If this fails the connection has ended, and its cause is on the way.
            _ = client.publish(
                format!("{}/{subtopic}", self.topic),
                QoS::AtLeastOnce,
                subtopic == "status",
                payload,
            );
            acknowledgements
                .recv_timeout(KEEP_ALIVE)
                .context("it does not answer")?
                .map_err(anyhow::Error::msg)
        };
        send("status", "online")?;
        self.shared.is_connected.store(true, Relaxed);
        info!("publishing to {}/records", self.topic);
        loop {
            if let Some(line) = &self.held {
                send("records", line)?;
            }
            self.shared.holds_one.store(false, Relaxed);
            self.held = None;
            self.held = select! {
                recv(self.waiting) -> line => line.ok(),
                recv(acknowledgements) -> news => bail!(news?.err().unwrap_or("it acknowledged nothing that was sent".into())),
            };
            if self.held.is_none() {
                send("status", "offline")?;
                return Ok(client.disconnect()?);
            }
            self.shared.holds_one.store(true, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls() {
        let broker = |host: &str, port, is_tls, prefix: &str| {
            Ok(Broker {
                host: host.into(),
                port,
                is_tls,
                prefix: prefix.into(),
            })
        };
        assert_eq!(
            "mqtt://localhost".parse(),
            broker("localhost", 1883, false, "dump406")
        );
        assert_eq!(
            "mqtts://[::1]:9/a/b/".parse(),
            broker("[::1]", 9, true, "a/b")
        );
        for bad in [
            "localhost",
            "http://localhost",
            "mqtt://a:b@localhost",
            "mqtt://localhost:99999",
            "mqtt://localhost/#",
            "mqtt://",
        ] {
            assert!(bad.parse::<Broker>().is_err(), "{bad}");
        }
    }

    #[test]
    fn a_full_queue_drops_its_oldest() {
        let (lines, oldest) = bounded(2);
        let publisher = Publisher {
            lines,
            oldest,
            shared: Arc::default(),
            running: bounded(0).1,
        };
        ["a", "b", "c"]
            .into_iter()
            .for_each(|line| publisher.publish(line.into()));
        assert_eq!(publisher.health().dropped, 1);
        assert_eq!(publisher.oldest.try_iter().collect::<Vec<_>>(), ["b", "c"]);
    }
}
