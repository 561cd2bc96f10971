//! Demodulates one burst, whole: acquisition, sync, tracking, soft bits, and the measurements for
//! its record.
//!
//! There are two ways in. Coherent acquisition needs a steady carrier with a preamble, and hears
//! the weakest bursts. Differential acquisition needs neither, and wants about 5 dB more. It is
//! tried whenever the first has not found a plain, steady burst, and the one whose fit has the more
//! evidence is kept.

use std::ops::Range;

use super::afc::FrequencyTrack;
use super::carrier::{Acquired, CarrierSearch};
use super::channel::Channel;
use super::noise::NoiseMeter;
use super::power::PowerProfile;
use super::read::{Demodulated, Reader};
use super::scores::Scores;
use super::sync::{self, Alignment, FAULTY_RATES, NOMINAL_RATE};
use super::tracker::{Baseband, Tracked};
use super::{BIT_S, SHORT_BITS};
use crate::math::best_by;

/// Where the first bit may start, from the centre of the frame with the peak, if that peak is the
/// preamble's.
const AFTER_PREAMBLE_S: Range<f64> = -0.025..0.185;
/// The same if the peak may be anywhere in the burst. The search looks further ahead than it
/// accepts, so that a burst that is not yet whole in the channel is left to a later peak instead of
/// being read wrongly aligned.
const ANYWHERE_S: Range<f64> = -0.42..0.28;
const LATEST_START_S: f64 = 0.2;
/// How much of the channel before the first bit is kept for tracking and for measuring the noise.
const LEAD_S: f64 = 0.3;
/// Differential sync finds nothing under 31 dB-Hz, so noise need not be searched.
const MIN_DIFFERENTIAL_CN0_HZ: f32 = 1250.0;
/// Above this ratio in the matched filter, 36 dB-Hz, a burst is also sought at bit rates far out of
/// tolerance.
const STRONG_SNR: f32 = 20.0;
/// An alignment is not worth tracking if its wrong sync bits cost more nats than this, at 6 or less
/// each.
const MAX_SYNC_ERRORS: f32 = 24.0;
/// What a later and less likely search must gain, in nats. Two fits of one weak burst differ by
/// this much by chance.
const MARGIN: f32 = 5.0;

/// The noise densities about a peak.
#[derive(Clone, Copy)]
pub struct Floor {
    /// Within a kilohertz, where a burst's own sidebands raise it unless the peak is a preamble.
    pub near: f32,
    /// Beyond those sidebands.
    pub far: f32,
}

pub struct Demodulator {
    carrier_search: CarrierSearch,
    noise_meter: NoiseMeter,
}

impl Demodulator {
    pub fn new() -> Self {
        Self {
            carrier_search: CarrierSearch::new(),
            noise_meter: NoiseMeter::new(),
        }
    }

    /// `None` if the channel holds no first-generation burst.
    pub fn demodulate(&self, channel: &Channel, floor: Floor) -> Option<Demodulated> {
        let acquired = self.carrier_search.acquire(channel, floor.near);
        let coherent =
            |rates: &[f64]| self.coherent(channel, acquired.as_ref()?, floor.near, rates);
        let first = coherent(&NOMINAL_RATE);
        if first
            .as_ref()
            .is_some_and(|first| first.is_plain(floor.near))
        {
            return first;
        }
        let best = choose(first, self.differential(channel, floor.far, &NOMINAL_RATE));
        let is_sound = |found: &Demodulated| {
            found.likeness.is_clearly_a_beacon() && found.likeness.keeps_time()
        };
        if best.as_ref().is_some_and(is_sound) {
            return best;
        }
        // The wide differential search is costly, so it needs a sign that this is a beacon.
        let is_promising = best
            .as_ref()
            .is_some_and(|best| best.likeness.is_phase_modulated());
        let faulty = coherent(&FAULTY_RATES).filter(is_sound);
        let faulty = faulty.or_else(|| {
            is_promising.then(|| self.differential(channel, floor.far, &FAULTY_RATES))?
        });
        choose(best, faulty.filter(is_sound))
    }

