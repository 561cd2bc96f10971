//! Stored records as a table, JSON lines, CSV, GeoJSON or GPX, written one by one.

use std::io::Write;

use anyhow::Result;
use maud::html;
use serde_json::{Value, json};

use super::id_of;
use crate::text::printable;
use dump406_message::ais::hex_id_in;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    Csv,
    Geojson,
    Gpx,
}

/// Where each CSV column lies in a record. Its heading is the last part.
const COLUMNS: [&str; 29] = [
    "/heard_at",
    "/kind",
    "/signal",
    "/hex_id",
    "/country_code",
    "/country",
    "/beacon_type",
    "/protocol",
    "/identity/mmsi",
    "/identity/call_sign",
    "/identity/registration",
    "/identity/aircraft_address",
    "/identity/operator",
    "/identity/serial_number",
    "/position/latitude",
    "/position/longitude",
    "/position/resolution_m",
    "/frequency_hz",
    "/cn0_dbhz",
    "/message",
    "/offset_s",
    "/bursts_combined",
    "/bursts",
    "/first_heard_at",
    "/beacon_id",
    "/call",
    "/distress_mmsi",
    "/nature",
    "/text",
];
/// Only a list of beacons has these.
const TOTALS: [&str; 2] = ["/bursts", "/first_heard_at"];
/// A spreadsheet would round these, or read an E in them as an exponent.
const HEX_COLUMNS: [&str; 3] = ["/hex_id", "/identity/aircraft_address", "/message"];

pub struct Exporter<W> {
    out: W,
    format: Format,
    /// The records are beacons, not bursts.
    has_totals: bool,
    written: usize,
    /// The GPX track that is open.
    track: Option<String>,
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => printable(text),
        other => other.to_string(),
    }
}

/// Beacons send free text, which must not become a formula.
fn cell(record: &Value, column: &str) -> String {
    let sender = || record.get("mmsi").filter(|_| column == "/identity/mmsi");
    match record
        .pointer(column)
        .or_else(sender)
        .unwrap_or(&Value::Null)
    {
        Value::String(digits)
            if HEX_COLUMNS.contains(&column)
                && (column != "/message" || record["signal"] != "ais") =>
        {
            format!("0x{digits}")
        }
        Value::String(digits) if column == "/text" && hex_id_in(digits) == Some(digits) => {
            format!("0x{digits}")
        }
        Value::String(words) if words.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{}", printable(words))
        }
        other => text(other),
    }
}

fn description(record: &Value) -> String {
    let words = |keys: &[&str]| {
        keys.iter()
            .filter_map(|key| record[key].as_str())
            .map(printable)
            .collect::<Vec<_>>()
            .join(", ")
    };
    match record["signal"].as_str() {
        Some("homer") => "Homer".into(),
        Some("ais") => format!(
            "AIS {}",
            words(&["mmsi", "beacon_type", "name", "text", "country"])
        ),
        Some("dsc") => format!("DSC {}", words(&["call", "nature", "country"])),
        _ => format!(
            "{}, {}",
            record["beacon_type"].as_str().unwrap_or("Beacon"),
            record["country"].as_str().unwrap_or("no country")
        ),
    }
}

fn table_row(record: &Value) -> String {
    let number = |value: &Value, scale: f64, decimals| {
        value.as_f64().map(|n| format!("{:.decimals$}", n * scale))
    };
    let place = ["latitude", "longitude"]
        .map(|key| number(&record["position"][key], 1.0, 5).unwrap_or_default());
    let kind = if record["kind"] == "distress" {
        "DISTRESS".into()
    } else {
        text(&record["kind"]).replace('_', "-")
    };
    format!(
        "{:19.19}  {kind:12}  {:23}  {:>9}  {:>5}  {:>9} {:>10}  {}{}",
        text(&record["heard_at"]).replace('T', " "),
        printable(id_of(record)),
        number(&record["frequency_hz"], 1e-6, 4).unwrap_or_default(),
        number(&record["cn0_dbhz"], 1.0, 1).unwrap_or_default(),
        place[0],
        place[1],
        record["bursts"]
            .as_u64()
            .map(|count| format!("{count:>6}  "))
            .unwrap_or_default(),
        description(record),
    )
}

