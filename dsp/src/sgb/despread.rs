//! Despreading, from a hit to LLRs: the code's timing and rate, then the carrier, each fitted over
//! the whole burst. A steady carrier and a fading one compete by likelihood.
//!
//! A 0 despreads to a positive real value, and so to a negative LLR.

use std::ops::Range;

use num_complex::Complex32;

use super::acquire::Hit;
use super::carrier::{Levels, remove_chirp, track_phase};
use super::fading::{self, FadingPath};
use super::{PREAMBLE_SYMBOLS, RATE_HZ, SPREAD, SYMBOLS, sequences};
use crate::kalman::Gain;
use crate::math::{around_zero, best_by, mean, phasor};

const SYMBOL_SAMPLES: usize = 2 * SPREAD;
pub const SYMBOL_S: f64 = SYMBOL_SAMPLES as f64 / RATE_HZ;
/// Samples by which the code may slide during the burst: the chip rate's tolerance and 100 ppm of
/// clock.
const MAX_SLIDE: i32 = 9;
/// Correlations are kept this many samples either side, which leaves room to interpolate.
const LAGS: usize = MAX_SLIDE as usize + 4;
/// The least energy of the whole preamble over the noise. A burst of 29 dB-Hz has about 110.
const MIN_PREAMBLE_SNR: f32 = 35.0;
/// The preamble's frequency is sought this many hertz either side of the hit's, in steps of one.
/// That is nearly all that 150 symbols a second can tell apart.
const MAX_HIT_ERROR_HZ: i32 = 70;
/// The steps of the search for the code's timing, in samples: of its slide at first, and then of
/// its delay, twice. They trade time against a loss of correlation.
const COARSE_SLIDE_STEP: f64 = 0.5;
const FINE_DELAY_STEPS: [f64; 2] = [0.3, 0.1];
/// Lags either side that the Lanczos interpolator uses.
const LANCZOS_LOBES: usize = 3;
/// Far beyond any doubt, so it only keeps the LLRs of a noiseless burst in bounds.
const MAX_STEADY_LLR: f32 = 300.0;
/// What the fading model must gain, in nats. Its own decisions let it fit some noise: up to 10 nats
/// at 28 dB-Hz.
const FADING_PENALTY: f32 = 25.0;
/// It also wins on a strong, steady burst, by following the transmitter's blemishes. Unless the
/// gain's size varies by this much, 0.7 dB, the steady model's measurements are the better ones.
const MIN_FADING_VARIATION: f32 = 0.08;
/// In fading a wrong turn at a null inverts every later bit, so no bit's LLR is trusted beyond
/// this. Set by trial.
const MAX_FADING_LLR: f32 = 12.0;
/// This many samples from the code's timing, a correlation holds only noise: two chips, beyond the
/// pulse and its filter.
const CLEAR_LAGS: f64 = 4.0;

/// The correlations of I and of Q over one bit.
pub type Arms = [Complex32; 2];

/// What despreading found. Amplitudes and noise are those of one arm's correlation over one bit.
pub struct Despread {
    /// The middle of the first chip, in samples, and how many more samples the burst takes than it
    /// should.
    pub first: f64,
    pub slide: f64,
    pub frequency_hz: f64,
    pub drift_hz_s: f64,
    pub amplitude: f32,
    pub noise_variance: f32,
    pub soft_bits: Vec<f32>,
    pub other_soft_bits: Option<Vec<f32>>,
}

struct Correlator<'a> {
    samples: &'a [Complex32],
    hit: &'a Hit,
    arms: [Vec<f32>; 2],
}

