//! A Kalman filter for a fading path's complex gain, and the two-filter smoother made of it.
//!
//! The state is the gain and its slope, and the slope is a random walk. That is a second-order
//! loop, which follows a gain straight through a null, where a phase-locked loop would have to turn
//! at once. One step is one symbol. Both parts of the state are observed, from the symbol's two
//! halves, with the same variance.
//!
//! Errors are taken as circular, so a variance is the mean of a complex error's squared magnitude.

use std::ops::{Add, Mul, Sub};

use num_complex::Complex32;

/// A slope is the change over a quarter of a symbol: from its middle to the middle of its second
/// half.
const SLOPES_PER_SYMBOL: f32 = 4.0;
/// Before anything is observed, the gain's variance is this many times the mean power.
const PRIOR_POWERS: f32 = 4.0;

/// A path's complex gain in the middle of a symbol, and its slope.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gain {
    pub value: Complex32,
    pub slope: Complex32,
}

impl Add for Gain {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            slope: self.slope + other.slope,
        }
    }
}

impl Sub for Gain {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            slope: self.slope - other.slope,
        }
    }
}

impl Mul<f32> for Gain {
    type Output = Self;

    fn mul(self, factor: f32) -> Self {
        Self {
            value: self.value * factor,
            slope: self.slope * factor,
        }
    }
}

/// A symmetric 2 × 2 matrix over value and slope: a covariance, or its inverse.
#[derive(Clone, Copy, Debug, Default)]
pub struct Matrix {
    value: f32,
    cross: f32,
    slope: f32,
}

impl Add for Matrix {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            cross: self.cross + other.cross,
            slope: self.slope + other.slope,
        }
    }
}

impl Mul<f32> for Matrix {
    type Output = Self;

    fn mul(self, factor: f32) -> Self {
        Self {
            value: self.value * factor,
            cross: self.cross * factor,
            slope: self.slope * factor,
        }
    }
}

impl Matrix {
    fn diagonal(variance: f32) -> Self {
        Self {
            value: variance,
            cross: 0.0,
            slope: variance,
        }
    }

    fn outer(gain: Gain) -> Self {
        Self {
            value: gain.value.norm_sqr(),
            cross: (gain.value * gain.slope.conj()).re,
            slope: gain.slope.norm_sqr(),
        }
    }

    pub fn determinant(self) -> f32 {
        self.value * self.slope - self.cross * self.cross
    }

    fn inverse(self) -> Self {
        Self {
            value: self.slope,
            cross: -self.cross,
            slope: self.value,
        } * self.determinant().recip()
    }

    fn apply(self, gain: Gain) -> Gain {
        Gain {
            value: gain.value * self.value + gain.slope * self.cross,
            slope: gain.value * self.cross + gain.slope * self.slope,
        }
    }

    /// The product with a matrix that commutes with this one, which is symmetric too.
    fn times(self, other: Self) -> Self {
        Self {
            value: self.value * other.value + self.cross * other.cross,
            cross: self.value * other.cross + self.cross * other.slope,
            slope: self.cross * other.cross + self.slope * other.slope,
        }
    }

    /// The squared Mahalanobis distance, if this is an inverse covariance. Noise alone averages
    /// two.
    pub fn distance(self, error: Gain) -> f32 {
        let outer = Self::outer(error);
        self.value * outer.value + 2.0 * self.cross * outer.cross + self.slope * outer.slope
    }
}

/// Which way a filter runs through time.
#[derive(Clone, Copy)]
pub enum Direction {
    Forwards,
    Backwards,
}

/// How fast a path changes.
#[derive(Clone, Copy)]
pub struct Process {
    prior: Matrix,
    /// What one symbol adds to the variance of the change per symbol.
    step_variance: f32,
}

impl Process {
    /// The process whose filter has this natural frequency, in radians a symbol, in noise of this
    /// variance.
    pub fn new(bandwidth_rad: f32, noise_variance: f32, power: f32) -> Self {
        let value = PRIOR_POWERS * power;
        let slope = value * (bandwidth_rad.min(1.0) / SLOPES_PER_SYMBOL).powi(2);
        Self {
            prior: Matrix {
                value,
                cross: 0.0,
                slope,
            },
            step_variance: bandwidth_rad.powi(4) * noise_variance,
        }
    }

    /// What is known before anything is observed.
    pub fn prior(&self) -> Estimate {
        Estimate {
            mean: Gain::default(),
            covariance: self.prior,
        }
    }

    /// The estimate one symbol further on.
    pub fn predict(&self, estimate: Estimate, direction: Direction) -> Estimate {
        let step = match direction {
            Direction::Forwards => SLOPES_PER_SYMBOL,
            Direction::Backwards => -SLOPES_PER_SYMBOL,
        };
        let Gain { value, slope } = estimate.mean;
        let old = estimate.covariance;
        let carried = Matrix {
            value: old.value + step * (2.0 * old.cross + step * old.slope),
            cross: old.cross + step * old.slope,
            slope: old.slope,
        };
        let added = Matrix {
            value: 1.0 / 3.0,
            cross: 0.5 / step,
            slope: 1.0 / (step * step),
        } * self.step_variance;
        Estimate {
            mean: Gain {
                value: value + slope * step,
                slope,
            },
            covariance: carried + added,
        }
    }
}

