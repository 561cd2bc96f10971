//! Each line of a first-generation burst, other than the mask.

use std::ops::RangeInclusive;

use dump406_dsp::measure::Estimate;
use dump406_dsp::measure::fgb::Measured;
use dump406_message::BeaconType;
use dump406_receiver::Reception;
use dump406_receiver::host::Detection;

use super::limits::{self, TypeLimits};
use super::{Capture, channel};
use crate::check::carrier::{judge_frequency, judge_sense, may_be_iq_swapped, unless_iq_swapped};
use crate::check::measurement::{Measurement, Quantity, exact};
use crate::check::{Bench, envelope};

const MS_PER_S: f64 = 1e3;
const US_PER_S: f64 = 1e6;
const PPB_PER_HZ: f64 = 1e9 / 406e6;
/// The bits after the sync in a long message: 25 to 144 (T.001 2.2.4).
const LONG_MESSAGE_BITS: usize = 120;
/// From this C/N0 on, a power ramp that was not found is outside the recording, not in the noise.
const CLEAR_RAMP_CN0_DBHZ: f64 = 52.0;
/// The standard deviation allowed for in a record's frequency.
const RECORD_FREQUENCY_SIGMA_HZ: f64 = 1.0;
/// The standard deviation and the bias allowed for in a record's power.
const RECORD_POWER_SIGMA_DB: f64 = 0.1;
const RECORD_POWER_BIAS_DB: f64 = 0.3;
/// A radio that distorts the amplitude by some share bends the phase by about as many radians.
/// This is that ratio, with a margin.
const PHASE_ERROR_PER_DISTORTION_RAD: f64 = 1.2;

/// The lines in the report's order. Without a capture they have limits, but no values.
pub fn judge(detection: &Detection, capture: Option<&Capture>, bench: &Bench) -> Vec<Measurement> {
    let beacon = detection.beacon();
    let reception = detection.reception();
    let is_system = beacon.is_some_and(|beacon| beacon.beacon_type == Some(BeaconType::System));
    let lines = Lines {
        capture,
        reception,
        bench,
        limits: TypeLimits::of(beacon),
    };
    vec![
        lines.frequency(is_system),
        lines.preamble(),
        lines.burst_length(),
        lines.bit_rate(),
        lines.phase(limits::POSITIVE_PHASE, 0, limits::POSITIVE_PHASE_RAD),
        lines.phase(limits::NEGATIVE_PHASE, 1, limits::NEGATIVE_PHASE_RAD),
        judge_sense(limits::SENSE, capture.is_some(), reception, bench),
        lines.sync(),
        lines.edge(limits::RISE, 0),
        lines.edge(limits::FALL, 1),
        lines.symmetry(),
        lines.power_rise(),
        lines.stability(),
        lines.power(),
    ]
}

/// What every line is judged from.
struct Lines<'a> {
    capture: Option<&'a Capture<'a>>,
    reception: &'a Reception,
    bench: &'a Bench,
    limits: TypeLimits,
}

