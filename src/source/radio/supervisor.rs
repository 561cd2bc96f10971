//! A radio's thread: it passes samples on, measures gaps, and reopens a radio that has gone.
//!
//! It logs nothing itself, since a blocked terminal would block it too.

use std::io;
use std::time::{Duration, Instant};

use anyhow::anyhow;

use super::{Delivery, MAX_SILENCE, Opened, READ_TIMEOUT, Setup};
use crate::source::feed::Fix;
use crate::source::{Event, Feed, Layout, Stream};

/// The pause before reopening a radio doubles from the first of these to the second.
const MIN_BACKOFF: Duration = Duration::from_millis(500);
const MAX_BACKOFF: Duration = Duration::from_secs(8);
/// Samples' arrival is compared with the clock this often.
const FIX_INTERVAL_S: f64 = 0.2;

pub(super) struct Supervisor {
    setup: Setup,
    feed: Feed,
    /// When the first sample of all was taken.
    epoch: Option<Instant>,
    /// The time of the next sample, counted from then.
    offset_s: f64,
    /// When the radio was lost, while it is.
    outage: Option<Instant>,
}

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Starting,
    /// Samples have been dropped since the last that were passed on.
    Overflowed,
    Running(Latency),
}

/// How promptly samples have come since the last fix.
#[derive(Clone, Copy, PartialEq)]
struct Latency {
    since_s: f64,
    min_s: f64,
}

impl Latency {
    fn since(since_s: f64) -> Self {
        Self {
            since_s,
            min_s: f64::INFINITY,
        }
    }
}

impl Supervisor {
    pub fn new(setup: Setup, feed: Feed) -> Self {
        Self {
            setup,
            feed,
            epoch: None,
            offset_s: 0.0,
            outage: None,
        }
    }

    /// Ends, with an error, only when the receiver has gone.
    pub fn run(&mut self, mut opened: Opened) -> io::Result<()> {
        let mut backoff = MIN_BACKOFF;
        loop {
            let offset_before_s = self.offset_s;
            let cause = self.stream(opened)?;
            if self.outage.is_none() {
                self.outage = Some(Instant::now());
                self.feed.send(Event::Lost(format!("{cause:#}")))?;
            }
            // A server that accepts and then drops each connection must not be hammered.
            if self.offset_s > offset_before_s {
                backoff = MIN_BACKOFF;
            }
            opened = loop {
                self.feed.pause(backoff)?;
                backoff = (backoff * 2).min(MAX_BACKOFF);
                if let Ok(opened) = self.setup.open() {
                    break opened;
                }
            };
        }
    }

    /// Passes samples on until the radio fails, and returns why it did.
    fn stream(&mut self, mut opened: Opened) -> io::Result<anyhow::Error> {
        let stream = Stream {
            format: opened.format,
            layout: Layout::Iq,
            rate_hz: opened.rate_hz,
            centre_hz: Some(opened.centre_hz),
            offset_s: 0.0,
            start: None,
        };
        // Time-outs are added up, not read off the clock, so that a suspended computer is no lost
        // radio.
        let mut silence = Duration::ZERO;
        let mut flow = Flow::Starting;
        loop {
            self.feed.check()?;
            match opened.radio.read() {
                Ok(Delivery::Samples(bytes)) => {
                    silence = Duration::ZERO;
                    flow = self.deliver(bytes, &stream, flow, Instant::now())?;
                }
                Ok(Delivery::Overflow) => flow = Flow::Overflowed,
                Ok(Delivery::Nothing) if silence < MAX_SILENCE => silence += READ_TIMEOUT,
                Ok(Delivery::Nothing) => {
                    return Ok(anyhow!("no samples came for {} s", MAX_SILENCE.as_secs()));
                }
                Err(error) => return Ok(error),
            }
        }
    }

    /// Passes one block on, or drops it if the ring has no room.
    fn deliver(
        &mut self,
        bytes: &[u8],
        stream: &Stream,
        flow: Flow,
        arrival: Instant,
    ) -> io::Result<Flow> {
        let after_gap = !matches!(flow, Flow::Running(_));
        if !self.feed.has_room(bytes.len(), after_gap) {
            return Ok(Flow::Overflowed);
        }
        let length_s = stream.seconds(bytes.len() as u64);
        let taken = arrival
            .checked_sub(Duration::from_secs_f64(length_s))
            .unwrap_or(arrival);
        let epoch = *self.epoch.get_or_insert(taken);
        // The drivers' timestamps are wrong or zero, so the clock is all that can measure a gap.
        let by_clock_s = taken.saturating_duration_since(epoch).as_secs_f64();
        let mut latency = match flow {
            Flow::Running(latency) => latency,
            Flow::Starting | Flow::Overflowed => {
                self.begin(stream, flow, by_clock_s)?;
                Latency::since(self.offset_s)
            }
        };
        self.feed.push(bytes)?;
        latency.min_s = latency.min_s.min(by_clock_s - self.offset_s);
        self.offset_s += length_s;
        if self.offset_s - latency.since_s >= FIX_INTERVAL_S {
            self.feed.send(Event::Fix(Fix {
                epoch,
                from_s: latency.since_s,
                late_s: latency.min_s,
            }))?;
            latency = Latency::since(self.offset_s);
        }
        Ok(Flow::Running(latency))
    }

    /// Tells the receiver why there was a gap, if there was one, and when the samples resume.
    fn begin(&mut self, stream: &Stream, flow: Flow, by_clock_s: f64) -> io::Result<()> {
        if let Some(since) = self.outage.take() {
            self.feed.send(Event::Back(since.elapsed()))?;
        } else if flow == Flow::Overflowed {
            self.feed.send(Event::Overflow)?;
        }
        self.offset_s = self.offset_s.max(by_clock_s);
        self.feed.send(Event::Begin(Stream {
            offset_s: self.offset_s,
            ..*stream
        }))
    }
}
