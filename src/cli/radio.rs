//! The flags that choose and set up a radio.

use super::input::InputFlags;
use super::within;
use crate::source::radio::{Device, Gain, Setup};

#[derive(clap::Args)]
#[command(next_help_heading = "Radio")]
pub struct RadioFlags {
    /// rtlsdr, hackrf, a SoapySDR query such as driver=rtlsdr,serial=1, or rtl_tcp://HOST:PORT
    #[arg(long, conflicts_with_all = ["format", "audio", "iq"])]
    pub device: Option<Device>,
    /// Decibels, or stages such as LNA=32,VGA=30 [default: 40 for an RTL-SDR, LNA=32,VGA=30,AMP=0 for a HackRF]
    #[arg(long, requires = "device", allow_negative_numbers = true)]
    gain: Option<Gain>,
    /// How many parts per million the radio's oscillator runs fast, as rtl_test -p reports it
    #[arg(long, default_value_t = 0.0, value_parser = within(-500.0, 500.0), allow_negative_numbers = true)]
    pub ppm: f64,
    /// Power an amplifier through the antenna socket
    #[arg(long, requires = "device")]
    bias_tee: bool,
}

impl RadioFlags {
    pub fn setup(&self, input: &InputFlags) -> Option<Setup> {
        Some(Setup {
            device: self.device.clone()?,
            band_hz: input.settings().band_to_tune(),
            rate_hz: input.rate,
            centre_hz: input.center,
            gain: self.gain.clone(),
            bias_tee: self.bias_tee,
        })
    }
}
