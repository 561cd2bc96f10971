//! What happens to a signal between the modulator and the radio: a flat-fading channel, made as a
//! sum of sinusoids, with the oscillator's drift and Wiener phase noise.
//!
//! The signal is multiplied by the path's gain, so a positive offset or drift raises its frequency.

use std::f64::consts::TAU;

use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

use crate::math::phasor;

/// The direct ray's power over that of all the echoes together: a Rice factor of 6 dB.
const RICE_FACTOR: f32 = 4.0;
/// More echoes would be nearer to Gaussian scatter, and slower.
const RICIAN_ECHOES: usize = 8;
/// With no direct ray it takes more echoes for the nulls to be as frequent as Rayleigh's.
const RAYLEIGH_ECHOES: usize = 24;
/// The second ray's amplitude over the first's, which gives nulls 25 dB deep.
const SECOND_RAY: f32 = 0.9;
/// The loss behind a wave's crest.
const WAVE_SHADOW_DB: f64 = 20.0;
/// The gain in between that makes the mean power one.
const WAVE_TROUGH_DB: f64 = 2.42;
/// The time constant with which an oscillator settles after key-up.
const KEY_UP_S: f64 = 0.05;

/// The shapes of fading. Each has a mean power of one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fading {
    /// A direct ray, with echoes from all sides.
    #[default]
    Rician,
    /// Echoes from all sides and no direct ray (Clarke's model).
    Rayleigh,
    /// A ray from ahead and one nearly as strong from behind.
    TwoRays,
    /// A beacon in the sea, which each wave hides for half of its period.
    Waves,
}

/// The impairments of one signal. The default has none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Channel {
    /// How fast the carrier moves.
    pub drift_hz_s: f64,
    /// How far off the carrier starts, before it settles.
    pub key_up_hz: f64,
    /// How fast the power falls.
    pub droop_db_s: f64,
    /// The oscillator's line width: its phase is a random walk.
    pub phase_noise_hz: f64,
    /// The shape of the fading, if `fading_hz` is not zero.
    pub fading: Fading,
    /// How fast the signal fades: the largest Doppler shift of the echoes, or the waves a second.
    pub fading_hz: f64,
    /// How often the signal vanishes, at random.
    pub dropouts_per_s: f64,
    /// For how long it then does.
    pub dropout_s: f64,
}

impl Channel {
    /// The headroom that a recording needs for the fading's crests, as an amplitude.
    pub fn peak_gain(&self) -> f64 {
        /// Rayleigh's amplitude exceeds this for a ten-thousandth of the time. The other shapes
        /// stay near 1.4.
        const RAYLEIGH_CREST: f64 = 3.0;
        if self.fading == Fading::Rayleigh {
            RAYLEIGH_CREST
        } else {
            1.0
        }
    }
}

struct Echo {
    doppler_hz: f64,
    turns: f64,
}

impl Echo {
    fn from_any_side(max_doppler_hz: f64, rng: &mut Xoshiro256PlusPlus) -> Self {
        Self {
            doppler_hz: max_doppler_hz * rng.random_range(0.0..TAU).cos(),
            turns: rng.random(),
        }
    }

    fn at(&self, time_s: f64) -> Complex32 {
        phasor(self.turns + self.doppler_hz * time_s)
    }
}

/// One seeded instance of a channel, with the carrier.
pub struct Path {
    channel: Channel,
    offset_hz: f64,
    turns: f64,
    step_turns: f64,
    echoes: Vec<Echo>,
    /// When the latest dropout ends. It may still lie ahead.
    dropout_end_s: f64,
    rng: Xoshiro256PlusPlus,
}

impl Path {
    pub fn new(channel: Channel, offset_hz: f64, rate_hz: f64, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let count = if channel.fading == Fading::Rayleigh {
            RAYLEIGH_ECHOES
        } else {
            RICIAN_ECHOES
        };
        let echoes = (0..count)
            .map(|_| Echo::from_any_side(channel.fading_hz, &mut rng))
            .collect();
        let step_turns = (channel.phase_noise_hz / (TAU * rate_hz)).sqrt();
        Self {
            channel,
            offset_hz,
            turns: rng.random(),
            step_turns,
            echoes,
            dropout_end_s: f64::MIN,
            rng,
        }
    }

    /// The complex gain for the next sample, which is `time_s` after the signal's start.
    pub fn next_gain(&mut self, time_s: f64) -> Complex32 {
        let carrier = self.next_carrier(time_s);
        if self.is_in_dropout(time_s) {
            return Complex32::ZERO;
        }
        if self.channel.fading_hz == 0.0 {
            carrier
        } else {
            carrier * self.fading(time_s)
        }
    }

