//! The totals of a run, and what they suggest when nothing was heard.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use dump406_dsp::format::Census;

use super::level::Level;
use crate::source::{Layout, Stream};
use crate::units::{duration, mhz};
use dump406_receiver::Signal;
use dump406_receiver::host::{BAND_406_HZ, covered};

/// More clipping than this loses weak bursts.
pub const MUCH_CLIPPING: f64 = 0.01;
const SHORTEST_BURST_S: f64 = 0.44;
/// The longest that an active beacon stays silent (T.001 2.2.1).
const LONGEST_PERIOD_S: f64 = 52.5;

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
        self.census.clipped as f64 / self.census.values.max(1) as f64
    }

    /// One line that shows the receiver is alive.
    pub fn status(&self) -> String {
        if let Some(dbfs) = self.homer_dbfs {
            // A mark for every 3 dB, to turn an antenna by.
            let marks = ((dbfs + 90.0) / 3.0).clamp(0.0, 30.0) as usize;
            let warning = if self.level.is_some_and(|level| level.clipped > 1e-4) {
                " clipping: lower --gain"
            } else {
                ""
            };
            return format!("homer {dbfs:5.1} dBFS [{:<30}]{warning}", "#".repeat(marks));
        }
        if !self.is_live {
            return format!("{}, {} heard", duration(self.duration_s), self.records);
        }
        let level = match self.level {
            _ if self.is_away => "no radio, trying again".into(),
            None => "measuring".into(),
            Some(Level {
                floor_dbfs,
                clipped,
                advice,
            }) => {
                let advice = advice
                    .map(|advice| format!(" ({advice})"))
                    .unwrap_or_default();
                format!(
                    "noise {floor_dbfs:.0} dBFS, clipped {:.1} %{advice}",
                    100.0 * clipped
                )
            }
        };
        let last = self
            .last_burst
            .map(|when| format!(", last {} ago", duration(when.elapsed().as_secs_f64())));
        format!(
            "{level} | losses {} | heard {}{}",
            self.losses + self.outages,
            self.records,
            last.unwrap_or_default()
        )
    }

    /// The likeliest reason why there was no record.
    pub fn why_nothing(&self) -> String {
        let Some(stream) = self.stream.filter(|_| self.census.values > 0) else {
            return "the input is empty".into();
        };
        if self.unreadable > 0 {
            return "bursts were seen, but none could be trusted".into();
        }
        if !self.has_varied {
            return "every sample is the same; check the radio or the recorder's input".into();
        }
        if self.duration_s < SHORTEST_BURST_S {
            return "the input is shorter than one burst; check --rate and --format".into();
        }
        if self.census.invalid * 100 > self.census.values {
            return "many samples are not numbers, so the format is probably wrong; check --format"
                .into();
        }
        if self.clipped_share() > MUCH_CLIPPING && stream.layout == Layout::Iq {
            return "the input clips: the gain is too high, or --format is wrong".into();
        }
        if let Some(advice) = self.level.and_then(|level| level.advice) {
            return advice.to_string();
        }
        let seeks_beacons = self.signals.iter().any(|signal| signal.is_406());
        let silence = if self.signals == [Signal::Ais] {
            "no AIS distress device was in range; --all-ais shows ships too"
        } else if !seeks_beacons {
            "probably nothing was sent within range"
        } else if self.duration_s < LONGEST_PERIOD_S {
            "an active beacon sends only every 50 s, so listen for longer"
        } else {
            "probably no beacon was in range"
        };
        let Some(band) = &self.band_hz else {
            let iq = if stream.layout == Layout::Audio(2) {
                "; if it is IQ, give --iq"
            } else {
                ""
            };
            let others = if seeks_beacons {
                "; for a homer, AIS or DSC, give --signals"
            } else {
                ""
            };
            return format!(
                "read as {}audio{iq}; {silence}{others}",
                if seeks_beacons { "FM " } else { "" }
            );
        };
        let Some(centre_hz) = stream.centre_hz else {
            return format!(
                "with no --center, only {} kHz either side of the centre was watched; {silence}",
                band.end() / 1e3
            );
        };
        let watched = format!(
            "{} to {} was watched",
            mhz(centre_hz + band.start()),
            mhz(centre_hz + band.end())
        );
        if seeks_beacons && covered(&stream, &BAND_406_HZ).is_none() {
            return format!(
                "the input does not cover 406.0-406.1 MHz, and {watched}; check --center, or give --band"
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
            let speed = self.duration_s / self.elapsed.as_secs_f64().max(1e-6);
            write!(f, ", {speed:.*}x real time", usize::from(speed < 10.0))?;
        }
        if self.unprinted > 0 {
            write!(f, ", {} records missed by a slow output", self.unprinted)?;
        }
        write!(f, ", {:.2} % clipped", 100.0 * self.clipped_share())
    }
}
