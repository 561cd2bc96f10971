//! Small numerical helpers.

use std::f64::consts::TAU;
use std::iter::Sum;
use std::ops::Mul;

use num_complex::Complex32;

/// Runs `work` compiled for the best vector instructions that this processor has.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    fearless_simd::dispatch!(fearless_simd::Level::new(), _simd => work())
}

/// e^(j 2 pi turns). The whole turns are dropped in double precision, so long phases stay exact.
pub fn phasor(turns: f64) -> Complex32 {
    // Without SSE 4.1, `fract` would be a library call.
    Complex32::cis(((turns - turns as i64 as f64) * TAU) as f32)
}

pub fn mean(values: impl IntoIterator<Item = f32>) -> f32 {
    let add = |(sum, count): (f64, u32), value: f32| (sum + f64::from(value), count + 1);
    let (sum, count) = values.into_iter().fold((0.0, 0), add);
    (sum / f64::from(count.max(1))) as f32
}

/// The upper one, if there are two. The values are left in another order.
pub fn median(values: &mut [f32]) -> f32 {
    let (_, middle, _) = values.select_nth_unstable_by(values.len() / 2, f32::total_cmp);
    *middle
}

/// The item with the highest score.
pub fn best_by<T>(
    items: impl IntoIterator<Item = T>,
    mut score: impl FnMut(&T) -> f32,
) -> Option<(T, f32)> {
    let scored = items.into_iter().map(|item| (score(&item), item));
    scored
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(score, item)| (item, score))
}

/// `steps` values either side of zero, and zero.
pub fn around_zero(steps: i32, step: f64) -> impl Iterator<Item = f64> + Clone {
    (-steps..=steps).map(move |i| f64::from(i) * step)
}

/// ln(1 + e^x) to within 0.013, with no branch and no library call.
pub fn softplus(x: f32) -> f32 {
    /// Where the polynomial that stands for ln(1 + e^-|x|) reaches zero. Set by trial.
    const TAIL_END: f32 = 11.0;
    x.max(0.0) + std::f32::consts::LN_2 * (1.0 - x.abs() / TAIL_END).max(0.0).powi(8)
}

/// ln(cosh x), as closely as [`softplus`].
pub fn log_cosh(x: f32) -> f32 {
    softplus(2.0 * x) - x - std::f32::consts::LN_2
}

/// A Hann window's value, for `x` from 0 to 1.
pub fn hann(x: f64) -> f32 {
    (0.5 - 0.5 * (TAU * x).cos()) as f32
}

/// A whole Hann window. Two that overlap by half add up to one.
pub fn hann_window(length: usize) -> Vec<f32> {
    (0..length)
        .map(|n| hann(n as f64 / length as f64))
        .collect()
}

/// The same scaled to a sum of one, so that a tone's bin has the tone's amplitude.
pub fn unit_hann_window(length: usize) -> Vec<f32> {
    hann_window(length)
        .iter()
        .map(|weight| weight * 2.0 / length as f32)
        .collect()
}

/// Linear interpolation in a table. Past either end the last value holds.
pub fn interpolate(table: &[Complex32], position: f64) -> Complex32 {
    let position = position.clamp(0.0, (table.len() - 1) as f64);
    let index = position as i32 as usize;
    let next = table[(index + 1).min(table.len() - 1)];
    table[index] + (next - table[index]) * (position - f64::from(index as i32)) as f32
}

/// Sums over a triangular window that falls to zero `reach + 1` places from its centre.
pub fn smooth<T: Copy + Mul<f32, Output = T> + Sum>(values: &[T], reach: usize) -> Vec<T> {
    let window = |centre: usize| centre.saturating_sub(reach)..values.len().min(centre + reach + 1);
    let weight = |distance: usize| (reach + 1 - distance) as f32;
    (0..values.len())
        .map(|centre| {
            window(centre)
                .map(|i| values[i] * weight(i.abs_diff(centre)))
                .sum()
        })
        .collect()
}

/// The value scaled to length one, or one if it is zero.
pub fn unit(value: Complex32) -> Complex32 {
    let length = value.norm_sqr().sqrt();
    if length > 0.0 {
        value / length
    } else {
        Complex32::ONE
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Gauss-Jordan inversion in place. The matrix is positive definite, so it needs no pivoting.
pub fn invert<Row: AsMut<[f64]> + Clone>(rows: &mut [Row]) {
    for pivot in 0..rows.len() {
        let row = rows[pivot].as_mut();
        let scale = 1.0 / std::mem::replace(&mut row[pivot], 1.0);
        for term in row {
            *term *= scale;
        }
        let mut pivot_row = rows[pivot].clone();
        for (index, row) in rows.iter_mut().enumerate() {
            if index == pivot {
                continue;
            }
            let row = row.as_mut();
            let factor = std::mem::take(&mut row[pivot]);
            for (term, other) in row.iter_mut().zip(pivot_row.as_mut()) {
                *term -= factor * *other;
            }
        }
    }
}

/// A Hann-windowed sinc with its first zero at `stretch`, which ends at `reach`. Its area is one.
pub fn low_pass(x: f64, stretch: f64, reach: f64) -> f32 {
    let angle = 0.5 * TAU * x / stretch;
    let sinc = if x == 0.0 { 1.0 } else { angle.sin() / angle };
    hann(0.5 + 0.5 * x / reach) * (sinc / stretch) as f32
}

/// How far a peak lies from the middle one of three powers, by a parabola through their logarithms.
pub fn peak_offset(powers: [f32; 3]) -> f64 {
    /// Keeps three equal powers from dividing by zero.
    const MIN_CURVATURE: f64 = 1e-9;
    let [before, middle, after] = powers.map(|power| f64::from(power.max(f32::MIN_POSITIVE)).ln());
    let curvature = (2.0 * middle - before - after).max(MIN_CURVATURE);
    (0.5 * (after - before) / curvature).clamp(-1.0, 1.0)
}

/// A weighted least-squares line.
pub struct Line {
    pub intercept: f64,
    pub slope: f64,
    /// The weighted mean of the values.
    pub mean: f64,
    /// The share of their variance that the line explains.
    pub explained: f64,
}

/// Fits points given as (x, y, weight). With no weight at all, the line is zero.
pub fn fit_line(points: impl Iterator<Item = (f64, f64, f64)> + Clone) -> Line {
    let total = points
        .clone()
        .map(|(_, _, weight)| weight)
        .sum::<f64>()
        .max(f64::MIN_POSITIVE);
    let average = |of: &dyn Fn(f64, f64) -> f64| {
        points
            .clone()
            .map(|(x, y, weight)| weight * of(x, y))
            .sum::<f64>()
            / total
    };
    let mean_x = average(&|x, _| x);
    let mean_y = average(&|_, y| y);
    let variance_x = average(&|x, _| (x - mean_x).powi(2)).max(f64::MIN_POSITIVE);
    let variance_y = average(&|_, y| (y - mean_y).powi(2)).max(f64::MIN_POSITIVE);
    let slope = average(&|x, y| (x - mean_x) * (y - mean_y)) / variance_x;
    Line {
        intercept: mean_y - slope * mean_x,
        slope,
        mean: mean_y,
        explained: slope * slope * variance_x / variance_y,
    }
}
