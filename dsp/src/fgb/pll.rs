//! Carrier tracking over a whole burst, once the bit timing is known.
//!
//! A least-squares chirp takes out frequency and drift. A decision-directed phase-locked loop then follows
//! what is left, once forwards and once backwards. The mean of the two predictions has no lag, and owes
//! nothing to the noise of the bit it is used for. That also lets each burst choose its own loop bandwidth:
//! the one that predicts its bits best.

use std::f64::consts::TAU;
use std::ops::{AddAssign, Mul};

use num_complex::Complex32;

use super::channel::{Chirp, Symbol};
use crate::math::{best_by, log_cosh, unit};

/// Loop gains per bit. They are noise bandwidths of 2 to 35 Hz.
const LOOP_GAINS: [f32; 4] = [0.02, 0.05, 0.12, 0.3];
/// The preamble slots that seed the loop.
const OPENING: usize = 16;
/// What a loop must gain over the bare chirp, in nats, to be used.
const LOOP_PENALTY: f32 = 2.0;

/// One bit's time of signal, and what is known about it beforehand.
#[derive(Clone, Copy)]
pub struct Slot {
    pub time_s: f64,
    pub symbol: Symbol,
    pub content: Content,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Preamble,
    /// A sync bit, as ±1.
    Known(f32),
    Unknown,
}

/// The matched filters' outputs without noise, and the noise in each of their components.
#[derive(Clone, Copy)]
pub struct Levels {
    pub preamble: f32,
    pub carrier: f32,
    pub data: f32,
    pub noise_variance: f32,
}

impl Levels {
    /// The carrier and data amplitudes that a slot should have.
    pub fn of(&self, content: Content) -> (f32, f32) {
        if content == Content::Preamble { (self.preamble, 0.0) } else { (self.carrier, self.data) }
    }

    /// The expected value of a bit, from -1 to 1, given its symbol at phase 0.
    pub fn expectation(&self, content: Content, symbol: Symbol) -> f32 {
        match content {
            Content::Preamble => 0.0,
            Content::Known(sign) => sign,
            Content::Unknown => {
                let x = self.data * symbol.data.im / self.noise_variance;
                // The hyperbolic tangent to within 0.024, at a tenth of its cost.
                (x * (27.0 + x * x) / (27.0 + 9.0 * x * x)).clamp(-1.0, 1.0)
            }
        }
    }

    /// The slot with its modulation removed: the carrier's complex gain relative to `phase`, in noise.
    pub fn detect(&self, slot: &Slot, phase: Complex32) -> Complex32 {
        let symbol = slot.symbol.times(phase.conj());
        let (carrier, data) = self.of(slot.content);
        let data_part = symbol.data * Complex32::new(0.0, -data * self.expectation(slot.content, symbol));
        (symbol.carrier * carrier + data_part) / (carrier.powi(2) + data.powi(2))
    }

    /// How well a complex gain explains a slot, in nats.
    fn log_likelihood(&self, slot: &Slot, gain: Complex32) -> f32 {
        let symbol = slot.symbol.times(gain.conj() / self.noise_variance);
        let (carrier, data) = self.of(slot.content);
        let energy = gain.norm_sqr() * (carrier.powi(2) + data.powi(2)) / self.noise_variance;
        let data_part = match slot.content {
            Content::Known(sign) => sign * data * symbol.data.im,
            _ => log_cosh(data * symbol.data.im),
        };
        carrier * symbol.carrier.re + data_part - 0.5 * energy
    }
}

