//! The receiver's thread: drains a source through a [`Chain`], keeps the totals, and reports.

use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Receiver, RecvTimeoutError, never};
use dump406_receiver::host::{Chain, Detection, Memory, Settings, Stream};

use super::Options;
use super::clock::Clock;
use super::level::{Advice, Meter};
use super::report::{Closed, Report, Reporter};
use super::saver::Saver;
use super::search::{self, Trouble};
use super::summary::Summary;
use crate::source::{Event, Source, with_cure};
use crate::units::duration;

/// How often the totals are reported, and so how soon a stop is noticed.
const TICK: Duration = Duration::from_millis(100);
/// The time that one row of the waterfall stands for.
const SPECTRUM_S: f64 = 0.25;
/// When asked to stop, this much more signal is taken, to finish a burst that is on the air. If it
/// does not come, the wait ends after twice that.
const LAST_BURST_S: f64 = 0.6;
const LAST_BURST_WAIT: Duration = Duration::from_millis(1200);
/// Trouble that goes on is logged no more often than this.
const REPEAT_WARNING: Duration = Duration::from_secs(600);

/// The kinds of trouble that may go on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    Loss,
    Search(Trouble),
    Gain(Advice),
    SlowOutput,
    SlowDisk,
}

pub struct Session<'a> {
    options: &'a Options,
    settings: Settings,
    reporter: &'a mut Reporter,
    saver: Option<&'a Saver>,
    search_troubles: Receiver<Trouble>,
    chain: Option<Chain>,
    detections: Vec<Detection>,
    summary: Summary,
    /// This outlasts the gaps that end a chain.
    memory: Memory,
    clock: Clock,
    meter: Meter,
    started: Instant,
    /// How many rows of the waterfall were due so far.
    spectra: u64,
    /// When each kind of trouble was last logged.
    warned: Vec<(Topic, Instant)>,
}

