//! Where the first-generation fields lie (T.001 annex A). The decoder, the bit table and the
//! encoder all use these.

use crate::bits::{Field, field};

pub const BIT_SYNC: Field = field(1, 15, "Bit sync");
pub const FRAME_SYNC: Field = field(16, 24, "Frame sync");
pub const FORMAT: Field = field(25, 25, "Format flag");
pub const PROTOCOL_FLAG: Field = field(26, 26, "Protocol flag");
pub const COUNTRY: Field = field(27, 36, "Country code");
pub const HEX_ID: Field = field(26, 85, "Hex ID");
pub const UNPROTECTED: Field = field(107, 112, "Non-protected data");
/// The bits that only a long burst has.
pub const TAIL: Field = field(113, 144, "Long message");

/// User and user-location protocols (A2, figures A3 and A4).
pub mod user {
    use super::{Field, field};

    pub const CODE: Field = field(37, 39, "Protocol code");
    pub const ORBITOGRAPHY: u64 = 0b000;
    pub const AVIATION: u64 = 0b001;
    pub const MARITIME: u64 = 0b010;
    pub const SERIAL: u64 = 0b011;
    pub const NATIONAL: u64 = 0b100;
    pub const SECOND_GENERATION: u64 = 0b101;
    pub const CALL_SIGN: u64 = 0b110;
    pub const TEST: u64 = 0b111;

    pub const SHIP: Field = field(40, 75, "MMSI or call sign");
    pub const CALL_SIGN_HEAD: Field = field(40, 63, "Call sign, first four");
    pub const CALL_SIGN_TAIL: Field = field(64, 75, "Call sign, last three");
    pub const BEACON_NUMBER: Field = field(76, 81, "Beacon number");
    pub const SPARE_BITS: Field = field(82, 83, "Spare bits");
    pub const REGISTRATION: Field = field(40, 81, "Aircraft registration");
    pub const ELT_NUMBER: Field = field(82, 83, "ELT number");
    pub const DATA: Field = field(40, 85, "Identification data");
    pub const HOMING: Field = field(84, 85, "Homing device");
    pub const HOMING_121_5_MHZ: u64 = 0b01;

    pub const SERIAL_TYPE: Field = field(40, 42, "Beacon type");
    pub const ELT_WITH_SERIAL: u64 = 0b000;
    pub const ELT_WITH_OPERATOR: u64 = 0b001;
    pub const FLOAT_FREE_EPIRB: u64 = 0b010;
    pub const ELT_WITH_ADDRESS: u64 = 0b011;
    pub const NON_FLOAT_FREE_EPIRB: u64 = 0b100;
    pub const PLB: u64 = 0b110;

    pub const HAS_TAC: Field = field(43, 43, "Certificate number present");
    pub const SERIAL_NUMBER: Field = field(44, 63, "Serial number");
    pub const SERIAL_NATIONAL: Field = field(64, 73, "National use");
    pub const ADDRESS: Field = field(44, 67, "Aircraft address");
    pub const ADDRESS_ELT_NUMBER: Field = field(68, 73, "ELT number");
    pub const OPERATOR: Field = field(44, 61, "Aircraft operator");
    pub const OPERATOR_SERIAL: Field = field(62, 73, "Serial number");
    pub const TAC: Field = field(74, 83, "Type approval certificate");

    pub const HAS_EMERGENCY: Field = field(107, 107, "Emergency code present");
    pub const ACTIVATION: Field = field(108, 108, "Activation");
    pub const EMERGENCY: Field = field(109, 112, "Emergency code");
    pub const SOURCE: Field = field(107, 107, "Position source");
}

/// What all location protocols share (table A2-B).
pub mod location {
    use super::{Field, field};

    pub const CODE: Field = field(37, 40, "Protocol code");
    pub const STANDARD_MMSI: u64 = 0b0010;
    pub const STANDARD_ADDRESS: u64 = 0b0011;
    pub const STANDARD_ELT: u64 = 0b0100;
    pub const STANDARD_OPERATOR: u64 = 0b0101;
    pub const STANDARD_EPIRB: u64 = 0b0110;
    pub const STANDARD_PLB: u64 = 0b0111;
    pub const NATIONAL_ELT: u64 = 0b1000;
    pub const ELT_DT: u64 = 0b1001;
    pub const NATIONAL_EPIRB: u64 = 0b1010;
    pub const NATIONAL_PLB: u64 = 0b1011;
    pub const SHIP_SECURITY: u64 = 0b1100;
    pub const RLS: u64 = 0b1101;
    pub const STANDARD_TEST: u64 = 0b1110;
    pub const NATIONAL_TEST: u64 = 0b1111;

    pub const SOURCE: Field = field(111, 111, "Position source");
    pub const HOMING: Field = field(112, 112, "Homing device");
}

/// Standard location protocols (A3.3.5, figure A8).
pub mod standard {
    use super::{Field, field};

