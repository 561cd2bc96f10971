//! A second-generation transmitter, by the definitions of T.018 section 2.
//!
//! Every chip is known once the message is, so each arm's chip shape can be learnt from the burst, and the
//! burst rebuilt. Timing, phase and amplitude errors are then what is left between the two, bit by bit.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::fit::{Fit, root_mean_square};
use super::{Envelope, Estimate, Spectrum, Trace};
use crate::math::{mean, phasor, smooth, unit};
use crate::resample::resample;
use crate::sgb::{Burst, CHIPS, SPREAD, SYMBOLS, spread};

const OVERSAMPLING: usize = 4;
const RATE_HZ: f64 = (OVERSAMPLING * CHIPS) as f64;
const SYMBOL_SAMPLES: usize = OVERSAMPLING * SPREAD;
const SYMBOL_S: f64 = 1.0 / SYMBOLS as f64;
/// A chip's shape is learnt this many samples either side of its middle.
const REACH: usize = 3 * OVERSAMPLING;
/// Samples kept before and after the burst.
const MARGIN: usize = 8 * SYMBOL_SAMPLES;
/// T.018 2.3.1.1 measures stability over a sixth of the burst.
const STABILITY_SYMBOLS: usize = SYMBOLS / 6;

/// What one burst shows.
#[derive(Clone, Debug)]
pub struct Measured {
    /// In the middle of the burst, from the centre of the samples.
    pub frequency_hz: Estimate,
    /// The largest change in frequency from one sixth of the burst to the next.
    pub stability_hz: Estimate,
    /// The mean chip rate.
    pub chip_rate_hz: Estimate,
    /// How fast it changes.
    pub chip_drift_hz_s: Estimate,
    /// How many chips Q comes after I.
    pub q_delay_chips: Estimate,
    /// Q's amplitude over I's.
    pub q_gain: Estimate,
    /// The error vector magnitude of the despread bits, as a share of their size, less the noise.
    pub evm: Estimate,
    /// The power's ramps, and its trace.
    pub envelope: Envelope,
    /// The spectrum of the whole burst.
    pub spectrum: Spectrum,
    /// The despread pairs of bits, as I and Q.
    pub constellation: Trace,
    /// The shape of a chip of I and of Q, against time in chips.
    pub shapes: [Trace; 2],
}

/// The burst on its own chip clock, and its rebuilt arms.
struct Model {
    samples: Vec<Complex32>,
    shapes: [[f32; 2 * REACH + 1]; 2],
    arms: [Vec<f32>; 2],
}

impl Model {
    /// The first sample that a chip's shape touches.
    fn place(arm: usize, chip: usize) -> usize {
        MARGIN + OVERSAMPLING * chip + (1 + arm) * OVERSAMPLING / 2 - REACH
    }

    fn at(&self, n: usize) -> Complex32 {
        Complex32::new(self.arms[0][n], self.arms[1][n])
    }

    fn part(&self, arm: usize, n: usize) -> f32 {
        if arm == 0 {
            self.samples[n].re
        } else {
            self.samples[n].im
        }
    }

    /// Chips are nearly uncorrelated, so correlating what is left, again and again, gives the least-squares shape.
    fn learn(&mut self, chips: &[Vec<f32>; 2]) {
        for arm in [0, 1, 0, 1] {
            let left: Vec<f32> = (0..self.samples.len())
                .map(|n| self.part(arm, n) - self.arms[arm][n])
                .collect();
            self.arms[arm].fill(0.0);
            for (lag, tap) in self.shapes[arm].iter_mut().enumerate() {
                *tap += mean(
                    chips[arm]
                        .iter()
                        .enumerate()
                        .map(|(index, chip)| chip * left[Self::place(arm, index) + lag]),
                );
                chips[arm].iter().enumerate().for_each(|(index, chip)| {
                    self.arms[arm][Self::place(arm, index) + lag] += chip * *tap
                });
            }
        }
    }

    fn span(symbol: usize) -> std::ops::Range<usize> {
        MARGIN + symbol * SYMBOL_SAMPLES..MARGIN + (symbol + 1) * SYMBOL_SAMPLES
    }

    /// The burst's complex gain against the model, over one bit.
    fn gain(&self, symbol: usize) -> Complex32 {
        Self::span(symbol)
            .map(|n| self.samples[n] * self.at(n).conj())
            .sum::<Complex32>()
            / Self::span(symbol)
                .map(|n| self.at(n).norm_sqr())
                .sum::<f32>()
    }

    /// How many chips later than the model some of the arms are, over one bit.
    fn lateness(&self, arms: &[usize], symbol: usize) -> f64 {
        let (mut along, mut energy) = (0.0, f32::MIN_POSITIVE);
        for (&arm, n) in arms
            .iter()
            .flat_map(|arm| Self::span(symbol).map(move |n| (arm, n)))
        {
            let wave = &self.arms[arm];
            let slope = (8.0 * (wave[n + 1] - wave[n - 1]) - (wave[n + 2] - wave[n - 2])) / 12.0;
            (along, energy) = (
                along - slope * (self.part(arm, n) - wave[n]),
                energy + slope * slope,
            );
        }
        f64::from(along / energy) / OVERSAMPLING as f64
    }
}

