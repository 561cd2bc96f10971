//! A second-generation transmitter, by the definitions of T.018 section 2.
//!
//! Every chip is known once the message is, so each arm's chip shape can be learnt from the burst,
//! and the burst rebuilt. Timing, phase and amplitude errors are then what is left between the two,
//! bit by bit.

mod model;

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::fit::{Fit, fit_slope, root_mean_square};
use super::{Envelope, Estimate, QUIET_GUARD_S, Spectrum, Trace, from_db};
use crate::math::{mean, phasor, unit};
use crate::sgb::{Burst, CHIPS, SPREAD, SYMBOLS, sequences, spread};
use model::{
    CHIP_SAMPLES, ChipClock, LENGTH, MARGIN, Model, OVERSAMPLING, RATE_HZ, REACH, SYMBOL_S,
    fit_parabola,
};

/// T.018 2.3.1.1 measures stability over a sixth of the burst.
const STABILITY_PARTS: usize = 6;
/// A burst's nominal length (T.018 2.2.2).
const BURST_S: f64 = 1.0;
/// A recording may lack this much of either end of the burst.
const MAX_MISSING_S: f64 = 1e-3;
/// A ramp is measured only if the recording goes on this far beyond it.
const MIN_RAMP_ROOM_S: f64 = 0.005;
/// The burst is surely at full power between these times from its start.
const INSIDE_S: (f64, f64) = (0.1, 0.9);
/// Above this signal-to-noise ratio in one sample, 10 dB, its magnitude alone shows a transmitter
/// that is on.
const CLEAR_SNR: f64 = 10.0;
/// Dividing by the model removes the modulation. Where the model has less than this share of its
/// mean power, that would only amplify noise.
const MIN_MODEL_POWER: f32 = 0.1;
/// The share of C/N0 that is taken to survive that division. Set by trial.
const ENVELOPE_EFFICIENCY: f64 = 0.7;
/// About the burst's bandwidth either side of its carrier, which limits how sharp a ramp can look.
const ENVELOPE_BANDWIDTH_HZ: f64 = 20e3;
/// Noise adds this many times the inverse of a symbol's Es/N0 to the squared EVM. Set by trial.
const EVM_NOISE_FACTOR: f64 = 1.4;
/// What is left of it after subtraction: shares of the noise, and of its product with the raw EVM.
const EVM_NOISE_MARGIN: f64 = 0.45;
const EVM_CROSS_MARGIN: f64 = 0.25;
const EVM_BIAS: f64 = 0.001;
/// The stability is the largest of five differences, each √2 times as noisy as one frequency.
const STABILITY_MARGIN: f64 = 1.6;
const FREQUENCY_HZ_BIAS: f64 = 0.01;
const CHIP_RATE_HZ_BIAS: f64 = 0.002;
/// The chip rate's drift has a fixed allowance, and a share of itself.
const CHIP_DRIFT_HZ_S_BIAS: f64 = 0.01;
const CHIP_DRIFT_SHARE_BIAS: f64 = 0.2;
const Q_DELAY_CHIPS_BIAS: f64 = 0.002;
const Q_GAIN_BIAS: f64 = 0.002;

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

/// Measures a burst that a [`Searcher`](crate::sgb::Searcher) found in these samples. An inverted
/// one is measured as if I and Q were swapped.
pub fn measure(samples: &[Complex32], rate_hz: f64, burst: &Burst) -> Option<Measured> {
    let length_s = samples.len() as f64 / rate_hz;
    if burst.start_s < -MAX_MISSING_S || burst.start_s + (BURST_S - MAX_MISSING_S) > length_s {
        return None;
    }
    let bits: Vec<bool> = burst.soft_bits.iter().map(|&llr| llr > 0.0).collect();
    let chips = spread(&bits, burst.self_test);

    // A first model only refines the searcher's chip clock.
    let rough = ChipClock {
        start_s: burst.start_s,
        rate_hz: burst.chip_rate_hz,
    };
    let clock = rough.corrected(&Model::new(samples, rate_hz, burst, &chips, rough).timing());
    let model = Model::new(samples, rate_hz, burst, &chips, clock);
    let timing = model.timing();
    let chip_rate_hz = clock.corrected(&timing).rate_hz;

    let gains = model.gains();
    let phases_turns = carrier_phases(&model, &gains);
    let points = despread_points(&model, &gains);
    let power = f64::from(mean(CHIP_SAMPLES.map(|n| model.at(n).norm_sqr())));
    let amplitude = power.sqrt() as f32;
    let cn0_hz = from_db(burst.cn0_dbhz);
    Some(Measured {
        frequency_hz: frequency(&phases_turns, burst),
        stability_hz: stability(&phases_turns, burst),
        chip_rate_hz: Estimate::new(chip_rate_hz, timing.deviation(1), CHIP_RATE_HZ_BIAS),
        chip_drift_hz_s: chip_drift(&timing),
        q_delay_chips: q_delay(&model),
        q_gain: q_gain(&model, cn0_hz),
        evm: evm(&points, cn0_hz),
        envelope: envelope(&model, burst, amplitude, length_s),
        spectrum: spectrum(samples, rate_hz, burst, power),
        constellation: constellation(&points, &bit_levels(&chips, burst.self_test)),
        shapes: [0, 1].map(|arm| shape_trace(&model, arm, amplitude)),
    })
}

