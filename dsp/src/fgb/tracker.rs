//! Locks on to a whole burst, once it is known roughly where its bits lie.
//!
//! The bit clock, the levels and the path's gain each depend on the others, so they are refined in
//! turn.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::channel::{Channel, Chirp, Integral, Symbol};
use super::path::{Model, Path};
use super::pll;
use super::slot::{Content, Levels, Slot};
use super::sync::Alignment;
use super::{BIT_S, BitClock, LONG_BITS, SHORT_BITS, SYNC_BITS};
use crate::kalman::Estimate;
use crate::math::{best_by, fit_line, interpolate, mean, unit};

/// The most bit times of preamble that are used: T.001's 64, less a margin for the power's rise.
const MAX_PREAMBLE_SLOTS: usize = 62;
/// The Kalman filter's natural frequency, in radians a bit, for a first look at an unknown path:
/// 40 Hz.
const FIRST_BANDWIDTH_RAD: f32 = 0.64;
/// The first guess at the noise is at least this share of the signal's power, to allow for a rough
/// clock.
const MIN_FIRST_NOISE: f32 = 0.02;
/// Fading moves the frequency about too, so a slope counts as drift only if it explains this share
/// of the movement.
const MIN_DRIFT_SHARE: f64 = 0.25;

/// What acquisition hands to tracking.
pub struct Baseband {
    /// The samples, with `chirp` moved to 0 Hz.
    pub channel: Channel,
    pub integral: Integral,
    pub chirp: Chirp,
}

impl Baseband {
    pub fn new(channel: &Channel, from_s: f64, chirp: Chirp) -> Self {
        let channel = channel.dechirped(from_s, &chirp);
        Self {
            integral: channel.integral(),
            channel,
            chirp,
        }
    }
}

/// A burst with its carrier and its bit clock locked.
pub struct Tracked {
    pub alignment: Alignment,
    /// What a steady model adds to the baseband's chirp.
    pub refined: Chirp,
    pub slots: Vec<Slot>,
    pub preamble_slots: usize,
    pub path: Path,
}

impl Tracked {
    /// A start from the phase that coherent acquisition found.
    pub fn from_phase(
        integral: &Integral,
        alignment: Alignment,
        amplitude: f32,
        noise_density: f32,
        phase_at: impl Fn(f64) -> Complex32,
    ) -> Self {
        let mut tracked = Self::unlocked(integral, alignment, amplitude, noise_density);
        tracked.path = Path::steady(
            Model::Chirp,
            tracked.path.levels,
            tracked.slots.iter().map(|slot| unit(phase_at(slot.time_s))),
        );
        tracked
    }

    /// A start from the carrier that the modulation leaves, as a pilot.
    pub fn from_pilot(
        integral: &Integral,
        alignment: Alignment,
        amplitude: f32,
        noise_density: f32,
    ) -> Self {
        let mut tracked = Self::unlocked(integral, alignment, amplitude, noise_density);
        tracked.path = Path::fading(&tracked.slots, tracked.path.levels, FIRST_BANDWIDTH_RAD);
        tracked
    }

    fn unlocked(
        integral: &Integral,
        alignment: Alignment,
        amplitude: f32,
        noise_density: f32,
    ) -> Self {
        let preamble_bits = (alignment.clock.start_s - alignment.onset_s) / BIT_S - 2.0;
        let preamble_slots = (preamble_bits as usize).min(MAX_PREAMBLE_SLOTS);
        let unknown_bits = if alignment.is_long {
            LONG_BITS
        } else {
            SHORT_BITS
        } - SYNC_BITS;
        let slots = std::iter::repeat_n(Content::Preamble, preamble_slots)
            .chain(alignment.sync_signs().map(Content::Known))
            .chain(std::iter::repeat_n(Content::Unknown, unknown_bits))
            .map(|content| Slot {
                time_s: 0.0,
                symbol: Symbol::default(),
                content,
            });
        let noise_variance =
            (noise_density / (2.0 * BIT_S as f32)).max(MIN_FIRST_NOISE * amplitude.powi(2));
        let mut tracked = Self {
            alignment,
            refined: Chirp::default(),
            slots: slots.collect(),
            preamble_slots,
            path: Path::steady(Model::Chirp, Levels::nominal(amplitude, noise_variance), []),
        };
        tracked.sample(integral);
        tracked
    }

