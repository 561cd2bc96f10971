//! The modified Baudot code (T.001 table A3, T.018 table 3.2).

/// Stands for a code that the table does not have.
pub const INVALID: char = '?';

#[rustfmt::skip]
const TABLE: [(char, u64); 39] = [
    ('A', 0b111000), ('B', 0b110011), ('C', 0b101110), ('D', 0b110010), ('E', 0b110000),
    ('F', 0b110110), ('G', 0b101011), ('H', 0b100101), ('I', 0b101100), ('J', 0b111010),
    ('K', 0b111110), ('L', 0b101001), ('M', 0b100111), ('N', 0b100110), ('O', 0b100011),
    ('P', 0b101101), ('Q', 0b111101), ('R', 0b101010), ('S', 0b110100), ('T', 0b100001),
    ('U', 0b111100), ('V', 0b101111), ('W', 0b111001), ('X', 0b110111), ('Y', 0b110101),
    ('Z', 0b110001), (' ', 0b100100), ('-', 0b011000), ('/', 0b010111), ('0', 0b001101),
    ('1', 0b011101), ('2', 0b011001), ('3', 0b010000), ('4', 0b001010), ('5', 0b000001),
    ('6', 0b010101), ('7', 0b011100), ('8', 0b001100), ('9', 0b000011),
];

/// How a field writes its characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alphabet {
    /// The whole table, in six bits.
    Full,
    /// Letters in five bits, without their leading 1 (T.001 A3.3.5.2, note 2).
    Letters,
    /// Binary-coded decimal, with 1010 for a space (T.001 A2.3).
    Digits,
}

impl Alphabet {
    pub fn bits_per_character(self) -> usize {
        match self {
            Self::Full => 6,
            Self::Letters => 5,
            Self::Digits => 4,
        }
    }

    fn character(self, code: u64) -> char {
        let look_up = |code| {
            TABLE
                .iter()
                .find(|entry| entry.1 == code)
                .map(|entry| entry.0)
        };
        match self {
            Self::Full => look_up(code),
            Self::Letters => look_up(code | 0b100000),
            Self::Digits => "0123456789 ".chars().nth(code as usize),
        }
        .unwrap_or(INVALID)
    }

    /// The text in a value of `width` bits.
    pub fn decode(self, value: u64, width: usize) -> String {
        let size = self.bits_per_character();
        let mask = (1 << size) - 1;
        (0..width / size)
            .rev()
            .map(|place| self.character(value >> (place * size) & mask))
            .collect()
    }

    /// The value of a text, or `None` if it has a character that the alphabet lacks.
    pub fn encode(self, text: &str) -> Option<u64> {
        let size = self.bits_per_character();
        if text.contains(INVALID) {
            return None;
        }
        text.chars().try_fold(0, |value, character| {
            let code = (0..1 << size).find(|&code| self.character(code) == character)?;
            Some(value << size | code)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_operator_placeholder_matches_t001_a3_3_8_3() {
        let code = 0b10001 << 10 | 0b01011 << 5 | 0b11000;
        assert_eq!(Alphabet::Letters.encode("ZGA"), Some(code));
        assert_eq!(Alphabet::Letters.decode(code, 15), "ZGA");
    }

    #[test]
    fn what_an_alphabet_lacks_is_marked_or_refused() {
        assert_eq!(Alphabet::Full.decode(0b111000 << 6, 12), "A?");
        assert_eq!(Alphabet::Digits.decode(0x7AB, 12), "7 ?");
        assert_eq!(Alphabet::Letters.encode("A1"), None);
        assert_eq!(Alphabet::Full.encode("?"), None);
    }
}
