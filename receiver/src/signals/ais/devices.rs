//! What each AIS distress device has said, since no one message says it all.
//!
//! One text gives the hex ID, and the others whether it is a test. So a hex ID from a stranger
//! waits for the next message, which tells what kind it is.

use std::collections::VecDeque;

use dump406_message::Kind;
use dump406_message::ais::Message;

use crate::detection::Detection;
use crate::{Content, Record};

/// A device's messages come two seconds apart, or four on one channel (M.1371 annex 9).
const WAIT_S: f64 = 4.5;
/// A test's eight messages all come within this.
const TEST_S: f64 = 20.0;
/// An active device sends every minute. After a longer silence than this it may have been given
/// another hex ID.
const ACTIVE_S: f64 = 600.0;
/// Far more than can be in range at once. It bounds the memory.
const MAX_DEVICES: usize = 256;

#[derive(Default)]
struct Device {
    mmsi: String,
    hex_id: Option<String>,
    self_test: Option<bool>,
    heard_s: f64,
}

#[derive(Default)]
pub struct Devices {
    /// The most recently heard come last.
    known: VecDeque<Device>,
    /// Messages whose kind is not yet known.
    waiting: Vec<Detection>,
}

fn message(detection: &Detection) -> Option<&Message> {
    detection.record()?.ais()
}

impl Device {
    fn is_current(&self, now_s: f64) -> bool {
        let limit_s = if self.self_test == Some(true) {
            TEST_S
        } else {
            ACTIVE_S
        };
        now_s - self.heard_s < limit_s
    }

    /// A message of this device's, with what else is known of it.
    fn complete(&self, detection: &Detection) -> Detection {
        let mut message = message(detection).cloned().unwrap_or_default();
        if let Some(hex_id) = &self.hex_id {
            message.tie(hex_id.clone());
        }
        message.self_test = message.self_test.or(self.self_test);
        let record = Record::new(detection.reception().clone(), Content::Ais(message));
        Detection::read(record, detection.duration_s)
    }
}

impl Devices {
    /// Hands on a message, now or later, with what else is known of its sender.
    pub fn admit(&mut self, detection: Detection, out: &mut Vec<Detection>) {
        let Some(new) = message(&detection).filter(|message| message.beacon_type.is_some()) else {
            return out.push(detection);
        };
        let now_s = detection.reception().offset_s;
        let mut device = self.take(&new.mmsi, now_s);
        device.hex_id = new.hex_id.clone().or(device.hex_id);
        device.self_test = new.self_test.or(device.self_test);
        device.heard_s = now_s;

        let completed = device.complete(&detection);
        let kind = completed.record().map(|record| record.kind);
        if kind == Some(Kind::Cancellation) {
            device.self_test = None;
        }
        if kind == Some(Kind::Operational) {
            self.waiting.push(completed);
        } else {
            let is_own =
                |held: &mut Detection| message(held).is_some_and(|held| held.mmsi == new.mmsi);
            out.extend(
                self.waiting
                    .extract_if(.., is_own)
                    .map(|held| device.complete(&held)),
            );
            out.push(completed);
        }
        if self.known.len() == MAX_DEVICES {
            self.known.pop_front();
        }
        self.known.push_back(device);
    }

    /// Takes a device off the list, or starts a new one.
    fn take(&mut self, mmsi: &str, now_s: f64) -> Device {
        let place = self.known.iter().position(|device| device.mmsi == mmsi);
        let known = place.and_then(|place| self.known.remove(place));
        known
            .filter(|device| device.is_current(now_s))
            .unwrap_or(Device {
                mmsi: mmsi.into(),
                ..Device::default()
            })
    }

    /// Hands on the messages that have waited in vain until this time.
    pub fn release(&mut self, now_s: f64, out: &mut Vec<Detection>) {
        let is_overdue = |held: &mut Detection| now_s - held.reception().offset_s > WAIT_S;
        out.extend(self.waiting.extract_if(.., is_overdue));
    }
}

#[cfg(test)]
mod tests {
    use dump406_message::ais::safety_text;

    use super::*;
    use crate::Reception;

    const HEX_ID: &str = "20243C4800FFBFF";

    /// The kind and the ID of each record that some texts give, and how many were out after each.
    fn hear(texts: &[(f64, u32, &str)]) -> (Vec<(Kind, String)>, Vec<usize>) {
        let mut devices = Devices::default();
        let mut out = Vec::new();
        let mut counts = Vec::new();
        for &(offset_s, mmsi, text) in texts {
            let message = Message::decode(&safety_text(mmsi, text).unwrap(), None).unwrap();
            let record = Record::new(
                Reception {
                    offset_s,
                    ..Reception::default()
                },
                Content::Ais(message),
            );
            devices.release(offset_s, &mut out);
            devices.admit(Detection::read(record, 0.03), &mut out);
            counts.push(out.len());
        }
        devices.release(f64::INFINITY, &mut out);
        let records = out.iter().map(|detection| detection.record().unwrap());
        (
            records.map(|record| (record.kind, record.id())).collect(),
            counts,
        )
    }

    #[test]
    fn a_hex_id_waits_for_the_message_that_tells_its_kind() {
        for (text, kind) in [
            ("EPIRB TEST", Kind::SelfTest),
            ("EPIRB ACTIVE", Kind::Distress),
        ] {
            let (records, counts) = hear(&[(0.0, 974_001_234, HEX_ID), (2.0, 974_001_234, text)]);
            assert_eq!(records, [(kind, HEX_ID.into()), (kind, HEX_ID.into())]);
            assert_eq!(counts, [0, 2]);
        }
    }

    #[test]
    fn one_device_is_not_tied_to_another_s_beacon() {
        let (records, _) = hear(&[
            (0.0, 974_001_234, HEX_ID),
            (2.0, 974_009_999, "EPIRB ACTIVE"),
        ]);
        assert_eq!(
            records,
            [
                (Kind::Distress, "ais-974009999".into()),
                (Kind::Operational, HEX_ID.into())
            ]
        );
    }

    #[test]
    fn a_tie_lasts_while_the_device_is_active_and_a_test_s_ends_with_it() {
        let last_id = |first: &str, later_s: f64| {
            let texts = [
                (0.0, 974_001_234, first),
                (2.0, 974_001_234, HEX_ID),
                (later_s, 974_001_234, "EPIRB ACTIVE"),
            ];
            hear(&texts).0.pop().unwrap().1
        };
        assert_eq!(last_id("EPIRB ACTIVE", 500.0), HEX_ID);
        assert_eq!(last_id("EPIRB ACTIVE", 700.0), "ais-974001234");
        assert_eq!(last_id("EPIRB TEST", 30.0), "ais-974001234");
    }
}
