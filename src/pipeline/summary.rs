//! The totals of a run, and what they suggest when nothing was heard.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use dump406_dsp::format::Census;
use dump406_receiver::Signal;
use dump406_receiver::host::{BAND_406_HZ, covered};

use super::level::{Level, MAX_CLIPPED_SHARE, clipped_share};
use crate::source::{Layout, Stream};
use crate::units::{duration, mhz};

/// A short first-generation message: 160 ms of carrier, and 112 bits at 400 bit/s.
const MIN_BURST_S: f64 = 0.44;
/// The longest that an active beacon stays silent (T.001 2.2.1).
const MAX_PERIOD_S: f64 = 52.5;
/// If more than one value in this many is not a number, the format is taken to be wrong.
const VALUES_PER_INVALID: u64 = 100;

/// The bar by which an antenna is turned towards a homer: its left end, its scale and its length.
const BAR_FLOOR_DBFS: f32 = -90.0;
const BAR_DB_PER_MARK: f32 = 3.0;
const BAR_MARKS: usize = 30;
/// The bar comes with a warning when more than this share of the values clip.
const BAR_MAX_CLIPPED_SHARE: f64 = 1e-4;

/// What has been received from one input.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// The latest stream, what was listened for in it, and the first band that was watched.
    pub stream: Option<Stream>,
    pub signals: Vec<Signal>,
    pub band_hz: Option<RangeInclusive<f64>>,
    /// How much has been received, and for a file how much there is.
    pub duration_s: f64,
    pub length_s: Option<f64>,
    pub elapsed: Duration,
    pub records: u64,
    pub unreadable: u64,
    pub census: Census,
    /// Whether any byte has differed from the one a sample before.
    pub has_varied: bool,
    pub last_burst: Option<Instant>,
    /// A homer's power just now.
    pub homer_dbfs: Option<f32>,
    /// The rest is for a radio.
    pub is_live: bool,
    pub is_away: bool,
    pub level: Option<Level>,
    /// Overflows, and other gaps in the samples.
    pub losses: u64,
    pub outages: u64,
    /// Records that a slow output missed.
    pub unprinted: u64,
}

impl Summary {
    pub fn clipped_share(&self) -> f64 {
        clipped_share(&self.census)
    }

    /// One line that shows the receiver is alive.
    pub fn status(&self) -> String {
        if let Some(dbfs) = self.homer_dbfs {
            return self.homer_bar(dbfs);
        }
        if !self.is_live {
            return format!("{}, {} heard", duration(self.duration_s), self.records);
        }
        let level = self.level_status();
        let losses = self.losses + self.outages;
        let last = match self.last_burst {
            Some(when) => format!(", last {} ago", duration(when.elapsed().as_secs_f64())),
            None => String::new(),
        };
        format!("{level} | losses {losses} | heard {}{last}", self.records)
    }

    fn homer_bar(&self, dbfs: f32) -> String {
        let marks = (dbfs - BAR_FLOOR_DBFS) / BAR_DB_PER_MARK;
        let bar = "#".repeat(marks.clamp(0.0, BAR_MARKS as f32) as usize);
        let clips = self
            .level
            .is_some_and(|level| level.clipped > BAR_MAX_CLIPPED_SHARE);
        let warning = if clips { " clipping: lower --gain" } else { "" };
        format!("homer {dbfs:5.1} dBFS [{bar:<BAR_MARKS$}]{warning}")
    }

    fn level_status(&self) -> String {
        if self.is_away {
            return "no radio, trying again".into();
        }
        let Some(level) = self.level else {
            return "measuring".into();
        };
        let advice = level.advice.map(|advice| format!(" ({advice})"));
        format!(
            "noise {:.0} dBFS, clipped {:.1} %{}",
            level.floor_dbfs,
            100.0 * level.clipped,
            advice.unwrap_or_default()
        )
    }

