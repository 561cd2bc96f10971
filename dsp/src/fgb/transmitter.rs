//! The waveform of a first-generation beacon, for test recordings.

use std::f64::consts::PI;

use num_complex::Complex32;

use super::{BIT_RATE_BPS, PREAMBLE_S};

/// T.001 figure 2.6 times an edge between 0.9 of the two phases: this share of a half-sine edge.
const TIMED_SHARE_OF_EDGE: f64 = 0.712_867;

/// How a beacon modulates. The default is the middle of every tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transmitter {
    /// From 90 % power to the middle of the first phase step.
    pub preamble_s: f64,
    /// The bit rate.
    pub bit_rate_bps: f64,
    /// The phase advance.
    pub positive_rad: f64,
    /// The size of the phase retard.
    pub negative_rad: f64,
    /// The time of a rising edge.
    pub rise_s: f64,
    /// The time of a falling edge.
    pub fall_s: f64,
    /// How much longer the positive halves last, as a share of half a bit.
    pub asymmetry: f64,
    /// From 10 % to 90 % power.
    pub power_rise_s: f64,
}

impl Default for Transmitter {
    fn default() -> Self {
        Self {
            preamble_s: PREAMBLE_S,
            bit_rate_bps: BIT_RATE_BPS,
            positive_rad: 1.1,
            negative_rad: 1.1,
            rise_s: 150e-6,
            fall_s: 150e-6,
            asymmetry: 0.0,
            power_rise_s: 1e-3,
        }
    }
}

impl Transmitter {
    /// The time between the 90 % power points.
    pub fn duration_s(&self, bits: usize) -> f64 {
        self.preamble_s + bits as f64 / self.bit_rate_bps
    }

    /// How long before and after those points there is any power.
    pub fn ramp_s(&self) -> f64 {
        self.power_rise_s * 0.9 / 0.8
    }

    /// The signal of unit power, `time_s` after it reached 90 % of that. `bits` start with the
    /// sync.
    pub fn sample(&self, bits: &[bool], time_s: f64) -> Complex32 {
        let inside_s = time_s.min(self.duration_s(bits.len()) - time_s);
        let power = (0.9 + 0.8 * inside_s / self.power_rise_s.max(1e-9)).clamp(0.0, 1.0);
        Complex32::from_polar(power.sqrt() as f32, self.phase_rad(bits, time_s) as f32)
    }

    pub(crate) fn phase_rad(&self, bits: &[bool], time_s: f64) -> f64 {
        let level = |half: usize| {
            if bits[half / 2] == half.is_multiple_of(2) {
                self.positive_rad
            } else {
                -self.negative_rad
            }
        };
        let half_s = 0.5 / self.bit_rate_bps;
        let halves = (time_s - self.preamble_s) / half_s;
        let edge = (halves.round() as usize).min(2 * bits.len() - 1);
        let from = edge.checked_sub(1).map_or(0.0, level);
        let to = level(edge);
        let (edge_s, delay) = if to > from {
            (self.rise_s, 0.0)
        } else {
            (self.fall_s, self.asymmetry)
        };
        let progress =
            (halves - edge as f64 - delay) * half_s * TIMED_SHARE_OF_EDGE / edge_s.max(1e-9);
        from + (to - from) * (0.5 + 0.5 * (PI * progress.clamp(-0.5, 0.5)).sin())
    }
}
