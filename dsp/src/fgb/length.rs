//! Whether a burst ends at bit 112 or at bit 144.

use std::ops::Range;

use super::channel::Integral;
use super::slot::Content;
use super::tracker::Tracked;
use super::{BIT_S, LONG_BITS, SHORT_BITS, SYNC_BITS};
use crate::math::{mean, unit};

/// A format flag with these LLRs towards "short" confirms what sync found, and overrules it.
const LIKELY_FLAG_LLR: f32 = 3.0;
const CERTAIN_FLAG_LLR: f32 = 12.0;
/// The bits that only a long burst has, less two in which a short one's power may still be falling.
const TAIL: Range<usize> = SHORT_BITS + 2..LONG_BITS;
/// They hold data if their power is this many times the noise's. Noise gets there once in 1,000.
const TAIL_EXCESS: f32 = 1.7;
/// A drop in power by this factor at bit 112 is taken for the transmitter's doing.
const SWITCH_OFF_RATIO: f32 = 10.0;
/// The last bits, whose strength shows whether the burst was switched off or faded away.
const LAST_BITS: usize = 4;

/// Whether a burst goes on after bit 112, if only in a fade. `llrs` start with the sync.
///
/// The format flag gives the length, except that a self-test may stop at bit 112 with it set (T.001 4.5.4). Any other
/// burst with that flag counts as cut only if it was steady, and at full strength until nothing at all was left.
pub fn is_long(tracked: &Tracked, integral: &Integral, llrs: &[f32], noise_density: f32) -> bool {
    let flag_says_short = -llrs[SYNC_BITS] * tracked.alignment.polarity;
    let self_test = tracked.alignment.self_test;
    let has_tail = has_tail(tracked, integral, noise_density);
    if tracked.alignment.is_long {
        let before = data_excess(
            tracked,
            integral,
            SHORT_BITS - LAST_BITS..SHORT_BITS,
            noise_density,
        );
        let has_dropped =
            data_excess(tracked, integral, TAIL, noise_density) * SWITCH_OFF_RATIO < before;
        let is_short = flag_says_short > CERTAIN_FLAG_LLR && (has_dropped || !has_tail);
        !(is_short || (self_test && has_dropped && !has_tail))
    } else {
        flag_says_short < LIKELY_FLAG_LLR && (has_tail || !(self_test || is_switched_off(tracked)))
    }
}

/// Whether there is any modulation after bit 112.
pub fn has_tail(tracked: &Tracked, integral: &Integral, noise_density: f32) -> bool {
    data_excess(tracked, integral, TAIL, noise_density) > TAIL_EXCESS
}

/// The power in the data's matched filter over that of noise alone. Lost samples may have moved the bit clock.
fn data_excess(
    tracked: &Tracked,
    integral: &Integral,
    bits: Range<usize>,
    noise_density: f32,
) -> f32 {
    let clock = tracked.clock();
    let power = |middle: f64| {
        mean(bits.clone().map(|bit| {
            integral
                .symbol(clock.at(bit as f64 + middle), clock.bit_s)
                .data
                .norm_sqr()
        }))
    };
    power(0.5).max(power(0.75)) * BIT_S as f32 / noise_density
}

/// Whether a short burst was steady, and at full strength until its last bit.
pub fn is_switched_off(tracked: &Tracked) -> bool {
    let levels = &tracked.path.levels;
    let last = tracked.bits().rev().take(LAST_BITS);
    let strength = mean(last.map(|(slot, gain)| levels.detect(slot, unit(gain.mean.value)).re));
    let usual = mean(tracked.bits().map(|(_, gain)| gain.mean.value.norm()));
    let deviation =
        (levels.noise_variance / levels.energy(Content::Unknown) / LAST_BITS as f32).sqrt();
    tracked.is_steady() && strength - 3.0 * deviation > 0.6 * usual
}
