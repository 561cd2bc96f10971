//! What each AIS distress device has said, since no one message says it all.
//!
//! One text gives the hex ID, and the others whether it is a test. So a hex ID from a stranger waits for the next
//! message, which tells what kind it is.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use crate::message::Kind;
use crate::message::ais::Message;
use crate::receiver::Heard;
use crate::record::{Content, Record};

/// A device's messages come two seconds apart, or four on one channel.
const WAIT_S: f64 = 4.5;
/// A test's messages all come within this.
const BURST_S: f64 = 20.0;
/// An active device sends every minute. One that has been silent for longer may have been given another hex ID.
const ACTIVE_S: f64 = 600.0;
const MOST_DEVICES: usize = 256;

#[derive(Default)]
struct Known {
    mmsi: String,
    hex_id: Option<String>,
    self_test: Option<bool>,
    heard_s: f64,
}

#[derive(Default)]
struct Memory {
    /// The most recently heard come last.
    known: VecDeque<Known>,
    waiting: Vec<Heard>,
}

/// Clones share their memory.
#[derive(Clone, Default)]
pub struct Devices(Rc<RefCell<Memory>>);

fn message(heard: &Heard) -> Option<&Message> {
    heard.record()?.ais()
}

impl Known {
    fn complete(&self, heard: &Heard) -> Heard {
        let mut message = message(heard).cloned().unwrap_or_default();
        self.hex_id
            .iter()
            .for_each(|hex_id| message.tie(hex_id.clone()));
        message.self_test = message.self_test.or(self.self_test);
        Heard::read(
            Record::new(heard.reception().clone(), Content::Ais(message)),
            heard.duration_s,
        )
    }
}

impl Devices {
    /// Hands on a message, now or later, with what else is known of its sender.
    pub fn admit(&self, heard: Heard, out: &mut Vec<Heard>) {
        let Some(new) = message(&heard).filter(|message| message.beacon_type.is_some()) else {
            return out.push(heard);
        };
        let Memory { known, waiting } = &mut *self.0.borrow_mut();
        let place = known.iter().position(|device| device.mmsi == new.mmsi);
        let heard_s = heard.reception().offset_s;
        let is_fresh = |device: &Known| {
            heard_s - device.heard_s
                < if device.self_test == Some(true) {
                    BURST_S
                } else {
                    ACTIVE_S
                }
        };
        let mut device = place
            .and_then(|place| known.remove(place))
            .filter(is_fresh)
            .unwrap_or(Known {
                mmsi: new.mmsi.clone(),
                ..Known::default()
            });
        device.hex_id = new.hex_id.clone().or(device.hex_id);
        (device.self_test, device.heard_s) = (new.self_test.or(device.self_test), heard_s);
        let completed = device.complete(&heard);
        let kind = completed.record().map(|record| record.kind);
        device
            .self_test
            .take_if(|_| kind == Some(Kind::Cancellation));
        if kind != Some(Kind::Operational) {
            let earlier = waiting.extract_if(.., |held| {
                message(held).is_some_and(|held| held.mmsi == new.mmsi)
            });
            out.extend(
                earlier
                    .map(|held| device.complete(&held))
                    .chain([completed]),
            );
        } else {
            waiting.push(completed);
        }
        known.drain(..known.len().saturating_sub(MOST_DEVICES - 1));
        known.push_back(device);
    }

    /// Hands on the messages that have waited in vain until this time.
    pub fn release(&self, offset_s: f64, out: &mut Vec<Heard>) {
        out.extend(
            self.0
                .borrow_mut()
                .waiting
                .extract_if(.., |held| offset_s - held.reception().offset_s > WAIT_S),
        );
    }
}