impl<'a> Session<'a> {
    /// Only a file has a length.
    pub fn new(
        options: &'a Options,
        reporter: &'a mut Reporter,
        saver: Option<&'a Saver>,
        length_s: Option<f64>,
    ) -> Self {
        let is_live = reporter.is_live();
        let mut settings = Settings {
            keeps_spectrum: options.is_shown,
            ..options.settings.clone()
        };
        // Nobody waits for a file's records. And a pipe that runs faster than real time would be
        // past a burst's clip by the time a thread had found it.
        let can_search_inline =
            (length_s.is_some() && !options.is_shown) || (settings.keeps_clips && !is_live);
        let mut search_troubles = never();
        if !can_search_inline {
            let (new_worker, troubles) = search::workers(is_live);
            settings.search_worker = Some(new_worker);
            search_troubles = troubles;
        }
        Self {
            options,
            settings,
            reporter,
            saver,
            search_troubles,
            chain: None,
            detections: Vec::new(),
            summary: Summary {
                length_s,
                is_live,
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

    pub fn run(mut self, source: &mut dyn Source) -> Result<Summary> {
        let result = self.drain(source);
        self.end_stream()?;
        if self.summary.is_live {
            // The run is over, even if an output is blocked.
            self.options.stop.ask();
        }
        self.summary.unprinted = self.reporter.missed_records();
        self.summary.elapsed = self.started.elapsed();
        result.map(|()| self.summary)
    }

    fn drain(&mut self, source: &mut dyn Source) -> Result<()> {
        let mut end_s = self.options.duration_s.unwrap_or(f64::INFINITY);
        // A radio may be away, so its time is also up by the clock.
        let by_clock_s = self.options.duration_s.filter(|_| self.summary.is_live);
        let mut deadline =
            by_clock_s.map(|seconds| self.started + Duration::from_secs_f64(seconds) + 3 * TICK);
        let mut last_tick = Instant::now();
        let mut is_stopping = false;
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
            if self.options.is_shown {
                self.show()?;
            }
            if self.options.stop.is_asked() && !is_stopping {
                is_stopping = true;
                let waiting_s = self.seconds_in(source.waiting_bytes());
                end_s = end_s.min(self.summary.duration_s + waiting_s + LAST_BURST_S);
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
        if self.summary.length_s.is_some() && !self.options.stop.is_asked() {
            let played = Duration::from_secs_f64(self.summary.duration_s);
            std::thread::sleep(played.saturating_sub(self.started.elapsed()));
        }
        let due = (self.summary.duration_s / SPECTRUM_S) as u64;
        if std::mem::replace(&mut self.spectra, due) < due
            && let Some(row) = self.chain.as_mut().and_then(Chain::take_spectrum)
        {
            self.reporter.send(Report::Spectrum(row))?;
        }
        Ok(())
    }

    fn seconds_in(&self, bytes: usize) -> f64 {
        let seconds = |stream: Stream| bytes as f64 / stream.sample_bytes() as f64 / stream.rate_hz;
        self.summary.stream.map_or(0.0, seconds)
    }

    /// Takes as many of the bytes as come before `end_s`.
    fn push(&mut self, bytes: &[u8], end_s: f64) {
        let wanted = ((end_s - self.summary.duration_s) / self.seconds_in(1)).ceil() as usize;
        let bytes = &bytes[..bytes.len().min(wanted)];
        self.summary.duration_s += self.seconds_in(bytes.len());
        let Some(chain) = &mut self.chain else { return };
        let census = chain.push(bytes, &mut self.detections);
        if !self.summary.has_varied {
            let a_sample_later = bytes.iter().skip(chain.stream.sample_bytes());
            self.summary.has_varied = bytes.iter().zip(a_sample_later).any(|(a, b)| a != b);
        }
        self.summary.census += census;
        if self.summary.is_live {
            self.meter.add(&chain.stream, bytes, census);
        }
    }

    fn handle(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Begin(stream) => self.begin_stream(stream)?,
            Event::Bytes(_) => {}
            Event::Failed(error) => return Err(error),
            Event::Fix(fix) => {
                if let Some(lost_s) = self.clock.add(fix) {
                    self.count_loss(&format!("{lost_s:.2} s of samples went missing"))?;
                }
            }
            Event::Overflow => self.count_loss("overflow: samples were dropped")?,
            Event::Lost(cause) => {
                self.end_stream()?;
                self.summary.outages += 1;
                self.summary.is_away = true;
                let text = format!("lost the radio: {cause}; trying again until it is back");
                self.reporter.send(Report::Warning(text))?;
            }
            Event::Back(after) => {
                self.summary.is_away = false;
                let text = format!("the radio is back after {}", duration(after.as_secs_f64()));
                self.reporter.send(Report::Notice(text))?;
            }
        }
        Ok(())
    }

    fn begin_stream(&mut self, stream: Stream) -> Result<()> {
        self.end_stream()?;
        self.clock.restart(stream.offset_s);
        let stream = stream.corrected(self.options.ppm);
        let chain = Chain::new(stream, &self.settings, &self.memory).map_err(with_cure)?;
        if self.summary.is_live && self.summary.stream.is_none() {
            for missed in self
                .settings
                .signals
                .iter()
                .filter(|signal| !chain.signals.contains(signal))
            {
                let text = format!("one of --signals is left out: {}", missed.need());
                self.reporter.send(Report::Warning(text))?;
            }
        }
        self.summary.signals.clone_from(&chain.signals);
        self.summary.stream = Some(stream);
        self.summary.band_hz = chain.band_hz();
        self.chain = Some(chain);
        Ok(())
    }

    /// No burst is ever read across a known gap.
    fn end_stream(&mut self) -> Result<(), Closed> {
        if let Some(chain) = self.chain.take() {
            chain.finish(&mut self.detections);
        }
        self.report_search_troubles()?;
        self.pass_on()
    }

    fn count_loss(&mut self, what: &str) -> Result<(), Closed> {
        self.summary.losses += 1;
        let cure = "if it goes on, lower --rate, or use a faster computer or network";
        self.warn(
            Topic::Loss,
            format!("{what} ({} so far); {cure}", self.summary.losses),
        )
    }

    fn warn(&mut self, topic: Topic, text: String) -> Result<(), Closed> {
        self.warned
            .retain(|(_, when)| when.elapsed() < REPEAT_WARNING);
        if self.warned.iter().any(|(warned, _)| *warned == topic) {
            return Ok(());
        }
        self.warned.push((topic, Instant::now()));
        self.reporter.send(Report::Warning(text))
    }

    fn report_search_troubles(&mut self) -> Result<(), Closed> {
        while let Ok(trouble) = self.search_troubles.try_recv() {
            let what = match trouble {
                Trouble::Behind => "cannot keep up, and may miss bursts; leave out --deep",
                Trouble::Died => {
                    "has crashed and been restarted, and may have missed a burst; please report this"
                }
            };
            self.warn(
                Topic::Search(trouble),
                format!("the second-generation search {what}"),
            )?;
        }
        Ok(())
    }

    fn tick(&mut self) -> Result<(), Closed> {
        if let Some(chain) = &mut self.chain {
            chain.poll(&mut self.detections);
        }
        self.report_search_troubles()?;
        self.pass_on()?;
        self.summary.elapsed = self.started.elapsed();
        self.summary.unprinted = self.reporter.missed_records();
        self.summary.homer_dbfs = self.chain.as_ref().and_then(Chain::homer_dbfs);
        self.summary.level = self
            .summary
            .stream
            .and_then(|stream| self.meter.level(&stream));
        if let Some(advice) = self.summary.level.and_then(|level| level.advice) {
            self.warn(Topic::Gain(advice), advice.to_string())?;
        }
        // Totals must not crowd out records. A row of the waterfall may always be waiting.
        if self.reporter.waiting() > usize::from(self.options.is_shown) {
            return Ok(());
        }
        if self.summary.unprinted > 0 {
            let text = format!(
                "the output was too slow, and has missed {} records",
                self.summary.unprinted
            );
            self.warn(Topic::SlowOutput, text)?;
        }
        self.reporter.send(Report::Progress(self.summary.clone()))
    }

    fn pass_on(&mut self) -> Result<(), Closed> {
        for mut detection in std::mem::take(&mut self.detections) {
            self.clock.correct(detection.reception_mut());
            match detection.record() {
                Some(_) => self.summary.records += 1,
                None => self.summary.unreadable += 1,
            }
            self.summary.last_burst = Some(Instant::now());
            if let Some(saver) = self.saver
                && let Some(clip) = detection.take_clip()
                && !saver.save(detection.clone(), clip, self.summary.is_live)
            {
                self.warn(
                    Topic::SlowDisk,
                    "the disk is too slow, so some bursts are not saved".into(),
                )?;
            }
            self.reporter.send(Report::Detection(detection))?;
        }
        Ok(())
    }
}
