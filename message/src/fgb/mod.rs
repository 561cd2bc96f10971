//! First-generation messages (C/S T.001).
//!
//! | Bits    | Short message           | Long message                   |
//! |---------|-------------------------|--------------------------------|
//! | 1-24    | bit sync and frame sync | the same                       |
//! | 25-85   | first protected field   | the same                       |
//! | 86-106  | BCH-1                   | the same                       |
//! | 107-132 | 107-112: not protected  | second protected field         |
//! | 133-144 |                         | BCH-2                          |

mod combine;
mod encode;
mod grid;
mod layout;
mod location;
mod rules;
mod soft;
mod user;

pub(super) use encode::encode;
pub use soft::{SoftFrame, decide};

use super::bch::{BCH1, BCH2};
use super::bits::{Bits, Field, field};
use super::details::Key;
use super::reader::Reader;
use super::{Beacon, Check, DecodeError, Detail, FindingCode, PositionSource, Status};
use layout::{BIT_SYNC, COUNTRY, FORMAT, FRAME_SYNC, HEX_ID, PROTOCOL_FLAG, TAIL, UNPROTECTED};

// The frame sync patterns (T.001 2.2.4.2).
const NORMAL_SYNC: u64 = 0b0_0010_1111;
const SELF_TEST_SYNC: u64 = 0b0_1101_0000;
/// The position sources, in the order of their codes.
const SOURCES: [&str; 2] = [
    PositionSource::External.name(),
    PositionSource::Internal.name(),
];

/// A message whose first protected field has passed its check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    received: Bits,
    bits: Bits,
    /// Whether bits 1-24 are known.
    has_sync: bool,
    /// Whether bits 113-144 are known.
    has_tail: bool,
    bch1: Check,
    bch2: Check,
    /// No code guards bits 107-112 of a short burst, so noise may have changed them.
    unprotected_is_sure: bool,
}

/// Which of the bits after BCH-1 can be trusted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rest {
    /// Nothing: they are missing, broken or filler.
    Nothing,
    /// Bits 107-112 of a short message.
    Short,
    /// Bits 107-132 of a long one.
    Long,
}

impl Frame {
    /// Checks and corrects a written-down message from bit 1 (`has_sync`) or bit 25, to bit 112 or
    /// 144.
    pub fn from_hard_bits(values: &[bool], has_sync: bool) -> Result<Self, DecodeError> {
        let first = if has_sync { BIT_SYNC } else { FORMAT }.first;
        let received = Bits::starting_at(first, values.iter().copied());
        let mut bits = BCH1
            .correct(&received)
            .ok_or(DecodeError::uncorrectable(&BCH1, &received))?;
        if bits.is_zero(BCH1.word()) {
            return Err(DecodeError::Blank);
        }
        let reaches_end = first + values.len() > TAIL.last;
        let has_tail = reaches_end && bits.get(FORMAT) == 1 && !has_filler(&bits);
        let bch2 = match BCH2.correct(&bits) {
            _ if !has_tail => Check::ABSENT,
            _ if is_orbitography(&bits) && BCH2.syndrome(&bits) != 0 => Check::ABSENT,
            Some(corrected)
                if soft::believes_correction(
                    &BCH2,
                    &bits,
                    &corrected,
                    rules::second_field_odds,
                ) =>
            {
                bits = corrected;
                Check::passed(bits.distance(&received, BCH2.word()))
            }
            _ => Check::FAILED,
        };
        let bch1 = Check::passed(bits.distance(&received, BCH1.word()));
        Ok(Self {
            received,
            bits,
            has_sync,
            has_tail,
            bch1,
            bch2,
            unprotected_is_sure: true,
        })
    }

    fn message(&self) -> Field {
        let end = if self.has_tail { TAIL } else { UNPROTECTED };
        field(FORMAT.first, end.last, "Message")
    }

    fn rest(&self) -> Rest {
        if self.bits.get(FORMAT) == 0 && self.unprotected_is_sure {
            Rest::Short
        } else if self.bch2.is_trusted() && !self.bits.is_zero(BCH2.word()) {
            Rest::Long
        } else {
            Rest::Nothing
        }
    }

