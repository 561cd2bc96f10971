//! A spectrum against a spurious emission mask.
//!
//! The line's value is the worst bin's excess over the mask, so it passes at 0 dB or less. A radio
//! adds emissions of its own: a DC spike, an IQ image, harmonics and quantisation spurs. What they
//! may explain does not fail the beacon.
//!
//! Offsets count from the carrier, and powers are shares of the whole signal's.

use std::ops::Range;

use dump406_dsp::measure::{Estimate, Spectrum};
use dump406_receiver::Reception;
use dump406_receiver::host::Clip;

use super::measurement::{Measurement, Quantity};
use super::{Plot, Verdict};

/// The band that the masks apply to (T.001 figure 2.4).
const BAND_HZ: Range<f64> = 406.0e6..406.1e6;
/// A carrier that is not known to be in that band is taken to be in the middle of it.
const HALF_BAND_HZ: f64 = 50e3;
/// The bias allowed for in a bin's level.
const LEVEL_BIAS_DB: f64 = 0.5;

/// A radio mirrors a signal about its centre, as little as 25 dB down.
const MAX_IMAGE_RATIO: f64 = 0.003;
/// A bin's image comes from the bins within this of its mirror frequency.
const IMAGE_SPREAD_HZ: f64 = 150.0;
/// An image below -50 dBc is 10 dB under the lowest step of either mask.
const NEGLIGIBLE_IMAGE_POWER: f64 = 1e-5;
/// A radio that limits I and Q apart makes these multiples of a signal's offset from its centre.
const HARMONIC_ORDERS: [f64; 2] = [-3.0, 5.0];
/// The core of such a harmonic reaches this far.
const HARMONIC_REACH_HZ: f64 = 2500.0;
/// The DC spike reaches this far from the radio's centre.
const DC_SPIKE_REACH_HZ: f64 = 250.0;
/// Noise dithers the converter if it has this many times the quantisation noise's power.
const MIN_DITHER_RATIO: f64 = 3.0;

/// Keeps the logarithm finite where subtracting the noise has left nothing: -120 dB.
const MIN_POWER: f64 = 1e-12;
const PLOT_FLOOR_DBC: f64 = -80.0;

pub struct Mask {
    pub quantity: Quantity,
    /// The limit at a distance from the carrier, where there is one.
    pub limit_dbc: fn(f64) -> Option<f64>,
    /// A pass takes a recording that reaches this far either side of the carrier.
    pub min_reach_hz: f64,
}

impl Mask {
    /// `carrier_hz` counts from the clip's centre.
    pub fn judge(
        &self,
        spectrum: &Spectrum,
        clip: &Clip,
        reception: &Reception,
        carrier_hz: f64,
    ) -> (Measurement, Plot) {
        let view = View {
            spectrum,
            clip,
            carrier_hz,
        };
        let visible = view.visible_bins();
        let excess = self.worst_excess(&visible, &view);
        let mut line = self.judge_excess(excess.estimate());
        if excess.likely_db > 0.0 && view.has_image_in(&visible) {
            line =
                line.or_advise("the radio's own image may be the cause: tune it beside the band");
        }
        if line.verdict == Verdict::Fail
            && let Some(advice) = view.radio_artefact(reception, excess.offset_hz)
        {
            line = line.inconclusive(advice);
        }
        // What is seen of a mask can fail it, but cannot pass it.
        if !view.reaches(self.min_reach_hz) && excess.min_db < LEVEL_BIAS_DB {
            line = line.unmeasurable(&format!(
                "the recording must reach {} kHz either side of the carrier",
                self.min_reach_hz / 1e3
            ));
        }
        (line, self.plot(&visible))
    }

    pub fn judge_excess(&self, excess_db: Option<Estimate>) -> Measurement {
        self.quantity.judge(excess_db, ..=0.0)
    }

    fn limit_at(&self, offset_hz: f64) -> Option<f64> {
        (self.limit_dbc)(offset_hz.abs())
    }

    fn worst_excess(&self, visible: &Spectrum, view: &View) -> Excess {
        let mut worst = Excess::NONE;
        for bin in &visible.0 {
            let Some(limit_dbc) = self.limit_at(bin.offset_hz) else {
                continue;
            };
            if view.is_on_dc_spike(bin.offset_hz) && bin.power < bin.uncertainty {
                continue;
            }
            let excess_db = |power: f64| decibels(power) - limit_dbc;
            let likely_db = excess_db(bin.power);
            if likely_db > worst.likely_db {
                worst.likely_db = likely_db;
                worst.offset_hz = bin.offset_hz;
            }
            // Finding the image takes a search, so do it only for a bin that can raise the bound.
            if likely_db > worst.min_db {
                let min_power = bin.power - bin.uncertainty - view.image_power(bin.offset_hz);
                worst.min_db = worst.min_db.max(excess_db(min_power));
            }
            worst.max_db = worst.max_db.max(excess_db(bin.power + bin.uncertainty));
        }
        worst
    }

