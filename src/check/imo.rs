//! An EPIRB's coding against the IMO's performance standard, resolution MSC.471(101).

use dump406_message::{
    Beacon, BeaconType, Generation, Homing, NoPosition, PositionSource, ProtocolKind,
};

use super::{Finding, Rule, Verdict};

pub const CLAUSE: &str = "MSC.471(101)";

pub fn judge(beacon: &Beacon) -> [Finding; 4] {
    let is_operational_epirb =
        beacon.beacon_type == Some(BeaconType::Epirb) && !beacon.test_protocol;
    let identity = &beacon.identity;
    let has_identity =
        identity.mmsi.is_some() || identity.call_sign.is_some() || identity.serial_number.is_some();
    [
        requirement(
            Rule::ImoEpirb,
            Some(is_operational_epirb),
            "it must be coded as an operational EPIRB",
        ),
        requirement(
            Rule::ImoIdentity,
            Some(has_identity && beacon.country.is_some()),
            "it must have a country, and an MMSI (preferred), a serial number or a call sign",
        ),
        requirement(
            Rule::ImoGnss,
            has_gnss(beacon),
            "it must send a position from its own GNSS receiver",
        ),
        requirement(
            Rule::ImoHomer,
            has_homer(beacon),
            "it must declare a 121.5 MHz homer",
        ),
    ]
}

/// `holds` is `None` if the message stops before the field that tells.
fn requirement(rule: Rule, holds: Option<bool>, text: &str) -> Finding {
    let Some(holds) = holds else {
        let text = format!("{text}; this burst stops before it tells, so use the GNSS self-test");
        return Finding::new(rule, Verdict::Inconclusive, text, CLAUSE);
    };
    Finding::new(rule, Verdict::pass_if(holds), text, CLAUSE)
}

/// A location protocol that a distress beacon may use, which that of ship security is not.
pub fn is_distress_location(protocol: ProtocolKind) -> bool {
    protocol.is_location() && protocol != ProtocolKind::ShipSecurity
}

fn has_gnss(beacon: &Beacon) -> Option<bool> {
    let protocol = beacon.protocol_kind;
    match beacon.generation {
        Generation::First if is_distress_location(protocol) || protocol.is_user_location() => {
            Some(beacon.position_source()? == PositionSource::Internal)
        }
        Generation::First => Some(false),
        Generation::Second => Some(beacon.no_position() != Some(NoPosition::NoCapability)),
    }
}

fn has_homer(beacon: &Beacon) -> Option<bool> {
    match beacon.generation {
        Generation::First => Some(beacon.homing()? == Homing::Vhf),
        Generation::Second => beacon.is_homing_active(),
    }
}
