//! Where samples come from. A radio or a pipe has a thread that fills a [`Feed`].

pub mod feed;
pub mod radio;
pub mod recording;

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Result, ensure};
use crossbeam_channel::RecvTimeoutError;
use dump406_dsp::format::{Encoding, Format};
use jiff::{SignedDuration, Timestamp};

pub use feed::{Event, Feed};

/// Where the receiver gets its events.
pub trait Source {
    /// Waits up to `patience` for the next event. An [`Event::Bytes`] must be followed by [`take`](Self::take).
    fn next(&mut self, patience: Duration) -> Result<Event, RecvTimeoutError>;
    /// Hands over the bytes that an [`Event::Bytes`] announced, in place.
    fn take(&mut self, bytes: usize, consume: &mut dyn FnMut(&[u8]));
    /// Bytes that have arrived and not been taken.
    fn waiting_bytes(&self) -> usize;
}

const IQ_RATES_HZ: RangeInclusive<f64> = 12e3..=20e6;
const AUDIO_RATES_HZ: RangeInclusive<f64> = 8e3..=1e6;

/// The raw formats that radios and their programs write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum RawFormat {
    /// Unsigned 8-bit, as from rtl_sdr
    Cu8,
    /// Signed 8-bit, as from hackrf_transfer
    Cs8,
    /// Signed 16-bit
    Cs16,
    /// 32-bit float, as from GNU Radio and gqrx
    Cf32,
}

impl From<RawFormat> for Format {
    fn from(raw: RawFormat) -> Self {
        Self::little(match raw {
            RawFormat::Cu8 => Encoding::U8,
            RawFormat::Cs8 => Encoding::I8,
            RawFormat::Cs16 => Encoding::I16,
            RawFormat::Cf32 => Encoding::F32,
        })
    }
}

/// What the values in a stream are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Pairs of I and Q.
    Iq,
    /// An FM receiver's audio, with this many interleaved channels.
    Audio(usize),
}

/// An unbroken run of samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stream {
    pub format: Format,
    pub layout: Layout,
    pub rate_hz: f64,
    pub centre_hz: Option<f64>,
    /// When its first sample was taken, from the start of the input.
    pub offset_s: f64,
    /// The same by the clock, if known.
    pub start: Option<Timestamp>,
}

impl Stream {
    /// The size of one instant's values.
    pub fn sample_bytes(&self) -> usize {
        self.format.bytes()
            * match self.layout {
                Layout::Iq => 2,
                Layout::Audio(channels) => channels,
            }
    }

    pub fn seconds(&self, bytes: u64) -> f64 {
        (bytes / self.sample_bytes() as u64) as f64 / self.rate_hz
    }

    /// The time by the clock, some seconds into the stream.
    pub fn time_at(&self, seconds: f64) -> Option<Timestamp> {
        self.start?
            .checked_add(SignedDuration::try_from_secs_f64(seconds).ok()?)
            .ok()
    }

    /// The stream as it really is, if the radio's oscillator runs `ppm` fast. One oscillator drives both the
    /// tuner and the converter. The drivers' own correction is no use: the RTL-SDR forgets it on retuning, and
    /// the HackRF has none.
    pub fn corrected(self, ppm: f64) -> Self {
        let scale = 1.0 + ppm * 1e-6;
        Self {
            rate_hz: self.rate_hz * scale,
            centre_hz: self.centre_hz.map(|hz| hz * scale),
            ..self
        }
    }

    pub fn check_rate(&self) -> Result<()> {
        let (what, rates) = if self.layout == Layout::Iq {
            ("IQ", IQ_RATES_HZ)
        } else {
            ("audio", AUDIO_RATES_HZ)
        };
        ensure!(
            rates.contains(&self.rate_hz),
            "a rate of {:.0} samples a second is outside the {} to {} that {what} may have; give the true one with --rate",
            self.rate_hz.clamp(-1e15, 1e15),
            rates.start(),
            rates.end(),
        );
        Ok(())
    }
}
