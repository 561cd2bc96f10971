//! A homer in a receiver's audio, which is its envelope already.

use num_complex::Complex32;

use super::Report;
use super::tracker::Tracker;
use crate::channelizer::Channelizer;

/// The nominal rate of a channel in IQ, so that the tracker's frames are as long.
const RATE_HZ: f64 = 10_240.0;
/// Above the highest tone that is sought, and below half the rate.
const CUTOFF_HZ: f64 = 3500.0;

/// Finds and measures a homer in an AM receiver's audio.
pub struct AudioReceiver {
    channelizer: Channelizer,
    tracker: Tracker,
}

impl AudioReceiver {
    /// For audio at this rate, which comes as the samples' real parts.
    pub fn new(rate_hz: f64) -> Self {
        Self {
            channelizer: Channelizer::new(rate_hz, 0.0, CUTOFF_HZ, RATE_HZ),
            tracker: Tracker::new(RATE_HZ, 0.0),
        }
    }

    /// The power of the audio just now, while it holds a homer.
    pub fn level(&self) -> Option<f32> {
        self.tracker.level()
    }

    /// Hands on the reports that these samples complete.
    pub fn push(&mut self, samples: &[Complex32], mut out: impl FnMut(Report)) {
        let mut audio = Vec::new();
        self.channelizer.push(samples, &mut audio);
        self.tracker
            .push(audio.iter().map(|sample| sample.re), &mut out);
    }

    /// Hands on the last report.
    pub fn finish(&mut self, out: impl FnMut(Report)) {
        self.tracker.finish().into_iter().for_each(out);
    }
}
