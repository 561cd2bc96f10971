//! A beacon's message against the standard's coding rules, and then against what is expected.

use dump406_message::{Beacon, BeaconType, FindingCode, Generation, Status};
use dump406_receiver::Signal;

use super::burst::MeasuredBurst;
use super::{Expected, Finding, Rule, Verdict, imo, label, ship};
use crate::output::text::bch_checks;

/// From this C/N0 on, noise changes a bit less than once in a thousand million bursts.
pub const MIN_ERROR_FREE_CN0_DBHZ: f64 = 42.0;

/// `decoded` is the one of the beacon's `bursts` whose message is judged.
pub fn judge(
    decoded: &MeasuredBurst,
    bursts: &[&MeasuredBurst],
    expected: &Expected,
) -> Vec<Finding> {
    let mut findings = Vec::from_iter(bch_of_all(bursts));
    let Some(beacon) = decoded.beacon() else {
        return findings;
    };
    findings.extend(coding_rules(beacon));
    findings.extend(label::judge(beacon, expected));
    if let Some(area) = expected.position {
        // The first bursts may come before the fix.
        let latest = bursts
            .iter()
            .rev()
            .find_map(|burst| burst.beacon()?.position);
        findings.push(area.judge(latest));
    }
    if expected.imo {
        findings.extend(imo::judge(beacon));
    }
    if expected.capsule {
        findings.push(ship::judge_capsule(beacon));
    }
    findings
}

/// One burst that was sent wrong fails. Otherwise one clean burst outweighs any noisy ones.
fn bch_of_all(bursts: &[&MeasuredBurst]) -> Option<Finding> {
    let weight = |finding: &Finding| match finding.verdict {
        Verdict::Inconclusive => 0,
        Verdict::Pass => 1,
        Verdict::Fail => 2,
    };
    bursts.iter().map(|burst| bch(burst)).max_by_key(weight)
}

fn bch(burst: &MeasuredBurst) -> Finding {
    let clause = match burst.detection.signal {
        Signal::Sgb => "T.018 3.5",
        _ => "T.001 annex B",
    };
    let faults = match burst.beacon() {
        Some(beacon) => bch_faults(beacon),
        None => vec!["the identity fails its BCH check".into()],
    };
    let is_well_received =
        burst.cn0_dbhz() >= MIN_ERROR_FREE_CN0_DBHZ && !burst.analysis.is_impaired;
    let list = faults.join(", ");
    let (verdict, text) = if faults.is_empty() {
        (Verdict::Pass, "every BCH code is valid as sent".into())
    } else if is_well_received {
        let text = format!("{list} in a strong burst: the beacon sends wrong bits");
        (Verdict::Fail, text)
    } else {
        let text = format!(
            "{list}, which reception may have caused: try again with a stronger, clean IQ signal"
        );
        (Verdict::Inconclusive, text)
    };
    Finding::new(Rule::Bch, verdict, text, clause)
}

/// Each BCH code that was not valid as received, in words.
fn bch_faults(beacon: &Beacon) -> Vec<String> {
    bch_checks(beacon)
        .filter(|(_, check)| matches!(check.status, Status::Corrected | Status::Failed))
        .map(|(name, check)| format!("{name} {check}"))
        .collect()
}

fn coding_rules(beacon: &Beacon) -> Vec<Finding> {
    let clause = match beacon.generation {
        Generation::First => "T.001 annex A",
        Generation::Second => "T.018 section 3",
    };
    let finding = |verdict, text: &str| Finding::new(Rule::Coding, verdict, text, clause);
    let mut findings = Vec::new();
    for fault in &beacon.findings {
        // A beacon that was approved with a short location message may stay in service.
        let is_tolerated = fault.code == FindingCode::WithdrawnFormat;
        findings.push(finding(Verdict::pass_if(is_tolerated), &fault.text));
    }
    let may_truncate =
        beacon.self_test == Some(true) && beacon.beacon_type != Some(BeaconType::EltDt);
    if beacon.is_truncated() && !may_truncate {
        let text = "a long message stops at bit 112, which only a self-test may do, and no ELT(DT)";
        findings.push(Finding::new(
            Rule::Length,
            Verdict::Fail,
            text,
            "T.001 4.5.4",
        ));
    }
    if findings.is_empty() {
        findings.push(finding(Verdict::Pass, "the message keeps the coding rules"));
    }
    if beacon.test_protocol {
        let text = "it is coded with a test protocol, and would alert nobody";
        findings.push(finding(Verdict::Pass, text));
    }
    findings
}
