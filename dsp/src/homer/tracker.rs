//! Follows one carrier's envelope, or one channel of audio, and says when there is something to report.

use super::sweeps::{Flyback, flybacks, rows};
use super::tone::{Frame, HOP, ToneFinder};
use super::{CYCLE_S, Report, keying};
use crate::Carrier;
use crate::math::{mean, median};
use crate::measure::Estimate;

/// A report measures this much of the past.
const KEPT_S: f64 = 13.0;
const REPORT_S: f64 = 5.0;
/// A homer pauses for up to two seconds around each 406 MHz burst.
const SILENCE_S: f64 = 3.5;
/// The frames are looked through each time this many more have come.
const LOOK_FRAMES: u64 = 64;
const TRACE_S: f64 = 1.5;

/// What IQ shows besides the envelope.
#[derive(Clone, Copy)]
pub struct Surroundings {
    pub frequency_hz: f64,
    pub noise_density: f32,
    pub noise_power: f32,
}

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

    pub fn is_sweeping(&self) -> bool {
        self.heard_s.is_some()
    }

    /// The power over the last tenth of a second in which there was a tone, if that was in the last cycle.
    pub fn level(&self) -> Option<f32> {
        let latest = self
            .frames
            .iter()
            .rev()
            .take((CYCLE_S / self.step_s) as usize);
        let frames: Vec<&Frame> = latest.collect();
        let is_on = |frames: &&[&Frame]| frames.iter().all(|frame| frame.tone_hz.is_some());
        let on = frames
            .windows(16)
            .find(is_on)
            .filter(|_| self.is_sweeping())?;
        Some(mean(on.iter().map(|frame| frame.power)))
    }

    pub fn push(&mut self, values: impl Iterator<Item = f32>, out: &mut impl FnMut(Report)) {
        for frame in self.finder.push(values) {
            self.frames.push(frame);
            self.count += 1;
            if self.count.is_multiple_of(LOOK_FRAMES) {
                self.frames.drain(
                    ..self
                        .frames
                        .len()
                        .saturating_sub((KEPT_S / self.step_s) as usize),
                );
                self.look(false).into_iter().for_each(&mut *out);
            }
        }
    }

    pub fn finish(&mut self) -> Option<Report> {
        self.look(true)
    }

    fn look(&mut self, is_over: bool) -> Option<Report> {
        let recent = self
            .frames
            .len()
            .saturating_sub((SILENCE_S / self.step_s) as usize);
        let found = flybacks(&self.frames[recent..]);
        if let Some((first, last)) = found.first().zip(found.last()) {
            let (first_s, last_s) = (
                self.time_s(recent + first.frames.start),
                self.time_s(recent + last.frames.end),
            );
            self.heard_s = Some((self.heard_s.map_or(first_s, |heard| heard.0), last_s));
        }
        let (began_s, last_s) = self.heard_s?;
        let has_ended = is_over || self.time_s(self.frames.len()) - last_s > SILENCE_S;
        // The first report comes as soon as it has outlasted any self-test.
        let is_due = self
            .reported_s
            .map_or(last_s - began_s > CYCLE_S, |reported_s| {
                last_s - reported_s > REPORT_S
            });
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
            (self.heard_s, self.reported_s) = (None, None);
            self.frames.clear();
        }
        report
    }

    /// All of a report but its times.
    pub fn measure(&self) -> Option<Report> {
        let found = flybacks(&self.frames);
        let last = found.last()?;
        let sweeping: Vec<&Frame> = found
            .iter()
            .flat_map(|flyback| &self.frames[flyback.frames.clone()])
            .collect();
        let noise = self.surroundings.map_or(0.0, |around| around.noise_power);
        // A receiver's audio is as loud between spells as in them, so there only the tone tells.
        let level = |frame: &Frame| {
            if self.surroundings.is_some() {
                frame.power - noise
            } else {
                frame.tone_amplitude
            }
        };
        let usual = median(&mut sweeping.iter().copied().map(level).collect::<Vec<_>>());
        let mut spells = keying::spells(
            &self.frames.iter().map(level).collect::<Vec<_>>(),
            0.5 * usual,
            self.step_s,
        );
        spells.retain(|spell| {
            spell.end > found[0].frames.start as f64 * self.step_s
                && spell.start < last.frames.end as f64 * self.step_s
        });
        // A fade leaves some of the tone, and switching off leaves none.
        spells.dedup_by(|after, before| {
            let gap = &self.frames
                [(before.end / self.step_s) as usize..(after.start / self.step_s) as usize];
            let is_fade = gap
                .iter()
                .filter(|frame| frame.tone_hz.is_some() && level(frame) > 0.01 * usual)
                .count()
                * 4
                > gap.len() * 3;
            before.end = if is_fade { after.end } else { before.end };
            is_fade
        });
        let rate_hz = typical(&found, |flyback| 1.0 / (flyback.period * self.step_s), 0.02);
        // A flyback is timed to the nearest frame, in which the tone moves this far.
        let doubt_hz =
            8.0 + (last.to_hz - last.from_hz).abs() / last.period / (found.len() as f64).powf(0.25);
        let first = last
            .frames
            .end
            .saturating_sub((TRACE_S / self.step_s) as usize)
            .max(rows(&found).last()?[0].frames.start);
        let point = |index: usize| {
            Some((
                (index - first) as f64 * self.step_s,
                self.frames[index].tone_hz?,
            ))
        };
        Some(Report {
            began_s: 0.0,
            span_s: 0.0..0.0,
            has_ended: false,
            carrier: self
                .surroundings
                .map(|around| Carrier::new(around.frequency_hz, usual, around.noise_density)),
            from_hz: typical(&found, |flyback| flyback.from_hz, doubt_hz),
            to_hz: typical(&found, |flyback| flyback.to_hz, doubt_hz),
            rate_hz,
            flyback_s: self.time_s(0) + last.time * self.step_s,
            duty: keying::duty(&spells).filter(|_| {
                (last.frames.end - found[0].frames.start) as f64 * self.step_s > CYCLE_S
            }),
            depth: self.surroundings.map(|_| depth(&sweeping, noise, usual)),
            trace: (first..last.frames.end).filter_map(point).collect(),
        })
    }
}

