//! Gives each channel of interleaved audio a listener of its own, and reports once what several of them hear.

use dump406_dsp::Complex32;

use crate::receiver::{Heard, Listener};
use crate::record::Content;

/// Two channels time one signal within this.
const SAME_START_S: f64 = 0.5;
const REMEMBERED: usize = 32;

pub struct EachChannel {
    listeners: Vec<Box<dyn Listener<Complex32>>>,
    samples: Vec<Complex32>,
    /// The latest finds, each with its channel.
    recent: Vec<(usize, Heard)>,
}

fn says_the_same(a: &Heard, b: &Heard) -> bool {
    match [a, b].map(|heard| heard.record().map(|record| &record.content)) {
        [Some(Content::Homer(a)), Some(Content::Homer(b))] => {
            (a.sweep_direction, a.ended) == (b.sweep_direction, b.ended)
                && (a.sweep_rate_hz - b.sweep_rate_hz).abs() < 0.05
        }
        [a, b] => a.map(Content::message) == b.map(Content::message),
    }
}

impl EachChannel {
    pub fn new(listeners: Vec<Box<dyn Listener<Complex32>>>) -> Self {
        Self {
            listeners,
            samples: Vec::new(),
            recent: Vec::new(),
        }
    }

    fn admit(&mut self, channel: usize, found: Vec<Heard>, out: &mut Vec<Heard>) {
        for heard in found {
            let is_twin = |(other_channel, other): &(usize, Heard)| {
                *other_channel != channel
                    && (other.reception().offset_s - heard.reception().offset_s).abs()
                        < SAME_START_S
                    && says_the_same(other, &heard)
            };
            if !self.recent.iter().any(is_twin) {
                self.recent.truncate(REMEMBERED);
                self.recent.insert(0, (channel, heard.clone()));
                out.push(heard);
            }
        }
    }
}

impl Listener<f32> for EachChannel {
    fn push(&mut self, samples: &[f32], out: &mut Vec<Heard>) {
        for channel in 0..self.listeners.len() {
            self.samples.clear();
            self.samples.extend(
                samples
                    .iter()
                    .skip(channel)
                    .step_by(self.listeners.len())
                    .map(Complex32::from),
            );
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

    fn finish(&mut self, out: &mut Vec<Heard>) {
        for channel in 0..self.listeners.len() {
            let mut found = Vec::new();
            self.listeners[channel].finish(&mut found);
            self.admit(channel, found, out);
        }
    }
}
