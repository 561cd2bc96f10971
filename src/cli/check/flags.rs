//! What the technician says of the bench, the beacon and the report.

use std::path::PathBuf;

use crate::cli::hex_id::parse_hex_id;
use crate::cli::{parse_mmsi, within};
use crate::units::parse_radio_hz;

#[derive(clap::Args)]
#[command(next_help_heading = "The bench")]
pub struct BenchFlags {
    /// How far the radio's clock may be off, after --ppm. The default suits an uncalibrated
    /// crystal
    #[arg(long, default_value_t = 100.0, value_parser = within(0.0, 1000.0), value_name = "PPM")]
    pub clock_ppm: f64,
    /// The beacon's power that would give full scale, through this cable and at this gain
    #[arg(long, value_parser = within(-100.0, 200.0), value_name = "DBM")]
    pub full_scale_dbm: Option<f64>,
    /// How far that figure may be off
    #[arg(long, default_value_t = 1.0, value_parser = within(0.0, 20.0), value_name = "DB")]
    pub power_uncertainty_db: f64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "What to expect")]
pub struct ExpectedFlags {
    /// The ID on the label
    #[arg(long, value_parser = parse_hex_id)]
    pub hex_id: Option<String>,
    /// The ship's nine digits
    #[arg(long, value_parser = parse_mmsi)]
    pub mmsi: Option<String>,
    /// The ship's radio call sign
    #[arg(long)]
    pub call_sign: Option<String>,
    /// A code such as 257, or a name as `decode` prints it
    #[arg(long)]
    pub country: Option<String>,
    /// How many kilometres from --reference the position may be
    #[arg(
        long,
        default_value_t = 5.25,
        value_parser = within(0.0, 20_000.0),
        value_name = "KM",
        requires = "reference"
    )]
    pub within: f64,
    /// The beacon's channel, such as 406.04M [default: any in use]
    #[arg(long, value_parser = parse_radio_hz, value_name = "HZ")]
    pub channel: Option<f64>,
    /// Hold the carrier to a new beacon's tolerance, not to that after five years
    #[arg(long)]
    pub new: bool,
    /// Check an EPIRB's coding against IMO MSC.471(101)
    #[arg(long)]
    pub imo: bool,
    /// The beacon is a voyage data recorder's capsule
    #[arg(long)]
    pub capsule: bool,
    /// The ship's other beacons, or all of them, as hex IDs or recordings. Put capsule: before a
    /// capsule's
    #[arg(long, value_name = "BEACON", num_args = 1..)]
    pub aboard: Vec<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Report")]
pub struct PaperFlags {
    /// Write a page to print and sign
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Overwrite it if it exists
    #[arg(long)]
    pub force: bool,
    /// The ship's name
    #[arg(long)]
    pub ship: Option<String>,
    /// Who does the test
    #[arg(long)]
    pub technician: Option<String>,
    /// The radio and its connection, in your own words
    #[arg(long, value_name = "TEXT")]
    pub equipment: Option<String>,
}
