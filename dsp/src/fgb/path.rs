//! The models of the path, and the choice between them.
//!
//! Each model predicts every slot's gain from the other slots alone. The one whose predictions make
//! the bits likeliest is used, which is leave-one-out cross-validation. A model that follows more
//! than the path does follows the noise too, and so loses.

use std::ops::Range;

use num_complex::Complex32;

use super::channel::Chirp;
use super::pll;
use super::slot::{Content, Fit, Levels, Slot};
use crate::kalman::{self, Estimate, Process};
use crate::math::{best_by, mean, median};

/// The PLL's gains per bit. They are noise bandwidths of 2 to 35 Hz.
const LOOP_GAINS: [f32; 4] = [0.02, 0.05, 0.12, 0.3];
/// The Kalman filter's natural frequencies in radians a bit: 3 to 220 Hz. The last hardly smooths
/// at all.
const BANDWIDTHS_RAD: [f32; 7] = [0.05, 0.11, 0.25, 0.55, 1.1, 2.0, 3.5];
/// What a PLL and a fading model must gain over the bare chirp, in nats, to be used. With less,
/// noise would often choose them for a steady burst of 29 dB-Hz.
const LOOP_PENALTY: f32 = 2.0;
const FADING_PENALTY: f32 = 4.0;
/// A slot this far from its prediction shows that the gain has jumped, so the filter starts afresh.
/// Noise gets so far once in 100,000 slots.
const JUMP_MISFIT: f32 = 7.0;
/// A filter faster than this needs no fresh start. Its predictions are too loose to decide bits by,
/// so it decides them from both sides, in a third pass.
const FAST_RAD: f32 = 1.0;
/// Measuring the noise in one burst is this uncertain, which must not decide between models.
const SAME_NOISE: Range<f32> = 0.8..1.25;
/// The least noise variance, over the data's energy: it keeps a noiseless recording's LLRs finite.
const MIN_NOISE: f32 = 1e-4;
/// The least that the preamble's amplitude is taken to be, over the data's, since it is divided by.
const MIN_PREAMBLE: f32 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    /// Nothing but frequency and drift.
    Chirp,
    /// Phase noise as well.
    PhaseLocked { loop_gain: f32 },
    /// A complex gain that moves freely: echoes, shadowing, droop, or a carrier that no chirp fits.
    Fading { bandwidth_rad: f32 },
}

/// The path's gain in each slot.
pub struct Path {
    pub model: Model,
    pub levels: Levels,
    pub estimates: Vec<Estimate>,
}

impl Model {
    pub fn all() -> Vec<Self> {
        let loops = LOOP_GAINS.map(|loop_gain| Self::PhaseLocked { loop_gain });
        let filters = BANDWIDTHS_RAD.map(|bandwidth_rad| Self::Fading { bandwidth_rad });
        [Self::Chirp]
            .into_iter()
            .chain(loops)
            .chain(filters)
            .collect()
    }

    pub fn is_steady(self) -> bool {
        !matches!(self, Self::Fading { .. })
    }

    pub fn is_fast(self) -> bool {
        matches!(self, Self::Fading { bandwidth_rad } if bandwidth_rad > FAST_RAD)
    }

    fn penalty(self) -> f32 {
        match self {
            Self::Chirp => 0.0,
            Self::PhaseLocked { .. } => LOOP_PENALTY,
            Self::Fading { .. } => FADING_PENALTY,
        }
    }
}

impl Path {
    /// The path under the model that predicts the bits best.
    pub fn choose(models: &[Model], slots: &[Slot], levels: Levels, chirp: &Chirp) -> Self {
        let phases: Vec<Complex32> = slots.iter().map(|slot| chirp.at(slot.time_s)).collect();
        let paths = models.iter().map(|&model| {
            let mut path = match model {
                Model::Chirp => Self::steady(model, levels, phases.iter().copied()),
                Model::PhaseLocked { loop_gain } => Self::steady(
                    model,
                    levels,
                    pll::follow(slots, &levels, &phases, loop_gain),
                ),
                Model::Fading { bandwidth_rad } => Self::fading(slots, levels, bandwidth_rad),
            };
            // What one model cannot follow is noise to it, so each is judged with the noise that it
            // leaves.
            let excess = path.excess_noise(slots);
            if !SAME_NOISE.contains(&excess) {
                path.scale_noise(excess);
            }
            path
        });
        best_by(paths, |path| {
            path.log_likelihood(slots) - path.model.penalty()
        })
        .expect("there are models")
        .0
    }

    pub fn steady(
        model: Model,
        levels: Levels,
        gains: impl IntoIterator<Item = Complex32>,
    ) -> Self {
        Self {
            model,
            levels,
            estimates: gains.into_iter().map(Estimate::exact).collect(),
        }
    }

