//! The mean spectrum of a band, for people to look at: averaged Hann-windowed periodograms.

use std::ops::RangeInclusive;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::math::unit_hann_window;

/// How many columns a band is shown in.
const COLUMNS: usize = 400;
/// The FFT's length, of the order of two bins to a column.
const BINS: usize = 1024;
/// A floor that keeps the logarithm of silence finite: -200 dB.
const MIN_POWER: f32 = 1e-20;

/// Sums spectra until they are taken.
pub struct Panorama {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    /// The bin at each column's lower edge, and at the last one's upper edge.
    edges: Vec<i64>,
    frame: Vec<Complex32>,
    sums: Vec<f32>,
    frames: usize,
}

impl Panorama {
    /// `band_hz` is counted from the baseband's centre.
    pub fn new(rate_hz: f64, band_hz: RangeInclusive<f64>) -> Self {
        let hz = |column: usize| {
            band_hz.start() + (band_hz.end() - band_hz.start()) * column as f64 / COLUMNS as f64
        };
        Self {
            fft: FftPlanner::new().plan_fft_forward(BINS),
            window: unit_hann_window(BINS),
            edges: (0..=COLUMNS)
                .map(|column| (hz(column) / rate_hz * BINS as f64).round() as i64)
                .collect(),
            frame: Vec::new(),
            sums: vec![0.0; BINS],
            frames: 0,
        }
    }

    /// Adds baseband.
    pub fn push(&mut self, samples: &[Complex32]) {
        for sample in samples {
            self.frame.push(sample * self.window[self.frame.len()]);
            if self.frame.len() == BINS {
                self.fft.process(&mut self.frame);
                for (sum, bin) in self.sums.iter_mut().zip(self.frame.drain(..)) {
                    *sum += bin.norm_sqr();
                }
                self.frames += 1;
            }
        }
    }

    /// Each column's strongest bin since the last call, in dBFS.
    pub fn take(&mut self) -> Option<Vec<f32>> {
        if self.frames == 0 {
            return None;
        }
        let frames = std::mem::take(&mut self.frames) as f32;
        let sums = std::mem::replace(&mut self.sums, vec![0.0; BINS]);
        let column = |edges: &[i64]| {
            let bins = edges[0]..edges[1].max(edges[0] + 1);
            let powers = bins.map(|bin| sums[bin.rem_euclid(BINS as i64) as usize]);
            10.0 * (powers.fold(MIN_POWER, f32::max) / frames).log10()
        };
        Some(self.edges.windows(2).map(column).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_shows_in_its_column_at_its_level() {
        let mut panorama = Panorama::new(128e3, -60e3..=40e3);
        panorama.push(
            &(0..4096)
                .map(|n| 0.1 * crate::math::phasor(-20e3 / 128e3 * f64::from(n)))
                .collect::<Vec<_>>(),
        );
        let row = panorama.take().unwrap();
        assert!((row[160] + 20.0).abs() < 0.1 && row[150] < -80.0, "{row:?}");
        assert_eq!(panorama.take(), None);
    }
}
