//! From a burst's likely alignments to its readings.

use std::cell::LazyCell;

use super::channel::Chirp;
use super::length::{has_tail, is_long, is_switched_off};
use super::likeness::Likeness;
use super::noise::NoiseMeter;
use super::path::Model;
use super::reframe::{Framing, framings};
use super::scores::Scores;
use super::slip::{ending, has_phase_jump};
use super::slot::{Content, Levels};
use super::soft_bits::soft_bits;
use super::sync::Alignment;
use super::tracker::{Baseband, Tracked};
use super::{BIT_S, PREAMBLE_S, Reading, SHORT_BITS, SYNC_BITS};

/// A short burst that is tracked as a long one shows its end as a disturbance, up to this many bits
/// early.
const END_SPREAD_BITS: usize = 6;

/// With more likely framings than this there is no sync to speak of, and each would cost a
/// decoding.
const MAX_FRAMINGS: usize = 8;

/// Errors in a fade come in runs, which framings' likelihoods take for separate events. Untempered,
/// 5 faded bursts in 20,000 had the wrong framing.
const FRAMING_TRUST: f32 = 0.7;

/// A burst in its channel's own time and frequency.
pub struct Demodulated {
    pub readings: Vec<Reading>,
    pub likeness: Likeness,
    pub noise_density: f32,
    /// The chirp found in acquisition, which the tracked slots have had removed.
    pub chirp: Chirp,
    /// What the best reading was made from.
    pub tracked: Tracked,
}

impl Demodulated {
    /// When the carrier came on. For a weak or a fading burst, the bit clock tells that better than
    /// the power does.
    pub fn onset_s(&self) -> f64 {
        /// The power's rise is timed to a millisecond from this ratio in the matched filter:
        /// 37 dB-Hz.
        const SHARP_SNR: f32 = 25.0;
        let Tracked {
            alignment, path, ..
        } = &self.tracked;
        let levels = path.levels;
        let is_sharp = levels.energy(Content::Unknown) > SHARP_SNR * levels.noise_variance
            && self.tracked.is_steady();
        if is_sharp {
            alignment.onset_s
        } else {
            alignment.clock.start_s - PREAMBLE_S
        }
    }

    /// The carrier in the middle of the preamble.
    pub fn frequency_hz(&self) -> f64 {
        let tracked = &self.tracked;
        let remaining = if tracked.path.model.is_steady() {
            tracked.refined
        } else {
            tracked.remaining_chirp()
        };
        (self.chirp + remaining).frequency_at(0.5 * (self.onset_s() + tracked.clock().start_s))
    }

    /// Whether the carrier was followed back to where it should have come on. One that pulls at
    /// key-up is not.
    pub fn has_clean_preamble(&self) -> bool {
        const MIN_SHARE: f64 = 0.9;
        self.tracked.clock().start_s - self.tracked.alignment.onset_s > MIN_SHARE * PREAMBLE_S
    }

    /// Whether a steady path explains all but the noise. One of two rays would pass for a steady
    /// path otherwise.
    pub fn is_plain(&self, noise_density: f32) -> bool {
        /// 3 dB, which is far more than two measurements of one noise differ by.
        const MAX_EXCESS_NOISE: f32 = 2.0;
        let levels = self.tracked.path.levels;
        let expected = Levels {
            noise_variance: noise_density / (2.0 * BIT_S as f32),
            ..levels
        }
        .with_model_error(1.0.into());
        self.tracked.is_steady()
            && levels.noise_variance < MAX_EXCESS_NOISE * expected.noise_variance
            && self.likeness.is_clearly_a_beacon()
    }
}

/// Tracks and reads the alignments that one acquisition found.
pub struct Reader<'a, Start> {
    pub baseband: &'a Baseband,
    pub noise_meter: &'a NoiseMeter,
    /// The detector's estimate of the noise density.
    pub floor: f32,
    /// How this acquisition starts tracking.
    pub start: Start,
}

