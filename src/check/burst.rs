//! One 406 MHz burst of either generation, with its measurements.

use dump406_message::Beacon;
use dump406_receiver::Signal;
use dump406_receiver::host::{Detection, SGB_CARRIER_HZ};

use super::measurement::{Advice, Measurement, Quantity};
use super::{Bench, Plot, Verdict, fgb, sgb};

/// From this C/N0 on, noise is not what leaves a line open.
const AMPLE_CN0_DBHZ: f64 = 75.0;
const ALREADY_STRONG: &str = "the signal is strong enough: the value is near its limit, \
    or the radio's phase noise, spurs or tuning hide it; \
    try again, tuned well beside the beacon, or with a better radio";
/// An unreadable burst whose carrier is this near a beacon's is taken to be that beacon's.
const SAME_CARRIER_HZ: f64 = 100.0;

/// What a burst's IQ shows.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub measurements: Vec<Measurement>,
    pub plots: Vec<Plot>,
    /// Clipping or interference may have changed the burst.
    pub is_impaired: bool,
}

#[derive(Clone, Debug)]
pub struct MeasuredBurst {
    pub detection: Detection,
    pub analysis: Analysis,
}

impl MeasuredBurst {
    /// Measures the detection's IQ, and then drops it.
    pub fn new(mut detection: Detection, bench: &Bench) -> Self {
        let clip = detection.take_clip();
        let mut analysis = match detection.signal {
            Signal::Sgb => sgb::analyse(&detection, clip.as_ref(), bench),
            _ => fgb::analyse(&detection, clip.as_ref(), bench),
        };
        if detection.reception().cn0_dbhz >= Some(AMPLE_CN0_DBHZ) {
            for line in &mut analysis.measurements {
                if line.advice == Some(Advice::StrongerSignal) {
                    line.advice = Some(Advice::Specific(ALREADY_STRONG.into()));
                }
            }
        }
        Self {
            detection,
            analysis,
        }
    }

    /// `None` if it is unreadable.
    pub fn beacon(&self) -> Option<&Beacon> {
        self.detection.beacon()
    }

    pub fn hex_id(&self) -> Option<&str> {
        self.beacon().map(|beacon| beacon.hex_id.as_str())
    }

    /// When it starts in its input.
    pub fn start_s(&self) -> f64 {
        self.detection.reception().offset_s
    }

    pub fn cn0_dbhz(&self) -> f64 {
        self.detection.reception().cn0_dbhz.unwrap_or(0.0)
    }

    pub fn nearest_channel_hz(&self) -> Option<f64> {
        let frequency_hz = self.detection.reception().frequency_hz?;
        Some(match self.detection.signal {
            Signal::Sgb => SGB_CARRIER_HZ,
            _ => fgb::nearest_channel_hz(frequency_hz),
        })
    }

    pub fn count_lines(&self, verdict: Verdict) -> usize {
        let lines = self.analysis.measurements.iter();
        lines.filter(|line| line.verdict == verdict).count()
    }

    /// The line of its carrier frequency.
    pub fn carrier_line(&self) -> Option<&Measurement> {
        let mut lines = self.analysis.measurements.iter();
        lines.find(|line| is_carrier_frequency(line.quantity))
    }

    /// It has the same ID, or none and the same carrier.
    pub fn is_from_same_beacon_as(&self, other: &Self) -> bool {
        let own_hz = self.detection.reception().offset_hz;
        let other_hz = other.detection.reception().offset_hz;
        let has_same_carrier = own_hz
            .zip(other_hz)
            .is_some_and(|(a, b)| (a - b).abs() < SAME_CARRIER_HZ);
        self.hex_id() == other.hex_id() || (self.hex_id().is_none() && has_same_carrier)
    }
}

/// Whether it is the 406 MHz carrier's frequency, in either generation.
pub fn is_carrier_frequency(quantity: Quantity) -> bool {
    [fgb::FREQUENCY, sgb::FREQUENCY].contains(&quantity)
}
