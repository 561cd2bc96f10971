//! The last moments of a band, as a short-time Fourier transform (STFT) with Hann windows that
//! overlap by half. It doubles as an overlap-add FFT channelizer.
//!
//! The windows add up to one, so the spectra hold the whole signal. The same transforms that find a
//! carrier therefore also give any narrow channel's waveform, from a few small inverse transforms,
//! and a signal can be taken out of the band by subtracting it from the bins around it.
//!
//! Frame `n` is centred `n` hops after the first sample. A positive bin lies above the band's
//! centre, and a channel keeps that sense.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::aligned::Aligned;
use crate::math::{hann, hann_window, vectorised};

/// A frame lasts about this long: a little more than a first-generation preamble.
const FRAME_S: f64 = 0.2;
/// A frame's length is one of these times a power of two. They have no prime factor above five,
/// which keeps the FFT fast, and lie at most a fifth apart.
const FAST_FACTORS: [usize; 5] = [16, 18, 20, 24, 27];
/// A Hann window's mean and mean square.
const HANN_MEAN: f32 = 0.5;
const HANN_MEAN_SQUARE: f64 = 0.375;
/// Half the width of a Hann window's main lobe.
const MAIN_LOBE_BINS: i64 = 2;

pub struct Spectrogram {
    rate_hz: f64,
    /// The rising half of the window, with each weight twice: for I and for Q.
    rising: Aligned<f32>,
    fft: Arc<dyn Fft<f32>>,
    scratch: Aligned<Complex32>,
    /// The two frames that samples are going into, the older first, and how many of this hop's
    /// samples have.
    pending: [Aligned<Complex32>; 2],
    filled: usize,
    frames: VecDeque<Aligned<Complex32>>,
    frames_kept: usize,
    newest: i64,
}

/// Transforms of one size, for going between the spectra and a narrow channel.
pub struct ChannelPlan {
    pub rate_hz: f64,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The channel filter's gain for each of its bins.
    gains: Vec<f32>,
    window: Vec<f32>,
}

/// The samples from one frame to the next. A recording cut at a multiple of this gives the same
/// spectra.
pub fn hop_samples(rate_hz: f64) -> usize {
    let fast_sizes = (4..20).flat_map(|power| FAST_FACTORS.map(|factor| factor << power));
    let wanted = (FRAME_S * rate_hz) as usize;
    let length = fast_sizes.min_by_key(|size| size.abs_diff(wanted));
    length.expect("there are sizes") / 2
}

impl Spectrogram {
    pub fn new(rate_hz: f64, frames_kept: usize) -> Self {
        let length = 2 * hop_samples(rate_hz);
        let fft = FftPlanner::new().plan_fft_forward(length);
        Self {
            rate_hz,
            rising: (0..length / 2)
                .flat_map(|n| [hann(n as f64 / length as f64); 2])
                .collect(),
            scratch: Aligned::new(fft.get_inplace_scratch_len()),
            fft,
            pending: [Aligned::new(length), Aligned::new(length)],
            filled: 0,
            frames: VecDeque::new(),
            frames_kept,
            newest: -1,
        }
    }

    pub fn length(&self) -> usize {
        self.rising.len()
    }

    pub fn bin_hz(&self) -> f64 {
        self.rate_hz / self.length() as f64
    }

    pub fn hop_s(&self) -> f64 {
        0.5 / self.bin_hz()
    }

    pub fn newest(&self) -> i64 {
        self.newest
    }

    /// The noise density, in power per hertz, that gives a bin this mean power.
    pub fn density(&self, bin_power: f32) -> f32 {
        bin_power / (HANN_MEAN_SQUARE * self.length() as f64 * self.rate_hz) as f32
    }

    /// The power that a steady carrier of this power has in its bin.
    pub fn line_power(&self, carrier_power: f32) -> f32 {
        carrier_power * (HANN_MEAN * self.length() as f32).powi(2)
    }

