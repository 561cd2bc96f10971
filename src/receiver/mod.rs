//! The streaming pipeline: raw bytes in, records out.
//!
//! ```text
//! source thread → ring buffer → receiver thread → bounded channel → outputs
//! ```

mod band;
pub mod chain;
pub mod clip;
mod clock;
pub mod job;
mod level;
pub mod session;
mod signals;
pub mod summary;
pub mod tuning;

use std::ops::RangeInclusive;

use crate::message::{Beacon, Generation};
use crate::record::{Content, Reception, Record};
use crate::stop::Switch;
use clip::Clip;
pub use signals::Signal;
pub use signals::ais::{CHANNELS_HZ as AIS_CHANNELS_HZ, channels as ais_channels};
pub use signals::dsc::CHANNEL_HZ as DSC_CHANNEL_HZ;

/// What to listen for, and where.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Empty for all that the input covers.
    pub signals: Vec<Signal>,
    /// Where to look for 406-type bursts, or if none are wanted for a homer.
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
    /// Report every AIS message, not only those of distress devices.
    pub takes_all_ais: bool,
    /// Ends this input.
    pub stop: Switch,
}

impl Settings {
    fn names(&self, signal: Signal) -> bool {
        self.signals.contains(&signal)
    }

    fn wants(&self, signal: Signal) -> bool {
        self.signals.is_empty() || self.names(signal)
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
        let signal = match &record.content {
            Content::Beacon { beacon, .. } if beacon.generation == Generation::First => Signal::Fgb,
            Content::Beacon { .. } => Signal::Sgb,
            Content::Homer(_) => Signal::Homer,
            Content::Ais(_) => Signal::Ais,
            Content::Dsc(_) => Signal::Dsc,
        };
        Self {
            signal,
            may_be_live: false,
            burst: Burst::Read(Box::new(record)),
            duration_s,
            clip: None,
        }
    }

    fn unreadable(
        signal: Signal,
        reception: Reception,
        why: &'static str,
        duration_s: f64,
    ) -> Self {
        Self {
            signal,
            may_be_live: false,
            burst: Burst::Unreadable(reception, why),
            duration_s,
            clip: None,
        }
    }

    pub fn beacon(&self) -> Option<&Beacon> {
        self.record()?.beacon()
    }

    pub fn record(&self) -> Option<&Record> {
        if let Burst::Read(record) = &self.burst {
            Some(record)
        } else {
            None
        }
    }

    pub fn take_clip(&mut self) -> Option<Clip> {
        self.clip.take()
    }

    pub fn why_unreadable(&self) -> Option<&'static str> {
        if let Burst::Unreadable(_, why) = self.burst {
            Some(why)
        } else {
            None
        }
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
    /// The power just now of a signal that lasts, for direction finding.
    fn level(&self) -> Option<f32> {
        None
    }
    /// Reports what is still in hand when the stream ends.
    fn finish(&mut self, out: &mut Vec<Heard>);
}
