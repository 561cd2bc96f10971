//! One narrow channel, cut from a stream at any rate and brought to a rate of its own.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use num_complex::Complex32;

use crate::Carrier;
use crate::math::{low_pass, mean, phasor};
use crate::spike::Spike;

/// Positions between two input samples for which there are taps.
const PHASES: usize = 64;
/// Values multiplied at once.
const LANES: usize = 16;
/// Samples mixed at a time.
const BLOCK: usize = 256;
/// One input sample, as a position.
const ONE: u64 = 1 << 40;
/// The filter spans this many periods of its cut-off frequency.
const SPAN: f64 = 7.0;

/// Where a channel lies in baseband, and where the radio was tuned.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// From the baseband's centre.
    pub offset_hz: f64,
    /// From the same.
    pub radio_centre_hz: f64,
}

/// Mixes a channel to 0 Hz, filters it and resamples it. The first output is at the time of the first input.
pub struct Narrow {
    /// For each phase, each tap twice: for I and for Q.
    taps: Vec<[f32; LANES]>,
    reach: usize,
    /// The oscillator: its turns to a sample, its course through a block, and where it is.
    shift: f64,
    turns: Vec<Complex32>,
    block_turns: f64,
    mixed: usize,
    input: Vec<Complex32>,
    /// Where the next output's window starts in the input, and the step to the one after.
    position: u64,
    step: u64,
    spike: Option<Spike>,
    noise_bandwidth_hz: f32,
}

impl Narrow {
    /// Passes `cutoff_hz` either side of `offset_hz`, or as much as the input holds.
    pub fn new(input_rate_hz: f64, offset_hz: f64, cutoff_hz: f64, rate_hz: f64) -> Self {
        let shift = -offset_hz / input_rate_hz;
        let stretch = (0.5 * input_rate_hz / cutoff_hz).max(1.0);
        let reach = ((SPAN * stretch) as usize).next_multiple_of(LANES / 4);
        let tap = |phase: usize, index: usize| {
            low_pass(
                (index + 1) as f64 - reach as f64 - (phase as f64 + 0.5) / PHASES as f64,
                stretch,
                reach as f64,
            )
        };
        let taps: Vec<f32> = (0..PHASES)
            .flat_map(|phase| (0..4 * reach).map(move |i| tap(phase, i / 2)))
            .collect();
        Self {
            noise_bandwidth_hz: (0..2 * reach)
                .map(|index| tap(0, index).powi(2))
                .sum::<f32>()
                * input_rate_hz as f32,
            taps: taps.as_chunks().0.to_vec(),
            reach,
            shift,
            turns: (0..BLOCK)
                .map(|index| phasor(shift * index as f64))
                .collect(),
            block_turns: 0.0,
            mixed: 0,
            input: vec![Complex32::ZERO; reach - 1],
            position: 0,
            spike: None,
            step: (input_rate_hz / rate_hz * ONE as f64).round() as u64,
        }
    }

    /// The same for IQ, in which the radio's spike may lie in the channel.
    pub fn for_iq(input_rate_hz: f64, place: Placement, cutoff_hz: f64, rate_hz: f64) -> Self {
        let spike_hz =
            Some(place.radio_centre_hz - place.offset_hz).filter(|hz| hz.abs() < 1.2 * cutoff_hz);
        Self {
            spike: spike_hz.map(|hz| Spike::new(rate_hz, hz)),
            ..Self::new(input_rate_hz, place.offset_hz, cutoff_hz, rate_hz)
        }
    }

    /// Appends the channel's samples to `out`.
    pub fn push(&mut self, mut samples: &[Complex32], out: &mut Vec<Complex32>) {
        while !samples.is_empty() {
            let (first, turns) = (phasor(self.block_turns), &self.turns[self.mixed..]);
            let (block, rest) = samples.split_at(samples.len().min(turns.len()));
            self.input.extend(
                block
                    .iter()
                    .zip(turns)
                    .map(|(sample, turn)| sample * (turn * first)),
            );
            (samples, self.mixed) = (rest, (self.mixed + block.len()) % BLOCK);
            if self.mixed == 0 {
                self.block_turns = (self.block_turns + self.shift * BLOCK as f64).fract();
            }
        }
        let (input, taps, vectors) = (&self.input, &self.taps, 4 * self.reach / LANES);
        let (mut position, step, first) = (self.position, self.step, out.len());
        dispatch!(Level::new(), simd => {
            while let Some(window) = input.get((position / ONE) as usize..(position / ONE) as usize + vectors * LANES / 2) {
                let taps = &taps[(position % ONE / (ONE / PHASES as u64)) as usize * vectors..][..vectors];
                let mut sums = f32x16::splat(simd, 0.0);
                for (values, taps) in bytemuck::cast_slice::<_, [f32; LANES]>(window).iter().zip(taps) {
                    sums += f32x16::from_slice(simd, values) * f32x16::from_slice(simd, taps);
                }
                let (low, high) = sums.split();
                let (low, high) = (low + high).split();
                let sums = low + high;
                out.push(Complex32::new(sums[0] + sums[2], sums[1] + sums[3]));
                position += step;
            }
        });
        self.spike
            .iter_mut()
            .for_each(|spike| spike.remove(&mut out[first..]));
        self.input.drain(..(position / ONE) as usize);
        self.position = position % ONE;
    }

    /// Appends what the filter still holds.
    pub fn finish(&mut self, out: &mut Vec<Complex32>) {
        self.push(&vec![Complex32::ZERO; self.reach], out);
    }

    /// Measures a signal of constant amplitude in the channel's samples. Only noise makes their power vary, so its
    /// second and fourth moments tell the two apart. The filter also bends the amplitude of a strong signal a
    /// little, so C/N0 reads low from about 60 dB-Hz.
    pub fn carrier(&self, samples: &[Complex32], frequency_hz: f64) -> Carrier {
        let total = mean(samples.iter().map(Complex32::norm_sqr)).max(f32::MIN_POSITIVE);
        let share = (2.0
            - mean(
                samples
                    .iter()
                    .map(|sample| (sample.norm_sqr() / total).powi(2)),
            ))
        .max(0.01)
        .sqrt();
        Carrier::new(
            frequency_hz,
            share * total,
            (1.0 - share) * total / self.noise_bandwidth_hz,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_keeps_its_time_and_a_neighbour_is_stopped_whatever_the_blocks() {
        let run = |hz: f64, block: usize| {
            let (mut narrow, mut out) = (Narrow::new(75e3, 9e3, 11e3, 48e3), Vec::new());
            let tone: Vec<Complex32> = (0..7500)
                .map(|n| phasor(hz * f64::from(n) / 75e3))
                .collect();
            tone.chunks(block)
                .for_each(|block| narrow.push(block, &mut out));
            narrow.finish(&mut out);
            out
        };
        let passed = run(10e3, 1);
        assert!(passed == run(10e3, 999) && passed.len().abs_diff(4800) <= 1);
        for (n, sample) in passed.iter().enumerate().take(4700).skip(100) {
            assert!((sample - phasor(1e3 * n as f64 / 48e3)).norm() < 0.01);
        }
        assert!(
            run(-10e3, 999)[100..4700]
                .iter()
                .all(|sample| sample.norm() < 0.002)
        );
    }
}
