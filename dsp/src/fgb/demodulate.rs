//! Demodulates one burst, whole: carrier, sync, tracking, soft bits, and the measurements for its record.

use std::cmp::Ordering;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::carrier::{Acquired, CarrierSearch};
use super::channel::{Channel, Chirp, Integral};
use super::pll::{self, Content, Levels, Slot};
use super::soft_bits::{measure_levels, soft_bits};
use super::spurs::SpurCanceller;
use super::sync::{self, Alignment, NOMINAL_CARRIER, NOMINAL_DATA};
use super::{BIT_S, BitClock, LONG_BITS, PREAMBLE_S, Reading, SHORT_BITS, SYNC_BITS, sync_signs};
use crate::math::{hann, interpolate, mean, median, unit};

/// The channel filter is flat to here, and gone an octave later. That about matches a nominal edge.
const FLAT_HZ: f64 = 1900.0;
/// The fewest and most bit times of preamble that are used.
const PREAMBLE_SLOTS: (usize, usize) = (24, 62);
/// The most that wrong sync bits may cost, in nats, with each counted as at most `SYNC_ERROR`.
const SYNC_ERRORS: f32 = 16.0;
const SYNC_ERROR: f32 = 6.0;
/// Samples of preamble in which the noise is measured.
const NOISE_SAMPLES: usize = 1280;

pub fn channel_filter(frequency_hz: f64) -> f32 {
    hann(0.5 * (frequency_hz / FLAT_HZ).clamp(1.0, 2.0))
}

/// A burst in its channel's own time and frequency.
pub struct Demodulated {
    pub readings: Vec<Reading>,
    pub onset_s: f64,
    pub frequency_hz: f64,
    pub power: f32,
    pub preamble_power: f32,
    pub noise_density: f32,
    /// What the best reading was made from.
    pub tracked: Tracked,
}

/// A burst with its carrier and its bit clock locked.
pub struct Tracked {
    pub clock: BitClock,
    /// The chirp found in acquisition, which the slots have had removed.
    pub acquired: Chirp,
    refined: Chirp,
    slots: Vec<Slot>,
    preamble_slots: usize,
    gains: Vec<Complex32>,
    levels: Levels,
}

pub struct Demodulator {
    spurs: SpurCanceller,
    carrier_search: CarrierSearch,
    noise_fft: Arc<dyn Fft<f32>>,
}

impl Demodulator {
    pub fn new() -> Self {
        let noise_fft = FftPlanner::new().plan_fft_forward(NOISE_SAMPLES);
        Self { spurs: SpurCanceller::new(), carrier_search: CarrierSearch::new(), noise_fft }
    }

    /// `None` if the channel holds no first-generation burst.
    pub fn demodulate(&self, mut channel: Channel, noise_density: f32) -> Option<Demodulated> {
        self.spurs.clean(&mut channel);
        let acquired = self.carrier_search.acquire(&channel, noise_density)?;
        let first = channel.index(-0.25);
        channel.start_s = channel.time_s(first);
        channel.samples.drain(..first);
        channel.scale(|time_s| acquired.chirp.at(time_s).conj());
        let integral = channel.integral();
        channel.scale(|time_s| acquired.wander_at(time_s).conj());
        let alignments = sync::search(&channel, acquired.amplitude, noise_density);
        let best = *alignments.first()?;
        let tracked = Tracked::new(&integral, &acquired, &best, noise_density);
        let mut readings = vec![tracked.read(&integral, &best).filter(|_| tracked.has_preamble())?];
        for rival in &alignments[1..] {
            readings.extend(Tracked::new(&integral, &acquired, rival, noise_density).read(&integral, rival));
        }
        readings.iter_mut().for_each(|reading| reading.log_likelihood -= best.log_likelihood);
        let onset_s = tracked.onset_s(&best);
        let middle_s = 0.5 * (onset_s + tracked.clock.start_s);
        Some(Demodulated {
            readings,
            onset_s,
            frequency_hz: acquired.chirp.frequency_at(middle_s) + tracked.refined.frequency_at(middle_s),
            power: tracked.power(),
            preamble_power: acquired.amplitude.powi(2),
            noise_density: self.noise_density(&channel, onset_s, tracked.clock.start_s),
            tracked,
        })
    }

