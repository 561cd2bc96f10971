//! A burst's spectrum in 100 Hz by Welch's method, less what the radio shows without it.

use num_complex::Complex32;
use rustfft::FftPlanner;

use crate::math::unit_hann_window;

/// The noise bandwidth of a bin, which is that of the emission masks.
const RESOLUTION_HZ: f64 = 100.0;
/// A Hann window's noise bandwidth, in bins.
const HANN_BINS: f64 = 1.5;
/// Standard deviations of noise allowed for. A mask has thousands of bins, and one is enough to
/// break it.
const COVERAGE: f64 = 5.0;
/// Only a spur stands out of the noise far enough for one short look to measure it better than C/N0
/// does. It must be this many times the noise, in a mean of at least this many spectra, which noise
/// all but never is.
const MIN_SPUR_RATIO: f64 = 3.0;
const MIN_QUIET_SPECTRA: f64 = 8.0;
/// The share by which the background that is taken away may be wrong. Set by trial.
const BACKGROUND_BIAS: f64 = 0.5;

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
    let fft = FftPlanner::new().plan_fft_forward(length);
    let mut powers = vec![0.0; length];
    let window = unit_hann_window(length);
    let count = samples.windows(length).step_by(length / 2).count() as f64;
    for segment in samples.windows(length).step_by(length / 2) {
        let mut spectrum: Vec<Complex32> = segment
            .iter()
            .zip(&window)
            .map(|(sample, weight)| sample * weight)
            .collect();
        fft.process(&mut spectrum);
        for (power, bin) in powers.iter_mut().zip(spectrum) {
            *power += f64::from(bin.norm_sqr()) / count;
        }
    }
    powers.rotate_right(length / 2);
    (powers, count)
}

impl Spectrum {
    /// `during` has its carrier at 0 Hz. `quiet` is the same band without the burst, and may be
    /// empty.
    pub(super) fn new(
        during: &[Complex32],
        quiet: &[Complex32],
        rate_hz: f64,
        power: f64,
        cn0_hz: f64,
    ) -> Self {
        let length = (HANN_BINS * rate_hz / RESOLUTION_HZ / 2.0).round() as usize * 2;
        let (burst, count) = welch(during, length);
        let (quiet, quiet_count) = welch(quiet, length);
        let noise = RESOLUTION_HZ / cn0_hz;
        let bin = |index: usize| {
            let quiet = quiet[index] / power;
            let is_spur = quiet_count >= MIN_QUIET_SPECTRA && quiet > MIN_SPUR_RATIO * noise;
            let background = if is_spur { quiet } else { noise };
            let signal = (burst[index] / power - background).max(0.0);
            let deviation = ((background.powi(2) + 2.0 * signal * background) / count).sqrt();
            Bin {
                offset_hz: (index as f64 - (length / 2) as f64) * rate_hz / length as f64,
                power: signal,
                uncertainty: COVERAGE * deviation + BACKGROUND_BIAS * background,
            }
        };
        Self((0..length).map(bin).collect())
    }
}
