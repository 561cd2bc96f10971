//! Live radios. Once one has opened, its thread never gives up and never waits for the receiver.

mod gain;
mod plan;
mod rtl_tcp;
#[cfg(feature = "soapy")]
pub mod soapy;

use std::fmt;
use std::io;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use dump406_dsp::format::Format;

use super::feed::{self, Tap};
use super::{Event, Feed, Layout, Stream};
use crate::units::mhz;
pub use gain::Gain;

/// An unplugged radio reports nothing but time-outs, so this much silence means that it has gone.
const SILENCE: Duration = Duration::from_secs(3);
/// How long one read waits.
const READ_TIMEOUT: Duration = Duration::from_millis(200);
const RETRY: RangeInclusive<Duration> = Duration::from_millis(500)..=Duration::from_secs(8);
/// The ring holds this much signal, within a limit that keeps the program small.
const RING_S: f64 = 3.0;
const MOST_RING_BYTES: usize = 24 << 20;
/// Samples' arrival is compared with the clock this often.
const FIX_S: f64 = 0.2;

#[cfg(not(feature = "soapy"))]
pub const NO_SOAPY: &str = "this build has no SoapySDR support. On Debian or Raspberry Pi OS, run this in dump406's source folder: \
    sudo apt install pkg-config libsoapysdr-dev soapysdr-module-rtlsdr soapysdr-module-hackrf && \
    cargo install --locked --features soapy --path .";

/// Which radio.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Device {
    /// A host and a port.
    RtlTcp(String),
    /// A SoapySDR query, with the driver first.
    Soapy(Vec<(String, String)>),
}

impl FromStr for Device {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORMS: &str =
            "write rtlsdr, hackrf, a query such as driver=rtlsdr,serial=1, or rtl_tcp://HOST:PORT";
        if let Some(address) = text.strip_prefix("rtl_tcp://") {
            return rtl_tcp::with_port(address.trim_end_matches('/'))
                .map(Self::RtlTcp)
                .ok_or(FORMS.into());
        }
        // The crate would drop a part without `=`, and then match any driver. It panics on a NUL.
        let pair = |(index, part): (usize, &str)| {
            let (key, value) = part
                .split_once('=')
                .or((index == 0 && !part.contains(':')).then_some(("driver", part)))?;
            let is_sound = |text: &str| !text.trim().is_empty() && !text.contains('\0');
            (is_sound(key) && is_sound(value))
                .then(|| (key.trim().to_owned(), value.trim().to_owned()))
        };
        let mut query: Vec<_> = text
            .split(',')
            .enumerate()
            .map(pair)
            .collect::<Option<_>>()
            .ok_or(FORMS)?;
        let driver = query
            .iter()
            .position(|(key, _)| key == "driver")
            .ok_or(format!("name a driver: {FORMS}"))?;
        query.swap(0, driver);
        Ok(Self::Soapy(query))
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RtlTcp(address) => write!(f, "rtl_tcp://{address}"),
            Self::Soapy(query) => {
                f.write_str(&query[0].1)?;
                query[1..]
                    .iter()
                    .try_for_each(|(key, value)| write!(f, ",{key}={value}"))
            }
        }
    }
}

/// How to set a radio up.
#[derive(Clone, Debug)]
pub struct Setup {
    pub device: Device,
    /// What must be covered.
    pub band_hz: RangeInclusive<f64>,
    pub rate_hz: Option<f64>,
    pub centre_hz: Option<f64>,
    pub gain: Option<Gain>,
    pub bias_tee: bool,
}

/// What one read gave.
enum Delivery<'a> {
    /// Whole samples.
    Samples(&'a [u8]),
    Nothing,
    /// The driver has dropped some, and does not know how many.
    #[cfg_attr(
        not(feature = "soapy"),
        expect(dead_code, reason = "rtl_tcp loses samples unawares")
    )]
    Overflow,
}

trait Radio: Send {
    fn read(&mut self) -> Result<Delivery<'_>>;
}

/// A radio that is delivering samples.
struct Opened {
    radio: Box<dyn Radio>,
    format: Format,
    rate_hz: f64,
    centre_hz: f64,
    /// Its name and its gain.
    label: String,
}

impl Setup {
    fn open(&self) -> Result<Opened> {
        match &self.device {
            Device::RtlTcp(address) => rtl_tcp::open(address, self),
            #[cfg(feature = "soapy")]
            Device::Soapy(query) => soapy::open(query, self),
            #[cfg(not(feature = "soapy"))]
            Device::Soapy(_) => Err(anyhow!(NO_SOAPY)),
        }
    }

    /// Opens the radio and starts its thread. Only this first opening can fail.
    pub fn start(self) -> Result<Tap> {
        let opened = self.open()?;
        let bias_tee = if self.bias_tee { ", bias tee on" } else { "" };
        tracing::info!(
            "listening: {}{bias_tee}, {} MS/s about {}",
            opened.label,
            opened.rate_hz / 1e6,
            mhz(opened.centre_hz)
        );
        let ring_bytes = (RING_S * opened.rate_hz) as usize * 2 * opened.format.bytes();
        let (feed, tap) = feed::connect(ring_bytes.min(MOST_RING_BYTES));
        let mut supervisor = Supervisor {
            setup: self,
            feed,
            epoch: None,
            offset_s: 0.0,
            outage: None,
        };
        // It ends only when the receiver has gone.
        std::thread::spawn(move || supervisor.run(opened));
        Ok(tap)
    }
}

