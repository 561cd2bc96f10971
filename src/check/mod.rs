//! The workshop check: limits, verdicts, and the report that holds them.

mod ais;
mod bench;
pub mod coding;
mod evidence;
mod fgb;
mod homer;
mod line;
mod mask;
pub mod report;
mod series;
mod sgb;
pub mod ship;

use serde::Serialize;

pub use ais::{BURST_MESSAGES as AIS_MESSAGES, is_from_device as is_from_ais_device};
pub use bench::Bench;
use dump406_message::Kind;
use dump406_receiver::Signal;
use dump406_receiver::host::Detection;
use dump406_receiver::host::SGB_CARRIER_HZ;
use dump406_receiver::{Content, Record};
pub use evidence::Evidence;
pub use line::{Finding, Measurement, Verdict};

/// Beyond this, noise is not what leaves a line open.
const AMPLE_DBHZ: f64 = 75.0;
const ALREADY_STRONG: &str = "the signal is strong enough: the value is near its limit, or the radio's phase noise, \
    spurs or tuning hide it; try again, tuned well beside the beacon, or with a better radio";

/// A curve or several, with the limits to draw beside them.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    pub title: &'static str,
    pub axes: [&'static str; 2],
    pub curves: Vec<Vec<(f64, f64)>>,
    pub limits: Vec<Vec<(f64, f64)>>,
    pub dots: Vec<(f64, f64)>,
}

/// One burst, measured.
#[derive(Clone, Debug)]
struct Examined {
    heard: Detection,
    measurements: Vec<Measurement>,
    plots: Vec<Plot>,
    /// Clipping or interference may have changed it.
    is_spoiled: bool,
}

impl Examined {
    fn new(mut heard: Detection, bench: &Bench) -> Self {
        let clip = heard.take_clip();
        let examine = if heard.signal == Signal::Sgb {
            sgb::examine
        } else {
            fgb::examine
        };
        let (mut measurements, plots, is_spoiled) = examine(&heard, clip.as_ref(), bench);
        if heard.reception().cn0_dbhz >= Some(AMPLE_DBHZ) {
            for line in measurements
                .iter_mut()
                .filter(|line| line.advice.as_deref() == Some(line::STRONGER))
            {
                line.advice = Some(ALREADY_STRONG.into());
            }
        }
        Self {
            heard,
            measurements,
            plots,
            is_spoiled,
        }
    }

    fn hex_id(&self) -> Option<&str> {
        self.heard.beacon().map(|beacon| beacon.hex_id.as_str())
    }

    /// The same ID, or none and the same carrier.
    fn is_from_same_beacon_as(&self, other: &Self) -> bool {
        let apart_hz = self
            .heard
            .reception()
            .offset_hz
            .zip(other.heard.reception().offset_hz)
            .map(|(a, b)| (a - b).abs());
        self.hex_id() == other.hex_id()
            || (self.hex_id().is_none() && apart_hz.is_some_and(|hz| hz < 100.0))
    }

    fn cn0_dbhz(&self) -> f64 {
        self.heard.reception().cn0_dbhz.unwrap_or(0.0)
    }
}

#[derive(Debug, Serialize)]
pub struct Report {
    pub verdict: Verdict,
    /// A live distress alert was heard, from this beacon or another.
    pub alert: Option<String>,
    pub beacon: Option<Record>,
    pub homer: Option<Record>,
    pub ais: Vec<Record>,
    /// How many of its bursts were heard.
    pub bursts: usize,
    /// The nearest channel.
    pub channel_hz: Option<f64>,
    pub measurements: Vec<Measurement>,
    pub findings: Vec<Finding>,
    #[serde(skip)]
    pub plots: Vec<Plot>,
}

/// What to say of a live alert.
pub fn alert(heard: &Detection) -> Option<String> {
    if heard.may_be_live && heard.reception().cn0_dbhz >= Some(coding::STRONG_DBHZ) {
        return Some(
            "POSSIBLE LIVE DISTRESS ALERT: an unreadable burst had normal frame sync. If this is your beacon, \
             switch it off now, and call the rescue coordination centre."
                .into(),
        );
    }
    let record = heard
        .record()
        .filter(|record| record.kind == Kind::Distress)?;
    let (source, what) = match &record.content {
        Content::Beacon { beacon, .. } => (beacon.hex_id.clone(), "that hex ID"),
        Content::Ais(message) if message.is_active() => {
            (format!("AIS device {}", message.mmsi), "that identity")
        }
        Content::Homer(_) => ("a homer that goes on".into(), "your position"),
        _ => return None,
    };
    Some(format!(
        "LIVE DISTRESS ALERT from {source}. If this is your beacon, switch it off now. \
         Call the rescue coordination centre at once, and give them {what}."
    ))
}

