//! The carrier's phase through the burst, and the two phases of the modulation against it, by
//! least-squares fits to the unwrapped phase of each bit.
//!
//! The swing between the two shows in every bit. Where they lie against the unmodulated carrier
//! shows only once, as a step where the message starts, so wander in the radio's own phase limits
//! that part.

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;

use super::Signal;
use crate::math::{mean, smooth};
use crate::measure::Estimate;
use crate::measure::fit::{Fit, fit_slope, root_mean_square};

/// The step is sought with this many bits either side: most of the preamble for a steady radio, and
/// fewer for one that wanders.
const STEP_REACHES: [usize; 3] = [56, 20, 8];
/// The averaging time of T.001's short-term stability.
const STABILITY_S: f64 = 0.1;
/// The start of the burst is left out, while its power rises.
const SKIPPED_S: f64 = 0.015;
/// A residual is put down to wander where it exceeds the noise by this factor: in variance over the
/// whole burst, and in deviation about the step. Set by trial.
const WANDER_FACTOR: f64 = 1.3;
/// The carrier is smoothed over this many bits either side for each radian of noise, within these
/// bounds. More leaves less noise, and follows less wander. Set by trial.
const SMOOTHING_BITS_PER_RAD: f64 = 400.0;
const MIN_SMOOTHING_BITS: f64 = 2.0;
const MAX_SMOOTHING_BITS: f64 = 40.0;
/// Bits either side in the smoothed copy on which turns are counted.
const UNWRAP_REACH: usize = 2;
/// The skipped start makes the fit's middle late. The drift over this long covers that.
const LATE_MIDDLE_S_BIAS: f64 = 0.012;
/// The Allan deviation's noise, over that of one frequency.
const STABILITY_MARGIN: f64 = 0.7;
const SETTLED_RAD_BIAS: f64 = 0.001;
/// The step's least deviation, over the false steps elsewhere: in a steady phase, and in a
/// wandering one. In the latter it is also at least a multiple of the residual.
const STEADY_STEP_MARGIN: f64 = 0.8;
const WANDERING_STEP_MARGIN: f64 = 1.5;
const WANDERING_RESIDUAL_MARGIN: f64 = 2.0;

pub struct Phases {
    pub frequency_hz: Estimate,
    pub stability_hz: Estimate,
    pub settled_rad: [Estimate; 2],
    pub amplitude_spread: f64,
    /// The carrier's phase at each bit, smoothed.
    carrier_rad: Vec<f64>,
    first_s: f64,
    bit_s: f64,
}

impl Phases {
    pub fn new(signal: &Signal, onset_s: f64) -> Self {
        let preamble_bits = ((signal.start_s - onset_s - SKIPPED_S) / signal.bit_s) as usize;
        let pairs = advances_and_retards(signal);
        let swing_rad = swing(&pairs);
        let phases = unwrapped(&unmodulated(signal, preamble_bits, &pairs, swing_rad));
        let trend = Trend::new(&phases, preamble_bits, signal.bit_s);
        let noise_rad = trend.noise_rad(&phases);

        let (step_rad, step_deviation) =
            step(&trend.without_drift(&phases), preamble_bits, noise_rad);
        let mut carrier = phases;
        for phase in &mut carrier[preamble_bits..] {
            *phase -= step_rad;
        }
        let settled_deviation = step_deviation.hypot(noise_rad / (pairs.len() as f64).sqrt());
        Self {
            frequency_hz: trend.frequency(noise_rad),
            stability_hz: allan_deviation(&carrier, signal.bit_s, noise_rad),
            settled_rad: [swing_rad, -swing_rad]
                .map(|swing| Estimate::new(step_rad + swing, settled_deviation, SETTLED_RAD_BIAS)),
            amplitude_spread: amplitude_spread(signal, preamble_bits, &pairs),
            carrier_rad: trend.smoothed(&carrier, noise_rad),
            first_s: signal.at(0.5 - preamble_bits as f64),
            bit_s: signal.bit_s,
        }
    }

    /// The carrier's phase at any time, by linear interpolation.
    pub fn carrier_turns(&self, time_s: f64) -> f64 {
        // Just short of the last bit, so that there is always a next one.
        let max_position = self.carrier_rad.len() as f64 - 1.001;
        let position = ((time_s - self.first_s) / self.bit_s).clamp(0.0, max_position);
        let from = self.carrier_rad[position as usize];
        let to = self.carrier_rad[position as usize + 1];
        (from + (to - from) * position.fract()) / TAU
    }
}

