//! Gives each carrier in a band a tracker.

use std::ops::RangeInclusive;

use num_complex::Complex32;

use super::Report;
use super::followed::{
    CHANNEL_BINS, Followed, LEAD_FRAMES, REACH_BINS, THRESHOLD, TURN_FRAMES, peak,
};
use crate::math::median;
use crate::spectrogram::{ChannelPlan, Spectrogram};

/// Within about 20 kHz of a carrier that is this much stronger, a peak is taken for one of its sidebands.
const SKIRT_BINS: i64 = 4 * REACH_BINS;
const SKIRT_RATIO: f32 = 1000.0;
/// Steady carriers take turns on the first few trackers. The rest are kept for those that have just begun.
const STEADY_TRACKERS: usize = 4;
const MOST_TRACKERS: usize = 8;
/// An overloaded or unbalanced radio shows a homer again, at least this much weaker.
const COPY_WEAKER_DB: f32 = 8.0;

/// Finds and measures homers in complex baseband.
pub struct Receiver {
    spectrogram: Spectrogram,
    plan: ChannelPlan,
    bins: RangeInclusive<i64>,
    spike: i64,
    /// The mean power of a bin of noise.
    floor: f32,
    followed: Vec<Followed>,
    /// For each stretch of the band, the frame at which it last had a tracker.
    tried: Vec<i64>,
    /// The latest reports, each with its frame.
    recent: Vec<(i64, Report)>,
}

impl Receiver {
    /// Listens for carriers within `band_hz`, counted from the baseband's centre, as is the radio's own.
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
            followed: Vec::new(),
            recent: Vec::new(),
        }
    }

    /// The strongest homer's power just now, relative to full scale.
    pub fn level(&self) -> Option<f32> {
        self.followed
            .iter()
            .filter_map(|followed| followed.tracker.level())
            .reduce(f32::max)
    }

    /// Hands on the reports that these samples complete.
    pub fn push(&mut self, mut samples: &[Complex32], mut out: impl FnMut(Report)) {
        while self.spectrogram.fill(&mut samples) {
            let mut reports = Vec::new();
            self.start_trackers();
            for followed in &mut self.followed {
                reports.extend(followed.advance(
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
            .followed
            .iter_mut()
            .filter_map(|followed| followed.tracker.finish())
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
            .retain(|(frame, _)| newest - frame < TURN_FRAMES);
        self.recent
            .extend(reports.iter().map(|report| (newest, report.clone())));
        let now: Vec<Report> = self
            .followed
            .iter()
            .filter_map(|followed| followed.tracker.measure())
            .collect();
        for report in reports {
            let is_original = |other: &Report| is_copy(&report, other);
            if !now
                .iter()
                .chain(self.recent.iter().map(|(_, report)| report))
                .any(is_original)
            {
                out(report);
            }
        }
    }

    /// Ends those that have had their turn, and those that have moved onto an older one's carrier.
    fn end_trackers(&mut self) {
        let (newest, mut taken) = (self.spectrogram.newest(), Vec::<i64>::new());
        self.followed
            .sort_by_key(|followed| !followed.tracker.is_sweeping());
        self.followed.retain(|followed| {
            let stays = (followed.tracker.is_sweeping() || newest < followed.until_frame)
                && taken
                    .iter()
                    .all(|bin| (bin - followed.bin).abs() > REACH_BINS / 2);
            taken.extend(stays.then_some(followed.bin));
            stays
        });
    }

    fn start_trackers(&mut self) {
        let (spectrogram, newest) = (&self.spectrogram, self.spectrogram.newest());
        let sampled = self
            .bins
            .clone()
            .step_by(self.tried.len())
            .map(|bin| spectrogram.power(newest, bin));
        let floor = median(&mut sampled.collect::<Vec<_>>()) / std::f32::consts::LN_2;
        self.floor += (floor - self.floor) / (newest as f32).clamp(1.0, 10.0);
        let firsts = self.bins.clone().step_by(REACH_BINS as usize);
        let peaks: Vec<(i64, f32)> = firsts
            .map(|first| {
                peak(
                    spectrogram,
                    first..=(first + REACH_BINS - 1).min(*self.bins.end()),
                )
            })
            .collect();
        let mut carriers: Vec<(usize, bool)> = Vec::new();
        for (index, &(bin, power)) in peaks.iter().enumerate() {
            let is_sideband_of =
                |&(other_bin, other_power): &(i64, f32)| match (other_bin - bin).abs() {
                    ..=REACH_BINS => other_power > power,
                    apart => apart < SKIRT_BINS && other_power > SKIRT_RATIO * power,
                };
            if power > THRESHOLD * floor && !peaks.iter().any(is_sideband_of) {
                carriers.push((index, power > 4.0 * spectrogram.power_near(newest - 2, bin)));
            }
        }
        // New carriers go first, then those that have waited longest, then the strongest.
        carriers.sort_by_key(|&(index, is_new)| {
            (
                !is_new,
                if is_new { 0 } else { self.tried[index] },
                !peaks[index].1.to_bits(),
            )
        });
        for (index, is_new) in carriers {
            let bin = peaks[index].0;
            if let Some(followed) = self
                .followed
                .iter_mut()
                .find(|followed| (followed.bin - bin).abs() <= REACH_BINS)
            {
                followed.until_frame = if is_new {
                    newest + TURN_FRAMES
                } else {
                    followed.until_frame
                };
            } else if self.followed.len()
                < if is_new {
                    MOST_TRACKERS
                } else {
                    STEADY_TRACKERS
                }
            {
                self.followed
                    .push(Followed::new(spectrogram, &self.plan, bin));
                self.tried[index] = newest;
            }
        }
    }
}

/// A copy is weaker, flies back at the same moments, and has the same tones or a harmonic of them.
fn is_copy(report: &Report, of: &Report) -> bool {
    let power_dbfs = |report: &Report| report.carrier.map_or(0.0, |carrier| carrier.power_dbfs);
    let is_whole = |number: f64, within: f64| (number - number.round()).abs() < within;
    power_dbfs(of) > power_dbfs(report) + COPY_WEAKER_DB
        && (of.rate_hz.value - report.rate_hz.value).abs() < 0.03
        && is_whole((of.flyback_s - report.flyback_s) * of.rate_hz.value, 0.07)
        && is_whole(report.from_hz.value / of.from_hz.value, 0.1)
}
