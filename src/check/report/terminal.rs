//! The report as text: the records, a row for each line, and the verdict.

use anstyle::Style as Ink;

use super::{conclusion, nearest_channel};
use crate::check::burst::is_carrier_frequency;
use crate::check::verdict::Outcome;
use crate::check::{Measurement, Report, Verdict};
use crate::output::Style;
use crate::output::text::{self, ALARM, CALM, NOTICE};
use crate::text::printable;

/// The widths of the columns, in characters.
const OUTCOME_WIDTH: usize = 12;
const LABEL_WIDTH: usize = 27;
const VALUE_WIDTH: usize = 27;
const LIMITS_WIDTH: usize = 23;
/// A remark stands under its row, a little to the right of the label.
const REMARK_INDENT: usize = 16;

pub fn text(report: &Report, style: &Style) -> String {
    let mut text = String::new();
    let records = report.beacon.iter().chain(&report.homer);
    for record in records.chain(report.latest_ais()) {
        text += &text::record(record, None, style);
        text += "\n";
    }
    for line in &report.measurements {
        text += &measurement_row(line);
        if let Some(advice) = &line.advice {
            text += &remark(advice.text());
        }
        if is_carrier_frequency(line.quantity)
            && let Some(channel) = nearest_channel(report)
        {
            text += &remark(&channel);
        }
    }
    for finding in &report.findings {
        text += &row(finding.outcome(), &printable(&finding.text));
    }
    let ink = verdict_ink(report.verdict);
    let verdict = report.verdict.word().to_uppercase();
    text += &format!("\n{ink}{verdict}{ink:#}  {}", conclusion(report));
    if let Some(alert) = &report.alert {
        text += &format!("\n\n{ALARM}*** {alert} ***{ALARM:#}");
    }
    text
}

fn verdict_ink(verdict: Verdict) -> Ink {
    match verdict {
        Verdict::Pass => CALM,
        Verdict::Inconclusive => NOTICE,
        Verdict::Fail => ALARM,
    }
}

fn row(outcome: Outcome, text: &str) -> String {
    let ink = outcome.verdict().map_or(Ink::new().dimmed(), verdict_ink);
    format!("{ink}{:<OUTCOME_WIDTH$}{ink:#}  {text}\n", outcome.words())
}

fn measurement_row(line: &Measurement) -> String {
    let cells = format!(
        "{:<LABEL_WIDTH$} {:<VALUE_WIDTH$} {:<LIMITS_WIDTH$} {}",
        line.quantity.label,
        line.value_text(),
        line.limits_text(),
        line.quantity.clause
    );
    row(line.outcome(), &cells)
}

fn remark(text: &str) -> String {
    format!("{:REMARK_INDENT$}{text}\n", "")
}
