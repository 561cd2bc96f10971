//! How a record is written, as text or JSON, and the terminal that it is written to.

pub mod json;
pub mod terminal;
pub mod text;

use std::io::{self, Write};

use dump406_message::Beacon;
use dump406_receiver::Record;

use crate::geo::Place;

/// How records and beacons are shown.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Style {
    /// Print one JSON object a line instead of text
    #[arg(long)]
    pub json: bool,
    /// Add the bit table: every field's bits and meaning, and each BCH code as read and as computed
    #[arg(long)]
    pub explain: bool,
    /// Add the distance and bearing from this place, such as 43.5594,1.48 or
    /// "43 33 34 N, 1 28 48 E"
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    pub reference: Option<Place>,
}

impl Style {
    /// Prints a record, which came from `file` if there are several.
    pub fn print_record(&self, record: &Record, file: Option<&str>) -> io::Result<()> {
        let format = if self.json {
            json::record
        } else {
            text::record
        };
        print(&format(record, file, self))
    }

    /// Prints a decoded message or ID, which came from `line` of a list if there is one.
    pub fn print_beacon(&self, beacon: &Beacon, line: Option<usize>) -> io::Result<()> {
        let format = if self.json {
            json::beacon
        } else {
            text::beacon
        };
        print(&format(beacon, line, self))
    }
}

/// Writes a line to standard output at once, in colour only on a terminal.
pub fn print(text: &str) -> io::Result<()> {
    terminal::above_status(|| {
        let mut out = anstream::stdout().lock();
        out.write_all(format!("{text}\n").as_bytes())?;
        out.flush()
    })
}
