//! Band selection for 8-bit samples, in 16-bit integers.
//!
//! Every processor can multiply pairs of such integers and add each pair, in one instruction. On I and Q
//! that mixes a sample, and on neighbouring samples it applies two taps and halves the rate. Results keep
//! the high half of each 32-bit sum.

use fearless_simd::{f32x16, i16x32, i32x16, prelude::*, u8x64};
use num_complex::Complex32;

use super::taps;
use crate::aligned::Aligned;
use crate::format::Census;

/// The values in a vector, which narrower processors handle in parts.
const LANES: usize = 32;
const ONE: f64 = 65_536.0;
/// The oscillator's amplitude leaves room for the filters to overshoot on a clipped signal.
const OSCILLATOR: f32 = 28_000.0;
const FULL_SCALE: f32 = 127.5 * 256.0 * OSCILLATOR / ONE as f32;

/// I and Q apart, with their storage kept between blocks.
struct Planes {
    planes: [Aligned<[i16; LANES]>; 2],
    /// How many vectors of each are in use.
    filled: usize,
}

impl Planes {
    fn new() -> Self {
        Self { planes: [Aligned::new(0), Aligned::new(0)], filled: 0 }
    }

    #[inline(always)]
    fn append(&mut self, count: usize) -> [&mut [[i16; LANES]]; 2] {
        self.filled += count;
        let [i, q] = &mut self.planes;
        if i.len() < self.filled {
            (*i, *q) = (Aligned::padded(i, self.filled), Aligned::padded(q, self.filled));
        }
        [&mut i[self.filled - count..self.filled], &mut q[self.filled - count..self.filled]]
    }

    #[inline(always)]
    fn discard(&mut self, count: usize) {
        self.planes.iter_mut().for_each(|plane| plane.copy_within(count..self.filled, 0));
        self.filled -= count;
    }
}

#[inline(always)]
fn high_halves<S: Simd>(first: i32x16<S>, second: i32x16<S>) -> i16x32<S> {
    let (even, odd) = first.bitcast::<i16x32<S>>().deinterleave(second.bitcast::<i16x32<S>>());
    if cfg!(target_endian = "little") { odd } else { even }
}

#[inline(always)]
fn half<S: Simd>(simd: S) -> i32x16<S> {
    i32x16::splat(simd, ONE as i32 / 2)
}

/// One filter that halves the rate, with its input.
struct Halver {
    /// Each pair of taps, repeated across a vector.
    taps: Aligned<[i16; LANES]>,
    input: Planes,
    /// Where the first output's window starts, in the silence that the input begins with.
    skip: usize,
}

impl Halver {
    fn new(taps: &[f64]) -> Self {
        let tap = |index: usize| taps.get(index).map_or(0, |tap| (tap * ONE).round() as i16);
        let (delay, mut input) = ((taps.len() - 1) / 2, Planes::new());
        input.append(delay.div_ceil(LANES));
        let pairs = (0..taps.len()).step_by(2).map(|first| std::array::from_fn(|lane| tap(first + lane % 2)));
        Self { taps: pairs.collect(), skip: input.filled * LANES - delay, input }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, out: &mut Planes) {
        let window = 2 * (LANES + self.taps.len() - 1);
        let count = ((self.input.filled + 2) * LANES).saturating_sub(self.skip + window) / (2 * LANES);
        let [out_i, out_q] = out.append(count);
        let taps = &*self.taps;
        let (all_i, all_q) = (self.input.planes[0].as_flattened(), self.input.planes[1].as_flattened());
        for (index, (out_i, out_q)) in out_i.iter_mut().zip(out_q).enumerate() {
            let start = self.skip + 2 * LANES * index;
            let (i, q, mut sums) = (&all_i[start..][..window], &all_q[start..][..window], [half(simd); 4]);
            for (pair, taps) in taps.iter().enumerate() {
                let (taps, i, q) =
                    (i16x32::from_slice(simd, taps), &i[2 * pair..][..2 * LANES], &q[2 * pair..][..2 * LANES]);
                for (sum, samples) in sums.iter_mut().zip([&i[..LANES], &i[LANES..], &q[..LANES], &q[LANES..]]) {
                    *sum += i16x32::from_slice(simd, samples).pairwise_dot_product(taps);
                }
            }
            high_halves(sums[0], sums[1]).store_slice(out_i);
            high_halves(sums[2], sums[3]).store_slice(out_q);
        }
        self.input.discard(2 * count);
    }
}

pub struct Cascade {
    is_signed: bool,
    /// The start of a vector of samples that the last block cut in two.
    partial: Vec<u8>,
    /// For each vector of samples, what gives the mixed I of its two halves, then the mixed Q.
    oscillator: Aligned<[[i16; LANES]; 4]>,
    phase: usize,
    halvers: Vec<Halver>,
    output: Planes,
}

