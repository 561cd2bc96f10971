//! Soft-decision decoding with a probability attached: ordered-statistics decoding (OSD).
//!
//! The least reliable bits that the code can fill in are treated as parity. Flipping a few of the
//! others, cheapest first, lists the likely codewords. Patterns left untried count as random words,
//! which keeps the probability honest when the list is too short.
//!
//! A soft bit is an LLR, ln(P(1) / P(0)). "Evidence" is how much likelier the soft bits are under
//! some codewords than under an arbitrary word.
//!
//! A prior may raise a word, but never lowers its rivals: each counts as at least an average word.
//! An ordinary posterior is only true on average over the traffic, and is far too sure whenever a
//! rare message was sent. This one holds whichever message was sent.

use super::bch::Code;
use super::bits::Bits;

/// The least probability at which a field is believed.
pub const ACCEPT: f64 = 0.997;
/// The order of the decoder: how many reliable bits one pattern may flip. A fourth gains nothing.
const MAX_FLIPS: usize = 3;
/// Patterns this much less likely than the best word, in nats, are not tried.
const SEARCH_MARGIN: f32 = 12.0;

/// What is known about a word before it is heard.
pub struct Prior<'a> {
    /// How much likelier a codeword is than the average one.
    pub odds: &'a dyn Fn(&Bits) -> f32,
    /// No codeword's odds exceed this.
    pub max_odds: f32,
}

/// The likeliest codeword and its rivals.
#[derive(Clone, Copy, Debug)]
pub struct Posterior {
    pub best: Bits,
    pub best_evidence: f64,
    /// The evidence for all codewords together: the best, and its rivals at no less than average
    /// odds.
    pub total_evidence: f64,
}

impl Posterior {
    /// The probability of the best word, given the prior odds that what was sent was no codeword.
    pub fn probability(&self, stray_odds: f64) -> f64 {
        self.best_evidence / (self.total_evidence + stray_odds)
    }
}

/// Decodes `soft`, the code's word. The rest of the message is taken from `context`.
pub fn decode(code: &Code, soft: &[f32], context: &Bits, prior: &Prior) -> Posterior {
    let mut hard = *context;
    for (number, &value) in code.word().numbers().zip(soft) {
        hard.set_bit(number, value > 0.0);
    }
    let mut bits: Vec<Column> = (code
        .word()
        .numbers()
        .zip(soft)
        .zip(code.single_error_syndromes()))
    .map(|((number, value), syndrome)| Column {
        number,
        cost: value.abs(),
        syndrome,
    })
    .collect();
    bits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let (parity, reliable, syndrome) = eliminate(bits, code.syndrome(&hard));

    let chance_all_right = |bits: &[Column]| {
        bits.iter()
            .map(|bit| 1.0 / (1.0 + weight(bit.cost)))
            .product::<f64>()
    };
    let reliable_share = chance_all_right(&reliable);
    let to_evidence = reliable_share * chance_all_right(&parity) * 2f64.powi(parity.len() as i32);
    let mut search = Search {
        parity_costs: parity.chunks(8).map(cost_table).collect(),
        parity: &parity,
        prior,
        margin: SEARCH_MARGIN + prior.max_odds.ln(),
        best: hard,
        best_cost: f32::INFINITY,
        best_as_rival: 0.0,
        rivals: 0.0,
        tried: 0.0,
    };
    search.visit(hard, 0.0, syndrome, &reliable, MAX_FLIPS);
    let untried = (1.0 - search.tried * reliable_share).max(0.0);
    let best_evidence = weight(search.best_cost) * to_evidence;
    Posterior {
        best: search.best,
        best_evidence,
        total_evidence: best_evidence + search.rivals * to_evidence + untried,
    }
}

fn weight(cost: f32) -> f64 {
    f64::from(-cost).exp()
}

/// A bit, what it costs to flip in nats, and what flipping it does to the syndrome.
#[derive(Clone, Copy)]
struct Column {
    number: usize,
    cost: f32,
    syndrome: u64,
}

