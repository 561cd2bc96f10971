//! A non-coherent AFSK demodulator: a quadrature FM discriminator, a DC blocker, and a filter
//! matched to each tone. The discriminator's output is positive above the channel's centre.

use num_complex::Complex32;

use super::{BIT_RATE_BPS, TONES_HZ};
use crate::math::phasor;

/// The tones are measured after each block of samples, which is this many times a bit.
pub const BLOCKS_PER_BIT: usize = 8;
pub const BLOCK_SAMPLES: usize = 5;
pub const RATE_HZ: f64 = BIT_RATE_BPS * (BLOCKS_PER_BIT * BLOCK_SAMPLES) as f64;
/// Both tones are multiples of 100 Hz, so they repeat after this many samples.
const NCO_PERIOD: usize = 480;
/// The gain of the one-pole averages of the audio and of the signal's power. Their corner is at 76
/// Hz, far below either tone.
const AVERAGE_GAIN: f32 = 0.01;
/// Keeps silence from decaying to denormal numbers, which processors are slow with.
const DENORMAL_GUARD: f32 = 1e-24;

pub struct ToneDetector {
    /// Audio has been through a discriminator already.
    is_iq: bool,
    /// One period of both tones, and the next sample's place in it.
    nco: Vec<[Complex32; 2]>,
    phase: usize,
    previous: Complex32,
    power: f32,
    dc: f32,
    /// Each tone's correlation over each block of the last bit, as a ring.
    blocks: [[Complex32; 2]; BLOCKS_PER_BIT],
    next_block: usize,
}

impl ToneDetector {
    pub fn new(is_iq: bool) -> Self {
        Self {
            is_iq,
            nco: (0..NCO_PERIOD)
                .map(|index| TONES_HZ.map(|hz| phasor(hz * index as f64 / RATE_HZ)))
                .collect(),
            phase: 0,
            previous: Complex32::ZERO,
            power: 0.0,
            dc: 0.0,
            blocks: Default::default(),
            next_block: 0,
        }
    }

    /// The amplitude of the tones of a 0 and of a 1, over the bit that ends with this block.
    pub fn push(&mut self, block: &[Complex32; BLOCK_SAMPLES]) -> [f32; 2] {
        let mut sums = [Complex32::ZERO; 2];
        for (index, &sample) in block.iter().enumerate() {
            let audio = self.audio(sample);
            for (sum, tone) in sums.iter_mut().zip(self.nco[self.phase + index]) {
                *sum += tone * audio;
            }
        }
        self.phase = (self.phase + BLOCK_SAMPLES) % NCO_PERIOD;
        self.blocks[self.next_block] = sums;
        self.next_block = (self.next_block + 1) % BLOCKS_PER_BIT;
        [0, 1].map(|tone| {
            let sum: Complex32 = self.blocks.iter().map(|block| block[tone]).sum();
            sum.norm_sqr().sqrt()
        })
    }

    fn audio(&mut self, sample: Complex32) -> f32 {
        let audio = if self.is_iq {
            self.discriminate(sample)
        } else {
            sample.re
        };
        self.dc += AVERAGE_GAIN * (audio + DENORMAL_GUARD - self.dc);
        audio - self.dc
    }

    /// It divides by the mean power. With no limiter, a weak signal has no clicks.
    fn discriminate(&mut self, sample: Complex32) -> f32 {
        self.power += AVERAGE_GAIN * (sample.norm_sqr() + DENORMAL_GUARD - self.power);
        let rotation = sample * self.previous.conj();
        self.previous = sample;
        rotation.im / self.power
    }
}
