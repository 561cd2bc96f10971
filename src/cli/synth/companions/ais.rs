//! An AIS distress device: eight messages on alternate channels, the first and the last being
//! texts.

use std::sync::Arc;

use anyhow::Result;
use dump406_dsp::ais::Transmitter;
use dump406_dsp::synth::Waveform;
use dump406_message::ais::{Device, position_report, safety_text};
use dump406_receiver::host::AIS_CHANNELS_HZ;

use super::{Companion, DEFAULT_CN0_DBHZ, Request, mmsi_number};
use crate::cli::hex_id::parse_id_digits;
use crate::cli::synth::transmission::{Burst, Defaults, Transmission};

/// The messages between the two texts.
const POSITION_REPORTS: usize = 6;
const INTERVAL_S: f64 = 2.0;
/// Of a second-generation hex ID, only these first digits are sent.
const SENT_ID_DIGITS: usize = 15;

#[derive(clap::Args)]
#[group(id = "ais", requires = "signal", multiple = true)]
pub struct Flags {
    /// AIS: the 406 MHz beacon's 15 digits, for the second text
    #[arg(long, value_parser = parse_id_digits)]
    hex_id: Option<String>,
    /// AIS: another first text than EPIRB TEST and its like
    #[arg(long)]
    text: Option<String>,
}

impl Companion for Flags {
    fn defaults(&self) -> Defaults {
        Defaults {
            centre_hz: 162e6,
            audio_rate_hz: 48e3,
            cn0_dbhz: DEFAULT_CN0_DBHZ,
        }
    }

    fn build(&self, request: &Request) -> Result<Transmission> {
        let sender = request.sender()?;
        let mmsi = mmsi_number(sender)?;
        let device = Device::of(sender).unwrap_or(Device::Epirb);
        let state = if request.is_test { "TEST" } else { "ACTIVE" };
        let usual_text = format!("{} {state}", device.word());
        let first_text = self.text.as_deref().unwrap_or(&usual_text);
        let last_text = self
            .hex_id
            .as_ref()
            .map_or(first_text, |id| &id[..SENT_ID_DIGITS]);

        let text_message = |text| safety_text(mmsi, text).map_err(anyhow::Error::msg);
        let report = position_report(mmsi, request.is_test, request.fields.position());
        let mut messages = vec![text_message(first_text)?];
        messages.extend(std::iter::repeat_n(report, POSITION_REPORTS));
        messages.push(text_message(last_text)?);

        let channels = AIS_CHANNELS_HZ.iter().cycle();
        let bursts = messages
            .iter()
            .zip(channels)
            .map(|(message, &(_, channel_hz))| Burst {
                waveform: Waveform::Ais(Arc::new(Transmitter::new(message))),
                channel_hz,
            });
        Ok(Transmission {
            bursts: bursts.collect(),
            interval_s: INTERVAL_S,
        })
    }

    fn is_harmless(&self, request: &Request) -> bool {
        request.is_test
    }
}