    /// Refines everything, with these models of the path competing.
    pub fn lock(mut self, integral: &Integral, models: &[Model]) -> Self {
        for _ in 0..2 {
            self.refine_clock(integral);
            self.sample(integral);
            self.path.measure_levels(&self.slots);
            let phases: Vec<Complex32> = self.path.gains().map(unit).collect();
            self.refined = pll::fit_chirp(&self.slots, &self.path.levels, &phases);
            self.path = Path::choose(models, &self.slots, self.path.levels, &self.refined);
        }
        self.path.measure_levels(&self.slots);
        self
    }

    pub fn clock(&self) -> BitClock {
        self.alignment.clock
    }

    fn sample(&mut self, integral: &Integral) {
        let clock = self.clock();
        for (index, slot) in self.slots.iter_mut().enumerate() {
            slot.time_s = clock.at(index as f64 - self.preamble_slots as f64 + 0.5);
            slot.symbol = integral.symbol(slot.time_s, clock.bit_s);
        }
    }

    /// The slots from the first sync bit on, each with its gain.
    pub fn bits(
        &self,
    ) -> impl DoubleEndedIterator<Item = (&Slot, &Estimate)> + ExactSizeIterator + Clone {
        self.slots
            .iter()
            .zip(&self.path.estimates)
            .skip(self.preamble_slots)
    }

    /// Whether the signal keeps its strength. A fading model also wins on a very strong burst that
    /// does, since it follows the transmitter's small blemishes.
    pub fn is_steady(&self) -> bool {
        /// An RMS change of 0.7 dB.
        const MAX_VARIATION: f32 = 0.08;
        let sizes = self.bits().map(|(_, gain)| gain.mean.value.norm());
        let size = mean(sizes.clone());
        self.path.model.is_steady()
            || mean(sizes.map(|each| (each / size - 1.0).powi(2))) < MAX_VARIATION.powi(2)
    }

    /// When a steady burst's power came on: the change point of Page's cumulative sum, run
    /// backwards from the bits.
    pub fn power_onset_s(&self, integral: &Integral) -> f64 {
        const STEP_S: f64 = 0.1 * BIT_S;
        /// Twice T.001's preamble.
        const STEPS: usize = 1280;
        let half_power = 0.5 * self.power() + 4.0 * self.path.levels.noise_variance;
        let times_s = (0..STEPS).map(|step| self.clock().start_s - step as f64 * STEP_S);
        let sums = times_s.scan(0.0, |sum, time_s| {
            *sum += integral.symbol(time_s, BIT_S).energy() - half_power;
            Some((time_s, *sum))
        });
        best_by(sums, |&(_, sum)| sum).map_or(self.clock().start_s, |((time_s, _), _)| time_s)
    }

    /// Early-late timing: moves the clock's start and rate to where the decided bits correlate
    /// best.
    fn refine_clock(&mut self, integral: &Integral) {
        const PROBE_S: f64 = 0.06 * BIT_S;
        let expected = |(slot, gain): (&Slot, &Estimate)| {
            gain.mean.value.conj() * self.path.levels.fit(slot, gain).expectation()
        };
        let references: Vec<Complex32> = self.bits().map(expected).collect();
        let half_bits = 0.5 * references.len() as f64;
        let clock = &mut self.alignment.clock;
        for _ in 0..3 {
            let (mut shift, mut tilt, mut peak) = (0.0, 0.0, 0.0);
            for (bit, reference) in references.iter().enumerate() {
                let [early, on_time, late] = [-PROBE_S, 0.0, PROBE_S].map(|probe_s| {
                    let symbol = integral.symbol(clock.at(bit as f64 + 0.5) + probe_s, clock.bit_s);
                    f64::from((symbol.data * reference).im)
                });
                shift += late - early;
                tilt += 3.0 * (late - early) * ((bit as f64 + 0.5) / half_bits - 1.0);
                peak += on_time;
            }
            // Near its peak, late minus early is about this share of the peak for each probe length
            // of error.
            let slope = (0.25 * peak).max(f64::MIN_POSITIVE);
            let [shift_s, tilt_s] =
                [shift, tilt].map(|error| PROBE_S * (error / slope).clamp(-1.0, 1.0));
            clock.start_s += shift_s - tilt_s;
            clock.bit_s += tilt_s / half_bits;
        }
    }

