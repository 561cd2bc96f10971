//! Homing signals: the joint between measured sweeps and their records.

use std::ops::RangeInclusive;

use anyhow::Result;
use dump406_dsp::Complex32;
use dump406_dsp::homer::{AudioReceiver, Receiver, Report};

use crate::receiver::tuning::{self, Tuning};
use crate::receiver::{Heard, Listener, Settings, Signal};
use crate::record::homer::DISTRESS_HZ;
use crate::record::{Content, Homer, Record};
use crate::source::{Layout, Stream};

/// The training frequencies lie between 121.375 and 121.775 MHz.
const BANDS_HZ: [RangeInclusive<f64>; 2] = [121.35e6..=121.8e6, 242.9e6..=243.35e6];
/// Elsewhere, this much either side of the centre is watched.
const REACH_HZ: f64 = 200e3;

/// Where to look, counted from the stream's centre. A homer that is asked for by name may be anywhere.
pub fn bands(stream: &Stream, settings: &Settings) -> Result<Vec<RangeInclusive<f64>>> {
    if let Some(asked) = settings
        .band_hz
        .as_ref()
        .filter(|_| !settings.wants(Signal::Fgb) && !settings.wants(Signal::Sgb))
    {
        return Ok(vec![tuning::asked_band(stream, asked)?]);
    }
    let usual: Vec<_> = BANDS_HZ
        .iter()
        .filter_map(|band_hz| tuning::covered(stream, band_hz))
        .collect();
    let is_anywhere = settings.signals == [Signal::Homer]
        || (settings.names(Signal::Homer) && stream.centre_hz.is_none());
    let reach_hz = REACH_HZ.min(stream.rate_hz / 2.0);
    let covers_distress = stream.centre_hz.is_some_and(|centre_hz| {
        DISTRESS_HZ
            .iter()
            .any(|hz| (hz - centre_hz).abs() < stream.rate_hz / 2.0)
    });
    Ok(if is_anywhere && !covers_distress {
        vec![-reach_hz..=reach_hz]
    } else {
        usual
    })
}

fn heard(tuning: &Tuning, report: Report) -> Heard {
    let (reception, duration_s) = (
        tuning.heard(report.span_s.start, report.carrier),
        report.span_s.end - report.span_s.start,
    );
    Heard::read(
        Record::new(reception, Content::Homer(Homer::new(report))),
        duration_s,
    )
}

enum Input {
    Iq(Box<Receiver>),
    Audio(Box<AudioReceiver>),
}

pub struct HomerListener {
    tuning: Tuning,
    input: Input,
}

impl HomerListener {
    /// `band_hz` is counted from the stream's centre.
    pub fn new(tuning: Tuning, band_hz: &RangeInclusive<f64>) -> Self {
        let input = match tuning.stream.layout {
            Layout::Iq => Input::Iq(
                Receiver::new(
                    tuning.rate_hz,
                    tuning.in_baseband(band_hz),
                    -tuning.centre_hz,
                )
                .into(),
            ),
            Layout::Audio(_) => Input::Audio(AudioReceiver::new(tuning.rate_hz).into()),
        };
        Self { tuning, input }
    }
}

impl Listener<Complex32> for HomerListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Heard>) {
        let hand_on = |report| out.push(heard(&self.tuning, report));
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

    fn finish(&mut self, out: &mut Vec<Heard>) {
        let hand_on = |report| out.push(heard(&self.tuning, report));
        match &mut self.input {
            Input::Iq(receiver) => receiver.finish(hand_on),
            Input::Audio(receiver) => receiver.finish(hand_on),
        }
    }
}