/// Takes the first independent columns as parity, and rewrites the other columns and the syndrome
/// as sets of those: bit `i` of a syndrome then means "flip parity column `i`".
fn eliminate(columns: Vec<Column>, syndrome: u64) -> (Vec<Column>, Vec<Column>, u64) {
    /// Returns what is left of `value`, and the parity columns that make up the rest.
    fn reduce(basis: &[(u64, u64)], value: u64) -> (u64, u64) {
        basis
            .iter()
            .fold((value, 0), |(left, used), &(vector, columns)| {
                if left ^ vector < left {
                    (left ^ vector, used ^ columns)
                } else {
                    (left, used)
                }
            })
    }
    let (mut basis, mut parity, mut reliable) = (Vec::new(), Vec::new(), Vec::new());
    for column in columns {
        match reduce(&basis, column.syndrome) {
            (0, used) => reliable.push(Column {
                syndrome: used,
                ..column
            }),
            (left, used) => {
                basis.push((left, used | 1 << parity.len()));
                parity.push(column);
            }
        }
    }
    (parity, reliable, reduce(&basis, syndrome).1)
}

/// The cost of every subset of up to eight columns.
fn cost_table(columns: &[Column]) -> [f32; 256] {
    let mut table = [0.0; 256];
    for subset in 1..1_usize << columns.len() {
        table[subset] =
            table[subset & (subset - 1)] + columns[subset.trailing_zeros() as usize].cost;
    }
    table
}

struct Search<'a> {
    parity: &'a [Column],
    parity_costs: Vec<[f32; 256]>,
    prior: &'a Prior<'a>,
    margin: f32,
    best: Bits,
    /// Includes the prior.
    best_cost: f32,
    /// What the best word will weigh if another takes its place.
    best_as_rival: f64,
    /// The summed weights of the other codewords found, and of the patterns tried.
    rivals: f64,
    tried: f64,
}

impl Search<'_> {
    fn visit(
        &mut self,
        pattern: Bits,
        cost: f32,
        syndrome: u64,
        rest: &[Column],
        flips_left: usize,
    ) {
        let parity_cost = self
            .parity_costs
            .iter()
            .zip(syndrome.to_le_bytes())
            .map(|(t, byte)| t[usize::from(byte)]);
        let word_cost = cost + parity_cost.sum::<f32>();
        let mut as_rival = weight(word_cost);
        if word_cost < self.best_cost + self.margin {
            let mut word = pattern;
            for (_, column) in self
                .parity
                .iter()
                .enumerate()
                .filter(|(i, _)| syndrome >> i & 1 == 1)
            {
                word.flip(column.number);
            }
            let odds = (self.prior.odds)(&word);
            as_rival *= f64::from(odds.max(1.0));
            if word_cost - odds.ln() < self.best_cost {
                self.best = word;
                self.best_cost = word_cost - odds.ln();
                std::mem::swap(&mut self.best_as_rival, &mut as_rival);
            }
        }
        self.rivals += as_rival;
        self.tried += weight(cost);
        if flips_left == 0 {
            return;
        }
        for (i, column) in rest.iter().enumerate() {
            if cost + column.cost > self.best_cost + self.margin {
                break;
            }
            let mut next = pattern;
            next.flip(column.number);
            self.visit(
                next,
                cost + column.cost,
                syndrome ^ column.syndrome,
                &rest[i + 1..],
                flips_left - 1,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bch::BCH2;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use rand_distr::StandardNormal;

    #[test]
    fn the_probability_is_calibrated() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let prior = Prior {
            odds: &|_| 1.0,
            max_odds: 1.0,
        };
        let (mut expected_wrong, mut wrong) = (0.0, 0.0);
        for _ in 0..3000 {
            let mut sent = Bits::default();
            sent.set(BCH2.data, rng.random());
            BCH2.write_parity(&mut sent);
            let mean = 4.0_f32;
            let soft: Vec<f32> = (sent.iter(BCH2.word()))
                .map(|bit| if bit { mean } else { -mean } + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal))
                .collect();
            let posterior = decode(&BCH2, &soft, &Bits::default(), &prior);
            assert_eq!(BCH2.syndrome(&posterior.best), 0);
            expected_wrong += 1.0 - posterior.best_evidence / posterior.total_evidence;
            wrong += f64::from(posterior.best != sent);
        }
        assert!(
            wrong > 300.0 && (wrong / expected_wrong - 1.0).abs() < 0.1,
            "{wrong} wrong, {expected_wrong} expected"
        );
    }
}
