//! `dump406 decode`: explain messages and hex IDs.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dump406_message::{self as message, hex};
use tracing::{error, error_span, info};

use super::Outcome;
use crate::list::{self, Entry, MIN_HEX_DIGITS, Table};
use crate::output::Style;

/// Errors quote this many characters of the input.
const MAX_QUOTED_CHARS: usize = 80;

#[derive(clap::Args)]
pub struct Args {
    /// Hex IDs (15 or 23 digits) and messages (22, 28, 30, 36, 51 or 63), or - for a list on
    /// standard input
    #[arg(value_name = "HEX")]
    hex: Vec<String>,
    /// A list: one to a line, or a column of a CSV file
    #[arg(short, long, value_name = "LIST")]
    file: Vec<PathBuf>,
    /// The list's column, by its heading or its number, where more than one looks like hex
    #[arg(long)]
    column: Option<String>,
    #[command(flatten)]
    style: Style,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let mut texts = args.hex.clone();
    if texts.is_empty() && args.file.is_empty() {
        ensure!(
            !io::stdin().is_terminal(),
            "give a hex ID or a message, a list with --file, or - to type them"
        );
        texts.push("-".into());
    }
    // An ID typed in groups, without quotes, arrives as several arguments.
    let is_group = |text: &String| text != "-" && hex::significant(text).count() < MIN_HEX_DIGITS;
    let joined = texts.join(" ");
    let starts_with_group = texts.first().is_some_and(is_group);
    if starts_with_group && (texts.iter().all(is_group) || hex::parse(&joined).is_ok()) {
        texts = vec![joined];
    }
    let mut outcome = Outcome::Done;
    for text in &texts {
        outcome = outcome.max(if text == "-" {
            decode_list(Path::new("-"), args)?
        } else {
            decode(text, None, args)?
        });
    }
    for path in &args.file {
        outcome = outcome.max(decode_list(path, args)?);
    }
    Ok(outcome)
}

fn quoted(text: &str) -> String {
    let start: String = text.trim().chars().take(MAX_QUOTED_CHARS).collect();
    let is_cut = start.len() < text.trim().len();
    let ellipsis = if is_cut { "..." } else { "" };
    format!("\"{start}{ellipsis}\"")
}

/// Prints one message or hex ID. `line` is its place in a list.
fn decode(text: &str, line: Option<usize>, args: &Args) -> io::Result<Outcome> {
    match message::decode(text) {
        Ok(beacon) => {
            args.style.print_beacon(&beacon, line)?;
            Ok(Outcome::Done)
        }
        Err(error) => {
            let place = line
                .map(|line| format!("line {line}: "))
                .unwrap_or_default();
            let is_file = line.is_none() && Path::new(text).is_file();
            let cure = if is_file {
                "; to read that file, give --file"
            } else {
                ""
            };
            error!("{place}{}: {error}{cure}", quoted(text));
            Ok(Outcome::Failed)
        }
    }
}

fn decode_entry(entry: Entry, line: usize, args: &Args) -> io::Result<Outcome> {
    match entry {
        Entry::Hex(text) => decode(&text, Some(line), args),
        Entry::Skipped(text) => {
            info!("line {line}: skipped as a heading: {}", quoted(&text));
            Ok(Outcome::Done)
        }
        Entry::Bad(why) => {
            error!("line {line}: {why}");
            Ok(Outcome::Failed)
        }
    }
}

fn decode_list(path: &Path, args: &Args) -> Result<Outcome> {
    let _entered = error_span!("list", name = %super::input_name(path)).entered();
    let mut table = Table::new(args.column.clone());
    let mut outcome = Outcome::Done;
    let decode_line = |number, line: &str| {
        if let Some(entry) = table.read(line) {
            outcome = outcome.max(decode_entry(entry, number, args)?);
        }
        Ok(())
    };
    let read = open(path).and_then(|input| Ok(list::read_lines(input, decode_line)?));
    if let Err(error) = read {
        if super::is_closed_pipe(&error) {
            return Err(error);
        }
        error!("{error:#}");
        return Ok(Outcome::BadInput);
    }
    if let Some(fault) = table.fault() {
        error!("{fault}");
        return Ok(Outcome::Failed);
    }
    Ok(outcome)
}

fn open(path: &Path) -> Result<Box<dyn BufRead>> {
    Ok(if path == "-" {
        Box::new(io::stdin().lock())
    } else {
        Box::new(BufReader::new(File::open(path).context("cannot open it")?))
    })
}
