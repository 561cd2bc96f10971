//! The frame of an NMEA 0183 sentence.

/// Adds the checksum. The line's end is the transport's business.
pub fn sentence(start: char, fields: &str) -> String {
    let checksum = fields.bytes().fold(0, |sum, byte| sum ^ byte);
    format!("{start}{fields}*{checksum:02X}")
}
