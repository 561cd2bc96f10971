//! Radios through SoapySDR, in their native sample formats.

mod absent;
mod driver_log;
mod settings;
mod stream;
mod usb;

use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};
use soapysdr::Direction::Rx;
use soapysdr::{Args, Device};

use super::plan::{self, Rates};
use super::{Opened, Setup};
use crate::units::mhz;
use settings::{BiasTee, set_gain};

pub use absent::why_absent;

const CHANNEL: usize = 0;
const HACKRF: Rates = Rates {
    valid_hz: &[2e6..=20e6],
    default_hz: 4e6,
};
/// The sample rates that the receiver takes.
const MIN_RATE_HZ: f64 = 12e3;
const MAX_RATE_HZ: f64 = 20e6;
/// Any other radio gets the rate that is nearest to this.
const PREFERRED_RATE_HZ: f64 = 1e6;
/// A rate that is read back further than this share from the one set is not believed.
const MAX_RATE_ROUNDING: f64 = 0.2;

/// The radios that match a query, each as its keys and values.
pub fn enumerate(query: &[(String, String)]) -> Result<Vec<Vec<(String, String)>>> {
    driver_log::restart();
    let found = soapysdr::enumerate(args(query))?;
    Ok(found.iter().map(pairs).collect())
}

fn pairs(args: &Args) -> Vec<(String, String)> {
    args.iter()
        .map(|(key, value)| (key.into(), value.into()))
        .collect()
}

fn args(pairs: &[(String, String)]) -> Args {
    let mut args = Args::new();
    for (key, value) in pairs {
        args.set(key.as_str(), value.as_str());
    }
    args
}

/// Opens the first radio that matches and is free.
fn find(query: &[(String, String)]) -> Result<(Device, String)> {
    let mut failure = None;
    for found in enumerate(query)? {
        let found = args(&[&found, query].concat());
        let label = found.get("label").unwrap_or(&query[0].1).to_owned();
        match Device::new(found) {
            Ok(device) => return Ok((device, label)),
            Err(error) => failure = Some(error.message),
        }
    }
    bail!(why_absent(query, failure.as_deref()))
}

pub(super) fn open(query: &[(String, String)], setup: &Setup) -> Result<Opened> {
    let driver = query[0].1.as_str();
    let (device, name) = find(query)?;
    let (rate_hz, centre_hz) = choose_tuning(&device, driver, setup)?;
    tune(&device, rate_hz, centre_hz)?;
    let gain = set_gain(&device, driver, setup.gain.as_ref())?;
    let bias_tee = BiasTee::set(&device, driver, setup.bias_tee)?;
    let (format, radio) = stream::start(&device, driver, rate_hz, bias_tee)?;
    if driver == "hackrf" {
        // Up to version 0.3.4, its driver switches the amplifier only while it is receiving.
        set_gain(&device, driver, setup.gain.as_ref())?;
    }
    Ok(Opened {
        radio,
        format: format.into(),
        rate_hz: actual_rate_hz(&device, rate_hz),
        centre_hz,
        label: format!("{name} with gain {gain}"),
    })
}

/// The sample rate and the centre frequency.
fn choose_tuning(device: &Device, driver: &str, setup: &Setup) -> Result<(f64, f64)> {
    let valid_hz: Vec<RangeInclusive<f64>> = device
        .get_sample_rate_range(Rx, CHANNEL)?
        .iter()
        .map(|range| range.minimum.max(MIN_RATE_HZ)..=range.maximum.min(MAX_RATE_HZ))
        .filter(|range| !range.is_empty())
        .collect();
    let rates = match driver {
        "rtlsdr" => plan::RTL_SDR,
        "hackrf" => HACKRF,
        _ => Rates {
            valid_hz: &valid_hz,
            default_hz: default_rate_hz(&valid_hz)?,
        },
    };
    plan::choose(setup, &rates)
}

fn default_rate_hz(valid_hz: &[RangeInclusive<f64>]) -> Result<f64> {
    let log_distance = |hz: &f64| (hz / PREFERRED_RATE_HZ).ln().abs();
    valid_hz
        .iter()
        .map(|range| PREFERRED_RATE_HZ.clamp(*range.start(), *range.end()))
        .min_by(|a, b| log_distance(a).total_cmp(&log_distance(b)))
        .context("this radio has no rate from 12 kS/s to 20 MS/s")
}

fn tune(device: &Device, rate_hz: f64, centre_hz: f64) -> Result<()> {
    let ranges = device.frequency_range(Rx, CHANNEL)?;
    let is_in_range = ranges
        .iter()
        .any(|range| (range.minimum..=range.maximum).contains(&centre_hz));
    ensure!(
        ranges.is_empty() || is_in_range,
        "this radio cannot tune to {}; check --center and --band",
        mhz(centre_hz)
    );
    device
        .set_sample_rate(Rx, CHANNEL, rate_hz)
        .context("the radio refused the sample rate")?;
    device
        .set_frequency(Rx, CHANNEL, centre_hz, ())
        .context("the radio refused the frequency")
}

/// A radio may round the rate. An RTL-SDR and a HackRF read back whatever was asked.
fn actual_rate_hz(device: &Device, asked_hz: f64) -> f64 {
    match device.sample_rate(Rx, CHANNEL) {
        Ok(actual_hz) if (actual_hz / asked_hz - 1.0).abs() < MAX_RATE_ROUNDING => actual_hz,
        _ => asked_hz,
    }
}
