//! The strongest tone in an envelope or in audio, moment by moment: the peak of a short-time
//! spectrum, with parabolic interpolation.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::math::{best_by, mean, median, peak_offset, phasor, unit, unit_hann_window};

/// The rate is about 10 kHz, so a frame lasts 25 ms.
const LENGTH: usize = 256;
/// A quarter of a frame: about 6 ms.
pub const HOP: usize = 64;
/// Well beyond the 300 to 1600 Hz that a homer may use, so that a faulty one is still measured.
const MIN_TONE_HZ: f64 = 130.0;
pub const MAX_TONE_HZ: f64 = 2500.0;
/// A tone's least power over the median bin. Noise passes in one frame of twenty.
const MIN_PEAK_RATIO: f32 = 10.0;
/// How near the tone's crest or trough a sample must be to count, as a cosine: within 22 degrees.
const MIN_CREST_COSINE: f32 = 0.93;

#[derive(Clone, Copy, Debug, Default)]
pub struct Frame {
    pub tone_hz: Option<f64>,
    pub tone_amplitude: f32,
    /// The mean square of the values: of all, of those at the tone's crests, and of those at its
    /// troughs.
    pub power: f32,
    pub crest: f32,
    pub trough: f32,
}

pub struct ToneFinder {
    rate_hz: f64,
    fft: Arc<dyn Fft<f32>>,
    /// It sums to one.
    window: Vec<f32>,
    values: Vec<f32>,
}

impl ToneFinder {
    /// Frame `n` is centred on value `n * HOP`.
    pub fn new(rate_hz: f64) -> Self {
        Self {
            rate_hz,
            fft: FftPlanner::new().plan_fft_forward(LENGTH),
            window: unit_hann_window(LENGTH),
            values: vec![0.0; LENGTH / 2],
        }
    }

    pub fn push(&mut self, values: impl Iterator<Item = f32>) -> Vec<Frame> {
        self.values.extend(values);
        let frames: Vec<Frame> = self
            .values
            .windows(LENGTH)
            .step_by(HOP)
            .map(|values| self.measure(values))
            .collect();
        self.values.drain(..frames.len() * HOP);
        frames
    }

    fn measure(&self, values: &[f32]) -> Frame {
        let weighted = || values.iter().zip(&self.window);
        let dc: f32 = weighted().map(|(value, weight)| value * weight).sum();
        let mut spectrum: Vec<Complex32> = weighted()
            .map(|(value, weight)| ((value - dc) * weight).into())
            .collect();
        self.fft.process(&mut spectrum);
        let bin_hz = self.rate_hz / LENGTH as f64;
        let bins = (MIN_TONE_HZ / bin_hz) as usize..(MAX_TONE_HZ / bin_hz) as usize;
        let power = |bin: usize| spectrum[bin].norm_sqr();
        let (bin, peak) = best_by(bins.clone(), |&bin| power(bin)).unwrap_or_default();
        let near = [bin - 1, bin, bin + 1].map(power);
        let frame = Frame {
            tone_amplitude: near.iter().sum::<f32>().sqrt(),
            power: weighted()
                .map(|(value, weight)| value * value * weight)
                .sum(),
            ..Frame::default()
        };
        let floor = median(&mut bins.map(power).collect::<Vec<_>>());
        if peak <= MIN_PEAK_RATIO * floor {
            return frame;
        }
        let tone_hz = (bin as f64 + peak_offset(near)) * bin_hz;
        // Over the middle of a frame the tone is steady enough to fold.
        let middle = &values[(LENGTH - HOP) / 2..][..HOP];
        let [crest, trough] = crest_and_trough(middle, dc, tone_hz / self.rate_hz);
        Frame {
            tone_hz: Some(tone_hz),
            crest,
            trough,
            ..frame
        }
    }
}

/// The mean square of the values at a tone's crests, and of those at its troughs.
fn crest_and_trough(values: &[f32], dc: f32, turns_per_value: f64) -> [f32; 2] {
    let rotation = phasor(turns_per_value);
    let nco = || std::iter::successors(Some(Complex32::ONE), move |tone| Some(tone * rotation));
    let with_tone = || values.iter().zip(nco());
    let correlation = with_tone().map(|(value, tone)| tone.conj() * (value - dc));
    let phase = unit(correlation.sum());
    [phase, -phase].map(|phase| {
        let near = with_tone().filter(|(_, tone)| (tone * phase).re > MIN_CREST_COSINE);
        mean(near.map(|(value, _)| value * value))
    })
}
