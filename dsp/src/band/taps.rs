//! Low-pass filters for halving the sample rate. Widths are in cycles per input sample.

use std::f64::consts::PI;

/// The most that is left of anything that would fold into the band: 60 dB down.
const STOPBAND: f64 = 1e-3;
/// The most that one filter may droop at the band's edge: 0.35 dB.
const DROOP: f64 = 0.96;

/// The gain of symmetric taps.
fn gain(taps: &[f64], frequency: f64) -> f64 {
    let middle = (taps.len() - 1) as f64 / 2.0;
    taps.iter().enumerate().map(|(n, tap)| tap * (2.0 * PI * frequency * (n as f64 - middle)).cos()).sum::<f64>().abs()
}

fn is_good_enough(taps: &[f64], width: f64) -> bool {
    let mut folding = (0..=64).rev().map(|step| 0.5 - width / 2.0 * f64::from(step) / 64.0);
    gain(taps, width / 2.0) > DROOP && folding.all(|frequency| gain(taps, frequency) < STOPBAND)
}

fn normalised(taps: Vec<f64>) -> Vec<f64> {
    let sum: f64 = taps.iter().sum();
    taps.iter().map(|tap| tap / sum).collect()
}

/// The shortest Kaiser-windowed half-band filter that will do. Its length is one short of a multiple of four.
pub fn half_band(width: f64) -> Vec<f64> {
    let design = |reach: i32, beta: f64| {
        let tap = |n: i32| {
            let sinc = if n == 0 { 1.0 } else { (PI * f64::from(n) / 2.0).sin() / (PI * f64::from(n) / 2.0) };
            sinc * bessel_i0(beta * (1.0 - (f64::from(n) / f64::from(reach + 1)).powi(2)).sqrt())
        };
        normalised((-reach..=reach).map(tap).collect())
    };
    // Kaiser's estimate of the length, less a little, spares most of the search.
    let least = ((1.6 / (0.5 - width)) as i32 - 1).max(3) | 1;
    let mut designs =
        (least..200).step_by(2).flat_map(|reach| (50..70).map(move |tenths| design(reach, f64::from(tenths) / 10.0)));
    designs.find(|taps| is_good_enough(taps, width)).expect("the band fits in the halved rate")
}

/// The same, or a still shorter binomial filter where the band is a small part of the rate.
pub fn shortest(width: f64) -> Vec<f64> {
    let mut binomials = [vec![1.0, 3.0, 3.0, 1.0], vec![1.0, 4.0, 6.0, 4.0, 1.0]].into_iter().map(normalised);
    binomials.find(|taps| is_good_enough(taps, width)).unwrap_or_else(|| half_band(width))
}

fn bessel_i0(x: f64) -> f64 {
    let terms = (1..20).scan(1.0, |term, k| {
        *term *= (x / (2.0 * f64::from(k))).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}
