//! Soft combining: reads a field from several bursts that are each too weak.
//!
//! LLRs of the same word simply add. The danger is that the word was not the same: another beacon
//! shares the channel, or the position has changed. So a sum only proposes a word. Each burst must
//! show by itself that it carries that identity, and the newest must support the word against every
//! one near it, as a serial number or a position one step on would be.

use super::soft::{
    Decoded, FIRST_FIELD, ProtectedField, SECOND_FIELD, SoftFrame, error_probability,
};
use crate::bch::BCH1;
use crate::bits::{Bits, Field};
use crate::posterior::ACCEPT;

/// The odds that any one data bit differs from the earlier bursts'. Both were set by trial.
const IDENTITY_CHANGE_ODDS: f32 = 0.05;
const POSITION_CHANGE_ODDS: f32 = 0.15;
/// Two bursts are tried together if their first fields are this many nats likelier to be the same
/// than unrelated. Two of 26 dB-Hz give about 16.
const MIN_SIMILARITY: f32 = 3.0;
/// A burst carries an identity if it is this many nats likelier to than to carry random bits: in
/// the whole field, and in the parity, which is the one part that no two beacons tend to share. A
/// burst of 26 dB-Hz gives 33 ± 6 and 8 ± 3, and one that has faded there gives nothing.
const MIN_SUPPORT: f32 = 15.0;
const MIN_PARITY_SUPPORT: f32 = 2.0;
/// The prior odds that a sum is of different words, and so no codeword.
const STRAY_ODDS: f64 = 1.0;
/// A burst fits a word if its disagreements cost at most this many standard deviations above the
/// usual.
const MAX_MISFIT: f32 = 3.5;
/// No earlier burst, however strong, counts for more than this LLR on any bit.
const MAX_LLR: f32 = 12.0;

pub fn first_field(newest: &SoftFrame, earlier: &[SoftFrame]) -> Option<Decoded> {
    let is_similar = |other: &&SoftFrame| {
        other.self_test == newest.self_test
            && similarity(newest.field(BCH1.word()), other.field(BCH1.word())) > MIN_SIMILARITY
    };
    let combiner = Combiner {
        field: &FIRST_FIELD,
        change_odds: IDENTITY_CHANGE_ODDS,
        newest,
        context: newest.hard(),
    };
    combiner.combine(earlier.iter().filter(is_similar).collect())
}

/// The second field of a burst whose first is known.
pub fn second_field(newest: &SoftFrame, earlier: &[SoftFrame], first: &Bits) -> Option<Decoded> {
    let is_repeat = |other: &&SoftFrame| {
        other.is_long() && other.self_test == newest.self_test && has_identity(other, first)
    };
    let combiner = Combiner {
        field: &SECOND_FIELD,
        change_odds: POSITION_CHANGE_ODDS,
        newest,
        context: *first,
    };
    combiner.combine(earlier.iter().filter(is_repeat).collect())
}

struct Combiner<'a> {
    field: &'a ProtectedField,
    change_odds: f32,
    newest: &'a SoftFrame,
    context: Bits,
}

impl Combiner<'_> {
    /// Tries all the repeats, then ever fewer of the latest, in case the word has changed.
    fn combine(&self, repeats: Vec<&SoftFrame>) -> Option<Decoded> {
        if self.newest.is_disturbed || repeats.is_empty() {
            return None;
        }
        let of_all = self.propose(&repeats).bits;
        let halving = std::iter::successors(Some(repeats.len()), |count| Some(count / 2));
        halving.take_while(|&count| count > 0).find_map(|count| {
            let guess = if count == repeats.len() {
                of_all
            } else {
                self.propose(&repeats[..count]).bits
            };
            self.confirm(&repeats, &guess, &of_all)
        })
    }

    /// Decodes the newest burst with those that agree with a guess.
    fn confirm(&self, repeats: &[&SoftFrame], guess: &Bits, of_all: &Bits) -> Option<Decoded> {
        let word = self.field.code.word();
        let agrees =
            |frame: &SoftFrame, bits: &Bits| has_identity(frame, bits) && fits(frame, word, bits);
        let agreeing: Vec<&SoftFrame> = repeats
            .iter()
            .copied()
            .filter(|frame| agrees(frame, guess))
            .collect();
        if agreeing.is_empty() {
            return None;
        }
        let proposal = self.propose(&agreeing);
        let bits = proposal.bits;
        if proposal.probability < ACCEPT || !agrees(self.newest, &bits) || bits.is_zero(word) {
            return None;
        }
        // A word that overrules the bursts that were left out must outweigh the odds against its
        // change.
        let overrules = if bits == *of_all {
            1.0
        } else {
            self.probability_after(of_all, self.sum(&agreeing), &bits)
        };
        let is_unchanged = self.probability_after(&bits, self.sum(&[]), &bits);
        let probability = proposal.probability.min(overrules) * is_unchanged;
        (probability >= ACCEPT).then_some(Decoded {
            probability,
            ..proposal
        })
    }

    /// The newest burst's LLRs, with those of some earlier ones added.
    fn sum(&self, frames: &[&SoftFrame]) -> Vec<f32> {
        let word = self.field.code.word();
        let mut sums = self.newest.field(word).to_vec();
        for frame in frames {
            for (sum, llr) in sums.iter_mut().zip(frame.field(word)) {
                *sum += llr.clamp(-MAX_LLR, MAX_LLR);
            }
        }
        sums
    }

    fn propose(&self, frames: &[&SoftFrame]) -> Decoded {
        let posterior = self.field.decode(&self.sum(frames), &self.context);
        Decoded {
            bits: posterior.best,
            probability: posterior.probability(STRAY_ODDS),
            bursts: frames.len() + 1,
        }
    }

    /// The probability that LLRs carry the word `bits` and not one near it, if they follow
    /// `before`.
    fn probability_after(&self, before: &Bits, mut llrs: Vec<f32>, bits: &Bits) -> f64 {
        let for_no_change = -self.change_odds.ln();
        for (llr, bit) in llrs.iter_mut().zip(before.iter(self.field.code.data)) {
            *llr += if bit { for_no_change } else { -for_no_change };
        }
        let posterior = self.field.decode(&llrs, bits);
        if posterior.best == *bits {
            posterior.probability(0.0)
        } else {
            0.0
        }
    }
}

