//! The rotating fields, bits 155-202 (T.018 section 3.3).

use super::layout::{ROTATING_DATA, ROTATING_TYPE};
use crate::bits::{Bits, Field, field};
use crate::details::Key;
use crate::reader::{RESERVED, Reader, SPARE};
use crate::{ACTIVATIONS, Detail, FindingCode, RLS_PROVIDERS};

// The types of rotating field.
const OBJECTIVE: u64 = 0;
const IN_FLIGHT: u64 = 1;
const RETURN_LINK: u64 = 2;
const NATIONAL_USE: u64 = 3;
const TWO_WAY: u64 = 4;
pub const CANCELLATION: u64 = 15;

// The altitude's scale (table 3.3).
const MIN_ALTITUDE_M: i64 = -400;
const ALTITUDE_STEP_M: i64 = 16;
const SECONDS_PER_DAY: u32 = 86_400;
const NOT_AVAILABLE: &str = "not available";

const ALTITUDE: Field = field(176, 185, "Altitude");
const FIX_AGE: Field = field(165, 175, "Minutes since the last fix");
const HDOP: Field = field(186, 189, "Horizontal dilution of precision");
const VDOP: Field = field(190, 193, "Vertical dilution of precision");
const BATTERY_LEFT: Field = field(196, 198, "Battery");

/// Writes field 0, with all that can be "not available" marked so.
pub fn write_unknowns(bits: &mut Bits) {
    for field in [FIX_AGE, ALTITUDE, HDOP, VDOP, BATTERY_LEFT] {
        bits.set(field, field.all_ones());
    }
}

pub fn read(reader: &mut Reader) {
    let mut names = [SPARE; 16];
    names[..5].copy_from_slice(&[
        "objective requirements",
        "in-flight emergency",
        "return-link acknowledgement",
        "national use",
        "two-way communication",
    ]);
    names[CANCELLATION as usize] = "cancellation";
    reader.choice_detail(ROTATING_TYPE, Key::RotatingField, &names);
    match reader.bits.get(ROTATING_TYPE) {
        OBJECTIVE => read_objective(reader),
        IN_FLIGHT => read_in_flight(reader),
        RETURN_LINK => read_return_link(reader),
        NATIONAL_USE => reader.raw_detail(ROTATING_DATA, Key::NationalUse),
        TWO_WAY => read_two_way(reader),
        CANCELLATION => read_cancellation(reader),
        _ => reader.row(ROTATING_DATA, SPARE),
    }
}

fn number(reader: &mut Reader, field: Field, key: Key) {
    reader.detail(field, key, Detail::Number(reader.bits.get(field) as i64));
}

/// The value of a field in which all ones means "not available".
fn available(reader: &mut Reader, field: Field) -> Option<i64> {
    let value = reader.bits.get(field);
    if value == field.all_ones() {
        reader.row(field, NOT_AVAILABLE);
        return None;
    }
    Some(value as i64)
}

/// The largest value of such a field.
fn max_available(field: Field) -> u64 {
    field.all_ones() - 1
}

/// Notes that a field has reached the end of its range, and so is only a bound.
fn note_bound(reader: &mut Reader, field: Field, value: u64, key: Key, bound: &str) {
    if reader.bits.get(field) == value {
        for row in &mut reader.beacon.fields {
            if row.first_bit == field.first {
                row.meaning += &format!(" {bound}");
            }
        }
        reader.set_detail(key, Detail::Text(bound.into()));
    }
}

fn read_altitude(reader: &mut Reader) {
    if let Some(steps) = available(reader, ALTITUDE) {
        let metres = MIN_ALTITUDE_M + steps * ALTITUDE_STEP_M;
        reader.row(ALTITUDE, format!("{metres} m"));
        reader.set_detail(Key::AltitudeM, Detail::Number(metres));
    }
    note_bound(reader, ALTITUDE, 0, Key::AltitudeBound, "or less");
    note_bound(
        reader,
        ALTITUDE,
        max_available(ALTITUDE),
        Key::AltitudeBound,
        "or more",
    );
}

/// The objective requirements (table 3.3).
fn read_objective(reader: &mut Reader) {
    #[rustfmt::skip]
    const DILUTIONS: [&str; 16] = [
        "up to 1", "1 to 2", "2 to 3", "3 to 4", "4 to 5", "5 to 6", "6 to 7", "7 to 8",
        "8 to 10", "10 to 12", "12 to 15", "15 to 20", "20 to 30", "30 to 50", "above 50",
        NOT_AVAILABLE,
    ];
    const BATTERY: [&str; 8] = [
        "up to 5 %",
        "5 to 10 %",
        "10 to 25 %",
        "25 to 50 %",
        "50 to 75 %",
        "75 to 100 %",
        RESERVED,
        NOT_AVAILABLE,
    ];
    const HOURS: Field = field(159, 164, "Hours since activation");
    number(reader, HOURS, Key::ActiveForH);
    note_bound(
        reader,
        HOURS,
        HOURS.all_ones(),
        Key::ActiveForBound,
        "or more",
    );
    if available(reader, FIX_AGE).is_some() {
        number(reader, FIX_AGE, Key::PositionAgeMin);
    }
    note_bound(
        reader,
        FIX_AGE,
        max_available(FIX_AGE),
        Key::PositionAgeBound,
        "or more",
    );
    read_altitude(reader);
    reader.choice_detail(HDOP, Key::Hdop, &DILUTIONS);
    reader.choice_detail(VDOP, Key::Vdop, &DILUTIONS);
    reader.choice_detail(field(194, 195, "Activation"), Key::Activation, &ACTIVATIONS);
    reader.choice_detail(BATTERY_LEFT, Key::Battery, &BATTERY);
    reader.choice_detail(
        field(199, 200, "GNSS status"),
        Key::Gnss,
        &["no fix", "2D", "3D", RESERVED],
    );
    reader.fixed(field(201, 202, "Spare bits"), 0);
}

