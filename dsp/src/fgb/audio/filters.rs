//! The bank of matched filters: for a step and for a pulse, at three widths.

use std::ops::Range;

use crate::fgb::{BIT_S, BitClock};
use crate::math::mean;

/// Half the width of the filters: a nominal edge, half a bit, and one between.
const WIDTHS_S: [f64; 3] = [0.2e-3, 0.6e-3, 1.25e-3];
/// A carrier off the receiver's frequency leaves a constant, which the mean of this many past bits
/// removes. Later samples would bring in the hiss that follows the burst.
const DC_BITS: f64 = 8.0;

/// One filter's output over a pass.
pub struct Filtered {
    pub values: Vec<f32>,
    pub rate_hz: f64,
}

impl Filtered {
    /// The output at the middles of some bits.
    pub fn at(&self, clock: BitClock, bits: Range<i32>) -> impl Iterator<Item = f32> + Clone {
        let first = clock.at(0.5) * self.rate_hz + 0.5;
        let step = clock.bit_s * self.rate_hz;
        bits.map(move |bit| {
            let index = (first + f64::from(bit) * step) as usize;
            self.values.get(index).copied().unwrap_or(0.0)
        })
    }

    pub fn power(&self, clock: BitClock, bits: Range<i32>) -> f32 {
        mean(self.at(clock, bits).map(|value| value * value))
    }
}

fn running_sum(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let sums = values.scan(0.0, |sum, value| {
        *sum += value;
        Some(*sum)
    });
    std::iter::once(0.0).chain(sums).collect()
}

fn shifted(sums: &[f64], index: usize, shift: isize) -> f64 {
    sums[index.saturating_add_signed(shift).min(sums.len() - 1)]
}

/// A step filter and a triangular pulse filter of each width. They are second differences of the
/// first and the second running sum.
pub fn filter_bank(samples: &[f32], rate_hz: f64) -> Vec<Filtered> {
    let with_dc = running_sum(samples.iter().map(|&sample| sample.into()));
    let reach = (DC_BITS * BIT_S * rate_hz) as isize;
    let without_dc = |(index, &sample): (usize, &f32)| {
        f64::from(sample) - (with_dc[index] - shifted(&with_dc, index, -reach)) / reach as f64
    };
    let once = running_sum(samples.iter().enumerate().map(without_dc));
    let twice = running_sum(once.iter().copied());
    let filter = |sums: &[f64], width_s: f64| {
        let width = (width_s * rate_hz).round() as isize;
        let value =
            |i: usize| (shifted(sums, i, width) - 2.0 * sums[i] + shifted(sums, i, -width)) as f32;
        Filtered {
            values: (0..samples.len()).map(value).collect(),
            rate_hz,
        }
    };
    [&once, &twice]
        .into_iter()
        .flat_map(|sums| WIDTHS_S.map(|width_s| filter(sums, width_s)))
        .collect()
}
