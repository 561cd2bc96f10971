//! Rebuilds a burst from its known chips: data-aided estimation of the carrier's phase, the chip
//! clock and each arm's pulse shape.
//!
//! Arm 0 is I and arm 1 is Q. A positive timing error means that the burst is later than the model.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use crate::math::{mean, phasor, smooth, unit};
use crate::measure::fit::Fit;
use crate::resample::resample;
use crate::sgb::{Burst, CHIPS, SPREAD, SYMBOLS};

/// Samples to a chip, enough to show its shape.
pub const OVERSAMPLING: usize = 4;
pub const RATE_HZ: f64 = (OVERSAMPLING * CHIPS) as f64;
const SYMBOL_SAMPLES: usize = OVERSAMPLING * SPREAD;
pub const SYMBOL_S: f64 = 1.0 / SYMBOLS as f64;
/// A chip's shape is learnt this many samples either side of its middle.
pub const REACH: usize = 3 * OVERSAMPLING;
/// Samples kept before and after the burst: 53 ms, for its ramps.
pub const MARGIN: usize = 8 * SYMBOL_SAMPLES;
/// All the samples, and those of the chips.
pub const LENGTH: usize = OVERSAMPLING * CHIPS + 2 * MARGIN;
pub const CHIP_SAMPLES: Range<usize> = MARGIN..LENGTH - MARGIN;
/// Symbols either side over which the carrier's phase is averaged: first against bare chips, which
/// are a noisy reference, then against the learnt shapes. Set by trial.
const PHASE_REACHES: [usize; 2] = [12, 3];

/// The chips' timing.
#[derive(Clone, Copy)]
pub struct ChipClock {
    pub start_s: f64,
    pub rate_hz: f64,
}

impl ChipClock {
    /// The clock with the slope of a fit to its timing errors taken out, about the burst's middle.
    pub fn corrected(self, timing: &Fit<3>) -> Self {
        let slope_chips_s = timing.values[1];
        Self {
            start_s: self.start_s - 0.5 * slope_chips_s / CHIPS as f64,
            rate_hz: self.rate_hz - slope_chips_s,
        }
    }
}

/// The burst on its own chip clock, and its rebuilt arms.
pub struct Model {
    pub samples: Vec<Complex32>,
    pub shapes: [[f32; 2 * REACH + 1]; 2],
    arms: [Vec<f32>; 2],
    /// The carrier's phase that has been taken out of each symbol.
    pub phases_turns: Vec<f64>,
}

impl Model {
    pub fn new(
        samples: &[Complex32],
        rate_hz: f64,
        burst: &Burst,
        chips: &[Vec<f32>; 2],
        clock: ChipClock,
    ) -> Self {
        let mut model = Self {
            samples: on_chip_clock(samples, rate_hz, burst, clock),
            shapes: [[0.0; 2 * REACH + 1]; 2],
            arms: [vec![0.0; LENGTH], vec![0.0; LENGTH]],
            phases_turns: vec![0.0; SYMBOLS],
        };
        // Bare chips stand in for the model until the carrier is out and the shapes can be learnt.
        for (arm, chips) in chips.iter().enumerate() {
            for (index, &chip) in chips.iter().enumerate() {
                model.arms[arm][first_sample(arm, index) + REACH] = chip;
            }
        }
        for reach in PHASE_REACHES {
            model.remove_carrier(reach);
            let is_bare = model.shapes[0][REACH] == 0.0;
            if is_bare {
                model.arms.iter_mut().for_each(|arm| arm.fill(0.0));
            }
            model.learn_shapes(chips);
        }
        model
    }

    /// The rebuilt burst.
    pub fn at(&self, n: usize) -> Complex32 {
        Complex32::new(self.arms[0][n], self.arms[1][n])
    }

    fn received(&self, arm: usize, n: usize) -> f32 {
        if arm == 0 {
            self.samples[n].re
        } else {
            self.samples[n].im
        }
    }

    fn remove_carrier(&mut self, reach: usize) {
        let gains = smooth(&self.gains(), reach);
        let mut unwrapped = 0.0;
        for (phase, gain) in self.phases_turns.iter_mut().zip(&gains) {
            unwrapped += f64::from((gain * phasor(-unwrapped)).arg()) / TAU;
            *phase += unwrapped;
        }
        for (n, sample) in self.samples.iter_mut().enumerate() {
            let symbol = (n.saturating_sub(MARGIN) / SYMBOL_SAMPLES).min(SYMBOLS - 1);
            *sample *= unit(gains[symbol]).conj();
        }
    }

