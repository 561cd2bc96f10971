//! The last seconds of a band's baseband, from which a burst can be cut.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use dump406_dsp::Complex32;
use dump406_dsp::format::Census;

use crate::RawFormat;
use crate::stream::Stream;
use crate::tuning::Tuning;

/// Longer than any burst and its wait for a record together.
const KEPT_S: f64 = 6.0;
/// What the receiver looks at before a burst starts and after it ends.
const BEFORE_S: f64 = 0.75;
const AFTER_S: f64 = 0.2;
/// A radio's own filter is taken to be flat to this share of its rate, either side.
const FLAT_SHARE: f64 = 0.4;
/// A burst has clipped if more than one value in so many is at full scale. Noise gives fewer.
const VALUES_PER_CLIP: u64 = 10_000;
/// Less than this is of no use to any measurement.
const MIN_REACH_HZ: f64 = 1e3;

/// The IQ around one burst.
#[derive(Clone, Debug, PartialEq)]
pub struct Clip {
    /// What the samples are.
    pub stream: Stream,
    /// The band's baseband, before its impulses were blanked.
    pub samples: Vec<Complex32>,
    /// When the burst starts in it.
    pub start_s: f64,
    /// How long the burst lasts.
    pub duration_s: f64,
    /// What no filter has bent, counted from the clip's centre.
    pub usable_hz: RangeInclusive<f64>,
    /// Where the radio was tuned, counted the same way.
    pub radio_centre_hz: f64,
    /// The radio's own rate.
    pub radio_rate_hz: f64,
    /// The power of the quantisation noise that its converter makes.
    pub rounding_power: f64,
    /// The radio's converter clipped during it.
    pub is_clipped: bool,
}

impl Clip {
    /// How much is usable on both sides of a frequency.
    pub fn reach_hz(&self, offset_hz: f64) -> f64 {
        let below_hz = offset_hz - self.usable_hz.start();
        let above_hz = self.usable_hz.end() - offset_hz;
        below_hz.min(above_hz).max(MIN_REACH_HZ)
    }
}

pub struct RecentBaseband {
    tuning: Tuning,
    samples: VecDeque<Complex32>,
    /// The number of the first of those samples.
    oldest: u64,
    flat_hz: f64,
    /// The counts of the raw values, each with the sample of baseband that they had reached.
    counts: VecDeque<(u64, Census)>,
}

impl RecentBaseband {
    /// The baseband is flat over a width of `flat_hz`.
    pub fn new(tuning: Tuning, flat_hz: f64) -> Self {
        Self {
            tuning,
            samples: VecDeque::new(),
            oldest: 0,
            flat_hz,
            counts: VecDeque::new(),
        }
    }

    /// `census` counts the raw values that these samples came from.
    pub fn push(&mut self, samples: &[Complex32], census: Census) {
        let total = self.samples.len() + samples.len();
        while self
            .counts
            .pop_front_if(|(reached, _)| *reached < self.oldest)
            .is_some()
        {}
        self.counts.push_back((self.oldest + total as u64, census));
        let kept = (KEPT_S * self.tuning.rate_hz) as usize;
        let excess = total.saturating_sub(kept).min(self.samples.len());
        self.samples.drain(..excess);
        self.oldest += excess as u64;
        self.samples.extend(samples);
    }

    /// The clip starts where one of the receiver's frames did, so that a replay sees the same
    /// spectra.
    pub fn cut(&self, offset_s: f64, duration_s: f64) -> Clip {
        let Tuning {
            stream,
            rate_hz,
            centre_hz,
        } = self.tuning;
        let sample_at = |time_s: f64| (time_s * rate_hz) as u64;
        let start_s = offset_s - stream.offset_s;
        let hop = dump406_dsp::hop_samples(rate_hz) as u64;
        let first = (sample_at(start_s - BEFORE_S) / hop * hop).max(self.oldest);
        let end = sample_at(start_s + duration_s + AFTER_S);
        let from_first = self.samples.iter().skip((first - self.oldest) as usize);
        Clip {
            samples: from_first
                .take(end.saturating_sub(first) as usize)
                .copied()
                .collect(),
            start_s: start_s - first as f64 / rate_hz,
            duration_s,
            usable_hz: self.usable_hz(),
            radio_centre_hz: -centre_hz,
            radio_rate_hz: stream.rate_hz,
            // A step q adds q²/12 to each of I and Q.
            rounding_power: 4_f64.powi(1 - 4 * stream.sample_bytes() as i32) / 6.0,
            is_clipped: self.has_clipped(sample_at(start_s)..=end),
            stream: Stream {
                format: RawFormat::Cf32.into(),
                rate_hz,
                centre_hz: stream.centre_hz.map(|hz| hz + centre_hz),
                ..stream
            },
        }
    }

    /// What is flat both in the decimator and in the radio.
    fn usable_hz(&self) -> RangeInclusive<f64> {
        let own_hz = 0.5 * self.flat_hz;
        let radio_hz = FLAT_SHARE * self.tuning.stream.rate_hz;
        let centre_hz = self.tuning.centre_hz;
        (-own_hz).max(-radio_hz - centre_hz)..=own_hz.min(radio_hz - centre_hz)
    }

    fn has_clipped(&self, samples: RangeInclusive<u64>) -> bool {
        let mut census = Census::default();
        for (_, count) in self
            .counts
            .iter()
            .filter(|(reached, _)| samples.contains(reached))
        {
            census += *count;
        }
        census.clipped * VALUES_PER_CLIP > census.values
    }
}
