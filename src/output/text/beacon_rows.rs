//! The rows under the headline of a 406 MHz message or a hex ID.

use dump406_message::{Beacon, Check, Detail, Finding, Generation};

use super::{NOTICE, STRONG, bit_range, position, row, wrapped_list};
use crate::output::Style;

/// A check's probability is shown only below this.
const SURE_PROBABILITY: f64 = 0.9999;
/// The units that a detail's key may end with.
const KEY_UNITS: [&str; 3] = ["m", "h", "min"];
/// The words of a detail's key that are written in capitals.
const KEY_ACRONYMS: [&str; 8] = ["rls", "twc", "gnss", "hdop", "vdop", "utc", "ais", "id"];

pub fn beacon_rows(beacon: &Beacon, style: &Style) -> String {
    let is_message = beacon.message.is_some();
    let details = beacon.details.iter().map(|(key, value)| detail(key, value));
    let checks = bch_checks(beacon).map(|(name, check)| bch_check(name, check));
    let findings: Vec<String> = beacon.findings.iter().map(finding).collect();
    [
        row("Hex ID", &hex_id(beacon)),
        row("Beacon", &coding(beacon)),
        row("Country", &country(beacon)),
        row("Identity", &wrapped_list(identity_parts(beacon))),
        row("Position", &position(beacon.position, is_message, style)),
        row("Details", &wrapped_list(details)),
        row("Message", beacon.message.as_deref().unwrap_or_default()),
        row("Checks", &wrapped_list(checks)),
        row("Findings", &findings.join("\n")),
    ]
    .concat()
}

fn hex_id(beacon: &Beacon) -> String {
    let mut text = format!("{STRONG}{}{STRONG:#}", beacon.hex_id);
    if let Some(short_id) = &beacon.hex_id_15
        && *short_id != beacon.hex_id
    {
        text += &format!("  (15 digits: {short_id})");
    }
    text
}

/// The type of beacon, its protocol, and what sets it apart from an operational one.
fn coding(beacon: &Beacon) -> String {
    let mut parts = Vec::new();
    if let Some(beacon_type) = beacon.beacon_type {
        parts.push(beacon_type.to_string());
    }
    parts.push(match beacon.generation {
        Generation::First => format!("{} protocol", beacon.protocol),
        Generation::Second => beacon.protocol.into(),
    });
    if beacon.test_protocol {
        parts.push("coded for tests".into());
    }
    if beacon.cancellation {
        parts.push("cancels its alert".into());
    }
    parts.join(", ")
}

/// Such as `Norway (257)`.
pub fn country(beacon: &Beacon) -> String {
    let name = beacon.country.unwrap_or("not assigned");
    format!("{name} ({})", beacon.country_code)
}

/// Such as `MMSI 257123456`.
pub fn identity_parts(beacon: &Beacon) -> Vec<String> {
    let parts = beacon.identity.parts().into_iter();
    parts
        .map(|(name, value)| format!("{name} {value}"))
        .collect()
}

/// A detail in words, with the unit that its key ends with after the value.
fn detail(key: &str, value: &Detail) -> String {
    let (name, unit) = match key.rsplit_once('_') {
        Some((name, unit)) if KEY_UNITS.contains(&unit) => (name, format!(" {unit}")),
        _ => (key, String::new()),
    };
    let spelled = |word: &str| {
        if KEY_ACRONYMS.contains(&word) {
            word.to_uppercase()
        } else {
            word.into()
        }
    };
    let words: Vec<String> = name.split('_').map(spelled).collect();
    format!("{}: {value}{unit}", words.join(" "))
}

/// The BCH codes that the beacon's generation has, each with its name.
pub fn bch_checks(beacon: &Beacon) -> impl Iterator<Item = (&'static str, Check)> {
    let checks = [
        ("BCH-1", beacon.bch1),
        ("BCH-2", beacon.bch2),
        ("BCH", beacon.bch),
    ];
    checks
        .into_iter()
        .filter_map(|(name, check)| Some((name, check?)))
}

fn bch_check(name: &str, check: Check) -> String {
    match check.probability {
        Some(probability) if probability < SURE_PROBABILITY => {
            format!("{name} {check} ({:.2} % sure)", 100.0 * probability)
        }
        _ => format!("{name} {check}"),
    }
}

fn finding(finding: &Finding) -> String {
    let bits = bit_range(finding.first_bit, finding.last_bit);
    format!("{NOTICE}{}{NOTICE:#} (bits {bits})", finding.text)
}
