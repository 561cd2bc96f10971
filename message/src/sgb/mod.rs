//! Second-generation messages (C/S T.018 section 3).
//!
//! | Bits    | Content                             |
//! |---------|-------------------------------------|
//! | 1-154   | main field: identity and position   |
//! | 155-202 | one of sixteen rotating fields      |
//! | 203-250 | BCH(250,202)                        |

mod encode;
mod layout;
mod rotating;

pub(super) use encode::encode;

use super::baudot::Alphabet;
use super::bch::BCH_SGB;
use super::bits::{Bits, Field, field, to_hex};
use super::details::Key;
use super::posterior::{self, Prior};
use super::reader::{Reader, SPARE};
use super::{
    Beacon, BeaconType, Check, DecodeError, Detail, FindingCode, Generation, NoPosition, Position,
    ProtocolKind,
};
use layout::*;

/// T.018 table 3.1 keeps these certificate numbers for system beacons.
const FIRST_SYSTEM_TAC: u32 = 65_521;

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
    /// appendix B also shows it with two zeros after. The code is cyclic and may pass both ways, so the
    /// spare bits tell the two apart.
    pub fn from_hard_bits(values: &[bool]) -> Result<Self, DecodeError> {
        let length = values.len() - 2;
        let as_usual = Self::check(
            Bits::starting_at(1, values[2..].iter().copied()),
            Some(values[0]),
        );
        let padded_after =
            Self::check(Bits::starting_at(1, values[..length].iter().copied()), None);
        let looks_right = |frame: &Result<Self, DecodeError>| {
            frame.as_ref().is_ok_and(|Self { bits, .. }| {
                let is_cancellation = bits.get(ROTATING_TYPE) == rotating::CANCELLATION;
                bits.get(SPARE_BITS)
                    == if is_cancellation {
                        0
                    } else {
                        SPARE_BITS.all_ones()
                    }
            })
        };
        if looks_right(&padded_after) && !looks_right(&as_usual) {
            padded_after
        } else {
            as_usual
        }
    }

    /// Decodes 250 soft bits, each ln(P(1) / P(0)). `None` unless the message is all but sure.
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
        let by_soft_bits = (
            posterior.best,
            posterior.best_evidence / (posterior.total_evidence + 1.0),
        );
        // A clear burst with wrong bits comes from a faulty beacon. One garbled word in 900 would pass for that.
        let as_sent = || {
            BCH_SGB
                .correct(&received)
                .filter(|_| soft.iter().all(|bit| bit.abs() > 12.0))
                .map(|bits| (bits, 0.9988))
        };
        let (bits, probability) = Some(by_soft_bits)
            .filter(|(_, probability)| *probability >= posterior::ACCEPT)
            .or_else(as_sent)?;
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
        let mut bits = Bits::starting_at(1, values[2..].iter().copied());
        if values.len() - 2 == BCH_SGB.data.width() {
            BCH_SGB.write_parity(&mut bits);
        }
        bits.iter(BCH_SGB.word()).collect()
    }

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
        let message = to_hex(
            [self.self_test == Some(true), false]
                .into_iter()
                .chain(self.bits.iter(known)),
        );
        let beacon = Beacon {
            self_test: self.self_test,
            message: Some(message),
            bch: Some(self.bch),
            ..Beacon::default()
        };
        let mut reader = Reader::new(self.bits, beacon);
        read_identity(&mut reader, true);
        reader.flag_detail(HOMING, Key::HomingActive);
        reader.flag_detail(RLS, Key::Rls);
        read_position(&mut reader);
        read_beacon_type(&mut reader);
        rotating::read(&mut reader);
        reader.fixed(
            SPARE_BITS,
            if reader.beacon.cancellation {
                0
            } else {
                SPARE_BITS.all_ones()
            },
        );
        if self.bch.is_trusted() {
            reader.bch(&BCH_SGB, &self.received, self.bch);
        }
        reader.finish()
    }
}

