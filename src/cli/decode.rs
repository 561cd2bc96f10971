//! `dump406 decode`: explain messages and hex IDs.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tracing::{error, error_span, info};

use super::Outcome;
use crate::list::{self, Entry, Table};
use crate::output::Style;
use dump406_message::{self as message, hex};

/// Errors quote this many characters of the input.
const QUOTED: usize = 80;

#[derive(clap::Args)]
pub struct Args {
    /// Hex IDs (15 or 23 digits) and messages (22, 28, 30, 36, 51 or 63), or - for a list on standard input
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
    let is_group = |text: &String| text != "-" && hex::significant(text).count() < 12;
    if texts.first().is_some_and(is_group)
        && (texts.iter().all(is_group) || hex::parse(&texts.join(" ")).is_ok())
    {
        texts = vec![texts.join(" ")];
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
    let start: String = text.trim().chars().take(QUOTED).collect();
    format!(
        "\"{start}{}\"",
        if start.len() < text.trim().len() {
            "..."
        } else {
            ""
        }
    )
}

fn decode(text: &str, line: Option<usize>, args: &Args) -> io::Result<Outcome> {
    match message::decode(text) {
        Ok(beacon) => args
            .style
            .print_beacon(&beacon, line)
            .map(|()| Outcome::Done),
        Err(error) => {
            let place = line
                .map(|line| format!("line {line}: "))
                .unwrap_or_default();
            let is_file = line.is_none() && Path::new(text).is_file();
            error!(
                "{place}{}: {error}{}",
                quoted(text),
                if is_file {
                    "; to read that file, give --file"
                } else {
                    ""
                }
            );
            Ok(Outcome::Failed)
        }
    }
}

fn decode_list(path: &Path, args: &Args) -> Result<Outcome> {
    let _entered = error_span!("list", name = %super::input_name(path)).entered();
    let (mut table, mut outcome) = (Table::new(args.column.clone()), Outcome::Done);
    let read = open(path).and_then(|input| {
        Ok(list::read_lines(input, |number, line| {
            match table.read(line) {
                None => {}
                Some(Entry::Hex(text)) => outcome = outcome.max(decode(&text, Some(number), args)?),
                Some(Entry::Skipped(text)) => {
                    info!("line {number}: skipped as a heading: {}", quoted(&text))
                }
                Some(Entry::Bad(why)) => {
                    error!("line {number}: {why}");
                    outcome = Outcome::Failed;
                }
            }
            Ok(())
        })?)
    });
    match read {
        Err(error) if super::is_closed_pipe(&error) => Err(error),
        Err(error) => {
            error!("{error:#}");
            Ok(Outcome::BadInput)
        }
        Ok(()) => Ok(table
            .fault()
            .inspect(|fault| error!("{fault}"))
            .map_or(outcome, |_| Outcome::Failed)),
    }
}

fn open(path: &Path) -> Result<Box<dyn BufRead>> {
    Ok(if path == "-" {
        Box::new(io::stdin().lock())
    } else {
        Box::new(BufReader::new(File::open(path).context("cannot open it")?))
    })
}
