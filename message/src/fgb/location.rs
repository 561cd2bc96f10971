//! The standard, national, return-link and ELT(DT) location protocols (T.001 A3.3.5 to A3.3.8).

use super::grid::{self, Grid};
use super::layout::{FORMAT, UNPROTECTED, elt_dt, location::*, national, rls, standard};
use super::{Rest, SOURCES, is_user};
use crate::baudot::Alphabet;
use crate::bch::BCH2;
use crate::bits::{Bits, Field, field};
use crate::details::Key;
use crate::reader::{RESERVED, Reader, SPARE};
use crate::{ACTIVATIONS, BeaconType, Detail, FindingCode, Homing, ProtocolKind, RLS_PROVIDERS};

const HOMERS: [&str; 2] = [Homing::NoneOrOther.name(), Homing::Vhf.name()];

/// Protocols that share a layout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Standard,
    National,
    ReturnLink,
    DistressTracking,
}

impl Family {
    /// `None` for a user protocol or a spare code.
    pub fn of(bits: &Bits) -> Option<Self> {
        match bits.get(CODE) {
            _ if is_user(bits) => None,
            STANDARD_MMSI..=STANDARD_PLB | SHIP_SECURITY | STANDARD_TEST => Some(Self::Standard),
            NATIONAL_ELT | NATIONAL_EPIRB | NATIONAL_PLB | NATIONAL_TEST => Some(Self::National),
            RLS => Some(Self::ReturnLink),
            ELT_DT => Some(Self::DistressTracking),
            _ => None,
        }
    }

    /// The coarse position in the first field, and the offsets in the second.
    pub fn grids(self) -> (&'static Grid, &'static Grid) {
        match self {
            Self::Standard => (&grid::STANDARD, &grid::STANDARD_OFFSETS),
            Self::National => (&grid::NATIONAL, &grid::NATIONAL_OFFSETS),
            Self::ReturnLink | Self::DistressTracking => {
                (&grid::HALF_DEGREE, &grid::HALF_DEGREE_OFFSETS)
            }
        }
    }

    /// Whether the second field has the offsets, and not something else in their place.
    pub fn has_offsets(self, bits: &Bits) -> bool {
        match self {
            Self::National => bits.get(national::HAS_OFFSETS) == 1,
            Self::DistressTracking => bits.get(elt_dt::FRESHNESS) != 0,
            Self::Standard | Self::ReturnLink => true,
        }
    }
}

pub fn is_cancellation(bits: &Bits) -> bool {
    Family::of(bits) == Some(Family::DistressTracking)
        && bits.get(elt_dt::CANCEL_FIRST) == elt_dt::CANCEL_FIRST_VALUE
}

/// A ship's MMSI is the country code and six more digits (A1.2.3).
pub fn mmsi(country_code: u16, last_six: &str) -> Option<String> {
    Some(format!("{country_code:03}{last_six:0>6}")).filter(|mmsi| mmsi.len() == 9)
}

/// Table A2-B.
fn protocol(code: u64) -> (ProtocolKind, Option<BeaconType>) {
    use BeaconType::{Elt, EltDt, Epirb, Plb, Ssas};
    use ProtocolKind::*;
    match code {
        STANDARD_MMSI | STANDARD_EPIRB => (StandardLocation, Some(Epirb)),
        STANDARD_ADDRESS | STANDARD_ELT | STANDARD_OPERATOR => (StandardLocation, Some(Elt)),
        STANDARD_PLB => (StandardLocation, Some(Plb)),
        SHIP_SECURITY => (ShipSecurity, Some(Ssas)),
        STANDARD_TEST => (StandardTestLocation, None),
        NATIONAL_ELT => (NationalLocation, Some(Elt)),
        NATIONAL_EPIRB => (NationalLocation, Some(Epirb)),
        NATIONAL_PLB => (NationalLocation, Some(Plb)),
        NATIONAL_TEST => (NationalTestLocation, None),
        RLS => (RlsLocation, None),
        ELT_DT => (EltDtLocation, Some(EltDt)),
        _ => (Spare, None),
    }
}

/// Reads all that follows the country code. `is_long` is unknown for a hex ID.
pub fn read(reader: &mut Reader, is_long: Option<bool>, rest: Rest) {
    let code = reader.bits.get(CODE);
    let (protocol, beacon_type) = protocol(code);
    reader.set_protocol(protocol);
    reader.beacon.beacon_type = beacon_type;
    match beacon_type {
        Some(beacon_type) => reader.row(CODE, format!("{protocol}, {beacon_type}")),
        None => reader.row(CODE, protocol),
    }
    reader.beacon.test_protocol = [STANDARD_TEST, NATIONAL_TEST].contains(&code);
    let Some(family) = Family::of(&reader.bits) else {
        return read_spare(reader, rest);
    };
    if is_long == Some(false) {
        reader.finding(
            FindingCode::WithdrawnFormat,
            FORMAT,
            "short location messages have been withdrawn from T.001",
        );
    }
    match family {
        Family::Standard => read_standard(reader, code, rest),
        Family::National => read_national(reader, rest),
        Family::ReturnLink => read_return_link(reader, rest),
        Family::DistressTracking => read_distress_tracking(reader, rest),
    }
    read_position(reader, family, is_long.is_none(), rest);
}

