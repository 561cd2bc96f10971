//! Band selection: the only stage that runs at the radio's rate.
//!
//! A digital down-converter: an NCO mixes the band to 0 Hz, and a cascade of FIR decimators halves
//! the rate until it only just holds the band. The NCO is e^(-j 2π centre t), so the spectrum is
//! not inverted.
//!
//! The first filters have a handful of taps, since they only protect a narrow band from aliases;
//! the one sharp filter comes last, where samples are few. All of it is portable vector code,
//! compiled for each instruction set and chosen at run time.

mod float;
mod integer;
mod taps;

use fearless_simd::{Level, dispatch};
use num_complex::Complex32;

use crate::format::{Census, Encoding, Format};
use crate::math::phasor;

/// The output rate is at least this many times the band's width, which leaves the filter room to
/// fall.
const OVERSAMPLING: f64 = 1.125;
/// The output's centre is a multiple of its rate over this, so that the NCO repeats and is a table.
const TUNING_STEPS: usize = 64;
/// Input bytes handled at a time, few enough for every stage to stay in the cache.
const CHUNK_BYTES: usize = 32 * 1024;

enum Cascade {
    Integer(integer::Cascade),
    Float(float::Cascade),
}

/// Turns raw IQ samples into the complex baseband of one band.
pub struct BandSelector {
    level: Level,
    format: Format,
    cascade: Cascade,
    rate_hz: f64,
    centre_hz: f64,
}

/// The band's share of the rate, before each decimator.
fn widths(input_rate_hz: f64, width_hz: f64) -> Vec<f64> {
    std::iter::successors(Some(width_hz / input_rate_hz), |width| Some(2.0 * width))
        .take_while(|width| 2.0 * OVERSAMPLING * width <= 1.0)
        .collect()
}

impl BandSelector {
    /// Selects at least `width_hz` about `offset_hz`, which is counted from the input's centre.
    pub fn new(format: Format, input_rate_hz: f64, offset_hz: f64, width_hz: f64) -> Self {
        let widths = widths(input_rate_hz, width_hz);
        let period = TUNING_STEPS << widths.len();
        let steps = if widths.is_empty() {
            0.0
        } else {
            (offset_hz / input_rate_hz * period as f64).round()
        };
        let nco: Vec<Complex32> = (0..period)
            .map(|n| phasor(-steps * n as f64 / period as f64))
            .collect();
        let cascade = match format.encoding {
            Encoding::U8 | Encoding::I8 if !widths.is_empty() => {
                let is_signed = format.encoding == Encoding::I8;
                Cascade::Integer(integer::Cascade::new(is_signed, &nco, &widths))
            }
            _ => Cascade::Float(float::Cascade::new(format, nco, &widths)),
        };
        Self {
            level: Level::new(),
            format,
            cascade,
            rate_hz: input_rate_hz / f64::from(1 << widths.len()),
            centre_hz: steps * input_rate_hz / period as f64,
        }
    }

    /// The output's sample rate.
    pub fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    /// The frequency that is 0 Hz in the output, counted from the input's centre.
    pub fn centre_hz(&self) -> f64 {
        self.centre_hz
    }

    /// Appends the baseband of `bytes`, a whole number of IQ samples, to `out`.
    pub fn push(&mut self, bytes: &[u8], out: &mut Vec<Complex32>) -> Census {
        let mut census = Census::default();
        for chunk in bytes.chunks(CHUNK_BYTES.next_multiple_of(2 * self.format.bytes())) {
            census += match &mut self.cascade {
                Cascade::Integer(cascade) => {
                    dispatch!(self.level, simd => cascade.run(simd, chunk, out))
                }
                Cascade::Float(cascade) => {
                    dispatch!(self.level, simd => cascade.run(simd, chunk, out))
                }
            };
        }
        census
    }

    /// Appends what the filters still hold.
    pub fn finish(&mut self, out: &mut Vec<Complex32>) {
        let samples = match &self.cascade {
            Cascade::Integer(cascade) => cascade.padding(),
            Cascade::Float(cascade) => cascade.padding(),
        };
        let mut silence = Vec::new();
        self.format.encode(&vec![0.0; 2 * samples], &mut silence);
        self.push(&silence, out);
    }
}

#[cfg(test)]
mod tests;
