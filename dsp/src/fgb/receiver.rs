//! Watches a whole band for bursts, and takes overlapping ones strongest first.
//!
//! A strong burst is subtracted once it has been demodulated, and the frames that it covered are
//! searched again. A carrier therefore waits for any stronger one that overlaps it, though never so
//! long that its own record would be a second late.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use num_complex::Complex32;

use super::channel::{Channel, channel_filter};
use super::demodulate::{Demodulator, Floor};
use super::detect::{Detector, Peak};
use super::footprint::Footprint;
use super::read::Demodulated;
use super::spurs::{SpurCanceller, Tone};
use super::{Burst, PREAMBLE_S, cancel};
use crate::Carrier;
use crate::math::mean;
use crate::spectrogram::{ChannelPlan, Spectrogram};

/// Frames before a peak that its channel starts with. They hold the burst's start if the peak is at
/// its end, and show the steady spurs.
const LEAD_FRAMES: i64 = 7;
/// Enough for that lead and the patience below.
const FRAMES_KEPT: usize = 20;
/// The latest that a burst can end, after the centre of its peak's frame.
const BURST_END_S: f64 = 0.56;
/// After this long a peak no longer waits for stronger ones.
const PATIENCE_S: f64 = 1.0;
/// The channel for demodulation is about 10 kHz wide, and the one for subtraction twice that.
const CHANNEL_BINS: usize = 2048;
/// Below this a burst masks nothing, and its bit decisions are too unsure to rebuild it from.
const SUBTRACT_ABOVE_DBHZ: f32 = 34.0;
/// A rebuilt burst whose power grows by more than this has caught the start of a stronger one, and
/// would spoil it.
const MAX_GROWTH: f32 = 8.0;
/// That power is taken over 12 ms.
const GROWTH_BLOCK: usize = 256;
/// Attempts to demodulate are rationed, so that no interference can slow the receiver below real
/// time.
const ATTEMPTS_PER_FRAME: u32 = 6;
const MAX_ATTEMPTS_SAVED: u32 = 100;

/// Finds and demodulates first-generation bursts in complex baseband.
pub struct Receiver {
    spectrogram: Spectrogram,
    detector: Detector,
    spurs: SpurCanceller,
    demodulator: Demodulator,
    narrow: ChannelPlan,
    wide: ChannelPlan,
    /// The peaks of recent frames, and those of them that have been tried.
    peaks: BTreeMap<i64, Vec<Peak>>,
    tried: Vec<Peak>,
    footprints: Vec<Footprint>,
    attempts_left: u32,
    burst_frames: i64,
    patience_frames: i64,
}

impl Receiver {
    /// Listens for carriers within `band_hz`, counted from the baseband's centre. The rate is at
    /// least 12 kHz.
    pub fn new(rate_hz: f64, band_hz: RangeInclusive<f64>) -> Self {
        let spectrogram = Spectrogram::new(rate_hz, FRAMES_KEPT);
        Self {
            detector: Detector::new(
                spectrogram.bin(*band_hz.start())..=spectrogram.bin(*band_hz.end()),
            ),
            spurs: SpurCanceller::new(),
            demodulator: Demodulator::new(),
            narrow: spectrogram.plan(CHANNEL_BINS, channel_filter),
            wide: spectrogram.plan(2 * CHANNEL_BINS, |_| 1.0),
            peaks: BTreeMap::new(),
            tried: Vec::new(),
            footprints: Vec::new(),
            attempts_left: MAX_ATTEMPTS_SAVED,
            burst_frames: (BURST_END_S / spectrogram.hop_s()).ceil() as i64,
            patience_frames: (PATIENCE_S / spectrogram.hop_s()) as i64,
            spectrogram,
        }
    }

    /// Hands on each batch of bursts that these samples complete, strongest first.
    pub fn push(&mut self, mut samples: &[Complex32], mut out: impl FnMut(Vec<Burst>)) {
        while self.spectrogram.fill(&mut samples) {
            self.scan_newest_frame();
            let mut bursts = Vec::new();
            while let Some(peak) = self.next_peak().filter(|_| self.attempts_left > 0) {
                self.attempts_left -= 1;
                self.tried.push(peak);
                bursts.extend(self.attempt(&peak));
            }
            if !bursts.is_empty() {
                out(bursts);
            }
        }
    }

    /// Adds its peaks, and forgets what is too old to matter.
    fn scan_newest_frame(&mut self) {
        let newest = self.spectrogram.newest();
        let peaks = self.detector.scan(&self.spectrogram, newest);
        self.peaks.insert(newest, peaks);
        let oldest = newest - self.patience_frames - 1;
        self.peaks.retain(|&frame, _| frame >= oldest);
        self.tried.retain(|peak| peak.frame >= oldest - 1);
        self.footprints
            .retain(|old| *old.frames.end() >= oldest - 1);
        self.attempts_left = (self.attempts_left + ATTEMPTS_PER_FRAME).min(MAX_ATTEMPTS_SAVED);
    }

