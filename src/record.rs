//! The record of one burst: what every output consumes.

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use crate::message::{Beacon, Kind};

/// How and when a burst arrived.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Reception {
    /// The burst's start, from the start of the input.
    pub offset_s: f64,
    #[serde(serialize_with = "with_milliseconds")]
    pub time: Option<Timestamp>,
    /// The carrier, from the input's centre.
    pub offset_hz: Option<f64>,
    pub frequency_hz: Option<f64>,
    pub cn0_dbhz: Option<f64>,
    /// The signal's power, relative to the converter's full scale.
    pub power_dbfs: Option<f64>,
    /// Every bit arrived inverted, as with swapped I and Q or inverted audio.
    pub inverted: bool,
}

/// A burst and what it says.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Record {
    pub kind: Kind,
    #[serde(flatten)]
    pub reception: Reception,
    /// How many bursts were combined to read it: 1 if it was read alone.
    pub bursts_combined: usize,
    #[serde(flatten)]
    pub beacon: Beacon,
}

impl Record {
    pub fn new(reception: Reception, beacon: Beacon) -> Self {
        Self { kind: beacon.kind(), reception, bursts_combined: 1, beacon }
    }
}

/// Times of one length sort as text.
fn with_milliseconds<S: Serializer>(time: &Option<Timestamp>, serializer: S) -> Result<S::Ok, S::Error> {
    time.map(|time| format!("{time:.3}")).serialize(serializer)
}
