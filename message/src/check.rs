//! Whether a field that a BCH code protects can be trusted.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The largest probability below 1 that six decimals can show.
const MAX_PROBABILITY: f64 = 0.999_999;

/// The outcome of checking one BCH code.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// Whether the field can be trusted.
    pub status: Status,
    /// How many bits the correction changed.
    pub corrected_bits: usize,
    /// For a field received off the air, the probability that it is right.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
}

impl Check {
    pub(crate) const ABSENT: Self = Self {
        status: Status::Absent,
        corrected_bits: 0,
        probability: None,
    };
    pub(crate) const FAILED: Self = Self {
        status: Status::Failed,
        ..Self::ABSENT
    };

    pub(crate) fn passed(corrected_bits: usize) -> Self {
        let status = if corrected_bits == 0 {
            Status::Valid
        } else {
            Status::Corrected
        };
        Self {
            status,
            corrected_bits,
            probability: None,
        }
    }

    /// Rounded down, so that nothing received is ever called certain.
    pub(crate) fn likely(corrected_bits: usize, probability: f64) -> Self {
        let six_decimals = (probability * 1e6).floor() / 1e6;
        Self {
            probability: Some(six_decimals.min(MAX_PROBABILITY)),
            ..Self::passed(corrected_bits)
        }
    }

    /// Whether the field is a codeword, as received or after correction.
    pub fn is_trusted(&self) -> bool {
        matches!(self.status, Status::Valid | Status::Corrected)
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.status, self.corrected_bits) {
            (Status::Valid, _) => f.write_str("valid"),
            (Status::Corrected, 1) => f.write_str("corrected 1 bit"),
            (Status::Corrected, bits) => write!(f, "corrected {bits} bits"),
            (Status::Failed, _) => f.write_str("failed"),
            (Status::Absent, _) => f.write_str("absent"),
        }
    }
}

/// Whether a protected field can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// It was a codeword as received.
    Valid,
    /// It became one by correction.
    Corrected,
    /// It could not be corrected, and nothing is derived from it.
    Failed,
    /// The message has no such field.
    Absent,
}
