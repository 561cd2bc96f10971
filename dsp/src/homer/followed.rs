//! Keeps a tracker on one carrier in a spectrogram.

use std::ops::RangeInclusive;

use super::Report;
use super::tracker::{Surroundings, Tracker};
use crate::math::{best_by, peak_offset};
use crate::spectrogram::{ChannelPlan, Spectrogram};

/// A channel is about 10 kHz wide, and carriers within half of that share a tracker.
pub const CHANNEL_BINS: usize = 2048;
pub const REACH_BINS: i64 = CHANNEL_BINS as i64 / 2;
/// A carrier's least power over the noise in a bin: about 28 dB-Hz.
pub const THRESHOLD: f32 = 60.0;
/// This near the radio's centre, a carrier cannot be told from the radio's spike.
const SPIKE_BINS: i64 = 4;
/// A carrier beside the spike is followed instead of it, if it has this share of its power.
const BESIDE_SPIKE: f32 = 0.02;
/// How far a homer may drift while it is off: 500 Hz.
const DRIFT_BINS: i64 = 100;
/// A new tracker starts this many frames back, before the carrier began.
pub const LEAD_FRAMES: i64 = 3;
/// A tracker has this many frames to find sweeps, from its start or from its carrier's last rise.
pub const TURN_FRAMES: i64 = 30;

pub struct Followed {
    pub tracker: Tracker,
    pub bin: i64,
    /// The last frame that it has had, and the one at which it ends if it has found nothing.
    frame: i64,
    pub until_frame: i64,
    /// The carrier's frequency, and its power as a weight, both fading with time.
    moment: f64,
    weight: f64,
}

impl Followed {
    pub fn new(spectrogram: &Spectrogram, plan: &ChannelPlan, bin: i64) -> Self {
        let (frame, until_frame) = (
            spectrogram.newest() - LEAD_FRAMES,
            spectrogram.newest() + TURN_FRAMES,
        );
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

    /// The strongest carrier nearby, which may have drifted, or have come on beside a spur. A homer that is tuned
    /// exactly looks like the radio's spike, so that counts too, but only if there is no other.
    fn carrier(&self, spectrogram: &Spectrogram, floor: f32, spike: i64) -> (i64, f32) {
        let reach = if self.tracker.is_sweeping() {
            DRIFT_BINS
        } else {
            REACH_BINS
        };
        let (low, high) = (self.bin - reach, self.bin + reach);
        let strongest = peak(spectrogram, low..=high);
        if (strongest.0 - spike).abs() > SPIKE_BINS {
            return strongest;
        }
        let [below, above] = [low..=spike - SPIKE_BINS - 1, spike + SPIKE_BINS + 1..=high]
            .map(|bins| peak(spectrogram, bins));
        let (bin, power) = if below.1 > above.1 { below } else { above };
        // A sweeping tone's sidebands are spread out, and a carrier is not.
        let is_narrow = [-6, -5, -4, 4, 5, 6]
            .iter()
            .all(|step| 30.0 * spectrogram.power(spectrogram.newest(), bin + step) < power);
        let has_left = (self.bin - spike).abs() > SPIKE_BINS && self.weight > 0.0;
        let is_carrier = is_narrow && power > (THRESHOLD * floor).max(BESIDE_SPIKE * strongest.1);
        if has_left || (is_carrier && !self.tracker.is_sweeping()) {
            (bin, power)
        } else {
            strongest
        }
    }

    fn follow(&mut self, spectrogram: &Spectrogram, floor: f32, spike: i64, plan: &ChannelPlan) {
        let (bin, power) = self.carrier(spectrogram, floor, spike);
        let leaves_spike =
            (self.bin - spike).abs() <= SPIKE_BINS && (bin - spike).abs() > SPIKE_BINS;
        if leaves_spike && !self.tracker.is_sweeping() {
            *self = Self::new(spectrogram, plan, bin);
        }
        if power > THRESHOLD * floor && f64::from(power) > 0.03 * self.weight {
            let near =
                [bin - 1, bin, bin + 1].map(|bin| spectrogram.power(spectrogram.newest(), bin));
            let kept = if (bin - self.bin).abs() > 20 {
                0.0
            } else {
                0.9
            };
            self.moment = kept * self.moment
                + f64::from(power) * (bin as f64 + peak_offset(near)) * spectrogram.bin_hz();
            (self.weight, self.bin) = (kept * self.weight + f64::from(power), bin);
        } else {
            (self.moment, self.weight) = (0.97 * self.moment, 0.97 * self.weight);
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

    /// Hands the tracker the envelope up to the newest frame. `floor` is the mean power of a bin of noise, and `spike`
    /// the bin of the radio's centre.
    pub fn advance(
        &mut self,
        spectrogram: &mut Spectrogram,
        plan: &ChannelPlan,
        floor: f32,
        spike: i64,
    ) -> Vec<Report> {
        self.follow(spectrogram, floor, spike, plan);
        if (SPIKE_BINS + 1..=REACH_BINS).contains(&(self.bin - spike).abs()) {
            spectrogram.erase(spike - 2..=spike + 2);
        }
        let (newest, mut reports) = (spectrogram.newest(), Vec::new());
        let wave = spectrogram.extract(
            plan,
            self.bin,
            std::mem::replace(&mut self.frame, newest)..=newest,
        );
        self.tracker.push(
            wave.iter().map(|sample| sample.norm_sqr().sqrt()),
            &mut |report| reports.push(report),
        );
        reports
    }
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
