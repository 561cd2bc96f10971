//! Beacon messages and hex IDs of both generations: from bits to meaning, and back.
//!
//! ```
//! use dump406_message as message;
//!
//! let beacon = message::decode("FFFE2F D016A036B2001FEFC6AE6570017151")?;
//! assert_eq!(beacon.hex_id, "A02D406D64003FD");
//! assert_eq!(beacon.country, Some("Norway"));
//! assert_eq!(beacon.position.unwrap().to_string(), "43°32'N 1°28'E");
//! # Ok::<(), message::DecodeError>(())
//! ```

pub mod ais;
mod baudot;
mod bch;
mod beacon;
mod bits;
mod check;
mod country;
mod details;
pub mod dsc;
mod error;
#[doc(hidden)]
pub mod fgb;
mod finding;
mod galois;
#[doc(hidden)]
pub mod hex;
mod named;
mod nmea;
mod position;
mod posterior;
mod protocol;
mod reader;
#[doc(hidden)]
pub mod sgb;
mod stored;
mod template;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod writer;

pub use beacon::{Beacon, BeaconType, FieldRow, Generation, Identity, Kind};
pub use check::{Check, Status};
pub use details::{Detail, Homing, NoPosition, PositionSource};
pub use error::DecodeError;
pub use finding::{Finding, FindingCode};
pub use position::Position;
pub use protocol::ProtocolKind;
pub use template::{EncodeError, Protocol, Template};

/// Both generations code these alike.
const ACTIVATIONS: [&str; 3] = [
    "manual, by the user",
    "automatic, by the beacon",
    "automatic, by external means",
];
const RLS_PROVIDERS: [&str; 4] = [reader::SPARE, "Galileo", "GLONASS", "BDS"];

/// Decodes a first-generation message from a demodulator's soft bits, as `dump406 rx` does.
///
/// Each is an LLR, ln(P(1) / P(0)), for bits 25-112 or 25-144. `None` if there are not 88 or 120
/// finite ones, or if the identity is less than 99.5 % likely to be right, whichever message was
/// sent.
pub fn decode_soft(bits: &[f32], self_test: bool) -> Option<Beacon> {
    let is_sound = [88, 120].contains(&bits.len()) && bits.iter().all(|bit| bit.is_finite());
    let ending = std::cmp::Ordering::Equal;
    let reading = is_sound.then(|| fgb::SoftFrame {
        bits: bits.into(),
        self_test,
        log_likelihood: 0.0,
        is_disturbed: false,
        ending,
        is_switched_off: true,
    })?;
    Some(fgb::decide(&[reading], &[])?.frame.describe())
}

/// Decodes a message or a hex ID, telling the form by its length.
///
/// | Digits | Form |
/// |---|---|
/// | 15, 23 | A hex ID |
/// | 22, 30 | A first-generation message, from bit 25 |
/// | 28, 36 | A first-generation frame, with its sync |
/// | 51, 63 | A second-generation message, without and with its BCH code |
///
/// Case, spaces, hyphens and a leading `0x` do not matter. Wrong bits are corrected where the codes
/// allow.
///
/// # Errors
///
/// The text is not hex of one of those lengths, or its identity cannot be trusted. A broken second
/// field is no error: see [`Beacon::bch2`].
pub fn decode(text: &str) -> Result<Beacon, DecodeError> {
    let bits = hex::parse(text)?;
    let digits = bits.len() / 4;
    match digits {
        22 | 30 if starts_with_sync(&bits) => Err(DecodeError::CutFrame { digits }),
        30 if looks_like_two_ids(text) => decode_unless_two_ids(&bits),
        15 | 23 if sgb::is_id(&bits) => Ok(sgb::describe_id(&bits)),
        15 => fgb::describe_id(&bits),
        23 => Err(DecodeError::NotAnId),
        22 | 30 => Ok(fgb::Frame::from_hard_bits(&bits, false)?.describe()),
        28 | 36 => Ok(fgb::Frame::from_hard_bits(&bits, true)?.describe()),
        _ => Ok(sgb::Frame::from_hard_bits(&bits)?.describe()),
    }
}

fn starts_with_sync(bits: &[bool]) -> bool {
    bits.starts_with(&fgb::sync_bits(false)) || bits.starts_with(&fgb::sync_bits(true))
}

/// Whether the text is two words of 15 digits each.
fn looks_like_two_ids(text: &str) -> bool {
    text.split_whitespace()
        .map(|word| hex::significant(word).count())
        .eq([15, 15])
}

/// Two hex IDs have a long message's length, so they are taken for one only if BCH-1 holds exactly.
fn decode_unless_two_ids(bits: &[bool]) -> Result<Beacon, DecodeError> {
    match fgb::Frame::from_hard_bits(bits, false).map(|frame| frame.describe()) {
        Ok(beacon) if beacon.bch1 == Some(Check::passed(0)) => Ok(beacon),
        _ => Err(DecodeError::TwoIds),
    }
}
