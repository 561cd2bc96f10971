//! Stored records as a table, JSON lines, CSV, GeoJSON or GPX, written one by one.

use std::io::Write;

use anyhow::Result;
use dump406_message::ais::hex_id_in;
use dump406_message::{Kind, Position};
use dump406_receiver::Record;
use maud::html;
use serde_json::{Value, json};

use super::Stored;
use crate::text::printable;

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
const HEX_COLUMNS: [&str; 2] = ["/hex_id", "/identity/aircraft_address"];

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
fn cell(stored: &Stored, column: &str) -> String {
    let sender = || {
        stored
            .json
            .get("mmsi")
            .filter(|_| column == "/identity/mmsi")
    };
    let value = stored
        .json
        .pointer(column)
        .or_else(sender)
        .unwrap_or(&Value::Null);
    let Value::String(words) = value else {
        return text(value);
    };
    let is_hex = match column {
        // An AIS message is in NMEA's six-bit characters.
        "/message" => stored.record.as_ref().and_then(Record::ais).is_none(),
        "/text" => hex_id_in(words) == Some(words),
        _ => HEX_COLUMNS.contains(&column),
    };
    if is_hex {
        format!("0x{words}")
    } else if words.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{}", printable(words))
    } else {
        printable(words)
    }
}

fn table_row(stored: &Stored) -> String {
    let common = &stored.common;
    let number =
        |value: Option<f64>, decimals| value.map(|n| format!("{n:.decimals$}")).unwrap_or_default();
    let heard_at = common.heard_at.strftime("%F %T");
    let kind = match common.kind {
        Kind::Distress => "DISTRESS".into(),
        kind => kind.name().replace('_', "-"),
    };
    let id = printable(&stored.id);
    let mhz = number(common.frequency_hz.map(|hz| hz * 1e-6), 4);
    let cn0 = number(common.cn0_dbhz, 1);
    let latitude = number(common.position.map(|position| position.latitude), 5);
    let longitude = number(common.position.map(|position| position.longitude), 5);
    let bursts = stored
        .bursts
        .map(|count| format!("{count:>6}  "))
        .unwrap_or_default();
    let summary = printable(&stored.summary());
    format!(
        "{heard_at}  {kind:12}  {id:23}  {mhz:>9}  {cn0:>5}  {latitude:>9} {longitude:>10}  \
         {bursts}{summary}"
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

    pub fn add(&mut self, stored: &Stored) -> Result<()> {
        match (self.format, stored.common.position) {
            (Format::Text, _) => writeln!(self.out, "{}", table_row(stored))?,
            (Format::Json, _) => writeln!(self.out, "{}", stored.json)?,
            (Format::Csv, _) => self.csv_row(|column| cell(stored, column))?,
            (Format::Geojson, _) => self.geojson_feature(stored)?,
            (Format::Gpx, Some(position)) => self.gpx_point(stored, position)?,
            (Format::Gpx, None) => return Ok(()),
        }
        self.written += 1;
        Ok(())
    }

    fn geojson_feature(&mut self, stored: &Stored) -> std::io::Result<()> {
        let point =
            |at: Position| json!({"type": "Point", "coordinates": [at.longitude, at.latitude]});
        let geometry = stored.common.position.map(point);
        let feature = json!({"type": "Feature", "geometry": geometry, "properties": stored.json});
        let comma = if self.written > 0 { "," } else { "" };
        writeln!(self.out, "{comma}{feature}")
    }

    /// A beacon is a waypoint, and its bursts are a track.
    fn gpx_point(&mut self, stored: &Stored, position: Position) -> Result<()> {
        let title = format!("{} {}", printable(&stored.id), stored.common.kind.name());
        let heard_at = format!("{:.3}", stored.common.heard_at);
        let latitude = position.latitude;
        // GPX has -180 but not 180.
        let longitude = if position.longitude >= 180.0 {
            -180.0
        } else {
            position.longitude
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
        let json = json!({
            "kind": "test",
            "heard_at": "2026-01-01T00:00:00Z",
            "identity": {"call_sign": "-A1/2"},
            "position": {"latitude": -1.5, "longitude": 0.0, "resolution_m": 1.0},
        });
        let record = Stored::parse(&json.to_string(), "123456789012E45").unwrap();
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
