//! Collects what a beacon under test sends: from recordings, or from a radio that goes from band to band.

use anyhow::{Context, Result, bail, ensure};
use tracing::{error, error_span, info, warn};

use crate::check;
use crate::cli::radio::Task;
use crate::output::terminal;
use crate::pipeline::Options;
use crate::pipeline::job::{self, Input};
use crate::pipeline::report::Report;
use crate::pipeline::stop::Switch;
use crate::pipeline::summary::Summary;
use crate::units::duration;
use dump406_receiver::Content;
use dump406_receiver::Signal;
use dump406_receiver::host::Detection;
use dump406_receiver::host::Settings;

/// An input with more bursts than this is no bench test.
pub const MOST_BURSTS: usize = 500;
/// AIS messages come two seconds apart.
const AIS_SILENCE_S: f64 = 7.0;
/// This is enough of a homer to show its duty cycle.
const HOMER_S: f64 = 7.0;

/// When a radio has heard enough.
#[derive(Clone, Copy)]
pub struct Patience {
    pub bursts: usize,
    pub timeout_s: f64,
    /// The self-test has been pressed for another band.
    pub is_again: bool,
}

impl Patience {
    fn is_enough(&self, heard: &Detection, count: usize) -> bool {
        match heard.record().map(|record| &record.content) {
            Some(Content::Homer(homer)) => homer.ended || homer.duration_s > HOMER_S,
            Some(Content::Ais(_)) => count >= check::AIS_MESSAGES,
            _ => count >= self.bursts,
        }
    }
}

/// Whether a beacon may have sent it.
fn is_relevant(heard: &Detection) -> bool {
    match heard.signal {
        Signal::Fgb | Signal::Sgb | Signal::Homer => true,
        Signal::Ais => heard.record().is_some_and(check::is_from_ais_device),
        _ => false,
    }
}

/// Hands on each burst, and returns the totals.
pub fn listen(task: Task, patience: Patience, mut each: impl FnMut(Detection)) -> Result<Summary> {
    let (name, is_live, stop) = (
        task.name,
        matches!(task.input, Input::Radio(_)),
        Switch::separate(),
    );
    let settings = Settings {
        keeps_clips: true,
        is_wide: true,
        takes_all_ais: true,
        ..task.options.settings
    };
    let options = Options {
        settings,
        duration_s: is_live.then_some(patience.timeout_s),
        stop: stop.clone(),
        ..task.options
    };
    let _entered = error_span!("input", name = %name).entered();
    let (mut count, mut has_asked, mut last_ais_s, mut alert) = (0, false, None, None);
    for report in job::spawn(task.input, options, None) {
        match report {
            Report::Detection(heard) if is_relevant(&heard) => {
                if let Some(new) = check::alert(&heard).filter(|new| alert.as_ref() != Some(new)) {
                    error!("{}", alert.insert(new));
                }
                count += 1;
                ensure!(
                    count <= MOST_BURSTS,
                    "{name} has more than {MOST_BURSTS} bursts; record only the test"
                );
                if is_live && patience.is_enough(&heard, count) {
                    stop.ask();
                }
                last_ais_s = (heard.signal == Signal::Ais).then_some(heard.reception().offset_s);
                each(heard);
            }
            Report::Warning(text) => warn!("{text}"),
            Report::Notice(text) => info!("{text}"),
            Report::Progress(summary) if summary.level.is_some() => {
                if !std::mem::replace(&mut has_asked, true) {
                    let (when, wait) = (
                        if patience.is_again { "again" } else { "now" },
                        duration(patience.timeout_s),
                    );
                    info!(
                        "ready: press the beacon's self-test {when}, for its {} (waiting up to {wait})",
                        summary.signals[0]
                    );
                }
                if last_ais_s.is_some_and(|last_s| summary.duration_s - last_s > AIS_SILENCE_S) {
                    stop.ask();
                }
                terminal::show_status(
                    &summary.status(),
                    Some(summary.duration_s / patience.timeout_s),
                );
            }
            Report::Detection(_) | Report::Progress(_) | Report::Spectrum(_) => {}
            Report::Done(result) => {
                terminal::clear_status();
                return result.context(name);
            }
        }
    }
    bail!("the receiver stopped unexpectedly")
}
