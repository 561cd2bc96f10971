//! Coherent carrier acquisition, before the bit timing is known: a maximum-likelihood search over
//! frequency and drift.
//!
//! Modulation leaves a fifth of the power in the carrier, so the whole burst helps to fit its
//! frequency and drift, and the phase has no 180° ambiguity.

use num_complex::Complex32;

use super::channel::{Channel, Chirp, Integral};
use crate::math::{around_zero, best_by, interpolate, smooth, unit};

/// The carrier is averaged in blocks of two bits, over the span in which the burst may lie.
const BLOCK_S: f64 = 0.005;
const FIRST_S: f64 = -0.24;
const BLOCKS: usize = 162;

/// Once the drift is out, this many blocks are summed before the search over frequency.
const GROUP: usize = 3;

/// The grid spans ±7 Hz, which is more than the detector's bin, and ±132 Hz/s.
const FREQUENCY_STEP_HZ: f64 = 0.5;
const FREQUENCY_STEPS: i32 = 14;
const DRIFT_STEP_HZ_S: f64 = 6.0;
const DRIFT_STEPS: i32 = 22;
/// Most beacons hardly drift, so a drifting fit must be better by this many nats.
const DRIFT_PENALTY: f32 = 4.0;
/// The least carrier energy over noise density. A 26 dB-Hz burst has about 80, and noise that was
/// mistaken for one about 15.
const MIN_ENERGY: f32 = 26.0;
/// A strong carrier needs little averaging, and can then be followed through more wander. The phase
/// is averaged over this many blocks either side, divided by the energy, within the limits.
const WANDER_BLOCKS_BY_ENERGY: f32 = 4000.0;
const MIN_WANDER_BLOCKS: f32 = 5.0;
const MAX_WANDER_BLOCKS: f32 = 30.0;

fn block_time_s(block: usize) -> f64 {
    FIRST_S + (block as f64 + 0.5) * BLOCK_S
}

/// The carrier's expected amplitude, blurred by not knowing the start to better than half a hop.
fn expected_amplitude(time_s: f64) -> f32 {
    let ramp = |middle_s: f64| ((time_s - middle_s) / 0.12 + 0.5).clamp(0.0, 1.0) as f32;
    // It comes on, falls to cos 1.1 rad with the first bit, and goes off.
    ramp(-0.08) - 0.53 * ramp(0.08) - 0.47 * ramp(0.42)
}

/// What acquisition found.
pub struct Acquired {
    pub chirp: Chirp,
    /// The preamble's amplitude, roughly.
    pub amplitude: f32,
    /// The phase that the chirp leaves, block by block.
    wander: Vec<Complex32>,
}

impl Acquired {
    /// The carrier's phase relative to the chirp.
    pub fn wander_at(&self, time_s: f64) -> Complex32 {
        interpolate(&self.wander, (time_s - block_time_s(0)) / BLOCK_S)
    }
}

/// Tables for the search over frequency and drift.
pub struct CarrierSearch {
    frequencies: Vec<(f64, Vec<Complex32>)>,
    /// These include the expected amplitude.
    drifts: Vec<(f64, Vec<Complex32>)>,
}

impl CarrierSearch {
    pub fn new() -> Self {
        let times_s = || (0..BLOCKS).map(block_time_s);
        let frequency = |frequency_hz| {
            let chirp = Chirp {
                frequency_hz,
                ..Chirp::default()
            };
            let middles_s = times_s().skip(GROUP / 2).step_by(GROUP);
            (
                frequency_hz,
                middles_s.map(|time_s| chirp.at(time_s).conj()).collect(),
            )
        };
        let drift = |drift_hz_s| {
            let chirp = Chirp {
                drift_hz_s,
                ..Chirp::default()
            };
            let weight = |time_s| chirp.at(time_s).conj() * expected_amplitude(time_s);
            (drift_hz_s, times_s().map(weight).collect())
        };
        Self {
            frequencies: around_zero(FREQUENCY_STEPS, FREQUENCY_STEP_HZ)
                .map(frequency)
                .collect(),
            drifts: around_zero(DRIFT_STEPS, DRIFT_STEP_HZ_S)
                .map(drift)
                .collect(),
        }
    }

    /// The frequency whose sum is greatest once a drift's table has been applied, and that sum.
    fn best_frequency(
        &self,
        blocks: &[Complex32],
        drift: &[Complex32],
    ) -> Option<(f64, Complex32)> {
        let (blocks, _) = blocks.as_chunks::<GROUP>();
        let (weights, _) = drift.as_chunks::<GROUP>();
        let groups = blocks.iter().zip(weights);
        let steady: Vec<Complex32> = groups
            .map(|(blocks, weights)| dot(blocks, weights))
            .collect();
        let sums = self
            .frequencies
            .iter()
            .map(|(hz, table)| (*hz, dot(&steady, table)));
        best_by(sums, |(_, sum)| sum.norm_sqr()).map(|(best, _)| best)
    }

    /// `None` if there is too little carrier for a burst.
    pub fn acquire(&self, channel: &Channel, noise_density: f32) -> Option<Acquired> {
        let blocks = block_means(&channel.integral());
        let weights: f32 = (0..BLOCKS)
            .map(|block| expected_amplitude(block_time_s(block)).powi(2))
            .sum();
        let to_energy = BLOCK_S as f32 / (weights * noise_density);
        let fits = self.drifts.iter().filter_map(|(drift_hz_s, table)| {
            let (frequency_hz, sum) = self.best_frequency(&blocks, table)?;
            let turns = f64::from(sum.arg()) / std::f64::consts::TAU;
            let chirp = Chirp {
                turns,
                frequency_hz,
                drift_hz_s: *drift_hz_s,
            };
            Some((chirp, sum.norm_sqr() * to_energy))
        });
        let penalty = |chirp: &Chirp| {
            if chirp.drift_hz_s == 0.0 {
                0.0
            } else {
                DRIFT_PENALTY
            }
        };
        let ((chirp, _), energy) = best_by(fits, |(chirp, energy)| energy - penalty(chirp))?;
        if energy.is_nan() || energy < MIN_ENERGY {
            return None;
        }
        let blocks: Vec<_> = (0..BLOCKS)
            .map(|block| blocks[block] * chirp.at(block_time_s(block)).conj())
            .collect();
        let reach =
            (WANDER_BLOCKS_BY_ENERGY / energy).clamp(MIN_WANDER_BLOCKS, MAX_WANDER_BLOCKS) as usize;
        let wander: Vec<Complex32> = smooth(&blocks, reach).into_iter().map(unit).collect();
        let in_phase = |block: usize| {
            (blocks[block] * wander[block].conj()).re * expected_amplitude(block_time_s(block))
        };
        Some(Acquired {
            chirp,
            amplitude: (0..BLOCKS).map(in_phase).sum::<f32>() / weights,
            wander,
        })
    }
}

fn block_means(integral: &Integral) -> Vec<Complex32> {
    (0..BLOCKS)
        .map(|block| integral.symbol(block_time_s(block), BLOCK_S).carrier)
        .collect()
}

fn dot(a: &[Complex32], b: &[Complex32]) -> Complex32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
