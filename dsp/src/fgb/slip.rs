//! Signs that the radio lost or repeated samples during a burst. The codes are cyclic, so bits that
//! have slipped along can still make a codeword, and the decoder must be warned.

use std::cmp::Ordering;

use num_complex::Complex32;

use super::channel::Integral;
use super::slot::Content;
use super::tracker::Tracked;
use crate::kalman::Estimate;
use crate::math::{mean, median};

/// A slip is looked for if it ends a burst early by up to this many bits.
const MAX_SLIP_BITS: usize = 16;
/// A gain whose size varies less than this is not fading, whatever its phase does. Rayleigh's
/// varies by 0.52.
const LEVEL_VARIATION: f32 = 0.22;
/// The bits that are averaged for one strength or one phase.
const GROUP_BITS: usize = 4;
/// Only a switch takes a signal from this far above the noise's energy to below a tenth of that
/// within a bit.
const ABRUPT_DROP: f32 = 30.0;
/// A jump in phase is at least this large, and this many times the burst's median. Noise gets there
/// once in 1,000 bursts.
const MIN_JUMP_RAD: f32 = 0.5;
const JUMP_OVER_MEDIAN: f32 = 6.0;

/// The gain's RMS size, and whether it keeps that size. The last bits are left out, since they may
/// be missing.
fn level(tracked: &Tracked) -> (f32, bool) {
    let sizes = tracked
        .bits()
        .rev()
        .skip(MAX_SLIP_BITS)
        .map(|(_, gain)| gain.mean.value.norm());
    let rms = mean(sizes.clone().map(|size| size * size)).sqrt();
    (
        rms,
        mean(sizes.map(|size| (size / rms - 1.0).powi(2))) < LEVEL_VARIATION.powi(2),
    )
}

/// Whether the phase jumped on a path that was not fading. A fading model follows such a jump
/// without complaint.
pub fn has_phase_jump(tracked: &Tracked) -> bool {
    if tracked.path.model.is_steady() || !level(tracked).1 {
        return false;
    }
    let gains: Vec<Complex32> = tracked.bits().map(|(_, gain)| gain.mean.value).collect();
    // The turn across the middle eight bits, less that on either side, takes out any steady
    // frequency.
    let jump = |gains: &[Complex32]| {
        let turn = |from: usize, to: usize| {
            (gains[to * GROUP_BITS] * gains[from * GROUP_BITS].conj()).arg()
        };
        (turn(2, 4) - 0.5 * (turn(0, 2) + turn(4, 6))).abs()
    };
    let mut jumps: Vec<f32> = gains.windows(6 * GROUP_BITS + 1).map(jump).collect();
    let limit = MIN_JUMP_RAD.max(JUMP_OVER_MEDIAN * median(&mut jumps));
    jumps.iter().any(|&jump| jump > limit)
}

/// How the end of the modulation compares with the end of the last bit. Noise or a fade leaves that
/// undecided, and the burst then counts as ending on time.
pub fn ending(tracked: &Tracked, integral: &Integral) -> Ordering {
    let clock = tracked.clock();
    let end_s = clock.at(tracked.bits().len() as f64);
    let symbol_at = |bits: f64| integral.symbol(end_s + bits * clock.bit_s, clock.bit_s);
    let step_at = |bits: f64| symbol_at(bits).data.norm();
    let (rms_gain, is_level) = level(tracked);
    let levels = tracked
        .path
        .levels
        .with_model_error((0.5 * rms_gain).into());
    let doubt = 4.0 * levels.noise_variance.sqrt();
    let (is_late, is_early) = if is_level {
        let near_end = tracked.bits().rev().skip(MAX_SLIP_BITS).take(GROUP_BITS);
        let data =
            levels.data * mean(near_end.map(|(_, gain)| gain.mean.value.norm())).min(rms_gain);
        let last_steps = mean((0..GROUP_BITS).map(|bit| step_at(-0.5 - bit as f64)));
        // Switching off, or returning to the carrier's phase, is a step of about half the size of a
        // bit's.
        let is_late = step_at(0.0).max(step_at(0.5)) > (0.8 * data).max(0.6 * data + doubt);
        (
            is_late,
            step_at(-0.5) < 0.75 * data - doubt || last_steps < 0.6 * data - 0.25 * doubt,
        )
    } else {
        let noise = 4.0 * levels.noise_variance;
        let energies =
            (0..MAX_SLIP_BITS + 2).map(|bit| symbol_at(-0.5 - bit as f64).energy() / noise);
        let silent = energies
            .clone()
            .take_while(|&energy| energy < 0.1 * ABRUPT_DROP)
            .count();
        // A null can swallow one bit, but the filter sees that coming.
        let expected = |(_, gain): (_, &Estimate)| {
            gain.mean.value.norm_sqr() * levels.energy(Content::Unknown) / noise
        };
        let was_expected =
            silent > 1 || tracked.bits().next_back().map_or(0.0, expected) > ABRUPT_DROP;
        let is_abrupt = was_expected
            && energies
                .skip(silent)
                .take(2)
                .any(|energy| energy > ABRUPT_DROP);
        (
            step_at(0.5) > 0.5 * step_at(-0.5).max(step_at(-1.5)) + doubt,
            silent > 0 && is_abrupt,
        )
    };
    match (is_late, is_early) {
        (true, _) => Ordering::Greater,
        (false, true) => Ordering::Less,
        (false, false) => Ordering::Equal,
    }
}
