//! One carrier's channel in a spectrogram: an AFC that keeps it on the carrier, and an envelope
//! detector that feeds a tracker.

use std::ops::RangeInclusive;

use super::Report;
use super::report::Surroundings;
use super::tracker::Tracker;
use crate::math::{best_by, peak_offset};
use crate::spectrogram::{ChannelPlan, Spectrogram};

/// A channel is about 10 kHz wide, and carriers within half of that share a tracker.
pub const CHANNEL_BINS: usize = 2048;
pub const REACH_BINS: i64 = CHANNEL_BINS as i64 / 2;
/// A carrier's least power over the noise in a bin: about 28 dB-Hz.
pub const MIN_CARRIER_SNR: f32 = 60.0;
/// This near the radio's centre, a carrier cannot be told from the radio's spike: their main lobes
/// overlap.
const SPIKE_BINS: i64 = 4;
/// A carrier beside the spike is followed instead of it, if it has this share of its power: -17 dB,
/// set by trial.
const MIN_SHARE_BESIDE_SPIKE: f32 = 0.02;
/// How far a homer may drift while it is off: 500 Hz.
const DRIFT_BINS: i64 = 100;
/// A new tracker starts this many frames back, before the carrier began.
pub const LEAD_FRAMES: i64 = 3;
/// A tracker has this many frames to find sweeps, from its start or from its carrier's last rise:
/// three seconds, which is more than a keying cycle.
pub const DWELL_FRAMES: i64 = 30;
/// A carrier has this many times the power of the bins at these distances, which are clear of its
/// main lobe. A sweeping tone's sidebands are spread out, and do not. Set by trial.
const MIN_LINE_RATIO: f32 = 30.0;
const LINE_PROBE_BINS: [i64; 6] = [-6, -5, -4, 4, 5, 6];
/// The bins either side of the spike that are emptied: a Hann window's main lobe.
const NOTCH_BINS: i64 = 2;
/// The share of the AFC's weight that is kept from frame to frame: a time constant of a second
/// while the carrier is on, and of three while it is off.
const AFC_MEMORY: f64 = 0.9;
const AFC_IDLE_MEMORY: f64 = 0.97;
/// A peak with less than this share of the weight is not the carrier. The weight settles at ten
/// times the carrier's power, so that is 5 dB down.
const AFC_MIN_SHARE: f64 = 0.03;
/// After a jump of more than 100 Hz the AFC starts afresh.
const AFC_JUMP_BINS: i64 = 20;

pub struct Channel {
    pub tracker: Tracker,
    pub bin: i64,
    /// The last frame that it has had, and the one at which it ends if it has found nothing.
    frame: i64,
    pub until_frame: i64,
    /// The AFC's leaky sums: of the carrier's frequency times its power, and of its power.
    moment: f64,
    weight: f64,
}

impl Channel {
    pub fn new(spectrogram: &Spectrogram, plan: &ChannelPlan, bin: i64) -> Self {
        let frame = spectrogram.newest() - LEAD_FRAMES;
        let until_frame = spectrogram.newest() + DWELL_FRAMES;
        let tracker = Tracker::new(plan.rate_hz, frame as f64 * spectrogram.hop_s());
        Self {
            tracker,
            bin,
            frame,
            until_frame,
            moment: 0.0,
            weight: 0.0,
        }
    }

