//! The program on top of other people's real software. `tests/run.sh` installs that, and runs
//! these.

mod broker;
mod nmea;
mod package;
mod radios;
mod saved_bursts;
#[path = "../support/mod.rs"]
mod support;

use std::path::PathBuf;

/// A file that `tests/run.sh` has put in Cargo's output folder.
fn built(path: &str) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR"))
        .join("..")
        .join(path);
    assert!(path.exists(), "{path:?} is missing: run tests/run.sh");
    path
}
