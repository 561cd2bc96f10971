//! Signal processing for dump406: samples in, soft bits and measurements out.
//!
//! Nothing here does I/O, starts a thread or knows what a message means. Results depend only on the
//! samples, never on how they were split into blocks. This crate serves the `dump406` program and
//! makes no promise of a stable API.
//!
//! Throughout, a sample is I + jQ and a positive frequency turns it anticlockwise. A soft bit is a
//! log-likelihood ratio (LLR), ln(P(1) / P(0)). A phase in turns is in units of 2π.

pub mod ais;
mod aligned;
pub mod band;
pub mod blanker;
mod carrier;
mod channelizer;
mod correlator;
mod dc_blocker;
pub mod dsc;
pub mod fgb;
pub mod format;
pub mod homer;
mod kalman;
mod math;
pub mod measure;
pub mod panorama;
mod peak_picker;
mod resample;
pub mod sgb;
mod spectrogram;
pub mod synth;

pub use aligned::Aligned;
pub use carrier::Carrier;
pub use channelizer::Placement;
pub use num_complex::Complex32;
pub use spectrogram::hop_samples;
