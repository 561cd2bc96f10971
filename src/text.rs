//! Text files as editors and spreadsheets save them.

use std::io::{self, Read};

const BYTE_ORDER_MARK: char = '\u{FEFF}';
/// Ctrl-Z, with which DOS programs end a file.
const END_OF_FILE_MARK: char = '\u{1A}';

/// Why [`read`] gave no text.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("it is larger than the limit of {} KiB", .max_bytes / 1024)]
    TooLarge { max_bytes: u64 },
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Reads a whole file of at most `max_bytes`, in any encoding that [`decode`] knows.
pub fn read(reader: impl Read, max_bytes: u64) -> Result<String, ReadError> {
    let mut bytes = Vec::new();
    reader.take(max_bytes + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > max_bytes {
        return Err(ReadError::TooLarge { max_bytes });
    }
    Ok(decode(&bytes))
}

/// Whether a file that starts with these bytes has two or four bytes to a character.
pub fn is_wide(start: &[u8]) -> bool {
    matches!(
        start,
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, ..] | [_, 0, ..]
    )
}

/// Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Anything else is taken as
/// Latin-1, which gets the ASCII of every legacy code page right, and nothing that dump406 reads
/// needs more.
pub fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0, 0, ..] => decode_utf32(bytes, u32::from_be_bytes),
        [_, _, 0, 0, ..] => decode_utf32(bytes, u32::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ if is_wide(bytes) => decode_utf16(bytes, u16::from_le_bytes),
        _ => match str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.iter().copied().map(char::from).collect(),
        },
    };
    text.trim_start_matches(BYTE_ORDER_MARK)
        .trim_end_matches(END_OF_FILE_MARK)
        .to_owned()
}

fn decode_utf16(bytes: &[u8], code_unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, _) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(code_unit).collect();
    String::from_utf16_lossy(&units)
}

fn decode_utf32(bytes: &[u8], code_point: fn([u8; 4]) -> u32) -> String {
    let (quads, _) = bytes.as_chunks();
    quads
        .iter()
        .map(|&quad| char::from_u32(code_point(quad)).unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// Text from a file or a file's name, made safe to print on a terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() {
                char::REPLACEMENT_CHARACTER
            } else {
                c
            }
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_may_reach_its_limit_but_not_pass_it() {
        assert_eq!(read(&b"rate"[..], 4).unwrap(), "rate");
        assert!(matches!(
            read(&b"rate"[..], 3),
            Err(ReadError::TooLarge { max_bytes: 3 })
        ));
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        for text in ["rate\u{A0}é", "\u{FEFF}rate\u{A0}é"] {
            let encodings: [Vec<u8>; 5] = [
                text.bytes().collect(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars()
                    .flat_map(|c| u32::from(c).to_le_bytes())
                    .collect(),
                b"rate\xA0\xE9".to_vec(),
            ];
            for bytes in encodings {
                assert_eq!(decode(&bytes), "rate\u{A0}é");
            }
        }
    }
}