    /// Takes samples up to the end of the next frame. Returns whether that frame is now complete.
    pub fn fill(&mut self, samples: &mut &[Complex32]) -> bool {
        let hop = self.length() / 2;
        let (taken, rest) = samples.split_at(samples.len().min(hop - self.filled));
        *samples = rest;
        let [older, newer] = &mut self.pending;
        cross_fade(
            taken,
            &self.rising[2 * self.filled..],
            &mut older[hop + self.filled..],
            &mut newer[self.filled..],
        );
        self.filled = (self.filled + taken.len()) % hop;
        if taken.is_empty() || self.filled > 0 {
            return false;
        }
        let oldest = if self.frames.len() == self.frames_kept {
            self.frames.pop_front()
        } else {
            None
        };
        let spare = oldest.unwrap_or_else(|| Aligned::new(2 * hop));
        let mut frame = std::mem::replace(older, spare);
        self.pending.swap(0, 1);
        self.fft.process_with_scratch(&mut frame, &mut self.scratch);
        self.frames.push_back(frame);
        self.newest += 1;
        true
    }

    fn slot(&self, frame: i64) -> Option<usize> {
        let oldest = self.newest + 1 - self.frames.len() as i64;
        let slot = usize::try_from(frame - oldest).ok()?;
        (slot < self.frames.len()).then_some(slot)
    }

    /// A frame's bins, with the negative frequencies last. `None` if it is not held.
    pub fn frame(&self, frame: i64) -> Option<&[Complex32]> {
        Some(&self.frames[self.slot(frame)?])
    }

    /// Where a bin, which may be negative, lies in a frame.
    pub fn index(&self, bin: i64) -> usize {
        bin.rem_euclid(self.length() as i64) as usize
    }

    /// The bin nearest a frequency.
    pub fn bin(&self, frequency_hz: f64) -> i64 {
        (frequency_hz / self.bin_hz()).round() as i64
    }

    /// A bin's power, or zero if its frame is not held.
    pub fn power(&self, frame: i64, bin: i64) -> f32 {
        self.frame(frame)
            .map_or(0.0, |spectrum| spectrum[self.index(bin)].norm_sqr())
    }

    /// The most power within two bins, for a carrier that may have moved.
    pub fn power_near(&self, frame: i64, bin: i64) -> f32 {
        (bin - MAIN_LOBE_BINS..=bin + MAIN_LOBE_BINS)
            .map(|bin| self.power(frame, bin))
            .fold(0.0, f32::max)
    }

    /// A channel of at most `bins` bins, filtered by `gain`, a function of frequency in hertz.
    pub fn plan(&self, bins: usize, gain: impl Fn(f64) -> f32) -> ChannelPlan {
        let bins = bins.min(self.length());
        let mut planner = FftPlanner::new();
        ChannelPlan {
            rate_hz: bins as f64 * self.bin_hz(),
            forward: planner.plan_fft_forward(bins),
            inverse: planner.plan_fft_inverse(bins),
            gains: (0..bins)
                .map(|i| gain(i.min(bins - i) as f64 * self.bin_hz()) / self.length() as f32)
                .collect(),
            window: hann_window(bins),
        }
    }

    /// The frame's index for each bin of a channel centred on `bin`.
    fn channel_indices(&self, bins: usize, bin: i64) -> impl Iterator<Item = usize> + use<> {
        let length = self.length();
        let run = move |first: usize| {
            (first..first + bins / 2).map(move |i| if i < length { i } else { i - length })
        };
        run(self.index(bin)).chain(run(self.index(bin - bins as i64 / 2)))
    }

