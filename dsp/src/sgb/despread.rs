//! From a hit to soft bits: the code's timing and rate, then the carrier, each fitted over the whole burst.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::acquire::Hit;
use super::{PREAMBLE_SYMBOLS, RATE_HZ, SPREAD, SYMBOLS, sequences};
use crate::math::{around_zero, best_by, log_cosh, mean, phasor, smooth, unit};

const SYMBOL_SAMPLES: usize = 2 * SPREAD;
const SYMBOL_S: f64 = SYMBOL_SAMPLES as f64 / RATE_HZ;
/// Samples by which the code may slide during the burst: the chip rate's tolerance and 100 ppm of clock.
const SLIDE: i32 = 9;
/// Correlations are kept this many samples either side, which leaves room to interpolate.
const LAGS: usize = SLIDE as usize + 4;
/// The least energy of the whole preamble over the noise. A burst of 29 dB-Hz has about 110.
const LEAST_PREAMBLE: f32 = 35.0;
const MOST_DRIFT_HZ_S: f64 = 50.0;

/// What despreading found. Amplitudes and noise are those of one arm's correlation over one bit.
pub struct Despread {
    /// The middle of the first chip, in samples, and how many more samples the burst takes than it should.
    pub first: f64,
    pub slide: f64,
    pub frequency_hz: f64,
    pub drift_hz_s: f64,
    pub amplitude: f32,
    pub noise_variance: f32,
    pub soft_bits: Vec<f32>,
}

struct Correlator<'a> {
    samples: &'a [Complex32],
    hit: &'a Hit,
    arms: [Vec<f32>; 2],
}

impl Correlator<'_> {
    /// The burst's samples from `LAGS` before it, with a frequency removed.
    fn retuned(&self, frequency_hz: f64, symbols: usize) -> Vec<Complex32> {
        let at = |n: usize| (self.hit.index + n).checked_sub(LAGS).and_then(|index| self.samples.get(index));
        (0..symbols * SYMBOL_SAMPLES + 2 * LAGS + 2)
            .map(|n| at(n).map_or(Complex32::ZERO, |s| s * phasor(-frequency_hz * n as f64 / RATE_HZ)))
            .collect()
    }

    /// Both arms' correlations for one bit, turned so that each is real and positive for a 0.
    fn symbol(&self, retuned: &[Complex32], symbol: usize, lag: usize) -> [Complex32; 2] {
        let samples = retuned[symbol * SYMBOL_SAMPLES + lag..][..SYMBOL_SAMPLES].as_chunks::<2>().0;
        let [i, q] = [0, 1].map(|arm| {
            samples
                .iter()
                .zip(&self.arms[arm][symbol * SPREAD..])
                .map(|(pair, chip)| pair[arm] * chip)
                .sum::<Complex32>()
        });
        [i, q * Complex32::new(0.0, if self.hit.is_inverted { 1.0 } else { -1.0 })]
    }

    /// The frequency from the whole preamble, unless the hit was noise.
    fn confirm(&self) -> Option<f64> {
        let retuned = self.retuned(self.hit.frequency_hz, PREAMBLE_SYMBOLS);
        let symbols: Vec<[Complex32; 2]> =
            (0..PREAMBLE_SYMBOLS).map(|symbol| self.symbol(&retuned, symbol, LAGS)).collect();
        let energy = |hz: &f64| {
            (0..)
                .zip(&symbols)
                .map(|(k, [i, q])| (i + q) * phasor(-hz * f64::from(k) * SYMBOL_S))
                .sum::<Complex32>()
                .norm_sqr()
        };
        let (error_hz, energy) = best_by(around_zero(70, 1.0), energy)?;
        let noise = mean(retuned.iter().map(Complex32::norm_sqr)) * (PREAMBLE_SYMBOLS * SYMBOL_SAMPLES) as f32;
        (energy > LEAST_PREAMBLE * noise).then_some(self.hit.frequency_hz + error_hz)
    }
}

/// A windowed sinc over six lags.
fn between(lags: &[[Complex32; 2]], position: f64) -> [Complex32; 2] {
    let weight = |lag: usize| {
        let x = std::f32::consts::PI * (lag as f64 - position) as f32;
        if x.abs() < 1e-4 { 1.0 } else { 3.0 * x.sin() * (x / 3.0).sin() / (x * x) }
    };
    (position as usize - 2..=position as usize + 3).fold([Complex32::ZERO; 2], |[i, q], lag| {
        let weight = weight(lag);
        [i + lags[lag][0] * weight, q + lags[lag][1] * weight]
    })
}

