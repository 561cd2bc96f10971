//! Carrier recovery on the despread symbols of a steady path, by squaring.
//!
//! Each arm is BPSK, so squaring removes the data and leaves twice the phase. A grid search fits a
//! chirp to that, and a feed-forward (Viterbi and Viterbi) estimator follows what is left. The
//! preamble resolves the half-turn ambiguity, so that a 0 ends up real and positive.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::PREAMBLE_SYMBOLS;
use super::despread::{Arms, SYMBOL_S};
use crate::math::{around_zero, best_by, log_cosh, mean, phasor, smooth, unit};

/// The fastest drift that is sought. The search's cost grows in proportion.
const MAX_DRIFT_HZ_S: f64 = 50.0;
/// A grid's step in drift, in Hz/s, for each hertz of its step in frequency. Over the burst the two
/// steps then cost about the same phase.
const DRIFT_STEP_PER_HZ: f64 = 2.5;
/// The squares of one second have a main lobe of ±0.5 Hz, and the preamble has given the frequency
/// to a hertz or so.
const COARSE: Grid = Grid {
    step_hz: 0.3,
    frequency_steps: 5,
    drift_steps: (MAX_DRIFT_HZ_S / (DRIFT_STEP_PER_HZ * 0.3)) as i32,
};
/// A little more than one coarse step either side, in fifths.
const FINE: Grid = Grid {
    step_hz: 0.06,
    frequency_steps: 6,
    drift_steps: 6,
};
/// Symbols either side over which the phase is averaged: for weak bursts, and for noisy
/// oscillators. Set by trial.
const SLOW_REACH: usize = 24;
const FAST_REACH: usize = 6;
/// The noise is taken as at least this share of the power, -50 dB, to keep LLRs finite.
const MIN_NOISE_SHARE: f32 = 1e-5;
/// The middle of the preamble, where the frequency is nearly known already.
const PIVOT_S: f64 = 0.5 * PREAMBLE_SYMBOLS as f64 * SYMBOL_S;

/// A carrier whose frequency moves at a steady rate.
#[derive(Clone, Copy, Default)]
pub struct Chirp {
    /// The frequency at [`PIVOT_S`].
    pivot_hz: f64,
    pub drift_hz_s: f64,
}

impl Chirp {
    pub fn start_hz(self) -> f64 {
        self.pivot_hz - self.drift_hz_s * PIVOT_S
    }

    /// The phase in the middle of a symbol.
    fn turns(self, symbol: usize) -> f64 {
        let time_s = (symbol as f64 + 0.5) * SYMBOL_S - PIVOT_S;
        time_s * (self.pivot_hz + 0.5 * self.drift_hz_s * time_s)
    }
}

/// Steps are counted either side of the centre.
struct Grid {
    step_hz: f64,
    frequency_steps: i32,
    drift_steps: i32,
}

impl Grid {
    fn around(self, centre: Chirp) -> impl Iterator<Item = Chirp> {
        let drifts = around_zero(self.drift_steps, DRIFT_STEP_PER_HZ * self.step_hz);
        around_zero(self.frequency_steps, self.step_hz).flat_map(move |hz| {
            drifts.clone().map(move |drift| Chirp {
                pivot_hz: centre.pivot_hz + hz,
                drift_hz_s: centre.drift_hz_s + drift,
            })
        })
    }
}

/// The signal in the symbols' real parts, and the noise in their imaginary ones.
#[derive(Clone, Copy)]
pub struct Levels {
    pub amplitude: f32,
    pub noise_variance: f32,
}

impl Levels {
    pub fn of(symbols: &[Arms]) -> Self {
        let noise = mean(symbols.as_flattened().iter().map(|value| value.im.powi(2)));
        let power = mean(symbols.as_flattened().iter().map(|value| value.re.powi(2)));
        Self {
            amplitude: (power - noise).max(0.0).sqrt(),
            noise_variance: noise.max(MIN_NOISE_SHARE * power).max(f32::MIN_POSITIVE),
        }
    }
}

fn squares(symbols: &[Arms]) -> Vec<Complex32> {
    symbols.iter().map(|[i, q]| i * i + q * q).collect()
}

/// Positive if the preamble's zeros are the right way up.
fn preamble_sum(symbols: &[Arms]) -> f32 {
    let preamble = symbols[..PREAMBLE_SYMBOLS].as_flattened();
    preamble.iter().sum::<Complex32>().re
}

/// Finds the chirp that fits best, and takes it out of the symbols.
pub fn remove_chirp(symbols: &mut [Arms]) -> Option<Chirp> {
    let squares = squares(symbols);
    let sum = |chirp: Chirp| -> Complex32 {
        squares
            .iter()
            .enumerate()
            .map(|(k, square)| square * phasor(-2.0 * chirp.turns(k)))
            .sum()
    };
    let energy = |chirp: &Chirp| sum(*chirp).norm_sqr();
    let (coarse, _) = best_by(COARSE.around(Chirp::default()), energy)?;
    let (chirp, _) = best_by(FINE.around(coarse), energy)?;
    let phase_turns = f64::from(sum(chirp).arg()) / TAU / 2.0;
    for (k, arms) in symbols.iter_mut().enumerate() {
        *arms = arms.map(|arm| arm * phasor(-phase_turns - chirp.turns(k)));
    }
    if preamble_sum(symbols) < 0.0 {
        for arm in symbols.as_flattened_mut() {
            *arm = -*arm;
        }
    }
    Some(chirp)
}

/// Takes out what phase is left, averaged over whichever span fits best.
pub fn track_phase(symbols: &[Arms]) -> Option<Vec<Arms>> {
    let levels = Levels::of(symbols);
    let log_likelihood = |symbols: &Vec<Arms>| {
        let arm = |value: &Complex32| log_cosh(levels.amplitude * value.re / levels.noise_variance);
        symbols.as_flattened().iter().map(arm).sum()
    };
    let candidates = [
        symbols.to_vec(),
        derotate(symbols, SLOW_REACH),
        derotate(symbols, FAST_REACH),
    ];
    best_by(candidates, log_likelihood).map(|(best, _)| best)
}

fn derotate(symbols: &[Arms], reach: usize) -> Vec<Arms> {
    let squares = squares(symbols);
    let sums = smooth(&squares, reach);
    let mut carrier = Complex32::ONE;
    let mut turned = Vec::with_capacity(symbols.len());
    for (k, arms) in symbols.iter().enumerate() {
        // Each bit is left out of its own reference.
        let reference = sums[k] - squares[k] * (reach + 1) as f32;
        // Halving the phase step by step keeps it continuous.
        carrier *= unit(reference * carrier.conj().powi(2)).sqrt();
        turned.push(arms.map(|arm| arm * carrier.conj()));
    }
    let sign = preamble_sum(&turned).signum();
    for arm in turned.as_flattened_mut() {
        *arm *= sign;
    }
    turned
}
