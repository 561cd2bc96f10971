//! A discriminator, a filter matched to each tone, and a search for the phasing sequence.
//!
//! A receiver's audio may favour either tone. The phasing sequence is known, so it shows how to weigh the two.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::{BIT_RATE_BPS, Burst, TONES_HZ};
use crate::math::{mean, phasor};
use crate::measure::Fit;
use crate::narrow::{Narrow, Placement};
use crate::pattern::{Summit, fits};

/// The tones are measured this many times a bit, and each time takes this many new samples.
const STRIDE: usize = 8;
const BLOCK: usize = 5;
const RATE_HZ: f64 = BIT_RATE_BPS * (STRIDE * BLOCK) as f64;
/// Both tones repeat after this many samples.
const PERIOD: usize = 480;
/// The starts that are tested at a time.
const BATCH: usize = 512;
/// The longest call, with a telephone number, has 42 symbols after six of phasing, and each is sent twice.
const LONGEST_BITS: usize = 2 * 50 * 10;
/// The phasing sequence nearly repeats, so a better fit may come this many bits later.
const SETTLE_BITS: usize = 100;
const BEFORE: usize = (SETTLE_BITS + 1) * STRIDE;
/// The share of the variance that the phasing sequence must explain. Noise passes a few times a day.
const THRESHOLD: f32 = 0.22;
/// How fast the mean of the audio, and the signal's power, are followed.
const AGILITY: f32 = 0.01;

/// Finds and demodulates the calls on one channel.
pub struct Receiver {
    narrow: Narrow,
    /// Where the channel is. Audio has no such thing.
    offset_hz: Option<f64>,
    phasing: Vec<bool>,
    tones: Vec<[Complex32; 2]>,
    /// The channel, from the first of the strengths to beyond the last.
    samples: Vec<Complex32>,
    last: Complex32,
    power: f32,
    mean: f32,
    /// Each tone's share of the blocks of the last bit.
    blocks: [[Complex32; 2]; STRIDE],
    /// How strong each tone was over the bit that ends with each block, and the number of the first.
    strengths: Vec<[f32; 2]>,
    first: u64,
    summit: Summit<()>,
}

impl Receiver {
    /// For IQ. `phasing` is the bits that every call starts with.
    pub fn for_iq(rate_hz: f64, place: Placement, phasing: Vec<bool>) -> Self {
        Self::new(
            Narrow::for_iq(rate_hz, place, 8e3, RATE_HZ),
            Some(place.offset_hz),
            phasing,
        )
    }

    /// For an FM receiver's audio, which comes as the samples' real parts.
    pub fn for_audio(rate_hz: f64, phasing: Vec<bool>) -> Self {
        Self::new(Narrow::new(rate_hz, 0.0, 4e3, RATE_HZ), None, phasing)
    }

    fn new(narrow: Narrow, offset_hz: Option<f64>, phasing: Vec<bool>) -> Self {
        Self {
            narrow,
            offset_hz,
            phasing,
            tones: (0..PERIOD)
                .map(|index| TONES_HZ.map(|hz| phasor(hz * index as f64 / RATE_HZ)))
                .collect(),
            samples: vec![Complex32::ZERO; BEFORE * BLOCK],
            last: Complex32::ZERO,
            power: 0.0,
            mean: 0.0,
            blocks: Default::default(),
            strengths: Vec::new(),
            first: 0,
            summit: Summit::new(SETTLE_BITS * STRIDE),
        }
    }

    /// Hands on what these samples complete.
    pub fn push(&mut self, samples: &[Complex32], out: impl FnMut(Burst)) {
        self.narrow.push(samples, &mut self.samples);
        self.search(out);
    }

    /// Hands on what is at the end of the input.
    pub fn finish(&mut self, out: impl FnMut(Burst)) {
        self.narrow.finish(&mut self.samples);
        self.samples.resize(
            self.samples.len() + (BATCH + LONGEST_BITS * STRIDE) * BLOCK,
            Complex32::ZERO,
        );
        self.search(out);
    }