    fn plot(&self, visible: &Spectrum) -> Plot {
        let bins = || visible.0.iter();
        let curve = bins()
            .map(|bin| (bin.offset_hz / 1e3, decibels(bin.power).max(PLOT_FLOOR_DBC)))
            .collect();
        let limit_on_side = |sign: f64| {
            bins()
                .filter(|bin| bin.offset_hz * sign > 0.0)
                .filter_map(|bin| Some((bin.offset_hz / 1e3, self.limit_at(bin.offset_hz)?)))
                .collect()
        };
        Plot {
            title: "Spectrum and mask",
            axes: ["kHz from the carrier", "dBc in 100 Hz"],
            curves: vec![curve],
            limits: vec![limit_on_side(-1.0), limit_on_side(1.0)],
            dots: vec![],
        }
    }
}

/// The worst excess over a mask, and bounds on it.
struct Excess {
    min_db: f64,
    likely_db: f64,
    max_db: f64,
    /// Where the likely one is.
    offset_hz: f64,
}

impl Excess {
    /// No bin lies under the mask.
    const NONE: Self = Self {
        min_db: f64::MIN,
        likely_db: f64::MIN,
        max_db: f64::MIN,
        offset_hz: 0.0,
    };

    fn estimate(&self) -> Option<Estimate> {
        // Decibels make the interval lopsided, so the side that faces the limit is the one stated.
        let towards_limit_db = if self.likely_db > 0.0 {
            self.likely_db - self.min_db
        } else {
            self.max_db - self.likely_db
        };
        (self.likely_db > Self::NONE.likely_db).then_some(Estimate {
            value: self.likely_db,
            uncertainty: LEVEL_BIAS_DB + towards_limit_db,
        })
    }
}

/// A burst's spectrum as one radio shows it.
struct View<'a> {
    spectrum: &'a Spectrum,
    clip: &'a Clip,
    /// From the clip's centre.
    carrier_hz: f64,
}

impl View<'_> {
    fn is_in_band(&self, offset_hz: f64) -> bool {
        let centre_hz = self.clip.stream.centre_hz;
        match centre_hz.map(|centre_hz| centre_hz + self.carrier_hz) {
            Some(carrier_hz) if BAND_HZ.contains(&carrier_hz) => {
                (BAND_HZ.start..=BAND_HZ.end).contains(&(carrier_hz + offset_hz))
            }
            _ => offset_hz.abs() < HALF_BAND_HZ,
        }
    }

    fn is_in_passband(&self, offset_hz: f64) -> bool {
        self.clip.usable_hz.contains(&(self.carrier_hz + offset_hz))
    }

    fn visible_bins(&self) -> Spectrum {
        let mut visible = self.spectrum.clone();
        visible
            .0
            .retain(|bin| self.is_in_band(bin.offset_hz) && self.is_in_passband(bin.offset_hz));
        visible
    }

    /// Whether it shows this much either side of the carrier, as far as that is in the band.
    fn reaches(&self, reach_hz: f64) -> bool {
        [-reach_hz, reach_hz]
            .into_iter()
            .all(|offset_hz| !self.is_in_band(offset_hz) || self.is_in_passband(offset_hz))
    }

    fn is_on_dc_spike(&self, offset_hz: f64) -> bool {
        (self.carrier_hz + offset_hz - self.clip.radio_centre_hz).abs() < DC_SPIKE_REACH_HZ
    }

    /// The most that the radio's IQ image can have put at an offset.
    fn image_power(&self, offset_hz: f64) -> f64 {
        let mirror_hz = 2.0 * (self.clip.radio_centre_hz - self.carrier_hz) - offset_hz;
        let bins = self.spectrum.0.iter();
        bins.filter(|bin| (bin.offset_hz - mirror_hz).abs() < IMAGE_SPREAD_HZ)
            .map(|bin| MAX_IMAGE_RATIO * bin.power)
            .fold(0.0, f64::max)
    }

    fn has_image_in(&self, visible: &Spectrum) -> bool {
        let mut bins = visible.0.iter();
        bins.any(|bin| self.image_power(bin.offset_hz) > NEGLIGIBLE_IMAGE_POWER)
    }

    /// Whether a harmonic of the carrier, or its alias, falls at an offset.
    fn is_on_harmonic(&self, offset_hz: f64) -> bool {
        let rate_hz = self.clip.radio_rate_hz;
        let from_centre_hz = self.carrier_hz - self.clip.radio_centre_hz;
        HARMONIC_ORDERS.iter().any(|order| {
            let harmonic_offset_hz = (order - 1.0) * from_centre_hz;
            let apart_hz = (harmonic_offset_hz - offset_hz).rem_euclid(rate_hz);
            apart_hz.min(rate_hz - apart_hz) < HARMONIC_REACH_HZ
        })
    }

    /// Why the radio, and not the beacon, may have made the emission at an offset.
    fn radio_artefact(&self, reception: &Reception, offset_hz: f64) -> Option<&'static str> {
        let noise_dbfs_per_hz = reception.power_dbfs? - reception.cn0_dbhz?;
        let noise_dbfs = noise_dbfs_per_hz + decibels(self.clip.radio_rate_hz);
        // Without dither, the quantisation error gathers in spurs.
        if noise_dbfs < decibels(MIN_DITHER_RATIO * self.clip.rounding_power) {
            return Some(
                "the converter's steps may be the cause: raise --gain, \
                 and add attenuation if it clips",
            );
        }
        self.is_on_harmonic(offset_hz)
            .then_some("overload in the radio may be the cause: lower --gain, or add attenuation")
    }
}

fn decibels(power: f64) -> f64 {
    10.0 * power.max(MIN_POWER).log10()
}
