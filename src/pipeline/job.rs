//! Starts the receiver's thread on a recording or a radio.

use std::path::{Path, PathBuf};

use anyhow::Result;
use crossbeam_channel::Receiver;
use tracing::info;

use super::Options;
use super::report::{self, Report, Reporter};
use super::saver::Saver;
use super::session::Session;
use super::summary::Summary;
use crate::source::radio::Setup;
use crate::source::recording::{Description, Recording};

/// A recording up to this long in which nothing is heard is tried again with I and Q swapped. For a
/// longer one, the wait would be noticed.
const RETRY_SWAPPED_S: f64 = 20.0;

#[derive(Clone)]
pub enum Input {
    Recording(PathBuf, Description),
    Radio(Setup),
}

/// Receives an input on a thread of its own. The last report is always [`Report::Done`].
pub fn spawn(input: Input, options: Options, saver: Option<Saver>) -> Receiver<Report> {
    let (mut reporter, reports) = report::channel(matches!(input, Input::Radio(_)));
    let span = tracing::Span::current();
    std::thread::spawn(move || {
        let _entered = span.enter();
        let result = match input {
            Input::Recording(path, flags) => {
                replay(&path, flags, &options, &mut reporter, saver.as_ref())
            }
            Input::Radio(setup) => listen(setup, &options, &mut reporter, saver.as_ref()),
        };
        // The saver's thread ends once every input has let go of it.
        drop(saver);
        _ = reporter.send(Report::Done(result));
    });
    reports
}

fn listen(
    setup: Setup,
    options: &Options,
    reporter: &mut Reporter,
    saver: Option<&Saver>,
) -> Result<Summary> {
    let mut tap = setup.start()?;
    let result = Session::new(options, reporter, saver, None).run(&mut tap);
    tap.close();
    result
}

/// Receives a recording. If nothing is heard, and it may have been misunderstood, it is tried the
/// other way.
fn replay(
    path: &Path,
    flags: Description,
    options: &Options,
    reporter: &mut Reporter,
    saver: Option<&Saver>,
) -> Result<Summary> {
    let mut play = |recording: Recording, options: &Options| {
        Session::new(options, reporter, saver, recording.duration_s())
            .run(recording.play().as_mut())
    };
    let recording = Recording::open(path, flags)?;
    let might_be_audio = recording.might_be_audio();
    let first = play(recording, options)?;
    if first.records > 0 {
        return Ok(first);
    }
    let mut flags = flags;
    let mut options = options.clone();
    let lesson = if might_be_audio {
        flags.is_audio = Some(true);
        options.settings.swap_iq = false;
        "it is FM audio, not IQ; --audio saves time"
    } else if might_be_swapped(&first, &options) {
        options.settings.swap_iq = true;
        "I and Q are swapped; give --swap-iq for longer recordings from this source"
    } else {
        return Ok(first);
    };
    let second = play(Recording::open(path, flags)?, &options)?;
    let elapsed = first.elapsed + second.elapsed;
    if second.records == 0 {
        return Ok(Summary { elapsed, ..first });
    }
    info!("{lesson}");
    Ok(Summary { elapsed, ..second })
}

/// Swapping mirrors the spectrum, which takes the signal out of a band that is off centre.
fn might_be_swapped(first: &Summary, options: &Options) -> bool {
    let is_off_centre = first
        .band_hz
        .as_ref()
        .is_some_and(|band| band.start() + band.end() != 0.0);
    is_off_centre
        && first
            .length_s
            .is_some_and(|length_s| length_s <= RETRY_SWAPPED_S)
        && first.signals.iter().all(|signal| signal.is_406())
        && first.unreadable == 0
        && !options.settings.swap_iq
        && !options.is_shown
}
