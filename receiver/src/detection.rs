//! What a listener reports: a record, or a burst that cannot be read.

use dump406_message::Beacon;

use crate::clip::Clip;
use crate::{Reception, Record, Signal};

/// A signal that was heard, whether or not it could be read.
#[derive(Clone, Debug, PartialEq)]
pub struct Detection {
    /// What kind of signal it was.
    pub signal: Signal,
    /// It cannot be read, but its frame sync was not a self-test's.
    pub may_be_live: bool,
    outcome: Outcome,
    pub(crate) duration_s: f64,
    pub(crate) clip: Option<Clip>,
}

#[derive(Clone, Debug, PartialEq)]
enum Outcome {
    Read(Box<Record>),
    /// It cannot be trusted, for this reason.
    Unreadable(Reception, &'static str),
}

impl Detection {
    pub(crate) fn read(record: Record, duration_s: f64) -> Self {
        Self::new(record.signal(), Outcome::Read(Box::new(record)), duration_s)
    }

    pub(crate) fn unreadable(
        signal: Signal,
        reception: Reception,
        why: &'static str,
        duration_s: f64,
    ) -> Self {
        Self::new(signal, Outcome::Unreadable(reception, why), duration_s)
    }

    fn new(signal: Signal, outcome: Outcome, duration_s: f64) -> Self {
        Self {
            signal,
            may_be_live: false,
            outcome,
            duration_s,
            clip: None,
        }
    }

    /// What a 406 MHz burst says.
    pub fn beacon(&self) -> Option<&Beacon> {
        self.record()?.beacon()
    }

    /// `None` if it is unreadable.
    pub fn record(&self) -> Option<&Record> {
        match &self.outcome {
            Outcome::Read(record) => Some(record),
            Outcome::Unreadable(..) => None,
        }
    }

    pub(crate) fn into_record(self) -> Option<Record> {
        match self.outcome {
            Outcome::Read(record) => Some(*record),
            Outcome::Unreadable(..) => None,
        }
    }

    /// Its IQ, if the settings ask for that.
    pub fn take_clip(&mut self) -> Option<Clip> {
        self.clip.take()
    }

    /// The reason, in words for the log.
    pub fn why_unreadable(&self) -> Option<&'static str> {
        match self.outcome {
            Outcome::Read(_) => None,
            Outcome::Unreadable(_, why) => Some(why),
        }
    }

    /// How and when it arrived.
    pub fn reception(&self) -> &Reception {
        match &self.outcome {
            Outcome::Read(record) => &record.reception,
            Outcome::Unreadable(reception, _) => reception,
        }
    }

    /// The same, for a host that knows the time better than the sample count does.
    pub fn reception_mut(&mut self) -> &mut Reception {
        match &mut self.outcome {
            Outcome::Read(record) => &mut record.reception,
            Outcome::Unreadable(reception, _) => reception,
        }
    }
}
