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
        let (measurements, plots, is_spoiled) = examine(&heard, clip.as_ref(), bench);
        Self { heard, measurements, plots, is_spoiled }
    }

    fn hex_id(&self) -> Option<&str> {
        self.heard.record().map(|record| record.beacon.hex_id.as_str())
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
        let alert = bursts.iter().find_map(|burst| alert(&burst.heard));
        let mut report = Self {
            verdict: Verdict::Inconclusive,
            alert,
            beacon: None,
            bursts: 0,
            channel_hz: None,
            measurements: vec![],
            findings: vec![],
            plots: vec![],
        };
        let Some(strongest) = bursts.iter().max_by(|a, b| a.cn0_dbhz().total_cmp(&b.cn0_dbhz())) else { return report };
        let subject = bursts
            .iter()
            .find(|burst| burst.hex_id().is_some_and(|id| expected.is_hex_id(id) == Some(true)))
            .unwrap_or(strongest)
            .hex_id();
        let (own, others): (Vec<&Examined>, Vec<_>) = bursts.iter().partition(|burst| burst.hex_id() == subject);
        // One failing burst is a fault, however good the rest.
        let rank = |burst: &&Examined| {
            let count = |verdict| burst.measurements.iter().filter(|line| line.verdict == verdict).count();
            (count(Verdict::Fail) > 0, !burst.is_spoiled, count(Verdict::Pass), burst.cn0_dbhz() as i32)
        };
        let shown = own.iter().copied().max_by_key(rank).unwrap_or(strongest);
        (report.beacon, report.bursts, report.plots) = (shown.heard.record().cloned(), own.len(), shown.plots.clone());
        let nearest =
            |hz| if shown.heard.signal == Signal::Sgb { sgb::CARRIER_HZ } else { fgb::nearest_channel_hz(hz) };
        report.channel_hz = shown.heard.reception().frequency_hz.map(nearest);
        report.measurements = [shown.measurements.clone(), series::judge(&own, bench)].concat();
        report.findings = coding::judge(shown, &own, expected);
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
