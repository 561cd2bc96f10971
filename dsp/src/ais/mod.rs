//! AIS bursts (ITU-R M.1371 annex 2): HDLC frames in NRZI, sent as GMSK at 9600 bit/s.
//!
//! A cheap correlator on every sample finds the training sequence. The burst is then read by the
//! Viterbi algorithm, and if its checksum fails, so are the few next most likely readings (list
//! decoding). A high level is the higher frequency.

mod audio;
mod hdlc;
mod iq;
mod receiver;
mod transmitter;
mod trellis;

pub use receiver::Receiver;
pub use transmitter::Transmitter;

const BIT_RATE_BPS: f64 = 9600.0;
/// It gives the usual 48 kS/s.
const SAMPLES_PER_BIT: usize = 5;
const RATE_HZ: f64 = BIT_RATE_BPS * SAMPLES_PER_BIT as f64;

/// A frame whose checksum holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Burst {
    /// The start of its training sequence, from the receiver's first sample.
    pub start_s: f64,
    /// From there to the end of its closing flag.
    pub duration_s: f64,
    /// Unknown in audio.
    pub carrier: Option<crate::Carrier>,
    /// The message, without the checksum.
    pub bytes: Vec<u8>,
}
