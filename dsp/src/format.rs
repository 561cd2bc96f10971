//! How sample values are stored, and their conversion to and from floats at a full scale of 1.

/// The type of one stored value: an I, a Q or an audio sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names are Rust's own")]
pub enum Encoding {
    U8,
    I8,
    U16,
    I16,
    I24,
    U32,
    I32,
    F32,
    F64,
}

/// An encoding and its byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// The type of each value.
    pub encoding: Encoding,
    /// The most significant byte comes first.
    pub big_endian: bool,
}

/// Counts of values that were not ordinary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Census {
    /// All values seen.
    pub values: u64,
    /// Those at full scale.
    pub clipped: u64,
    /// NaNs, infinities and absurdly large floats, which were read as zero.
    pub invalid: u64,
}

impl std::ops::AddAssign for Census {
    fn add_assign(&mut self, other: Self) {
        self.values += other.values;
        self.clipped += other.clipped;
        self.invalid += other.invalid;
    }
}

/// Larger floats are garbage, and their powers would overflow.
const MAX_FLOAT: f32 = 1e10;
/// A magnitude between these counts as clipped. The first is just below the highest 16-bit value,
/// and the second just above the lowest signed byte, 128/127. Floats may go further without
/// clipping.
const MIN_CLIPPED: f32 = 0.9999;
const MAX_CLIPPED: f32 = 1.01;
/// Full scale in each integer encoding. Unsigned bytes have their zero between 127 and 128.
const U8_FULL_SCALE: f32 = 127.5;
const I8_FULL_SCALE: f32 = 127.0;
const I16_FULL_SCALE: f32 = 32_768.0;
const I32_FULL_SCALE: f32 = 2_147_483_648.0;

impl Format {
    /// The little-endian form of an encoding.
    pub const fn little(encoding: Encoding) -> Self {
        Self {
            encoding,
            big_endian: false,
        }
    }

    /// The size of one value.
    pub const fn bytes(self) -> usize {
        match self.encoding {
            Encoding::U8 | Encoding::I8 => 1,
            Encoding::U16 | Encoding::I16 => 2,
            Encoding::I24 => 3,
            Encoding::U32 | Encoding::I32 | Encoding::F32 => 4,
            Encoding::F64 => 8,
        }
    }

    /// Appends the values in `bytes` to `out`.
    #[inline(always)]
    pub fn decode(self, bytes: &[u8], out: &mut Vec<f32>) -> Census {
        let start = out.len();
        out.resize(start + bytes.len() / self.bytes(), 0.0);
        self.decode_into(bytes, &mut out[start..])
    }

    /// The same into a slice of just the right length.
    #[inline(always)]
    pub fn decode_into(self, bytes: &[u8], out: &mut [f32]) -> Census {
        const I32_SCALE: f32 = 1.0 / I32_FULL_SCALE;
        match self.encoding {
            Encoding::U8 => self.convert(bytes, out, |[b]| {
                (f32::from(b) - U8_FULL_SCALE) * (1.0 / U8_FULL_SCALE)
            }),
            Encoding::I8 => self.convert(bytes, out, |b| {
                f32::from(i8::from_le_bytes(b)) * (1.0 / I8_FULL_SCALE)
            }),
            Encoding::U16 => self.convert(bytes, out, |b| {
                f32::from(u16::from_le_bytes(b)) * (1.0 / I16_FULL_SCALE) - 1.0
            }),
            Encoding::I16 => self.convert(bytes, out, |b| {
                f32::from(i16::from_le_bytes(b)) * (1.0 / I16_FULL_SCALE)
            }),
            Encoding::I24 => self.convert(bytes, out, |[a, b, c]| {
                i32::from_le_bytes([0, a, b, c]) as f32 * I32_SCALE
            }),
            Encoding::U32 => self.convert(bytes, out, |b| {
                (i32::from_le_bytes(b) ^ i32::MIN) as f32 * I32_SCALE
            }),
            Encoding::I32 => self.convert(bytes, out, |b| i32::from_le_bytes(b) as f32 * I32_SCALE),
            Encoding::F32 => self.convert(bytes, out, f32::from_le_bytes),
            Encoding::F64 => self.convert(bytes, out, |b| f64::from_le_bytes(b) as f32),
        }
        let mut clipped = 0_u32;
        let mut invalid = 0_u32;
        for value in out.iter_mut() {
            let magnitude = value.abs();
            let is_valid = magnitude < MAX_FLOAT;
            clipped += u32::from(magnitude > MIN_CLIPPED) & u32::from(magnitude < MAX_CLIPPED);
            invalid += u32::from(!is_valid);
            *value = if is_valid { *value } else { 0.0 };
        }
        Census {
            values: out.len() as u64,
            clipped: clipped.into(),
            invalid: invalid.into(),
        }
    }

