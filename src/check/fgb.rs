//! One first-generation burst against the limits of C/S T.001.

use dump406_dsp::fgb::{Burst, Receiver};
use dump406_dsp::measure::Estimate;
use dump406_dsp::measure::fgb::{Measured, measure};

use super::bench::{
    CLIPPED, NONE, clocked, in_units, judge_frequency, judge_sense, judge_steadiness, length,
    may_be_swapped, unless_swapped,
};
use super::line::{Measurement, Quantity, quantity};
use super::{Bench, Plot, mask};
use dump406_message::BeaconType;
use dump406_receiver::host::CHANNELS_HZ;
use dump406_receiver::host::Clip;
use dump406_receiver::host::Detection;

pub const FREQUENCY: Quantity = quantity(
    "carrier_frequency_hz",
    "Carrier frequency",
    "Hz",
    "T.001 2.3.1",
);
const PREAMBLE: Quantity = quantity("preamble_ms", "Preamble", "ms", "T.001 2.2.3");
const BURST: Quantity = quantity("burst_ms", "Burst length", "ms", "T.001 2.2.2");
const BIT_RATE: Quantity = quantity("bit_rate_bps", "Bit rate", "bit/s", "T.001 2.2.4");
const ADVANCE: Quantity = quantity("phase_positive_rad", "Positive phase", "rad", "T.001 2.3.6");
const RETARD: Quantity = quantity("phase_negative_rad", "Negative phase", "rad", "T.001 2.3.6");
const SENSE: Quantity = quantity("modulation_sense", "Modulation sense", "", "T.001 2.3.5");
const SYNC: Quantity = quantity("wrong_sync_bits", "Wrong sync bits", "", "T.001 2.2.4");
const RISE: Quantity = quantity("rise_us", "Rise time", "µs", "T.001 2.3.6");
const FALL: Quantity = quantity("fall_us", "Fall time", "µs", "T.001 2.3.6");
const SYMMETRY: Quantity = quantity("symmetry", "Symmetry", "", "T.001 2.3.6");
const POWER_RISE: Quantity = quantity("power_rise_ms", "Power rise time", "ms", "T.001 2.3.2");
const STABILITY: Quantity = quantity(
    "short_term_stability_ppb",
    "Short-term stability",
    "ppb",
    "T.001 2.3.1",
);
const MASK: Quantity = quantity(
    "spurious_mask_db",
    "Worst excess over the mask",
    "dB",
    "T.001 2.3.4",
);
const POWER: Quantity = quantity("power_dbm", "Power", "dBm", "T.001 2.3.2");
const RELATIVE_POWER: Quantity = quantity("power_dbfs", "Power, relative", "dBFS", "T.001 2.3.2");

/// Below this either side of the carrier, the recording's own filter shapes the edges.
const WIDE_ENOUGH_HZ: f64 = 20e3;
/// This near the radio's centre, a burst lies on its own image and on the radio's spike.
const NEAR_CENTRE_HZ: f64 = 2e3;
/// An image 20 dB down makes the amplitude differ by less than this.
const MOST_AMPLITUDE_SPREAD: f64 = 0.2;

pub fn nearest_channel_hz(frequency_hz: f64) -> f64 {
    CHANNELS_HZ
        .into_iter()
        .min_by(|a, b| {
            (a - frequency_hz)
                .abs()
                .total_cmp(&(b - frequency_hz).abs())
        })
        .unwrap_or(frequency_hz)
}

fn channel_limits_hz(channel_hz: f64, is_new: bool) -> (f64, f64) {
    let (below_hz, above_hz) = match (channel_hz as u32, is_new) {
        (406_025_000, true) => (2e3, 2e3),
        (_, true) => (1e3, 1e3),
        (406_028_000, false) => (5e3, 2e3),
        (_, false) => (5e3, 5e3),
    };
    (channel_hz - below_hz, channel_hz + above_hz)
}

