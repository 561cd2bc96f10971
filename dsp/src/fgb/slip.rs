//! Signs that the radio lost or repeated samples during a burst. The codes are cyclic, so bits that
//! have slipped along can still make a codeword, and the decoder must be warned.

use std::cmp::Ordering;

use num_complex::Complex32;

use super::channel::{Integral, Symbol};
use super::slot::{Content, Levels};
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
const SILENT_ENERGY: f32 = 0.1 * ABRUPT_DROP;
/// Noise moves a step by this many standard deviations once in 3,000 tries.
const DOUBT_DEVIATIONS: f32 = 4.0;
/// Switching off, or returning to the carrier's phase, is a step of about half the size of a bit's.
/// These shares of a bit's step lie between the two: the most for switching, and the least for a
/// bit after the end and for the last bit.
const MAX_SWITCHING_STEP: f32 = 0.6;
const MIN_EXTRA_STEP: f32 = 0.8;
const MIN_LAST_STEP: f32 = 0.75;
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
    let (rms_gain, is_level) = level(tracked);
    let levels = tracked
        .path
        .levels
        .with_model_error((0.5 * rms_gain).into());
    let end = End {
        tracked,
        integral,
        levels,
        doubt: DOUBT_DEVIATIONS * levels.noise_variance.sqrt(),
    };
    if is_level {
        end.of_level_burst(rms_gain)
    } else {
        end.of_fading_burst()
    }
}

/// The signal about the end of the last bit.
struct End<'a> {
    tracked: &'a Tracked,
    integral: &'a Integral,
    levels: Levels,
    /// What noise may add to a step.
    doubt: f32,
}

impl End<'_> {
    /// The matched filters for a bit centred this many bits after the end.
    fn symbol_at(&self, bits: f64) -> Symbol {
        let clock = self.tracked.clock();
        let end_s = clock.at(self.tracked.bits().len() as f64);
        self.integral
            .symbol(end_s + bits * clock.bit_s, clock.bit_s)
    }

    fn step_at(&self, bits: f64) -> f32 {
        self.symbol_at(bits).data.norm()
    }

    fn of_level_burst(&self, rms_gain: f32) -> Ordering {
        let near_end = self
            .tracked
            .bits()
            .rev()
            .skip(MAX_SLIP_BITS)
            .take(GROUP_BITS);
        let gain = mean(near_end.map(|(_, gain)| gain.mean.value.norm())).min(rms_gain);
        let data = self.levels.data * gain;
        let switching = MAX_SWITCHING_STEP * data;
        let step_after = self.step_at(0.0).max(self.step_at(0.5));
        if step_after > (MIN_EXTRA_STEP * data).max(switching + self.doubt) {
            return Ordering::Greater;
        }
        let last_steps = mean((0..GROUP_BITS).map(|bit| self.step_at(-0.5 - bit as f64)));
        let lacks_last_bit = self.step_at(-0.5) < MIN_LAST_STEP * data - self.doubt;
        let lacks_last_bits = last_steps < switching - self.doubt / GROUP_BITS as f32;
        if lacks_last_bit || lacks_last_bits {
            Ordering::Less
        } else {
            Ordering::Equal
        }
    }

    fn of_fading_burst(&self) -> Ordering {
        let last_step = self.step_at(-0.5).max(self.step_at(-1.5));
        if self.step_at(0.5) > 0.5 * last_step + self.doubt {
            return Ordering::Greater;
        }
        // A slot has four components.
        let noise = 4.0 * self.levels.noise_variance;
        let energy = |bit: usize| self.symbol_at(-0.5 - bit as f64).energy() / noise;
        let energies = (0..MAX_SLIP_BITS + 2).map(energy);
        let silent = energies
            .clone()
            .take_while(|&energy| energy < SILENT_ENERGY)
            .count();
        // A null can swallow one bit, but the filter sees that coming.
        let expected = |(_, gain): (_, &Estimate)| {
            gain.mean.value.norm_sqr() * self.levels.energy(Content::Unknown) / noise
        };
        let last_expected = self.tracked.bits().next_back().map_or(0.0, expected);
        let was_expected = silent > 1 || last_expected > ABRUPT_DROP;
        let is_abrupt = energies
            .skip(silent)
            .take(2)
            .any(|energy| energy > ABRUPT_DROP);
        if silent > 0 && was_expected && is_abrupt {
            Ordering::Less
        } else {
            Ordering::Equal
        }
    }
}
