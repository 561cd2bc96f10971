//! A DC blocker: a one-pole notch on the spike that a radio has at its centre.
//!
//! It runs after the mixer, which has moved the spike off 0 Hz, so its running mean rotates.

use num_complex::Complex32;

use crate::math::phasor;

/// The time constant. It is much longer than a burst, so that the notch takes little of one.
const TIME_CONSTANT_S: f64 = 1.0;
/// The time constant starts at this and grows with the input, so that the notch settles quickly.
const INITIAL_TIME_CONSTANT_S: f64 = 0.02;
/// Keeps silence from decaying to denormal numbers, which processors are slow with.
const DENORMAL_GUARD: f32 = 1e-20;

pub struct DcBlocker {
    /// The spike's rotation from one sample to the next.
    rotation: Complex32,
    /// The spike, at the next sample.
    estimate: Complex32,
    /// The time constant in samples: now, and once it has settled.
    time_constant: f32,
    max_time_constant: f32,
}

impl DcBlocker {
    /// For a spike that lies at `frequency_hz`.
    pub fn new(rate_hz: f64, frequency_hz: f64) -> Self {
        Self {
            rotation: phasor(frequency_hz / rate_hz),
            estimate: Complex32::ZERO,
            time_constant: (INITIAL_TIME_CONSTANT_S * rate_hz) as f32,
            max_time_constant: (TIME_CONSTANT_S * rate_hz) as f32,
        }
    }

    pub fn filter(&mut self, samples: &mut [Complex32]) {
        for sample in samples {
            *sample -= self.estimate;
            self.time_constant = (self.time_constant + 1.0).min(self.max_time_constant);
            let updated = self.estimate + *sample / self.time_constant + DENORMAL_GUARD;
            self.estimate = updated * self.rotation;
        }
    }
}
