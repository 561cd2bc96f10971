//! Measurements of a transmitter from one burst's IQ, each with its uncertainty.
//!
//! An uncertainty is [`COVERAGE`] standard deviations of noise, plus an allowance for the method's
//! bias. The constants that end in `BIAS` or `MARGIN` were set by trial: a smaller one gives a
//! narrower interval, which misses the truth more often.

mod envelope;
pub mod fgb;
mod fit;
pub mod sgb;
mod spectrum;

pub use envelope::Envelope;
pub(crate) use fit::Fit;
pub use spectrum::Spectrum;

/// The radio's own noise and spurs are measured up to this long before a burst, clear of its ramp.
const QUIET_GUARD_S: f64 = 0.03;

/// Noise's standard deviation is multiplied by this in an uncertainty, which then holds 99 % of the
/// time or more.
pub const COVERAGE: f64 = 3.0;

/// A value, and how far from it the truth may lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The best guess.
    pub value: f64,
    /// Half the width of the interval.
    pub uncertainty: f64,
}

impl Estimate {
    /// From the standard deviation that noise gives, and a bound on any bias.
    pub fn new(value: f64, deviation: f64, bias: f64) -> Self {
        Self {
            value,
            uncertainty: COVERAGE * deviation + bias,
        }
    }

    /// The same in another unit.
    pub fn times(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            uncertainty: self.uncertainty * factor.abs(),
        }
    }

    /// The difference of two independent estimates.
    pub fn minus(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            uncertainty: self.uncertainty.hypot(other.uncertainty),
        }
    }
}

/// A ratio of powers from its decibels.
fn from_db(db: f32) -> f64 {
    10_f64.powf(f64::from(db) / 10.0)
}

/// Points for a plot.
pub type Trace = Vec<(f64, f64)>;
