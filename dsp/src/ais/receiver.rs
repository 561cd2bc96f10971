//! Watches one channel for bursts: a channelizer, a correlator for the training sequence and flag,
//! a peak picker, and then a list Viterbi decoder with the checksum as its judge.

use num_complex::Complex32;

use super::hdlc::{self, MESSAGE_STARTS, OPENING_BITS};
use super::iq::{Demodulator, Lock};
use super::trellis::Trellis;
use super::{BIT_RATE_BPS, Burst, RATE_HZ, SAMPLES_PER_BIT, audio};
use crate::channelizer::{Channelizer, Placement};
use crate::correlator::correlate;
use crate::peak_picker::PeakPicker;

/// The signal's own 6 kHz or so either side, and room for a carrier that is 4.5 kHz off.
const IQ_CUTOFF_HZ: f64 = 11e3;
/// A little above half the bit rate, beyond which the Gaussian filter leaves little.
const AUDIO_CUTOFF_HZ: f64 = 6e3;
/// The starts that are tested at a time.
const BATCH: usize = 1024;
/// How many bits after it a better opening may still come: half of the training sequence, which
/// repeats itself.
const SETTLE_BITS: usize = 12;
/// Most bursts fill one slot, and none more than five (M.1371 annex 2, 3.2.2.11).
const LENGTHS_BITS: [usize; 2] = [256, 5 * 256];
/// Kept before the starts being tested, and needed after them.
const BEFORE: usize = (SETTLE_BITS + 4) * SAMPLES_PER_BIT;
const AFTER: usize = (LENGTHS_BITS[1] + 4) * SAMPLES_PER_BIT;
/// The share of the variance that the opening must explain. Noise passes each about once a second.
const MIN_IQ_CORRELATION: f32 = 0.25;
const MIN_AUDIO_CORRELATION: f32 = 0.5;
/// Each further reading is one more chance in 33,000 that a spoiled frame passes its checksum.
const MAX_DETOURS: usize = 4;
/// With no closing flag to go by, no detour is taken this near the end of the slots. A frame is
/// over by then, and the noise after it would have the closest decisions.
const TAIL_BITS: usize = 32;

/// Failed attempts are rationed, so that no interference can slow the receiver to real time. A
/// batch is shorter than a slot.
const FAILURES_PER_BATCH: u32 = 1;
const MAX_FAILURES_SAVED: u32 = 20;

/// Finds and reads the bursts on one channel.
pub struct Receiver {
    channelizer: Channelizer,
    /// Audio has none.
    demodulator: Option<Demodulator>,
    offset_hz: f64,
    opening: Vec<bool>,
    samples: Vec<Complex32>,
    /// The number of the first of them, counting from the silence that they begin with.
    first: u64,
    peak_picker: PeakPicker<Lock>,
    /// The sample at which the last frame ended.
    busy_until: u64,
    failures_left: u32,
}

impl Receiver {
    /// For IQ.
    pub fn for_iq(rate_hz: f64, place: Placement) -> Self {
        Self::new(
            Channelizer::for_iq(rate_hz, place, IQ_CUTOFF_HZ, RATE_HZ),
            Some(Demodulator::new()),
            place.offset_hz,
        )
    }

    /// For a discriminator's output, which comes as the samples' real parts.
    pub fn for_audio(rate_hz: f64) -> Self {
        Self::new(
            Channelizer::new(rate_hz, 0.0, AUDIO_CUTOFF_HZ, RATE_HZ),
            None,
            0.0,
        )
    }

    fn new(channelizer: Channelizer, demodulator: Option<Demodulator>, offset_hz: f64) -> Self {
        Self {
            channelizer,
            demodulator,
            offset_hz,
            opening: hdlc::opening(false),
            samples: vec![Complex32::ZERO; 2 * BEFORE],
            first: 0,
            peak_picker: PeakPicker::new(SETTLE_BITS * SAMPLES_PER_BIT),
            busy_until: 0,
            failures_left: MAX_FAILURES_SAVED,
        }
    }

    /// Hands on the bursts that these samples complete.
    pub fn push(&mut self, samples: &[Complex32], out: impl FnMut(Burst)) {
        self.channelizer.push(samples, &mut self.samples);
        self.search(out);
    }

    /// Hands on the bursts at the end of the input.
    pub fn finish(&mut self, out: impl FnMut(Burst)) {
        self.channelizer.finish(&mut self.samples);
        self.samples
            .resize(self.samples.len() + BATCH + AFTER, Complex32::ZERO);
        self.search(out);
    }

