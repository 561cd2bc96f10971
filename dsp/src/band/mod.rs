//! Band selection: the only stage that runs at the radio's rate.
//!
//! Two band-pass filters decimate the stream. The first is short, because it only has to protect the band
//! from aliases at twice the final rate. Neither needs a mixer: decimation folds the band to a known
//! frequency, and one rotation at the final rate brings it to 0 Hz.

mod decimator;
mod taps;

use fearless_simd::{Level, Simd, dispatch};
use num_complex::Complex32;

use crate::format::{Census, Encoding, Format};
use crate::math::phasor;
use decimator::Decimator;

/// The output rate is at least this many times the band's width, which leaves the filter room to fall.
const OVERSAMPLING: f64 = 1.35;
/// The output's centre is a multiple of its rate over this, so that the rotation repeats and is a table.
const ROTATION_PERIOD: usize = 1024;
/// Input bytes handled at a time, few enough to stay in the first-level cache.
const CHUNK_BYTES: usize = 6 * 1024;

enum FirstStage {
    None,
    Integer(Decimator<i16>),
    Float(Decimator<f32>),
}

/// Turns raw IQ samples into the complex baseband of one band.
pub struct BandSelector {
    level: Level,
    format: Format,
    first: FirstStage,
    second: Option<Decimator<f32>>,
    rotation: Vec<Complex32>,
    rotation_index: usize,
    filtered: Vec<f32>,
    rate_hz: f64,
    centre_hz: f64,
}

impl BandSelector {
    /// Selects at least `width_hz` about `offset_hz`, which is counted from the input's centre.
    pub fn new(format: Format, input_rate_hz: f64, offset_hz: f64, width_hz: f64) -> Self {
        let most = ((input_rate_hz / (OVERSAMPLING * width_hz)) as usize).max(1);
        let (first_factor, second_factor) = if most < 4 { (1, most) } else { (most / 2, 2) };
        let middle_rate_hz = input_rate_hz / first_factor as f64;
        let rate_hz = middle_rate_hz / second_factor as f64;
        let steps = if most == 1 { 0.0 } else { (offset_hz / rate_hz * ROTATION_PERIOD as f64).round() };
        let centre_hz = steps * rate_hz / ROTATION_PERIOD as f64;
        let design = |factor, rate_hz: f64| taps::band_pass(factor, centre_hz / rate_hz, width_hz / rate_hz);
        let first = match format.encoding {
            _ if first_factor == 1 => FirstStage::None,
            Encoding::U8 | Encoding::I8 => {
                FirstStage::Integer(Decimator::new(&design(first_factor, input_rate_hz), first_factor, 255.0))
            }
            _ => FirstStage::Float(Decimator::new(&design(first_factor, input_rate_hz), first_factor, 1.0)),
        };
        Self {
            level: Level::new(),
            format,
            first,
            second: (most > 1).then(|| Decimator::new(&design(second_factor, middle_rate_hz), second_factor, 1.0)),
            rotation: (0..ROTATION_PERIOD).map(|n| phasor(-steps * n as f64 / ROTATION_PERIOD as f64)).collect(),
            rotation_index: 0,
            filtered: Vec::new(),
            rate_hz,
            centre_hz,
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
        for chunk in bytes.chunks(CHUNK_BYTES) {
            census += dispatch!(self.level, simd => self.run(simd, chunk, out));
        }
        census
    }

    /// Appends what the filters still hold.
    pub fn finish(&mut self, out: &mut Vec<Complex32>) {
        match &mut self.first {
            FirstStage::None => {}
            FirstStage::Integer(stage) => stage.pad(),
            FirstStage::Float(stage) => stage.pad(),
        }
        dispatch!(self.level, simd => self.run(simd, &[], out));
        self.second.iter_mut().for_each(Decimator::pad);
        dispatch!(self.level, simd => self.run(simd, &[], out));
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, bytes: &[u8], out: &mut Vec<Complex32>) -> Census {
        self.filtered.clear();
        let middle = self.second.as_mut().map_or(&mut self.filtered, |second| &mut second.input);
        let census;
        match &mut self.first {
            FirstStage::None => census = self.format.decode(bytes, middle),
            FirstStage::Integer(stage) => {
                census = widen(bytes, self.format.encoding == Encoding::I8, &mut stage.input);
                stage.run(simd, middle);
            }
            FirstStage::Float(stage) => {
                census = self.format.decode(bytes, &mut stage.input);
                stage.run(simd, middle);
            }
        }
        if let Some(second) = &mut self.second {
            second.run(simd, &mut self.filtered);
        }
        let start = out.len();
        out.extend_from_slice(bytemuck::cast_slice(&self.filtered));
        let mut rest = &mut out[start..];
        while !rest.is_empty() {
            let turns = &self.rotation[self.rotation_index..];
            let (samples, later) = rest.split_at_mut(turns.len().min(rest.len()));
            for (sample, turn) in samples.iter_mut().zip(turns) {
                *sample *= turn;
            }
            self.rotation_index = (self.rotation_index + samples.len()) % ROTATION_PERIOD;
            rest = later;
        }
        census
    }
}

/// Appends 8-bit values as 16-bit ones at a full scale of 255. Doubling keeps the unsigned form's middle,
/// 127.5, exact.
#[inline(always)]
fn widen(bytes: &[u8], is_signed: bool, out: &mut Vec<i16>) -> Census {
    let (flip, middle) = if is_signed { (0x80, 256) } else { (0, 255) };
    let (start, mut clipped) = (out.len(), 0_u16);
    out.resize(start + bytes.len(), 0);
    for (value, byte) in out[start..].iter_mut().zip(bytes) {
        *value = 2 * i16::from(byte ^ flip) - middle;
        clipped += u16::from(value.abs() >= 254);
    }
    Census { values: bytes.len() as u64, clipped: clipped.into(), invalid: 0 }
}

#[cfg(test)]
mod tests;
