//! From a hit to soft bits: the code's timing and rate, then the carrier, each fitted over the whole burst.
//! A steady carrier and a fading one compete by likelihood.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::acquire::Hit;
use super::fading::{self, FadingPath};
use super::{PREAMBLE_SYMBOLS, RATE_HZ, SPREAD, SYMBOLS, sequences};
use crate::kalman::Gain;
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
/// What the fading model must gain, in nats. Its own decisions let it fit some noise: up to 10 nats at 28 dB-Hz.
const FADING_PENALTY: f32 = 25.0;
/// In fading a wrong turn at a null inverts every later bit, so no bit's LLR is trusted beyond this.
const MAX_FADING_LLR: f32 = 12.0;
/// This many samples from the code's timing, a correlation holds only noise.
const CLEAR_LAGS: f64 = 4.0;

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
        let at = |n: usize| {
            (self.hit.index + n)
                .checked_sub(LAGS)
                .and_then(|index| self.samples.get(index))
        };
        (0..symbols * SYMBOL_SAMPLES + 2 * LAGS + 2)
            .map(|n| {
                at(n).map_or(Complex32::ZERO, |s| {
                    s * phasor(-frequency_hz * n as f64 / RATE_HZ)
                })
            })
            .collect()
    }

    /// Both arms' correlations for one bit, turned so that each is real and positive for a 0.
    fn symbol(&self, retuned: &[Complex32], symbol: usize, lag: usize) -> [Complex32; 2] {
        self.correlate(retuned, symbol * SPREAD..(symbol + 1) * SPREAD, lag)
    }

    /// The same between lags, and with the second half's excess over the first as a slope.
    fn sloped_symbol(&self, retuned: &[Complex32], symbol: usize, position: f64) -> fading::Symbol {
        let [first, second] = [0, 1].map(|half| {
            let first_chip = symbol * SPREAD + half * SPREAD / 2;
            between(
                |lag| self.correlate(retuned, first_chip..first_chip + SPREAD / 2, lag),
                position,
            )
        });
        [0, 1].map(|arm| Gain {
            value: second[arm] + first[arm],
            slope: second[arm] - first[arm],
        })
    }

    fn correlate(&self, retuned: &[Complex32], chips: Range<usize>, lag: usize) -> [Complex32; 2] {
        let samples = retuned[2 * chips.start + lag..][..2 * chips.len()]
            .as_chunks::<2>()
            .0;
        let [i, q] = [0, 1].map(|arm| {
            samples
                .iter()
                .zip(&self.arms[arm][chips.start..])
                .map(|(pair, chip)| pair[arm] * chip)
                .sum::<Complex32>()
        });
        [
            i,
            q * Complex32::new(0.0, if self.hit.is_inverted { 1.0 } else { -1.0 }),
        ]
    }

    /// The frequency from the whole preamble, unless the hit was noise.
    fn confirm(&self) -> Option<f64> {
        let retuned = self.retuned(self.hit.frequency_hz, PREAMBLE_SYMBOLS);
        let symbols: Vec<[Complex32; 2]> = (0..PREAMBLE_SYMBOLS)
            .map(|symbol| self.symbol(&retuned, symbol, LAGS))
            .collect();
        let energy = |hz: &f64| {
            (0..)
                .zip(&symbols)
                .map(|(k, [i, q])| (i + q) * phasor(-hz * f64::from(k) * SYMBOL_S))
                .sum::<Complex32>()
                .norm_sqr()
        };
        let (error_hz, energy) = best_by(around_zero(70, 1.0), energy)?;
        let noise = mean(retuned.iter().map(Complex32::norm_sqr))
            * (PREAMBLE_SYMBOLS * SYMBOL_SAMPLES) as f32;
        (energy > LEAST_PREAMBLE * noise).then_some(self.hit.frequency_hz + error_hz)
    }
}

