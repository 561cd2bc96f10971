//! A protected field: its code, its prior, and the checks on a decoding of it.

use super::SoftFrame;
use crate::bch::{BCH1, BCH2, Code};
use crate::bits::Bits;
use crate::fgb::layout::TAIL;
use crate::fgb::rules;
use crate::posterior::{self, Posterior, Prior};

/// With LLRs this large on average, as from about 42 dB-Hz, no gap in the samples goes unnoticed.
const STRONG_LLR: f32 = 100.0;
/// In a weaker burst, a correction must be one that few garbled fields would pass: one bit in
/// BCH-1.
const WEAK_CORRECTION_ACCEPT: f64 = 0.9997;

pub const FIRST_FIELD: ProtectedField = ProtectedField {
    code: BCH1,
    odds: rules::first_field_odds,
    max_odds: rules::MAX_FIRST_FIELD_ODDS,
};
pub const SECOND_FIELD: ProtectedField = ProtectedField {
    code: BCH2,
    odds: rules::second_field_odds,
    max_odds: rules::MAX_SECOND_FIELD_ODDS,
};

pub struct ProtectedField {
    pub code: Code,
    odds: fn(&Bits) -> f32,
    max_odds: f32,
}

/// A message with one more field decoded.
#[derive(Clone, Copy, Debug)]
pub struct Decoded {
    pub bits: Bits,
    /// That the field is right.
    pub probability: f64,
    /// How many bursts it took.
    pub bursts: usize,
}

impl Decoded {
    pub fn alone(bits: Bits, probability: f64) -> Self {
        Self {
            bits,
            probability,
            bursts: 1,
        }
    }
}

impl ProtectedField {
    /// The rest of the message is taken from `context`.
    pub fn decode(&self, llrs: &[f32], context: &Bits) -> Posterior {
        let prior = Prior {
            odds: &self.odds,
            max_odds: self.max_odds,
        };
        posterior::decode(&self.code, llrs, context, &prior)
    }

    /// Corrects bits that the beacon itself sent wrong, which soft decoding would never dare to
    /// flip. The probability is one less the chance that a garbled field would have passed as well.
    pub fn correct_as_sent(&self, frame: &SoftFrame, context: &Bits) -> Option<Decoded> {
        let word = self.code.word();
        if !frame.is_sure_of(word) {
            return None;
        }
        let mut received = *context;
        received.copy_from(&frame.hard(), word);
        let corrected = self.code.correct(&received)?;
        let patterns = binomial(word.width(), corrected.distance(&received, word));
        let chance = patterns * 0.5_f64.powi(self.code.parity.width() as i32);
        let probability = 1.0 - chance / f64::from((self.odds)(&corrected)).max(1.0);
        let total_llr: f32 = frame.bits.iter().map(|llr| llr.abs()).sum();
        let is_strong = total_llr > STRONG_LLR * frame.bits.len() as f32;
        let is_believed = believes_correction(&self.code, &received, &corrected, self.odds)
            && (is_strong || probability > WEAK_CORRECTION_ACCEPT);
        is_believed.then_some(Decoded::alone(corrected, probability))
    }

    /// Whether lost or repeated samples may have moved the field along by whole bits. The codes are
    /// cyclic, so it would often still be a codeword, with zeros at the end that it moved away
    /// from.
    pub fn may_have_slipped(&self, frame: &SoftFrame, bits: &Bits) -> bool {
        let word = self.code.word();
        let is_last_field = frame.is_long() == (word.last == TAIL.last);
        // A true short message starts with a zero too, but keeps the coding rules.
        let is_suspect = frame.is_long() || (self.odds)(bits) <= rules::UNEXPECTED;
        let moved_later = !bits.bit(word.first) && is_suspect;
        let moved_earlier = frame.ending.is_lt() && is_last_field && !bits.bit(word.last);
        // A disturbance can hide that the burst ended late.
        frame.is_disturbed && (moved_later || moved_earlier)
    }
}

fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |ways, i| ways * (n - i) as f64 / (i + 1) as f64)
}

/// At their full reach BCH-1 and BCH-2 "correct" 4 % and 18 % of random words, so such a correction
/// must also give a field that keeps the coding rules.
pub fn believes_correction(
    code: &Code,
    received: &Bits,
    corrected: &Bits,
    odds: fn(&Bits) -> f32,
) -> bool {
    corrected.distance(received, code.word()) < code.reach || odds(corrected) > rules::UNEXPECTED
}
