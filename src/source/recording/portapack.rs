//! PortaPack captures: `.C8` or `.C16`, with a `.TXT` of `center_frequency=` and `sample_rate=` lines.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};

use super::{Description, read_text};
use crate::text::printable;
use crate::units::parse_hz;

const MOST_BYTES: u64 = 64 * 1024;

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
    beside(path, &["TXT", "txt"])
        .filter(|_| ["c8", "c16", "txt"].contains(&super::extension(path).as_str()))
}

pub fn read_sidecar(samples: &Path, flags: Description) -> Result<Description> {
    let Some(path) = sidecar_beside(samples) else {
        return Ok(Description::default());
    };
    let read = || -> Result<Description> {
        let text = read_text(File::open(&path)?, MOST_BYTES)?;
        let number = |wanted: &str, flag: &str| {
            let mut pairs = text
                .split(['\r', '\n'])
                .filter_map(|line| line.split_once('='));
            let value = pairs
                .find(|(key, _)| key.trim().eq_ignore_ascii_case(wanted))
                .map(|(_, value)| value);
            let parse = |value: &str| {
                parse_hz(value).map_err(|_| {
                    anyhow!(
                        "{wanted} is \"{}\", not a number; mend it or give {flag}",
                        printable(value)
                    )
                })
            };
            value.map(parse).transpose()
        };
        Ok(Description {
            rate_hz: if flags.rate_hz.is_some() {
                None
            } else {
                number("sample_rate", "--rate")?
            },
            centre_hz: if flags.centre_hz.is_some() {
                None
            } else {
                number("center_frequency", "--center")?
            },
            ..Description::default()
        })
    };
    read().with_context(|| format!("in {}", path.display()))
}
