//! Second-generation messages (C/S T.018 section 3).
//!
//! | Bits    | Content                             |
//! |---------|-------------------------------------|
//! | 1-154   | main field: identity and position   |
//! | 155-202 | one of sixteen rotating fields      |
//! | 203-250 | BCH(250,202)                        |

mod encode;
mod identity;
mod layout;
mod rotating;

pub(super) use encode::encode;
pub use identity::{describe_id, is_id};

use super::bch::BCH_SGB;
use super::bits::{Bits, to_hex};
use super::details::Key;
use super::posterior::{self, Prior};
use super::reader::{Reader, SPARE};
use super::{Beacon, BeaconType, Check, DecodeError, FindingCode, NoPosition, Position};
use layout::*;

/// Hex has two more bits than the message, to make whole digits.
const PADDING_BITS: usize = 2;
/// A burst is clear if every bit's LLR is larger than this, in nats.
const MIN_CLEAR_LLR: f32 = 12.0;
/// The probability given to a clear burst that the BCH code corrects. About one garbled word in 900
/// lies within the code's reach of a codeword.
const CORRECTED_CLEAR_PROBABILITY: f64 = 0.9988;

/// A message that has passed its check, or came without one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    received: Bits,
    bits: Bits,
    self_test: Option<bool>,
    /// `Absent` if only the 202 information bits are known.
    bch: Check,
}

impl Frame {
    /// Checks and corrects 51 or 63 digits' worth of bits.
    ///
    /// Ground stations put two bits before the message, of which the first marks a self-test. T.018
    /// appendix B also shows it with two zeros after. The code is cyclic and may pass both ways, so
    /// the spare bits tell the two apart.
    pub fn from_hard_bits(values: &[bool]) -> Result<Self, DecodeError> {
        let bits = |values: &[bool]| Bits::starting_at(1, values.iter().copied());
        let length = values.len() - PADDING_BITS;
        let as_usual = Self::check(bits(&values[PADDING_BITS..]), Some(values[0]));
        let padded_after = Self::check(bits(&values[..length]), None);
        let looks_right = |frame: &Result<Self, DecodeError>| {
            frame
                .as_ref()
                .is_ok_and(|Self { bits, .. }| bits.get(SPARE_BITS) == expected_spare_bits(bits))
        };
        if looks_right(&padded_after) && !looks_right(&as_usual) {
            padded_after
        } else {
            as_usual
        }
    }

    /// Decodes 250 soft bits, each an LLR, ln(P(1) / P(0)). `None` unless it is all but sure.
    pub fn from_soft_bits(soft: &[f32], self_test: bool) -> Option<Self> {
        let received = Bits::starting_at(1, soft.iter().map(|&bit| bit > 0.0));
        let posterior = posterior::decode(
            &BCH_SGB,
            soft,
            &received,
            &Prior {
                odds: &|_| 1.0,
                max_odds: 1.0,
            },
        );
        // The code is strong enough to allow even odds that the word was never a codeword.
        let probability = posterior.best_evidence / (posterior.total_evidence + 1.0);
        let (bits, probability) = if probability >= posterior::ACCEPT {
            (posterior.best, probability)
        } else if soft.iter().all(|llr| llr.abs() > MIN_CLEAR_LLR) {
            // A clear burst with wrong bits comes from a faulty beacon.
            (BCH_SGB.correct(&received)?, CORRECTED_CLEAR_PROBABILITY)
        } else {
            return None;
        };
        let bch = Check::likely(bits.distance(&received, BCH_SGB.word()), probability);
        (!bits.is_zero(BCH_SGB.data)).then_some(Self {
            received,
            bits,
            self_test: Some(self_test),
            bch,
        })
    }

    /// The 250 bits to send. A message written without its BCH code gets one.
    pub fn on_air(values: &[bool]) -> Vec<bool> {
        let mut bits = Bits::starting_at(1, values[PADDING_BITS..].iter().copied());
        if values.len() - PADDING_BITS == BCH_SGB.data.width() {
            BCH_SGB.write_parity(&mut bits);
        }
        bits.iter(BCH_SGB.word()).collect()
    }

