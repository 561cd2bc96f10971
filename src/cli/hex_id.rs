//! A hex ID as the value of a flag.

use dump406_message::{decode, hex};

/// The 15 or 23 digits as they were typed, in capitals and without separators.
pub fn parse_hex_id(text: &str) -> Result<String, String> {
    let beacon = decode(text).map_err(|error| error.to_string())?;
    if beacon.message.is_some() {
        return Err("that is a message; a hex ID has 15 or 23 digits".into());
    }
    let digits: String = hex::significant(text).collect();
    Ok(digits.to_uppercase())
}