/// Whether a 15- or 23-digit ID has the second generation's fixed bits.
pub fn is_id(values: &[bool]) -> bool {
    let id = Bits::starting_at(1, values.iter().copied());
    HEX_ID_FIXED
        .iter()
        .all(|&(field, value)| id.get(field) == value)
}

/// Where a field of the message lies in the ID.
fn in_id(part: Field, first: usize) -> Field {
    field(first, first + part.width() - 1, part.name)
}

/// All that a 15- or 23-digit ID says. Rows and findings count the ID's own bits.
pub fn describe_id(values: &[bool]) -> Beacon {
    let id = Bits::starting_at(1, values.iter().copied());
    let mut bits = Bits::default();
    for (part, first) in HEX_ID_PARTS {
        bits.set(part, id.get(in_id(part, first)));
    }
    let mut reader = Reader::new(bits, Beacon::default());
    read_identity(&mut reader, values.len() == 92);
    let renumber = |first_bit: &mut usize, last_bit: &mut usize| {
        if let Some((part, first)) = HEX_ID_PARTS
            .iter()
            .find(|(part, _)| part.numbers().contains(first_bit))
        {
            (*first_bit, *last_bit) = (
                *first_bit + first - part.first,
                *last_bit + first - part.first,
            );
        }
    };
    reader
        .beacon
        .fields
        .iter_mut()
        .for_each(|row| renumber(&mut row.first_bit, &mut row.last_bit));
    reader
        .beacon
        .findings
        .iter_mut()
        .for_each(|finding| renumber(&mut finding.first_bit, &mut finding.last_bit));
    reader.bits = id;
    for (field, value) in HEX_ID_FIXED {
        reader.fixed(field, value);
    }
    reader.finish()
}

/// Reads what the hex ID is made of. A 15-digit ID has only the first 12 bits of the vessel ID.
fn read_identity(reader: &mut Reader, has_vessel_id: bool) {
    let mut id = Bits::default();
    HEX_ID_FIXED
        .iter()
        .for_each(|&(field, value)| id.set(field, value));
    HEX_ID_PARTS
        .iter()
        .for_each(|&(part, first)| id.set(in_id(part, first), reader.bits.get(part)));
    reader.beacon.hex_id = id.hex(field(1, if has_vessel_id { 92 } else { 60 }, ""));
    reader.beacon.hex_id_15 = Some(id.hex(field(1, 60, "")));
    reader.beacon.generation = Generation::Second;
    reader.set_protocol(ProtocolKind::SecondGeneration);
    let tac = reader.number(TAC);
    reader.beacon.identity.tac = Some(tac);
    reader.beacon.beacon_type = (tac >= FIRST_SYSTEM_TAC).then_some(BeaconType::System);
    reader.beacon.identity.serial_number = Some(reader.number(SERIAL_NUMBER));
    reader.country(COUNTRY);
    reader.beacon.test_protocol = reader.flag(TEST_PROTOCOL);
    let types = [
        "none",
        "MMSI",
        "call sign",
        "aircraft registration",
        "aircraft address",
        "aircraft operator",
        SPARE,
        "system testing",
    ];
    reader.choice_detail(VESSEL_ID_TYPE, Key::VesselIdType, &types);
    if has_vessel_id {
        read_vessel_id(reader);
    } else {
        reader.row(
            Field {
                last: VESSEL_ID.first + 11,
                ..VESSEL_ID
            },
            "its first 12 bits only",
        );
    }
}

