//! What a line of the report, or the whole of it, comes to.

use serde::Serialize;

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Pass,
    Inconclusive,
    Fail,
}

impl Verdict {
    pub fn pass_if(holds: bool) -> Self {
        if holds { Self::Pass } else { Self::Fail }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Inconclusive => "inconclusive",
            Self::Fail => "fail",
        }
    }
}

/// A line's verdict, or that it stays out of the overall one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Judged(Verdict),
    NotMeasured,
}

impl Outcome {
    pub fn new(verdict: Verdict, measurable: bool) -> Self {
        if measurable {
            Self::Judged(verdict)
        } else {
            Self::NotMeasured
        }
    }

    pub fn verdict(self) -> Option<Verdict> {
        match self {
            Self::Judged(verdict) => Some(verdict),
            Self::NotMeasured => None,
        }
    }

    pub fn words(self) -> &'static str {
        self.verdict().map_or("not measured", Verdict::word)
    }
}