impl Correlator<'_> {
    /// The burst's samples from `LAGS` before it, with a frequency removed.
    fn retuned(&self, frequency_hz: f64, symbols: usize) -> Vec<Complex32> {
        let sample = |n: usize| {
            let index = (self.hit.index + n).checked_sub(LAGS)?;
            Some(self.samples.get(index)? * phasor(-frequency_hz * n as f64 / RATE_HZ))
        };
        (0..symbols * SYMBOL_SAMPLES + 2 * LAGS + 2)
            .map(|n| sample(n).unwrap_or_default())
            .collect()
    }

    /// Both arms' correlations for one bit, turned so that each is real and positive for a 0.
    fn symbol(&self, retuned: &[Complex32], symbol: usize, lag: usize) -> Arms {
        self.correlate(retuned, symbol * SPREAD..(symbol + 1) * SPREAD, lag)
    }

    /// The same between lags, and with the second half's excess over the first as a slope.
    fn sloped_symbol(&self, retuned: &[Complex32], symbol: usize, position: f64) -> fading::Symbol {
        let [first, second] = [0, 1].map(|half| {
            let first_chip = symbol * SPREAD + half * SPREAD / 2;
            interpolate_lag(
                |lag| self.correlate(retuned, first_chip..first_chip + SPREAD / 2, lag),
                position,
            )
        });
        [0, 1].map(|arm| Gain {
            value: second[arm] + first[arm],
            slope: second[arm] - first[arm],
        })
    }

    fn correlate(&self, retuned: &[Complex32], chips: Range<usize>, lag: usize) -> Arms {
        let samples = &retuned[2 * chips.start + lag..][..2 * chips.len()];
        let (samples, _) = samples.as_chunks::<2>();
        let [i, q] = [0, 1].map(|arm| {
            samples
                .iter()
                .zip(&self.arms[arm][chips.start..])
                .map(|(pair, chip)| pair[arm] * chip)
                .sum::<Complex32>()
        });
        let q_sign = if self.hit.is_inverted { 1.0 } else { -1.0 };
        [i, q * Complex32::new(0.0, q_sign)]
    }

    /// The frequency from the whole preamble, unless the hit was noise.
    fn confirm(&self) -> Option<f64> {
        let retuned = self.retuned(self.hit.frequency_hz, PREAMBLE_SYMBOLS);
        let symbols: Vec<Arms> = (0..PREAMBLE_SYMBOLS)
            .map(|symbol| self.symbol(&retuned, symbol, LAGS))
            .collect();
        let energy = |hz: &f64| {
            (0..)
                .zip(&symbols)
                .map(|(k, [i, q])| (i + q) * phasor(-hz * f64::from(k) * SYMBOL_S))
                .sum::<Complex32>()
                .norm_sqr()
        };
        let (error_hz, energy) = best_by(around_zero(MAX_HIT_ERROR_HZ, 1.0), energy)?;
        let noise = mean(retuned.iter().map(Complex32::norm_sqr))
            * (PREAMBLE_SYMBOLS * SYMBOL_SAMPLES) as f32;
        (energy > MIN_PREAMBLE_SNR * noise).then_some(self.hit.frequency_hz + error_hz)
    }
}

/// Lanczos interpolation between the correlations at whole lags.
fn interpolate_lag(at_lag: impl Fn(usize) -> Arms, position: f64) -> Arms {
    /// Nearer zero than this, the kernel is one to within rounding.
    const MIN_ANGLE_RAD: f32 = 1e-4;
    let lobes = LANCZOS_LOBES as f32;
    let whole = position as usize;
    let mut sums = [Complex32::ZERO; 2];
    for lag in whole + 1 - LANCZOS_LOBES..=whole + LANCZOS_LOBES {
        let x = std::f32::consts::PI * (lag as f64 - position) as f32;
        let weight = if x.abs() < MIN_ANGLE_RAD {
            1.0
        } else {
            lobes * x.sin() * (x / lobes).sin() / (x * x)
        };
        for (sum, arm) in sums.iter_mut().zip(at_lag(lag)) {
            *sum += arm * weight;
        }
    }
    sums
}

/// The code's timing against the hit's, in samples. Positive is later.
#[derive(Clone, Copy)]
struct Timing {
    /// In the middle of the burst.
    delay: f64,
    /// How much that grows from the burst's start to its end.
    slide: f64,
}

impl Timing {
    /// The lag at which a symbol lies, kept to where it can be interpolated.
    fn lag(self, symbol: usize) -> f64 {
        let from_middle = (symbol as f64 + 0.5) / SYMBOLS as f64 - 0.5;
        let lag = LAGS as f64 + self.delay + self.slide * from_middle;
        lag.clamp(
            (LANCZOS_LOBES - 1) as f64,
            (2 * LAGS - LANCZOS_LOBES) as f64,
        )
    }

    fn neighbours(self, step: f64) -> impl Iterator<Item = Self> {
        // A slide moves the burst's ends by only half of itself.
        around_zero(2, step).flat_map(move |delay| {
            around_zero(2, 2.0 * step).map(move |slide| Self {
                delay: self.delay + delay,
                slide: self.slide + slide,
            })
        })
    }
}

/// Each symbol's correlations at every whole lag.
struct LagTable(Vec<Vec<Arms>>);

impl LagTable {
    fn new(correlator: &Correlator, retuned: &[Complex32]) -> Self {
        let row = |symbol: usize| {
            (0..=2 * LAGS)
                .map(|lag| correlator.symbol(retuned, symbol, lag))
                .collect()
        };
        Self((0..SYMBOLS).map(row).collect())
    }

    fn symbols(&self, timing: Timing) -> impl Iterator<Item = Arms> {
        let rows = self.0.iter().enumerate();
        rows.map(move |(k, row)| interpolate_lag(|lag| row[lag], timing.lag(k)))
    }

