//! Linear least squares with a few unknowns, by the normal equations.

use crate::math::{dot, invert};

/// The unknowns that fit best.
pub struct Fit<const N: usize> {
    pub values: [f64; N],
    /// Their standard deviations, for points with noise of deviation 1.
    pub gains: [f64; N],
    /// The deviation of what is left.
    pub residual: f64,
}

impl<const N: usize> Fit<N> {
    /// Each point is what every unknown contributes to it, and its value.
    pub fn new(points: impl Iterator<Item = ([f64; N], f64)> + Clone) -> Self {
        let mut normal = [[0.0; N]; N];
        let mut moments = [0.0; N];
        let mut count = 0.0;
        for (terms, value) in points.clone() {
            for i in 0..N {
                moments[i] += terms[i] * value;
                for j in 0..N {
                    normal[i][j] += terms[i] * terms[j];
                }
            }
            count += 1.0;
        }
        invert(&mut normal);
        let values = normal.map(|row| dot(&row, &moments));
        let squares: f64 = points
            .map(|(terms, value)| (value - dot(&terms, &values)).powi(2))
            .sum();
        Self {
            values,
            gains: std::array::from_fn(|i| normal[i][i].sqrt()),
            residual: (squares / (count - N as f64)).sqrt(),
        }
    }

    pub fn at(&self, terms: [f64; N]) -> f64 {
        dot(&terms, &self.values)
    }

    /// An unknown's standard deviation, judged by the residual.
    pub fn deviation(&self, unknown: usize) -> f64 {
        self.gains[unknown] * self.residual
    }
}

/// The straight line through values that are `step` apart. Its second unknown is the slope.
pub fn fit_slope(values: impl Iterator<Item = f64> + Clone, step: f64) -> Fit<2> {
    let points = values.enumerate();
    Fit::new(points.map(|(index, value)| ([1.0, index as f64 * step], value)))
}

pub fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| {
        (sum + value * value, count + 1.0)
    });
    (sum / f64::max(count, 1.0)).sqrt()
}
