//! The receiver's thread: drains a source's ring through a [`Chain`], keeps the totals, and reports.
//!
//! With a recording it waits for its outputs. With a radio it never does, and counts what they miss.

use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{RecvTimeoutError, Sender, TrySendError};

use super::chain::Chain;
use super::clock::Clock;
use super::level::Meter;
use super::signals::Memory;
use super::summary::Summary;
use super::{Heard, Settings};
use crate::output::bursts::Saver;
use crate::source::{Event, Source, Stream};
use crate::units::duration;

const TICK: Duration = Duration::from_millis(100);
const SPECTRUM_S: f64 = 0.25;
/// When asked to stop, this much more signal is taken, to finish a burst that is on the air.
const LAST_BURST_S: f64 = 0.6;
const LAST_BURST_WAIT: Duration = Duration::from_millis(1200);
/// Trouble that goes on is logged no more often than this.
const REPEAT_WARNING: Duration = Duration::from_secs(600);

/// What the receiver tells the outputs, in order.
pub enum Report {
    Heard(Heard),
    Warning(String),
    Notice(String),
    /// The totals so far.
    Progress(Summary),
    /// A row of the waterfall, in dBFS across the first band.
    Spectrum(Vec<f32>),
    Done(Result<Summary>),
}

pub struct Outputs {
    pub reports: Sender<Report>,
    pub saver: Option<Saver>,
}

#[derive(Debug, thiserror::Error)]
#[error("the output has closed")]
struct Closed;

pub struct Session<'a> {
    settings: &'a Settings,
    outputs: &'a Outputs,
    chain: Option<Chain>,
    heard: Vec<Heard>,
    summary: Summary,
    /// This outlasts the gaps that end a chain.
    memory: Memory,
    clock: Clock,
    meter: Meter,
    started: Instant,
    /// How many rows of the waterfall were due so far.
    spectra: u64,
    /// When each kind of trouble was last logged.
    warned: Vec<(&'static str, Instant)>,
}

impl<'a> Session<'a> {
    pub fn replay(settings: &'a Settings, outputs: &'a Outputs, length_s: Option<f64>) -> Self {
        Self {
            settings,
            outputs,
            chain: None,
            heard: Vec::new(),
            summary: Summary {
                length_s,
                ..Summary::default()
            },
            memory: Memory::default(),
            clock: Clock::default(),
            meter: Meter::default(),
            started: Instant::now(),
            spectra: 0,
            warned: Vec::new(),
        }
    }

    pub fn live(settings: &'a Settings, outputs: &'a Outputs) -> Self {
        Self {
            summary: Summary {
                is_live: true,
                ..Summary::default()
            },
            ..Self::replay(settings, outputs, None)
        }
    }

    pub fn run(mut self, source: &mut dyn Source) -> Result<Summary> {
        let result = self.drain(source);
        self.flush()?;
        if self.summary.is_live {
            // The run is over, even if an output is blocked.
            self.settings.stop.ask();
        }
        result.map(|()| Summary {
            elapsed: self.started.elapsed(),
            ..self.summary
        })
    }

    fn drain(&mut self, source: &mut dyn Source) -> Result<()> {
        let mut end_s = self.settings.duration_s.unwrap_or(f64::INFINITY);
        // A radio may be away, so its time is also up by the clock.
        let by_clock = self.settings.duration_s.filter(|_| self.summary.is_live);
        let mut deadline =
            by_clock.map(|seconds| self.started + Duration::from_secs_f64(seconds) + 3 * TICK);
        let (mut last_tick, mut is_stopping) = (Instant::now(), false);
        while self.summary.duration_s < end_s
            && deadline.is_none_or(|deadline| Instant::now() < deadline)
        {
            match source.next(TICK) {
                Ok(Event::Bytes(count)) => source.take(count, &mut |bytes| self.push(bytes, end_s)),
                Ok(event) => self.handle(event)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            self.pass_on()?;
            if self.settings.is_shown {
                self.show()?;
            }
            if self.settings.stop.is_asked() && !std::mem::replace(&mut is_stopping, true) {
                end_s = end_s.min(
                    self.summary.duration_s
                        + self.seconds_in(source.waiting_bytes())
                        + LAST_BURST_S,
                );
                deadline = Some(Instant::now() + LAST_BURST_WAIT);
            }
            if last_tick.elapsed() >= TICK {
                last_tick = Instant::now();
                self.tick()?;
            }
        }
        Ok(())
    }

    /// Sends the waterfall's next row when it is due, and holds a file back to natural speed.
    fn show(&mut self) -> Result<(), Closed> {
        if self.summary.length_s.is_some() && !self.settings.stop.is_asked() {
            std::thread::sleep(
                Duration::from_secs_f64(self.summary.duration_s)
                    .saturating_sub(self.started.elapsed()),
            );
        }
        let due = (self.summary.duration_s / SPECTRUM_S) as u64;
        if std::mem::replace(&mut self.spectra, due) < due
            && let Some(row) = self.chain.as_mut().and_then(Chain::take_spectrum)
        {
            self.send(Report::Spectrum(row))?;
        }
        Ok(())
    }

    fn seconds_in(&self, bytes: usize) -> f64 {
        self.summary.stream.map_or(0.0, |stream| {
            bytes as f64 / stream.sample_bytes() as f64 / stream.rate_hz
        })
    }

    /// Takes as many of the bytes as come before `end_s`.
    fn push(&mut self, bytes: &[u8], end_s: f64) {
        let wanted = ((end_s - self.summary.duration_s) / self.seconds_in(1)).ceil() as usize;
        let bytes = &bytes[..bytes.len().min(wanted)];
        self.summary.duration_s += self.seconds_in(bytes.len());
        let Some(chain) = &mut self.chain else { return };
        let census = chain.push(bytes, &mut self.heard);
        let later = bytes.iter().skip(chain.stream.sample_bytes());
        self.summary.has_varied =
            self.summary.has_varied || bytes.iter().zip(later).any(|(a, b)| a != b);
        self.summary.census += census;
        if self.summary.is_live {
            self.meter.add(&chain.stream, bytes, census);
        }
    }

    fn handle(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Begin(stream) => self.begin(stream)?,
            Event::Bytes(_) => {}
            Event::Failed(error) => return Err(error),
            Event::Fix(fix) => {
                if let Some(lost_s) = self.clock.add(fix) {
                    self.count_loss(&format!("{lost_s:.2} s of samples went missing"))?;
                }
            }
            Event::Overflow => self.count_loss("overflow: samples were dropped")?,
            Event::Lost(cause) => {
                self.flush()?;
                self.summary.outages += 1;
                self.summary.is_away = true;
                self.send(Report::Warning(format!(
                    "lost the radio: {cause}; trying again until it is back"
                )))?;
            }
            Event::Back(after) => {
                self.summary.is_away = false;
                self.send(Report::Notice(format!(
                    "the radio is back after {}",
                    duration(after.as_secs_f64())
                )))?;
            }
        }
        Ok(())
    }