/// Unless the channel is declared, the carrier may be within the tolerance of any. Those overlap.
fn frequency_limits_hz(frequency_hz: f64, is_system: bool, bench: &Bench) -> (f64, f64) {
    if let Some(channel_hz) = bench.channel_hz {
        return channel_limits_hz(channel_hz, bench.is_new);
    }
    let mut spans: Vec<(f64, f64)> = Vec::new();
    for (low, high) in CHANNELS_HZ[usize::from(!is_system)..]
        .iter()
        .map(|&hz| channel_limits_hz(hz, bench.is_new))
    {
        match spans.last_mut() {
            Some(last) if low <= last.1 => last.1 = last.1.max(high),
            _ => spans.push((low, high)),
        }
    }
    let outside = |span: &(f64, f64)| (span.0 - frequency_hz).max(frequency_hz - span.1);
    spans
        .into_iter()
        .min_by(|a, b| outside(a).total_cmp(&outside(b)))
        .unwrap_or_default()
}

fn mask_dbc(offset_hz: f64) -> Option<f64> {
    [(24e3, -40.0), (12e3, -35.0), (7e3, -30.0), (3e3, -20.0)]
        .into_iter()
        .find(|step| offset_hz >= step.0)
        .map(|step| step.1)
}

/// How far the radio has bent the amplitude of a burst near its centre. It bends the phase about as far.
fn distortion(clip: &Clip, measured: &Measured) -> f64 {
    let is_near = (measured.frequency_hz.value - clip.radio_centre_hz).abs() < NEAR_CENTRE_HZ;
    if is_near {
        measured.amplitude_spread
    } else {
        0.0
    }
}

/// The burst once more, with what the demodulator knows of it.
fn find_again(heard: &Detection, clip: &Clip) -> Option<Burst> {
    let (mut receiver, mut bursts) = (
        Receiver::new(
            clip.stream.rate_hz,
            -0.5 * clip.stream.rate_hz..=0.5 * clip.stream.rate_hz,
        ),
        Vec::new(),
    );
    receiver.push(&clip.samples, |batch| bursts.extend(batch));
    receiver.finish(|batch| bursts.extend(batch));
    let is_it = |burst: &Burst| {
        let seen_hz = burst
            .carrier
            .map_or(NONE, |carrier| carrier.frequency_hz - clip.radio_centre_hz);
        (burst.start_s - clip.start_s).abs() < 0.05
            && heard
                .reception()
                .offset_hz
                .is_some_and(|hz| (hz.abs() - seen_hz.abs()).abs() < 20.0)
    };
    bursts.into_iter().find(is_it)
}

/// The lines, the plots, and whether the burst was spoiled.
pub fn examine(
    heard: &Detection,
    clip: Option<&Clip>,
    bench: &Bench,
) -> (Vec<Measurement>, Vec<Plot>, bool) {
    let found = clip.and_then(|clip| {
        let burst = find_again(heard, clip)?;
        let bandwidth_hz = clip.reach_hz(burst.carrier?.frequency_hz);
        Some((
            clip,
            measure(&clip.samples, clip.stream.rate_hz, bandwidth_hz, &burst)?,
            burst,
            bandwidth_hz,
        ))
    });
    let mut lines = judge(
        heard,
        found
            .as_ref()
            .map(|(clip, measured, burst, _)| (*clip, measured, burst)),
        bench,
    );
    let Some((clip, measured, burst, bandwidth_hz)) = found else {
        let why = if clip.is_none() {
            "FM audio does not show it: record IQ"
        } else {
            "the recording must hold the whole burst, and 20 kHz either side of it"
        };
        lines.push(MASK.judge(None, -NONE, 0.0));
        return (
            lines
                .into_iter()
                .map(|line| {
                    if line.quantity.name.starts_with("power_db") {
                        line
                    } else {
                        line.doubted(why)
                    }
                })
                .collect(),
            vec![],
            clip.is_some(),
        );
    };
    let (mask_line, spectrum) = mask::judge(
        MASK,
        &measured.spectrum,
        (clip, heard.reception()),
        measured.frequency_hz.value,
        25e3,
        mask_dbc,
    );
    lines.push(mask_line);
    let spoiled_by = if clip.is_clipped {
        Some(CLIPPED)
    } else if distortion(clip, &measured) > MOST_AMPLITUDE_SPREAD {
        Some("the radio distorts signals at its centre: tune 25 kHz or more beside the beacon")
    } else if heard.record().is_none()
        && heard.reception().cn0_dbhz > Some(50.0)
        && measured.wrong_sync_bits.is_none_or(|count| count > 3)
    {
        Some(
            "no sync was found: the preamble or the bit rate is far out of tolerance, so suspect the beacon",
        )
    } else if burst.readings[0].is_disturbed || burst.readings[0].has_dropout {
        Some("interference or lost samples disturbed the burst: try again")
    } else {
        measured
            .has_gap
            .then_some("the signal broke off within the burst: if the radio and cable are sound, suspect the beacon")
    };
    for line in &mut lines {
        let is = |quantities: &[Quantity]| {
            quantities
                .iter()
                .any(|quantity| quantity.name == line.quantity.name)
        };
        let survives = is(&[FREQUENCY, SENSE]) || (clip.is_clipped && is(&[BIT_RATE, STABILITY]));
        if let Some(why) = spoiled_by.filter(|_| line.measurable && !survives) {
            *line = line.clone().doubted(why);
        } else if bandwidth_hz < WIDE_ENOUGH_HZ && is(&[RISE, FALL, SYMMETRY]) {
            *line = line
                .clone()
                .advising("the recording is too narrow: use 100 kS/s or more");
        }
    }
    (
        lines,
        [plots(&measured).as_slice(), &[spectrum]].concat(),
        spoiled_by.is_some(),
    )
}

