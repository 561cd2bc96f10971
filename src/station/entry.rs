//! A record as the station's destinations get it.

use dump406_receiver::Record;
use jiff::Timestamp;
use serde_json::Value;

use crate::geo::Place;
use crate::output::{Style, json};

pub struct Entry {
    pub record: Record,
    /// The record's own time, or else when it was heard, since 1970.
    pub time_ms: i64,
    /// What the history keeps: the JSON of `rx --json`, with `heard_at`.
    pub json: Value,
    /// What others are sent: the same with the station's name, and the course from there.
    pub line: String,
}

impl Entry {
    pub fn new(record: &Record, station: &str, reference: Option<Place>) -> Self {
        let time = record.reception.time.unwrap_or_else(Timestamp::now);
        let mut json = json::record_keys(record, &Style::default());
        json["heard_at"] = format!("{time:.3}").into();
        set_id(&mut json, &record.id());
        let mut sent = with_course(json.clone(), reference, record.position().map(Place::from));
        sent["station"] = station.into();
        Self {
            record: record.clone(),
            time_ms: time.as_millisecond(),
            json,
            line: sent.to_string(),
        }
    }
}

/// Files a record under an ID. A hex ID is in upper case, and no other ID is.
pub fn set_id(json: &mut Value, id: &str) {
    if let Some(keys) = json.as_object_mut() {
        keys.remove("beacon_id");
    }
    let is_name = id.contains(|c: char| c.is_ascii_lowercase());
    json[if is_name { "beacon_id" } else { "hex_id" }] = id.into();
}

/// Adds the distance and the bearing, if both ends are known.
pub fn with_course(mut json: Value, from: Option<Place>, to: Option<Place>) -> Value {
    if let Some((from, to)) = from.zip(to) {
        let course = from.course_to(to);
        json["distance_m"] = course.distance_m.into();
        json["bearing_deg"] = course.bearing_deg.into();
    }
    json
}
