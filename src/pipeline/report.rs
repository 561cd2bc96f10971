//! What the receiver's thread tells the outputs, and the rule for when they are too slow.

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
use dump406_receiver::host::Detection;

use super::summary::Summary;

/// Reports that may wait for a slow output: minutes of a busy AIS band.
const MAX_WAITING: usize = 1024;

/// What the receiver tells the outputs, in order.
pub enum Report {
    Detection(Detection),
    Warning(String),
    Notice(String),
    /// The totals so far.
    Progress(Summary),
    /// A row of the waterfall, in dBFS across the first band.
    Spectrum(Vec<f32>),
    Done(Result<Summary>),
}

#[derive(Debug, thiserror::Error)]
#[error("the output has closed")]
pub struct Closed;

/// Sends reports. For a recording it waits for room. For a radio it never does, and counts the
/// records that are missed.
pub struct Reporter {
    sender: Sender<Report>,
    is_live: bool,
    missed_records: u64,
}

pub fn channel(is_live: bool) -> (Reporter, Receiver<Report>) {
    let (sender, reports) = bounded(MAX_WAITING);
    (
        Reporter {
            sender,
            is_live,
            missed_records: 0,
        },
        reports,
    )
}

impl Reporter {
    pub fn send(&mut self, report: Report) -> Result<(), Closed> {
        // The last report must arrive, and no samples are waiting behind it.
        if !self.is_live || matches!(report, Report::Done(_)) {
            return self.sender.send(report).map_err(|_| Closed);
        }
        match self.sender.try_send(report) {
            Err(TrySendError::Disconnected(_)) => return Err(Closed),
            Err(TrySendError::Full(Report::Detection(missed))) if missed.record().is_some() => {
                self.missed_records += 1
            }
            Ok(()) | Err(TrySendError::Full(_)) => {}
        }
        Ok(())
    }

    pub fn is_live(&self) -> bool {
        self.is_live
    }

    /// The reports that have been sent and not yet taken.
    pub fn waiting(&self) -> usize {
        self.sender.len()
    }

    pub fn missed_records(&self) -> u64 {
        self.missed_records
    }
}
