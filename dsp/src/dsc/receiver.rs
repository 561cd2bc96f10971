//! Frame sync by correlation with the phasing sequence, and LLRs from the two tones' amplitudes.
//!
//! A receiver's audio may favour either tone. The phasing sequence is known, so it shows how to
//! weigh the two, by least squares. A positive LLR is a 1: the lower tone.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::tones::{BLOCK_SAMPLES, BLOCKS_PER_BIT, RATE_HZ, ToneDetector};
use super::{BIT_RATE_BPS, Burst};
use crate::Carrier;
use crate::channelizer::{Channelizer, Placement};
use crate::correlator::correlate;
use crate::math::mean;
use crate::measure::Fit;
use crate::peak_picker::PeakPicker;

/// By Carson's rule the higher tone needs 6.3 kHz either side. The rest is for a carrier that is
/// off.
const IQ_CUTOFF_HZ: f64 = 8e3;
/// Above the higher tone and its keying's sidebands, which reach 3.3 kHz.
const AUDIO_CUTOFF_HZ: f64 = 4e3;
/// The starts that are tested at a time.
const BATCH: usize = 512;
/// The longest call, with a telephone number, has 42 symbols after six of phasing, and each is sent
/// twice.
const MAX_CALL_BITS: usize = 2 * 50 * 10;
/// No call is shorter than this, so the carrier is measured over it.
const MIN_CALL_BITS: usize = 400;
/// The phasing sequence nearly repeats, so a better fit may come this many bits later.
const SETTLE_BITS: usize = 100;
/// Blocks kept before the starts being tested, and needed after them.
const BEFORE: usize = (SETTLE_BITS + 1) * BLOCKS_PER_BIT;
const AFTER: usize = MAX_CALL_BITS * BLOCKS_PER_BIT;
/// The share of the variance that the phasing sequence must explain. Noise passes a few times a
/// day.
const MIN_CORRELATION: f32 = 0.22;
/// The noise is taken as at least this share of the variance, which keeps LLRs to about 200.
const MIN_NOISE_SHARE: f64 = 0.01;
/// The carrier's frequency is the mean turn of phase over this many samples: unambiguous to 12 kHz.
const FREQUENCY_LAG: usize = 2;

/// Finds and demodulates the calls on one channel.
pub struct Receiver {
    channelizer: Channelizer,
    /// Where the channel is. Audio has no such thing.
    offset_hz: Option<f64>,
    phasing: Vec<bool>,
    detector: ToneDetector,
    /// The channel, from the first of the strengths to beyond the last.
    samples: Vec<Complex32>,
    /// How strong each tone was over the bit that ends with each block, and the number of the
    /// first.
    strengths: Vec<[f32; 2]>,
    first: u64,
    peak_picker: PeakPicker<()>,
}

impl Receiver {
    /// For IQ. `phasing` is the bits that every call starts with.
    pub fn for_iq(rate_hz: f64, place: Placement, phasing: Vec<bool>) -> Self {
        Self::new(
            Channelizer::for_iq(rate_hz, place, IQ_CUTOFF_HZ, RATE_HZ),
            Some(place.offset_hz),
            phasing,
        )
    }

    /// For an FM receiver's audio, which comes as the samples' real parts.
    pub fn for_audio(rate_hz: f64, phasing: Vec<bool>) -> Self {
        Self::new(
            Channelizer::new(rate_hz, 0.0, AUDIO_CUTOFF_HZ, RATE_HZ),
            None,
            phasing,
        )
    }

    fn new(channelizer: Channelizer, offset_hz: Option<f64>, phasing: Vec<bool>) -> Self {
        Self {
            channelizer,
            offset_hz,
            phasing,
            detector: ToneDetector::new(offset_hz.is_some()),
            samples: vec![Complex32::ZERO; BEFORE * BLOCK_SAMPLES],
            strengths: Vec::new(),
            first: 0,
            peak_picker: PeakPicker::new(SETTLE_BITS * BLOCKS_PER_BIT),
        }
    }

