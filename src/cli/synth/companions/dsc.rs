//! A DSC call on VHF channel 70.

use std::sync::Arc;

use anyhow::Result;
use dump406_dsp::dsc::Transmitter;
use dump406_dsp::synth::Waveform;
use dump406_message::dsc::{NATURES, Purpose, Template, symbols};
use dump406_receiver::Signal;

use super::{Companion, DEFAULT_CN0_DBHZ, Request, mmsi_number};
use crate::cli::synth::fields::one_of;
use crate::cli::synth::transmission::{Burst, Defaults, Transmission};

const PURPOSES: [(&str, Purpose); 5] = [
    ("test", Purpose::Test),
    ("alert", Purpose::Alert),
    ("acknowledgement", Purpose::Acknowledgement),
    ("relay", Purpose::Relay),
    ("cancellation", Purpose::Cancellation),
];
/// The symbol in [`NATURES`] for a distress of no stated nature.
const UNDESIGNATED: u8 = 107;
const INTERVAL_S: f64 = 1.25;

#[derive(clap::Args)]
#[group(id = "dsc", requires = "signal", multiple = true)]
pub struct Flags {
    /// DSC: the call [default: alert with --nature or --sync normal, else test]
    #[arg(long, value_parser = one_of(&PURPOSES))]
    call: Option<Purpose>,
    /// DSC: the nature of distress, such as sinking or man-overboard [default: undesignated]
    #[arg(long, value_parser = parse_nature)]
    nature: Option<u8>,
    /// DSC: the time of the position
    #[arg(long, value_parser = parse_time, value_name = "HH:MM")]
    position_time: Option<[u8; 2]>,
    /// DSC: the station that acknowledges, relays or is called
    #[arg(long, default_value = "009990000", value_name = "MMSI")]
    station: String,
}

fn parse_nature(text: &str) -> Result<u8, String> {
    let wanted = text.replace(['-', '_'], " ");
    match NATURES
        .iter()
        .find(|(_, name)| name.eq_ignore_ascii_case(&wanted))
    {
        Some(&(symbol, _)) => Ok(symbol),
        None => {
            let names = NATURES.map(|(_, name)| name.replace(' ', "-"));
            Err(format!("give one of {}", names.join(", ")))
        }
    }
}

fn parse_time(text: &str) -> Result<[u8; 2], &'static str> {
    let time = text
        .split_once(':')
        .and_then(|(hours, minutes)| Some([hours.parse().ok()?, minutes.parse().ok()?]));
    time.filter(|&[hours, minutes]| hours < 24 && minutes < 60)
        .ok_or("write a time such as 12:34")
}

impl Flags {
    pub fn describes_call(&self) -> bool {
        self.call.is_some() || self.nature.is_some()
    }

    fn purpose(&self, request: &Request) -> Purpose {
        match self.call {
            Some(purpose) => purpose,
            None if request.is_test && self.nature.is_none() => Purpose::Test,
            None => Purpose::Alert,
        }
    }
}

impl Companion for Flags {
    fn defaults(&self) -> Defaults {
        Defaults {
            centre_hz: 156.55e6,
            audio_rate_hz: 24e3,
            cn0_dbhz: DEFAULT_CN0_DBHZ,
        }
    }

    fn build(&self, request: &Request) -> Result<Transmission> {
        let call = Template {
            purpose: self.purpose(request),
            ship: mmsi_number(request.sender()?)?,
            other: mmsi_number(&self.station)?,
            nature: self.nature.unwrap_or(UNDESIGNATED),
            position: request.fields.position(),
            time: self.position_time,
        };
        let transmitter = Transmitter::new(&symbols::on_air(&call.symbols()));
        let band_hz = Signal::Dsc.band_to_tune();
        let burst = Burst {
            waveform: Waveform::Dsc(Arc::new(transmitter)),
            channel_hz: band_hz.start().midpoint(*band_hz.end()),
        };
        Ok(Transmission {
            bursts: vec![burst],
            interval_s: INTERVAL_S,
        })
    }

    fn is_harmless(&self, request: &Request) -> bool {
        self.purpose(request) == Purpose::Test
    }
}
