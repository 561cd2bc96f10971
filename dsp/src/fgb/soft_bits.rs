//! From tracked symbols to log-likelihood ratios (LLRs) that mean what they say.
//!
//! Each bit's time gives four numbers, and only one carries data. What the model leaves of all four
//! measures the noise there and then, so a collision or a gap weakens the bits that it hit.

use num_complex::Complex32;

use super::path::{Model, Path, local_means};
use super::slot::{Content, Levels, Slot};
use crate::kalman::Estimate;
use crate::math::softplus;

/// Steady noise exceeds its mean by these factors less than once in a hundred bursts.
const LOCAL_EXCESS: f32 = 2.3;
const SINGLE_EXCESS: f32 = 7.0;
/// A slot that fits worse than this is a dropout, if it fits better once its signal may be missing.
const DROPOUT_MISFIT: f32 = 3.5;
/// The odds that a burst has dropouts at all, and the share of its slots that they then take. Both
/// are guesses, which cost a clean burst of 29 dB-Hz nothing that can be measured.
const DROPOUT_ODDS: f32 = 0.05;
const DROPOUT_RATE: f32 = 0.03;
/// A limit above this changes no decision.
const SURE_LLR: f32 = 14.0;

pub struct SoftBits {
    /// ln(P(1) / P(0)) for every slot.
    pub llrs: Vec<f32>,
    /// The first slot of the message that was much noisier than the rest. A fade or a dropout does
    /// not count.
    pub first_disturbed: Option<usize>,
    /// The signal was surely missing from some slot of the message.
    pub has_dropout: bool,
    /// The signal was probably missing from some slot of the sync, so its pattern may have been
    /// misjudged.
    pub has_gap_in_sync: bool,
}

/// The misfit that is left if each half of the bit may have lost any share of its signal.
fn misfit_as_dropout(slot: &Slot, gain: Complex32, levels: &Levels) -> f32 {
    let (carrier, data) = levels.of(slot.content);
    let residual = |half: Complex32, sign: f32| {
        let expected = gain * Complex32::new(carrier, sign * data);
        let share = (half * expected.conj()).re / expected.norm_sqr().max(f32::MIN_POSITIVE);
        (half - expected * share.clamp(0.0, 1.0)).norm_sqr()
    };
    let [first, second] = slot.symbol.halves();
    let if_bit_is = |sign: f32| residual(first, sign) + residual(second, -sign);
    let least = match slot.content {
        Content::Known(sign) => if_bit_is(sign),
        Content::Preamble | Content::Unknown => if_bit_is(1.0).min(if_bit_is(-1.0)),
    };
    // Each half has two components, with twice a whole bit's variance in each.
    least / (8.0 * levels.noise_variance)
}

/// In a weak burst a dropout looks much like a noisy bit. So each LLR allows for the chance that
/// its slot was empty, at the rate of dropouts that the whole burst makes likely. Returns the log
/// odds that each slot was empty.
fn dropout_odds(slots: &[Slot], estimates: &[Estimate], levels: &Levels) -> Vec<f32> {
    let nats_for_empty = |(slot, estimate): (&Slot, &Estimate)| {
        let levels = levels.with_model_error(estimate.mean.value);
        levels.fit(slot, estimate).least_distance()
            - 0.5 * slot.symbol.energy() / levels.noise_variance
    };
    let for_empty: Vec<f32> = slots.iter().zip(estimates).map(nats_for_empty).collect();
    let rate_nats = DROPOUT_RATE.ln();
    let evidence: f32 = for_empty
        .iter()
        .map(|nats| softplus(nats + rate_nats) - DROPOUT_RATE)
        .sum();
    let rate_nats = rate_nats - softplus(-evidence - DROPOUT_ODDS.ln());
    for_empty.iter().map(|nats| nats + rate_nats).collect()
}

/// A Kalman filter takes its errors for Gaussian, but it is far off whenever it has decided a
/// nearby bit wrongly. Counting wrong words in faded bursts shows that only this share of an LLR
/// holds, between the two limits.
fn tempered(llr: f32, model: Model) -> f32 {
    const LIMITS: (f32, f32) = (2.0, 20.0);
    /// A bandwidth of 19 Hz.
    const SLOW_RAD: f32 = 0.3;
    const SLOW_SHARE: f32 = 0.7;
    const FAST_SHARE: f32 = 0.55;
    let share = match model {
        Model::Chirp | Model::PhaseLocked { .. } => 1.0,
        Model::Fading { bandwidth_rad } if bandwidth_rad < SLOW_RAD => SLOW_SHARE,
        Model::Fading { .. } => FAST_SHARE,
    };
    llr - llr.signum() * (1.0 - share) * (llr.abs().clamp(LIMITS.0, LIMITS.1) - LIMITS.0)
}

pub fn soft_bits(slots: &[Slot], path: &Path) -> SoftBits {
    let Path {
        model,
        levels,
        estimates,
    } = path;
    let mut llrs = Vec::with_capacity(slots.len());
    let mut misfits = Vec::with_capacity(slots.len());
    let mut has_dropout = false;
    for (slot, estimate) in slots.iter().zip(estimates) {
        let levels = levels.with_model_error(estimate.mean.value);
        let fit = levels.fit(slot, estimate);
        let is_dropout = fit.misfit() > DROPOUT_MISFIT
            && misfit_as_dropout(slot, estimate.mean.value, &levels) < DROPOUT_MISFIT;
        has_dropout |=
            is_dropout && fit.misfit() > SINGLE_EXCESS && slot.content == Content::Unknown;
        // A dropout weakens its own bit, and says nothing about the noise around it.
        llrs.push(if is_dropout {
            fit.llr() / fit.misfit()
        } else {
            fit.llr()
        });
        misfits.push(if is_dropout { 1.0 } else { fit.misfit() });
    }
    let mut has_gap_in_sync = false;
    for (index, odds) in dropout_odds(slots, estimates, levels).iter().enumerate() {
        let limit = softplus(-odds);
        if limit < SURE_LLR {
            llrs[index] = llrs[index].clamp(-limit, limit);
        }
        has_gap_in_sync |= *odds > 0.0 && matches!(slots[index].content, Content::Known(_));
    }
    let mut first_disturbed = None;
    for (index, local) in local_means(&misfits).into_iter().enumerate() {
        let mut excess = if local > LOCAL_EXCESS { local } else { 1.0 };
        if misfits[index] > SINGLE_EXCESS * excess {
            excess = misfits[index];
        }
        if slots[index].content == Content::Unknown && excess > 1.0 {
            first_disturbed.get_or_insert(index);
        }
        llrs[index] = tempered(llrs[index] / excess, *model);
    }
    SoftBits {
        llrs,
        first_disturbed,
        has_dropout,
        has_gap_in_sync,
    }
}
