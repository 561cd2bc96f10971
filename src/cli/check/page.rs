//! `--report`: the page to print and sign.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use tracing::info;

use super::Args;
use super::flags::PaperFlags;
use crate::check::Report;
use crate::check::report::html::{self, Occasion};
use crate::cli::create;
use crate::cli::radio::Task;

const DATE_FORMAT: &str = "%Y-%m-%d %H:%M UTC";

/// Fails now for what would later keep the page from being written, if one is asked for.
pub fn ensure_writable(flags: &PaperFlags) -> Result<()> {
    let Some(path) = &flags.report else {
        return Ok(());
    };
    ensure!(
        flags.force || !path.exists(),
        "{} exists; give --force to overwrite it",
        path.display()
    );
    let has_folder = path
        .parent()
        .is_none_or(|folder| folder == "" || folder.is_dir());
    ensure!(
        has_folder,
        "the folder for {} does not exist",
        path.display()
    );
    Ok(())
}

pub fn write(args: &Args, report: &Report, tasks: &[Task], path: &Path) -> Result<()> {
    let flags = &args.paper;
    let equipment = flags.equipment.clone();
    let occasion = Occasion {
        ship: flags.ship.clone(),
        technician: flags.technician.clone(),
        date: date(report),
        radio: equipment.unwrap_or_else(|| input_names(args, tasks)),
        clock_ppm: args.bench.clock_ppm,
    };
    let page = html::page(report, &occasion)?;
    create(path, flags.force)?
        .write_all(page.as_bytes())
        .with_context(|| format!("cannot write {}", path.display()))?;
    info!("wrote {}", path.display());
    Ok(())
}

/// When the beacon was heard, or now if no input says.
fn date(report: &Report) -> String {
    match report.records().find_map(|record| record.reception.time) {
        Some(time) => time.strftime(DATE_FORMAT).to_string(),
        None => format!("{} (of the report)", Timestamp::now().strftime(DATE_FORMAT)),
    }
}

/// The radio, or the recordings.
fn input_names(args: &Args, tasks: &[Task]) -> String {
    let mut names: Vec<&str> = tasks.iter().map(|task| task.name.as_str()).collect();
    // A radio has a task for each band.
    names.dedup();
    if names.is_empty() {
        "none".into()
    } else if args.files.is_empty() {
        names.join(", ")
    } else {
        format!("recording {}", names.join(", "))
    }
}
