//! A spectrum against a spurious emission mask.

use dump406_dsp::measure::{Estimate, Spectrum};

use super::Plot;
use super::line::{Measurement, Quantity, Verdict};
use dump406_receiver::Reception;
use dump406_receiver::host::Clip;

/// The band that the masks apply to.
const BAND_HZ: (f64, f64) = (406.0e6, 406.1e6);
/// A radio mirrors a signal about its centre, as little as 25 dB down.
const IMAGE: f64 = 0.003;

/// A radio that limits I and Q apart makes these multiples of a signal's offset, whose cores are this wide.
const HARMONICS: [f64; 2] = [-3.0, 5.0];
const HARMONIC_HZ: f64 = 2500.0;
/// The spike at a radio's centre reaches this far.
const SPIKE_HZ: f64 = 250.0;

/// Why the radio, and not the beacon, may have made the emission at `offset_hz`.
fn blame_radio(
    clip: &Clip,
    reception: &Reception,
    carrier_hz: f64,
    offset_hz: f64,
) -> Option<&'static str> {
    let is_harmonic = HARMONICS.iter().any(|order| {
        let apart_hz = ((order - 1.0) * (carrier_hz - clip.radio_centre_hz) - offset_hz)
            .rem_euclid(clip.radio_rate_hz);
        apart_hz.min(clip.radio_rate_hz - apart_hz) < HARMONIC_HZ
    });
    let noise_dbfs = reception.power_dbfs? - reception.cn0_dbhz? + decibels(clip.radio_rate_hz);
    // Without noise to spread it, the rounding gathers in spurs.
    if noise_dbfs < decibels(3.0 * clip.rounding_power) {
        return Some(
            "the converter's steps may be the cause: raise --gain, and add attenuation if it clips",
        );
    }
    is_harmonic
        .then_some("overload in the radio may be the cause: lower --gain, or add attenuation")
}

fn decibels(power: f64) -> f64 {
    10.0 * power.max(1e-12).log10()
}

/// The worst excess over `mask_dbc`, a function of the offset from `carrier_hz` in the clip. The recording
/// must reach `needed_hz` either side for a pass.
pub fn judge(
    quantity: Quantity,
    spectrum: &Spectrum,
    (clip, reception): (&Clip, &Reception),
    carrier_hz: f64,
    needed_hz: f64,
    mask_dbc: fn(f64) -> Option<f64>,
) -> (Measurement, Plot) {
    let absolute_hz = clip
        .stream
        .centre_hz
        .map(|centre_hz| centre_hz + carrier_hz)
        .filter(|hz| (BAND_HZ.0..BAND_HZ.1).contains(hz));
    let in_band = |offset_hz: f64| {
        absolute_hz.map_or(offset_hz.abs() < 50e3, |hz| {
            (BAND_HZ.0..=BAND_HZ.1).contains(&(hz + offset_hz))
        })
    };
    let is_seen = |offset_hz: f64| clip.usable_hz.contains(&(carrier_hz + offset_hz));
    let bins: Vec<_> = spectrum
        .0
        .iter()
        .filter(|bin| in_band(bin.offset_hz) && is_seen(bin.offset_hz))
        .collect();
    let image_of = |offset_hz: f64| {
        let source_hz = 2.0 * (clip.radio_centre_hz - carrier_hz) - offset_hz;
        spectrum
            .0
            .iter()
            .filter(|bin| (bin.offset_hz - source_hz).abs() < 150.0)
            .map(|bin| IMAGE * bin.power)
            .fold(0.0, f64::max)
    };
    let (mut least, mut likely, mut most, mut worst_hz) = (f64::MIN, f64::MIN, f64::MIN, 0.0);
    for (bin, limit_dbc) in bins
        .iter()
        .filter_map(|bin| Some((bin, mask_dbc(bin.offset_hz.abs())?)))
    {
        if (carrier_hz + bin.offset_hz - clip.radio_centre_hz).abs() < SPIKE_HZ
            && bin.power < bin.uncertainty
        {
            continue;
        }
        let excess = |power: f64| decibels(power) - limit_dbc;
        if excess(bin.power) > likely {
            worst_hz = bin.offset_hz;
        }
        if excess(bin.power) > least {
            least = least.max(excess(
                bin.power - bin.uncertainty - image_of(bin.offset_hz),
            ));
        }
        (likely, most) = (
            likely.max(excess(bin.power)),
            most.max(excess(bin.power + bin.uncertainty)),
        );
    }
    // Decibels make the interval lopsided, so the side that faces the limit is the one stated.
    let uncertainty = 0.5
        + if likely > 0.0 {
            likely - least
        } else {
            most - likely
        };
    let mut line = quantity.judge(
        (likely > f64::MIN).then_some(Estimate {
            value: likely,
            uncertainty,
        }),
        f64::NEG_INFINITY,
        0.0,
    );
    if likely > 0.0 && bins.iter().any(|bin| image_of(bin.offset_hz) > 1e-5) {
        line = line.advising("the radio's own image may be the cause: tune it beside the band");
    }
    if let Some(why) =
        blame_radio(clip, reception, carrier_hz, worst_hz).filter(|_| line.verdict == Verdict::Fail)
    {
        line = line.doubted(why);
    }
    if [-needed_hz, needed_hz]
        .into_iter()
        .any(|offset_hz| in_band(offset_hz) && !is_seen(offset_hz))
        && least < 0.5
    {
        line = line.out_of_reach(&format!(
            "the recording must reach {} kHz either side of the carrier",
            needed_hz / 1e3
        ));
    }
    let limit = |sign: f64| {
        bins.iter()
            .filter(|bin| bin.offset_hz * sign > 0.0)
            .filter_map(|bin| Some((bin.offset_hz / 1e3, mask_dbc(bin.offset_hz.abs())?)))
            .collect()
    };
    let plot = Plot {
        title: "Spectrum and mask",
        axes: ["kHz from the carrier", "dBc in 100 Hz"],
        curves: vec![
            bins.iter()
                .map(|bin| (bin.offset_hz / 1e3, decibels(bin.power).max(-80.0)))
                .collect(),
        ],
        limits: vec![limit(-1.0), limit(1.0)],
        dots: vec![],
    };
    (line, plot)
}
