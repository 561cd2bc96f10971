//! Decides where a code search is worth its cost.
//!
//! From about 34 dB-Hz a burst shows as a second in which the middle of the band is louder than just before
//! and after. Each bin is compared with itself and outliers are trimmed, so spurs, filter shapes and narrow
//! signals count for little. Noise makes such a rise every few minutes, mostly by a lull beside it, so a small
//! one must also stand above the background of the last few seconds. In deep mode every moment is searched as well.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::math::{hann, mean, median};

const BINS: usize = 128;
/// This much either side of the carrier holds nine tenths of the power.
const REACH_HZ: f64 = 22e3;
const SLOT_S: f64 = 0.02;
/// The slots before and after a burst that it is compared with.
const GUARD_SLOTS: usize = 9;
/// In standard deviations of noise. A burst of 35 dB-Hz gives about six.
const THRESHOLD: f32 = 3.6;
/// Noise does not reach this, so it needs no second look.
const CERTAIN: f32 = 5.5;
/// The least that a smaller rise must keep against the background, in the same units.
const CONFIRMED: f32 = 2.7;
/// A rise this high stays out of the background, or one missed burst would hide the next.
const SUSPECT: f32 = 2.5;
const BACKGROUND_SLOTS: usize = 150;
/// A rise must be the highest for this many slots before it is acted on.
const SETTLE_SLOTS: usize = 8;
/// How far off the start may be, by that.
const DOUBT_S: f64 = 0.0999;
const DEEP_HOP_S: f64 = 0.266;
/// The samples that a job has before its earliest start and after its latest.
const MARGINS_S: (f64, f64) = (0.01, 1.02);
const KEPT_S: f64 = 2.0;

/// A stretch of baseband in which a burst may start.
pub struct Job {
    pub(super) samples: Vec<Complex32>,
    pub(super) first_s: f64,
    pub(super) starts_s: Range<f64>,
    /// Search for the weakest bursts, where no energy was seen.
    pub(super) is_deep: bool,
    /// The energy was too little for the wide search to find anything.
    pub(super) is_faint: bool,
    /// The noise density beside the burst, where there is any such time.
    pub(super) noise_density: Option<f32>,
}

/// A rise in energy.
#[derive(Clone, Copy)]
struct Rise {
    slot: i64,
    score: f32,
    noise_density: Option<f32>,
}

/// Watches complex baseband for the energy of a burst.
pub struct Watcher {
    rate_hz: f64,
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    spectra: Vec<Complex32>,
    /// The bins that are watched.
    bins: Vec<usize>,
    slot_samples: usize,
    burst_slots: usize,
    samples: VecDeque<Complex32>,
    /// How many samples have come, and how many whole slots have been measured.
    count: usize,
    measured: i64,
    /// Each bin's power, summed over all slots so far, for the latest slots.
    totals: VecDeque<Vec<f64>>,
    /// Each bin's mean power in the slots before those, leaving out bursts, and how many slots that stands for.
    background: Vec<f64>,
    background_slots: usize,
    /// The slot at which the last rise was over.
    quiet_from: i64,
    best: Option<Rise>,
    /// No rise before this slot is new.
    next_slot: i64,
    /// Where the deep search has got to, if there is one.
    deep_s: Option<f64>,
}

impl Watcher {
    /// Watches about `centre_hz`, counted from the baseband's centre.
    pub fn new(rate_hz: f64, centre_hz: f64, is_deep: bool) -> Self {
        let bin = |hz: f64| (hz / rate_hz * BINS as f64).round() as i64;
        let bins: Vec<usize> = (bin(centre_hz - REACH_HZ)..=bin(centre_hz + REACH_HZ))
            .map(|bin| bin.rem_euclid(BINS as i64) as usize)
            .collect();
        let slot_samples = ((SLOT_S * rate_hz) as usize).next_multiple_of(BINS);
        Self {
            rate_hz,
            fft: FftPlanner::new().plan_fft_forward(BINS),
            // Only the ends are tapered, so that nearly every sample counts without any overlap.
            window: (0..BINS)
                .map(|n| hann(((n.min(BINS - 1 - n) as f64 + 0.5) / BINS as f64 * 4.0).min(0.5)))
                .collect(),
            spectra: Vec::new(),
            totals: VecDeque::from([vec![0.0; bins.len()]]),
            background: vec![0.0; bins.len()],
            background_slots: 0,
            quiet_from: 0,
            bins,
            slot_samples,
            burst_slots: (rate_hz / slot_samples as f64).round() as usize,
            samples: VecDeque::new(),
            count: 0,
            measured: 0,
            best: None,
            next_slot: 0,
            deep_s: is_deep.then_some(-DOUBT_S),
        }
    }

