//! A record that has been read back from the history.

use anyhow::Result;
use dump406_message::{Kind, Position};
use dump406_receiver::Record;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use crate::station::entry::set_id;

pub struct Stored {
    /// Whom it is about, which may have been learnt after it was heard.
    pub id: String,
    pub common: Common,
    /// `None` for a signal that a later version stored. Its JSON is still whole.
    pub record: Option<Record>,
    /// Only a list of beacons has this total.
    pub bursts: Option<i64>,
    /// Exports give every key as it was stored, whether or not this version knows it.
    pub json: Value,
}

/// The keys that every signal's records have.
#[derive(Deserialize)]
pub struct Common {
    pub kind: Kind,
    pub heard_at: Timestamp,
    pub position: Option<Position>,
    pub frequency_hz: Option<f64>,
    pub cn0_dbhz: Option<f64>,
}

/// What a terse record may take from earlier ones.
const BORROWED_KEYS: [&str; 8] = [
    "position",
    "map_url",
    "name",
    "country",
    "country_code",
    "protocol",
    "identity",
    "beacon_type",
];

impl Stored {
    pub fn parse(text: &str, id: &str) -> Result<Self> {
        let mut json = Value::Object(serde_json::from_str(text)?);
        set_id(&mut json, id);
        Ok(Self {
            id: id.into(),
            common: Common::deserialize(&json)?,
            record: Record::deserialize(&json).ok(),
            bursts: None,
            json,
        })
    }

    /// One line for a table.
    pub fn summary(&self) -> String {
        match &self.record {
            Some(record) => record.payload().summary(),
            None => "see --json".into(),
        }
    }

    pub fn is_terse(&self) -> bool {
        let is_terse = |record: &Record| record.payload().is_terse();
        self.record.as_ref().is_some_and(is_terse)
    }

    /// Takes what it lacks from an earlier record of the same beacon.
    pub fn complete_from(&mut self, earlier: &Self) {
        for key in BORROWED_KEYS {
            if self.json[key].is_null() && !earlier.json[key].is_null() {
                self.json[key] = earlier.json[key].clone();
            }
        }
        self.common.position = self.common.position.or(earlier.common.position);
        // Another signal's words may not fit this one's types, and the record then stays as it was.
        if let Ok(record) = Record::deserialize(&self.json) {
            self.record = Some(record);
        }
    }

    /// Makes it stand for all of its beacon's bursts.
    pub fn add_totals(&mut self, bursts: i64, first: Timestamp, active_since: Timestamp) {
        self.bursts = Some(bursts);
        self.json["bursts"] = bursts.into();
        self.json["first_heard_at"] = format!("{first:.3}").into();
        self.json["active_since"] = format!("{active_since:.3}").into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_alert_on_a_signal_that_a_later_version_stored_is_still_listed() {
        let text =
            r#"{"signal":"new","kind":"distress","heard_at":"2030-01-01T00:00:00.000Z","x":1}"#;
        let stored = Stored::parse(text, "new-7").unwrap();
        assert_eq!(stored.common.kind, Kind::Distress);
        assert_eq!(stored.summary(), "see --json");
        assert_eq!(stored.json["x"], 1);
        assert_eq!(stored.json["beacon_id"], "new-7");
    }
}
