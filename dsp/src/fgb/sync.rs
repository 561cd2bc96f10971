//! Bit and frame sync: start time, bit rate, polarity and frame sync pattern, chosen together by likelihood.
//!
//! The 24 known bits propose a few starts. Each is then scored over the whole burst at every bit rate, with
//! the unknown bits averaged out, since a 1 % error in rate moves the last bit by more than its own length.

use super::channel::Channel;
use super::{BIT_S, BitClock, LONG_BITS, SHORT_BITS, SYNC_BITS, sync_signs};
use crate::math::{around_zero, best_by, log_cosh, softplus};

/// Where the middle of the sync pattern may lie, from the centre of the frame with the strongest carrier.
const SYNC_WINDOW_S: (f64, f64) = (0.005, 0.215);
/// What the matched filters give for a nominal beacon of amplitude 1, edges and channel filter included.
pub const NOMINAL_CARRIER: f32 = 0.49;
pub const NOMINAL_DATA: f32 = 0.82;

const PROPOSALS: usize = 8;
/// Bit rates tried about each centre: ±1.3 %.
const RATE_STEP: f64 = 0.0008;
const RATE_STEPS: i32 = 16;
/// A strong burst is also sought this far out of tolerance, since a faulty beacon is worth hearing.
const FAULTY_RATES: [f64; 10] = [0.892, 0.912, 0.933, 0.954, 0.977, 1.023, 1.046, 1.07, 1.095, 1.12];
/// That is needless if the sync gives this share of its full score at the nominal rate.
const GOOD_FIT: f32 = 0.85;
const STRONG_SNR: f32 = 20.0;
/// No burst fits the nominal shape better than this, however little noise there is.
const MOST_SNR: f32 = 40.0;
/// Alignments this many nats behind the best are dropped.
const RIVAL_MARGIN: f32 = 12.0;
/// A burst is short only if this many nats say so. Reading noise after a short one does no harm.
const SURELY_SHORT: f32 = 14.0;
const MOST_RIVALS: usize = 3;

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

/// Log-likelihoods against noise, for a bit centred on each sample of the channel.
struct Scores<'a> {
    channel: &'a Channel,
    /// What the bit being a 1 adds to `any_bit`, and its being a 0 takes away.
    one: Vec<f32>,
    /// What every bit scores whatever its value.
    any_bit: Vec<f32>,
    /// A bit of unknown value.
    unknown_bit: Vec<f32>,
    /// The best unmodulated carrier that ends at this sample, and the sample at which it starts.
    preamble: Vec<(f32, usize)>,
}

/// The likely alignments, best first. The channel's carrier must be at 0 Hz and phase 0.
pub fn search(channel: &Channel, amplitude: f32, noise_density: f32) -> Vec<Alignment> {
    // The power of the carrier over that of the noise in one component of a matched filter's output.
    let snr = (amplitude.powi(2) * 2.0 * BIT_S as f32 / noise_density).min(MOST_SNR);
    let scores = Scores::new(channel, amplitude, snr);
    let mut proposals = scores.propose(BIT_S);
    let good_fit = GOOD_FIT * snr * NOMINAL_DATA.powi(2) * SYNC_BITS as f32;
    if snr > STRONG_SNR && proposals.iter().all(|proposal| proposal.log_likelihood < good_fit) {
        proposals.extend(FAULTY_RATES.iter().flat_map(|rate| scores.propose(BIT_S / rate)));
    }
    proposals.sort_by(|a, b| b.log_likelihood.total_cmp(&a.log_likelihood));
    // The rest of the burst cannot make up for a sync that is this far behind.
    let worth_refining = |p: &&Alignment| {
        p.log_likelihood > (proposals[0].log_likelihood - 2.0 * RIVAL_MARGIN).min(0.75 * proposals[0].log_likelihood)
    };
    let mut found: Vec<Alignment> =
        proposals.iter().take(PROPOSALS).filter(worth_refining).filter_map(|p| scores.refine(p)).collect();
    found.sort_by(|a, b| b.log_likelihood.total_cmp(&a.log_likelihood));
    let mut kept: Vec<Alignment> = Vec::new();
    for next in &found {
        let is_same = |other: &Alignment| {
            (other.self_test, other.polarity) == (next.self_test, next.polarity)
                && (other.clock.start_s - next.clock.start_s).abs() < 0.5 * BIT_S
        };
        if next.log_likelihood > found[0].log_likelihood - RIVAL_MARGIN && !kept.iter().any(is_same) {
            kept.push(*next);
        }
    }
    kept.truncate(MOST_RIVALS);
    kept
}

