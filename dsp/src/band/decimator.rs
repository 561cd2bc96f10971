//! A decimating FIR filter with complex taps, on the widest vectors that the processor has.
//!
//! Samples stay interleaved (I, Q, I, Q), so the real and the imaginary part of an output are each one
//! plain dot product with a rearranged copy of the taps. Eight-bit samples are filtered as 16-bit
//! integers, which doubles the work done by each instruction.

use fearless_simd::prelude::*;
use num_complex::Complex32;

/// Outputs made at once: what the widest vector holds.
const BATCH: usize = 8;

/// A number type that the filter can work in.
pub trait Value: Copy + Default {
    /// What taps are multiplied by before they are stored.
    fn tap_scale(taps: &[Complex32]) -> f32;
    fn from_f32(value: f32) -> Self;
    /// Fills `out`, a whole number of batches, from windows that start `step` values apart.
    fn filter<S: Simd>(simd: S, taps: &[Vec<Self>; 2], input: &[Self], step: usize, scale: f32, out: &mut [f32]);
}

pub struct Decimator<T> {
    /// Interleaved samples that are still needed. The caller appends to it.
    pub input: Vec<T>,
    /// The taps for the real and for the imaginary part.
    taps: [Vec<T>; 2],
    step: usize,
    scale: f32,
}

impl<T: Value> Decimator<T> {
    /// Output `m` is centred on input `m * decimation`, and an input of `full_scale` gives 1.
    pub fn new(taps: &[Complex32], decimation: usize, full_scale: f32) -> Self {
        let tap_scale = T::tap_scale(taps);
        let arrange = |parts: fn(&Complex32) -> [f32; 2]| {
            taps.iter().flat_map(parts).map(|part| T::from_f32(part * tap_scale)).collect()
        };
        Self {
            input: vec![T::default(); taps.len() - 2],
            taps: [arrange(|tap| [tap.re, -tap.im]), arrange(|tap| [tap.im, tap.re])],
            step: 2 * decimation,
            scale: 1.0 / (tap_scale * full_scale),
        }
    }

    /// Appends to `out` every whole batch that the input allows.
    #[inline(always)]
    pub fn run<S: Simd>(&mut self, simd: S, out: &mut Vec<f32>) {
        let windows = (self.input.len() + self.step).saturating_sub(self.taps[0].len()) / self.step;
        let (outputs, start) = (windows / BATCH * BATCH, out.len());
        out.resize(start + 2 * outputs, 0.0);
        T::filter(simd, &self.taps, &self.input, self.step, self.scale, &mut out[start..]);
        self.input.drain(..outputs * self.step);
    }

    /// Appends enough silence to push every real sample out.
    pub fn pad(&mut self) {
        self.input.resize(self.input.len() + self.taps[0].len() + BATCH * self.step, T::default());
    }
}

/// The dot products of one vector's worth of windows with both sets of taps, interleaved.
#[inline(always)]
fn dot_products<S: Simd, X: SimdBase<S>, Sum: SimdBase<S> + std::ops::Add<Output = Sum>>(
    simd: S,
    taps: &[Vec<X::Element>; 2],
    input: &[X::Element],
    step: usize,
    zero: Sum,
    multiply_add: impl Fn(X, X, Sum) -> Sum,
) -> Sum {
    let mut sums = [zero; 2 * BATCH];
    for (index, (real, imaginary)) in taps[0].chunks_exact(X::LEN).zip(taps[1].chunks_exact(X::LEN)).enumerate() {
        let (real, imaginary) = (X::from_slice(simd, real), X::from_slice(simd, imaginary));
        let input = &input[index * X::LEN..];
        for window in 0..Sum::LEN / 2 {
            let samples = X::from_slice(simd, &input[window * step..][..X::LEN]);
            sums[2 * window] = multiply_add(samples, real, sums[2 * window]);
            sums[2 * window + 1] = multiply_add(samples, imaginary, sums[2 * window + 1]);
        }
    }
    // Adding neighbours, round after round, leaves the total of vector i in lane i.
    for pairs in [8, 4, 2, 1] {
        if pairs < Sum::LEN {
            for i in 0..pairs {
                let (even, odd) = sums[2 * i].deinterleave(sums[2 * i + 1]);
                sums[i] = even + odd;
            }
        }
    }
    sums[0]
}

impl Value for f32 {
    fn tap_scale(_: &[Complex32]) -> f32 {
        1.0
    }

    fn from_f32(value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn filter<S: Simd>(simd: S, taps: &[Vec<f32>; 2], input: &[f32], step: usize, scale: f32, out: &mut [f32]) {
        for (index, out) in out.chunks_exact_mut(S::f32s::LEN).enumerate() {
            let input = &input[index * S::f32s::LEN / 2 * step..];
            let zero = S::f32s::splat(simd, 0.0);
            let sums = dot_products(
                simd,
                taps,
                input,
                step,
                zero,
                #[inline(always)]
                |x: S::f32s, tap, sum| x.mul_add(tap, sum),
            );
            (sums * scale).store_slice(out);
        }
    }
}

impl Value for i16 {
    /// As large as fits: each tap in 16 bits, and a sum over samples of up to 256 in 32.
    fn tap_scale(taps: &[Complex32]) -> f32 {
        let largest = taps.iter().map(|tap| tap.norm()).fold(0.0, f32::max);
        let total: f32 = taps.iter().map(|tap| tap.l1_norm()).sum();
        (32_000.0 / largest).min(8e6 / total)
    }

    fn from_f32(value: f32) -> Self {
        value.round() as i16
    }

    #[inline(always)]
    fn filter<S: Simd>(simd: S, taps: &[Vec<i16>; 2], input: &[i16], step: usize, scale: f32, out: &mut [f32]) {
        for (index, out) in out.chunks_exact_mut(S::f32s::LEN).enumerate() {
            let input = &input[index * S::f32s::LEN / 2 * step..];
            let zero = S::i32s::splat(simd, 0);
            let sums = dot_products(
                simd,
                taps,
                input,
                step,
                zero,
                #[inline(always)]
                |x: S::i16s, tap, sum| sum + x.pairwise_dot_product(tap),
            );
            (sums.to_float::<S::f32s>() * scale).store_slice(out);
        }
    }
}
