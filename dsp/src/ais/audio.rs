//! Sequence estimation (MLSE) for GMSK from an FM receiver's discriminator, whose output has an
//! unknown gain and a wandering offset.
//!
//! The gain is fitted with its sign, so either polarity reads alike.

use num_complex::Complex32;

use super::SAMPLES_PER_BIT;
use super::hdlc::{OPENING_BITS, opening};
use super::trellis::Trellis;
use crate::measure::Fit;

/// The opening's first bits are left out of the fit, while the transmitter and the audio settle.
const SKIPPED_BITS: usize = 4;
/// Bounds on the intersymbol interference, as a share of a level's own amplitude. The opening is
/// too short to measure it well in noise. Set by trial.
const MIN_ISI: f32 = 0.05;
const MAX_ISI: f32 = 0.4;
/// A discriminator's clicks are far larger than its noise, and must not count for more. So errors
/// are limited to this many amplitudes: a little more than a wrong level gives.
const MAX_ERROR: f32 = 2.5;

/// One way to read a burst.
#[derive(Clone, Copy)]
pub struct Detector {
    /// Which of a bit's samples is read.
    phase: usize,
    /// The share of each error by which a path's offset moves.
    offset_gain: f32,
}

/// The likeliest first: the middle of each bit, then the same for AC-coupled audio, then a sample
/// early and late. The gains were set by trial.
pub const DETECTORS: [Detector; 4] = [
    Detector::new(2, 0.04),
    Detector::new(2, 0.25),
    Detector::new(1, 0.1),
    Detector::new(3, 0.1),
];

impl Detector {
    const fn new(phase: usize, offset_gain: f32) -> Self {
        Self { phase, offset_gain }
    }

    /// Reads the bits that these samples hold.
    pub fn read(self, samples: &[Complex32]) -> Trellis {
        let values: Vec<f32> = samples
            .iter()
            .skip(self.phase)
            .step_by(SAMPLES_PER_BIT)
            .map(|sample| sample.re)
            .collect();
        // The opening shows the offset, the gain, and how much a level spills into its neighbours.
        let signs: Vec<f64> = opening(false)
            .into_iter()
            .map(|is_high| if is_high { 1.0 } else { -1.0 })
            .collect();
        let points = (SKIPPED_BITS..OPENING_BITS - 1).map(|bit| {
            (
                [1.0, signs[bit], signs[bit - 1] + signs[bit + 1]],
                values[bit].into(),
            )
        });
        let [offset, own, isi] = Fit::new(points).values.map(|value| value as f32);
        let isi = (isi / own).clamp(MIN_ISI, MAX_ISI) * own;
        let expected: [f32; 8] = std::array::from_fn(|levels| {
            let [before, this, after] =
                [4, 2, 1].map(|mask| if levels & mask == 0 { -1.0 } else { 1.0 });
            own * this + isi * (before + after)
        });
        let max_error = MAX_ERROR * own.abs();
        Trellis::new(values.len(), offset, |bit, levels, offset| {
            let error = values[bit] - offset - expected[levels];
            let error = error.max(-max_error).min(max_error);
            (-error * error, offset + self.offset_gain * error)
        })
    }
}
