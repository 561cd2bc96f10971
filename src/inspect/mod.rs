//! The workshop check: limits, verdicts, and the report that holds them.

pub mod coding;
mod fgb;
mod line;
mod mask;
mod series;
mod sgb;
pub mod ship;

use serde::Serialize;

use crate::message::Kind;
use crate::receiver::{Heard, Signal};
use crate::record::Record;
pub use line::{Finding, Measurement, Verdict};

/// Beyond this, noise is not what leaves a line open.
const AMPLE_DBHZ: f64 = 75.0;
const ALREADY_STRONG: &str = "the signal is strong enough: the value is near its limit, or the radio's phase noise, \
    spurs or tuning hide it; try again, tuned well beside the beacon, or with a better radio";

/// What is known of the radio and of the beacon's declared channel.
#[derive(Clone, Copy, Debug)]
pub struct Bench {
    /// How far the radio's clock may be off.
    pub clock_ppm: f64,
    pub channel_hz: Option<f64>,
    /// Hold the carrier to a new beacon's tolerance.
    pub is_new: bool,
    /// The beacon's power that gives full scale, in dBm, and that figure's uncertainty.
    pub calibration: Option<(f64, f64)>,
    /// The radio is driven directly, so I and Q are the right way round.
    pub is_live: bool,
}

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
pub struct Examined {
    pub heard: Heard,
    measurements: Vec<Measurement>,
    plots: Vec<Plot>,
    /// Clipping or interference may have changed it.
    is_spoiled: bool,
}

impl Examined {
    pub fn new(mut heard: Heard, bench: &Bench) -> Self {
        let clip = heard.take_clip();
        let examine = if heard.signal == Signal::Sgb { sgb::examine } else { fgb::examine };
        let (mut measurements, plots, is_spoiled) = examine(&heard, clip.as_ref(), bench);
        if heard.reception().cn0_dbhz >= Some(AMPLE_DBHZ) {
            for line in measurements.iter_mut().filter(|line| line.advice.as_deref() == Some(line::STRONGER)) {
                line.advice = Some(ALREADY_STRONG.into());
            }
        }
        Self { heard, measurements, plots, is_spoiled }
    }

    fn hex_id(&self) -> Option<&str> {
        self.heard.record().map(|record| record.beacon.hex_id.as_str())
    }

    /// The same ID, or none and the same carrier.
    fn is_from_same_beacon_as(&self, other: &Self) -> bool {
        let apart_hz =
            self.heard.reception().offset_hz.zip(other.heard.reception().offset_hz).map(|(a, b)| (a - b).abs());
        self.hex_id() == other.hex_id() || (self.hex_id().is_none() && apart_hz.is_some_and(|hz| hz < 100.0))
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
pub fn alert(heard: &Heard) -> Option<String> {
    if heard.may_be_live && heard.reception().cn0_dbhz >= Some(coding::STRONG_DBHZ) {
        return Some(
            "POSSIBLE LIVE DISTRESS ALERT: an unreadable burst had normal frame sync. If this is your beacon, \
             switch it off now, and call the rescue coordination centre."
                .into(),
        );
    }
    let record = heard.record().filter(|record| record.kind == Kind::Distress)?;
    Some(format!(
        "LIVE DISTRESS ALERT from {}. If this is your beacon, switch it off now. \
         Call the rescue coordination centre at once, and give them that hex ID.",
        record.beacon.hex_id
    ))
}

impl Report {
    /// Judges the expected beacon among those heard, or else the strongest.
    pub fn new(bursts: Vec<Examined>, bench: &Bench, expected: &coding::Expected) -> Self {
        let alert = bursts.iter().filter_map(|burst| Some((burst.hex_id().is_some(), alert(&burst.heard)?))).max();
        let mut report = Self {
            verdict: Verdict::Inconclusive,
            alert: alert.map(|(_, text)| text),
            beacon: None,
            bursts: 0,
            channel_hz: None,
            measurements: vec![],
            findings: vec![],
            plots: vec![],
        };
        let standing = |burst: &&Examined| (burst.hex_id().is_some(), (10.0 * burst.cn0_dbhz()) as i32);
        let Some(strongest) = bursts.iter().max_by_key(standing) else { return report };
        let subject = bursts
            .iter()
            .find(|burst| burst.hex_id().is_some_and(|id| expected.is_hex_id(id) == Some(true)))
            .unwrap_or(strongest);
        let (own, others): (Vec<&Examined>, Vec<_>) =
            bursts.iter().partition(|burst| burst.is_from_same_beacon_as(subject));
        // One failing burst is a fault, however good the rest. Of those heard equally well, the worst counts.
        let best_dbhz = own.iter().filter(|burst| !burst.is_spoiled).map(|burst| burst.cn0_dbhz()).fold(0.0, f64::max);
        let rank = |burst: &&Examined| {
            let count = |verdict| burst.measurements.iter().filter(|line| line.verdict == verdict).count();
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
        let read = if shown.hex_id().is_some() { shown } else { subject };
        (report.beacon, report.bursts, report.plots) = (read.heard.record().cloned(), own.len(), shown.plots.clone());
        let nearest =
            |hz| if shown.heard.signal == Signal::Sgb { sgb::CARRIER_HZ } else { fgb::nearest_channel_hz(hz) };
        report.channel_hz = shown.heard.reception().frequency_hz.map(nearest);
        report.measurements = [shown.measurements.clone(), series::judge(&own, bench)].concat();
        report.findings = coding::judge(read, &own, expected);
        if others.iter().any(|burst| burst.hex_id().is_none() && burst.cn0_dbhz() > subject.cn0_dbhz())
            && expected.hex_id.is_none()
        {
            let text = "a stronger burst could not be read; --hex-id says which beacon is under test";
            report.findings.push(Finding::new("other_beacons", Verdict::Inconclusive, text, ""));
        }
        let mut other_ids: Vec<&str> = others.iter().filter_map(|burst| burst.hex_id()).collect();
        other_ids.sort_unstable();
        other_ids.dedup();
        if !other_ids.is_empty() {
            let verdict = if expected.hex_id.is_some() { Verdict::Pass } else { Verdict::Inconclusive };
            let text = format!("{} was heard too; --hex-id says which beacon is under test", other_ids.join(", "));
            report.findings.push(Finding::new("other_beacons", verdict, text, ""));
        }
        report
    }

    /// Sets the verdict: the worst of the lines that this set-up can measure, and of the findings.
    pub fn concluded(mut self) -> Self {
        let lines = self.measurements.iter().filter(|line| line.measurable).map(|line| line.verdict);
        self.verdict =
            lines.chain(self.findings.iter().map(|finding| finding.verdict)).max().unwrap_or(Verdict::Inconclusive);
        self
    }
}
