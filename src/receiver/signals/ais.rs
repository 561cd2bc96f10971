//! AIS: the joint between frames on both channels and their messages.

use std::ops::RangeInclusive;

use dump406_dsp::Complex32;
use dump406_dsp::ais::{Burst, Receiver};

use super::devices::Devices;
use crate::message::ais::Message;
use crate::receiver::tuning::Tuning;
use crate::receiver::{Heard, Listener, Settings, Signal};
use crate::record::{Content, Record};
use crate::source::{Layout, Stream};

pub const CHANNELS_HZ: [(char, f64); 2] = [('A', 161.975e6), ('B', 162.025e6)];
/// A burst needs this much either side of its channel.
const REACH_HZ: f64 = 6e3;
/// With this much, its carrier may be off as well.
const ROOM_HZ: f64 = 10e3;
/// Two frames that start within this are one burst and its image.
const SAME_START_S: f64 = 0.002;

/// The channels that a stream holds, counted from its centre. If that is unknown, it may be either or between them.
pub fn channels(stream: &Stream, settings: &Settings) -> Vec<(Option<char>, f64)> {
    let channels = match stream.centre_hz {
        Some(centre_hz) => CHANNELS_HZ
            .map(|(name, hz)| (Some(name), hz - centre_hz))
            .to_vec(),
        None if settings.names(Signal::Ais) => vec![(None, -25e3), (None, 0.0), (None, 25e3)],
        None => Vec::new(),
    };
    channels
        .into_iter()
        .filter(|(_, offset_hz)| offset_hz.abs() + REACH_HZ <= stream.rate_hz / 2.0)
        .collect()
}

pub fn bands(stream: &Stream, settings: &Settings) -> Vec<RangeInclusive<f64>> {
    let channels = channels(stream, settings);
    channels
        .first()
        .zip(channels.last())
        .map(|(low, high)| low.1 - ROOM_HZ..=high.1 + ROOM_HZ)
        .into_iter()
        .collect()
}

pub struct AisListener {
    tuning: Tuning,
    receivers: Vec<(Option<char>, Receiver)>,
    takes_all: bool,
    devices: Devices,
    /// The latest frames, one for each channel.
    recent: Vec<Burst>,
    count: u64,
}

impl AisListener {
    pub fn new(tuning: Tuning, settings: &Settings, devices: Devices) -> Self {
        let for_iq = |(name, offset_hz)| {
            (
                name,
                Receiver::for_iq(tuning.rate_hz, tuning.channel(offset_hz)),
            )
        };
        let receivers = match tuning.stream.layout {
            Layout::Iq => channels(&tuning.stream, settings)
                .into_iter()
                .map(for_iq)
                .collect(),
            Layout::Audio(_) => vec![(None, Receiver::for_audio(tuning.rate_hz))],
        };
        Self {
            tuning,
            receivers,
            takes_all: settings.takes_all_ais,
            devices,
            recent: Vec::new(),
            count: 0,
        }
    }

    fn report(&mut self, mut bursts: Vec<(Option<char>, Burst)>, out: &mut Vec<Heard>) {
        // A radio that is tuned between the channels shows each one's image on the other.
        let strength = |burst: &Burst| burst.carrier.map_or(0.0, |carrier| carrier.power_dbfs);
        let is_twin = |a: &Burst, b: &Burst| {
            a.bytes == b.bytes && (a.start_s - b.start_s).abs() < SAME_START_S
        };
        let all: Vec<Burst> = bursts.iter().map(|(_, burst)| burst.clone()).collect();
        bursts.retain(|(_, burst)| {
            !all.iter()
                .any(|other| is_twin(burst, other) && strength(other) > strength(burst))
        });
        bursts.sort_by(|a, b| a.1.start_s.total_cmp(&b.1.start_s));
        for (channel, burst) in bursts {
            self.devices
                .release(self.tuning.stream.offset_s + burst.start_s, out);
            let message = Message::decode(&burst.bytes, channel)
                .filter(|message| self.takes_all || message.beacon_type.is_some());
            if let Some(message) =
                message.filter(|_| !self.recent.iter().any(|other| is_twin(&burst, other)))
            {
                let record = Record::new(
                    self.tuning.heard(burst.start_s, burst.carrier),
                    Content::Ais(message),
                );
                self.devices
                    .admit(Heard::read(record, burst.duration_s), out);
            }
            self.recent.truncate(self.receivers.len());
            self.recent.insert(0, burst);
        }
    }
}

impl Listener<Complex32> for AisListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Heard>) {
        let mut bursts = Vec::new();
        for (channel, receiver) in &mut self.receivers {
            receiver.push(samples, |burst| bursts.push((*channel, burst)));
        }
        self.report(bursts, out);
        self.count += samples.len() as u64;
        // The receivers are less than half a second behind the samples.
        self.devices.release(
            self.tuning.stream.offset_s + self.count as f64 / self.tuning.rate_hz - 0.5,
            out,
        );
    }

    fn finish(&mut self, out: &mut Vec<Heard>) {
        let mut bursts = Vec::new();
        for (channel, receiver) in &mut self.receivers {
            receiver.finish(|burst| bursts.push((*channel, burst)));
        }
        self.report(bursts, out);
        self.devices.release(f64::INFINITY, out);
    }
}
