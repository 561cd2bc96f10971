//! Where the second generation's main fields lie (T.018 table 3.1).

use crate::bits::{Field, field};
use crate::position::{MAX_LATITUDE_DEG, MAX_LONGITUDE_DEG};

pub const TAC: Field = field(1, 16, "Type approval certificate");
pub const SERIAL_NUMBER: Field = field(17, 30, "Serial number");
pub const COUNTRY: Field = field(31, 40, "Country code");
pub const HOMING: Field = field(41, 41, "Homing device");
pub const RLS: Field = field(42, 42, "Return-link capability");
pub const TEST_PROTOCOL: Field = field(43, 43, "Test protocol");
pub const POSITION: Field = field(44, 90, "Position");
pub const VESSEL_ID_TYPE: Field = field(91, 93, "Vessel ID type");
pub const VESSEL_ID: Field = field(94, 137, "Vessel ID");
pub const BEACON_TYPE: Field = field(138, 140, "Beacon type");
pub const SPARE_BITS: Field = field(141, 154, "Spare bits");
pub const ROTATING_TYPE: Field = field(155, 158, "Rotating field");
pub const ROTATING_DATA: Field = field(159, 202, "Rotating field data");

/// The values of [`VESSEL_ID_TYPE`].
pub mod vessel_id {
    pub const NONE: u64 = 0b000;
    pub const MMSI: u64 = 0b001;
    pub const CALL_SIGN: u64 = 0b010;
    pub const REGISTRATION: u64 = 0b011;
    pub const ADDRESS: u64 = 0b100;
    pub const OPERATOR: u64 = 0b101;
    pub const SYSTEM_TESTING: u64 = 0b111;
}

/// The values of [`BEACON_TYPE`].
pub mod beacon_type {
    pub const ELT: u64 = 0b000;
    pub const EPIRB: u64 = 0b001;
    pub const PLB: u64 = 0b010;
    pub const ELT_DT: u64 = 0b011;
    pub const SYSTEM: u64 = 0b111;
}

pub const MMSI: Field = field(94, 123, "MMSI");
pub const NO_MMSI: u64 = 111_111;
pub const AIS_ID: Field = field(124, 137, "AIS identity, last four digits");
pub const NO_AIS_ID: u64 = 10_922;
pub const CALL_SIGN: Field = field(94, 135, "Call sign");
pub const REGISTRATION: Field = field(94, 135, "Aircraft registration");
pub const ADDRESS: Field = field(94, 117, "Aircraft address");
pub const ADDRESS_OPERATOR: Field = field(118, 132, "Aircraft operator");
pub const OPERATOR: Field = field(94, 108, "Aircraft operator");
pub const OPERATOR_SERIAL: Field = field(109, 120, "Operator's serial number");

/// The vessel ID's bits after `used`.
pub const fn spare_after(used: Field) -> Field {
    field(used.last + 1, VESSEL_ID.last, "Spare bits")
}

/// A hemisphere flag and an angle in steps of 1/32768 degree.
pub struct Angle {
    pub flag: Field,
    pub value: Field,
    pub hemispheres: [&'static str; 2],
    pub max_degrees: f64,
    /// With the flag clear this means no fix yet; with it set, no means of getting one.
    pub default: u64,
}

pub const STEPS_PER_DEGREE: f64 = 32_768.0;
pub const ANGLES: [Angle; 2] = [
    Angle {
        flag: field(44, 44, "Latitude flag"),
        value: field(45, 66, "Latitude"),
        hemispheres: ["north", "south"],
        max_degrees: MAX_LATITUDE_DEG,
        default: 0x7F << 15 | 0b000_0011_1110_0000,
    },
    Angle {
        flag: field(67, 67, "Longitude flag"),
        value: field(68, 90, "Longitude"),
        hemispheres: ["east", "west"],
        max_degrees: MAX_LONGITUDE_DEG,
        default: 0xFF << 15 | 0b111_1100_0001_1111,
    },
];

pub const HEX_ID_23: Field = field(1, 92, "23-digit hex ID");
pub const HEX_ID_15: Field = field(1, 60, "15-digit hex ID");
/// As much of the vessel ID as a 15-digit ID has.
pub const VESSEL_ID_START: Field = field(94, 105, "Vessel ID");
/// Table 3.11: each part of the 23-digit ID, and the bit of the ID at which it starts.
pub const HEX_ID_PARTS: [(Field, usize); 6] = [
    (COUNTRY, 2),
    (TAC, 15),
    (SERIAL_NUMBER, 31),
    (TEST_PROTOCOL, 45),
    (VESSEL_ID_TYPE, 46),
    (VESSEL_ID, 49),
];
/// The ID's other bits, which keep it apart from every first-generation ID.
pub const HEX_ID_FIXED: [(Field, u64); 2] = [
    (field(1, 1, "Fixed bit"), 1),
    (field(12, 14, "Fixed bits"), 0b101),
];
