//! De-duplication. An overloaded or unbalanced radio shows a burst again at its image and its
//! harmonics, and stereo audio may have it on both channels.

use std::collections::VecDeque;

use crate::Reception;
use crate::detection::Detection;

/// Copies of a burst start or end together. This allows for a weak copy's start being judged by its
/// bit clock, and so by the nominal preamble.
const SAME_START_S: f64 = 0.05;
/// The third harmonic of a clipped signal is at least 9.5 dB down, and an image further.
const COPY_WEAKER_DB: f64 = 6.0;
/// Two thirds of the way to the next channel.
pub const SAME_CHANNEL_HZ: f64 = 2000.0;
/// A burst this much stronger, within a burst's length, leaves enough distortion to pass for an
/// unreadable one.
const MASKING_DB: f64 = 15.0;
const MASKING_S: f64 = 0.5;
/// Longer than a copy can wait for its turn.
const MEMORY_S: f64 = 2.0;

struct Seen {
    reception: Reception,
    duration_s: f64,
    /// `None` if it was unreadable.
    hex_id: Option<String>,
}

impl Seen {
    fn new(detection: &Detection) -> Self {
        Self {
            reception: detection.reception().clone(),
            duration_s: detection.duration_s,
            hex_id: detection.beacon().map(|beacon| beacon.hex_id.clone()),
        }
    }

    fn is_copy_of(&self, original: &Self) -> bool {
        // Audio has neither power nor frequency, so its copies are level and on one channel.
        let difference = |value: fn(&Reception) -> Option<f64>| {
            let both = value(&original.reception).zip(value(&self.reception));
            both.map_or(0.0, |(original, own)| original - own)
        };
        let weaker_db = difference(|reception| reception.power_dbfs);
        let apart_hz = difference(|reception| reception.offset_hz).abs();
        let starts_later_s = self.reception.offset_s - original.reception.offset_s;
        let ends_later_s = starts_later_s + self.duration_s - original.duration_s;
        let apart_s = starts_later_s.abs().min(ends_later_s.abs());
        let is_twin =
            apart_s < SAME_START_S && (weaker_db > COPY_WEAKER_DB || apart_hz < SAME_CHANNEL_HZ);
        match self.hex_id {
            Some(_) => is_twin && self.hex_id == original.hex_id,
            None => is_twin || (apart_s < MASKING_S && weaker_db > MASKING_DB),
        }
    }
}

#[derive(Default)]
pub struct DuplicateFilter {
    recent: VecDeque<Seen>,
}

impl DuplicateFilter {
    /// Whether this is only a copy of a burst that has been remembered. The stronger of two must
    /// come first.
    pub fn is_copy(&self, detection: &Detection) -> bool {
        let new = Seen::new(detection);
        self.recent.iter().any(|old| new.is_copy_of(old))
    }

    pub fn remember(&mut self, detection: &Detection) {
        let now_s = detection.reception().offset_s;
        self.recent
            .retain(|old| (now_s - old.reception.offset_s).abs() < MEMORY_S);
        self.recent.push_back(Seen::new(detection));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Content, Record, Signal};

    const TRON: Option<&str> = Some("D016A036B2001FEFC6AE6570017151");
    const SHIP: Option<&str> = Some("90121E24003B01471D69B78C21CB0A");

    fn burst(message: Option<&str>, offset_s: f64, offset_hz: f64, power_dbfs: f64) -> Detection {
        let reception = Reception {
            offset_s,
            offset_hz: Some(offset_hz),
            power_dbfs: Some(power_dbfs),
            ..Reception::default()
        };
        let Some(message) = message else {
            return Detection::unreadable(Signal::Fgb, reception, "", 0.52);
        };
        let beacon = dump406_message::decode(message).unwrap();
        Detection::read(
            Record::new(
                reception,
                Content::Beacon {
                    bursts_combined: 1,
                    beacon,
                },
            ),
            0.52,
        )
    }

    #[test]
    fn images_and_distortion_are_copies_and_other_bursts_are_not() {
        let mut filter = DuplicateFilter::default();
        filter.remember(&burst(TRON, 10.0, 5000.0, -10.0));
        for (what, candidate, is_copy) in [
            ("its image", burst(TRON, 10.001, -5000.0, -40.0), true),
            (
                "itself, found again",
                burst(TRON, 10.0, 5200.0, -11.0),
                true,
            ),
            (
                "its unreadable harmonic",
                burst(None, 10.0, -15_000.0, -20.0),
                true,
            ),
            ("its distortion", burst(None, 10.3, 9000.0, -30.0), true),
            ("its next burst", burst(TRON, 10.6, 5000.0, -10.0), false),
            (
                "a twin beacon on another channel",
                burst(TRON, 10.0, 8000.0, -12.0),
                false,
            ),
            (
                "another beacon beneath it",
                burst(SHIP, 10.0, 5100.0, -40.0),
                false,
            ),
            (
                "an unreadable burst of like strength",
                burst(None, 10.3, 9000.0, -15.0),
                false,
            ),
        ] {
            assert_eq!(filter.is_copy(&candidate), is_copy, "{what}");
        }
    }

    #[test]
    fn a_burst_that_was_read_is_no_copy_of_an_unreadable_one() {
        let mut filter = DuplicateFilter::default();
        filter.remember(&burst(None, 10.0, 5000.0, -10.0));
        assert!(!filter.is_copy(&burst(TRON, 10.0, 5000.0, -10.0)));
    }
}