/// Turns a frequency in the model back into one in the samples.
fn frequency_sign(burst: &Burst) -> f64 {
    if burst.is_inverted { -1.0 } else { 1.0 }
}

/// Each symbol's phase in turns: what the model took out, and what it left.
fn carrier_phases(model: &Model, gains: &[Complex32]) -> Vec<f64> {
    let pairs = model.phases_turns.iter().zip(gains);
    pairs
        .map(|(removed, gain)| removed + f64::from(gain.arg()) / TAU)
        .collect()
}

fn frequency(phases_turns: &[f64], burst: &Burst) -> Estimate {
    let fit = fit_parabola(phases_turns.iter().copied());
    let removed_hz = burst.frequency_hz + 0.5 * burst.drift_hz_s;
    let frequency_hz = removed_hz + frequency_sign(burst) * fit.values[1];
    Estimate::new(frequency_hz, fit.deviation(1), FREQUENCY_HZ_BIAS)
}

fn stability(phases_turns: &[f64], burst: &Burst) -> Estimate {
    let parts: Vec<Fit<2>> = phases_turns
        .chunks_exact(SYMBOLS / STABILITY_PARTS)
        .map(|part| fit_slope(part.iter().copied(), SYMBOL_S))
        .collect();
    let removed_hz = burst.drift_hz_s / STABILITY_PARTS as f64;
    let changes_hz = parts.array_windows().map(|[earlier, later]| {
        let left_hz = later.values[1] - earlier.values[1];
        (frequency_sign(burst) * left_hz + removed_hz).abs()
    });
    let deviation_hz = root_mean_square(parts.iter().map(|fit| fit.deviation(1)));
    Estimate::new(
        changes_hz.fold(0.0, f64::max),
        STABILITY_MARGIN * deviation_hz,
        0.0,
    )
}

/// Chips that come ever later are slowing down.
fn chip_drift(timing: &Fit<3>) -> Estimate {
    let drift_hz_s = -timing.values[2];
    let bias = CHIP_DRIFT_HZ_S_BIAS + CHIP_DRIFT_SHARE_BIAS * drift_hz_s.abs();
    Estimate::new(drift_hz_s, timing.deviation(2), bias)
}

fn energy(shape: &[f32]) -> f64 {
    shape.iter().map(|tap| f64::from(tap * tap)).sum()
}

/// The centre of a shape's energy, in chips.
fn centroid(shape: &[f32]) -> f64 {
    let moment: f64 = (0..)
        .zip(shape)
        .map(|(lag, tap)| f64::from(lag) * f64::from(tap * tap))
        .sum();
    moment / energy(shape) / OVERSAMPLING as f64
}

/// The model places Q half a chip after I, and the shapes hold the rest.
fn q_delay(model: &Model) -> Estimate {
    let [i, q] = &model.shapes;
    let skew = |symbol: usize| model.timing_error(&[1], symbol) - model.timing_error(&[0], symbol);
    let deviation = root_mean_square((0..SYMBOLS).map(skew)) / (SYMBOLS as f64).sqrt();
    let delay_chips = 0.5 + centroid(q) - centroid(i);
    Estimate::new(delay_chips, deviation, Q_DELAY_CHIPS_BIAS)
}

fn q_gain(model: &Model, cn0_hz: f64) -> Estimate {
    let [i, q] = &model.shapes;
    let gain = (energy(q) / energy(i)).sqrt();
    Estimate::new(gain, (2.0 / cn0_hz).sqrt(), Q_GAIN_BIAS)
}

