//! Why a receiver cannot be built.

use std::ops::RangeInclusive;

use crate::Signal;
use crate::tuning::MAX_BAND_HZ;
use crate::units::mhz;

/// Why a receiver cannot be built. Its `Display` names the cause.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The sample rate is too low, too high, or no number.
    #[error(
        "a rate of {:.0} samples a second is outside the {} to {} that {} may have",
        rate_hz.clamp(-1e15, 1e15), allowed_hz.start(), allowed_hz.end(), if *is_audio { "audio" } else { "IQ" }
    )]
    #[non_exhaustive]
    Rate {
        /// What was given.
        rate_hz: f64,
        /// What would do.
        allowed_hz: RangeInclusive<f64>,
        /// Audio has limits of its own.
        is_audio: bool,
    },
    /// The centre is no radio frequency in hertz.
    #[error("a centre frequency is in hertz, between 100 kHz and 100 GHz")]
    Centre,
    /// A band was asked for, but nothing says where the input lies.
    #[error("the band needs the input's centre frequency")]
    BandWithoutCentre,
    /// A band was asked for outside the input.
    #[error("the band lies outside the {} to {} that the input covers", mhz(*.0.start()), mhz(*.0.end()))]
    BandNotCovered(RangeInclusive<f64>),
    /// Memory and time grow with the band's width, so it has a limit.
    #[error("the band may be at most {} kHz wide", MAX_BAND_HZ / 1e3)]
    BandTooWide,
    /// The input holds none of the signals that were asked for. This is the first of them.
    #[error("{}", .0.need())]
    SignalNotCovered(Signal),
}