/// A parabola through each bit's phase in radians, with a step where the message starts.
struct Trend {
    axis: TimeAxis,
    fit: Fit<4>,
}

#[derive(Clone, Copy)]
struct TimeAxis {
    middle_bit: f64,
    preamble_bits: usize,
    bit_s: f64,
}

impl TimeAxis {
    fn terms(self, bit: usize) -> [f64; 4] {
        let time_s = (bit as f64 - self.middle_bit) * self.bit_s;
        let step = f64::from(bit >= self.preamble_bits);
        [1.0, time_s, time_s * time_s, step]
    }
}

impl Trend {
    fn new(phases: &[f64], preamble_bits: usize, bit_s: f64) -> Self {
        let axis = TimeAxis {
            middle_bit: (phases.len() - 1) as f64 / 2.0,
            preamble_bits,
            bit_s,
        };
        let points = phases.iter().enumerate();
        let fit = Fit::new(points.map(|(bit, &phase)| (axis.terms(bit), phase)));
        Self { axis, fit }
    }

    fn at(&self, bit: usize) -> f64 {
        self.fit.at(self.axis.terms(bit))
    }

    fn without_step_at(&self, bit: usize) -> f64 {
        let [one, time_s, square, _] = self.axis.terms(bit);
        self.fit.at([one, time_s, square, 0.0])
    }

    /// The noise in one bit's phase, from first differences, which wander hardly touches.
    fn noise_rad(&self, phases: &[f64]) -> f64 {
        let error =
            |bit: usize| (phases[bit] - phases[bit - 1]) - (self.at(bit) - self.at(bit - 1));
        root_mean_square((1..phases.len()).map(error)) / 2_f64.sqrt()
    }

    fn without_drift(&self, phases: &[f64]) -> Vec<f64> {
        let drift_rad = |bit: usize| self.fit.values[2] * self.axis.terms(bit)[2];
        (0..phases.len())
            .map(|bit| phases[bit] - drift_rad(bit))
            .collect()
    }

    fn frequency(&self, noise_rad: f64) -> Estimate {
        // What the parabola leaves beyond the noise is wander, which blurs the frequency too.
        let excess = self.fit.residual.powi(2) - WANDER_FACTOR * noise_rad.powi(2);
        let wander_rad = excess.max(0.0).sqrt();
        let by_wander = wander_rad / (self.axis.middle_bit * self.axis.bit_s);
        let by_noise = self.fit.gains[1] * noise_rad;
        let drift_hz_s = self.fit.values[2] / PI;
        Estimate::new(
            self.fit.values[1] / TAU,
            by_noise.hypot(by_wander) / TAU,
            LATE_MIDDLE_S_BIAS * drift_hz_s.abs(),
        )
    }

    /// Smooths the carrier's phases about the parabola, so that its slope does not bias the ends.
    fn smoothed(&self, carrier: &[f64], noise_rad: f64) -> Vec<f64> {
        let residual: Vec<Complex32> = carrier
            .iter()
            .enumerate()
            .map(|(bit, phase)| Complex32::cis((phase - self.without_step_at(bit)) as f32))
            .collect();
        let reach =
            (SMOOTHING_BITS_PER_RAD * noise_rad).clamp(MIN_SMOOTHING_BITS, MAX_SMOOTHING_BITS);
        unwrapped(&smooth(&residual, reach as usize))
            .iter()
            .enumerate()
            .map(|(bit, phase)| phase + self.without_step_at(bit))
            .collect()
    }
}

/// The settled value of each half of the bit that starts here.
fn halves(signal: &Signal, bit: f64) -> [Complex32; 2] {
    [signal.settled(bit + 0.25), signal.settled(bit + 0.75)]
}

/// Each bit's halves, the advanced one first.
fn advances_and_retards(signal: &Signal) -> Vec<[Complex32; 2]> {
    let ordered = |(bit, &is_one): (usize, &bool)| {
        let [first, second] = halves(signal, bit as f64);
        if is_one {
            [first, second]
        } else {
            [second, first]
        }
    };
    signal.bits.iter().enumerate().map(ordered).collect()
}

