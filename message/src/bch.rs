//! The three shortened binary BCH codes: parity, and correction from hard decisions by
//! Berlekamp-Massey and a Chien search.

use super::bits::{Bits, Field, field};
use super::galois::GaloisField;

/// A code, and where it lies in its message.
#[derive(Clone, Copy, Debug)]
pub struct Code {
    pub data: Field,
    pub parity: Field,
    /// How many wrong bits it is sure to correct: the code's t.
    pub reach: usize,
    generator: u64,
    /// The minimal polynomial m1(x), which defines the Galois field.
    primitive: u16,
}

/// BCH(82,61), T.001 annex B1.
pub const BCH1: Code = Code {
    data: field(25, 85, "First protected data field"),
    parity: field(86, 106, "BCH-1"),
    reach: 3,
    generator: 0b10_0110_1101_1001_1110_0011,
    primitive: 0b1000_1001,
};

/// BCH(38,26), T.001 annex B2.
pub const BCH2: Code = Code {
    data: field(107, 132, "Second protected data field"),
    parity: field(133, 144, "BCH-2"),
    reach: 2,
    generator: 0b1_0101_0011_1001,
    primitive: 0b100_0011,
};

/// BCH(250,202), T.018 appendix B.1.
pub const BCH_SGB: Code = Code {
    data: field(1, 202, "Information bits"),
    parity: field(203, 250, "BCH"),
    reach: 6,
    generator: 0b1_1100_0111_1110_1011_1000_0101_1101_1111_0011_1100_1001_0111,
    primitive: 0b1_0001_1101,
};

impl Code {
    /// Data and parity together.
    pub const fn word(&self) -> Field {
        field(self.data.first, self.parity.last, self.parity.name)
    }

    /// One step of the long division by the generator.
    fn shift_in(&self, remainder: u64, bit: bool) -> u64 {
        let next = remainder << 1 | u64::from(bit);
        if next >> self.parity.width() == 1 {
            next ^ self.generator
        } else {
            next
        }
    }

    /// Zero for a codeword.
    pub fn syndrome(&self, bits: &Bits) -> u64 {
        bits.iter(self.word())
            .fold(0, |remainder, bit| self.shift_in(remainder, bit))
    }

    /// The syndrome of one wrong bit, for each bit of the word in order.
    pub fn single_error_syndromes(&self) -> Vec<u64> {
        let powers = std::iter::successors(Some(1), |&power| Some(self.shift_in(power, false)));
        let mut syndromes: Vec<u64> = powers.take(self.word().width()).collect();
        syndromes.reverse();
        syndromes
    }

    /// The parity that belongs to the data bits.
    pub fn compute(&self, bits: &Bits) -> u64 {
        self.syndrome(bits) ^ bits.get(self.parity)
    }

    pub fn write_parity(&self, bits: &mut Bits) {
        bits.set(self.parity, self.compute(bits));
    }

    /// The message with this code's word replaced by the codeword within reach, if there is one.
    pub fn correct(&self, received: &Bits) -> Option<Bits> {
        let mut bits = *received;
        if self.syndrome(&bits) == 0 {
            return Some(bits);
        }
        let galois = GaloisField::new(self.primitive);
        let syndromes: Vec<u16> = (1..=2 * self.reach)
            .map(|j| galois.evaluate(bits.iter(self.word()).map(u16::from), galois.alpha_to(j)))
            .collect();
        let locator = galois.error_locator(&syndromes);
        for number in self.word().numbers() {
            let candidate = galois.alpha_to(self.parity.last - number);
            if galois.evaluate(locator.iter().copied(), candidate) == 0 {
                bits.flip(number);
            }
        }
        // Roots that fall in the shortened-away bits leave a word that is still no codeword.
        let is_codeword = self.syndrome(&bits) == 0;
        let is_within_reach = bits.distance(received, self.word()) <= self.reach;
        (is_codeword && is_within_reach).then_some(bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn codeword(code: &Code, data: &[bool]) -> Bits {
        let mut bits =
            Bits::starting_at(code.data.first, data[..code.data.width()].iter().copied());
        code.write_parity(&mut bits);
        bits
    }

    fn parity_of(code: &Code, data: &str) -> u64 {
        code.compute(&Bits::starting_at(
            code.data.first,
            data.chars().map(|c| c == '1'),
        ))
    }

    #[test]
    fn worked_examples_of_t001_annex_b() {
        let first = "0101011011100110100000000100000000000010001000000010000000001";
        assert_eq!(parity_of(&BCH1, first), 0b0_0101_1001_0101_0100_1001);
        assert_eq!(
            parity_of(&BCH2, "10010101110000000000010111"),
            0b0001_0101_0001
        );
    }

    #[test]
    fn every_pattern_within_reach_of_the_first_generation_codes_is_corrected() {
        fn try_all(code: &Code, sent: &Bits, received: Bits, from: usize, left: usize) {
            assert_eq!(code.correct(&received).as_ref(), Some(sent));
            for number in (from..=code.parity.last).filter(|_| left > 0) {
                let mut worse = received;
                worse.flip(number);
                try_all(code, sent, worse, number + 1, left - 1);
            }
        }
        let data: Vec<bool> = (0..61).map(|i| i % 3 == 0).collect();
        for code in [BCH1, BCH2] {
            let sent = codeword(&code, &data);
            try_all(&code, &sent, sent, code.data.first, code.reach);
        }
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn errors_within_reach_are_corrected(
            code in prop::sample::select(vec![BCH1, BCH2, BCH_SGB]),
            data in prop::collection::vec(any::<bool>(), 202),
            errors in prop::collection::vec(0..250_usize, 0..=6),
        ) {
            let sent = codeword(&code, &data);
            let mut received = sent;
            for error in errors.iter().take(code.reach) {
                received.flip(code.data.first + error % code.word().width());
            }
            prop_assert_eq!(code.correct(&received), Some(sent));
        }
    }
}