    #[inline(always)]
    fn convert<const N: usize>(
        self,
        bytes: &[u8],
        out: &mut [f32],
        from_little: impl Fn([u8; N]) -> f32,
    ) {
        for (value, &(mut stored)) in out.iter_mut().zip(bytes.as_chunks::<N>().0) {
            if self.big_endian {
                stored.reverse();
            }
            *value = from_little(stored);
        }
    }

    /// Appends `values` to `out`. Integers clip at full scale, as a converter does.
    pub fn encode(self, values: &[f32], out: &mut Vec<u8>) {
        for &value in values {
            let start = out.len();
            let full = || (f64::from(value) * f64::from(I32_FULL_SCALE)).round() as i32;
            let short = || (value * I16_FULL_SCALE).round() as i16;
            match self.encoding {
                Encoding::U8 => out.push((value * U8_FULL_SCALE + 128.0) as u8),
                Encoding::I8 => out.extend(((value * I8_FULL_SCALE).round() as i8).to_le_bytes()),
                Encoding::U16 => out.extend((short() ^ i16::MIN).to_le_bytes()),
                Encoding::I16 => out.extend(short().to_le_bytes()),
                Encoding::I24 => out.extend(&full().to_le_bytes()[1..]),
                Encoding::U32 => out.extend((full() ^ i32::MIN).to_le_bytes()),
                Encoding::I32 => out.extend(full().to_le_bytes()),
                Encoding::F32 => out.extend(value.to_le_bytes()),
                Encoding::F64 => out.extend(f64::from(value).to_le_bytes()),
            }
            if self.big_endian {
                out[start..].reverse();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Encoding::*, *};

    fn decoded(format: Format, bytes: &[u8]) -> (Vec<f32>, Census) {
        let mut out = Vec::new();
        let census = format.decode(bytes, &mut out);
        (out, census)
    }

    #[test]
    fn known_bytes_give_known_values() {
        assert_eq!(decoded(Format::little(U8), &[0, 255]).0, [-1.0, 1.0]);
        assert_eq!(decoded(Format::little(I16), &[0x00, 0x40]).0, [0.5]);
        assert_eq!(
            decoded(
                Format {
                    encoding: I16,
                    big_endian: true
                },
                &[0xC0, 0x00]
            )
            .0,
            [-0.5]
        );
        assert_eq!(decoded(Format::little(U16), &[0x00, 0x40]).0, [-0.5]);
        assert_eq!(decoded(Format::little(I24), &[0, 0, 0xE0]).0, [-0.25]);
        assert_eq!(decoded(Format::little(U32), &[0, 0, 0, 0xC0]).0, [0.5]);
    }

    #[test]
    fn every_format_round_trips_and_counts_full_scale() {
        let values = [-1.0, -0.3, 0.0, 0.7, 1.0];
        for encoding in [U8, I8, U16, I16, I24, U32, I32, F32, F64] {
            for big_endian in [false, true] {
                let format = Format {
                    encoding,
                    big_endian,
                };
                let mut bytes = Vec::new();
                format.encode(&values, &mut bytes);
                let (back, census) = decoded(format, &bytes);
                assert!(
                    back.iter().zip(values).all(|(a, b)| (a - b).abs() < 0.005),
                    "{format:?}: {back:?}"
                );
                assert_eq!(
                    census,
                    Census {
                        values: 5,
                        clipped: 2,
                        invalid: 0
                    },
                    "{format:?}"
                );
            }
        }
    }

    #[test]
    fn floats_that_are_no_numbers_become_zero() {
        let bytes: Vec<u8> = [f32::NAN, f32::NEG_INFINITY, 3e38, 0.5]
            .iter()
            .flat_map(|v| v.to_le_bytes())
            .collect();
        let (values, census) = decoded(Format::little(F32), &bytes);
        assert_eq!((values, census.invalid), (vec![0.0, 0.0, 0.0, 0.5], 3));
    }
}