/// Time from the middle of the burst, as the terms of a parabola.
fn terms(symbol: usize) -> [f64; 3] {
    let time_s = (symbol as f64 + 0.5) * SYMBOL_S - 0.5;
    [1.0, time_s, 0.5 * time_s * time_s]
}

/// Measures a burst that a [`Searcher`](crate::sgb::Searcher) found in these samples. An inverted one is measured as
/// if I and Q were swapped.
pub fn measure(samples: &[Complex32], rate_hz: f64, burst: &Burst) -> Option<Measured> {
    let length_s = samples.len() as f64 / rate_hz;
    if burst.start_s < -1e-3 || burst.start_s + 0.999 > length_s {
        return None;
    }
    let chips = spread(
        &burst
            .soft_bits
            .iter()
            .map(|&bit| bit > 0.0)
            .collect::<Vec<_>>(),
        burst.self_test,
    );
    let (count, sign) = (
        OVERSAMPLING * CHIPS + 2 * MARGIN,
        if burst.is_inverted { -1.0 } else { 1.0 },
    );
    let (mut chip_rate_hz, mut start_s) = (burst.chip_rate_hz, burst.start_s);
    let mut pass = || {
        let step = rate_hz / (OVERSAMPLING as f64 * chip_rate_hz);
        let mut samples = resample(
            samples,
            start_s * rate_hz - MARGIN as f64 * step,
            step,
            count,
            burst.frequency_hz / rate_hz,
        );
        for (n, sample) in samples.iter_mut().enumerate() {
            *sample *=
                phasor(-0.5 * burst.drift_hz_s * ((n as f64 - MARGIN as f64) / RATE_HZ).powi(2));
            sample.im *= sign as f32;
        }
        let mut model = Model {
            samples,
            shapes: [[0.0; 2 * REACH + 1]; 2],
            arms: [vec![0.0; count], vec![0.0; count]],
        };
        // Bare chips stand in for the model until the carrier is out and the shapes can be learnt.
        for (arm, chips) in chips.iter().enumerate() {
            chips.iter().enumerate().for_each(|(index, chip)| {
                model.arms[arm][Model::place(arm, index) + REACH] = *chip
            });
        }
        let mut phases = vec![0.0; SYMBOLS];
        for reach in [12, 3] {
            let gains = smooth(
                &(0..SYMBOLS)
                    .map(|symbol| model.gain(symbol))
                    .collect::<Vec<_>>(),
                reach,
            );
            let mut last = 0.0;
            for (phase, gain) in phases.iter_mut().zip(&gains) {
                last += f64::from((gain * phasor(-last)).arg()) / TAU;
                *phase += last;
            }
            let turn = |n: usize| {
                unit(gains[(n.saturating_sub(MARGIN) / SYMBOL_SAMPLES).min(SYMBOLS - 1)]).conj()
            };
            model
                .samples
                .iter_mut()
                .enumerate()
                .for_each(|(n, sample)| *sample *= turn(n));
            if model.shapes[0][REACH] == 0.0 {
                model.arms.iter_mut().for_each(|arm| arm.fill(0.0));
            }
            model.learn(&chips);
        }
        let timing =
            Fit::new((0..SYMBOLS).map(|symbol| (terms(symbol), model.lateness(&[0, 1], symbol))));
        (chip_rate_hz, start_s) = (
            chip_rate_hz - timing.values[1],
            start_s - 0.5 * timing.values[1] / CHIPS as f64,
        );
        (model, phases, timing)
    };
    pass();
    let (model, mut phases, timing) = pass();

    let gains: Vec<Complex32> = (0..SYMBOLS).map(|symbol| model.gain(symbol)).collect();
    phases
        .iter_mut()
        .zip(&gains)
        .for_each(|(phase, gain)| *phase += f64::from(gain.arg()) / TAU);
    let carrier = Fit::new(
        phases
            .iter()
            .enumerate()
            .map(|(symbol, &phase)| (terms(symbol), phase)),
    );
    let slope = |part: &[f64]| {
        Fit::new(
            part.iter()
                .enumerate()
                .map(|(k, &phase)| ([1.0, k as f64 * SYMBOL_S], phase)),
        )
    };
    let sixths: Vec<Fit<2>> = phases.chunks_exact(STABILITY_SYMBOLS).map(slope).collect();
    let changes_hz = sixths.windows(2).map(|pair| {
        (sign * (pair[1].values[1] - pair[0].values[1]) + burst.drift_hz_s / 6.0).abs()
    });

    let (power, cn0_hz) = (
        f64::from(mean(
            (MARGIN..count - MARGIN).map(|n| model.at(n).norm_sqr()),
        )),
        10_f64.powf(f64::from(burst.cn0_dbhz) / 10.0),
    );
    let energies = model
        .shapes
        .map(|shape| shape.iter().map(|tap| f64::from(tap * tap)).sum::<f64>());
    let middle = |arm: usize| {
        (0..)
            .zip(model.shapes[arm])
            .map(|(lag, tap)| f64::from(lag) * f64::from(tap * tap))
            .sum::<f64>()
            / energies[arm]
            / OVERSAMPLING as f64
    };
    let delay_noise = root_mean_square(
        (0..SYMBOLS).map(|symbol| model.lateness(&[1], symbol) - model.lateness(&[0], symbol)),
    ) / (SYMBOLS as f64).sqrt();
    let point = |symbol: usize| {
        let size = |arm: usize| {
            Model::span(symbol)
                .map(|n| model.part(arm, n) * model.arms[arm][n])
                .sum::<f32>()
                / Model::span(symbol)
                    .map(|n| model.arms[arm][n].powi(2))
                    .sum::<f32>()
        };
        Complex32::new(size(0), size(1))
    };
    let ideal = Complex32::new(1.0, 1.0);
    let points: Vec<Complex32> = (0..SYMBOLS)
        .map(|symbol| point(symbol) * unit(gains[symbol]))
        .collect();
    let (raw, noise) = (
        f64::from(mean(points.iter().map(|point| (point - ideal).norm_sqr()))) / 2.0,
        1.4 * SYMBOLS as f64 / cn0_hz,
    );
    let evm = (raw - noise).max(0.0).sqrt();
    let bits = bit_levels(&chips, burst.self_test);

    let size = power.sqrt() as f32;
    // Outside the chips only the magnitude can show a transmitter that is on.
    let is_clear = cn0_hz > 10.0 * RATE_HZ;
    let steady = |n: usize| match model.at(n) {
        wave if (MARGIN..count - MARGIN).contains(&n) => {
            model.samples[n] * wave.conj() * size / wave.norm_sqr().max(0.1 * size * size)
        }
        _ => Complex32::from(if is_clear {
            model.samples[n].norm()
        } else {
            0.0
        }),
    };
    let margin_s = MARGIN as f64 / RATE_HZ;
    let mut envelope = Envelope::new(
        &(0..count).map(steady).collect::<Vec<_>>(),
        RATE_HZ,
        0.7 * cn0_hz,
        20e3,
        (margin_s + 0.1, margin_s + 0.9),
    );
    envelope.rise = envelope.rise.filter(|_| burst.start_s > 0.005);
    envelope.fall = envelope.fall.filter(|_| burst.start_s + 1.005 < length_s);
    let centred = |from_s: f64, to_s: f64| -> Vec<Complex32> {
        let part =
            &samples[(from_s * rate_hz) as usize..((to_s * rate_hz) as usize).min(samples.len())];
        part.iter()
            .enumerate()
            .map(|(n, sample)| sample * phasor(-burst.frequency_hz * n as f64 / rate_hz))
            .collect()
    };
    Some(Measured {
        frequency_hz: Estimate::new(
            burst.frequency_hz + 0.5 * burst.drift_hz_s + sign * carrier.values[1],
            carrier.deviation(1),
            0.01,
        ),
        stability_hz: Estimate::new(
            changes_hz.fold(0.0, f64::max),
            1.6 * root_mean_square(sixths.iter().map(|fit| fit.deviation(1))),
            0.0,
        ),
        chip_rate_hz: Estimate::new(chip_rate_hz, timing.deviation(1), 0.002),
        chip_drift_hz_s: Estimate::new(
            -timing.values[2],
            timing.deviation(2),
            0.01 + 0.2 * timing.values[2].abs(),
        ),
        q_delay_chips: Estimate::new(0.5 + middle(1) - middle(0), delay_noise, 0.002),
        q_gain: Estimate::new(
            (energies[1] / energies[0]).sqrt(),
            (2.0 / cn0_hz).sqrt(),
            0.002,
        ),
        evm: Estimate {
            value: evm,
            uncertainty: (evm * evm + 0.45 * noise + 0.25 * (noise * raw).sqrt()).sqrt() - evm
                + 0.001,
        },
        envelope,
        spectrum: Spectrum::new(
            &centred(burst.start_s, burst.start_s + 1.0),
            &centred(0.0, burst.start_s - 0.03),
            rate_hz,
            power,
            cn0_hz,
        ),
        constellation: points
            .iter()
            .zip(bits)
            .map(|(point, [i, q])| (f64::from(point.re * i), f64::from(point.im * q)))
            .collect(),
        shapes: [0, 1].map(|arm| {
            (0..)
                .zip(model.shapes[arm])
                .map(|(lag, tap)| {
                    (
                        (f64::from(lag) - REACH as f64) / OVERSAMPLING as f64 + 0.5 * arm as f64,
                        f64::from(tap / size),
                    )
                })
                .collect()
        }),
    })
}

/// Each pair of bits as signal levels.
fn bit_levels(chips: &[Vec<f32>; 2], self_test: bool) -> Vec<[f32; 2]> {
    let bare = crate::sgb::sequences(self_test);
    (0..CHIPS)
        .step_by(SPREAD)
        .map(|chip| [0, 1].map(|arm| chips[arm][chip] * bare[arm][chip]))
        .collect()
}
