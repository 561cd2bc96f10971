//! `--aboard`: a ship's other beacons, from hex IDs or recordings.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use dump406_message::{Beacon, decode};
use dump406_receiver::Record;

use super::Args;
use super::listen::listen;
use crate::check::{Report, ship};

/// Marks the beacon of a voyage data recorder's capsule.
const CAPSULE_PREFIX: &str = "capsule:";

pub struct Aboard {
    beacon: Beacon,
    is_capsule: bool,
}

pub fn read_all(args: &Args) -> Result<Vec<Aboard>> {
    let items = args.expected.aboard.iter();
    items.map(|item| read(args, item)).collect()
}

fn read(args: &Args, item: &str) -> Result<Aboard> {
    let is_capsule = item.starts_with(CAPSULE_PREFIX);
    let text = item.strip_prefix(CAPSULE_PREFIX).unwrap_or(item);
    let beacon = if Path::new(text).exists() {
        read_recording(args, text)?
    } else {
        decode(text).with_context(|| format!("--aboard {text} is no file, and no hex ID"))?
    };
    Ok(Aboard { beacon, is_capsule })
}

/// The one beacon that a recording holds.
fn read_recording(args: &Args, path: &str) -> Result<Beacon> {
    let task = args.radio.recording(Path::new(path), &args.input)?;
    let mut beacons: Vec<Beacon> = Vec::new();
    let summary = listen(task, args.wait(false), |detection| {
        beacons.extend(detection.beacon().cloned());
    })?;
    let first = beacons
        .first()
        .with_context(|| format!("{path} holds no beacon: {}", summary.why_nothing()))?;
    ensure!(
        beacons.iter().all(|beacon| beacon.hex_id == first.hex_id),
        "{path} holds several beacons; give its hex ID instead"
    );
    Ok(first.clone())
}

/// Judges them together with the beacon under test, if there is one.
pub fn add_findings(report: &mut Report, aboard: &[Aboard]) {
    if aboard.is_empty() {
        return;
    }
    let under_test = report.beacon.as_ref().and_then(Record::beacon);
    let others = aboard.iter().map(|item| &item.beacon);
    let beacons: Vec<Beacon> = under_test.into_iter().chain(others).cloned().collect();
    report.findings.extend(ship::judge(&beacons));
    for capsule in aboard.iter().filter(|item| item.is_capsule) {
        report.findings.push(ship::judge_capsule(&capsule.beacon));
    }
}
