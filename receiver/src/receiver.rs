//! The receiver that the library offers.

use std::fmt;
use std::ops::RangeInclusive;

use dump406_dsp::Complex32;
use dump406_dsp::format::Format;
use jiff::Timestamp;

use crate::chain::Chain;
use crate::detection::Detection;
use crate::settings::Settings;
use crate::signals::Memory;
use crate::stream::{Layout, Stream};
use crate::{Error, RawFormat, Record, Signal};

/// A smaller centre is a slip for megahertz, and would silently watch the wrong band.
const CENTRES_HZ: RangeInclusive<f64> = 1e5..=1e11;
/// Samples that are converted to another format at a time.
const CONVERSION_VALUES: usize = 32 * 1024;

/// Describes a [`Receiver`]'s input, and what to listen for in it.
#[derive(Clone)]
#[must_use]
pub struct Builder {
    stream: Stream,
    settings: Settings,
}

impl Builder {
    /// The radio frequency at the centre of the IQ. The receiver then listens for every signal that
    /// the input covers. Without it, it seeks 406-type bursts within 50 kHz of the centre.
    pub fn centre_hz(mut self, centre_hz: f64) -> Self {
        self.stream.centre_hz = Some(centre_hz);
        self
    }

    /// The format of the bytes for [`Receiver::push_bytes`]. The default is [`RawFormat::Cf32`].
    pub fn format(mut self, format: RawFormat) -> Self {
        self.stream.format = format.into();
        self
    }

    /// The input is one channel of a receiver's audio: FM, or AM for a homer. It is searched for
    /// first-generation bursts, unless [`signals`](Self::signals) names others.
    pub fn audio(mut self) -> Self {
        self.stream.layout = Layout::Audio(1);
        self
    }

    /// Listens for these signals only.
    pub fn signals(mut self, signals: impl IntoIterator<Item = Signal>) -> Self {
        self.settings.signals = signals.into_iter().collect();
        self
    }

    /// Seeks 406-type bursts between these radio frequencies, as for a training beacon.
    pub fn band_hz(mut self, band_hz: RangeInclusive<f64>) -> Self {
        self.settings.band_hz = Some(band_hz);
        self
    }

    /// When the first sample was taken, which gives each record its time.
    pub fn start_time(mut self, start: Timestamp) -> Self {
        self.stream.start = Some(start);
        self
    }

    /// Spends most of a core to hear second-generation bursts that are 6 dB weaker.
    pub fn deep(mut self, is_deep: bool) -> Self {
        self.settings.is_deep = is_deep;
        self
    }

    /// Reports every AIS message, not only those of distress devices.
    pub fn all_ais(mut self, takes_all: bool) -> Self {
        self.settings.takes_all_ais = takes_all;
        self
    }

    /// # Errors
    ///
    /// The rate, the centre or the band is impossible, or the input holds none of the signals.
    pub fn build(self) -> Result<Receiver, Error> {
        self.stream.check_rate()?;
        if self
            .stream
            .centre_hz
            .is_some_and(|hz| !CENTRES_HZ.contains(&hz))
        {
            return Err(Error::Centre);
        }
        let chain = Chain::new(self.stream, &self.settings, &Memory::default())?;
        Ok(Receiver {
            chain,
            converted: Vec::new(),
        })
    }
}

/// Turns one unbroken stream of samples into records. It takes blocks of any size, and its memory
/// does not grow with the stream.
///
/// From a radio's raw bytes:
///
/// ```
/// use dump406_receiver::{RawFormat, Receiver};
///
/// let builder = Receiver::builder(1.024e6).centre_hz(406.3e6);
/// let mut receiver = builder.format(RawFormat::Cu8).build()?;
/// for block in [[127_u8; 4097]; 10] {
///     for record in receiver.push_bytes(&block) {
///         println!("{:?} at {:?}", record.kind, record.position());
///     }
/// }
/// assert!(receiver.finish().is_empty());
/// # Ok::<(), dump406_receiver::Error>(())
/// ```
pub struct Receiver {
    chain: Chain,
    converted: Vec<u8>,
}

impl Receiver {
    /// For IQ at 12 kS/s to 20 MS/s, or audio at 8 kS/s to 1 MS/s.
    pub fn builder(rate_hz: f64) -> Builder {
        let stream = Stream {
            format: RawFormat::Cf32.into(),
            layout: Layout::Iq,
            rate_hz,
            centre_hz: None,
            offset_s: 0.0,
            start: None,
        };
        Builder {
            stream,
            settings: Settings::default(),
        }
    }

    /// Takes IQ samples, with full scale at 1, and returns the records that they complete. Values
    /// that are no numbers count as zero. A receiver of audio takes the real parts.
    #[must_use = "these are the records"]
    pub fn push(&mut self, samples: &[Complex32]) -> Vec<Record> {
        if self.chain.stream.layout == Layout::Iq {
            return self.push_values(bytemuck::cast_slice(samples));
        }
        self.push_values(&samples.iter().map(|sample| sample.re).collect::<Vec<f32>>())
    }

    /// The same for audio, or for I and Q in turn.
    #[must_use = "these are the records"]
    pub fn push_values(&mut self, values: &[f32]) -> Vec<Record> {
        let format = self.chain.stream.format;
        if format == Format::from(RawFormat::Cf32) && cfg!(target_endian = "little") {
            return self.push_bytes(bytemuck::cast_slice(values));
        }
        let mut detections = Vec::new();
        for block in values.chunks(CONVERSION_VALUES) {
            self.converted.clear();
            format.encode(block, &mut self.converted);
            self.chain.push(&self.converted, &mut detections);
        }
        records(detections)
    }

    /// The same for raw bytes in the builder's format. A block may end in the middle of a sample.
    #[must_use = "these are the records"]
    pub fn push_bytes(&mut self, bytes: &[u8]) -> Vec<Record> {
        let mut detections = Vec::new();
        self.chain.push(bytes, &mut detections);
        records(detections)
    }

    /// Ends the stream, and returns the records of its last moments.
    #[must_use = "these are the records"]
    pub fn finish(self) -> Vec<Record> {
        let mut detections = Vec::new();
        self.chain.finish(&mut detections);
        records(detections)
    }
}

fn records(detections: Vec<Detection>) -> Vec<Record> {
    detections
        .into_iter()
        .filter_map(Detection::into_record)
        .collect()
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver")
            .field("signals", &self.chain.signals)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("stream", &self.stream)
            .finish_non_exhaustive()
    }
}
