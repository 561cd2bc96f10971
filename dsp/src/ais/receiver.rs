//! Watches one channel for bursts.

use num_complex::Complex32;

use super::hdlc::{self, OPENING_BITS};
use super::iq::{Demodulator, Lock};
use super::trellis::Trellis;
use super::{BIT_RATE_BPS, Burst, RATE_HZ, STRIDE, audio};
use crate::narrow::{Narrow, Placement};
use crate::pattern::{Summit, fits};

/// The starts that are tested at a time.
const BATCH: usize = 1024;
/// How many bits after it a better opening may still come.
const SETTLE_BITS: usize = 12;
/// Most bursts fill one slot, and none more than five (M.1371 annex 2, 3.2.2.11).
const LENGTHS_BITS: [usize; 2] = [256, 5 * 256];
/// Kept before the starts being tested, and needed after them.
const BEFORE: usize = (SETTLE_BITS + 4) * STRIDE;
const AFTER: usize = (LENGTHS_BITS[1] + 4) * STRIDE;
/// The share of the variance that the opening must explain. Noise passes each about once a second.
const IQ_THRESHOLD: f32 = 0.25;
const AUDIO_THRESHOLD: f32 = 0.5;
/// Each further reading is one more chance in 33,000 that a spoiled frame passes its checksum.
const DETOURS: usize = 4;

/// Failed attempts are rationed, so that no interference can slow the receiver to real time. A batch is shorter
/// than a slot.
const FAILURES_PER_BATCH: u32 = 1;
const MOST_FAILURES_SAVED: u32 = 20;

/// Finds and reads the bursts on one channel.
pub struct Receiver {
    narrow: Narrow,
    /// Audio has none.
    demodulator: Option<Demodulator>,
    offset_hz: f64,
    opening: Vec<bool>,
    samples: Vec<Complex32>,
    /// The number of the first of them, counting from the silence that they begin with.
    first: u64,
    summit: Summit<Lock>,
    /// The sample at which the last frame ended.
    busy_until: u64,
    failures_left: u32,
}

impl Receiver {
    /// For IQ.
    pub fn for_iq(rate_hz: f64, place: Placement) -> Self {
        Self::new(
            Narrow::for_iq(rate_hz, place, 11e3, RATE_HZ),
            Some(Demodulator::new()),
            place.offset_hz,
        )
    }

    /// For a discriminator's output, which comes as the samples' real parts.
    pub fn for_audio(rate_hz: f64) -> Self {
        Self::new(Narrow::new(rate_hz, 0.0, 6e3, RATE_HZ), None, 0.0)
    }

    fn new(narrow: Narrow, demodulator: Option<Demodulator>, offset_hz: f64) -> Self {
        Self {
            narrow,
            demodulator,
            offset_hz,
            opening: hdlc::opening(false),
            samples: vec![Complex32::ZERO; 2 * BEFORE],
            first: 0,
            summit: Summit::new(SETTLE_BITS * STRIDE),
            busy_until: 0,
            failures_left: MOST_FAILURES_SAVED,
        }
    }

    /// Hands on the bursts that these samples complete.
    pub fn push(&mut self, samples: &[Complex32], out: impl FnMut(Burst)) {
        self.narrow.push(samples, &mut self.samples);
        self.search(out);
    }

    /// Hands on the bursts at the end of the input.
    pub fn finish(&mut self, out: impl FnMut(Burst)) {
        self.narrow.finish(&mut self.samples);
        self.samples
            .resize(self.samples.len() + BATCH + AFTER, Complex32::ZERO);
        self.search(out);
    }

    fn search(&mut self, mut out: impl FnMut(Burst)) {
        while self.samples.len() >= BEFORE + BATCH + AFTER {
            let threshold = if self.demodulator.is_some() {
                IQ_THRESHOLD
            } else {
                AUDIO_THRESHOLD
            };
            for (index, &[before, fit, after]) in
                (BEFORE..BEFORE + BATCH).zip(self.fits().array_windows())
            {
                let place = self.first + index as u64;
                if fit > threshold
                    && fit >= before
                    && fit > after
                    && place >= self.busy_until
                    && self.failures_left > 0
                {
                    let locked = match &self.demodulator {
                        Some(demodulator) => demodulator.lock(&self.samples[index - STRIDE..]),
                        None => Some((
                            Lock {
                                start: STRIDE,
                                frequency_hz: 0.0,
                            },
                            fit,
                        )),
                    };
                    locked
                        .into_iter()
                        .for_each(|(lock, score)| self.summit.offer(place, score, lock));
                }
                if let Some((place, lock)) = self.summit.settled(place) {
                    match self.read(place + lock.start as u64 - STRIDE as u64, lock.frequency_hz) {
                        Some(burst) => out(burst),
                        None => self.failures_left = self.failures_left.saturating_sub(1),
                    }
                }
            }
            self.samples.drain(..BATCH);
            self.first += BATCH as u64;
            self.failures_left = MOST_FAILURES_SAVED.min(self.failures_left + FAILURES_PER_BATCH);
        }
    }

    /// How well the opening fits at each start of the batch, and at one more on either side.
    fn fits(&self) -> Vec<f32> {
        let samples = &self.samples[BEFORE - 1..][..BATCH + (OPENING_BITS + 2) * STRIDE];
        if self.demodulator.is_some() {
            let [re, im] = Demodulator::turns(samples);
            fits(&self.opening, STRIDE, &[&re, &im])
        } else {
            fits(
                &self.opening,
                STRIDE,
                &[&samples[STRIDE / 2..]
                    .iter()
                    .map(|sample| sample.re)
                    .collect::<Vec<_>>()],
            )
        }
    }

    fn read(&mut self, start: u64, frequency_hz: f64) -> Option<Burst> {
        let samples = |bits: usize| &self.samples[(start - self.first) as usize..][..bits * STRIDE];
        let (bits, bytes) = match &self.demodulator {
            Some(demodulator) => demodulator
                .ways
                .iter()
                .find_map(|way| checked(|bits| way.read(samples(bits), frequency_hz))),
            None => audio::TRIES
                .into_iter()
                .find_map(|way| checked(|bits| audio::read(samples(bits), way))),
        }?;
        let carrier = self.demodulator.as_ref().map(|_| {
            self.narrow
                .carrier(samples(bits), self.offset_hz + frequency_hz)
        });
        self.busy_until = start + (bits * STRIDE) as u64;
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
fn checked(read: impl Fn(usize) -> Trellis) -> Option<(usize, Vec<u8>)> {
    for bits in LENGTHS_BITS {
        let trellis = read(bits);
        let best = hdlc::read(&trellis.levels(None));
        let detours = trellis
            .detours(OPENING_BITS - 2..best.as_ref().map_or(bits - 32, |frame| frame.length + 2));
        let others = detours
            .into_iter()
            .take(DETOURS)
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
