//! What a burst leaves in the spectra once it has been read. An attempt at those peaks would only
//! give it again.

use std::ops::RangeInclusive;

use super::detect::Peak;

/// The main sidebands reach this far. Beyond, they fall by 12 dB an octave.
const SIDEBANDS_HZ: f32 = 1000.0;
/// What is left of them, over the whole carrier's line: after a clean subtraction, and in 100 Hz of
/// fading.
const LEFT_IF_CLEAN: f32 = 5e-4;
const LEFT_OTHERWISE: f32 = 0.015;
/// Echoes spread the carrier this far.
const DOPPLER_HZ: f32 = 250.0;

pub struct Footprint {
    pub bin: i64,
    /// The power that an unmodulated carrier as strong as the burst has in its bin.
    pub power: f32,
    pub frames: RangeInclusive<i64>,
    /// It was steady, and has been subtracted whole.
    pub is_clean: bool,
}

impl Footprint {
    pub fn covers(&self, other: &Peak, bin_hz: f64) -> bool {
        let apart_hz = self.bin.abs_diff(other.bin) as f32 * bin_hz as f32;
        let left = if self.is_clean {
            LEFT_IF_CLEAN
        } else {
            LEFT_OTHERWISE
        };
        let is_weak = other.power < left * self.power * (SIDEBANDS_HZ / apart_hz).min(1.0).powi(4);
        self.frames.contains(&other.frame) && (is_weak || (!self.is_clean && apart_hz < DOPPLER_HZ))
    }
}
