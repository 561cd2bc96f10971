//! Text for people. The first words say whether anyone is in danger, with or without colour.

use anstyle::{AnsiColor, Color, Style as Ink};

use super::Style;
use dump406_message::{Beacon, Check, FieldRow, Generation, Kind, Position};
use dump406_receiver::host::{Row, Value};
use dump406_receiver::{Content, Reception, Record};

pub const ALARM: Ink = AnsiColor::BrightWhite
    .on_default()
    .bg_color(Some(Color::Ansi(AnsiColor::Red)))
    .bold();
pub const CALM: Ink = AnsiColor::Green.on_default().bold();
pub const NOTICE: Ink = AnsiColor::Yellow.on_default().bold();
const STRONG: Ink = Ink::new().bold();
/// Lists of details wrap at this width, which with their labels fits 100 columns.
const WRAP: usize = 86;
/// The bit table shows this many bits on a line.
const BITS_WIDTH: usize = 26;

fn headline(kind: Kind, lacks_sync: bool) -> String {
    let (ink, words) = match kind {
        Kind::Distress => (ALARM, "*** DISTRESS ***"),
        Kind::SelfTest => (CALM, "Self-test"),
        Kind::Test => (CALM, "Test beacon"),
        Kind::System => (CALM, "System beacon"),
        Kind::Cancellation => (NOTICE, "Cancellation"),
        Kind::Routine => (STRONG, "Routine"),
        Kind::Operational if !lacks_sync => (STRONG, "Operational beacon"),
        _ => (
            NOTICE,
            "Operational beacon (no frame sync tells whether this was an alert or a self-test)",
        ),
    };
    format!("{ink}{words}{ink:#}")
}

