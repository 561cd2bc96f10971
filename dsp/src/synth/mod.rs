//! The synthesiser: a seeded stretch of spectrum with known contents, made block by block.

mod channel;

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::fgb::Transmitter;
use crate::{ais, dsc, homer, sgb};
use channel::Path;
pub use channel::{Channel, Fading};

/// Samples made at a time. It fixes the order of the random draws, so a change would alter every
/// seeded scene.
const BLOCK: usize = 8192;
/// A second-generation burst's chips have tails of four chips, about 0.1 ms, beyond its ends.
const SGB_MARGIN_S: f64 = 2e-4;
/// A click's amplitude over the noise's: 40 dB.
const IMPULSE_GAIN: f32 = 100.0;
/// The noise's RMS amplitude unless another is set: about six steps of an 8-bit converter.
const DEFAULT_NOISE_LEVEL: f64 = 0.05;

/// What is sent.
#[derive(Clone, Debug)]
pub enum Waveform {
    /// A first-generation burst, from the first sync bit.
    Fgb(Transmitter, Vec<bool>),
    /// A second-generation burst, as the chips of I and Q.
    Sgb(sgb::Transmitter, Arc<[Vec<f32>; 2]>),
    /// A homing signal.
    Homer(homer::Transmitter),
    /// An AIS burst.
    Ais(Arc<ais::Transmitter>),
    /// A DSC call.
    Dsc(Arc<dsc::Transmitter>),
    /// A steady carrier.
    Spur,
}

impl Waveform {
    /// How long it lasts at full power.
    pub fn duration_s(&self) -> f64 {
        match self {
            Self::Fgb(transmitter, bits) => transmitter.duration_s(bits.len()),
            Self::Sgb(transmitter, _) => transmitter.duration_s(),
            Self::Homer(transmitter) => transmitter.duration_s,
            Self::Ais(transmitter) => transmitter.duration_s(),
            Self::Dsc(transmitter) => transmitter.duration_s(),
            Self::Spur => f64::INFINITY,
        }
    }

    /// How long before its start and after its end it still has power.
    fn margin_s(&self) -> f64 {
        match self {
            Self::Fgb(transmitter, _) => transmitter.ramp_s(),
            Self::Sgb(..) => SGB_MARGIN_S,
            Self::Homer(_) | Self::Ais(_) | Self::Dsc(_) | Self::Spur => 0.0,
        }
    }

    fn sample(&self, time_s: f64) -> Complex32 {
        match self {
            Self::Fgb(transmitter, bits) => transmitter.sample(bits, time_s),
            Self::Sgb(transmitter, chips) => transmitter.sample(chips, time_s),
            Self::Homer(transmitter) => transmitter.sample(time_s),
            Self::Ais(transmitter) => transmitter.sample(time_s),
            Self::Dsc(transmitter) => transmitter.sample(time_s),
            Self::Spur => Complex32::ONE,
        }
    }
}

/// One signal in a scene.
#[derive(Clone, Debug)]
pub struct Emission {
    /// What is sent.
    pub waveform: Waveform,
    /// When, from the start of the scene.
    pub start_s: f64,
    /// From the scene's centre, at its start.
    pub offset_hz: f64,
    /// Its power over the scene's noise density.
    pub cn0_dbhz: f64,
    /// What happens to it on the way.
    pub channel: Channel,
}

impl Emission {
    /// When it first has any power.
    fn on_s(&self) -> f64 {
        self.start_s - self.waveform.margin_s()
    }

    /// When it last has any.
    fn off_s(&self) -> f64 {
        self.start_s + self.waveform.duration_s() + self.waveform.margin_s()
    }
}

/// The faults of the radio that records a scene.
#[derive(Clone, Copy, Debug, Default)]
pub struct Radio {
    /// Clicks, each one sample long and 40 dB above the noise.
    pub impulses_per_s: f64,
    /// The amplitude of the mirror image that unequal I and Q give.
    pub image: f32,
    /// The constant that makes the spike at 0 Hz, as a share of full scale.
    pub dc_offset: f32,
    /// Q is written before I.
    pub swap_iq: bool,
}

