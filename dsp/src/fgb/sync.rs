//! Bit and frame sync: start time, bit rate, polarity and frame sync pattern, chosen together by
//! likelihood.
//!
//! Every start is scored over the whole burst at every bit rate, with the unknown bits averaged
//! out. A 1 % error in rate moves the last bit by more than its own length, and a fade may have
//! taken the sync pattern itself.

use std::ops::Range;

use super::scores::Scores;
use super::{BIT_S, BitClock, LONG_BITS, SHORT_BITS, SYNC_BITS, sync_signs};
use crate::math::{around_zero, best_by, softplus};

/// Starts tried in each bit's time.
const STEPS_PER_BIT: usize = 10;
/// Bit rates tried about each centre: ±1.3 %. Half a step moves the burst's ends by a twentieth of
/// a bit.
const RATE_STEP: f64 = 0.0016;
const RATE_STEPS: i32 = 8;
/// The centre for a beacon within T.001's tolerance, as a share of the nominal rate.
pub const NOMINAL_RATE: [f64; 1] = [1.0];
/// The centres for a faulty beacon, which is worth hearing too.
pub const FAULTY_RATES: [f64; 10] = [
    0.892, 0.912, 0.933, 0.954, 0.977, 1.023, 1.046, 1.07, 1.095, 1.12,
];
/// The best starts on that grid are refined, up to this many.
const MAX_PROPOSALS: usize = 5;
/// Alignments this many nats behind the best are dropped.
const RIVAL_MARGIN: f32 = 12.0;
const MAX_RIVALS: usize = 3;
/// A burst is short only if this many nats say so. Reading noise after a short one does no harm.
const SURELY_SHORT: f32 = 14.0;
/// The bit sync (T.001 2.2.4.1).
const ONES: usize = 15;

/// One way in which a burst may lie in a channel.
#[derive(Clone, Copy, Debug)]
pub struct Alignment {
    pub clock: BitClock,
    pub self_test: bool,
    /// -1 if every bit is inverted, else 1.
    pub polarity: f32,
    pub is_long: bool,
    /// When the carrier came on.
    pub onset_s: f64,
    /// In nats, against there being no burst.
    pub log_likelihood: f32,
}

impl Alignment {
    /// The sync bits as ±1, as they lie in the channel.
    pub fn sync_signs(&self) -> [f32; SYNC_BITS] {
        sync_signs(self.self_test).map(|sign| sign * self.polarity)
    }

    fn is_same(&self, other: &Self) -> bool {
        (other.self_test, other.polarity) == (self.self_test, self.polarity)
            && (other.clock.start_s - self.clock.start_s).abs() < 0.5 * BIT_S
    }
}

/// The likeliest alignments so far, best first, with no two the same.
struct Leaders {
    alignments: Vec<Alignment>,
    capacity: usize,
    margin: f32,
}

impl Leaders {
    fn new(capacity: usize, margin: f32) -> Self {
        Self {
            alignments: Vec::new(),
            capacity,
            margin,
        }
    }

    /// What a newcomer must beat.
    fn threshold(&self) -> f32 {
        let behind_best = self
            .alignments
            .first()
            .map_or(0.0, |best| best.log_likelihood - self.margin);
        self.alignments
            .get(self.capacity - 1)
            .map_or(behind_best, |last| last.log_likelihood.max(behind_best))
    }

    fn offer(&mut self, new: Alignment) {
        if self
            .alignments
            .iter()
            .any(|old| old.is_same(&new) && old.log_likelihood >= new.log_likelihood)
        {
            return;
        }
        self.alignments.retain(|old| !old.is_same(&new));
        self.alignments.push(new);
        self.alignments
            .sort_by(|a, b| b.log_likelihood.total_cmp(&a.log_likelihood));
        self.alignments.truncate(self.capacity);
        let least = self.alignments[0].log_likelihood - self.margin;
        self.alignments
            .retain(|alignment| alignment.log_likelihood > least);
    }
}

/// The likely alignments whose first bit starts within `starts_s`, best first.
pub fn search(scores: &Scores, starts_s: &Range<f64>, centre_rates: &[f64]) -> Vec<Alignment> {
    // The grid costs a strong burst more nats than a weak one.
    let mut proposals = Leaders::new(MAX_PROPOSALS, RIVAL_MARGIN + 3.0 * scores.snr);
    for centre in centre_rates {
        for error in around_zero(RATE_STEPS, RATE_STEP) {
            propose(scores, starts_s, BIT_S / (centre + error), &mut proposals);
        }
    }
    let mut rivals = Leaders::new(MAX_RIVALS, RIVAL_MARGIN);
    for refined in proposals
        .alignments
        .iter()
        .filter_map(|proposal| refine(scores, proposal))
    {
        rivals.offer(refined);
    }
    rivals.alignments
}

/// Running sums over values that lie a bit apart, which give the score of any run of bits at once.
struct BitSums {
    sums: Vec<f32>,
    starts: usize,
}

impl BitSums {
    fn new(values: impl Iterator<Item = f32>, starts: usize, bits: usize) -> Self {
        let mut sums = vec![0.0; STEPS_PER_BIT + starts + bits * STEPS_PER_BIT];
        sums[STEPS_PER_BIT..]
            .iter_mut()
            .zip(values)
            .for_each(|(sum, value)| *sum = value);
        let mut running = [0.0; STEPS_PER_BIT];
        for bit in sums.chunks_mut(STEPS_PER_BIT) {
            for (sum, running) in bit.iter_mut().zip(&mut running) {
                *running += *sum;
                *sum = *running;
            }
        }
        Self { sums, starts }
    }

