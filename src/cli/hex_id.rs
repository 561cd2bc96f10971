//! A hex ID as the value of a flag.

use dump406_message::{decode, hex};

/// A hex ID's length in each generation.
const ID_DIGITS: [usize; 2] = [15, 23];

/// The digits in capitals and without separators. They need not be a beacon's, as for a test
/// signal.
pub fn parse_id_digits(text: &str) -> Result<String, String> {
    let digits: String = hex::significant(text).collect();
    let is_hex = digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    if !is_hex || !ID_DIGITS.contains(&digits.len()) {
        return Err("a hex ID has 15 or 23 digits".into());
    }
    Ok(digits.to_uppercase())
}

/// The same for an ID that a beacon could have.
pub fn parse_hex_id(text: &str) -> Result<String, String> {
    let beacon = decode(text).map_err(|error| error.to_string())?;
    if beacon.message.is_some() {
        return Err("that is a message; a hex ID has 15 or 23 digits".into());
    }
    parse_id_digits(text)
}
