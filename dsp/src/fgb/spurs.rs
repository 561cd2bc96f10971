//! Removes steady tones, such as a radio's own spurs, from under a burst.
//!
//! A tone may lie on the burst's very carrier, so it is measured before and after the burst and
//! carried across. Iteratively reweighted least squares finds those times: they are the blocks in
//! which a tone alone leaves least.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::channel::Channel;
use crate::math::{
    around_zero, best_by, fit_line, hann_window, interpolate, mean, median, phasor, smooth,
};

/// Samples before the burst in which tones are sought.
const LEAD_SAMPLES: usize = 3072;
/// A tone's least power over the median bin's.
const THRESHOLD: f32 = 30.0;
const MAX_TONES: usize = 6;
/// Further out, the bit filter rejects a tone well enough.
const REACH_HZ: f64 = 3000.0;
/// The tone is measured in blocks of 12 ms.
const BLOCK: usize = 128;
/// A wandering tone is followed over this long either side, which reaches across a burst.
const FOLLOW_S: f64 = 0.35;
/// The channel's last blocks, which come after the burst. A steady tone is still there.
const LAST_BLOCKS: usize = 5;
/// A block 30 dB under the tone is padding.
const SILENCE: f32 = 1e-3;
/// A tone with this many times the power of all else is no preamble: the bits after one have four
/// fifths of its power.
const DOMINANCE: f32 = 4.0;
/// The frequencies tried about a tone's bin, which is 3.3 Hz wide.
const FINE_STEP_HZ: f64 = 0.1;
const FINE_STEPS: i32 = 20;

/// A steady tone, in a channel's own time and frequency.
pub struct Tone {
    frequency_hz: f64,
    start_s: f64,
    block_s: f64,
    /// The amplitude in each block. The input ends after the last.
    amplitudes: Vec<Complex32>,
}

impl Tone {
    pub fn subtract_from(&self, channel: &mut Channel) {
        let mut tone = Channel {
            samples: vec![Complex32::ONE; channel.samples.len()],
            ..*channel
        };
        tone.scale(|time_s| {
            let blocks = (time_s - self.start_s) / self.block_s;
            let has_input = blocks < self.amplitudes.len() as f64 + 1.0;
            interpolate(&self.amplitudes, blocks - 0.5) * f32::from(has_input)
        });
        tone.mix(|time_s| self.frequency_hz * (time_s - self.start_s));
        channel
            .samples
            .iter_mut()
            .zip(tone.samples)
            .for_each(|(sample, tone)| *sample -= tone);
    }
}

pub struct SpurCanceller {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
}

impl SpurCanceller {
    pub fn new() -> Self {
        let window = hann_window(LEAD_SAMPLES);
        Self {
            fft: FftPlanner::new().plan_fft_forward(LEAD_SAMPLES),
            window,
        }
    }

    /// Returns the tones that were taken out.
    pub fn clean(&self, channel: &mut Channel) -> Vec<Tone> {
        let mut spectrum: Vec<Complex32> = channel
            .samples
            .iter()
            .zip(&self.window)
            .map(|(s, weight)| s * weight)
            .collect();
        self.fft.process(&mut spectrum);
        let bin_hz = channel.rate_hz / LEAD_SAMPLES as f64;
        let reach = (REACH_HZ / bin_hz) as i64;
        let power = |bin: i64| spectrum[bin.rem_euclid(LEAD_SAMPLES as i64) as usize].norm_sqr();
        let floor = median(
            &mut (-reach / 2..reach / 2)
                .step_by(2)
                .map(power)
                .collect::<Vec<_>>(),
        );
        let is_tone = |&bin: &i64| {
            power(bin) > THRESHOLD * floor && (-4..=4).all(|i| power(bin + i) <= power(bin))
        };
        let mut tones: Vec<i64> = (-reach..=reach).filter(is_tone).collect();
        tones.sort_by(|&a, &b| power(b).total_cmp(&power(a)));
        let remove = |&bin: &i64| {
            let tone = measure(
                channel,
                bin as f64 * bin_hz,
                power(bin).sqrt() / (0.5 * LEAD_SAMPLES as f32),
            )?;
            tone.subtract_from(channel);
            Some(tone)
        };
        tones.iter().take(MAX_TONES).filter_map(remove).collect()
    }
}

/// One block of a channel, with the tone near 0 Hz.
struct Block {
    mean: Complex32,
    /// The variance that everything else gives that mean.
    variance: f32,
}

impl Block {
    fn power(&self) -> f32 {
        self.mean.norm_sqr() + self.variance * BLOCK as f32
    }
}

fn blocks_at(channel: &Channel, tone_hz: f64) -> Vec<Block> {
    let mut channel = channel.clone();
    let start_s = channel.start_s;
    channel.mix(|time_s| -tone_hz * (time_s - start_s));
    let block = |samples: &[Complex32]| {
        let average = samples.iter().sum::<Complex32>() / BLOCK as f32;
        Block {
            mean: average,
            variance: mean(samples.iter().map(|s| (s - average).norm_sqr())) / BLOCK as f32,
        }
    };
    channel.samples.chunks_exact(BLOCK).map(block).collect()
}