    fn begin(&mut self, stream: Stream) -> Result<()> {
        self.flush()?;
        self.clock.restart(stream.offset_s);
        let stream = stream.corrected(self.settings.ppm);
        let chain = Chain::new(stream, self.settings, &self.memory)?;
        if self.summary.is_live && self.summary.stream.is_none() {
            for missed in self
                .settings
                .signals
                .iter()
                .filter(|signal| !chain.signals.contains(signal))
            {
                self.send(Report::Warning(format!(
                    "one of --signals is left out: {}",
                    missed.need()
                )))?;
            }
        }
        self.summary.signals.clone_from(&chain.signals);
        (self.summary.stream, self.summary.band_hz) = (Some(stream), chain.band_hz());
        self.chain = Some(chain);
        Ok(())
    }

    /// Ends the stream, so that no burst is ever read across a known gap.
    fn flush(&mut self) -> Result<(), Closed> {
        if let Some(chain) = self.chain.take() {
            chain.finish(&mut self.heard);
        }
        self.pass_on()
    }

    fn count_loss(&mut self, what: &str) -> Result<(), Closed> {
        self.summary.losses += 1;
        let count = self.summary.losses;
        self.warn(
            "loss",
            format!("{what} ({count} so far); if it goes on, lower --rate, or use a faster computer or network"),
        )
    }

    fn warn(&mut self, kind: &'static str, text: String) -> Result<(), Closed> {
        self.warned
            .retain(|(_, when)| when.elapsed() < REPEAT_WARNING);
        if self.warned.iter().all(|(warned, _)| *warned != kind) {
            self.warned.push((kind, Instant::now()));
            self.send(Report::Warning(text))?;
        }
        Ok(())
    }

    fn tick(&mut self) -> Result<(), Closed> {
        self.summary.elapsed = self.started.elapsed();
        if self
            .chain
            .as_mut()
            .is_some_and(|chain| chain.poll(&mut self.heard))
        {
            self.warn(
                "search",
                "the second-generation search cannot keep up, and may miss bursts; leave out --deep".into(),
            )?;
        }
        self.pass_on()?;
        self.summary.homer_dbfs = self.chain.as_ref().and_then(Chain::homer_dbfs);
        self.summary.level = self
            .summary
            .stream
            .and_then(|stream| self.meter.level(&stream));
        if let Some(advice) = self.summary.level.and_then(|level| level.advice) {
            self.warn(advice, advice.into())?;
        }
        if self.outputs.reports.len() <= usize::from(self.settings.is_shown) {
            if self.summary.unprinted > 0 {
                self.warn(
                    "output",
                    format!(
                        "the output was too slow, and has missed {} records",
                        self.summary.unprinted
                    ),
                )?;
            }
            self.send(Report::Progress(self.summary.clone()))?;
        }
        Ok(())
    }

    fn pass_on(&mut self) -> Result<(), Closed> {
        for mut heard in std::mem::take(&mut self.heard) {
            self.clock.correct(heard.reception_mut());
            if heard.record().is_some() {
                self.summary.records += 1;
            } else {
                self.summary.unreadable += 1;
            }
            self.summary.last_burst = Some(Instant::now());
            if let Some(saver) = &self.outputs.saver
                && let Some(clip) = heard.take_clip()
                && !saver.save(heard.clone(), clip, self.summary.is_live)
            {
                self.warn(
                    "disk",
                    "the disk is too slow, so some bursts are not saved".into(),
                )?;
            }
            self.send(Report::Heard(heard))?;
        }
        Ok(())
    }

    fn send(&mut self, report: Report) -> Result<(), Closed> {
        if !self.summary.is_live {
            return self.outputs.reports.send(report).map_err(|_| Closed);
        }
        match self.outputs.reports.try_send(report) {
            Err(TrySendError::Disconnected(_)) => return Err(Closed),
            Err(TrySendError::Full(Report::Heard(heard))) if heard.record().is_some() => {
                self.summary.unprinted += 1
            }
            _ => {}
        }
        Ok(())
    }
}
