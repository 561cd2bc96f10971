//! Text for people. The first words say whether anyone is in danger, with or without colour.

mod companions;

use anstyle::{AnsiColor, Color, Style as Ink};

use super::Style;
use crate::message::{Beacon, Check, FieldRow, Generation, Kind, Position};
use crate::record::{Content, Reception, Record};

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
        Kind::Operational => (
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
    let (mut combined, content) = (String::new(), &record.content);
    let rows = match content {
        Content::Beacon {
            bursts_combined,
            beacon,
        } => {
            if *bursts_combined > 1 {
                combined = format!("   {bursts_combined} bursts combined");
            }
            body(beacon, style)
        }
        Content::Homer(homer) => companions::homer(homer, &record.reception),
        Content::Ais(message) => companions::ais(message, style),
        Content::Dsc(call) => companions::dsc(call, style),
    };
    let table = bit_table(content.fields(), style);
    format!(
        "{}   {}{combined}\n{rows}{table}{file}",
        headline(record.kind, false),
        reception(&record.reception)
    )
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
        let course = reference.course_to(&position);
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
