//! Works through one job: resampling, excision, code acquisition and despreading.

use std::cell::OnceCell;
use std::ops::Range;

use num_complex::Complex32;

use super::acquire::{self, CodeSearch, Effort, Hit};
use super::despread::{Despread, despread};
use super::excise::excise;
use super::{Burst, CHIPS, Job, RATE_HZ, SPREAD};
use crate::carrier::MAX_CN0_DBHZ;
use crate::resample::resample;

/// The signal that acquisition needs after the latest start: the longest transform, 0.213 s.
const ACQUISITION_S: f64 = 0.22;
/// The signal that despreading needs after it: the burst, and room for its code to slide.
const DESPREADING_S: f64 = 1.01;
/// Jobs overlap. A start this near the last burst's is that burst again, or its echo.
const SAME_BURST_S: f64 = 0.01;
/// The chip filter's taps either side of the middle one. It is within 0.2 dB of a match for all
/// three shapes.
const CHIP_FILTER_SIDE_TAP: f32 = 0.18;
/// One arm's correlation over one bit, for a signal of amplitude 1. A filtered chip peaks at about
/// 0.925, between what the three shapes give.
const CORRELATION_GAIN: f32 = 0.925 * SPREAD as f32;
/// The noise beside a burst is preferred if it is below this share of that within it. Nearer than
/// that, the two differ by little more than their errors. Set by trial.
const MAX_NOISE_BESIDE: f32 = 0.8;
/// The searches, the cheapest first.
const EFFORTS: [Effort; 3] = [acquire::WIDE, acquire::NORMAL, acquire::DEEP];

/// Finds and demodulates the bursts in a [`Watcher`](super::Watcher)'s jobs.
pub struct Searcher {
    rate_hz: f64,
    centre_hz: f64,
    /// Each is made when it is first needed.
    searches: [OnceCell<CodeSearch>; EFFORTS.len()],
    /// The start of the last burst found.
    last_start_s: f64,
}

impl Searcher {
    /// The rate and the centre are the watcher's.
    pub fn new(rate_hz: f64, centre_hz: f64) -> Self {
        Self {
            rate_hz,
            centre_hz,
            searches: Default::default(),
            last_start_s: f64::MIN,
        }
    }

    /// `seconds` of the job from `from_s`, at two samples to a chip, cleaned and through the chip
    /// filter.
    fn prepare(&self, job: &Job, from_s: f64, seconds: f64) -> Vec<Complex32> {
        let step = self.rate_hz / RATE_HZ;
        // One sample early, which the chip filter takes back.
        let first = (from_s - job.first_s) * self.rate_hz - step;
        let count = (seconds * RATE_HZ) as usize;
        let shift = self.centre_hz / self.rate_hz;
        let mut samples = resample(&job.samples, first, step, count, shift);
        excise(&mut samples);
        samples
            .windows(3)
            .map(|three| three[1] + (three[0] + three[2]) * CHIP_FILTER_SIDE_TAP)
            .collect()
    }

    /// The strongest burst that starts within the job and has not been found before.
    pub fn run(&mut self, job: &Job) -> Option<Burst> {
        let (hit, found) = self.find(job)?;
        // From the middle of the first chip to its start is one sample.
        self.last_start_s = job.starts_s.start + (found.first - 1.0) / RATE_HZ;
        let power = (found.amplitude / CORRELATION_GAIN).powi(2);
        let noise_density = noise_density(job, &found);
        let burst = Burst {
            start_s: self.last_start_s,
            chip_rate_hz: CHIPS as f64 / (1.0 + found.slide / RATE_HZ),
            frequency_hz: self.centre_hz + found.frequency_hz,
            drift_hz_s: found.drift_hz_s,
            power_dbfs: 10.0 * power.log10(),
            cn0_dbhz: (10.0 * (power / noise_density.max(0.0)).log10()).min(MAX_CN0_DBHZ),
            self_test: hit.self_test,
            is_inverted: hit.is_inverted,
            soft_bits: found.soft_bits,
            other_soft_bits: found.other_soft_bits,
        };
        let is_finite =
            burst.power_dbfs.is_finite() && burst.soft_bits.iter().all(|llr| llr.is_finite());
        is_finite.then_some(burst)
    }

    /// The first new hit that despreads, trying each effort that suits the job in turn.
    fn find(&self, job: &Job) -> Option<(Hit, Despread)> {
        let from_s = job.starts_s.start;
        let span_s = job.starts_s.end - from_s;
        let is_new = |hit: &Hit| {
            let start_s = from_s + hit.index as f64 / RATE_HZ;
            (start_s - self.last_start_s).abs() > SAME_BURST_S
        };
        let opening = self.prepare(job, from_s, span_s + ACQUISITION_S);
        // Most jobs have no hit, and never need the whole second.
        let whole = OnceCell::new();
        for effort in efforts(job) {
            let search = self.searches[effort].get_or_init(|| CodeSearch::new(EFFORTS[effort]));
            let hits = search.run(&opening, 0..(span_s * RATE_HZ) as usize);
            for hit in hits.into_iter().filter(is_new) {
                let whole = whole.get_or_init(|| self.prepare(job, from_s, span_s + DESPREADING_S));
                if let Some(found) = despread(whole, &hit) {
                    return Some((hit, found));
                }
            }
        }
        None
    }
}

/// Which of [`EFFORTS`] suit a job.
fn efforts(job: &Job) -> Range<usize> {
    if job.is_deep {
        2..3
    } else if job.is_faint {
        1..2
    } else {
        0..2
    }
}

/// The other arm's chips are noise to the correlator, so only the time beside a strong burst shows
/// the true noise.
fn noise_density(job: &Job, found: &Despread) -> f32 {
    let filter_gain = 1.0 + 2.0 * CHIP_FILTER_SIDE_TAP.powi(2);
    let in_burst = 2.0 * found.noise_variance / (SPREAD as f32 * RATE_HZ as f32 * filter_gain);
    job.noise_density
        .filter(|&beside| beside < MAX_NOISE_BESIDE * in_burst)
        .unwrap_or(in_burst)
}
