//! The fading model of a second-generation burst's path.
//!
//! No carrier is left to serve as a pilot, so the gain's sign is known only in the preamble and
//! must be carried through every null. A Viterbi search does that, with a Kalman filter in each
//! survivor (per-survivor processing): taking the wrong sign at a null puts a kink in the gain,
//! which costs likelihood.

use num_complex::Complex32;

use super::PREAMBLE_SYMBOLS;
use crate::kalman::{self, Direction, Estimate, Gain, Process};
use crate::math::{best_by, log_cosh, mean};

/// The filter's natural frequencies in radians a symbol: 2.4 to 72 Hz, in steps of about 2.4 times.
const BANDWIDTHS_RAD: [f32; 5] = [0.1, 0.25, 0.6, 1.4, 3.0];
/// Passes of the smoother: one each way.
const SMOOTHER_PASSES: usize = 2;
/// The signs that I and Q may have. A 0 is positive, so the preamble has only the first pair.
const SIGNS: [[f32; 2]; 4] = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];

/// What one arm's correlation says of the gain, if its bit is a 0: first I's, then Q's.
pub type Symbol = [Gain; 2];

/// The gain in each symbol, as the other symbols give it.
pub struct FadingPath {
    pub gains: Vec<Estimate>,
    pub log_likelihood: f32,
}

#[derive(Clone)]
struct Survivor {
    prediction: Estimate,
    cost: f32,
    signs: Vec<[f32; 2]>,
}

/// The path at the bandwidth that predicts the symbols best. The noise is that in one arm's
/// correlation.
pub fn follow(symbols: &[Symbol], noise_variance: f32) -> Option<FadingPath> {
    let arms = symbols.as_flattened();
    let power = mean(arms.iter().map(|arm| arm.value.norm_sqr()));
    // Two arms observe the gain with half the variance of one.
    let variance = 0.5 * noise_variance;
    let paths = BANDWIDTHS_RAD.into_iter().filter_map(|bandwidth_rad| {
        let process = Process::new(bandwidth_rad, variance, power);
        let signs = likeliest_signs(symbols, &process, variance)?;
        let update = |index: usize, estimate: Estimate, _| {
            estimate.update(observe(symbols[index], signs[index]), variance)
        };
        let gains = kalman::smooth(symbols.len(), SMOOTHER_PASSES, &process, update);
        let values = symbols.iter().map(|symbol| symbol.map(|arm| arm.value));
        let log_likelihood = log_likelihood(
            values.zip(gains.iter().map(|gain| gain.mean.value)),
            noise_variance,
        );
        Some(FadingPath {
            gains,
            log_likelihood,
        })
    });
    best_by(paths, |path| path.log_likelihood).map(|(path, _)| path)
}

/// How well gains explain the symbols of I and Q, whatever their bits, in nats against noise.
pub fn log_likelihood(
    symbols: impl Iterator<Item = ([Complex32; 2], Complex32)>,
    noise_variance: f32,
) -> f32 {
    let arm = |value: Complex32, gain: Complex32| {
        log_cosh(2.0 * (value * gain.conj()).re / noise_variance) - gain.norm_sqr() / noise_variance
    };
    symbols
        .map(|([i, q], gain)| arm(i, gain) + arm(q, gain))
        .sum()
}

fn observe([i, q]: Symbol, signs: [f32; 2]) -> Gain {
    (i * signs[0] + q * signs[1]) * 0.5
}

fn likeliest_signs(symbols: &[Symbol], process: &Process, variance: f32) -> Option<Vec<[f32; 2]>> {
    let mut survivors = vec![Survivor {
        prediction: process.prior(),
        cost: 0.0,
        signs: Vec::new(),
    }];
    for (index, &symbol) in symbols.iter().enumerate() {
        let extend = |&signs: &[f32; 2]| {
            let observed = observe(symbol, signs);
            let disagreement = observe(symbol, [signs[0], -signs[1]]);
            let own_cost =
                (disagreement.value.norm_sqr() + disagreement.slope.norm_sqr()) / variance;
            let cost = |survivor: &Survivor| {
                let precision = survivor.prediction.innovation_precision(variance);
                survivor.cost + own_cost + precision.distance(observed - survivor.prediction.mean)
            };
            let (before, _) = best_by(&survivors, |survivor| -cost(survivor))?;
            let updated = before.prediction.update(observed, variance);
            Some(Survivor {
                prediction: process.predict(updated, Direction::Forwards),
                cost: cost(before),
                signs: [&before.signs[..], &[signs]].concat(),
            })
        };
        let choices = if index < PREAMBLE_SYMBOLS {
            &SIGNS[..1]
        } else {
            &SIGNS[..]
        };
        survivors = choices.iter().filter_map(extend).collect();
    }
    best_by(survivors, |survivor| -survivor.cost).map(|(survivor, _)| survivor.signs)
}
