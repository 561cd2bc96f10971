//! First-generation bursts in an FM receiver's audio.
//!
//! A discriminator turns each phase step into a pulse. De-emphasis turns the pulses back into
//! steps, and a loudspeaker amplifier bends both. Whatever the audio has been through, the middle
//! of every bit has a pulse or a step whose sign is the bit. So a small bank of filters looks for
//! each shape, and the one with the most open eye reads the burst.

mod candidate;
mod filters;
mod read;

use super::{BIT_S, Burst, PREAMBLE_S, SYNC_BITS};
use crate::math::best_by;
use candidate::Candidate;
use filters::{Filtered, filter_bank};

/// Faster audio is averaged down to between this and twice this.
const WORKING_RATE_HZ: f64 = 16_000.0;
/// Each pass looks for syncs centred in one hop, with enough audio either side for a whole burst.
const BEFORE_S: f64 = 0.1;
const HOP_S: f64 = 0.25;
const AFTER_S: f64 = 0.42;
/// A pass also looks this far ahead, so that a near miss never pre-empts the true sync.
const OVERLAP_S: f64 = 0.05;
/// The least share of the filter's output power that the bits must explain. Noise gives 0.64.
const MIN_EYE: f32 = 0.76;

/// Finds and demodulates first-generation bursts in one channel of FM audio.
pub struct AudioReceiver {
    rate_hz: f64,
    /// The input is decimated by summing this many samples.
    decimation: usize,
    partial_sum: f32,
    partial_count: usize,
    samples: Vec<f32>,
    /// Samples dropped from the front so far.
    dropped: u64,
    last_end_s: f64,
}

impl AudioReceiver {
    /// For audio of at least 8 kHz.
    pub fn new(input_rate_hz: f64) -> Self {
        let decimation = ((input_rate_hz / WORKING_RATE_HZ) as usize).max(1);
        let rate_hz = input_rate_hz / decimation as f64;
        let samples = vec![0.0; (BEFORE_S * rate_hz) as usize];
        Self {
            rate_hz,
            decimation,
            partial_sum: 0.0,
            partial_count: 0,
            samples,
            dropped: 0,
            last_end_s: f64::MIN,
        }
    }

    /// Hands on each burst that these samples complete.
    pub fn push(&mut self, samples: impl IntoIterator<Item = f32>, mut out: impl FnMut(Burst)) {
        let pass = ((BEFORE_S + HOP_S + AFTER_S) * self.rate_hz) as usize;
        for sample in samples {
            self.partial_sum += sample;
            self.partial_count += 1;
            if self.partial_count == self.decimation {
                self.samples.push(std::mem::take(&mut self.partial_sum));
                self.partial_count = 0;
            }
            if self.samples.len() == pass {
                self.search().into_iter().for_each(&mut out);
                let hop = (HOP_S * self.rate_hz) as usize;
                self.samples.drain(..hop);
                self.dropped += hop as u64;
            }
        }
    }

    /// Hands on a burst still in hand at the end of the input.
    pub fn finish(&mut self, out: impl FnMut(Burst)) {
        self.push(
            std::iter::repeat_n(0.0, (AFTER_S * self.rate_hz) as usize * self.decimation),
            out,
        );
    }

    fn search(&mut self) -> Option<Burst> {
        let origin_s = self.dropped as f64 / self.rate_hz - BEFORE_S;
        let bank = filter_bank(&self.samples, self.rate_hz);
        let from_s = (BEFORE_S - BIT_S).max(self.last_end_s - origin_s);
        let best = best_candidate(&bank, from_s)?;
        if best.clock.at(0.5 * SYNC_BITS as f64) > BEFORE_S + HOP_S + BIT_S {
            return None;
        }
        let mut reading = read::reading(&best, &self.samples);
        reading.clock.start_s += origin_s;
        self.last_end_s = reading.end_s();
        Some(Burst {
            start_s: reading.clock.start_s - PREAMBLE_S,
            carrier: None,
            readings: vec![reading],
            is_clearly_a_beacon: true,
        })
    }
}

/// Each filter proposes a sync, and every filter then tries each proposal.
fn best_candidate(bank: &[Filtered], from_s: f64) -> Option<Candidate<'_>> {
    let to_s = BEFORE_S + HOP_S + OVERLAP_S;
    let propose = |filtered| Candidate::propose(filtered, from_s, to_s);
    let mut proposals: Vec<Candidate> = bank.iter().filter_map(propose).collect();
    proposals.sort_by(|a, b| a.clock.start_s.total_cmp(&b.clock.start_s));
    proposals.dedup_by(|a, b| a.is_same(b));
    let candidates = proposals.iter().flat_map(|proposal| {
        bank.iter()
            .filter_map(move |filtered| proposal.refine(filtered))
    });
    let (best, eye) = best_by(candidates.filter(Candidate::has_sync), Candidate::eye)?;
    (eye >= MIN_EYE).then_some(best)
}