/// The mean of the middle half, which a misread flyback does not move.
fn typical(flybacks: &[Flyback], value: impl Fn(&Flyback) -> f64, bias: f64) -> Estimate {
    let mut values: Vec<f64> = flybacks.iter().map(value).collect();
    values.sort_by(f64::total_cmp);
    let middle = &values[values.len() / 4..values.len() - values.len() / 4];
    let spread = 0.5 * (middle[middle.len() - 1] - middle[0]) / (middle.len() as f64).sqrt();
    Estimate::new(
        middle.iter().sum::<f64>() / middle.len() as f64,
        spread,
        bias,
    )
}

/// The difference of the crests and the troughs, over their sum.
fn depth(frames: &[&Frame], noise: f32, power: f32) -> Estimate {
    // The lower the tone, the more of a square wave's harmonics the channel holds.
    let tone_hz = |frame: &Frame| frame.tone_hz.unwrap_or(f64::INFINITY) as f32;
    let middle_hz = median(
        &mut frames
            .iter()
            .map(|frame| tone_hz(frame))
            .collect::<Vec<_>>(),
    );
    let amplitude = |part: fn(&Frame) -> f32| {
        // The median passes over the frames at a flyback, whose tone has no one phase.
        let mut powers: Vec<f32> = frames
            .iter()
            .filter(|frame| tone_hz(frame) <= middle_hz)
            .map(|frame| part(frame))
            .filter(|&power| power > 0.0)
            .chain([0.0])
            .collect();
        (median(&mut powers) - noise).max(0.0).sqrt()
    };
    let (crest, trough) = (
        amplitude(|frame| frame.crest),
        amplitude(|frame| frame.trough),
    );
    // The channel's filter rounds a square wave, and a trough is hard to tell from noise.
    Estimate::new(
        ((crest - trough) / (crest + trough).max(f32::MIN_POSITIVE)).into(),
        0.0,
        f64::from(0.02 + middle_hz.min(2500.0) / 25e3 + (noise / power).sqrt() / 6.0),
    )
}