    /// The waveform around `bin`, from the centre of the first of `frames` to the centre of the
    /// last.
    pub fn extract(
        &self,
        plan: &ChannelPlan,
        bin: i64,
        frames: RangeInclusive<i64>,
    ) -> Vec<Complex32> {
        let bins = plan.gains.len();
        let hops = (frames.end() - frames.start()) as usize;
        let mut wave = vec![Complex32::ZERO; (hops + 2) * bins / 2];
        let mut piece = Vec::new();
        let mut scratch = vec![Complex32::ZERO; plan.inverse.get_inplace_scratch_len()];
        for (hop, frame) in frames.enumerate() {
            let Some(spectrum) = self.frame(frame) else {
                continue;
            };
            let sign = shift_sign(bin, frame);
            piece.clear();
            piece.extend(
                self.channel_indices(bins, bin)
                    .zip(&plan.gains)
                    .map(|(i, gain)| spectrum[i] * (gain * sign)),
            );
            plan.inverse.process_with_scratch(&mut piece, &mut scratch);
            for (sum, sample) in wave[hop * bins / 2..].iter_mut().zip(&piece) {
                *sum += sample;
            }
        }
        wave[bins / 2..][..hops * bins / 2].to_vec()
    }

    /// Empties some bins of every frame that is held.
    pub fn erase(&mut self, bins: RangeInclusive<i64>) {
        for bin in bins {
            let index = self.index(bin);
            self.frames
                .iter_mut()
                .for_each(|frame| frame[index] = Complex32::ZERO);
        }
    }

    /// Takes `wave`, laid out as [`extract`](Self::extract) gives it, out of the band.
    pub fn subtract(
        &mut self,
        plan: &ChannelPlan,
        bin: i64,
        frames: RangeInclusive<i64>,
        wave: &[Complex32],
    ) {
        let bins = plan.gains.len();
        let silence = vec![Complex32::ZERO; bins / 2];
        let padded = [&silence, wave, &silence].concat();
        for (frame, samples) in frames.zip(padded.windows(bins).step_by(bins / 2)) {
            let Some(slot) = self.slot(frame) else {
                continue;
            };
            let scale = shift_sign(bin, frame) * self.length() as f32 / bins as f32;
            let mut piece: Vec<_> = samples
                .iter()
                .zip(&plan.window)
                .map(|(s, weight)| s * (weight * scale))
                .collect();
            plan.forward.process(&mut piece);
            for (index, value) in self.channel_indices(bins, bin).zip(piece) {
                self.frames[slot][index] -= value;
            }
        }
    }
}

/// Shares samples between the frame that is fading out and the one that is fading in.
fn cross_fade(
    samples: &[Complex32],
    rising: &[f32],
    older: &mut [Complex32],
    newer: &mut [Complex32],
) {
    let values: &[f32] = bytemuck::cast_slice(samples);
    let older: &mut [f32] = bytemuck::cast_slice_mut(older);
    let newer: &mut [f32] = bytemuck::cast_slice_mut(newer);
    vectorised(
        #[inline(always)]
        || {
            for (((value, weight), older), newer) in values.iter().zip(rising).zip(older).zip(newer)
            {
                let faded_in = value * weight;
                *older = value - faded_in;
                *newer = faded_in;
            }
        },
    );
}

/// Moving by an odd number of bins turns every second frame over, because frames start half a
/// length apart.
fn shift_sign(bin: i64, frame: i64) -> f32 {
    if bin & frame & 1 == 1 { -1.0 } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::phasor;

    #[test]
    fn a_tone_comes_out_whole_and_can_be_subtracted() {
        let mut spectrogram = Spectrogram::new(48_000.0, 18);
        let bin = -1001;
        let tone_hz = -1001.0 * spectrogram.bin_hz() + 37.0;
        let tone: Vec<Complex32> = (0..60_000)
            .map(|n| phasor(tone_hz * f64::from(n) / 48_000.0))
            .collect();
        let mut rest = tone.as_slice();
        while spectrogram.fill(&mut rest) {}
        let plan = spectrogram.plan(512, |_| 1.0);
        let wave = spectrogram.extract(&plan, bin, 3..=9);
        for pair in wave.windows(2) {
            assert!(
                (pair[1] - pair[0] * phasor(37.0 / plan.rate_hz)).norm() < 1e-3
                    && (pair[0].norm() - 1.0).abs() < 1e-3
            );
        }
        spectrogram.subtract(&plan, bin, 3..=9, &wave);
        assert!(
            spectrogram
                .extract(&plan, bin, 4..=8)
                .iter()
                .all(|sample| sample.norm() < 1e-3)
        );
    }
}
