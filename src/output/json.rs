//! JSON lines. `docs/records.md` lists the keys.

use serde::Serialize;

use super::Style;
use crate::geo::Course;
use dump406_message::{Beacon, FieldRow, Kind, Position};
use dump406_receiver::Record;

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

pub fn record(record: &Record, file: Option<&str>, style: &Style) -> String {
    line(&RecordLine::new(record, file, style))
}

/// The same as an object, to which more keys can be added.
pub fn record_keys(record: &Record, style: &Style) -> serde_json::Value {
    serde_json::json!(RecordLine::new(record, None, style))
}

pub fn beacon(beacon: &Beacon, list_line: Option<usize>, style: &Style) -> String {
    #[derive(Serialize)]
    struct Line<'a> {
        kind: Kind,
        #[serde(flatten)]
        beacon: &'a Beacon,
        #[serde(flatten)]
        extras: Extras<'a>,
        #[serde(skip_serializing_if = "Option::is_none")]
        line: Option<usize>,
    }
    line(&Line {
        kind: beacon.kind(),
        beacon,
        extras: Extras::new(beacon.position, &beacon.fields, style),
        line: list_line,
    })
}
