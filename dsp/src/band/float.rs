//! Band selection in floats, for samples of more than eight bits.

use fearless_simd::prelude::*;
use num_complex::Complex32;

use super::taps;
use crate::format::{Census, Format};

/// Values made at once: a whole number of vectors on every processor.
const BATCH: usize = 16;

/// A filter that halves the rate. Every second tap is zero and the rest are symmetric, so it is cheap.
struct HalfBand {
    /// The first half of the taps that meet the even samples.
    taps: Vec<f32>,
    /// The one tap that meets the odd samples.
    middle: f32,
    even: Vec<Complex32>,
    odd: Vec<Complex32>,
}

impl HalfBand {
    /// Output `m` is centred on input `2 * m`.
    fn new(taps: &[f64]) -> Self {
        let half = taps.len().div_ceil(2);
        Self {
            taps: taps[..half]
                .iter()
                .step_by(2)
                .map(|&tap| tap as f32)
                .collect(),
            middle: taps[half - 1] as f32,
            even: vec![Complex32::ZERO; half / 2],
            odd: vec![Complex32::ZERO; half / 2 - 1],
        }
    }

    /// Filters samples, and appends every whole batch that is ready.
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, samples: &[Complex32], out: &mut Vec<Complex32>) {
        // The padding in front is odd, which turns the input's even samples into the filter's odd ones.
        let (late_half, samples) = samples.split_at(
            samples
                .len()
                .min(usize::from(self.odd.len() == self.even.len())),
        );
        let (pairs, early_half) = samples.as_chunks::<2>();
        self.even.extend_from_slice(late_half);
        self.odd.extend(pairs.iter().map(|pair| pair[0]));
        self.even.extend(pairs.iter().map(|pair| pair[1]));
        self.odd.extend_from_slice(early_half);
        let last = 2 * self.taps.len() - 1;
        let (count, start) = (
            self.even.len().saturating_sub(last + 1) / BATCH * BATCH,
            out.len(),
        );
        out.resize(start + count, Complex32::ZERO);
        let (even, odd): (&[f32], &[f32]) = (
            bytemuck::cast_slice(&self.even),
            bytemuck::cast_slice(&self.odd),
        );
        let lanes = S::f32s::LEN;
        for (index, out) in bytemuck::cast_slice_mut(&mut out[start..])
            .chunks_exact_mut(2 * lanes)
            .enumerate()
        {
            let (even, odd) = (
                &even[2 * lanes * index..][..2 * (last + lanes)],
                &odd[2 * lanes * index + last - 1..],
            );
            let mut sums = [
                S::f32s::from_slice(simd, &odd[..lanes]),
                S::f32s::from_slice(simd, &odd[lanes..2 * lanes]),
            ];
            sums = [sums[0] * self.middle, sums[1] * self.middle];
            for (k, &tap) in self.taps.iter().enumerate() {
                let (early, late) = (
                    &even[2 * k..][..2 * lanes],
                    &even[2 * (last - k)..][..2 * lanes],
                );
                for (half, sum) in sums.iter_mut().enumerate() {
                    let part = half * lanes..(half + 1) * lanes;
                    *sum = (S::f32s::from_slice(simd, &early[part.clone()])
                        + S::f32s::from_slice(simd, &late[part]))
                    .mul_add(tap, *sum);
                }
            }
            sums[0].store_slice(&mut out[..lanes]);
            sums[1].store_slice(&mut out[lanes..]);
        }
        self.even.drain(..count);
        self.odd.drain(..count);
    }
}

pub struct Cascade {
    format: Format,
    /// One period.
    oscillator: Vec<Complex32>,
    phase: usize,
    halvers: Vec<HalfBand>,
    /// What one stage hands to the next, and the storage for the one after.
    samples: Vec<Complex32>,
    spare: Vec<Complex32>,
}

impl Cascade {
    /// There is a width for each halving.
    pub fn new(format: Format, oscillator: Vec<Complex32>, widths: &[f64]) -> Self {
        let halvers = widths
            .iter()
            .map(|&width| HalfBand::new(&taps::half_band(width)))
            .collect();
        Self {
            format,
            oscillator,
            phase: 0,
            halvers,
            samples: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// How many samples of silence push every real one out.
    pub fn padding(&self) -> usize {
        self.halvers
            .iter()
            .enumerate()
            .map(|(index, halver)| (4 * halver.taps.len() + 2 * BATCH) << index)
            .sum()
    }

    #[inline(always)]
    pub fn run<S: Simd>(&mut self, simd: S, bytes: &[u8], out: &mut Vec<Complex32>) -> Census {
        self.samples
            .resize(bytes.len() / self.format.bytes() / 2, Complex32::ZERO);
        let census = self
            .format
            .decode_into(bytes, bytemuck::cast_slice_mut(&mut self.samples));
        let mut rest = if self.halvers.is_empty() {
            &mut []
        } else {
            &mut self.samples[..]
        };
        while !rest.is_empty() {
            let turns = &self.oscillator[self.phase..];
            let (samples, later) = rest.split_at_mut(turns.len().min(rest.len()));
            for (sample, turn) in samples.iter_mut().zip(turns) {
                *sample *= turn;
            }
            self.phase = (self.phase + samples.len()) % self.oscillator.len();
            rest = later;
        }
        for halver in &mut self.halvers {
            self.spare.clear();
            halver.run(simd, &self.samples, &mut self.spare);
            std::mem::swap(&mut self.samples, &mut self.spare);
        }
        out.extend_from_slice(&self.samples);
        census
    }
}
