//! Resampling to any rate and timing, with a windowed sinc.

use num_complex::Complex32;

use crate::math::{low_pass, phasor};

/// Positions between two input samples for which there are taps.
const PHASES: usize = 256;
/// The filter spans this many samples of the slower of the two rates.
const SPAN: f64 = 12.0;

/// `count` samples, the first at `first` and the rest `step` apart, both in input samples. `shift`, in cycles
/// per input sample, is moved to 0 Hz. Samples outside the input are zero.
pub fn resample(
    input: &[Complex32],
    first: f64,
    step: f64,
    count: usize,
    shift: f64,
) -> Vec<Complex32> {
    let (stretch, reach) = (step.max(1.0), (0.5 * SPAN * step.max(1.0)).ceil() as usize);
    let tap = |x: f64| phasor(-shift * x) * low_pass(x, stretch, reach as f64);
    let taps: Vec<Complex32> = (0..PHASES * 2 * reach)
        .map(|i| {
            tap((i % (2 * reach)) as f64 + 1.0
                - reach as f64
                - ((i / (2 * reach)) as f64 + 0.5) / PHASES as f64)
        })
        .collect();
    let sample = |index: usize| {
        let position = first + index as f64 * step;
        let (whole, start) = (position.floor(), position.floor() as i64 + 1 - reach as i64);
        let taps = &taps[((position - whole) * PHASES as f64) as usize % PHASES * 2 * reach..]
            [..2 * reach];
        let (taps, samples) = (
            taps.iter().skip((-start).max(0) as usize),
            input.get(start.max(0) as usize..).unwrap_or_default(),
        );
        taps.zip(samples)
            .map(|(tap, sample)| tap * sample)
            .sum::<Complex32>()
            * phasor(-shift * position)
    };
    (0..count).map(sample).collect()
}
