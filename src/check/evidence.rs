//! Gathers what one beacon sends in all its bands into one report.

use super::ais::Coverage;
use super::coding::Expected;
use super::{Bench, Examined, Finding, Report, Verdict, alert, homer};
use crate::pipeline::summary::Summary;
use dump406_receiver::Record;
use dump406_receiver::Signal;
use dump406_receiver::host::Detection;
use dump406_receiver::host::Settings;
use dump406_receiver::host::ais_channels;

/// An AIS device's next message comes within this.
const NEXT_AIS_S: f64 = 2.1;

#[derive(Default)]
pub struct Evidence {
    bursts: Vec<Examined>,
    homers: Vec<Record>,
    ais: Vec<Record>,
    ais_coverage: Coverage,
    /// The most telling alert: one with a hex ID, else one that could be read.
    alert: Option<((bool, bool), String)>,
    /// What some input could have held.
    watched: Vec<Signal>,
    /// The input that is being read: its homers and AIS messages, and whether it has had anything at all.
    others: Vec<Record>,
    has_heard: bool,
    gaps: Vec<Finding>,
}

impl Evidence {
    pub fn add(&mut self, heard: Detection, bench: &Bench) {
        self.has_heard = true;
        let new =
            alert(&heard).map(|text| ((heard.beacon().is_some(), heard.record().is_some()), text));
        self.alert = self.alert.take().max(new);
        if heard.signal.is_406() {
            self.bursts.push(Examined::new(heard, bench));
        } else {
            self.others.extend(heard.record().cloned());
        }
    }

    /// Notes something that leaves the verdict open.
    pub fn lacks(&mut self, text: impl Into<String>) {
        self.gaps
            .push(Finding::new("burst", Verdict::Inconclusive, text, ""));
    }

    /// The input has a name if there are several.
    pub fn end_input(&mut self, summary: &Summary, name: Option<&str>) {
        let covered = summary
            .stream
            .iter()
            .flat_map(|stream| ais_channels(stream, &Settings::default()));
        self.ais_coverage
            .channels
            .extend(covered.filter_map(|(name, _)| name));
        self.watched.extend(&summary.signals);
        self.homers.extend(homer::on_the_bench(&self.others));
        for record in self
            .others
            .drain(..)
            .filter(|record| record.ais().is_some())
        {
            self.ais_coverage.is_cut |= summary.duration_s - record.reception.offset_s < NEXT_AIS_S;
            self.ais.push(record);
        }
        if !std::mem::take(&mut self.has_heard) {
            let is_companion = |signal: &&Signal| [Signal::Homer, Signal::Ais].contains(signal);
            let what = summary
                .signals
                .first()
                .filter(is_companion)
                .map_or("burst".into(), ToString::to_string);
            let why = match summary.records {
                _ if summary.is_live => {
                    "press the self-test after the prompt, and check the coupling".into()
                }
                0 => summary.why_nothing(),
                _ => "all that it holds is from ships".into(),
            };
            self.lacks(format!(
                "no {what} was heard{}: {why}",
                name.map(|name| format!(" in {name}")).unwrap_or_default()
            ));
        }
    }

    /// `asked` is the signals that the user has named.
    pub fn judge(mut self, asked: &[Signal], bench: &Bench, expected: &Expected) -> Report {
        for band in Signal::by_band(asked) {
            if !band.iter().any(|signal| self.watched.contains(signal)) {
                self.lacks(format!(
                    "--signals asks for the {}, but its band was not listened to",
                    band[0]
                ));
            }
        }
        let has_others_only =
            self.bursts.is_empty() && !(self.homers.is_empty() && self.ais.is_empty());
        let mut report = Report::new(std::mem::take(&mut self.bursts), bench, expected);
        report.add_homer(&self.homers, bench);
        report.add_ais(&self.ais, &self.ais_coverage, bench, expected);
        let is_named = report
            .findings
            .iter()
            .any(|finding| finding.name == "ais_hex_id" && finding.measurable);
        let needs_burst = expected.needs_message()
            || (expected.hex_id.is_some() && !is_named)
            || (expected.position.is_some() && report.ais.is_empty());
        if needs_burst && has_others_only {
            self.lacks("what is expected of the beacon takes its 406 MHz burst to check: add that recording");
        }
        report.findings.extend(self.gaps);
        Report {
            alert: self.alert.map(|(_, text)| text),
            ..report
        }
    }
}
