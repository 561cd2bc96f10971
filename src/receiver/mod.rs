//! The streaming pipeline: raw bytes in, records out.
//!
//! ```text
//! source thread → ring buffer → receiver thread → bounded channel → outputs
//! ```

pub mod chain;
mod fgb;
mod ghosts;
pub mod job;
pub mod summary;
mod tuning;

use std::ops::RangeInclusive;

use crate::record::{Reception, Record};

/// The kinds of signal. Each has a module here with a listener for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Signal {
    /// First-generation beacons (C/S T.001)
    Fgb,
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
}

/// What a listener reports.
#[derive(Clone, Debug, PartialEq)]
pub enum Heard {
    Record(Box<Record>),
    /// A burst that was seen but cannot be trusted, and why.
    Unreadable(Reception, &'static str),
}

impl Heard {
    pub fn reception(&self) -> &Reception {
        match self {
            Self::Record(record) => &record.reception,
            Self::Unreadable(reception, _) => reception,
        }
    }
}

/// One kind of signal: baseband or audio in, detections out.
trait Listener<Sample>: Send {
    fn push(&mut self, samples: &[Sample], out: &mut Vec<Heard>);
    /// Reports what is still in hand when the stream ends.
    fn finish(&mut self, out: &mut Vec<Heard>);
}
