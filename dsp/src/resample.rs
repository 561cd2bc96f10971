//! A polyphase windowed-sinc resampler for a whole buffer, to any rate and timing.
//!
//! It mixes as well, by e^(-j 2π shift n), where n counts input samples.

use num_complex::Complex32;

use crate::math::{low_pass, phasor};

/// Branches of the polyphase filter. An output's time is off by at most 1/512 of an input sample.
const PHASES: usize = 256;
/// The filter spans this many samples of the slower of the two rates. More is sharper, and slower.
const SPAN_SAMPLES: f64 = 12.0;

/// `count` samples, the first at `first` and the rest `step` apart, both in input samples. `shift`,
/// in cycles per input sample, is moved to 0 Hz. Samples outside the input are zero.
pub fn resample(
    input: &[Complex32],
    first: f64,
    step: f64,
    count: usize,
    shift: f64,
) -> Vec<Complex32> {
    let stretch = step.max(1.0);
    let reach = (0.5 * SPAN_SAMPLES * stretch).ceil() as usize;
    let length = 2 * reach;
    let tap = |phase: usize, index: usize| {
        let fraction = (phase as f64 + 0.5) / PHASES as f64;
        let distance = index as f64 + 1.0 - reach as f64 - fraction;
        phasor(-shift * distance) * low_pass(distance, stretch, reach as f64)
    };
    let taps: Vec<Complex32> = (0..PHASES * length)
        .map(|i| tap(i / length, i % length))
        .collect();
    let sample = |index: usize| {
        let position = first + index as f64 * step;
        let whole = position.floor();
        let phase = ((position - whole) * PHASES as f64) as usize % PHASES;
        let start = whole as i64 + 1 - reach as i64;
        let before_input = (-start).max(0) as usize;
        let taps = taps[phase * length..][..length].iter().skip(before_input);
        let samples = input.get(start.max(0) as usize..).unwrap_or_default();
        let sum: Complex32 = taps.zip(samples).map(|(tap, sample)| tap * sample).sum();
        sum * phasor(-shift * position)
    };
    (0..count).map(sample).collect()
}
