//! What the station is doing now.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use dump406_receiver::host::CHANNELS_HZ;
use jiff::Timestamp;
use serde::Serialize;

use super::entry::Entry;
use super::mqtt;
use crate::geo::Place;
use crate::pipeline::report::Report;
use crate::pipeline::summary::Summary;
use crate::units::round;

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

/// How one input is doing, or all of them.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Intake {
    pub state: State,
    pub input_s: f64,
    pub noise_dbfs: Option<f64>,
    pub clipped: f64,
    pub advice: Option<String>,
    pub losses: u64,
    pub outages: u64,
    pub homer_dbfs: Option<f64>,
}

impl Intake {
    fn new(summary: &Summary, is_stalled: bool) -> Self {
        let state = if is_stalled || summary.is_away || summary.duration_s == 0.0 {
            State::NoSamples
        } else if summary.length_s.is_some() {
            State::Replaying
        } else {
            State::Listening
        };
        let level = summary.level;
        Self {
            state,
            input_s: summary.duration_s,
            noise_dbfs: level.map(|level| round(level.floor_dbfs.into(), 1)),
            clipped: level.map_or(summary.clipped_share(), |level| level.clipped),
            advice: level.and_then(|level| Some(level.advice?.to_string())),
            losses: summary.losses,
            outages: summary.outages,
            homer_dbfs: summary.homer_dbfs.map(|dbfs| round(dbfs.into(), 1)),
        }
    }

    /// The first input speaks for all, but for any other's trouble.
    fn with_trouble_of(self, other: Self) -> Self {
        let state = match other.state {
            State::NoSamples => State::NoSamples,
            _ => self.state,
        };
        Self {
            state,
            clipped: self.clipped.max(other.clipped),
            advice: self.advice.or(other.advice),
            losses: self.losses + other.losses,
            outages: self.outages + other.outages,
            homer_dbfs: self.homer_dbfs.or(other.homer_dbfs),
            ..self
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Input {
    /// A recording has none.
    radio: Option<String>,
    band_hz: Option<[f64; 2]>,
    #[serde(flatten)]
    intake: Intake,
    #[serde(skip)]
    last_samples: Instant,
}

/// `docs/station.md` lists the keys.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Health {
    pub station: String,
    pub version: &'static str,
    pub reference: Option<Place>,
    #[serde(flatten)]
    pub intake: Intake,
    inputs: Vec<Input>,
    /// By the signal's clock, which for a dated recording is in the past.
    pub now: Timestamp,
    pub uptime_s: u64,
    pub records: BTreeMap<&'static str, u64>,
    pub unreadable: u64,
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
    /// The time of a dated recording, and when it was reached.
    replayed: Option<(Timestamp, Instant)>,
    rows: VecDeque<Vec<i16>>,
    row_count: u64,
}

impl Live {
    pub fn new(name: &str, reference: Option<Place>) -> Self {
        let records = super::history::KINDS
            .into_iter()
            .map(|kind| (kind, 0))
            .collect();
        let version = env!("CARGO_PKG_VERSION");
        Self {
            health: Health {
                station: name.into(),
                version,
                reference,
                records,
                ..Health::default()
            },
            unstored: Vec::new(),
            started: Instant::now(),
            replayed: None,
            rows: VecDeque::new(),
            row_count: 0,
        }
    }

    /// Returns the input's number. Radios run side by side, and a recording takes the place of the
    /// last.
    pub fn add_input(&mut self, radio: Option<&str>) -> usize {
        let inputs = &mut self.health.inputs;
        inputs.retain(|input| input.radio.is_some());
        inputs.push(Input {
            radio: radio.map(String::from),
            band_hz: None,
            intake: Intake::default(),
            last_samples: Instant::now(),
        });
        inputs.len() - 1
    }

    pub fn observe(&mut self, input: usize, report: &Report) {
        match report {
            Report::Detection(heard) => match heard.record() {
                Some(record) => *self.health.records.entry(record.kind.name()).or_default() += 1,
                None => self.health.unreadable += 1,
            },
            Report::Progress(summary) => self.update(input, summary),
            Report::Spectrum(row) => {
                self.rows
                    .push_back(row.iter().map(|dbfs| dbfs.round() as i16).collect());
                self.rows.drain(..self.rows.len().saturating_sub(ROWS));
                self.row_count += 1;
            }
            Report::Done(_) => self.health.inputs[input].intake.state = State::Ended,
            Report::Warning(_) | Report::Notice(_) => {}
        }
    }

    fn update(&mut self, input: usize, summary: &Summary) {
        let Input {
            intake,
            band_hz,
            last_samples,
            ..
        } = &mut self.health.inputs[input];
        if summary.duration_s != intake.input_s {
            *last_samples = Instant::now();
        }
        *intake = Intake::new(summary, last_samples.elapsed() > STALLED);
        let Some(stream) = summary.stream else { return };
        let centre_hz = stream.centre_hz.unwrap_or(0.0);
        *band_hz = summary
            .band_hz
            .as_ref()
            .map(|band| [centre_hz + band.start(), centre_hz + band.end()]);
        let time = stream
            .time_at(summary.duration_s - stream.offset_s)
            .filter(|_| !summary.is_live);
        self.replayed = time.map(|time| (time, Instant::now()));
    }

    pub fn health(&self) -> Health {
        let replayed = self
            .replayed
            .and_then(|(time, reached)| time.checked_add(reached.elapsed()).ok());
        let uptime_s = self.started.elapsed().as_secs();
        let intakes = self.health.inputs.iter().map(|input| input.intake.clone());
        let intake = intakes.reduce(Intake::with_trouble_of);
        Health {
            now: replayed.unwrap_or_else(Timestamp::now),
            uptime_s,
            intake: intake.unwrap_or_default(),
            ..self.health.clone()
        }
    }

    /// The rows from number `first` on. A number from before a restart gets them all.
    pub fn waterfall(&self, first: u64) -> Waterfall {
        let wanted = self
            .row_count
            .checked_sub(first)
            .map_or(ROWS, |count| count as usize);
        let rows = self
            .rows
            .iter()
            .skip(self.rows.len().saturating_sub(wanted))
            .cloned()
            .collect();
        Waterfall {
            band_hz: self.health.inputs.first().and_then(|input| input.band_hz),
            channels_hz: &CHANNELS_HZ,
            next: self.row_count,
            rows,
        }
    }
}
