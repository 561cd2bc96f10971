//! Burst detection: something in the spectrum that was not there a moment ago.
//!
//! Two shapes compete. A line is a steady preamble, and shows the weakest bursts. A hump is the
//! kilohertz of sidebands, which is there even when the carrier is smeared, missing, or hidden
//! under a spur.

use std::ops::RangeInclusive;

use num_complex::Complex32;

use crate::math::vectorised;
use crate::spectrogram::Spectrogram;

/// A line's least power over the noise floor. A 26 dB-Hz preamble averages 40; noise passes every
/// twenty seconds.
const LINE_THRESHOLD: f32 = 15.0;
/// The same in octaves over the mean logarithm, rounded down. It spares an idle block any further
/// arithmetic.
const LINE_OCTAVES: f32 = 4.7;
/// How much stronger than before a line must be. This keeps steady carriers and the 0 Hz spike out.
const ONSET_RATIO: f32 = 3.0;
/// A hump's least height over both of its sides and over what was there before, in octaves of
/// power. It is five standard deviations of noise, and what a burst of 34 dB-Hz gives.
const HUMP_OCTAVES: f32 = 1.1;
/// Bins that share one estimate of the floor: 640 Hz.
const FLOOR_BLOCK: usize = 128;
/// The blocks that are measured beyond either end of the band, so that its edges have sides too.
const MARGIN_BLOCKS: usize = 5;
/// The strongest peaks of a frame are kept, up to this many.
const MAX_PEAKS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    Line,
    Hump,
}

/// A place where a burst may be.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    shape: Shape,
    pub frame: i64,
    pub bin: i64,
    pub power: f32,
    /// The mean power of the bins around it, and of those 1.6 to 2.9 kHz away.
    pub floor: f32,
    pub far_floor: f32,
}

/// A summary of some neighbouring bins.
#[derive(Clone, Copy)]
struct Block {
    /// The mean logarithm of their powers.
    octaves: f32,
    /// The logarithm of the largest.
    peak_octaves: f32,
}

pub struct Detector {
    bins: RangeInclusive<i64>,
    powers: Vec<f32>,
}

impl Detector {
    pub fn new(bins: RangeInclusive<i64>) -> Self {
        Self {
            bins,
            powers: Vec::new(),
        }
    }

    fn first_bin(&self) -> i64 {
        self.bins.start() - (MARGIN_BLOCKS * FLOOR_BLOCK) as i64
    }

    /// What is new in a frame, strongest first.
    pub fn scan(&mut self, spectrogram: &Spectrogram, frame: i64) -> Vec<Peak> {
        let Some(spectrum) = spectrogram.frame(frame) else {
            return Vec::new();
        };
        let in_band = (self.bins.end() - self.bins.start()) as usize + 1;
        self.powers.resize(
            in_band.next_multiple_of(FLOOR_BLOCK) + 2 * MARGIN_BLOCKS * FLOOR_BLOCK,
            0.0,
        );
        let first_index = spectrogram.index(self.first_bin());
        let blocks = vectorised(
            #[inline(always)]
            || measure(spectrum, first_index, &mut self.powers),
        );
        let mut peaks = Vec::new();
        for index in MARGIN_BLOCKS - 1..blocks.len() - MARGIN_BLOCKS {
            let near = mean_octaves(&blocks[index - 1..=index + 1]);
            let may_have_line = blocks[index].peak_octaves > near + LINE_OCTAVES;
            if !may_have_line && !is_hump(&blocks, index) {
                continue;
            }
            let floor = mean_power(near);
            let sides = [
                &blocks[index - 4..=index - 3],
                &blocks[index + 3..=index + 4],
            ]
            .map(mean_octaves);
            let far_floor = mean_power(0.5 * (sides[0] + sides[1])).min(floor);
            let peak = |shape, bin, power| Peak {
                shape,
                frame,
                bin,
                power,
                floor,
                far_floor,
            };
            let lines = self
                .lines(index, floor)
                .map(|(bin, power)| peak(Shape::Line, bin, power));
            peaks.extend(lines.filter(|line| line.is_onset(spectrogram)));
            let hump = self.new_hump(spectrogram, frame, &blocks, index);
            peaks.extend(hump.map(|(bin, power)| peak(Shape::Hump, bin, power)));
        }
        peaks.retain(|peak| self.bins.contains(&peak.bin));
        peaks.sort_by(|a, b| b.power.total_cmp(&a.power));
        peaks.truncate(MAX_PEAKS);
        peaks
    }

    /// The bins of a block that stand above the floor and above their neighbours, with their
    /// powers.
    fn lines(&self, block: usize, floor: f32) -> impl Iterator<Item = (i64, f32)> {
        let is_line = move |&index: &usize| {
            let power = self.powers[index];
            power > LINE_THRESHOLD * floor
                && self.powers[index - 3..=index + 3]
                    .iter()
                    .all(|&other| other <= power)
        };
        let indices = (block * FLOOR_BLOCK..(block + 1) * FLOOR_BLOCK).filter(is_line);
        indices.map(|index| (self.first_bin() + index as i64, self.powers[index]))
    }