/// An ELT(DT)'s in-flight emergency (table 3.4).
fn read_in_flight(reader: &mut Reader) {
    let time = field(159, 175, "Time of the last fix");
    match available(reader, time) {
        Some(seconds) if seconds < SECONDS_PER_DAY.into() => {
            let hours = seconds / 3600;
            let minutes = seconds / 60 % 60;
            let clock = format!("{hours:02}:{minutes:02}:{:02}", seconds % 60);
            reader.detail(time, Key::PositionTimeUtc, Detail::Text(clock));
        }
        // This gives the row and the finding for a value out of range.
        Some(_) => _ = reader.number_in(time, 0..=SECONDS_PER_DAY - 1),
        None => {}
    }
    read_altitude(reader);
    let mut triggers = [SPARE; 9];
    triggers[0b0001] = "manual, by the crew";
    triggers[0b0100] = "G-switch or deformation";
    triggers[0b1000] = "automatic, by the avionics";
    reader.choice_detail(
        field(186, 189, "Triggering event"),
        Key::Activation,
        &triggers,
    );
    reader.choice_detail(
        field(190, 191, "GNSS status"),
        Key::Gnss,
        &["no fix", "2D", "3D"],
    );
    let battery = ["up to 33 %", "33 to 66 %", "above 66 %", NOT_AVAILABLE];
    reader.choice_detail(field(192, 193, "Battery"), Key::Battery, &battery);
    reader.fixed(field(194, 202, "Spare bits"), 0);
}

/// The return-link acknowledgement (table 3.5).
fn read_return_link(reader: &mut Reader) {
    const PROVIDER: Field = field(167, 169, "Return-link provider");
    const GALILEO: u64 = 0b001;
    reader.fixed(field(159, 160, "Unassigned bits"), 0);
    reader.return_link_capability(
        field(161, 161, "Accepts automatic acknowledgement"),
        field(162, 162, "Accepts manual return-link messages"),
    );
    reader.fixed(field(163, 166, "Reserved bits"), 0);
    reader.choice_detail(PROVIDER, Key::RlsProvider, &RLS_PROVIDERS);
    if reader.bits.get(PROVIDER) == GALILEO {
        let automatic = field(170, 170, "Automatic acknowledgement received");
        let manual = field(171, 171, "Manual return-link message received");
        let copy = field(172, 191, "Return-link message");
        let has_type_1 = reader.flag_detail(automatic, Key::RlsType1Received);
        if reader.flag_detail(manual, Key::RlsType2Received) {
            reader.finding(
                FindingCode::WrongFixedBits,
                manual,
                "is reserved, and should be 0",
            );
            reader.row(copy, RESERVED);
        } else if has_type_1 {
            reader.raw_detail(copy, Key::RlsMessage);
        } else {
            reader.fixed(copy, 0);
        }
    } else {
        reader.fixed(field(170, 191, "Reserved bits"), 0);
    }
    reader.fixed(field(192, 202, "Unassigned bits"), 0);
}

/// Two-way communication (table 3.7). The standard has not yet published what the questions and
/// answers mean.
fn read_two_way(reader: &mut Reader) {
    reader.choice_detail(
        field(159, 161, "Return-link provider"),
        Key::RlsProvider,
        &RLS_PROVIDERS,
    );
    number(
        reader,
        field(162, 166, "Message database version"),
        Key::TwcDatabaseVersion,
    );
    reader.flag_detail(
        field(167, 167, "Two-way acknowledgement received"),
        Key::TwcAcknowledged,
    );
    reader.fixed(field(168, 169, "Spare bits"), 0);
    number(reader, field(170, 176, "Question A"), Key::TwcQuestionA);
    number(reader, field(177, 180, "Answer A"), Key::TwcAnswerA);
    number(reader, field(181, 187, "Question B"), Key::TwcQuestionB);
    number(reader, field(188, 191, "Answer B"), Key::TwcAnswerB);
    number(reader, field(192, 198, "Question C"), Key::TwcQuestionC);
    number(reader, field(199, 202, "Answer C"), Key::TwcAnswerC);
}

/// The cancellation message (table 3.9).
fn read_cancellation(reader: &mut Reader) {
    const FIXED: Field = field(159, 200, "Fixed bits");
    reader.beacon.cancellation = true;
    reader.fixed(FIXED, FIXED.all_ones());
    let methods = [SPARE, "automatic, by external means", "manual, by the user"];
    reader.choice_detail(field(201, 202, "Deactivation"), Key::Deactivation, &methods);
}
