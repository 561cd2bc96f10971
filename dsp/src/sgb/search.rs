//! Works through one job: resampling, excision, code search and despreading.

use std::cell::OnceCell;

use num_complex::Complex32;

use super::acquire::{self, CodeSearch};
use super::despread::despread;
use super::excise::excise;
use super::{Burst, CHIPS, Job, RATE_HZ, SPREAD};
use crate::carrier::MAX_CN0_DBHZ;
use crate::resample::resample;

/// The preamble that any search needs after the latest start.
const PREAMBLE_S: f64 = 0.22;
/// The chip filter's taps either side of the middle one. It is within 0.2 dB of a match for all three shapes.
const SHOULDER: f32 = 0.18;
/// One arm's correlation over one bit, for a signal of amplitude 1.
const GAIN: f32 = 0.925 * SPREAD as f32;

/// Finds and demodulates the bursts in a [`Watcher`](super::Watcher)'s jobs.
pub struct Searcher {
    rate_hz: f64,
    centre_hz: f64,
    /// Each is made when it is first needed.
    searches: [OnceCell<CodeSearch>; 3],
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

    /// `seconds` of the job from `from_s`, at two samples to a chip, cleaned and through the chip filter.
    fn prepare(&self, job: &Job, from_s: f64, seconds: f64) -> Vec<Complex32> {
        let first = (from_s - job.first_s) * self.rate_hz - self.rate_hz / RATE_HZ;
        let mut samples = resample(
            &job.samples,
            first,
            self.rate_hz / RATE_HZ,
            (seconds * RATE_HZ) as usize,
            self.centre_hz / self.rate_hz,
        );
        excise(&mut samples);
        samples
            .windows(3)
            .map(|three| three[1] + (three[0] + three[2]) * SHOULDER)
            .collect()
    }

    /// The strongest burst that starts within the job and has not been found before.
    pub fn run(&mut self, job: &Job) -> Option<Burst> {
        let (from_s, span_s) = (job.starts_s.start, job.starts_s.end - job.starts_s.start);
        let is_new = |start_s: f64| (start_s - self.last_start_s).abs() > 0.01;
        let opening = self.prepare(job, from_s, span_s + PREAMBLE_S);
        let (whole, efforts) = (
            OnceCell::new(),
            [acquire::WIDE, acquire::NORMAL, acquire::DEEP],
        );
        let found = (if job.is_deep {
            2..3
        } else {
            usize::from(job.is_faint)..2
        })
        .find_map(|effort| {
            let hits = self.searches[effort]
                .get_or_init(|| CodeSearch::new(efforts[effort]))
                .run(&opening, 0..(span_s * RATE_HZ) as usize);
            let mut hits = hits
                .into_iter()
                .filter(|hit| is_new(from_s + hit.index as f64 / RATE_HZ));
            hits.find_map(|hit| {
                Some((
                    hit,
                    despread(
                        whole.get_or_init(|| self.prepare(job, from_s, span_s + 1.01)),
                        &hit,
                    )?,
                ))
            })
        });
        let (hit, found) = found?;
        self.last_start_s = from_s + (found.first - 1.0) / RATE_HZ;
        let power = (found.amplitude / GAIN).powi(2);
        // The other arm's chips are noise to the correlator, so only the time beside a strong burst shows the true noise.
        let in_burst = 2.0 * found.noise_variance
            / (SPREAD as f32 * RATE_HZ as f32 * (1.0 + 2.0 * SHOULDER.powi(2)));
        let noise_density = job
            .noise_density
            .filter(|&beside| beside < 0.8 * in_burst)
            .unwrap_or(in_burst);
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
        };
        Some(burst).filter(|burst| {
            burst.power_dbfs.is_finite() && burst.soft_bits.iter().all(|bit| bit.is_finite())
        })
    }
}