    pub fn fading(slots: &[Slot], levels: Levels, bandwidth_rad: f32) -> Self {
        let power =
            mean(slots.iter().map(|slot| slot.symbol.energy())) / levels.energy(Content::Unknown);
        let process = Process::new(
            bandwidth_rad,
            levels.observation_variance(Content::Unknown),
            power,
        );
        let model = Model::Fading { bandwidth_rad };
        let is_fast = model.is_fast();
        let update = |index: usize, prediction: Estimate, opposite: Option<Estimate>| {
            // A sync that was assumed here would confirm itself, and the framing is still open.
            let content = if slots[index].content == Content::Preamble {
                Content::Preamble
            } else {
                Content::Unknown
            };
            let slot = &Slot {
                content,
                ..slots[index]
            };
            let best_guess = opposite
                .filter(|_| is_fast)
                .map_or(prediction, |opposite| prediction.fuse(opposite));
            let fit = levels.fit(slot, &best_guess);
            let is_jump = || {
                levels
                    .with_model_error(prediction.mean.value)
                    .fit(slot, &prediction)
                    .misfit()
                    > JUMP_MISFIT
            };
            if !is_fast && fit.misfit() > JUMP_MISFIT && is_jump() {
                return process.prior();
            }
            let chance_of_one = 0.5 + 0.5 * fit.expectation();
            prediction.update_either(
                levels.observe(slot),
                chance_of_one,
                levels.observation_variance(slot.content),
            )
        };
        let estimates = kalman::smooth(slots.len(), if is_fast { 3 } else { 2 }, &process, update);
        Self {
            model,
            levels,
            estimates,
        }
    }

    pub fn gains(&self) -> impl Iterator<Item = Complex32> + Clone {
        self.estimates.iter().map(|estimate| estimate.mean.value)
    }

    /// The bits only, since an ailing beacon's preamble may be nothing like them.
    fn bit_fits(&self, slots: &[Slot]) -> impl Iterator<Item = Fit> {
        let bits = slots
            .iter()
            .zip(&self.estimates)
            .filter(|(slot, _)| slot.content != Content::Preamble);
        bits.map(|(slot, estimate)| self.levels.fit(slot, estimate))
    }

    pub fn log_likelihood(&self, slots: &[Slot]) -> f32 {
        self.bit_fits(slots).map(|fit| fit.log_likelihood()).sum()
    }

    /// Measures the levels anew: the amplitudes by least squares, and the noise by what those
    /// leave.
    pub fn measure_levels(&mut self, slots: &[Slot]) {
        let mut sums = Levels {
            preamble: 0.0,
            carrier: 0.0,
            data: 0.0,
            ..self.levels
        };
        let mut preamble_weight = f32::MIN_POSITIVE;
        let mut bits_weight = f32::MIN_POSITIVE;
        for (slot, estimate) in slots.iter().zip(&self.estimates) {
            let symbol = slot.symbol.times(estimate.mean.value.conj());
            let weight = estimate.mean.value.norm_sqr();
            if slot.content == Content::Preamble {
                sums.preamble += symbol.carrier.re;
                preamble_weight += weight;
            } else {
                sums.carrier += symbol.carrier.re;
                sums.data += symbol.data.im * self.levels.fit(slot, estimate).expectation();
                bits_weight += weight;
            }
        }
        self.levels.data = sums.data / bits_weight;
        self.levels.carrier = sums.carrier / bits_weight;
        self.levels.preamble =
            (sums.preamble / preamble_weight).max(MIN_PREAMBLE * self.levels.data.abs());
        self.scale_noise(self.excess_noise(slots));
    }

    /// The noise that is left over the noise that was assumed, where the burst is neither quietest
    /// nor noisiest.
    fn excess_noise(&self, slots: &[Slot]) -> f32 {
        let misfits: Vec<f32> = slots
            .iter()
            .zip(&self.estimates)
            .map(|(slot, gain)| self.levels.fit(slot, gain).misfit())
            .collect();
        let excess = median(&mut local_means(&misfits));
        excess.max(MIN_NOISE * self.levels.data.powi(2) / self.levels.noise_variance)
    }

    fn scale_noise(&mut self, factor: f32) {
        self.levels.noise_variance *= factor;
        self.estimates
            .iter_mut()
            .for_each(|estimate| estimate.scale_covariance(factor));
    }
}

/// Each value's mean with its neighbours.
pub fn local_means(values: &[f32]) -> Vec<f32> {
    /// Bits either side over which local noise is averaged.
    const REACH: usize = 4;
    let window = |i: usize| i.saturating_sub(REACH).min(values.len() - 2 * REACH - 1);
    let local_mean =
        |i: usize| values[window(i)..][..=2 * REACH].iter().sum::<f32>() / (2 * REACH + 1) as f32;
    (0..values.len()).map(local_mean).collect()
}
