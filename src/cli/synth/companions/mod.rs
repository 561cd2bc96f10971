//! The signals other than 406 MHz bursts. Each has a file with its flags, defaults and waveforms.

mod ais;
mod dsc;
mod homer;

use anyhow::{Context, Result, ensure};
use dump406_dsp::synth::Waveform;
use dump406_receiver::Signal;
use tracing::warn;

use super::fields::{self, one_of};
use super::transmission::{Defaults, Transmission};
use crate::cli::parse_mmsi;

const SIGNALS: [(&str, Signal); 3] = [
    ("homer", Signal::Homer),
    ("ais", Signal::Ais),
    ("dsc", Signal::Dsc),
];
/// The C/N0 of each of these signals, unless `--cn0` gives another.
const DEFAULT_CN0_DBHZ: f64 = 60.0;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "The other signals")]
pub struct Flags {
    /// Make this instead of a 406 MHz burst. AIS and DSC take --mmsi and --position
    #[arg(
        long,
        alias = "signals",
        value_parser = one_of(&SIGNALS),
        conflicts_with_all = ["hex", "protocol", "flip"],
        group = "maker"
    )]
    signal: Option<Signal>,
    #[command(flatten)]
    homer: homer::Flags,
    #[command(flatten)]
    ais: ais::Flags,
    #[command(flatten)]
    dsc: dsc::Flags,
}

/// What `synth` needs of a signal. Its flags implement this.
pub trait Companion {
    fn defaults(&self) -> Defaults;
    fn build(&self, request: &Request) -> Result<Transmission>;
    /// Whether nobody who heard it would take it for a real alert.
    fn is_harmless(&self, request: &Request) -> bool;
}

/// What the flags that all signals share ask for.
pub struct Request<'a> {
    pub fields: &'a fields::Flags,
    pub is_test: bool,
    /// The centre of the recording.
    pub centre_hz: f64,
}

impl Request<'_> {
    /// The sender's MMSI, as it was typed.
    fn sender(&self) -> Result<&str> {
        self.fields
            .mmsi
            .as_deref()
            .context("give --mmsi, such as 974001234 for an EPIRB or 257123450 for a ship")
    }
}

impl Flags {
    /// The signal that `--signal` names.
    pub fn chosen(&self) -> Option<&dyn Companion> {
        match self.signal? {
            Signal::Homer => Some(&self.homer),
            Signal::Ais => Some(&self.ais),
            Signal::Dsc => Some(&self.dsc),
            _ => None,
        }
    }

    /// `None` unless a signal was named.
    pub fn build(&self, request: &Request) -> Result<Option<Transmission>> {
        let Some(companion) = self.chosen() else {
            return Ok(None);
        };
        let transmission = companion.build(request)?;
        ensure!(
            self.signal != Some(Signal::Ais) || !self.dsc.describes_call(),
            "--call and --nature are for --signal dsc"
        );
        if !companion.is_harmless(request) {
            warn!("this recording is like a real alert: never play it into an antenna");
        }
        Ok(Some(transmission))
    }
}

/// Whether a waveform's audio comes from an envelope detector, and not from an FM discriminator.
pub fn is_amplitude_modulated(waveform: &Waveform) -> bool {
    matches!(waveform, Waveform::Homer(_))
}

fn mmsi_number(text: &str) -> Result<u32> {
    let digits = parse_mmsi(text).map_err(anyhow::Error::msg)?;
    Ok(digits.parse()?)
}
