//! A channelizer for one narrow channel: an NCO and mixer, then a polyphase windowed-sinc
//! resampler.
//!
//! The mixer multiplies by e^(-j 2π offset t), so what lay above the channel's centre comes out at
//! a positive frequency.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use num_complex::Complex32;

use crate::Carrier;
use crate::dc_blocker::DcBlocker;
use crate::math::{low_pass, mean, phasor};

/// Branches of the polyphase filter. An output's time is off by at most 1/128 of an input sample.
const PHASES: usize = 64;
/// Values multiplied at once.
const LANES: usize = 16;
/// Samples in the NCO's table. Its phase is computed afresh this often, so no error builds up.
const NCO_BLOCK: usize = 256;
/// One input sample, as a fixed-point position.
const ONE: u64 = 1 << 40;
/// The filter spans this many periods of its cut-off frequency. More is sharper, and slower.
const SPAN_PERIODS: f64 = 7.0;
/// The radio's DC spike gets through the filter's skirt up to this many times the cut-off.
const DC_REACH_CUTOFFS: f64 = 1.2;
/// In noise the moment estimator may give a negative square. This floor is a signal of a tenth of
/// the power.
const MIN_SQUARED_SIGNAL_SHARE: f32 = 0.01;

/// Where a channel lies in baseband, and where the radio was tuned.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// From the baseband's centre.
    pub offset_hz: f64,
    /// From the same.
    pub radio_centre_hz: f64,
}

/// A numerically controlled oscillator, with its mixer.
struct Nco {
    turns_per_sample: f64,
    /// The oscillator through one block, from a phase of zero.
    table: Vec<Complex32>,
    /// The phase at the start of this block, and the next sample's place in it.
    block_turns: f64,
    index: usize,
}

impl Nco {
    fn new(turns_per_sample: f64) -> Self {
        Self {
            turns_per_sample,
            table: (0..NCO_BLOCK)
                .map(|index| phasor(turns_per_sample * index as f64))
                .collect(),
            block_turns: 0.0,
            index: 0,
        }
    }

    /// Appends the mixed samples to `out`.
    fn mix(&mut self, mut samples: &[Complex32], out: &mut Vec<Complex32>) {
        while !samples.is_empty() {
            let start = phasor(self.block_turns);
            let table = &self.table[self.index..];
            let (block, rest) = samples.split_at(samples.len().min(table.len()));
            let pairs = block.iter().zip(table);
            out.extend(pairs.map(|(sample, rotation)| sample * (rotation * start)));
            samples = rest;
            self.index = (self.index + block.len()) % NCO_BLOCK;
            if self.index == 0 {
                let advance = self.turns_per_sample * NCO_BLOCK as f64;
                self.block_turns = (self.block_turns + advance).fract();
            }
        }
    }
}

/// Mixes a channel to 0 Hz, filters it and resamples it. The first output is at the time of the
/// first input.
pub struct Channelizer {
    nco: Nco,
    /// For each phase, each tap twice: for I and for Q.
    taps: Vec<[f32; LANES]>,
    /// Half the filter's length, in input samples.
    reach: usize,
    mixed: Vec<Complex32>,
    /// Where the next output's window starts in `mixed`, and the step to the one after.
    position: u64,
    step: u64,
    dc_blocker: Option<DcBlocker>,
    noise_bandwidth_hz: f32,
}

impl Channelizer {
    /// Passes `cutoff_hz` either side of `offset_hz`, or as much as the input holds.
    pub fn new(input_rate_hz: f64, offset_hz: f64, cutoff_hz: f64, rate_hz: f64) -> Self {
        let stretch = (0.5 * input_rate_hz / cutoff_hz).max(1.0);
        let reach = ((SPAN_PERIODS * stretch) as usize).next_multiple_of(LANES / 4);
        let tap = |phase: usize, index: usize| {
            let fraction = (phase as f64 + 0.5) / PHASES as f64;
            let distance = (index + 1) as f64 - reach as f64 - fraction;
            low_pass(distance, stretch, reach as f64)
        };
        let taps: Vec<f32> = (0..PHASES)
            .flat_map(|phase| (0..4 * reach).map(move |i| tap(phase, i / 2)))
            .collect();
        let noise_gain: f32 = (0..2 * reach).map(|index| tap(0, index).powi(2)).sum();
        Self {
            nco: Nco::new(-offset_hz / input_rate_hz),
            taps: taps.as_chunks().0.to_vec(),
            reach,
            mixed: vec![Complex32::ZERO; reach - 1],
            position: 0,
            step: (input_rate_hz / rate_hz * ONE as f64).round() as u64,
            dc_blocker: None,
            noise_bandwidth_hz: noise_gain * input_rate_hz as f32,
        }
    }

