//! Second-generation bursts (C/S T.018 section 2): one second of OQPSK, spread at 38,400 chips a
//! second.
//!
//! Each arm has 256 chips to a bit: 25 zeros of preamble, then the odd message bits on I and the
//! even ones on Q, half a chip later. [`Watcher`] is cheap and runs on every sample; it cuts out
//! [`Job`]s, which a [`Searcher`] works through, on another thread if the caller likes.
//!
//! The signal is I + jQ, and a chip of 0 is a positive level (direct-sequence spreading, in which a
//! bit of 1 inverts its chips).

mod acquire;
mod carrier;
mod despread;
mod excise;
mod fading;
mod radiometer;
mod search;
mod transmitter;
mod watch;

pub use search::Searcher;
pub use transmitter::{Pulse, Transmitter};
pub use watch::{Job, Watcher};

/// The nominal chip rate, which is also the chips in a burst.
pub const CHIPS: usize = 38_400;
/// Chips to a bit.
pub const SPREAD: usize = 256;
/// Bits on each arm.
pub const SYMBOLS: usize = CHIPS / SPREAD;
/// The zeros on each arm before the message.
const PREAMBLE_SYMBOLS: usize = 25;
/// The receiver works at two samples to a chip.
const RATE_HZ: f64 = 2.0 * CHIPS as f64;

/// The spreading sequences of I and Q as signal levels (T.018 2.2.3, tables 2.2 and 2.3).
pub fn sequences(self_test: bool) -> [Vec<f32>; 2] {
    let seeds: [u32; 2] = if self_test {
        [0x52_C9F0, 0x3C_E928]
    } else {
        [0x00_0001, 0x1A_C1FC]
    };
    seeds.map(|seed| {
        let states = std::iter::successors(Some(seed), |&state| Some(lfsr_step(state)));
        states
            .take(CHIPS)
            .map(|state| if state & 1 == 1 { -1.0 } else { 1.0 })
            .collect()
    })
}

/// One step of the 23-bit LFSR x^23 + x^18 + 1, whose output is its lowest bit.
fn lfsr_step(state: u32) -> u32 {
    let feedback = (state ^ state >> 18) & 1;
    state >> 1 | feedback << 22
}

/// The chips that carry 250 message bits. A 1 inverts the sequence (table 2.4).
pub fn spread(bits: &[bool], self_test: bool) -> [Vec<f32>; 2] {
    let mut arms = sequences(self_test);
    for (index, _) in bits.iter().enumerate().filter(|(_, bit)| **bit) {
        let symbol = PREAMBLE_SYMBOLS + index / 2;
        for chip in &mut arms[index % 2][symbol * SPREAD..][..SPREAD] {
            *chip = -*chip;
        }
    }
    arms
}

/// A burst that was found. Times count from the watcher's first sample.
#[derive(Clone, Debug, PartialEq)]
pub struct Burst {
    /// The start of the first chip.
    pub start_s: f64,
    /// The chips a second.
    pub chip_rate_hz: f64,
    /// The frequency at the start, counted from the baseband's centre.
    pub frequency_hz: f64,
    /// How fast that moves.
    pub drift_hz_s: f64,
    /// The signal's power, relative to full scale.
    pub power_dbfs: f32,
    /// That power over the noise density.
    pub cn0_dbhz: f32,
    /// It used the self-test's sequences.
    pub self_test: bool,
    /// Q arrived inverted, as with swapped I and Q. The soft bits have been turned back.
    pub is_inverted: bool,
    /// The LLR, ln(P(1) / P(0)), for each of the 250 bits.
    pub soft_bits: Vec<f32>,
    /// The same from the other model of the path, if the fading one fitted too. A shadow with sharp
    /// edges leaves the phase alone, so the steady model may read a burst that the fading one does
    /// not.
    pub other_soft_bits: Option<Vec<f32>>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_64_chips_of_each_sequence_match_table_2_2() {
        let first = |chips: &Vec<f32>| {
            chips[..64]
                .iter()
                .fold(0_u64, |word, &chip| word << 1 | u64::from(chip < 0.0))
        };
        assert_eq!(
            sequences(false).each_ref().map(first),
            [0x8000_0108_4212_84A1, 0x3F83_58BA_D030_F231]
        );
        assert_eq!(
            sequences(true).each_ref().map(first),
            [0x0F93_4A4D_4CF3_028D, 0x1497_3DC7_16CD_E124]
        );
    }
}
