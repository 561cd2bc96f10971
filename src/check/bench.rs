//! The test set-up, and what its clock allows a measurement to decide.

use dump406_dsp::measure::Estimate;

use super::Verdict;
use super::measurement::Measurement;

/// A radio whose clock is this good is taken to be locked to a reference that is steadier than a
/// beacon.
const MAX_LOCKED_CLOCK_PPM: f64 = 0.1;

pub const CLIPPED: &str = "the radio clipped: lower --gain, or add attenuation";
pub const CALIBRATE: &str = "calibrate the radio, then give --ppm and --clock-ppm";
const UNSTEADY: &str = "the beacon or the radio is unsteady: let both warm up, \
    or lock the radio and give --clock-ppm 0.1";

/// What is known of the radio and of the beacon's declared channel.
#[derive(Clone, Copy, Debug)]
pub struct Bench {
    /// How far the radio's clock may be off.
    pub clock_ppm: f64,
    pub channel_hz: Option<f64>,
    /// Hold the carrier to a new beacon's tolerance.
    pub is_new: bool,
    pub calibration: Option<PowerCalibration>,
    /// The radio is driven directly, so I and Q are the right way round.
    pub is_live: bool,
}

/// What turns dBFS into dBm.
#[derive(Clone, Copy, Debug)]
pub struct PowerCalibration {
    /// The beacon's power that gives full scale.
    pub full_scale_dbm: f64,
    pub uncertainty_db: f64,
}

impl Bench {
    /// How far the radio's clock may have moved a time or a frequency, in the same unit.
    pub(super) fn clock_error(&self, value: f64) -> f64 {
        value * self.clock_ppm * 1e-6
    }

    /// Widens the estimate of a time or a frequency by that error.
    pub(super) fn with_clock_error(&self, estimate: Estimate) -> Estimate {
        Estimate {
            uncertainty: estimate.uncertainty + self.clock_error(estimate.value.abs()),
            ..estimate
        }
    }

    /// The radio's phase noise adds to the beacon's, so only a locked radio can show a fail.
    pub(super) fn fail_only_if_locked(&self, line: Measurement) -> Measurement {
        if line.verdict != Verdict::Fail || self.clock_ppm <= MAX_LOCKED_CLOCK_PPM {
            return line;
        }
        line.inconclusive(UNSTEADY)
    }
}