    /// The noise beside the unmodulated carrier. Only there is it sure to be free of the burst's sidebands.
    fn noise_density(&self, channel: &Channel, onset_s: f64, end_s: f64) -> f32 {
        let preamble = channel.between((onset_s + 0.01).min(end_s - 0.05), end_s - 0.003);
        let preamble = &preamble[preamble.len().saturating_sub(NOISE_SAMPLES)..];
        let carrier = preamble.iter().sum::<Complex32>() / preamble.len() as f32;
        let mut spectrum: Vec<Complex32> = preamble.iter().map(|sample| sample - carrier).collect();
        spectrum.resize(NOISE_SAMPLES, Complex32::ZERO);
        self.noise_fft.process(&mut spectrum);
        let bin = |hz: f64| (hz / channel.rate_hz * NOISE_SAMPLES as f64) as usize;
        let either_side = |i: usize| [spectrum[i].norm_sqr(), spectrum[NOISE_SAMPLES - i].norm_sqr()];
        let mut powers: Vec<f32> = (bin(60.0)..bin(FLAT_HZ)).flat_map(either_side).collect();
        // Noise exceeds ten times its median once in a thousand bins; anything more is a spur.
        let limit = 10.0 * median(&mut powers);
        mean(powers.iter().map(|power| power.min(limit))) / (preamble.len() as f64 * channel.rate_hz) as f32
    }
}

impl Tracked {
    fn new(integral: &Integral, acquired: &Acquired, alignment: &Alignment, noise_density: f32) -> Self {
        let preamble_bits = (alignment.clock.start_s - alignment.onset_s) / BIT_S - 2.0;
        let preamble_slots = (preamble_bits as usize).clamp(PREAMBLE_SLOTS.0, PREAMBLE_SLOTS.1);
        let sync = sync_signs(alignment.self_test).map(|sign| Content::Known(sign * alignment.polarity));
        let unknown_bits = if alignment.is_long { LONG_BITS } else { SHORT_BITS } - SYNC_BITS;
        let contents = [vec![Content::Preamble; preamble_slots], sync.to_vec(), vec![Content::Unknown; unknown_bits]];
        let slots =
            contents.concat().into_iter().map(|content| Slot { time_s: 0.0, symbol: Default::default(), content });
        let amplitude = acquired.amplitude;
        let mut tracked = Self {
            clock: alignment.clock,
            acquired: acquired.chirp,
            refined: Chirp::default(),
            slots: slots.collect(),
            preamble_slots,
            gains: Vec::new(),
            levels: Levels {
                preamble: amplitude,
                carrier: NOMINAL_CARRIER * amplitude,
                data: NOMINAL_DATA * amplitude,
                noise_variance: (noise_density / (2.0 * BIT_S as f32)).max(0.02 * amplitude.powi(2)),
            },
        };
        tracked.sample(integral);
        tracked.gains = tracked.slots.iter().map(|slot| unit(acquired.wander_at(slot.time_s))).collect();
        for _ in 0..2 {
            tracked.refine_clock(integral);
            tracked.sample(integral);
            let phases: Vec<Complex32> = tracked.gains.iter().copied().map(unit).collect();
            tracked.levels = measure_levels(&tracked.slots, &tracked.gains, &tracked.levels);
            tracked.refined = pll::fit_chirp(&tracked.slots, &tracked.levels, &phases);
            tracked.gains = pll::track(&tracked.slots, &tracked.levels, &tracked.refined);
        }
        tracked.levels = measure_levels(&tracked.slots, &tracked.gains, &tracked.levels);
        tracked
    }

    fn sample(&mut self, integral: &Integral) {
        for (index, slot) in self.slots.iter_mut().enumerate() {
            slot.time_s = self.clock.at(index as f64 - self.preamble_slots as f64 + 0.5);
            slot.symbol = integral.symbol(slot.time_s, self.clock.bit_s);
        }
    }

    fn bits(&self) -> impl Iterator<Item = (&Slot, &Complex32)> {
        self.slots.iter().zip(&self.gains).skip(self.preamble_slots)
    }

    /// Early-late timing: moves the clock's start and rate to where the decided bits correlate best.
    fn refine_clock(&mut self, integral: &Integral) {
        const PROBE_S: f64 = 0.06 * BIT_S;
        let expected = |(slot, gain): (&Slot, &Complex32)| {
            gain.conj() * self.levels.expectation(slot.content, slot.symbol.times(gain.conj()))
        };
        let references: Vec<Complex32> = self.bits().map(expected).collect();
        let half_bits = 0.5 * references.len() as f64;
        for _ in 0..3 {
            let (mut shift, mut tilt, mut peak) = (0.0, 0.0, 0.0);
            for (bit, reference) in references.iter().enumerate() {
                let [early, on_time, late] = [-PROBE_S, 0.0, PROBE_S].map(|probe_s| {
                    let symbol = integral.symbol(self.clock.at(bit as f64 + 0.5) + probe_s, self.clock.bit_s);
                    f64::from((symbol.data * reference).im)
                });
                shift += late - early;
                tilt += 3.0 * (late - early) * ((bit as f64 + 0.5) / half_bits - 1.0);
                peak += on_time;
            }
            // Near its peak, late minus early is about this share of the peak for each probe length of error.
            let slope = (0.25 * peak).max(f64::MIN_POSITIVE);
            let [shift_s, tilt_s] = [shift, tilt].map(|error| PROBE_S * (error / slope).clamp(-1.0, 1.0));
            self.clock.start_s += shift_s - tilt_s;
            self.clock.bit_s += tilt_s / half_bits;
        }
    }

