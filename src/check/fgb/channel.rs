//! The first generation's channels, and a carrier's tolerance about them (T.001 2.3.1).

use std::ops::RangeInclusive;

use dump406_receiver::host::CHANNELS_HZ;

use crate::check::Bench;

/// The channels of distress beacons. The one before them is for system beacons.
const DISTRESS_CHANNELS_HZ: &[f64] = CHANNELS_HZ.split_at(1).1;

pub fn nearest_channel_hz(frequency_hz: f64) -> f64 {
    let distance_hz = |channel_hz: &f64| (channel_hz - frequency_hz).abs();
    CHANNELS_HZ
        .into_iter()
        .min_by(|a, b| distance_hz(a).total_cmp(&distance_hz(b)))
        .unwrap_or(frequency_hz)
}

/// The tolerance as set at the factory, or after five years.
fn tolerance_hz(channel_hz: f64, is_new: bool) -> RangeInclusive<f64> {
    let (below_hz, above_hz) = match (channel_hz as u32, is_new) {
        (406_025_000, true) => (2e3, 2e3),
        (_, true) => (1e3, 1e3),
        (406_028_000, false) => (5e3, 2e3),
        (_, false) => (5e3, 5e3),
    };
    channel_hz - below_hz..=channel_hz + above_hz
}

/// The tolerances of channels in rising order, joined where they overlap.
fn merged_tolerances_hz(channels_hz: &[f64], is_new: bool) -> Vec<RangeInclusive<f64>> {
    let mut spans: Vec<RangeInclusive<f64>> = Vec::new();
    for &channel_hz in channels_hz {
        let span = tolerance_hz(channel_hz, is_new);
        match spans.last_mut() {
            Some(last) if span.start() <= last.end() => {
                *last = *last.start()..=last.end().max(*span.end());
            }
            _ => spans.push(span),
        }
    }
    spans
}

/// The declared channel's limits. With none declared, the carrier may be within the tolerance of
/// any, so the limits are those of the nearest span.
pub fn limits_hz(frequency_hz: Option<f64>, is_system: bool, bench: &Bench) -> RangeInclusive<f64> {
    if let Some(channel_hz) = bench.channel_hz {
        return tolerance_hz(channel_hz, bench.is_new);
    }
    let channels_hz = if is_system {
        &CHANNELS_HZ
    } else {
        DISTRESS_CHANNELS_HZ
    };
    let frequency_hz = frequency_hz.unwrap_or(DISTRESS_CHANNELS_HZ[0]);
    let outside_hz =
        |span: &RangeInclusive<f64>| (span.start() - frequency_hz).max(frequency_hz - span.end());
    merged_tolerances_hz(channels_hz, bench.is_new)
        .into_iter()
        .min_by(|a, b| outside_hz(a).total_cmp(&outside_hz(b)))
        .expect("there are channels")
}
