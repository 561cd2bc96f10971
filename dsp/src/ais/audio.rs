//! Reads GMSK from an FM receiver's discriminator, whose output has an unknown gain and a wandering offset.

use num_complex::Complex32;

use super::STRIDE;
use super::hdlc::{OPENING_BITS, opening};
use super::trellis::Trellis;
use crate::measure::Fit;

/// Which of a bit's samples is read, and how fast a path's offset follows its errors.
pub const TRIES: [(usize, f32); 4] = [(2, 0.04), (2, 0.25), (1, 0.1), (3, 0.1)];

/// Reads the bits that these samples hold.
pub fn read(samples: &[Complex32], (phase, agility): (usize, f32)) -> Trellis {
    let values: Vec<f32> = samples
        .iter()
        .skip(phase)
        .step_by(STRIDE)
        .map(|sample| sample.re)
        .collect();
    // The opening shows the offset, the gain, and how much a level spills into its neighbours.
    let signs: Vec<f64> = opening(false)
        .into_iter()
        .map(|is_high| if is_high { 1.0 } else { -1.0 })
        .collect();
    let points = (4..OPENING_BITS - 1).map(|bit| {
        (
            [1.0, signs[bit], signs[bit - 1] + signs[bit + 1]],
            values[bit].into(),
        )
    });
    let [offset, own, spill] = Fit::new(points).values.map(|value| value as f32);
    let spill = (spill / own).clamp(0.05, 0.4) * own;
    let expected: [f32; 8] = std::array::from_fn(|levels| {
        let [before, this, after] =
            [4, 2, 1].map(|mask| if levels & mask == 0 { -1.0 } else { 1.0 });
        own * this + spill * (before + after)
    });
    Trellis::new(values.len(), offset, |bit, levels, offset| {
        let error = values[bit] - offset - expected[levels];
        // A discriminator's clicks are far larger than its noise, and must not count for more.
        let error = error.max(-2.5 * own.abs()).min(2.5 * own.abs());
        (-error * error, offset + agility * error)
    })
}
