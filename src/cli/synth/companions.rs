//! The flags for a homer, an AIS distress device and a DSC call.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use dump406_dsp::synth::Waveform;
use dump406_dsp::{ais, dsc, homer};
use tracing::warn;

use super::fields::{self, one_of};
use crate::cli::within;
use dump406_message::ais::{Device, position_report, safety_text};
use dump406_message::dsc::{NATURES, Purpose, Template, symbols};
use dump406_receiver::Signal;

const SIGNALS: [(&str, Signal); 3] = [
    ("homer", Signal::Homer),
    ("ais", Signal::Ais),
    ("dsc", Signal::Dsc),
];
const PURPOSES: [(&str, Purpose); 5] = [
    ("test", Purpose::Test),
    ("alert", Purpose::Alert),
    ("acknowledgement", Purpose::Acknowledgement),
    ("relay", Purpose::Relay),
    ("cancellation", Purpose::Cancellation),
];
const UNDESIGNATED: u8 = 107;

#[derive(clap::Args)]
#[group(id = "companions", requires = "signal", multiple = true)]
#[command(next_help_heading = "The other signals")]
pub struct Flags {
    /// Make this instead of a 406 MHz burst. AIS and DSC take --mmsi and --position
    #[arg(long, alias = "signals", value_parser = one_of(&SIGNALS), conflicts_with_all = ["hex", "protocol", "flip"], group = "maker")]
    pub signal: Option<Signal>,
    /// Homer: the tone at the start of a sweep and at its end
    #[arg(long, default_value = "1400,500", value_parser = within(100.0, 3000.0), value_name = "HZ,HZ", value_delimiter = ',')]
    sweep: Vec<f64>,
    /// Homer: sweeps a second
    #[arg(long, default_value_t = 3.0, value_parser = within(0.5, 10.0), value_name = "HZ")]
    sweep_rate: f64,
    /// Homer: the share of each 2.25 s that it is on
    #[arg(long, default_value_t = 1.0, value_parser = within(0.05, 1.0), value_name = "SHARE")]
    duty_cycle: f64,
    /// Homer: the modulation's depth
    #[arg(long, default_value_t = 0.95, value_parser = within(0.0, 1.0), value_name = "SHARE")]
    depth: f64,
    /// Homer: how long it sends [default: three sweeps, or 10 with --sync normal]
    #[arg(long, value_parser = within(0.0, 1e7), value_name = "SECONDS")]
    on_air: Option<f64>,
    /// AIS: the 406 MHz beacon's 15 digits, for the second text
    #[arg(long, value_parser = parse_hex_id)]
    hex_id: Option<String>,
    /// AIS: another first text than EPIRB TEST and its like
    #[arg(long)]
    text: Option<String>,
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

fn parse_hex_id(text: &str) -> Result<String, &'static str> {
    let is_id = [15, 23].contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_id
        .then(|| text[..15].to_uppercase())
        .ok_or("a hex ID has 15 or 23 digits")
}

fn parse_nature(text: &str) -> Result<u8, String> {
    let nature = NATURES
        .iter()
        .find(|(_, name)| name.eq_ignore_ascii_case(&text.replace(['-', '_'], " ")));
    nature.map(|(symbol, _)| *symbol).ok_or(format!(
        "give one of {}",
        NATURES.map(|(_, name)| name.replace(' ', "-")).join(", ")
    ))
}

fn parse_time(text: &str) -> Result<[u8; 2], &'static str> {
    let time = text
        .split_once(':')
        .and_then(|(hours, minutes)| Some([hours.parse().ok()?, minutes.parse().ok()?]));
    time.filter(|&[hours, minutes]| hours < 24 && minutes < 60)
        .ok_or("write a time such as 12:34")
}

fn mmsi(text: &str) -> Result<u32> {
    crate::cli::parse_mmsi(text)
        .map_err(anyhow::Error::msg)?
        .parse()
        .context("an MMSI has nine digits")
}

impl Flags {
    /// Nothing, unless a signal was named.
    pub fn build(&self, fields: &fields::Flags, is_test: bool) -> Result<Vec<Waveform>> {
        let position = fields
            .position
            .map(|place| (place.latitude, place.longitude));
        let sender = || {
            fields
                .mmsi
                .as_deref()
                .context("give --mmsi, such as 974001234 for an EPIRB or 257123450 for a ship")
        };
        let (waveforms, is_harmless) = match self.signal {
            Some(Signal::Homer) => (vec![self.homer(is_test)?], is_test && self.on_air.is_none()),
            Some(Signal::Ais) => (self.ais(sender()?, position, is_test)?, is_test),
            Some(Signal::Dsc) => {
                let purpose = self.call.unwrap_or(if is_test && self.nature.is_none() {
                    Purpose::Test
                } else {
                    Purpose::Alert
                });
                let (ship, other, nature) = (
                    mmsi(sender()?)?,
                    mmsi(&self.station)?,
                    self.nature.unwrap_or(UNDESIGNATED),
                );
                let call = Template {
                    purpose,
                    ship,
                    other,
                    nature,
                    position,
                    time: self.position_time,
                };
                (
                    vec![Waveform::Dsc(Arc::new(dsc::Transmitter::new(
                        &symbols::on_air(&call.symbols()),
                    )))],
                    purpose == Purpose::Test,
                )
            }
            _ => return Ok(Vec::new()),
        };
        if !is_harmless {
            warn!("this recording is like a real alert: never play it into an antenna");
        }
        Ok(waveforms)
    }

    fn homer(&self, is_test: bool) -> Result<Waveform> {
        let &[from_hz, to_hz] = &self.sweep[..] else {
            bail!("--sweep takes two tones, such as 1400,500")
        };
        let duration_s = self
            .on_air
            .unwrap_or(if is_test { 3.0 / self.sweep_rate } else { 10.0 });
        let (sweep_hz, rate_hz) = ((from_hz, to_hz), self.sweep_rate);
        Ok(Waveform::Homer(homer::Transmitter {
            sweep_hz,
            rate_hz,
            duty: self.duty_cycle,
            depth: self.depth,
            duration_s,
        }))
    }

    /// A burst of eight messages, of which the first and the last are texts.
    fn ais(
        &self,
        sender: &str,
        position: Option<(f64, f64)>,
        is_test: bool,
    ) -> Result<Vec<Waveform>> {
        let (mmsi, word) = (
            mmsi(sender)?,
            Device::of(sender).unwrap_or(Device::Epirb).word(),
        );
        let first = self.text.clone().unwrap_or(format!(
            "{word} {}",
            if is_test { "TEST" } else { "ACTIVE" }
        ));
        let texts = [&first, self.hex_id.as_ref().unwrap_or(&first)]
            .map(|text| safety_text(mmsi, text).map_err(anyhow::Error::msg));
        let [first, last] = texts;
        let messages = [
            vec![first?],
            vec![position_report(mmsi, is_test, position); 6],
            vec![last?],
        ]
        .concat();
        ensure!(
            self.call.is_none() && self.nature.is_none(),
            "--call and --nature are for --signal dsc"
        );
        Ok(messages
            .iter()
            .map(|message| Waveform::Ais(Arc::new(ais::Transmitter::new(message))))
            .collect())
    }
}
