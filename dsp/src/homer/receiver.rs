//! Detects the carriers in a band, as spectral peaks over a median noise floor, and gives each a
//! tracker.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use num_complex::Complex32;

use super::Report;
use super::channel::{
    CHANNEL_BINS, Channel, DWELL_FRAMES, LEAD_FRAMES, MIN_CARRIER_SNR, REACH_BINS, peak,
};
use crate::math::median;
use crate::spectrogram::{ChannelPlan, Spectrogram};

/// Within about 20 kHz of a carrier that is this much stronger, a peak is taken for one of its
/// sidebands.
const SKIRT_BINS: i64 = 4 * REACH_BINS;
/// 30 dB. A lower ratio would hide more true neighbours. Set by trial.
const SKIRT_RATIO: f32 = 1000.0;
/// Steady carriers take turns on the first few trackers. The rest are kept for those that have just
/// begun. Both bound the processor's time.
const STEADY_TRACKERS: usize = 4;
const MAX_TRACKERS: usize = 8;
/// An overloaded or unbalanced radio shows a homer again, at least this much weaker. Set by trial.
const COPY_WEAKER_DB: f32 = 8.0;
/// How nearly a copy matches: in its sweep rate, in its flybacks as a share of a sweep, and in its
/// tone as a harmonic number. Wider ones would hide a true second homer more often. Set by trial.
const COPY_RATE_HZ: f64 = 0.03;
const COPY_FLYBACK_SWEEPS: f64 = 0.07;
const COPY_HARMONIC: f64 = 0.1;
/// The noise floor's time constant: a second.
const FLOOR_FRAMES: f32 = 10.0;
/// A carrier is new if it is 6 dB stronger than in the last frame that does not overlap this one.
const NEW_RATIO: f32 = 4.0;
const NEW_FRAMES: i64 = 2;

/// A carrier that could have a tracker.
struct Candidate {
    /// Which stretch of the band it is in.
    stretch: usize,
    bin: i64,
    power: f32,
    is_new: bool,
}

/// Finds and measures homers in complex baseband.
pub struct Receiver {
    spectrogram: Spectrogram,
    plan: ChannelPlan,
    bins: RangeInclusive<i64>,
    /// The bin of the radio's DC spike.
    spike: i64,
    /// The mean power of a bin of noise.
    floor: f32,
    channels: Vec<Channel>,
    /// For each stretch of the band, the frame at which it last had a tracker.
    tried: Vec<i64>,
    /// The latest reports, each with its frame.
    recent: Vec<(i64, Report)>,
}

impl Receiver {
    /// Listens for carriers within `band_hz`, counted from the baseband's centre, as is the radio's
    /// own.
    pub fn new(rate_hz: f64, band_hz: RangeInclusive<f64>, radio_centre_hz: f64) -> Self {
        let spectrogram = Spectrogram::new(rate_hz, LEAD_FRAMES as usize + 1);
        let bins = spectrogram.bin(*band_hz.start())..=spectrogram.bin(*band_hz.end());
        Self {
            plan: spectrogram.plan(CHANNEL_BINS, |_| 1.0),
            tried: vec![0; ((bins.end() - bins.start()) / REACH_BINS + 1) as usize],
            spike: spectrogram.bin(radio_centre_hz),
            bins,
            spectrogram,
            floor: 0.0,
            channels: Vec::new(),
            recent: Vec::new(),
        }
    }

    /// The strongest homer's power just now, relative to full scale.
    pub fn level(&self) -> Option<f32> {
        self.channels
            .iter()
            .filter_map(|channel| channel.tracker.level())
            .reduce(f32::max)
    }

    /// Hands on the reports that these samples complete.
    pub fn push(&mut self, mut samples: &[Complex32], mut out: impl FnMut(Report)) {
        while self.spectrogram.fill(&mut samples) {
            let mut reports = Vec::new();
            self.start_trackers();
            for channel in &mut self.channels {
                reports.extend(channel.advance(
                    &mut self.spectrogram,
                    &self.plan,
                    self.floor,
                    self.spike,
                ));
            }
            self.end_trackers();
            self.report(reports, &mut out);
        }
    }

    /// Hands on the last report of each homer.
    pub fn finish(&mut self, mut out: impl FnMut(Report)) {
        self.push(&vec![Complex32::ZERO; self.spectrogram.length()], &mut out);
        let reports = self
            .channels
            .iter_mut()
            .filter_map(|channel| channel.tracker.finish())
            .collect();
        self.report(reports, &mut out);
    }

