//! Homing signals: the joint between measured sweeps and their records.

mod record;

use std::ops::RangeInclusive;

use dump406_dsp::Complex32;
use dump406_dsp::homer::{AudioReceiver, Receiver, Report};

use super::stereo::EachChannel;
use super::{Bands, Context, Descriptor, Listener};
use crate::detection::Detection;
use crate::settings::Settings;
use crate::stream::{Layout, Stream};
use crate::tuning::{self, Tuning};
use crate::{Content, Record, Signal};
use record::DISTRESS_HZ;
pub use record::{Homer, SweepDirection, distress_hz_near, sweep_ends_hz};

/// The training frequencies lie between 121.375 and 121.775 MHz.
const BANDS_HZ: [RangeInclusive<f64>; 2] = [121.35e6..=121.8e6, 242.9e6..=243.35e6];
/// Elsewhere, this much either side of the centre is watched: half of the widest band.
const REACH_HZ: f64 = 200e3;

pub(super) const DESCRIPTOR: Descriptor = Descriptor {
    signal: Signal::Homer,
    name: "homer",
    description: "The swept tone on 121.5 or 243 MHz",
    noun: "homer",
    need: "a homer needs an input that covers 121.5 or 243 MHz",
    band_to_tune_hz: 121.475e6..=121.525e6,
    // It lasts too long to keep its IQ, and its pulses would pass for impulse noise.
    is_burst: false,
    bands,
    iq_listener: listener,
    audio_listener: Some(|context| EachChannel::boxed(context, listener)),
};

/// A homer that is asked for by name may be anywhere.
fn bands(stream: &Stream, settings: &Settings) -> Bands {
    let wants_bursts = settings.wants(Signal::Fgb) || settings.wants(Signal::Sgb);
    if let Some(asked_hz) = settings.band_hz.as_ref().filter(|_| !wants_bursts) {
        return Ok(vec![tuning::asked_band(stream, asked_hz)?]);
    }
    let is_named = settings.signals == [Signal::Homer]
        || (settings.names(Signal::Homer) && stream.centre_hz.is_none());
    let covers = |hz: &f64| {
        stream
            .centre_hz
            .is_some_and(|centre_hz| (hz - centre_hz).abs() < stream.rate_hz / 2.0)
    };
    if is_named && !DISTRESS_HZ.iter().any(covers) {
        let reach_hz = REACH_HZ.min(stream.rate_hz / 2.0);
        return Ok(vec![-reach_hz..=reach_hz]);
    }
    Ok(BANDS_HZ
        .iter()
        .filter_map(|band_hz| tuning::covered(stream, band_hz))
        .collect())
}

enum Input {
    Iq(Box<Receiver>),
    Audio(Box<AudioReceiver>),
}

struct HomerListener {
    tuning: Tuning,
    input: Input,
}

fn listener(context: &Context) -> Box<dyn Listener<Complex32>> {
    let tuning = context.tuning.clone();
    let input = match tuning.stream.layout {
        Layout::Iq => {
            let band_hz = tuning.in_baseband(&context.band_hz);
            Input::Iq(Receiver::new(tuning.rate_hz, band_hz, -tuning.centre_hz).into())
        }
        Layout::Audio(_) => Input::Audio(AudioReceiver::new(tuning.rate_hz).into()),
    };
    Box::new(HomerListener { tuning, input })
}

fn detection(tuning: &Tuning, report: Report) -> Detection {
    let reception = tuning.reception(report.span_s.start, report.carrier);
    let duration_s = report.span_s.end - report.span_s.start;
    let record = Record::new(reception, Content::Homer(Homer::new(report)));
    Detection::read(record, duration_s)
}

impl Listener<Complex32> for HomerListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Detection>) {
        let hand_on = |report| out.push(detection(&self.tuning, report));
        match &mut self.input {
            Input::Iq(receiver) => receiver.push(samples, hand_on),
            Input::Audio(receiver) => receiver.push(samples, hand_on),
        }
    }

    fn level(&self) -> Option<f32> {
        match &self.input {
            Input::Iq(receiver) => receiver.level(),
            Input::Audio(receiver) => receiver.level(),
        }
    }

    fn finish(&mut self, out: &mut Vec<Detection>) {
        let hand_on = |report| out.push(detection(&self.tuning, report));
        match &mut self.input {
            Input::Iq(receiver) => receiver.finish(hand_on),
            Input::Audio(receiver) => receiver.finish(hand_on),
        }
    }
}
