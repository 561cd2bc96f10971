//! The last seconds of a band's baseband, from which a burst can be cut.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use dump406_dsp::Complex32;

use dump406_dsp::format::Census;

use super::tuning::Tuning;
use crate::source::{RawFormat, Stream};

/// Longer than any burst and its wait for a record together.
const KEPT_S: f64 = 6.0;
/// What the receiver looks at before a burst starts and after it ends.
const BEFORE_S: f64 = 0.55;
const AFTER_S: f64 = 0.2;

/// A radio's own filter is taken to be flat to this share of its rate, either side.
const FLAT_SHARE: f64 = 0.4;

/// The IQ around one burst.
#[derive(Clone, Debug, PartialEq)]
pub struct Clip {
    pub stream: Stream,
    pub samples: Vec<Complex32>,
    /// Where the burst lies in it.
    pub start_s: f64,
    pub duration_s: f64,
    /// What no filter has bent, and where the radio was tuned. Both count from the clip's centre.
    pub usable_hz: RangeInclusive<f64>,
    pub radio_centre_hz: f64,
    /// The radio's own rate, and the power of the error that its converter's steps make.
    pub radio_rate_hz: f64,
    pub rounding_power: f64,
    /// The radio's converter clipped during it.
    pub is_clipped: bool,
}

impl Clip {
    /// How much is usable on both sides of a frequency.
    pub fn reach_hz(&self, offset_hz: f64) -> f64 {
        (offset_hz - self.usable_hz.start())
            .min(self.usable_hz.end() - offset_hz)
            .max(1e3)
    }
}

pub struct History {
    tuning: Tuning,
    samples: VecDeque<Complex32>,
    dropped: u64,
    width_hz: f64,
    /// The counts of the raw values, each with the sample of baseband that they had reached.
    counts: VecDeque<(u64, Census)>,
}

impl History {
    /// The baseband is flat over `width_hz`.
    pub fn new(tuning: Tuning, width_hz: f64) -> Self {
        Self {
            tuning,
            samples: VecDeque::new(),
            dropped: 0,
            width_hz,
            counts: VecDeque::new(),
        }
    }

    /// `census` counts the raw values that these samples came from.
    pub fn push(&mut self, samples: &[Complex32], census: Census) {
        while self
            .counts
            .pop_front_if(|(at, _)| *at < self.dropped)
            .is_some()
        {}
        self.counts.push_back((
            self.dropped + (self.samples.len() + samples.len()) as u64,
            census,
        ));
        let excess = (self.samples.len() + samples.len())
            .saturating_sub((KEPT_S * self.tuning.rate_hz) as usize);
        self.dropped += self.samples.drain(..excess.min(self.samples.len())).len() as u64;
        self.samples.extend(samples);
    }

    /// The clip starts where one of the receiver's frames did, so that a replay sees the same spectra.
    pub fn cut(&self, offset_s: f64, duration_s: f64) -> Clip {
        let Tuning {
            stream,
            rate_hz,
            centre_hz,
        } = self.tuning;
        let (start_s, hop) = (
            offset_s - stream.offset_s,
            dump406_dsp::hop_samples(rate_hz) as u64,
        );
        let first = (((start_s - BEFORE_S) * rate_hz) as u64 / hop * hop).max(self.dropped);
        let end = ((start_s + duration_s + AFTER_S) * rate_hz) as u64;
        let samples = self
            .samples
            .iter()
            .skip((first - self.dropped) as usize)
            .take(end.saturating_sub(first) as usize);
        let first_s = first as f64 / rate_hz;
        let mut census = Census::default();
        self.counts
            .iter()
            .filter(|(at, _)| ((start_s * rate_hz) as u64..=end).contains(at))
            .for_each(|(_, count)| census += *count);
        let (own_hz, radio_hz) = (0.5 * self.width_hz, FLAT_SHARE * stream.rate_hz);
        Clip {
            usable_hz: (-own_hz).max(-radio_hz - centre_hz)..=own_hz.min(radio_hz - centre_hz),
            radio_centre_hz: -centre_hz,
            radio_rate_hz: stream.rate_hz,
            rounding_power: 4_f64.powi(1 - 4 * stream.sample_bytes() as i32) / 6.0,
            is_clipped: census.clipped * 10_000 > census.values,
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