/// Half the angle from the retard to the advance.
fn swing(pairs: &[[Complex32; 2]]) -> f64 {
    let sum: Complex32 = pairs
        .iter()
        .map(|[advance, retard]| advance * retard.conj())
        .sum();
    f64::from(sum.arg()).rem_euclid(TAU) / 2.0
}

/// One value for each bit's time in the preamble, and then for each bit with its swing taken out.
fn unmodulated(
    signal: &Signal,
    preamble_bits: usize,
    pairs: &[[Complex32; 2]],
    swing_rad: f64,
) -> Vec<Complex32> {
    let swing = Complex32::cis(swing_rad as f32);
    let preamble = (0..preamble_bits).map(|bit| {
        halves(signal, bit as f64 - preamble_bits as f64)
            .iter()
            .sum()
    });
    let message = pairs
        .iter()
        .map(|[advance, retard]| advance * swing.conj() + retard * swing);
    preamble.chain(message).collect()
}

/// How far the amplitude differs between the preamble, the advance and the retard, as a share.
fn amplitude_spread(signal: &Signal, preamble_bits: usize, pairs: &[[Complex32; 2]]) -> f64 {
    let mut amplitudes = [
        mean((0..preamble_bits).map(|bit| signal.settled(-0.75 - bit as f64).norm())),
        mean(pairs.iter().map(|[advance, _]| advance.norm())),
        mean(pairs.iter().map(|[_, retard]| retard.norm())),
    ];
    amplitudes.sort_by(f32::total_cmp);
    let [lowest, _, highest] = amplitudes;
    f64::from(1.0 - lowest / highest)
}

fn allan_deviation(carrier_rad: &[f64], bit_s: f64, noise_rad: f64) -> Estimate {
    let window = (STABILITY_S / bit_s).round() as usize;
    let slopes: Vec<Fit<2>> = carrier_rad
        .rchunks_exact(window)
        .map(|part| fit_slope(part.iter().map(|phase| phase / TAU), bit_s))
        .collect();
    let changes_hz = slopes
        .array_windows()
        .map(|[a, b]| b.values[1] - a.values[1]);
    let allan_hz = root_mean_square(changes_hz) / 2_f64.sqrt();
    let deviation_hz = STABILITY_MARGIN * slopes[0].gains[1] * noise_rad / TAU;
    Estimate::new(allan_hz, deviation_hz, 0.0)
}

/// Continuous phases. The turns are counted on a smoothed copy, so that noise cannot slip one.
fn unwrapped(values: &[Complex32]) -> Vec<f64> {
    let wrapped = |angle: f64| (angle + PI).rem_euclid(TAU) - PI;
    let mut guide = 0.0;
    let follow = |(value, smoothed): (&Complex32, Complex32)| {
        guide += wrapped(f64::from(smoothed.arg()) - guide);
        guide + wrapped(f64::from(value.arg()) - guide)
    };
    values
        .iter()
        .zip(smooth(values, UNWRAP_REACH))
        .map(follow)
        .collect()
}

/// The step in the phases at `boundary`, and its deviation. The same fit where there is no step
/// shows how much wander adds to the noise.
fn step(phases: &[f64], boundary: usize, noise_rad: f64) -> (f64, f64) {
    let with_reach = |reach: usize| {
        let reach = reach.min(boundary).min((phases.len() - boundary) / 2 - 1);
        let fit = |at: usize| {
            let terms = |bit: usize| [1.0, bit as f64 - at as f64, f64::from(bit >= at)];
            Fit::new((at - reach..at + reach).map(|bit| (terms(bit), phases[bit])))
        };
        let false_steps = (boundary + reach..=phases.len() - reach).map(|at| fit(at).values[2]);
        let elsewhere = root_mean_square(false_steps);
        let here = fit(boundary);
        let is_wandering = here.residual > WANDER_FACTOR * noise_rad;
        let deviation = if is_wandering {
            (WANDERING_STEP_MARGIN * elsewhere).max(WANDERING_RESIDUAL_MARGIN * here.residual)
        } else {
            (here.gains[2] * noise_rad).max(STEADY_STEP_MARGIN * elsewhere)
        };
        (here.values[2], deviation)
    };
    STEP_REACHES
        .map(with_reach)
        .into_iter()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default()
}