    fn coherent(
        &self,
        channel: &Channel,
        acquired: &Acquired,
        noise_density: f32,
        rates: &[f64],
    ) -> Option<Demodulated> {
        let snr = acquired.amplitude.powi(2) * 2.0 * BIT_S as f32 / noise_density;
        if rates != NOMINAL_RATE && snr < STRONG_SNR {
            return None;
        }
        let baseband = Baseband::new(channel, AFTER_PREAMBLE_S.start - LEAD_S, acquired.chirp);
        let mut in_phase = baseband.channel.clone();
        in_phase.scale(|time_s| acquired.wander_at(time_s).conj());
        let scores = Scores::coherent(&in_phase, acquired.amplitude, noise_density);
        let alignments = sync::search(&scores, &AFTER_PREAMBLE_S, rates);
        alignments.first().filter(|best| has_sync(&scores, best))?;
        let start = |alignment| {
            let phase_at = |time_s| acquired.wander_at(time_s);
            Tracked::from_phase(
                &baseband.integral,
                alignment,
                acquired.amplitude,
                noise_density,
                phase_at,
            )
        };
        Reader {
            baseband: &baseband,
            noise_meter: &self.noise_meter,
            floor: noise_density,
            start,
        }
        .read(&alignments)
    }

    fn differential(
        &self,
        channel: &Channel,
        noise_density: f32,
        rates: &[f64],
    ) -> Option<Demodulated> {
        let profile = PowerProfile::new(channel, noise_density);
        let least_power = MIN_DIFFERENTIAL_CN0_HZ * noise_density;
        if profile.loudest() <= least_power {
            return None;
        }
        let search = |track: FrequencyTrack| {
            let retuned = track.retune(channel);
            let scores = Scores::differential(&retuned, noise_density);
            let alignments = sync::search(&scores, &ANYWHERE_S, rates);
            let is_sound = has_sync(&scores, alignments.first()?);
            Some((track, alignments, is_sound))
        };
        let searches = [
            FrequencyTrack::centred(channel),
            FrequencyTrack::measure(channel),
        ]
        .map(search);
        let ((track, alignments, is_sound), _) =
            best_by(searches.into_iter().flatten(), |found| {
                found.1[0].log_likelihood
            })?;
        let clock = alignments[0].clock;
        if !is_sound || clock.start_s > LATEST_START_S {
            return None;
        }
        let amplitude = profile.message_from(clock.start_s).max(least_power).sqrt();
        let start = |baseband: &Baseband, alignment| {
            Tracked::from_pilot(&baseband.integral, alignment, amplitude, noise_density)
        };
        // The track is too noisy to demodulate by, so the gain's own turning refines a line through
        // it.
        let rough = track.chirp(clock.start_s, clock.at(SHORT_BITS as f64));
        let mut baseband = Baseband::new(channel, clock.start_s - LEAD_S, rough);
        for _ in 0..2 {
            let chirp = baseband.chirp + start(&baseband, alignments[0]).remaining_chirp();
            baseband = Baseband::new(channel, clock.start_s - LEAD_S, chirp);
        }
        let reader = Reader {
            baseband: &baseband,
            noise_meter: &self.noise_meter,
            floor: noise_density,
            start: |alignment| start(&baseband, alignment),
        };
        let mut found = reader.read(&alignments)?;
        if found.tracked.is_steady() {
            // Differential scores take any silence for a fade, so they cannot time the onset.
            found.tracked.alignment.onset_s = found.tracked.power_onset_s(&baseband.integral);
        }
        Some(found)
    }
}

fn choose(first: Option<Demodulated>, later: Option<Demodulated>) -> Option<Demodulated> {
    match (first, later) {
        (Some(first), Some(later))
            if later.likeness.evidence > first.likeness.evidence + MARGIN =>
        {
            Some(later)
        }
        (first, later) => first.or(later),
    }
}

fn has_sync(scores: &Scores, alignment: &Alignment) -> bool {
    let errors = sync::sync_agreements(scores, alignment)
        .map(|agreement| (-2.0 * agreement).clamp(0.0, 6.0));
    errors.sum::<f32>() < MAX_SYNC_ERRORS
}
