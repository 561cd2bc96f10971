//! Message bits, addressed by the standards' own 1-based numbers.

/// A run of bits, first and last included, and the name that the standard gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub first: usize,
    pub last: usize,
    pub name: &'static str,
}

/// Bits `first` to `last` of a message.
pub const fn field(first: usize, last: usize, name: &'static str) -> Field {
    Field { first, last, name }
}

impl Field {
    pub const fn width(self) -> usize {
        self.last + 1 - self.first
    }

    /// The value with every bit set, for a field of at most 64 bits.
    pub const fn all_ones(self) -> u64 {
        u64::MAX >> (64 - self.width())
    }

    pub fn numbers(self) -> std::ops::RangeInclusive<usize> {
        self.first..=self.last
    }
}

/// Room for any message of either generation. Bits never written are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bits([u64; 4]);

impl Bits {
    /// Bits whose first is number `first`.
    pub fn starting_at(first: usize, values: impl IntoIterator<Item = bool>) -> Self {
        let mut bits = Self::default();
        for (number, value) in (first..).zip(values) {
            bits.set_bit(number, value);
        }
        bits
    }

    pub fn bit(&self, number: usize) -> bool {
        self.0[number / 64] >> (number % 64) & 1 == 1
    }

    pub fn flip(&mut self, number: usize) {
        self.0[number / 64] ^= 1 << (number % 64);
    }

    pub fn set_bit(&mut self, number: usize, value: bool) {
        if self.bit(number) != value {
            self.flip(number);
        }
    }

    /// The value of a field of at most 64 bits, most significant bit first.
    pub fn get(&self, field: Field) -> u64 {
        self.iter(field)
            .fold(0, |value, bit| value << 1 | u64::from(bit))
    }

    /// Writes as many low bits of `value` as the field holds.
    pub fn set(&mut self, field: Field, value: u64) {
        for number in field.numbers() {
            self.set_bit(number, value >> (field.last - number) & 1 == 1);
        }
    }

    pub fn copy_from(&mut self, other: &Self, field: Field) {
        for number in field.numbers() {
            self.set_bit(number, other.bit(number));
        }
    }

    pub fn iter(&self, field: Field) -> impl Iterator<Item = bool> + '_ {
        field.numbers().map(|number| self.bit(number))
    }

    pub fn is_zero(&self, field: Field) -> bool {
        !self.iter(field).any(|bit| bit)
    }

    /// How many bits of the field differ between two messages.
    pub fn distance(&self, other: &Self, field: Field) -> usize {
        field
            .numbers()
            .filter(|&number| self.bit(number) != other.bit(number))
            .count()
    }

    pub fn binary(&self, field: Field) -> String {
        to_binary(self.iter(field))
    }

    pub fn hex(&self, field: Field) -> String {
        to_hex(self.iter(field))
    }
}

/// Ones and zeros.
pub fn to_binary(bits: impl Iterator<Item = bool>) -> String {
    bits.map(|bit| if bit { '1' } else { '0' }).collect()
}

/// Upper-case hex, padded with zero bits on the left.
pub fn to_hex(bits: impl IntoIterator<Item = bool>) -> String {
    let bits: Vec<bool> = bits.into_iter().collect();
    let digit = |nibble: &[bool]| {
        nibble
            .iter()
            .fold(0, |value, &bit| value << 1 | usize::from(bit))
    };
    bits.rchunks(4)
        .rev()
        .map(|nibble| char::from(b"0123456789ABCDEF"[digit(nibble)]))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_numbered_from_one_with_the_high_bit_first() {
        let mut bits = Bits::default();
        bits.set(field(60, 69, ""), 0b10_0000_0011);
        assert!(bits.bit(60) && !bits.bit(61) && bits.bit(69) && !bits.bit(70));
        assert_eq!(bits.get(field(68, 71, "")), 0b1100);
        assert_eq!(bits.hex(field(60, 69, "")), "203");
    }
}
