//! Reads a field from several bursts that are each too weak.
//!
//! Soft bits of the same word simply add. The danger is that the word was not the same: another beacon
//! shares the channel, or the position has changed. So a sum only proposes a word. The newest burst must
//! then support it against every word near it, as a serial number or a position one step on would be.

use super::soft::{Believed, FIRST_FIELD, Rules, SECOND_FIELD, SoftFrame};
use crate::bch::BCH1;
use crate::bits::{Bits, Field};
use crate::posterior::{ACCEPT, Posterior};

/// The odds that any one data bit differs from the earlier bursts': in the identity, and in the position.
const CHANGE_ODDS: [f32; 2] = [0.05, 0.15];
/// Two bursts are taken together if that is this many nats likelier than their being unrelated.
const LEAST_KINSHIP: f32 = 3.0;
/// A burst fits a word if its disagreements cost no more than this many standard deviations above the usual.
const MOST_MISFIT: f32 = 3.5;
/// No earlier burst, however strong, counts for more than this on any bit.
const MOST_WEIGHT: f32 = 12.0;

/// The first field, and how many bursts it took.
pub fn first_field(newest: &SoftFrame, earlier: &[SoftFrame]) -> Option<(Believed, usize)> {
    let kinship = |other: &SoftFrame| {
        let pairs = newest
            .field(BCH1.word())
            .iter()
            .zip(other.field(BCH1.word()));
        pairs
            .map(|(a, b)| (1.0 + 0.999 * (a / 2.0).tanh() * (b / 2.0).tanh()).ln())
            .sum::<f32>()
    };
    let kin = earlier
        .iter()
        .filter(|other| other.self_test == newest.self_test && kinship(other) > LEAST_KINSHIP);
    combine(
        &FIRST_FIELD,
        CHANGE_ODDS[0],
        newest,
        kin.collect(),
        &newest.hard(),
    )
}

/// The second field of a burst whose first is known, and how many bursts it took.
pub fn second_field(
    newest: &SoftFrame,
    earlier: &[SoftFrame],
    first: &Bits,
) -> Option<(Believed, usize)> {
    let is_kin = |other: &&SoftFrame| {
        other.is_long() && other.self_test == newest.self_test && fits(other, BCH1.word(), first)
    };
    combine(
        &SECOND_FIELD,
        CHANGE_ODDS[1],
        newest,
        earlier.iter().filter(is_kin).collect(),
        first,
    )
}

/// Tries all the kin, then ever fewer of the latest, in case the word has changed.
fn combine(
    rules: &Rules,
    change_odds: f32,
    newest: &SoftFrame,
    kin: Vec<&SoftFrame>,
    context: &Bits,
) -> Option<(Believed, usize)> {
    let word = rules.code.word();
    let sum = |frames: &[&SoftFrame]| {
        let mut sum = newest.field(word).to_vec();
        for frame in frames {
            sum.iter_mut()
                .zip(frame.field(word))
                .for_each(|(sum, bit)| *sum += bit.clamp(-MOST_WEIGHT, MOST_WEIGHT));
        }
        sum
    };
    let propose = |frames: &[&SoftFrame]| {
        let posterior = rules.decode(&sum(frames), context);
        (
            posterior.best,
            posterior.best_evidence / (posterior.total_evidence + newest.stray_word()),
        )
    };
    let counts = std::iter::successors(Some(kin.len()), |count| Some(count / 2))
        .take_while(|&count| count > 0);
    let mut of_all = None;
    counts.filter(|_| !newest.is_disturbed).find_map(|count| {
        let (guess, _) = propose(&kin[..count]);
        let of_all = *of_all.get_or_insert(guess);
        let agreeing: Vec<&SoftFrame> = kin
            .iter()
            .copied()
            .filter(|frame| fits(frame, word, &guess))
            .collect();
        let (bits, probability) = propose(&agreeing);
        if probability < ACCEPT
            || agreeing.is_empty()
            || !fits(newest, word, &bits)
            || bits.is_zero(word)
        {
            return None;
        }
        // A word that overrules the bursts that were left out must outweigh the odds against its change.
        let overrules = if bits == of_all {
            1.0
        } else {
            following(rules, change_odds, &of_all, sum(&agreeing), &bits)
        };
        let unchanged = following(
            rules,
            change_odds,
            &bits,
            newest.field(word).to_vec(),
            &bits,
        );
        let probability = probability.min(overrules) * unchanged;
        (probability >= ACCEPT).then_some(((bits, probability), agreeing.len() + 1))
    })
}

/// Whether a burst disagrees with a word no more than its own noise explains.
fn fits(frame: &SoftFrame, word: Field, bits: &Bits) -> bool {
    let (mut cost, mut usual, mut variance) = (0.0, 0.0, 0.0);
    for (soft, bit) in frame.field(word).iter().zip(bits.iter(word)) {
        let error = 1.0 / (1.0 + soft.abs().exp());
        cost += if (*soft > 0.0) == bit {
            0.0
        } else {
            soft.abs()
        };
        usual += soft.abs() * error;
        variance += soft * soft * error * (1.0 - error);
    }
    cost <= usual + MOST_MISFIT * variance.sqrt()
}

/// The probability that soft bits carry the word `bits` and not one near it, if they follow the word `before`.
fn following(
    rules: &Rules,
    change_odds: f32,
    before: &Bits,
    mut soft: Vec<f32>,
    bits: &Bits,
) -> f64 {
    for (soft, bit) in soft.iter_mut().zip(before.iter(rules.code.data)) {
        *soft += if bit {
            -change_odds.ln()
        } else {
            change_odds.ln()
        };
    }
    let Posterior {
        best,
        best_evidence,
        total_evidence,
    } = rules.decode(&soft, bits);
    if best == *bits {
        best_evidence / total_evidence
    } else {
        0.0
    }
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
            .map(|((bits, _), bursts)| (bits == burst(1.0).hard(), bursts))
        };
        assert_eq!([read(3.8), read(15.0)], [None, Some((true, 2))]);
    }
}
