//! Prints what the inputs report: records, log lines and the status line.

use std::io::ErrorKind;

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, Select};
use tracing::{Span, error, info, warn};

use super::Args;
use crate::cli::Outcome;
use crate::output::{print, terminal, text};
use crate::pipeline::report::Report;
use crate::pipeline::stop;
use crate::pipeline::summary::Summary;
use dump406_receiver::host::Detection;

/// An input being received.
pub struct Running {
    pub name: String,
    pub span: Span,
    pub reports: Receiver<Report>,
    pub status: String,
}

pub struct Printer<'a> {
    pub args: &'a Args,
    pub names_files: bool,
    pub is_station: bool,
    pub printed: u64,
}

impl Printer<'_> {
    /// Prints the inputs' reports as they come, until all have ended.
    pub fn follow(&mut self, mut inputs: Vec<Running>) -> Result<Outcome> {
        let mut outcome = Outcome::Done;
        while !inputs.is_empty() {
            let mut select = Select::new();
            inputs
                .iter()
                .for_each(|input| _ = select.recv(&input.reports));
            let ready = select.select();
            let index = ready.index();
            let report = ready
                .recv(&inputs[index].reports)
                .context("the receiver stopped unexpectedly")?;
            let _entered = inputs[index].span.clone().entered();
            match report {
                Report::Detection(_) if Some(self.printed) == self.args.count => {}
                Report::Detection(heard) => self.print(&heard, &inputs[index].name)?,
                Report::Warning(text) => warn!("{text}"),
                Report::Notice(text) => info!("{text}"),
                Report::Progress(summary) => show_progress(&mut inputs, index, &summary),
                Report::Spectrum(_) => {}
                Report::Done(result) => {
                    terminal::clear_status();
                    inputs.remove(index);
                    match result.inspect_err(|error| error!("{error:#}")) {
                        Ok(summary) => self.sum_up(&summary),
                        Err(_) => outcome = Outcome::BadInput,
                    }
                    // A station that is deaf on one band must not pass for a whole one.
                    if self.args.radio.is_live() {
                        stop::ask();
                    }
                }
            }
        }
        Ok(outcome)
    }

    fn print(&mut self, heard: &Detection, name: &str) -> Result<()> {
        if let Some(why) = heard.why_unreadable() {
            warn!(
                "unreadable burst ({}): {why}",
                text::reception_parts(heard.reception()).join(", ")
            );
        }
        if let Some(record) = heard.record() {
            let printed = if self.args.nmea {
                record
                    .payload()
                    .nmea()
                    .iter()
                    .try_for_each(|sentence| print(&format!("{sentence}\r")))
            } else {
                self.args
                    .style
                    .print_record(record, self.names_files.then_some(name))
            };
            match printed {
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
            warn!(
                "{} values were not numbers, and were read as zero",
                summary.census.invalid
            );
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

/// Updates one input's part of the status line.
fn show_progress(inputs: &mut [Running], index: usize, summary: &Summary) {
    inputs[index].status = match inputs.len() {
        1 => format!("{}  {}", summary.status(), inputs[index].name),
        _ => format!("{}: {}", index + 1, summary.status()),
    };
    let all: Vec<&str> = inputs.iter().map(|input| input.status.as_str()).collect();
    let done = summary
        .length_s
        .map(|length_s| summary.duration_s / length_s);
    terminal::show_status(&all.join("   "), done);
}
