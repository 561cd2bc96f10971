//! First-generation bursts in an FM receiver's audio.
//!
//! A discriminator turns each phase step into a pulse. De-emphasis turns the pulses back into steps, and a
//! loudspeaker amplifier bends both. Whatever the audio has been through, the middle of every bit has a
//! pulse or a step whose sign is the bit. So a small bank of filters looks for each shape, and the one
//! with the most open eye reads the burst.

use std::cmp::Ordering;
use std::ops::Range;

use super::{
    BIT_S, BitClock, Burst, LONG_BITS, PREAMBLE_S, Reading, SHORT_BITS, SYNC_BITS, sync_signs,
};
use crate::math::{around_zero, best_by, log_cosh, mean};

/// Faster audio is averaged down to between this and twice this.
const WORKING_RATE_HZ: f64 = 16_000.0;
/// Each pass looks for syncs centred in one hop, with enough audio either side for a whole burst.
const BEFORE_S: f64 = 0.1;
const HOP_S: f64 = 0.25;
const AFTER_S: f64 = 0.42;
/// A pass also looks this far ahead, so that a near miss never pre-empts the true sync.
const OVERLAP_S: f64 = 0.05;
/// Half the width of the filters.
const WIDTHS_S: [f64; 3] = [0.2e-3, 0.6e-3, 1.25e-3];
/// The least normalised correlation with a sync pattern that is worth a closer look.
const LEAST_CORRELATION: f32 = 0.8;
/// The least share of the filter's output power that the bits must explain. Noise gives 0.64.
const LEAST_EYE: f32 = 0.76;
/// Bit times before the sync that must be quiet, as an unmodulated carrier makes them.
const QUIET_BITS: i32 = 16;
/// An FM click turns a bit over cleanly, so no bit is trusted further than this: in audio that is too quiet
/// for clicks, and in the rest.
const MOST_CERTAINTY: [f32; 2] = [30.0, 7.0];
const CLICK_FREE_VARIANCE: f32 = 0.015;

/// Finds and demodulates first-generation bursts in one channel of FM audio.
pub struct AudioReceiver {
    rate_hz: f64,
    averaged: usize,
    partial: (f32, usize),
    samples: Vec<f32>,
    /// Samples dropped from the front so far.
    dropped: u64,
    last_end_s: f64,
}

/// One filter's output over a pass.
struct Filtered {
    values: Vec<f32>,
    rate_hz: f64,
}

/// A way to read a burst.
struct Candidate<'a> {
    filtered: &'a Filtered,
    clock: BitClock,
    self_test: bool,
    polarity: f32,
}

impl AudioReceiver {
    /// For audio of at least 8 kHz.
    pub fn new(input_rate_hz: f64) -> Self {
        let averaged = ((input_rate_hz / WORKING_RATE_HZ) as usize).max(1);
        let rate_hz = input_rate_hz / averaged as f64;
        let samples = vec![0.0; (BEFORE_S * rate_hz) as usize];
        Self {
            rate_hz,
            averaged,
            partial: (0.0, 0),
            samples,
            dropped: 0,
            last_end_s: f64::MIN,
        }
    }

    /// Hands on each burst that these samples complete.
    pub fn push(&mut self, samples: impl IntoIterator<Item = f32>, mut out: impl FnMut(Burst)) {
        let pass = ((BEFORE_S + HOP_S + AFTER_S) * self.rate_hz) as usize;
        for sample in samples {
            self.partial = (self.partial.0 + sample, self.partial.1 + 1);
            if self.partial.1 == self.averaged {
                self.samples.push(std::mem::take(&mut self.partial).0);
            }
            if self.samples.len() == pass {
                self.search().into_iter().for_each(&mut out);
                let hop = (HOP_S * self.rate_hz) as usize;
                self.samples.drain(..hop);
                self.dropped += hop as u64;
            }
        }
    }

    /// Hands on a burst still in hand at the end of the input.
    pub fn finish(&mut self, out: impl FnMut(Burst)) {
        self.push(
            std::iter::repeat_n(0.0, (AFTER_S * self.rate_hz) as usize * self.averaged),
            out,
        );
    }

    fn search(&mut self) -> Option<Burst> {
        let origin_s = self.dropped as f64 / self.rate_hz - BEFORE_S;
        let bank = filter_bank(&self.samples, self.rate_hz);
        let from_s = (BEFORE_S - BIT_S).max(self.last_end_s - origin_s);
        let mut proposals: Vec<_> = bank
            .iter()
            .filter_map(|filtered| filtered.propose(from_s, BEFORE_S + HOP_S + OVERLAP_S))
            .collect();
        proposals.sort_by(|a, b| a.clock.start_s.total_cmp(&b.clock.start_s));
        proposals.dedup_by(|a, b| {
            a.self_test == b.self_test && (a.clock.start_s - b.clock.start_s).abs() < 0.1 * BIT_S
        });
        let candidates = proposals.iter().flat_map(|proposal| {
            bank.iter()
                .filter_map(move |filtered| proposal.refine(filtered))
        });
        let (best, eye) = best_by(candidates.filter(Candidate::has_sync), Candidate::eye)?;
        if eye < LEAST_EYE || best.clock.at(0.5 * SYNC_BITS as f64) > BEFORE_S + HOP_S + BIT_S {
            return None;
        }
        let mut reading = best.read(&self.samples);
        reading.clock.start_s += origin_s;
        self.last_end_s = reading.end_s();
        Some(Burst {
            start_s: reading.clock.start_s - PREAMBLE_S,
            carrier: None,
            readings: vec![reading],
            is_clearly_a_beacon: true,
        })
    }
}