fn read_position(reader: &mut Reader, family: Family, is_hex_id: bool, rest: Rest) {
    let (coarse, offsets) = family.grids();
    if is_hex_id {
        coarse.explain(reader);
        if !coarse.is_default(&reader.bits) {
            reader.finding(
                FindingCode::PositionInHexId,
                coarse.span(),
                "a hex ID should have the default here; the ID shown has it",
            );
        }
    } else if !is_cancellation(&reader.bits) {
        let has_offsets = rest == Rest::Long && family.has_offsets(&reader.bits);
        coarse.read(reader, has_offsets.then_some(offsets));
    }
}

fn read_spare(reader: &mut Reader, rest: Rest) {
    reader.finding(
        FindingCode::UnassignedValue,
        CODE,
        format!("{} is a spare value", reader.bits.binary(CODE)),
    );
    reader.row(field(41, 85, "Identification data"), "not defined");
    match rest {
        Rest::Nothing => {}
        Rest::Short => reader.row(UNPROTECTED, "not defined"),
        Rest::Long => reader.row(BCH2.data, "not defined"),
    }
}

fn read_mmsi(reader: &mut Reader, field: Field) {
    let last_six = reader.number_in(field, 0..=999_999);
    reader.beacon.identity.mmsi = mmsi(reader.beacon.country_code, &last_six.to_string());
}

fn read_serial(reader: &mut Reader, field: Field) {
    reader.beacon.identity.serial_number = Some(reader.nonzero_number(field));
}

fn read_tac_and_serial(reader: &mut Reader, tac: Field, serial_number: Field) {
    reader.beacon.identity.tac = Some(reader.nonzero_number(tac));
    read_serial(reader, serial_number);
}

fn read_source_and_homing(reader: &mut Reader, source: Field, homing: Field) {
    reader.choice_detail(source, Key::PositionSource, &SOURCES);
    reader.choice_detail(homing, Key::Homing, &HOMERS);
}

/// The standard location protocols, and ship security (A3.3.5).
fn read_standard(reader: &mut Reader, code: u64, rest: Rest) {
    match code {
        STANDARD_MMSI => {
            read_mmsi(reader, standard::MMSI);
            reader.beacon.identity.beacon_number = Some(reader.number(standard::BEACON_NUMBER));
        }
        SHIP_SECURITY => {
            read_mmsi(reader, standard::MMSI);
            reader.fixed(
                Field {
                    name: "Fixed bits",
                    ..standard::BEACON_NUMBER
                },
                0,
            );
        }
        STANDARD_ADDRESS => reader.aircraft_address(standard::ADDRESS),
        STANDARD_OPERATOR => {
            reader.operator(standard::OPERATOR, Alphabet::Letters);
            read_serial(reader, standard::OPERATOR_SERIAL);
        }
        STANDARD_TEST => reader.raw_detail(standard::TEST_DATA, Key::TestData),
        _ => read_tac_and_serial(reader, standard::TAC, standard::SERIAL_NUMBER),
    }
    if rest != Rest::Nothing {
        reader.fixed(standard::FIXED, standard::FIXED_VALUE);
        read_source_and_homing(reader, SOURCE, HOMING);
        if code == SHIP_SECURITY && reader.bits.get(HOMING) == 1 {
            reader.finding(
                FindingCode::ForbiddenHomer,
                HOMING,
                "a ship security beacon may not have a 121.5 MHz homer",
            );
        }
    }
}

/// The national location protocols (A3.3.6).
fn read_national(reader: &mut Reader, rest: Rest) {
    reader.beacon.identity.serial_number = Some(reader.number(national::SERIAL_NUMBER));
    if rest == Rest::Nothing {
        return;
    }
    reader.fixed(national::FIXED, national::FIXED_VALUE);
    let has_offsets = reader.flag(national::HAS_OFFSETS);
    read_source_and_homing(reader, SOURCE, HOMING);
    if rest == Rest::Long {
        if !has_offsets {
            reader.raw_detail(national::NATIONAL_USE, Key::NationalUse);
        }
        reader.raw_detail(national::EXTRA_ID, Key::AdditionalIdentification);
    }
}