/// Each symbol with its data removed, so that it should be 1 + j.
fn despread_points(model: &Model, gains: &[Complex32]) -> Vec<Complex32> {
    let point = |symbol: usize| {
        let [i, q] = [0, 1].map(|arm| model.arm_gain(arm, symbol));
        Complex32::new(i, q) * unit(gains[symbol])
    };
    (0..SYMBOLS).map(point).collect()
}

fn evm(points: &[Complex32], cn0_hz: f64) -> Estimate {
    let ideal = Complex32::new(1.0, 1.0);
    let error_power = mean(points.iter().map(|point| (point - ideal).norm_sqr()));
    let raw = f64::from(error_power) / f64::from(ideal.norm_sqr());
    let noise = EVM_NOISE_FACTOR * SYMBOLS as f64 / cn0_hz;
    let evm = (raw - noise).max(0.0).sqrt();
    let max_square = evm * evm + EVM_NOISE_MARGIN * noise + EVM_CROSS_MARGIN * (noise * raw).sqrt();
    Estimate {
        value: evm,
        uncertainty: max_square.sqrt() - evm + EVM_BIAS,
    }
}

/// `length_s` is the recording's.
fn envelope(model: &Model, burst: &Burst, amplitude: f32, length_s: f64) -> Envelope {
    let cn0_hz = from_db(burst.cn0_dbhz);
    let is_clear = cn0_hz > CLEAR_SNR * RATE_HZ;
    let min_power = MIN_MODEL_POWER * amplitude * amplitude;
    let unmodulated = |n: usize| {
        if CHIP_SAMPLES.contains(&n) {
            let wave = model.at(n);
            model.samples[n] * wave.conj() * amplitude / wave.norm_sqr().max(min_power)
        } else if is_clear {
            model.samples[n].norm().into()
        } else {
            Complex32::ZERO
        }
    };
    let steady: Vec<Complex32> = (0..LENGTH).map(unmodulated).collect();
    let margin_s = MARGIN as f64 / RATE_HZ;
    let mut envelope = Envelope::new(
        &steady,
        RATE_HZ,
        ENVELOPE_EFFICIENCY * cn0_hz,
        ENVELOPE_BANDWIDTH_HZ,
        (margin_s + INSIDE_S.0, margin_s + INSIDE_S.1),
    );
    let shows_rise = burst.start_s > MIN_RAMP_ROOM_S;
    let shows_fall = burst.start_s + (BURST_S + MIN_RAMP_ROOM_S) < length_s;
    envelope.rise = envelope.rise.filter(|_| shows_rise);
    envelope.fall = envelope.fall.filter(|_| shows_fall);
    envelope
}

fn spectrum(samples: &[Complex32], rate_hz: f64, burst: &Burst, power: f64) -> Spectrum {
    let centred = |from_s: f64, to_s: f64| -> Vec<Complex32> {
        let first = (from_s * rate_hz) as usize;
        let end = ((to_s * rate_hz) as usize).min(samples.len());
        samples[first..end]
            .iter()
            .enumerate()
            .map(|(n, sample)| sample * phasor(-burst.frequency_hz * n as f64 / rate_hz))
            .collect()
    };
    let during = centred(burst.start_s, burst.start_s + BURST_S);
    let quiet = centred(0.0, burst.start_s - QUIET_GUARD_S);
    Spectrum::new(&during, &quiet, rate_hz, power, from_db(burst.cn0_dbhz))
}

/// The points with their data put back.
fn constellation(points: &[Complex32], levels: &[[f32; 2]]) -> Trace {
    points
        .iter()
        .zip(levels)
        .map(|(point, [i, q])| (f64::from(point.re * i), f64::from(point.im * q)))
        .collect()
}

fn shape_trace(model: &Model, arm: usize, amplitude: f32) -> Trace {
    let point = |(lag, tap): (usize, &f32)| {
        let chips = (lag as f64 - REACH as f64) / OVERSAMPLING as f64 + 0.5 * arm as f64;
        (chips, f64::from(tap / amplitude))
    };
    model.shapes[arm].iter().enumerate().map(point).collect()
}

/// Each pair of bits as signal levels.
fn bit_levels(chips: &[Vec<f32>; 2], self_test: bool) -> Vec<[f32; 2]> {
    let bare = sequences(self_test);
    (0..CHIPS)
        .step_by(SPREAD)
        .map(|chip| [0, 1].map(|arm| chips[arm][chip] * bare[arm][chip]))
        .collect()
}
