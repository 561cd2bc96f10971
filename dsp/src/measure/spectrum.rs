//! A burst's spectrum in 100 Hz, with what the radio shows without it.

use num_complex::Complex32;
use rustfft::FftPlanner;

use crate::math::unit_hann_window;

const RESOLUTION_HZ: f64 = 100.0;
/// A Hann window's noise bandwidth, in bins.
const HANN_BINS: f64 = 1.5;
/// Standard deviations of noise allowed for. A mask has thousands of bins, and one is enough to break it.
const COVERAGE: f64 = 5.0;

/// One frequency of a spectrum. Powers are relative to the whole signal's.
#[derive(Clone, Copy, Debug)]
pub struct Bin {
    /// From the carrier.
    pub offset_hz: f64,
    /// The mean power during the burst, less the radio's own noise and spurs.
    pub power: f64,
    /// How far off noise may have made that.
    pub uncertainty: f64,
}

/// Bins in order of frequency.
#[derive(Clone, Debug)]
pub struct Spectrum(pub Vec<Bin>);

/// The mean of half-overlapping spectra, and how many there were.
fn welch(samples: &[Complex32], length: usize) -> (Vec<f64>, f64) {
    let (fft, mut powers) = (
        FftPlanner::new().plan_fft_forward(length),
        vec![0.0; length],
    );
    let window = unit_hann_window(length);
    let count = samples.windows(length).step_by(length / 2).count() as f64;
    for segment in samples.windows(length).step_by(length / 2) {
        let mut spectrum: Vec<Complex32> = segment
            .iter()
            .zip(&window)
            .map(|(sample, weight)| sample * weight)
            .collect();
        fft.process(&mut spectrum);
        powers
            .iter_mut()
            .zip(spectrum)
            .for_each(|(power, bin)| *power += f64::from(bin.norm_sqr()) / count);
    }
    powers.rotate_right(length / 2);
    (powers, count)
}

impl Spectrum {
    /// `during` has its carrier at 0 Hz. `quiet` is the same band without the burst, and may be empty.
    pub(super) fn new(
        during: &[Complex32],
        quiet: &[Complex32],
        rate_hz: f64,
        power: f64,
        cn0_hz: f64,
    ) -> Self {
        let length = (HANN_BINS * rate_hz / RESOLUTION_HZ / 2.0).round() as usize * 2;
        let ((burst, count), (background, quiet_count)) =
            (welch(during, length), welch(quiet, length));
        let noise = RESOLUTION_HZ / cn0_hz;
        let bins = burst
            .iter()
            .zip(background)
            .enumerate()
            .map(|(index, (burst, background))| {
                // Only a spur stands out of the noise far enough for one short look to measure it better than C/N0 does.
                let background = if quiet_count >= 8.0 && background / power > 3.0 * noise {
                    background / power
                } else {
                    noise
                };
                let signal = (burst / power - background).max(0.0);
                let deviation = ((background.powi(2) + 2.0 * signal * background) / count).sqrt();
                let offset_hz = (index as f64 - (length / 2) as f64) * rate_hz / length as f64;
                Bin {
                    offset_hz,
                    power: signal,
                    uncertainty: COVERAGE * deviation + 0.5 * background,
                }
            });
        Self(bins.collect())
    }
}
