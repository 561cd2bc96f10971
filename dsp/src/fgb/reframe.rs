//! Frame sync once more, after a fading path has been tracked.
//!
//! A fade may have taken the frame sync, and the BCH codes are cyclic, so a reading that is off by
//! whole bits often decodes too. Every such shift must therefore compete, and the tracked bits
//! weigh them better than the search could.

use super::scores::Scores;
use super::sync::{self, Alignment};
use super::{BitClock, SYNC_BITS};
use crate::math::log_cosh;

/// Shifts tried either way. A word shifted further is hardly ever a codeword.
const MAX_SHIFT_BITS: i32 = 16;
/// Framings this many nats behind the best are dropped.
const MARGIN: f32 = 14.0;

/// An alignment on the same bit clock as the tracked one.
pub struct Framing {
    pub alignment: Alignment,
    /// How many bits later it starts.
    pub shift: i32,
}

impl Framing {
    /// Its own LLRs, from those that start with the tracked alignment's sync. Bits that were not
    /// tracked are erased.
    pub fn llrs(&self, tracked: &[f32]) -> Vec<f32> {
        (0..tracked.len())
            .map(|bit| self.llr(tracked, bit).unwrap_or(0.0))
            .collect()
    }

    fn llr(&self, tracked: &[f32], bit: usize) -> Option<f32> {
        tracked
            .get(bit.checked_add_signed(self.shift as isize)?)
            .copied()
    }
}

/// The likely framings, best first, or none if the samples were silence. `scores` are differential,
/// and `llrs` start with the tracked alignment's sync.
pub fn framings(scores: &Scores, tracked: &Alignment, llrs: &[f32]) -> Vec<Framing> {
    let framing = |shift: i32, self_test: bool| {
        let clock = BitClock {
            start_s: tracked.clock.at(shift.into()),
            ..tracked.clock
        };
        let mut framing = Framing {
            alignment: sync::assess(
                scores,
                Alignment {
                    clock,
                    self_test,
                    ..*tracked
                },
            ),
            shift,
        };
        let searched: Vec<f32> = sync::sync_agreements(scores, &framing.alignment).collect();
        let signs = framing.alignment.sync_signs();
        let evidence = |agreement: f32| agreement - log_cosh(agreement);
        let correction = |bit: usize| {
            Some(evidence(0.5 * signs[bit] * framing.llr(llrs, bit)?) - evidence(searched[bit]))
        };
        framing.alignment.log_likelihood += (0..SYNC_BITS).filter_map(correction).sum::<f32>();
        framing
    };
    let shifts = -MAX_SHIFT_BITS..=MAX_SHIFT_BITS;
    let mut framings: Vec<Framing> = shifts
        .flat_map(|shift| [framing(shift, false), framing(shift, true)])
        .collect();
    framings.retain(|framing| framing.alignment.log_likelihood.is_finite());
    framings.sort_by(|a, b| {
        b.alignment
            .log_likelihood
            .total_cmp(&a.alignment.log_likelihood)
    });
    let least = framings
        .first()
        .map_or(0.0, |best| best.alignment.log_likelihood - MARGIN);
    framings.retain(|framing| framing.alignment.log_likelihood >= least);
    framings
}
