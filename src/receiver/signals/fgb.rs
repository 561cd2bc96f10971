//! First-generation beacons: the joint between demodulated bursts and their messages.

use std::ops::RangeInclusive;

use dump406_dsp::fgb::{AudioReceiver, Burst, Reading, Receiver};
use dump406_dsp::{Carrier, Complex32};

use super::ghosts::{GhostFilter, SAME_CHANNEL_HZ};
use super::repeats::Repeats;
use crate::message::fgb::{self, SoftFrame};
use crate::receiver::tuning::Tuning;
use crate::receiver::{Heard, Listener, Signal};
use crate::record::{Content, Reception, Record};

/// Bursts that start within this of each other overlap.
const OVERLAP_S: f64 = 0.44;

/// Turns bursts into records.
struct Decoder {
    tuning: Tuning,
    ghosts: GhostFilter,
    repeats: Repeats,
    /// The last burst that was read: its start, its carrier, and whether it was inverted.
    last: Option<(f64, Carrier, bool)>,
}

fn soft_frame(reading: &Reading) -> SoftFrame {
    SoftFrame {
        bits: reading.soft_bits.clone(),
        self_test: reading.self_test,
        log_likelihood: reading.log_likelihood,
        is_disturbed: reading.is_disturbed || reading.ending.is_ne(),
        ending: reading.ending,
        is_switched_off: reading.is_switched_off,
    }
}

impl Decoder {
    fn new(tuning: Tuning, repeats: Repeats) -> Self {
        Self {
            tuning,
            ghosts: GhostFilter::default(),
            repeats,
            last: None,
        }
    }

    /// Takes bursts strongest first, and reports them earliest first.
    fn report(&mut self, bursts: Vec<Burst>, out: &mut Vec<Heard>) {
        let first = out.len();
        for burst in bursts {
            let (heard, reading) = self.decode(&burst);
            if !self.ghosts.is_copy(&heard) {
                self.repeats
                    .remember(heard.reception(), reading.clock.bit_s, &soft_frame(reading));
                // What may be no beacon can still help to read a later burst, but is not worth a word.
                if heard.record().is_some() || burst.is_clearly_a_beacon {
                    self.ghosts.remember(&heard);
                    out.push(heard);
                }
            }
        }
        out[first..].sort_by(|a, b| a.reception().offset_s.total_cmp(&b.reception().offset_s));
    }

    fn reception(&self, burst: &Burst, reading: &Reading) -> Reception {
        // Subtracting a stronger burst can turn over a carrier that lies twice its bit rate away. I and Q are
        // swapped for both bursts or for neither, so the stronger one decides.
        let beneath = self
            .last
            .zip(burst.carrier)
            .filter(|((start_s, other, _), own)| {
                (burst.start_s - start_s).abs() < OVERLAP_S
                    && (own.frequency_hz - other.frequency_hz).abs() < SAME_CHANNEL_HZ
                    && other.power_dbfs > own.power_dbfs + 3.0
            });
        let is_inverted = beneath.map_or(reading.is_inverted, |((.., is_inverted), _)| is_inverted);
        self.tuning
            .unmirrored(self.tuning.heard(burst.start_s, burst.carrier), is_inverted)
    }

    /// What was heard, and the reading that it rests on.
    fn decode<'a>(&mut self, burst: &'a Burst) -> (Heard, &'a Reading) {
        let frames: Vec<SoftFrame> = burst.readings.iter().map(soft_frame).collect();
        let earlier = self.repeats.like(
            &self.reception(burst, &burst.readings[0]),
            burst.readings[0].clock.bit_s,
        );
        let decision = fgb::decide(&frames, &earlier);
        let index = decision.map_or(0, |decision| decision.reading);
        let reading = &burst.readings[index];
        let (reception, duration_s) = (
            self.reception(burst, reading),
            reading.end_s() - burst.start_s,
        );
        let Some(decision) = decision else {
            let may_be_live = !reading.self_test && !frames[index].is_disturbed;
            let heard =
                Heard::unreadable(Signal::Fgb, reception, why_unreadable(burst), duration_s);
            return (
                Heard {
                    may_be_live,
                    ..heard
                },
                reading,
            );
        };
        self.last = burst
            .carrier
            .map(|carrier| (burst.start_s, carrier, reception.inverted));
        let content = Content::Beacon {
            bursts_combined: decision.bursts,
            beacon: decision.frame.describe(),
        };
        (
            Heard::read(Record::new(reception, content), duration_s),
            reading,
        )
    }
}

fn why_unreadable(burst: &Burst) -> &'static str {
    let reading = &burst.readings[0];
    let expected_errors: f32 = reading
        .soft_bits
        .iter()
        .map(|bit| 1.0 / (1.0 + bit.abs().exp()))
        .sum();
    if reading.is_disturbed || reading.ending.is_ne() {
        "interference or lost samples spoiled part of it"
    } else if expected_errors > 0.05 {
        "it is too weak for its identity to be trusted"
    } else if burst.readings.len() > 1 {
        "a fade took its frame sync, so its bits cannot be placed"
    } else {
        "it is clear but fails BCH-1, so the transmitter is sending wrong bits"
    }
}

pub struct IqListener {
    receiver: Receiver,
    decoder: Decoder,
}

impl IqListener {
    /// `band_hz` is counted from the stream's centre.
    pub fn new(tuning: Tuning, band_hz: &RangeInclusive<f64>, repeats: Repeats) -> Self {
        Self {
            receiver: Receiver::new(tuning.rate_hz, tuning.in_baseband(band_hz)),
            decoder: Decoder::new(tuning, repeats),
        }
    }
}

impl Listener<Complex32> for IqListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Heard>) {
        self.receiver
            .push(samples, |bursts| self.decoder.report(bursts, out));
    }

    fn finish(&mut self, out: &mut Vec<Heard>) {
        self.receiver
            .finish(|bursts| self.decoder.report(bursts, out));
    }
}

/// Listens to every channel of interleaved audio.
pub struct AudioListener {
    receivers: Vec<AudioReceiver>,
    decoder: Decoder,
}

impl AudioListener {
    pub fn new(tuning: Tuning, channels: usize) -> Self {
        let receivers = (0..channels)
            .map(|_| AudioReceiver::new(tuning.rate_hz))
            .collect();
        Self {
            receivers,
            decoder: Decoder::new(tuning, Repeats::default()),
        }
    }

    /// Of the copies on several channels, the clearest goes first and is kept.
    fn report(&mut self, mut bursts: Vec<Burst>, out: &mut Vec<Heard>) {
        let clarity = |burst: &Burst| {
            burst.readings[0]
                .soft_bits
                .iter()
                .map(|bit| bit.abs())
                .sum::<f32>()
        };
        bursts.sort_by(|a, b| clarity(b).total_cmp(&clarity(a)));
        self.decoder.report(bursts, out);
    }
}

impl Listener<f32> for AudioListener {
    fn push(&mut self, samples: &[f32], out: &mut Vec<Heard>) {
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

    fn finish(&mut self, out: &mut Vec<Heard>) {
        let mut bursts = Vec::new();
        self.receivers
            .iter_mut()
            .for_each(|receiver| receiver.finish(|burst| bursts.push(burst)));
        self.report(bursts, out);
    }
}
