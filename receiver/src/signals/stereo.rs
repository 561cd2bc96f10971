//! Gives each channel of interleaved audio a listener of its own, and reports once what several of
//! them hear.

use dump406_dsp::Complex32;

use super::{Context, Listener, NewListener};
use crate::detection::Detection;

/// Two channels time one signal within this. A homer's start is the least certain.
const SAME_START_S: f64 = 0.5;
/// Two channels measure one homer's sweep rate within this.
const SAME_SWEEP_RATE_HZ: f64 = 0.05;
/// The detections that are remembered: more than eight channels can give within that time.
const MAX_RECENT: usize = 32;

pub struct EachChannel {
    listeners: Vec<Box<dyn Listener<Complex32>>>,
    samples: Vec<Complex32>,
    /// The latest detections first, each with its channel.
    recent: Vec<(usize, Detection)>,
}

fn says_the_same(a: &Detection, b: &Detection) -> bool {
    if let [Some(a), Some(b)] = [a, b].map(|detection| detection.record()?.homer()) {
        return a.sweep_direction == b.sweep_direction
            && a.ended == b.ended
            && (a.sweep_rate_hz - b.sweep_rate_hz).abs() < SAME_SWEEP_RATE_HZ;
    }
    let [a, b] = [a, b].map(|detection| Some(detection.record()?.payload().message()));
    a == b
}

impl EachChannel {
    /// For a signal whose listener takes audio as the real parts of its samples.
    pub fn boxed(
        context: &Context,
        new_listener: NewListener<Complex32>,
    ) -> Box<dyn Listener<f32>> {
        let channels = context.tuning.stream.channels();
        let listeners = (0..channels).map(|_| new_listener(context)).collect();
        Box::new(Self {
            listeners,
            samples: Vec::new(),
            recent: Vec::new(),
        })
    }

    fn admit(&mut self, channel: usize, found: Vec<Detection>, out: &mut Vec<Detection>) {
        for detection in found {
            let is_twin = |(other_channel, other): &(usize, Detection)| {
                let apart_s = other.reception().offset_s - detection.reception().offset_s;
                *other_channel != channel
                    && apart_s.abs() < SAME_START_S
                    && says_the_same(other, &detection)
            };
            if !self.recent.iter().any(is_twin) {
                self.recent.truncate(MAX_RECENT);
                self.recent.insert(0, (channel, detection.clone()));
                out.push(detection);
            }
        }
    }
}

impl Listener<f32> for EachChannel {
    fn push(&mut self, samples: &[f32], out: &mut Vec<Detection>) {
        let channels = self.listeners.len();
        for channel in 0..channels {
            let own = samples.iter().skip(channel).step_by(channels);
            self.samples.clear();
            self.samples.extend(own.map(Complex32::from));
            let mut found = Vec::new();
            self.listeners[channel].push(&self.samples, &mut found);
            self.admit(channel, found, out);
        }
    }

    fn level(&self) -> Option<f32> {
        self.listeners
            .iter()
            .filter_map(|listener| listener.level())
            .reduce(f32::max)
    }

    fn finish(&mut self, out: &mut Vec<Detection>) {
        for channel in 0..self.listeners.len() {
            let mut found = Vec::new();
            self.listeners[channel].finish(&mut found);
            self.admit(channel, found, out);
        }
    }
}
