//! The homer: a swept tone, amplitude-modulated on 121.5 or 243 MHz.

use anyhow::{Result, bail};
use dump406_dsp::homer::Transmitter;
use dump406_dsp::synth::Waveform;
use dump406_receiver::host::distress_hz_near;

use super::{Companion, DEFAULT_CN0_DBHZ, Request};
use crate::cli::synth::MAX_TIME_S;
use crate::cli::synth::transmission::{Burst, Defaults, Transmission};
use crate::cli::within;

const SELF_TEST_SWEEPS: f64 = 3.0;
/// How long a homer sends when it is no self-test.
const ALERT_S: f64 = 10.0;
/// The silence between two transmissions.
const PAUSE_S: f64 = 5.0;

#[derive(clap::Args)]
#[group(id = "homer", requires = "signal", multiple = true)]
pub struct Flags {
    /// Homer: the tone at the start of a sweep and at its end
    #[arg(
        long,
        default_value = "1400,500",
        value_parser = within(100.0, 3000.0),
        value_name = "HZ,HZ",
        value_delimiter = ','
    )]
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
    #[arg(long, value_parser = within(0.0, MAX_TIME_S), value_name = "SECONDS")]
    on_air: Option<f64>,
}

impl Companion for Flags {
    fn defaults(&self) -> Defaults {
        Defaults {
            centre_hz: 121.55e6,
            audio_rate_hz: 24e3,
            cn0_dbhz: DEFAULT_CN0_DBHZ,
        }
    }

    fn build(&self, request: &Request) -> Result<Transmission> {
        let &[from_hz, to_hz] = &self.sweep[..] else {
            bail!("--sweep takes two tones, such as 1400,500")
        };
        let duration_s = match self.on_air {
            Some(seconds) => seconds,
            None if request.is_test => SELF_TEST_SWEEPS / self.sweep_rate,
            None => ALERT_S,
        };
        let transmitter = Transmitter {
            sweep_hz: (from_hz, to_hz),
            rate_hz: self.sweep_rate,
            duty: self.duty_cycle,
            depth: self.depth,
            duration_s,
        };
        let burst = Burst {
            waveform: Waveform::Homer(transmitter),
            channel_hz: distress_hz_near(request.centre_hz),
        };
        Ok(Transmission {
            bursts: vec![burst],
            interval_s: duration_s + PAUSE_S,
        })
    }

    fn is_harmless(&self, request: &Request) -> bool {
        request.is_test && self.on_air.is_none()
    }
}
