//! A beacon's message against what the technician expects: its label, and where it is.

use dump406_message::{Beacon, Position};

use super::finding::NO_CLAUSE;
use super::{Finding, Rule, Verdict};
use crate::geo::Place;
use crate::output::text::{country, distance};

/// Half the diagonal of a square, as a share of its side.
const HALF_DIAGONAL: f64 = 0.71;

/// What the technician expects, and which further rules apply.
#[derive(Clone, Debug, Default)]
pub struct Expected {
    pub hex_id: Option<String>,
    pub mmsi: Option<String>,
    pub call_sign: Option<String>,
    /// A code or a name.
    pub country: Option<String>,
    pub position: Option<Area>,
    pub imo: bool,
    pub capsule: bool,
}

impl Expected {
    pub fn is_empty(&self) -> bool {
        !self.needs_message() && self.hex_id.is_none() && self.position.is_none()
    }

    /// Whether it asks about anything that only the 406 MHz message says.
    pub(super) fn needs_message(&self) -> bool {
        self.mmsi.is_some()
            || self.call_sign.is_some()
            || self.country.is_some()
            || self.imo
            || self.capsule
    }

    /// False if none is expected. A second-generation label may have only the first 15 digits.
    pub(super) fn matches_hex_id(&self, hex_id: &str) -> bool {
        self.hex_id
            .as_ref()
            .is_some_and(|expected| hex_id.starts_with(expected))
    }
}

/// The circle in which a beacon's position should be.
#[derive(Clone, Copy, Debug)]
pub struct Area {
    pub centre: Place,
    pub radius_m: f64,
}

impl Area {
    pub(super) fn judge(self, sent: Option<Position>) -> Finding {
        let Some(position) = sent else {
            let text = "no position was sent, as in any plain self-test: \
                use the GNSS self-test, under open sky";
            return Finding::inconclusive(Rule::Position, text);
        };
        let distance_m = self.centre.course_to(position).distance_m;
        let mut text = format!(
            "the position is {} from the reference, and may be {}",
            distance(distance_m),
            distance(self.radius_m)
        );
        let excess_m = distance_m - self.radius_m;
        let verdict = if excess_m <= 0.0 {
            Verdict::Pass
        } else if excess_m > max_rounding_m(&position) {
            Verdict::Fail
        } else {
            let step = distance(position.resolution_m);
            text += &format!(", but its steps of {step} could explain that: raise --within");
            Verdict::Inconclusive
        };
        Finding::new(Rule::Position, verdict, text, NO_CLAUSE)
    }
}

/// How far rounding to its grid may have moved a position.
pub fn max_rounding_m(position: &Position) -> f64 {
    HALF_DIAGONAL * position.resolution_m
}

/// A finding for each part of the identity that is expected.
pub fn judge(beacon: &Beacon, expected: &Expected) -> Vec<Finding> {
    let mut findings = Vec::new();
    if let Some(wanted) = &expected.hex_id {
        let holds = expected.matches_hex_id(&beacon.hex_id);
        findings.push(compared(
            Rule::HexId,
            "hex ID",
            wanted,
            Some(&beacon.hex_id),
            holds,
        ));
    }
    if let Some(wanted) = &expected.mmsi {
        findings.push(same_text(
            Rule::Mmsi,
            "MMSI",
            wanted,
            beacon.identity.mmsi.as_deref(),
        ));
    }
    if let Some(wanted) = &expected.call_sign {
        let sent = beacon.identity.call_sign.as_deref();
        findings.push(same_text(Rule::CallSign, "call sign", wanted, sent));
    }
    if let Some(wanted) = &expected.country {
        findings.push(same_country(wanted, beacon));
    }
    findings
}

fn same_text(rule: Rule, what: &str, wanted: &str, sent: Option<&str>) -> Finding {
    let holds = sent.is_some_and(|sent| sent.eq_ignore_ascii_case(wanted));
    compared(rule, what, wanted, sent, holds)
}

fn same_country(wanted: &str, beacon: &Beacon) -> Finding {
    let is_its_code = wanted.parse() == Ok(beacon.country_code);
    let is_its_name = beacon
        .country
        .is_some_and(|name| name.to_lowercase() == wanted.to_lowercase());
    let holds = is_its_code || is_its_name;
    compared(
        Rule::Country,
        "country",
        wanted,
        Some(&country(beacon)),
        holds,
    )
}

fn compared(rule: Rule, what: &str, wanted: &str, sent: Option<&str>, holds: bool) -> Finding {
    let text = match sent {
        _ if holds => format!("the {what} is {wanted}, as expected"),
        Some(sent) => format!("the {what} is {sent}, not {wanted}"),
        None => format!("the beacon is coded with no {what}, not with {wanted}"),
    };
    Finding::new(rule, Verdict::pass_if(holds), text, NO_CLAUSE)
}
