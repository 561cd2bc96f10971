//! A line of the report that holds a message, or the test itself, against a rule.

use serde::Serialize;

use super::verdict::{Outcome, Verdict};

/// The clause of a rule that no standard sets.
pub const NO_CLAUSE: &str = "";

/// What a finding is about. In snake case, this is its `name` in the JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    // The test itself.
    Burst,
    OtherBeacons,
    OtherHomers,
    OtherAisDevices,
    // T.001 and T.018.
    Bch,
    Coding,
    Length,
    // What the technician expects.
    HexId,
    Mmsi,
    CallSign,
    Country,
    Position,
    // IMO MSC.471(101).
    ImoEpirb,
    ImoIdentity,
    ImoGnss,
    ImoHomer,
    // A ship's beacons.
    CapsuleResolution,
    DuplicateId,
    BeaconNumbering,
    // The AIS signal.
    AisIdentity,
    AisStatus,
    AisTexts,
    AisChannels,
    AisHexId,
    AisPosition,
    AisReference,
}

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    #[serde(rename = "name")]
    pub rule: Rule,
    pub verdict: Verdict,
    pub text: String,
    pub clause: &'static str,
    /// False if what was sent cannot show it, which keeps it out of the overall verdict.
    pub measurable: bool,
}

impl Finding {
    pub fn new(
        rule: Rule,
        verdict: Verdict,
        text: impl Into<String>,
        clause: &'static str,
    ) -> Self {
        Self {
            rule,
            verdict,
            text: text.into(),
            clause,
            measurable: true,
        }
    }

    /// Something about the test, and not the beacon, leaves the verdict open.
    pub fn inconclusive(rule: Rule, text: impl Into<String>) -> Self {
        Self::new(rule, Verdict::Inconclusive, text, NO_CLAUSE)
    }

    /// What was sent cannot show whether the rule is kept.
    pub fn unmeasurable(rule: Rule, text: impl Into<String>, clause: &'static str) -> Self {
        Self {
            measurable: false,
            ..Self::new(rule, Verdict::Inconclusive, text, clause)
        }
    }

    pub fn outcome(&self) -> Outcome {
        Outcome::new(self.verdict, self.measurable)
    }
}
