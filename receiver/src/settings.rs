//! What to listen for, and where.

use std::ops::RangeInclusive;

use crate::Signal;
use crate::signals::sgb::NewWorker;

/// What to listen for, and where.
#[derive(Clone, Default)]
pub struct Settings {
    /// Empty for all that the input covers.
    pub signals: Vec<Signal>,
    /// Where to look for 406-type bursts, or if none are wanted for a homer.
    pub band_hz: Option<RangeInclusive<f64>>,
    /// The input has I and Q the wrong way round.
    pub swap_iq: bool,
    /// Hand on each burst's IQ with it.
    pub keeps_clips: bool,
    /// Keep the first band's spectrum, for a waterfall.
    pub keeps_spectrum: bool,
    /// Look beyond the distress band, for a beacon that is far off its channel.
    pub is_wide: bool,
    /// Search all the time for second-generation bursts, not only where there is energy.
    pub is_deep: bool,
    /// Report every AIS message, not only those of distress devices.
    pub takes_all_ais: bool,
    /// Where the second generation's code search runs. With none, it runs within each push.
    pub search_worker: Option<NewWorker>,
}

impl Settings {
    /// Whether a signal is asked for by name.
    pub(crate) fn names(&self, signal: Signal) -> bool {
        self.signals.contains(&signal)
    }

    pub(crate) fn wants(&self, signal: Signal) -> bool {
        self.signals.is_empty() || self.names(signal)
    }
}
