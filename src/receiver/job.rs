//! The receiver's thread: drains a source's ring through a [`Chain`], and reports over a bounded channel.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender, bounded};
use tracing::{info, warn};

use super::chain::Chain;
use super::summary::Summary;
use super::{Heard, Settings};
use crate::source::Event;
use crate::source::feed::Tap;
use crate::source::recording::{Description, Recording};

const REPORTS: usize = 256;
const PROGRESS_EVERY: Duration = Duration::from_millis(100);
/// A recording up to this long in which nothing is heard is tried again with I and Q swapped.
const RETRY_SWAPPED_S: f64 = 20.0;

/// What a job tells the outputs, in order.
pub enum Report {
    Heard(Heard),
    /// The totals so far, and the input's length if it is known.
    Progress(Summary, Option<f64>),
    /// Always the last.
    Done(Result<Summary>),
}

/// Receives a recording on a thread of its own.
pub fn spawn(path: PathBuf, flags: Description, settings: Settings) -> Receiver<Report> {
    let (sender, reports) = bounded(REPORTS);
    let span = tracing::Span::current();
    std::thread::spawn(move || {
        let _entered = span.enter();
        let pass = |settings: &Settings| -> Result<(Summary, Option<f64>)> {
            let recording = Recording::open(&path, flags)?;
            let length_s = recording.duration_s();
            Ok((receive(recording.play(), settings, length_s, &sender)?, length_s))
        };
        let result = pass(&settings).and_then(|(summary, length_s)| {
            // Swapping mirrors the spectrum, which takes the signal out of a band that is off centre.
            let is_off_centre = summary.band_hz.as_ref().is_some_and(|band| band.start() + band.end() != 0.0);
            let is_short = length_s.is_some_and(|length_s| length_s <= RETRY_SWAPPED_S);
            if summary.records + summary.unreadable > 0 || settings.swap_iq || !is_off_centre || !is_short {
                return Ok(summary);
            }
            let (swapped, _) = pass(&Settings { swap_iq: true, ..settings.clone() })?;
            if swapped.records > 0 {
                info!("I and Q are swapped; give --swap-iq for longer recordings from this source");
            }
            Ok(Summary { elapsed: summary.elapsed + swapped.elapsed, ..swapped })
        });
        _ = sender.send(Report::Done(result));
    });
    reports
}

fn receive(mut tap: Tap, settings: &Settings, length_s: Option<f64>, reports: &Sender<Report>) -> Result<Summary> {
    let (started, mut last_progress) = (Instant::now(), Instant::now());
    let (mut summary, mut chain, mut heard) = (Summary::default(), None::<Chain>, Vec::new());
    let mut failure = None;
    while let Ok(event) = tap.events.recv() {
        match (event, &mut chain) {
            (Event::Begin(stream), chain) => {
                let next = Chain::new(stream, settings)?;
                (summary.stream, summary.band_hz) = (Some(stream), next.beacon_band_hz.clone());
                chain.replace(next).into_iter().for_each(|last| last.finish(&mut heard));
            }
            (Event::Bytes(count), Some(chain)) => {
                let size = chain.stream.sample_bytes();
                tap.take(count, |bytes| {
                    summary.has_varied =
                        summary.has_varied || bytes.iter().zip(bytes.iter().skip(size)).any(|(a, b)| a != b);
                    summary.census += chain.push(bytes, &mut heard);
                });
                summary.duration_s += count as f64 / size as f64 / chain.stream.rate_hz;
            }
            (Event::Bytes(count), None) => tap.take(count, |_| {}),
            (Event::Failed(error), _) => failure = Some(error),
        }
        pass_on(&mut heard, &mut summary, reports)?;
        if last_progress.elapsed() > PROGRESS_EVERY && reports.is_empty() {
            last_progress = Instant::now();
            reports.send(Report::Progress(summary.clone(), length_s)).map_err(|_| Stopped)?;
        }
    }
    chain.into_iter().for_each(|last| last.finish(&mut heard));
    pass_on(&mut heard, &mut summary, reports)?;
    if summary.census.invalid > 0 {
        warn!("{} values were not numbers, and were read as zero", summary.census.invalid);
    }
    failure.map_or(Ok(Summary { elapsed: started.elapsed(), ..summary }), Err)
}

#[derive(Debug, thiserror::Error)]
#[error("the output has closed")]
struct Stopped;

fn pass_on(heard: &mut Vec<Heard>, summary: &mut Summary, reports: &Sender<Report>) -> Result<(), Stopped> {
    for heard in heard.drain(..) {
        match heard {
            Heard::Record(_) => summary.records += 1,
            Heard::Unreadable(..) => summary.unreadable += 1,
        }
        reports.send(Report::Heard(heard)).map_err(|_| Stopped)?;
    }
    Ok(())
}
