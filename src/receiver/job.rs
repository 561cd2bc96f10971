//! Starts the receiver's thread on a recording or a radio.

use std::path::PathBuf;

use anyhow::Result;
use crossbeam_channel::{Receiver, bounded};
use tracing::info;

use super::Settings;
use super::session::{Outputs, Report, Session};
use super::summary::Summary;
use crate::output::bursts::Saver;
use crate::source::radio::Setup;
use crate::source::recording::{Description, Recording};

/// Records that may wait for a slow output.
const REPORTS: usize = 1024;
/// A recording up to this long in which nothing is heard is tried again with I and Q swapped.
const RETRY_SWAPPED_S: f64 = 20.0;

#[derive(Clone)]
pub enum Input {
    Recording(PathBuf, Description),
    Radio(Setup),
}

/// Receives an input on a thread of its own. The last report is always [`Report::Done`].
pub fn spawn(input: Input, settings: Settings, saver: Option<Saver>) -> Receiver<Report> {
    let (sender, reports) = bounded(REPORTS);
    let span = tracing::Span::current();
    std::thread::spawn(move || {
        let _entered = span.enter();
        let outputs = Outputs { reports: sender.clone(), saver };
        let result = match input {
            Input::Recording(path, flags) => replay(|| Recording::open(&path, flags), &settings, &outputs),
            Input::Radio(setup) => setup.start().and_then(|tap| Session::live(&settings, &outputs).run(tap)),
        };
        drop(outputs);
        _ = sender.send(Report::Done(result));
    });
    reports
}

fn replay(open: impl Fn() -> Result<Recording>, settings: &Settings, outputs: &Outputs) -> Result<Summary> {
    let pass = |settings: &Settings| {
        let recording = open()?;
        Session::replay(settings, outputs, recording.duration_s()).run(recording.play())
    };
    let summary = pass(settings)?;
    // Swapping mirrors the spectrum, which takes the signal out of a band that is off centre.
    let is_off_centre = summary.band_hz.as_ref().is_some_and(|band| band.start() + band.end() != 0.0);
    let is_short = summary.length_s.is_some_and(|length_s| length_s <= RETRY_SWAPPED_S);
    if summary.records + summary.unreadable > 0 || settings.swap_iq || !is_off_centre || !is_short {
        return Ok(summary);
    }
    let swapped = pass(&Settings { swap_iq: true, ..settings.clone() })?;
    if swapped.records > 0 {
        info!("I and Q are swapped; give --swap-iq for longer recordings from this source");
    }
    Ok(Summary { elapsed: summary.elapsed + swapped.elapsed, ..swapped })
}
