//! Starts the receiver's thread on a recording or a radio.

use std::path::{Path, PathBuf};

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
pub const REPORTS: usize = 1024;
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
        let outputs = Outputs {
            reports: sender.clone(),
            saver,
        };
        let result = match input {
            Input::Recording(path, flags) => replay(&path, flags, &settings, &outputs),
            Input::Radio(setup) => setup.start().and_then(|mut tap| {
                let result = Session::live(
                    &Settings {
                        is_live: true,
                        ..settings
                    },
                    &outputs,
                )
                .run(&mut tap);
                tap.close();
                result
            }),
        };
        drop(outputs);
        _ = sender.send(Report::Done(result));
    });
    reports
}

/// Receives a recording. If nothing is heard, and it may have been misunderstood, it is tried the other way.
fn replay(
    path: &Path,
    flags: Description,
    settings: &Settings,
    outputs: &Outputs,
) -> Result<Summary> {
    let pass = |recording: Recording, settings: &Settings| {
        let settings = Settings {
            can_wait: recording.duration_s().is_some() && !settings.is_shown,
            ..settings.clone()
        };
        Session::replay(&settings, outputs, recording.duration_s()).run(recording.play().as_mut())
    };
    let recording = Recording::open(path, flags)?;
    let might_be_audio = recording.might_be_audio();
    let first = pass(recording, settings)?;
    // Swapping mirrors the spectrum, which takes the signal out of a band that is off centre.
    let might_be_swapped = first
        .band_hz
        .as_ref()
        .is_some_and(|band| band.start() + band.end() != 0.0)
        && first
            .length_s
            .is_some_and(|length_s| length_s <= RETRY_SWAPPED_S)
        && first.signals.iter().all(|signal| signal.is_406())
        && first.unreadable == 0
        && !settings.swap_iq
        && !settings.is_shown;
    let (flags, swap_iq, lesson) = match first.records {
        0 if might_be_audio => (
            Description {
                is_audio: Some(true),
                ..flags
            },
            false,
            "it is FM audio, not IQ; --audio saves time",
        ),
        0 if might_be_swapped => (
            flags,
            true,
            "I and Q are swapped; give --swap-iq for longer recordings from this source",
        ),
        _ => return Ok(first),
    };
    let second = pass(
        Recording::open(path, flags)?,
        &Settings {
            swap_iq,
            ..settings.clone()
        },
    )?;
    let elapsed = first.elapsed + second.elapsed;
    if second.records == 0 {
        return Ok(Summary { elapsed, ..first });
    }
    info!("{lesson}");
    Ok(Summary { elapsed, ..second })
}
