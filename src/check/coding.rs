//! A beacon's message against the standard, the label, and the IMO's rules.

use super::{Examined, Finding, Verdict};
use crate::geo::Place;
use crate::output::text::distance;
use dump406_message::{Beacon, BeaconType, Detail, Generation, Position, Status};
use dump406_receiver::Signal;

/// From here on, noise changes a bit less than once in a thousand million bursts.
pub const STRONG_DBHZ: f64 = 42.0;
const IMO: &str = "MSC.471(101)";

/// What the user expects, and which further rules apply.
#[derive(Clone, Debug, Default)]
pub struct Expected {
    pub hex_id: Option<String>,
    pub mmsi: Option<String>,
    pub call_sign: Option<String>,
    /// A code or a name.
    pub country: Option<String>,
    /// A place, and how many metres from it the position may be.
    pub position: Option<(Place, f64)>,
    pub imo: bool,
    pub capsule: bool,
}

impl Expected {
    /// Whether it asks about anything that only the 406 MHz message says.
    pub fn needs_message(&self) -> bool {
        self.mmsi.is_some()
            || self.call_sign.is_some()
            || self.country.is_some()
            || self.imo
            || self.capsule
    }

    /// A second-generation label may have only the first 15 digits.
    pub fn is_hex_id(&self, hex_id: &str) -> Option<bool> {
        self.hex_id
            .as_ref()
            .map(|expected| hex_id.starts_with(expected))
    }
}

pub(super) fn judge(shown: &Examined, bursts: &[&Examined], expected: &Expected) -> Vec<Finding> {
    let worst = bursts.iter().map(|burst| error_correction(burst));
    let mut findings: Vec<Finding> = worst
        .max_by_key(|finding| [1, 0, 2][finding.verdict as usize])
        .into_iter()
        .collect();
    let Some(beacon) = shown.heard.beacon() else {
        return findings;
    };
    findings.extend(rules(beacon));
    findings.extend(label(beacon, expected));
    // The first bursts may come before the fix.
    let latest = bursts
        .iter()
        .rev()
        .find_map(|burst| burst.heard.beacon()?.position);
    findings.extend(
        expected
            .position
            .map(|(place, within_m)| position(latest, place, within_m)),
    );
    if expected.imo {
        findings.extend(imo(beacon));
    }
    findings.extend(expected.capsule.then(|| capsule(beacon)));
    findings
}

fn error_correction(burst: &Examined) -> Finding {
    let finding = |verdict, text: String| {
        Finding::new(
            "bch",
            verdict,
            text,
            if burst.heard.signal == Signal::Sgb {
                "T.018 3.5"
            } else {
                "T.001 annex B"
            },
        )
    };
    let faults: Vec<String> = match burst.heard.beacon() {
        Some(beacon) => ([
            ("BCH-1", beacon.bch1),
            ("BCH-2", beacon.bch2),
            ("BCH", beacon.bch),
        ]
        .into_iter())
        .filter_map(|(name, check)| {
            check
                .filter(|check| [Status::Corrected, Status::Failed].contains(&check.status))
                .map(|check| format!("{name} {check}"))
        })
        .collect(),
        None => vec!["the identity fails its BCH check".into()],
    };
    match faults.join(", ") {
        faults if faults.is_empty() => {
            finding(Verdict::Pass, "every BCH code is valid as sent".into())
        }
        faults if burst.cn0_dbhz() >= STRONG_DBHZ && !burst.is_spoiled => finding(
            Verdict::Fail,
            format!("{faults} in a strong burst: the beacon sends wrong bits"),
        ),
        faults => finding(
            Verdict::Inconclusive,
            format!(
                "{faults}, which reception may have caused: try again with a stronger, clean IQ signal"
            ),
        ),
    }
}

fn rules(beacon: &Beacon) -> Vec<Finding> {
    let clause = if beacon.generation == Generation::First {
        "T.001 annex A"
    } else {
        "T.018 section 3"
    };
    let finding = |verdict, text: &str| Finding::new("coding", verdict, text, clause);
    // A beacon that was approved with a short location message may stay in service.
    let mut findings: Vec<Finding> = beacon
        .findings
        .iter()
        .map(|fault| finding(Verdict::of(fault.text.contains("withdrawn")), &fault.text))
        .collect();
    let is_cut = beacon
        .message
        .as_ref()
        .is_some_and(|message| message.len() == 22 && message.as_str() >= "8");
    if is_cut && (beacon.self_test != Some(true) || beacon.beacon_type == Some(BeaconType::EltDt)) {
        findings.push(Finding::new(
            "length",
            Verdict::Fail,
            "a long message stops at bit 112, which only a self-test may do, and no ELT(DT)",
            "T.001 4.5.4",
        ));
    }
    if findings.is_empty() {
        findings.push(finding(Verdict::Pass, "the message keeps the coding rules"));
    }
    if beacon.test_protocol {
        findings.push(finding(
            Verdict::Pass,
            "it is coded with a test protocol, and would alert nobody",
        ));
    }
    findings
}

