//! One second-generation burst against the limits of C/S T.018.

use dump406_dsp::measure::Estimate;
use dump406_dsp::measure::sgb::{Measured, measure};
use dump406_dsp::sgb::{Burst, Searcher, Watcher};

use super::bench::{
    CALIBRATE, CLIPPED, NONE, clocked, in_units, judge_frequency, judge_sense, judge_steadiness,
    length, may_be_swapped, unless_swapped,
};
use super::line::{Measurement, Quantity, Verdict, quantity};
use super::{Bench, Plot, mask};
use dump406_receiver::host::Clip;
use dump406_receiver::host::Detection;
use dump406_receiver::host::SGB_CARRIER_HZ as CARRIER_HZ;

const FREQUENCY: Quantity = quantity(
    "carrier_frequency_hz",
    "Carrier frequency",
    "Hz",
    "T.018 2.3.1.1",
);
const STABILITY: Quantity = quantity(
    "short_term_stability_ppb",
    "Short-term stability",
    "ppb",
    "T.018 2.3.1.1",
);
const BURST: Quantity = quantity("burst_ms", "Burst length", "ms", "T.018 2.2.2");
const POWER_RISE: Quantity = quantity("power_rise_ms", "Power rise time", "ms", "T.018 2.4.1");
const CHIP_RATE: Quantity = quantity("chip_rate_cps", "Chip rate", "chip/s", "T.018 2.3.1.2");
const CHIP_DRIFT: Quantity = quantity(
    "chip_rate_variation_cps2",
    "Chip rate variation",
    "chip/s²",
    "T.018 2.3.1.2",
);
const OFFSET: Quantity = quantity(
    "iq_offset_chips",
    "Delay of Q after I",
    "chips",
    "T.018 2.3.3",
);
const BALANCE: Quantity = quantity("iq_balance", "Amplitude of Q over I", "", "T.018 2.3.3");
const EVM: Quantity = quantity("evm_percent", "Error vector magnitude", "%", "T.018 2.3.3");
const SENSE: Quantity = quantity("modulation_sense", "Modulation sense", "", "T.018 2.3.3");
const MASK: Quantity = quantity(
    "spurious_mask_db",
    "Worst excess over the mask",
    "dB",
    "T.018 2.3.2",
);

/// Figure 2-5: a step at 40 kHz, and a slope from there to the band's edge.
fn mask_dbc(offset_hz: f64) -> Option<f64> {
    Some(if offset_hz < 40e3 {
        -20.0
    } else {
        (-35.0 - (offset_hz - 40e3) / 2e3).max(-40.0)
    })
}

/// The burst once more, with what the demodulator knows of it.
fn find_again(heard: &Detection, clip: &Clip) -> Option<Burst> {
    let offset_hz = heard.reception().offset_hz?;
    [offset_hz, -offset_hz].into_iter().find_map(|offset_hz| {
        let (rate_hz, centre_hz, mut jobs) = (
            clip.stream.rate_hz,
            clip.radio_centre_hz + offset_hz,
            Vec::new(),
        );
        let (mut watcher, mut searcher) = (
            Watcher::new(rate_hz, centre_hz, false),
            Searcher::new(rate_hz, centre_hz),
        );
        watcher.push(&clip.samples, |job| jobs.push(job));
        watcher.finish(|job| jobs.push(job));
        jobs.iter()
            .filter_map(|job| searcher.run(job))
            .find(|burst| (burst.start_s - clip.start_s).abs() < 0.01)
    })
}

/// The lines, the plots, and whether the burst was spoiled.
pub fn examine(
    heard: &Detection,
    clip: Option<&Clip>,
    bench: &Bench,
) -> (Vec<Measurement>, Vec<Plot>, bool) {
    let found = clip.and_then(|clip| {
        Some((
            clip,
            measure(
                &clip.samples,
                clip.stream.rate_hz,
                &find_again(heard, clip)?,
            )?,
        ))
    });
    let Some((clip, measured)) = found else {
        return (
            vec![
                BURST.judge(None, 999.0, 1001.0).doubted(
                    "it takes a stronger signal, and a recording that holds the whole burst",
                ),
            ],
            vec![],
            true,
        );
    };
    let (reception, Measured { envelope, .. }) = (heard.reception(), &measured);
    let frequency_hz =
        reception
            .frequency_hz
            .zip(clip.stream.centre_hz)
            .map(
                |(reported_hz, centre_hz)| match may_be_swapped(reception, bench) {
                    true => Estimate::new(reported_hz, 3.0, 0.0),
                    false => Estimate {
                        value: centre_hz + measured.frequency_hz.value,
                        ..measured.frequency_hz
                    },
                },
            );
    let chip_rate = CHIP_RATE.judge(
        Some(clocked(measured.chip_rate_hz, bench)),
        38_399.4,
        38_400.6,
    );
    let duration = envelope
        .fall
        .zip(envelope.rise)
        .map(|(fall, rise)| clocked(length(fall.high_s, rise.high_s).times(1e3), bench));
    let (mask_line, spectrum) = mask::judge(
        MASK,
        &measured.spectrum,
        (clip, reception),
        measured.frequency_hz.value,
        48e3,
        mask_dbc,
    );
    let mut lines = vec![
        unless_swapped(
            judge_frequency(
                FREQUENCY,
                frequency_hz,
                (CARRIER_HZ - 1200.0, CARRIER_HZ + 1200.0),
                bench,
            ),
            reception,
            bench,
        ),
        judge_steadiness(
            STABILITY.judge(
                Some(measured.stability_hz.times(1e9 / CARRIER_HZ)),
                -NONE,
                7.4,
            ),
            bench,
        ),
        if bench.clock_ppm > 5.0 {
            chip_rate.or_out_of_reach(CALIBRATE)
        } else {
            chip_rate
        },
        CHIP_DRIFT.judge(Some(measured.chip_drift_hz_s), -0.6, 0.6),
        judge_sense(SENSE, true, reception, bench),
        BURST.judge(duration, 999.0, 1001.0),
        POWER_RISE.judge(
            envelope.rise.map(|rise| rise.length_s.times(1e3)),
            -NONE,
            0.5,
        ),
        OFFSET.judge(Some(measured.q_delay_chips), 0.49, 0.51),
        BALANCE.judge(Some(measured.q_gain), 0.85, 1.0 / 0.85),
        judge_steadiness(
            EVM.judge(Some(measured.evm.times(100.0)), -NONE, 2.5),
            bench,
        ),
        mask_line,
    ];
    // Clipping and a narrow filter change the waveform, but not the carrier or the clock.
    let is_narrow = clip.reach_hz(measured.frequency_hz.value) < 35e3;
    let why = if clip.is_clipped {
        CLIPPED
    } else {
        "the recording is too narrow: use 200 kS/s or more"
    };
    for line in lines
        .iter_mut()
        .skip(5)
        .filter(|line| clip.is_clipped || (is_narrow && line.verdict == Verdict::Fail))
    {
        *line = line.clone().doubted(why);
    }
    let origin_s = envelope.rise.map_or(0.0, |rise| rise.high_s.value);
    let plots = vec![
        Plot {
            title: "Power",
            axes: ["ms", "share of full power"],
            curves: vec![in_units(&envelope.trace, origin_s, 1e3)],
            ..Plot::default()
        },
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
        spectrum,
    ];
    (lines, plots, clip.is_clipped)
}
