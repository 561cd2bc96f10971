//! Gathers what one beacon sends in all its bands into one report.

use dump406_receiver::host::{Detection, Settings, ais_channels};
use dump406_receiver::{Record, Signal};

use super::ais::Coverage;
use super::alert::RankedAlert;
use super::burst::MeasuredBurst;
use super::{BEACON_SIGNALS, Bench, Expected, Finding, Report, Rule, homer};
use crate::pipeline::summary::Summary;

/// An AIS device's next message comes within this: they are two seconds apart (M.1371 annex 9).
const MAX_AIS_INTERVAL_S: f64 = 2.1;

/// Takes each input's detections with [`add`](Self::add), and then its totals with
/// [`end_input`](Self::end_input).
#[derive(Default)]
pub struct Evidence {
    bursts: Vec<MeasuredBurst>,
    homers: Vec<Record>,
    ais: Vec<Record>,
    ais_coverage: Coverage,
    alert: Option<RankedAlert>,
    /// The signals that some input could have held.
    covered_signals: Vec<Signal>,
    /// What is missing from the evidence.
    gaps: Vec<Finding>,
    current: CurrentInput,
}

/// The input that is being read.
#[derive(Default)]
struct CurrentInput {
    /// Its homers and AIS messages.
    locating_records: Vec<Record>,
    has_detections: bool,
}

impl Evidence {
    pub fn add(&mut self, detection: Detection, bench: &Bench) {
        self.current.has_detections = true;
        self.alert = self.alert.take().max(RankedAlert::of(&detection));
        if detection.signal.is_406() {
            self.bursts.push(MeasuredBurst::new(detection, bench));
        } else if let Some(record) = detection.record() {
            self.current.locating_records.push(record.clone());
        }
    }

    /// Notes something missing, which leaves the verdict open.
    pub fn add_gap(&mut self, text: impl Into<String>) {
        self.gaps.push(Finding::inconclusive(Rule::Burst, text));
    }

    /// The input has a name if there are several.
    pub fn end_input(&mut self, summary: &Summary, name: Option<&str>) {
        let input = std::mem::take(&mut self.current);
        self.covered_signals.extend(&summary.signals);
        if let Some(stream) = &summary.stream {
            for (channel, _) in ais_channels(stream, &Settings::default()) {
                self.ais_coverage.channels.extend(channel);
            }
        }
        self.homers
            .extend(homer::on_the_bench(&input.locating_records));
        for record in input.locating_records {
            if record.ais().is_some() {
                let remaining_s = summary.duration_s - record.reception.offset_s;
                self.ais_coverage.is_truncated |= remaining_s < MAX_AIS_INTERVAL_S;
                self.ais.push(record);
            }
        }
        if !input.has_detections {
            self.add_gap(nothing_heard(summary, name));
        }
    }

    /// `asked` is the signals that the user has named.
    pub fn judge(mut self, asked: &[Signal], bench: &Bench, expected: &Expected) -> Report {
        for band in Signal::by_band(asked) {
            let is_covered = |signal| self.covered_signals.contains(signal);
            if !band.iter().any(is_covered) {
                self.add_gap(format!(
                    "--signals asks for the {}, but its band was not listened to",
                    band[0]
                ));
            }
        }
        let mut report = Report::empty();
        report.add_bursts(&self.bursts, bench, expected);
        report.add_homer(&self.homers, bench);
        report.add_ais(&self.ais, &self.ais_coverage, bench, expected);
        let has_locating_signal = !self.homers.is_empty() || !self.ais.is_empty();
        if self.bursts.is_empty() && has_locating_signal && needs_burst(expected, &report) {
            self.add_gap(
                "what is expected of the beacon takes its 406 MHz burst to check: \
                 add that recording",
            );
        }
        report.findings.extend(self.gaps);
        report.alert = self.alert.map(|alert| alert.text);
        report
    }
}

/// Whether something is expected that the report's AIS lines do not settle.
fn needs_burst(expected: &Expected, report: &Report) -> bool {
    let ais_judges_hex_id = report
        .findings
        .iter()
        .any(|finding| finding.rule == Rule::AisHexId && finding.measurable);
    expected.needs_message()
        || (expected.hex_id.is_some() && !ais_judges_hex_id)
        || (expected.position.is_some() && report.ais.is_empty())
}

/// Says that an input had no detection, and why that may be.
fn nothing_heard(summary: &Summary, name: Option<&str>) -> String {
    let what = match summary.signals.first() {
        Some(signal) if BEACON_SIGNALS.contains(signal) && !signal.is_406() => signal.to_string(),
        _ => "burst".into(),
    };
    let place = name.map(|name| format!(" in {name}")).unwrap_or_default();
    let why = if summary.is_live {
        "press the self-test after the prompt, and check the coupling".into()
    } else if summary.records == 0 {
        summary.why_nothing()
    } else {
        "all that it holds is from ships".into()
    };
    format!("no {what} was heard{place}: {why}")
}
