//! The last few minutes' first-generation bursts, kept so that a beacon's repeats can be combined.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use crate::message::fgb::SoftFrame;
use crate::record::Reception;

/// Eight repetition periods (T.001 2.2.1).
const MEMORY_S: f64 = 420.0;
const MOST_KEPT: usize = 2000;
const MOST_OFFERED: usize = 16;
/// A beacon holds its carrier to a few hertz, but a warming radio or a satellite moves it by 100 Hz from one burst to
/// the next. This allows for that over the whole memory, and is a third of the way to the next channel.
const SAME_CARRIER_HZ: f64 = 1000.0;
/// Two sightings of one burst agree on its carrier to within this.
const SAME_BURST_HZ: f64 = 200.0;
/// What noise does to the measured bit rate of a very weak burst.
const SAME_BIT_RATE: f64 = 0.003;
/// Anything closer in time is the same burst, seen twice.
const LEAST_PERIOD_S: f64 = 0.4;

struct Kept {
    offset_s: f64,
    carrier_hz: f64,
    inverted: bool,
    bit_s: f64,
    frame: SoftFrame,
}

/// Clones share one memory.
#[derive(Clone, Default)]
pub struct Repeats(Rc<RefCell<VecDeque<Kept>>>);

fn carrier_hz(reception: &Reception) -> Option<f64> {
    reception.frequency_hz.or(reception.offset_hz)
}

impl Repeats {
    pub fn remember(&self, reception: &Reception, bit_s: f64, frame: &SoftFrame) {
        let Some(carrier_hz) = carrier_hz(reception).filter(|_| !frame.is_disturbed) else {
            return;
        };
        let mut kept = self.0.borrow_mut();
        // A burst that was not subtracted can be found again from another of its peaks, and must not count twice.
        let is_same = |old: &Kept| {
            (reception.offset_s - old.offset_s).abs() < LEAST_PERIOD_S
                && (carrier_hz - old.carrier_hz).abs() < SAME_BURST_HZ
        };
        if kept.iter().any(is_same) {
            return;
        }
        if kept.len() == MOST_KEPT {
            kept.pop_front();
        }
        kept.push_back(Kept {
            offset_s: reception.offset_s,
            carrier_hz,
            inverted: reception.inverted,
            bit_s,
            frame: frame.clone(),
        });
    }

    /// Earlier bursts, newest first, whose signal could be the same transmitter's. Their bits will tell more.
    pub fn like(&self, reception: &Reception, bit_s: f64) -> Vec<SoftFrame> {
        let is_like = |old: &&Kept| {
            (LEAST_PERIOD_S..MEMORY_S).contains(&(reception.offset_s - old.offset_s))
                && carrier_hz(reception)
                    .is_some_and(|hz| (hz - old.carrier_hz).abs() < SAME_CARRIER_HZ)
                && (bit_s / old.bit_s - 1.0).abs() < SAME_BIT_RATE
                && reception.inverted == old.inverted
        };
        self.0
            .borrow()
            .iter()
            .rev()
            .filter(is_like)
            .take(MOST_OFFERED)
            .map(|old| old.frame.clone())
            .collect()
    }
}
