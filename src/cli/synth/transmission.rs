//! What a signal tells `synth` about itself. The user's flags overrule all but the waveforms.

use dump406_dsp::synth::Waveform;

/// How a recording of the signal is made.
pub struct Defaults {
    /// Beside the signal's channel, so that the carrier is clear of 0 Hz.
    pub centre_hz: f64,
    pub audio_rate_hz: f64,
    pub cn0_dbhz: f64,
}

/// The bursts that are sent in turn, once for each `--repeat`.
pub struct Transmission {
    pub bursts: Vec<Burst>,
    /// From one burst's start to the next.
    pub interval_s: f64,
}

pub struct Burst {
    pub waveform: Waveform,
    /// The radio frequency on which it is usually sent.
    pub channel_hz: f64,
}
