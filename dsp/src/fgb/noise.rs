//! The noise density beside a burst, for its C/N0.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::channel::{Channel, FLAT_HZ};
use super::{LONG_BITS, PREAMBLE_S, tracker::Tracked};
use crate::math::{hann_window, mean, median};

/// The most samples that are measured: an eighth of a second.
const SAMPLES: usize = 1280;
/// The least time that is worth measuring.
const MIN_S: f64 = 0.04;
/// What is left clear beside a burst's edges, for its power to rise or fall.
const GUARD_S: f64 = 0.01;
/// Nearer to 0 Hz than this lies the carrier, and its Doppler spread.
const CARRIER_HZ: f64 = 150.0;
/// Noise exceeds this many times its median once in a thousand bins. Anything more is a spur.
const SPUR: f32 = 10.0;

pub struct NoiseMeter {
    fft: Arc<dyn Fft<f32>>,
}

impl NoiseMeter {
    pub fn new() -> Self {
        Self {
            fft: FftPlanner::new().plan_fft_forward(SAMPLES),
        }
    }

    /// The noise beside a steady preamble, where the radio's gain is the burst's and there are no
    /// sidebands. Failing that, the quietest of the times before the burst, in its preamble and
    /// after it. The carrier is at 0 Hz.
    pub fn density(&self, channel: &Channel, tracked: &Tracked) -> Option<f32> {
        let clock = tracked.clock();
        let window_s = SAMPLES as f64 / channel.rate_hz;
        let onset_s = tracked.alignment.onset_s;
        let preamble = channel.between(
            (onset_s + GUARD_S).max(clock.start_s - window_s),
            clock.start_s - 0.003,
        );
        let is_usable = |samples: &[Complex32]| samples.len() as f64 > MIN_S * channel.rate_hz;
        if tracked.path.model.is_steady() && is_usable(preamble) {
            let carrier = preamble.iter().sum::<Complex32>() / preamble.len() as f32;
            let noise = preamble.iter().map(|sample| sample - carrier);
            return Some(self.measure(noise, preamble.len() as f32, channel.rate_hz));
        }
        let ends_s = [
            clock.start_s - PREAMBLE_S - GUARD_S,
            clock.start_s,
            clock.at(LONG_BITS as f64) + GUARD_S + window_s,
        ];
        let windows = ends_s
            .into_iter()
            .map(|end_s| channel.between(end_s - window_s, end_s));
        let densities = windows
            .filter(|samples| is_usable(samples) && !has_padding(samples))
            .map(|samples| {
                let window = hann_window(samples.len());
                let energy = window.iter().map(|weight| weight * weight).sum();
                self.measure(
                    samples
                        .iter()
                        .zip(&window)
                        .map(|(sample, weight)| sample * weight),
                    energy,
                    channel.rate_hz,
                )
            });
        densities.reduce(f32::min)
    }

    fn measure(
        &self,
        samples: impl Iterator<Item = Complex32>,
        window_energy: f32,
        rate_hz: f64,
    ) -> f32 {
        let mut spectrum: Vec<Complex32> = samples.collect();
        spectrum.resize(SAMPLES, Complex32::ZERO);
        self.fft.process(&mut spectrum);
        let bin = |hz: f64| (hz / rate_hz * SAMPLES as f64) as usize;
        let either_side =
            |bin: usize| [spectrum[bin].norm_sqr(), spectrum[SAMPLES - bin].norm_sqr()];
        let mut powers: Vec<f32> = (bin(CARRIER_HZ)..bin(FLAT_HZ))
            .flat_map(either_side)
            .collect();
        let limit = SPUR * median(&mut powers);
        mean(powers.iter().map(|power| power.min(limit))) / (window_energy * rate_hz as f32)
    }
}

/// Whether the samples run into the silence that follows the end of the input.
fn has_padding(samples: &[Complex32]) -> bool {
    let power = |samples: &[Complex32]| mean(samples.iter().map(Complex32::norm_sqr));
    power(&samples[samples.len() * 15 / 16..]) <= 1e-3 * power(samples) || power(samples) == 0.0
}
