//! The two messages of a distress device, for the synthesiser.

use super::layout::*;
use crate::bits::{Field, field};

/// Message 14 holds no more (M.1371 table 64).
const MAX_TEXT_CHARACTERS: usize = 161;

// The values that mean "not available".
const NO_POSITION_DEG: (f64, f64) = (91.0, 181.0);
const NO_RATE_OF_TURN: u32 = 128;
const NO_HEADING: u32 = 511;

/// Message 1, from a device that lies still. The position is a latitude and a longitude.
pub fn position_report(mmsi: u32, is_test: bool, position: Option<(f64, f64)>) -> Vec<u8> {
    let layout = Layout::position_report();
    let (latitude, longitude) = position.unwrap_or(NO_POSITION_DEG);
    let steps = |degrees: f64| ((degrees * STEPS_PER_DEGREE).round() as i32).cast_unsigned();
    let time_stamp = position.map_or(NO_FIX_TIME_STAMP, |_| 0);
    let fields = [
        (Some(TYPE), 1),
        (Some(MMSI), mmsi),
        (layout.status, if is_test { TEST } else { ACTIVE }),
        (Some(field(43, 50, "Rate of turn")), NO_RATE_OF_TURN),
        (layout.longitude, steps(longitude)),
        (layout.latitude, steps(latitude)),
        (layout.course, NO_COURSE),
        (Some(field(129, 137, "True heading")), NO_HEADING),
        (layout.second, time_stamp),
    ];
    let mut bytes = vec![0; layout.min_bits.div_ceil(8)];
    for (field, value) in fields {
        if let Some(field) = field {
            write(&mut bytes, field, value);
        }
    }
    bytes
}

/// Message 14. The error says which texts it can carry.
pub fn safety_text(mmsi: u32, text: &str) -> Result<Vec<u8>, String> {
    let is_six_bit_ascii = |byte: u8| (b' '..=b'_').contains(&byte) && byte != b'@';
    if text.len() > MAX_TEXT_CHARACTERS || !text.bytes().all(is_six_bit_ascii) {
        return Err(format!(
            "an AIS text has up to {MAX_TEXT_CHARACTERS} capital letters, digits, spaces and \
             plain signs"
        ));
    }
    let length_bits = HEADER_BITS + CHARACTER_BITS * text.len();
    let mut bytes = vec![0; length_bits.div_ceil(8)];
    write(&mut bytes, TYPE, 14);
    write(&mut bytes, MMSI, mmsi);
    for (index, byte) in text.bytes().enumerate() {
        let bits_before = HEADER_BITS + CHARACTER_BITS * index;
        let character = field(bits_before + 1, bits_before + CHARACTER_BITS, "Character");
        write(&mut bytes, character, byte.into());
    }
    Ok(bytes)
}

/// Writes the low bits of `value` into a field that is still zero.
fn write(bytes: &mut [u8], field: Field, value: u32) {
    for number in field.numbers() {
        let bit = (value >> (field.last - number) & 1) as u8;
        let index = number - 1;
        bytes[index / 8] |= bit << (7 - index % 8);
    }
}
