//! What happens to a signal between the modulator and the radio.

use std::f64::consts::TAU;

use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::math::phasor;

/// The direct ray's power over that of all the echoes together: a Rice factor of 6 dB.
const RICE_FACTOR: f32 = 4.0;
const ECHOES: usize = 8;

/// The impairments of one signal. The default has none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Channel {
    /// How fast the carrier moves.
    pub drift_hz_s: f64,
    /// The oscillator's line width: its phase is a random walk.
    pub phase_noise_hz: f64,
    /// The largest Doppler shift of the echoes, which sets how fast the signal fades.
    pub fading_hz: f64,
}

/// One seeded instance of a channel, with the carrier.
pub struct Path {
    channel: Channel,
    offset_hz: f64,
    turns: f64,
    step_turns: f64,
    /// Each echo's Doppler shift in hertz, and its phase in turns.
    echoes: [(f64, f64); ECHOES],
    rng: Xoshiro256PlusPlus,
}

impl Path {
    pub fn new(channel: Channel, offset_hz: f64, rate_hz: f64, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let echoes = std::array::from_fn(|_| (channel.fading_hz * rng.random_range(0.0..TAU).cos(), rng.random()));
        let step_turns = (channel.phase_noise_hz / (TAU * rate_hz)).sqrt();
        Self { channel, offset_hz, turns: rng.random(), step_turns, echoes, rng }
    }

    /// The complex gain for the next sample, which is `time_s` after the signal's start.
    pub fn next_gain(&mut self, time_s: f64) -> Complex32 {
        if self.step_turns > 0.0 {
            self.turns += self.step_turns * self.rng.sample::<f64, _>(StandardNormal);
        }
        let carrier = phasor(self.turns + time_s * (self.offset_hz + 0.5 * time_s * self.channel.drift_hz_s));
        if self.channel.fading_hz == 0.0 {
            return carrier;
        }
        let echoes: Complex32 = self.echoes.iter().map(|(hz, turns)| phasor(turns + hz * time_s)).sum();
        carrier * (RICE_FACTOR.sqrt() + echoes / (ECHOES as f32).sqrt()) / (RICE_FACTOR + 1.0).sqrt()
    }
}
