//! From demodulated bursts to detections: soft decoding, combining of repeats, and de-duplication.

use dump406_dsp::Carrier;
use dump406_dsp::fgb::{Burst, Reading};
use dump406_message::fgb::{self, SoftFrame};

use super::duplicates::{DuplicateFilter, SAME_CHANNEL_HZ};
use super::repeats::Repeats;
use crate::detection::Detection;
use crate::signals::Shared;
use crate::tuning::Tuning;
use crate::{Content, Reception, Record, Signal};

/// Bursts that start within a short message's length of each other overlap.
const OVERLAP_S: f64 = 0.44;
/// A burst is beneath another that is this much stronger, and so was subtracted first.
const BENEATH_DB: f32 = 3.0;
/// If noise is expected to have changed fewer bits than this, it is not why a burst fails.
const MAX_CLEAR_ERRORS: f32 = 0.05;

/// A burst that was read.
#[derive(Clone, Copy)]
struct Latest {
    start_s: f64,
    carrier: Carrier,
    is_inverted: bool,
}

pub struct Decoder {
    tuning: Tuning,
    duplicates: DuplicateFilter,
    repeats: Shared<Repeats>,
    latest: Option<Latest>,
}

fn soft_frame(reading: &Reading) -> SoftFrame {
    SoftFrame {
        bits: reading.soft_bits.clone(),
        self_test: reading.self_test,
        log_likelihood: reading.log_likelihood,
        is_disturbed: is_disturbed(reading),
        ending: reading.ending,
        is_switched_off: reading.is_switched_off,
    }
}

fn is_disturbed(reading: &Reading) -> bool {
    reading.is_disturbed || reading.ending.is_ne()
}

fn why_unreadable(burst: &Burst) -> &'static str {
    let reading = &burst.readings[0];
    let chance_of_error = |llr: &f32| 1.0 / (1.0 + llr.abs().exp());
    if is_disturbed(reading) {
        "interference or lost samples spoiled part of it"
    } else if reading.soft_bits.iter().map(chance_of_error).sum::<f32>() > MAX_CLEAR_ERRORS {
        "it is too weak for its identity to be trusted"
    } else if burst.readings.len() > 1 {
        "a fade took its frame sync, so its bits cannot be placed"
    } else {
        "it is clear but fails BCH-1, so the transmitter is sending wrong bits"
    }
}

impl Decoder {
    pub(super) fn new(tuning: Tuning, repeats: Shared<Repeats>) -> Self {
        Self {
            tuning,
            duplicates: DuplicateFilter::default(),
            repeats,
            latest: None,
        }
    }

    /// Takes bursts strongest first, and reports them earliest first.
    pub fn report(&mut self, bursts: Vec<Burst>, out: &mut Vec<Detection>) {
        let first = out.len();
        for burst in bursts {
            let (detection, reading) = self.decode(&burst);
            if self.duplicates.is_copy(&detection) {
                continue;
            }
            self.repeats.lock().remember(
                detection.reception(),
                reading.clock.bit_s,
                soft_frame(reading),
            );
            // What may be no beacon can still help to read a later burst, but is not worth a word.
            if detection.record().is_some() || burst.is_clearly_a_beacon {
                self.duplicates.remember(&detection);
                out.push(detection);
            }
        }
        out[first..].sort_by(|a, b| a.reception().offset_s.total_cmp(&b.reception().offset_s));
    }

    fn reception(&self, burst: &Burst, reading: &Reading) -> Reception {
        // Subtracting a stronger burst can turn over a carrier that lies twice its bit rate away.
        // I and Q are swapped for both bursts or for neither, so the stronger one decides.
        let is_beneath = |other: &Latest| {
            burst.carrier.is_some_and(|own| {
                (burst.start_s - other.start_s).abs() < OVERLAP_S
                    && (own.frequency_hz - other.carrier.frequency_hz).abs() < SAME_CHANNEL_HZ
                    && other.carrier.power_dbfs > own.power_dbfs + BENEATH_DB
            })
        };
        let stronger = self.latest.filter(is_beneath);
        let is_inverted = stronger.map_or(reading.is_inverted, |other| other.is_inverted);
        let as_seen = self.tuning.reception(burst.start_s, burst.carrier);
        self.tuning.unmirrored(as_seen, is_inverted)
    }

    /// The detection, and the reading that it rests on.
    fn decode<'a>(&mut self, burst: &'a Burst) -> (Detection, &'a Reading) {
        let likeliest = &burst.readings[0];
        let frames: Vec<SoftFrame> = burst.readings.iter().map(soft_frame).collect();
        let earlier = self
            .repeats
            .lock()
            .like(&self.reception(burst, likeliest), likeliest.clock.bit_s);
        let decision = fgb::decide(&frames, &earlier);
        let reading = decision.map_or(likeliest, |decision| &burst.readings[decision.reading]);
        let reception = self.reception(burst, reading);
        let duration_s = reading.end_s() - burst.start_s;
        let Some(decision) = decision else {
            let mut detection =
                Detection::unreadable(Signal::Fgb, reception, why_unreadable(burst), duration_s);
            detection.may_be_live = !reading.self_test && !is_disturbed(reading);
            return (detection, reading);
        };
        self.latest = burst.carrier.map(|carrier| Latest {
            start_s: burst.start_s,
            carrier,
            is_inverted: reception.inverted,
        });
        let content = Content::Beacon {
            bursts_combined: decision.bursts,
            beacon: decision.frame.describe(),
        };
        (
            Detection::read(Record::new(reception, content), duration_s),
            reading,
        )
    }
}
