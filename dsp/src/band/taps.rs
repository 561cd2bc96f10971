//! FIR design for the decimators by two: Kaiser-windowed half-bands, Chebyshev anti-alias filters,
//! and a least-squares droop compensator.
//!
//! Widths and frequencies are in cycles per input sample.

use std::f64::consts::PI;
use std::ops::Range;

use crate::math::{dot, invert};

/// The most that is left of anything that would fold into the band: 60 dB down.
const STOPBAND: f64 = 1e-3;
/// The most that the gain may vary within the band: 0.1 dB.
const RIPPLE: f64 = 0.012;
/// Intervals in the grid on which a design is fitted and checked: more than it has pairs of taps.
const GRID_STEPS: i32 = 48;
/// The Kaiser window's β is tried in tenths about 5.65, which Kaiser's formula gives for 60 dB.
const KAISER_BETA_TENTHS: Range<i32> = 50..70;
/// Taps either side, times the transition's width. Kaiser's estimate for 60 dB is 1.8, and starting
/// a little below it spares most of the search.
const MIN_KAISER_REACH: f64 = 1.6;
/// The same for the least-squares filter, in pairs of taps.
const MIN_COMPENSATOR_PAIRS: f64 = 1.0;
/// Bounds on the searches, beyond what any band that fits the halved rate needs.
const MAX_HALF_BAND_REACH: i32 = 200;
const MAX_COMPENSATOR_PAIRS: usize = 40;
const MAX_CHEBYSHEV_ZEROS: u32 = 20;
/// Terms of the series for I0, after which they are below rounding for any β above.
const BESSEL_TERMS: i32 = 20;

/// The gain of symmetric taps.
fn gain(taps: &[f64], frequency: f64) -> f64 {
    let middle = (taps.len() - 1) as f64 / 2.0;
    taps.iter()
        .enumerate()
        .map(|(n, tap)| tap * (2.0 * PI * frequency * (n as f64 - middle)).cos())
        .sum::<f64>()
        .abs()
}

/// Frequencies up to the band's edge, closest together where a filter's errors are largest.
fn in_band(width: f64) -> impl Iterator<Item = f64> {
    let angle = |step: i32| PI / 2.0 * f64::from(step) / f64::from(GRID_STEPS);
    (0..=GRID_STEPS).map(move |step| width / 2.0 * angle(step).cos())
}

fn stops_aliases(taps: &[f64], width: f64) -> bool {
    in_band(width).all(|frequency| gain(taps, 0.5 - frequency) < STOPBAND * gain(taps, frequency))
}

fn normalised(taps: Vec<f64>) -> Vec<f64> {
    let sum: f64 = taps.iter().sum();
    taps.iter().map(|tap| tap / sum).collect()
}

/// The shortest Kaiser-windowed half-band filter that will do. Its length is one short of a
/// multiple of four.
pub fn half_band(width: f64) -> Vec<f64> {
    let design = |reach: i32, beta: f64| {
        let tap = |n: i32| {
            let angle = PI * f64::from(n) / 2.0;
            let sinc = if n == 0 { 1.0 } else { angle.sin() / angle };
            let x = f64::from(n) / f64::from(reach + 1);
            sinc * bessel_i0(beta * (1.0 - x.powi(2)).sqrt())
        };
        normalised((-reach..=reach).map(tap).collect())
    };
    let transition = 0.5 - width;
    let min_reach = ((MIN_KAISER_REACH / transition) as i32 - 1).max(3) | 1;
    let betas = || KAISER_BETA_TENTHS.map(|tenths| f64::from(tenths) / 10.0);
    let mut designs = (min_reach..MAX_HALF_BAND_REACH)
        .step_by(2)
        .flat_map(|reach| betas().map(move |beta| design(reach, beta)));
    designs
        .find(|taps| stops_aliases(taps, width))
        .expect("the band fits in the halved rate")
}

/// The fewest taps for each decimator, where a zero costs as much as any other tap. All but the
/// last filter only stop aliases, and the last also makes up for their droop.
pub fn shortest(widths: &[f64]) -> Vec<Vec<f64>> {
    let Some((&width, earlier)) = widths.split_last() else {
        return Vec::new();
    };
    let mut filters: Vec<Vec<f64>> = earlier.iter().map(|&width| chebyshev(width)).collect();
    let droop = |frequency: f64| -> f64 {
        filters
            .iter()
            .zip(earlier)
            .map(|(taps, own_width)| gain(taps, frequency * own_width / width))
            .product()
    };
    let is_flat =
        |taps: &[f64]| in_band(width).all(|at| (gain(taps, at) * droop(at) - 1.0).abs() < RIPPLE);
    let min_pairs = (MIN_COMPENSATOR_PAIRS / (0.5 - width)) as usize;
    let mut designs =
        (min_pairs..MAX_COMPENSATOR_PAIRS).map(|pairs| least_squares(pairs, width, droop));
    let last = designs.find(|taps| is_flat(taps) && stops_aliases(taps, width));
    filters.push(last.expect("the band fits in the halved rate"));
    filters
}

/// A filter with all its zeros among the aliases, spread as a Chebyshev polynomial's are.
fn chebyshev(width: f64) -> Vec<f64> {
    let design = |zeros: u32| {
        let with_pair = |taps: Vec<f64>, pair: u32| {
            let root =
                (PI * width / 2.0).sin() * (PI * (f64::from(pair) + 0.5) / f64::from(zeros)).cos();
            let padded = [&[0.0; 2], &taps[..], &[0.0; 2]].concat();
            padded
                .windows(3)
                .map(|three| dot(three, &[1.0, 2.0 - 4.0 * root * root, 1.0]))
                .collect()
        };
        normalised((0..zeros / 2).fold(vec![1.0, 1.0], with_pair))
    };
    (3..MAX_CHEBYSHEV_ZEROS)
        .step_by(2)
        .map(design)
        .find(|taps| stops_aliases(taps, width))
        .expect("the band is narrow")
}

/// The symmetric filter of this many pairs of taps that comes nearest to undoing `droop` and
/// stopping the aliases.
fn least_squares(pairs: usize, width: f64, droop: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut normal = vec![vec![0.0; pairs]; pairs];
    let mut moments = vec![0.0; pairs];
    let targets =
        in_band(width).flat_map(|at| [(at, 1.0 / droop(at), RIPPLE), (0.5 - at, 0.0, STOPBAND)]);
    for (frequency, wanted, tolerance) in targets {
        let term =
            |pair: usize| 2.0 * (2.0 * PI * frequency * (pair as f64 + 0.5)).cos() / tolerance;
        let terms: Vec<f64> = (0..pairs).map(term).collect();
        for ((row, moment), term) in normal.iter_mut().zip(&mut moments).zip(&terms) {
            for (sum, other) in row.iter_mut().zip(&terms) {
                *sum += term * other;
            }
            *moment += term * wanted / tolerance;
        }
    }
    invert(&mut normal);
    let half = normal.iter().map(|row| dot(row, &moments));
    half.clone().rev().chain(half).collect()
}

fn bessel_i0(x: f64) -> f64 {
    let terms = (1..BESSEL_TERMS).scan(1.0, |term, k| {
        *term *= (x / (2.0 * f64::from(k))).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}
