//! Finds the flybacks in a run of tones. Times here count frames.

use std::ops::Range;

use super::tone::Frame;
use crate::measure::Fit;

/// The most that a sweeping tone moves from one frame to the next, noise included.
const STEP_HZ: f64 = 90.0;
/// How many frames in a row may miss the tone.
const MOST_MISSED: usize = 3;
const SHORTEST_RUN: usize = 12;
/// A frame this near a run's end sees some of the next.
const EDGE: usize = 2;
/// How far a sweep may stray from a smooth curve, and how much two must have in common.
const ROUGHNESS_HZ: f64 = 25.0;
const OVERLAP_HZ: f64 = 200.0;
/// Two syllables now and then glide alike, but not this far and this slowly: 5.5 times a second.
const SURE_OVERLAP_HZ: f64 = 300.0;
const SURE_PERIOD: f64 = 29.0;

/// The tone's jump from the end of one sweep to the start of the next.
#[derive(Clone, Debug)]
pub struct Flyback {
    /// Both sweeps, as far as they were heard.
    pub frames: Range<usize>,
    pub time: f64,
    pub from_hz: f64,
    pub to_hz: f64,
    pub period: f64,
    is_sure: bool,
}

/// An unbroken glide.
struct Run {
    frames: Range<usize>,
    /// A cubic in time, which follows an exponential sweep as well as a straight one.
    curve: Fit<4>,
}

impl Run {
    fn terms(frames: &Range<usize>, time: f64) -> [f64; 4] {
        let x = 2.0 * (time - frames.start as f64) / frames.len() as f64 - 1.0;
        [1.0, x, x * x, x * x * x]
    }

    fn new(points: &[(usize, f64)]) -> Option<Self> {
        let inner = points
            .get(EDGE..points.len().checked_sub(EDGE)?)
            .filter(|_| points.len() >= SHORTEST_RUN)?;
        let frames = points[0].0..points[points.len() - 1].0 + 1;
        let curve = Fit::new(
            inner
                .iter()
                .map(|&(frame, hz)| (Self::terms(&frames, frame as f64), hz)),
        );
        (curve.residual < ROUGHNESS_HZ).then_some(Self { frames, curve })
    }

    fn at(&self, time: f64) -> f64 {
        self.curve.at(Self::terms(&self.frames, time))
    }

    /// The first and the last time at which the curve is sure.
    fn ends(&self) -> [f64; 2] {
        [self.frames.start + EDGE, self.frames.end - 1 - EDGE].map(|frame| frame as f64)
    }

    /// When it passes a frequency that lies between its ends.
    fn time_of(&self, hz: f64) -> f64 {
        let [mut early, mut late] = self.ends();
        let is_rising = self.at(late) > self.at(early);
        for _ in 0..16 {
            let middle = 0.5 * (early + late);
            *(if (self.at(middle) < hz) == is_rising {
                &mut early
            } else {
                &mut late
            }) = middle;
        }
        early
    }
}

fn runs(frames: &[Frame]) -> Vec<Run> {
    // A stray frame starts a run of its own, which ends at once and does not break the true one.
    let (mut open, mut runs) = (Vec::<Vec<(usize, f64)>>::new(), Vec::new());
    for (frame, hz) in frames
        .iter()
        .enumerate()
        .filter_map(|(index, frame)| Some((index, frame.tone_hz?)))
    {
        let ended = open.extract_if(.., |points| {
            frame - points[points.len() - 1].0 > MOST_MISSED + 1
        });
        runs.extend(ended.filter_map(|points| Run::new(&points)));
        match open
            .iter_mut()
            .find(|points| (hz - points[points.len() - 1].1).abs() < STEP_HZ)
        {
            Some(points) => points.push((frame, hz)),
            None => open.push(vec![(frame, hz)]),
        }
    }
    runs.extend(open.iter().filter_map(|points| Run::new(points)));
    runs
}

fn flyback([before, after]: &[Run; 2]) -> Option<Flyback> {
    if after.frames.start.abs_diff(before.frames.end) > 2 * MOST_MISSED {
        return None;
    }
    let [[first_hz, last_hz], [next_hz, final_hz]] =
        [before, after].map(|run| run.ends().map(|time| run.at(time)));
    let sign = (last_hz - first_hz).signum();
    let (start, end) = (
        (sign * first_hz).max(sign * next_hz),
        (sign * last_hz).min(sign * final_hz),
    );
    if end - start < OVERLAP_HZ {
        return None;
    }
    let periods = [0.1, 0.3, 0.5, 0.7, 0.9].map(|share| {
        let hz = sign * (start + share * (end - start));
        after.time_of(hz) - before.time_of(hz)
    });
    let period = periods.iter().sum::<f64>() / periods.len() as f64;
    let time = 0.5 * (before.frames.end - 1 + after.frames.start) as f64;
    let flyback = Flyback {
        frames: before.frames.start..after.frames.end,
        time,
        from_hz: after.at(time),
        to_hz: before.at(time),
        period,
        is_sure: end - start > SURE_OVERLAP_HZ && period > SURE_PERIOD,
    };
    periods
        .iter()
        .all(|other| (other - period).abs() < 1.0 + 0.02 * period)
        .then_some(flyback)
}

/// The runs of flybacks that have no pause between them.
pub fn rows(flybacks: &[Flyback]) -> impl Iterator<Item = &[Flyback]> {
    flybacks.chunk_by(|before, after| after.frames.start < before.frames.end)
}

/// Those that are beyond doubt, alone or by coming four in a row.
pub fn flybacks(frames: &[Frame]) -> Vec<Flyback> {
    let all: Vec<Flyback> = runs(frames).array_windows().filter_map(flyback).collect();
    rows(&all)
        .filter(|row| row.len() >= 4 || row.iter().any(|flyback| flyback.is_sure))
        .flatten()
        .cloned()
        .collect()
}
