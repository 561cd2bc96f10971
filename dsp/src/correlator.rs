//! A sliding normalised correlator, which finds a known sync pattern at the start of a burst.
//!
//! Its output is the square of the correlation coefficient: the share of the signal's variance that
//! the pattern explains. So neither level, offset nor polarity matters.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

/// Starts that are tested at once.
const LANES: usize = 16;
/// Inflates the sum of squares by more than its rounding error, or a constant could seem to fit.
const ROUNDING_ALLOWANCE: f32 = 1.0001;

/// The squared correlation at each start, from 0 to 1. The pattern's bits are `stride` values
/// apart, and a complex signal comes as two parts.
pub fn correlate(pattern: &[bool], stride: usize, parts: &[&[f32]]) -> Vec<f32> {
    let span = (pattern.len() - 1) * stride;
    let length = pattern.len() as f32;
    let count = parts[0].len().saturating_sub(span);
    let weights = template(pattern);
    let parts: Vec<Vec<f32>> = parts
        .iter()
        .map(|part| [part, &[0.0; LANES][..]].concat())
        .collect();
    let mut scores = vec![0.0; count.next_multiple_of(LANES)];
    dispatch!(Level::new(), simd => {
        let zero = f32x16::splat(simd, 0.0);
        for (index, scores) in scores.chunks_exact_mut(LANES).enumerate() {
            let mut explained = zero;
            let mut variance = zero + f32::MIN_POSITIVE;
            for part in &parts {
                let mut product = zero;
                let mut sum = zero;
                let mut square = zero;
                for (bit, &weight) in weights.iter().enumerate() {
                    let start = index * LANES + bit * stride;
                    let values = f32x16::from_slice(simd, &part[start..][..LANES]);
                    product += values * weight;
                    sum += values;
                    square += values * values;
                }
                explained += product * product;
                variance += square * ROUNDING_ALLOWANCE - sum * sum / length;
            }
            (explained / variance).store_slice(scores);
        }
    });
    scores.truncate(count);
    scores
}

/// The pattern with zero mean and unit energy.
fn template(pattern: &[bool]) -> Vec<f32> {
    let length = pattern.len() as f32;
    let mean = pattern.iter().filter(|&&bit| bit).count() as f32 / length;
    let norm = (length * mean * (1.0 - mean)).sqrt();
    pattern
        .iter()
        .map(|&bit| (f32::from(bit) - mean) / norm)
        .collect()
}
