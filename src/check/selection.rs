//! Picks the beacon under test among the 406 MHz bursts, and the burst that stands for it.

use super::burst::MeasuredBurst;
use super::finding::NO_CLAUSE;
use super::{Bench, Expected, Finding, Report, Rule, Verdict, coding, series};

/// Bursts within this of the best C/N0 count as equally well received.
const EQUALLY_STRONG_DB: f64 = 3.0;

impl Report {
    /// Judges the expected beacon among those heard, or else the strongest.
    pub(super) fn add_bursts(
        &mut self,
        bursts: &[MeasuredBurst],
        bench: &Bench,
        expected: &Expected,
    ) {
        let Some(subject) = under_test(bursts, expected) else {
            return;
        };
        let (own, others): (Vec<_>, Vec<_>) = bursts
            .iter()
            .partition(|burst| burst.is_from_same_beacon_as(subject));
        let shown = representative(&own).unwrap_or(subject);
        // The measurements may be an unreadable burst's. The message then comes from another.
        let decoded = if shown.hex_id().is_some() {
            shown
        } else {
            subject
        };
        self.beacon = decoded.detection.record().cloned();
        self.bursts = own.len();
        self.channel_hz = shown.nearest_channel_hz();
        self.plots.extend_from_slice(&shown.analysis.plots);
        self.measurements
            .extend_from_slice(&shown.analysis.measurements);
        self.measurements.extend(series::judge(&own, bench));
        self.findings.extend(coding::judge(decoded, &own, expected));
        self.findings
            .extend(stronger_unreadable_burst(subject, &others, expected));
        self.findings.extend(other_beacons(&others, expected));
    }
}

/// The first burst with the expected ID, or else the strongest, a readable one for choice.
fn under_test<'a>(bursts: &'a [MeasuredBurst], expected: &Expected) -> Option<&'a MeasuredBurst> {
    let is_expected = |burst: &&MeasuredBurst| {
        burst
            .hex_id()
            .is_some_and(|hex_id| expected.matches_hex_id(hex_id))
    };
    let rank = |burst: &&MeasuredBurst| {
        let cn0_tenths = (10.0 * burst.cn0_dbhz()) as i32;
        (burst.hex_id().is_some(), cn0_tenths)
    };
    let named = bursts.iter().find(is_expected);
    named.or_else(|| bursts.iter().max_by_key(rank))
}

/// One failing burst is a fault, however good the rest. Otherwise the worst counts, of those that
/// were received best.
fn representative<'a>(bursts: &[&'a MeasuredBurst]) -> Option<&'a MeasuredBurst> {
    let best_dbhz = bursts
        .iter()
        .filter(|burst| !burst.analysis.is_impaired)
        .map(|burst| burst.cn0_dbhz())
        .fold(0.0, f64::max);
    bursts.iter().copied().max_by_key(|burst| {
        let fails = burst.count_lines(Verdict::Fail) > 0;
        let is_clean = !burst.analysis.is_impaired;
        let is_readable = burst.hex_id().is_some();
        let is_strong = burst.cn0_dbhz() > best_dbhz - EQUALLY_STRONG_DB;
        let open_lines = burst.count_lines(Verdict::Inconclusive);
        (fails, is_clean, is_readable, is_strong, open_lines)
    })
}

/// Unless the beacon is named, such a burst may be the one on the bench.
fn stronger_unreadable_burst(
    subject: &MeasuredBurst,
    others: &[&MeasuredBurst],
    expected: &Expected,
) -> Option<Finding> {
    let exists = others
        .iter()
        .any(|burst| burst.hex_id().is_none() && burst.cn0_dbhz() > subject.cn0_dbhz());
    let text = "a stronger burst could not be read; --hex-id says which beacon is under test";
    (exists && expected.hex_id.is_none()).then(|| Finding::inconclusive(Rule::OtherBeacons, text))
}

fn other_beacons(others: &[&MeasuredBurst], expected: &Expected) -> Option<Finding> {
    let mut hex_ids: Vec<&str> = others.iter().filter_map(|burst| burst.hex_id()).collect();
    hex_ids.sort_unstable();
    hex_ids.dedup();
    if hex_ids.is_empty() {
        return None;
    }
    let verdict = if expected.hex_id.is_some() {
        Verdict::Pass
    } else {
        Verdict::Inconclusive
    };
    let text = format!(
        "{} was heard too; --hex-id says which beacon is under test",
        hex_ids.join(", ")
    );
    Some(Finding::new(Rule::OtherBeacons, verdict, text, NO_CLAUSE))
}
