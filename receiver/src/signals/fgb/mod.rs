//! First-generation beacons: the listeners for IQ and for an FM receiver's audio.

mod decoder;
mod duplicates;
mod repeats;

use dump406_dsp::Complex32;
use dump406_dsp::fgb::{AudioReceiver, Burst, Receiver};

use super::{Context, Descriptor, Listener, Shared};
use crate::Signal;
use crate::detection::Detection;
use crate::tuning::{self, BAND_406_HZ};
use decoder::Decoder;
pub(super) use repeats::Repeats;

pub(super) const DESCRIPTOR: Descriptor = Descriptor {
    signal: Signal::Fgb,
    name: "fgb",
    description: "First-generation beacons (C/S T.001)",
    noun: "406 MHz burst",
    need: "first-generation bursts need 406.0-406.1 MHz",
    band_to_tune_hz: BAND_406_HZ,
    is_burst: true,
    bands: |stream, settings| Ok(vec![tuning::beacon_band(stream, settings)?]),
    iq_listener,
    audio_listener: Some(audio_listener),
};

struct IqListener {
    receiver: Receiver,
    decoder: Decoder,
}

fn iq_listener(context: &Context) -> Box<dyn Listener<Complex32>> {
    let tuning = &context.tuning;
    Box::new(IqListener {
        receiver: Receiver::new(tuning.rate_hz, tuning.in_baseband(&context.band_hz)),
        decoder: Decoder::new(tuning.clone(), context.memory.repeats.share()),
    })
}

impl Listener<Complex32> for IqListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Detection>) {
        self.receiver
            .push(samples, |bursts| self.decoder.report(bursts, out));
    }

    fn finish(&mut self, out: &mut Vec<Detection>) {
        self.receiver
            .finish(|bursts| self.decoder.report(bursts, out));
    }
}

/// Listens to every channel of interleaved audio.
struct AudioListener {
    receivers: Vec<AudioReceiver>,
    decoder: Decoder,
}

fn audio_listener(context: &Context) -> Box<dyn Listener<f32>> {
    let tuning = &context.tuning;
    let channels = 0..tuning.stream.channels();
    Box::new(AudioListener {
        receivers: channels
            .map(|_| AudioReceiver::new(tuning.rate_hz))
            .collect(),
        // Audio shows no carrier to tell beacons apart by, so its repeats are not combined.
        decoder: Decoder::new(tuning.clone(), Shared::default()),
    })
}

impl AudioListener {
    /// Of the copies on several channels, the clearest goes first and is kept.
    fn report(&mut self, mut bursts: Vec<Burst>, out: &mut Vec<Detection>) {
        let clarity = |burst: &Burst| {
            burst.readings[0]
                .soft_bits
                .iter()
                .map(|llr| llr.abs())
                .sum::<f32>()
        };
        bursts.sort_by(|a, b| clarity(b).total_cmp(&clarity(a)));
        self.decoder.report(bursts, out);
    }
}

impl Listener<f32> for AudioListener {
    fn push(&mut self, samples: &[f32], out: &mut Vec<Detection>) {
        let mut bursts = Vec::new();
        for instant in samples.chunks_exact(self.receivers.len()) {
            for (receiver, &sample) in self.receivers.iter_mut().zip(instant) {
                receiver.push([sample], |burst| bursts.push(burst));
            }
            if !bursts.is_empty() {
                self.report(std::mem::take(&mut bursts), out);
            }
        }
    }

    fn finish(&mut self, out: &mut Vec<Detection>) {
        let mut bursts = Vec::new();
        for receiver in &mut self.receivers {
            receiver.finish(|burst| bursts.push(burst));
        }
        self.report(bursts, out);
    }
}