    fn measure_tones(&mut self) {
        for block in self.samples[self.strengths.len() * BLOCK..]
            .as_chunks::<BLOCK>()
            .0
        {
            let (number, mut sums) = (
                self.first + self.strengths.len() as u64,
                [Complex32::ZERO; 2],
            );
            for (sample, tones) in block
                .iter()
                .zip(&self.tones[(number * BLOCK as u64 % PERIOD as u64) as usize..])
            {
                // With no limiter, a weak signal has no clicks.
                self.power += AGILITY * (sample.norm_sqr() + 1e-24 - self.power);
                let turn = sample * std::mem::replace(&mut self.last, *sample).conj();
                let audio = if self.offset_hz.is_some() {
                    turn.im / self.power
                } else {
                    sample.re
                };
                // The small terms keep silence from decaying to numbers that processors are slow with.
                self.mean += AGILITY * (audio + 1e-24 - self.mean);
                sums = [0, 1].map(|tone| sums[tone] + tones[tone] * (audio - self.mean));
            }
            self.blocks[(number % STRIDE as u64) as usize] = sums;
            let strength = |tone: usize| {
                self.blocks
                    .iter()
                    .map(|block| block[tone])
                    .sum::<Complex32>()
                    .norm_sqr()
                    .sqrt()
            };
            self.strengths.push([0, 1].map(strength));
        }
    }

    fn search(&mut self, mut out: impl FnMut(Burst)) {
        self.measure_tones();
        while self.strengths.len() >= BEFORE + BATCH + LONGEST_BITS * STRIDE {
            let strengths = &self.strengths[BEFORE..][..BATCH + (self.phasing.len() - 1) * STRIDE];
            let differences: Vec<f32> = strengths.iter().map(|[zero, one]| one - zero).collect();
            for (place, fit) in
                (self.first + BEFORE as u64..).zip(fits(&self.phasing, STRIDE, &[&differences]))
            {
                if fit > THRESHOLD {
                    self.summit.offer(place, fit, ());
                }
                if let Some((place, ())) = self.summit.settled(place) {
                    out(self.read(place));
                }
            }
            self.strengths.drain(..BATCH);
            self.samples.drain(..BATCH * BLOCK);
            self.first += BATCH as u64;
        }
    }

    fn read(&self, place: u64) -> Burst {
        let index = (place - self.first) as usize;
        let strengths = self.strengths[index..]
            .iter()
            .step_by(STRIDE)
            .take(LONGEST_BITS);
        let terms = strengths.map(|&[zero, one]| [1.0, zero.into(), one.into()]);
        let fit = Fit::new(
            terms
                .clone()
                .zip(self.phasing.iter().map(|&bit| if bit { 1.0 } else { -1.0 })),
        );
        // The fit's residual is the share of the variance that is noise, so this scale gives log-likelihoods.
        let scale = 2.0 / fit.residual.powi(2).max(0.01);
        // The constant is for the offset of the two tones, and follows the signal down if it fades.
        let usual = mean(
            terms
                .clone()
                .take(self.phasing.len())
                .map(|[_, zero, one]| (zero + one) as f32),
        );
        let soft = |[_, zero, one]: [f64; 3]| {
            (scale * fit.at([((zero + one) / f64::from(usual)).min(1.0), zero, one])) as f32
        };
        // No call is shorter than this.
        let samples = &self.samples[index * BLOCK..][..400 * STRIDE * BLOCK];
        let turn: Complex32 = samples
            .iter()
            .zip(&samples[2..])
            .map(|(early, late)| late * early.conj())
            .sum();
        let frequency_hz = f64::from(turn.arg()) / TAU * RATE_HZ / 2.0;
        Burst {
            start_s: (place as f64 + 1.0 - (BEFORE + STRIDE) as f64)
                / (BIT_RATE_BPS * STRIDE as f64),
            carrier: self
                .offset_hz
                .map(|offset_hz| self.narrow.carrier(samples, offset_hz + frequency_hz)),
            soft_bits: terms.map(soft).collect(),
        }
    }
}
