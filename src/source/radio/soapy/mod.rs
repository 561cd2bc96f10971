//! Radios through SoapySDR, in their native sample formats.

mod absent;
mod driver_log;
mod usb;

use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};
use bytemuck::Pod;
use num_complex::Complex;
use soapysdr::Direction::Rx;
use soapysdr::{Args, Device, ErrorCode, RxStream, StreamSample};

use super::gain::{self, Gain};
use super::plan::{self, Rates};
use super::{Delivery, Opened, READ_TIMEOUT, Radio, Setup};
use crate::source::RawFormat;
use crate::units::mhz;
pub use absent::why_absent;

const CHANNEL: usize = 0;
const HACKRF: Rates = Rates {
    valid_hz: &[2e6..=20e6],
    default_hz: 4e6,
};
/// An RTL-SDR's own buffers last half a second at a low rate. These last this long, and there are enough for a second.
const RTL_SDR_BUFFER_S: f64 = 0.03;
const RTL_SDR_BUFFERS: &str = "32";
/// USB transfers come in multiples of this.
const USB_BLOCK_BYTES: usize = 16 * 1024;
const READ_SAMPLES: usize = 128 * 1024;

/// The radios that match a query, each as its keys and values.
pub fn enumerate(query: &[(String, String)]) -> Result<Vec<Vec<(String, String)>>> {
    driver_log::restart();
    let pairs = |found: &Args| {
        found
            .iter()
            .map(|(key, value)| (key.into(), value.into()))
            .collect()
    };
    Ok(soapysdr::enumerate(args(query))?
        .iter()
        .map(pairs)
        .collect())
}

fn args(pairs: &[(String, String)]) -> Args {
    let mut args = Args::new();
    pairs
        .iter()
        .for_each(|(key, value)| args.set(key.as_str(), value.as_str()));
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
    let valid_hz: Vec<RangeInclusive<f64>> = (device.get_sample_rate_range(Rx, CHANNEL)?.iter())
        .map(|range| range.minimum.max(12e3)..=range.maximum.min(20e6))
        .filter(|range| !range.is_empty())
        .collect();
    let rates = match driver {
        "rtlsdr" => plan::RTL_SDR,
        "hackrf" => HACKRF,
        _ => {
            let nearest = valid_hz
                .iter()
                .map(|range| 1e6_f64.clamp(*range.start(), *range.end()));
            let default_hz =
                nearest.min_by(|a, b| (a / 1e6).ln().abs().total_cmp(&(b / 1e6).ln().abs()));
            Rates {
                valid_hz: &valid_hz,
                default_hz: default_hz.context("this radio has no rate from 12 kS/s to 20 MS/s")?,
            }
        }
    };
    let (rate_hz, centre_hz) = plan::choose(setup, &rates)?;
    let tunes = device.frequency_range(Rx, CHANNEL)?;
    ensure!(
        tunes.is_empty()
            || tunes
                .iter()
                .any(|range| (range.minimum..=range.maximum).contains(&centre_hz)),
        "this radio cannot tune to {}; check --center and --band",
        mhz(centre_hz)
    );
    device
        .set_sample_rate(Rx, CHANNEL, rate_hz)
        .context("the radio refused the sample rate")?;
    device
        .set_frequency(Rx, CHANNEL, centre_hz, ())
        .context("the radio refused the frequency")?;
    let gain = set_gain(&device, driver, setup.gain.as_ref())?;
    let bias_tee = BiasTee::set(&device, driver, setup.bias_tee)?;

    let mut options = Args::new();
    if driver == "rtlsdr" {
        let bytes = ((2.0 * rate_hz * RTL_SDR_BUFFER_S) as usize).next_multiple_of(USB_BLOCK_BYTES);
        options.set("bufflen", bytes.to_string());
        options.set("buffers", RTL_SDR_BUFFERS);
    }
    // A 12-bit radio's 16-bit samples fall short of full scale, so only as floats do they show clipping.
    let (format, radio) = match device.native_stream_format(Rx, CHANNEL)? {
        (soapysdr::Format::CS8, _) => (
            RawFormat::Cs8,
            Streaming::<i8>::start(&device, options, bias_tee)?,
        ),
        (soapysdr::Format::CU8, _) => (
            RawFormat::Cu8,
            Streaming::<u8>::start(&device, options, bias_tee)?,
        ),
        (soapysdr::Format::CS16, 32_767.0..) => (
            RawFormat::Cs16,
            Streaming::<i16>::start(&device, options, bias_tee)?,
        ),
        _ => (
            RawFormat::Cf32,
            Streaming::<f32>::start(&device, options, bias_tee)?,
        ),
    };
    if driver == "hackrf" {
        // Up to version 0.3.4, its driver switches the amplifier only while it is receiving.
        set_gain(&device, driver, setup.gain.as_ref())?;
    }
    // Other radios may round the rate. These two read back whatever was asked.
    let rate_hz = device
        .sample_rate(Rx, CHANNEL)
        .ok()
        .filter(|actual| (actual / rate_hz - 1.0).abs() < 0.2)
        .unwrap_or(rate_hz);
    Ok(Opened {
        radio,
        format: format.into(),
        rate_hz,
        centre_hz,
        label: format!("{name} with gain {gain}"),
    })
}

