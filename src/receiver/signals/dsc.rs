//! DSC on VHF channel 70: the joint between soft bits and calls.

use std::ops::RangeInclusive;

use dump406_dsp::Complex32;
use dump406_dsp::dsc::{BIT_RATE_BPS, Burst, Receiver};

use crate::message::dsc::{Call, symbols};
use crate::receiver::tuning::Tuning;
use crate::receiver::{Heard, Listener, Settings, Signal};
use crate::record::{Content, Record};
use crate::source::{Layout, Stream};

pub const CHANNEL_HZ: f64 = 156.525e6;
/// A call needs this much either side of its channel.
const REACH_HZ: f64 = 6e3;
/// With this share of its phasing right, it is a call and not noise.
const SURE_PHASING: f64 = 0.85;
/// That of a distress alert.
const USUAL_LENGTH_S: f64 = 0.45;

/// The channel, if the stream holds it. Where the stream's frequency is unknown, it is taken to be the channel's.
pub fn bands(stream: &Stream, settings: &Settings) -> Vec<RangeInclusive<f64>> {
    let offset_hz = stream
        .centre_hz
        .map(|centre_hz| CHANNEL_HZ - centre_hz)
        .or(settings.names(Signal::Dsc).then_some(0.0));
    let covered = offset_hz.filter(|hz| hz.abs() + REACH_HZ <= stream.rate_hz / 2.0);
    covered
        .map(|hz| hz - REACH_HZ..=hz + REACH_HZ)
        .into_iter()
        .collect()
}

pub struct DscListener {
    tuning: Tuning,
    receiver: Receiver,
}

impl DscListener {
    /// `band_hz` is counted from the stream's centre.
    pub fn new(tuning: Tuning, band_hz: &RangeInclusive<f64>) -> Self {
        let channel = tuning.channel(band_hz.start().midpoint(*band_hz.end()));
        let receiver = match tuning.stream.layout {
            Layout::Iq => Receiver::for_iq(tuning.rate_hz, channel, symbols::phasing()),
            Layout::Audio(_) => Receiver::for_audio(tuning.rate_hz, symbols::phasing()),
        };
        Self { tuning, receiver }
    }
}

fn decode(tuning: &Tuning, burst: &Burst) -> Option<Heard> {
    let reception = tuning.heard(burst.start_s, burst.carrier);
    let Some(sent) = symbols::read(&burst.soft_bits) else {
        let phasing = symbols::phasing();
        let right = phasing
            .iter()
            .zip(&burst.soft_bits)
            .filter(|(bit, soft)| **bit == (**soft > 0.0))
            .count();
        let why = "it is a DSC call, and too weak or too damaged for its error check";
        return (right as f64 > SURE_PHASING * phasing.len() as f64)
            .then(|| Heard::unreadable(Signal::Dsc, reception, why, USUAL_LENGTH_S));
    };
    let duration_s = symbols::on_air(&sent).len() as f64 / BIT_RATE_BPS;
    Some(match Call::decode(&sent) {
        Some(call) => Heard::read(Record::new(reception, Content::Dsc(call)), duration_s),
        None => Heard::unreadable(
            Signal::Dsc,
            reception,
            "it is a DSC call of an unknown form",
            duration_s,
        ),
    })
}

impl Listener<Complex32> for DscListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Heard>) {
        self.receiver
            .push(samples, |burst| out.extend(decode(&self.tuning, &burst)));
    }

    fn finish(&mut self, out: &mut Vec<Heard>) {
        self.receiver
            .finish(|burst| out.extend(decode(&self.tuning, &burst)));
    }
}
