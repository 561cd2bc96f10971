//! From tracked symbols to soft bits that mean what they say.
//!
//! Each bit's time gives four numbers, and only one carries data. What the model leaves of all four
//! measures the noise there and then, so a collision or a gap weakens the bits that it hit.

use num_complex::Complex32;

use super::pll::{Content, Levels, Slot};
use crate::math::{mean, median};

/// Bits either side over which local noise is averaged.
const REACH: usize = 4;
/// Steady noise exceeds its mean by these factors less than once in a hundred bursts.
const LOCAL_EXCESS: f32 = 2.3;
const SINGLE_EXCESS: f32 = 7.0;
/// Unequal deviations and slow edges leave about this much of the data amplitude unexplained.
const MODEL_ERROR: f32 = 0.13;

/// The mean square of what the model leaves in each component of a slot.
fn residual(slot: &Slot, gain: Complex32, levels: &Levels) -> f32 {
    let symbol = slot.symbol.times(crate::math::unit(gain).conj());
    let (carrier, data) = levels.of(slot.content);
    let (carrier, data) = (carrier * gain.norm(), data * gain.norm());
    let explained = 2.0 * data * symbol.data.im * levels.expectation(slot.content, symbol) - data.powi(2);
    0.25 * ((symbol.carrier - carrier).norm_sqr() + symbol.data.norm_sqr() - explained)
}

fn local_means(values: &[f32]) -> Vec<f32> {
    let window = |i: usize| i.saturating_sub(REACH).min(values.len() - 2 * REACH - 1);
    (0..values.len()).map(|i| mean(values[window(i)..][..=2 * REACH].iter().copied())).collect()
}

/// Measures the levels anew, given the carrier's gains and the levels so far.
pub fn measure_levels(slots: &[Slot], gains: &[Complex32], old: &Levels) -> Levels {
    let (mut preamble, mut carrier, mut data, mut weights) = (0.0, 0.0, 0.0, [f32::MIN_POSITIVE; 2]);
    for (slot, gain) in slots.iter().zip(gains) {
        let symbol = slot.symbol.times(gain.conj());
        weights[usize::from(slot.content != Content::Preamble)] += gain.norm_sqr();
        if slot.content == Content::Preamble {
            preamble += symbol.carrier.re;
        } else {
            carrier += symbol.carrier.re;
            data += symbol.data.im * old.expectation(slot.content, symbol);
        }
    }
    let mut levels =
        Levels { preamble: preamble / weights[0], carrier: carrier / weights[1], data: data / weights[1], ..*old };
    let residuals: Vec<f32> = slots.iter().zip(gains).map(|(slot, &gain)| residual(slot, gain, &levels)).collect();
    levels.noise_variance = median(&mut local_means(&residuals)).max(1e-4 * levels.data.powi(2));
    levels
}

/// ln(P(1) / P(0)) for every slot, and whether any part of the burst was unusually noisy.
pub fn soft_bits(slots: &[Slot], gains: &[Complex32], levels: &Levels) -> (Vec<f32>, bool) {
    let usual = levels.noise_variance.max((MODEL_ERROR * levels.data).powi(2));
    let residuals: Vec<f32> = slots.iter().zip(gains).map(|(slot, &gain)| residual(slot, gain, levels)).collect();
    let mut is_disturbed = false;
    let soft = (slots.iter().zip(gains).zip(residuals.iter().zip(local_means(&residuals))))
        .map(|((slot, gain), (&own, local))| {
            let mut variance = if local > LOCAL_EXCESS * usual { local } else { usual };
            if own > SINGLE_EXCESS * variance {
                variance = own;
            }
            is_disturbed |= slot.content == Content::Unknown && variance > usual;
            2.0 * levels.data * (slot.symbol.data * gain.conj()).im / variance
        })
        .collect();
    (soft, is_disturbed)
}