fn running_sum(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let sums = values.scan(0.0, |sum, value| {
        *sum += value;
        Some(*sum)
    });
    std::iter::once(0.0).chain(sums).collect()
}

/// A step filter and a triangular pulse filter of each width: second differences of the first and second sums.
fn filter_bank(samples: &[f32], rate_hz: f64) -> Vec<Filtered> {
    let at = |sums: &[f64], index: usize, shift: isize| {
        sums[index.saturating_add_signed(shift).min(sums.len() - 1)]
    };
    // A carrier off the receiver's frequency leaves a constant, which the mean of the last eight bits removes.
    // Later samples would bring in the hiss that follows the burst.
    let (plain, reach) = (
        running_sum(samples.iter().map(|&s| s.into())),
        (8.0 * BIT_S * rate_hz) as isize,
    );
    let local_mean = |i: usize| (plain[i] - at(&plain, i, -reach)) / reach as f64;
    let once = running_sum(
        samples
            .iter()
            .enumerate()
            .map(|(i, &sample)| f64::from(sample) - local_mean(i)),
    );
    let twice = running_sum(once.iter().copied());
    let filter = |sums: &Vec<f64>, width_s: f64| {
        let width = (width_s * rate_hz).round() as isize;
        let value = |i: usize| (at(sums, i, width) - 2.0 * sums[i] + at(sums, i, -width)) as f32;
        Filtered {
            values: (0..samples.len()).map(value).collect(),
            rate_hz,
        }
    };
    [&once, &twice]
        .into_iter()
        .flat_map(|sums| WIDTHS_S.map(|width_s| filter(sums, width_s)))
        .collect()
}

impl Filtered {
    /// The output at the middles of some bits.
    fn at(&self, clock: BitClock, bits: Range<i32>) -> impl Iterator<Item = f32> + Clone {
        let (first, step) = (
            clock.at(0.5) * self.rate_hz + 0.5,
            clock.bit_s * self.rate_hz,
        );
        bits.map(move |bit| {
            self.values
                .get((first + f64::from(bit) * step) as usize)
                .copied()
                .unwrap_or(0.0)
        })
    }

    fn power(&self, clock: BitClock, bits: Range<i32>) -> f32 {
        mean(self.at(clock, bits).map(|value| value * value))
    }

    /// The best match to a sync pattern that follows a quiet spell.
    fn propose(&self, from_s: f64, to_s: f64) -> Option<Candidate<'_>> {
        let first = (from_s * self.rate_hz) as usize;
        let count = ((to_s * self.rate_hz) as usize).saturating_sub(first);
        let mut best: Option<(Candidate, f32)> = None;
        for bit_s in [BIT_S / 0.993, BIT_S / 1.007] {
            // Every start is correlated at once, one bit at a time, which the compiler turns into vectors.
            let (mut normal, mut self_test, mut energy) = (
                vec![0.0; count],
                vec![0.0; count],
                vec![f32::MIN_POSITIVE; count],
            );
            for (bit, signs) in sync_signs(false)
                .into_iter()
                .zip(sync_signs(true))
                .enumerate()
            {
                let shift = (BitClock::with_sync_at(0.0, bit_s).at(bit as f64 + 0.5) * self.rate_hz)
                    .round() as isize;
                let values = &self.values[first
                    .saturating_add_signed(shift)
                    .min(self.values.len() - count)..][..count];
                for (((normal, self_test), energy), value) in normal
                    .iter_mut()
                    .zip(&mut self_test)
                    .zip(&mut energy)
                    .zip(values)
                {
                    *normal += value * signs.0;
                    *self_test += value * signs.1;
                    *energy += value * value;
                }
            }
            for index in 0..count {
                let is_self_test = self_test[index].abs() > normal[index].abs();
                let sum = if is_self_test {
                    self_test[index]
                } else {
                    normal[index]
                };
                let correlation = sum.abs() / (SYNC_BITS as f32 * energy[index]).sqrt();
                if correlation > best.as_ref().map_or(LEAST_CORRELATION, |best| best.1) {
                    let clock =
                        BitClock::with_sync_at((first + index) as f64 / self.rate_hz, bit_s);
                    let candidate = Candidate {
                        filtered: self,
                        clock,
                        self_test: is_self_test,
                        polarity: sum.signum(),
                    };
                    best = candidate
                        .follows_quiet()
                        .then_some((candidate, correlation))
                        .or(best);
                }
            }
        }
        best.map(|(candidate, _)| candidate)
    }
}

