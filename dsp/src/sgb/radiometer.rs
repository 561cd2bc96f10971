//! A channelized radiometer: how much louder one second is than the time around it.
//!
//! Each bin is compared with itself and outliers are clipped (a winsorised mean of log ratios), so
//! spurs, filter shapes and narrow signals count for little. Time goes in slots, counted from the
//! first sample.

use std::collections::VecDeque;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::math::{hann, mean, median};

/// The FFT's length. Bins of about 1 kHz confine a narrow signal to a few of them.
const BINS: usize = 128;
/// This much either side of the carrier holds nine tenths of the power.
const REACH_HZ: f64 = 22e3;
/// A fiftieth of a burst. Shorter slots would time its start better, and cost more.
const SLOT_S: f64 = 0.02;
/// The slots before and after a burst that it is compared with. More would steady the reference,
/// and delay the result.
pub const GUARD_SLOTS: usize = 9;
/// With fewer than this in all, there is nothing to compare with.
const MIN_REFERENCE_SLOTS: usize = 3;
/// The background's time constant: three seconds.
const BACKGROUND_SLOTS: usize = 150;
/// The share of a frame that is tapered: an eighth at each end.
const TAPER: f64 = 0.25;
/// The taper correlates neighbouring bins, which raises the variance of their mean about this much.
const VARIANCE_FACTOR: f64 = 1.15;
/// Log ratios are clipped this many deviations from their median: the usual bargain of a robust
/// mean, which costs about 4 % of the efficiency in Gaussian noise.
const CLIP_DEVIATIONS: f32 = 1.5;
/// Keeps the ratio of two silences at one.
const POWER_FLOOR: f32 = 1e-20;

pub struct Radiometer {
    rate_hz: f64,
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    /// The samples of the slot that is being filled.
    pending: Vec<Complex32>,
    /// The bins that are watched.
    bins: Vec<usize>,
    pub slot_samples: usize,
    pub burst_slots: usize,
    /// How many whole slots have been measured.
    pub measured: i64,
    /// Each bin's power, summed over all slots so far, for the latest slots.
    totals: VecDeque<Vec<f64>>,
    /// Each bin's mean power in the slots before those, leaving out bursts, and how many slots that
    /// stands for.
    background: Vec<f64>,
    background_slots: usize,
    /// Slots before this one stay out of the background.
    pub quiet_from: i64,
}

/// A second that may hold a burst, with the guard slots before and after it.
pub struct Comparison<'a> {
    radiometer: &'a Radiometer,
    /// Where those three stretches start in the totals, and where the last ends.
    edges: [usize; 4],
}

impl Radiometer {
    pub fn new(rate_hz: f64, centre_hz: f64) -> Self {
        let bin = |hz: f64| (hz / rate_hz * BINS as f64).round() as i64;
        let bins: Vec<usize> = (bin(centre_hz - REACH_HZ)..=bin(centre_hz + REACH_HZ))
            .map(|bin| bin.rem_euclid(BINS as i64) as usize)
            .collect();
        let slot_samples = ((SLOT_S * rate_hz) as usize).next_multiple_of(BINS);
        Self {
            rate_hz,
            fft: FftPlanner::new().plan_fft_forward(BINS),
            window: (0..BINS).map(tukey).collect(),
            pending: Vec::new(),
            totals: VecDeque::from([vec![0.0; bins.len()]]),
            background: vec![0.0; bins.len()],
            background_slots: 0,
            quiet_from: 0,
            bins,
            slot_samples,
            burst_slots: (rate_hz / slot_samples as f64).round() as usize,
            measured: 0,
        }
    }

    /// How many samples the current slot still needs.
    pub fn room(&self) -> usize {
        self.slot_samples - self.pending.len()
    }

    /// Takes at most [`room`](Self::room) samples. Returns whether they complete a slot.
    pub fn push(&mut self, samples: &[Complex32]) -> bool {
        self.pending.extend_from_slice(samples);
        let is_complete = self.room() == 0;
        if is_complete {
            self.measure_slot();
            self.retire_slot();
        }
        is_complete
    }

    fn frames_per_slot(&self) -> usize {
        self.slot_samples / BINS
    }

    fn measure_slot(&mut self) {
        for frame in self.pending.chunks_exact_mut(BINS) {
            for (sample, weight) in frame.iter_mut().zip(&self.window) {
                *sample *= weight;
            }
        }
        self.fft.process(&mut self.pending);
        let power = |bin: usize| -> f32 {
            let spectra = self.pending.chunks_exact(BINS);
            spectra.map(|spectrum| spectrum[bin].norm_sqr()).sum()
        };
        let latest = &self.totals[self.totals.len() - 1];
        let totals = self
            .bins
            .iter()
            .zip(latest)
            .map(|(&bin, total)| total + f64::from(power(bin)))
            .collect();
        self.totals.push_back(totals);
        self.pending.clear();
        self.measured += 1;
    }

