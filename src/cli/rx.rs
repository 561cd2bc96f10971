//! `dump406 rx`: receive, and print each beacon as it is heard.

use std::collections::{HashSet, VecDeque};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use crossbeam_channel::Receiver;
use tracing::{Span, error, error_span, info, warn};

use super::Outcome;
use super::input::InputFlags;
use crate::output::{Style, terminal, text};
use crate::receiver::Heard;
use crate::receiver::job::{self, Report};
use crate::source::recording;
use crate::units::duration;

/// More files at once than this would take more than 64 MiB.
const MOST_JOBS: usize = 4;

#[derive(clap::Args)]
pub struct Args {
    /// Recordings (SigMF, WAV or raw samples), or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    style: Style,
}

/// A file being received.
struct Running {
    name: String,
    span: Span,
    reports: Receiver<Report>,
}

pub fn run(args: &Args) -> Result<Outcome> {
    // A wildcard often names both a recording and its sidecar.
    let mut seen = HashSet::new();
    let is_new = |path: &&PathBuf| recording::sidecar_path(path).is_none_or(|sidecar| seen.insert(sidecar));
    let paths: Vec<&PathBuf> = args.files.iter().filter(is_new).collect();
    let at_once = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_JOBS);
    let (mut waiting, mut running, mut outcome) = (paths.iter(), VecDeque::new(), Outcome::Done);
    loop {
        running.extend(waiting.by_ref().take(at_once - running.len()).map(|path| start(path, args)));
        let Some(file) = running.pop_front() else { return Ok(outcome) };
        outcome = outcome.max(follow(&file, args, paths.len() > 1)?);
    }
}

fn start(path: &Path, args: &Args) -> Running {
    let name = super::input_name(path);
    let span = error_span!("input", name = %name);
    let reports = span.in_scope(|| job::spawn(path.into(), args.input.description(), args.input.settings()));
    Running { name, span, reports }
}

/// Prints one file's reports. Files run side by side, but are followed in turn, so the order is fixed.
fn follow(file: &Running, args: &Args, is_one_of_several: bool) -> Result<Outcome> {
    let _entered = file.span.enter();
    loop {
        match file.reports.recv().context("the receiver stopped unexpectedly")? {
            Report::Heard(Heard::Record(record)) => {
                args.style.print_record(&record, is_one_of_several.then_some(&file.name)).context("cannot print")?;
            }
            Report::Heard(Heard::Unreadable(reception, why)) => {
                warn!("unreadable burst ({}): {why}", text::reception(&reception).replace("   ", ", "));
            }
            Report::Progress(summary, length_s) => {
                let status = format!("{}, {} heard  {}", duration(summary.duration_s), summary.records, file.name);
                terminal::show_status(&status, length_s.map(|length_s| summary.duration_s / length_s));
            }
            Report::Done(result) => {
                terminal::clear_status();
                let Ok(summary) = result.inspect_err(|error| error!("{error:#}")) else { return Ok(Outcome::BadInput) };
                info!("{summary}");
                if summary.records == 0 {
                    info!("nothing heard: {}", summary.why_nothing());
                }
                return Ok(Outcome::Done);
            }
        }
    }
}