/// White noise with signals in it.
#[derive(Clone, Debug)]
pub struct Scene {
    /// The sample rate.
    pub rate_hz: f64,
    /// The length.
    pub duration_s: f64,
    /// The same seed gives the same samples.
    pub seed: u64,
    /// The noise's RMS amplitude, as a share of full scale. It sets every signal's level too.
    pub noise_level: f64,
    /// Leave the noise itself out.
    pub is_noiseless: bool,
    /// The recorder's faults.
    pub radio: Radio,
    /// The signals.
    pub emissions: Vec<Emission>,
}

impl Scene {
    /// An empty band, with the noise well above an 8-bit converter's steps.
    pub fn new(rate_hz: f64, duration_s: f64, seed: u64) -> Self {
        Self {
            rate_hz,
            duration_s,
            seed,
            noise_level: DEFAULT_NOISE_LEVEL,
            is_noiseless: false,
            radio: Radio::default(),
            emissions: Vec::new(),
        }
    }

    /// The length in samples.
    pub fn samples(&self) -> u64 {
        (self.duration_s * self.rate_hz).round() as u64
    }

    /// An emission's amplitude, as a share of full scale.
    pub fn amplitude(&self, emission: &Emission) -> f64 {
        self.noise_level * (10_f64.powf(emission.cn0_dbhz / 10.0) / self.rate_hz).sqrt()
    }

    /// Hands on the samples in order, until `out` fails.
    pub fn render<E>(&self, mut out: impl FnMut(&[Complex32]) -> Result<(), E>) -> Result<(), E> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut waiting: Vec<&Emission> = self.emissions.iter().collect();
        waiting.sort_by(|a, b| b.on_s().total_cmp(&a.on_s()));
        let mut active: Vec<(&Emission, Path)> = Vec::new();
        let mut block = Vec::new();
        for first in (0..self.samples()).step_by(BLOCK) {
            let count = (self.samples() - first).min(BLOCK as u64);
            let time_s = |index: u64| (first + index) as f64 / self.rate_hz;
            block.clear();
            block.extend(self.noise(count, &mut rng));
            active.retain(|(emission, _)| emission.off_s() > time_s(0));
            while let Some(emission) = waiting.pop_if(|emission| emission.on_s() < time_s(count)) {
                let seed = rng.random();
                let path = Path::new(emission.channel, emission.offset_hz, self.rate_hz, seed);
                active.push((emission, path));
            }
            for (emission, path) in &mut active {
                let amplitude = self.amplitude(emission) as f32;
                for (index, sample) in (0..).zip(&mut block) {
                    let since_s = time_s(index) - emission.start_s;
                    *sample +=
                        amplitude * emission.waveform.sample(since_s) * path.next_gain(since_s);
                }
            }
            self.add_radio_faults(&mut block, &mut rng);
            out(&block)?;
        }
        Ok(())
    }

    /// White Gaussian noise. A noiseless scene draws it too, so that its other draws are the same.
    fn noise(&self, count: u64, rng: &mut Xoshiro256PlusPlus) -> impl Iterator<Item = Complex32> {
        let sigma = if self.is_noiseless {
            0.0
        } else {
            (self.noise_level / 2_f64.sqrt()) as f32
        };
        (0..count).map(move |_| {
            sigma * Complex32::new(rng.sample(StandardNormal), rng.sample(StandardNormal))
        })
    }

    fn add_radio_faults(&self, block: &mut [Complex32], rng: &mut Xoshiro256PlusPlus) {
        let Radio {
            impulses_per_s,
            image,
            dc_offset,
            swap_iq,
        } = self.radio;
        for sample in block {
            if impulses_per_s > 0.0 && rng.random::<f64>() < impulses_per_s / self.rate_hz {
                *sample += Complex32::from_polar(
                    IMPULSE_GAIN * self.noise_level as f32,
                    rng.random_range(0.0..TAU) as f32,
                );
            }
            *sample += image * sample.conj() + dc_offset;
            if swap_iq {
                *sample = Complex32::new(sample.im, sample.re);
            }
        }
    }
}
