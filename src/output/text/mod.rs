//! Text for people. The first words say whether anyone is in danger, with or without colour.

mod beacon_rows;
mod bit_table;

use anstyle::{AnsiColor, Color, Style as Ink};
use dump406_message::{Beacon, Kind, Position};
use dump406_receiver::host::{Row, Value};
use dump406_receiver::{Content, Reception, Record};

use super::Style;
use beacon_rows::beacon_rows;
pub use beacon_rows::{bch_checks, country, identity_parts};
pub use bit_table::bit_range;
use bit_table::bit_table;

pub const ALARM: Ink = AnsiColor::BrightWhite
    .on_default()
    .bg_color(Some(Color::Ansi(AnsiColor::Red)))
    .bold();
pub const CALM: Ink = AnsiColor::Green.on_default().bold();
pub const NOTICE: Ink = AnsiColor::Yellow.on_default().bold();
const STRONG: Ink = Ink::new().bold();

/// A row is an indent, a label in a column of this width, and a value.
const INDENT: &str = "  ";
const LABEL_WIDTH: usize = 10;
/// A list wraps at this width, which with its label fits 100 columns.
const MAX_LIST_WIDTH: usize = 86;
const METRES_PER_NAUTICAL_MILE: f64 = 1852.0;

/// A received record, which came from `file` if there are several.
pub fn record(record: &Record, file: Option<&str>, style: &Style) -> String {
    let payload = record.payload();
    let headline = headline(record.kind, record.beacon().is_some());
    let reception = reception(&record.reception);
    let combined = match record.content {
        Content::Beacon {
            bursts_combined: count @ 2..,
            ..
        } => format!("   {count} bursts combined"),
        _ => String::new(),
    };
    let rows = match record.beacon() {
        Some(beacon) => beacon_rows(beacon, style),
        None => payload
            .rows(&record.reception)
            .into_iter()
            .map(|Row { label, value }| row(label, &row_value(value, record, style)))
            .collect(),
    };
    let table = bit_table(payload.fields(), style);
    let file = row("File", file.unwrap_or_default());
    format!("{headline}   {reception}{combined}\n{rows}{table}{file}")
}

/// A decoded message or hex ID, which came from `line` of a list if there is one.
pub fn beacon(beacon: &Beacon, line: Option<usize>, style: &Style) -> String {
    let headline = headline(beacon.kind(), beacon.message.is_some());
    let line = line
        .map(|line| format!("   line {line}"))
        .unwrap_or_default();
    let rows = beacon_rows(beacon, style);
    let table = bit_table(&beacon.fields, style);
    format!("{headline}{line}\n{rows}{table}")
}

/// `is_message` is false of a hex ID, which never has a frame sync to tell by.
fn headline(kind: Kind, is_message: bool) -> String {
    let (ink, words) = match kind {
        Kind::Distress => (ALARM, "*** DISTRESS ***"),
        Kind::SelfTest => (CALM, "Self-test"),
        Kind::Test => (CALM, "Test beacon"),
        Kind::System => (CALM, "System beacon"),
        Kind::Cancellation => (NOTICE, "Cancellation"),
        Kind::Routine => (STRONG, "Routine"),
        Kind::Operational if !is_message => (STRONG, "Operational beacon"),
        _ => (
            NOTICE,
            "Operational beacon (no frame sync tells whether this was an alert or a self-test)",
        ),
    };
    format!("{ink}{words}{ink:#}")
}

/// When, where and how strong, as far as is known.
pub fn reception_parts(reception: &Reception) -> Vec<String> {
    let mut parts = vec![match reception.time {
        Some(time) => time.strftime("%Y-%m-%d %H:%M:%S%.3f UTC").to_string(),
        None => format!("at {:.3} s", reception.offset_s),
    }];
    if let Some(hz) = reception.frequency_hz {
        parts.push(format!("{:.6} MHz", hz / 1e6));
    } else if let Some(hz) = reception.offset_hz {
        parts.push(format!("{hz:+.0} Hz from centre"));
    }
    if let Some(cn0_dbhz) = reception.cn0_dbhz {
        parts.push(format!("{cn0_dbhz:.1} dB-Hz"));
    }
    // Only IQ has an offset. In audio, an inversion is the receiver's own.
    if reception.inverted && reception.offset_hz.is_some() {
        parts.push("I and Q swapped".into());
    }
    parts
}

/// The same, spaced for a headline.
pub fn reception(reception: &Reception) -> String {
    reception_parts(reception).join("   ")
}

/// A labelled value of one line or more. An empty value has no row.
fn row(label: &str, value: &str) -> String {
    if value.is_empty() {
        return String::new();
    }
    let next_line = format!("\n{INDENT}{:LABEL_WIDTH$}", "");
    let value = value.replace('\n', &next_line);
    format!("{INDENT}{label:<LABEL_WIDTH$}{value}\n")
}

fn row_value(value: Value, record: &Record, style: &Style) -> String {
    match value {
        Value::Text(text) => text.unwrap_or_default(),
        Value::Strong(text) => text
            .map(|text| format!("{STRONG}{text}{STRONG:#}"))
            .unwrap_or_default(),
        Value::List(items) => wrapped_list(items.into_iter().flatten()),
        Value::Position { is_expected } => position(record.position(), is_expected, style),
    }
}

fn wrapped_list(items: impl IntoIterator<Item = String>) -> String {
    const SEPARATOR: &str = "; ";
    let mut text = String::new();
    let mut column = 0;
    for item in items {
        if column > 0 {
            if column + SEPARATOR.len() + item.len() <= MAX_LIST_WIDTH {
                text += SEPARATOR;
                column += SEPARATOR.len();
            } else {
                text += ";\n";
                column = 0;
            }
        }
        text += &item;
        column += item.len();
    }
    text
}

pub fn distance(metres: f64) -> String {
    match metres {
        ..10.0 => format!("{metres:.1} m"),
        ..1000.0 => format!("{metres:.0} m"),
        _ => format!("{:.1} km", metres / 1e3),
    }
}

/// A position, or that there is none where one is expected.
fn position(position: Option<Position>, is_expected: bool, style: &Style) -> String {
    let Some(position) = position else {
        return if is_expected { "none" } else { "" }.into();
    };
    let mut lines = vec![format!(
        "{STRONG}{position}{STRONG:#}  ({:.5}, {:.5}), in steps of {}",
        position.latitude,
        position.longitude,
        distance(position.resolution_m)
    )];
    if let Some(reference) = style.reference {
        let course = reference.course_to(position);
        lines.push(format!(
            "{} ({:.1} NM) from the reference, bearing {:03.0}° true",
            distance(course.distance_m),
            course.distance_m / METRES_PER_NAUTICAL_MILE,
            course.bearing_deg.round() % 360.0
        ));
    }
    lines.push(position.map_url());
    lines.join("\n")
}