/// The radio's thread. It logs nothing itself, since a blocked terminal would block it too.
struct Supervisor {
    setup: Setup,
    feed: Feed,
    /// When the first sample of all was taken.
    epoch: Option<Instant>,
    /// The time of the next sample, counted from then.
    offset_s: f64,
    /// When the radio was lost, while it is.
    outage: Option<Instant>,
}

impl Supervisor {
    fn run(&mut self, mut opened: Opened) -> io::Result<()> {
        let mut pause = *RETRY.start();
        loop {
            let offset_before_s = self.offset_s;
            let cause = self.stream(opened)?;
            if self.outage.is_none() {
                self.outage = Some(Instant::now());
                self.feed.send(Event::Lost(format!("{cause:#}")))?;
            }
            // A server that accepts and then drops each connection must not be hammered.
            if self.offset_s > offset_before_s {
                pause = *RETRY.start();
            }
            opened = loop {
                self.feed.pause(pause)?;
                pause = (pause * 2).min(*RETRY.end());
                if let Ok(opened) = self.setup.open() {
                    break opened;
                }
            };
        }
    }

    /// Passes samples on until the radio fails, and returns why it did.
    fn stream(&mut self, mut opened: Opened) -> io::Result<anyhow::Error> {
        let (rate_hz, centre_hz) = (opened.rate_hz, Some(opened.centre_hz));
        let stream = Stream {
            format: opened.format,
            layout: Layout::Iq,
            rate_hz,
            centre_hz,
            offset_s: 0.0,
            start: None,
        };
        // Time-outs are added up, not read off the clock, so that a suspended computer is no lost radio.
        let (mut silence, mut flow) = (Duration::ZERO, Flow::Starting);
        loop {
            self.feed.check()?;
            match opened.radio.read() {
                Ok(Delivery::Samples(bytes)) => {
                    silence = Duration::ZERO;
                    flow = self.deliver(bytes, &stream, flow, Instant::now())?;
                }
                Ok(Delivery::Overflow) => flow = Flow::Overflowed,
                Ok(Delivery::Nothing) if silence < SILENCE => silence += READ_TIMEOUT,
                Ok(Delivery::Nothing) => {
                    return Ok(anyhow!("no samples came for {} s", SILENCE.as_secs()));
                }
                Err(error) => return Ok(error),
            }
        }
    }

    fn deliver(
        &mut self,
        bytes: &[u8],
        stream: &Stream,
        flow: Flow,
        arrival: Instant,
    ) -> io::Result<Flow> {
        if !self
            .feed
            .has_room(bytes.len(), !matches!(flow, Flow::Running { .. }))
        {
            return Ok(Flow::Overflowed);
        }
        let length_s = stream.seconds(bytes.len() as u64);
        let taken = arrival
            .checked_sub(Duration::from_secs_f64(length_s))
            .unwrap_or(arrival);
        let epoch = *self.epoch.get_or_insert(taken);
        // The drivers' timestamps are wrong or zero, so the clock is all that can measure a gap.
        let by_clock_s = taken.saturating_duration_since(epoch).as_secs_f64();
        let (since_s, least_late_s) = match flow {
            Flow::Running {
                since_s,
                least_late_s,
            } => (since_s, least_late_s),
            Flow::Starting | Flow::Overflowed => {
                if let Some(since) = self.outage.take() {
                    self.feed.send(Event::Back(since.elapsed()))?;
                } else if flow == Flow::Overflowed {
                    self.feed.send(Event::Overflow)?;
                }
                self.offset_s = self.offset_s.max(by_clock_s);
                self.feed.send(Event::Begin(Stream {
                    offset_s: self.offset_s,
                    ..*stream
                }))?;
                (self.offset_s, f64::INFINITY)
            }
        };
        self.feed.push(bytes)?;
        let late_s = least_late_s.min(by_clock_s - self.offset_s);
        self.offset_s += length_s;
        if self.offset_s - since_s < FIX_S {
            return Ok(Flow::Running {
                since_s,
                least_late_s: late_s,
            });
        }
        self.feed.send(Event::Fix(feed::Fix {
            epoch,
            from_s: since_s,
            late_s,
        }))?;
        Ok(Flow::Running {
            since_s: self.offset_s,
            least_late_s: f64::INFINITY,
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Starting,
    /// Samples have been dropped since the last that were passed on.
    Overflowed,
    /// How promptly samples have come since the last fix.
    Running {
        since_s: f64,
        least_late_s: f64,
    },
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_always_names_its_driver() {
        let shown = |text: &str| text.parse::<Device>().map(|device| device.to_string()).ok();
        assert_eq!(
            shown("serial=1, driver=rtlsdr").as_deref(),
            Some("rtlsdr,serial=1")
        );
        assert_eq!(shown("hackrf,serial=1").as_deref(), Some("hackrf,serial=1"));
        assert_eq!(
            shown("rtl_tcp://[::1]").as_deref(),
            Some("rtl_tcp://[::1]:1234")
        );
        for text in [
            "",
            "serial=1",
            "driver=rtlsdr,1",
            "driver=a\0",
            "rtl_tcp://",
            "rtl_tcp://a:b",
            "tcp://a:1",
        ] {
            assert_eq!(shown(text), None, "{text}");
        }
    }
}