impl Report {
    /// Judges the expected beacon among those heard, or else the strongest.
    fn new(bursts: Vec<Examined>, bench: &Bench, expected: &coding::Expected) -> Self {
        let mut report = Self {
            verdict: Verdict::Inconclusive,
            alert: None,
            beacon: None,
            homer: None,
            ais: vec![],
            bursts: 0,
            channel_hz: None,
            measurements: vec![],
            findings: vec![],
            plots: vec![],
        };
        let standing =
            |burst: &&Examined| (burst.hex_id().is_some(), (10.0 * burst.cn0_dbhz()) as i32);
        let Some(strongest) = bursts.iter().max_by_key(standing) else {
            return report;
        };
        let subject = bursts
            .iter()
            .find(|burst| {
                burst
                    .hex_id()
                    .is_some_and(|id| expected.is_hex_id(id) == Some(true))
            })
            .unwrap_or(strongest);
        let (own, others): (Vec<&Examined>, Vec<_>) = bursts
            .iter()
            .partition(|burst| burst.is_from_same_beacon_as(subject));
        // One failing burst is a fault, however good the rest. Of those heard equally well, the worst counts.
        let best_dbhz = own
            .iter()
            .filter(|burst| !burst.is_spoiled)
            .map(|burst| burst.cn0_dbhz())
            .fold(0.0, f64::max);
        let rank = |burst: &&Examined| {
            let count = |verdict| {
                burst
                    .measurements
                    .iter()
                    .filter(|line| line.verdict == verdict)
                    .count()
            };
            let is_well_heard = burst.cn0_dbhz() > best_dbhz - 3.0;
            (
                count(Verdict::Fail) > 0,
                !burst.is_spoiled,
                burst.hex_id().is_some(),
                is_well_heard,
                count(Verdict::Inconclusive),
            )
        };
        let shown = own.iter().copied().max_by_key(rank).unwrap_or(strongest);
        let read = if shown.hex_id().is_some() {
            shown
        } else {
            subject
        };
        (report.beacon, report.bursts, report.plots) =
            (read.heard.record().cloned(), own.len(), shown.plots.clone());
        let nearest = |hz| {
            if shown.heard.signal == Signal::Sgb {
                SGB_CARRIER_HZ
            } else {
                fgb::nearest_channel_hz(hz)
            }
        };
        report.channel_hz = shown.heard.reception().frequency_hz.map(nearest);
        report.measurements = [shown.measurements.clone(), series::judge(&own, bench)].concat();
        report.findings = coding::judge(read, &own, expected);
        if others
            .iter()
            .any(|burst| burst.hex_id().is_none() && burst.cn0_dbhz() > subject.cn0_dbhz())
            && expected.hex_id.is_none()
        {
            let text =
                "a stronger burst could not be read; --hex-id says which beacon is under test";
            report.findings.push(Finding::new(
                "other_beacons",
                Verdict::Inconclusive,
                text,
                "",
            ));
        }
        let mut other_ids: Vec<&str> = others.iter().filter_map(|burst| burst.hex_id()).collect();
        other_ids.sort_unstable();
        other_ids.dedup();
        if !other_ids.is_empty() {
            let verdict = if expected.hex_id.is_some() {
                Verdict::Pass
            } else {
                Verdict::Inconclusive
            };
            let text = format!(
                "{} was heard too; --hex-id says which beacon is under test",
                other_ids.join(", ")
            );
            report
                .findings
                .push(Finding::new("other_beacons", verdict, text, ""));
        }
        report
    }

    /// The AIS message that says most: the latest with a position, if any has one.
    pub fn latest_ais(&self) -> Option<&Record> {
        self.ais
            .iter()
            .max_by_key(|record| record.position().is_some())
    }

    /// The records that were judged.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.beacon.iter().chain(&self.homer).chain(&self.ais)
    }

    /// Sets the verdict: the worst of the lines that this set-up can measure, and of the findings.
    pub fn concluded(mut self) -> Self {
        let lines = self
            .measurements
            .iter()
            .filter(|line| line.measurable)
            .map(|line| line.verdict);
        self.verdict = lines
            .chain(
                self.findings
                    .iter()
                    .filter(|finding| finding.measurable)
                    .map(|finding| finding.verdict),
            )
            .max()
            .unwrap_or(Verdict::Inconclusive);
        self
    }
}
