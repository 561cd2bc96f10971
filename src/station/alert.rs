//! Runs the user's program for a new distress, and when one moves.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use dump406_message::{Kind, Position};
use tracing::error;

use super::history::SILENCE_MS;
use super::{Destination, Entry};
use crate::geo::Place;

/// More alerts than a program could ever work off before their beacons send again.
const MAX_WAITING: usize = 100;
/// AIS gives every twitch of its fix, and this much is a move.
const MIN_MOVE_M: f64 = 100.0;
/// How often a running program is looked at.
const POLL: Duration = Duration::from_millis(20);

/// An alert that the program has been run for.
struct Alert {
    last_heard_ms: i64,
    /// The position that the program was given.
    position: Option<Position>,
}

/// Those alerts, by ID.
#[derive(Default)]
struct ActiveAlerts(HashMap<String, Alert>);

fn has_moved(old: Position, new: Position) -> bool {
    let apart_m = Place::from(old).course_to(new).distance_m;
    match (old.resolution_m, new.resolution_m) {
        (..1.0, new_m) => apart_m > MIN_MOVE_M.max(2.0 * new_m),
        // A burst whose second field is lost gives the same place more coarsely.
        (old_m, new_m) if new_m > old_m => apart_m > 2.0 * new_m,
        _ => old != new,
    }
}

impl ActiveAlerts {
    fn is_news(&mut self, kind: Kind, id: &str, position: Option<Position>, time_ms: i64) -> bool {
        self.0
            .retain(|_, alert| (time_ms - alert.last_heard_ms).abs() <= SILENCE_MS);
        if kind == Kind::Cancellation {
            self.forget(id);
        }
        if kind != Kind::Distress {
            return false;
        }
        let is_new = !self.0.contains_key(id);
        let alert = self.0.entry(id.into()).or_insert(Alert {
            last_heard_ms: time_ms,
            position,
        });
        alert.last_heard_ms = time_ms;
        let is_elsewhere =
            position.is_some_and(|new| alert.position.is_none_or(|old| has_moved(old, new)));
        if is_elsewhere {
            alert.position = position;
        }
        is_new || is_elsewhere
    }

    /// Its next burst will be news.
    fn forget(&mut self, id: &str) {
        self.0.remove(id);
    }

    fn rename(&mut self, alias: &str, id: &str) {
        if let Some(alert) = self.0.remove(alias) {
            self.0.entry(id.into()).or_insert(alert);
        }
    }
}

/// One run of the program.
struct Call {
    id: String,
    line: String,
}

pub struct Alerter {
    active: ActiveAlerts,
    calls: Sender<Call>,
    /// The IDs for which the program failed.
    failed: Receiver<String>,
    thread: JoinHandle<()>,
}

fn can_run(path: &Path) -> bool {
    #[cfg(unix)]
    let is_allowed = rustix::fs::access(path, rustix::fs::Access::EXEC_OK).is_ok();
    #[cfg(not(unix))]
    let is_allowed = true;
    is_allowed && path.is_file()
}

impl Alerter {
    pub fn start(program: PathBuf, timeout_s: f64) -> Result<Self> {
        // A slip should show now, and not at the first distress.
        let search_path = std::env::var_os("PATH").unwrap_or_default();
        let is_found = match program.components().count() {
            1 => std::env::split_paths(&search_path).any(|folder| can_run(&folder.join(&program))),
            _ => can_run(&program),
        };
        ensure!(
            is_found,
            "--on-alert cannot run {}: give the path of an executable file, such as ./alert.sh, with no arguments",
            program.display()
        );
        let (calls, waiting) = bounded::<Call>(MAX_WAITING);
        let (failures, failed) = unbounded();
        let timeout = Duration::from_secs_f64(timeout_s);
        let thread = std::thread::spawn(move || {
            for call in waiting {
                if let Err(cause) = run(&program, &call.line, timeout) {
                    _ = failures.send(call.id);
                    error!(
                        "the alert program {} failed, and runs again at the next burst: {cause}",
                        program.display()
                    );
                }
            }
        });
        Ok(Self {
            active: ActiveAlerts::default(),
            calls,
            failed,
            thread,
        })
    }
}

