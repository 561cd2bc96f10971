//! Writes the history, and holds records back while its file is locked or its disk is full.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rusqlite::ErrorCode;
use tracing::{error, warn};

use super::{History, check_header};
use crate::pipeline::report::Report;
use crate::station::Destination;
use crate::station::entry::Entry;
use crate::station::live::Live;

/// A day of one beacon's bursts.
const MAX_WAITING: usize = 2000;
/// The page shows this many of them.
const SHOWN: usize = 100;
const RETRY: Duration = Duration::from_secs(3);

pub struct HistoryWriter {
    path: PathBuf,
    history: Option<History>,
    waiting: VecDeque<Arc<Entry>>,
    lost: u64,
    /// Why the last try failed, and when.
    fault: Option<(String, Instant)>,
}

/// The cure for a fault that need not stop reception.
fn cure(error: &anyhow::Error) -> Option<&'static str> {
    match error
        .downcast_ref()
        .and_then(rusqlite::Error::sqlite_error_code)?
    {
        ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked => {
            Some("close the program that has locked it")
        }
        ErrorCode::DiskFull | ErrorCode::SystemIoFailure => Some("make room on its disk"),
        ErrorCode::DatabaseCorrupt => {
            Some("move it away with its -wal and -shm files, and a new one is begun")
        }
        _ => None,
    }
}

impl HistoryWriter {
    pub fn open(path: &Path) -> Result<Self> {
        let mut writer = Self {
            path: path.into(),
            history: None,
            waiting: VecDeque::new(),
            lost: 0,
            fault: None,
        };
        match check_header(path).and_then(|()| writer.write()) {
            Err(error) if cure(&error).is_some() => warn!("{}", writer.fail(&error)),
            result => {
                result.with_context(|| format!("cannot keep the history in {}", path.display()))?
            }
        }
        Ok(writer)
    }

    fn write(&mut self) -> Result<()> {
        if self.history.take_if(|_| !self.path.exists()).is_some() {
            bail!("it has been moved or deleted, so a new one is begun");
        }
        let history = match &mut self.history {
            Some(history) => history,
            none => none.insert(History::for_writing(&self.path)?),
        };
        history.store(self.waiting.iter().map(Arc::as_ref))?;
        self.waiting.clear();
        Ok(())
    }

    fn fail(&mut self, error: &anyhow::Error) -> String {
        self.fault = Some((error.to_string(), Instant::now()));
        format!(
            "cannot write to {}: {error}; {}. Up to {MAX_WAITING} records wait",
            self.path.display(),
            cure(error).unwrap_or("check the file and its folder")
        )
    }
}

impl Destination for HistoryWriter {
    fn deliver(&mut self, entry: &Arc<Entry>) {
        if self.waiting.len() == MAX_WAITING {
            self.waiting.pop_front();
            self.lost += 1;
        }
        self.waiting.push_back(entry.clone());
    }

    /// Stores what waits, and says so when trouble begins or ends.
    fn tend(&mut self) -> Option<Report> {
        let is_due = match &self.fault {
            Some((_, when)) => when.elapsed() > RETRY,
            None => !self.waiting.is_empty(),
        };
        if !is_due {
            return None;
        }
        let was_failing = self.fault.take().is_some();
        match self.write() {
            Ok(()) => was_failing.then(|| {
                let lost = std::mem::take(&mut self.lost);
                Report::Notice(format!(
                    "the history is being written again; {lost} records were lost"
                ))
            }),
            Err(error) => {
                let warning = self.fail(&error);
                (!was_failing).then_some(Report::Warning(warning))
            }
        }
    }

    fn show_health(&self, live: &mut Live) {
        live.health.history_fault = self.fault.as_ref().map(|(cause, _)| cause.clone());
        live.unstored = self.waiting.iter().rev().take(SHOWN).cloned().collect();
    }

    fn close(mut self: Box<Self>) {
        let cause = match self.write() {
            Ok(()) => String::new(),
            Err(error) => format!(": {error}"),
        };
        let count = self.lost + self.waiting.len() as u64;
        if count > 0 {
            error!(
                "{count} records were not stored in {}{cause}",
                self.path.display()
            );
        }
    }
}
