//! One second-generation burst against the limits of C/S T.018. Each quantity names its clause.

use std::ops::RangeInclusive;

use dump406_dsp::measure::Estimate;
use dump406_dsp::measure::sgb::{Measured, measure};
use dump406_dsp::sgb::{Burst, Searcher, Watcher};
use dump406_receiver::Reception;
use dump406_receiver::host::{Clip, Detection, SGB_CARRIER_HZ};

use super::bench::{Bench, CALIBRATE, CLIPPED};
use super::burst::Analysis;
use super::carrier::{judge_frequency, judge_sense, may_be_iq_swapped, unless_iq_swapped};
use super::mask::Mask;
use super::measurement::{Measurement, Quantity, quantity};
use super::plot::{Plot, rescale_time};
use super::{Verdict, envelope};

pub const FREQUENCY: Quantity = quantity(
    "carrier_frequency_hz",
    "Carrier frequency",
    "Hz",
    "T.018 2.3.1.1",
);
const FREQUENCY_HZ: RangeInclusive<f64> = SGB_CARRIER_HZ - 1200.0..=SGB_CARRIER_HZ + 1200.0;

const STABILITY: Quantity = quantity(
    "short_term_stability_ppb",
    "Short-term stability",
    "ppb",
    "T.018 2.3.1.1",
);
const MAX_INSTABILITY_PPB: f64 = 7.4;

const BURST: Quantity = quantity("burst_ms", "Burst length", "ms", "T.018 2.2.2");
const BURST_MS: RangeInclusive<f64> = 999.0..=1001.0;

const POWER_RISE: Quantity = quantity("power_rise_ms", "Power rise time", "ms", "T.018 2.4.1");
const MAX_POWER_RISE_MS: f64 = 0.5;

const CHIP_RATE: Quantity = quantity("chip_rate_cps", "Chip rate", "chip/s", "T.018 2.3.1.2");
const CHIP_RATE_CPS: RangeInclusive<f64> = 38_399.4..=38_400.6;

const CHIP_DRIFT: Quantity = quantity(
    "chip_rate_variation_cps2",
    "Chip rate variation",
    "chip/s²",
    "T.018 2.3.1.2",
);
const CHIP_DRIFT_CPS2: RangeInclusive<f64> = -0.6..=0.6;

const IQ_OFFSET: Quantity = quantity(
    "iq_offset_chips",
    "Delay of Q after I",
    "chips",
    "T.018 2.3.3",
);
const IQ_OFFSET_CHIPS: RangeInclusive<f64> = 0.49..=0.51;

const IQ_BALANCE: Quantity = quantity("iq_balance", "Amplitude of Q over I", "", "T.018 2.3.3");
/// Within 15 % of each other.
const IQ_BALANCE_RATIO: RangeInclusive<f64> = 0.85..=1.0 / 0.85;

const EVM: Quantity = quantity("evm_percent", "Error vector magnitude", "%", "T.018 2.3.3");
const MAX_EVM_PERCENT: f64 = 2.5;

const SENSE: Quantity = quantity("modulation_sense", "Modulation sense", "", "T.018 2.3.3");

const MASK: Mask = Mask {
    quantity: quantity(
        "spurious_mask_db",
        "Worst excess over the mask",
        "dB",
        "T.018 2.3.2",
    ),
    limit_dbc: mask_dbc,
    // Nearly to the band's edge, which is 50 kHz away.
    min_reach_hz: 48e3,
};

/// A burst in the clip is the detected one if its start agrees within this.
const SAME_START_S: f64 = 0.01;
/// The standard deviation allowed for in a record's frequency.
const RECORD_FREQUENCY_SIGMA_HZ: f64 = 3.0;
/// A clock that is worse than this takes up a third of the chip rate's ± 15.6 ppm.
const MAX_CLOCK_FOR_CHIP_RATE_PPM: f64 = 5.0;
/// With less than this either side of the carrier, the recording's own filter shapes the chips.
const MIN_REACH_FOR_WAVEFORM_HZ: f64 = 35e3;

/// Figure 2-5: a step at 40 kHz, and a slope from there to the band's edge.
fn mask_dbc(offset_hz: f64) -> Option<f64> {
    const STEP_HZ: f64 = 40e3;
    const SLOPE_HZ_PER_DB: f64 = 2e3;
    if offset_hz < STEP_HZ {
        return Some(-20.0);
    }
    let sloping_dbc = -35.0 - (offset_hz - STEP_HZ) / SLOPE_HZ_PER_DB;
    Some(sloping_dbc.max(-40.0))
}

pub fn analyse(detection: &Detection, clip: Option<&Clip>, bench: &Bench) -> Analysis {
    let reception = detection.reception();
    let measured = clip.and_then(|clip| measure_clip(reception, clip));
    let Some((clip, measured)) = clip.zip(measured) else {
        let advice = "it takes a stronger signal, and a recording that holds the whole burst";
        return Analysis {
            measurements: vec![BURST.judge(None, BURST_MS).inconclusive(advice)],
            plots: vec![],
            is_impaired: true,
        };
    };
    let carrier_hz = measured.frequency_hz.value;
    let (mask_line, spectrum_plot) = MASK.judge(&measured.spectrum, clip, reception, carrier_hz);

    // Clipping and a narrow filter change the waveform, but not the carrier or the chip clock.
    let is_narrow = clip.reach_hz(carrier_hz) < MIN_REACH_FOR_WAVEFORM_HZ;
    let qualify = |line: Measurement| {
        if clip.is_clipped {
            line.inconclusive(CLIPPED)
        } else if is_narrow && line.verdict == Verdict::Fail {
            line.inconclusive("the recording is too narrow: use 200 kS/s or more")
        } else {
            line
        }
    };
    let mut measurements = oscillator_lines(&measured, clip, reception, bench);
    measurements.extend(waveform_lines(&measured, bench).map(qualify));
    measurements.push(qualify(mask_line));

    let mut plots = plots(&measured);
    plots.push(spectrum_plot);
    Analysis {
        measurements,
        plots,
        is_impaired: clip.is_clipped,
    }
}