    /// The same for IQ, in which the radio's DC spike may lie in the channel.
    pub fn for_iq(input_rate_hz: f64, place: Placement, cutoff_hz: f64, rate_hz: f64) -> Self {
        let spike_hz = place.radio_centre_hz - place.offset_hz;
        let has_spike = spike_hz.abs() < DC_REACH_CUTOFFS * cutoff_hz;
        Self {
            dc_blocker: has_spike.then(|| DcBlocker::new(rate_hz, spike_hz)),
            ..Self::new(input_rate_hz, place.offset_hz, cutoff_hz, rate_hz)
        }
    }

    /// Appends the channel's samples to `out`.
    pub fn push(&mut self, samples: &[Complex32], out: &mut Vec<Complex32>) {
        let first = out.len();
        self.nco.mix(samples, &mut self.mixed);
        self.resample(out);
        if let Some(dc_blocker) = &mut self.dc_blocker {
            dc_blocker.filter(&mut out[first..]);
        }
    }

    /// Appends every output whose window is complete.
    fn resample(&mut self, out: &mut Vec<Complex32>) {
        let mixed = &self.mixed;
        let taps = &self.taps;
        let step = self.step;
        let vectors = 4 * self.reach / LANES;
        let window_at = |position: u64| {
            let start = (position / ONE) as usize;
            mixed.get(start..start + vectors * LANES / 2)
        };
        let mut position = self.position;
        dispatch!(Level::new(), simd => {
            while let Some(window) = window_at(position) {
                let phase = (position % ONE / (ONE / PHASES as u64)) as usize;
                let taps = &taps[phase * vectors..][..vectors];
                let window: &[[f32; LANES]] = bytemuck::cast_slice(window);
                let mut sums = f32x16::splat(simd, 0.0);
                for (values, taps) in window.iter().zip(taps) {
                    sums += f32x16::from_slice(simd, values) * f32x16::from_slice(simd, taps);
                }
                // Even lanes are I, and odd ones Q.
                let (low, high) = sums.split();
                let (low, high) = (low + high).split();
                let sums = low + high;
                out.push(Complex32::new(sums[0] + sums[2], sums[1] + sums[3]));
                position += step;
            }
        });
        self.mixed.drain(..(position / ONE) as usize);
        self.position = position % ONE;
    }

    /// Appends what the filter still holds.
    pub fn finish(&mut self, out: &mut Vec<Complex32>) {
        self.push(&vec![Complex32::ZERO; self.reach], out);
    }

    /// Measures a signal of constant amplitude in the channel's samples, by the M2M4 estimator.
    /// Only noise makes their power vary, so its second and fourth moments tell the two apart. The
    /// filter also bends the amplitude of a strong signal a little, so C/N0 reads low from about 60
    /// dB-Hz.
    pub fn carrier(&self, samples: &[Complex32], frequency_hz: f64) -> Carrier {
        let total = mean(samples.iter().map(Complex32::norm_sqr)).max(f32::MIN_POSITIVE);
        let relative_powers = samples.iter().map(|sample| sample.norm_sqr() / total);
        let kurtosis = mean(relative_powers.map(|power| power.powi(2)));
        let signal_share = (2.0 - kurtosis).max(MIN_SQUARED_SIGNAL_SHARE).sqrt();
        let noise_density = (1.0 - signal_share) * total / self.noise_bandwidth_hz;
        Carrier::new(frequency_hz, signal_share * total, noise_density)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_keeps_its_time_and_a_neighbour_is_stopped_whatever_the_blocks() {
        let run = |hz: f64, block: usize| {
            let mut channelizer = Channelizer::new(75e3, 9e3, 11e3, 48e3);
            let mut out = Vec::new();
            let tone: Vec<Complex32> = (0..7500)
                .map(|n| phasor(hz * f64::from(n) / 75e3))
                .collect();
            tone.chunks(block)
                .for_each(|block| channelizer.push(block, &mut out));
            channelizer.finish(&mut out);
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