    /// Hands on the jobs that these samples complete.
    pub fn push(&mut self, mut samples: &[Complex32], mut out: impl FnMut(Job)) {
        while !samples.is_empty() {
            let (taken, rest) = samples.split_at(
                samples
                    .len()
                    .min(self.slot_samples - self.count % self.slot_samples),
            );
            samples = rest;
            self.samples.extend(taken);
            self.spectra.extend_from_slice(taken);
            self.count += taken.len();
            if self.count.is_multiple_of(self.slot_samples) {
                self.measure_slot();
                self.judge(
                    self.measured - (self.burst_slots + GUARD_SLOTS) as i64,
                    &mut out,
                );
                self.search_deep(
                    self.count as f64 / self.rate_hz - MARGINS_S.1 - DEEP_HOP_S,
                    &mut out,
                );
                self.samples.drain(
                    ..self
                        .samples
                        .len()
                        .saturating_sub((KEPT_S * self.rate_hz) as usize),
                );
            }
        }
    }

    /// Hands on the jobs for the end of the input.
    pub fn finish(&mut self, mut out: impl FnMut(Job)) {
        let last = self.measured - self.burst_slots as i64 + 2;
        (last - GUARD_SLOTS as i64 - 1..=last).for_each(|slot| self.judge(slot, &mut out));
        self.act(&mut out);
        self.search_deep(self.count as f64 / self.rate_hz - 0.95, &mut out);
    }

    fn measure_slot(&mut self) {
        for frame in self.spectra.chunks_exact_mut(BINS) {
            frame
                .iter_mut()
                .zip(&self.window)
                .for_each(|(sample, weight)| *sample *= weight);
        }
        self.fft.process(&mut self.spectra);
        let power = |bin: usize| {
            f64::from(
                self.spectra
                    .chunks_exact(BINS)
                    .map(|frame| frame[bin].norm_sqr())
                    .sum::<f32>(),
            )
        };
        let totals = self
            .bins
            .iter()
            .zip(&self.totals[self.totals.len() - 1])
            .map(|(&bin, total)| total + power(bin))
            .collect();
        self.totals.push_back(totals);
        self.spectra.clear();
        self.measured += 1;
        // Counting from the oldest slot keeps the sums small, however loud something once was.
        if self.totals.len() > self.burst_slots + 2 * GUARD_SLOTS + 1
            && let Some(oldest) = self.totals.pop_front()
        {
            self.totals.iter_mut().for_each(|totals| {
                totals
                    .iter_mut()
                    .zip(&oldest)
                    .for_each(|(total, old)| *total -= old)
            });
            if self.measured - self.totals.len() as i64 >= self.quiet_from {
                self.background_slots = BACKGROUND_SLOTS.min(self.background_slots + 1);
                for (mean, power) in self.background.iter_mut().zip(&self.totals[0]) {
                    *mean += (power - *mean) / self.background_slots as f64;
                }
            }
        }
    }

