//! First-generation bursts (C/S T.001 section 2): 160 ms of carrier, then 112 or 144 bits of
//! biphase-L at 400 bit/s and ±1.1 rad. A 1 is a phase advance, then a retard.
//!
//! [`Receiver`] reads them from IQ, [`AudioReceiver`] from an FM receiver's audio, and
//! [`Transmitter`] makes them.

mod afc;
mod audio;
mod cancel;
mod carrier;
mod channel;
mod demodulate;
mod detect;
mod footprint;
mod length;
mod likeness;
mod noise;
mod path;
mod pll;
mod power;
mod read;
mod receiver;
mod reframe;
mod scores;
mod slip;
mod slot;
mod soft_bits;
mod spurs;
mod sync;
mod tracker;
mod transmitter;

use std::cmp::Ordering;

pub use audio::AudioReceiver;
pub use receiver::Receiver;
pub use transmitter::Transmitter;

/// The nominal length of the unmodulated carrier.
pub const PREAMBLE_S: f64 = 0.160;
/// The nominal bit rate.
pub const BIT_RATE_BPS: f64 = 400.0;
const BIT_S: f64 = 1.0 / BIT_RATE_BPS;
const SYNC_BITS: usize = 24;
const SHORT_BITS: usize = 112;
const LONG_BITS: usize = 144;

/// Bit sync and frame sync as ±1 (T.001 2.2.4.1 and 2.2.4.2).
pub(crate) fn sync_signs(self_test: bool) -> [f32; SYNC_BITS] {
    let pattern: u32 = if self_test { 0xFF_FED0 } else { 0xFF_FE2F };
    std::array::from_fn(|i| {
        if pattern >> (SYNC_BITS - 1 - i) & 1 == 1 {
            1.0
        } else {
            -1.0
        }
    })
}

/// When a burst's bits were sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BitClock {
    /// The start of the first bit.
    pub start_s: f64,
    /// The length of a bit.
    pub bit_s: f64,
}

impl BitClock {
    /// The time after this many bits.
    pub fn at(&self, bits: f64) -> f64 {
        self.start_s + bits * self.bit_s
    }

    /// The clock at which the sync pattern's middle falls at `time_s`.
    fn with_sync_at(time_s: f64, bit_s: f64) -> Self {
        Self {
            start_s: time_s - 0.5 * SYNC_BITS as f64 * bit_s,
            bit_s,
        }
    }
}

/// A burst that was seen. Times count from the receiver's first sample.
#[derive(Clone, Debug, PartialEq)]
pub struct Burst {
    /// When the carrier came on.
    pub start_s: f64,
    /// What only IQ can tell.
    pub carrier: Option<crate::Carrier>,
    /// The ways to read it, best first. A weak burst may have several.
    pub readings: Vec<Reading>,
    /// Its sync and its modulation leave no doubt that it is a beacon's, even if no message can be
    /// had from it.
    pub is_clearly_a_beacon: bool,
}

/// A burst's bits under one choice of timing, polarity and frame sync.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    /// The timing.
    pub clock: BitClock,
    /// ln(P(1) / P(0)) for each bit after the sync: 88, or 120 if the burst was long.
    pub soft_bits: Vec<f32>,
    /// The frame sync was a self-test's.
    pub self_test: bool,
    /// Every bit arrived inverted, as with swapped I and Q. The soft bits have been turned back.
    pub is_inverted: bool,
    /// Part of the burst was much noisier than the rest.
    pub is_disturbed: bool,
    /// The signal was missing for a moment. The soft bits allow for that, but a measurement may
    /// not.
    pub has_dropout: bool,
    /// How the end of the modulation compares with the end of the last bit. It is early or late if
    /// samples were lost or repeated.
    pub ending: Ordering,
    /// It was seen to be switched off after bit 112, and so did not merely fade there.
    pub is_switched_off: bool,
    /// The fit to the samples in nats, relative to the best reading's.
    pub log_likelihood: f32,
}

impl Reading {
    /// When the last bit ended.
    pub fn end_s(&self) -> f64 {
        self.clock.at((SYNC_BITS + self.soft_bits.len()) as f64)
    }
}

#[cfg(test)]
mod tests;