    /// Hands on what these samples complete.
    pub fn push(&mut self, samples: &[Complex32], out: impl FnMut(Burst)) {
        self.channelizer.push(samples, &mut self.samples);
        self.search(out);
    }

    /// Hands on what is at the end of the input.
    pub fn finish(&mut self, out: impl FnMut(Burst)) {
        self.channelizer.finish(&mut self.samples);
        let silence = (BATCH + AFTER) * BLOCK_SAMPLES;
        self.samples
            .resize(self.samples.len() + silence, Complex32::ZERO);
        self.search(out);
    }

    fn measure_tones(&mut self) {
        let unmeasured = &self.samples[self.strengths.len() * BLOCK_SAMPLES..];
        let (blocks, _) = unmeasured.as_chunks();
        for block in blocks {
            self.strengths.push(self.detector.push(block));
        }
    }

    fn search(&mut self, mut out: impl FnMut(Burst)) {
        self.measure_tones();
        while self.strengths.len() >= BEFORE + BATCH + AFTER {
            let span = (self.phasing.len() - 1) * BLOCKS_PER_BIT;
            let strengths = &self.strengths[BEFORE..][..BATCH + span];
            let differences: Vec<f32> = strengths.iter().map(|[zero, one]| one - zero).collect();
            let scores = correlate(&self.phasing, BLOCKS_PER_BIT, &[&differences]);
            for (position, score) in (self.first + BEFORE as u64..).zip(scores) {
                if score > MIN_CORRELATION {
                    self.peak_picker.offer(position, score, ());
                }
                if let Some((start, ())) = self.peak_picker.settled(position) {
                    out(self.read(start));
                }
            }
            self.strengths.drain(..BATCH);
            self.samples.drain(..BATCH * BLOCK_SAMPLES);
            self.first += BATCH as u64;
        }
    }

    /// The call whose first bit ends with the block at `position`.
    fn read(&self, position: u64) -> Burst {
        let index = (position - self.first) as usize;
        let start_blocks = position as f64 + 1.0 - (BEFORE + BLOCKS_PER_BIT) as f64;
        Burst {
            start_s: start_blocks / (BIT_RATE_BPS * BLOCKS_PER_BIT as f64),
            carrier: self.offset_hz.map(|hz| self.carrier(index, hz)),
            soft_bits: self.llrs(index),
        }
    }

    fn llrs(&self, index: usize) -> Vec<f32> {
        let bits = self.strengths[index..].iter().step_by(BLOCKS_PER_BIT);
        let terms = bits
            .take(MAX_CALL_BITS)
            .map(|&[zero, one]| [1.0, zero.into(), one.into()]);
        let signs = self.phasing.iter().map(|&bit| if bit { 1.0 } else { -1.0 });
        let fit = Fit::new(terms.clone().zip(signs));
        // The fit's residual is the share of the variance that is noise, so this scale gives LLRs.
        let scale = 2.0 / fit.residual.powi(2).max(MIN_NOISE_SHARE);
        let phasing = terms.clone().take(self.phasing.len());
        let usual = mean(phasing.map(|[_, zero, one]| (zero + one) as f32));
        let llr = |[_, zero, one]: [f64; 3]| {
            // The constant is for the offset of the two tones, and follows the signal down if it
            // fades.
            let constant = ((zero + one) / f64::from(usual)).min(1.0);
            (scale * fit.at([constant, zero, one])) as f32
        };
        terms.map(llr).collect()
    }

    fn carrier(&self, index: usize, offset_hz: f64) -> Carrier {
        let length = MIN_CALL_BITS * BLOCKS_PER_BIT * BLOCK_SAMPLES;
        let samples = &self.samples[index * BLOCK_SAMPLES..][..length];
        let rotation: Complex32 = samples
            .iter()
            .zip(&samples[FREQUENCY_LAG..])
            .map(|(early, late)| late * early.conj())
            .sum();
        let frequency_hz = f64::from(rotation.arg()) / TAU * RATE_HZ / FREQUENCY_LAG as f64;
        self.channelizer.carrier(samples, offset_hz + frequency_hz)
    }
}
