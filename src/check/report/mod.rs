//! The workshop report, as a table for the terminal and as a page for paper.

pub mod html;
mod svg;
pub mod terminal;

use super::verdict::Outcome;
use super::{Report, Verdict};
use crate::units::mhz;

/// The verdict in a sentence, with what it leaves out.
fn conclusion(report: &Report) -> String {
    let left_out = report
        .outcomes()
        .filter(|&outcome| outcome == Outcome::NotMeasured)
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

fn nearest_channel(report: &Report) -> Option<String> {
    report
        .channel_hz
        .map(|hz| format!("nearest channel {}", mhz(hz)))
}
