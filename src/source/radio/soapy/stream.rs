//! A SoapySDR radio's samples, in its native format where that can be used.

use anyhow::{Context, Result};
use bytemuck::Pod;
use num_complex::Complex;
use soapysdr::Direction::Rx;
use soapysdr::{Args, Device, ErrorCode, Format, RxStream, StreamSample};

use super::CHANNEL;
use super::settings::BiasTee;
use crate::source::RawFormat;
use crate::source::radio::{Delivery, READ_TIMEOUT, Radio};

/// An RTL-SDR's own buffers last half a second at a low rate. These last this long, and there are
/// enough for a second.
const RTL_SDR_BUFFER_S: f64 = 0.03;
const RTL_SDR_BUFFERS: &str = "32";
/// USB transfers come in multiples of this.
const USB_BLOCK_BYTES: usize = 16 * 1024;
const MAX_READ_SAMPLES: usize = 128 * 1024;
const CS16_FULL_SCALE: f64 = i16::MAX as f64;

/// Starts to receive. The bias tee stays as it is set for as long as the stream lasts.
pub fn start(
    device: &Device,
    driver: &str,
    rate_hz: f64,
    bias_tee: BiasTee,
) -> Result<(RawFormat, Box<dyn Radio>)> {
    let mut options = Args::new();
    if driver == "rtlsdr" {
        let bytes_per_s = 2.0 * rate_hz;
        let bytes = ((bytes_per_s * RTL_SDR_BUFFER_S) as usize).next_multiple_of(USB_BLOCK_BYTES);
        options.set("bufflen", bytes.to_string());
        options.set("buffers", RTL_SDR_BUFFERS);
    }
    // A 12-bit radio's 16-bit samples fall short of full scale, so only as floats do they show
    // clipping.
    let format = match device.native_stream_format(Rx, CHANNEL)? {
        (Format::CS8, _) => RawFormat::Cs8,
        (Format::CU8, _) => RawFormat::Cu8,
        (Format::CS16, CS16_FULL_SCALE..) => RawFormat::Cs16,
        _ => RawFormat::Cf32,
    };
    let radio = match format {
        RawFormat::Cs8 => Streaming::<i8>::start(device, options, bias_tee)?,
        RawFormat::Cu8 => Streaming::<u8>::start(device, options, bias_tee)?,
        RawFormat::Cs16 => Streaming::<i16>::start(device, options, bias_tee)?,
        _ => Streaming::<f32>::start(device, options, bias_tee)?,
    };
    Ok((format, radio))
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
            buffer: vec![Complex::default(); MAX_READ_SAMPLES],
            _bias_tee: bias_tee,
        }))
    }
}

impl<T: Pod + Send> Radio for Streaming<T>
where
    Complex<T>: StreamSample,
{
    fn read(&mut self) -> Result<Delivery<'_>> {
        let timeout_us = READ_TIMEOUT.as_micros() as i64;
        match self.stream.read(&mut [&mut self.buffer], timeout_us) {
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
