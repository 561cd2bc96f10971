//! Collects what a beacon under test sends, from a recording or from one band of a radio.

use anyhow::{Context, Result, bail, ensure};
use dump406_receiver::host::{Detection, Settings};
use dump406_receiver::{Content, Signal};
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

/// An input with more bursts than this is no bench test.
pub const MAX_BURSTS: usize = 500;
/// AIS messages come two seconds apart, so after this long three have been missed and it is over.
const MAX_AIS_SILENCE_S: f64 = 7.0;
/// This much of a homer shows its duty cycle: three cycles of it.
const ENOUGH_HOMER_S: f64 = 7.0;

/// What a radio waits for, and how long.
#[derive(Clone, Copy)]
pub struct Wait {
    pub bursts: usize,
    pub timeout_s: f64,
    /// The self-test has been pressed already, for another band.
    pub is_repeat: bool,
}

/// Hands on each detection that a beacon may have sent, and returns the totals.
pub fn listen(task: Task, wait: Wait, mut each: impl FnMut(Detection)) -> Result<Summary> {
    let name = task.name;
    let is_live = matches!(task.input, Input::Radio(_));
    let mut watch = Watch::new(wait, is_live);
    let settings = Settings {
        keeps_clips: true,
        is_wide: true,
        takes_all_ais: true,
        ..task.options.settings
    };
    let options = Options {
        settings,
        duration_s: is_live.then_some(wait.timeout_s),
        stop: watch.stop.clone(),
        ..task.options
    };
    let _entered = error_span!("input", name = %name).entered();
    for report in job::spawn(task.input, options, None) {
        match report {
            Report::Detection(detection) if may_be_from_beacon(&detection) => {
                watch.on_detection(&detection);
                ensure!(
                    watch.count <= MAX_BURSTS,
                    "{name} has more than {MAX_BURSTS} bursts; record only the test"
                );
                each(detection);
            }
            Report::Warning(text) => warn!("{text}"),
            Report::Notice(text) => info!("{text}"),
            Report::Progress(summary) if summary.level.is_some() => watch.on_progress(&summary),
            Report::Detection(_) | Report::Progress(_) | Report::Spectrum(_) => {}
            Report::Done(result) => {
                terminal::clear_status();
                return result.context(name);
            }
        }
    }
    bail!("the receiver stopped unexpectedly")
}

fn may_be_from_beacon(detection: &Detection) -> bool {
    match detection.signal {
        // Ships send it too.
        Signal::Ais => detection.record().is_some_and(check::is_from_ais_device),
        signal => check::BEACON_SIGNALS.contains(&signal),
    }
}

/// Follows one input: prompts the technician, warns of a live alert, and stops when it has enough.
struct Watch {
    wait: Wait,
    is_live: bool,
    stop: Switch,
    /// The detections so far.
    count: usize,
    has_prompted: bool,
    /// When the latest detection came, if it was an AIS message.
    last_ais_s: Option<f64>,
    last_alert: Option<String>,
}

impl Watch {
    fn new(wait: Wait, is_live: bool) -> Self {
        Self {
            wait,
            is_live,
            stop: Switch::separate(),
            count: 0,
            has_prompted: false,
            last_ais_s: None,
            last_alert: None,
        }
    }

    fn on_detection(&mut self, detection: &Detection) {
        if let Some(alert) = check::live_alert(detection)
            && self.last_alert.as_ref() != Some(&alert)
        {
            error!("{alert}");
            self.last_alert = Some(alert);
        }
        self.count += 1;
        if self.is_live && self.has_enough(detection) {
            self.stop.ask();
        }
        let is_ais = detection.signal == Signal::Ais;
        self.last_ais_s = is_ais.then_some(detection.reception().offset_s);
    }

    fn has_enough(&self, latest: &Detection) -> bool {
        match latest.record().map(|record| &record.content) {
            Some(Content::Homer(homer)) => homer.ended || homer.duration_s > ENOUGH_HOMER_S,
            Some(Content::Ais(_)) => self.count >= check::AIS_MESSAGES_PER_BURST,
            _ => self.count >= self.wait.bursts,
        }
    }

    fn on_progress(&mut self, summary: &Summary) {
        if !self.has_prompted {
            self.has_prompted = true;
            let when = if self.wait.is_repeat { "again" } else { "now" };
            info!(
                "ready: press the beacon's self-test {when}, for its {} (waiting up to {})",
                summary.signals[0],
                duration(self.wait.timeout_s)
            );
        }
        if let Some(last_s) = self.last_ais_s
            && summary.duration_s - last_s > MAX_AIS_SILENCE_S
        {
            self.stop.ask();
        }
        let share_done = summary.duration_s / self.wait.timeout_s;
        terminal::show_status(&summary.status(), Some(share_done));
    }
}
