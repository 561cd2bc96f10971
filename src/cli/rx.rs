//! `dump406 rx`: receive, and print each beacon as it is heard.

use std::collections::{HashSet, VecDeque};
use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result};
use crossbeam_channel::Receiver;
use tracing::{Span, error, error_span, info, warn};

use super::Outcome;
use super::input::InputFlags;
use super::radio::RadioFlags;
use super::station::StationFlags;
use crate::output::bursts::Saver;
use crate::output::{Style, terminal, text};
use crate::receiver::job::{self, Input};
use crate::receiver::session::Report;
use crate::receiver::summary::Summary;
use crate::receiver::{Heard, Settings};
use crate::source::recording;
use crate::station::Station;
use crate::stop;
use crate::units::{parse_bytes, parse_seconds};

/// More files at once than this would take more than 64 MiB.
const MOST_JOBS: usize = 3;

#[derive(clap::Args)]
pub struct Args {
    /// Recordings (SigMF, WAV or raw samples), or - for standard input
    #[arg(value_name = "FILE", required_unless_present = "device", conflicts_with = "device")]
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
    #[command(flatten)]
    station: StationFlags,
}

/// An input being received.
struct Running {
    name: String,
    span: Span,
    reports: Receiver<Report>,
}

pub fn run(args: &Args) -> Result<Outcome> {
    stop::catch_signals(0)?;
    let station = Station::start(args.station.setup(args.style, args.count))?;
    let outcome = receive(args, station.as_ref());
    let has_end = args.duration.is_some() || args.count.is_some();
    if args.station.web.is_some() && matches!(outcome, Ok(Outcome::Done)) && !has_end && !stop::is_asked() {
        info!("the input has ended; the page stays up until Ctrl-C");
        stop::wait();
    }
    station.into_iter().for_each(Station::close);
    outcome
}

fn receive(args: &Args, station: Option<&Station>) -> Result<Outcome> {
    let (saver, saving) =
        args.save_bursts.as_ref().map(|path| Saver::start(path, args.save_limit)).transpose()?.unzip();
    let settings = Settings {
        duration_s: args.duration,
        keeps_clips: saver.is_some(),
        ppm: args.radio.ppm,
        is_shown: args.station.web.is_some(),
        ..args.input.settings()
    };
    let inputs = args.inputs();
    let mut printer = Printer { args, names_files: inputs.len() > 1, is_station: station.is_some(), printed: 0 };
    // A station acts on records as they come, so it takes one file at a time.
    let at_once =
        std::thread::available_parallelism().map_or(1, usize::from).min(if station.is_some() { 1 } else { MOST_JOBS });
    let (mut waiting, mut running, mut outcome) = (inputs.into_iter(), VecDeque::new(), Outcome::Done);
    // Files run side by side, but are followed in turn, so the order is fixed.
    loop {
        for (name, input) in waiting.by_ref().take(at_once - running.len()).filter(|_| !stop::is_asked()) {
            let span = error_span!("input", name = %name);
            let mut reports = span.in_scope(|| job::spawn(input, settings.clone(), saver.clone()));
            if let Some(station) = station {
                reports = station.relay(reports, args.radio.device.is_some());
            }
            running.push_back(Running { name, span, reports });
        }
        let Some(next) = running.pop_front() else { break };
        outcome = outcome.max(printer.follow(&next)?);
    }
    drop(saver);
    if let Some(thread) = saving {
        thread.join().ok().context("saving bursts failed unexpectedly")?;
    }
    Ok(outcome)
}

impl Args {
    fn inputs(&self) -> Vec<(String, Input)> {
        if let Some(setup) = self.radio.setup(&self.input) {
            return vec![(setup.device.to_string(), Input::Radio(setup))];
        }
        // A wildcard often names both a recording and its sidecar.
        let mut seen = HashSet::new();
        let paths =
            self.files.iter().filter(|path| recording::sidecar_path(path).is_none_or(|sidecar| seen.insert(sidecar)));
        paths.map(|path| (super::input_name(path), Input::Recording(path.clone(), self.input.description()))).collect()
    }
}

struct Printer<'a> {
    args: &'a Args,
    names_files: bool,
    is_station: bool,
    printed: u64,
}

impl Printer<'_> {
    fn follow(&mut self, input: &Running) -> Result<Outcome> {
        let _entered = input.span.enter();
        loop {
            match input.reports.recv().context("the receiver stopped unexpectedly")? {
                Report::Heard(_) if Some(self.printed) == self.args.count => {}
                Report::Heard(heard) => self.print(&heard, &input.name)?,
                Report::Warning(text) => warn!("{text}"),
                Report::Notice(text) => info!("{text}"),
                Report::Progress(summary) => {
                    let share_done = summary.length_s.map(|length_s| summary.duration_s / length_s);
                    terminal::show_status(&format!("{}  {}", summary.status(), input.name), share_done);
                }
                Report::Spectrum(_) => {}
                Report::Done(result) => {
                    terminal::clear_status();
                    let Ok(summary) = result.inspect_err(|error| error!("{error:#}")) else {
                        return Ok(Outcome::BadInput);
                    };
                    self.sum_up(&summary);
                    return Ok(Outcome::Done);
                }
            }
        }
    }

    fn print(&mut self, heard: &Heard, name: &str) -> Result<()> {
        if let Some(why) = heard.why_unreadable() {
            warn!("unreadable burst ({}): {why}", text::reception(heard.reception()).replace("   ", ", "));
        }
        if let Some(record) = heard.record() {
            match self.args.style.print_record(record, self.names_files.then_some(name)) {
                // A station has other outputs, which a full disk under this one must not stop.
                Err(error) if self.is_station && error.kind() != ErrorKind::BrokenPipe => {
                    warn!("cannot print: {error}")
                }
                result => result.context("cannot print")?,
            }
            self.printed += 1;
            if Some(self.printed) == self.args.count {
                stop::ask();
            }
        }
        Ok(())
    }

    fn sum_up(&self, summary: &Summary) {
        if summary.census.invalid > 0 {
            warn!("{} values were not numbers, and were read as zero", summary.census.invalid);
        }
        if self.args.save_bursts.is_some() && summary.records > 0 && summary.band_hz.is_none() {
            warn!("--save-bursts keeps IQ, and this is audio, so nothing was saved");
        }
        info!("{summary}");
        if summary.records == 0 {
            info!("nothing heard: {}", summary.why_nothing());
        }
    }
}