impl<Start: Fn(Alignment) -> Tracked> Reader<'_, Start> {
    /// The best alignment chooses the path's model. `None` if it is too little like a beacon.
    pub fn read(&self, alignments: &[Alignment]) -> Option<Demodulated> {
        let Baseband {
            channel, integral, ..
        } = self.baseband;
        let scores = LazyCell::new(|| Scores::differential(channel, self.floor));
        let mut tracked = self.track(alignments[0], &Model::all());
        let measured_density = self.noise_meter.density(channel, &tracked);
        let noise_density = measured_density.unwrap_or(self.floor);
        if needs_reframing(&tracked) {
            tracked = self.with_best_framing(tracked, &scores)?;
        }
        let tracked = self.with_its_length(tracked, noise_density);
        let llrs = llrs(&tracked);
        let likeness = Likeness::measure(&tracked, integral, &llrs);
        if !likeness.is_worth_decoding() {
            return None;
        }
        let first = self.reading(&tracked, noise_density);
        if (first.ending.is_ne() || first.is_disturbed) && likeness.has_sync_error() {
            // Samples were lost during the sync, which moves the whole message along.
            return None;
        }
        let readings = if needs_reframing(&tracked) {
            let framings = framings(&scores, &tracked.alignment, &llrs);
            if framings.len() > MAX_FRAMINGS && !likeness.is_clearly_a_beacon() {
                return None;
            }
            let reframe = |framing| reframed(&first, framing, &llrs);
            framings.iter().map(reframe).collect()
        } else {
            let read_rival = |rival| self.rival_reading(&tracked, rival, noise_density);
            let rivals = alignments[1..].iter().map(read_rival);
            std::iter::once(first).chain(rivals).collect()
        };
        Some(Demodulated {
            readings: relative_to_best(readings)?,
            likeness,
            noise_density,
            chirp: self.baseband.chirp,
            tracked,
        })
    }

    fn with_best_framing(&self, tracked: Tracked, scores: &Scores) -> Option<Tracked> {
        let framings = framings(scores, &tracked.alignment, &llrs(&tracked));
        let best = framings.first()?;
        if best.shift == 0 && best.alignment.self_test == tracked.alignment.self_test {
            return Some(tracked);
        }
        Some(self.track(best.alignment, &[tracked.path.model]))
    }

    fn with_its_length(&self, tracked: Tracked, noise_density: f32) -> Tracked {
        let integral = &self.baseband.integral;
        let mut alignment = tracked.alignment;
        alignment.is_long = is_long(&tracked, integral, &llrs(&tracked), noise_density);
        if alignment.is_long == tracked.alignment.is_long {
            return tracked;
        }
        self.track(alignment, &Model::all())
    }

    /// Another alignment's reading, with the best one's length and model.
    fn rival_reading(&self, best: &Tracked, rival: &Alignment, noise_density: f32) -> Reading {
        let alignment = Alignment {
            is_long: best.alignment.is_long,
            ..*rival
        };
        self.reading(&self.track(alignment, &[best.path.model]), noise_density)
    }

    fn track(&self, alignment: Alignment, models: &[Model]) -> Tracked {
        (self.start)(alignment).lock(&self.baseband.integral, models)
    }

    fn reading(&self, tracked: &Tracked, noise_density: f32) -> Reading {
        let integral = &self.baseband.integral;
        let alignment = &tracked.alignment;
        let soft = soft_bits(&tracked.slots, &tracked.path);
        let is_only_the_end = |slot: usize| {
            let is_late = slot - tracked.preamble_slots >= SHORT_BITS - END_SPREAD_BITS;
            is_late && alignment.is_long && !has_tail(tracked, integral, noise_density)
        };
        // In fast fading, the model itself fits some bits much worse than others.
        let is_noisy = soft
            .first_disturbed
            .is_some_and(|slot| !is_only_the_end(slot))
            && !tracked.path.model.is_fast();
        Reading {
            clock: alignment.clock,
            soft_bits: message_llrs(&soft.llrs[tracked.preamble_slots..], alignment),
            self_test: alignment.self_test,
            is_inverted: alignment.polarity < 0.0,
            is_disturbed: is_noisy || has_phase_jump(tracked),
            has_dropout: soft.has_dropout,
            ending: ending(tracked, integral),
            is_switched_off: !alignment.is_long && is_switched_off(tracked, integral),
            log_likelihood: alignment.log_likelihood,
        }
    }
}

/// Whether part of the sync may have been lost, which the search that found it did not allow for.
fn needs_reframing(tracked: &Tracked) -> bool {
    !tracked.path.model.is_steady() || soft_bits(&tracked.slots, &tracked.path).has_gap_in_sync
}

/// The readings that hold numbers, which those of digital silence do not. `None` if there are none.
fn relative_to_best(mut readings: Vec<Reading>) -> Option<Vec<Reading>> {
    readings.retain(|reading| {
        reading.log_likelihood.is_finite() && reading.soft_bits.iter().all(|llr| llr.is_finite())
    });
    let best = readings.first()?.log_likelihood;
    for reading in &mut readings {
        reading.log_likelihood -= best;
    }
    Some(readings)
}

/// The LLRs from the first sync bit on, as they lie in the channel.
fn llrs(tracked: &Tracked) -> Vec<f32> {
    soft_bits(&tracked.slots, &tracked.path)
        .llrs
        .split_off(tracked.preamble_slots)
}

/// Those after the sync, the right way up.
fn message_llrs(llrs: &[f32], alignment: &Alignment) -> Vec<f32> {
    llrs[SYNC_BITS..]
        .iter()
        .map(|llr| llr * alignment.polarity)
        .collect()
}

fn reframed(tracked: &Reading, framing: &Framing, llrs: &[f32]) -> Reading {
    let alignment = &framing.alignment;
    Reading {
        clock: alignment.clock,
        soft_bits: message_llrs(&framing.llrs(llrs), alignment),
        self_test: alignment.self_test,
        log_likelihood: FRAMING_TRUST * alignment.log_likelihood,
        ..*tracked
    }
}
