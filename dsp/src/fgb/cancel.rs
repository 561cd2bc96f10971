//! Successive interference cancellation: rebuilds a demodulated burst, so that it can be subtracted
//! and weaker ones beneath it heard.
//!
//! No model of the transmitter is needed. Between the middles of two half bits the waveform depends
//! only on their two levels, so averaging all stretches of the same kind learns its shape:
//! deviations, edges, asymmetry and the radio's filters at once. Other signals average out.

use num_complex::Complex32;

use super::BitClock;
use super::channel::Channel;
use super::read::Demodulated;

/// The points learnt for each kind of stretch, 13 µs apart.
const POINTS: usize = 96;
/// Advance, retard, and neither: before the first bit or after the last.
const LEVELS: usize = 3;
const NEITHER: usize = LEVELS - 1;
/// The one point of the preamble, which comes after all those.
const PREAMBLE: usize = LEVELS * LEVELS * POINTS;
/// A weak carrier may have come on this long before it was seen to.
const ONSET_DOUBT_S: f64 = 0.02;

/// Where in the waveform's shape each moment of a burst lies.
struct Timeline {
    advances: Vec<bool>,
    clock: BitClock,
    onset_s: f64,
}

impl Timeline {
    fn new(burst: &Demodulated) -> Self {
        let clock = burst.tracked.clock();
        let seen_s = burst.tracked.alignment.onset_s.min(clock.start_s);
        Self {
            advances: burst.tracked.advances(),
            clock,
            onset_s: burst.onset_s().max(seen_s - ONSET_DOUBT_S),
        }
    }

    fn level(&self, half: usize) -> usize {
        let level = |&advance: &bool| usize::from(advance == half.is_multiple_of(2));
        self.advances.get(half / 2).map_or(NEITHER, level)
    }

    /// `None` outside the burst.
    fn point(&self, time_s: f64) -> Option<usize> {
        let halves = 2.0 * (time_s - self.clock.start_s) / self.clock.bit_s + 0.5;
        let edge = halves as usize;
        if time_s < self.onset_s || edge > 2 * self.advances.len() {
            return None;
        }
        if halves < 0.0 {
            return Some(PREAMBLE);
        }
        let before = edge.checked_sub(1).map_or(NEITHER, |half| self.level(half));
        let stretch = before * LEVELS + self.level(edge);
        Some(stretch * POINTS + ((halves - edge as f64) * POINTS as f64) as usize)
    }
}

/// Replaces the channel's samples with the burst alone.
pub fn rebuild(channel: &mut Channel, burst: &Demodulated) {
    let timeline = Timeline::new(burst);
    let times_s = (0..channel.samples.len()).map(|index| channel.time_s(index));
    let points: Vec<Option<usize>> = times_s.map(|time_s| timeline.point(time_s)).collect();
    let mut carrier = Channel {
        samples: vec![Complex32::ONE; points.len()],
        ..*channel
    };
    carrier.scale(burst.tracked.gain_function());
    carrier.mix(|time_s| burst.chirp.turns_at(time_s));
    let moments = || carrier.samples.iter().zip(&points);

    // Each point of the shape is a least-squares fit.
    let mut sums = vec![Complex32::ZERO; PREAMBLE + 1];
    let mut weights = vec![f32::MIN_POSITIVE; PREAMBLE + 1];
    for (sample, (gain, point)) in channel.samples.iter().zip(moments()) {
        if let Some(point) = *point {
            sums[point] += sample * gain.conj();
            weights[point] += gain.norm_sqr();
        }
    }
    for (sample, (gain, point)) in channel.samples.iter_mut().zip(moments()) {
        *sample = point.map_or(Complex32::ZERO, |point| gain * sums[point] / weights[point]);
    }
}
