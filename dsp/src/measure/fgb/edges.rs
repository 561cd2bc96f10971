//! The bit clock and the shape of the phase steps.
//!
//! A burst has about a hundred edges of each kind. Their mean is far cleaner than any one, and is filtered
//! only as much as the remaining noise demands. What the filter may have added goes into the uncertainty.

use num_complex::Complex32;
use rustfft::FftPlanner;

use super::Signal;
use crate::math::{hann, interpolate};
use crate::measure::fit::Fit;
use crate::measure::{Estimate, Trace};

/// The mean edges are drawn in these steps, this far either side.
const STEP_S: f64 = 2e-6;
const STEPS: i32 = 300;
/// The noise aimed for in a mean edge, and the most at which its 90 % points still mean something.
const NOISE_RAD: f64 = 0.012;
const MOST_NOISE_RAD: f64 = 0.03;
const BANDWIDTH_HZ: (f64, f64) = (6e3, 40e3);
/// A sudden step comes out of a filter of bandwidth B with a length of about this over B.
const FILTER_RISE: f64 = 0.55;
const UPSAMPLED_HZ: f64 = 480e3;

/// The time of each full step in bits, and whether it rises.
fn steps(signal: &Signal) -> impl Iterator<Item = (f64, bool)> + Clone + '_ {
    let is_advance = |half: usize| signal.bits[half / 2] == half.is_multiple_of(2);
    (1..2 * signal.bits.len())
        .filter(move |&half| is_advance(half) != is_advance(half - 1))
        .map(move |half| (half as f64 / 2.0, is_advance(half)))
}

pub struct Timing {
    pub bit_rate_bps: Estimate,
    pub start_s: Estimate,
    /// How much later the falling edges come than the rising ones.
    pub skew_s: f64,
}

/// Times every step by the area under it, and moves the signal's clock onto the line through them.
pub fn refine_clock(signal: &mut Signal, settled_rad: [f64; 2], amplitude: f64) -> Timing {
    let centre = Complex32::cis((-0.5 * (settled_rad[0] + settled_rad[1])) as f32);
    let height = amplitude * (0.5 * (settled_rad[0] - settled_rad[1])).sin();
    let mut pass = || {
        let lateness = |(bits, is_rising): (f64, bool)| {
            let (first, last) = (
                signal.index(signal.at(bits - 0.18)),
                signal.index(signal.at(bits + 0.18)),
            );
            let area_s =
                f64::from((signal.samples[first..last].iter().sum::<Complex32>() * centre).im)
                    / height
                    / signal.rate_hz;
            let middle_s = 0.5 * (first + last - 1) as f64 / signal.rate_hz;
            (
                [1.0, bits, if is_rising { -0.5 } else { 0.5 }],
                middle_s - signal.at(bits) + if is_rising { -0.5 } else { 0.5 } * area_s,
            )
        };
        let fit = Fit::new(steps(signal).map(lateness));
        (signal.start_s, signal.bit_s) =
            (signal.start_s + fit.values[0], signal.bit_s + fit.values[1]);
        fit
    };
    let [_, fit] = [pass(), pass()];
    Timing {
        bit_rate_bps: Estimate::new(
            1.0 / signal.bit_s,
            fit.deviation(1) / signal.bit_s.powi(2),
            2e-4,
        ),
        // Either kind of edge may be the one that is on time.
        start_s: Estimate::new(
            signal.start_s,
            fit.deviation(0),
            0.5 * fit.values[2].abs() + 5e-6,
        ),
        skew_s: fit.values[2],
    }
}

pub struct Edges {
    pub lengths_s: [Option<Estimate>; 2],
    pub symmetry: Option<Estimate>,
    pub traces: [Trace; 2],
    pub message_trace: Trace,
}

