//! The soft-decision decoder: from LLRs to a message that can be trusted, or to none.
//!
//! A field is accepted on its posterior probability, which weighs the best codeword against all
//! others, against other ways to frame the burst, and against the field being no codeword at all.

mod field;
mod reading;

use super::layout::{FORMAT, TAIL, UNPROTECTED};
use super::{Frame, combine, is_orbitography};
use crate::Check;
use crate::bch::{BCH1, BCH2, Code};
use crate::bits::Bits;
use crate::posterior::{ACCEPT, Posterior};
pub(super) use field::{Decoded, FIRST_FIELD, ProtectedField, SECOND_FIELD, believes_correction};
pub use reading::SoftFrame;
pub(super) use reading::error_probability;

/// The least probability at which one burst's first field is believed. That probability holds for
/// the rarest message. For the real mix of messages, it is about as strict as [`ACCEPT`].
const ACCEPT_IDENTITY: f64 = 0.995;
/// The same for a self-test's frame sync. Calling an alert a self-test is worse than the reverse.
const ACCEPT_SELF_TEST: f64 = 0.9999;
/// The prior odds that an orbitography beacon's second field is no codeword. Real ones send both
/// kinds.
const ORBITOGRAPHY_STRAY_ODDS: f64 = 1.0;
/// Such a field holds neither identity nor position. This only keeps out a codeword of pure noise.
const ORBITOGRAPHY_ACCEPT: f64 = 0.5;

/// A message that can be trusted.
#[derive(Clone, Copy, Debug)]
pub struct Decision {
    /// The message.
    pub frame: Frame,
    /// Which reading gave it.
    pub reading: usize,
    /// How many bursts it took.
    pub bursts: usize,
}

/// A first field, and where it came from.
struct Identified {
    first: Decoded,
    reading: usize,
    /// The readings that give this field agree on the frame sync.
    has_sync: bool,
}

/// The message in a burst, given its readings, best first. `None` if the first field cannot be
/// trusted.
///
/// `earlier` bursts that may be from the same beacon, newest first, help with a field that fails
/// alone.
pub fn decide(readings: &[SoftFrame], earlier: &[SoftFrame]) -> Option<Decision> {
    let Identified {
        first,
        reading: index,
        has_sync,
    } = identify(readings).or_else(|| identify_with(readings, earlier))?;
    let is_self_test = has_sync && readings[index].self_test;
    let reading = &readings[index].with_lost_tail(&first.bits, is_self_test);
    let second = if has_second_field(reading, &first.bits) && !is_orbitography(&first.bits) {
        second_field(reading, &first.bits)
            .or_else(|| combine::second_field(reading, earlier, &first.bits))
    } else {
        None
    };
    Some(Decision {
        frame: Frame {
            has_sync,
            ..complete(reading, first, second)
        },
        reading: index,
        bursts: first.bursts.max(second.map_or(1, |second| second.bursts)),
    })
}

/// Each reading's likelihood over the first's.
fn weights(readings: &[SoftFrame]) -> impl Iterator<Item = f64> {
    readings
        .iter()
        .map(|reading| f64::from(reading.log_likelihood - readings[0].log_likelihood).exp())
}

/// The codes are cyclic, so a reading that has slipped by a bit often decodes too. All readings
/// compete.
fn identify(readings: &[SoftFrame]) -> Option<Identified> {
    let decode =
        |reading: &SoftFrame| FIRST_FIELD.decode(reading.field(BCH1.word()), &reading.hard());
    let posteriors: Vec<Posterior> = readings.iter().map(decode).collect();
    let weights: Vec<f64> = weights(readings).collect();
    let evidence = |index: usize| weights[index] * posteriors[index].best_evidence;
    let total = |index: usize| {
        weights[index] * (posteriors[index].total_evidence + readings[index].stray_odds())
    };
    let all = 0..readings.len();
    let winner = all
        .clone()
        .max_by(|&a, &b| evidence(a).total_cmp(&evidence(b)))?;
    let bits = posteriors[winner].best;
    let agreeing = all
        .clone()
        .filter(|&index| posteriors[index].best.distance(&bits, BCH1.word()) == 0);
    let for_word: f64 = agreeing.clone().map(evidence).sum();
    let same_sync =
        agreeing.filter(|&index| readings[index].self_test == readings[winner].self_test);
    let probability = for_word / all.map(total).sum::<f64>();
    let identified = if probability >= ACCEPT_IDENTITY {
        let has_sync =
            same_sync.map(evidence).sum::<f64>() >= sync_threshold(&readings[winner]) * for_word;
        Identified {
            first: Decoded::alone(bits, probability),
            reading: winner,
            has_sync,
        }
    } else if weights.iter().sum::<f64>() * ACCEPT <= 1.0 {
        // Clear bits that fail are a faulty beacon's only if their framing is beyond doubt.
        let first = FIRST_FIELD.correct_as_sent(&readings[0], &readings[0].hard())?;
        Identified {
            first,
            reading: 0,
            has_sync: is_sync_sure(readings),
        }
    } else {
        return None;
    };
    let bits = &identified.first.bits;
    let is_sound = !bits.is_zero(BCH1.word())
        && !FIRST_FIELD.may_have_slipped(&readings[identified.reading], bits);
    is_sound.then_some(identified)
}

