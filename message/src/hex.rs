//! Hex as people write it, and which form of message or ID it is.

use super::DecodeError;

/// The lengths in digits that mean something.
pub const LENGTHS: [usize; 8] = [15, 22, 23, 28, 30, 36, 51, 63];

/// Spaces, hyphens, and what word processors turn them into.
fn is_separator(character: char) -> bool {
    character.is_whitespace()
        || matches!(
            character,
            '-' | '\u{AD}' | '\u{200B}'..='\u{2015}' | '\u{2212}' | '\u{FEFF}'
        )
}

/// The text without its separators and its `0x`.
pub fn significant(text: &str) -> impl Iterator<Item = char> + '_ {
    let text = text.trim_start_matches(is_separator);
    let text = text
        .strip_prefix("0x")
        .or_else(|| text.strip_prefix("0X"))
        .unwrap_or(text);
    text.chars().filter(|&character| !is_separator(character))
}

/// Four bits a digit, for hex of one of the known lengths.
pub fn parse(text: &str) -> Result<Vec<bool>, DecodeError> {
    let mut bits = Vec::new();
    for (index, character) in significant(text).enumerate() {
        let digit = character.to_digit(16).ok_or(DecodeError::NotHex {
            character,
            place: index + 1,
        })?;
        bits.extend((0..4).rev().map(|shift| digit >> shift & 1 == 1));
    }
    let digits = bits.len() / 4;
    if LENGTHS.contains(&digits) {
        Ok(bits)
    } else {
        Err(DecodeError::Length { digits })
    }
}

/// The digit that a character was probably meant to be.
pub fn look_alike(character: char) -> Option<char> {
    Some(match character {
        'O' | 'o' | 'Q' | 'Ø' | 'О' | 'о' => '0',
        'I' | 'i' | 'l' | 'L' | '|' => '1',
        'Z' | 'z' => '2',
        'S' | 's' => '5',
        'G' => '6',
        // Cyrillic letters.
        'А' | 'а' => 'A',
        'В' => 'B',
        'С' | 'с' => 'C',
        'Е' | 'е' => 'E',
        _ => return None,
    })
}
