//! Live radios. Once one has opened, its thread never gives up and never waits for the receiver.

mod device;
mod gain;
mod plan;
mod rtl_tcp;
#[cfg(feature = "soapy")]
pub mod soapy;
mod supervisor;

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::Result;
use dump406_dsp::format::Format;

use super::feed::{self, Tap};
use crate::units::mhz;
use supervisor::Supervisor;

pub use device::Device;
pub use gain::Gain;

/// An unplugged radio reports nothing but time-outs, so this much silence means that it has gone.
const MAX_SILENCE: Duration = Duration::from_secs(3);
/// How long one read waits.
const READ_TIMEOUT: Duration = Duration::from_millis(200);
/// The ring holds this much signal, within a limit that keeps the program small.
const RING_S: f64 = 3.0;
const MAX_RING_BYTES: usize = 24 << 20;

#[cfg(not(feature = "soapy"))]
pub const NO_SOAPY: &str = "this build has no SoapySDR support. \
    On Debian or Raspberry Pi OS, run this in dump406's source folder: \
    sudo apt install pkg-config libsoapysdr-dev soapysdr-module-rtlsdr soapysdr-module-hackrf && \
    cargo install --locked --features soapy --path .";

/// How to set a radio up.
#[derive(Clone, Debug)]
pub struct Setup {
    pub device: Device,
    /// What must be covered.
    pub band_hz: RangeInclusive<f64>,
    pub rate_hz: Option<f64>,
    pub centre_hz: Option<f64>,
    pub gain: Option<Gain>,
    pub bias_tee: bool,
}

/// What one read gave.
enum Delivery<'a> {
    /// Whole samples.
    Samples(&'a [u8]),
    Nothing,
    /// The driver has dropped some, and does not know how many.
    #[cfg_attr(
        not(feature = "soapy"),
        expect(dead_code, reason = "rtl_tcp loses samples unawares")
    )]
    Overflow,
}

trait Radio: Send {
    fn read(&mut self) -> Result<Delivery<'_>>;
}

/// A radio that is delivering samples.
struct Opened {
    radio: Box<dyn Radio>,
    format: Format,
    rate_hz: f64,
    centre_hz: f64,
    /// Its name and its gain.
    label: String,
}

impl Setup {
    fn open(&self) -> Result<Opened> {
        match &self.device {
            Device::RtlTcp(address) => rtl_tcp::open(address, self),
            #[cfg(feature = "soapy")]
            Device::Soapy(query) => soapy::open(query, self),
            #[cfg(not(feature = "soapy"))]
            Device::Soapy(_) => anyhow::bail!(NO_SOAPY),
        }
    }

    /// Opens the radio and starts its thread. Only this first opening can fail.
    pub fn start(self) -> Result<Tap> {
        let opened = self.open()?;
        let bias_tee = if self.bias_tee { ", bias tee on" } else { "" };
        tracing::info!(
            "listening: {}{bias_tee}, {} MS/s about {}",
            opened.label,
            opened.rate_hz / 1e6,
            mhz(opened.centre_hz)
        );
        let sample_bytes = 2 * opened.format.bytes();
        let ring_bytes = (RING_S * opened.rate_hz) as usize * sample_bytes;
        let (feed, tap) = feed::connect(ring_bytes.min(MAX_RING_BYTES));
        let mut supervisor = Supervisor::new(self, feed);
        // It ends only when the receiver has gone.
        std::thread::spawn(move || supervisor.run(opened));
        Ok(tap)
    }
}
