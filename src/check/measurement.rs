//! A line of the report that holds a number against its limits.
//!
//! The decision rule is guard banding: a line passes or fails only if its value does so with the
//! whole of its uncertainty.

use std::ops::{Bound, RangeBounds};

use dump406_dsp::measure::Estimate;
use serde::{Serialize, Serializer};

use super::verdict::{Outcome, Verdict};
use crate::units::round;

/// No value or limit is printed with more decimals than this.
const MAX_DECIMALS: u8 = 4;

/// What a line measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Quantity {
    /// For programs that read the JSON.
    pub name: &'static str,
    /// For people.
    pub label: &'static str,
    pub unit: &'static str,
    /// Where its limits are set.
    pub clause: &'static str,
}

pub const fn quantity(
    name: &'static str,
    label: &'static str,
    unit: &'static str,
    clause: &'static str,
) -> Quantity {
    Quantity {
        name,
        label,
        unit,
        clause,
    }
}

impl Quantity {
    /// Holds an estimate against limits, which count as inclusive. Either may be left open.
    pub fn judge(self, estimate: Option<Estimate>, limits: impl RangeBounds<f64>) -> Measurement {
        let estimate = estimate
            .filter(|estimate| estimate.value.is_finite() && estimate.uncertainty.is_finite());
        let low = finite_limit(limits.start_bound());
        let high = finite_limit(limits.end_bound());
        let verdict = estimate.map_or(Verdict::Inconclusive, |estimate| {
            guard_banded(estimate, low, high)
        });
        Measurement {
            quantity: self,
            value: estimate.map(|estimate| estimate.value),
            uncertainty: estimate.map(|estimate| estimate.uncertainty),
            low,
            high,
            verdict,
            measurable: true,
            advice: (verdict == Verdict::Inconclusive).then_some(Advice::StrongerSignal),
        }
    }
}

fn finite_limit(bound: Bound<&f64>) -> Option<f64> {
    match bound {
        Bound::Included(&limit) | Bound::Excluded(&limit) => limit.is_finite().then_some(limit),
        Bound::Unbounded => None,
    }
}

fn guard_banded(estimate: Estimate, low: Option<f64>, high: Option<f64>) -> Verdict {
    let low = low.unwrap_or(f64::NEG_INFINITY);
    let high = high.unwrap_or(f64::INFINITY);
    let min = estimate.value - estimate.uncertainty;
    let max = estimate.value + estimate.uncertainty;
    if min >= low && max <= high {
        Verdict::Pass
    } else if max < low || min > high {
        Verdict::Fail
    } else {
        Verdict::Inconclusive
    }
}

/// An estimate of something that is counted, and so has no uncertainty.
pub fn exact(value: f64) -> Estimate {
    Estimate::new(value, 0.0, 0.0)
}

/// What would settle an inconclusive line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Advice {
    /// No cause is known other than noise.
    StrongerSignal,
    Specific(String),
}

impl Advice {
    pub fn text(&self) -> &str {
        match self {
            Self::StrongerSignal => {
                "a stronger signal would settle it: move closer, or use less attenuation"
            }
            Self::Specific(text) => text,
        }
    }
}

impl Serialize for Advice {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.text())
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Measurement {
    #[serde(flatten)]
    pub quantity: Quantity,
    pub value: Option<f64>,
    pub uncertainty: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    pub verdict: Verdict,
    /// False if this set-up cannot measure it, which keeps it out of the overall verdict.
    pub measurable: bool,
    pub advice: Option<Advice>,
}

impl Measurement {
    /// Something other than noise may have changed the value, so it decides nothing.
    pub fn inconclusive(self, advice: &str) -> Self {
        Self {
            verdict: Verdict::Inconclusive,
            advice: Some(Advice::Specific(advice.into())),
            ..self
        }
    }

    /// If the line is inconclusive, replaces its advice.
    pub fn or_advise(self, advice: &str) -> Self {
        if self.verdict == Verdict::Inconclusive {
            self.inconclusive(advice)
        } else {
            self
        }
    }

    /// This set-up cannot measure it, whatever the value.
    pub fn unmeasurable(self, advice: &str) -> Self {
        self.inconclusive(advice).or_unmeasurable(advice)
    }

    /// If the line is inconclusive, no repeat with this set-up would decide it.
    pub fn or_unmeasurable(self, advice: &str) -> Self {
        Self {
            measurable: self.verdict != Verdict::Inconclusive,
            ..self.or_advise(advice)
        }
    }

    pub fn outcome(&self) -> Outcome {
        Outcome::new(self.verdict, self.measurable)
    }

    /// The value, to the second digit of its uncertainty.
    pub fn value_text(&self) -> String {
        let Some((value, uncertainty)) = self.value.zip(self.uncertainty) else {
            return "-".into();
        };
        let unit = self.quantity.unit;
        let text = if uncertainty > 0.0 {
            let second_digit = 1.0 - uncertainty.log10().floor();
            let decimals = second_digit.clamp(0.0, MAX_DECIMALS.into()) as usize;
            format!("{value:.decimals$} ± {uncertainty:.decimals$} {unit}")
        } else {
            format!("{value} {unit}")
        };
        text.trim_end().into()
    }

    pub fn limits_text(&self) -> String {
        let rounded = |limit: f64| round(limit, MAX_DECIMALS.into());
        match (self.low.map(rounded), self.high.map(rounded)) {
            (Some(low), Some(high)) if low == high => low.to_string(),
            (Some(low), Some(high)) => format!("{low} to {high}"),
            (Some(low), None) => format!("at least {low}"),
            (None, Some(high)) => format!("at most {high}"),
            (None, None) => String::new(),
        }
    }
}