/// Low-passed and upsampled, so that straight lines between samples are true enough.
fn filtered(signal: &Signal, bandwidth_hz: f64) -> (Vec<Complex32>, f64) {
    let (length, factor) = (
        signal.samples.len().next_power_of_two(),
        (UPSAMPLED_HZ / signal.rate_hz).ceil() as usize,
    );
    let (mut planner, mut spectrum, mut wider) = (
        FftPlanner::new(),
        signal.samples.clone(),
        vec![Complex32::ZERO; length * factor],
    );
    spectrum.resize(length, Complex32::ZERO);
    planner.plan_fft_forward(length).process(&mut spectrum);
    for (index, bin) in spectrum.into_iter().enumerate() {
        let hz = index.min(length - index) as f64 * signal.rate_hz / length as f64;
        wider[if index < length / 2 {
            index
        } else {
            index + length * (factor - 1)
        }] = bin * hann((hz / bandwidth_hz - 0.25).clamp(0.5, 1.0));
    }
    planner.plan_fft_inverse(wider.len()).process(&mut wider);
    (wider, signal.rate_hz * factor as f64)
}

/// When a trace passes a level, searching outwards from its middle.
fn crossing(trace: &Trace, is_rising: bool, level_rad: f64) -> Option<f64> {
    let is_past = |index: usize| (trace[index].1 > level_rad) == is_rising;
    let middle = trace.len() / 2;
    let index = if is_past(middle) {
        (0..middle).rfind(|&i| !is_past(i))?
    } else {
        (middle..trace.len() - 1).find(|&i| is_past(i + 1))?
    };
    Some(
        trace[index].0
            + STEP_S * (level_rad - trace[index].1) / (trace[index + 1].1 - trace[index].1),
    )
}

impl Edges {
    pub fn new(signal: &Signal, [advance, retard]: [f64; 2], radio_hz: f64) -> Self {
        let count = steps(signal).count() as f64 / 2.0;
        let bandwidth_hz = (NOISE_RAD.powi(2) * count * signal.cn0_hz)
            .clamp(BANDWIDTH_HZ.0, BANDWIDTH_HZ.1)
            .min(0.8 * radio_hz)
            .max(500.0);
        let noise_rad = (bandwidth_hz / (signal.cn0_hz * count)).sqrt();
        let (samples, rate_hz) = filtered(signal, bandwidth_hz);
        let at = |time_s: f64| interpolate(&samples, time_s * rate_hz);
        let traces = [true, false].map(|is_rising| -> Trace {
            let sum = |offset_s: f64| {
                steps(signal)
                    .filter(|step| step.1 == is_rising)
                    .map(|(bits, _)| at(signal.at(bits) + offset_s))
                    .sum::<Complex32>()
            };
            (-STEPS..=STEPS)
                .map(|step| f64::from(step) * STEP_S)
                .map(|offset_s| (offset_s, sum(offset_s).arg().into()))
                .collect()
        });
        let passes = |edge: usize, level_rad: f64| crossing(&traces[edge], edge == 0, level_rad);
        let length =
            |edge: usize| Some((passes(edge, 0.9 * advance)? - passes(edge, 0.9 * retard)?).abs());
        let (swing_rad, filter_s) = (0.5 * (advance - retard), FILTER_RISE / bandwidth_hz);
        let lengths_s = [0, 1].map(|edge| {
            let length_s = length(edge).filter(|_| noise_rad < MOST_NOISE_RAD * swing_rad)?;
            // A half-sine edge passes its 90 % points at about the swing over its length.
            let deviation_s = 1.5 * noise_rad * length_s / swing_rad;
            Some(Estimate::new(
                length_s,
                deviation_s,
                (filter_s.powi(2) / length_s).min(length_s) + 1e-6,
            ))
        });
        let symmetry = || {
            let half_s = 0.5 * signal.bit_s;
            let high_s = half_s + passes(1, 0.1 * advance)? - passes(0, 0.1 * advance)?;
            let low_s = half_s + passes(0, 0.1 * retard)? - passes(1, 0.1 * retard)?;
            let edge_s = length(0)?.max(length(1)?).max(filter_s);
            let deviation = noise_rad * edge_s / swing_rad / half_s;
            Some(Estimate::new(
                (high_s - low_s).abs() / (high_s + low_s),
                deviation,
                0.1 * filter_s / half_s,
            ))
        };
        let times = (-200..2600).map(|step| f64::from(step) * 25e-6);
        let message_trace = times
            .map(|time_s| (time_s, at(signal.start_s + time_s).arg().into()))
            .collect();
        Self {
            lengths_s,
            symmetry: symmetry().filter(|_| noise_rad < 0.1 * swing_rad),
            traces,
            message_trace,
        }
    }
}
