//! The two messages of a distress device, for the synthesiser.

use super::STEPS_PER_DEGREE;
use super::layout::{ACTIVE, Layout, MMSI, TEST, TYPE};
use crate::bits::{Field, field};

/// Message 14 holds no more (table 64).
const MOST_CHARACTERS: usize = 161;

fn bytes(length_bits: usize, fields: impl IntoIterator<Item = (Option<Field>, u32)>) -> Vec<u8> {
    let mut bytes = vec![0; length_bits.div_ceil(8)];
    for (field, value) in fields {
        for number in field.iter().flat_map(|field| field.numbers()) {
            let bit = value >> (field.map_or(0, |field| field.last) - number) & 1;
            bytes[(number - 1) / 8] |= (bit as u8) << (7 - (number - 1) % 8);
        }
    }
    bytes
}

/// Message 1, from a device that lies still. The position is a latitude and a longitude.
pub fn position_report(mmsi: u32, is_test: bool, position: Option<(f64, f64)>) -> Vec<u8> {
    let (layout, (latitude, longitude)) =
        (Layout::position_report(), position.unwrap_or((91.0, 181.0)));
    let steps = |degrees: f64| ((degrees * STEPS_PER_DEGREE).round() as i32).cast_unsigned();
    let fields = [
        (Some(TYPE), 1),
        (Some(MMSI), mmsi),
        (layout.status, if is_test { TEST } else { ACTIVE }),
        (Some(field(43, 50, "Rate of turn")), 128),
        (layout.longitude, steps(longitude)),
        (layout.latitude, steps(latitude)),
        (layout.course, 3600),
        (Some(field(129, 137, "True heading")), 511),
        (layout.second, if position.is_some() { 0 } else { 63 }),
    ];
    bytes(layout.least_bits, fields)
}

/// Message 14.
pub fn safety_text(mmsi: u32, text: &str) -> Result<Vec<u8>, String> {
    if text.len() > MOST_CHARACTERS
        || !text
            .bytes()
            .all(|byte| (b' '..=b'_').contains(&byte) && byte != b'@')
    {
        return Err(format!(
            "an AIS text has up to {MOST_CHARACTERS} capital letters, digits, spaces and plain signs"
        ));
    }
    let characters = text
        .bytes()
        .enumerate()
        .map(|(index, byte)| (Some(field(41 + 6 * index, 46 + 6 * index, "")), byte.into()));
    Ok(bytes(
        40 + 6 * text.len(),
        [(Some(TYPE), 14), (Some(MMSI), mmsi)]
            .into_iter()
            .chain(characters),
    ))
}