    /// The centre and the mean power of a new hump over this block and the next.
    fn new_hump(
        &self,
        spectrogram: &Spectrogram,
        frame: i64,
        blocks: &[Block],
        index: usize,
    ) -> Option<(i64, f32)> {
        if !is_hump(blocks, index) {
            return None;
        }
        let height = pair_octaves(blocks, index);
        let sides = mean_power(side_octaves(blocks, index));
        let first_bin = self.first_bin() + (index * FLOOR_BLOCK) as i64;
        let was_there = |frames_ago: i64| {
            let mut powers = [0.0; 2 * FLOOR_BLOCK];
            let earlier = spectrogram.frame(frame - frames_ago);
            let blocks = earlier
                .map(|spectrum| measure(spectrum, spectrogram.index(first_bin), &mut powers));
            blocks.is_some_and(|blocks| height < mean_octaves(&blocks) + HUMP_OCTAVES)
        };
        if was_there(2) && was_there(3) {
            return None;
        }
        // A spur would pull a centroid of powers towards itself, so none counts for more than a
        // sideband's crest.
        let power = mean_power(height);
        let around = (index - 1) * FLOOR_BLOCK..(index + 3) * FLOOR_BLOCK;
        let weight = |index: usize| f64::from((self.powers[index] - sides).min(4.0 * power));
        let moment: f64 = around
            .clone()
            .map(|index| index as f64 * weight(index))
            .sum();
        let centre = (moment / around.clone().map(weight).sum::<f64>()) as usize;
        Some((
            self.first_bin() + centre.clamp(around.start, around.end) as i64,
            power,
        ))
    }
}

impl Peak {
    /// The power near this frequency, some frames later.
    fn power_after(&self, spectrogram: &Spectrogram, frames: i64) -> f32 {
        spectrogram.power_near(self.frame + frames, self.bin)
    }

    fn is_onset(&self, spectrogram: &Spectrogram) -> bool {
        let earlier = self
            .power_after(spectrogram, -2)
            .min(self.power_after(spectrogram, -3));
        self.power >= self.power_after(spectrogram, -1) && self.power > ONSET_RATIO * earlier
    }

    /// Whether it is worth an attempt. A line is best tried from the frame nearest the preamble's
    /// middle, after which there is less of it.
    pub fn is_at_its_height(&self, spectrogram: &Spectrogram) -> bool {
        self.frame < spectrogram.newest()
            && (self.shape == Shape::Hump || self.power > self.power_after(spectrogram, 1))
    }

    /// Whether an attempt at `other` would only repeat one at this peak.
    pub fn is_same(&self, other: &Self) -> bool {
        let reach = if other.shape == Shape::Hump {
            FLOOR_BLOCK as u64 / 4
        } else {
            1
        };
        (self.shape, self.frame) == (other.shape, other.frame)
            && self.bin.abs_diff(other.bin) <= reach
            && self.power < 2.0 * other.power
    }
}

/// Fills `powers` from a spectrum, going round its end, and sums up each block of them.
#[inline(always)]
fn measure(spectrum: &[Complex32], mut index: usize, powers: &mut [f32]) -> Vec<Block> {
    let mut done = 0;
    while done < powers.len() {
        for (power, bin) in powers[done..].iter_mut().zip(&spectrum[index..]) {
            *power = bin.norm_sqr();
        }
        (done, index) = (done + spectrum.len() - index, 0);
    }
    let mut blocks = Vec::with_capacity(powers.len() / FLOOR_BLOCK);
    for block in powers.as_chunks().0 {
        blocks.push(summarise(block));
    }
    blocks
}

/// A float's bits rise with its logarithm, so their mean gives a geometric mean: cheap, and hardly
/// moved by a few strong bins.
#[inline(always)]
fn summarise(powers: &[f32; FLOOR_BLOCK]) -> Block {
    let bits = powers.iter().map(|power| power.to_bits());
    let mean_bits = bits
        .clone()
        .map(|bits| bits / FLOOR_BLOCK as u32)
        .sum::<u32>();
    let peak_bits = bits.map(|bits| bits as i32).max().unwrap_or(0);
    let octaves = |bits: f32| bits / (1 << 23) as f32 - 127.0;
    Block {
        octaves: octaves(mean_bits as f32),
        peak_octaves: octaves(peak_bits as f32),
    }
}

/// Whether this block and the next are the top of a hump.
fn is_hump(blocks: &[Block], index: usize) -> bool {
    let height = pair_octaves(blocks, index);
    height > side_octaves(blocks, index) + HUMP_OCTAVES
        && height >= pair_octaves(blocks, index - 1)
        && height > pair_octaves(blocks, index + 1)
}

fn pair_octaves(blocks: &[Block], first: usize) -> f32 {
    mean_octaves(&blocks[first..first + 2])
}

/// The higher of a pair's two sides, so that a step or a band's edge is no hump.
fn side_octaves(blocks: &[Block], first: usize) -> f32 {
    pair_octaves(blocks, first - 4).max(pair_octaves(blocks, first + 4))
}

fn mean_octaves(blocks: &[Block]) -> f32 {
    blocks.iter().map(|block| block.octaves).sum::<f32>() / blocks.len() as f32
}

/// For noise, the mean power is e^0.5772 times the geometric mean.
fn mean_power(octaves: f32) -> f32 {
    /// What reading a logarithm as a float's bits is short by on average, in octaves.
    const SHORTFALL: f32 = 0.0573;
    ((octaves + SHORTFALL).exp2() * 1.781).max(f32::MIN_POSITIVE)
}
