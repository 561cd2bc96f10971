//! The flags that choose radios, set them up, and share the bands among them.

use std::path::Path;

use anyhow::{Result, ensure};
use dump406_receiver::Signal;
use dump406_receiver::host::Settings;

use super::input::InputFlags;
use super::within;
use crate::pipeline::Options;
use crate::pipeline::job::Input;
use crate::source::radio::{Device, Gain, Setup};

#[derive(clap::Args)]
#[command(next_help_heading = "Radio")]
pub struct RadioFlags {
    /// rtlsdr, hackrf, a SoapySDR query such as driver=rtlsdr,serial=1, or rtl_tcp://HOST:PORT.
    /// Repeat it for several radios, which take the bands of --signals in turn
    #[arg(long, conflicts_with_all = ["format", "audio", "iq"])]
    pub device: Vec<Device>,
    /// Decibels, or stages such as LNA=32,VGA=30 [default: 40 for an RTL-SDR, LNA=32,VGA=30,AMP=0
    /// for a HackRF]
    #[arg(long, requires = "device", allow_negative_numbers = true)]
    gain: Vec<Gain>,
    /// How many parts per million the radio's oscillator runs fast, as rtl_test -p reports it
    /// [default: 0]
    #[arg(long, value_parser = within(-500.0, 500.0), allow_negative_numbers = true)]
    ppm: Vec<f64>,
    /// Power an amplifier through the antenna socket
    #[arg(long, requires = "device")]
    bias_tee: bool,
}

/// An input, and what to listen for in it.
#[derive(Clone)]
pub struct Task {
    pub name: String,
    pub input: Input,
    pub options: Options,
}

impl RadioFlags {
    pub fn is_live(&self) -> bool {
        !self.device.is_empty()
    }

    /// A value that is given once for all the radios, or once for each.
    fn value_for_radio<T: Clone>(
        &self,
        values: &[T],
        flag: &str,
        radio: usize,
    ) -> Result<Option<T>> {
        ensure!(
            values.len() <= 1 || values.len() == self.device.len(),
            "give {flag} once, or once for each --device"
        );
        Ok(values.get(radio).or(values.first()).cloned())
    }

    fn ppm_of(&self, radio: usize) -> Result<f64> {
        let ppm = self.value_for_radio(&self.ppm, "--ppm", radio)?;
        Ok(ppm.unwrap_or(0.0))
    }

    pub fn recording(&self, path: &Path, input: &InputFlags) -> Result<Task> {
        let options = Options {
            settings: input.settings(),
            ppm: self.ppm_of(0)?,
            ..Options::default()
        };
        Ok(Task {
            name: super::input_name(path),
            input: Input::Recording(path.into(), input.description()),
            options,
        })
    }

    /// Radio number `radio`, tuned to cover `signals`. With none, that is the 406 MHz band.
    /// `takes_band` says whether `--band` applies to it.
    fn task(
        &self,
        radio: usize,
        signals: &[Signal],
        input: &InputFlags,
        takes_band: bool,
    ) -> Result<Task> {
        let mut settings = Settings {
            signals: signals.into(),
            ..input.settings()
        };
        if !takes_band {
            settings.band_hz = None;
        }
        let bands = signals.iter().map(|signal| signal.band_to_tune());
        let all_hz = bands.reduce(|a, b| a.start().min(*b.start())..=a.end().max(*b.end()));
        let band_hz = settings.band_hz.clone().or(all_hz);
        let setup = Setup {
            device: self.device[radio].clone(),
            band_hz: band_hz.unwrap_or(Signal::Fgb.band_to_tune()),
            rate_hz: input.rate,
            centre_hz: input.center,
            gain: self.value_for_radio(&self.gain, "--gain", radio)?,
            bias_tee: self.bias_tee,
        };
        Ok(Task {
            name: setup.device.to_string(),
            input: Input::Radio(setup),
            options: Options {
                settings,
                ppm: self.ppm_of(radio)?,
                ..Options::default()
            },
        })
    }

    /// A task for each band: on one radio, or on a radio each.
    pub fn band_by_band(&self, input: &InputFlags) -> Result<Vec<Task>> {
        let signals = input.settings().signals;
        let radios = self.device.len();
        let groups = if signals.is_empty() {
            vec![signals.clone()]
        } else {
            Signal::by_band(&signals)
        };
        ensure!(
            radios == 1 || groups.len() == 1 || groups.len() == radios,
            "--signals names {} bands for {radios} radios; give --device once for each band",
            groups.len()
        );
        ensure!(
            groups.len() == 1 || input.center.is_none(),
            "one --center cannot serve several bands; leave it out"
        );
        let has_406 = signals.is_empty() || signals.iter().any(|signal| signal.is_406());
        let task = |index: usize| {
            let group = &groups[index % groups.len()];
            // --band is for 406 MHz bursts, or for a homer when none are sought.
            let takes_band = group
                .first()
                .is_none_or(|&signal| signal.is_406() || (signal == Signal::Homer && !has_406));
            self.task(index % radios, group, input, takes_band)
        };
        (0..groups.len().max(radios)).map(task).collect()
    }

    /// Tasks that run side by side. One radio may be wide enough for several bands.
    pub fn all_at_once(&self, input: &InputFlags) -> Result<Vec<Task>> {
        let signals = input.settings().signals;
        if self.device.len() > 1 || Signal::by_band(&signals).len() <= 1 {
            return self.band_by_band(input);
        }
        ensure!(
            input.center.is_some() || input.rate.is_some(),
            "one radio hears one band at a time; give --device once for each band of --signals, \
             or a --rate and a --center that cover them all"
        );
        Ok(vec![self.task(0, &signals, input, true)?])
    }
}
