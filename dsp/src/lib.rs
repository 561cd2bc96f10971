//! Signal processing for dump406: samples in, soft bits and measurements out.
//!
//! Nothing here does I/O, starts a thread or knows what a message means. Results depend only on the
//! samples, never on how they were split into blocks. This crate serves the `dump406` program and makes no
//! promise of a stable API.

pub mod ais;
mod aligned;
pub mod band;
pub mod blanker;
mod carrier;
pub mod dsc;
pub mod fgb;
pub mod format;
pub mod homer;
mod kalman;
mod math;
pub mod measure;
mod narrow;
pub mod panorama;
mod pattern;
mod resample;
pub mod sgb;
mod spectrogram;
mod spike;
pub mod synth;

pub use aligned::Aligned;
pub use carrier::Carrier;
pub use narrow::Placement;
pub use num_complex::Complex32;
pub use spectrogram::hop_samples;
