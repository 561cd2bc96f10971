//! The HDLC frame around a message: training sequence, flags, stuffing and checksum (M.1371 annex
//! 2, 3.2.2).

use std::ops::Range;

use crc::{CRC_16_IBM_SDLC, Crc};

const CHECKSUM: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_SDLC);
const FLAG: [bool; 8] = [false, true, true, true, true, true, true, false];
const TRAINING_BITS: usize = 24;
/// The training sequence and the first flag.
pub const OPENING_BITS: usize = TRAINING_BITS + FLAG.len();
/// Message 14 with no text is the shortest.
const MIN_BYTES: usize = 5;
/// After this many 1s a 0 is stuffed in, so that only a flag has six.
const MAX_ONES: usize = 5;
/// The message may start here, since the sync can be off by a period of the training sequence.
pub const MESSAGE_STARTS: Range<usize> = OPENING_BITS - 2..OPENING_BITS + 4;

/// NRZI: a 0 changes the level.
fn nrzi(bits: impl IntoIterator<Item = bool>) -> Vec<bool> {
    let next = |level: &mut bool, bit: bool| {
        *level ^= !bit;
        Some(*level)
    };
    bits.into_iter().scan(false, next).collect()
}

fn opening_bits(first: bool) -> impl Iterator<Item = bool> {
    (0..TRAINING_BITS)
        .map(move |index| first ^ (index % 2 == 1))
        .chain(FLAG)
}

/// The levels of the training sequence and the flag. It should start with a 0, but some start with
/// a 1.
pub fn opening(first: bool) -> Vec<bool> {
    nrzi(opening_bits(first))
}

/// The levels of a whole frame.
pub fn frame(message: &[u8]) -> Vec<bool> {
    let mut bits: Vec<bool> = opening_bits(false).collect();
    let mut ones = 0;
    let bytes = message
        .iter()
        .copied()
        .chain(CHECKSUM.checksum(message).to_le_bytes());
    for bit in bytes.flat_map(|byte| (0..8).map(move |shift| byte >> shift & 1 == 1)) {
        bits.push(bit);
        ones = if bit { ones + 1 } else { 0 };
        if ones == MAX_ONES {
            bits.push(false);
            ones = 0;
        }
    }
    nrzi(bits.into_iter().chain(FLAG))
}

/// What lies between the flags.
pub struct Frame {
    /// How many levels it has, from the training sequence to the closing flag.
    pub length: usize,
    /// `None` if the checksum fails.
    pub message: Option<Vec<u8>>,
}

/// Reads levels that start at about the training sequence. `None` if they have no closing flag.
pub fn read(levels: &[bool]) -> Option<Frame> {
    let bit = |index: usize| levels[index] == levels[index - 1];
    let is_after_flag = |&first: &usize| (first - FLAG.len()..first).map(bit).eq(FLAG);
    let mut starts = MESSAGE_STARTS;
    let first = starts.find(is_after_flag).unwrap_or(OPENING_BITS);
    let mut bits = Vec::new();
    let mut ones = 0;
    for index in first..levels.len() {
        match (ones, bit(index)) {
            (MAX_ONES, true) => {
                // The flag's 0 and five of its 1s were taken for data.
                bits.truncate(bits.len().saturating_sub(1 + MAX_ONES));
                return Some(Frame {
                    length: index + 2,
                    message: checked(&bits),
                });
            }
            (MAX_ONES, false) => {}
            (_, bit) => bits.push(bit),
        }
        ones = if bit(index) { ones + 1 } else { 0 };
    }
    None
}

fn checked(bits: &[bool]) -> Option<Vec<u8>> {
    let (bytes, []) = bits.as_chunks::<8>() else {
        return None;
    };
    let bytes: Vec<u8> = bytes
        .iter()
        .map(|bits| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit)))
        .collect();
    let (message, checksum) = bytes.split_last_chunk()?;
    let is_valid = CHECKSUM.checksum(message).to_le_bytes() == *checksum;
    (is_valid && message.len() >= MIN_BYTES).then(|| message.into())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_checksum_is_that_of_iso_3309() {
        assert_eq!(CHECKSUM.checksum(b"123456789"), 0x906E);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        })]
        #[test]
        fn a_frame_reads_back_and_no_wrong_level_passes(
            message in prop::collection::vec(
                prop_oneof![Just(0xFF), Just(0x7E), any::<u8>()],
                5..60,
            ),
            wrong: prop::sample::Index,
        ) {
            let mut levels = frame(&message);
            let back = read(&levels).unwrap();
            prop_assert_eq!((back.length, back.message), (levels.len(), Some(message)));
            let index = OPENING_BITS + wrong.index(levels.len() - OPENING_BITS - 2);
            levels[index] ^= true;
            prop_assert_eq!(read(&levels).and_then(|frame| frame.message), None);
        }
    }
}
