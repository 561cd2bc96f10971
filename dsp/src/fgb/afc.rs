//! Automatic frequency control for a burst whose carrier is too smeared or too restless to be found
//! as a line.
//!
//! A quadricorrelator multiplies each quarter of a bit by the conjugate of the one before. The
//! burst's spectrum is symmetrical about its carrier, so the product's mean turns with the
//! carrier's frequency, whatever the timing, the bits or the fading.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::BIT_S;
use super::channel::{Channel, Chirp};
use crate::math::{fit_line, smooth};

/// The lag. It leaves ±800 Hz unambiguous.
const LAG_S: f64 = BIT_S / 4.0;
/// Products are summed in blocks of two bits.
const BLOCK_S: f64 = 2.0 * BIT_S;
/// Blocks either side that give each frequency: 80 ms, which leaves 40 Hz of noise at 35 dB-Hz.
const REACH: usize = 16;
/// The share of the whole channel's mean that goes into each frequency. It carries the track
/// through a fade.
const HOLD: f32 = 0.3;

/// A carrier's frequency, block by block.
pub struct FrequencyTrack {
    start_s: f64,
    frequencies_hz: Vec<f64>,
    /// The power on which each rests.
    weights: Vec<f32>,
}

impl FrequencyTrack {
    /// A carrier at the channel's centre.
    pub fn centred(channel: &Channel) -> Self {
        let blocks = (channel.samples.len() as f64 / channel.rate_hz / BLOCK_S) as usize;
        Self {
            start_s: channel.start_s,
            frequencies_hz: vec![0.0; blocks],
            weights: vec![1.0; blocks],
        }
    }

    pub fn measure(channel: &Channel) -> Self {
        // The filters favour the centre, so a first estimate falls short. A second one makes up the
        // rest.
        let mut track = Self::centred(channel);
        track.correct(channel);
        track.correct(&track.retune(channel));
        track
    }

    /// Adds the frequency that is left in a channel.
    fn correct(&mut self, channel: &Channel) {
        let integral = channel.integral();
        let lag = (LAG_S * channel.rate_hz).round() as usize;
        let product = |index: usize| {
            let [earlier, later] = integral.symbol_at(index, lag).halves();
            later * earlier.conj()
        };
        let block = |block: usize| -> Complex32 {
            let [from, to] =
                [block, block + 1].map(|edge| channel.index(self.start_s + edge as f64 * BLOCK_S));
            (from..to).step_by(2).map(product).sum()
        };
        let local = smooth(
            &(0..self.weights.len()).map(block).collect::<Vec<_>>(),
            REACH,
        );
        let overall = local.iter().sum::<Complex32>() / local.len() as f32;
        for (index, local) in local.into_iter().enumerate() {
            let turns = f64::from((local + overall * HOLD).arg()) / TAU;
            self.frequencies_hz[index] += turns * channel.rate_hz / lag as f64;
            self.weights[index] = local.norm();
        }
    }

    /// The channel with the carrier moved to 0 Hz.
    pub fn retune(&self, channel: &Channel) -> Channel {
        let mut turns = vec![0.0];
        for frequency_hz in &self.frequencies_hz {
            turns.push(turns[turns.len() - 1] + frequency_hz * BLOCK_S);
        }
        let mut retuned = channel.clone();
        retuned.mix(|time_s| {
            let position = (time_s - self.start_s) / BLOCK_S;
            let block = (position as usize).min(self.frequencies_hz.len() - 1);
            -(turns[block] + self.frequencies_hz[block] * BLOCK_S * (position - block as f64))
        });
        retuned
    }

    /// The straight line through part of the track.
    pub fn chirp(&self, from_s: f64, to_s: f64) -> Chirp {
        let points = self
            .frequencies_hz
            .iter()
            .zip(&self.weights)
            .enumerate()
            .map(|(block, (&hz, &weight))| {
                (
                    self.start_s + (block as f64 + 0.5) * BLOCK_S,
                    hz,
                    f64::from(weight),
                )
            });
        let line = fit_line(points.filter(|(time_s, ..)| (from_s..to_s).contains(time_s)));
        Chirp {
            turns: 0.0,
            frequency_hz: line.intercept,
            drift_hz_s: line.slope,
        }
    }
}