    /// Chips are nearly uncorrelated, so correlating the residual, again and again, gives the
    /// least-squares shape.
    fn learn_shapes(&mut self, chips: &[Vec<f32>; 2]) {
        for arm in [0, 1, 0, 1] {
            let residual: Vec<f32> = (0..LENGTH)
                .map(|n| self.received(arm, n) - self.arms[arm][n])
                .collect();
            self.arms[arm].fill(0.0);
            for (lag, tap) in self.shapes[arm].iter_mut().enumerate() {
                let placed = chips[arm]
                    .iter()
                    .enumerate()
                    .map(|(index, chip)| (first_sample(arm, index) + lag, chip));
                *tap += mean(placed.clone().map(|(n, chip)| chip * residual[n]));
                for (n, chip) in placed {
                    self.arms[arm][n] += chip * *tap;
                }
            }
        }
    }

    /// The burst's complex gain against the model, over each bit.
    pub fn gains(&self) -> Vec<Complex32> {
        let gain = |symbol: usize| {
            let correlation: Complex32 = span(symbol)
                .map(|n| self.samples[n] * self.at(n).conj())
                .sum();
            let energy: f32 = span(symbol).map(|n| self.at(n).norm_sqr()).sum();
            correlation / energy
        };
        (0..SYMBOLS).map(gain).collect()
    }

    /// One arm's gain against the model, over one bit.
    pub fn arm_gain(&self, arm: usize, symbol: usize) -> f32 {
        let wave = &self.arms[arm];
        let correlation: f32 = span(symbol).map(|n| self.received(arm, n) * wave[n]).sum();
        let energy: f32 = span(symbol).map(|n| wave[n].powi(2)).sum();
        correlation / energy
    }

    /// How many chips later than the model some of the arms are, over one bit: the residual's
    /// projection on the model's derivative.
    pub fn timing_error(&self, arms: &[usize], symbol: usize) -> f64 {
        let mut projection = 0.0;
        let mut energy = f32::MIN_POSITIVE;
        for &arm in arms {
            let wave = &self.arms[arm];
            for n in span(symbol) {
                // The five-point central difference.
                let slope =
                    (8.0 * (wave[n + 1] - wave[n - 1]) - (wave[n + 2] - wave[n - 2])) / 12.0;
                projection -= slope * (self.received(arm, n) - wave[n]);
                energy += slope * slope;
            }
        }
        f64::from(projection / energy) / OVERSAMPLING as f64
    }

    /// A parabola through both arms' timing errors.
    pub fn timing(&self) -> Fit<3> {
        fit_parabola((0..SYMBOLS).map(|symbol| self.timing_error(&[0, 1], symbol)))
    }
}

/// Fits one value for each symbol. The unknowns are the value in the middle of the burst, and its
/// first and second derivatives in seconds.
pub fn fit_parabola(values: impl Iterator<Item = f64> + Clone) -> Fit<3> {
    Fit::new(values.enumerate().map(|(symbol, value)| {
        let time_s = (symbol as f64 + 0.5) * SYMBOL_S - 0.5;
        ([1.0, time_s, 0.5 * time_s * time_s], value)
    }))
}

/// The burst resampled to its chips, without its frequency and drift, and with Q the right way up.
fn on_chip_clock(
    samples: &[Complex32],
    rate_hz: f64,
    burst: &Burst,
    clock: ChipClock,
) -> Vec<Complex32> {
    let step = rate_hz / (OVERSAMPLING as f64 * clock.rate_hz);
    let first = clock.start_s * rate_hz - MARGIN as f64 * step;
    let mut samples = resample(samples, first, step, LENGTH, burst.frequency_hz / rate_hz);
    for (n, sample) in samples.iter_mut().enumerate() {
        let time_s = (n as f64 - MARGIN as f64) / RATE_HZ;
        *sample *= phasor(-0.5 * burst.drift_hz_s * time_s.powi(2));
        if burst.is_inverted {
            *sample = sample.conj();
        }
    }
    samples
}

/// The first sample that a chip's shape touches.
fn first_sample(arm: usize, chip: usize) -> usize {
    MARGIN + OVERSAMPLING * chip + (1 + arm) * OVERSAMPLING / 2 - REACH
}

/// A symbol's samples.
fn span(symbol: usize) -> Range<usize> {
    MARGIN + symbol * SYMBOL_SAMPLES..MARGIN + (symbol + 1) * SYMBOL_SAMPLES
}
