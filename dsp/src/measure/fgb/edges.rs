//! The bit clock and the shape of the phase steps, by coherent averaging. A rising edge goes from
//! the retard to the advance, and comes first in every pair here.
//!
//! A burst has about a hundred edges of each kind. Their mean is far cleaner than any one, and is
//! filtered only as much as the remaining noise demands. What the filter may have added goes into
//! the uncertainty.

use std::ops::Range;

use num_complex::Complex32;
use rustfft::FftPlanner;

use super::Signal;
use crate::math::{hann, interpolate};
use crate::measure::fit::Fit;
use crate::measure::{Estimate, Trace};

/// The mean edges are drawn in these steps, this far either side.
const STEP_S: f64 = 2e-6;
const STEPS: i32 = 300;
/// The trace across the start of the message is drawn in these steps, from 5 ms before it to 65 ms
/// after, which holds the sync.
const MESSAGE_STEP_S: f64 = 25e-6;
const MESSAGE_STEPS: Range<i32> = -200..2600;
/// The noise aimed for in a mean edge: about a hundredth of the swing.
const TARGET_NOISE_RAD: f64 = 0.012;
/// The most noise, as shares of the swing, at which an edge's 90 % points and the symmetry's 10 %
/// points still mean something. Set by trial.
const MAX_EDGE_NOISE: f64 = 0.03;
const MAX_SYMMETRY_NOISE: f64 = 0.1;
/// Edges are timed at this share of each settled phase (T.001 figure 2.6), and the symmetry at this
/// (figure 2.7).
const EDGE_LEVEL: f64 = 0.9;
const SYMMETRY_LEVEL: f64 = 0.1;
/// The filter's bandwidth. By [`FILTER_RISE`] these give edges of 92 and 14 µs.
const MIN_BANDWIDTH_HZ: f64 = 6e3;
const MAX_BANDWIDTH_HZ: f64 = 40e3;
/// It also stays within this share of the radio's bandwidth, as long as that leaves the bit rate.
const MAX_RADIO_SHARE: f64 = 0.8;
const MIN_RADIO_BANDWIDTH_HZ: f64 = 500.0;
/// A sudden step comes out of a filter of bandwidth B with a length of about this over B.
const FILTER_RISE: f64 = 0.55;
/// Twelve times the widest filter.
const UPSAMPLED_HZ: f64 = 480e3;
/// A step's area is taken this far either side of it: 450 µs, which holds a slow edge and is clear
/// of the next.
const AREA_REACH_BITS: f64 = 0.18;
const BIT_RATE_BPS_BIAS: f64 = 2e-4;
const START_S_BIAS: f64 = 5e-6;
const EDGE_S_BIAS: f64 = 1e-6;
/// An edge's length has two noisy ends, which gives √2 and a little more.
const EDGE_NOISE_MARGIN: f64 = 1.5;
/// The share of the filter's own edge by which it may move the symmetry's crossings.
const SYMMETRY_FILTER_BIAS: f64 = 0.1;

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
    // The second pass has its windows centred on the steps.
    align_clock(signal, settled_rad, amplitude);
    let fit = align_clock(signal, settled_rad, amplitude);
    Timing {
        bit_rate_bps: Estimate::new(
            1.0 / signal.bit_s,
            fit.deviation(1) / signal.bit_s.powi(2),
            BIT_RATE_BPS_BIAS,
        ),
        // Either kind of edge may be the one that is on time.
        start_s: Estimate::new(
            signal.start_s,
            fit.deviation(0),
            0.5 * fit.values[2].abs() + START_S_BIAS,
        ),
        skew_s: fit.values[2],
    }
}

/// One pass. The fit's unknowns are the errors in the start and in a bit's length, and the skew.
fn align_clock(signal: &mut Signal, [advance, retard]: [f64; 2], amplitude: f64) -> Fit<3> {
    let centre = Complex32::cis((-0.5 * (advance + retard)) as f32);
    let height = amplitude * (0.5 * (advance - retard)).sin();
    let timing_error = |(bits, is_rising): (f64, bool)| {
        let first = signal.index(signal.at(bits - AREA_REACH_BITS));
        let end = signal.index(signal.at(bits + AREA_REACH_BITS));
        let sum: Complex32 = signal.samples[first..end].iter().sum();
        let area_s = f64::from((sum * centre).im) / height / signal.rate_hz;
        let middle_s = 0.5 * (first + end - 1) as f64 / signal.rate_hz;
        // A late step takes twice its delay from the area if it rises, and adds that if it falls.
        let side = if is_rising { -0.5 } else { 0.5 };
        let error_s = middle_s - signal.at(bits) + side * area_s;
        ([1.0, bits, side], error_s)
    };
    let fit = Fit::new(steps(signal).map(timing_error));
    signal.start_s += fit.values[0];
    signal.bit_s += fit.values[1];
    fit
}

pub struct Edges {
    pub lengths_s: [Option<Estimate>; 2],
    pub symmetry: Option<Estimate>,
    pub traces: [Trace; 2],
    pub message_trace: Trace,
}

