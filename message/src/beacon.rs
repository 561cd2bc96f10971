//! What a message or a hex ID says.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::named::named_enum;
use crate::{Check, Detail, Finding, FindingCode, Position, ProtocolKind};

/// Everything that a message or a hex ID says about a beacon. What it does not say is `None` or
/// empty.
///
/// It serialises to the JSON object that `dump406 decode --json` prints, and reads back.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Beacon {
    /// The standard that the beacon follows.
    #[serde(rename = "signal")]
    pub generation: Generation,
    /// Whether this was a self-test, where the frame sync or the spreading code is known.
    pub self_test: Option<bool>,
    /// The beacon is coded for tests, so that rescue centres are not alerted.
    pub test_protocol: bool,
    /// The message cancels an earlier alert.
    pub cancellation: bool,
    /// The message in hex after correction, without sync. `None` for a hex ID.
    pub message: Option<String>,
    /// The check of a first-generation message's first protected field.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bch1: Option<Check>,
    /// The check of its second protected field.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bch2: Option<Check>,
    /// The check of a second-generation message.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bch: Option<Check>,
    /// The ID on the beacon's label: 15 digits, or 23 for the second generation.
    pub hex_id: String,
    /// The 15-digit form of a second-generation ID.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hex_id_15: Option<String>,
    /// The ITU code of the country of registration.
    pub country_code: u16,
    /// The name for that code, if it is assigned.
    pub country: Option<&'static str>,
    /// The coding protocol, such as `standard location`.
    pub protocol: &'static str,
    /// The same, for programs.
    #[serde(skip)]
    pub protocol_kind: ProtocolKind,
    /// The kind of beacon, where the protocol tells.
    pub beacon_type: Option<BeaconType>,
    /// Whom or what the beacon belongs to.
    pub identity: Identity,
    /// Where the beacon says it is.
    pub position: Option<Position>,
    /// The remaining fields, by names such as `homing` or `altitude_m`.
    pub details: BTreeMap<&'static str, Detail>,
    /// Where the coding departs from the standard.
    pub findings: Vec<Finding>,
    /// The message field by field, in the order of its bits.
    #[serde(skip)]
    pub fields: Vec<FieldRow>,
}

impl Beacon {
    /// What the message means for search and rescue.
    pub fn kind(&self) -> Kind {
        match self.self_test {
            Some(true) => Kind::SelfTest,
            _ if self.beacon_type == Some(BeaconType::System) => Kind::System,
            _ if self.test_protocol => Kind::Test,
            _ if self.cancellation => Kind::Cancellation,
            Some(false) => Kind::Distress,
            None => Kind::Operational,
        }
    }

    /// Whether any of its findings has this code.
    pub fn has_finding(&self, code: FindingCode) -> bool {
        self.findings.iter().any(|finding| finding.code == code)
    }

    /// Whether the format flag says long, but the message stops at bit 112, as a self-test may.
    pub fn is_truncated(&self) -> bool {
        /// Bits 25-112, of which the first is the format flag.
        const SHORT_MESSAGE_DIGITS: usize = 22;
        self.message.as_ref().is_some_and(|hex| {
            let says_long = hex.starts_with(|digit| digit >= '8');
            says_long && hex.len() == SHORT_MESSAGE_DIGITS
        })
    }
}

/// What a message means for search and rescue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// A live alert.
    Distress,
    /// A self-test, which ground stations ignore.
    SelfTest,
    /// A normal transmission from a beacon coded for tests.
    Test,
    /// An orbitography, reference or calibration transmitter.
    System,
    /// The end of an alert.
    Cancellation,
    /// Coded for real alerts, but the input does not tell whether this was one.
    Operational,
    /// Ordinary AIS or DSC traffic. No beacon sends it.
    Routine,
}

impl Kind {
    /// The name that JSON has for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Distress => "distress",
            Self::SelfTest => "self_test",
            Self::Test => "test",
            Self::System => "system",
            Self::Cancellation => "cancellation",
            Self::Operational => "operational",
            Self::Routine => "routine",
        }
    }
}

/// The two standards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Generation {
    /// C/S T.001.
    #[default]
    #[serde(rename = "fgb")]
    First,
    /// C/S T.018.
    #[serde(rename = "sgb")]
    Second,
}

named_enum! {
    /// The kinds of beacon.
    pub enum BeaconType {
        /// An aircraft's emergency locator transmitter.
        Elt = "ELT",
        /// An ELT for distress tracking in flight.
        EltDt = "ELT(DT)",
        /// A ship's emergency position-indicating radio beacon.
        Epirb = "EPIRB",
        /// A personal locator beacon.
        Plb = "PLB",
        /// A ship security alert system.
        Ssas = "SSAS",
        /// A transmitter of the Cospas-Sarsat system itself.
        System = "system beacon",
    }
}

/// Whom or what a beacon belongs to. Each protocol carries a few of these.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Identity {
    /// The ship's nine-digit maritime mobile service identity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mmsi: Option<String>,
    /// The ship's radio call sign.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call_sign: Option<String>,
    /// The aircraft's registration marking.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub registration: Option<String>,
    /// The aircraft's 24-bit address, as six hex digits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aircraft_address: Option<String>,
    /// The aircraft operator's three-letter designator.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operator: Option<String>,
    /// The serial number, which need not be the one on the case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub serial_number: Option<u32>,
    /// The Cospas-Sarsat type approval certificate number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tac: Option<u32>,
    /// Which beacon on the ship or aircraft, from 0. The letters A to Z count as 10 to 35.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beacon_number: Option<u32>,
}

impl Identity {
    /// The parts that are present, each with its everyday name.
    #[doc(hidden)]
    pub fn parts(&self) -> Vec<(&'static str, String)> {
        let number = |value: Option<u32>| value.map(|value| value.to_string());
        [
            ("MMSI", self.mmsi.clone()),
            ("call sign", self.call_sign.clone()),
            ("registration", self.registration.clone()),
            ("aircraft address", self.aircraft_address.clone()),
            ("operator", self.operator.clone()),
            ("serial number", number(self.serial_number)),
            ("TAC", number(self.tac)),
            ("beacon number", number(self.beacon_number)),
        ]
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .collect()
    }
}

/// One line of a test laboratory's bit table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FieldRow {
    /// The field's first bit, by the standard's numbering.
    pub first_bit: usize,
    /// Its last bit.
    pub last_bit: usize,
    /// Its bits, as ones and zeros.
    pub bits: String,
    /// Its name.
    pub field: &'static str,
    /// What its value means.
    pub meaning: String,
}
