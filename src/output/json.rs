//! JSON lines. `docs/records.md` lists the keys.

use dump406_message::{Beacon, FieldRow, Kind, Position};
use dump406_receiver::Record;
use serde::Serialize;

use super::Style;
use crate::geo::Course;

/// What the output adds to a beacon's own keys.
#[derive(Serialize)]
struct Extras<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    map_url: Option<String>,
    #[serde(flatten)]
    course: Option<Course>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fields: Option<&'a [FieldRow]>,
}

impl<'a> Extras<'a> {
    fn new(position: Option<Position>, fields: &'a [FieldRow], style: &Style) -> Self {
        Self {
            map_url: position.map(|position| position.map_url()),
            course: style
                .reference
                .zip(position)
                .map(|(from, to)| from.course_to(to)),
            fields: style.explain.then_some(fields),
        }
    }
}

/// Any value as one line of JSON.
pub fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("records have only string keys")
}

#[derive(Serialize)]
struct RecordLine<'a> {
    #[serde(flatten)]
    record: &'a Record,
    #[serde(flatten)]
    extras: Extras<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
}

impl<'a> RecordLine<'a> {
    fn new(record: &'a Record, file: Option<&'a str>, style: &Style) -> Self {
        Self {
            record,
            extras: Extras::new(record.position(), record.payload().fields(), style),
            file,
        }
    }
}

/// A received record, which came from `file` if there are several.
pub fn record(record: &Record, file: Option<&str>, style: &Style) -> String {
    line(&RecordLine::new(record, file, style))
}

/// The same as an object, to which more keys can be added.
pub fn record_keys(record: &Record, style: &Style) -> serde_json::Value {
    serde_json::json!(RecordLine::new(record, None, style))
}

#[derive(Serialize)]
struct BeaconLine<'a> {
    kind: Kind,
    #[serde(flatten)]
    beacon: &'a Beacon,
    #[serde(flatten)]
    extras: Extras<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
}

/// A decoded message or hex ID, which came from a line of a list if there is one.
pub fn beacon(beacon: &Beacon, list_line: Option<usize>, style: &Style) -> String {
    line(&BeaconLine {
        kind: beacon.kind(),
        beacon,
        extras: Extras::new(beacon.position, &beacon.fields, style),
        line: list_line,
    })
}