impl Candidate<'_> {
    fn follows_quiet(&self) -> bool {
        self.filtered.power(self.clock, -QUIET_BITS - 1..-1)
            < 0.5 * self.filtered.power(self.clock, 0..SYNC_BITS as i32)
    }

    fn values(&self, bits: usize) -> impl Iterator<Item = f32> + Clone {
        self.filtered
            .at(self.clock, 0..bits as i32)
            .map(|value| value * self.polarity)
    }

    fn has_sync(&self) -> bool {
        self.values(SYNC_BITS)
            .zip(sync_signs(self.self_test))
            .filter(|(value, sign)| value * sign <= 0.0)
            .count()
            <= 1
    }

    /// The share of the output's power that a constant amplitude explains.
    fn eye(&self) -> f32 {
        let signs = sync_signs(self.self_test);
        let heights = self
            .values(SHORT_BITS)
            .enumerate()
            .map(|(i, value)| signs.get(i).map_or(value.abs(), |s| s * value));
        mean(heights).powi(2)
            / self
                .filtered
                .power(self.clock, 0..SHORT_BITS as i32)
                .max(f32::MIN_POSITIVE)
    }

    /// The clock near this one that opens the eye furthest on another filter.
    fn refine<'a>(&self, filtered: &'a Filtered) -> Option<Candidate<'a>> {
        let mut best = Candidate { filtered, ..*self };
        for (rate_steps, rate_step, shift_step_s) in
            [(20, 8e-4, 0.04 * BIT_S), (5, 1.5e-4, 0.01 * BIT_S)]
        {
            let (middle_s, bit_s) = (best.clock.at(0.5 * SYNC_BITS as f64), best.clock.bit_s);
            let clocks = around_zero(rate_steps, rate_step).flat_map(|rate| {
                around_zero(5, shift_step_s).map(move |shift_s| {
                    BitClock::with_sync_at(middle_s + shift_s, bit_s * (1.0 + rate))
                })
            });
            best = best_by(
                clocks.map(|clock| Candidate { clock, ..best }),
                Candidate::eye,
            )?
            .0;
        }
        let sync: f32 = best
            .values(SYNC_BITS)
            .zip(sync_signs(self.self_test))
            .map(|(value, sign)| value * sign)
            .sum();
        Some(Candidate {
            polarity: best.polarity * sync.signum(),
            ..best
        })
    }

    fn read(&self, samples: &[f32]) -> Reading {
        let height = mean(self.values(SHORT_BITS).map(f32::abs));
        let mut values: Vec<f32> = self.values(LONG_BITS).map(|value| value / height).collect();
        let variance = mean(
            values[..SHORT_BITS]
                .iter()
                .map(|value| (value.abs() - 1.0).powi(2)),
        )
        .max(0.01);
        // What follows a short burst is silence or the receiver's hiss: Gaussian, at a level of its own.
        let (tail, spread) = (&values[SHORT_BITS..], variance.max(0.04) * 1.5);
        let as_bits = mean(
            tail.iter()
                .map(|v| (log_cosh(v / spread) - 0.5 * (v * v + 1.0) / spread).max(-4.0)),
        );
        let as_noise = -0.5
            - 0.5
                * (mean(tail.iter().map(|value| value * value)) / spread)
                    .max(1e-3)
                    .ln();
        if as_bits < as_noise || tail.iter().filter(|value| value.abs() > 2.0).count() > 6 {
            values.truncate(SHORT_BITS);
        }
        let is_bit = |value: &f32| (0.4..1.8).contains(&value.abs());
        let is_disturbed = !values[SYNC_BITS..].iter().all(is_bit);
        let limit = MOST_CERTAINTY[usize::from(variance > CLICK_FREE_VARIANCE || is_disturbed)];
        // The hiss after a burst can pass for a bit by its height, but is rougher.
        let roughness = |bits: Range<usize>| {
            let [from, to] = [bits.start, bits.end]
                .map(|bit| (self.clock.at(bit as f64) * self.filtered.rate_hz) as usize);
            mean(
                samples[from..to.min(samples.len())]
                    .windows(2)
                    .map(|pair| (pair[1] - pair[0]).powi(2)),
            )
        };
        let has_bit = |bit: usize| {
            self.values(bit + 1)
                .last()
                .is_some_and(|value| is_bit(&(value / height)))
                && roughness(bit..bit + 1) < 2.0 * roughness(0..SYNC_BITS)
        };
        let ending = match (has_bit(values.len() - 1), has_bit(values.len())) {
            (false, _) => Ordering::Less,
            (true, false) => Ordering::Equal,
            (true, true) => Ordering::Greater,
        };
        Reading {
            clock: self.clock,
            soft_bits: values[SYNC_BITS..]
                .iter()
                .map(|value| (2.0 * value / variance).clamp(-limit, limit))
                .collect(),
            self_test: self.self_test,
            is_inverted: self.polarity < 0.0,
            is_disturbed,
            has_dropout: false,
            ending,
            is_switched_off: false,
            log_likelihood: 0.0,
        }
    }
}
