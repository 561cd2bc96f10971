//! A receiver for distress beacons: samples in, typed records out.
//!
//! It hears Cospas-Sarsat 406 MHz bursts of both generations, the 121.5 MHz homer, AIS distress
//! devices and VHF DSC. It combines repeats that are too weak alone, and drops a radio's images. It
//! does no I/O, starts no thread and reads no clock, so the same samples give the same records.
//!
//! ```
//! use dump406_receiver::{Complex32, Receiver};
//! # use dump406_dsp::synth::{Emission, Scene, Waveform};
//! # let bits = dump406_message::hex::parse("FFFED0D016A036B2001FEFC6AE6570017151").unwrap();
//! # let mut scene = Scene::new(48e3, 1.0, 1);
//! # let waveform = Waveform::Fgb(Default::default(), bits);
//! # let channel = Default::default();
//! # scene.emissions.push(Emission { waveform, start_s: 0.2, offset_hz: 7e3, cn0_dbhz: 45.0, channel });
//! # let mut samples: Vec<Complex32> = Vec::new();
//! # scene.render(|block| Ok::<_, ()>(samples.extend(block))).unwrap();
//!
//! let mut receiver = Receiver::builder(48_000.0).centre_hz(406.03e6).build()?;
//! let mut records = receiver.push(&samples);
//! records.extend(receiver.finish());
//!
//! assert_eq!(records[0].beacon().unwrap().hex_id, "A02D406D64003FD");
//! # Ok::<(), dump406_receiver::Error>(())
//! ```
//!
//! # Order
//!
//! A record comes once its signal has been read, which is at most a second of samples after a
//! burst's end. That is not always the order of [`Reception::offset_s`]: a weak burst waits for a
//! stronger one that overlaps it, and a long signal starts before a short one that ends sooner.
//! The sizes of the blocks change no record, but may change how those of different signals are
//! interleaved. Sort by `offset_s` where the order matters.

mod band;
mod chain;
mod clip;
mod detection;
mod error;
mod payload;
mod receiver;
mod record;
mod settings;
mod signals;
mod stream;
mod tuning;
mod units;

pub use dump406_dsp::Complex32;
pub use dump406_message as message;
pub use error::Error;
pub use receiver::{Builder, Receiver};
pub use record::{Content, Reception, Record};
pub use signals::Signal;
pub use signals::homer::{Homer, SweepDirection};
pub use stream::RawFormat;

/// What the `dump406` program needs besides: gaps in a stream, unreadable bursts, their IQ, and a
/// worker for the code search. None of this is stable.
#[doc(hidden)]
#[allow(missing_docs, reason = "it is no part of the documented API")]
pub mod host {
    pub use crate::chain::Chain;
    pub use crate::clip::Clip;
    pub use crate::detection::Detection;
    pub use crate::payload::{Payload, Row, Value};
    pub use crate::settings::Settings;
    pub use crate::signals::Memory;
    pub use crate::signals::ais::{CHANNELS_HZ as AIS_CHANNELS_HZ, channels as ais_channels};
    pub use crate::signals::homer::{distress_hz_near, sweep_ends_hz};
    pub use crate::signals::sgb::{NewSearcher, NewWorker, SearchWorker};
    pub use crate::stream::{Layout, Stream};
    pub use crate::tuning::{BAND_406_HZ, CHANNELS_HZ, SGB_CARRIER_HZ, covered};
    pub use crate::units::{duration, mhz, round};
}
