//! Why some hex is no message.

use super::bch::Code;
use super::bits::Bits;
use super::hex;

/// Why a text could not be decoded. Its `Display` names the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// A character is not a hex digit.
    #[error("digit {place} is {character:?}, which is not hex{}", hint(*character))]
    NotHex {
        /// The character.
        character: char,
        /// Its place among the digits, from 1.
        place: usize,
    },
    /// No message or ID has this many digits.
    #[error("{}", wrong_length(*digits))]
    Length {
        /// How many there are.
        digits: usize,
    },
    /// The identity has more wrong bits than its code can correct.
    #[error(
        "{code} fails (read {read:X}, computed {computed:X}): too many bits are wrong to trust \
         any; check the digits"
    )]
    Uncorrectable {
        /// The code's name.
        code: &'static str,
        /// Its parity bits as written.
        read: u64,
        /// The parity that the data bits call for.
        computed: u64,
    },
    /// The digits start with the sync bits, but are too few for a whole frame.
    #[error(
        "{digits} digits that start with a frame's sync, so some are missing: a frame has 28 or 36"
    )]
    CutFrame {
        /// How many there are.
        digits: usize,
    },
    /// The text is two hex IDs, which together have a message's length.
    #[error("these look like two hex IDs; give them one at a time")]
    TwoIds,
    /// Every bit is zero, which passes any BCH check but says nothing.
    #[error("all zeros is filler, not a beacon")]
    Blank,
    /// The digits lack the fixed bits of a second-generation ID.
    #[error(
        "23 digits, but not a second-generation ID (bits 1 and 12-14 must be 1 and 101); \
         check the digits"
    )]
    NotAnId,
}

impl DecodeError {
    pub(super) fn uncorrectable(code: &Code, received: &Bits) -> Self {
        Self::Uncorrectable {
            code: code.parity.name,
            read: received.get(code.parity),
            computed: code.compute(received),
        }
    }
}

fn hint(character: char) -> String {
    hex::look_alike(character).map_or(" (0-9, A-F)".into(), |digit| format!("; is it a {digit}?"))
}

fn wrong_length(digits: usize) -> String {
    let mut near = String::new();
    for length in hex::LENGTHS {
        if length.abs_diff(digits) == 1 {
            let few_or_many = if digits < length { "few" } else { "many" };
            near += &format!(", one too {few_or_many} for {length}");
        }
    }
    format!("{digits} digits{near}: a hex ID has 15 or 23, and a message 22, 28, 30, 36, 51 or 63")
}