impl Lines<'_> {
    fn estimate(&self, pick: impl FnOnce(&Measured) -> Option<Estimate>) -> Option<Estimate> {
        pick(&self.capture?.measured)
    }

    /// A time in another unit, with the clock's error.
    fn time(&self, time_s: Option<Estimate>, units_per_s: f64) -> Option<Estimate> {
        time_s.map(|time_s| self.bench.with_clock_error(time_s.times(units_per_s)))
    }

    /// Says so if a line has no value because the recording cuts a power ramp.
    fn needing_ramps(&self, line: Measurement) -> Measurement {
        if line.value.is_none() && self.reception.cn0_dbhz >= Some(CLEAR_RAMP_CN0_DBHZ) {
            line.inconclusive("the recording must start before the burst and end after it")
        } else {
            line
        }
    }

    fn frequency_hz(&self) -> Option<Estimate> {
        let Capture { clip, measured, .. } = self.capture?;
        let reported_hz = self.reception.frequency_hz?;
        if may_be_iq_swapped(self.reception, self.bench) {
            // Only the record's frequency has been mirrored back.
            return Some(Estimate::new(reported_hz, RECORD_FREQUENCY_SIGMA_HZ, 0.0));
        }
        Some(Estimate {
            value: clip.stream.centre_hz.unwrap_or(0.0) + measured.frequency_hz.value,
            ..measured.frequency_hz
        })
    }

    fn frequency(&self, is_system: bool) -> Measurement {
        let frequency_hz = self.frequency_hz();
        let limits_hz = channel::limits_hz(frequency_hz.map(|hz| hz.value), is_system, self.bench);
        let line = judge_frequency(limits::FREQUENCY, frequency_hz, limits_hz, self.bench);
        unless_iq_swapped(line, self.reception, self.bench)
    }

    fn preamble(&self) -> Measurement {
        let length_s = self.estimate(|measured| {
            let full_power_s = measured.envelope.rise?.high_s;
            Some(measured.data_start_s.minus(full_power_s))
        });
        let length_ms = self.time(length_s, MS_PER_S);
        self.needing_ramps(limits::PREAMBLE.judge(length_ms, limits::PREAMBLE_MS))
    }

    fn burst_length(&self) -> Measurement {
        let is_short = self
            .capture
            .is_some_and(|capture| capture.burst.readings[0].soft_bits.len() < LONG_MESSAGE_BITS);
        let length_s = self.estimate(|measured| envelope::burst_length_s(&measured.envelope));
        let length_ms = self.time(length_s, MS_PER_S);
        self.needing_ramps(limits::BURST.judge(length_ms, limits::burst_ms(is_short)))
    }

    fn bit_rate(&self) -> Measurement {
        let rate_bps =
            self.estimate(|measured| Some(self.bench.with_clock_error(measured.bit_rate_bps)));
        limits::BIT_RATE.judge(rate_bps, self.limits.bit_rate_bps())
    }

    /// `index` is into [`Measured::phases_rad`].
    fn phase(
        &self,
        quantity: Quantity,
        index: usize,
        limits_rad: RangeInclusive<f64>,
    ) -> Measurement {
        let phase_rad = self.capture.map(|capture| {
            let phase_rad = capture.measured.phases_rad[index];
            let radio_error_rad = PHASE_ERROR_PER_DISTORTION_RAD * capture.centre_distortion();
            Estimate {
                uncertainty: phase_rad.uncertainty + radio_error_rad,
                ..phase_rad
            }
        });
        quantity.judge(phase_rad, limits_rad)
    }

    fn sync(&self) -> Measurement {
        let wrong_bits = self.estimate(|measured| Some(exact(measured.wrong_sync_bits? as f64)));
        limits::SYNC.judge(wrong_bits, 0.0..=0.0)
    }

    /// `index` is into [`Measured::edges_s`].
    fn edge(&self, quantity: Quantity, index: usize) -> Measurement {
        let edge_s = self.estimate(|measured| measured.edges_s[index]);
        quantity.judge(self.time(edge_s, US_PER_S), self.limits.edge_us.clone())
    }

    fn symmetry(&self) -> Measurement {
        let asymmetry = self.estimate(|measured| measured.symmetry);
        limits::SYMMETRY.judge(asymmetry, ..=limits::MAX_ASYMMETRY)
    }

    fn power_rise(&self) -> Measurement {
        let rise_s = self.estimate(|measured| Some(measured.envelope.rise?.length_s));
        let rise_ms = self.time(rise_s, MS_PER_S);
        self.needing_ramps(limits::POWER_RISE.judge(rise_ms, ..=self.limits.max_power_rise_ms))
    }

    fn stability(&self) -> Measurement {
        let ppb = self.estimate(|measured| Some(measured.stability_hz.times(PPB_PER_HZ)));
        let line = limits::STABILITY.judge(ppb, ..=limits::MAX_INSTABILITY_PPB);
        self.bench.fail_only_if_locked(line)
    }

    fn power(&self) -> Measurement {
        let power_dbfs = self
            .reception
            .power_dbfs
            .map(|dbfs| Estimate::new(dbfs, RECORD_POWER_SIGMA_DB, RECORD_POWER_BIAS_DB));
        let Some(calibration) = self.bench.calibration else {
            return limits::RELATIVE_POWER
                .judge(power_dbfs, ..)
                .unmeasurable("calibrate the cable and the radio, and give --full-scale-dbm");
        };
        let power_dbm = power_dbfs.map(|dbfs| Estimate {
            value: dbfs.value + calibration.full_scale_dbm,
            uncertainty: dbfs.uncertainty + calibration.uncertainty_db,
        });
        limits::POWER
            .judge(power_dbm, self.limits.power_dbm.clone())
            .or_advise("a better power calibration would settle it")
    }
}
