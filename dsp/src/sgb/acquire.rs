//! Code acquisition: a parallel code-phase search, which correlates the start of the preamble
//! against every delay at once by FFT.
//!
//! Moving a spectrum along by some bins tries another frequency, so each costs one inverse
//! transform. A longer stretch of preamble hears more, but needs finer steps of frequency, and so
//! covers fewer of them. A hit's frequency is positive if the signal lies above the centre.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::{RATE_HZ, sequences};
use crate::aligned::Aligned;
use crate::math::{mean, vectorised};

/// A correlation's least power over its mean. Noise passes with probability e^-19, a few times in a
/// second of deep search. Demodulation then weeds those out.
const MIN_SCORE: f32 = 19.0;
/// The peak is found again as the first power within this share of it, which allows for rounding.
const PEAK_TOLERANCE: f32 = 0.999;

/// How to search.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The samples of preamble used, and the transform's length.
    preamble: usize,
    length: usize,
    /// The step between the frequencies that are tried, and how far they go either side.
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

/// The conjugate spectrum of one form of the preamble.
struct Template {
    self_test: bool,
    is_inverted: bool,
    spectrum: Aligned<Complex32>,
}

impl Template {
    fn new(self_test: bool, is_inverted: bool, effort: Effort, fft: &dyn Fft<f32>) -> Self {
        let [i, q] = sequences(self_test);
        let q_sign = if is_inverted { -1.0 } else { 1.0 };
        let mut samples: Vec<Complex32> = i
            .iter()
            .zip(q)
            .flat_map(|(&i, q)| [i.into(), Complex32::new(0.0, q_sign * q)])
            .take(effort.preamble)
            .collect();
        samples.resize(effort.length, Complex32::ZERO);
        fft.process(&mut samples);
        Self {
            self_test,
            is_inverted,
            spectrum: samples.iter().map(Complex32::conj).collect(),
        }
    }

    /// The mean power of the correlation with this spectrum over all delays, by Parseval's theorem.
    fn mean_power(&self, spectrum: &[Complex32]) -> f32 {
        let pairs = spectrum.iter().zip(self.spectrum.iter());
        mean(pairs.map(|(a, b)| (a * b).norm_sqr())) * spectrum.len() as f32
    }
}

pub struct CodeSearch {
    effort: Effort,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// Normal and self-test, each as sent and with Q inverted.
    templates: Vec<Template>,
}

impl CodeSearch {
    pub fn new(effort: Effort) -> Self {
        let mut planner = FftPlanner::new();
        let forward = planner.plan_fft_forward(effort.length);
        let inverse = planner.plan_fft_inverse(effort.length);
        let mut templates = Vec::new();
        for self_test in [false, true] {
            for is_inverted in [false, true] {
                templates.push(Template::new(self_test, is_inverted, effort, &*forward));
            }
        }
        Self {
            effort,
            forward,
            inverse,
            templates,
        }
    }

    /// The best hit in each block of starts, the best of all first. `samples` have been through the
    /// chip filter.
    pub fn run(&self, samples: &[Complex32], starts: Range<usize>) -> Vec<Hit> {
        let delays = self.effort.length - self.effort.preamble;
        let block = |first: usize| {
            let hit = self.search_block(samples.get(first..)?, delays.min(starts.end - first))?;
            Some(Hit {
                index: first + hit.index,
                ..hit
            })
        };
        let mut hits: Vec<Hit> = starts.clone().step_by(delays).filter_map(block).collect();
        hits.sort_by(|a, b| b.score.total_cmp(&a.score));
        hits
    }

    fn search_block(&self, samples: &[Complex32], delays: usize) -> Option<Hit> {
        let length = self.effort.length;
        let mut spectrum = Aligned::padded(&samples[..samples.len().min(length)], length);
        self.forward.process(&mut spectrum);
        // Any rotation of the spectrum is a slice of this.
        let twice = [&spectrum[..], &spectrum[..]].concat();
        let mut product = Aligned::new(length);
        let mut scratch = Aligned::new(self.inverse.get_inplace_scratch_len());
        let bin_hz = RATE_HZ / length as f64;
        let step_bins = self.effort.step_bins as i64;
        let steps = (self.effort.reach_hz / bin_hz) as i64 / step_bins;
        let mut best: Option<Hit> = None;
        for template in &self.templates {
            let floor = template.mean_power(&spectrum);
            for shift in (-steps..=steps).map(|step| step * step_bins) {
                let shifted = &twice[shift.rem_euclid(length as i64) as usize..];
                multiply(shifted, &template.spectrum, &mut product);
                self.inverse
                    .process_with_scratch(&mut product, &mut scratch);
                let power = peak_power(&product[..delays]);
                if power > floor * best.map_or(MIN_SCORE, |best| best.score) {
                    let is_peak = |value: &Complex32| value.norm_sqr() >= PEAK_TOLERANCE * power;
                    best = Some(Hit {
                        index: product.iter().position(is_peak)?,
                        frequency_hz: shift as f64 * bin_hz,
                        self_test: template.self_test,
                        is_inverted: template.is_inverted,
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