fn read_vessel_id(reader: &mut Reader) {
    match reader.bits.get(VESSEL_ID_TYPE) {
        0b001 => {
            if reader.bits.get(MMSI) == NO_MMSI {
                reader.row(MMSI, "none");
            } else {
                let mmsi = format!("{:09}", reader.number_in(MMSI, 0..=999_999_999));
                reader.beacon.identity.mmsi = Some(mmsi).filter(|mmsi| mmsi.len() == 9);
            }
            if reader.bits.get(AIS_ID) == NO_AIS_ID {
                reader.row(AIS_ID, "none");
            } else if let digits @ ..=9999 = reader.number_in(AIS_ID, 0..=9999) {
                reader.set_detail(Key::AisIdentity, Detail::Text(format!("974xx{digits:04}")));
            }
        }
        0b010 => {
            reader.beacon.identity.call_sign = reader.text(CALL_SIGN, Alphabet::Full);
            reader.fixed(spare_after(CALL_SIGN), 0);
        }
        0b011 => {
            reader.beacon.identity.registration = reader.text(REGISTRATION, Alphabet::Full);
            reader.fixed(spare_after(REGISTRATION), 0);
        }
        0b100 => {
            reader.aircraft_address(ADDRESS);
            if reader.bits.is_zero(ADDRESS_OPERATOR) {
                reader.row(ADDRESS_OPERATOR, "not given");
            } else {
                reader.operator_or_none(ADDRESS_OPERATOR);
            }
            reader.fixed(spare_after(ADDRESS_OPERATOR), 0);
        }
        0b101 => {
            reader.operator(OPERATOR, Alphabet::Letters);
            let serial_number = reader.number_in(OPERATOR_SERIAL, 1..=4095);
            reader.set_detail(
                Key::OperatorSerialNumber,
                Detail::Number(serial_number.into()),
            );
            reader.fixed(
                spare_after(OPERATOR_SERIAL),
                spare_after(OPERATOR_SERIAL).all_ones(),
            );
        }
        _ if reader.bits.is_zero(VESSEL_ID) => reader.row(VESSEL_ID, "none"),
        _ => reader.raw_detail(VESSEL_ID, Key::VesselIdData),
    }
    if reader.bits.get(VESSEL_ID_TYPE) == 0b111 && !reader.beacon.test_protocol {
        reader.finding(
            FindingCode::MissingTestFlag,
            VESSEL_ID_TYPE,
            "system testing is only valid with the test protocol flag set",
        );
    }
}

fn read_position(reader: &mut Reader) {
    let [latitude, longitude] = ANGLES.map(|angle| {
        if reader.bits.get(angle.value) == angle.default {
            reader.choice_detail(
                angle.flag,
                Key::NoPosition,
                &[NoPosition::NoFixYet.name(), NoPosition::NoCapability.name()],
            );
            reader.row(angle.value, "default");
            return None;
        }
        let is_negative = reader.either(angle.flag, angle.hemispheres);
        let degrees = reader.bits.get(angle.value) as f64 / STEPS_PER_DEGREE;
        reader.row(angle.value, format!("{degrees:.5}°"));
        if degrees > angle.most_degrees {
            reader.finding(
                FindingCode::OutOfRange,
                angle.value,
                format!("{degrees:.5}° is out of range"),
            );
        }
        Some(if is_negative { -degrees } else { degrees })
    });
    match (latitude, longitude) {
        (Some(north), Some(east)) => {
            reader.beacon.position = Position::new(north, east, 1.0 / STEPS_PER_DEGREE)
        }
        (None, None) => {}
        _ => reader.finding(
            FindingCode::PartialPosition,
            field(44, 90, "Position"),
            "only one of latitude and longitude has the default value",
        ),
    }
}

fn read_beacon_type(reader: &mut Reader) {
    use BeaconType::{Elt, EltDt, Epirb, Plb, System};
    reader.choice(
        BEACON_TYPE,
        &[
            "ELT",
            "EPIRB",
            "PLB",
            "ELT(DT)",
            SPARE,
            SPARE,
            SPARE,
            "system beacon",
        ],
    );
    let types = [
        Some(Elt),
        Some(Epirb),
        Some(Plb),
        Some(EltDt),
        None,
        None,
        None,
        Some(System),
    ];
    reader.beacon.beacon_type = reader
        .beacon
        .beacon_type
        .or(types[reader.bits.get(BEACON_TYPE) as usize]);
}