/// When, where and how strong, as far as is known.
pub fn reception(reception: &Reception) -> String {
    let time = reception
        .time
        .map(|time| time.strftime("%Y-%m-%d %H:%M:%S%.3f UTC").to_string());
    let frequency = reception
        .frequency_hz
        .map(|hz| format!("{:.6} MHz", hz / 1e6));
    let parts = [
        time.or(Some(format!("at {:.3} s", reception.offset_s))),
        frequency.or(reception
            .offset_hz
            .map(|hz| format!("{hz:+.0} Hz from centre"))),
        reception.cn0_dbhz.map(|cn0| format!("{cn0:.1} dB-Hz")),
        (reception.inverted && reception.offset_hz.is_some()).then(|| "I and Q swapped".into()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("   ")
}

pub fn record(record: &Record, file: Option<&str>, style: &Style) -> String {
    let file = file.map(|file| row("File", file)).unwrap_or_default();
    let payload = record.payload();
    let rows = match record.beacon() {
        Some(beacon) => body(beacon, style),
        None => {
            let rows = payload.rows(&record.reception).into_iter();
            rows.map(|Row { label, value }| row(label, &shown(value, record, style)))
                .collect()
        }
    };
    let combined = match record.content {
        Content::Beacon {
            bursts_combined: count @ 2..,
            ..
        } => format!("   {count} bursts combined"),
        _ => String::new(),
    };
    let headline = headline(record.kind, false);
    let reception = reception(&record.reception);
    let table = bit_table(payload.fields(), style);
    format!("{headline}   {reception}{combined}\n{rows}{table}{file}")
}

fn shown(value: Value, record: &Record, style: &Style) -> String {
    match value {
        Value::Text(text) => text.unwrap_or_default(),
        Value::Strong(text) => text
            .map(|text| format!("{STRONG}{text}{STRONG:#}"))
            .unwrap_or_default(),
        Value::List(items) => wrapped(items.into_iter().flatten()),
        Value::Position { is_expected } => place(record.position(), is_expected, style),
    }
}

pub fn beacon(beacon: &Beacon, line: Option<usize>, style: &Style) -> String {
    let line = line
        .map(|line| format!("   line {line}"))
        .unwrap_or_default();
    format!(
        "{}{line}\n{}",
        headline(beacon.kind(), beacon.message.is_some()),
        body(beacon, style) + &bit_table(&beacon.fields, style)
    )
}

fn row(label: &str, value: &str) -> String {
    if value.is_empty() {
        String::new()
    } else {
        format!("  {label:<10}{}\n", value.replace('\n', "\n            "))
    }
}

fn wrapped(items: impl IntoIterator<Item = String>) -> String {
    let (mut text, mut column) = (String::new(), 0);
    for item in items {
        if column > 0 {
            let fits = column + 2 + item.len() <= WRAP;
            text += if fits { "; " } else { ";\n" };
            column = if fits { column + 2 } else { 0 };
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
fn place(position: Option<Position>, is_expected: bool, style: &Style) -> String {
    let Some(
        position @ Position {
            latitude,
            longitude,
            resolution_m,
            ..
        },
    ) = position
    else {
        return if is_expected { "none" } else { "" }.into();
    };
    let mut text = format!(
        "{STRONG}{position}{STRONG:#}  ({latitude:.5}, {longitude:.5}), in steps of {}",
        distance(resolution_m)
    );
    if let Some(reference) = style.reference {
        let course = reference.course_to(position);
        let (way, miles) = (distance(course.distance_m), course.distance_m / 1852.0);
        text += &format!(
            "\n{way} ({miles:.1} NM) from the reference, bearing {:03.0}° true",
            course.bearing_deg.round() % 360.0
        );
    }
    format!("{text}\n{}", position.map_url())
}

fn checks(beacon: &Beacon) -> String {
    let one = |(name, check): (&str, Option<Check>)| {
        let doubt = check?
            .probability
            .filter(|&p| p < 0.9999)
            .map(|p| format!(" ({:.2} % sure)", 100.0 * p));
        Some(format!("{name} {}{}", check?, doubt.unwrap_or_default()))
    };
    wrapped(
        [
            ("BCH-1", beacon.bch1),
            ("BCH-2", beacon.bch2),
            ("BCH", beacon.bch),
        ]
        .into_iter()
        .filter_map(one),
    )
}

/// The rows under the headline.
fn body(beacon: &Beacon, style: &Style) -> String {
    let short_id = beacon
        .hex_id_15
        .as_ref()
        .filter(|id| **id != beacon.hex_id)
        .map(|id| format!("  (15 digits: {id})"));
    let coding = [
        beacon
            .beacon_type
            .map(|beacon_type| beacon_type.to_string()),
        Some(
            beacon.protocol.to_owned()
                + if beacon.generation == Generation::First {
                    " protocol"
                } else {
                    ""
                },
        ),
        beacon.test_protocol.then(|| "coded for tests".into()),
        beacon.cancellation.then(|| "cancels its alert".into()),
    ];
    let findings = beacon.findings.iter().map(|finding| {
        format!(
            "{NOTICE}{}{NOTICE:#} (bits {})",
            finding.text,
            bit_range(finding.first_bit, finding.last_bit)
        )
    });
    [
        row(
            "Hex ID",
            &format!(
                "{STRONG}{}{STRONG:#}{}",
                beacon.hex_id,
                short_id.unwrap_or_default()
            ),
        ),
        row(
            "Beacon",
            &coding.into_iter().flatten().collect::<Vec<_>>().join(", "),
        ),
        row(
            "Country",
            &format!(
                "{} ({})",
                beacon.country.unwrap_or("not assigned"),
                beacon.country_code
            ),
        ),
        row(
            "Identity",
            &wrapped(
                beacon
                    .identity
                    .parts()
                    .into_iter()
                    .map(|(name, value)| format!("{name} {value}")),
            ),
        ),
        row(
            "Position",
            &place(beacon.position, beacon.message.is_some(), style),
        ),
        row(
            "Details",
            &wrapped(beacon.details.iter().map(|(key, value)| detail(key, value))),
        ),
        row("Message", beacon.message.as_deref().unwrap_or_default()),
        row("Checks", &checks(beacon)),
        row("Findings", &findings.collect::<Vec<_>>().join("\n")),
    ]
    .concat()
}

/// A detail in words, with the unit that its key ends with after the value.
pub fn detail(key: &str, value: &impl std::fmt::Display) -> String {
    let (name, unit) = match key.rsplit_once('_') {
        Some((name, unit @ ("m" | "h" | "min"))) => (name, format!(" {unit}")),
        _ => (key, String::new()),
    };
    let word = |word: &str| match word {
        "rls" | "twc" | "gnss" | "hdop" | "vdop" | "utc" | "ais" | "id" => word.to_uppercase(),
        _ => word.into(),
    };
    format!(
        "{}: {value}{unit}",
        name.split('_').map(word).collect::<Vec<_>>().join(" ")
    )
}

pub fn bit_range(first: usize, last: usize) -> String {
    if first == last {
        first.to_string()
    } else {
        format!("{first}-{last}")
    }
}

fn bit_table(fields: &[FieldRow], style: &Style) -> String {
    if !style.explain || fields.is_empty() {
        return String::new();
    }
    let width = fields.iter().map(|row| row.field.len()).max().unwrap_or(0);
    let line = |range: &str, bits: &str, field: &str, meaning: &str| {
        format!("  {range:<8}  {bits:<BITS_WIDTH$}  {field:<width$}  {meaning}")
            .trim_end()
            .to_owned()
            + "\n"
    };
    let mut table = format!(
        "\n{STRONG}{}{STRONG:#}",
        line("Bits", "Value", "Field", "Meaning")
    );
    for row in fields {
        let (first, rest) = row.bits.split_at(row.bits.len().min(BITS_WIDTH));
        table += &line(
            &bit_range(row.first_bit, row.last_bit),
            first,
            row.field,
            &row.meaning,
        );
        for start in (0..rest.len()).step_by(BITS_WIDTH) {
            table += &line("", &rest[start..rest.len().min(start + BITS_WIDTH)], "", "");
        }
    }
    table
}
