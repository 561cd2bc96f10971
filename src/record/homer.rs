//! What a homing signal's record holds.

use dump406_dsp::homer::Report;
use dump406_dsp::measure::Estimate;
use serde::Serialize;

use crate::message::Kind;
use crate::units::round;

/// The distress frequencies. Any other is for training.
pub const DISTRESS_HZ: [f64; 2] = [121.5e6, 243e6];
/// An uncalibrated radio may be this far out. Training frequencies are four times as far from 121.5 MHz.
const TOLERANCE: f64 = 200e-6;
/// A self-test sends three sweeps at most, and a homer in earnest is back within a cycle.
const LONGEST_SELF_TEST_S: f64 = 2.25;

/// `docs/records.md` explains the keys.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "signal", rename = "homer")]
pub struct Homer {
    pub self_test: bool,
    pub duration_s: f64,
    pub ended: bool,
    pub sweep_high_hz: f64,
    pub sweep_low_hz: f64,
    pub sweep_rate_hz: f64,
    pub sweep_direction: &'static str,
    pub duty_cycle: Option<f64>,
    pub modulation_depth: Option<f64>,
    /// The same with their uncertainties.
    #[serde(skip)]
    pub report: Report,
}

/// The distress frequency that a homer here belongs to.
pub fn distress_hz_near(frequency_hz: f64) -> f64 {
    DISTRESS_HZ[usize::from(frequency_hz > 180e6)]
}

/// The highest tone and the lowest.
pub fn sweep_ends_hz(report: &Report) -> (Estimate, Estimate) {
    if report.to_hz.value > report.from_hz.value {
        (report.to_hz, report.from_hz)
    } else {
        (report.from_hz, report.to_hz)
    }
}

impl Homer {
    pub fn new(report: Report) -> Self {
        let ((high, low), duration_s) =
            (sweep_ends_hz(&report), report.span_s.end - report.began_s);
        Self {
            self_test: duration_s <= LONGEST_SELF_TEST_S,
            duration_s: round(duration_s, 2),
            ended: report.has_ended,
            sweep_high_hz: high.value.round(),
            sweep_low_hz: low.value.round(),
            sweep_rate_hz: round(report.rate_hz.value, 2),
            sweep_direction: if high == report.to_hz { "up" } else { "down" },
            duty_cycle: report.duty.map(|duty| round(duty.value, 2)),
            modulation_depth: report.depth.map(|depth| round(depth.value, 2)),
            report,
        }
    }

    pub fn kind(&self, frequency_hz: Option<f64>) -> Kind {
        match frequency_hz {
            _ if self.self_test => Kind::SelfTest,
            Some(hz)
                if DISTRESS_HZ
                    .iter()
                    .all(|distress_hz| (hz / distress_hz - 1.0).abs() > TOLERANCE) =>
            {
                Kind::Test
            }
            _ => Kind::Distress,
        }
    }
}