    pub const MMSI: Field = field(41, 60, "MMSI, last six digits");
    pub const BEACON_NUMBER: Field = field(61, 64, "Beacon number");
    pub const ADDRESS: Field = field(41, 64, "Aircraft address");
    pub const TAC: Field = field(41, 50, "Type approval certificate");
    pub const SERIAL_NUMBER: Field = field(51, 64, "Serial number");
    pub const OPERATOR: Field = field(41, 55, "Aircraft operator");
    pub const OPERATOR_SERIAL: Field = field(56, 64, "Serial number");
    pub const TEST_DATA: Field = field(41, 64, "Test data");
    pub const FIXED: Field = field(107, 110, "Fixed bits");
    pub const FIXED_VALUE: u64 = 0b1101;
}

/// National location protocols (A3.3.6, figure A9).
pub mod national {
    use super::{Field, field};

    pub const SERIAL_NUMBER: Field = field(41, 58, "National serial number");
    pub const FIXED: Field = field(107, 109, "Fixed bits");
    pub const FIXED_VALUE: u64 = 0b110;
    pub const HAS_OFFSETS: Field = field(110, 110, "Position offsets present");
    pub const NATIONAL_USE: Field = field(113, 126, "National use");
    pub const EXTRA_ID: Field = field(127, 132, "Additional identification");
}

/// The return-link service location protocol (A3.3.7, figure A10).
pub mod rls {
    use super::{Field, field};

    pub const TYPE: Field = field(41, 42, "Beacon type");
    pub const TYPE_PLB: u64 = 0b10;
    pub const TYPE_TEST: u64 = 0b11;
    /// All ones selects the MMSI form.
    pub const MMSI_MARK: Field = field(43, 46, "Identity form");
    pub const MMSI: Field = field(47, 66, "MMSI, last six digits");
    pub const TAC: Field = field(43, 52, "RLS certificate or national number");
    pub const SERIAL_NUMBER: Field = field(53, 66, "Serial number");
    pub const SOURCE: Field = field(107, 107, "Position source");
    pub const HOMING: Field = field(108, 108, "Homing device");
    pub const ACCEPTS_TYPE_1: Field = field(109, 109, "Accepts automatic acknowledgement");
    pub const ACCEPTS_TYPE_2: Field = field(110, 110, "Accepts manual return-link messages");
    pub const RECEIVED_TYPE_1: Field = field(111, 111, "Automatic acknowledgement received");
    pub const RECEIVED_TYPE_2: Field = field(112, 112, "Manual return-link message received");
    pub const PROVIDER: Field = field(113, 114, "Return-link provider");
    /// The thousands of the certificate number, for an ELT, an EPIRB and a PLB.
    pub const TAC_SERIES: [u32; 3] = [2000, 1000, 3000];
    /// The highest number in a series, which is kept for type-approval testing.
    pub const MAX_TAC: u32 = 949;
    /// The numbers in a series that are set aside for national use.
    pub const NATIONAL_NUMBERS: std::ops::RangeInclusive<u32> = 920..=948;
}

/// The distress tracking location protocol (A3.3.8, figure A11).
pub mod elt_dt {
    use super::{Field, field};

    pub const IDENTITY_TYPE: Field = field(41, 42, "Identity type");
    pub const BY_ADDRESS: u64 = 0b00;
    pub const BY_OPERATOR: u64 = 0b01;
    pub const BY_TAC: u64 = 0b10;
    pub const IDENTITY: Field = field(43, 66, "Identification data");
    pub const ADDRESS: Field = field(43, 66, "Aircraft address");
    pub const OPERATOR: Field = field(43, 57, "Aircraft operator");
    pub const OPERATOR_SERIAL: Field = field(58, 66, "Serial number");
    pub const TAC: Field = field(43, 52, "Type approval certificate");
    pub const SERIAL_NUMBER: Field = field(53, 66, "Serial number");
    pub const ACTIVATION: Field = field(107, 108, "Activation");
    pub const ALTITUDE: Field = field(109, 112, "Altitude");
    /// Zero means that the rotating field takes the offsets' place.
    pub const FRESHNESS: Field = field(113, 114, "Position age");
    pub const FIX_OLD_OR_ABSENT: u64 = 0b01;
    pub const FIX_CURRENT: u64 = 0b11;
    pub const ROTATING_TYPE: Field = field(115, 117, "Rotating field type");
    pub const ROTATING_DATA: Field = field(118, 132, "Rotating field data");
    pub const CANCEL_FIRST: Field = field(67, 85, "Cancellation pattern");
    pub const CANCEL_FIRST_VALUE: u64 = 0b1_1111_1010 << 10 | 0b11_1111_1010;
    pub const CANCEL_SECOND: Field = field(107, 132, "Cancellation pattern");
    pub const CANCEL_SECOND_VALUE: u64 = 0b0011_1100 << 18 | 0b0_1111_0000 << 9 | 0b0_1111_0000;
}
