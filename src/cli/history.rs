//! `dump406 history`: what a station has heard.

use std::io::{BufWriter, stdout};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use tracing::info;

use super::Outcome;
use crate::station::history::export::{Exporter, Format};
use crate::station::history::{Filter, History, KINDS, check_header, parse_hex_prefix, parse_time};

const TABLE_ROWS: u32 = 50;

#[derive(clap::Args)]
pub struct Args {
    /// The file that `rx --db` keeps
    #[arg(long, value_name = "FILE")]
    db: PathBuf,
    /// List each beacon once, with its latest burst and its totals
    #[arg(long)]
    beacons: bool,
    /// From this time in UTC, such as 2026-01-31 or 2026-01-31T12:00, or this long ago, such as 7d
    #[arg(long, value_parser = parse_time, value_name = "TIME")]
    since: Option<Timestamp>,
    /// Before this time
    #[arg(long, value_parser = parse_time, value_name = "TIME")]
    until: Option<Timestamp>,
    /// A hex ID or its first digits, or a name such as ais-974001234
    #[arg(long, value_parser = parse_hex_prefix)]
    hex_id: Option<String>,
    /// Only these kinds
    #[arg(long, value_delimiter = ',', value_parser = KINDS)]
    kind: Vec<String>,
    /// Only the newest so many [default: 50 as text, else all]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..), value_name = "N")]
    limit: Option<u32>,
    /// What to write
    #[arg(long, default_value = "text")]
    format: Format,
    /// The same as --format json: one object a line
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

pub fn run(args: &Args) -> Result<Outcome> {
    ensure!(
        args.db.exists(),
        "{} does not exist; `rx --db` makes it",
        args.db.display()
    );
    ensure!(
        args.since
            .zip(args.until)
            .is_none_or(|(since, until)| since < until),
        "--since must be before --until"
    );
    let cannot_read = || format!("cannot read the history in {}", args.db.display());
    let history = check_header(&args.db)
        .and_then(|()| History::for_reading(&args.db))
        .with_context(cannot_read)?;
    let format = if args.json { Format::Json } else { args.format };
    let limit = args
        .limit
        .or((format == Format::Text).then_some(TABLE_ROWS));
    let filter = Filter {
        since: args.since,
        until: args.until,
        hex_id: args.hex_id.clone(),
        kinds: args.kind.clone(),
        limit,
    };
    let mut exporter = Exporter::new(BufWriter::new(stdout().lock()), format, args.beacons)?;
    let each = |record| exporter.add(&record);
    if args.beacons {
        history.beacons(&filter, each)
    } else {
        history.bursts(&filter, format == Format::Gpx, each)
    }?;
    match exporter.finish()? {
        0 => info!("nothing in the history matches"),
        count if args.limit.is_none() && limit == Some(count as u32) => {
            info!("these are the newest {count}; --limit shows more")
        }
        _ => {}
    }
    Ok(Outcome::Done)
}
