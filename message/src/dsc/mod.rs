//! Digital selective calls (ITU-R M.493), such as a ship's distress alert on VHF channel 70.

mod decode;
mod encode;
mod stored;
#[doc(hidden)]
pub mod symbols;
mod tables;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::{Serialize, Serializer};

use crate::named::named_enum;
use crate::{FieldRow, Kind, Position};
#[doc(hidden)]
pub use encode::{Purpose, Template};
#[doc(hidden)]
pub use tables::NATURES;

/// A digital selective call. What it does not say is `None`.
///
/// It serialises to its part of the JSON object that `dump406 rx --json` prints, and reads back.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "signal", rename = "dsc")]
#[non_exhaustive]
pub struct Call {
    /// The sender's nine-digit maritime mobile service identity.
    pub mmsi: String,
    /// Whom it is addressed to.
    pub format: Format,
    /// Its priority.
    pub category: Option<Category>,
    /// What it is for.
    pub call: CallKind,
    /// The MMSI of the station or the group that is called, or the ten digits of an area.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
    /// The MMSI of the ship in distress.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distress_mmsi: Option<String>,
    /// The country of the ship in distress, or in any other call the sender's.
    pub country: Option<&'static str>,
    /// The nature of the distress, such as `sinking`.
    pub nature: Option<&'static str>,
    /// Where the ship is, to a minute of arc.
    pub position: Option<Position>,
    /// When it was there, as `hh:mm` in UTC.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position_time: Option<String>,
    /// How the ship in distress will go on communicating, such as `radiotelephone`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub communication: Option<&'static str>,
    /// The VHF channel that the call proposes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub working_channel: Option<u16>,
    /// The symbols in hex.
    pub message: String,
    /// The call as NMEA 0183 `DSC` sentences.
    pub nmea: Vec<String>,
    /// The call field by field, at seven bits a symbol. It is not serialised.
    #[serde(skip)]
    pub fields: Vec<FieldRow>,
    /// Whether it is a distress alert, or acknowledges, relays or cancels one.
    #[serde(skip)]
    pub is_distress: bool,
}

impl Call {
    /// What the call means for search and rescue.
    pub fn kind(&self) -> Kind {
        if self.call == CallKind::DistressCancellation {
            Kind::Cancellation
        } else if self.category == Some(Category::Distress) {
            Kind::Distress
        } else {
            Kind::Routine
        }
    }
}

named_enum! {
    /// The format specifier: whom a call is addressed to.
    pub enum Format {
        /// The ships in a geographic area.
        Area = "area",
        /// Everyone, as a distress alert.
        Distress = "distress",
        /// A group of ships with a common interest.
        Group = "group",
        /// All ships.
        AllShips = "all ships",
        /// One station.
        Individual = "individual",
        /// One station, by the automatic service.
        Automatic = "automatic",
    }
}

named_enum! {
    /// The priority of a call.
    pub enum Category {
        /// The lowest.
        Routine = "routine",
        /// Ship's business.
        ShipsBusiness = "ship's business",
        /// Safety, as in "sécurité".
        Safety = "safety",
        /// Urgency, as in "pan-pan".
        Urgency = "urgency",
        /// Distress, as in "mayday".
        Distress = "distress",
    }
}

/// What a call is for. It displays and serialises in words, such as `distress alert` or `test
/// call`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CallKind {
    /// A ship says that it is in distress.
    DistressAlert,
    /// Another station acknowledges an alert.
    DistressAcknowledgement,
    /// A ship cancels its alert, by acknowledging it itself.
    DistressCancellation,
    /// A station passes on another's alert.
    DistressRelay,
    /// A station acknowledges a relay.
    DistressRelayAcknowledgement,
    /// Any other call.
    #[non_exhaustive]
    Other {
        /// The name of its first telecommand, such as `test`, if that is a known one.
        telecommand: Option<&'static str>,
        /// Whether it answers an earlier call.
        is_acknowledgement: bool,
    },
}

impl CallKind {
    fn is_distress(self) -> bool {
        !matches!(self, Self::Other { .. })
    }
}

impl fmt::Display for CallKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::DistressAlert => f.pad("distress alert"),
            Self::DistressAcknowledgement => f.pad("distress acknowledgement"),
            Self::DistressCancellation => f.pad("distress cancellation"),
            Self::DistressRelay => f.pad("distress relay"),
            Self::DistressRelayAcknowledgement => f.pad("distress relay acknowledgement"),
            Self::Other {
                telecommand,
                is_acknowledgement,
            } => {
                let noun = if is_acknowledgement {
                    "acknowledgement"
                } else {
                    "call"
                };
                match telecommand {
                    Some(telecommand) => f.pad(&format!("{telecommand} {noun}")),
                    None => f.pad(noun),
                }
            }
        }
    }
}

impl Serialize for CallKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