    fn next_carrier(&mut self, time_s: f64) -> Complex32 {
        let Channel {
            drift_hz_s,
            key_up_hz,
            droop_db_s,
            ..
        } = self.channel;
        if self.step_turns > 0.0 {
            self.turns += self.step_turns * self.rng.sample::<f64, _>(StandardNormal);
        }
        let mut turns = self.turns + time_s * (self.offset_hz + 0.5 * time_s * drift_hz_s);
        if key_up_hz != 0.0 {
            turns -= key_up_hz * KEY_UP_S * (-time_s.max(0.0) / KEY_UP_S).exp();
        }
        if droop_db_s == 0.0 {
            phasor(turns)
        } else {
            phasor(turns) * amplitude(-droop_db_s * time_s.max(0.0))
        }
    }

    fn is_in_dropout(&mut self, time_s: f64) -> bool {
        let Channel {
            dropouts_per_s,
            dropout_s,
            ..
        } = self.channel;
        if dropouts_per_s == 0.0 {
            return false;
        }
        if time_s > self.dropout_end_s {
            let wait_s = self.rng.sample::<f64, _>(Exp1) / dropouts_per_s;
            self.dropout_end_s = time_s + wait_s + dropout_s;
        }
        time_s > self.dropout_end_s - dropout_s
    }

    fn fading(&self, time_s: f64) -> Complex32 {
        let scatter = || {
            let sum: Complex32 = self.echoes.iter().map(|echo| echo.at(time_s)).sum();
            sum / (self.echoes.len() as f32).sqrt()
        };
        let cycles = self.echoes[0].turns + self.channel.fading_hz * time_s;
        match self.channel.fading {
            Fading::Rician => (RICE_FACTOR.sqrt() + scatter()) / (RICE_FACTOR + 1.0).sqrt(),
            Fading::Rayleigh => scatter(),
            Fading::TwoRays => {
                (phasor(cycles) + phasor(-cycles) * SECOND_RAY) / SECOND_RAY.hypot(1.0)
            }
            Fading::Waves => {
                amplitude(WAVE_TROUGH_DB - WAVE_SHADOW_DB * (TAU * cycles).sin().max(0.0)).into()
            }
        }
    }
}

fn amplitude(db: f64) -> f32 {
    10_f64.powf(db / 20.0) as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::mean;

    /// Forty instances of a path, each for a second at 1 kS/s.
    fn powers(channel: Channel) -> Vec<f32> {
        let one = |seed| {
            let mut path = Path::new(channel, 0.0, 1e3, seed);
            (0..1000).map(move |ms| path.next_gain(f64::from(ms) / 1e3).norm_sqr())
        };
        (0..40).flat_map(one).collect()
    }

    fn share_below(powers: &[f32], limit: f32) -> f32 {
        mean(powers.iter().map(|&power| f32::from(power < limit)))
    }

    #[test]
    fn rayleigh_fading_is_ten_decibels_down_a_tenth_of_the_time() {
        let powers = powers(Channel {
            fading: Fading::Rayleigh,
            fading_hz: 40.0,
            ..Channel::default()
        });
        assert!((mean(powers.iter().copied()) - 1.0).abs() < 0.05);
        assert!((share_below(&powers, 0.1) - 0.095).abs() < 0.01);
    }

    #[test]
    fn two_rays_and_waves_reach_their_depths() {
        for (fading, depth_db) in [(Fading::TwoRays, -22.6), (Fading::Waves, -17.6)] {
            let powers = powers(Channel {
                fading,
                fading_hz: 1.0,
                ..Channel::default()
            });
            assert!(
                (mean(powers.iter().copied()) - 1.0).abs() < 0.01,
                "{fading:?}"
            );
            let least = powers.into_iter().fold(1.0, f32::min);
            assert!(
                (10.0 * least.log10() - depth_db).abs() < 0.1,
                "{fading:?}: {least}"
            );
        }
    }

    #[test]
    fn dropouts_take_their_share_of_the_time() {
        let powers = powers(Channel {
            dropouts_per_s: 10.0,
            dropout_s: 0.005,
            ..Channel::default()
        });
        assert!((share_below(&powers, 0.5) - 0.048).abs() < 0.008);
    }

    #[test]
    fn key_up_settles_and_power_droops() {
        let mut path = Path::new(
            Channel {
                key_up_hz: 1e3,
                droop_db_s: 20.0,
                ..Channel::default()
            },
            0.0,
            1e5,
            1,
        );
        let mut hz_at = |time_s: f64| {
            f64::from((path.next_gain(time_s).conj() * path.next_gain(time_s + 1e-5)).arg()) / TAU
                * 1e5
        };
        assert!((hz_at(0.0) - 1000.0).abs() < 1.0 && (hz_at(0.05) - 368.0).abs() < 1.0);
        assert!((path.next_gain(1.0).norm() - 0.1).abs() < 1e-4);
    }
}