impl<W: Write> Exporter<W> {
    pub fn new(out: W, format: Format, has_totals: bool) -> Result<Self> {
        let mut exporter = Self {
            out,
            format,
            has_totals,
            written: 0,
            track: None,
        };
        match format {
            Format::Text => writeln!(
                exporter.out,
                "{:19}  {:12}  {:23}  {:>9}  dB-Hz   Latitude  Longitude  {}Beacon",
                if has_totals {
                    "Last heard, UTC"
                } else {
                    "Heard, UTC"
                },
                "Kind",
                "Hex ID",
                "MHz",
                if has_totals { "Bursts  " } else { "" }
            )?,
            Format::Json => {}
            Format::Csv => {
                // The mark tells a spreadsheet that it is UTF-8.
                write!(exporter.out, "\u{FEFF}")?;
                exporter.csv_row(|column| column.rsplit('/').next().unwrap_or(column).into())?;
            }
            Format::Geojson => {
                writeln!(exporter.out, r#"{{"type":"FeatureCollection","features":["#)?
            }
            Format::Gpx => writeln!(
                exporter.out,
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
                 <gpx version=\"1.1\" creator=\"dump406\" xmlns=\"http://www.topografix.com/GPX/1/1\">"
            )?,
        }
        Ok(exporter)
    }

    fn csv_row(&mut self, cell: impl Fn(&str) -> String) -> Result<()> {
        // Some spreadsheets split at semicolons, so all text is quoted.
        let mut writer = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::NonNumeric)
            .from_writer(Vec::new());
        writer.write_record(
            COLUMNS
                .into_iter()
                .filter(|column| self.has_totals || !TOTALS.contains(column))
                .map(cell),
        )?;
        Ok(self.out.write_all(&writer.into_inner()?)?)
    }

    pub fn add(&mut self, record: &Value) -> Result<()> {
        let position = record["position"]["latitude"]
            .as_f64()
            .zip(record["position"]["longitude"].as_f64());
        match (self.format, position) {
            (Format::Text, _) => writeln!(self.out, "{}", table_row(record))?,
            (Format::Json, _) => writeln!(self.out, "{record}")?,
            (Format::Csv, _) => self.csv_row(|column| cell(record, column))?,
            (Format::Geojson, _) => {
                let geometry = position
                    .map(|(latitude, longitude)| json!({"type": "Point", "coordinates": [longitude, latitude]}));
                let comma = if self.written > 0 { "," } else { "" };
                writeln!(
                    self.out,
                    "{comma}{}",
                    json!({"type": "Feature", "geometry": geometry, "properties": record})
                )?;
            }
            (Format::Gpx, Some(position)) => self.gpx_point(record, position)?,
            (Format::Gpx, None) => return Ok(()),
        }
        self.written += 1;
        Ok(())
    }

    /// A beacon is a waypoint, and its bursts are a track.
    fn gpx_point(&mut self, record: &Value, (latitude, longitude): (f64, f64)) -> Result<()> {
        let (title, heard_at) = (
            format!("{} {}", printable(id_of(record)), text(&record["kind"])),
            text(&record["heard_at"]),
        );
        // GPX has -180 but not 180.
        let longitude = if longitude >= 180.0 {
            -180.0
        } else {
            longitude
        };
        if self.has_totals {
            let point = html! { wpt lat=(latitude) lon=(longitude) { time { (heard_at) } name { (title) } } };
            return Ok(writeln!(self.out, "{}", point.0)?);
        }
        if self.track.as_ref() != Some(&title) {
            self.end_track()?;
            writeln!(self.out, "<trk>{}<trkseg>", html! { name { (title) } }.0)?;
            self.track = Some(title);
        }
        Ok(writeln!(
            self.out,
            "{}",
            html! { trkpt lat=(latitude) lon=(longitude) { time { (heard_at) } } }.0
        )?)
    }

    fn end_track(&mut self) -> std::io::Result<()> {
        self.track
            .take()
            .map_or(Ok(()), |_| writeln!(self.out, "</trkseg></trk>"))
    }

    /// Returns how many were written.
    pub fn finish(mut self) -> Result<usize> {
        self.end_track()?;
        match self.format {
            Format::Geojson => writeln!(self.out, "]}}")?,
            Format::Gpx => writeln!(self.out, "</gpx>")?,
            Format::Text | Format::Json | Format::Csv => {}
        }
        self.out.flush()?;
        Ok(self.written)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_becomes_a_formula_or_a_rounded_number() {
        let record = json!({"hex_id": "123456789012E45", "identity": {"call_sign": "-A1/2"}, "position": {"latitude": -1.5}});
        let cells = [
            "/hex_id",
            "/identity/call_sign",
            "/position/latitude",
            "/country",
        ]
        .map(|column| cell(&record, column));
        assert_eq!(cells, ["0x123456789012E45", "'-A1/2", "-1.5", ""]);
    }
}
