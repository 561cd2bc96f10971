//! From soft bits to a message that can be trusted, or to none.
//!
//! A field is accepted on its posterior probability, which weighs the best codeword against all others,
//! against other ways to align the burst, and against the field being no codeword at all.

use std::cmp::Ordering;

use super::layout::{FORMAT, TAIL, UNPROTECTED};
use super::{Frame, combine, is_orbitography, rules, sync_bits};
use crate::Check;
use crate::bch::{BCH1, BCH2, Code};
use crate::bits::{Bits, Field};
use crate::posterior::{self, ACCEPT, Posterior, Prior};

/// The least probability at which one burst's first field is believed. That probability holds for the rarest message.
/// For the real mix of messages, it is as strict as [`ACCEPT`].
const ACCEPT_IDENTITY: f64 = 0.995;

/// The prior odds that a field was no codeword when it arrived, in a clean burst and in a disturbed one.
const STRAY_WORD: [f64; 2] = [0.01, 8.0];
/// The same for an orbitography beacon's second field. Real ones send both kinds.
const ORBITOGRAPHY_STRAY_WORD: f64 = 1.0;
/// Such a field holds neither identity nor position. This only keeps out the codeword that pure noise makes.
const ORBITOGRAPHY_ACCEPT: f64 = 0.5;

/// Soft bits this large, as from about 42 dB-Hz, leave no gap in the samples unnoticed.
const STRONG: f32 = 100.0;

pub(super) const FIRST_FIELD: Rules = Rules {
    code: BCH1,
    odds: rules::first_field_odds,
    max_odds: rules::MAX_FIRST_FIELD_ODDS,
};
pub(super) const SECOND_FIELD: Rules = Rules {
    code: BCH2,
    odds: rules::second_field_odds,
    max_odds: rules::MAX_SECOND_FIELD_ODDS,
};

/// One way to read a burst.
#[derive(Clone, Debug)]
pub struct SoftFrame {
    /// ln(P(1) / P(0)) for bits 25-112, or 25-144 if the burst was long.
    pub bits: Vec<f32>,
    /// From the frame sync.
    pub self_test: bool,
    /// How well this reading fits the samples, in nats, on a scale shared with the burst's other readings.
    pub log_likelihood: f32,
    /// A gap, a collision or a click spoiled part of the burst, so the soft bits may overstate their case.
    pub is_disturbed: bool,
    /// Whether the burst ended early, on time or late.
    pub ending: Ordering,
    /// It was seen to be switched off after bit 112, and so did not merely fade there.
    pub is_switched_off: bool,
}

impl SoftFrame {
    pub(super) fn field(&self, field: Field) -> &[f32] {
        &self.bits[field.first - FORMAT.first..=field.last - FORMAT.first]
    }

    pub(super) fn is_long(&self) -> bool {
        FORMAT.first + self.bits.len() > TAIL.last
    }

    pub(super) fn hard(&self) -> Bits {
        Bits::starting_at(
            1,
            sync_bits(self.self_test)
                .into_iter()
                .chain(self.bits.iter().map(|&bit| bit > 0.0)),
        )
    }

    pub(super) fn stray_word(&self) -> f64 {
        STRAY_WORD[usize::from(self.is_disturbed)]
    }

    /// Whether lost or repeated samples may have moved a field along by whole bits. The codes are cyclic, so
    /// it would often still be a codeword, with zeros at the end that it moved away from.
    fn may_have_slipped(&self, bits: &Bits, rules: &Rules) -> bool {
        let word = rules.code.word();
        let is_last_field = self.is_long() == (word.last == TAIL.last);
        // A true short message starts with a zero too, but keeps the coding rules.
        let moved_later =
            !bits.bit(word.first) && (self.is_long() || (rules.odds)(bits) <= rules::UNEXPECTED);
        let moved_earlier = self.ending.is_lt() && is_last_field && !bits.bit(word.last);
        // A disturbance can hide that the burst ended late.
        self.is_disturbed && (moved_later || moved_earlier)
    }

    /// Only a self-test may stop at bit 112 with the long format's flag (T.001 4.5.4). If another burst seems to, its
    /// last bits were sent and lost, so they are erased and its second field fails.
    fn with_lost_tail(&self, first: &Bits) -> Self {
        let mut frame = self.clone();
        if first.get(FORMAT) == 1 && !self.self_test && !self.is_switched_off {
            frame.bits.resize(TAIL.last + 1 - FORMAT.first, 0.0);
        }
        frame
    }