impl Cascade {
    /// `oscillator` is one period, a whole number of vectors long. There is a width for each halving, and at least one.
    pub fn new(is_signed: bool, oscillator: &[Complex32], widths: &[f64]) -> Self {
        let arrange = |turns: &[Complex32; LANES]| {
            std::array::from_fn(|part| {
                std::array::from_fn(|lane| {
                    let turn = turns[part % 2 * LANES / 2 + lane / 2] * OSCILLATOR;
                    [[turn.re, -turn.im], [turn.im, turn.re]][part / 2][lane % 2].round() as i16
                })
            })
        };
        Self {
            is_signed,
            partial: Vec::new(),
            oscillator: oscillator.as_chunks().0.iter().map(arrange).collect(),
            phase: 0,
            halvers: widths.iter().map(|&width| Halver::new(&taps::shortest(width))).collect(),
            output: Planes::new(),
        }
    }

    /// How many samples of silence push every real one out.
    pub fn padding(&self) -> usize {
        (4 * LANES) << self.halvers.len()
    }

    #[inline(always)]
    pub fn run<S: Simd>(&mut self, simd: S, bytes: &[u8], out: &mut Vec<Complex32>) -> Census {
        let (rest_of_vector, later) = bytes.split_at(bytes.len().min((2 * LANES - self.partial.len()) % (2 * LANES)));
        self.partial.extend_from_slice(rest_of_vector);
        if let Ok(vector) = self.partial[..].try_into() {
            self.mix(simd, &[vector]);
            self.partial.clear();
        }
        let (vectors, cut) = later.as_chunks();
        self.mix(simd, vectors);
        self.partial.extend_from_slice(cut);
        for index in 1..=self.halvers.len() {
            let (done, later) = self.halvers.split_at_mut(index);
            done[index - 1].run(simd, later.first_mut().map_or(&mut self.output, |next| &mut next.input));
        }
        for (i, q) in self.output.planes[0].iter().zip(self.output.planes[1].iter()).take(self.output.filled) {
            let (early, late) = i16x32::from_slice(simd, i).interleave(i16x32::from_slice(simd, q));
            let (early, late) = (early.widen(), late.widen());
            for values in [early.0, early.1, late.0, late.1] {
                out.extend_from_slice(bytemuck::cast_slice(
                    (values.to_float::<f32x16<S>>() * (1.0 / FULL_SCALE)).as_slice(),
                ));
            }
        }
        self.output.filled = 0;
        self.census(bytes)
    }

    #[inline(always)]
    fn mix<S: Simd>(&mut self, simd: S, vectors: &[[u8; 2 * LANES]]) {
        // Each byte becomes the high half of a value. For unsigned ones the flip also takes away 127.5.
        let flip = if self.is_signed { 0 } else { 0x8080_u16 as i16 };
        let [out_i, out_q] = self.halvers[0].input.append(vectors.len());
        let (oscillator, mut phase) = (&*self.oscillator, self.phase);
        for ((bytes, out_i), out_q) in vectors.iter().zip(out_i).zip(out_q) {
            let (first, second) = u8x64::from_slice(simd, bytes).widen();
            let (first, second) = ((first.cast_signed() << 8) ^ flip, (second.cast_signed() << 8) ^ flip);
            let turns = &oscillator[phase];
            for (out, turns) in [(out_i, &turns[..2]), (out_q, &turns[2..])] {
                let early = half(simd) + first.pairwise_dot_product(i16x32::from_slice(simd, &turns[0]));
                let late = half(simd) + second.pairwise_dot_product(i16x32::from_slice(simd, &turns[1]));
                high_halves(early, late).store_slice(out);
            }
            phase = if phase + 1 == oscillator.len() { 0 } else { phase + 1 };
        }
        self.phase = phase;
    }

    /// Clipping is rare, and cheaper to rule out than to count.
    #[inline(always)]
    fn census(&self, bytes: &[u8]) -> Census {
        // The highest value wraps round to just below the lowest, or the two lowest if they are signed.
        let (shift, rail) = if self.is_signed { (0x81, 2) } else { (1, 1) };
        let mut least = u8::MAX;
        for byte in bytes {
            least = least.min(byte.wrapping_add(shift));
        }
        let clipped =
            if least > rail { 0 } else { bytes.iter().map(|byte| u32::from(byte.wrapping_add(shift) <= rail)).sum() };
        Census { values: bytes.len() as u64, clipped: clipped.into(), invalid: 0 }
    }
}
