//! Removes impulse noise, such as ignition and switching clicks.
//!
//! An impulse is far above the power of its surroundings, and is over within a block. The median of five
//! blocks' powers ignores it, yet follows a burst's sudden start at once.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use num_complex::Complex32;

use crate::math::median;

const BLOCK: usize = 64;
const NEIGHBOURS: usize = 2;
/// Noise alone exceeds its mean power this many times about once in a million samples.
const IMPULSE: f32 = 14.0;
/// In a block that has an impulse, what is this strong is taken for part of it.
const SKIRT: f32 = 4.0;

/// A streaming impulse blanker.
#[derive(Default)]
pub struct Blanker {
    pending: Vec<Complex32>,
    /// The mean and peak power of the latest blocks, newest last.
    powers: [(f32, f32); 2 * NEIGHBOURS + 1],
    /// How many blocks of `pending` have been measured.
    measured: usize,
}

impl Blanker {
    /// Hands on the cleaned samples, a few blocks late.
    pub fn push(&mut self, samples: &[Complex32], mut out: impl FnMut(&[Complex32])) {
        self.pending.extend_from_slice(samples);
        let (level, blocks) = (Level::new(), self.pending.as_chunks_mut::<BLOCK>().0);
        for index in self.measured..blocks.len() {
            self.powers.copy_within(1.., 0);
            self.powers[2 * NEIGHBOURS] = mean_and_peak(level, &blocks[index]);
            let (Some(middle), peak) = (index.checked_sub(NEIGHBOURS), self.powers[NEIGHBOURS].1)
            else {
                continue;
            };
            // The same as comparing the peak with the median, without the sorting.
            if self
                .powers
                .iter()
                .filter(|(mean, _)| peak > IMPULSE * mean)
                .count()
                > NEIGHBOURS
            {
                let limit = SKIRT * median(&mut self.powers.map(|(mean, _)| mean));
                blocks[middle]
                    .iter_mut()
                    .filter(|sample| sample.norm_sqr() > limit)
                    .for_each(|s| *s = Complex32::ZERO);
            }
        }
        self.measured = blocks.len().min(NEIGHBOURS);
        let done = (blocks.len() - self.measured) * BLOCK;
        out(&self.pending[..done]);
        self.pending.drain(..done);
    }

    /// Hands on the samples held back.
    pub fn finish(&mut self, mut out: impl FnMut(&[Complex32])) {
        out(&std::mem::take(self).pending);
    }
}

fn mean_and_peak(level: Level, block: &[Complex32; BLOCK]) -> (f32, f32) {
    dispatch!(level, simd => {
        let (mut sums, mut peaks) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
        for values in bytemuck::cast_slice(block).as_chunks::<32>().0 {
            let (i, q) = f32x16::from_slice(simd, &values[..16]).deinterleave(f32x16::from_slice(simd, &values[16..]));
            let powers = i.mul_add(i, q * q);
            (sums, peaks) = (sums + powers, peaks.max(powers));
        }
        (sums.reduce_sum() / BLOCK as f32, peaks.reduce_max())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impulse_goes_and_a_sudden_strong_signal_stays() {
        let mut samples: Vec<Complex32> = (0..2000)
            .map(|n| Complex32::from(if n < 1000 { 1.0 } else { 500.0 }))
            .collect();
        samples[300] *= 50.0;
        let (mut blanker, mut out) = (Blanker::default(), Vec::new());
        samples
            .chunks(37)
            .for_each(|block| blanker.push(block, |clean| out.extend_from_slice(clean)));
        blanker.finish(|clean| out.extend_from_slice(clean));
        samples[300] = Complex32::ZERO;
        assert_eq!(out, samples);
    }
}
