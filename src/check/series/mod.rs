//! What only several first-generation bursts show: the repetition period, and the carrier's
//! stability over minutes.

mod repetition;
mod stability;

use dump406_message::BeaconType;
use dump406_receiver::Signal;

use super::burst::MeasuredBurst;
use super::{Bench, Measurement};
use repetition::Schedule;
use stability::Reading;

const NEEDS_18_BURSTS: &str = "it takes 18 bursts of an active beacon";

/// The bursts are one beacon's, in order of time.
pub fn judge(bursts: &[&MeasuredBurst], bench: &Bench) -> Vec<Measurement> {
    if bursts
        .iter()
        .any(|burst| burst.detection.signal != Signal::Fgb)
    {
        return Vec::new();
    }
    let beacon = bursts.iter().find_map(|burst| burst.beacon());
    let is_elt_dt = beacon.is_some_and(|beacon| beacon.beacon_type == Some(BeaconType::EltDt));
    // A self-test keeps no schedule: it comes when a person presses the button.
    let active = bursts.iter().filter(|burst| {
        let self_test = burst.beacon().and_then(|beacon| beacon.self_test);
        self_test == Some(false)
    });
    let times_s: Vec<f64> = active.clone().map(|burst| burst.start_s()).collect();
    if is_elt_dt {
        // Medium-term stability does not apply to it (T.001 2.3.1).
        return Schedule::ELT_DT.judge(&times_s, bench).into();
    }
    let readings: Vec<Reading> = active
        .filter_map(|burst| Reading::of(burst, bench))
        .collect();
    let mut lines = Vec::from(Schedule::USUAL.judge(&times_s, bench));
    lines.extend(stability::judge(&readings, bench));
    lines
}

fn mean<T>(items: &[T], value: impl Fn(&T) -> f64) -> f64 {
    items.iter().map(value).sum::<f64>() / items.len() as f64
}

/// A bench whose clock is good enough for every line.
#[cfg(test)]
const REFERENCE_BENCH: Bench = Bench {
    clock_ppm: 0.01,
    channel_hz: None,
    is_new: false,
    calibration: None,
    is_live: false,
};