    fn search(&mut self, mut out: impl FnMut(Burst)) {
        while self.samples.len() >= BEFORE + BATCH + AFTER {
            let scores = self.correlations();
            for (index, &scores) in (BEFORE..BEFORE + BATCH).zip(scores.array_windows()) {
                let position = self.first + index as u64;
                if let Some((lock, score)) = self.detect(index, scores) {
                    self.peak_picker.offer(position, score, lock);
                }
                if let Some((peak, lock)) = self.peak_picker.settled(position) {
                    let start = peak + lock.start as u64 - SAMPLES_PER_BIT as u64;
                    match self.read(start, lock.frequency_hz) {
                        Some(burst) => out(burst),
                        None => self.failures_left = self.failures_left.saturating_sub(1),
                    }
                }
            }
            self.samples.drain(..BATCH);
            self.first += BATCH as u64;
            self.failures_left = MAX_FAILURES_SAVED.min(self.failures_left + FAILURES_PER_BATCH);
        }
    }

    /// The opening at this sample, if its correlation peaks there. The lock counts from a bit
    /// before.
    #[inline]
    fn detect(&self, index: usize, [before, score, after]: [f32; 3]) -> Option<(Lock, f32)> {
        let threshold = match self.demodulator {
            Some(_) => MIN_IQ_CORRELATION,
            None => MIN_AUDIO_CORRELATION,
        };
        let is_peak = score > threshold && score >= before && score > after;
        let is_busy = self.first + (index as u64) < self.busy_until;
        if !is_peak || is_busy || self.failures_left == 0 {
            return None;
        }
        match &self.demodulator {
            Some(demodulator) => demodulator.lock(&self.samples[index - SAMPLES_PER_BIT..]),
            None => {
                let lock = Lock {
                    start: SAMPLES_PER_BIT,
                    frequency_hz: 0.0,
                };
                Some((lock, score))
            }
        }
    }

    /// How well the opening fits at each start of the batch, and at one more on either side.
    fn correlations(&self) -> Vec<f32> {
        let samples = &self.samples[BEFORE - 1..][..BATCH + (OPENING_BITS + 2) * SAMPLES_PER_BIT];
        if self.demodulator.is_some() {
            let [re, im] = Demodulator::differential(samples);
            correlate(&self.opening, SAMPLES_PER_BIT, &[&re, &im])
        } else {
            let from_mid_bit = &samples[SAMPLES_PER_BIT / 2..];
            let audio: Vec<f32> = from_mid_bit.iter().map(|sample| sample.re).collect();
            correlate(&self.opening, SAMPLES_PER_BIT, &[&audio])
        }
    }

    fn read(&mut self, start: u64, frequency_hz: f64) -> Option<Burst> {
        let index = (start - self.first) as usize;
        let samples = |bits: usize| &self.samples[index..][..bits * SAMPLES_PER_BIT];
        let (bits, bytes) = match &self.demodulator {
            Some(demodulator) => demodulator.detectors.iter().find_map(|detector| {
                list_decode(|bits| detector.read(samples(bits), frequency_hz))
            }),
            None => audio::DETECTORS
                .iter()
                .find_map(|detector| list_decode(|bits| detector.read(samples(bits)))),
        }?;
        let carrier = self.demodulator.as_ref().map(|_| {
            self.channelizer
                .carrier(samples(bits), self.offset_hz + frequency_hz)
        });
        self.busy_until = start + (bits * SAMPLES_PER_BIT) as u64;
        let start_s = (start as f64 - 2.0 * BEFORE as f64) / RATE_HZ;
        Some(Burst {
            start_s,
            duration_s: bits as f64 / BIT_RATE_BPS,
            carrier,
            bytes,
        })
    }
}

/// The first of the likeliest readings whose checksum holds, with the frame's length in bits.
fn list_decode(read: impl Fn(usize) -> Trellis) -> Option<(usize, Vec<u8>)> {
    for bits in LENGTHS_BITS {
        let trellis = read(bits);
        let best = hdlc::read(&trellis.levels(None));
        let end = best
            .as_ref()
            .map_or(bits - TAIL_BITS, |frame| frame.length + 2);
        let detours = trellis.detours(MESSAGE_STARTS.start..end);
        let others = detours
            .into_iter()
            .take(MAX_DETOURS)
            .filter_map(|bit| hdlc::read(&trellis.levels(Some(bit))));
        let has_end = best.is_some();
        let found = best
            .into_iter()
            .chain(others)
            .find_map(|frame| Some((frame.length.min(bits), frame.message?)));
        if found.is_some() || has_end {
            return found;
        }
    }
    None
}