    /// The chirp that the gain still has during the bits, from how it turns between one and the
    /// next.
    pub fn remaining_chirp(&self) -> Chirp {
        let bit_s = self.clock().bit_s;
        let turning = self
            .bits()
            .zip(self.bits().skip(1))
            .map(|((slot, earlier), (_, later))| {
                let turn = later.mean.value * earlier.mean.value.conj();
                (
                    slot.time_s + 0.5 * bit_s,
                    f64::from(turn.arg()) / TAU / bit_s,
                    f64::from(turn.norm()),
                )
            });
        let line = fit_line(turning);
        let chirp = if line.explained > MIN_DRIFT_SHARE {
            Chirp {
                turns: 0.0,
                frequency_hz: line.intercept,
                drift_hz_s: line.slope,
            }
        } else {
            Chirp {
                frequency_hz: line.mean,
                ..Chirp::default()
            }
        };
        let left: Complex32 = self
            .bits()
            .map(|(slot, gain)| gain.mean.value * chirp.at(slot.time_s).conj())
            .sum();
        Chirp {
            turns: f64::from(left.arg()) / TAU,
            ..chirp
        }
    }

    /// The burst's mean power. The preamble shows it directly. The bits show it through edges of
    /// unknown length, so they count only as far as noise makes the preamble the less certain of
    /// the two.
    pub fn power(&self) -> f32 {
        const EDGE_UNCERTAINTY: f32 = 0.03;
        let Levels {
            preamble,
            noise_variance,
            ..
        } = self.path.levels;
        let nominal = Levels::nominal(1.0, noise_variance);
        let from_bits =
            (self.path.levels.energy(Content::Unknown) / nominal.energy(Content::Unknown)).sqrt();
        let bits_variance =
            noise_variance / self.bits().len() as f32 + (EDGE_UNCERTAINTY * from_bits).powi(2);
        // A fading model may have followed the preamble with another gain, so it says nothing of
        // the edges.
        let preamble_slots = if self.path.model.is_steady() {
            self.preamble_slots as f32
        } else {
            0.0
        };
        let preamble_share =
            preamble_slots * bits_variance / (preamble_slots * bits_variance + noise_variance);
        let amplitude = from_bits + (preamble - from_bits) * preamble_share;
        amplitude.powi(2) * mean(self.path.gains().map(|gain| gain.norm_sqr()))
    }

    /// The gain at any time, relative to the baseband. Each slot now has its say in its own.
    pub fn gain_function(&self) -> impl Fn(f64) -> Complex32 {
        let settled = |(slot, estimate): (&Slot, &Estimate)| {
            let chance_of_one = 0.5 + 0.5 * self.path.levels.fit(slot, estimate).expectation();
            let variance = self.path.levels.observation_variance(slot.content);
            let gain = estimate
                .update_either(self.path.levels.observe(slot), chance_of_one, variance)
                .mean;
            [gain.value - gain.slope, gain.value + gain.slope]
        };
        let halves: Vec<Complex32> = self
            .slots
            .iter()
            .zip(&self.path.estimates)
            .flat_map(settled)
            .collect();
        let half_s = 0.5 * self.clock().bit_s;
        let first_s = self.slots[0].time_s - 0.5 * half_s;
        move |time_s| interpolate(&halves, (time_s - first_s) / half_s)
    }

    /// Whether each bit, sync included, began with a phase advance in these samples.
    pub fn advances(&self) -> Vec<bool> {
        self.bits()
            .map(|(slot, gain)| self.path.levels.fit(slot, gain).expectation() > 0.0)
            .collect()
    }
}