fn judge(
    heard: &Detection,
    found: Option<(&Clip, &Measured, &Burst)>,
    bench: &Bench,
) -> Vec<Measurement> {
    let (beacon, reception, measured) = (
        heard.beacon(),
        heard.reception(),
        found.map(|found| found.1),
    );
    let is_type = |wanted| beacon.is_some_and(|beacon| beacon.beacon_type == Some(wanted));
    let is_dt = is_type(BeaconType::EltDt);
    let rate_share = if is_dt || beacon.is_some_and(|beacon| beacon.protocol.starts_with("RLS")) {
        0.001
    } else {
        0.01
    };
    let nominal_ms = if found.is_some_and(|(.., burst)| burst.readings[0].soft_bits.len() < 120) {
        440.0
    } else {
        520.0
    };
    let frequency_hz =
        found
            .zip(reception.frequency_hz)
            .map(|((clip, measured, _), reported_hz)| {
                // A burst that was mirrored back has only the record's frequency.
                let seen_hz = clip.stream.centre_hz.unwrap_or(0.0) + measured.frequency_hz.value;
                if may_be_swapped(reception, bench) {
                    Estimate::new(reported_hz, 1.0, 0.0)
                } else {
                    Estimate {
                        value: seen_hz,
                        ..measured.frequency_hz
                    }
                }
            });
    let limits_hz = frequency_limits_hz(
        frequency_hz.map_or(CHANNELS_HZ[1], |hz| hz.value),
        is_type(BeaconType::System),
        bench,
    );
    let scaled = |estimate: Option<Estimate>, factor: f64| {
        estimate.map(|estimate| clocked(estimate.times(factor), bench))
    };
    let (rise, fall) = (
        measured.and_then(|m| m.envelope.rise),
        measured.and_then(|m| m.envelope.fall),
    );
    let timed = |line: Measurement| match reception.cn0_dbhz {
        Some(52.0..) if line.value.is_none() => {
            line.doubted("the recording must start before the burst and end after it")
        }
        _ => line,
    };
    let edge = |quantity: Quantity, index: usize| {
        quantity.judge(
            scaled(measured.and_then(|m| m.edges_s[index]), 1e6),
            50.0,
            if is_dt { 150.0 } else { 250.0 },
        )
    };
    let power_dbfs = reception
        .power_dbfs
        .map(|dbfs| Estimate::new(dbfs, 0.1, 0.3));
    let phase = |index: usize| {
        found.map(|(clip, measured, _)| {
            let phase = measured.phases_rad[index];
            Estimate {
                uncertainty: phase.uncertainty + 1.2 * distortion(clip, measured),
                ..phase
            }
        })
    };
    let wrong_sync_bits = measured
        .and_then(|m| m.wrong_sync_bits)
        .map(|count| Estimate::new(count as f64, 0.0, 0.0));
    vec![
        unless_swapped(
            judge_frequency(FREQUENCY, frequency_hz, limits_hz, bench),
            reception,
            bench,
        ),
        timed(
            PREAMBLE.judge(
                scaled(
                    measured
                        .zip(rise)
                        .map(|(m, rise)| m.data_start_s.minus(rise.high_s)),
                    1e3,
                ),
                158.4,
                161.6,
            ),
        ),
        timed(
            BURST.judge(
                scaled(
                    fall.zip(rise)
                        .map(|(fall, rise)| length(fall.high_s, rise.high_s)),
                    1e3,
                ),
                0.99 * nominal_ms,
                1.01 * nominal_ms,
            ),
        ),
        BIT_RATE.judge(
            scaled(measured.map(|m| m.bit_rate_bps), 1.0),
            400.0 * (1.0 - rate_share),
            400.0 * (1.0 + rate_share),
        ),
        ADVANCE.judge(phase(0), 1.0, 1.2),
        RETARD.judge(phase(1), -1.2, -1.0),
        judge_sense(SENSE, measured.is_some(), reception, bench),
        SYNC.judge(wrong_sync_bits, 0.0, 0.0),
        edge(RISE, 0),
        edge(FALL, 1),
        SYMMETRY.judge(measured.and_then(|m| m.symmetry), -NONE, 0.05),
        timed(POWER_RISE.judge(
            scaled(rise.map(|rise| rise.length_s), 1e3),
            -NONE,
            if is_dt { 2.0 } else { 5.0 },
        )),
        judge_steadiness(
            STABILITY.judge(
                measured.map(|m| m.stability_hz.times(1e9 / 406e6)),
                -NONE,
                2.0,
            ),
            bench,
        ),
        judge_power(
            power_dbfs,
            POWER,
            (if is_dt { 36.0 } else { 35.0 }, 39.0),
            bench,
        ),
    ]
}