    /// How much louder the second that starts at `slot` is than its surroundings, with so many slots of background.
    fn rise(&self, slot: i64, background_slots: usize) -> Rise {
        let oldest = self.measured + 1 - self.totals.len() as i64;
        let (guard, end) = (GUARD_SLOTS as i64, slot + self.burst_slots as i64);
        let edges = [slot - guard, slot, end, end + guard]
            .map(|edge| (edge.clamp(oldest, self.measured) - oldest) as usize);
        let (inside, outside) = (
            (edges[2] - edges[1]) as f64,
            (edges[3] - edges[2] + edges[1] - edges[0]) as f64,
        );
        if outside < 3.0 {
            // The burst, if there is one, fills the recording.
            return Rise {
                slot,
                score: THRESHOLD + 1.0 / (1.0 + slot as f32),
                noise_density: None,
            };
        }
        let sum = |bin: usize, from: usize| {
            self.totals[edges[from + 1]][bin] - self.totals[edges[from]][bin]
        };
        let earlier = background_slots as f64;
        let noise_in = |bin: usize| {
            (sum(bin, 0) + sum(bin, 2) + earlier * self.background[bin]) / (outside + earlier)
        };
        let mut noise: Vec<f32> = (0..self.bins.len())
            .map(|bin| noise_in(bin) as f32)
            .collect();
        let ratio = |(bin, noise): (usize, &f32)| {
            (((sum(bin, 1) / inside) as f32 + 1e-20) / (noise.max(0.0) + 1e-20)).ln()
        };
        let mut ratios: Vec<f32> = noise.iter().enumerate().map(ratio).collect();
        let deviation = (1.15 * (1.0 / inside + 1.0 / outside) / (self.slot_samples / BINS) as f64)
            .sqrt() as f32;
        let middle = median(&mut ratios);
        let trimmed = mean(
            ratios
                .iter()
                .map(|ratio| ratio.clamp(middle - 1.5 * deviation, middle + 1.5 * deviation)),
        );
        let gain = self
            .window
            .iter()
            .map(|weight| weight * weight)
            .sum::<f32>()
            * (self.slot_samples / BINS) as f32
            * self.rate_hz as f32;
        Rise {
            slot,
            score: trimmed * (ratios.len() as f32).sqrt() / deviation,
            noise_density: Some(median(&mut noise) / gain),
        }
    }

    fn judge(&mut self, slot: i64, out: &mut impl FnMut(Job)) {
        if slot < self.next_slot {
            return;
        }
        let rise = self.rise(slot, 0);
        if rise.score > SUSPECT {
            self.quiet_from = slot + (self.burst_slots + SETTLE_SLOTS) as i64;
        }
        if rise.score > self.best.map_or(THRESHOLD, |best| best.score)
            && (rise.score > CERTAIN || self.rise(slot, self.background_slots).score > CONFIRMED)
        {
            self.best = Some(rise);
        } else if self
            .best
            .is_some_and(|best| slot - best.slot >= SETTLE_SLOTS as i64)
        {
            self.act(out);
        }
    }

    fn act(&mut self, out: &mut impl FnMut(Job)) {
        let Some(rise) = self.best.take() else { return };
        let start_s = (rise.slot as usize * self.slot_samples) as f64 / self.rate_hz;
        self.next_slot = rise.slot + 2 * SETTLE_SLOTS as i64;
        let is_faint = rise.noise_density.is_some() && rise.score < 2.0 * THRESHOLD;
        out(Job {
            is_faint,
            ..self.job(
                start_s - DOUBT_S..start_s + DOUBT_S,
                false,
                rise.noise_density,
            )
        });
    }

    fn search_deep(&mut self, until_s: f64, out: &mut impl FnMut(Job)) {
        while let Some(from_s) = self.deep_s.filter(|&from_s| from_s < until_s) {
            out(self.job(from_s..from_s + DEEP_HOP_S, true, None));
            self.deep_s = Some(from_s + DEEP_HOP_S);
        }
    }

    fn job(&self, starts_s: Range<f64>, is_deep: bool, noise_density: Option<f32>) -> Job {
        let oldest = self.count - self.samples.len();
        let [first, end] = [starts_s.start - MARGINS_S.0, starts_s.end + MARGINS_S.1]
            .map(|time_s| ((time_s * self.rate_hz) as usize).clamp(oldest, self.count));
        let samples = self
            .samples
            .range(first - oldest..end - oldest)
            .copied()
            .collect();
        Job {
            samples,
            first_s: first as f64 / self.rate_hz,
            starts_s,
            is_deep,
            is_faint: false,
            noise_density,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn noise_starts_no_search_and_a_second_of_35_dbhz_does() {
        let (mut rng, mut watcher) = (
            Xoshiro256PlusPlus::seed_from_u64(1),
            Watcher::new(64e3, 0.0, false),
        );
        let mut starts_s = Vec::new();
        for second in 0..600 {
            let gain = if second == 590 {
                (1.0 + 3162.0 / 44e3_f32).sqrt()
            } else {
                1.0
            };
            let mut sample =
                || Complex32::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * gain;
            watcher.push(&(0..64_000).map(|_| sample()).collect::<Vec<_>>(), |job| {
                starts_s.push(job.starts_s)
            });
        }
        assert!(
            starts_s.len() == 1 && starts_s[0].contains(&590.0),
            "{starts_s:?}"
        );
    }
}