    /// Leaves out the copies of a much stronger homer, which may be heard still or have just ended.
    fn report(&mut self, reports: Vec<Report>, out: &mut impl FnMut(Report)) {
        if reports.is_empty() {
            return;
        }
        let newest = self.spectrogram.newest();
        self.recent
            .retain(|(frame, _)| newest - frame < DWELL_FRAMES);
        self.recent
            .extend(reports.iter().map(|report| (newest, report.clone())));
        let now: Vec<Report> = self
            .channels
            .iter()
            .filter_map(|channel| channel.tracker.measure())
            .collect();
        for report in reports {
            let recent = self.recent.iter().map(|(_, report)| report);
            let mut others = now.iter().chain(recent);
            if !others.any(|other| is_copy(&report, other)) {
                out(report);
            }
        }
    }

    /// Ends those that have had their turn, and those that have moved onto an older one's carrier.
    fn end_trackers(&mut self) {
        let newest = self.spectrogram.newest();
        let mut taken: Vec<i64> = Vec::new();
        self.channels
            .sort_by_key(|channel| !channel.tracker.is_sweeping());
        self.channels.retain(|channel| {
            let has_time = channel.tracker.is_sweeping() || newest < channel.until_frame;
            let is_apart = |bin: &i64| (bin - channel.bin).abs() > REACH_BINS / 2;
            let stays = has_time && taken.iter().all(is_apart);
            if stays {
                taken.push(channel.bin);
            }
            stays
        });
    }

    fn start_trackers(&mut self) {
        let newest = self.spectrogram.newest();
        let floor = self.newest_floor();
        self.floor += (floor - self.floor) / (newest as f32).clamp(1.0, FLOOR_FRAMES);
        let mut candidates = self.candidates(floor);
        // New carriers go first, then those that have waited longest, then the strongest.
        candidates.sort_by_key(|candidate| {
            let last_tried = (!candidate.is_new).then_some(self.tried[candidate.stretch]);
            (last_tried, Reverse(candidate.power.to_bits()))
        });
        for candidate in candidates {
            let limit = if candidate.is_new {
                MAX_TRACKERS
            } else {
                STEADY_TRACKERS
            };
            let covers = |channel: &&mut Channel| (channel.bin - candidate.bin).abs() <= REACH_BINS;
            if let Some(channel) = self.channels.iter_mut().find(covers) {
                if candidate.is_new {
                    channel.until_frame = newest + DWELL_FRAMES;
                }
            } else if self.channels.len() < limit {
                let channel = Channel::new(&self.spectrogram, &self.plan, candidate.bin);
                self.channels.push(channel);
                self.tried[candidate.stretch] = newest;
            }
        }
    }

    /// The mean power of a bin of noise in the newest frame, from about a thousand of its bins.
    fn newest_floor(&self) -> f32 {
        let newest = self.spectrogram.newest();
        let bins = self.bins.clone().step_by(self.tried.len());
        let mut powers: Vec<f32> = bins
            .map(|bin| self.spectrogram.power(newest, bin))
            .collect();
        // Noise's power is exponentially distributed, so its median is ln 2 of its mean.
        median(&mut powers) / std::f32::consts::LN_2
    }

    /// The strongest peak of each stretch, if it stands out of the noise and is no sideband.
    fn candidates(&self, floor: f32) -> Vec<Candidate> {
        let earlier = self.spectrogram.newest() - NEW_FRAMES;
        let stretch_peak = |first: i64| {
            let last = (first + REACH_BINS - 1).min(*self.bins.end());
            peak(&self.spectrogram, first..=last)
        };
        let firsts = self.bins.clone().step_by(REACH_BINS as usize);
        let peaks: Vec<(i64, f32)> = firsts.map(stretch_peak).collect();
        let mut candidates = Vec::new();
        for (stretch, &(bin, power)) in peaks.iter().enumerate() {
            let is_sideband_of =
                |&(other_bin, other_power): &(i64, f32)| match (other_bin - bin).abs() {
                    ..=REACH_BINS => other_power > power,
                    apart => apart < SKIRT_BINS && other_power > SKIRT_RATIO * power,
                };
            if power > MIN_CARRIER_SNR * floor && !peaks.iter().any(is_sideband_of) {
                let is_new = power > NEW_RATIO * self.spectrogram.power_near(earlier, bin);
                candidates.push(Candidate {
                    stretch,
                    bin,
                    power,
                    is_new,
                });
            }
        }
        candidates
    }
}

/// A copy is weaker, flies back at the same moments, and has the same tones or a harmonic of them.
fn is_copy(report: &Report, of: &Report) -> bool {
    let power_dbfs = |report: &Report| report.carrier.map_or(0.0, |carrier| carrier.power_dbfs);
    let is_whole = |number: f64, within: f64| (number - number.round()).abs() < within;
    power_dbfs(of) > power_dbfs(report) + COPY_WEAKER_DB
        && (of.rate_hz.value - report.rate_hz.value).abs() < COPY_RATE_HZ
        && is_whole(
            (of.flyback_s - report.flyback_s) * of.rate_hz.value,
            COPY_FLYBACK_SWEEPS,
        )
        && is_whole(report.from_hz.value / of.from_hz.value, COPY_HARMONIC)
}