    /// The probability that noise has changed no bit of the field.
    fn chance_all_right(&self, field: Field) -> f64 {
        self.field(field)
            .iter()
            .map(|&llr| 1.0 / (1.0 + f64::from(-llr.abs()).exp()))
            .product()
    }

    fn is_sure_of(&self, field: Field) -> bool {
        !self.is_disturbed && self.chance_all_right(field) >= ACCEPT
    }
}

/// A protected field: its code, and what the coding rules expect of it.
pub(super) struct Rules {
    pub code: Code,
    odds: fn(&Bits) -> f32,
    max_odds: f32,
}

/// A message with one more field believed, and that field's probability.
pub(super) type Believed = (Bits, f64);

impl Rules {
    pub fn decode(&self, soft: &[f32], context: &Bits) -> Posterior {
        posterior::decode(
            &self.code,
            soft,
            context,
            &Prior {
                odds: &self.odds,
                max_odds: self.max_odds,
            },
        )
    }

    /// Corrects bits that the beacon itself sent wrong, which soft decoding would never dare to flip.
    /// The probability is one less the chance that a garbled field would have passed as well.
    fn correct_as_sent(&self, frame: &SoftFrame, context: &Bits) -> Option<Believed> {
        let word = self.code.word();
        let mut received = *context;
        received.copy_from(&frame.hard(), word);
        let corrected = self
            .code
            .correct(&received)
            .filter(|_| frame.is_sure_of(word))?;
        let patterns = (0..corrected.distance(&received, word))
            .fold(1.0, |n, i| n * (word.width() - i) as f64 / (i + 1) as f64);
        let chance = patterns * 0.5_f64.powi(self.code.parity.width() as i32);
        let probability = 1.0 - chance / f64::from((self.odds)(&corrected)).max(1.0);
        let is_strong =
            frame.bits.iter().map(|bit| bit.abs()).sum::<f32>() > STRONG * frame.bits.len() as f32;
        let is_believed = believes_correction(&self.code, &received, &corrected, self.odds)
            && (is_strong || probability > 0.9997);
        is_believed.then_some((corrected, probability))
    }
}

/// At their full reach BCH-1 and BCH-2 "correct" 4 % and 18 % of random words, so such a correction must
/// also give a field that keeps the coding rules.
pub fn believes_correction(
    code: &Code,
    received: &Bits,
    corrected: &Bits,
    odds: fn(&Bits) -> f32,
) -> bool {
    corrected.distance(received, code.word()) < code.reach || odds(corrected) > rules::UNEXPECTED
}

/// A message that can be trusted.
#[derive(Clone, Copy, Debug)]
pub struct Decision {
    pub frame: Frame,
    /// Which reading gave it.
    pub reading: usize,
    /// How many bursts it took.
    pub bursts: usize,
}

/// The message in a burst, given its readings, best first. `None` if the first field cannot be trusted.
///
/// `earlier` bursts that may be from the same beacon, newest first, help with a field that fails alone.
pub fn decide(readings: &[SoftFrame], earlier: &[SoftFrame]) -> Option<Decision> {
    let (index, first, first_bursts) = match first_field(readings) {
        Some((index, first)) => (index, first, 1),
        None => combine::first_field(readings.first()?, earlier)
            .map(|(first, bursts)| (0, first, bursts))?,
    };
    let reading = &readings[index].with_lost_tail(&first.0);
    let (second, second_bursts) =
        if has_second_field(reading, &first.0) && !is_orbitography(&first.0) {
            let alone = second_field(reading, &first.0).map(|second| (second, 1));
            alone
                .or_else(|| combine::second_field(reading, earlier, &first.0))
                .unzip()
        } else {
            (None, None)
        };
    Some(Decision {
        frame: complete(reading, first, second),
        reading: index,
        bursts: first_bursts.max(second_bursts.unwrap_or(1)),
    })
}

