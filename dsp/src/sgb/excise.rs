//! Takes narrow signals, such as a first-generation burst or a spur, out from under a spread one.

use num_complex::Complex32;
use rustfft::FftPlanner;

use crate::math::{hann_window, median};

const LENGTH: usize = 1024;
/// Bins either side over which the power is judged.
const REACH: usize = 6;
/// What is this many times the power in the middle of the band is turned down, the more the stronger it is.
const EXCESS: f32 = 2.5;

pub fn excise(samples: &mut Vec<Complex32>) {
    let mut planner = FftPlanner::new();
    let (forward, inverse) = (
        planner.plan_fft_forward(LENGTH),
        planner.plan_fft_inverse(LENGTH),
    );
    let window = hann_window(LENGTH);
    let padded = [
        &[Complex32::ZERO; LENGTH / 2],
        &samples[..],
        &[Complex32::ZERO; LENGTH],
    ]
    .concat();
    let mut clean = vec![Complex32::ZERO; padded.len()];
    for (index, frame) in padded.windows(LENGTH).step_by(LENGTH / 2).enumerate() {
        let mut bins: Vec<Complex32> = frame
            .iter()
            .zip(&window)
            .map(|(sample, weight)| sample * weight)
            .collect();
        forward.process(&mut bins);
        let around: Vec<f32> = (0..LENGTH + 2 * REACH)
            .map(|i| bins[(i + LENGTH - REACH) % LENGTH].norm_sqr())
            .collect();
        let powers: Vec<f32> = around
            .windows(2 * REACH + 1)
            .map(|powers| powers.iter().sum())
            .collect();
        let limit =
            EXCESS * median(&mut [&powers[..LENGTH / 5], &powers[LENGTH * 4 / 5..]].concat());
        bins.iter_mut().zip(powers).for_each(|(bin, power)| {
            *bin *= if power > limit { limit / power } else { 1.0 } / LENGTH as f32
        });
        inverse.process(&mut bins);
        clean[index * LENGTH / 2..]
            .iter_mut()
            .zip(bins)
            .for_each(|(sum, sample)| *sum += sample);
    }
    *samples = clean[LENGTH / 2..][..samples.len()].into();
}
