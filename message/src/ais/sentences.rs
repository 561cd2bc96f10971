//! An AIS message as NMEA 0183 `AIVDM` sentences.

use super::decode::number;
use super::layout::CHARACTER_BITS;
use crate::nmea;

/// This keeps a sentence within NMEA's 82 characters.
const MAX_PAYLOAD_CHARACTERS: usize = 60;

/// The payload in six-bit ASCII armour, and how many bits fill its last character.
pub fn armour(bits: &[bool]) -> (String, usize) {
    let character = |bits: &[bool]| {
        let code = (number(bits) << (CHARACTER_BITS - bits.len())) as u8;
        char::from(if code < 40 {
            b'0' + code
        } else {
            b'`' + (code - 40)
        })
    };
    let payload = bits.chunks(CHARACTER_BITS).map(character).collect();
    let fill_bits = bits.len().next_multiple_of(CHARACTER_BITS) - bits.len();
    (payload, fill_bits)
}

/// As many sentences as the payload needs.
pub fn aivdm(payload: &str, fill_bits: usize, channel: Option<char>) -> Vec<String> {
    let count = payload.len().div_ceil(MAX_PAYLOAD_CHARACTERS);
    let channel = channel.map(String::from).unwrap_or_default();
    // A message's parts go out together, so any digit will do as their sequence ID.
    let sequence_id = if count > 1 {
        let sum: usize = payload.bytes().map(usize::from).sum();
        (sum % 10).to_string()
    } else {
        String::new()
    };
    let sentence = |number: usize| {
        let start = (number - 1) * MAX_PAYLOAD_CHARACTERS;
        let end = payload.len().min(start + MAX_PAYLOAD_CHARACTERS);
        let part = &payload[start..end];
        let fill_bits = if number == count { fill_bits } else { 0 };
        let fields = format!("AIVDM,{count},{number},{sequence_id},{channel},{part},{fill_bits}");
        nmea::sentence('!', &fields)
    };
    (1..=count).map(sentence).collect()
}
