//! One line of a report, and the rule that judges it.

use dump406_dsp::measure::Estimate;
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
    pub fn of(holds: bool) -> Self {
        if holds { Self::Pass } else { Self::Fail }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Inconclusive => "inconclusive",
            Self::Fail => "fail",
        }
    }

    fn outcome(self, measurable: bool) -> &'static str {
        if measurable {
            self.word()
        } else {
            "not measured"
        }
    }
}

/// What a line measures.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Quantity {
    pub name: &'static str,
    pub label: &'static str,
    pub unit: &'static str,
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
    /// What would settle it.
    pub advice: Option<String>,
}

pub const STRONGER: &str =
    "a stronger signal would settle it: move closer, or use less attenuation";

impl Quantity {
    /// Passes or fails only if the whole interval does. An infinite limit is none.
    pub fn judge(self, estimate: Option<Estimate>, low: f64, high: f64) -> Measurement {
        let estimate = estimate
            .filter(|estimate| estimate.value.is_finite() && estimate.uncertainty.is_finite());
        let verdict = match estimate.map(|estimate| {
            (
                estimate.value - estimate.uncertainty,
                estimate.value + estimate.uncertainty,
            )
        }) {
            Some((least, most)) if least >= low && most <= high => Verdict::Pass,
            Some((least, most)) if most < low || least > high => Verdict::Fail,
            _ => Verdict::Inconclusive,
        };
        Measurement {
            quantity: self,
            value: estimate.map(|estimate| estimate.value),
            uncertainty: estimate.map(|estimate| estimate.uncertainty),
            low: low.is_finite().then_some(low),
            high: high.is_finite().then_some(high),
            verdict,
            measurable: true,
            advice: (verdict == Verdict::Inconclusive).then(|| STRONGER.into()),
        }
    }
}

impl Measurement {
    /// Something other than noise may have changed the value, so it decides nothing.
    pub fn doubted(self, advice: &str) -> Self {
        Self {
            verdict: Verdict::Inconclusive,
            advice: Some(advice.into()),
            ..self
        }
    }

    /// Replaces the advice of a line that is undecided.
    pub fn advising(self, advice: &str) -> Self {
        if self.verdict == Verdict::Inconclusive {
            self.doubted(advice)
        } else {
            self
        }
    }

    /// If it is undecided, no repeat with this set-up would decide it.
    pub fn or_out_of_reach(self, advice: &str) -> Self {
        Self {
            measurable: self.verdict != Verdict::Inconclusive,
            ..self.advising(advice)
        }
    }

    pub fn out_of_reach(self, advice: &str) -> Self {
        self.doubted(advice).or_out_of_reach(advice)
    }

    /// The value to the second digit of its uncertainty, and the limits, as text.
    pub fn cells(&self) -> [String; 2] {
        let unit = self.quantity.unit;
        let value = self
            .value
            .zip(self.uncertainty)
            .map_or("-".into(), |(value, uncertainty)| {
                let decimals = if uncertainty > 0.0 {
                    (1.0 - uncertainty.log10().floor()).clamp(0.0, 4.0) as usize
                } else {
                    0
                };
                if uncertainty > 0.0 {
                    format!("{value:.decimals$} ± {uncertainty:.decimals$} {unit}")
                } else {
                    format!("{value} {unit}")
                }
            });
        let tidy = |limit: f64| crate::units::round(limit, 4);
        let limits = match (self.low.map(tidy), self.high.map(tidy)) {
            (Some(low), Some(high)) if low == high => low.to_string(),
            (Some(low), Some(high)) => format!("{low} to {high}"),
            (Some(low), None) => format!("at least {low}"),
            (None, Some(high)) => format!("at most {high}"),
            (None, None) => String::new(),
        };
        [value.trim_end().into(), limits]
    }

    pub fn outcome(&self) -> &'static str {
        self.verdict.outcome(self.measurable)
    }
}

/// A check of the coding.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub name: &'static str,
    pub verdict: Verdict,
    pub text: String,
    pub clause: &'static str,
    /// False if what was sent cannot show it, which keeps it out of the overall verdict.
    pub measurable: bool,
}

impl Finding {
    pub fn new(
        name: &'static str,
        verdict: Verdict,
        text: impl Into<String>,
        clause: &'static str,
    ) -> Self {
        Self {
            name,
            verdict,
            text: text.into(),
            clause,
            measurable: true,
        }
    }

    pub fn out_of_reach(self) -> Self {
        Self {
            measurable: false,
            ..self
        }
    }

    pub fn outcome(&self) -> &'static str {
        self.verdict.outcome(self.measurable)
    }
}
