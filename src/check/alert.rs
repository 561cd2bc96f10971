//! The warning that a beacon on the bench, or near it, is sending a real alert.

use dump406_message::Kind;
use dump406_receiver::Content;
use dump406_receiver::host::Detection;

use super::coding::MIN_ERROR_FREE_CN0_DBHZ;

const POSSIBLE_ALERT: &str = "POSSIBLE LIVE DISTRESS ALERT: an unreadable burst had normal frame \
    sync. If this is your beacon, switch it off now, and call the rescue coordination centre.";

/// What to tell the technician, if the detection is a live alert or may be one.
pub fn live_alert(detection: &Detection) -> Option<String> {
    let is_strong = detection.reception().cn0_dbhz >= Some(MIN_ERROR_FREE_CN0_DBHZ);
    if detection.may_be_live && is_strong {
        return Some(POSSIBLE_ALERT.into());
    }
    let record = detection.record()?;
    if record.kind != Kind::Distress {
        return None;
    }
    let (source, what_to_give) = match &record.content {
        Content::Beacon { beacon, .. } => (beacon.hex_id.clone(), "that hex ID"),
        Content::Ais(message) if message.is_active() => {
            (format!("AIS device {}", message.mmsi), "that identity")
        }
        Content::Homer(_) => ("a homer that goes on".into(), "your position"),
        _ => return None,
    };
    Some(format!(
        "LIVE DISTRESS ALERT from {source}. If this is your beacon, switch it off now. \
         Call the rescue coordination centre at once, and give them {what_to_give}."
    ))
}

/// An alert, ordered so that the greatest tells the technician most.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct RankedAlert {
    has_hex_id: bool,
    is_readable: bool,
    pub text: String,
}

impl RankedAlert {
    pub fn of(detection: &Detection) -> Option<Self> {
        Some(Self {
            has_hex_id: detection.beacon().is_some(),
            is_readable: detection.record().is_some(),
            text: live_alert(detection)?,
        })
    }
}