    /// Moves the oldest slot into the background, once no comparison needs it.
    fn retire_slot(&mut self) {
        if self.totals.len() <= self.burst_slots + 2 * GUARD_SLOTS + 1 {
            return;
        }
        let Some(oldest) = self.totals.pop_front() else {
            return;
        };
        // Counting from the oldest slot keeps the sums small, however loud something once was.
        for totals in &mut self.totals {
            for (total, old) in totals.iter_mut().zip(&oldest) {
                *total -= old;
            }
        }
        if self.measured - self.totals.len() as i64 >= self.quiet_from {
            self.background_slots = BACKGROUND_SLOTS.min(self.background_slots + 1);
            for (mean, power) in self.background.iter_mut().zip(&self.totals[0]) {
                *mean += (power - *mean) / self.background_slots as f64;
            }
        }
    }

    /// For the second that starts at `slot`. `None` if that fills the recording.
    pub fn compare(&self, slot: i64) -> Option<Comparison<'_>> {
        let oldest = self.measured + 1 - self.totals.len() as i64;
        let guard = GUARD_SLOTS as i64;
        let end = slot + self.burst_slots as i64;
        let edges = [slot - guard, slot, end, end + guard]
            .map(|edge| (edge.clamp(oldest, self.measured) - oldest) as usize);
        let comparison = Comparison {
            radiometer: self,
            edges,
        };
        (comparison.outside_slots() >= MIN_REFERENCE_SLOTS).then_some(comparison)
    }
}

impl Comparison<'_> {
    /// How much louder the second is than its guard slots, in standard deviations of noise.
    pub fn score(&self) -> f32 {
        self.score_with(0)
    }

    /// The same against the guard slots and the background together.
    pub fn background_score(&self) -> f32 {
        self.score_with(self.radiometer.background_slots)
    }

    /// The noise density in the guard slots, in power per hertz.
    pub fn noise_density(&self) -> f32 {
        let radiometer = self.radiometer;
        let mut noise: Vec<f32> = (0..radiometer.bins.len())
            .map(|bin| self.noise(bin, 0))
            .collect();
        let window_energy: f32 = radiometer.window.iter().map(|weight| weight * weight).sum();
        let gain = window_energy * radiometer.frames_per_slot() as f32 * radiometer.rate_hz as f32;
        median(&mut noise) / gain
    }

    fn outside_slots(&self) -> usize {
        let [before, start, end, after] = self.edges;
        (start - before) + (after - end)
    }

    /// A bin's power, summed over the stretch before (0), the second itself (1) or that after (2).
    fn sum(&self, bin: usize, stretch: usize) -> f64 {
        let totals = &self.radiometer.totals;
        totals[self.edges[stretch + 1]][bin] - totals[self.edges[stretch]][bin]
    }

    /// A bin's mean power in a slot, over the guard slots and so many of background.
    fn noise(&self, bin: usize, background_slots: usize) -> f32 {
        let earlier = background_slots as f64;
        let guards = self.sum(bin, 0) + self.sum(bin, 2);
        let total = guards + earlier * self.radiometer.background[bin];
        (total / (self.outside_slots() as f64 + earlier)) as f32
    }

    fn score_with(&self, background_slots: usize) -> f32 {
        let inside = (self.edges[2] - self.edges[1]) as f64;
        let outside = self.outside_slots() as f64;
        let log_ratio = |bin: usize| {
            let power = (self.sum(bin, 1) / inside) as f32;
            let noise = self.noise(bin, background_slots).max(0.0);
            ((power + POWER_FLOOR) / (noise + POWER_FLOOR)).ln()
        };
        let mut ratios: Vec<f32> = (0..self.radiometer.bins.len()).map(log_ratio).collect();
        let frames = self.radiometer.frames_per_slot() as f64;
        let variance = VARIANCE_FACTOR * (1.0 / inside + 1.0 / outside) / frames;
        let deviation = variance.sqrt() as f32;
        let middle = median(&mut ratios);
        let reach = CLIP_DEVIATIONS * deviation;
        let clip = |ratio: &f32| ratio.clamp(middle - reach, middle + reach);
        mean(ratios.iter().map(clip)) * (ratios.len() as f32).sqrt() / deviation
    }
}

/// A Tukey window. Only the ends are tapered, so that nearly every sample counts without any
/// overlap.
fn tukey(n: usize) -> f32 {
    let from_end = (n.min(BINS - 1 - n) as f64 + 0.5) / BINS as f64;
    hann((from_end / TAPER).min(0.5))
}