    /// Hands on the bursts still in hand at the end of the input.
    pub fn finish(&mut self, mut out: impl FnMut(Vec<Burst>)) {
        let silence = vec![Complex32::ZERO; self.spectrogram.length() / 2];
        for _ in 0..self.burst_frames + 3 {
            self.push(&silence, &mut out);
        }
    }

    /// The strongest peak whose burst is complete and need not wait.
    fn next_peak(&self) -> Option<Peak> {
        let age = |peak: &Peak| self.spectrogram.newest() - peak.frame;
        let is_new = |peak: &&Peak| {
            let covers = |old: &Footprint| old.covers(peak, self.spectrogram.bin_hz());
            !self.tried.iter().any(|tried| tried.is_same(peak))
                && !self.footprints.iter().any(covers)
        };
        let mut waiting: Vec<&Peak> = self
            .peaks
            .values()
            .flatten()
            .filter(|peak| peak.is_at_its_height(&self.spectrogram))
            .filter(is_new)
            .collect();
        waiting.sort_by(|a, b| b.power.total_cmp(&a.power));
        let is_overdue = waiting.iter().any(|peak| age(peak) >= self.patience_frames);
        // Even in a hurry, a burst's image and harmonics must come after it. They peak within a
        // frame or two.
        let reach = if is_overdue { 2 } else { self.burst_frames - 1 };
        let is_free = |rank: usize| {
            waiting[..rank]
                .iter()
                .all(|p| (p.frame - waiting[rank].frame).abs() > reach)
        };
        let ready = |&rank: &usize| age(waiting[rank]) >= self.burst_frames && is_free(rank);
        (0..waiting.len()).find(ready).map(|rank| *waiting[rank])
    }

    fn frames(&self, peak: &Peak) -> RangeInclusive<i64> {
        (peak.frame - LEAD_FRAMES).max(0)..=peak.frame + self.burst_frames
    }

    fn channel(&self, plan: &ChannelPlan, peak: &Peak) -> Channel {
        let frames = self.frames(peak);
        let start_s = (frames.start() - peak.frame) as f64 * self.spectrogram.hop_s();
        Channel {
            samples: self.spectrogram.extract(plan, peak.bin, frames),
            rate_hz: plan.rate_hz,
            start_s,
        }
    }

    fn attempt(&mut self, peak: &Peak) -> Option<Burst> {
        let floor = Floor {
            near: self.spectrogram.density(peak.floor),
            far: self.spectrogram.density(peak.far_floor),
        };
        let mut channel = self.channel(&self.narrow, peak);
        let tones = self.spurs.clean(&mut channel);
        let found = self.demodulator.demodulate(&channel, floor)?;
        let frequency_hz = peak.bin as f64 * self.spectrogram.bin_hz() + found.frequency_hz();
        let carrier = Carrier::new(frequency_hz, found.tracked.power(), found.noise_density);
        let origin_s = peak.frame as f64 * self.spectrogram.hop_s();
        let start_s = origin_s + found.onset_s();
        let is_clearly_a_beacon = found.likeness.is_clearly_a_beacon();
        if is_clearly_a_beacon {
            let is_subtracted =
                carrier.cn0_dbhz > SUBTRACT_ABOVE_DBHZ && self.subtract(peak, &found, &tones);
            let frame = |time_s: f64| (time_s / self.spectrogram.hop_s()).round() as i64;
            let frames = frame(origin_s + found.tracked.clock().start_s - PREAMBLE_S)
                ..=frame(origin_s + found.readings[0].end_s());
            let is_clean = is_subtracted && found.tracked.is_steady() && found.has_clean_preamble();
            self.footprints.push(Footprint {
                bin: self.spectrogram.bin(frequency_hz),
                power: self.spectrogram.line_power(found.tracked.power()),
                frames,
                is_clean,
            });
        }
        let mut readings = found.readings;
        readings
            .iter_mut()
            .for_each(|reading| reading.clock.start_s += origin_s);
        Some(Burst {
            start_s,
            carrier: Some(carrier),
            readings,
            is_clearly_a_beacon,
        })
    }

    /// Takes a burst out of the band if it can be rebuilt, and searches what is left.
    fn subtract(&mut self, peak: &Peak, found: &Demodulated, tones: &[Tone]) -> bool {
        let mut channel = self.channel(&self.wide, peak);
        // A tone would be learnt as part of the burst's shape, and would no longer be steady
        // afterwards.
        tones
            .iter()
            .for_each(|tone| tone.subtract_from(&mut channel));
        cancel::rebuild(&mut channel, found);
        let limit = MAX_GROWTH * found.tracked.power();
        let is_within = |block: &[Complex32]| mean(block.iter().map(Complex32::norm_sqr)) < limit;
        if !channel.samples.chunks_exact(GROWTH_BLOCK).all(is_within) {
            return false;
        }
        self.spectrogram
            .subtract(&self.wide, peak.bin, self.frames(peak), &channel.samples);
        let first_frame = peak.frame + (found.onset_s() / self.spectrogram.hop_s()).floor() as i64;
        for (&frame, peaks) in self.peaks.range_mut(first_frame..) {
            *peaks = self.detector.scan(&self.spectrogram, frame);
        }
        true
    }
}
