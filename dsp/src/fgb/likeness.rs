//! Whether what was tracked is a beacon at all. Any signal can be fitted with some gain, clock and
//! bits.

use std::ops::Range;

use super::SYNC_BITS;
use super::channel::Integral;
use super::slot::{Content, Slot};
use super::tracker::Tracked;
use crate::math::{mean, softplus};

/// No sync bit is trusted beyond this LLR, so that one click does not outweigh the rest.
const MAX_SYNC_LLR: f32 = 6.0;
/// The most that wrong sync bits may cost, in nats.
const MAX_SYNC_ERRORS: f32 = 16.0;
/// Below these ratios nothing is decoded. Noise gives 1, and a burst of 25 dB-Hz about 1.8.
const MIN_RATIO_TO_DECODE: f32 = 1.3;
/// What it takes to be called a burst without a message. Most of those at 28 dB-Hz have it. The
/// evidence for the sync allows no bit that is surely wrong, which random bits manage once in 4
/// million tries.
const MIN_RATIO_TO_REPORT: f32 = 2.0;
const MIN_SYNC_EVIDENCE: f32 = 12.0;
/// Deviations of 0.7 to 1.35 rad.
const CARRIER_OVER_DATA: Range<f32> = 0.25..1.3;
/// These, as from 33 dB-Hz, say biphase-L at 400 bit/s without the sync's help.
const UNMISTAKABLE_RATIO: f32 = 4.0;
const UNMISTAKABLE_EVIDENCE: f32 = 150.0;
/// What a sync at 22 dB-Hz still shows.
const MIN_FADED_SYNC_EVIDENCE: f32 = 3.0;
const MAX_FADED_SYNC_ERRORS: f32 = 4.5;

#[derive(Clone, Copy, Debug)]
pub struct Likeness {
    /// The sum of the sync bits' LLRs, each in favour of its pattern, and of those that are against
    /// it.
    sync_agreement: f32,
    sync_errors: f32,
    /// How much likelier the sync bits are than 24 random ones, in nats. It is at most 16.6.
    sync_evidence: f32,
    /// The data's power in quadrature with the carrier, over that in phase with it. Only phase
    /// modulation raises it.
    quadrature: f32,
    /// The data's power on the bit clock, over that a quarter of a bit off. Only a 400 Hz rhythm
    /// raises it.
    rhythm: f32,
    /// The amplitude that the modulation leaves in the carrier, over that of the data.
    carrier_over_data: f32,
    /// How much likelier the bits' samples are than noise of the same power, in nats.
    pub evidence: f32,
}

impl Likeness {
    /// `llrs` start with the first sync bit.
    pub fn measure(tracked: &Tracked, integral: &Integral, llrs: &[f32]) -> Self {
        let agreements = llrs
            .iter()
            .zip(tracked.alignment.sync_signs())
            .map(|(llr, sign)| llr * sign);
        let limited = agreements
            .clone()
            .map(|agreement| agreement.clamp(-MAX_SYNC_LLR, MAX_SYNC_LLR));
        let bit_s = tracked.clock().bit_s;
        let powers = |shift_bits: f64| {
            let data = tracked.bits().map(|(slot, gain)| {
                integral
                    .symbol(slot.time_s + shift_bits * bit_s, bit_s)
                    .data
                    * gain.mean.value.conj()
            });
            data.fold([0.0; 2], |[re, im], data| {
                [re + data.re * data.re, im + data.im * data.im]
            })
        };
        let [in_phase, on_time] = powers(0.0);
        Self {
            sync_agreement: agreements.sum(),
            sync_errors: limited.clone().map(|agreement| (-agreement).max(0.0)).sum(),
            sync_evidence: limited
                .map(|agreement| std::f32::consts::LN_2 - softplus(-agreement))
                .sum(),
            quadrature: on_time / in_phase,
            rhythm: 2.0 * on_time / (powers(-0.25)[1] + powers(0.25)[1]),
            carrier_over_data: tracked.path.levels.carrier / tracked.path.levels.data,
            evidence: evidence_against_noise(tracked),
        }
    }

    pub fn is_worth_decoding(&self) -> bool {
        self.sync_errors < MAX_SYNC_ERRORS
            && self.sync_agreement > SYNC_BITS as f32
            && self.quadrature > MIN_RATIO_TO_DECODE
            && self.rhythm > MIN_RATIO_TO_DECODE
    }

    /// Whether a sync bit is surely wrong.
    pub fn has_sync_error(&self) -> bool {
        self.sync_errors >= MAX_SYNC_LLR
    }

    /// Whether the bit clock fits the whole burst, as far as noise lets that be seen. A strong
    /// burst's rhythm is 6 or more.
    pub fn keeps_time(&self) -> bool {
        self.rhythm > (0.5 * self.quadrature).min(5.0)
    }

    pub fn is_phase_modulated(&self) -> bool {
        self.quadrature > UNMISTAKABLE_RATIO
    }

    /// Whether it deserves to be called a burst even if no message can be had from it.
    pub fn is_clearly_a_beacon(&self) -> bool {
        let has_ratios = |least: f32| self.quadrature > least && self.rhythm > least;
        let has_carrier = CARRIER_OVER_DATA.contains(&self.carrier_over_data);
        let has_sync = self.sync_evidence > MIN_SYNC_EVIDENCE
            && has_ratios(MIN_RATIO_TO_REPORT)
            && self.evidence > 0.0;
        let is_unmistakable =
            has_ratios(UNMISTAKABLE_RATIO) && self.evidence > UNMISTAKABLE_EVIDENCE;
        // A fade may take most of the sync, but does not contradict it. A faulty deviation may take
        // the carrier.
        let has_faded_sync = self.sync_evidence > MIN_FADED_SYNC_EVIDENCE
            && self.sync_errors < MAX_FADED_SYNC_ERRORS;
        (has_sync && (has_carrier || is_unmistakable))
            || (has_faded_sync && has_carrier && is_unmistakable)
    }
}

/// The noise is given the power of each eight bits, so that the evidence does not depend on the
/// signal's strength.
fn evidence_against_noise(tracked: &Tracked) -> f32 {
    let as_noise = |slots: &[Slot]| {
        let variance = 0.5 * mean(slots.iter().map(|slot| slot.symbol.energy()));
        -2.0 * slots.len() as f32 * (1.0 + variance.max(tracked.path.levels.noise_variance).ln())
    };
    let bits = &tracked.slots[tracked.preamble_slots..];
    // A slot's likelihood is that of the gain it implies, which differs from its samples' by this
    // Jacobian.
    let jacobian = 2.0 * bits.len() as f32 * tracked.path.levels.energy(Content::Unknown).ln();
    tracked.path.log_likelihood(&tracked.slots)
        - jacobian
        - bits.chunks(8).map(as_noise).sum::<f32>()
}