/// The chirp that best fits the slots. `phases` are rough ones, good enough to decide bits by.
pub fn fit_chirp(slots: &[Slot], levels: &Levels, phases: &[Complex32]) -> Chirp {
    let carrier: Vec<Complex32> =
        slots.iter().zip(phases).map(|(slot, &phase)| levels.detect(slot, phase) * phase).collect();
    let (first_s, last_s) = (slots[0].time_s, slots[slots.len() - 1].time_s);
    let (middle_s, half_s) = (0.5 * (first_s + last_s), 0.5 * (last_s - first_s));
    let mut chirp = Chirp::default();
    for _ in 0..3 {
        // Legendre polynomials are orthogonal over the burst, so each one's share of the error is a plain sum.
        let (mut shares, mut amplitude) = ([0.0; 3], 0.0);
        for (slot, sample) in slots.iter().zip(&carrier) {
            let (x, error) = ((slot.time_s - middle_s) / half_s, sample * chirp.at(slot.time_s).conj());
            for (share, weight) in shares.iter_mut().zip([1.0, 3.0 * x, 5.0 * (1.5 * x * x - 0.5)]) {
                *share += weight * f64::from(error.im);
            }
            amplitude += f64::from(error.re);
        }
        let [constant, slope, bend] = shares.map(|share| share / amplitude.max(0.5 * slots.len() as f64) / TAU);
        let (frequency_hz, drift_hz_s) = (slope / half_s, 3.0 * bend / half_s.powi(2));
        chirp.turns += constant - 0.5 * bend - middle_s * (frequency_hz - 0.5 * middle_s * drift_hz_s);
        chirp.frequency_hz += frequency_hz - middle_s * drift_hz_s;
        chirp.drift_hz_s += drift_hz_s;
    }
    chirp
}

/// The carrier's complex gain in each slot, about 1 in size: phase noise and fading on top of the chirp.
pub fn track(slots: &[Slot], levels: &Levels, chirp: &Chirp) -> Vec<Complex32> {
    let chirp: Vec<Complex32> = slots.iter().map(|slot| chirp.at(slot.time_s)).collect();
    let opening = (0..OPENING).map(|i| levels.detect(&slots[i], chirp[i])).sum::<Complex32>() / OPENING as f32;
    let follow_phase = |loop_gain: f32| -> Vec<Complex32> {
        let error = |i: usize, rad: f32| levels.detect(&slots[i], chirp[i] * Complex32::cis(rad)).im.clamp(-2.0, 2.0);
        let phases = both_ways(slots.len(), opening.arg(), loop_gain, error);
        phases.iter().zip(&chirp).map(|(&[a, b], chirp)| chirp * unit(Complex32::cis(a) + Complex32::cis(b))).collect()
    };
    // Echoes move the amplitude as well, and through a fade the phase can turn at once.
    let follow_fading = |loop_gain: f32| -> Vec<Complex32> {
        let error = |i: usize, gain: Complex32| {
            let phase = unit(gain);
            levels.detect(&slots[i], chirp[i] * phase) * phase - gain
        };
        let gains = both_ways(slots.len(), opening, loop_gain, error);
        gains.iter().zip(&chirp).map(|([a, b], chirp)| chirp * (a + b) * 0.5).collect()
    };
    let loops = LOOP_GAINS.into_iter().flat_map(|loop_gain| [follow_phase(loop_gain), follow_fading(loop_gain)]);
    let fit = |gains: &Vec<Complex32>| {
        slots.iter().zip(gains).map(|(slot, &gain)| levels.log_likelihood(slot, gain)).sum::<f32>()
    };
    match best_by(loops, fit) {
        Some((gains, best)) if best > fit(&chirp) + LOOP_PENALTY => gains,
        _ => chirp,
    }
}

/// A first-order loop's prediction for each slot: on the way forwards, and on the way back.
fn both_ways<T>(count: usize, start: T, loop_gain: f32, error: impl Fn(usize, T) -> T) -> Vec<[T; 2]>
where
    T: Copy + AddAssign + Mul<f32, Output = T>,
{
    let (mut predictions, mut state) = (vec![[start; 2]; count], start);
    for (way, i) in (0..count).map(|i| (0, i)).chain((0..count).rev().map(|i| (1, i))) {
        predictions[i][way] = state;
        state += error(i, state) * loop_gain;
    }
    predictions
}