/// What is known of a gain.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub mean: Gain,
    covariance: Matrix,
}

impl Estimate {
    /// A gain that is taken to have no error and no slope.
    pub fn exact(value: Complex32) -> Self {
        Self {
            mean: Gain {
                value,
                slope: Complex32::ZERO,
            },
            covariance: Matrix::default(),
        }
    }

    /// The estimate that noise of so many times the variance would have given.
    pub fn scale_covariance(&mut self, factor: f32) {
        self.covariance = self.covariance * factor;
    }

    /// The inverse covariance of an observation about this estimate's mean.
    pub fn innovation_precision(&self, noise_variance: f32) -> Matrix {
        (self.covariance + Matrix::diagonal(noise_variance)).inverse()
    }

    /// The estimate after an observation.
    pub fn update(self, observed: Gain, noise_variance: f32) -> Self {
        self.update_either([observed; 2], 1.0, noise_variance)
    }

    /// The same when the observation depends on an unknown bit, and is the first of the two with
    /// this probability. The two outcomes are merged into one Gaussian, as in assumed-density
    /// filtering.
    pub fn update_either(
        self,
        [first, second]: [Gain; 2],
        probability: f32,
        noise_variance: f32,
    ) -> Self {
        let kalman_gain = self
            .covariance
            .times(self.innovation_precision(noise_variance));
        let expected = second + (first - second) * probability;
        let spread =
            Matrix::outer(kalman_gain.apply(first - second)) * (probability * (1.0 - probability));
        Self {
            mean: self.mean + kalman_gain.apply(expected - self.mean),
            covariance: kalman_gain * noise_variance + spread,
        }
    }

    /// Joins what the symbols before and the symbols after say. The result owes nothing to the
    /// symbol between.
    pub fn fuse(self, other: Self) -> Self {
        let own = self.covariance.inverse();
        let others = other.covariance.inverse();
        let covariance = (own + others).inverse();
        Self {
            mean: self.mean + covariance.apply(others.apply(other.mean - self.mean)),
            covariance,
        }
    }
}

/// Each symbol's gain as all the other symbols give it, after two or more passes that alternate in
/// direction.
///
/// `update` takes in the symbol with an index. It is given the filter's prediction, and after the
/// first pass also the opposite filter's, by which it can decide the symbol's bits better.
pub fn smooth(
    count: usize,
    passes: usize,
    process: &Process,
    update: impl Fn(usize, Estimate, Option<Estimate>) -> Estimate,
) -> Vec<Estimate> {
    let mut predictions = vec![[process.prior(); 2]; count];
    for pass in 0..passes {
        let direction = [Direction::Forwards, Direction::Backwards][pass % 2];
        let mut estimate = process.prior();
        for step in 0..count {
            let index = [step, count - 1 - step][pass % 2];
            predictions[index][pass % 2] = estimate;
            let opposite = (pass > 0).then_some(predictions[index][1 - pass % 2]);
            estimate = process.predict(update(index, estimate, opposite), direction);
        }
    }
    predictions
        .into_iter()
        .map(|[forwards, backwards]| forwards.fuse(backwards))
        .collect()
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;
    use crate::math::mean;

    #[test]
    fn a_gain_is_followed_through_its_nulls_within_the_stated_variance() {
        const NOISE: f32 = 0.01;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut noise = || {
            Complex32::new(rng.sample(StandardNormal), rng.sample(StandardNormal))
                * (0.5 * NOISE).sqrt()
        };
        // Two equal rays: the gain goes through zero every 31 symbols.
        let truth = |symbol: usize| {
            let (sine, cosine) = (0.1 * symbol as f32).sin_cos();
            Gain {
                value: sine.into(),
                slope: (0.1 * cosine / SLOPES_PER_SYMBOL).into(),
            }
        };
        let observed: Vec<Gain> = (0..2000)
            .map(|n| {
                truth(n)
                    + Gain {
                        value: noise(),
                        slope: noise(),
                    }
            })
            .collect();
        let process = Process::new(0.35, NOISE, 0.5);
        let estimates = smooth(observed.len(), 2, &process, |n, estimate, _| {
            estimate.update(observed[n], NOISE)
        });
        let error = mean(
            estimates
                .iter()
                .enumerate()
                .map(|(n, e)| (e.mean.value - truth(n).value).norm_sqr()),
        );
        let stated = mean(estimates.iter().map(|estimate| estimate.covariance.value));
        assert!(
            error < 0.15 * NOISE && (0.6..1.1).contains(&(error / stated)),
            "{error} against {stated}"
        );
    }
}
