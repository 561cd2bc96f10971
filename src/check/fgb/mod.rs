//! One first-generation burst against the limits of C/S T.001.
//!
//! The burst is demodulated again from its IQ clip and measured. Then the lines that the radio or
//! the path may have changed are made inconclusive.

mod channel;
mod limits;
mod lines;
mod plots;

use dump406_dsp::fgb::{Burst, Receiver};
use dump406_dsp::measure::fgb::{Measured, measure};
use dump406_receiver::host::{Clip, Detection};

use super::bench::{Bench, CLIPPED};
use super::burst::Analysis;
use super::measurement::Measurement;
pub use channel::nearest_channel_hz;
pub use limits::FREQUENCY;
use limits::{BIT_RATE, FALL, MASK, POWER, RELATIVE_POWER, RISE, SENSE, STABILITY, SYMMETRY};

/// With less than this either side of the carrier, the recording's own filter shapes the edges.
const MIN_REACH_FOR_EDGES_HZ: f64 = 20e3;
/// This near the radio's centre, a burst lies on its own image and on the radio's DC spike.
const NEAR_CENTRE_HZ: f64 = 2e3;
/// An image 20 dB down makes the amplitude differ by less than this share.
const MAX_AMPLITUDE_SPREAD: f64 = 0.2;
/// A burst in the clip is the detected one if its start and its carrier agree within these.
const SAME_START_S: f64 = 0.05;
const SAME_CARRIER_HZ: f64 = 20.0;
/// Above this C/N0, noise cannot be what hides the sync.
const CLEAR_SYNC_CN0_DBHZ: f64 = 50.0;
/// With more wrong bits than this, what was found is not taken for the sync.
const MAX_WRONG_SYNC_BITS: usize = 3;

/// A burst that was found again in its clip, and measured.
struct Capture<'a> {
    clip: &'a Clip,
    burst: Burst,
    measured: Measured,
    /// How much of the clip is usable either side of the carrier.
    reach_hz: f64,
}

impl<'a> Capture<'a> {
    fn new(detection: &Detection, clip: &'a Clip) -> Option<Self> {
        let burst = demodulate_again(detection, clip)?;
        let reach_hz = clip.reach_hz(burst.carrier?.frequency_hz);
        let measured = measure(&clip.samples, clip.stream.rate_hz, reach_hz, &burst)?;
        Some(Self {
            clip,
            burst,
            measured,
            reach_hz,
        })
    }

    /// By what share the radio has distorted the amplitude of a burst near its centre.
    fn centre_distortion(&self) -> f64 {
        let from_centre_hz = self.measured.frequency_hz.value - self.clip.radio_centre_hz;
        if from_centre_hz.abs() < NEAR_CENTRE_HZ {
            self.measured.amplitude_spread
        } else {
            0.0
        }
    }

    /// Why most of the measurements cannot be trusted, if that is so.
    fn impairment(&self, detection: &Detection) -> Option<&'static str> {
        let is_strong = detection.reception().cn0_dbhz > Some(CLEAR_SYNC_CN0_DBHZ);
        let wrong_sync_bits = self.measured.wrong_sync_bits;
        let lacks_sync = wrong_sync_bits.is_none_or(|count| count > MAX_WRONG_SYNC_BITS);
        let reading = &self.burst.readings[0];
        let advice = if self.clip.is_clipped {
            CLIPPED
        } else if self.centre_distortion() > MAX_AMPLITUDE_SPREAD {
            "the radio distorts signals at its centre: tune 25 kHz or more beside the beacon"
        } else if detection.record().is_none() && is_strong && lacks_sync {
            "no sync was found: the preamble or the bit rate is far out of tolerance, \
             so suspect the beacon"
        } else if reading.is_disturbed || reading.has_dropout {
            "interference or lost samples disturbed the burst: try again"
        } else if self.measured.has_gap {
            "the signal broke off within the burst: if the radio and cable are sound, \
             suspect the beacon"
        } else {
            return None;
        };
        Some(advice)
    }

    /// Allows for an impairment, or for a narrow recording, in a line that it can affect.
    fn qualify(&self, line: Measurement, impairment: Option<&str>) -> Measurement {
        let is_immune = [FREQUENCY, SENSE].contains(&line.quantity)
            || (self.clip.is_clipped && [BIT_RATE, STABILITY].contains(&line.quantity));
        let is_of_edges = [RISE, FALL, SYMMETRY].contains(&line.quantity);
        match impairment {
            Some(advice) if line.measurable && !is_immune => line.inconclusive(advice),
            _ if is_of_edges && self.reach_hz < MIN_REACH_FOR_EDGES_HZ => {
                line.or_advise("the recording is too narrow: use 100 kS/s or more")
            }
            _ => line,
        }
    }
}

/// The burst once more, with all that the demodulator knows of it.
fn demodulate_again(detection: &Detection, clip: &Clip) -> Option<Burst> {
    let rate_hz = clip.stream.rate_hz;
    let mut receiver = Receiver::new(rate_hz, -0.5 * rate_hz..=0.5 * rate_hz);
    let mut bursts = Vec::new();
    receiver.push(&clip.samples, |batch| bursts.extend(batch));
    receiver.finish(|batch| bursts.extend(batch));

    // Signs are left out, since the detection's offset is mirrored if I and Q are swapped.
    let detected_hz = detection.reception().offset_hz?.abs();
    bursts.into_iter().find(|burst: &Burst| {
        let has_same_start = (burst.start_s - clip.start_s).abs() < SAME_START_S;
        let has_same_carrier = burst.carrier.is_some_and(|carrier| {
            let found_hz = (carrier.frequency_hz - clip.radio_centre_hz).abs();
            (detected_hz - found_hz).abs() < SAME_CARRIER_HZ
        });
        has_same_start && has_same_carrier
    })
}

/// There is no clip if the input is FM audio.
pub fn analyse(detection: &Detection, clip: Option<&Clip>, bench: &Bench) -> Analysis {
    let Some(capture) = clip.and_then(|clip| Capture::new(detection, clip)) else {
        return unmeasured(detection, clip.is_some(), bench);
    };
    let measured = &capture.measured;
    let (mask_line, spectrum_plot) = MASK.judge(
        &measured.spectrum,
        capture.clip,
        detection.reception(),
        measured.frequency_hz.value,
    );
    let mut lines = lines::judge(detection, Some(&capture), bench);
    lines.push(mask_line);
    let impairment = capture.impairment(detection);
    Analysis {
        measurements: lines
            .into_iter()
            .map(|line| capture.qualify(line, impairment))
            .collect(),
        plots: vec![
            plots::power(measured),
            plots::phase(measured),
            plots::edges(measured),
            spectrum_plot,
        ],
        is_impaired: impairment.is_some(),
    }
}

/// The same lines for a burst that could not be measured. Only its power is known.
fn unmeasured(detection: &Detection, has_iq: bool, bench: &Bench) -> Analysis {
    let advice = if has_iq {
        "the recording must hold the whole burst, and 20 kHz either side of it"
    } else {
        "FM audio does not show it: record IQ"
    };
    let qualify = |line: Measurement| {
        if [POWER, RELATIVE_POWER].contains(&line.quantity) {
            line
        } else {
            line.inconclusive(advice)
        }
    };
    let mut lines = lines::judge(detection, None, bench);
    lines.push(MASK.judge_excess(None));
    Analysis {
        measurements: lines.into_iter().map(qualify).collect(),
        plots: vec![],
        is_impaired: has_iq,
    }
}