    /// All that the message says.
    pub fn describe(&self) -> Beacon {
        let message = Some(self.bits.hex(self.message()));
        let beacon = Beacon {
            message,
            bch1: Some(self.bch1),
            bch2: Some(self.bch2),
            ..Beacon::default()
        };
        let mut reader = Reader::new(self.bits, beacon);
        if self.has_sync {
            read_sync(&mut reader);
        }
        let is_long = reader.either(FORMAT, ["short", "long"]);
        read_protocol(&mut reader, Some(is_long), self.rest());
        reader.bch(&BCH1, &self.received, self.bch1);
        if !is_long && !has_filler(&self.received) {
            let tail = self.received.hex(TAIL);
            let fault = format!("says short, but {tail} follows bit 112");
            reader.finding(FindingCode::DataAfterShortMessage, FORMAT, fault);
        }
        if !self.unprotected_is_sure {
            reader.set_detail(Key::Bits107To112, Detail::Text("uncertain".into()));
        }
        if self.rest() == Rest::Nothing {
            let (unread, why) = self.unread_field(is_long);
            reader.row(unread, why);
        }
        if self.bch2.status != Status::Absent {
            reader.bch(&BCH2, &self.received, self.bch2);
        }
        reader.finish()
    }

    /// The bits after BCH-1 that were not read, and why.
    fn unread_field(&self, is_long: bool) -> (Field, &'static str) {
        match self.bch2.status {
            Status::Absent if self.has_tail => {
                (field(107, 144, "Orbitography data"), "not defined by T.001")
            }
            Status::Absent if is_long => (UNPROTECTED, "not read: the second field is cut short"),
            Status::Absent => (UNPROTECTED, "not read: too weak to trust"),
            Status::Failed => (BCH2.data, "not read: BCH-2 failed"),
            Status::Valid | Status::Corrected => (BCH2.data, "not read: all zeros is filler"),
        }
    }
}

/// All that a 15-digit hex ID says.
pub fn describe_id(values: &[bool]) -> Result<Beacon, DecodeError> {
    let bits = Bits::starting_at(HEX_ID.first, values.iter().copied());
    if bits.is_zero(HEX_ID) {
        return Err(DecodeError::Blank);
    }
    let mut reader = Reader::new(bits, Beacon::default());
    read_protocol(&mut reader, None, Rest::Nothing);
    Ok(reader.finish())
}

/// The 24 bits that come before the message.
pub fn sync_bits(self_test: bool) -> Vec<bool> {
    let mut bits = Bits::default();
    bits.set(BIT_SYNC, BIT_SYNC.all_ones());
    let frame_sync = if self_test {
        SELF_TEST_SYNC
    } else {
        NORMAL_SYNC
    };
    bits.set(FRAME_SYNC, frame_sync);
    bits.iter(BIT_SYNC).chain(bits.iter(FRAME_SYNC)).collect()
}

fn read_sync(reader: &mut Reader) {
    reader.fixed(BIT_SYNC, BIT_SYNC.all_ones());
    let (self_test, meaning) = match reader.bits.get(FRAME_SYNC) {
        NORMAL_SYNC => (Some(false), "normal"),
        SELF_TEST_SYNC => (Some(true), "self-test"),
        _ => (None, "not recognised"),
    };
    reader.beacon.self_test = self_test;
    reader.row(FRAME_SYNC, meaning);
    if self_test.is_none() {
        reader.finding(
            FindingCode::UnknownFrameSync,
            FRAME_SYNC,
            "is neither the normal nor the self-test pattern",
        );
    }
}

/// `is_long` is unknown for a hex ID, which leaves out the format flag.
fn read_protocol(reader: &mut Reader, is_long: Option<bool>, rest: Rest) {
    reader.choice(PROTOCOL_FLAG, &["location protocol", "user protocol"]);
    reader.country(COUNTRY);
    reader.beacon.hex_id = hex_id(&reader.bits);
    if is_user(&reader.bits) {
        user::read(reader, is_long == Some(true), rest);
    } else {
        location::read(reader, is_long, rest);
    }
}

/// Bits 26-85, with a location protocol's position set to the default (T.001 3.3).
fn hex_id(bits: &Bits) -> String {
    let mut bits = *bits;
    if let Some(family) = location::Family::of(&bits) {
        let (coarse, _) = family.grids();
        coarse.write_default(&mut bits);
    }
    bits.hex(HEX_ID)
}

fn is_user(bits: &Bits) -> bool {
    bits.get(PROTOCOL_FLAG) == 1
}

/// This protocol's bits 107-144 need not be a codeword, so "correcting" them would invent data.
fn is_orbitography(bits: &Bits) -> bool {
    is_user(bits) && bits.get(layout::user::CODE) == layout::user::ORBITOGRAPHY
}

/// Ground stations write all ones or all zeros where they have no bits 113-144.
fn has_filler(bits: &Bits) -> bool {
    [0, TAIL.all_ones()].contains(&bits.get(TAIL))
}