impl<'a> Scores<'a> {
    fn new(channel: &'a Channel, amplitude: f32, snr: f32) -> Self {
        let integral = channel.integral();
        let count = channel.samples.len();
        let mut scores = Self {
            channel,
            one: Vec::with_capacity(count),
            any_bit: Vec::with_capacity(count),
            unknown_bit: Vec::with_capacity(count),
            preamble: Vec::with_capacity(count),
        };
        let bit_energy = 0.5 * (NOMINAL_CARRIER.powi(2) + NOMINAL_DATA.powi(2));
        let sample_snr = snr / (BIT_S * channel.rate_hz) as f32;
        let (mut preamble, half_bit_samples) = ((0.0, 0), (0.5 * BIT_S * channel.rate_hz).round() as usize);
        for (index, sample) in channel.samples.iter().enumerate() {
            let symbol = integral.symbol_at(index, half_bit_samples);
            let one = snr * NOMINAL_DATA * symbol.data.im / amplitude;
            let any_bit = snr * (NOMINAL_CARRIER * symbol.carrier.re / amplitude - bit_energy);
            scores.one.push(one);
            scores.any_bit.push(any_bit);
            scores.unknown_bit.push(any_bit + log_cosh(one));
            preamble.0 += sample_snr * (sample.re / amplitude - 0.5);
            if preamble.0 < 0.0 {
                preamble = (0.0, index + 1);
            }
            scores.preamble.push(preamble);
        }
        scores
    }

    /// The sum of a table's values at the middles of some bits. Bits outside the channel count nothing.
    fn sum(&self, table: &[f32], clock: &BitClock, first_bit: usize, signs: impl Iterator<Item = f32>) -> f32 {
        // Sixteen fractional bits keep this, the innermost loop, in integers.
        let fixed = |seconds: f64| (seconds * self.channel.rate_hz * 65_536.0) as usize;
        let (first, step) =
            (fixed(clock.at(first_bit as f64 + 0.5) - self.channel.start_s) + 32_768, fixed(clock.bit_s));
        signs.enumerate().map(|(bit, sign)| sign * table.get((first + bit * step) >> 16).unwrap_or(&0.0)).sum()
    }

    /// The peaks of the correlation with either sync pattern, in either polarity.
    fn propose(&self, bit_s: f64) -> Vec<Alignment> {
        let step_s = BIT_S / 10.0;
        let steps = ((SYNC_WINDOW_S.1 - SYNC_WINDOW_S.0) / step_s) as usize;
        let clock = |step: usize| BitClock::with_sync_at(SYNC_WINDOW_S.0 + step as f64 * step_s, bit_s);
        let mut peaks = Vec::new();
        for self_test in [false, true] {
            let signs = sync_signs(self_test);
            let sums: Vec<f32> =
                (0..steps).map(|step| self.sum(&self.one, &clock(step), 0, signs.into_iter())).collect();
            for (step, five) in sums.windows(5).enumerate() {
                let (log_likelihood, polarity) = (five[2].abs(), five[2].signum());
                if five.iter().all(|other| other * polarity <= log_likelihood) {
                    let clock = clock(step + 2);
                    peaks.push(Alignment { clock, self_test, polarity, is_long: true, onset_s: 0.0, log_likelihood });
                }
            }
        }
        peaks
    }

    /// The best clock near a proposal, scored over the whole burst.
    fn refine(&self, proposal: &Alignment) -> Option<Alignment> {
        let sync_middle_s = proposal.clock.at(0.5 * SYNC_BITS as f64);
        let signs = sync_signs(proposal.self_test).map(|sign| sign * proposal.polarity);
        let ones = |count| std::iter::repeat_n(1.0, count);
        let clocks = around_zero(RATE_STEPS, RATE_STEP).flat_map(|rate| {
            let bit_s = proposal.clock.bit_s * (1.0 + rate);
            around_zero(2, 0.06 * BIT_S).map(move |shift_s| BitClock::with_sync_at(sync_middle_s + shift_s, bit_s))
        });
        let alignments = clocks.map(|clock| {
            let (preamble, onset) = self.preamble[self.channel.index(clock.start_s).min(self.preamble.len() - 1)];
            let sync =
                self.sum(&self.one, &clock, 0, signs.into_iter()) + self.sum(&self.any_bit, &clock, 0, ones(SYNC_BITS));
            let short = self.sum(&self.unknown_bit, &clock, SYNC_BITS, ones(SHORT_BITS - SYNC_BITS));
            let tail = self.sum(&self.unknown_bit, &clock, SHORT_BITS, ones(LONG_BITS - SHORT_BITS));
            let log_likelihood = preamble + sync + short + softplus(tail);
            Alignment {
                clock,
                is_long: tail > -SURELY_SHORT,
                onset_s: self.channel.time_s(onset),
                log_likelihood,
                ..*proposal
            }
        });
        best_by(alignments, |alignment| alignment.log_likelihood).map(|(alignment, _)| alignment)
    }
}
