//! All the beacons of one ship together, by the rules of Jotron's bulletin T04-2019 and of T.001
//! A2.2 and A3.3.5.

use std::collections::HashSet;

use dump406_message::{Beacon, FindingCode, Generation};

use super::{Finding, Rule, Verdict, imo};

const CLAUSE: &str = "Jotron T04-2019";
/// All of a first-generation hex ID, and the part of a second-generation one that is unique too.
const UNIQUE_DIGITS: usize = 15;

pub fn judge(beacons: &[Beacon]) -> Vec<Finding> {
    [distinct_ids(beacons), numbering(beacons)].concat()
}

fn distinct_ids(beacons: &[Beacon]) -> Vec<Finding> {
    let finding = |verdict, text| Finding::new(Rule::DuplicateId, verdict, text, CLAUSE);
    let mut seen = HashSet::new();
    let mut findings = Vec::new();
    for beacon in beacons {
        if !seen.insert(&beacon.hex_id[..UNIQUE_DIGITS]) {
            let text = format!("two beacons have the hex ID {}", beacon.hex_id);
            findings.push(finding(Verdict::Fail, text));
        }
    }
    if findings.is_empty() {
        let text = format!("all {} hex IDs differ", beacons.len());
        findings.push(finding(Verdict::Pass, text));
    }
    findings
}

fn numbering(beacons: &[Beacon]) -> Vec<Finding> {
    let finding = |verdict, text| Finding::new(Rule::BeaconNumbering, verdict, text, CLAUSE);
    // Equal numbers under different protocols give different IDs, so they do no harm.
    let numbers: Vec<u32> = beacons
        .iter()
        .filter_map(|beacon| beacon.identity.beacon_number)
        .collect();
    let mut findings = Vec::new();
    for beacon in beacons
        .iter()
        .filter(|beacon| beacon.protocol_kind.is_ship_user())
    {
        let number = beacon.identity.beacon_number.unwrap_or(0);
        if let Some(missing) = (0..number).find(|earlier| !numbers.contains(earlier)) {
            let text = format!(
                "{} is number {number}, but there is no number {missing}: \
                 this protocol counts from 0, in order",
                beacon.hex_id
            );
            findings.push(finding(Verdict::Fail, text));
        }
    }
    if findings.is_empty() {
        let mut text = String::from("the beacon numbers are allowed");
        if !numbers.is_empty() && !numbers.contains(&0) {
            text += ", though 0 is recommended for the main beacon";
        }
        findings.push(finding(Verdict::Pass, text));
    }
    findings
}

/// A voyage data recorder's capsule must give its position to 4 seconds of arc. User-location
/// protocols resolve only 4 minutes, and a short location message lacks its fine offsets.
pub fn judge_capsule(beacon: &Beacon) -> Finding {
    let is_short = beacon.has_finding(FindingCode::WithdrawnFormat);
    let holds = beacon.generation == Generation::Second
        || (imo::is_distress_location(beacon.protocol_kind) && !is_short);
    let text = format!(
        "{}: a data recorder capsule must give its position to 4\", which the {} protocol {}",
        beacon.hex_id,
        beacon.protocol,
        if holds { "does" } else { "cannot" }
    );
    Finding::new(
        Rule::CapsuleResolution,
        Verdict::pass_if(holds),
        text,
        CLAUSE,
    )
}

#[cfg(test)]
mod tests {
    use dump406_message::Protocol::{self, CallSignUser, MaritimeUser, StandardLocation};
    use dump406_message::{Template, decode};

    use super::*;

    fn beacon(protocol: Protocol, number: u32) -> Beacon {
        let mut template = Template::new(protocol, 257);
        template.identity.beacon_number = Some(number);
        template.position = Some((59.0, 10.0));
        if protocol == CallSignUser {
            template.identity.call_sign = Some("LABC".into());
        } else {
            template.identity.mmsi = Some("257123456".into());
        }
        decode(&template.encode().unwrap()).unwrap()
    }

    fn broken(ship: &[(Protocol, u32)]) -> Vec<Rule> {
        let beacons: Vec<Beacon> = ship
            .iter()
            .map(|&(protocol, number)| beacon(protocol, number))
            .collect();
        judge(&beacons)
            .iter()
            .filter(|finding| finding.verdict == Verdict::Fail)
            .map(|finding| finding.rule)
            .collect()
    }

    #[test]
    fn allowed_combinations() {
        let in_order: Vec<_> = (0..12).map(|number| (MaritimeUser, number)).collect();
        for ship in [
            &in_order[..],
            &[(MaritimeUser, 0), (StandardLocation, 0), (CallSignUser, 0)],
            &[(StandardLocation, 0), (StandardLocation, 15)],
            &[(StandardLocation, 7), (StandardLocation, 3)],
            &[(CallSignUser, 1), (CallSignUser, 0)],
        ] {
            assert_eq!(broken(ship), [], "{ship:?}");
        }
    }

    #[test]
    fn forbidden_combinations() {
        assert_eq!(
            broken(&[(StandardLocation, 15), (StandardLocation, 15)]),
            [Rule::DuplicateId]
        );
        assert_eq!(
            broken(&[(MaritimeUser, 0), (MaritimeUser, 0)]),
            [Rule::DuplicateId]
        );
        assert_eq!(broken(&[(MaritimeUser, 1)]), [Rule::BeaconNumbering]);
        assert_eq!(
            broken(&[(CallSignUser, 0), (CallSignUser, 2)]),
            [Rule::BeaconNumbering]
        );
    }

    #[test]
    fn a_capsule_cannot_use_a_user_location_protocol() {
        let verdicts = [StandardLocation, MaritimeUser, CallSignUser]
            .map(|protocol| judge_capsule(&beacon(protocol, 0)).verdict);
        assert_eq!(verdicts, [Verdict::Pass, Verdict::Fail, Verdict::Fail]);
    }
}
