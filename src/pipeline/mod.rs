//! Runs the receiver library on a source: its threads, its clock, its totals and its stopping.
//!
//! ```text
//! source thread → ring buffer → receiver thread → bounded channel → outputs
//! ```

mod clock;
pub mod job;
mod level;
pub mod report;
pub mod saver;
mod search;
mod session;
pub mod stop;
pub mod summary;

use dump406_receiver::host::Settings;

/// How to receive one input.
#[derive(Clone, Default)]
pub struct Options {
    /// What to listen for, and where.
    pub settings: Settings,
    /// How fast the radio's oscillator runs.
    pub ppm: f64,
    /// Stop after this much of the input.
    pub duration_s: Option<f64>,
    /// People are watching: report the spectrum, and play files at natural speed.
    pub is_shown: bool,
    /// Ends this input.
    pub stop: stop::Switch,
}