pub fn despread(samples: &[Complex32], hit: &Hit) -> Option<Despread> {
    let correlator = Correlator { samples, hit, arms: sequences(hit.self_test) };
    let rough_hz = correlator.confirm()?;
    let retuned = correlator.retuned(rough_hz, SYMBOLS);
    let table: Vec<Vec<_>> = (0..SYMBOLS)
        .map(|symbol| (0..=2 * LAGS).map(|lag| correlator.symbol(&retuned, symbol, lag)).collect())
        .collect();

    // The code's delay in the middle of the burst and its slide, by energy alone: coarsely, then finely.
    let along = |(middle, slide): (f64, f64)| {
        (0..SYMBOLS).map(move |k| (k, LAGS as f64 + middle + slide * ((k as f64 + 0.5) / SYMBOLS as f64 - 0.5)))
    };
    let symbols_on =
        |line| along(line).map(|(k, position)| between(&table[k], position.clamp(2.0, (2 * LAGS - 3) as f64)));
    let energy = |line: &(f64, f64)| symbols_on(*line).map(|[i, q]| i.norm_sqr() + q.norm_sqr()).sum::<f32>();
    let mut line = best_by(around_zero(2 * SLIDE, 0.5).map(|slide| (0.5 * slide, slide)), energy)?.0;
    for step in [0.3, 0.1] {
        line = best_by(
            around_zero(2, step).flat_map(|a| around_zero(2, 2.0 * step).map(move |b| (line.0 + a, line.1 + b))),
            energy,
        )?
        .0;
    }
    let mut symbols: Vec<[Complex32; 2]> = symbols_on(line).collect();

    let (error_hz, drift_hz_s) = remove_chirp(&mut symbols)?;
    let (symbols, amplitude, noise_variance) = track(&symbols)?;
    let soft = |value: &Complex32| (-2.0 * amplitude * value.re / noise_variance).clamp(-300.0, 300.0);
    Some(Despread {
        first: hit.index as f64 + line.0 - 0.5 * line.1,
        slide: line.1,
        frequency_hz: rough_hz + error_hz,
        drift_hz_s,
        amplitude,
        noise_variance,
        soft_bits: symbols[PREAMBLE_SYMBOLS..].as_flattened().iter().map(soft).collect(),
    })
}

/// Squaring removes the data and leaves twice the phase. The preamble tells which half it was.
/// Returns the frequency at the start, and the drift.
fn remove_chirp(symbols: &mut [[Complex32; 2]]) -> Option<(f64, f64)> {
    let squares: Vec<Complex32> = symbols.iter().map(|[i, q]| i * i + q * q).collect();
    // The frequency in the middle of the preamble is nearly known already.
    let pivot_s = 0.5 * PREAMBLE_SYMBOLS as f64 * SYMBOL_S;
    let turns = |k: usize, (hz, drift): (f64, f64)| {
        let time_s = (k as f64 + 0.5) * SYMBOL_S - pivot_s;
        time_s * (hz + 0.5 * drift * time_s)
    };
    let sum = |chirp: (f64, f64)| {
        squares.iter().enumerate().map(|(k, square)| square * phasor(-2.0 * turns(k, chirp))).sum::<Complex32>()
    };
    let grid = |(hz, drift): (f64, f64), steps: (i32, i32), step_hz: f64| {
        around_zero(steps.0, step_hz)
            .flat_map(move |a| around_zero(steps.1, 2.5 * step_hz).map(move |b| (hz + a, drift + b)))
    };
    let coarse =
        best_by(grid((0.0, 0.0), (5, (MOST_DRIFT_HZ_S / 0.75) as i32), 0.3), |&chirp| sum(chirp).norm_sqr())?.0;
    let chirp = best_by(grid(coarse, (6, 6), 0.06), |&chirp| sum(chirp).norm_sqr())?.0;
    let phase = f64::from(sum(chirp).arg()) / TAU / 2.0;
    symbols.iter_mut().enumerate().for_each(|(k, arms)| *arms = arms.map(|arm| arm * phasor(-phase - turns(k, chirp))));
    if symbols[..PREAMBLE_SYMBOLS].as_flattened().iter().sum::<Complex32>().re < 0.0 {
        symbols.as_flattened_mut().iter_mut().for_each(|arm| *arm = -*arm);
    }
    Some((chirp.0 - chirp.1 * pivot_s, chirp.1))
}

/// Follows what phase is left, over whichever span fits best. Returns the symbols, their amplitude and the noise.
fn track(symbols: &[[Complex32; 2]]) -> Option<(Vec<[Complex32; 2]>, f32, f32)> {
    let levels = |symbols: &[[Complex32; 2]]| {
        let noise = mean(symbols.as_flattened().iter().map(|value| value.im.powi(2)));
        let power = mean(symbols.as_flattened().iter().map(|value| value.re.powi(2)));
        ((power - noise).max(0.0).sqrt(), noise.max(1e-5 * power).max(f32::MIN_POSITIVE))
    };
    let (amplitude, noise) = levels(symbols);
    let squares: Vec<Complex32> = symbols.iter().map(|[i, q]| i * i + q * q).collect();
    let follow = |reach: usize| {
        // Each bit is left out of its own reference. Halving the phase step by step keeps it continuous.
        let mut last = Complex32::ONE;
        let turned = smooth(&squares, reach).into_iter().zip(&squares).zip(symbols).map(|((sum, own), arms)| {
            last *= unit((sum - own * (reach + 1) as f32) * last.conj().powi(2)).sqrt();
            arms.map(|arm| arm * last.conj())
        });
        let turned: Vec<[Complex32; 2]> = turned.collect();
        let sign = turned[..PREAMBLE_SYMBOLS].as_flattened().iter().sum::<Complex32>().re.signum();
        turned.into_iter().map(|arms| arms.map(|arm| arm * sign)).collect()
    };
    let fit = |symbols: &Vec<[Complex32; 2]>| {
        symbols.as_flattened().iter().map(|value| log_cosh(amplitude * value.re / noise)).sum()
    };
    let best = best_by([symbols.to_vec(), follow(24), follow(6)], fit)?.0;
    let (amplitude, noise) = levels(&best);
    Some((best, amplitude, noise))
}
