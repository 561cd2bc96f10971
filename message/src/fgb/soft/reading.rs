//! One reading of a burst, as log-likelihood ratios (LLRs), and what it says about its own bits.

use std::cmp::Ordering;

use crate::bits::{Bits, Field};
use crate::fgb::layout::{FORMAT, TAIL};
use crate::fgb::sync_bits;
use crate::posterior::ACCEPT;

/// The prior odds that a field was no codeword when it arrived: in a clean burst, where only a
/// faulty beacon does that, and in a disturbed one.
const STRAY_ODDS_IF_CLEAN: f64 = 0.01;
const STRAY_ODDS_IF_DISTURBED: f64 = 8.0;

/// One way to read a burst.
#[derive(Clone, Debug)]
pub struct SoftFrame {
    /// ln(P(1) / P(0)) for bits 25-112, or 25-144 if the burst was long.
    pub bits: Vec<f32>,
    /// From the frame sync.
    pub self_test: bool,
    /// How well this reading fits the samples, in nats, on a scale shared with the burst's others.
    pub log_likelihood: f32,
    /// A gap, a collision or a click spoiled part of the burst, so the LLRs may overstate their
    /// case.
    pub is_disturbed: bool,
    /// Whether the burst ended early, on time or late.
    pub ending: Ordering,
    /// It was seen to be switched off after bit 112, and so did not merely fade there.
    pub is_switched_off: bool,
}

/// The probability that a bit is not what its LLR's sign says.
pub fn error_probability(llr: f32) -> f32 {
    1.0 / (1.0 + llr.abs().exp())
}

impl SoftFrame {
    pub(crate) fn field(&self, field: Field) -> &[f32] {
        &self.bits[field.first - FORMAT.first..=field.last - FORMAT.first]
    }

    pub(crate) fn is_long(&self) -> bool {
        FORMAT.first + self.bits.len() > TAIL.last
    }

    /// The hard decisions, from the first sync bit on.
    pub(crate) fn hard(&self) -> Bits {
        let decisions = self.bits.iter().map(|&llr| llr > 0.0);
        Bits::starting_at(1, sync_bits(self.self_test).into_iter().chain(decisions))
    }

    pub(crate) fn stray_odds(&self) -> f64 {
        if self.is_disturbed {
            STRAY_ODDS_IF_DISTURBED
        } else {
            STRAY_ODDS_IF_CLEAN
        }
    }

    /// Whether noise is unlikely to have changed any bit of the field.
    pub(crate) fn is_clear_in(&self, field: Field) -> bool {
        let right = |&llr: &f32| 1.0 - f64::from(error_probability(llr));
        self.field(field).iter().map(right).product::<f64>() >= ACCEPT
    }

    pub(crate) fn is_sure_of(&self, field: Field) -> bool {
        !self.is_disturbed && self.is_clear_in(field)
    }

    /// Only a self-test may stop at bit 112 with the long format's flag (T.001 4.5.4). If another
    /// burst seems to, its last bits were sent and lost, so they are erased and its second field
    /// fails.
    pub(crate) fn with_lost_tail(&self, first: &Bits, is_self_test: bool) -> Self {
        let mut frame = self.clone();
        if first.get(FORMAT) == 1 && !is_self_test && !self.is_switched_off {
            frame.bits.resize(TAIL.last + 1 - FORMAT.first, 0.0);
        }
        frame
    }
}
