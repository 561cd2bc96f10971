//! A sample rate that the radio really has, and a centre that keeps its DC spike out of the band.

use std::ops::RangeInclusive;

use anyhow::{Result, bail, ensure};

use super::Setup;
use crate::units::mhz;

/// What a kind of radio can do. The drivers accept other rates without complaint, and read them
/// back as if set.
pub struct Rates<'a> {
    pub valid_hz: &'a [RangeInclusive<f64>],
    /// The lowest at which the band fits well inside the radio's filters, beside the DC spike.
    pub default_hz: f64,
}

pub const RTL_SDR: Rates = Rates {
    valid_hz: &[225_001.0..=300_000.0, 900_001.0..=3_200_000.0],
    default_hz: 1_024_000.0,
};

/// The least room between the DC spike and the band.
const GUARD_HZ: f64 = 5e3;
/// Further from the centre than this, a radio's filters matter more than its spike.
const MAX_TUNING_OFFSET_HZ: f64 = 500e3;
/// A chosen centre is rounded up to a multiple of this.
const CENTRE_STEP_HZ: f64 = 1e3;

/// The sample rate and the centre frequency, in whole hertz.
pub fn choose(setup: &Setup, rates: &Rates) -> Result<(f64, f64)> {
    let rate_hz = setup.rate_hz.unwrap_or(rates.default_hz).round();
    if !rates.valid_hz.iter().any(|range| range.contains(&rate_hz)) {
        let spell = |range: &RangeInclusive<f64>| match (range.start(), range.end()) {
            (low, high) if low == high => low.to_string(),
            (low, high) => format!("{low} to {high}"),
        };
        let valid: Vec<String> = rates.valid_hz.iter().map(spell).collect();
        bail!(
            "this radio cannot sample at {rate_hz}; give a --rate of {}, or leave it out",
            valid.join(", or ")
        );
    }
    let centre_hz = match setup.centre_hz {
        Some(centre_hz) => centre_hz.round(),
        None => centre_above(&setup.band_hz, rate_hz)?,
    };
    Ok((rate_hz, centre_hz))
}

/// Offset tuning: a centre that puts the band about midway between 0 Hz and the negative Nyquist
/// frequency.
fn centre_above(band_hz: &RangeInclusive<f64>, rate_hz: f64) -> Result<f64> {
    let (low_hz, high_hz) = band_hz.clone().into_inner();
    let half_width_hz = (high_hz - low_hz) / 2.0;
    let offset_hz = (rate_hz / 4.0)
        .clamp(0.0, MAX_TUNING_OFFSET_HZ)
        .max(half_width_hz + GUARD_HZ);
    ensure!(
        offset_hz + half_width_hz < rate_hz / 2.0,
        "at this rate, {} to {} does not fit beside the radio's spike at 0 Hz; \
         raise --rate, or give --center",
        mhz(low_hz),
        mhz(high_hz)
    );
    let centre_hz = low_hz + half_width_hz + offset_hz;
    Ok((centre_hz / CENTRE_STEP_HZ).ceil() * CENTRE_STEP_HZ)
}
