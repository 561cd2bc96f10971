//! The true time of a live radio's samples.
//!
//! Counting samples is exact over seconds, but a crystal drifts by minutes a month and rtl_tcp
//! drops samples without saying so. So the count is compared with the computer's clock. Delays only
//! ever make samples late, and a loss makes all later ones late, so the least lateness from some
//! moment on is the count's error then.

use std::collections::VecDeque;

use dump406_receiver::Reception;
use jiff::{SignedDuration, Timestamp};

use crate::source::feed::Fix;
use crate::units::round;

/// Fixes are kept for a few seconds. A delay that outlasts them all is taken for a loss.
const MAX_FIXES: usize = 20;
/// A smaller step in the error is jitter.
const MIN_LOSS_S: f64 = 0.05;
/// Records give their offset to this many decimals of a second.
const OFFSET_DECIMALS: i32 = 4;

/// Corrects times from the sample count by the latest fixes.
#[derive(Default)]
pub struct Clock {
    fixes: VecDeque<Fix>,
    /// The stream's offset was itself read off the clock, so it may be too late as well as too
    /// early.
    follows_gap: bool,
}

impl Clock {
    /// A new stream has begun.
    pub fn restart(&mut self, offset_s: f64) {
        *self = Self {
            fixes: VecDeque::new(),
            follows_gap: offset_s > 0.0,
        };
    }

    /// How far the sample count lags the clock, from `from_s` on.
    fn error_s(&self, from_s: f64) -> Option<f64> {
        let later = self
            .fixes
            .iter()
            .filter(|fix| fix.from_s >= from_s)
            .chain(self.fixes.back());
        later.map(|fix| fix.late_s).reduce(f64::min)
    }

    /// Returns the length of a loss that has now become certain.
    pub fn add(&mut self, fix: Fix) -> Option<f64> {
        let before_s = self.error_s(0.0);
        if self.fixes.len() == MAX_FIXES {
            self.fixes.pop_front();
        }
        self.fixes.push_back(fix);
        let step_s = self.error_s(0.0)? - before_s?;
        (step_s > MIN_LOSS_S).then_some(step_s)
    }

    /// The time by the computer's clock as it is set now, which a small one may have learnt since
    /// it started.
    fn time_at(&self, offset_s: f64) -> Option<Timestamp> {
        let since_epoch_s = self.fixes.back()?.epoch.elapsed().as_secs_f64();
        let age_s = since_epoch_s - offset_s - self.error_s(offset_s)?;
        let age = SignedDuration::try_from_secs_f64(age_s).ok()?;
        Timestamp::now().checked_sub(age).ok()
    }

    /// Gives a reception its time of day, and moves its offset past any samples that were lost.
    pub fn correct(&self, reception: &mut Reception) {
        let Some(error_s) = self.error_s(reception.offset_s) else {
            return;
        };
        reception.time = self.time_at(reception.offset_s);
        if error_s > MIN_LOSS_S || self.follows_gap {
            reception.offset_s = round(reception.offset_s + error_s, OFFSET_DECIMALS);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loss_moves_later_bursts_and_a_passing_delay_moves_none() {
        let mut clock = Clock::default();
        let epoch = std::time::Instant::now();
        let mut losses = Vec::new();
        let mut offset_after = |fixes: std::ops::Range<u32>, late_s: f64, offset_s: f64| {
            losses.extend(fixes.filter_map(|n| {
                clock.add(Fix {
                    epoch,
                    from_s: f64::from(n) * 0.2,
                    late_s,
                })
            }));
            let mut reception = Reception::default();
            reception.offset_s = offset_s;
            clock.correct(&mut reception);
            reception.offset_s
        };
        assert_eq!(offset_after(0..10, 0.001, 1.0), 1.0);
        offset_after(10..13, 0.7, 0.0);
        assert_eq!(offset_after(13..20, 0.001, 2.1), 2.1);
        assert_eq!(offset_after(20..24, 1.501, 3.3), 3.3);
        assert_eq!(offset_after(24..50, 1.501, 9.0), 10.501);
        assert_eq!(losses, [1.5]);
    }
}
