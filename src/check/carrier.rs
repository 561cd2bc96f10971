//! The lines that several signals share: carrier frequency, and modulation sense.
//!
//! Swapped I and Q mirror the carrier and turn the modulation over. A recording does not say
//! whether they are swapped, so an inverted burst in one leaves both lines open.

use std::ops::RangeInclusive;

use dump406_dsp::measure::Estimate;
use dump406_receiver::Reception;

use super::bench::{Bench, CALIBRATE};
use super::measurement::{Measurement, Quantity, exact};

/// A clock error beyond this share of the span between the limits leaves too little room to pass.
const MAX_CLOCK_ERROR_SHARE: f64 = 0.25;

/// The values of the modulation sense line.
const NORMAL_SENSE: f64 = 1.0;
const INVERTED_SENSE: f64 = -1.0;

/// `frequency_hz` is `None` if the recording's centre is unknown.
pub fn judge_frequency(
    quantity: Quantity,
    frequency_hz: Option<Estimate>,
    limits_hz: RangeInclusive<f64>,
    bench: &Bench,
) -> Measurement {
    let max_clock_error_hz = MAX_CLOCK_ERROR_SHARE * (limits_hz.end() - limits_hz.start());
    let widened_hz = frequency_hz.map(|hz| bench.with_clock_error(hz));
    let line = quantity.judge(widened_hz, limits_hz);
    match frequency_hz {
        None => line.unmeasurable("give the recording's centre frequency with --center"),
        Some(hz) if bench.clock_error(hz.value) > max_clock_error_hz => {
            line.or_unmeasurable(CALIBRATE)
        }
        Some(_) => {
            line.or_advise("a better calibration, and a smaller --clock-ppm, would settle it")
        }
    }
}

pub fn judge_sense(
    quantity: Quantity,
    is_measured: bool,
    reception: &Reception,
    bench: &Bench,
) -> Measurement {
    let sense = if reception.inverted {
        INVERTED_SENSE
    } else {
        NORMAL_SENSE
    };
    let estimate = is_measured.then_some(exact(sense));
    let line = quantity.judge(estimate, NORMAL_SENSE..=NORMAL_SENSE);
    unless_iq_swapped(line, reception, bench)
}

pub fn may_be_iq_swapped(reception: &Reception, bench: &Bench) -> bool {
    reception.inverted && !bench.is_live
}

/// The line as it is, or inconclusive if I and Q may be swapped.
pub fn unless_iq_swapped(line: Measurement, reception: &Reception, bench: &Bench) -> Measurement {
    if !may_be_iq_swapped(reception, bench) {
        return line;
    }
    line.inconclusive(
        "the recorder may have swapped I and Q: if so give --swap-iq, or else test live",
    )
}
