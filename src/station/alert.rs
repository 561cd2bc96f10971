//! Runs the user's program for a new distress, and when one moves.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use tracing::error;

use super::history::SILENCE_MS;
use crate::geo::Place;
use dump406_message::{Kind, Position};
use dump406_receiver::Record;

const MOST_WAITING: usize = 100;
/// AIS gives every twitch of its fix, and this much is a move.
const LEAST_MOVE_M: f64 = 100.0;

/// The beacons that have been told of: when each was last heard, and the position that was told.
#[derive(Default)]
struct Told(HashMap<String, (i64, Option<Position>)>);

fn has_moved(old: Position, new: Position) -> bool {
    let apart_m = Place::from(old).course_to(new).distance_m;
    match (old.resolution_m, new.resolution_m) {
        (..1.0, new_m) => apart_m > LEAST_MOVE_M.max(2.0 * new_m),
        // A burst whose second field is lost gives the same place more coarsely.
        (old_m, new_m) if new_m > old_m => apart_m > 2.0 * new_m,
        _ => old != new,
    }
}

impl Told {
    fn is_news(
        &mut self,
        kind: Kind,
        hex_id: &str,
        position: Option<Position>,
        time_ms: i64,
    ) -> bool {
        self.0
            .retain(|_, (heard_ms, _)| (time_ms - *heard_ms).abs() <= SILENCE_MS);
        if kind == Kind::Cancellation {
            self.0.remove(hex_id);
        }
        if kind != Kind::Distress {
            return false;
        }
        let told = self.0.get(hex_id).map(|(_, position)| *position);
        let is_news = match (told, position) {
            (None, _) | (Some(None), Some(_)) => true,
            (Some(_), None) => false,
            (Some(Some(old)), Some(new)) => has_moved(old, new),
        };
        self.0.insert(
            hex_id.into(),
            (time_ms, if is_news { position } else { told.flatten() }),
        );
        is_news
    }
}

pub struct Alerter {
    told: Told,
    /// Each hex ID with its record, and the IDs for which the program failed.
    lines: Sender<(String, String)>,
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
        let ((lines, waiting), (failures, failed)) =
            (bounded::<(String, String)>(MOST_WAITING), unbounded());
        let thread = std::thread::spawn(move || {
            for (hex_id, line) in waiting {
                if let Err(cause) = run(&program, &line, Duration::from_secs_f64(timeout_s)) {
                    _ = failures.send(hex_id);
                    error!(
                        "the alert program {} failed, and runs again at the next burst: {cause}",
                        program.display()
                    );
                }
            }
        });
        Ok(Self {
            told: Told::default(),
            lines,
            failed,
            thread,
        })
    }

    /// `line` is what the program gets.
    pub fn consider(&mut self, record: &Record, time_ms: i64, line: &str) {
        self.failed
            .try_iter()
            .for_each(|hex_id| _ = self.told.0.remove(&hex_id));
        // AIS knows a second-generation beacon by its first 15 digits, and any by its own identity until they are tied.
        let hex_id = &record
            .beacon()
            .and_then(|beacon| beacon.hex_id_15.clone())
            .unwrap_or(record.id());
        if let Some(told) = record
            .payload()
            .alias()
            .and_then(|alias| self.told.0.remove(&alias))
        {
            self.told.0.entry(hex_id.clone()).or_insert(told);
        }
        if self
            .told
            .is_news(record.kind, hex_id, record.position(), time_ms)
            && self.lines.try_send((hex_id.clone(), line.into())).is_err()
        {
            self.told.0.remove(hex_id);
            error!("the alert program is too slow, so {hex_id} must wait for its next burst");
        }
    }

    pub fn close(self) {
        drop(self.lines);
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
    let (mut child, started) = (command.spawn()?, Instant::now());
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
        std::thread::sleep(Duration::from_millis(20));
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
        let mut told = Told::default();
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
                told.is_news(kind, "A", position, minute * 60_000),
                is_news,
                "step {step}"
            );
        }
    }
}
