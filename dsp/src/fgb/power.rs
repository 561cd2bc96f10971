//! A signal's power in a channel, bit time by bit time, before anything else is known about it.

use super::channel::Channel;
use super::{BIT_S, SHORT_BITS};
use crate::math::{mean, smooth};

/// Off the bit clock, the matched filters catch this share of a burst's power.
const CAUGHT: f32 = 0.73;
/// Bits either side that give the local power. That is quick enough for a wave's shadow.
const REACH: usize = 6;

pub struct PowerProfile {
    /// With the noise taken off, so they may be negative.
    powers: Vec<f32>,
    start_s: f64,
}

impl PowerProfile {
    pub fn new(channel: &Channel, noise_density: f32) -> Self {
        let integral = channel.integral();
        let bits = (channel.samples.len() as f64 / channel.rate_hz / BIT_S) as usize;
        let power = |bit: usize| {
            let energy = integral
                .symbol(channel.start_s + (bit as f64 + 0.5) * BIT_S, BIT_S)
                .energy();
            (energy - 2.0 * noise_density / BIT_S as f32) / CAUGHT
        };
        Self {
            powers: (0..bits).map(power).collect(),
            start_s: channel.start_s,
        }
    }

    /// The mean in the loudest stretch as long as a short message.
    pub fn loudest(&self) -> f32 {
        let stretches = self.powers.windows(SHORT_BITS).step_by(4);
        stretches
            .map(|stretch| mean(stretch.iter().copied()))
            .fold(0.0, f32::max)
    }

    /// The mean over a short message that starts at this time.
    pub fn message_from(&self, time_s: f64) -> f32 {
        mean(
            self.powers
                .iter()
                .skip(((time_s - self.start_s) / BIT_S) as usize)
                .take(SHORT_BITS)
                .copied(),
        )
    }

    /// The local mean for each bit time from the channel's start.
    pub fn local(&self) -> Vec<f32> {
        smooth(&self.powers, REACH)
            .into_iter()
            .map(|sum| sum / (REACH + 1).pow(2) as f32)
            .collect()
    }
}
