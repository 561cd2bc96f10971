//! Follows one carrier's envelope, or one channel of audio, and says when there is something to
//! report.

use super::report::{History, Surroundings};
use super::sweeps::flybacks;
use super::tone::{Frame, HOP, ToneFinder};
use super::{CYCLE_S, Report};
use crate::math::mean;

/// A report measures this much of the past: five keying cycles and more.
const HISTORY_S: f64 = 13.0;
/// The time between reports.
const REPORT_INTERVAL_S: f64 = 5.0;
/// A homer pauses for up to two seconds around each 406 MHz burst, so only a longer silence ends
/// it.
const MAX_SILENCE_S: f64 = 3.5;
/// The frames are looked through each time this many more have come: every 0.4 s.
const LOOK_FRAMES: u64 = 64;
/// The level is a mean over this many frames: a tenth of a second.
const LEVEL_FRAMES: usize = 16;

pub struct Tracker {
    finder: ToneFinder,
    start_s: f64,
    step_s: f64,
    /// The latest frames, and how many there have been.
    frames: Vec<Frame>,
    count: u64,
    pub surroundings: Option<Surroundings>,
    /// The first and the last moment at which it was sweeping.
    heard_s: Option<(f64, f64)>,
    reported_s: Option<f64>,
}

impl Tracker {
    /// Its first value is at `start_s`.
    pub fn new(rate_hz: f64, start_s: f64) -> Self {
        Self {
            finder: ToneFinder::new(rate_hz),
            start_s,
            step_s: HOP as f64 / rate_hz,
            frames: Vec::new(),
            count: 0,
            surroundings: None,
            heard_s: None,
            reported_s: None,
        }
    }

    fn time_s(&self, index: usize) -> f64 {
        self.start_s + (self.count - self.frames.len() as u64 + index as u64) as f64 * self.step_s
    }

    /// The first frame of the last so many seconds.
    fn index_before(&self, seconds: f64) -> usize {
        let count = (seconds / self.step_s) as usize;
        self.frames.len().saturating_sub(count)
    }

    pub fn is_sweeping(&self) -> bool {
        self.heard_s.is_some()
    }

    /// The power over the last tenth of a second in which there was a tone, if that was in the last
    /// cycle.
    pub fn level(&self) -> Option<f32> {
        if !self.is_sweeping() {
            return None;
        }
        let cycle = &self.frames[self.index_before(CYCLE_S)..];
        let is_on = |frames: &&[Frame]| frames.iter().all(|frame| frame.tone_hz.is_some());
        let on = cycle.windows(LEVEL_FRAMES).rfind(is_on)?;
        Some(mean(on.iter().rev().map(|frame| frame.power)))
    }

    pub fn push(&mut self, values: impl Iterator<Item = f32>, out: &mut impl FnMut(Report)) {
        for frame in self.finder.push(values) {
            self.frames.push(frame);
            self.count += 1;
            if self.count.is_multiple_of(LOOK_FRAMES) {
                self.frames.drain(..self.index_before(HISTORY_S));
                self.look(false).into_iter().for_each(&mut *out);
            }
        }
    }

    pub fn finish(&mut self) -> Option<Report> {
        self.look(true)
    }

    fn look(&mut self, is_over: bool) -> Option<Report> {
        let recent = self.index_before(MAX_SILENCE_S);
        let found = flybacks(&self.frames[recent..]);
        if let Some((first, last)) = found.first().zip(found.last()) {
            let first_s = self.time_s(recent + first.frames.start);
            let last_s = self.time_s(recent + last.frames.end);
            let began_s = self.heard_s.map_or(first_s, |(began_s, _)| began_s);
            self.heard_s = Some((began_s, last_s));
        }
        let (began_s, last_s) = self.heard_s?;
        let has_ended = is_over || self.time_s(self.frames.len()) - last_s > MAX_SILENCE_S;
        // The first report comes as soon as it has outlasted any self-test.
        let is_due = match self.reported_s {
            None => last_s - began_s > CYCLE_S,
            Some(reported_s) => last_s - reported_s > REPORT_INTERVAL_S,
        };
        if !has_ended && !is_due {
            return None;
        }
        let span_s = self.reported_s.replace(last_s).unwrap_or(began_s)..last_s;
        let report = self.measure().map(|report| Report {
            began_s,
            span_s,
            has_ended,
            ..report
        });
        if has_ended {
            self.heard_s = None;
            self.reported_s = None;
            self.frames.clear();
        }
        report
    }

    /// All of a report but its times.
    pub fn measure(&self) -> Option<Report> {
        let history = History {
            frames: &self.frames,
            start_s: self.time_s(0),
            step_s: self.step_s,
            surroundings: self.surroundings,
        };
        history.measure()
    }
}
