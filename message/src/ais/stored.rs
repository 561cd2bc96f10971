//! Reading a [`Message`] back from its JSON.

use serde::{Deserialize, Deserializer};

use super::{Device, Message};
use crate::{Position, country};

/// The only value of `signal` that a message has.
#[derive(Deserialize)]
enum Signal {
    #[serde(rename = "ais")]
    Ais,
}

/// A message's keys, with an owned country in place of its `&'static str`.
#[derive(Deserialize)]
struct StoredMessage {
    #[serde(rename = "signal")]
    _signal: Signal,
    mmsi: String,
    message_type: u32,
    channel: Option<char>,
    beacon_type: Option<Device>,
    self_test: Option<bool>,
    hex_id: Option<String>,
    country: Option<String>,
    navigation_status: Option<u32>,
    position: Option<Position>,
    fix_is_old: Option<bool>,
    speed_kn: Option<f64>,
    course_deg: Option<f64>,
    text: Option<String>,
    name: Option<String>,
    message: String,
    nmea: Vec<String>,
}

/// Unknown keys are ignored. The bit table comes back empty.
impl<'de> Deserialize<'de> for Message {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = StoredMessage::deserialize(deserializer)?;
        Ok(Self {
            mmsi: stored.mmsi,
            message_type: stored.message_type,
            channel: stored.channel,
            beacon_type: stored.beacon_type,
            self_test: stored.self_test,
            hex_id: stored.hex_id,
            country: stored.country.as_deref().and_then(country::find_name),
            navigation_status: stored.navigation_status,
            position: stored.position,
            fix_is_old: stored.fix_is_old,
            speed_kn: stored.speed_kn,
            course_deg: stored.course_deg,
            text: stored.text,
            name: stored.name,
            message: stored.message,
            nmea: stored.nmea,
            fields: Vec::new(),
        })
    }
}
