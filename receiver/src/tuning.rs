//! Which part of an IQ stream to watch, and how its frequencies and times map back to the world's.

use std::ops::RangeInclusive;

use dump406_dsp::{Carrier, Placement};

use crate::settings::Settings;
use crate::stream::Stream;
use crate::units::round;
use crate::{Error, Reception};

/// The band that the ITU allocates to distress beacons.
pub const BAND_406_HZ: RangeInclusive<f64> = 406.0e6..=406.1e6;
/// The channels in use (T.012 annex H). System beacons have the first.
pub const CHANNELS_HZ: [f64; 7] = [
    406.022e6, 406.025e6, 406.028e6, 406.031e6, 406.037e6, 406.040e6, 406.076e6,
];
/// The one carrier of the second generation (T.018 2.3.1.1).
pub const SGB_CARRIER_HZ: f64 = 406.05e6;
/// A second-generation burst has nine tenths of its power within this of its carrier.
const SGB_REACH_HZ: f64 = 24e3;
/// A band further than this from that carrier is a training band, with a carrier of its own.
const SGB_NEARBY_HZ: f64 = 500e3;
/// Where the input does not cover the distress band, one as wide is watched about its centre.
const DEFAULT_REACH_HZ: f64 = 50e3;
/// Memory and time grow with the band's width. This much stays within 64 MiB.
pub const MAX_BAND_HZ: f64 = 400e3;

/// The part of `band_hz` that the stream holds, counted from its centre.
pub fn covered(stream: &Stream, band_hz: &RangeInclusive<f64>) -> Option<RangeInclusive<f64>> {
    let centre_hz = stream.centre_hz.unwrap_or(0.0);
    let nyquist_hz = stream.rate_hz / 2.0;
    let low_hz = (band_hz.start() - centre_hz).max(-nyquist_hz);
    let high_hz = (band_hz.end() - centre_hz).min(nyquist_hz);
    (band_hz.start() < band_hz.end() && low_hz < high_hz).then_some(low_hz..=high_hz)
}

/// Where to look for 406-type bursts, counted from the stream's centre.
pub fn beacon_band(stream: &Stream, settings: &Settings) -> Result<RangeInclusive<f64>, Error> {
    if let Some(asked_hz) = &settings.band_hz {
        return asked_band(stream, asked_hz);
    }
    let margin_hz = if settings.is_wide {
        DEFAULT_REACH_HZ
    } else {
        0.0
    };
    let wanted_hz = BAND_406_HZ.start() - margin_hz..=BAND_406_HZ.end() + margin_hz;
    let reach_hz = DEFAULT_REACH_HZ.min(stream.rate_hz / 2.0);
    Ok(covered(stream, &wanted_hz).unwrap_or(-reach_hz..=reach_hz))
}

/// The part of a band that was asked for which the stream holds, counted from its centre.
pub fn asked_band(
    stream: &Stream,
    asked_hz: &RangeInclusive<f64>,
) -> Result<RangeInclusive<f64>, Error> {
    let Some(band_hz) = covered(stream, asked_hz) else {
        let centre_hz = stream.centre_hz.ok_or(Error::BandWithoutCentre)?;
        let nyquist_hz = stream.rate_hz / 2.0;
        return Err(Error::BandNotCovered(
            centre_hz - nyquist_hz..=centre_hz + nyquist_hz,
        ));
    };
    if band_hz.end() - band_hz.start() > MAX_BAND_HZ {
        return Err(Error::BandTooWide);
    }
    Ok(band_hz)
}

/// Where a second-generation carrier should be, counted from the stream's centre: 406.05 MHz, or
/// else the middle of the band. `None` if the band leaves out too much of such a burst.
pub fn sgb_carrier(stream: &Stream, band_hz: &RangeInclusive<f64>) -> Option<f64> {
    let centre_hz = stream
        .centre_hz
        .filter(|_| covered(stream, &BAND_406_HZ).is_some());
    let nominal_hz = centre_hz.map(|centre_hz| SGB_CARRIER_HZ - centre_hz);
    let nearby_hz = nominal_hz.filter(|hz| (hz - band_hz.start()).abs() < SGB_NEARBY_HZ);
    let carrier_hz = nearby_hz.unwrap_or(0.5 * (band_hz.start() + band_hz.end()));
    let edges_hz = [carrier_hz - SGB_REACH_HZ, carrier_hz + SGB_REACH_HZ];
    edges_hz
        .iter()
        .all(|hz| band_hz.contains(hz))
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
    pub fn reception(&self, time_s: f64, carrier: Option<Carrier>) -> Reception {
        let time_s = time_s.max(0.0);
        let reception = Reception {
            offset_s: round(self.stream.offset_s + time_s, 4),
            time: self.stream.time_at(time_s),
            cn0_dbhz: carrier.map(|carrier| round(carrier.cn0_dbhz.into(), 1)),
            power_dbfs: carrier.map(|carrier| round(carrier.power_dbfs.into(), 1)),
            ..Reception::default()
        };
        self.with_carrier(
            reception,
            carrier.map(|carrier| self.centre_hz + carrier.frequency_hz),
        )
    }

    fn with_carrier(&self, reception: Reception, offset_hz: Option<f64>) -> Reception {
        let both = self.stream.centre_hz.zip(offset_hz);
        Reception {
            offset_hz: offset_hz.map(|hz| round(hz, 1)),
            frequency_hz: both.map(|(centre_hz, offset_hz)| round(centre_hz + offset_hz, 1)),
            ..reception
        }
    }

    /// Swapped I and Q invert a beacon's bits and mirror the spectrum. A beacon that modulates the
    /// wrong way round only does the first, so no signal is mirrored out of the distress band.
    pub fn unmirrored(&self, reception: Reception, inverted: bool) -> Reception {
        let in_band = |offset_hz: f64| {
            self.stream
                .centre_hz
                .is_some_and(|hz| BAND_406_HZ.contains(&(hz + offset_hz)))
        };
        let true_hz = |seen_hz: f64| {
            let is_mirrored = inverted && (in_band(-seen_hz) || !in_band(seen_hz));
            if is_mirrored { -seen_hz } else { seen_hz }
        };
        let offset_hz = reception.offset_hz.map(true_hz);
        self.with_carrier(
            Reception {
                inverted,
                ..reception
            },
            offset_hz,
        )
    }
}