fn judge_power(
    dbfs: Option<Estimate>,
    quantity: Quantity,
    limits_dbm: (f64, f64),
    bench: &Bench,
) -> Measurement {
    let Some((full_scale_dbm, doubt_db)) = bench.calibration else {
        return RELATIVE_POWER
            .judge(dbfs, -NONE, NONE)
            .out_of_reach("calibrate the cable and the radio, and give --full-scale-dbm");
    };
    let dbm = dbfs.map(|dbfs| Estimate {
        value: dbfs.value + full_scale_dbm,
        uncertainty: dbfs.uncertainty + doubt_db,
    });
    quantity
        .judge(dbm, limits_dbm.0, limits_dbm.1)
        .advising("a better power calibration would settle it")
}

fn plots(measured: &Measured) -> [Plot; 3] {
    let levels = |from: f64, to: f64| {
        [1.0, 1.2, -1.0, -1.2]
            .map(|level| vec![(from, level), (to, level)])
            .to_vec()
    };
    let origin_s = measured
        .envelope
        .rise
        .map_or(measured.data_start_s.value - 0.16, |rise| rise.high_s.value);
    let mut power = in_units(&measured.envelope.trace, origin_s, 1e3);
    power.retain(|(ms, _)| (-40.0..600.0).contains(ms));
    [
        Plot {
            title: "Power",
            axes: ["ms", "share of full power"],
            curves: vec![power],
            ..Plot::default()
        },
        Plot {
            title: "Phase through the sync",
            axes: ["ms from the first bit", "rad"],
            curves: vec![in_units(&measured.phase_trace, 0.0, 1e3)],
            limits: levels(-5.0, 65.0),
            dots: vec![],
        },
        Plot {
            title: "Mean rising and falling edge",
            axes: ["µs", "rad"],
            curves: measured
                .edge_traces
                .iter()
                .map(|trace| in_units(trace, 0.0, 1e6))
                .collect(),
            limits: levels(-600.0, 600.0),
            dots: vec![],
        },
    ]
}
