//! Filter design: a Kaiser-windowed sinc, moved to the band of interest.

use std::f64::consts::PI;

use num_complex::Complex32;

use crate::math::phasor;

/// The least attenuation of anything that would fold into the band.
const STOPBAND_DB: f64 = 60.0;
/// Filter lengths are a multiple of this, so that they fill whole vectors on every processor.
const LENGTH_STEP: usize = 16;

/// Taps that pass `width` about `centre` and stop what decimation would fold onto it. Both are in cycles per
/// input sample. The filter is symmetric about tap `len / 2 - 1`, and its last tap is zero.
pub fn band_pass(decimation: usize, centre: f64, width: f64) -> Vec<Complex32> {
    // Kaiser's estimate of the attenuation that each tap buys.
    let db_per_tap = 14.36 * (1.0 / decimation as f64 - width);
    let length = (((STOPBAND_DB - 7.95) / db_per_tap) as usize + 3).next_multiple_of(LENGTH_STEP);
    let attenuation_db = (7.95 + db_per_tap * (length - 2) as f64).min(100.0);
    let beta = 0.1102 * (attenuation_db - 8.7);
    let middle = (length / 2 - 1) as f64;
    let low_pass: Vec<f64> = (0..length - 1)
        .map(|n| {
            let x = n as f64 - middle;
            let sinc = if x == 0.0 { 1.0 } else { (PI * x / decimation as f64).sin() / (PI * x / decimation as f64) };
            sinc * bessel_i0(beta * (1.0 - (x / middle).powi(2)).sqrt())
        })
        .collect();
    let gain: f64 = low_pass.iter().sum();
    let shifted =
        low_pass.iter().enumerate().map(|(n, tap)| phasor(centre * (middle - n as f64)) * (tap / gain) as f32);
    shifted.chain([Complex32::ZERO]).collect()
}

fn bessel_i0(x: f64) -> f64 {
    let terms = (1..40).scan(1.0, |term, k| {
        *term *= (x / (2.0 * f64::from(k))).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}