    /// Whether the carrier was quiet before the sync. Speech and other modulations are not.
    fn has_preamble(&self) -> bool {
        let power = |(slot, gain): (&Slot, &Complex32)| (slot.symbol.data * unit(*gain).conj()).im.powi(2);
        let before = mean(self.slots.iter().zip(&self.gains).take(self.preamble_slots).map(power));
        mean(self.bits().map(power)) > 1.3 * before && self.levels.data > 0.1 * self.levels.preamble
    }

    /// `None` if the sync bits are too far from their pattern.
    fn read(&self, integral: &Integral, alignment: &Alignment) -> Option<Reading> {
        let (soft, is_disturbed) = soft_bits(&self.slots, &self.gains, &self.levels);
        let soft: Vec<f32> = soft[self.preamble_slots..].iter().map(|bit| bit * alignment.polarity).collect();
        let agreements = soft.iter().zip(sync_signs(alignment.self_test)).map(|(bit, sign)| bit * sign);
        let errors: f32 = agreements.clone().map(|agreement| (-agreement).clamp(0.0, SYNC_ERROR)).sum();
        let is_sound = soft.iter().all(|bit| bit.is_finite());
        (is_sound && errors < SYNC_ERRORS && agreements.sum::<f32>() > SYNC_BITS as f32).then(|| Reading {
            clock: self.clock,
            soft_bits: soft[SYNC_BITS..].to_vec(),
            self_test: alignment.self_test,
            is_inverted: alignment.polarity < 0.0,
            is_disturbed,
            ending: self.ending(integral),
            log_likelihood: alignment.log_likelihood,
        })
    }

    /// Noise leaves this undecided in a weak burst, which then counts as ending on time.
    fn ending(&self, integral: &Integral) -> Ordering {
        let (end_s, bit_s) = (self.clock.at(self.bits().count() as f64), self.clock.bit_s);
        let (data, doubt) =
            (self.levels.data * self.gain_at(end_s - 8.0 * bit_s).norm(), 4.0 * self.levels.noise_variance.sqrt());
        let step_at = |bits: f64| integral.symbol(end_s + bits * bit_s, bit_s).data.norm();
        // Switching off, or returning to the carrier's phase, is a step of about half the size of a bit's.
        if step_at(0.0).max(step_at(0.5)) > (0.8 * data).max(0.6 * data + doubt) {
            Ordering::Greater
        } else if step_at(-0.5) < 0.75 * data - doubt {
            Ordering::Less
        } else {
            Ordering::Equal
        }
    }

    /// A weak burst's onset is known better from the bit clock than from its power.
    fn onset_s(&self, alignment: &Alignment) -> f64 {
        let is_strong = self.levels.preamble.powi(2) > 25.0 * self.levels.noise_variance;
        let is_flat = self.gains.iter().all(|gain| (gain.norm() - 1.0).abs() < 0.2);
        if is_strong && is_flat { alignment.onset_s } else { self.clock.start_s - PREAMBLE_S }
    }

    /// The burst's mean power. The preamble shows it directly. The bits show it through edges of unknown
    /// length, so they count only as far as noise makes the preamble the less certain of the two.
    fn power(&self) -> f32 {
        const EDGE_UNCERTAINTY: f32 = 0.03;
        let Levels { preamble, carrier, data, noise_variance } = self.levels;
        let from_bits = carrier.hypot(data) / NOMINAL_CARRIER.hypot(NOMINAL_DATA);
        let preamble_variance = noise_variance / self.preamble_slots as f32;
        let bits_variance = noise_variance / self.bits().count() as f32 + (EDGE_UNCERTAINTY * from_bits).powi(2);
        let amplitude = preamble + (from_bits - preamble) * preamble_variance / (preamble_variance + bits_variance);
        amplitude.powi(2) * mean(self.gains.iter().map(|gain| gain.norm_sqr()))
    }

    /// The carrier's complex gain relative to the acquired chirp.
    pub fn gain_at(&self, time_s: f64) -> Complex32 {
        interpolate(&self.gains, (time_s - self.slots[0].time_s) / self.clock.bit_s)
    }

    /// Whether each bit, sync included, began with a phase advance in these samples.
    pub fn advances(&self) -> Vec<bool> {
        self.bits()
            .map(|(slot, gain)| self.levels.expectation(slot.content, slot.symbol.times(gain.conj())) > 0.0)
            .collect()
    }
}
