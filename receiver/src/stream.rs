//! What a run of raw bytes stands for.

use std::ops::RangeInclusive;

use dump406_dsp::format::{Encoding, Format};
use jiff::{SignedDuration, Timestamp};

use crate::Error;

/// From a burst's own channel to a HackRF's fastest.
const IQ_RATES_HZ: RangeInclusive<f64> = 12e3..=20e6;
const AUDIO_RATES_HZ: RangeInclusive<f64> = 8e3..=1e6;

/// The raw formats that radios and their programs write. All are little-endian, with I before Q.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RawFormat {
    /// Unsigned 8-bit, as from rtl_sdr.
    Cu8,
    /// Signed 8-bit, as from hackrf_transfer.
    Cs8,
    /// Signed 16-bit.
    Cs16,
    /// 32-bit float, as from GNU Radio and gqrx.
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
    /// The type of each value.
    pub format: Format,
    /// What the values are.
    pub layout: Layout,
    /// Samples a second.
    pub rate_hz: f64,
    /// The radio frequency at 0 Hz, if known.
    pub centre_hz: Option<f64>,
    /// When its first sample was taken, from the start of the input.
    pub offset_s: f64,
    /// The same by the clock, if known.
    pub start: Option<Timestamp>,
}

impl Stream {
    /// The values that each instant has: I and Q, or one for each channel of audio.
    pub fn channels(&self) -> usize {
        match self.layout {
            Layout::Iq => 2,
            Layout::Audio(channels) => channels,
        }
    }

    /// The size of one instant's values.
    pub fn sample_bytes(&self) -> usize {
        self.channels() * self.format.bytes()
    }

    /// How long so many bytes last.
    pub fn seconds(&self, bytes: u64) -> f64 {
        (bytes / self.sample_bytes() as u64) as f64 / self.rate_hz
    }

    /// The time by the clock, some seconds into the stream.
    pub fn time_at(&self, seconds: f64) -> Option<Timestamp> {
        let elapsed = SignedDuration::try_from_secs_f64(seconds).ok()?;
        self.start?.checked_add(elapsed).ok()
    }

    /// The stream as it really is, if the radio's oscillator runs `ppm` fast. One oscillator drives
    /// both the tuner and the converter. The drivers' own correction is no use: the RTL-SDR forgets
    /// it on retuning, and the HackRF has none.
    pub fn corrected(self, ppm: f64) -> Self {
        let scale = 1.0 + ppm * 1e-6;
        Self {
            rate_hz: self.rate_hz * scale,
            centre_hz: self.centre_hz.map(|hz| hz * scale),
            ..self
        }
    }

    /// Refuses a rate that the receiver cannot work at.
    pub fn check_rate(&self) -> Result<(), Error> {
        let is_audio = self.layout != Layout::Iq;
        let allowed_hz = if is_audio {
            AUDIO_RATES_HZ
        } else {
            IQ_RATES_HZ
        };
        if allowed_hz.contains(&self.rate_hz) {
            return Ok(());
        }
        Err(Error::Rate {
            rate_hz: self.rate_hz,
            allowed_hz,
            is_audio,
        })
    }
}