/// A windowed sinc over six lags.
fn between(at_lag: impl Fn(usize) -> [Complex32; 2], position: f64) -> [Complex32; 2] {
    let weight = |lag: usize| {
        let x = std::f32::consts::PI * (lag as f64 - position) as f32;
        if x.abs() < 1e-4 {
            1.0
        } else {
            3.0 * x.sin() * (x / 3.0).sin() / (x * x)
        }
    };
    (position as usize - 2..=position as usize + 3).fold([Complex32::ZERO; 2], |[i, q], lag| {
        let [more_i, more_q] = at_lag(lag);
        let weight = weight(lag);
        [i + more_i * weight, q + more_q * weight]
    })
}

pub fn despread(samples: &[Complex32], hit: &Hit) -> Option<Despread> {
    let correlator = Correlator {
        samples,
        hit,
        arms: sequences(hit.self_test),
    };
    let rough_hz = correlator.confirm()?;
    let retuned = correlator.retuned(rough_hz, SYMBOLS);
    let table: Vec<Vec<_>> = (0..SYMBOLS)
        .map(|symbol| {
            (0..=2 * LAGS)
                .map(|lag| correlator.symbol(&retuned, symbol, lag))
                .collect()
        })
        .collect();

    // The code's delay in the middle of the burst and its slide, by energy alone: coarsely, then finely.
    let along = |(middle, slide): (f64, f64)| {
        let position = move |k: usize| {
            LAGS as f64 + middle + slide * ((k as f64 + 0.5) / SYMBOLS as f64 - 0.5)
        };
        (0..SYMBOLS).map(move |k| (k, position(k).clamp(2.0, (2 * LAGS - 3) as f64)))
    };
    let symbols_on = |line| along(line).map(|(k, position)| between(|lag| table[k][lag], position));
    let energy = |line: &(f64, f64)| {
        symbols_on(*line)
            .map(|[i, q]| i.norm_sqr() + q.norm_sqr())
            .sum::<f32>()
    };
    let mut line = best_by(
        around_zero(2 * SLIDE, 0.5).map(|slide| (0.5 * slide, slide)),
        energy,
    )?
    .0;
    for step in [0.3, 0.1] {
        line = best_by(
            around_zero(2, step)
                .flat_map(|a| around_zero(2, 2.0 * step).map(move |b| (line.0 + a, line.1 + b))),
            energy,
        )?
        .0;
    }
    let mut symbols: Vec<[Complex32; 2]> = symbols_on(line).collect();

    let (error_hz, drift_hz_s) = remove_chirp(&mut symbols)?;
    let (symbols, amplitude, noise_variance) = track(&symbols)?;
    let soft =
        |value: &Complex32| (-2.0 * amplitude * value.re / noise_variance).clamp(-300.0, 300.0);
    let steady = Despread {
        first: hit.index as f64 + line.0 - 0.5 * line.1,
        slide: line.1,
        frequency_hz: rough_hz + error_hz,
        drift_hz_s,
        amplitude,
        noise_variance,
        soft_bits: symbols[PREAMBLE_SYMBOLS..]
            .as_flattened()
            .iter()
            .map(soft)
            .collect(),
    };

    let clear = along(line).flat_map(|(k, position)| {
        table[k]
            .iter()
            .enumerate()
            .filter(move |(lag, _)| (*lag as f64 - position).abs() > CLEAR_LAGS)
    });
    let noise =
        mean(clear.flat_map(|(_, arms)| arms.map(|arm| arm.norm_sqr()))).max(f32::MIN_POSITIVE);
    let sloped: Vec<fading::Symbol> = along(line)
        .map(|(k, position)| correlator.sloped_symbol(&retuned, k, position))
        .collect();
    let steady_fit =
        fading::log_likelihood(symbols.iter().map(|&arms| (arms, amplitude.into())), noise);
    Some(
        match fading::follow(&sloped, noise)
            .filter(|path| path.log_likelihood > steady_fit + FADING_PENALTY)
        {
            Some(path) => Despread {
                frequency_hz: rough_hz,
                drift_hz_s: 0.0,
                amplitude: mean(path.gains.iter().map(|gain| gain.mean.value.norm_sqr())).sqrt(),
                noise_variance: 0.5 * noise,
                soft_bits: fading_soft_bits(&sloped, &path, noise),
                ..steady
            },
            None => steady,
        },
    )
}

