//! Measures a homer from its frames and flybacks, with medians and trimmed means.

use std::ops::Range;

use super::sweeps::{Flyback, flybacks, rows};
use super::tone::{Frame, MAX_TONE_HZ};
use super::{CYCLE_S, Report, keying};
use crate::Carrier;
use crate::math::median;
use crate::measure::{Estimate, Trace};

/// The trace shows this much: three sweeps or more.
const TRACE_S: f64 = 1.5;
/// A homer is on while it has this share of its usual level.
const ON_LEVEL: f32 = 0.5;
/// A gap is a fade if more than three quarters of its frames have a tone, with more than this share
/// of the usual level. Set by trial.
const MIN_FADE_LEVEL: f32 = 0.01;
/// Allowances for bias in the sweep's rate and in its ends. They were set by trial: a smaller one
/// claims more precision, and is wrong more often.
const RATE_BIAS_HZ: f64 = 0.02;
const TONE_BIAS_HZ: f64 = 8.0;
/// The same for the depth: a fixed part, one of the tone over this frequency, since the channel's
/// filter rounds a square wave, and one of the noise's amplitude over this, since a trough is hard
/// to tell from noise.
const DEPTH_BIAS: f32 = 0.02;
const DEPTH_ROUNDING_HZ: f32 = 25e3;
const DEPTH_NOISE_DIVISOR: f32 = 6.0;

/// What IQ shows besides the envelope.
#[derive(Clone, Copy)]
pub struct Surroundings {
    pub frequency_hz: f64,
    pub noise_density: f32,
    pub noise_power: f32,
}

/// A tracker's latest frames.
pub struct History<'a> {
    pub frames: &'a [Frame],
    /// The time of the first, and from each to the next.
    pub start_s: f64,
    pub step_s: f64,
    pub surroundings: Option<Surroundings>,
}

impl History<'_> {
    /// All of a report but its times.
    pub fn measure(&self) -> Option<Report> {
        let found = flybacks(self.frames);
        let last = found.last()?;
        let heard = found[0].frames.start..last.frames.end;
        let heard_s = (heard.end - heard.start) as f64 * self.step_s;
        let sweeping: Vec<&Frame> = found
            .iter()
            .flat_map(|flyback| &self.frames[flyback.frames.clone()])
            .collect();
        let mut levels: Vec<f32> = sweeping.iter().map(|frame| self.level(frame)).collect();
        let usual = median(&mut levels);
        let spells = self.spells(heard, usual);
        let rate_hz = |flyback: &Flyback| 1.0 / (flyback.period * self.step_s);
        // A flyback is timed to the nearest frame, in which the tone moves this far.
        let step_hz = (last.to_hz - last.from_hz).abs() / last.period;
        let bias_hz = TONE_BIAS_HZ + step_hz / (found.len() as f64).powf(0.25);
        Some(Report {
            began_s: 0.0,
            span_s: 0.0..0.0,
            has_ended: false,
            carrier: self
                .surroundings
                .map(|around| Carrier::new(around.frequency_hz, usual, around.noise_density)),
            from_hz: interquartile_mean(&found, |flyback| flyback.from_hz, bias_hz),
            to_hz: interquartile_mean(&found, |flyback| flyback.to_hz, bias_hz),
            rate_hz: interquartile_mean(&found, rate_hz, RATE_BIAS_HZ),
            flyback_s: self.start_s + last.time * self.step_s,
            duty: keying::duty(&spells).filter(|_| heard_s > CYCLE_S),
            depth: self
                .surroundings
                .map(|around| depth(&sweeping, around.noise_power, usual)),
            trace: self.trace(rows(&found).last()?[0].frames.start..last.frames.end),
        })
    }

    /// A receiver's audio is as loud between spells as in them, so there only the tone tells.
    fn level(&self, frame: &Frame) -> f32 {
        match self.surroundings {
            Some(around) => frame.power - around.noise_power,
            None => frame.tone_amplitude,
        }
    }

    /// The spells that reach into the frames `heard`, in seconds from the first frame.
    fn spells(&self, heard: Range<usize>, usual: f32) -> Vec<Range<f64>> {
        let levels: Vec<f32> = self.frames.iter().map(|frame| self.level(frame)).collect();
        let mut spells = keying::spells(&levels, ON_LEVEL * usual, self.step_s);
        let from_s = heard.start as f64 * self.step_s;
        let to_s = heard.end as f64 * self.step_s;
        spells.retain(|spell| spell.end > from_s && spell.start < to_s);
        spells.dedup_by(|after, before| {
            let is_fade = self.is_fade(before.end..after.start, usual);
            if is_fade {
                before.end = after.end;
            }
            is_fade
        });
        spells
    }

    /// A fade leaves some of the tone, and switching off leaves none.
    fn is_fade(&self, gap_s: Range<f64>, usual: f32) -> bool {
        let index = |time_s: f64| (time_s / self.step_s) as usize;
        let gap = &self.frames[index(gap_s.start)..index(gap_s.end)];
        let has_tone =
            |frame: &&Frame| frame.tone_hz.is_some() && self.level(frame) > MIN_FADE_LEVEL * usual;
        4 * gap.iter().filter(has_tone).count() > 3 * gap.len()
    }

    /// The tone over the end of these frames.
    fn trace(&self, frames: Range<usize>) -> Trace {
        let length = (TRACE_S / self.step_s) as usize;
        let first = frames.end.saturating_sub(length).max(frames.start);
        let point = |index: usize| {
            let time_s = (index - first) as f64 * self.step_s;
            Some((time_s, self.frames[index].tone_hz?))
        };
        (first..frames.end).filter_map(point).collect()
    }
}

/// The mean of the middle half, which a misread flyback does not move.
fn interquartile_mean(
    flybacks: &[Flyback],
    value: impl Fn(&Flyback) -> f64,
    bias: f64,
) -> Estimate {
    let mut values: Vec<f64> = flybacks.iter().map(value).collect();
    values.sort_by(f64::total_cmp);
    let quarter = values.len() / 4;
    let middle = &values[quarter..values.len() - quarter];
    let count = middle.len() as f64;
    let deviation = 0.5 * (middle[middle.len() - 1] - middle[0]) / count.sqrt();
    Estimate::new(middle.iter().sum::<f64>() / count, deviation, bias)
}

/// The difference of the crests and the troughs, over their sum.
fn depth(frames: &[&Frame], noise: f32, power: f32) -> Estimate {
    // The lower the tone, the more of a square wave's harmonics the channel holds.
    let tone_hz = |frame: &Frame| frame.tone_hz.unwrap_or(f64::INFINITY) as f32;
    let mut tones_hz: Vec<f32> = frames.iter().map(|frame| tone_hz(frame)).collect();
    let middle_hz = median(&mut tones_hz);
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
    let crest = amplitude(|frame| frame.crest);
    let trough = amplitude(|frame| frame.trough);
    let depth = (crest - trough) / (crest + trough).max(f32::MIN_POSITIVE);
    let by_rounding = middle_hz.min(MAX_TONE_HZ as f32) / DEPTH_ROUNDING_HZ;
    let by_noise = (noise / power).sqrt() / DEPTH_NOISE_DIVISOR;
    let bias = DEPTH_BIAS + by_rounding + by_noise;
    Estimate::new(depth.into(), 0.0, bias.into())
}
