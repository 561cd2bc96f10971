//! The last few minutes' first-generation bursts, kept so that a beacon's repeats can be combined.

use std::collections::VecDeque;

use dump406_message::fgb::SoftFrame;

use crate::Reception;

/// Eight repetition periods (T.001 2.2.1).
const MEMORY_S: f64 = 420.0;
/// That long at five bursts a second, which bounds the memory to about a megabyte.
const MAX_KEPT: usize = 2000;
/// Two beacons' eight bursts each, which bounds the time that decoding takes.
const MAX_OFFERED: usize = 16;
/// A beacon holds its carrier to a few hertz, but a warming radio or a satellite moves it by 100 Hz
/// from one burst to the next. This allows for that over the whole memory, and is a third of the
/// way to the next channel.
const SAME_BEACON_HZ: f64 = 1000.0;
/// Two sightings of one burst agree on its carrier to within this.
const SAME_BURST_HZ: f64 = 200.0;
/// What noise does to the measured bit rate of a very weak burst, as a share of it.
const SAME_BIT_RATE: f64 = 0.003;
/// Anything closer in time than about a short message is the same burst, seen twice.
const MIN_PERIOD_S: f64 = 0.4;

struct Kept {
    offset_s: f64,
    carrier_hz: f64,
    inverted: bool,
    bit_s: f64,
    frame: SoftFrame,
}

#[derive(Default)]
pub struct Repeats {
    /// The oldest first.
    kept: VecDeque<Kept>,
}

fn carrier_hz(reception: &Reception) -> Option<f64> {
    reception.frequency_hz.or(reception.offset_hz)
}

impl Repeats {
    pub fn remember(&mut self, reception: &Reception, bit_s: f64, frame: SoftFrame) {
        let Some(carrier_hz) = carrier_hz(reception) else {
            return;
        };
        // A burst that was not subtracted can be found again, and must not count twice.
        let is_same = |old: &Kept| {
            (reception.offset_s - old.offset_s).abs() < MIN_PERIOD_S
                && (carrier_hz - old.carrier_hz).abs() < SAME_BURST_HZ
        };
        if frame.is_disturbed || self.kept.iter().any(is_same) {
            return;
        }
        if self.kept.len() == MAX_KEPT {
            self.kept.pop_front();
        }
        self.kept.push_back(Kept {
            offset_s: reception.offset_s,
            carrier_hz,
            inverted: reception.inverted,
            bit_s,
            frame,
        });
    }

    /// Earlier bursts, newest first, that could be the same transmitter's. Their bits will tell
    /// more.
    pub fn like(&self, reception: &Reception, bit_s: f64) -> Vec<SoftFrame> {
        let is_like = |old: &&Kept| {
            (MIN_PERIOD_S..MEMORY_S).contains(&(reception.offset_s - old.offset_s))
                && carrier_hz(reception)
                    .is_some_and(|hz| (hz - old.carrier_hz).abs() < SAME_BEACON_HZ)
                && (bit_s / old.bit_s - 1.0).abs() < SAME_BIT_RATE
                && reception.inverted == old.inverted
        };
        let alike = self.kept.iter().rev().filter(is_like).take(MAX_OFFERED);
        alike.map(|old| old.frame.clone()).collect()
    }
}