fn measure_clip(reception: &Reception, clip: &Clip) -> Option<Measured> {
    let offset_hz = reception.offset_hz?;
    // The record's offset is mirrored if I and Q are swapped.
    let burst = despread_again(clip, offset_hz).or_else(|| despread_again(clip, -offset_hz))?;
    measure(&clip.samples, clip.stream.rate_hz, &burst)
}

/// The burst once more, with all that the demodulator knows of it.
fn despread_again(clip: &Clip, offset_hz: f64) -> Option<Burst> {
    let rate_hz = clip.stream.rate_hz;
    let carrier_hz = clip.radio_centre_hz + offset_hz;
    let is_deep = false;
    let mut watcher = Watcher::new(rate_hz, carrier_hz, is_deep);
    let mut jobs = Vec::new();
    watcher.push(&clip.samples, |job| jobs.push(job));
    watcher.finish(|job| jobs.push(job));

    let mut searcher = Searcher::new(rate_hz, carrier_hz);
    jobs.iter()
        .filter_map(|job| searcher.run(job))
        .find(|burst| (burst.start_s - clip.start_s).abs() < SAME_START_S)
}

fn frequency_hz(
    measured: &Measured,
    clip: &Clip,
    reception: &Reception,
    bench: &Bench,
) -> Option<Estimate> {
    let reported_hz = reception.frequency_hz?;
    let centre_hz = clip.stream.centre_hz?;
    if may_be_iq_swapped(reception, bench) {
        // Only the record's frequency has been mirrored back.
        return Some(Estimate::new(reported_hz, RECORD_FREQUENCY_SIGMA_HZ, 0.0));
    }
    Some(Estimate {
        value: centre_hz + measured.frequency_hz.value,
        ..measured.frequency_hz
    })
}

/// The carrier, the chip clock and the modulation sense.
fn oscillator_lines(
    measured: &Measured,
    clip: &Clip,
    reception: &Reception,
    bench: &Bench,
) -> Vec<Measurement> {
    let frequency_hz = frequency_hz(measured, clip, reception, bench);
    let frequency = judge_frequency(FREQUENCY, frequency_hz, FREQUENCY_HZ, bench);

    let stability_ppb = measured.stability_hz.times(1e9 / SGB_CARRIER_HZ);
    let stability = STABILITY.judge(Some(stability_ppb), ..=MAX_INSTABILITY_PPB);

    let chip_rate_cps = bench.with_clock_error(measured.chip_rate_hz);
    let mut chip_rate = CHIP_RATE.judge(Some(chip_rate_cps), CHIP_RATE_CPS);
    if bench.clock_ppm > MAX_CLOCK_FOR_CHIP_RATE_PPM {
        chip_rate = chip_rate.or_unmeasurable(CALIBRATE);
    }
    vec![
        unless_iq_swapped(frequency, reception, bench),
        bench.fail_only_if_locked(stability),
        chip_rate,
        CHIP_DRIFT.judge(Some(measured.chip_drift_hz_s), CHIP_DRIFT_CPS2),
        judge_sense(SENSE, true, reception, bench),
    ]
}

/// The envelope and the OQPSK waveform.
fn waveform_lines(measured: &Measured, bench: &Bench) -> [Measurement; 5] {
    let length_s = envelope::burst_length_s(&measured.envelope);
    let length_ms = length_s.map(|length_s| bench.with_clock_error(length_s.times(1e3)));
    let rise_ms = measured.envelope.rise.map(|rise| rise.length_s.times(1e3));
    let evm_percent = measured.evm.times(100.0);
    [
        BURST.judge(length_ms, BURST_MS),
        POWER_RISE.judge(rise_ms, ..=MAX_POWER_RISE_MS),
        IQ_OFFSET.judge(Some(measured.q_delay_chips), IQ_OFFSET_CHIPS),
        IQ_BALANCE.judge(Some(measured.q_gain), IQ_BALANCE_RATIO),
        bench.fail_only_if_locked(EVM.judge(Some(evm_percent), ..=MAX_EVM_PERCENT)),
    ]
}

fn plots(measured: &Measured) -> Vec<Plot> {
    let start_s = measured.envelope.rise.map_or(0.0, |rise| rise.high_s.value);
    vec![
        envelope::power_plot(rescale_time(&measured.envelope.trace, start_s, 1e3)),
        Plot {
            title: "Constellation of the despread bits",
            axes: ["I", "Q"],
            dots: measured.constellation.clone(),
            ..Plot::default()
        },
        Plot {
            title: "Chip shape of I and of Q",
            axes: ["chips", "amplitude"],
            curves: measured.shapes.to_vec(),
            ..Plot::default()
        },
    ]
}
