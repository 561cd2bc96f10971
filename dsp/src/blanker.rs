//! A noise blanker with a running-median threshold. It removes impulse noise, such as ignition and
//! switching clicks.
//!
//! An impulse is far above the power of its surroundings, and is over within a block. The median of
//! five blocks' powers ignores it, yet follows a burst's sudden start at once.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use num_complex::Complex32;

use crate::math::median;

/// Samples to a block: about half a millisecond of baseband, which is longer than a click.
const BLOCK: usize = 64;
/// Blocks either side in the median. Two outvote an impulse that straddles a boundary.
const NEIGHBOURS: usize = 2;
/// Noise's power exceeds this many times its mean with probability e^-14: once in a million
/// samples.
const IMPULSE_RATIO: f32 = 14.0;
/// In a block that has an impulse, what is this many times the median power is blanked with it.
/// That also takes e^-4, or 2 %, of the block's noise samples.
const SKIRT_RATIO: f32 = 4.0;

#[derive(Clone, Copy, Default)]
struct BlockPower {
    mean: f32,
    peak: f32,
}

/// A streaming impulse blanker.
#[derive(Default)]
pub struct Blanker {
    pending: Vec<Complex32>,
    /// The power of the latest blocks, newest last.
    powers: [BlockPower; 2 * NEIGHBOURS + 1],
    /// How many blocks of `pending` have been measured.
    measured: usize,
}

impl Blanker {
    /// Hands on the cleaned samples, a few blocks late.
    pub fn push(&mut self, samples: &[Complex32], mut out: impl FnMut(&[Complex32])) {
        self.pending.extend_from_slice(samples);
        let level = Level::new();
        let (blocks, _) = self.pending.as_chunks_mut::<BLOCK>();
        for index in self.measured..blocks.len() {
            self.powers.copy_within(1.., 0);
            self.powers[2 * NEIGHBOURS] = block_power(level, &blocks[index]);
            let Some(middle) = index.checked_sub(NEIGHBOURS) else {
                continue;
            };
            // The same as comparing the peak with the median, without the sorting.
            let peak = self.powers[NEIGHBOURS].peak;
            let is_exceeded = |power: &&BlockPower| peak > IMPULSE_RATIO * power.mean;
            if self.powers.iter().filter(is_exceeded).count() > NEIGHBOURS {
                let limit = SKIRT_RATIO * median(&mut self.powers.map(|power| power.mean));
                blank(&mut blocks[middle], limit);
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

fn blank(block: &mut [Complex32], max_power: f32) {
    for sample in block {
        if sample.norm_sqr() > max_power {
            *sample = Complex32::ZERO;
        }
    }
}

fn block_power(level: Level, block: &[Complex32; BLOCK]) -> BlockPower {
    dispatch!(level, simd => {
        let mut sums = f32x16::splat(simd, 0.0);
        let mut peaks = f32x16::splat(simd, 0.0);
        for values in bytemuck::cast_slice(block).as_chunks::<32>().0 {
            let early = f32x16::from_slice(simd, &values[..16]);
            let late = f32x16::from_slice(simd, &values[16..]);
            let (i, q) = early.deinterleave(late);
            let powers = i.mul_add(i, q * q);
            sums += powers;
            peaks = peaks.max(powers);
        }
        BlockPower {
            mean: sums.reduce_sum() / BLOCK as f32,
            peak: peaks.reduce_max(),
        }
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
        let mut blanker = Blanker::default();
        let mut out = Vec::new();
        samples
            .chunks(37)
            .for_each(|block| blanker.push(block, |clean| out.extend_from_slice(clean)));
        blanker.finish(|clean| out.extend_from_slice(clean));
        samples[300] = Complex32::ZERO;
        assert_eq!(out, samples);
    }
}
