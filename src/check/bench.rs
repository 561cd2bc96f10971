//! What the radio and its clock allow a measurement to decide.

use dump406_dsp::measure::{Estimate, Trace};

use super::line::{Measurement, Quantity, Verdict};
use dump406_receiver::Reception;

pub const NONE: f64 = f64::INFINITY;
/// A radio whose clock is this good is taken to be locked to a reference that is steadier than a beacon.
pub const REFERENCE_PPM: f64 = 0.1;
pub const CLIPPED: &str = "the radio clipped: lower --gain, or add attenuation";
pub const CALIBRATE: &str = "calibrate the radio, then give --ppm and --clock-ppm";

/// What is known of the radio and of the beacon's declared channel.
#[derive(Clone, Copy, Debug)]
pub struct Bench {
    /// How far the radio's clock may be off.
    pub clock_ppm: f64,
    pub channel_hz: Option<f64>,
    /// Hold the carrier to a new beacon's tolerance.
    pub is_new: bool,
    /// The beacon's power that gives full scale, in dBm, and that figure's uncertainty.
    pub calibration: Option<(f64, f64)>,
    /// The radio is driven directly, so I and Q are the right way round.
    pub is_live: bool,
}

/// Widens an estimate by what the radio's clock may be off.
pub fn clocked(estimate: Estimate, bench: &Bench) -> Estimate {
    Estimate {
        uncertainty: estimate.uncertainty + estimate.value.abs() * bench.clock_ppm * 1e-6,
        ..estimate
    }
}

/// A carrier's line. A clock that alone leaves no room between the limits puts it out of reach.
pub fn judge_frequency(
    quantity: Quantity,
    frequency_hz: Option<Estimate>,
    limits_hz: (f64, f64),
    bench: &Bench,
) -> Measurement {
    let line = quantity.judge(
        frequency_hz.map(|estimate| clocked(estimate, bench)),
        limits_hz.0,
        limits_hz.1,
    );
    match frequency_hz {
        None => line.out_of_reach("give the recording's centre frequency with --center"),
        Some(hz) if hz.value * bench.clock_ppm * 1e-6 > 0.25 * (limits_hz.1 - limits_hz.0) => {
            line.or_out_of_reach(CALIBRATE)
        }
        Some(_) => {
            line.advising("a better calibration, and a smaller --clock-ppm, would settle it")
        }
    }
}

/// A radio's own unsteadiness adds to a beacon's, so it can hide a pass but only a reference can show a fail.
pub fn judge_steadiness(line: Measurement, bench: &Bench) -> Measurement {
    if line.verdict != Verdict::Fail || bench.clock_ppm <= REFERENCE_PPM {
        return line;
    }
    line.doubted("the beacon or the radio is unsteady: let both warm up, or lock the radio and give --clock-ppm 0.1")
}

/// Swapped I and Q turn the modulation over and mirror the carrier, and a recording does not say whether they are.
pub fn may_be_swapped(reception: &Reception, bench: &Bench) -> bool {
    reception.inverted && !bench.is_live
}

pub fn judge_sense(
    quantity: Quantity,
    is_measured: bool,
    reception: &Reception,
    bench: &Bench,
) -> Measurement {
    let sense = Estimate::new(if reception.inverted { -1.0 } else { 1.0 }, 0.0, 0.0);
    unless_swapped(
        quantity.judge(is_measured.then_some(sense), 1.0, 1.0),
        reception,
        bench,
    )
}

pub fn unless_swapped(line: Measurement, reception: &Reception, bench: &Bench) -> Measurement {
    if !may_be_swapped(reception, bench) {
        return line;
    }
    line.doubted("the recorder may have swapped I and Q: if so give --swap-iq, or else test live")
}

/// The time between two ramps' 90 % points. Smoothing moves both inwards, so their uncertainties add.
pub fn length(end_s: Estimate, start_s: Estimate) -> Estimate {
    Estimate {
        value: end_s.value - start_s.value,
        uncertainty: end_s.uncertainty + start_s.uncertainty,
    }
}

pub fn in_units(trace: &Trace, origin_s: f64, per_second: f64) -> Trace {
    trace
        .iter()
        .map(|(time_s, value)| ((time_s - origin_s) * per_second, *value))
        .collect()
}