    /// The strongest carrier nearby, which may have drifted, or have come on beside a spur. A homer
    /// that is tuned exactly looks like the radio's spike, so that counts too, but only if there is
    /// no other.
    fn carrier(&self, spectrogram: &Spectrogram, floor: f32, spike: i64) -> (i64, f32) {
        let reach = if self.tracker.is_sweeping() {
            DRIFT_BINS
        } else {
            REACH_BINS
        };
        let low = self.bin - reach;
        let high = self.bin + reach;
        let (strongest_bin, strongest_power) = peak(spectrogram, low..=high);
        if !is_on_spike(strongest_bin, spike) {
            return (strongest_bin, strongest_power);
        }
        let below = peak(spectrogram, low..=spike - SPIKE_BINS - 1);
        let above = peak(spectrogram, spike + SPIKE_BINS + 1..=high);
        let (bin, power) = if below.1 > above.1 { below } else { above };
        let power_at = |step: i64| spectrogram.power(spectrogram.newest(), bin + step);
        let is_line = LINE_PROBE_BINS
            .iter()
            .all(|&step| MIN_LINE_RATIO * power_at(step) < power);
        let min_power = (MIN_CARRIER_SNR * floor).max(MIN_SHARE_BESIDE_SPIKE * strongest_power);
        let is_carrier = is_line && power > min_power;
        let has_left = !is_on_spike(self.bin, spike) && self.weight > 0.0;
        if has_left || (is_carrier && !self.tracker.is_sweeping()) {
            (bin, power)
        } else {
            (strongest_bin, strongest_power)
        }
    }

    fn follow(&mut self, spectrogram: &Spectrogram, floor: f32, spike: i64, plan: &ChannelPlan) {
        let (bin, power) = self.carrier(spectrogram, floor, spike);
        let leaves_spike = is_on_spike(self.bin, spike) && !is_on_spike(bin, spike);
        if leaves_spike && !self.tracker.is_sweeping() {
            *self = Self::new(spectrogram, plan, bin);
        }
        if power > MIN_CARRIER_SNR * floor && f64::from(power) > AFC_MIN_SHARE * self.weight {
            let near =
                [bin - 1, bin, bin + 1].map(|bin| spectrogram.power(spectrogram.newest(), bin));
            let frequency_bins = bin as f64 + peak_offset(near);
            let has_jumped = (bin - self.bin).abs() > AFC_JUMP_BINS;
            let memory = if has_jumped { 0.0 } else { AFC_MEMORY };
            let power = f64::from(power);
            self.moment = memory * self.moment + power * frequency_bins * spectrogram.bin_hz();
            self.weight = memory * self.weight + power;
            self.bin = bin;
        } else {
            self.moment *= AFC_IDLE_MEMORY;
            self.weight *= AFC_IDLE_MEMORY;
        }
        let noise_density = spectrogram.density(floor);
        let frequency_hz = if self.weight > 0.0 {
            self.moment / self.weight
        } else {
            self.bin as f64 * spectrogram.bin_hz()
        };
        self.tracker.surroundings = Some(Surroundings {
            frequency_hz,
            noise_density,
            noise_power: noise_density * plan.rate_hz as f32,
        });
    }

    /// Hands the tracker the envelope up to the newest frame. `floor` is the mean power of a bin of
    /// noise, and `spike` the bin of the radio's centre.
    pub fn advance(
        &mut self,
        spectrogram: &mut Spectrogram,
        plan: &ChannelPlan,
        floor: f32,
        spike: i64,
    ) -> Vec<Report> {
        self.follow(spectrogram, floor, spike, plan);
        if (SPIKE_BINS + 1..=REACH_BINS).contains(&(self.bin - spike).abs()) {
            spectrogram.erase(spike - NOTCH_BINS..=spike + NOTCH_BINS);
        }
        let newest = spectrogram.newest();
        let wave = spectrogram.extract(plan, self.bin, self.frame..=newest);
        self.frame = newest;
        let envelope = wave.iter().map(|sample| sample.norm_sqr().sqrt());
        let mut reports = Vec::new();
        self.tracker
            .push(envelope, &mut |report| reports.push(report));
        reports
    }
}

fn is_on_spike(bin: i64, spike: i64) -> bool {
    (bin - spike).abs() <= SPIKE_BINS
}

/// The strongest of some bins in the newest frame, and its power.
pub fn peak(spectrogram: &Spectrogram, bins: RangeInclusive<i64>) -> (i64, f32) {
    let spectrum = spectrogram.frame(spectrogram.newest()).unwrap_or_default();
    let from_first = spectrum[spectrogram.index(*bins.start())..]
        .iter()
        .chain(spectrum);
    best_by(bins.zip(from_first), |(_, value)| value.norm_sqr())
        .map_or((0, 0.0), |((bin, _), power)| (bin, power))
}
