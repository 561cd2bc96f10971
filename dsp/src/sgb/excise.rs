//! Frequency-domain interference excision, by overlap-add. It takes narrow signals, such as a
//! first-generation burst or a spur, out from under a spread one.

use num_complex::Complex32;
use rustfft::FftPlanner;

use crate::math::{hann_window, median};

/// The FFT's length: bins of 75 Hz, and frames of 13 ms. Longer ones cut a narrower notch, but
/// follow a burst's start more slowly.
const LENGTH: usize = 1024;
/// Bins either side over which the power is summed. Thirteen bins of noise vary by little.
const REACH_BINS: usize = 6;
/// What is this many times the power in the middle of the band is turned down, the more the
/// stronger it is. A lower ratio would also bite into noise and the spread signal. Set by trial.
const MAX_POWER_RATIO: f32 = 2.5;

pub fn excise(samples: &mut Vec<Complex32>) {
    let mut planner = FftPlanner::new();
    let forward = planner.plan_fft_forward(LENGTH);
    let inverse = planner.plan_fft_inverse(LENGTH);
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
        suppress_peaks(&mut bins);
        inverse.process(&mut bins);
        for (sum, sample) in clean[index * LENGTH / 2..].iter_mut().zip(bins) {
            *sum += sample;
        }
    }
    *samples = clean[LENGTH / 2..][..samples.len()].into();
}

/// It also divides by the length, which the two transforms leave out.
fn suppress_peaks(bins: &mut [Complex32]) {
    let wrapped: Vec<f32> = (0..LENGTH + 2 * REACH_BINS)
        .map(|i| bins[(i + LENGTH - REACH_BINS) % LENGTH].norm_sqr())
        .collect();
    let powers: Vec<f32> = wrapped
        .windows(2 * REACH_BINS + 1)
        .map(|powers| powers.iter().sum())
        .collect();
    // A fifth of the rate either side of the carrier, where the spread signal is strongest.
    let mut middle = [&powers[..LENGTH / 5], &powers[LENGTH * 4 / 5..]].concat();
    let limit = MAX_POWER_RATIO * median(&mut middle);
    for (bin, power) in bins.iter_mut().zip(powers) {
        let gain = if power > limit { limit / power } else { 1.0 };
        *bin *= gain / LENGTH as f32;
    }
}
