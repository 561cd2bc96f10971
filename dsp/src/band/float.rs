//! Band selection in floats, for samples of more than eight bits: a table NCO and mixer, then a
//! cascade of polyphase half-band decimators.

use fearless_simd::prelude::*;
use num_complex::Complex32;

use super::taps;
use crate::format::{Census, Format};

/// Values made at once: a whole number of vectors on every processor.
const BATCH: usize = 16;

/// A half-band FIR filter that decimates by two. Every second tap is zero and the rest are
/// symmetric, so it is cheap.
struct HalfBandDecimator {
    /// The first half of the taps that meet the even samples.
    taps: Vec<f32>,
    /// The one tap that meets the odd samples.
    middle: f32,
    even: Vec<Complex32>,
    odd: Vec<Complex32>,
}

impl HalfBandDecimator {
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

    /// Deals samples to the two polyphase branches.
    #[inline(always)]
    fn deinterleave(&mut self, samples: &[Complex32]) {
        // The padding in front is odd, which turns the input's even samples into the filter's odd
        // ones.
        let is_mid_pair = self.odd.len() == self.even.len();
        let (late_half, samples) = samples.split_at(samples.len().min(usize::from(is_mid_pair)));
        let (pairs, early_half) = samples.as_chunks::<2>();
        self.even.extend_from_slice(late_half);
        self.odd.extend(pairs.iter().map(|pair| pair[0]));
        self.even.extend(pairs.iter().map(|pair| pair[1]));
        self.odd.extend_from_slice(early_half);
    }

    /// Filters samples, and appends every whole batch that is ready.
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, samples: &[Complex32], out: &mut Vec<Complex32>) {
        self.deinterleave(samples);
        let last = 2 * self.taps.len() - 1;
        let count = self.even.len().saturating_sub(last + 1) / BATCH * BATCH;
        let start = out.len();
        out.resize(start + count, Complex32::ZERO);
        let out: &mut [f32] = bytemuck::cast_slice_mut(&mut out[start..]);
        let even: &[f32] = bytemuck::cast_slice(&self.even);
        let odd: &[f32] = bytemuck::cast_slice(&self.odd);
        let lanes = S::f32s::LEN;
        for (index, out) in out.chunks_exact_mut(2 * lanes).enumerate() {
            let even = &even[2 * lanes * index..][..2 * (last + lanes)];
            let odd = &odd[2 * lanes * index + last - 1..];
            let mut sums = [
                S::f32s::from_slice(simd, &odd[..lanes]) * self.middle,
                S::f32s::from_slice(simd, &odd[lanes..2 * lanes]) * self.middle,
            ];
            for (k, &tap) in self.taps.iter().enumerate() {
                let early = &even[2 * k..][..2 * lanes];
                let late = &even[2 * (last - k)..][..2 * lanes];
                for (half, sum) in sums.iter_mut().enumerate() {
                    let part = half * lanes..(half + 1) * lanes;
                    let early = S::f32s::from_slice(simd, &early[part.clone()]);
                    let late = S::f32s::from_slice(simd, &late[part]);
                    *sum = (early + late).mul_add(tap, *sum);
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
    /// One period of the NCO, and the next sample's place in it.
    nco: Vec<Complex32>,
    phase: usize,
    decimators: Vec<HalfBandDecimator>,
    /// What one stage hands to the next, and the storage for the one after.
    samples: Vec<Complex32>,
    spare: Vec<Complex32>,
}

impl Cascade {
    /// There is a width for each decimator.
    pub fn new(format: Format, nco: Vec<Complex32>, widths: &[f64]) -> Self {
        let decimators = widths
            .iter()
            .map(|&width| HalfBandDecimator::new(&taps::half_band(width)))
            .collect();
        Self {
            format,
            nco,
            phase: 0,
            decimators,
            samples: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// How many samples of silence push every real one out.
    pub fn padding(&self) -> usize {
        self.decimators
            .iter()
            .enumerate()
            .map(|(index, decimator)| (4 * decimator.taps.len() + 2 * BATCH) << index)
            .sum()
    }

    #[inline(always)]
    pub fn run<S: Simd>(&mut self, simd: S, bytes: &[u8], out: &mut Vec<Complex32>) -> Census {
        self.samples
            .resize(bytes.len() / self.format.bytes() / 2, Complex32::ZERO);
        let values = bytemuck::cast_slice_mut(&mut self.samples);
        let census = self.format.decode_into(bytes, values);
        // With no decimator the whole input is kept, about its own centre.
        if !self.decimators.is_empty() {
            self.mix();
        }
        for decimator in &mut self.decimators {
            self.spare.clear();
            decimator.run(simd, &self.samples, &mut self.spare);
            std::mem::swap(&mut self.samples, &mut self.spare);
        }
        out.extend_from_slice(&self.samples);
        census
    }

    #[inline(always)]
    fn mix(&mut self) {
        let mut rest = &mut self.samples[..];
        while !rest.is_empty() {
            let rotations = &self.nco[self.phase..];
            let (samples, later) = rest.split_at_mut(rotations.len().min(rest.len()));
            for (sample, rotation) in samples.iter_mut().zip(rotations) {
                *sample *= rotation;
            }
            self.phase = (self.phase + samples.len()) % self.nco.len();
            rest = later;
        }
    }
}
