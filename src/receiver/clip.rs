//! The last seconds of a band's baseband, from which a burst can be cut.

use std::collections::VecDeque;

use dump406_dsp::Complex32;

use super::tuning::Tuning;
use crate::source::{RawFormat, Stream};

/// Longer than any burst and its wait for a record together.
const KEPT_S: f64 = 6.0;
/// What the receiver looks at before a burst starts and after it ends.
const BEFORE_S: f64 = 0.55;
const AFTER_S: f64 = 0.15;

/// The IQ around one burst.
#[derive(Clone, Debug, PartialEq)]
pub struct Clip {
    pub stream: Stream,
    pub samples: Vec<Complex32>,
    /// Where the burst lies in it.
    pub start_s: f64,
    pub duration_s: f64,
}

pub struct History {
    tuning: Tuning,
    samples: VecDeque<Complex32>,
    dropped: u64,
}

impl History {
    pub fn new(tuning: Tuning) -> Self {
        Self { tuning, samples: VecDeque::new(), dropped: 0 }
    }

    pub fn push(&mut self, samples: &[Complex32]) {
        let excess = (self.samples.len() + samples.len()).saturating_sub((KEPT_S * self.tuning.rate_hz) as usize);
        self.dropped += self.samples.drain(..excess.min(self.samples.len())).len() as u64;
        self.samples.extend(samples);
    }

    /// The clip starts where one of the receiver's frames did, so that a replay sees the same spectra.
    pub fn cut(&self, offset_s: f64, duration_s: f64) -> Clip {
        let Tuning { stream, rate_hz, centre_hz } = self.tuning;
        let (start_s, hop) = (offset_s - stream.offset_s, dump406_dsp::hop_samples(rate_hz) as u64);
        let first = (((start_s - BEFORE_S) * rate_hz) as u64 / hop * hop).max(self.dropped);
        let end = ((start_s + duration_s + AFTER_S) * rate_hz) as u64;
        let samples =
            self.samples.iter().skip((first - self.dropped) as usize).take(end.saturating_sub(first) as usize);
        let first_s = first as f64 / rate_hz;
        Clip {
            stream: Stream {
                format: RawFormat::Cf32.into(),
                rate_hz,
                centre_hz: stream.centre_hz.map(|hz| hz + centre_hz),
                ..stream
            },
            samples: samples.copied().collect(),
            start_s: start_s - first_s,
            duration_s,
        }
    }
}
