//! Finds a known run of bits at the start of a burst.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

/// How well the pattern fits at each start: the square of the correlation coefficient, so that neither level,
/// offset nor polarity matters. Its bits are `stride` values apart, and a complex signal comes as two parts.
pub fn fits(pattern: &[bool], stride: usize, parts: &[&[f32]]) -> Vec<f32> {
    const LANES: usize = 16;
    let (span, length) = ((pattern.len() - 1) * stride, pattern.len() as f32);
    let count = parts[0].len().saturating_sub(span);
    let ones = pattern.iter().filter(|&&bit| bit).count() as f32 / length;
    let weights: Vec<f32> = pattern
        .iter()
        .map(|&bit| (f32::from(bit) - ones) / (length * ones * (1.0 - ones)).sqrt())
        .collect();
    let parts: Vec<Vec<f32>> = parts
        .iter()
        .map(|part| [part, &[0.0; LANES][..]].concat())
        .collect();
    let mut fits = vec![0.0; count.next_multiple_of(LANES)];
    dispatch!(Level::new(), simd => {
        let zero = f32x16::splat(simd, 0.0);
        for (index, fits) in fits.chunks_exact_mut(LANES).enumerate() {
            let (mut explained, mut variance) = (zero, zero + f32::MIN_POSITIVE);
            for part in &parts {
                let (mut product, mut sum, mut square) = (zero, zero, zero);
                for (bit, &weight) in weights.iter().enumerate() {
                    let values = f32x16::from_slice(simd, &part[index * LANES + bit * stride..][..LANES]);
                    (product, sum, square) = (product + values * weight, sum + values, square + values * values);
                }
                explained += product * product;
                // The allowance for rounding keeps a constant from fitting.
                variance += square * 1.0001 - sum * sum / length;
            }
            (explained / variance).store_slice(fits);
        }
    });
    fits.truncate(count);
    fits
}

/// Of finds that lie close together, keeps the best.
pub struct Summit<T> {
    best: Option<(u64, f32, T)>,
    reach: u64,
}

impl<T> Summit<T> {
    /// A find must be the best for `reach` places after it.
    pub fn new(reach: usize) -> Self {
        Self {
            best: None,
            reach: reach as u64,
        }
    }

    pub fn offer(&mut self, place: u64, score: f32, find: T) {
        if self.best.as_ref().is_none_or(|best| score > best.1) {
            self.best = Some((place, score, find));
        }
    }

    /// The find that has stayed the best until `place`, and where it was.
    pub fn settled(&mut self, place: u64) -> Option<(u64, T)> {
        self.best
            .take_if(|best| place >= best.0 + self.reach)
            .map(|(place, _, find)| (place, find))
    }
}
