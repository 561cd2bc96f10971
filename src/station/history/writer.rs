//! Writes the history, and holds records back while its file is locked or its disk is full.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rusqlite::ErrorCode;
use tracing::{error, warn};

use super::{Entry, History, check_header};
use crate::pipeline::report::Report;

const MOST_WAITING: usize = 2000;
/// The page shows this many of them.
const SHOWN: usize = 100;
const RETRY: Duration = Duration::from_secs(3);

pub struct Keeper {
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

impl Keeper {
    pub fn open(path: &Path) -> Result<Self> {
        let mut keeper = Self {
            path: path.into(),
            history: None,
            waiting: VecDeque::new(),
            lost: 0,
            fault: None,
        };
        match check_header(path).and_then(|()| keeper.write()) {
            Err(error) if cure(&error).is_some() => warn!("{}", keeper.fail(&error)),
            result => {
                result.with_context(|| format!("cannot keep the history in {}", path.display()))?
            }
        }
        Ok(keeper)
    }

    pub fn add(&mut self, entry: Arc<Entry>) {
        self.waiting.push_back(entry);
        self.lost += self
            .waiting
            .drain(..self.waiting.len().saturating_sub(MOST_WAITING))
            .len() as u64;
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
            "cannot write to {}: {error}; {}. Up to {MOST_WAITING} records wait",
            self.path.display(),
            cure(error).unwrap_or("check the file and its folder")
        )
    }

    /// Says so when trouble begins or ends.
    pub fn store_waiting(&mut self) -> Option<Report> {
        if !self
            .fault
            .as_ref()
            .map_or(!self.waiting.is_empty(), |(_, when)| when.elapsed() > RETRY)
        {
            return None;
        }
        match (self.fault.take(), self.write()) {
            (None, Ok(())) => None,
            (Some(_), Ok(())) => Some(Report::Notice(format!(
                "the history is being written again; {} records were lost",
                std::mem::take(&mut self.lost)
            ))),
            (known, Err(error)) => {
                Some(Report::Warning(self.fail(&error))).filter(|_| known.is_none())
            }
        }
    }

    pub fn fault(&self) -> Option<String> {
        self.fault.as_ref().map(|(cause, _)| cause.clone())
    }

    pub fn unstored(&self) -> Vec<Arc<Entry>> {
        self.waiting.iter().rev().take(SHOWN).cloned().collect()
    }

    pub fn close(mut self) {
        let result = self.write();
        let count = self.lost + self.waiting.len() as u64;
        if count > 0 {
            let cause = result
                .err()
                .map(|error| format!(": {error}"))
                .unwrap_or_default();
            error!(
                "{count} records were not stored in {}{cause}",
                self.path.display()
            );
        }
    }
}