impl Destination for Alerter {
    fn deliver(&mut self, entry: &Arc<Entry>) {
        for id in self.failed.try_iter() {
            self.active.forget(&id);
        }
        let record = &entry.record;
        // AIS knows a second-generation beacon by its first 15 digits, and any beacon by its own
        // identity until the two are tied.
        let short_id = record.beacon().and_then(|beacon| beacon.hex_id_15.clone());
        let id = short_id.unwrap_or_else(|| record.id());
        if let Some(alias) = record.payload().alias() {
            self.active.rename(&alias, &id);
        }
        if !self
            .active
            .is_news(record.kind, &id, record.position(), entry.time_ms)
        {
            return;
        }
        let call = Call {
            id: id.clone(),
            line: entry.line.clone(),
        };
        if self.calls.try_send(call).is_err() {
            self.active.forget(&id);
            error!("the alert program is too slow, so {id} must wait for its next burst");
        }
    }

    fn close(self: Box<Self>) {
        drop(self.calls);
        _ = self.thread.join();
    }
}

fn run(program: &Path, line: &str, timeout: Duration) -> Result<()> {
    let mut command = Command::new(program);
    // Standard output is for records, and the broker's password is not the program's business.
    command
        .stdin(Stdio::piped())
        .stdout(std::io::stderr())
        .env_remove(super::mqtt::PASSWORD);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut child = command.spawn()?;
    let started = Instant::now();
    // A record fits a pipe's buffer, and the program need not read it.
    _ = child
        .stdin
        .take()
        .map(|mut stdin| stdin.write_all(format!("{line}\n").as_bytes()));
    while started.elapsed() < timeout {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{status}");
            return Ok(());
        }
        std::thread::sleep(POLL);
    }
    kill(&mut child)?;
    bail!("it was killed after {timeout:?}; --alert-timeout allows more")
}

/// Ends the program and whatever it started.
fn kill(child: &mut Child) -> std::io::Result<()> {
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(
        rustix::process::Pid::from_child(child),
        rustix::process::Signal::KILL,
    );
    child.kill()?;
    child.wait().map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_new_or_moved_distress_is_news() {
        let at = |latitude: f64, resolution_m: f64| {
            let json = serde_json::json!({"latitude": latitude, "longitude": 10.0, "resolution_m": resolution_m});
            serde_json::from_value::<Position>(json).ok()
        };
        let mut active = ActiveAlerts::default();
        for (step, (kind, position, minute, is_news)) in [
            (Kind::SelfTest, None, 0, false),
            (Kind::Test, None, 0, false),
            (Kind::System, None, 0, false),
            (Kind::Distress, None, 1, true),
            (Kind::Distress, None, 2, false),
            (Kind::Distress, at(59.05, 124.0), 3, true),
            (Kind::Distress, at(59.0, 27_800.0), 4, false),
            (Kind::Distress, None, 5, false),
            (Kind::Distress, at(59.05, 124.0), 6, false),
            (Kind::Distress, at(59.051, 124.0), 7, true),
            (Kind::Distress, at(61.0, 27_800.0), 8, true),
            (Kind::Distress, at(61.0, 0.2), 8, true),
            (Kind::Distress, at(61.0005, 0.2), 8, false),
            (Kind::Distress, at(61.001, 124.0), 8, false),
            (Kind::Distress, at(61.001, 0.2), 8, true),
            (Kind::Cancellation, None, 9, false),
            (Kind::Distress, None, 10, true),
            (Kind::Distress, None, 60, false),
            (Kind::Distress, None, 121, true),
        ]
        .into_iter()
        .enumerate()
        {
            assert_eq!(
                active.is_news(kind, "A", position, minute * 60_000),
                is_news,
                "step {step}"
            );
        }
    }
}
