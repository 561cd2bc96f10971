//! Reading a [`Call`] back from its JSON.

use serde::de::Error;
use serde::{Deserialize, Deserializer};

use super::tables::{NATURES, TELECOMMANDS};
use super::{Call, CallKind, Category, Format};
use crate::{Position, country};

/// The only value of `signal` that a call has.
#[derive(Deserialize)]
enum Signal {
    #[serde(rename = "dsc")]
    Dsc,
}

/// A call's keys, with owned values in place of its `&'static str`s.
#[derive(Deserialize)]
struct StoredCall {
    #[serde(rename = "signal")]
    _signal: Signal,
    mmsi: String,
    format: Format,
    category: Option<Category>,
    call: String,
    address: Option<String>,
    distress_mmsi: Option<String>,
    country: Option<String>,
    nature: Option<String>,
    position: Option<Position>,
    position_time: Option<String>,
    communication: Option<String>,
    working_channel: Option<u16>,
    message: String,
    nmea: Vec<String>,
}

/// The table's own copy of a name.
fn find_name(table: &[(u8, &'static str)], name: Option<String>) -> Option<&'static str> {
    let name = name?;
    table.iter().map(|entry| entry.1).find(|own| *own == name)
}

/// The kind that displays as `words`.
///
/// The category is needed because a routine call may carry the telecommand of a distress relay, and
/// its acknowledgement then has the same words as a real one's.
fn find_kind(words: &str, category: Option<Category>) -> Option<CallKind> {
    let distress_kinds = [
        CallKind::DistressAlert,
        CallKind::DistressAcknowledgement,
        CallKind::DistressCancellation,
        CallKind::DistressRelay,
        CallKind::DistressRelayAcknowledgement,
    ];
    let telecommands = TELECOMMANDS.iter().map(|entry| Some(entry.1)).chain([None]);
    let other_kinds = telecommands.flat_map(|telecommand| {
        [false, true].map(|is_acknowledgement| CallKind::Other {
            telecommand,
            is_acknowledgement,
        })
    });
    distress_kinds
        .into_iter()
        .filter(|_| category == Some(Category::Distress))
        .chain(other_kinds)
        .find(|kind| kind.to_string() == words)
}

/// Unknown keys are ignored. The bit table comes back empty.
impl<'de> Deserialize<'de> for Call {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = StoredCall::deserialize(deserializer)?;
        let call = find_kind(&stored.call, stored.category)
            .ok_or_else(|| D::Error::custom(format!("unknown kind of call {:?}", stored.call)))?;
        Ok(Self {
            mmsi: stored.mmsi,
            format: stored.format,
            category: stored.category,
            call,
            address: stored.address,
            distress_mmsi: stored.distress_mmsi,
            country: stored.country.as_deref().and_then(country::find_name),
            nature: find_name(&NATURES, stored.nature),
            position: stored.position,
            position_time: stored.position_time,
            communication: find_name(&TELECOMMANDS, stored.communication),
            working_channel: stored.working_channel,
            message: stored.message,
            nmea: stored.nmea,
            fields: Vec::new(),
            is_distress: call.is_distress(),
        })
    }
}
