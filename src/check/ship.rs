//! All the beacons of one ship together, by the rules of Jotron's bulletin T04-2019 and T.001 A2.2 and A3.3.5.

use super::{Finding, Verdict};
use dump406_message::Beacon;

const CLAUSE: &str = "Jotron T04-2019";

pub fn judge(beacons: &[Beacon]) -> Vec<Finding> {
    let mut findings = Vec::new();
    // The first 15 digits of a second-generation ID are unique too.
    let is_twin = |index: usize| {
        beacons[..index]
            .iter()
            .any(|other| other.hex_id[..15] == beacons[index].hex_id[..15])
    };
    for index in (0..beacons.len()).filter(|&index| is_twin(index)) {
        findings.push(Finding::new(
            "duplicate_id",
            Verdict::Fail,
            format!("two beacons have the hex ID {}", beacons[index].hex_id),
            CLAUSE,
        ));
    }
    if findings.is_empty() {
        findings.push(Finding::new(
            "duplicate_id",
            Verdict::Pass,
            format!("all {} hex IDs differ", beacons.len()),
            CLAUSE,
        ));
    }
    // Equal numbers under different protocols give different IDs, so they do no harm.
    let numbers: Vec<u32> = beacons
        .iter()
        .filter_map(|beacon| beacon.identity.beacon_number)
        .collect();
    let numbering = |verdict, text: String| Finding::new("beacon_numbering", verdict, text, CLAUSE);
    let before = findings.len();
    for beacon in beacons.iter().filter(|beacon| {
        beacon.protocol.starts_with("maritime") || beacon.protocol.starts_with("radio call sign")
    }) {
        let number = beacon.identity.beacon_number.unwrap_or(0);
        if let Some(missing) = (0..number).find(|earlier| !numbers.contains(earlier)) {
            let text = format!(
                "{} is number {number}, but there is no number {missing}: this protocol counts from 0, in order",
                beacon.hex_id
            );
            findings.push(numbering(Verdict::Fail, text));
        }
    }
    if findings.len() == before {
        let remark = if numbers.is_empty() || numbers.contains(&0) {
            ""
        } else {
            ", though 0 is recommended for the main beacon"
        };
        findings.push(numbering(
            Verdict::Pass,
            format!("the beacon numbers are allowed{remark}"),
        ));
    }
    findings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::coding::capsule;
    use dump406_message::Protocol::{self, CallSignUser, MaritimeUser, StandardLocation};
    use dump406_message::{Template, decode};

    fn beacon(protocol: Protocol, number: u32) -> Beacon {
        let mut template = Template::new(protocol, 257);
        (template.identity.beacon_number, template.position) = (Some(number), Some((59.0, 10.0)));
        *if protocol == CallSignUser {
            &mut template.identity.call_sign
        } else {
            &mut template.identity.mmsi
        } = Some(
            if protocol == CallSignUser {
                "LABC"
            } else {
                "257123456"
            }
            .into(),
        );
        decode(&template.encode().unwrap()).unwrap()
    }

    fn broken(ship: &[(Protocol, u32)]) -> Vec<&'static str> {
        let beacons: Vec<Beacon> = ship
            .iter()
            .map(|&(protocol, number)| beacon(protocol, number))
            .collect();
        judge(&beacons)
            .iter()
            .filter(|finding| finding.verdict == Verdict::Fail)
            .map(|finding| finding.name)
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
            assert_eq!(broken(ship), [""; 0], "{ship:?}");
        }
    }

    #[test]
    fn forbidden_combinations() {
        assert_eq!(
            broken(&[(StandardLocation, 15), (StandardLocation, 15)]),
            ["duplicate_id"]
        );
        assert_eq!(
            broken(&[(MaritimeUser, 0), (MaritimeUser, 0)]),
            ["duplicate_id"]
        );
        assert_eq!(broken(&[(MaritimeUser, 1)]), ["beacon_numbering"]);
        assert_eq!(
            broken(&[(CallSignUser, 0), (CallSignUser, 2)]),
            ["beacon_numbering"]
        );
    }

    #[test]
    fn a_capsule_cannot_use_a_user_location_protocol() {
        let verdicts = [StandardLocation, MaritimeUser, CallSignUser]
            .map(|protocol| capsule(&beacon(protocol, 0)).verdict);
        assert_eq!(verdicts, [Verdict::Pass, Verdict::Fail, Verdict::Fail]);
    }
}
