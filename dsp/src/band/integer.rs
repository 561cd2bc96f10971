//! Band selection for 8-bit samples, in 16-bit fixed point: a frequency-translating FIR decimator,
//! then plain ones.
//!
//! Every processor can multiply pairs of such integers and add each pair, in one instruction. On
//! neighbouring samples that applies two taps and decimates by two. Results keep the high half of
//! each 32-bit sum.

use fearless_simd::{f32x16, i16x32, i32x16, prelude::*, u8x64};
use num_complex::Complex32;

use super::taps;
use crate::aligned::Aligned;
use crate::format::Census;

/// The values in a vector, which narrower processors handle in parts.
const LANES: usize = 32;
/// A tap of one, in fixed point. Keeping the high half of a sum divides by this.
const ONE: f64 = 65_536.0;
/// A full-scale byte, once it is in the high half of a 16-bit value.
const FULL_SCALE: f64 = 127.5 * 256.0;
/// The first filter's gain, which leaves room for the rest to overshoot on a clipped signal.
const FIRST_GAIN: f64 = 0.43;
/// The last filter's, which keeps its taps within 16 bits.
const LAST_GAIN: f64 = 0.5;

/// A vector of outputs before rounding: the two halves of I, then those of Q.
type Sums<S> = [i32x16<S>; 4];

/// Where a filter's outputs go.
trait Sink {
    fn take<S: Simd>(&mut self, count: usize, sums: impl FnMut(usize) -> Sums<S>);
}

/// I and Q apart, with their storage kept between blocks.
struct Planes {
    planes: [Aligned<[i16; LANES]>; 2],
    /// How many vectors of each are in use.
    filled: usize,
}

impl Planes {
    fn new() -> Self {
        Self {
            planes: [Aligned::new(0), Aligned::new(0)],
            filled: 0,
        }
    }

    #[inline(always)]
    fn append(&mut self, count: usize) -> [&mut [[i16; LANES]]; 2] {
        self.filled += count;
        let [i, q] = &mut self.planes;
        if i.len() < self.filled {
            *i = Aligned::padded(i, self.filled);
            *q = Aligned::padded(q, self.filled);
        }
        [
            &mut i[self.filled - count..self.filled],
            &mut q[self.filled - count..self.filled],
        ]
    }

    #[inline(always)]
    fn discard(&mut self, count: usize) {
        self.planes
            .iter_mut()
            .for_each(|plane| plane.copy_within(count..self.filled, 0));
        self.filled -= count;
    }
}

impl Sink for Planes {
    #[inline(always)]
    fn take<S: Simd>(&mut self, count: usize, mut sums: impl FnMut(usize) -> Sums<S>) {
        let [out_i, out_q] = self.append(count);
        for (index, (out_i, out_q)) in out_i.iter_mut().zip(out_q).enumerate() {
            let sums = sums(index);
            high_halves(sums[0], sums[1]).store_slice(out_i);
            high_halves(sums[2], sums[3]).store_slice(out_q);
        }
    }
}

struct Baseband<'a> {
    samples: &'a mut Vec<Complex32>,
    scale: f32,
}

impl Sink for Baseband<'_> {
    #[inline(always)]
    fn take<S: Simd>(&mut self, count: usize, mut sums: impl FnMut(usize) -> Sums<S>) {
        self.samples.reserve(count * LANES);
        for index in 0..count {
            let sums = sums(index);
            for part in 0..2 {
                let (early, late) = sums[part].interleave(sums[part + 2]);
                for values in [early, late] {
                    let values = (values - ONE as i32 / 2).to_float::<f32x16<S>>() * self.scale;
                    self.samples
                        .extend_from_slice(bytemuck::cast_slice(values.as_slice()));
                }
            }
        }
    }
}

#[inline(always)]
fn high_halves<S: Simd>(first: i32x16<S>, second: i32x16<S>) -> i16x32<S> {
    let (even, odd) = first
        .bitcast::<i16x32<S>>()
        .deinterleave(second.bitcast::<i16x32<S>>());
    if cfg!(target_endian = "little") {
        odd
    } else {
        even
    }
}

/// Sums start from a half, so that dropping their low bits rounds them.
#[inline(always)]
fn rounding_offsets<S: Simd>(simd: S) -> Sums<S> {
    [i32x16::splat(simd, ONE as i32 / 2); 4]
}

