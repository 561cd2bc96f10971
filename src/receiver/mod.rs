//! The streaming pipeline: raw bytes in, records out.
//!
//! ```text
//! source thread → ring buffer → receiver thread → bounded channel → outputs
//! ```

pub mod chain;
pub mod clip;
mod clock;
mod fgb;
mod ghosts;
pub mod job;
mod level;
mod repeats;
pub mod session;
mod sgb;
pub mod summary;
pub mod tuning;

use std::ops::RangeInclusive;

use crate::record::{Reception, Record};
use clip::Clip;

/// The kinds of signal. Each has a module here with a listener for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Signal {
    /// First-generation beacons (C/S T.001)
    Fgb,
    /// Second-generation beacons (C/S T.018)
    Sgb,
}

/// What to listen for, and where.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Empty for all that the input covers.
    pub signals: Vec<Signal>,
    /// Where to look for 406-type bursts.
    pub band_hz: Option<RangeInclusive<f64>>,
    /// The input has I and Q the wrong way round.
    pub swap_iq: bool,
    /// How fast the radio's oscillator runs.
    pub ppm: f64,
    /// Stop after this much of the input.
    pub duration_s: Option<f64>,
    /// Hand on each burst's IQ with it.
    pub keeps_clips: bool,
    /// Look beyond the distress band, for a beacon that is far off its channel.
    pub is_wide: bool,
    /// The input is a file, so a record need not come within a second of samples.
    pub can_wait: bool,
    /// The input is a radio, which cannot wait at all.
    pub is_live: bool,
    /// Search all the time for second-generation bursts, not only where there is energy.
    pub is_deep: bool,
    /// People are watching: report the spectrum, and play files at natural speed.
    pub is_shown: bool,
}

impl Settings {
    /// What a radio must cover.
    pub fn band_to_tune(&self) -> RangeInclusive<f64> {
        self.band_hz.clone().unwrap_or(tuning::BAND_406_HZ)
    }
}

/// What a listener reports.
#[derive(Clone, Debug, PartialEq)]
pub struct Heard {
    pub signal: Signal,
    /// It cannot be read, but its frame sync was not a self-test's.
    pub may_be_live: bool,
    burst: Burst,
    duration_s: f64,
    clip: Option<Clip>,
}

#[derive(Clone, Debug, PartialEq)]
enum Burst {
    Read(Box<Record>),
    /// It was seen but cannot be trusted, for this reason.
    Unreadable(Reception, &'static str),
}

impl Heard {
    fn read(record: Record, duration_s: f64) -> Self {
        Self { signal: Signal::Fgb, may_be_live: false, burst: Burst::Read(Box::new(record)), duration_s, clip: None }
    }

    fn unreadable(reception: Reception, why: &'static str, duration_s: f64) -> Self {
        Self {
            signal: Signal::Fgb,
            may_be_live: false,
            burst: Burst::Unreadable(reception, why),
            duration_s,
            clip: None,
        }
    }

    pub fn record(&self) -> Option<&Record> {
        if let Burst::Read(record) = &self.burst { Some(record) } else { None }
    }

    pub fn take_clip(&mut self) -> Option<Clip> {
        self.clip.take()
    }

    pub fn why_unreadable(&self) -> Option<&'static str> {
        if let Burst::Unreadable(_, why) = self.burst { Some(why) } else { None }
    }

    pub fn reception(&self) -> &Reception {
        match &self.burst {
            Burst::Read(record) => &record.reception,
            Burst::Unreadable(reception, _) => reception,
        }
    }

    fn reception_mut(&mut self) -> &mut Reception {
        match &mut self.burst {
            Burst::Read(record) => &mut record.reception,
            Burst::Unreadable(reception, _) => reception,
        }
    }
}

/// One kind of signal: baseband or audio in, detections out.
trait Listener<Sample> {
    fn push(&mut self, samples: &[Sample], out: &mut Vec<Heard>);
    /// Reports what another thread has found since the last push.
    fn poll(&mut self, _out: &mut Vec<Heard>) {}
    /// Whether it has had to skip work since it was last asked.
    fn has_fallen_behind(&mut self) -> bool {
        false
    }
    /// Reports what is still in hand when the stream ends.
    fn finish(&mut self, out: &mut Vec<Heard>);
}