fn first_field(readings: &[SoftFrame]) -> Option<(usize, Believed)> {
    let by_fit = |a: &usize, b: &usize| {
        readings[*a]
            .log_likelihood
            .total_cmp(&readings[*b].log_likelihood)
    };
    let best_fit = (0..readings.len()).max_by(by_fit)?;
    // The codes are cyclic, so a reading that has slipped by a bit often decodes too. All readings compete.
    let weighed: Vec<(f64, Posterior)> = (readings.iter())
        .map(|reading| {
            let weight =
                f64::from(reading.log_likelihood - readings[best_fit].log_likelihood).exp();
            (
                weight,
                FIRST_FIELD.decode(reading.field(BCH1.word()), &reading.hard()),
            )
        })
        .collect();
    let evidence = |(weight, posterior): &(f64, Posterior)| weight * posterior.best_evidence;
    let index = (0..readings.len())
        .max_by(|&a, &b| evidence(&weighed[a]).total_cmp(&evidence(&weighed[b])))?;
    let best = weighed[index].1.best;
    let agreeing = weighed.iter().filter(|(_, other)| {
        other.best.distance(
            &best,
            Field {
                first: 1,
                ..BCH1.word()
            },
        ) == 0
    });
    let all = weighed
        .iter()
        .zip(readings)
        .map(|((weight, p), frame)| weight * (p.total_evidence + frame.stray_word()));
    let probability = agreeing.map(evidence).sum::<f64>() / all.sum::<f64>();
    if probability >= ACCEPT_IDENTITY {
        Some((index, (best, probability)))
    } else {
        // Clear bits in a doubtful framing are no faulty beacon.
        let is_framed = weighed.iter().map(|(weight, _)| weight).sum::<f64>() * ACCEPT <= 1.0;
        let best_fit = is_framed.then_some(best_fit)?;
        Some((
            best_fit,
            FIRST_FIELD.correct_as_sent(&readings[best_fit], &readings[best_fit].hard())?,
        ))
    }
    .filter(|(index, (bits, _))| {
        !bits.is_zero(BCH1.word()) && !readings[*index].may_have_slipped(bits, &FIRST_FIELD)
    })
}

fn has_second_field(reading: &SoftFrame, bits: &Bits) -> bool {
    reading.is_long() && bits.get(FORMAT) == 1
}

fn second_field(reading: &SoftFrame, first: &Bits) -> Option<Believed> {
    let posterior = SECOND_FIELD.decode(reading.field(BCH2.word()), first);
    let probability = posterior.best_evidence / (posterior.total_evidence + reading.stray_word());
    if probability >= ACCEPT {
        Some((posterior.best, probability))
    } else {
        SECOND_FIELD.correct_as_sent(reading, first)
    }
    .filter(|(bits, _)| !reading.may_have_slipped(bits, &SECOND_FIELD))
}

/// These bits need not be a codeword, so they are never corrected. But if they are one as received, that vouches for
/// them: noise would seldom make one out of other bits.
fn orbitography_check(reading: &SoftFrame, bits: &Bits) -> Check {
    let is_codeword = BCH2.syndrome(bits) == 0;
    let posterior = SECOND_FIELD.decode(reading.field(BCH2.word()), bits);
    let probability =
        posterior.best_evidence / (posterior.total_evidence + ORBITOGRAPHY_STRAY_WORD);
    if is_codeword && probability >= ORBITOGRAPHY_ACCEPT {
        Check::likely(0, probability)
    } else if reading.is_sure_of(BCH2.word()) {
        Check::ABSENT
    } else {
        Check::FAILED
    }
}

fn complete(reading: &SoftFrame, first: Believed, second: Option<Believed>) -> Frame {
    let mut received = reading.hard();
    let has_tail = has_second_field(reading, &first.0);
    if !has_tail {
        received.set(TAIL, 0);
    }
    let check = |(bits, probability): Believed, code: &Code| {
        Check::likely(bits.distance(&received, code.word()), probability)
    };
    let (bits, bch2, unprotected_is_sure) = match second {
        Some(second) => (second.0, check(second, &BCH2), true),
        None if !has_tail => (
            first.0,
            Check::ABSENT,
            reading.chance_all_right(UNPROTECTED) >= ACCEPT,
        ),
        None if is_orbitography(&first.0) => (first.0, orbitography_check(reading, &first.0), true),
        None => (first.0, Check::FAILED, true),
    };
    Frame {
        received,
        bits,
        has_sync: true,
        has_tail,
        bch1: check(first, &BCH1),
        bch2,
        unprotected_is_sure,
    }
}

#[cfg(test)]
mod tests;
