//! AIS: the joint between frames on both channels and their messages.

mod devices;
mod payload;

use dump406_dsp::Complex32;
use dump406_dsp::ais::{Burst, Receiver};
use dump406_message::ais::Message;

use super::stereo::EachChannel;
use super::{Bands, Context, Descriptor, Listener, Shared};
use crate::detection::Detection;
use crate::settings::Settings;
use crate::stream::{Layout, Stream};
use crate::tuning::Tuning;
use crate::{Content, Record, Signal};
pub(super) use devices::Devices;

/// The two channels, by the letters that NMEA gives them.
pub const CHANNELS_HZ: [(char, f64); 2] = [('A', 161.975e6), ('B', 162.025e6)];
/// GMSK at 9600 bit/s needs this much either side of its channel.
const REACH_HZ: f64 = 6e3;
/// With this much, its carrier may be off as well.
const ROOM_HZ: f64 = 10e3;
/// A radio is tuned to cover this much beyond the channels.
const TUNING_REACH_HZ: f64 = 15e3;
/// Two frames that start within this are one burst and its image. A slot is 27 ms.
const SAME_START_S: f64 = 0.002;
/// The demodulators are less than this far behind the samples.
const MAX_DELAY_S: f64 = 0.5;

pub(super) const DESCRIPTOR: Descriptor = Descriptor {
    signal: Signal::Ais,
    name: "ais",
    description: "AIS distress devices, on 161.975 and 162.025 MHz",
    noun: "AIS signal",
    need: "AIS needs an input that covers 161.975 or 162.025 MHz",
    band_to_tune_hz: CHANNELS_HZ[0].1 - TUNING_REACH_HZ..=CHANNELS_HZ[1].1 + TUNING_REACH_HZ,
    is_burst: true,
    bands,
    iq_listener: listener,
    audio_listener: Some(|context| EachChannel::boxed(context, listener)),
};

/// The channels that a stream holds, counted from its centre. If that is unknown, it may be either
/// channel or between them.
pub fn channels(stream: &Stream, settings: &Settings) -> Vec<(Option<char>, f64)> {
    let mut channels = match stream.centre_hz {
        Some(centre_hz) => CHANNELS_HZ
            .map(|(name, hz)| (Some(name), hz - centre_hz))
            .to_vec(),
        None if settings.names(Signal::Ais) => vec![(None, -25e3), (None, 0.0), (None, 25e3)],
        None => Vec::new(),
    };
    channels.retain(|(_, offset_hz)| offset_hz.abs() + REACH_HZ <= stream.rate_hz / 2.0);
    channels
}

fn bands(stream: &Stream, settings: &Settings) -> Bands {
    let channels = channels(stream, settings);
    let ends = channels.first().zip(channels.last());
    let band_hz = ends.map(|((_, low_hz), (_, high_hz))| low_hz - ROOM_HZ..=high_hz + ROOM_HZ);
    Ok(band_hz.into_iter().collect())
}

struct AisListener {
    tuning: Tuning,
    receivers: Vec<(Option<char>, Receiver)>,
    takes_all: bool,
    devices: Shared<Devices>,
    /// The latest frames, one for each channel.
    recent: Vec<Burst>,
    sample_count: u64,
}

fn listener(context: &Context) -> Box<dyn Listener<Complex32>> {
    let tuning = context.tuning.clone();
    let for_iq = |(name, offset_hz)| {
        (
            name,
            Receiver::for_iq(tuning.rate_hz, tuning.channel(offset_hz)),
        )
    };
    let receivers = match tuning.stream.layout {
        Layout::Iq => channels(&tuning.stream, context.settings)
            .into_iter()
            .map(for_iq)
            .collect(),
        Layout::Audio(_) => vec![(None, Receiver::for_audio(tuning.rate_hz))],
    };
    Box::new(AisListener {
        tuning,
        receivers,
        takes_all: context.settings.takes_all_ais,
        devices: context.memory.devices.share(),
        recent: Vec::new(),
        sample_count: 0,
    })
}

fn is_twin(a: &Burst, b: &Burst) -> bool {
    a.bytes == b.bytes && (a.start_s - b.start_s).abs() < SAME_START_S
}

/// A radio that is tuned between the channels shows each one's image on the other.
fn drop_images(bursts: &mut Vec<(Option<char>, Burst)>) {
    let strength = |burst: &Burst| burst.carrier.map_or(0.0, |carrier| carrier.power_dbfs);
    let all = bursts.clone();
    bursts.retain(|(_, burst)| {
        !all.iter()
            .any(|(_, other)| is_twin(burst, other) && strength(other) > strength(burst))
    });
}

impl AisListener {
    fn report(&mut self, mut bursts: Vec<(Option<char>, Burst)>, out: &mut Vec<Detection>) {
        drop_images(&mut bursts);
        bursts.sort_by(|(_, a), (_, b)| a.start_s.total_cmp(&b.start_s));
        let mut devices = self.devices.lock();
        for (channel, burst) in bursts {
            devices.release(self.tuning.stream.offset_s + burst.start_s, out);
            let is_new = !self.recent.iter().any(|other| is_twin(&burst, other));
            if let Some(message) = Message::decode(&burst.bytes, channel)
                && is_new
                && (self.takes_all || message.beacon_type.is_some())
            {
                let reception = self.tuning.reception(burst.start_s, burst.carrier);
                let record = Record::new(reception, Content::Ais(message));
                devices.admit(Detection::read(record, burst.duration_s), out);
            }
            self.recent.truncate(self.receivers.len());
            self.recent.insert(0, burst);
        }
    }
}

impl Listener<Complex32> for AisListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Detection>) {
        let mut bursts = Vec::new();
        for (channel, receiver) in &mut self.receivers {
            receiver.push(samples, |burst| bursts.push((*channel, burst)));
        }
        self.report(bursts, out);
        self.sample_count += samples.len() as u64;
        let now_s = self.tuning.stream.offset_s + self.sample_count as f64 / self.tuning.rate_hz;
        self.devices.lock().release(now_s - MAX_DELAY_S, out);
    }

    fn finish(&mut self, out: &mut Vec<Detection>) {
        let mut bursts = Vec::new();
        for (channel, receiver) in &mut self.receivers {
            receiver.finish(|burst| bursts.push((*channel, burst)));
        }
        self.report(bursts, out);
        self.devices.lock().release(f64::INFINITY, out);
    }
}
