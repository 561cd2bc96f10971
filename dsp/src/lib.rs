//! Signal processing for dump406: samples in, soft bits and measurements out.
//!
//! Nothing here does I/O, starts a thread or knows what a message means. Results depend only on the
//! samples, never on how they were split into blocks. This crate serves the `dump406` program and makes no
//! promise of a stable API.

mod aligned;
pub mod band;
pub mod blanker;
pub mod fgb;
pub mod format;
mod math;
pub mod measure;
pub mod panorama;
mod resample;
pub mod sgb;
mod spectrogram;
pub mod synth;

pub use num_complex::Complex32;
pub use spectrogram::hop_samples;
