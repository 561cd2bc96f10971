//! User and user-location protocols (T.001 A2 and A3.3.4).

use super::layout::{UNPROTECTED, user::*};
use super::{Rest, SOURCES, grid};
use crate::baudot::{self, Alphabet};
use crate::bch::BCH2;
use crate::bits::{Field, field};
use crate::details::Key;
use crate::reader::{Reader, SPARE, trimmed};
use crate::{BeaconType, Detail, FindingCode, Homing, ProtocolKind};

/// Table A4.
const MARITIME_EMERGENCIES: [&str; 9] = [
    "unspecified distress",
    "fire or explosion",
    "flooding",
    "collision",
    "grounding",
    "listing, in danger of capsizing",
    "sinking",
    "disabled and adrift",
    "abandoning ship",
];

/// The homing devices, in the order of their codes.
const HOMERS: [Homing; 4] = [Homing::None, Homing::Vhf, Homing::Sart, Homing::Other];

/// Table A2-A.
fn protocol(code: u64, is_long: bool) -> ProtocolKind {
    use ProtocolKind::*;
    match (code, is_long) {
        (ORBITOGRAPHY, _) => Orbitography,
        (AVIATION, false) => AviationUser,
        (AVIATION, true) => AviationUserLocation,
        (MARITIME, false) => MaritimeUser,
        (MARITIME, true) => MaritimeUserLocation,
        (SERIAL, false) => SerialUser,
        (SERIAL, true) => SerialUserLocation,
        (NATIONAL, _) => NationalUser,
        (CALL_SIGN, false) => CallSignUser,
        (CALL_SIGN, true) => CallSignUserLocation,
        (TEST, false) => TestUser,
        (TEST, true) => TestUserLocation,
        _ => Reserved,
    }
}

/// Whether a long message with this protocol code has a position in its second field (A3.3.4.1).
pub fn has_location_form(code: u64) -> bool {
    ![ORBITOGRAPHY, NATIONAL, SECOND_GENERATION].contains(&code)
}

/// Reads all that follows the country code.
pub fn read(reader: &mut Reader, is_long: bool, rest: Rest) {
    let code = reader.bits.get(CODE);
    reader.set_protocol(protocol(code, is_long));
    reader.row(CODE, reader.beacon.protocol);
    match code {
        MARITIME | CALL_SIGN => read_ship(reader, code),
        AVIATION => read_aircraft(reader),
        SERIAL => read_serial(reader),
        TEST => {
            reader.beacon.test_protocol = true;
            reader.raw_detail(DATA, Key::TestData);
        }
        NATIONAL => reader.raw_detail(DATA, Key::NationalUse),
        ORBITOGRAPHY => {
            reader.beacon.beacon_type = Some(BeaconType::System);
            reader.raw_detail(DATA, Key::OrbitographyData);
        }
        _ => {
            reader.row(DATA, "not defined");
            reader.finding(
                FindingCode::UnassignedValue,
                CODE,
                "101 is reserved for second-generation IDs, and is never transmitted",
            );
        }
    }
    if [MARITIME, CALL_SIGN, AVIATION, SERIAL].contains(&code) {
        reader.choice_detail(HOMING, Key::Homing, &HOMERS.map(Homing::name));
    }
    match (rest, has_location_form(code)) {
        (Rest::Nothing, _) => {}
        (Rest::Short, true) => read_emergency(reader),
        (Rest::Short, false) => reader.raw_detail(UNPROTECTED, Key::SupplementaryData),
        (Rest::Long, false) => reader.raw_detail(BCH2.data, Key::SupplementaryData),
        (Rest::Long, true) => {
            reader.choice_detail(SOURCE, Key::PositionSource, &SOURCES);
            grid::USER.read(reader, None);
        }
    }
}

/// The maritime and radio call sign user protocols (A2.2 and A2.3).
fn read_ship(reader: &mut Reader, code: u64) {
    reader.beacon.beacon_type = Some(BeaconType::Epirb);
    let text = if code == MARITIME {
        reader.characters(SHIP, Alphabet::Full)
    } else {
        reader.characters(CALL_SIGN_HEAD, Alphabet::Full)
            + &reader.characters(CALL_SIGN_TAIL, Alphabet::Digits)
    };
    if code == MARITIME && text.bytes().all(|byte| byte.is_ascii_digit()) {
        reader.beacon.identity.mmsi = super::location::mmsi(reader.beacon.country_code, &text);
    } else {
        reader.beacon.identity.call_sign = trimmed(&text);
    }
    let number = reader.characters(BEACON_NUMBER, Alphabet::Full);
    reader.beacon.identity.beacon_number = u32::from_str_radix(&number, 36).ok();
    if reader.beacon.identity.beacon_number.is_none() && !number.contains(baudot::INVALID) {
        reader.finding(
            FindingCode::InvalidCharacter,
            BEACON_NUMBER,
            format!("\"{number}\" is neither a digit nor a letter"),
        );
    }
    reader.fixed(SPARE_BITS, 0);
}