/// Sets a fixed gain, and says what it is. A driver accepts any name, so names are checked here.
fn set_gain(device: &Device, driver: &str, gain: Option<&Gain>) -> Result<String> {
    if device.has_gain_mode(Rx, CHANNEL)? {
        device.set_gain_mode(Rx, CHANNEL, false)?;
    }
    let elements = match (driver, gain) {
        ("rtlsdr", None | Some(Gain::Total(_))) => vec![("TUNER".into(), gain::rtl_sdr_db(gain)?)],
        ("hackrf", _) => gain::hackrf_stages(gain)?,
        (_, Some(Gain::Elements(elements))) => elements.clone(),
        (_, _) => {
            let range = device.gain_range(Rx, CHANNEL)?;
            let db = if let Some(Gain::Total(db)) = gain {
                *db
            } else {
                (0.3 * range.minimum + 0.7 * range.maximum).round()
            };
            gain::check_range("this radio", db, &(range.minimum..=range.maximum))?;
            device.set_gain(Rx, CHANNEL, db)?;
            return Ok(format!("{db} dB"));
        }
    };
    let names = device.list_gains(Rx, CHANNEL)?;
    for (wanted, db) in &elements {
        let Some(name) = names.iter().find(|name| name.eq_ignore_ascii_case(wanted)) else {
            bail!(
                "--gain: this radio has the stages {}, not {wanted}",
                names.join(", ")
            );
        };
        let range = device.gain_element_range(Rx, CHANNEL, name.as_str())?;
        gain::check_range(name, *db, &(range.minimum..=range.maximum))?;
        device.set_gain_element(Rx, CHANNEL, name.as_str(), *db)?;
    }
    Ok(elements
        .iter()
        .map(|(name, db)| format!("{name}={db}"))
        .collect::<Vec<_>>()
        .join(","))
}

/// Keeps the antenna's power as it was asked for, and switches it off at the end.
struct BiasTee(Option<(Device, &'static str)>);

impl BiasTee {
    fn set(device: &Device, driver: &str, is_on: bool) -> Result<Self> {
        let key = match driver {
            "rtlsdr" | "airspy" => "biastee",
            "hackrf" => "bias_tx",
            _ if is_on => bail!(
                "--bias-tee is known only for the rtlsdr, hackrf and airspy drivers; put this one's own key in the query"
            ),
            _ => return Ok(Self(None)),
        };
        device.write_setting(key, if is_on { "true" } else { "false" })?;
        Ok(Self(is_on.then(|| (device.clone(), key))))
    }
}

impl Drop for BiasTee {
    fn drop(&mut self) {
        if let Some((device, key)) = &self.0 {
            // The radio may be gone already, and then so is its power.
            _ = device.write_setting(*key, "false");
        }
    }
}

struct Streaming<T>
where
    Complex<T>: StreamSample,
{
    stream: RxStream<Complex<T>>,
    buffer: Vec<Complex<T>>,
    _bias_tee: BiasTee,
}

impl<T: Pod + Default + Send> Streaming<T>
where
    Complex<T>: StreamSample,
{
    fn start(device: &Device, options: Args, bias_tee: BiasTee) -> Result<Box<dyn Radio>> {
        let mut stream = device.rx_stream_args(&[CHANNEL], options)?;
        stream.activate(None).context("the radio would not start")?;
        Ok(Box::new(Self {
            stream,
            buffer: vec![Complex::default(); READ_SAMPLES],
            _bias_tee: bias_tee,
        }))
    }
}

impl<T: Pod + Send> Radio for Streaming<T>
where
    Complex<T>: StreamSample,
{
    fn read(&mut self) -> Result<Delivery<'_>> {
        match self
            .stream
            .read(&mut [&mut self.buffer], READ_TIMEOUT.as_micros() as i64)
        {
            Ok(0) => Ok(Delivery::Nothing),
            Ok(count) => Ok(Delivery::Samples(bytemuck::cast_slice(
                &self.buffer[..count],
            ))),
            Err(error) if error.code == ErrorCode::Timeout => Ok(Delivery::Nothing),
            Err(error) if error.code == ErrorCode::Overflow => Ok(Delivery::Overflow),
            Err(error) => Err(error.into()),
        }
    }
}
