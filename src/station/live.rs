//! What the station is doing now.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde::Serialize;

use super::history::Entry;
use super::mqtt;
use crate::geo::Place;
use crate::receiver::session::Report;
use crate::receiver::summary::Summary;
use crate::receiver::tuning::CHANNELS_HZ;

/// A minute of the waterfall, so that one repetition period fits.
const ROWS: usize = 240;
/// An input that gives nothing for this long has stalled.
const STALLED: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Listening,
    Replaying,
    #[default]
    NoSamples,
    Ended,
}

/// `docs/station.md` lists the keys.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Health {
    pub station: String,
    pub version: &'static str,
    pub reference: Option<Place>,
    pub state: State,
    /// By the signal's clock, which for a dated recording is in the past.
    pub now: Timestamp,
    pub uptime_s: u64,
    pub input_s: f64,
    pub records: BTreeMap<&'static str, u64>,
    pub unreadable: u64,
    pub noise_dbfs: Option<f64>,
    pub clipped: f64,
    pub advice: Option<&'static str>,
    pub losses: u64,
    pub outages: u64,
    pub history_fault: Option<String>,
    pub mqtt: Option<mqtt::Health>,
}

/// Rows of whole dBFS, oldest first.
#[derive(Serialize)]
pub struct Waterfall {
    band_hz: Option<[f64; 2]>,
    channels_hz: &'static [f64],
    next: u64,
    rows: Vec<Vec<i16>>,
}

pub struct Live {
    pub health: Health,
    /// The latest records that the history has not been able to take.
    pub unstored: Vec<Arc<Entry>>,
    started: Instant,
    last_samples: Instant,
    /// The time of a dated recording, and when it was reached.
    replayed: Option<(Timestamp, Instant)>,
    band_hz: Option<[f64; 2]>,
    rows: VecDeque<Vec<i16>>,
    row_count: u64,
}

impl Live {
    pub fn new(name: &str, reference: Option<Place>) -> Self {
        let records = super::history::KINDS.into_iter().map(|kind| (kind, 0)).collect();
        let version = env!("CARGO_PKG_VERSION");
        Self {
            health: Health { station: name.into(), version, reference, records, ..Health::default() },
            unstored: Vec::new(),
            started: Instant::now(),
            last_samples: Instant::now(),
            replayed: None,
            band_hz: None,
            rows: VecDeque::new(),
            row_count: 0,
        }
    }

    pub fn observe(&mut self, report: &Report) {
        match report {
            Report::Heard(heard) => match heard.record() {
                Some(record) => *self.health.records.entry(super::history::kind_name(record.kind)).or_default() += 1,
                None => self.health.unreadable += 1,
            },
            Report::Progress(summary) => self.update(summary),
            Report::Spectrum(row) => {
                self.rows.push_back(row.iter().map(|dbfs| dbfs.round() as i16).collect());
                self.rows.drain(..self.rows.len().saturating_sub(ROWS));
                self.row_count += 1;
            }
            Report::Done(_) => self.health.state = State::Ended,
            Report::Warning(_) | Report::Notice(_) => {}
        }
    }

    fn update(&mut self, summary: &Summary) {
        let health = &mut self.health;
        if summary.duration_s != health.input_s {
            self.last_samples = Instant::now();
        }
        health.state = match summary.length_s {
            _ if summary.is_away || summary.duration_s == 0.0 || self.last_samples.elapsed() > STALLED => {
                State::NoSamples
            }
            Some(_) => State::Replaying,
            None => State::Listening,
        };
        (health.input_s, health.losses, health.outages) = (summary.duration_s, summary.losses, summary.outages);
        health.noise_dbfs = summary.level.map(|level| crate::units::round(level.floor_dbfs.into(), 1));
        health.clipped = summary.level.map_or(summary.clipped_share(), |level| level.clipped);
        health.advice = summary.level.and_then(|level| level.advice);
        let Some(stream) = summary.stream else { return };
        let centre_hz = stream.centre_hz.unwrap_or(0.0);
        self.band_hz = summary.band_hz.as_ref().map(|band| [centre_hz + band.start(), centre_hz + band.end()]);
        let time = stream.time_at(summary.duration_s - stream.offset_s).filter(|_| !summary.is_live);
        self.replayed = time.map(|time| (time, Instant::now()));
    }

    pub fn health(&self) -> Health {
        let replayed = self.replayed.and_then(|(time, reached)| time.checked_add(reached.elapsed()).ok());
        let uptime_s = self.started.elapsed().as_secs();
        Health { now: replayed.unwrap_or_else(Timestamp::now), uptime_s, ..self.health.clone() }
    }

    /// The rows from number `first` on. A number from before a restart gets them all.
    pub fn waterfall(&self, first: u64) -> Waterfall {
        let wanted = self.row_count.checked_sub(first).map_or(ROWS, |count| count as usize);
        let rows = self.rows.iter().skip(self.rows.len().saturating_sub(wanted)).cloned().collect();
        Waterfall { band_hz: self.band_hz, channels_hz: &CHANNELS_HZ, next: self.row_count, rows }
    }
}