/// The aviation user protocol (A2.4).
fn read_aircraft(reader: &mut Reader) {
    reader.beacon.beacon_type = Some(BeaconType::Elt);
    reader.beacon.identity.registration = reader.text(REGISTRATION, Alphabet::Full);
    reader.beacon.identity.beacon_number = Some(reader.number(ELT_NUMBER));
}

/// The serial user protocol (A2.5).
fn read_serial(reader: &mut Reader) {
    const TYPES: [&str; 7] = [
        "ELT with serial number",
        "ELT with aircraft operator",
        "float-free EPIRB",
        "ELT with aircraft address",
        "non-float-free EPIRB",
        SPARE,
        "PLB",
    ];
    reader.choice(SERIAL_TYPE, &TYPES);
    let serial_type = reader.bits.get(SERIAL_TYPE);
    reader.beacon.beacon_type = match serial_type {
        ELT_WITH_SERIAL | ELT_WITH_OPERATOR | ELT_WITH_ADDRESS => Some(BeaconType::Elt),
        FLOAT_FREE_EPIRB | NON_FLOAT_FREE_EPIRB => Some(BeaconType::Epirb),
        PLB => Some(BeaconType::Plb),
        _ => None,
    };
    match serial_type {
        ELT_WITH_OPERATOR => {
            reader.operator(OPERATOR, Alphabet::Full);
            reader.beacon.identity.serial_number = Some(reader.nonzero_number(OPERATOR_SERIAL));
        }
        ELT_WITH_ADDRESS => {
            reader.aircraft_address(ADDRESS);
            reader.beacon.identity.beacon_number = Some(reader.number(ADDRESS_ELT_NUMBER));
        }
        _ if reader.beacon.beacon_type.is_none() => {
            let data = field(SERIAL_NUMBER.first, SERIAL_NATIONAL.last, DATA.name);
            reader.row(data, SPARE);
        }
        _ => {
            reader.beacon.identity.serial_number = Some(reader.number(SERIAL_NUMBER));
            read_national_use(reader, SERIAL_NATIONAL, Key::NationalUse);
        }
    }
    if reader.beacon.beacon_type == Some(BeaconType::Epirb) {
        let is_float_free = serial_type == FLOAT_FREE_EPIRB;
        reader.set_detail(Key::FloatFree, Detail::Flag(is_float_free));
    }
    if reader.flag(HAS_TAC) {
        reader.beacon.identity.tac = Some(reader.number(TAC));
    } else {
        read_national_use(reader, TAC, Key::NationalNumber);
    }
}

/// Bits that are all zeros unless a country has defined them.
fn read_national_use(reader: &mut Reader, field: Field, key: Key) {
    let field = Field {
        name: "National use",
        ..field
    };
    if reader.bits.is_zero(field) {
        reader.row(field, "not used")
    } else {
        reader.raw_detail(field, key)
    }
}

/// The non-protected field of a short message (A2.9).
fn read_emergency(reader: &mut Reader) {
    let has_code = reader.flag(HAS_EMERGENCY);
    reader.choice_detail(
        ACTIVATION,
        Key::ActivationType,
        &["manual only", "automatic or manual"],
    );
    if reader.beacon.is_float_free() == Some(true) && reader.bits.is_zero(ACTIVATION) {
        reader.finding(
            FindingCode::ManualFloatFree,
            ACTIVATION,
            "a float-free beacon must be coded for automatic activation",
        );
    }
    if !has_code {
        read_national_use(reader, EMERGENCY, Key::SupplementaryData);
    } else if reader.beacon.beacon_type == Some(BeaconType::Epirb) {
        reader.choice_detail(EMERGENCY, Key::Emergency, &MARITIME_EMERGENCIES);
    } else {
        read_emergency_flags(reader);
    }
}

/// The emergency code of a beacon that is no EPIRB (table A5).
fn read_emergency_flags(reader: &mut Reader) {
    let raised: Vec<&str> = ["fire", "medical help required", "disabled"]
        .into_iter()
        .zip(reader.bits.iter(EMERGENCY))
        .filter_map(|(name, is_set)| is_set.then_some(name))
        .collect();
    let text = if raised.is_empty() {
        "no fire, no medical help, not disabled".into()
    } else {
        raised.join(", ")
    };
    reader.detail(EMERGENCY, Key::Emergency, Detail::Text(text));
    if reader.bits.bit(EMERGENCY.last) {
        reader.finding(
            FindingCode::WrongFixedBits,
            EMERGENCY,
            "its last bit is spare and should be 0",
        );
    }
}