    /// The likeliest reason why there was no record.
    pub fn why_nothing(&self) -> String {
        let Some(stream) = self.stream.filter(|_| self.census.values > 0) else {
            return "the input is empty".into();
        };
        if let Some(fault) = self.input_fault(&stream) {
            return fault.into();
        }
        if let Some(advice) = self.level.and_then(|level| level.advice) {
            return advice.to_string();
        }
        match &self.band_hz {
            Some(band_hz) => self.why_nothing_in_iq(&stream, band_hz),
            None => self.why_nothing_in_audio(&stream),
        }
    }

    /// What is wrong with the samples themselves.
    fn input_fault(&self, stream: &Stream) -> Option<&'static str> {
        if self.unreadable > 0 {
            Some("bursts were seen, but none could be trusted")
        } else if !self.has_varied {
            Some("every sample is the same; check the radio or the recorder's input")
        } else if self.duration_s < MIN_BURST_S {
            Some("the input is shorter than one burst; check --rate and --format")
        } else if self.census.invalid * VALUES_PER_INVALID > self.census.values {
            Some("many samples are not numbers, so the format is probably wrong; check --format")
        } else if self.clipped_share() > MAX_CLIPPED_SHARE && stream.layout == Layout::Iq {
            Some("the input clips: the gain is too high, or --format is wrong")
        } else {
            None
        }
    }

    fn seeks_beacons(&self) -> bool {
        self.signals.iter().any(|signal| signal.is_406())
    }

    /// Why a faultless input may hold no signal.
    fn why_silent(&self) -> &'static str {
        if self.signals == [Signal::Ais] {
            "no AIS distress device was in range; --all-ais shows ships too"
        } else if !self.seeks_beacons() {
            "probably nothing was sent within range"
        } else if self.duration_s < MAX_PERIOD_S {
            "an active beacon sends only every 50 s, so listen for longer"
        } else {
            "probably no beacon was in range"
        }
    }

    fn why_nothing_in_audio(&self, stream: &Stream) -> String {
        let silence = self.why_silent();
        let iq = match stream.layout {
            Layout::Audio(2) => "; if it is IQ, give --iq",
            _ => "",
        };
        if self.seeks_beacons() {
            format!("read as FM audio{iq}; {silence}; for a homer, AIS or DSC, give --signals")
        } else {
            format!("read as audio{iq}; {silence}")
        }
    }

    fn why_nothing_in_iq(&self, stream: &Stream, band_hz: &RangeInclusive<f64>) -> String {
        let silence = self.why_silent();
        let Some(centre_hz) = stream.centre_hz else {
            return format!(
                "with no --center, only {} kHz either side of the centre was watched; {silence}",
                band_hz.end() / 1e3
            );
        };
        let watched = format!(
            "{} to {} was watched",
            mhz(centre_hz + band_hz.start()),
            mhz(centre_hz + band_hz.end())
        );
        if self.seeks_beacons() && covered(stream, &BAND_406_HZ).is_none() {
            return format!(
                "the input does not cover 406.0-406.1 MHz, and {watched}; \
                 check --center, or give --band"
            );
        }
        format!("{watched}; {silence}")
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = if self.band_hz.is_some() {
            "IQ"
        } else {
            "audio"
        };
        let plural = if self.records == 1 { "" } else { "s" };
        write!(
            f,
            "{} of {what}, {} burst{plural}",
            duration(self.duration_s),
            self.records
        )?;
        if self.unreadable > 0 {
            write!(f, " and {} unreadable", self.unreadable)?;
        }
        if self.is_live {
            write!(
                f,
                ", overflows or gaps {}, outages {}",
                self.losses, self.outages
            )?;
        } else {
            let elapsed = self.elapsed.max(Duration::from_micros(1));
            let speed = self.duration_s / elapsed.as_secs_f64();
            let decimals = if speed < 10.0 { 1 } else { 0 };
            write!(f, ", {speed:.decimals$}x real time")?;
        }
        if self.unprinted > 0 {
            write!(f, ", {} records missed by a slow output", self.unprinted)?;
        }
        write!(f, ", {:.2} % clipped", 100.0 * self.clipped_share())
    }
}
