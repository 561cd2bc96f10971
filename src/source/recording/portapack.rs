//! PortaPack captures: `.C8` or `.C16`, with a `.TXT` of `center_frequency=` and `sample_rate=`
//! lines.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::{Description, extension};
use crate::text::{self, printable};
use crate::units::parse_hz;

const MAX_SIDECAR_BYTES: u64 = 64 * 1024;

fn beside(path: &Path, extensions: &[&str]) -> Option<PathBuf> {
    extensions
        .iter()
        .map(|extension| path.with_extension(extension))
        .find(|path| path.is_file())
}

/// The samples that belong to a sidecar.
pub fn samples_beside(sidecar: &Path) -> Option<PathBuf> {
    beside(sidecar, &["C16", "C8", "c16", "c8"])
}

/// The sidecar that belongs to either file of a capture.
pub fn sidecar_beside(path: &Path) -> Option<PathBuf> {
    let is_capture = ["c8", "c16", "txt"].contains(&extension(path).as_str());
    beside(path, &["TXT", "txt"]).filter(|_| is_capture)
}

/// What the sidecar of `samples` says, if there is one.
pub fn read_sidecar(samples: &Path, flags: Description) -> Result<Description> {
    match sidecar_beside(samples) {
        Some(path) => describe(&path, flags).with_context(|| format!("in {}", path.display())),
        None => Ok(Description::default()),
    }
}

/// A value that a flag gives is not read, so that the flag can stand in for a damaged one.
fn describe(sidecar: &Path, flags: Description) -> Result<Description> {
    let text = text::read(File::open(sidecar)?, MAX_SIDECAR_BYTES)?;
    let mut description = Description::default();
    if flags.rate_hz.is_none() {
        description.rate_hz = number(&text, "sample_rate", "--rate")?;
    }
    if flags.centre_hz.is_none() {
        description.centre_hz = number(&text, "center_frequency", "--center")?;
    }
    Ok(description)
}

/// The number after `wanted=`. An error names `flag` as the cure.
fn number(text: &str, wanted: &str, flag: &str) -> Result<Option<f64>> {
    let mut pairs = text
        .split(['\r', '\n'])
        .filter_map(|line| line.split_once('='));
    let Some((_, value)) = pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(wanted)) else {
        return Ok(None);
    };
    match parse_hz(value) {
        Ok(hz) => Ok(Some(hz)),
        Err(_) => bail!(
            "{wanted} is \"{}\", not a number; mend it or give {flag}",
            printable(value)
        ),
    }
}
