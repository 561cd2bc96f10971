//! Finds the flybacks in a run of tones: links the tones into ridges, fits a curve to each, and
//! compares each curve with the next. Times here count frames.

use std::ops::Range;

use super::tone::Frame;
use crate::measure::Fit;

/// The most that a sweeping tone moves from one frame to the next, noise included. A sweep of 1300
/// Hz four times a second moves 33 Hz.
const MAX_STEP_HZ: f64 = 90.0;
/// How many frames in a row may miss the tone: fewer than the four that share a sample.
const MAX_MISSED_FRAMES: usize = 3;
/// Without its edges, a run this short still has twice as many points as a cubic has terms.
const MIN_RUN_FRAMES: usize = 12;
/// A frame this near a run's end sees some of the next.
const EDGE_FRAMES: usize = 2;
/// How far a sweep may stray from a smooth curve, and how much two must have in common. Both trade
/// weak or odd homers against speech, and were set by trial.
const MAX_ROUGHNESS_HZ: f64 = 25.0;
const MIN_OVERLAP_HZ: f64 = 200.0;
/// Two syllables now and then glide alike, but not this far and this slowly: 5.5 times a second.
const SURE_OVERLAP_HZ: f64 = 300.0;
const SURE_PERIOD_FRAMES: f64 = 29.0;
/// So many flybacks in a row are beyond doubt too.
const SURE_ROW: usize = 4;
/// Where two sweeps' period is measured, as shares of the frequencies that they have in common.
const PERIOD_PROBES: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];
/// Each of those periods must be this near their mean: a frame, and a share of it set by trial.
const PERIOD_TOLERANCE_FRAMES: f64 = 1.0;
const PERIOD_TOLERANCE_SHARE: f64 = 0.02;
/// Halvings that find a time on a curve to well under a hundredth of a frame.
const BISECTIONS: usize = 16;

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
        if points.len() < MIN_RUN_FRAMES {
            return None;
        }
        let inner = &points[EDGE_FRAMES..points.len() - EDGE_FRAMES];
        let frames = points[0].0..points[points.len() - 1].0 + 1;
        let curve = Fit::new(
            inner
                .iter()
                .map(|&(frame, hz)| (Self::terms(&frames, frame as f64), hz)),
        );
        (curve.residual < MAX_ROUGHNESS_HZ).then_some(Self { frames, curve })
    }

    fn at(&self, time: f64) -> f64 {
        self.curve.at(Self::terms(&self.frames, time))
    }

    /// The first and the last time at which the curve is sure.
    fn ends(&self) -> [f64; 2] {
        [
            self.frames.start + EDGE_FRAMES,
            self.frames.end - 1 - EDGE_FRAMES,
        ]
        .map(|frame| frame as f64)
    }

    /// When it passes a frequency that lies between its ends.
    fn time_of(&self, hz: f64) -> f64 {
        let [mut early, mut late] = self.ends();
        let is_rising = self.at(late) > self.at(early);
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (early + late);
            if (self.at(middle) < hz) == is_rising {
                early = middle;
            } else {
                late = middle;
            }
        }
        early
    }
}

fn runs(frames: &[Frame]) -> Vec<Run> {
    // A stray frame starts a run of its own, which ends at once and does not break the true one.
    let mut open: Vec<Vec<(usize, f64)>> = Vec::new();
    let mut runs = Vec::new();
    for (index, frame) in frames.iter().enumerate() {
        let Some(hz) = frame.tone_hz else {
            continue;
        };
        let ended = open.extract_if(.., |points| {
            let (last_index, _) = points[points.len() - 1];
            index - last_index > MAX_MISSED_FRAMES + 1
        });
        runs.extend(ended.filter_map(|points| Run::new(&points)));
        let continued = open.iter_mut().find(|points| {
            let (_, last_hz) = points[points.len() - 1];
            (hz - last_hz).abs() < MAX_STEP_HZ
        });
        match continued {
            Some(points) => points.push((index, hz)),
            None => open.push(vec![(index, hz)]),
        }
    }
    runs.extend(open.iter().filter_map(|points| Run::new(points)));
    runs
}

fn flyback([before, after]: &[Run; 2]) -> Option<Flyback> {
    if after.frames.start.abs_diff(before.frames.end) > 2 * MAX_MISSED_FRAMES {
        return None;
    }
    let [first_hz, last_hz] = before.ends().map(|time| before.at(time));
    let [next_hz, final_hz] = after.ends().map(|time| after.at(time));
    // The frequencies that both pass through, signed so that the sweep rises.
    let sign = (last_hz - first_hz).signum();
    let start = (sign * first_hz).max(sign * next_hz);
    let end = (sign * last_hz).min(sign * final_hz);
    if end - start < MIN_OVERLAP_HZ {
        return None;
    }
    let periods = PERIOD_PROBES.map(|share| {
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
        is_sure: end - start > SURE_OVERLAP_HZ && period > SURE_PERIOD_FRAMES,
    };
    let tolerance = PERIOD_TOLERANCE_FRAMES + PERIOD_TOLERANCE_SHARE * period;
    let agrees = |other: &f64| (other - period).abs() < tolerance;
    periods.iter().all(agrees).then_some(flyback)
}

/// The runs of flybacks that have no pause between them.
pub fn rows(flybacks: &[Flyback]) -> impl Iterator<Item = &[Flyback]> {
    flybacks.chunk_by(|before, after| after.frames.start < before.frames.end)
}

/// Those that are beyond doubt, alone or by coming four in a row.
pub fn flybacks(frames: &[Frame]) -> Vec<Flyback> {
    let all: Vec<Flyback> = runs(frames).array_windows().filter_map(flyback).collect();
    rows(&all)
        .filter(|row| row.len() >= SURE_ROW || row.iter().any(|flyback| flyback.is_sure))
        .flatten()
        .cloned()
        .collect()
}
