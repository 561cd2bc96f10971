//! The command line: one file per subcommand.

mod check;
mod config;
mod decode;
mod devices;
mod hex_id;
mod history;
mod input;
mod manual;
mod radio;
mod rx;
mod station;
mod synth;
mod values;

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use clap::{Parser, Subcommand};
use tracing_subscriber::filter::LevelFilter;

use crate::output::terminal;
use crate::source::recording::sidecar_path;
use crate::text::printable;
use crate::units::parse_hz;

const MMSI_DIGITS: usize = 9;

/// A receiver for Cospas-Sarsat 406 MHz distress beacons. It never transmits.
#[derive(Parser)]
#[command(name = "dump406", version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log only errors
    #[arg(
        short,
        long,
        global = true,
        help_heading = "Logging",
        conflicts_with = "verbose"
    )]
    quiet: bool,
    /// Log more
    #[arg(short, long, global = true, help_heading = "Logging")]
    verbose: bool,
}

#[derive(Subcommand)]
#[allow(
    clippy::large_enum_variant,
    reason = "there is one, for the length of the program"
)]
enum Command {
    /// Receive, and print each beacon as it is heard
    Rx(rx::Args),
    /// Explain messages and hex IDs
    Decode(decode::Args),
    /// Measure a beacon's signals, and judge them against the standards
    Check(check::Args),
    /// List or export what a station has heard
    History(history::Args),
    /// List the radios that are attached
    Devices(devices::Args),
    /// Write a test recording
    Synth(synth::Args),
    /// Write man pages and shell completions
    #[command(hide = true)]
    Manual(manual::Args),
}

/// The exit statuses. Of the first three, the later is the worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Done = 0,
    /// A message cannot be decoded, or a beacon fails its check.
    Failed = 1,
    /// Wrong usage or unreadable input.
    BadInput = 2,
    /// A check has decided nothing.
    Inconclusive = 3,
}

/// Runs the program.
pub fn main() -> ExitCode {
    let cli = match config::arguments() {
        Ok(arguments) => Cli::parse_from(arguments),
        Err(error) => {
            terminal::start_logging(LevelFilter::ERROR);
            tracing::error!("{error:#}");
            return ExitCode::from(Outcome::BadInput as u8);
        }
    };
    terminal::start_logging(match (cli.quiet, cli.verbose) {
        (true, _) => LevelFilter::ERROR,
        (_, true) => LevelFilter::DEBUG,
        _ => LevelFilter::INFO,
    });
    let result = match cli.command {
        Command::Rx(args) => rx::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Check(args) => check::run(&args),
        Command::History(args) => history::run(&args),
        Command::Manual(args) => manual::run(&args),
        Command::Devices(args) => devices::run(&args),
        Command::Synth(args) => synth::run(&args),
    };
    terminal::clear_status();
    let outcome = result.unwrap_or_else(|error| {
        if is_closed_pipe(&error) {
            return Outcome::Done;
        }
        tracing::error!("{error:#}");
        Outcome::BadInput
    });
    ExitCode::from(outcome as u8)
}

/// A reader such as `head` that has seen enough is no fault.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}

/// What to call a file, or `-`, in messages.
fn input_name(path: &Path) -> String {
    if path == "-" {
        "standard input".into()
    } else {
        printable(&path.to_string_lossy())
    }
}

/// Each recording once, though a wildcard often names both it and its sidecar.
fn distinct(paths: &[PathBuf]) -> impl Iterator<Item = &PathBuf> {
    let mut seen = HashSet::new();
    paths
        .iter()
        .filter(move |path| sidecar_path(path).is_none_or(|sidecar| seen.insert(sidecar)))
}

/// Creates a file, and overwrites one only if `force` says so.
fn create(path: &Path, force: bool) -> anyhow::Result<File> {
    let opened = File::options()
        .write(true)
        .truncate(true)
        .create(true)
        .create_new(!force)
        .open(path);
    match opened {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            anyhow::bail!("{} exists; give --force to overwrite it", path.display())
        }
        file => file.with_context(|| format!("cannot create {}", path.display())),
    }
}

/// A parser for a number that must lie in a range.
fn within(low: f64, high: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| match parse_hz(text) {
        Ok(value) if (low..=high).contains(&value) => Ok(value),
        _ => Err(format!("give a number from {low} to {high}")),
    }
}

fn parse_mmsi(text: &str) -> Result<String, &'static str> {
    let digits: String = text.split_whitespace().collect();
    let is_mmsi = digits.len() == MMSI_DIGITS && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_mmsi.then_some(digits).ok_or("an MMSI has nine digits")
}