/// Near one where the residual is no more than noise, and near zero where the burst is.
fn weights(residuals: &[f32]) -> Vec<f32> {
    let local = smooth(residuals, 2);
    let noise = *local
        .clone()
        .select_nth_unstable_by(local.len() / 4, f32::total_cmp)
        .1;
    local
        .iter()
        .map(|residual| {
            1.0 / (1.0
                + (0.5 * residual / noise.max(f32::MIN_POSITIVE))
                    .min(1e3)
                    .powi(4))
        })
        .collect()
}

/// The frequency that is left in the blocks: by a search, and then by the slope of their phase.
fn residual_hz(blocks: &[Block], shares: &[f32], block_s: f64) -> f64 {
    let retuned = |hz: f64| {
        let step = phasor(-hz * block_s);
        let turns = std::iter::successors(Some(Complex32::ONE), move |turn| Some(turn * step));
        blocks
            .iter()
            .zip(turns)
            .map(|(block, turn)| block.mean * turn)
    };
    let sum = |hz: f64| {
        retuned(hz)
            .zip(shares)
            .map(|(mean, share)| mean * share)
            .sum::<Complex32>()
    };
    let found_hz = best_by(around_zero(FINE_STEPS, FINE_STEP_HZ), |&hz| {
        sum(hz).norm_sqr()
    })
    .map_or(0.0, |best| best.0);
    let tone = sum(found_hz) / shares.iter().sum::<f32>();
    let phases = retuned(found_hz)
        .zip(shares)
        .enumerate()
        .map(|(index, (mean, &share))| {
            (
                index as f64 * block_s,
                f64::from((mean / tone).im) / TAU,
                f64::from(share),
            )
        });
    found_hz + fit_line(phases).slope.clamp(-FINE_STEP_HZ, FINE_STEP_HZ)
}

/// How many blocks come before the silence that pads the end of the input. The preamble of a burst
/// that is cut off there would pass for a tone too, so the padding is left out only if the tone
/// outweighs all else before it.
fn blocks_with_samples(blocks: &[Block], lead_amplitude: f32) -> usize {
    let tone_power = lead_amplitude.powi(2);
    let is_silent = |block: &&Block| block.power() < SILENCE * tone_power;
    let silent = blocks.iter().rev().take_while(is_silent).count();
    // The last block with samples may have only a few.
    let count = blocks.len().saturating_sub(silent + 1);
    let rest = mean(blocks[..count].iter().map(|block| block.variance)) * BLOCK as f32;
    let is_padded = silent > 0 && count > LEAD_SAMPLES / BLOCK + LAST_BLOCKS;
    if is_padded && tone_power > DOMINANCE * rest {
        count
    } else {
        blocks.len()
    }
}

/// Whether the tone is still there in the last blocks.
fn lasts(blocks: &[Block], lead_amplitude: f32) -> bool {
    let last = blocks.iter().rev().take(LAST_BLOCKS);
    let sum: Complex32 = last.map(|block| block.mean).sum();
    sum.norm() / LAST_BLOCKS as f32 >= 0.5 * lead_amplitude
}

/// The tone near `frequency_hz`, if it lasts through the channel at about the amplitude first seen.
fn measure(channel: &Channel, mut frequency_hz: f64, lead_amplitude: f32) -> Option<Tone> {
    let mut blocks = blocks_at(channel, frequency_hz);
    blocks.truncate(blocks_with_samples(&blocks, lead_amplitude));
    let count = blocks.len();
    if !lasts(&blocks, lead_amplitude) {
        return None;
    }
    let block_s = BLOCK as f64 / channel.rate_hz;
    let weighted = |blocks: &[Block], shares: &[f32]| -> Vec<Complex32> {
        blocks
            .iter()
            .zip(shares)
            .map(|(block, share)| block.mean * share)
            .collect()
    };
    // The lead is the first guess at where the tone is alone.
    let mut shares: Vec<f32> = (0..blocks.len())
        .map(|index| f32::from(index < LEAD_SAMPLES / BLOCK))
        .collect();
    for _ in 0..3 {
        frequency_hz += residual_hz(&blocks, &shares, block_s);
        blocks = blocks_at(channel, frequency_hz);
        blocks.truncate(count);
        let tone =
            weighted(&blocks, &shares).iter().sum::<Complex32>() / shares.iter().sum::<f32>();
        let residuals = blocks
            .iter()
            .map(|block| (block.mean - tone).norm_sqr() + block.variance);
        shares = weights(&residuals.collect::<Vec<_>>());
    }
    let reach = (FOLLOW_S / block_s) as usize;
    let sums = smooth(&weighted(&blocks, &shares), reach);
    let amplitudes: Vec<Complex32> = sums
        .iter()
        .zip(smooth(&shares, reach))
        .map(|(sum, total)| sum / total)
        .collect();
    let is_sound = amplitudes.iter().all(|amplitude| amplitude.is_finite());
    is_sound.then_some(Tone {
        frequency_hz,
        start_s: channel.start_s,
        block_s,
        amplitudes,
    })
}
