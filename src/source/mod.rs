//! Where samples come from. A radio or a pipe has a thread that fills a [`Feed`].

pub mod feed;
pub mod radio;
pub mod recording;

use std::time::Duration;

use anyhow::anyhow;
use crossbeam_channel::RecvTimeoutError;
use dump406_receiver::Error;

use crate::units::mhz;

pub use dump406_receiver::RawFormat;
pub use dump406_receiver::host::{Layout, Stream};
pub use feed::{Event, Feed};

/// Where the receiver gets its events.
pub trait Source {
    /// Waits up to `timeout` for the next event. An [`Event::Bytes`] must be followed by
    /// [`take`](Self::take).
    fn next(&mut self, timeout: Duration) -> Result<Event, RecvTimeoutError>;
    /// Hands over the bytes that an [`Event::Bytes`] announced, in place.
    fn take(&mut self, bytes: usize, consume: &mut dyn FnMut(&[u8]));
    /// Bytes that have arrived and not been taken.
    fn waiting_bytes(&self) -> usize;
}

/// The receiver's error, with the flag that cures it.
pub fn with_cure(error: Error) -> anyhow::Error {
    match error {
        Error::Rate { .. } => anyhow!("{error}; give the true one with --rate"),
        Error::BandWithoutCentre => {
            anyhow!("--band needs the input's centre frequency; give --center")
        }
        Error::BandNotCovered(covered_hz) => anyhow!(
            "--band lies outside the {} to {} that the input covers; \
             give both ends a unit, such as 406M-406.1M",
            mhz(*covered_hz.start()),
            mhz(*covered_hz.end())
        ),
        Error::BandTooWide => anyhow!("{error}; narrow --band"),
        _ => anyhow!("{error}; check --signals, --center and --rate"),
    }
}
