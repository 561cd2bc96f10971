//! From the best filter's output to LLRs, the burst's length and its ending. Heights here are in
//! units of the burst's mean, so a clean bit is ±1.

use std::cmp::Ordering;
use std::ops::Range;

use super::candidate::Candidate;
use crate::fgb::{LONG_BITS, Reading, SHORT_BITS, SYNC_BITS};
use crate::math::{log_cosh, mean};

/// No audio path keeps its heights closer than 10 %.
const MIN_VARIANCE: f32 = 0.01;
/// A height outside these is a click, a gap or hiss.
const BIT_HEIGHTS: Range<f32> = 0.4..1.8;
/// Audio with less variance than this is too quiet for FM clicks.
const CLICK_FREE_VARIANCE: f32 = 0.015;
/// A click turns a bit over cleanly, so where there may be one no LLR is trusted beyond the second.
const MAX_CLICK_FREE_LLR: f32 = 30.0;
const MAX_LLR: f32 = 7.0;
/// The tail's bits are allowed this variance, and this factor over the rest's, since fading and
/// the clock's error grow towards the end.
const MIN_TAIL_VARIANCE: f32 = 0.04;
const TAIL_SLACK: f32 = 1.5;
/// What one click may cost the tail, in nats.
const MAX_CLICK_COST: f32 = 4.0;
/// With more values than this at twice a bit's height, the tail is hiss.
const MAX_TAIL_CLICKS: usize = 6;
const CLICK_HEIGHT: f32 = 2.0;
/// Hiss has more than this many times the roughness of the sync bits.
const HISS_ROUGHNESS: f32 = 2.0;

fn is_bit(height: f32) -> bool {
    BIT_HEIGHTS.contains(&height.abs())
}

pub fn reading(candidate: &Candidate, samples: &[f32]) -> Reading {
    let unit = mean(candidate.values(SHORT_BITS).map(f32::abs));
    let heights: Vec<f32> = candidate
        .values(LONG_BITS + 1)
        .map(|value| value / unit)
        .collect();
    let errors = heights[..SHORT_BITS]
        .iter()
        .map(|height| (height.abs() - 1.0).powi(2));
    let variance = mean(errors).max(MIN_VARIANCE);
    let bits = if is_hiss(&heights[SHORT_BITS..LONG_BITS], variance) {
        SHORT_BITS
    } else {
        LONG_BITS
    };
    let message = &heights[SYNC_BITS..bits];
    let is_disturbed = !message.iter().copied().all(is_bit);
    let may_click = variance > CLICK_FREE_VARIANCE || is_disturbed;
    let limit = if may_click {
        MAX_LLR
    } else {
        MAX_CLICK_FREE_LLR
    };
    let llr = |height: &f32| (2.0 * height / variance).clamp(-limit, limit);
    // The hiss after a burst can pass for a bit by its height, but is rougher.
    let max_roughness = HISS_ROUGHNESS * roughness(candidate, samples, 0..SYNC_BITS);
    let has_bit = |bit: usize| {
        is_bit(heights[bit]) && roughness(candidate, samples, bit..bit + 1) < max_roughness
    };
    let ending = match (has_bit(bits - 1), has_bit(bits)) {
        (false, _) => Ordering::Less,
        (true, false) => Ordering::Equal,
        (true, true) => Ordering::Greater,
    };
    Reading {
        clock: candidate.clock,
        soft_bits: message.iter().map(llr).collect(),
        self_test: candidate.self_test,
        is_inverted: candidate.polarity < 0.0,
        is_disturbed,
        has_dropout: false,
        ending,
        is_switched_off: false,
        log_likelihood: 0.0,
    }
}

/// A likelihood-ratio test of bits 113-144. What follows a short burst is silence or the
/// receiver's hiss: Gaussian, at a level of its own.
fn is_hiss(tail: &[f32], variance: f32) -> bool {
    let spread = variance.max(MIN_TAIL_VARIANCE) * TAIL_SLACK;
    let as_bit = |height: &f32| {
        let nats = log_cosh(height / spread) - 0.5 * (height * height + 1.0) / spread;
        nats.max(-MAX_CLICK_COST)
    };
    let as_bits = mean(tail.iter().map(as_bit));
    let power = mean(tail.iter().map(|height| height * height));
    let as_noise = -0.5 - 0.5 * (power / spread).max(1e-3).ln();
    let clicks = tail
        .iter()
        .filter(|height| height.abs() > CLICK_HEIGHT)
        .count();
    as_bits < as_noise || clicks > MAX_TAIL_CLICKS
}

/// The power of the audio's first difference during some bits.
fn roughness(candidate: &Candidate, samples: &[f32], bits: Range<usize>) -> f32 {
    let index = |bit: usize| (candidate.clock.at(bit as f64) * candidate.filtered.rate_hz) as usize;
    let during = &samples[index(bits.start)..index(bits.end).min(samples.len())];
    mean(during.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)))
}
