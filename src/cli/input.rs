//! The flags that describe an input and say where to listen in it.

use std::ops::RangeInclusive;

use dump406_receiver::Signal;
use dump406_receiver::host::Settings;

use crate::source::RawFormat;
use crate::source::recording::Description;
use crate::units::{parse_band, parse_hz, parse_radio_hz};

#[derive(clap::Args)]
#[command(next_help_heading = "Input (most recordings need none of these)")]
pub struct InputFlags {
    /// The type of raw samples
    #[arg(long, ignore_case = true, value_parser = super::values::raw_format())]
    format: Option<RawFormat>,
    /// Samples a second, such as 2.4M or 250k
    #[arg(long, value_parser = parse_hz, value_name = "HZ")]
    pub rate: Option<f64>,
    /// The frequency at the centre of the IQ, such as 406.05M
    #[arg(long, alias = "centre", value_parser = parse_radio_hz, value_name = "HZ")]
    pub center: Option<f64>,
    /// The input is a receiver's audio: FM, or AM for a homer. On a pipe: 16-bit mono, as from
    /// rtl_fm
    #[arg(long, conflicts_with = "iq")]
    audio: bool,
    /// The stereo WAV file is IQ
    #[arg(long)]
    iq: bool,
    /// I and Q are the wrong way round
    #[arg(long)]
    swap_iq: bool,
    /// Where to look for bursts, or for a homer alone, such as 434.1M-434.3M [default: 406M-406.1M
    /// if covered, else 50 kHz about the centre]
    #[arg(long, value_parser = parse_band, value_name = "LOW-HIGH", allow_hyphen_values = true)]
    band: Option<RangeInclusive<f64>>,
    /// What to listen for [default: all that the input covers; in audio, fgb]
    #[arg(long, value_delimiter = ',', ignore_case = true, value_parser = super::values::signal())]
    signals: Vec<Signal>,
    /// Spend much more processor time to hear second-generation bursts down to 29 dB-Hz
    #[arg(long)]
    deep: bool,
}

impl InputFlags {
    pub fn description(&self) -> Description {
        Description {
            format: self.format.map(Into::into),
            rate_hz: self.rate,
            centre_hz: self.center,
            start: None,
            is_audio: (self.audio || self.iq).then_some(self.audio),
        }
    }

    pub fn settings(&self) -> Settings {
        Settings {
            signals: self.signals.clone(),
            band_hz: self.band.clone(),
            swap_iq: self.swap_iq,
            is_deep: self.deep,
            ..Settings::default()
        }
    }
}