fn fading_soft_bits(symbols: &[fading::Symbol], path: &FadingPath, noise: f32) -> Vec<f32> {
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
        squares
            .iter()
            .enumerate()
            .map(|(k, square)| square * phasor(-2.0 * turns(k, chirp)))
            .sum::<Complex32>()
    };
    let grid = |(hz, drift): (f64, f64), steps: (i32, i32), step_hz: f64| {
        around_zero(steps.0, step_hz).flat_map(move |a| {
            around_zero(steps.1, 2.5 * step_hz).map(move |b| (hz + a, drift + b))
        })
    };
    let coarse = best_by(
        grid((0.0, 0.0), (5, (MOST_DRIFT_HZ_S / 0.75) as i32), 0.3),
        |&chirp| sum(chirp).norm_sqr(),
    )?
    .0;
    let chirp = best_by(grid(coarse, (6, 6), 0.06), |&chirp| sum(chirp).norm_sqr())?.0;
    let phase = f64::from(sum(chirp).arg()) / TAU / 2.0;
    symbols
        .iter_mut()
        .enumerate()
        .for_each(|(k, arms)| *arms = arms.map(|arm| arm * phasor(-phase - turns(k, chirp))));
    if symbols[..PREAMBLE_SYMBOLS]
        .as_flattened()
        .iter()
        .sum::<Complex32>()
        .re
        < 0.0
    {
        symbols
            .as_flattened_mut()
            .iter_mut()
            .for_each(|arm| *arm = -*arm);
    }
    Some((chirp.0 - chirp.1 * pivot_s, chirp.1))
}

/// Follows what phase is left, over whichever span fits best. Returns the symbols, their amplitude and the noise.
fn track(symbols: &[[Complex32; 2]]) -> Option<(Vec<[Complex32; 2]>, f32, f32)> {
    let levels = |symbols: &[[Complex32; 2]]| {
        let noise = mean(symbols.as_flattened().iter().map(|value| value.im.powi(2)));
        let power = mean(symbols.as_flattened().iter().map(|value| value.re.powi(2)));
        (
            (power - noise).max(0.0).sqrt(),
            noise.max(1e-5 * power).max(f32::MIN_POSITIVE),
        )
    };
    let (amplitude, noise) = levels(symbols);
    let squares: Vec<Complex32> = symbols.iter().map(|[i, q]| i * i + q * q).collect();
    let follow = |reach: usize| {
        // Each bit is left out of its own reference. Halving the phase step by step keeps it continuous.
        let mut last = Complex32::ONE;
        let turned = smooth(&squares, reach)
            .into_iter()
            .zip(&squares)
            .zip(symbols)
            .map(|((sum, own), arms)| {
                last *= unit((sum - own * (reach + 1) as f32) * last.conj().powi(2)).sqrt();
                arms.map(|arm| arm * last.conj())
            });
        let turned: Vec<[Complex32; 2]> = turned.collect();
        let sign = turned[..PREAMBLE_SYMBOLS]
            .as_flattened()
            .iter()
            .sum::<Complex32>()
            .re
            .signum();
        turned
            .into_iter()
            .map(|arms| arms.map(|arm| arm * sign))
            .collect()
    };
    let fit = |symbols: &Vec<[Complex32; 2]>| {
        symbols
            .as_flattened()
            .iter()
            .map(|value| log_cosh(amplitude * value.re / noise))
            .sum()
    };
    let best = best_by([symbols.to_vec(), follow(24), follow(6)], fit)?.0;
    let (amplitude, noise) = levels(&best);
    Some((best, amplitude, noise))
}
