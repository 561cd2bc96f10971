//! JSON lines. `docs/records.md` lists the keys.

use serde::Serialize;

use super::Style;
use crate::geo::Course;
use crate::message::{Beacon, FieldRow, Kind};
use crate::record::Record;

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
    fn new(beacon: &'a Beacon, style: &Style) -> Self {
        Self {
            map_url: beacon.position.map(|position| position.map_url()),
            course: style.reference.zip(beacon.position).map(|(from, to)| from.course_to(&to)),
            fields: style.explain.then_some(&beacon.fields),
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

pub fn record(record: &Record, file: Option<&str>, style: &Style) -> String {
    line(&RecordLine { record, extras: Extras::new(&record.beacon, style), file })
}

/// The same as an object, to which more keys can be added.
pub fn record_keys(record: &Record, style: &Style) -> serde_json::Value {
    serde_json::json!(RecordLine { record, extras: Extras::new(&record.beacon, style), file: None })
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
    line(&Line { kind: beacon.kind(), beacon, extras: Extras::new(beacon, style), line: list_line })
}
