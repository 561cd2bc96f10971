//! The waveform of a second-generation beacon, for test recordings.

use std::f64::consts::{PI, SQRT_2};
use std::sync::LazyLock;

use num_complex::Complex32;

use super::CHIPS;

/// The root-raised-cosine chip's roll-off (T.018 2.3.3).
const ROLL_OFF: f64 = 0.8;
/// A root-raised-cosine chip is cut off this many chips from its middle, and tabulated this finely.
const REACH_CHIPS: i64 = 4;
const STEPS_PER_CHIP: f64 = 1024.0;

static ROOT_RAISED_COSINE: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let shape = |x: f64| {
        let sine = (PI * x * (1.0 - ROLL_OFF)).sin();
        let cosine = 4.0 * ROLL_OFF * x * (PI * x * (1.0 + ROLL_OFF)).cos();
        (sine + cosine) / (PI * x * (1.0 - (4.0 * ROLL_OFF * x).powi(2)))
    };
    // Half a step keeps clear of the formula's two removable poles.
    (0..=REACH_CHIPS + 1)
        .flat_map(|chip| {
            (0..STEPS_PER_CHIP as u32).map(move |step| {
                shape(chip as f64 + (f64::from(step) + 0.5) / STEPS_PER_CHIP) as f32
            })
        })
        .collect()
});

/// The shape of a chip (T.018 2.3.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pulse {
    /// It gives a constant envelope.
    HalfSine,
    /// With a roll-off of 0.8.
    RootRaisedCosine,
    /// Not allowed on the air, but some generators leave it so.
    Rectangular,
}

/// How a beacon modulates. The default is nominal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transmitter {
    /// The shape of a chip.
    pub pulse: Pulse,
    /// Chips a second.
    pub chip_rate_hz: f64,
    /// How many chips Q comes after I.
    pub q_delay_chips: f64,
    /// Q's amplitude over I's.
    pub q_gain: f64,
}

impl Default for Transmitter {
    fn default() -> Self {
        Self {
            pulse: Pulse::HalfSine,
            chip_rate_hz: CHIPS as f64,
            q_delay_chips: 0.5,
            q_gain: 1.0,
        }
    }
}

impl Transmitter {
    /// The burst's length.
    pub fn duration_s(&self) -> f64 {
        (CHIPS as f64 + self.q_delay_chips) / self.chip_rate_hz
    }

    /// The signal of unit power, `time_s` after its first chip began.
    pub fn sample(&self, arms: &[Vec<f32>; 2], time_s: f64) -> Complex32 {
        let position = time_s * self.chip_rate_hz;
        let i = self.arm(&arms[0], position);
        let q = self.q_gain as f32 * self.arm(&arms[1], position - self.q_delay_chips);
        let scale = 1.0 / self.q_gain.hypot(1.0);
        Complex32::new(i, q) * scale as f32
    }

    fn arm(&self, chips: &[f32], position: f64) -> f32 {
        let index = position.floor() as i64;
        let chip = |index: i64| {
            usize::try_from(index)
                .ok()
                .and_then(|index| chips.get(index))
                .copied()
                .unwrap_or(0.0)
        };
        match self.pulse {
            Pulse::Rectangular => chip(index),
            Pulse::HalfSine => {
                chip(index) * (SQRT_2 * (PI * (position - index as f64)).sin()) as f32
            }
            Pulse::RootRaisedCosine => {
                let shape = |index: i64| {
                    let from_middle = (position - index as f64 - 0.5).abs();
                    ROOT_RAISED_COSINE[(from_middle * STEPS_PER_CHIP) as usize]
                };
                (index - REACH_CHIPS..=index + REACH_CHIPS)
                    .map(|index| chip(index) * shape(index))
                    .sum()
            }
        }
    }
}
