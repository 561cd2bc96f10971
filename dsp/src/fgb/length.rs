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
/// They must keep this share of the burst's amplitude: 4.4 dB down, which a ramp of 1 ms leaves.
const MIN_LAST_STRENGTH: f32 = 0.6;
/// Switching off puts at most this share of a bit's amplitude into the next bit's matched filter.
const MAX_SWITCHING_STEP: f32 = 0.35;
/// Noise passes these many standard deviations once in 700 tries, and once in 40.
const SURE_DEVIATIONS: f32 = 3.0;
const DOUBT_DEVIATIONS: f32 = 2.0;

/// Whether a burst goes on after bit 112, if only in a fade. `llrs` start with the sync.
///
/// The format flag gives the length, except that a self-test may stop at bit 112 with it set (T.001
/// 4.5.4). Any other burst with that flag counts as cut only if it was steady, and at full strength
/// until nothing at all was left.
pub fn is_long(tracked: &Tracked, integral: &Integral, llrs: &[f32], noise_density: f32) -> bool {
    let flag_says_short = -llrs[SYNC_BITS] * tracked.alignment.polarity;
    let self_test = tracked.alignment.self_test;
    let has_tail = has_tail(tracked, integral, noise_density);
    if tracked.alignment.is_long {
        let excess = |bits| data_excess(tracked, integral, bits, noise_density);
        let before = excess(SHORT_BITS - LAST_BITS..SHORT_BITS);
        let has_dropped = excess(TAIL) * SWITCH_OFF_RATIO < before;
        let is_short = flag_says_short > CERTAIN_FLAG_LLR && (has_dropped || !has_tail);
        !(is_short || (self_test && has_dropped && !has_tail))
    } else {
        let was_cut = !has_tail && (self_test || is_switched_off(tracked, integral));
        flag_says_short < LIKELY_FLAG_LLR && !was_cut
    }
}

/// Whether there is any modulation after bit 112.
pub fn has_tail(tracked: &Tracked, integral: &Integral, noise_density: f32) -> bool {
    data_excess(tracked, integral, TAIL, noise_density) > TAIL_EXCESS
}

/// The power in the data's matched filter over that of noise alone. Lost samples may have moved the
/// bit clock.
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

/// Whether a short burst was steady and at full strength to the end of bit 112, with nothing at all
/// after it. A fade takes a bit or two to set in, and leaves some carrier.
pub fn is_switched_off(tracked: &Tracked, integral: &Integral) -> bool {
    let Some((_, last_gain)) = tracked.bits().next_back() else {
        return false;
    };
    let levels = &tracked.path.levels;
    let usual_gain = mean(tracked.bits().map(|(_, gain)| gain.mean.value.norm()));
    let noise_rms = levels.noise_variance.sqrt();
    let is_at_strength = |bits: usize, deviations: f32| {
        let last = tracked.bits().rev().take(bits);
        let gain = mean(last.map(|(slot, gain)| levels.detect(slot, unit(gain.mean.value)).re));
        let deviation = noise_rms / (levels.energy(Content::Unknown) * bits as f32).sqrt();
        gain - deviations * deviation > MIN_LAST_STRENGTH * usual_gain
    };
    let clock = tracked.clock();
    let symbol = |bit: usize| {
        let symbol = integral.symbol(clock.at(bit as f64 + 0.5), clock.bit_s);
        symbol.times(unit(last_gain.mean.value).conj())
    };
    let next_bit = symbol(SHORT_BITS).data.im.abs();
    let has_next_bit =
        next_bit > MAX_SWITCHING_STEP * levels.data * usual_gain + DOUBT_DEVIATIONS * noise_rms;
    let tail_carrier = mean(TAIL.map(|bit| symbol(bit).carrier.re));
    let has_carrier = tail_carrier > SURE_DEVIATIONS * noise_rms / (TAIL.len() as f32).sqrt();
    tracked.is_steady()
        && is_at_strength(LAST_BITS, SURE_DEVIATIONS)
        && is_at_strength(1, -DOUBT_DEVIATIONS)
        && !has_next_bit
        && !has_carrier
}
