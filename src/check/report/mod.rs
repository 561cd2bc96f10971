//! The workshop report, as a table for the terminal and as a page for paper.

pub mod html;
mod plot;

use anstyle::Style as Ink;

use crate::check::{Report, Verdict};
use crate::output::Style;
use crate::output::text::{self, ALARM, CALM, NOTICE};
use crate::units::mhz;

/// The verdict in a sentence, with what it leaves out.
fn conclusion(report: &Report) -> String {
    let left_out = report
        .measurements
        .iter()
        .filter(|line| !line.measurable)
        .count()
        + report
            .findings
            .iter()
            .filter(|finding| !finding.measurable)
            .count();
    match report.verdict {
        Verdict::Pass if left_out > 0 => {
            format!(
                "Every line that was measured passes. This set-up could not measure {left_out}."
            )
        }
        Verdict::Pass => "Every line passes.".into(),
        Verdict::Inconclusive => {
            "Nothing fails, but some lines are undecided. Each says what would settle it.".into()
        }
        Verdict::Fail => "At least one line fails by more than its uncertainty.".into(),
    }
}

fn channel(report: &Report) -> Option<String> {
    report
        .channel_hz
        .map(|hz| format!("nearest channel {}", mhz(hz)))
}

fn ink(verdict: Verdict) -> Ink {
    [CALM, NOTICE, ALARM][verdict as usize]
}

pub fn text(report: &Report, style: &Style) -> String {
    let shown = report
        .beacon
        .iter()
        .chain(&report.homer)
        .chain(report.latest_ais());
    let mut text: String = shown
        .map(|record| text::record(record, None, style) + "\n")
        .collect();
    for line in &report.measurements {
        let (ink, [value, limits]) = (
            if line.measurable {
                ink(line.verdict)
            } else {
                Ink::new().dimmed()
            },
            line.cells(),
        );
        text += &format!(
            "{ink}{:<12}{ink:#}  {:<27} {value:<27} {limits:<23} {}\n",
            line.outcome(),
            line.quantity.label,
            line.quantity.clause
        );
        let remark = line
            .advice
            .clone()
            .into_iter()
            .chain(channel(report).filter(|_| line.quantity.name == "carrier_frequency_hz"));
        text.extend(remark.map(|remark| format!("{:16}{remark}\n", "")));
    }
    for finding in &report.findings {
        let ink = if finding.measurable {
            ink(finding.verdict)
        } else {
            Ink::new().dimmed()
        };
        text += &format!(
            "{ink}{:<12}{ink:#}  {}\n",
            finding.outcome(),
            crate::text::printable(&finding.text)
        );
    }
    let ink = ink(report.verdict);
    text += &format!(
        "\n{ink}{}{ink:#}  {}",
        report.verdict.word().to_uppercase(),
        conclusion(report)
    );
    text + &report
        .alert
        .as_ref()
        .map(|alert| format!("\n\n{ALARM}*** {alert} ***{ALARM:#}"))
        .unwrap_or_default()
}
