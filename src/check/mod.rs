//! The workshop check: limits, verdicts, and the report that holds them.
//!
//! [`Evidence`] collects the detections of every input and judges them into a [`Report`]. That has
//! two kinds of line: a [`Measurement`] holds a number against its limits, and a [`Finding`] holds
//! a message against a rule. The worst line is the verdict.

mod ais;
mod alert;
mod bench;
mod burst;
mod carrier;
mod coding;
mod envelope;
mod evidence;
mod fgb;
mod finding;
mod homer;
mod imo;
mod label;
mod mask;
mod measurement;
mod plot;
pub mod report;
mod selection;
mod series;
mod sgb;
pub mod ship;
mod verdict;

use dump406_receiver::{Record, Signal};
use serde::Serialize;

pub use ais::{MESSAGES_PER_BURST as AIS_MESSAGES_PER_BURST, is_from_device as is_from_ais_device};
pub use alert::live_alert;
pub use bench::{Bench, PowerCalibration};
pub use evidence::Evidence;
pub use finding::{Finding, Rule};
pub use label::{Area, Expected};
pub use measurement::Measurement;
pub use plot::Plot;
pub use verdict::Verdict;

/// The signals that a beacon sends, and so those that can be checked.
pub const BEACON_SIGNALS: [Signal; 4] = [Signal::Fgb, Signal::Sgb, Signal::Homer, Signal::Ais];

/// The result of one check. `docs/workshop.md` lists its JSON keys.
#[derive(Debug, Serialize)]
pub struct Report {
    /// Inconclusive until [`Report::conclude`] sets it.
    pub verdict: Verdict,
    /// A live distress alert was heard, from this beacon or another.
    pub alert: Option<String>,
    pub beacon: Option<Record>,
    pub homer: Option<Record>,
    pub ais: Vec<Record>,
    /// How many of the beacon's 406 MHz bursts were heard.
    pub bursts: usize,
    /// The channel nearest to their carrier.
    pub channel_hz: Option<f64>,
    pub measurements: Vec<Measurement>,
    pub findings: Vec<Finding>,
    #[serde(skip)]
    pub plots: Vec<Plot>,
}

impl Report {
    fn empty() -> Self {
        Self {
            verdict: Verdict::Inconclusive,
            alert: None,
            beacon: None,
            homer: None,
            ais: vec![],
            bursts: 0,
            channel_hz: None,
            measurements: vec![],
            findings: vec![],
            plots: vec![],
        }
    }

    /// The AIS message that says most: the latest with a position, if any has one.
    pub fn latest_ais(&self) -> Option<&Record> {
        self.ais
            .iter()
            .max_by_key(|record| record.position().is_some())
    }

    /// The records that were judged.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.beacon.iter().chain(&self.homer).chain(&self.ais)
    }

    /// The outcome of every line, of either kind.
    fn outcomes(&self) -> impl Iterator<Item = verdict::Outcome> {
        let measurements = self.measurements.iter().map(Measurement::outcome);
        measurements.chain(self.findings.iter().map(Finding::outcome))
    }

    /// Sets the verdict: the worst of the lines that this set-up can measure.
    pub fn conclude(&mut self) {
        let worst = self.outcomes().filter_map(verdict::Outcome::verdict).max();
        self.verdict = worst.unwrap_or(Verdict::Inconclusive);
    }
}
