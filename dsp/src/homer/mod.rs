//! The homing signal on 121.5 and 243 MHz: a carrier, amplitude modulated by a tone that sweeps and
//! flies back.
//!
//! Every carrier in the band gets a tracker, which follows the strongest tone in its envelope.
//! Speech has gliding tones too, but only a homer runs through the same frequencies again, at the
//! same pace, straight after a jump.
//!
//! The chain is an STFT channelizer, an envelope detector, a ridge tracker on the envelope's
//! short-time spectrum, and a search for flybacks. A sweep runs from `from_hz` to `to_hz`,
//! whichever is higher.

mod audio;
mod channel;
mod keying;
mod receiver;
mod report;
mod sweeps;
mod tone;
mod tracker;

use num_complex::Complex32;

use crate::Carrier;
use crate::math::phasor;
use crate::measure::Estimate;
pub use audio::AudioReceiver;
pub use receiver::Receiver;

/// The keying's cycle in IMO MSC.471(101).
const CYCLE_S: f64 = 2.25;
/// The synthesised tone is a sine of this amplitude clipped at one: a square wave with soft edges.
const TONE_OVERDRIVE: f32 = 2.0;
/// That wave's mean square.
const TONE_MEAN_SQUARE: f32 = 0.78;

/// What a homer has done lately.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    /// When it was first heard, from the receiver's first sample.
    pub began_s: f64,
    /// The stretch since its last report.
    pub span_s: std::ops::Range<f64>,
    /// It has stopped.
    pub has_ended: bool,
    /// While it is on. Unknown in audio.
    pub carrier: Option<Carrier>,
    /// The tone at the start of a sweep.
    pub from_hz: Estimate,
    /// The tone at its end.
    pub to_hz: Estimate,
    /// Sweeps a second.
    pub rate_hz: Estimate,
    /// When the last sweep began.
    pub flyback_s: f64,
    /// The share of the time that it is on. Unknown if it was heard for less than a cycle.
    pub duty: Option<Estimate>,
    /// From 0 to 1. Unknown in audio.
    pub depth: Option<Estimate>,
    /// The last few sweeps, as seconds and hertz.
    pub trace: crate::measure::Trace,
}

/// A homer on the air.
#[derive(Clone, Copy, Debug)]
pub struct Transmitter {
    /// The tone at the start of a sweep and at its end.
    pub sweep_hz: (f64, f64),
    /// Sweeps a second.
    pub rate_hz: f64,
    /// The share of each cycle that it is on.
    pub duty: f64,
    /// The modulation's depth.
    pub depth: f64,
    /// From first switching on to switching off for good.
    pub duration_s: f64,
}

impl Transmitter {
    /// The signal, at a time from its start. It has a power of 1 while it is on.
    pub fn sample(&self, time_s: f64) -> Complex32 {
        if !(0.0..self.duration_s).contains(&time_s) || (time_s / CYCLE_S).fract() >= self.duty {
            return Complex32::ZERO;
        }
        let (from_hz, to_hz) = self.sweep_hz;
        let sweeps = time_s * self.rate_hz;
        // The phase is the integral of a sawtooth in frequency.
        let ramps = sweeps.floor() + sweeps.fract().powi(2);
        let turns = (from_hz * sweeps + 0.5 * (to_hz - from_hz) * ramps) / self.rate_hz;
        let tone = (TONE_OVERDRIVE * phasor(turns).im).clamp(-1.0, 1.0);
        let depth = self.depth as f32;
        let power = 1.0 + TONE_MEAN_SQUARE * depth * depth;
        ((1.0 + depth * tone) / power.sqrt()).into()
    }
}
