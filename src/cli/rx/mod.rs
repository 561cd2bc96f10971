//! `dump406 rx`: receive, and print each beacon as it is heard.

mod printer;

use std::collections::VecDeque;
use std::path::PathBuf;

use anyhow::{Context, Result};
use tracing::{error_span, info};

use super::Outcome;
use super::input::InputFlags;
use super::radio::{RadioFlags, Task};
use super::station::StationFlags;
use crate::output::Style;
use crate::pipeline::job;
use crate::pipeline::saver::Saver;
use crate::pipeline::stop;
use crate::station::Station;
use crate::units::{parse_bytes, parse_seconds};
use printer::{Printer, Running};

/// More files at once than this would take more than 64 MiB.
const MAX_JOBS: usize = 3;

#[derive(clap::Args)]
pub struct Args {
    /// Recordings (SigMF, WAV or raw samples), or - for standard input
    #[arg(
        value_name = "FILE",
        required_unless_present = "device",
        conflicts_with = "device"
    )]
    files: Vec<PathBuf>,
    /// Stop after this long: seconds, or such as 10m or 2h. It counts for each file
    #[arg(long, value_parser = parse_seconds, value_name = "TIME")]
    duration: Option<f64>,
    /// Stop after this many records
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..), value_name = "N")]
    count: Option<u64>,
    /// Keep each burst's IQ in this folder as SigMF, unreadable ones too
    #[arg(long, value_name = "DIR")]
    save_bursts: Option<PathBuf>,
    /// The most that saved bursts may take up. The oldest make room, and distress alerts go last
    #[arg(long, value_parser = parse_bytes, default_value = "1G", value_name = "BYTES")]
    save_limit: u64,
    #[command(flatten)]
    radio: RadioFlags,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    style: Style,
    /// Print AIS and DSC as NMEA sentences, and nothing else
    #[arg(long, conflicts_with_all = ["json", "explain"], help_heading = "Output")]
    nmea: bool,
    /// Report every AIS message, not only those of distress devices
    #[arg(long, help_heading = "Output")]
    all_ais: bool,
    #[command(flatten)]
    station: StationFlags,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let tasks = args.tasks()?;
    stop::catch_signals(0)?;
    let station = args.station.start(args.style.reference, args.count)?;
    let outcome = receive(args, tasks, station.as_ref());
    let has_end = args.duration.is_some() || args.count.is_some();
    let has_run_out = matches!(outcome, Ok(Outcome::Done)) && !has_end && !stop::is_asked();
    if has_run_out && args.station.web.is_some() {
        info!("the input has ended; the page stays up until Ctrl-C");
        stop::wait();
    }
    station.into_iter().for_each(Station::close);
    outcome
}

fn receive(args: &Args, tasks: Vec<Task>, station: Option<&Station>) -> Result<Outcome> {
    let (saver, saving) = args
        .save_bursts
        .as_ref()
        .map(|path| Saver::start(path, args.save_limit))
        .transpose()?
        .unzip();
    let is_live = args.radio.is_live();
    let mut printer = Printer {
        args,
        names_files: tasks.len() > 1 && !is_live,
        is_station: station.is_some(),
        printed: 0,
    };
    let start = |(index, task): (usize, Task)| {
        let Task {
            name,
            input,
            mut options,
        } = task;
        options.duration_s = args.duration;
        // The page has one waterfall.
        options.is_shown = args.station.web.is_some() && (index == 0 || !is_live);
        options.settings.keeps_clips = saver.is_some();
        options.settings.takes_all_ais = args.all_ais;
        let span = error_span!("input", name = %name);
        let mut reports = span.in_scope(|| job::spawn(input, options, saver.clone()));
        if let Some(station) = station {
            reports = station.relay(reports, is_live.then_some(&name));
        }
        Running {
            name,
            span,
            reports,
            status: String::new(),
        }
    };
    let wanted = tasks.into_iter().enumerate().filter(|_| !stop::is_asked());
    let inputs = wanted.map(start);
    let outcome = if is_live {
        printer.follow(inputs.collect())?
    } else {
        // A station acts on records as they come, so it takes one file at a time.
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let jobs = if station.is_some() {
            1
        } else {
            cores.min(MAX_JOBS)
        };
        follow_in_turn(&mut printer, inputs, jobs)?
    };
    drop(saver);
    if let Some(thread) = saving {
        thread
            .join()
            .ok()
            .context("saving bursts failed unexpectedly")?;
    }
    Ok(outcome)
}

/// Files run side by side, `jobs` at a time, but are printed in turn, so the order is fixed.
fn follow_in_turn(
    printer: &mut Printer,
    mut waiting: impl Iterator<Item = Running>,
    jobs: usize,
) -> Result<Outcome> {
    let mut outcome = Outcome::Done;
    let mut running: VecDeque<Running> = waiting.by_ref().take(jobs).collect();
    while let Some(next) = running.pop_front() {
        outcome = outcome.max(printer.follow(vec![next])?);
        running.extend(waiting.next());
    }
    Ok(outcome)
}

impl Args {
    fn tasks(&self) -> Result<Vec<Task>> {
        if self.radio.is_live() {
            return self.radio.all_at_once(&self.input);
        }
        super::distinct(&self.files)
            .map(|path| self.radio.recording(path, &self.input))
            .collect()
    }
}
