//! One bit's time of signal, and the model that ties it to the path's gain.
//!
//! With a gain g that changes by v in a quarter of a bit, and a bit b of ±1, the matched filters
//! give carrier = C g − j b D v and data = j b D g − C v. Either value of b thus turns a slot into
//! an observation of g and v.

use num_complex::Complex32;

use super::channel::Symbol;
use crate::kalman::{Estimate, Gain};
use crate::math::softplus;

/// What the matched filters give for a nominal beacon of amplitude 1, edges and channel filter
/// included.
pub const NOMINAL_CARRIER: f32 = 0.49;
pub const NOMINAL_DATA: f32 = 0.82;
/// Unequal deviations and slow edges leave about this much of the data amplitude unexplained.
const MODEL_ERROR: f32 = 0.13;

/// One bit's time of signal, and what is known about it beforehand.
#[derive(Clone, Copy)]
pub struct Slot {
    pub time_s: f64,
    pub symbol: Symbol,
    pub content: Content,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Preamble,
    /// A sync bit, as ±1.
    Known(f32),
    Unknown,
}

/// The matched filters' outputs without noise at a gain of 1, and the noise in each of their
/// components.
#[derive(Clone, Copy)]
pub struct Levels {
    pub preamble: f32,
    pub carrier: f32,
    pub data: f32,
    pub noise_variance: f32,
}

/// How far a slot lies from what an estimate of the gain predicts.
#[derive(Clone, Copy)]
pub struct Fit {
    content: Content,
    /// The squared Mahalanobis distances if the bit is a 1, and if it is a 0.
    distances: [f32; 2],
    /// The inverse of the volume over which the prediction spreads.
    density: f32,
}

impl Levels {
    /// A nominal beacon's.
    pub fn nominal(amplitude: f32, noise_variance: f32) -> Self {
        Self {
            preamble: amplitude,
            carrier: NOMINAL_CARRIER * amplitude,
            data: NOMINAL_DATA * amplitude,
            noise_variance,
        }
    }

    /// The carrier and data amplitudes that a slot should have.
    pub fn of(&self, content: Content) -> (f32, f32) {
        if content == Content::Preamble {
            (self.preamble, 0.0)
        } else {
            (self.carrier, self.data)
        }
    }

    /// The energy that a slot should have.
    pub fn energy(&self, content: Content) -> f32 {
        let (carrier, data) = self.of(content);
        carrier * carrier + data * data
    }

    /// These levels, with no less noise than the model's own error makes at this gain.
    pub fn with_model_error(self, gain: Complex32) -> Self {
        let error_variance = (MODEL_ERROR * self.data).powi(2) * gain.norm_sqr();
        Self {
            noise_variance: self.noise_variance.max(error_variance),
            ..self
        }
    }

    /// The expected value of a bit, from -1 to 1, given its symbol at phase 0.
    pub fn expectation(&self, content: Content, symbol: Symbol) -> f32 {
        match content {
            Content::Preamble => 0.0,
            Content::Known(sign) => sign,
            Content::Unknown => tanh(self.data * symbol.data.im / self.noise_variance),
        }
    }

    /// The slot with its modulation removed: the carrier's complex gain relative to `phase`, in
    /// noise.
    pub fn detect(&self, slot: &Slot, phase: Complex32) -> Complex32 {
        let symbol = slot.symbol.times(phase.conj());
        let (carrier, data) = self.of(slot.content);
        let data_part =
            symbol.data * Complex32::new(0.0, -data * self.expectation(slot.content, symbol));
        (symbol.carrier * carrier + data_part) / self.energy(slot.content)
    }

    /// What a slot says of the gain if its bit is a 1, and if it is a 0.
    pub fn observe(&self, slot: &Slot) -> [Gain; 2] {
        let (carrier, data) = self.of(slot.content);
        let symbol = slot.symbol;
        let turn = Complex32::new(0.0, data);
        let common = Gain {
            value: symbol.carrier * carrier,
            slope: -symbol.data * carrier,
        };
        let signed = Gain {
            value: -symbol.data * turn,
            slope: symbol.carrier * turn,
        };
        let scale = self.energy(slot.content).recip();
        [(common + signed) * scale, (common - signed) * scale]
    }

    /// The variance of such an observation.
    pub fn observation_variance(&self, content: Content) -> f32 {
        2.0 * self.noise_variance / self.energy(content)
    }

    pub fn fit(&self, slot: &Slot, estimate: &Estimate) -> Fit {
        let precision = estimate.innovation_precision(self.observation_variance(slot.content));
        Fit {
            content: slot.content,
            distances: self
                .observe(slot)
                .map(|observed| precision.distance(observed - estimate.mean)),
            density: precision.determinant(),
        }
    }
}

impl Fit {
    /// ln(P(1) / P(0)), from the signal alone.
    pub fn llr(&self) -> f32 {
        self.distances[1] - self.distances[0]
    }

    /// The expected value of the bit, from -1 to 1.
    pub fn expectation(&self) -> f32 {
        match self.content {
            Content::Preamble => 0.0,
            Content::Known(sign) => sign,
            Content::Unknown => tanh(0.5 * self.llr()),
        }
    }

    /// The distance for the likelier value of the bit.
    pub fn least_distance(&self) -> f32 {
        self.distances[0].min(self.distances[1])
    }

    /// The residual's power over what the model expects. It averages one where the model holds.
    pub fn misfit(&self) -> f32 {
        0.25 * (self.distances[0] + self.distances[1] - self.expectation() * self.llr())
    }

    /// The log-likelihood of the slot as an observation of the gain, but for a constant. The tails
    /// are heavier than a Gaussian's, so that a click or a dropout does not choose the model for
    /// the whole burst.
    pub fn log_likelihood(&self) -> f32 {
        /// Noise gets this far once in 300 slots.
        const KNEE: f32 = 8.0;
        let distance = match self.content {
            Content::Unknown => self.distances[1] - softplus(self.llr()) + std::f32::consts::LN_2,
            Content::Known(sign) if sign < 0.0 => self.distances[1],
            Content::Known(_) | Content::Preamble => self.distances[0],
        };
        let cost = if distance > KNEE {
            KNEE * (1.0 + (distance / KNEE).ln())
        } else {
            distance
        };
        self.density.ln() - cost
    }
}

/// The hyperbolic tangent to within 0.024, at a tenth of its cost.
fn tanh(x: f32) -> f32 {
    let x = x.clamp(-3.0, 3.0);
    x * (27.0 + x * x) / (27.0 + 9.0 * x * x)
}
