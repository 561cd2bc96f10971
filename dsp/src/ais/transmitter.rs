//! A GMSK modulator, for the synthesiser and for the receiver's templates. A high level advances
//! the phase.

use std::f64::consts::{LN_2, PI};
use std::sync::LazyLock;

use num_complex::Complex32;

use super::{BIT_RATE_BPS, hdlc};
use crate::math::phasor;

/// The Gaussian filter's bandwidth times a bit's length (M.1371 table 87).
const BT: f64 = 0.4;
/// That of any MSK: a bit turns the phase by a quarter of a turn.
pub const MODULATION_INDEX: f64 = 0.5;
/// Entries to a bit in the table.
const STEPS_PER_BIT: usize = 256;
/// The plain carrier before a burst and after it.
const RAMP_BITS: f64 = 4.0;

/// How much of a bit's turn of phase is done, from one bit before it to one bit after it.
static PHASE_PULSE: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let sigma = LN_2.sqrt() / (2.0 * PI * BT) * STEPS_PER_BIT as f64;
    let gauss: Vec<f64> = (0..2 * STEPS_PER_BIT)
        .map(|i| (-0.5 * ((i as f64 + 0.5 - STEPS_PER_BIT as f64) / sigma).powi(2)).exp())
        .collect();
    let mut done = 0.0;
    let mut table = Vec::new();
    for index in 0..=3 * STEPS_PER_BIT {
        done += gauss[index.saturating_sub(STEPS_PER_BIT)..index.min(2 * STEPS_PER_BIT)]
            .iter()
            .sum::<f64>();
        table.push(done);
    }
    table.iter().map(|share| share / done).collect()
});

/// A run of levels on the air.
#[derive(Debug)]
pub struct Transmitter {
    /// Each level's turn of phase, and the sum of those before it.
    turns: Vec<(f64, f64)>,
}

impl Transmitter {
    /// A burst, with the nominal modulation index.
    pub fn new(message: &[u8]) -> Self {
        Self::of_levels(&hdlc::frame(message), MODULATION_INDEX)
    }

    pub(super) fn of_levels(levels: &[bool], modulation_index: f64) -> Self {
        let next = |total: &mut f64, &is_high: &bool| {
            let turn = if is_high { 0.5 } else { -0.5 } * modulation_index;
            let before = *total;
            *total += turn;
            Some((turn, before))
        };
        Self {
            turns: levels.iter().scan(0.0, next).collect(),
        }
    }

    /// The length, with the carrier before and after.
    pub fn duration_s(&self) -> f64 {
        (self.turns.len() as f64 + 2.0 * RAMP_BITS) / BIT_RATE_BPS
    }

    /// The signal, so many bits after the start of the first level.
    pub(super) fn at(&self, bits: f64) -> Complex32 {
        let first = ((bits - 1.0) as usize).min(self.turns.len() - 1);
        let done = |index: usize| {
            let step = ((bits + 1.0 - index as f64) * STEPS_PER_BIT as f64 + 0.5) as usize;
            PHASE_PULSE[step.min(3 * STEPS_PER_BIT)]
        };
        let (_, finished) = self.turns[first];
        let near = self.turns.iter().enumerate().skip(first).take(3);
        let under_way: f64 = near.map(|(index, (turn, _))| turn * done(index)).sum();
        phasor(finished + under_way)
    }

    /// The signal, at a time from its start.
    pub fn sample(&self, time_s: f64) -> Complex32 {
        if (0.0..self.duration_s()).contains(&time_s) {
            self.at(time_s * BIT_RATE_BPS - RAMP_BITS)
        } else {
            Complex32::ZERO
        }
    }
}
