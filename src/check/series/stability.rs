//! Medium-term frequency stability (T.001 2.3.1): the slope of a least-squares line through the
//! carriers of 18 bursts, and their RMS residual about it.

use std::ops::RangeInclusive;

use dump406_dsp::measure::{COVERAGE, Estimate};

use super::{NEEDS_18_BURSTS, mean};
use crate::check::Bench;
use crate::check::burst::MeasuredBurst;
use crate::check::measurement::{Measurement, Quantity, quantity};

const SLOPE: Quantity = quantity(
    "medium_term_slope_ppb_min",
    "Medium-term slope",
    "ppb/min",
    "T.001 2.3.1",
);
const SLOPE_PPB_PER_MIN: RangeInclusive<f64> = -1.0..=1.0;

const RESIDUAL: Quantity = quantity(
    "medium_term_residual_ppb",
    "Medium-term residual",
    "ppb",
    "T.001 2.3.1",
);
const MAX_RESIDUAL_PPB: f64 = 3.0;

const BURSTS_IN_FIT: usize = 18;
/// A free-running radio drifts by more than the limits, and may by chance drift with the beacon.
const MAX_CLOCK_PPM: f64 = 0.01;

/// One burst's carrier.
pub struct Reading {
    time_min: f64,
    frequency_hz: f64,
    /// Without the clock's error, which is common to all the bursts.
    uncertainty_hz: f64,
}

impl Reading {
    pub fn of(burst: &MeasuredBurst, bench: &Bench) -> Option<Self> {
        let line = burst.carrier_line()?;
        let frequency_hz = line.value?;
        Some(Self {
            time_min: burst.start_s() / 60.0,
            frequency_hz,
            uncertainty_hz: line.uncertainty? - bench.clock_error(frequency_hz),
        })
    }
}

struct Fit {
    slope_ppb_per_min: Estimate,
    residual_ppb: Estimate,
}

impl Fit {
    fn new(readings: &[Reading; BURSTS_IN_FIT]) -> Self {
        let mean_min = mean(readings, |reading| reading.time_min);
        let mean_hz = mean(readings, |reading| reading.frequency_hz);
        let dt = |reading: &Reading| reading.time_min - mean_min;
        let df = |reading: &Reading| reading.frequency_hz - mean_hz;

        let time_variance = mean(readings, |reading| dt(reading).powi(2));
        let slope = mean(readings, |reading| dt(reading) * df(reading)) / time_variance;
        let error_hz = |reading: &Reading| df(reading) - slope * dt(reading);
        let residual_hz = mean(readings, |reading| error_hz(reading).powi(2)).sqrt();

        let sigma_hz = mean(readings, |reading| reading.uncertainty_hz) / COVERAGE;
        let slope_sigma = sigma_hz / (time_variance * BURSTS_IN_FIT as f64).sqrt();
        let ppb_per_hz = 1e9 / mean_hz;
        Self {
            slope_ppb_per_min: Estimate::new(slope, slope_sigma, 0.0).times(ppb_per_hz),
            residual_ppb: Estimate::new(residual_hz, sigma_hz, 0.0).times(ppb_per_hz),
        }
    }
}

/// The lines of the slope and the residual, from the latest readings.
pub fn judge(readings: &[Reading], bench: &Bench) -> [Measurement; 2] {
    let fit = readings.last_chunk().map(Fit::new);
    let slope = fit.as_ref().map(|fit| fit.slope_ppb_per_min);
    let residual = fit.as_ref().map(|fit| fit.residual_ppb);
    let lines = [
        SLOPE.judge(slope, SLOPE_PPB_PER_MIN),
        RESIDUAL.judge(residual, ..=MAX_RESIDUAL_PPB),
    ];
    lines.map(|line| match line.value {
        None => line.unmeasurable(NEEDS_18_BURSTS),
        Some(_) if bench.clock_ppm > MAX_CLOCK_PPM => line.unmeasurable(
            "lock the radio to an atomic or GNSS reference, and give --clock-ppm 0.01 or less",
        ),
        Some(_) => line,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::Verdict::{self, Fail, Pass};
    use crate::check::series::REFERENCE_BENCH;

    fn verdicts(slope_hz_per_min: f64, jitter_hz: f64, bench: &Bench) -> [Option<Verdict>; 2] {
        let reading = |n: i32| Reading {
            time_min: f64::from(n),
            frequency_hz: 406.04e6 + slope_hz_per_min * f64::from(n) + jitter_hz * f64::from(n % 2),
            uncertainty_hz: 0.03,
        };
        let readings: Vec<Reading> = (0..18).map(reading).collect();
        judge(&readings, bench).map(|line| line.outcome().verdict())
    }

    #[test]
    fn slope_and_residual_need_a_reference() {
        assert_eq!(verdicts(0.3, 1.0, &REFERENCE_BENCH), [Some(Pass); 2]);
        assert_eq!(verdicts(0.5, 3.0, &REFERENCE_BENCH), [Some(Fail); 2]);
        let free_running = Bench {
            clock_ppm: 1.0,
            ..REFERENCE_BENCH
        };
        assert_eq!(verdicts(0.5, 3.0, &free_running), [None; 2]);
    }
}
