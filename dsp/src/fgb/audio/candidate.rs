//! Sync in audio: normalised correlation finds the pattern, and the eye's opening refines the
//! clock.

use super::filters::Filtered;
use crate::fgb::{BIT_S, BitClock, SHORT_BITS, SYNC_BITS, sync_signs};
use crate::math::{around_zero, best_by, mean};

/// The least normalised correlation with a sync pattern that is worth a closer look. Noise alone
/// gives 0 ± 0.2.
const MIN_CORRELATION: f32 = 0.8;
/// Bit times before the sync that must be quiet, as an unmodulated carrier makes them.
const QUIET_BITS: i32 = 16;
/// They are quiet if they are 3 dB under the sync.
const MAX_QUIET_POWER: f32 = 0.5;
/// Refining brings proposals that are this close to the same clock.
const SAME_START_S: f64 = 0.1 * BIT_S;
/// Two bit rates cover T.001's ±1 % over the length of the sync.
const PROPOSED_RATES: [f64; 2] = [0.993, 1.007];

/// A grid of clocks: steps either way in rate, the size of one, and that of a step in time.
struct Grid {
    rate_steps: i32,
    rate_step: f64,
    shift_step_s: f64,
}

const SHIFT_STEPS: i32 = 5;
const COARSE: Grid = Grid {
    rate_steps: 20,
    rate_step: 8e-4,
    shift_step_s: 0.04 * BIT_S,
};
const FINE: Grid = Grid {
    rate_steps: 5,
    rate_step: 1.5e-4,
    shift_step_s: 0.01 * BIT_S,
};

/// A way to read a burst.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub filtered: &'a Filtered,
    pub clock: BitClock,
    pub self_test: bool,
    /// -1 if the audio is inverted, else 1.
    pub polarity: f32,
}

/// The correlations with both sync patterns, for a run of samples on which one may be centred.
struct Correlations {
    normal: Vec<f32>,
    self_test: Vec<f32>,
    energy: Vec<f32>,
}

impl Correlations {
    /// Every start is correlated at once, one bit at a time, which the compiler turns into vectors.
    fn new(filtered: &Filtered, first: usize, count: usize, bit_s: f64) -> Self {
        let mut normal = vec![0.0; count];
        let mut self_test = vec![0.0; count];
        let mut energy = vec![f32::MIN_POSITIVE; count];
        let clock = BitClock::with_sync_at(0.0, bit_s);
        let normal_signs = sync_signs(false);
        let self_test_signs = sync_signs(true);
        for bit in 0..SYNC_BITS {
            let shift = (clock.at(bit as f64 + 0.5) * filtered.rate_hz).round() as isize;
            let from = first
                .saturating_add_signed(shift)
                .min(filtered.values.len() - count);
            let values = &filtered.values[from..][..count];
            for index in 0..count {
                normal[index] += values[index] * normal_signs[bit];
                self_test[index] += values[index] * self_test_signs[bit];
                energy[index] += values[index] * values[index];
            }
        }
        Self {
            normal,
            self_test,
            energy,
        }
    }

    /// Whether the self-test's pattern fits better, and the better one's signed, normalised value.
    fn at(&self, index: usize) -> (bool, f32) {
        let is_self_test = self.self_test[index].abs() > self.normal[index].abs();
        let sums = if is_self_test {
            &self.self_test
        } else {
            &self.normal
        };
        (
            is_self_test,
            sums[index] / (SYNC_BITS as f32 * self.energy[index]).sqrt(),
        )
    }
}

impl<'a> Candidate<'a> {
    /// The best match to a sync pattern that follows a quiet spell.
    pub fn propose(filtered: &'a Filtered, from_s: f64, to_s: f64) -> Option<Self> {
        let first = (from_s * filtered.rate_hz) as usize;
        let count = ((to_s * filtered.rate_hz) as usize).saturating_sub(first);
        let mut best = None;
        let mut best_correlation = MIN_CORRELATION;
        for bit_s in PROPOSED_RATES.map(|rate| BIT_S / rate) {
            let correlations = Correlations::new(filtered, first, count, bit_s);
            for index in 0..count {
                let (self_test, correlation) = correlations.at(index);
                if correlation.abs() > best_correlation {
                    let middle_s = (first + index) as f64 / filtered.rate_hz;
                    let clock = BitClock::with_sync_at(middle_s, bit_s);
                    let candidate = Self {
                        filtered,
                        clock,
                        self_test,
                        polarity: correlation.signum(),
                    };
                    if candidate.follows_quiet() {
                        best = Some(candidate);
                        best_correlation = correlation.abs();
                    }
                }
            }
        }
        best
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let apart_s = self.clock.start_s - other.clock.start_s;
        self.self_test == other.self_test && apart_s.abs() < SAME_START_S
    }

    fn follows_quiet(&self) -> bool {
        let before = self.filtered.power(self.clock, -QUIET_BITS - 1..-1);
        before < MAX_QUIET_POWER * self.filtered.power(self.clock, 0..SYNC_BITS as i32)
    }

    /// The first bits' heights. A 1 is positive.
    pub fn values(&self, bits: usize) -> impl Iterator<Item = f32> + Clone {
        let values = self.filtered.at(self.clock, 0..bits as i32);
        values.map(|value| value * self.polarity)
    }

    /// The sync bits' heights. One that is right is positive.
    fn sync_agreements(&self) -> impl Iterator<Item = f32> {
        let signs = sync_signs(self.self_test);
        self.values(SYNC_BITS)
            .zip(signs)
            .map(|(value, sign)| value * sign)
    }

    pub fn has_sync(&self) -> bool {
        self.sync_agreements()
            .filter(|&height| height <= 0.0)
            .count()
            <= 1
    }

    /// The share of the output's power that a constant amplitude explains.
    pub fn eye(&self) -> f32 {
        let signs = sync_signs(self.self_test);
        let height =
            |(bit, value): (usize, f32)| signs.get(bit).map_or(value.abs(), |sign| sign * value);
        let amplitude = mean(self.values(SHORT_BITS).enumerate().map(height));
        let power = self.filtered.power(self.clock, 0..SHORT_BITS as i32);
        amplitude.powi(2) / power.max(f32::MIN_POSITIVE)
    }

    /// The clock near this one that opens the eye furthest on another filter.
    pub fn refine<'b>(&self, filtered: &'b Filtered) -> Option<Candidate<'b>> {
        let mut best = Candidate { filtered, ..*self }
            .best_on(&COARSE)?
            .best_on(&FINE)?;
        let agreement: f32 = best.sync_agreements().sum();
        best.polarity *= agreement.signum();
        Some(best)
    }

    fn best_on(self, grid: &Grid) -> Option<Self> {
        let middle_s = self.clock.at(0.5 * SYNC_BITS as f64);
        let clocks = around_zero(grid.rate_steps, grid.rate_step).flat_map(|error| {
            let bit_s = self.clock.bit_s * (1.0 + error);
            let shifts_s = around_zero(SHIFT_STEPS, grid.shift_step_s);
            shifts_s.map(move |shift_s| BitClock::with_sync_at(middle_s + shift_s, bit_s))
        });
        let (best, _) = best_by(clocks.map(|clock| Self { clock, ..self }), Self::eye)?;
        Some(best)
    }
}
