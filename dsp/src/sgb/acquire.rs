//! The code search: the start of the preamble against every delay and frequency, by FFT.
//!
//! Moving a spectrum along by some bins tries another frequency, so each costs one inverse transform. A longer
//! stretch of preamble hears more, but needs finer steps of frequency, and so covers fewer of them.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::{RATE_HZ, sequences};
use crate::aligned::Aligned;
use crate::math::{mean, vectorised};

/// Noise passes this a few times in a second of deep search. Demodulation then weeds those out.
const THRESHOLD: f32 = 19.0;

/// How to search.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The samples of preamble used, and the transform's length.
    preamble: usize,
    length: usize,
    step_bins: usize,
    reach_hz: f64,
}

/// From about 41 dB-Hz, as far off as an uncalibrated radio.
pub const WIDE: Effort = Effort {
    preamble: 768,
    length: 4096,
    step_bins: 4,
    reach_hz: 12e3,
};
/// From about 33 dB-Hz.
pub const NORMAL: Effort = Effort {
    preamble: 3072,
    length: 8192,
    step_bins: 2,
    reach_hz: 2600.0,
};
/// From about 29 dB-Hz, within T.018's ±1200 Hz and a good radio's error.
pub const DEEP: Effort = Effort {
    preamble: 6144,
    length: 16_384,
    step_bins: 2,
    reach_hz: 1600.0,
};

/// Where a burst may be.
#[derive(Clone, Copy, Debug)]
pub struct Hit {
    /// The sample in the middle of the first chip of I.
    pub index: usize,
    pub frequency_hz: f64,
    pub self_test: bool,
    pub is_inverted: bool,
    /// The correlation's power over its mean.
    pub score: f32,
}

pub struct CodeSearch {
    effort: Effort,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The conjugate spectra of the preamble: normal and self-test, each as sent and with Q inverted.
    templates: Vec<Aligned<Complex32>>,
}

impl CodeSearch {
    pub fn new(effort: Effort) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(effort.length),
            planner.plan_fft_inverse(effort.length),
        );
        let template = |kind: usize| {
            let ([i, q], sign) = (sequences(kind >= 2), if kind % 2 == 1 { -1.0 } else { 1.0 });
            let mut samples: Vec<Complex32> = i
                .iter()
                .zip(q)
                .flat_map(|(&i, q)| [i.into(), Complex32::new(0.0, sign * q)])
                .take(effort.preamble)
                .collect();
            samples.resize(effort.length, Complex32::ZERO);
            forward.process(&mut samples);
            samples.iter().map(Complex32::conj).collect()
        };
        Self {
            effort,
            templates: (0..4).map(template).collect(),
            forward,
            inverse,
        }
    }

    /// The best hit in each block of starts, the best of all first. `samples` have been through the chip filter.
    pub fn run(&self, samples: &[Complex32], starts: Range<usize>) -> Vec<Hit> {
        let delays = self.effort.length - self.effort.preamble;
        let block = |first: usize| {
            self.block(samples.get(first..)?, delays.min(starts.end - first))
                .map(|hit| Hit {
                    index: first + hit.index,
                    ..hit
                })
        };
        let mut hits: Vec<Hit> = starts.clone().step_by(delays).filter_map(block).collect();
        hits.sort_by(|a, b| b.score.total_cmp(&a.score));
        hits
    }

    fn block(&self, samples: &[Complex32], delays: usize) -> Option<Hit> {
        let Effort {
            length,
            step_bins,
            reach_hz,
            ..
        } = self.effort;
        let mut spectrum = Aligned::padded(&samples[..samples.len().min(length)], length);
        self.forward.process(&mut spectrum);
        let twice = [&spectrum[..], &spectrum[..]].concat();
        let (mut product, mut scratch) = (
            Aligned::new(length),
            Aligned::new(self.inverse.get_inplace_scratch_len()),
        );
        let (bin_hz, mut best) = (RATE_HZ / length as f64, None::<Hit>);
        let steps = (reach_hz / bin_hz) as i64 / step_bins as i64;
        for (kind, template) in self.templates.iter().enumerate() {
            let floor = mean(
                spectrum
                    .iter()
                    .zip(template.iter())
                    .map(|(a, b)| (a * b).norm_sqr()),
            ) * length as f32;
            for shift in (-steps..=steps).map(|step| step * step_bins as i64) {
                multiply(
                    &twice[shift.rem_euclid(length as i64) as usize..],
                    template,
                    &mut product,
                );
                self.inverse
                    .process_with_scratch(&mut product, &mut scratch);
                let power = peak_power(&product[..delays]);
                if power > floor * best.map_or(THRESHOLD, |best| best.score) {
                    let index = product
                        .iter()
                        .position(|value| value.norm_sqr() >= 0.999 * power)?;
                    best = Some(Hit {
                        index,
                        frequency_hz: shift as f64 * bin_hz,
                        self_test: kind >= 2,
                        is_inverted: kind % 2 == 1,
                        score: power / floor,
                    });
                }
            }
        }
        best
    }
}

fn multiply(a: &[Complex32], b: &[Complex32], out: &mut [Complex32]) {
    vectorised(
        #[inline(always)]
        || {
            for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
                *out = a * b;
            }
        },
    );
}

/// Positive floats sort as their bits do, and a maximum of integers can be taken in vectors.
fn peak_power(values: &[Complex32]) -> f32 {
    vectorised(
        #[inline(always)]
        || {
            let mut peak = 0;
            for value in values {
                peak = peak.max(value.norm_sqr().to_bits());
            }
            f32::from_bits(peak)
        },
    )
}
