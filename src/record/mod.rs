//! The record of one burst: what every output consumes.

pub mod homer;

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use crate::message::{Beacon, FieldRow, Kind, Position, ais, dsc};
pub use homer::Homer;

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
    #[serde(flatten)]
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Content {
    Beacon {
        /// How many bursts were combined to read it: 1 if it was read alone.
        bursts_combined: usize,
        #[serde(flatten)]
        beacon: Beacon,
    },
    Homer(Homer),
    Ais(ais::Message),
    Dsc(dsc::Call),
}

impl Content {
    /// As it was sent. A homer sends none.
    pub fn message(&self) -> Option<&str> {
        match self {
            Self::Beacon { beacon, .. } => beacon.message.as_deref(),
            Self::Homer(_) => None,
            Self::Ais(message) => Some(&message.message),
            Self::Dsc(call) => Some(&call.message),
        }
    }

    pub fn position(&self) -> Option<Position> {
        match self {
            Self::Beacon { beacon, .. } => beacon.position,
            Self::Homer(_) => None,
            Self::Ais(message) => message.position,
            Self::Dsc(call) => call.position,
        }
    }

    /// The sentences for a chart plotter.
    pub fn nmea(&self) -> &[String] {
        match self {
            Self::Beacon { .. } | Self::Homer(_) => &[],
            Self::Ais(message) => &message.nmea,
            Self::Dsc(call) => &call.nmea,
        }
    }

    /// The bit table.
    pub fn fields(&self) -> &[FieldRow] {
        match self {
            Self::Beacon { beacon, .. } => &beacon.fields,
            Self::Homer(_) => &[],
            Self::Ais(message) => &message.fields,
            Self::Dsc(call) => &call.fields,
        }
    }
}

impl Record {
    pub fn new(reception: Reception, content: Content) -> Self {
        let kind = match &content {
            Content::Beacon { beacon, .. } => beacon.kind(),
            Content::Homer(homer) => homer.kind(reception.frequency_hz),
            Content::Ais(message) => message.kind(),
            Content::Dsc(call) => call.kind(),
        };
        Self {
            kind,
            reception,
            content,
        }
    }

    /// What a 406 MHz burst says.
    pub fn beacon(&self) -> Option<&Beacon> {
        if let Content::Beacon { beacon, .. } = &self.content {
            Some(beacon)
        } else {
            None
        }
    }

    pub fn homer(&self) -> Option<&Homer> {
        if let Content::Homer(homer) = &self.content {
            Some(homer)
        } else {
            None
        }
    }

    pub fn ais(&self) -> Option<&ais::Message> {
        if let Content::Ais(message) = &self.content {
            Some(message)
        } else {
            None
        }
    }

    /// Whom it is about: a beacon's hex ID where that is known, or else a name that is safe in a path or a URL.
    pub fn id(&self) -> String {
        match &self.content {
            Content::Beacon { beacon, .. } => beacon.hex_id.clone(),
            // Airband channels are 25 kHz apart.
            Content::Homer(_) => self.reception.frequency_hz.map_or("homer".into(), |hz| {
                format!("homer-{:.3}", (hz / 25e3).round() / 40.0)
            }),
            Content::Ais(message) => message
                .hex_id
                .clone()
                .unwrap_or(format!("ais-{}", message.mmsi)),
            Content::Dsc(dsc::Call {
                is_distress: true,
                distress_mmsi: None,
                mmsi,
                ..
            }) => format!("dsc-via-{mmsi}"),
            Content::Dsc(call) => {
                format!("dsc-{}", call.distress_mmsi.as_ref().unwrap_or(&call.mmsi))
            }
        }
    }

    /// The ID that the same beacon's AIS messages have without this record.
    pub fn alias(&self) -> Option<String> {
        match &self.content {
            Content::Beacon { beacon, .. } => beacon
                .hex_id_15
                .clone()
                .filter(|short| *short != beacon.hex_id),
            Content::Ais(message) => message
                .hex_id
                .as_ref()
                .map(|_| format!("ais-{}", message.mmsi)),
            Content::Homer(_) | Content::Dsc(_) => None,
        }
    }
}

/// Times of one length sort as text.
fn with_milliseconds<S: Serializer>(
    time: &Option<Timestamp>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    time.map(|time| format!("{time:.3}")).serialize(serializer)
}
