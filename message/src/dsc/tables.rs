//! The command symbols of ITU-R M.493, and what each means in each field.

use super::{Category, Format};

/// As a format and as a category.
pub const DISTRESS: u8 = 112;

pub const AREA: u8 = 102;
pub const ALL_SHIPS: u8 = 116;
pub const INDIVIDUAL: u8 = 120;
pub const FORMATS: [(u8, Format); 6] = [
    (AREA, Format::Area),
    (DISTRESS, Format::Distress),
    (114, Format::Group),
    (ALL_SHIPS, Format::AllShips),
    (INDIVIDUAL, Format::Individual),
    (123, Format::Automatic),
];

pub const SAFETY: u8 = 108;
pub const CATEGORIES: [(u8, Category); 5] = [
    (100, Category::Routine),
    (106, Category::ShipsBusiness),
    (SAFETY, Category::Safety),
    (110, Category::Urgency),
    (DISTRESS, Category::Distress),
];

/// The natures of distress.
pub const NATURES: [(u8, &str); 12] = [
    (100, "fire"),
    (101, "flooding"),
    (102, "collision"),
    (103, "grounding"),
    (104, "listing"),
    (105, "sinking"),
    (106, "adrift"),
    (107, "undesignated"),
    (108, "abandoning ship"),
    (109, "piracy"),
    (110, "man overboard"),
    (112, "EPIRB emission"),
];

pub const RADIOTELEPHONE: u8 = 100;
pub const DISTRESS_ACKNOWLEDGEMENT: u8 = 110;
pub const DISTRESS_RELAY: u8 = 112;
pub const TEST: u8 = 118;
pub const POSITION: u8 = 121;
pub const NO_INFORMATION: u8 = 126;
pub const TELECOMMANDS: [(u8, &str); 13] = [
    (RADIOTELEPHONE, "radiotelephone"),
    (101, "duplex radiotelephone"),
    (103, "polling"),
    (104, "unable to comply"),
    (105, "end of call"),
    (106, "data"),
    (109, "SSB radiotelephone"),
    (DISTRESS_ACKNOWLEDGEMENT, "distress acknowledgement"),
    (DISTRESS_RELAY, "distress relay"),
    (113, "telex"),
    (115, "telex"),
    (TEST, "test"),
    (POSITION, "position"),
];

pub const ACKNOWLEDGE_RQ: u8 = 117;
pub const ACKNOWLEDGE_BQ: u8 = 122;
pub const END_OF_SEQUENCE: u8 = 127;
pub const ENDINGS: [(u8, &str); 3] = [
    (ACKNOWLEDGE_RQ, "asks for an acknowledgement"),
    (ACKNOWLEDGE_BQ, "acknowledges"),
    (END_OF_SEQUENCE, "end"),
];

/// What a symbol means, by one of these tables.
pub fn meaning<T: Copy>(table: &[(u8, T)], symbol: u8) -> Option<T> {
    let entry = table.iter().find(|entry| entry.0 == symbol)?;
    Some(entry.1)
}
