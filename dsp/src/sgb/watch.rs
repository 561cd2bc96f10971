//! An energy detector, which decides where code acquisition is worth its cost.
//!
//! From about 34 dB-Hz a burst shows as a second in which the middle of the band is louder than
//! just before and after. Noise makes such a rise every few minutes, mostly by a lull beside it, so
//! a small one must also stand above the background of the last few seconds. In deep mode every
//! moment is searched as well.
//!
//! Scores are the [`Radiometer`]'s, in standard deviations of noise.

use std::collections::VecDeque;
use std::ops::Range;

use num_complex::Complex32;

use super::radiometer::{Comparison, GUARD_SLOTS, Radiometer};

/// The least score of a rise. A burst of 35 dB-Hz gives about six.
const MIN_SCORE: f32 = 3.6;
/// Noise does not reach this, so it needs no second look.
const CERTAIN_SCORE: f32 = 5.5;
/// The least that a smaller rise must keep against the background. It trades idle searches against
/// the weakest bursts, and was set by trial.
const MIN_BACKGROUND_SCORE: f32 = 2.7;
/// A rise this high stays out of the background, or one missed burst would hide the next.
const SUSPECT_SCORE: f32 = 2.5;
/// A rise below this is a burst of 36 dB-Hz or so, far too weak for the wide search.
const FAINT_SCORE: f32 = 2.0 * MIN_SCORE;
/// A rise must be the highest for this many slots before it is acted on.
const SETTLE_SLOTS: usize = 8;
/// How far off the start may be, by that. Twice this just fits three blocks of the normal search.
const START_TOLERANCE_S: f64 = 0.0999;
/// The starts in one deep job, which just fit two blocks of the deep search.
const DEEP_HOP_S: f64 = 0.266;
/// The samples that a job has before its earliest start and after its latest: the burst, and room
/// for the filters.
const MARGIN_BEFORE_S: f64 = 0.01;
const MARGIN_AFTER_S: f64 = 1.02;
/// The past that is kept, which must hold a job until its rise has settled.
const HISTORY_S: f64 = 2.0;
/// At the end of the input, a burst is still sought if it lacks this many slots, or in deep mode if
/// this much of it is there.
const MAX_MISSING_SLOTS: i64 = 2;
const MIN_DEEP_BURST_S: f64 = 0.95;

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
    radiometer: Radiometer,
    samples: VecDeque<Complex32>,
    /// How many samples have come.
    count: usize,
    best: Option<Rise>,
    /// No rise before this slot is new.
    next_slot: i64,
    /// Where the deep search has got to, if there is one.
    deep_s: Option<f64>,
}

impl Watcher {
    /// Watches about `centre_hz`, counted from the baseband's centre.
    pub fn new(rate_hz: f64, centre_hz: f64, is_deep: bool) -> Self {
        Self {
            rate_hz,
            radiometer: Radiometer::new(rate_hz, centre_hz),
            samples: VecDeque::new(),
            count: 0,
            best: None,
            next_slot: 0,
            deep_s: is_deep.then_some(-START_TOLERANCE_S),
        }
    }

    /// Hands on the jobs that these samples complete.
    pub fn push(&mut self, mut samples: &[Complex32], mut out: impl FnMut(Job)) {
        while !samples.is_empty() {
            let (taken, rest) = samples.split_at(samples.len().min(self.radiometer.room()));
            samples = rest;
            self.samples.extend(taken);
            self.count += taken.len();
            if self.radiometer.push(taken) {
                self.judge(self.latest_start() - GUARD_SLOTS as i64, &mut out);
                self.search_deep(self.now_s() - MARGIN_AFTER_S - DEEP_HOP_S, &mut out);
                let kept = (HISTORY_S * self.rate_hz) as usize;
                self.samples
                    .drain(..self.samples.len().saturating_sub(kept));
            }
        }
    }

    /// Hands on the jobs for the end of the input.
    pub fn finish(&mut self, mut out: impl FnMut(Job)) {
        let latest = self.latest_start();
        for slot in latest - GUARD_SLOTS as i64 + 1..=latest + MAX_MISSING_SLOTS {
            self.judge(slot, &mut out);
        }
        self.act(&mut out);
        self.search_deep(self.now_s() - MIN_DEEP_BURST_S, &mut out);
    }

    fn now_s(&self) -> f64 {
        self.count as f64 / self.rate_hz
    }

    /// The slot at which a burst that has just ended began.
    fn latest_start(&self) -> i64 {
        self.radiometer.measured - self.radiometer.burst_slots as i64
    }

    fn judge(&mut self, slot: i64, out: &mut impl FnMut(Job)) {
        if slot < self.next_slot {
            return;
        }
        let comparison = self.radiometer.compare(slot);
        let comparison = comparison.as_ref();
        // A burst may fill the recording, so such a second always passes, the earliest best.
        let score = comparison.map_or(MIN_SCORE + 1.0 / (1.0 + slot as f32), Comparison::score);
        let is_confirmed = || {
            let against_background = comparison.map_or(score, Comparison::background_score);
            against_background > MIN_BACKGROUND_SCORE
        };
        let is_best = score > self.best.map_or(MIN_SCORE, |best| best.score);
        let has_settled = |best: Rise| slot - best.slot >= SETTLE_SLOTS as i64;
        if is_best && (score > CERTAIN_SCORE || is_confirmed()) {
            // Not left until the rise is acted on, since its first guard slots are gone by then.
            let noise_density = comparison.map(Comparison::noise_density);
            self.best = Some(Rise {
                slot,
                score,
                noise_density,
            });
        } else if self.best.is_some_and(has_settled) {
            self.act(out);
        }
        if score > SUSPECT_SCORE {
            let slots = self.radiometer.burst_slots + SETTLE_SLOTS;
            self.radiometer.quiet_from = slot + slots as i64;
        }
    }

    fn act(&mut self, out: &mut impl FnMut(Job)) {
        let Some(rise) = self.best.take() else { return };
        self.next_slot = rise.slot + 2 * SETTLE_SLOTS as i64;
        let start_s = (rise.slot as usize * self.radiometer.slot_samples) as f64 / self.rate_hz;
        out(Job {
            is_faint: rise.noise_density.is_some() && rise.score < FAINT_SCORE,
            noise_density: rise.noise_density,
            ..self.job(start_s - START_TOLERANCE_S..start_s + START_TOLERANCE_S)
        });
    }

    fn search_deep(&mut self, until_s: f64, out: &mut impl FnMut(Job)) {
        while let Some(from_s) = self.deep_s.filter(|&from_s| from_s < until_s) {
            out(Job {
                is_deep: true,
                ..self.job(from_s..from_s + DEEP_HOP_S)
            });
            self.deep_s = Some(from_s + DEEP_HOP_S);
        }
    }

    fn job(&self, starts_s: Range<f64>) -> Job {
        let oldest = self.count - self.samples.len();
        let index = |time_s: f64| ((time_s * self.rate_hz) as usize).clamp(oldest, self.count);
        let first = index(starts_s.start - MARGIN_BEFORE_S);
        let end = index(starts_s.end + MARGIN_AFTER_S);
        let samples = self.samples.range(first - oldest..end - oldest);
        Job {
            samples: samples.copied().collect(),
            first_s: first as f64 / self.rate_hz,
            starts_s,
            is_deep: false,
            is_faint: false,
            noise_density: None,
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
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut watcher = Watcher::new(64e3, 0.0, false);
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