fn label(beacon: &Beacon, expected: &Expected) -> Vec<Finding> {
    let compare = |name, what: &str, wanted: &str, sent: Option<&str>, holds: bool| {
        let text = match sent {
            _ if holds => format!("the {what} is {wanted}, as expected"),
            Some(sent) => format!("the {what} is {sent}, not {wanted}"),
            None => format!("the beacon is coded with no {what}, not with {wanted}"),
        };
        Finding::new(name, Verdict::of(holds), text, "")
    };
    let same = |name, what: &str, wanted: &Option<String>, sent: &Option<String>| {
        wanted.as_ref().map(|wanted| {
            compare(
                name,
                what,
                wanted,
                sent.as_deref(),
                sent.as_ref()
                    .is_some_and(|sent| sent.eq_ignore_ascii_case(wanted)),
            )
        })
    };
    let country = expected.country.as_ref().map(|wanted| {
        let holds = wanted.parse() == Ok(beacon.country_code)
            || beacon
                .country
                .is_some_and(|name| name.to_lowercase() == wanted.to_lowercase());
        compare(
            "country",
            "country",
            wanted,
            Some(&format!(
                "{} ({})",
                beacon.country.unwrap_or("not assigned"),
                beacon.country_code
            )),
            holds,
        )
    });
    let hex_id = expected
        .hex_id
        .as_ref()
        .zip(expected.is_hex_id(&beacon.hex_id))
        .map(|(wanted, holds)| compare("hex_id", "hex ID", wanted, Some(&beacon.hex_id), holds));
    let (mmsi, call_sign) = (
        same("mmsi", "MMSI", &expected.mmsi, &beacon.identity.mmsi),
        same(
            "call_sign",
            "call sign",
            &expected.call_sign,
            &beacon.identity.call_sign,
        ),
    );
    [hex_id, mmsi, call_sign, country]
        .into_iter()
        .flatten()
        .collect()
}

/// Rounding moves a position by up to half the diagonal of its grid.
pub fn rounding_m(position: &Position) -> f64 {
    0.71 * position.resolution_m
}

pub fn position(sent: Option<Position>, place: Place, within_m: f64) -> Finding {
    let finding = |verdict, text: String| Finding::new("position", verdict, text, "");
    let Some(position) = sent else {
        return finding(
            Verdict::Inconclusive,
            "no position was sent, as in any plain self-test: use the GNSS self-test, under open sky".into(),
        );
    };
    let distance_m = place.course_to(position).distance_m;
    let text = format!(
        "the position is {} from the reference, and may be {}",
        distance(distance_m),
        distance(within_m)
    );
    match distance_m - within_m {
        ..=0.0 => finding(Verdict::Pass, text),
        excess_m if excess_m > rounding_m(&position) => finding(Verdict::Fail, text),
        _ => finding(
            Verdict::Inconclusive,
            format!(
                "{text}, but its steps of {} could explain that: raise --within",
                distance(position.resolution_m)
            ),
        ),
    }
}

fn imo(beacon: &Beacon) -> [Finding; 4] {
    let rule = |name, holds: Option<bool>, text: &str| match holds {
        Some(holds) => Finding::new(name, Verdict::of(holds), text, IMO),
        None => Finding::new(
            name,
            Verdict::Inconclusive,
            format!("{text}; this burst stops before it tells, so use the GNSS self-test"),
            IMO,
        ),
    };
    let is = |key: &str, text: &str| {
        beacon
            .details
            .get(key)
            .map(|detail| *detail == Detail::Text(text.into()))
    };
    let identity = &beacon.identity;
    let (has_gnss, has_homer) = match beacon.generation {
        Generation::First if !beacon.protocol.contains("location") => {
            (Some(false), is("homing", "121.5 MHz"))
        }
        Generation::First => (is("position_source", "internal"), is("homing", "121.5 MHz")),
        Generation::Second => (
            Some(is("no_position", "no fix yet") != Some(false)),
            beacon
                .details
                .get("homing_active")
                .map(|flag| *flag == Detail::Flag(true)),
        ),
    };
    let has_identity =
        identity.mmsi.is_some() || identity.call_sign.is_some() || identity.serial_number.is_some();
    [
        rule(
            "imo_epirb",
            Some(beacon.beacon_type == Some(BeaconType::Epirb) && !beacon.test_protocol),
            "it must be coded as an operational EPIRB",
        ),
        rule(
            "imo_identity",
            Some(has_identity && beacon.country.is_some()),
            "it must have a country, and an MMSI (preferred), a serial number or a call sign",
        ),
        rule(
            "imo_gnss",
            has_gnss,
            "it must send a position from its own GNSS receiver",
        ),
        rule("imo_homer", has_homer, "it must declare a 121.5 MHz homer"),
    ]
}

/// User-location protocols resolve only 4', and user protocols have no position.
pub fn capsule(beacon: &Beacon) -> Finding {
    let is_short = beacon
        .findings
        .iter()
        .any(|finding| finding.text.contains("withdrawn"));
    let holds = beacon.generation == Generation::Second
        || (beacon.protocol.ends_with("location")
            && !beacon.protocol.contains("user")
            && !is_short);
    let text = format!(
        "{}: a data recorder capsule must give its position to 4\", which the {} protocol {}",
        beacon.hex_id,
        beacon.protocol,
        if holds { "does" } else { "cannot" }
    );
    Finding::new(
        "capsule_resolution",
        Verdict::of(holds),
        text,
        "Jotron T04-2019",
    )
}