fn identify_with(readings: &[SoftFrame], earlier: &[SoftFrame]) -> Option<Identified> {
    let first = combine::first_field(readings.first()?, earlier)?;
    Some(Identified {
        first,
        reading: 0,
        has_sync: is_sync_sure(readings),
    })
}

/// The probability at which a reading's frame sync is believed.
fn sync_threshold(reading: &SoftFrame) -> f64 {
    if reading.self_test {
        ACCEPT_SELF_TEST
    } else {
        ACCEPT
    }
}

/// Whether no reading that differs from the first only in its frame sync is at all likely.
fn is_sync_sure(readings: &[SoftFrame]) -> bool {
    let differs_in_sync = |other: &SoftFrame| {
        other.self_test != readings[0].self_test && other.bits == readings[0].bits
    };
    let mut rivals = readings.iter().zip(weights(readings));
    !rivals.any(|(other, weight)| {
        differs_in_sync(other) && weight > 1.0 - sync_threshold(&readings[0])
    })
}

fn has_second_field(reading: &SoftFrame, bits: &Bits) -> bool {
    reading.is_long() && bits.get(FORMAT) == 1
}

fn second_field(reading: &SoftFrame, first: &Bits) -> Option<Decoded> {
    let posterior = SECOND_FIELD.decode(reading.field(BCH2.word()), first);
    let probability = posterior.probability(reading.stray_odds());
    let second = if probability >= ACCEPT {
        Decoded::alone(posterior.best, probability)
    } else {
        SECOND_FIELD.correct_as_sent(reading, first)?
    };
    (!SECOND_FIELD.may_have_slipped(reading, &second.bits)).then_some(second)
}

/// These bits need not be a codeword, so they are never corrected. But if they are one as received,
/// that vouches for them: noise would seldom make one out of other bits.
fn orbitography_check(reading: &SoftFrame, bits: &Bits) -> Check {
    let posterior = SECOND_FIELD.decode(reading.field(BCH2.word()), bits);
    let probability = posterior.probability(ORBITOGRAPHY_STRAY_ODDS);
    if BCH2.syndrome(bits) == 0 && probability >= ORBITOGRAPHY_ACCEPT {
        Check::likely(0, probability)
    } else if reading.is_sure_of(BCH2.word()) {
        Check::ABSENT
    } else {
        Check::FAILED
    }
}

fn complete(reading: &SoftFrame, first: Decoded, second: Option<Decoded>) -> Frame {
    let mut received = reading.hard();
    let has_tail = has_second_field(reading, &first.bits);
    if !has_tail {
        received.set(TAIL, 0);
    }
    let check = |field: Decoded, code: &Code| {
        Check::likely(
            field.bits.distance(&received, code.word()),
            field.probability,
        )
    };
    let bch2 = match second {
        Some(second) => check(second, &BCH2),
        None if !has_tail => Check::ABSENT,
        None if is_orbitography(&first.bits) => orbitography_check(reading, &first.bits),
        None => Check::FAILED,
    };
    Frame {
        received,
        bits: second.unwrap_or(first).bits,
        has_sync: true,
        has_tail,
        bch1: check(first, &BCH1),
        bch2,
        unprotected_is_sure: has_tail || reading.is_clear_in(UNPROTECTED),
    }
}

#[cfg(test)]
mod tests;
