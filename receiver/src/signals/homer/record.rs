//! What a homing signal's record holds, and says for itself.

use dump406_dsp::homer::Report;
use dump406_dsp::measure::Estimate;
use dump406_message::Kind;
use serde::{Deserialize, Serialize};

use crate::payload::{Payload, Row};
use crate::units::{duration, round};
use crate::{Reception, Signal};

/// The distress frequencies. Any other is for training.
pub const DISTRESS_HZ: [f64; 2] = [121.5e6, 243e6];
/// An uncalibrated radio may be this far out. Training frequencies are four times as far from
/// 121.5 MHz.
const MAX_RADIO_ERROR: f64 = 200e-6;
/// A self-test sends three sweeps at most, and a homer in earnest is back within this cycle
/// (IMO MSC.471(101)).
const MAX_SELF_TEST_S: f64 = 2.25;
/// The airband's channels are this far apart.
const CHANNEL_STEP_HZ: f64 = 25e3;

/// Which way a homer's tone glides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SweepDirection {
    /// From the low tone to the high one.
    Up,
    /// From the high tone to the low one.
    Down,
}

impl std::fmt::Display for SweepDirection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Up => "up",
            Self::Down => "down",
        })
    }
}

/// A homing signal: a carrier, modulated in amplitude by a swept tone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "signal", rename = "homer")]
#[non_exhaustive]
pub struct Homer {
    /// It was a few sweeps only.
    pub self_test: bool,
    /// How long it has been heard.
    pub duration_s: f64,
    /// It has stopped. One that goes on gives a record now and then.
    pub ended: bool,
    /// The highest tone.
    pub sweep_high_hz: f64,
    /// The lowest tone.
    pub sweep_low_hz: f64,
    /// Sweeps a second.
    pub sweep_rate_hz: f64,
    /// Which way each goes.
    pub sweep_direction: SweepDirection,
    /// Its share of the time on the air, from 0 to 1. A self-test shows none.
    pub duty_cycle: Option<f64>,
    /// From 0 to 1. Audio shows none.
    pub modulation_depth: Option<f64>,
    /// The same with their uncertainties, unless the record was read back from JSON.
    #[doc(hidden)]
    #[serde(skip)]
    pub report: Option<Report>,
}

/// The distress frequency that a homer here belongs to.
pub fn distress_hz_near(frequency_hz: f64) -> f64 {
    let [low_hz, high_hz] = DISTRESS_HZ;
    if frequency_hz > low_hz.midpoint(high_hz) {
        high_hz
    } else {
        low_hz
    }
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
    pub(super) fn new(report: Report) -> Self {
        let (high, low) = sweep_ends_hz(&report);
        let duration_s = report.span_s.end - report.began_s;
        Self {
            self_test: duration_s <= MAX_SELF_TEST_S,
            duration_s: round(duration_s, 2),
            ended: report.has_ended,
            sweep_high_hz: high.value.round(),
            sweep_low_hz: low.value.round(),
            sweep_rate_hz: round(report.rate_hz.value, 2),
            sweep_direction: if high == report.to_hz {
                SweepDirection::Up
            } else {
                SweepDirection::Down
            },
            duty_cycle: report.duty.map(|duty| round(duty.value, 2)),
            modulation_depth: report.depth.map(|depth| round(depth.value, 2)),
            report: Some(report),
        }
    }
}

impl Payload for Homer {
    fn signal(&self) -> Signal {
        Signal::Homer
    }

    fn kind(&self, reception: &Reception) -> Kind {
        let is_for_training = |hz: f64| (hz / distress_hz_near(hz) - 1.0).abs() > MAX_RADIO_ERROR;
        if self.self_test {
            Kind::SelfTest
        } else if reception.frequency_hz.is_some_and(is_for_training) {
            Kind::Test
        } else {
            Kind::Distress
        }
    }

    fn id(&self, reception: &Reception) -> String {
        let channel_mhz = |hz: f64| (hz / CHANNEL_STEP_HZ).round() * CHANNEL_STEP_HZ / 1e6;
        reception
            .frequency_hz
            .map_or("homer".into(), |hz| format!("homer-{:.3}", channel_mhz(hz)))
    }

    fn summary(&self) -> String {
        "Homer".into()
    }

    fn rows(&self, reception: &Reception) -> Vec<Row> {
        let state = match (self.self_test, self.ended) {
            (true, _) => "a few sweeps only",
            (_, true) => "it has ended",
            _ => "it goes on",
        };
        let Self {
            sweep_low_hz,
            sweep_high_hz,
            sweep_rate_hz,
            ..
        } = self;
        let sweep = match self.sweep_direction {
            SweepDirection::Up => format!("up from {sweep_low_hz} to {sweep_high_hz}"),
            SweepDirection::Down => format!("down from {sweep_high_hz} to {sweep_low_hz}"),
        };
        let percent =
            |name: &str, share: Option<f64>| Some(format!("{name} {:.0} %", 100.0 * share?));
        vec![
            Row::text(
                "Homer",
                Some(format!("heard for {}; {state}", duration(self.duration_s))),
            ),
            Row::text(
                "Sweep",
                Some(format!("{sweep} Hz, {sweep_rate_hz:.2} a second")),
            ),
            Row::details([
                percent("duty cycle", self.duty_cycle),
                percent("modulation depth", self.modulation_depth),
            ]),
            Row::text(
                "Level",
                reception.power_dbfs.map(|dbfs| format!("{dbfs:.1} dBFS")),
            ),
        ]
    }
}