/// Splits interleaved bytes into I and Q, each signed and in the high half of a 16-bit value.
#[inline(always)]
fn unpack<S: Simd>(simd: S, bytes: &[u8], sign_flip: i16) -> (i16x32<S>, i16x32<S>) {
    let mut both: i16x32<S> = u8x64::from_slice(simd, bytes).bitcast();
    if cfg!(target_endian = "big") {
        both = both.swap_bytes();
    }
    let i = (both << 8) ^ sign_flip;
    let q = (both & !0xFF) ^ sign_flip;
    (i, q)
}

/// Tells the compiler how long the commonest filters are, so that it unrolls them.
macro_rules! unrolled {
    ($pairs:expr, $name:ident => $work:expr) => {
        match $pairs {
            $name @ 2 => $work,
            $name @ 3 => $work,
            $name => $work,
        }
    };
}

/// The first decimator. The NCO is multiplied into its taps, so it mixes as well.
struct MixingDecimator {
    /// For each vector of outputs in a period, and each pair of taps: real and imaginary parts for
    /// its first half, then for its second.
    taps: Aligned<[[i16; LANES]; 4]>,
    pairs: usize,
    phase: usize,
    /// It makes a byte in the high half of a value signed. For unsigned ones it takes away 127.5.
    sign_flip: i16,
    /// The bytes that the next window starts with.
    seam: Vec<u8>,
}

impl MixingDecimator {
    fn new(is_signed: bool, nco: &[Complex32], taps: &[f64]) -> Self {
        let pairs = taps.len() / 2;
        let delay = (taps.len() - 1) / 2;
        let arrange = |index: usize| {
            let first = index / pairs * 2 * LANES + nco.len() - delay;
            let pair = index % pairs;
            std::array::from_fn(|part| {
                std::array::from_fn(|lane| {
                    let sample = first + part / 2 * LANES + 2 * pair + lane;
                    let rotation = nco[sample % nco.len()];
                    let component = [rotation.re, rotation.im][part % 2];
                    let tap = taps[2 * pair + lane % 2];
                    (f64::from(component) * tap * ONE).round() as i16
                })
            })
        };
        Self {
            taps: (0..nco.len() / (2 * LANES) * pairs).map(arrange).collect(),
            pairs,
            phase: 0,
            sign_flip: if is_signed { 0 } else { 0x8080_u16 as i16 },
            seam: vec![if is_signed { 0 } else { 128 }; 2 * delay],
        }
    }

    /// Only the windows that reach back into the last block are read from a copy.
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, bytes: &[u8], out: &mut impl Sink) {
        let mut seam = std::mem::take(&mut self.seam);
        let enough = 4 * (LANES + self.pairs);
        let held = seam.len();
        seam.extend_from_slice(&bytes[..bytes.len().min(enough)]);
        let used = self.filter(simd, &seam, out);
        if bytes.len() > enough {
            let rest = &bytes[used - held..];
            seam.clear();
            let used = self.filter(simd, rest, out);
            seam.extend_from_slice(&rest[used..]);
        } else {
            seam.drain(..used);
        }
        self.seam = seam;
    }

    /// Returns how many bytes it is done with.
    #[inline(always)]
    fn filter<S: Simd>(&mut self, simd: S, input: &[u8], out: &mut impl Sink) -> usize {
        let count = input.len().saturating_sub(4 * (self.pairs - 1)) / (4 * LANES);
        let table = &*self.taps;
        let sign_flip = self.sign_flip;
        let mut phase = self.phase;
        unrolled!(self.pairs, pairs => out.take(count, #[inline(always)] |index| {
            let window = &input[4 * LANES * index..][..4 * (LANES + pairs - 1)];
            let taps = &table[phase..][..pairs];
            phase = if phase + pairs == table.len() { 0 } else { phase + pairs };
            let mut sums = rounding_offsets(simd);
            for (pair, taps) in taps.iter().enumerate() {
                for half in 0..2 {
                    let bytes = &window[4 * pair + 2 * LANES * half..][..2 * LANES];
                    let (i, q) = unpack(simd, bytes, sign_flip);
                    let re = i16x32::from_slice(simd, &taps[2 * half]);
                    let im = i16x32::from_slice(simd, &taps[2 * half + 1]);
                    sums[half] += i.pairwise_dot_product(re) - q.pairwise_dot_product(im);
                    sums[half + 2] += i.pairwise_dot_product(im);
                    sums[half + 2] += q.pairwise_dot_product(re);
                }
            }
            sums
        }));
        self.phase = phase;
        4 * LANES * count
    }
}

