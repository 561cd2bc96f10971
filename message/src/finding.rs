//! Departures from the standards' coding rules.

use serde::{Deserialize, Serialize};

/// A departure from the standard's coding rules.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// The first bit concerned, by the standard's numbering.
    pub first_bit: usize,
    /// The last bit concerned.
    pub last_bit: usize,
    /// What is wrong, for people.
    pub text: String,
    /// What is wrong, for programs.
    #[serde(default, skip_serializing_if = "FindingCode::is_unspecified")]
    pub code: FindingCode,
}

/// The kinds of [`Finding`]. JSON has them in snake case, such as `withdrawn_format`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FindingCode {
    /// A location protocol in a short message, which T.001 no longer allows.
    WithdrawnFormat,
    /// The format flag says short, but data follows bit 112.
    DataAfterShortMessage,
    /// The frame sync is neither the normal nor the self-test pattern.
    UnknownFrameSync,
    /// Fixed, spare or reserved bits do not have the value that the standard gives them.
    WrongFixedBits,
    /// A field has a value that the standard leaves spare or reserved.
    UnassignedValue,
    /// The country code is not assigned to any country.
    UnassignedCountry,
    /// A number, or a part of a position, is outside its range.
    OutOfRange,
    /// A character is not in the field's alphabet.
    InvalidCharacter,
    /// One part of a position has the default value, and another has not.
    PartialPosition,
    /// A hex ID holds a position where it should hold the default.
    PositionInHexId,
    /// A return-link beacon accepts neither kind of return-link message.
    NoReturnLinkCapability,
    /// A ship security beacon declares a 121.5 MHz homer.
    ForbiddenHomer,
    /// A float-free EPIRB is coded for manual activation only.
    ManualFloatFree,
    /// The vessel ID is for system testing, but the test protocol flag is clear.
    MissingTestFlag,
    /// Written-down hex needed as many corrections as its BCH code can make, so they may be wrong.
    DoubtfulCorrection,
    /// The finding was stored without a code, or with one that this version does not know.
    #[default]
    #[serde(other)]
    Unspecified,
}

impl FindingCode {
    fn is_unspecified(&self) -> bool {
        *self == Self::Unspecified
    }
}