    /// The timing with the most energy, which needs no carrier: coarsely, then finely.
    fn best_timing(&self) -> Option<Timing> {
        let energy = |timing: &Timing| {
            self.symbols(*timing)
                .map(|[i, q]| i.norm_sqr() + q.norm_sqr())
                .sum()
        };
        // The hit fixes the start, so at first the middle is late by half of the slide.
        let coarse = around_zero(2 * MAX_SLIDE, COARSE_SLIDE_STEP).map(|slide| Timing {
            delay: 0.5 * slide,
            slide,
        });
        let (mut timing, _) = best_by(coarse, energy)?;
        for step in FINE_DELAY_STEPS {
            (timing, _) = best_by(timing.neighbours(step), energy)?;
        }
        Some(timing)
    }

    /// The mean power of one arm's correlation, clear of the code's timing.
    fn noise(&self, timing: Timing) -> f32 {
        let clear = self.0.iter().enumerate().flat_map(|(k, row)| {
            let position = timing.lag(k);
            let is_clear = move |&lag: &usize| (lag as f64 - position).abs() > CLEAR_LAGS;
            (0..row.len())
                .filter(is_clear)
                .flat_map(move |lag| row[lag])
        });
        mean(clear.map(|arm| arm.norm_sqr())).max(f32::MIN_POSITIVE)
    }
}

pub fn despread(samples: &[Complex32], hit: &Hit) -> Option<Despread> {
    let correlator = Correlator {
        samples,
        hit,
        arms: sequences(hit.self_test),
    };
    let rough_hz = correlator.confirm()?;
    let retuned = correlator.retuned(rough_hz, SYMBOLS);
    let table = LagTable::new(&correlator, &retuned);
    let timing = table.best_timing()?;

    let mut symbols: Vec<Arms> = table.symbols(timing).collect();
    let chirp = remove_chirp(&mut symbols)?;
    let symbols = track_phase(&symbols)?;
    let levels = Levels::of(&symbols);
    let steady = Despread {
        first: hit.index as f64 + timing.delay - 0.5 * timing.slide,
        slide: timing.slide,
        frequency_hz: rough_hz + chirp.start_hz(),
        drift_hz_s: chirp.drift_hz_s,
        amplitude: levels.amplitude,
        noise_variance: levels.noise_variance,
        soft_bits: steady_llrs(&symbols, levels),
        other_soft_bits: None,
    };

    let noise = table.noise(timing);
    let steady_gains = symbols.iter().map(|&arms| (arms, levels.amplitude.into()));
    let steady_fit = fading::log_likelihood(steady_gains, noise);
    let sloped: Vec<fading::Symbol> = (0..SYMBOLS)
        .map(|k| correlator.sloped_symbol(&retuned, k, timing.lag(k)))
        .collect();
    let path = fading::follow(&sloped, noise);
    let Some(path) = path.filter(|path| path.log_likelihood > steady_fit + FADING_PENALTY) else {
        return Some(steady);
    };
    let llrs = fading_llrs(&sloped, &path, noise);
    let sizes = path.gains.iter().map(|gain| gain.mean.value.norm());
    let amplitude = mean(sizes.clone().map(|size| size * size)).sqrt();
    let variation = mean(sizes.map(|size| (size / amplitude - 1.0).powi(2))).sqrt();
    if variation < MIN_FADING_VARIATION {
        return Some(Despread {
            other_soft_bits: Some(llrs),
            ..steady
        });
    }
    Some(Despread {
        frequency_hz: rough_hz,
        drift_hz_s: 0.0,
        amplitude,
        noise_variance: 0.5 * noise,
        soft_bits: llrs,
        other_soft_bits: Some(steady.soft_bits),
        ..steady
    })
}

fn steady_llrs(symbols: &[Arms], levels: Levels) -> Vec<f32> {
    let llr = |value: &Complex32| {
        let llr = -2.0 * levels.amplitude * value.re / levels.noise_variance;
        llr.clamp(-MAX_STEADY_LLR, MAX_STEADY_LLR)
    };
    let message = symbols[PREAMBLE_SYMBOLS..].as_flattened();
    message.iter().map(llr).collect()
}

fn fading_llrs(symbols: &[fading::Symbol], path: &FadingPath, noise: f32) -> Vec<f32> {
    let llrs = symbols
        .iter()
        .zip(&path.gains)
        .skip(PREAMBLE_SYMBOLS)
        .flat_map(|(symbol, gain)| {
            let precision = gain.innovation_precision(noise);
            symbol.map(|arm| {
                precision.distance(arm - gain.mean) - precision.distance(arm + gain.mean)
            })
        });
    llrs.map(|llr| llr.clamp(-MAX_FADING_LLR, MAX_FADING_LLR))
        .collect()
}
