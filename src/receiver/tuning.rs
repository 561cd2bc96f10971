//! Which part of an IQ stream to watch, and how its frequencies and times map back to the world's.

use std::ops::RangeInclusive;

use anyhow::{Result, bail, ensure};
use dump406_dsp::{Carrier, Placement};

use super::Settings;
use crate::record::Reception;
use crate::source::Stream;
use crate::units::{mhz, round};

/// The band that the ITU allocates to distress beacons.
pub const BAND_406_HZ: RangeInclusive<f64> = 406.0e6..=406.1e6;
/// The channels in use. System beacons have the first.
pub const CHANNELS_HZ: [f64; 7] = [
    406.022e6, 406.025e6, 406.028e6, 406.031e6, 406.037e6, 406.040e6, 406.076e6,
];
/// The one carrier of the second generation (T.018 2.3.1.1).
pub const SGB_CARRIER_HZ: f64 = 406.05e6;
/// Where the input does not cover the distress band, this much either side of its centre is watched.
const DEFAULT_REACH_HZ: f64 = 50e3;
/// Memory and time grow with the band's width.
const WIDEST_BAND_HZ: f64 = 400e3;

/// The part of `band_hz` that the stream holds, counted from its centre.
pub fn covered(stream: &Stream, band_hz: &RangeInclusive<f64>) -> Option<RangeInclusive<f64>> {
    let (centre_hz, reach_hz) = (stream.centre_hz.unwrap_or(0.0), stream.rate_hz / 2.0);
    let offsets =
        (band_hz.start() - centre_hz).max(-reach_hz)..=(band_hz.end() - centre_hz).min(reach_hz);
    (offsets.start() < offsets.end()).then_some(offsets)
}

/// Where to look for 406-type bursts, counted from the stream's centre.
pub fn beacon_band(stream: &Stream, settings: &Settings) -> Result<RangeInclusive<f64>> {
    let Some(asked) = &settings.band_hz else {
        let reach_hz = DEFAULT_REACH_HZ.min(stream.rate_hz / 2.0);
        let margin_hz = if settings.is_wide {
            DEFAULT_REACH_HZ
        } else {
            0.0
        };
        return Ok(covered(
            stream,
            &(BAND_406_HZ.start() - margin_hz..=BAND_406_HZ.end() + margin_hz),
        )
        .unwrap_or(-reach_hz..=reach_hz));
    };
    asked_band(stream, asked)
}

/// The part of `--band` that the stream holds, counted from its centre.
pub fn asked_band(stream: &Stream, asked: &RangeInclusive<f64>) -> Result<RangeInclusive<f64>> {
    let Some(band) = covered(stream, asked) else {
        let Some(centre_hz) = stream.centre_hz else {
            bail!("--band needs the input's centre frequency; give --center")
        };
        let [low, high] = [-0.5, 0.5].map(|edge| mhz(centre_hz + edge * stream.rate_hz));
        bail!(
            "--band lies outside the {low} to {high} that the input covers; give both ends a unit, such as 406M-406.1M"
        );
    };
    ensure!(
        band.end() - band.start() <= WIDEST_BAND_HZ,
        "--band may be at most {} kHz wide",
        WIDEST_BAND_HZ / 1e3
    );
    Ok(band)
}

/// Where a second-generation carrier should be, counted from the stream's centre: 406.05 MHz, or else the middle
/// of the band. `None` if the band leaves out too much of such a burst.
pub fn sgb_carrier(stream: &Stream, band_hz: &RangeInclusive<f64>) -> Option<f64> {
    const NEEDED_HZ: f64 = 24e3;
    let nominal_hz = stream
        .centre_hz
        .map(|centre_hz| SGB_CARRIER_HZ - centre_hz)
        .filter(|_| covered(stream, &BAND_406_HZ).is_some());
    let carrier_hz = nominal_hz
        .filter(|hz| (hz - band_hz.start()).abs() < 500e3)
        .unwrap_or(0.5 * (band_hz.start() + band_hz.end()));
    (band_hz.contains(&(carrier_hz - NEEDED_HZ)) && band_hz.contains(&(carrier_hz + NEEDED_HZ)))
        .then_some(carrier_hz)
}

/// How a listener's samples relate to the stream they were cut from.
#[derive(Clone, Debug)]
pub struct Tuning {
    pub stream: Stream,
    pub rate_hz: f64,
    /// The listener's 0 Hz, counted from the stream's centre.
    pub centre_hz: f64,
}

impl Tuning {
    /// A band, counted from the listener's 0 Hz instead of the stream's centre.
    pub fn in_baseband(&self, band_hz: &RangeInclusive<f64>) -> RangeInclusive<f64> {
        band_hz.start() - self.centre_hz..=band_hz.end() - self.centre_hz
    }

    /// The same for a channel.
    pub fn channel(&self, offset_hz: f64) -> Placement {
        Placement {
            offset_hz: offset_hz - self.centre_hz,
            radio_centre_hz: -self.centre_hz,
        }
    }

    /// The reception of a signal at a time in the listener's samples. Audio shows no carrier.
    pub fn heard(&self, time_s: f64, carrier: Option<Carrier>) -> Reception {
        let reception = Reception {
            offset_s: round(self.stream.offset_s + time_s.max(0.0), 4),
            time: self.stream.time_at(time_s.max(0.0)),
            cn0_dbhz: carrier.map(|carrier| round(carrier.cn0_dbhz.into(), 1)),
            power_dbfs: carrier.map(|carrier| round(carrier.power_dbfs.into(), 1)),
            ..Reception::default()
        };
        self.placed(
            reception,
            carrier.map(|carrier| self.centre_hz + carrier.frequency_hz),
        )
    }

    fn placed(&self, reception: Reception, offset_hz: Option<f64>) -> Reception {
        let frequency_hz = self
            .stream
            .centre_hz
            .zip(offset_hz)
            .map(|(centre_hz, hz)| round(centre_hz + hz, 1));
        Reception {
            offset_hz: offset_hz.map(|hz| round(hz, 1)),
            frequency_hz,
            ..reception
        }
    }

    /// Swapped I and Q invert a beacon's bits and mirror the spectrum. A beacon that modulates the wrong way
    /// round only does the first, so no signal is mirrored out of the distress band.
    pub fn unmirrored(&self, reception: Reception, inverted: bool) -> Reception {
        let in_band = |offset_hz: f64| {
            self.stream
                .centre_hz
                .is_some_and(|hz| BAND_406_HZ.contains(&(hz + offset_hz)))
        };
        let true_hz = |seen_hz: f64| {
            if inverted && (in_band(-seen_hz) || !in_band(seen_hz)) {
                -seen_hz
            } else {
                seen_hz
            }
        };
        let offset_hz = reception.offset_hz.map(true_hz);
        self.placed(
            Reception {
                inverted,
                ..reception
            },
            offset_hz,
        )
    }
}
