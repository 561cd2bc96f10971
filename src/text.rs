//! Text files as editors and spreadsheets save them.

/// Whether a file that starts with these bytes has two or four bytes to a character.
pub fn is_wide(start: &[u8]) -> bool {
    matches!(
        start,
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, ..] | [_, 0, ..]
    )
}

/// Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Anything else is taken as Latin-1,
/// which gets the ASCII of every legacy code page right, and nothing that dump406 reads needs more.
pub fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(unit)
                .collect::<Vec<_>>(),
        )
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|&c| char::from_u32(unit(c)).unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect()
    };
    let text = match bytes {
        [0, 0, ..] => utf32(u32::from_be_bytes),
        [_, _, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => utf16(u16::from_be_bytes),
        _ if is_wide(bytes) => utf16(u16::from_le_bytes),
        _ => str::from_utf8(bytes).map_or_else(
            |_| bytes.iter().copied().map(char::from).collect(),
            str::to_owned,
        ),
    };
    text.trim_start_matches('\u{FEFF}')
        .trim_end_matches('\u{1A}')
        .to_owned()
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
