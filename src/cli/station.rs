//! The flags that turn `rx` into a monitoring station.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use anyhow::Result;

use crate::geo::Place;
use crate::station::Station;
use crate::station::alert::Alerter;
use crate::station::history::HistoryWriter;
use crate::station::mqtt::{Broker, Publisher};
use crate::station::udp::Plotter;
use crate::station::web::Page;
use crate::units::parse_seconds;

const DEFAULT_PORT: u16 = 8406;

#[derive(clap::Args)]
#[command(next_help_heading = "Station")]
pub struct StationFlags {
    /// Take flags from this TOML file. Those on the command line win
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Keep every record in this SQLite file
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
    /// Serve the live page, and replay recordings at natural speed [default: 127.0.0.1:8406]
    #[arg(long, value_parser = parse_address, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "127.0.0.1")]
    pub web: Option<SocketAddr>,
    /// The folder that holds leaflet.js and leaflet.css, for the page's map
    #[arg(
        long,
        value_name = "DIR",
        default_value = "/usr/share/javascript/leaflet"
    )]
    leaflet: PathBuf,
    /// Publish records to mqtt://HOST or mqtts://HOST
    #[arg(long, value_name = "URL")]
    mqtt: Option<Broker>,
    /// Trust these certificates instead of the system's
    #[arg(long, value_name = "FILE.pem", requires = "mqtt")]
    mqtt_ca: Option<PathBuf>,
    /// Send AIS and DSC as NMEA sentences to a chart plotter, such as 127.0.0.1:10110. Repeat it
    /// for several
    #[arg(long, value_name = "HOST:PORT")]
    nmea_udp: Vec<String>,
    /// This station's name [default: the computer's]
    #[arg(long, value_parser = parse_name, value_name = "NAME")]
    station: Option<String>,
    /// Run this for a new distress, and when it moves, with the record on standard input
    #[arg(long, value_name = "PROGRAM")]
    on_alert: Option<PathBuf>,
    /// How long that program may take
    #[arg(long, value_parser = parse_seconds, value_name = "TIME", default_value = "30s")]
    alert_timeout: f64,
}

fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let text = text.replace("localhost", "127.0.0.1");
    (text.parse().ok())
        .or_else(|| Some((text.parse::<IpAddr>().ok()?, DEFAULT_PORT).into()))
        .or_else(|| Some((Ipv4Addr::LOCALHOST, text.parse().ok()?).into()))
        .ok_or(
            "give a port, or an address such as 0.0.0.0:8406; a recording's name goes before --web",
        )
}

/// The name is part of an MQTT topic.
fn parse_name(text: &str) -> Result<String, &'static str> {
    let is_plain = (1..=64).contains(&text.chars().count())
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || " -_.".contains(c));
    is_plain
        .then(|| text.into())
        .ok_or("a name has up to 64 letters, digits, spaces, dots, hyphens and underscores")
}

fn host_name() -> Option<String> {
    #[cfg(unix)]
    let name = rustix::system::uname().nodename().to_str().ok()?.to_owned();
    #[cfg(not(unix))]
    let name = std::env::var("COMPUTERNAME").ok()?;
    parse_name(&name).ok()
}

impl StationFlags {
    /// `None` if no destination is asked for. The run ends after `count` records.
    pub fn start(&self, reference: Option<Place>, count: Option<u64>) -> Result<Option<Station>> {
        let name = self
            .station
            .clone()
            .or_else(host_name)
            .unwrap_or("station".into());
        let station = Station::new(&name, reference, count);
        if let Some(program) = &self.on_alert {
            station.add(Alerter::start(program.clone(), self.alert_timeout)?);
        }
        for address in &self.nmea_udp {
            station.add(Plotter::open(address)?);
        }
        if let Some(path) = &self.db {
            station.add(HistoryWriter::open(path)?);
        }
        if let Some(address) = self.web {
            station.add(Page::serve(
                &station,
                address,
                &self.leaflet,
                self.db.as_deref(),
            )?);
        }
        if let Some(broker) = &self.mqtt {
            station.add(Publisher::start(broker, self.mqtt_ca.as_deref(), &name)?);
        }
        Ok(station.has_destinations().then_some(station))
    }
}