/// Each later FIR decimator by two, with its input.
struct Decimator {
    /// Each pair of taps, repeated across a vector.
    taps: Aligned<[i16; LANES]>,
    input: Planes,
    /// Where the first output's window starts, in the silence that the input begins with.
    skip: usize,
}

impl Decimator {
    fn new(taps: &[f64]) -> Self {
        let delay = (taps.len() - 1) / 2;
        let mut input = Planes::new();
        input.append(delay.div_ceil(LANES));
        let pairs = taps
            .chunks(2)
            .map(|pair| std::array::from_fn(|lane| (pair[lane % 2] * ONE).round() as i16));
        Self {
            taps: pairs.collect(),
            skip: input.filled * LANES - delay,
            input,
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, out: &mut impl Sink) {
        let overhead = self.skip + 2 * (self.taps.len() - 1);
        let count = (self.input.filled * LANES).saturating_sub(overhead) / (2 * LANES);
        let planes = self.input.planes.each_ref();
        let [all_i, all_q] = planes.map(|plane| &plane.as_flattened()[self.skip..]);
        let taps = &*self.taps;
        unrolled!(taps.len(), pairs => out.take(count, #[inline(always)] |index| {
            let start = 2 * LANES * index;
            let window = 2 * (LANES + pairs - 1);
            let i = &all_i[start..][..window];
            let q = &all_q[start..][..window];
            let mut sums = rounding_offsets(simd);
            for (pair, taps) in taps[..pairs].iter().enumerate() {
                let taps = i16x32::from_slice(simd, taps);
                let i = &i[2 * pair..][..2 * LANES];
                let q = &q[2 * pair..][..2 * LANES];
                let parts = [&i[..LANES], &i[LANES..], &q[..LANES], &q[LANES..]];
                for (sum, samples) in sums.iter_mut().zip(parts) {
                    *sum += i16x32::from_slice(simd, samples).pairwise_dot_product(taps);
                }
            }
            sums
        }));
        self.input.discard(2 * count);
    }
}

pub struct Cascade {
    is_signed: bool,
    mixer: MixingDecimator,
    decimators: Vec<Decimator>,
}

impl Cascade {
    /// `nco` is one period, a multiple of 64 samples long. There is a width for each decimator, and
    /// at least one.
    pub fn new(is_signed: bool, nco: &[Complex32], widths: &[f64]) -> Self {
        let mut filters = taps::shortest(widths);
        filters[0].iter_mut().for_each(|tap| *tap *= FIRST_GAIN);
        filters[widths.len() - 1]
            .iter_mut()
            .for_each(|tap| *tap *= LAST_GAIN);
        let decimators = filters[1..]
            .iter()
            .map(|taps| Decimator::new(taps))
            .collect();
        Self {
            is_signed,
            mixer: MixingDecimator::new(is_signed, nco, &filters[0]),
            decimators,
        }
    }

    /// How many samples of silence push every real one out.
    pub fn padding(&self) -> usize {
        (8 * LANES) << self.decimators.len()
    }

    #[inline(always)]
    pub fn run<S: Simd>(&mut self, simd: S, bytes: &[u8], samples: &mut Vec<Complex32>) -> Census {
        let mut baseband = Baseband {
            samples,
            scale: (1.0 / (FULL_SCALE * FIRST_GAIN * LAST_GAIN * ONE)) as f32,
        };
        match self.decimators.first_mut() {
            Some(next) => self.mixer.run(simd, bytes, &mut next.input),
            None => self.mixer.run(simd, bytes, &mut baseband),
        }
        let mut later = &mut self.decimators[..];
        while let Some(decimator) = later.split_off_first_mut() {
            match later.first_mut() {
                Some(next) => decimator.run(simd, &mut next.input),
                None => decimator.run(simd, &mut baseband),
            }
        }
        self.census(bytes)
    }

    /// Clipping is rare, and cheaper to rule out than to count.
    #[inline(always)]
    fn census(&self, bytes: &[u8]) -> Census {
        // The highest value wraps round to just below the lowest, or the two lowest if they are
        // signed.
        let (shift, rail) = if self.is_signed { (0x81, 2) } else { (1, 1) };
        let mut lowest = u8::MAX;
        for byte in bytes {
            lowest = lowest.min(byte.wrapping_add(shift));
        }
        let clipped = if lowest > rail {
            0
        } else {
            bytes
                .iter()
                .map(|byte| u32::from(byte.wrapping_add(shift) <= rail))
                .sum()
        };
        Census {
            values: bytes.len() as u64,
            clipped: clipped.into(),
            invalid: 0,
        }
    }
}
