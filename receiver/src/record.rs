//! The record of one signal: what every output consumes.

use dump406_message::{Beacon, Kind, Position, ais, dsc};
use jiff::Timestamp;
use serde::{Deserialize, Serialize, Serializer};

use crate::payload::Payload;
use crate::{Homer, Signal};

/// How and when a signal arrived. Audio shows no carrier, so it has no frequency and no level.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reception {
    /// The signal's start, in seconds from the start of the input.
    pub offset_s: f64,
    /// The same by the clock, if the input's start is known.
    #[serde(default, serialize_with = "with_milliseconds")]
    pub time: Option<Timestamp>,
    /// The carrier, from the input's centre.
    pub offset_hz: Option<f64>,
    /// The carrier, if that centre is known.
    pub frequency_hz: Option<f64>,
    /// The signal's power over the noise density.
    pub cn0_dbhz: Option<f64>,
    /// The signal's power, relative to the converter's full scale.
    pub power_dbfs: Option<f64>,
    /// Every bit arrived inverted, as with swapped I and Q or inverted audio.
    pub inverted: bool,
}

/// A signal and what it says.
///
/// It serialises to the JSON object that `dump406 rx --json` prints, less the map link, and can be
/// read back from one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// What it means for search and rescue.
    pub kind: Kind,
    /// How and when it arrived.
    #[serde(flatten)]
    pub reception: Reception,
    /// What it says.
    #[serde(flatten)]
    pub content: Content,
}

/// What a record says, by signal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Content {
    /// A 406 MHz burst of either generation.
    #[non_exhaustive]
    Beacon {
        /// How many bursts were combined to read it: 1 if it was read alone.
        bursts_combined: usize,
        /// Its message.
        #[serde(flatten)]
        beacon: Beacon,
    },
    /// A homing signal.
    Homer(Homer),
    /// An AIS message.
    Ais(ais::Message),
    /// A digital selective call.
    Dsc(dsc::Call),
}

impl Record {
    pub(crate) fn new(reception: Reception, content: Content) -> Self {
        Self {
            kind: payload(&content).kind(&reception),
            reception,
            content,
        }
    }

    /// The signal that it came from.
    pub fn signal(&self) -> Signal {
        self.payload().signal()
    }

    /// Whom it is about: a beacon's hex ID where that is known, or else a name such as
    /// `ais-974001234` that is safe in a path or a URL.
    pub fn id(&self) -> String {
        self.payload().id(&self.reception)
    }

    /// Where the sender says it is.
    pub fn position(&self) -> Option<Position> {
        self.payload().position()
    }

    /// What a 406 MHz burst says.
    pub fn beacon(&self) -> Option<&Beacon> {
        match &self.content {
            Content::Beacon { beacon, .. } => Some(beacon),
            _ => None,
        }
    }

    /// What was measured of a homer.
    pub fn homer(&self) -> Option<&Homer> {
        match &self.content {
            Content::Homer(homer) => Some(homer),
            _ => None,
        }
    }

    /// What an AIS message says.
    pub fn ais(&self) -> Option<&ais::Message> {
        match &self.content {
            Content::Ais(message) => Some(message),
            _ => None,
        }
    }

    #[doc(hidden)]
    pub fn payload(&self) -> &dyn Payload {
        payload(&self.content)
    }
}

fn payload(content: &Content) -> &dyn Payload {
    match content {
        Content::Beacon { beacon, .. } => beacon,
        Content::Homer(homer) => homer,
        Content::Ais(message) => message,
        Content::Dsc(call) => call,
    }
}

/// Times of one length sort as text.
fn with_milliseconds<S: Serializer>(
    time: &Option<Timestamp>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    time.map(|time| format!("{time:.3}")).serialize(serializer)
}
