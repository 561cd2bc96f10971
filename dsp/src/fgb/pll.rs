//! The steady models of the path: a carrier of constant strength, whose phase may wander.
//!
//! A least-squares chirp takes out frequency and drift. A decision-directed phase-locked loop then
//! follows what is left, once forwards and once backwards. The mean of the two predictions has no
//! lag, and owes nothing to the noise of the bit it is used for.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::channel::Chirp;
use super::slot::{Levels, Slot};
use crate::math::unit;

/// The first slots, which seed the loop.
const OPENING: usize = 16;
const GAUSS_NEWTON_STEPS: usize = 3;
/// A click may move the loop no further than an error of this size does.
const MAX_ERROR_RAD: f32 = 2.0;

/// The chirp that best fits the slots. `phases` are rough ones, good enough to decide bits by.
pub fn fit_chirp(slots: &[Slot], levels: &Levels, phases: &[Complex32]) -> Chirp {
    let carrier: Vec<Complex32> = slots
        .iter()
        .zip(phases)
        .map(|(slot, &phase)| levels.detect(slot, phase) * phase)
        .collect();
    let first_s = slots[0].time_s;
    let last_s = slots[slots.len() - 1].time_s;
    let middle_s = 0.5 * (first_s + last_s);
    let half_s = 0.5 * (last_s - first_s);
    let mut chirp = Chirp::default();
    for _ in 0..GAUSS_NEWTON_STEPS {
        // Legendre polynomials are orthogonal over the burst, so each one's share of the error is a
        // plain sum.
        let mut shares = [0.0; 3];
        let mut amplitude = 0.0;
        for (slot, sample) in slots.iter().zip(&carrier) {
            let x = (slot.time_s - middle_s) / half_s;
            let legendre = [1.0, 3.0 * x, 5.0 * (1.5 * x * x - 0.5)];
            let error = sample * chirp.at(slot.time_s).conj();
            for (share, weight) in shares.iter_mut().zip(legendre) {
                *share += weight * f64::from(error.im);
            }
            amplitude += f64::from(error.re);
        }
        let [constant, slope, bend] =
            shares.map(|share| share / amplitude.max(0.5 * slots.len() as f64) / TAU);
        let frequency_hz = slope / half_s;
        let drift_hz_s = 3.0 * bend / half_s.powi(2);
        chirp.turns +=
            constant - 0.5 * bend - middle_s * (frequency_hz - 0.5 * middle_s * drift_hz_s);
        chirp.frequency_hz += frequency_hz - middle_s * drift_hz_s;
        chirp.drift_hz_s += drift_hz_s;
    }
    chirp
}

/// The carrier's phase in each slot, from a first-order loop on top of the chirp's `phases`.
pub fn follow(
    slots: &[Slot],
    levels: &Levels,
    phases: &[Complex32],
    loop_gain: f32,
) -> Vec<Complex32> {
    let opening: Complex32 = (0..OPENING)
        .map(|index| levels.detect(&slots[index], phases[index]))
        .sum();
    let mut phase_rad = opening.arg();
    let mut predictions = vec![Complex32::ZERO; slots.len()];
    for index in (0..slots.len()).chain((0..slots.len()).rev()) {
        let predicted = phases[index] * Complex32::cis(phase_rad);
        predictions[index] += predicted;
        let error_rad = levels.detect(&slots[index], predicted).im;
        phase_rad += loop_gain * error_rad.clamp(-MAX_ERROR_RAD, MAX_ERROR_RAD);
    }
    predictions.into_iter().map(unit).collect()
}
