//! VHF digital selective calls (ITU-R M.493): AFSK at 1200 baud on an FM carrier. A 1 is the lower
//! tone.

mod receiver;
mod tones;

use num_complex::Complex32;

use crate::math::phasor;
pub use receiver::Receiver;

/// Bits a second.
pub const BIT_RATE_BPS: f64 = 1200.0;
/// The tones of a 0 and of a 1.
const TONES_HZ: [f64; 2] = [2100.0, 1300.0];
/// The peak phase deviation: the modulation index, for either tone.
const DEVIATION_RAD: f64 = 2.0;

/// What may be a call.
#[derive(Clone, Debug, PartialEq)]
pub struct Burst {
    /// The start of its phasing sequence, from the receiver's first sample.
    pub start_s: f64,
    /// Unknown in audio.
    pub carrier: Option<crate::Carrier>,
    /// LLRs, ln(P(1) / P(0)), from there on, for as long as any call lasts.
    pub soft_bits: Vec<f32>,
}

/// A run of bits on the air.
#[derive(Debug)]
pub struct Transmitter {
    /// Each bit's tone, and that tone's phase at its start in turns.
    tones: Vec<(f64, f64)>,
}

impl Transmitter {
    /// The bits start with the dot pattern.
    pub fn new(bits: &[bool]) -> Self {
        let next = |turns: &mut f64, &bit: &bool| {
            let tone_hz = TONES_HZ[usize::from(bit)];
            let start_turns = *turns;
            *turns += tone_hz / BIT_RATE_BPS;
            Some((tone_hz, start_turns))
        };
        Self {
            tones: bits.iter().scan(0.0, next).collect(),
        }
    }

    /// The length.
    pub fn duration_s(&self) -> f64 {
        self.tones.len() as f64 / BIT_RATE_BPS
    }

    /// The signal, at a time from its start.
    pub fn sample(&self, time_s: f64) -> Complex32 {
        let bits = time_s * BIT_RATE_BPS;
        match self.tones.get(bits as usize) {
            Some((tone_hz, start_turns)) if bits >= 0.0 => {
                let audio = phasor(start_turns + tone_hz * bits.fract() / BIT_RATE_BPS).im;
                Complex32::cis(DEVIATION_RAD as f32 * audio)
            }
            _ => Complex32::ZERO,
        }
    }
}