/// The identity in the return-link protocol: an MMSI, or a certificate and a serial number.
fn read_return_link_identity(reader: &mut Reader) {
    use BeaconType::{Elt, Epirb, Plb};
    let type_code = reader.bits.get(rls::TYPE);
    let index = type_code as usize;
    reader.beacon.test_protocol = type_code == rls::TYPE_TEST;
    if reader.bits.get(rls::MMSI_MARK) == rls::MMSI_MARK.all_ones() {
        let types = [
            "first EPIRB on the ship",
            "second EPIRB on the ship",
            "PLB",
            "test",
        ];
        reader.choice(rls::TYPE, &types);
        reader.beacon.beacon_type = [Epirb, Epirb, Plb].get(index).copied();
        if reader.beacon.beacon_type == Some(Epirb) {
            reader.beacon.identity.beacon_number = Some(type_code as u32);
        }
        reader.row(rls::MMSI_MARK, "MMSI");
        read_mmsi(reader, rls::MMSI);
    } else {
        reader.choice(rls::TYPE, &["ELT", "EPIRB", "PLB", "test"]);
        reader.beacon.beacon_type = [Elt, Epirb, Plb].get(index).copied();
        let series = rls::TAC_SERIES.get(index).unwrap_or(&0);
        let number = reader.number_in(rls::TAC, 1..=rls::MAX_TAC);
        reader.beacon.identity.tac = Some(series + number);
        if rls::NATIONAL_NUMBERS.contains(&number) {
            reader.set_detail(Key::NationalRlsNumber, Detail::Flag(true));
        }
        read_serial(reader, rls::SERIAL_NUMBER);
    }
}

/// The return-link service location protocol (A3.3.7).
fn read_return_link(reader: &mut Reader, rest: Rest) {
    read_return_link_identity(reader);
    match rest {
        Rest::Nothing => {}
        Rest::Short => reader.row(UNPROTECTED, "not defined"),
        Rest::Long => {
            read_source_and_homing(reader, rls::SOURCE, rls::HOMING);
            reader.return_link_capability(rls::ACCEPTS_TYPE_1, rls::ACCEPTS_TYPE_2);
            reader.flag_detail(rls::RECEIVED_TYPE_1, Key::RlsType1Received);
            reader.flag_detail(rls::RECEIVED_TYPE_2, Key::RlsType2Received);
            reader.choice_detail(rls::PROVIDER, Key::RlsProvider, &RLS_PROVIDERS);
        }
    }
}

/// The ELT(DT) location protocol (A3.3.8).
fn read_distress_tracking(reader: &mut Reader, rest: Rest) {
    use elt_dt::*;
    reader.choice(
        IDENTITY_TYPE,
        &[
            "aircraft address",
            "aircraft operator",
            "certificate and serial number",
            RESERVED,
        ],
    );
    reader.beacon.test_protocol = [0, IDENTITY.all_ones()].contains(&reader.bits.get(IDENTITY));
    match reader.bits.get(IDENTITY_TYPE) {
        _ if reader.beacon.test_protocol => reader.row(IDENTITY, "test protocol"),
        BY_ADDRESS => reader.aircraft_address(ADDRESS),
        BY_OPERATOR => {
            reader.operator(OPERATOR, Alphabet::Letters);
            read_serial(reader, OPERATOR_SERIAL);
        }
        BY_TAC => read_tac_and_serial(reader, TAC, SERIAL_NUMBER),
        _ => reader.row(IDENTITY, RESERVED),
    }
    reader.beacon.cancellation = is_cancellation(&reader.bits);
    if reader.beacon.cancellation {
        reader.row(CANCEL_FIRST, "the alert is cancelled");
    }
    match rest {
        Rest::Nothing => {}
        Rest::Short => reader.row(UNPROTECTED, "not defined"),
        Rest::Long if reader.beacon.cancellation => {
            reader.fixed(CANCEL_SECOND, CANCEL_SECOND_VALUE)
        }
        Rest::Long => read_flight_data(reader),
    }
}

/// An ELT(DT)'s second protected field (A3.3.8.3).
fn read_flight_data(reader: &mut Reader) {
    use elt_dt::*;
    /// The top of each altitude band.
    const CEILINGS_M: [u32; 14] = [
        400, 800, 1200, 1600, 2200, 2800, 3400, 4000, 4800, 5600, 6600, 7600, 8800, 10_000,
    ];
    reader.choice_detail(ACTIVATION, Key::Activation, &ACTIVATIONS);
    let altitude = match reader.bits.get(ALTITUDE) as usize {
        0 => format!("up to {} m", CEILINGS_M[0]),
        band @ 1..14 => format!("{} to {} m", CEILINGS_M[band - 1], CEILINGS_M[band]),
        14 => format!("above {} m", CEILINGS_M[13]),
        _ => "not available".into(),
    };
    reader.detail(ALTITUDE, Key::Altitude, Detail::Text(altitude));
    if Family::DistressTracking.has_offsets(&reader.bits) {
        let ages = ["", "over 60 s, or no position", "2 to 60 s", "at most 2 s"];
        return reader.choice_detail(FRESHNESS, Key::PositionAge, &ages);
    }
    reader.row(FRESHNESS, "a rotating field follows");
    reader.choice(ROTATING_TYPE, &["aircraft operator"]);
    if !reader.bits.is_zero(ROTATING_TYPE) {
        return reader.row(ROTATING_DATA, SPARE);
    }
    // An operator in the first field is part of the hex ID, so it comes before this one.
    let from_first_field = reader.beacon.identity.operator.take();
    reader.operator_or_none(ROTATING_DATA);
    if from_first_field.is_some() {
        reader.beacon.identity.operator = from_first_field;
    }
}