    /// The sum over some bits, for each start.
    fn over(&self, bits: Range<usize>) -> impl Iterator<Item = f32> {
        let [before, after] =
            [bits.start, bits.end].map(|bit| &self.sums[bit * STEPS_PER_BIT..][..self.starts]);
        before
            .iter()
            .zip(after)
            .map(|(before, after)| after - before)
    }
}

fn add(totals: &mut [f32], values: impl Iterator<Item = f32>) {
    totals
        .iter_mut()
        .zip(values)
        .for_each(|(total, value)| *total += value);
}

/// Offers every start at one bit rate.
fn propose(scores: &Scores, starts_s: &Range<f64>, bit_s: f64, leaders: &mut Leaders) {
    let step_s = bit_s / STEPS_PER_BIT as f64;
    let starts = ((starts_s.end - starts_s.start) / step_s) as usize;
    let sums = |table, bits| {
        BitSums::new(
            scores.sample(table, starts_s.start + 0.5 * bit_s, step_s),
            starts,
            bits,
        )
    };
    let unknown_bit = sums(&scores.unknown_bit, LONG_BITS);
    let mut rest: Vec<f32> = unknown_bit
        .over(SHORT_BITS..LONG_BITS)
        .map(softplus)
        .collect();
    add(&mut rest, unknown_bit.over(SYNC_BITS..SHORT_BITS));
    add(
        &mut rest,
        sums(&scores.any_bit, SYNC_BITS).over(0..SYNC_BITS),
    );
    add(
        &mut rest,
        scores.sample(&scores.preamble, starts_s.start, step_s),
    );

    // The two patterns share the ones and the 0 after them, and are each other's inverse from there
    // on.
    let one = sums(&scores.one, SYNC_BITS);
    let mut shared: Vec<f32> = one.over(0..ONES).collect();
    add(&mut shared, one.over(ONES..ONES + 1).map(|score| -score));
    let mut normal = vec![0.0; starts];
    for (bit, sign) in sync_signs(false).into_iter().enumerate().skip(ONES + 1) {
        add(
            &mut normal,
            one.over(bit..bit + 1).map(|score| sign * score),
        );
    }

    let mut threshold = leaders.threshold();
    for (start, ((rest, shared), normal)) in rest.into_iter().zip(shared).zip(normal).enumerate() {
        if rest + shared.abs() + normal.abs() <= threshold {
            continue;
        }
        let clock = BitClock {
            start_s: starts_s.start + start as f64 * step_s,
            bit_s,
        };
        for (self_test, sync) in [(false, shared + normal), (true, shared - normal)] {
            let log_likelihood = rest + sync.abs();
            if log_likelihood > threshold {
                let polarity = sync.signum();
                leaders.offer(Alignment {
                    clock,
                    self_test,
                    polarity,
                    is_long: true,
                    onset_s: 0.0,
                    log_likelihood,
                });
                threshold = leaders.threshold();
            }
        }
    }
}

/// The best clock between a proposal and its neighbours on the grid.
fn refine(scores: &Scores, proposal: &Alignment) -> Option<Alignment> {
    let middle_bits = 0.5 * SHORT_BITS as f64;
    let middle_s = proposal.clock.at(middle_bits);
    let clocks = around_zero(2, 0.35 * RATE_STEP).flat_map(|error| {
        let bit_s = proposal.clock.bit_s * (1.0 + error);
        around_zero(2, 0.03 * BIT_S).map(move |shift_s| BitClock {
            start_s: middle_s + shift_s - middle_bits * bit_s,
            bit_s,
        })
    });
    let alignments = clocks.map(|clock| score(scores, Alignment { clock, ..*proposal }));
    best_by(alignments, |alignment| alignment.log_likelihood)
        .map(|(alignment, _)| assess(scores, alignment))
}

/// Fills in an alignment's length, onset and likelihood.
pub fn assess(scores: &Scores, alignment: Alignment) -> Alignment {
    Alignment {
        onset_s: scores.onset_before(alignment.clock.start_s),
        ..score(scores, alignment)
    }
}

/// The same without the onset.
fn score(scores: &Scores, alignment: Alignment) -> Alignment {
    let clock = alignment.clock;
    let sum = |table, bits: Range<usize>| {
        scores
            .sample(table, clock.at(bits.start as f64 + 0.5), clock.bit_s)
            .take(bits.len())
            .sum::<f32>()
    };
    let preamble = scores.preamble_until(clock.start_s);
    let sync =
        sync_agreements(scores, &alignment).sum::<f32>() + sum(&scores.any_bit, 0..SYNC_BITS);
    let short = sum(&scores.unknown_bit, SYNC_BITS..SHORT_BITS);
    let tail = sum(&scores.unknown_bit, SHORT_BITS..LONG_BITS);
    Alignment {
        is_long: tail > -SURELY_SHORT,
        log_likelihood: preamble + sync + short + softplus(tail),
        ..alignment
    }
}

/// For each sync bit, half the LLR in favour of the value that it should have.
pub fn sync_agreements(scores: &Scores, alignment: &Alignment) -> impl Iterator<Item = f32> {
    let ones = scores.sample(&scores.one, alignment.clock.at(0.5), alignment.clock.bit_s);
    ones.zip(alignment.sync_signs())
        .map(|(one, sign)| one * sign)
}