    /// Corrects the message, unless filler stands in place of its BCH code.
    fn check(received: Bits, self_test: Option<bool>) -> Result<Self, DecodeError> {
        if received.is_zero(BCH_SGB.data) {
            return Err(DecodeError::Blank);
        }
        if [0, BCH_SGB.parity.all_ones()].contains(&received.get(BCH_SGB.parity)) {
            return Ok(Self {
                received,
                bits: received,
                self_test,
                bch: Check::ABSENT,
            });
        }
        let bits = BCH_SGB
            .correct(&received)
            .ok_or(DecodeError::uncorrectable(&BCH_SGB, &received))?;
        Ok(Self {
            received,
            bits,
            self_test,
            bch: Check::passed(bits.distance(&received, BCH_SGB.word())),
        })
    }

    /// All that the message says.
    pub fn describe(&self) -> Beacon {
        let known = if self.bch.is_trusted() {
            BCH_SGB.word()
        } else {
            BCH_SGB.data
        };
        let padding = [self.self_test == Some(true), false];
        let message = to_hex(padding.into_iter().chain(self.bits.iter(known)));
        let beacon = Beacon {
            self_test: self.self_test,
            message: Some(message),
            bch: Some(self.bch),
            ..Beacon::default()
        };
        let mut reader = Reader::new(self.bits, beacon);
        identity::read(&mut reader, true);
        reader.flag_detail(HOMING, Key::HomingActive);
        reader.flag_detail(RLS, Key::Rls);
        read_position(&mut reader);
        read_beacon_type(&mut reader);
        rotating::read(&mut reader);
        reader.fixed(SPARE_BITS, expected_spare_bits(&self.bits));
        if self.bch.is_trusted() {
            reader.bch(&BCH_SGB, &self.received, self.bch);
        }
        reader.finish()
    }
}

/// The value of the spare bits: all ones, but all zeros in a cancellation (T.018 table 3.1).
fn expected_spare_bits(bits: &Bits) -> u64 {
    if bits.get(ROTATING_TYPE) == rotating::CANCELLATION {
        0
    } else {
        SPARE_BITS.all_ones()
    }
}

fn read_position(reader: &mut Reader) {
    match ANGLES.map(|angle| read_angle(reader, &angle)) {
        [Some(latitude), Some(longitude)] => {
            reader.beacon.position = Position::new(latitude, longitude, 1.0 / STEPS_PER_DEGREE);
        }
        [None, None] => {}
        _ => reader.finding(
            FindingCode::PartialPosition,
            POSITION,
            "only one of latitude and longitude has the default value",
        ),
    }
}

/// Degrees north or east, or `None` for the default value.
fn read_angle(reader: &mut Reader, angle: &Angle) -> Option<f64> {
    let steps = reader.bits.get(angle.value);
    if steps == angle.default {
        let reasons = [NoPosition::NoFixYet, NoPosition::NoCapability];
        reader.choice_detail(angle.flag, Key::NoPosition, &reasons.map(NoPosition::name));
        reader.row(angle.value, "default");
        return None;
    }
    let is_negative = reader.either(angle.flag, angle.hemispheres);
    let degrees = steps as f64 / STEPS_PER_DEGREE;
    reader.row(angle.value, format!("{degrees:.5}°"));
    if degrees > angle.max_degrees {
        let fault = format!("{degrees:.5}° is out of range");
        reader.finding(FindingCode::OutOfRange, angle.value, fault);
    }
    Some(if is_negative { -degrees } else { degrees })
}

fn read_beacon_type(reader: &mut Reader) {
    let coded = match reader.bits.get(BEACON_TYPE) {
        beacon_type::ELT => Some(BeaconType::Elt),
        beacon_type::EPIRB => Some(BeaconType::Epirb),
        beacon_type::PLB => Some(BeaconType::Plb),
        beacon_type::ELT_DT => Some(BeaconType::EltDt),
        beacon_type::SYSTEM => Some(BeaconType::System),
        _ => None,
    };
    match coded {
        Some(coded) => reader.row(BEACON_TYPE, coded),
        None => reader.unassigned(BEACON_TYPE, SPARE),
    }
    // A system beacon's certificate number has already settled its type.
    reader.beacon.beacon_type = reader.beacon.beacon_type.or(coded);
}