/// How much likelier two runs of LLRs are to carry the same bits than unrelated ones, in nats.
fn similarity(a: &[f32], b: &[f32]) -> f32 {
    /// One bit in 2,000 may be wrong however sure it seems, which keeps the logarithm finite.
    const TRUST: f32 = 0.999;
    let agreement = |(a, b): (&f32, &f32)| (1.0 + TRUST * (a / 2.0).tanh() * (b / 2.0).tanh()).ln();
    a.iter().zip(b).map(agreement).sum()
}

/// Whether a burst shows by itself that it has this first field. One that has faded contradicts no
/// identity, but does not show any either.
fn has_identity(frame: &SoftFrame, bits: &Bits) -> bool {
    let support = |field: Field| {
        let certain = bits.iter(field).map(|bit| {
            if bit {
                f32::INFINITY
            } else {
                f32::NEG_INFINITY
            }
        });
        similarity(frame.field(field), &certain.collect::<Vec<f32>>())
    };
    fits(frame, BCH1.word(), bits)
        && support(BCH1.word()) > MIN_SUPPORT
        && support(BCH1.parity) > MIN_PARITY_SUPPORT
}

/// Whether a burst disagrees with a word no more than its own noise explains.
fn fits(frame: &SoftFrame, word: Field, bits: &Bits) -> bool {
    let mut cost = 0.0;
    let mut usual_cost = 0.0;
    let mut variance = 0.0;
    for (&llr, bit) in frame.field(word).iter().zip(bits.iter(word)) {
        if (llr > 0.0) != bit {
            cost += llr.abs();
        }
        let error = error_probability(llr);
        usual_cost += llr.abs() * error;
        variance += llr * llr * error * (1.0 - error);
    }
    cost <= usual_cost + MAX_MISFIT * variance.sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Protocol, Template, hex};

    fn sent(latitude: f64) -> Vec<bool> {
        let mut template = Template::new(Protocol::StandardLocation, 257);
        (template.identity.mmsi, template.position) =
            (Some("257123456".into()), Some((latitude, 10.03)));
        hex::parse(&template.encode().unwrap()).unwrap()
    }

    #[test]
    fn two_bursts_must_be_clear_to_overrule_the_position_of_three() {
        let (old, new) = (sent(59.05), sent(59.05 + 12.0 / 3600.0));
        let differing = old.iter().zip(&new).filter(|(a, b)| a != b).count() as f32;
        // A burst that favours the new position by this many nats, and is sure of all else.
        let burst = |nats: f32| {
            let soft =
                |(a, &b): (&bool, &bool)| if b { 1.0 } else { -1.0 } * if *a == b { 10.0 } else { nats / differing };
            SoftFrame {
                bits: old.iter().zip(&new).map(soft).collect(),
                self_test: false,
                log_likelihood: 0.0,
                is_disturbed: false,
                ending: std::cmp::Ordering::Equal,
                is_switched_off: false,
            }
        };
        let read = |nats: f32| {
            second_field(
                &burst(nats),
                &[nats, -40.0, -40.0, -40.0].map(burst),
                &burst(nats).hard(),
            )
            .map(|second| (second.bits == burst(1.0).hard(), second.bursts))
        };
        assert_eq!([read(3.8), read(15.0)], [None, Some((true, 2))]);
    }

    #[test]
    fn another_beacon_s_burst_lends_nothing_merely_because_it_has_faded() {
        let frame = |bits: Vec<f32>| SoftFrame {
            bits,
            self_test: false,
            log_likelihood: 0.0,
            is_disturbed: false,
            ending: std::cmp::Ordering::Equal,
            is_switched_off: false,
        };
        let llrs = |latitude: f64, heard: std::ops::Range<usize>| {
            let bits = sent(latitude).into_iter().enumerate();
            frame(
                bits.map(|(index, bit)| {
                    f32::from(heard.contains(&index)) * if bit { 12.0 } else { -12.0 }
                })
                .collect(),
            )
        };
        let mut newest = llrs(59.05, 0..120);
        newest.bits[82..].iter_mut().for_each(|llr| *llr *= 0.3);
        let bursts =
            |earlier| second_field(&newest, &[earlier], &newest.hard()).map(|second| second.bursts);
        assert_eq!(bursts(llrs(59.05, 0..120)), Some(2));
        assert_eq!(bursts(llrs(59.05, 80..120)), None);
    }
}
