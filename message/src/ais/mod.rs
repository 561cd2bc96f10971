//! AIS messages (ITU-R M.1371 annex 8).
//!
//! The two that distress devices send, the position report and the safety text, are read in full.
//! Of the rest, only the sender, the position and the name are.

mod decode;
mod encode;
mod layout;
mod sentences;
mod stored;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use crate::{FieldRow, Kind, Position};
#[doc(hidden)]
pub use encode::{position_report, safety_text};

// The last words of the standard's texts, such as "EPIRB ACTIVE", "SART TEST" and "MOB OFF".
const ACTIVE_WORD: &str = "ACTIVE";
const TEST_WORD: &str = "TEST";
const OFF_WORD: &str = "OFF";

/// A first-generation hex ID, or the short form of a second-generation one.
const HEX_ID_DIGITS: usize = 15;

/// The distress devices that send AIS (M.1371 annex 1, 2.1.6 to 2.1.8).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Device {
    /// A search and rescue transmitter, whose identity starts with 970.
    Sart,
    /// A man-overboard device, whose identity starts with 972.
    Mob,
    /// The AIS transmitter of an EPIRB, whose identity starts with 974.
    Epirb,
}

impl Device {
    /// The device that has this nine-digit identity, if any.
    #[doc(hidden)]
    pub fn of(mmsi: &str) -> Option<Self> {
        match mmsi.get(..3)? {
            _ if mmsi.len() != 9 => None,
            "970" => Some(Self::Sart),
            "972" => Some(Self::Mob),
            "974" => Some(Self::Epirb),
            _ => None,
        }
    }

    /// The word that its texts start with, such as `SART`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Sart => "SART",
            Self::Mob => "MOB",
            Self::Epirb => "EPIRB",
        }
    }
}

/// An AIS message. What it does not say is `None`.
///
/// It serialises to its part of the JSON object that `dump406 rx --json` prints, and reads back.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(tag = "signal", rename = "ais")]
#[non_exhaustive]
pub struct Message {
    /// The sender's nine-digit identity.
    pub mmsi: String,
    /// The message ID, from 1 to 27. Distress devices send 1 and 14.
    pub message_type: u32,
    /// The channel that it came on, `A` or `B`.
    pub channel: Option<char>,
    /// The kind of distress device, if the sender is one.
    pub beacon_type: Option<Device>,
    /// Whether a distress device is being tested. `None` for a ship, or a text that does not say.
    pub self_test: Option<bool>,
    /// The hex ID of the 406 MHz beacon that sent it, from this message's text or an earlier one's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hex_id: Option<String>,
    /// The country of that beacon, or else of the MMSI.
    pub country: Option<&'static str>,
    /// The navigational status. A distress device sends 14 when active and 15 in a test.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub navigation_status: Option<u32>,
    /// Where the sender says it is.
    pub position: Option<Position>,
    /// Whether that position is no longer being renewed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix_is_old: Option<bool>,
    /// The speed over ground, in knots.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speed_kn: Option<f64>,
    /// The course over ground, in degrees.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub course_deg: Option<f64>,
    /// The text of a safety message, such as `EPIRB TEST`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// The name of the ship or the aid to navigation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The payload, in the six-bit ASCII armour of its sentences.
    pub message: String,
    /// The message as NMEA 0183 `AIVDM` sentences.
    pub nmea: Vec<String>,
    /// The fields that were read, in the order of their bits. It is not serialised.
    #[serde(skip)]
    pub fields: Vec<FieldRow>,
}

impl Message {
    /// What the message means for search and rescue.
    pub fn kind(&self) -> Kind {
        match self.self_test {
            _ if self.beacon_type.is_none() => Kind::Routine,
            _ if self.text_ends_with(OFF_WORD) => Kind::Cancellation,
            Some(true) => Kind::SelfTest,
            Some(false) => Kind::Distress,
            None => Kind::Operational,
        }
    }

    /// Whether it says outright that its sender is in distress, whatever its identity.
    #[doc(hidden)]
    pub fn is_active(&self) -> bool {
        self.navigation_status == Some(layout::ACTIVE) || self.text_ends_with(ACTIVE_WORD)
    }

    /// Notes which 406 MHz beacon sent it.
    #[doc(hidden)]
    pub fn tie(&mut self, hex_id: String) {
        let beacon = crate::decode(&hex_id).ok();
        self.country = beacon.and_then(|beacon| beacon.country);
        self.hex_id = Some(hex_id);
    }

    /// Whether the text has several words, and this is the last.
    fn text_ends_with(&self, word: &str) -> bool {
        let parts = self.text.as_deref().and_then(|text| text.rsplit_once(' '));
        parts.is_some_and(|(_, last)| last == word)
    }
}

/// The 15 digits that end a text, if they stand alone or follow a label.
#[doc(hidden)]
pub fn hex_id_in(text: &str) -> Option<&str> {
    let label = text.trim_end_matches(|c: char| c.is_ascii_hexdigit());
    let digits = &text[label.len()..];
    (digits.len() == HEX_ID_DIGITS).then_some(digits)
}