/// Low-passed and upsampled, so that straight lines between samples are true enough.
fn filtered(signal: &Signal, bandwidth_hz: f64) -> (Vec<Complex32>, f64) {
    let length = signal.samples.len().next_power_of_two();
    let factor = (UPSAMPLED_HZ / signal.rate_hz).ceil() as usize;
    let mut planner = FftPlanner::new();
    let mut spectrum = signal.samples.clone();
    spectrum.resize(length, Complex32::ZERO);
    planner.plan_fft_forward(length).process(&mut spectrum);
    let mut wider = vec![Complex32::ZERO; length * factor];
    for (index, bin) in spectrum.into_iter().enumerate() {
        let hz = index.min(length - index) as f64 * signal.rate_hz / length as f64;
        // A raised cosine, which falls between 0.75 and 1.25 times the bandwidth.
        let gain = hann((hz / bandwidth_hz - 0.25).clamp(0.5, 1.0));
        let is_negative = index >= length / 2;
        let padding = if is_negative {
            length * (factor - 1)
        } else {
            0
        };
        wider[index + padding] = bin * gain;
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
    let (time_s, before_rad) = trace[index];
    let (_, after_rad) = trace[index + 1];
    Some(time_s + STEP_S * (level_rad - before_rad) / (after_rad - before_rad))
}

/// The phase of the mean of all the edges of one kind. `at` reads the filtered signal.
fn mean_edge(signal: &Signal, is_rising: bool, at: impl Fn(f64) -> Complex32) -> Trace {
    let point = |step: i32| {
        let offset_s = f64::from(step) * STEP_S;
        let sum: Complex32 = steps(signal)
            .filter(|&(_, rises)| rises == is_rising)
            .map(|(bits, _)| at(signal.at(bits) + offset_s))
            .sum();
        (offset_s, sum.arg().into())
    };
    (-STEPS..=STEPS).map(point).collect()
}

/// The two mean edges, and what limits a measurement on them.
struct MeanEdges {
    traces: [Trace; 2],
    advance_rad: f64,
    retard_rad: f64,
    noise_rad: f64,
    /// The length that the filter alone gives an edge.
    filter_s: f64,
}

impl MeanEdges {
    const RISING: usize = 0;
    const FALLING: usize = 1;

    fn swing_rad(&self) -> f64 {
        0.5 * (self.advance_rad - self.retard_rad)
    }

    fn crossing_s(&self, edge: usize, level_rad: f64) -> Option<f64> {
        crossing(&self.traces[edge], edge == Self::RISING, level_rad)
    }

    fn length_s(&self, edge: usize) -> Option<f64> {
        let high_s = self.crossing_s(edge, EDGE_LEVEL * self.advance_rad)?;
        let low_s = self.crossing_s(edge, EDGE_LEVEL * self.retard_rad)?;
        Some((high_s - low_s).abs())
    }

    fn length(&self, edge: usize) -> Option<Estimate> {
        let is_clear = self.noise_rad < MAX_EDGE_NOISE * self.swing_rad();
        let length_s = self.length_s(edge).filter(|_| is_clear)?;
        // A half-sine edge passes its 90 % points at about the swing over its length.
        let deviation_s = EDGE_NOISE_MARGIN * self.noise_rad * length_s / self.swing_rad();
        let stretch_s = (self.filter_s.powi(2) / length_s).min(length_s);
        Some(Estimate::new(
            length_s,
            deviation_s,
            stretch_s + EDGE_S_BIAS,
        ))
    }

    fn symmetry(&self, bit_s: f64) -> Option<Estimate> {
        let half_s = 0.5 * bit_s;
        let width_s = |starts: usize, ends: usize, settled_rad: f64| {
            let level_rad = SYMMETRY_LEVEL * settled_rad;
            Some(half_s + self.crossing_s(ends, level_rad)? - self.crossing_s(starts, level_rad)?)
        };
        let high_s = width_s(Self::RISING, Self::FALLING, self.advance_rad)?;
        let low_s = width_s(Self::FALLING, Self::RISING, self.retard_rad)?;
        let rise_s = self.length_s(Self::RISING)?;
        let fall_s = self.length_s(Self::FALLING)?;
        let edge_s = rise_s.max(fall_s).max(self.filter_s);
        let symmetry = Estimate::new(
            (high_s - low_s).abs() / (high_s + low_s),
            self.noise_rad * edge_s / self.swing_rad() / half_s,
            SYMMETRY_FILTER_BIAS * self.filter_s / half_s,
        );
        let is_clear = self.noise_rad < MAX_SYMMETRY_NOISE * self.swing_rad();
        is_clear.then_some(symmetry)
    }
}

impl Edges {
    pub fn new(signal: &Signal, [advance_rad, retard_rad]: [f64; 2], radio_hz: f64) -> Self {
        let count = steps(signal).count() as f64 / 2.0;
        let bandwidth_hz = (TARGET_NOISE_RAD.powi(2) * count * signal.cn0_hz)
            .clamp(MIN_BANDWIDTH_HZ, MAX_BANDWIDTH_HZ)
            .min(MAX_RADIO_SHARE * radio_hz)
            .max(MIN_RADIO_BANDWIDTH_HZ);
        let (samples, rate_hz) = filtered(signal, bandwidth_hz);
        let at = |time_s: f64| interpolate(&samples, time_s * rate_hz);
        let edges = MeanEdges {
            traces: [true, false].map(|is_rising| mean_edge(signal, is_rising, at)),
            advance_rad,
            retard_rad,
            noise_rad: (bandwidth_hz / (signal.cn0_hz * count)).sqrt(),
            filter_s: FILTER_RISE / bandwidth_hz,
        };
        let message_trace = MESSAGE_STEPS
            .map(|step| f64::from(step) * MESSAGE_STEP_S)
            .map(|time_s| (time_s, at(signal.start_s + time_s).arg().into()))
            .collect();
        Self {
            lengths_s: [MeanEdges::RISING, MeanEdges::FALLING].map(|edge| edges.length(edge)),
            symmetry: edges.symmetry(signal.bit_s),
            traces: edges.traces,
            message_trace,
        }
    }
}
