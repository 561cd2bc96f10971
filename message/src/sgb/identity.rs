//! The identity of a second-generation beacon, in a message or in a hex ID (T.018 tables 3.1 and
//! 3.11).

use super::layout::*;
use crate::baudot::Alphabet;
use crate::bits::{Bits, Field, field};
use crate::details::Key;
use crate::reader::{Reader, SPARE};
use crate::{Beacon, BeaconType, Detail, FindingCode, Generation, ProtocolKind};

/// Table 3.1 keeps the certificate numbers from this one up for system beacons.
const MIN_SYSTEM_TAC: u32 = 65_521;
/// Nine digits.
const MAX_MMSI: u32 = 999_999_999;
/// Four digits.
const MAX_AIS_ID: u32 = 9999;

const VESSEL_ID_TYPES: [&str; 8] = [
    "none",
    "MMSI",
    "call sign",
    "aircraft registration",
    "aircraft address",
    "aircraft operator",
    SPARE,
    "system testing",
];

/// Whether a 15- or 23-digit ID has the second generation's fixed bits.
pub fn is_id(values: &[bool]) -> bool {
    let id = Bits::starting_at(1, values.iter().copied());
    HEX_ID_FIXED
        .iter()
        .all(|&(field, value)| id.get(field) == value)
}

/// All that a 15- or 23-digit ID says. Rows and findings count the ID's own bits.
pub fn describe_id(values: &[bool]) -> Beacon {
    let id = Bits::starting_at(1, values.iter().copied());
    let mut bits = Bits::default();
    for (part, first) in HEX_ID_PARTS {
        bits.set(part, id.get(in_id(part, first)));
    }
    let mut reader = Reader::new(bits, Beacon::default());
    read(&mut reader, values.len() == HEX_ID_23.width());
    for row in &mut reader.beacon.fields {
        renumber(&mut row.first_bit, &mut row.last_bit);
    }
    for finding in &mut reader.beacon.findings {
        renumber(&mut finding.first_bit, &mut finding.last_bit);
    }
    reader.bits = id;
    for (field, value) in HEX_ID_FIXED {
        reader.fixed(field, value);
    }
    reader.finish()
}

/// Where a field of the message lies in the ID.
fn in_id(part: Field, first: usize) -> Field {
    field(first, first + part.width() - 1, part.name)
}

/// Turns the message's bit numbers into the ID's.
fn renumber(first_bit: &mut usize, last_bit: &mut usize) {
    for (part, first_in_id) in HEX_ID_PARTS {
        if part.numbers().contains(first_bit) {
            *first_bit = *first_bit - part.first + first_in_id;
            *last_bit = *last_bit - part.first + first_in_id;
            return;
        }
    }
}

/// The bits of a message's 23-digit ID.
fn hex_id(message: &Bits) -> Bits {
    let mut id = Bits::default();
    for (field, value) in HEX_ID_FIXED {
        id.set(field, value);
    }
    for (part, first) in HEX_ID_PARTS {
        id.set(in_id(part, first), message.get(part));
    }
    id
}

/// Reads what the hex ID is made of. A 15-digit ID has only the first 12 bits of the vessel ID.
pub fn read(reader: &mut Reader, has_vessel_id: bool) {
    let id = hex_id(&reader.bits);
    reader.beacon.hex_id = id.hex(if has_vessel_id { HEX_ID_23 } else { HEX_ID_15 });
    reader.beacon.hex_id_15 = Some(id.hex(HEX_ID_15));
    reader.beacon.generation = Generation::Second;
    reader.set_protocol(ProtocolKind::SecondGeneration);
    let tac = reader.number(TAC);
    reader.beacon.identity.tac = Some(tac);
    reader.beacon.beacon_type = (tac >= MIN_SYSTEM_TAC).then_some(BeaconType::System);
    reader.beacon.identity.serial_number = Some(reader.number(SERIAL_NUMBER));
    reader.country(COUNTRY);
    reader.beacon.test_protocol = reader.flag(TEST_PROTOCOL);
    reader.choice_detail(VESSEL_ID_TYPE, Key::VesselIdType, &VESSEL_ID_TYPES);
    if has_vessel_id {
        read_vessel_id(reader);
    } else {
        reader.row(VESSEL_ID_START, "its first 12 bits only");
    }
}

fn read_vessel_id(reader: &mut Reader) {
    let id_type = reader.bits.get(VESSEL_ID_TYPE);
    match id_type {
        vessel_id::MMSI => {
            read_mmsi(reader);
            read_ais_identity(reader);
        }
        vessel_id::CALL_SIGN => {
            reader.beacon.identity.call_sign = reader.text(CALL_SIGN, Alphabet::Full);
            reader.fixed(spare_after(CALL_SIGN), 0);
        }
        vessel_id::REGISTRATION => {
            reader.beacon.identity.registration = reader.text(REGISTRATION, Alphabet::Full);
            reader.fixed(spare_after(REGISTRATION), 0);
        }
        vessel_id::ADDRESS => read_aircraft_address(reader),
        vessel_id::OPERATOR => read_operator(reader),
        _ if reader.bits.is_zero(VESSEL_ID) => reader.row(VESSEL_ID, "none"),
        _ => reader.raw_detail(VESSEL_ID, Key::VesselIdData),
    }
    if id_type == vessel_id::SYSTEM_TESTING && !reader.beacon.test_protocol {
        reader.finding(
            FindingCode::MissingTestFlag,
            VESSEL_ID_TYPE,
            "system testing is only valid with the test protocol flag set",
        );
    }
}

fn read_mmsi(reader: &mut Reader) {
    if reader.bits.get(MMSI) == NO_MMSI {
        return reader.row(MMSI, "none");
    }
    let mmsi = reader.number_in(MMSI, 0..=MAX_MMSI);
    reader.beacon.identity.mmsi = (mmsi <= MAX_MMSI).then(|| format!("{mmsi:09}"));
}

fn read_ais_identity(reader: &mut Reader) {
    if reader.bits.get(AIS_ID) == NO_AIS_ID {
        return reader.row(AIS_ID, "none");
    }
    let digits = reader.number_in(AIS_ID, 0..=MAX_AIS_ID);
    if digits <= MAX_AIS_ID {
        reader.set_detail(Key::AisIdentity, Detail::Text(format!("974xx{digits:04}")));
    }
}

fn read_aircraft_address(reader: &mut Reader) {
    reader.aircraft_address(ADDRESS);
    if reader.bits.is_zero(ADDRESS_OPERATOR) {
        reader.row(ADDRESS_OPERATOR, "not given");
    } else {
        reader.operator_or_none(ADDRESS_OPERATOR);
    }
    reader.fixed(spare_after(ADDRESS_OPERATOR), 0);
}

fn read_operator(reader: &mut Reader) {
    reader.operator(OPERATOR, Alphabet::Letters);
    let serial_number = reader.nonzero_number(OPERATOR_SERIAL).into();
    reader.set_detail(Key::OperatorSerialNumber, Detail::Number(serial_number));
    let spare = spare_after(OPERATOR_SERIAL);
    reader.fixed(spare, spare.all_ones());
}
