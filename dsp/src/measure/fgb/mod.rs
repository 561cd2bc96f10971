//! A first-generation transmitter, by the definitions of T.001 sections 2.2 and 2.3.
//!
//! The bits are known, so every estimate is data-aided. A 1 advances the phase in its first half
//! and retards it in its second, and an advance is positive.

mod edges;
mod phase;

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::{Envelope, Estimate, QUIET_GUARD_S, Spectrum, Trace, from_db};
use crate::Carrier;
use crate::fgb::{Burst, PREAMBLE_S, Reading, Transmitter, sync_signs};
use crate::math::phasor;
use edges::{Edges, Timing};
use phase::Phases;

/// The middle of each half bit, in bits either side, in which the phase has settled. That leaves
/// 375 µs between it and the middle of each edge.
const SETTLED_BITS: f64 = 0.1;
/// From here on, 50 dB-Hz, noise cannot turn a bit that is read on its own.
const CLEAR_CN0_HZ: f64 = 1e5;
/// A swing of half a turn looks the same both ways. Bits are reread only if the sine of the swing
/// is at least this, half of the nominal 0.81.
const MIN_SWING_SINE: f32 = 0.4;
/// The end of a burst is known to about a bit, so the recording may lack this much of it.
const END_TOLERANCE_S: f64 = 0.002;
/// With less of the unmodulated carrier than this, there is too little to measure phases against.
const MIN_PREAMBLE_S: f64 = 0.04;
/// The burst is surely at full power from this long before its message, to this long before its
/// end.
const INSIDE_BEFORE_DATA_S: f64 = 0.015;
const INSIDE_BEFORE_END_S: f64 = 0.03;
/// An edge that noise hides is taken to have T.001's nominal length.
const NOMINAL_EDGE_S: f64 = 150e-6;

/// What one burst shows. `None` is what noise or the recording hides.
#[derive(Clone, Debug)]
pub struct Measured {
    /// In the middle of the burst, from the centre of the samples.
    pub frequency_hz: Estimate,
    /// The Allan deviation of that frequency over 100 ms.
    pub stability_hz: Estimate,
    /// The bit rate.
    pub bit_rate_bps: Estimate,
    /// The settled advance and retard, against the unmodulated carrier.
    pub phases_rad: [Estimate; 2],
    /// How far the amplitude differs between those three phases, as a share. A beacon's does not.
    pub amplitude_spread: f64,
    /// How many bits of the sync were sent wrong.
    pub wrong_sync_bits: Option<usize>,
    /// The signal fell away or jumped somewhere within the burst.
    pub has_gap: bool,
    /// The rising and the falling edge (figure 2.6).
    pub edges_s: [Option<Estimate>; 2],
    /// Figure 2.7.
    pub symmetry: Option<Estimate>,
    /// The middle of the first phase step.
    pub data_start_s: Estimate,
    /// The power's ramps.
    pub envelope: Envelope,
    /// The spectrum of the modulated part.
    pub spectrum: Spectrum,
    /// Phase against time, across the start of the message.
    pub phase_trace: Trace,
    /// The mean rising edge and the mean falling one.
    pub edge_traces: [Trace; 2],
}

/// A burst with its carrier near 0 Hz, and what is known of it.
struct Signal {
    samples: Vec<Complex32>,
    rate_hz: f64,
    cn0_hz: f64,
    bits: Vec<bool>,
    start_s: f64,
    bit_s: f64,
}

impl Signal {
    /// With the carrier mixed to 0 Hz, and an inverted burst turned back.
    fn new(samples: &[Complex32], rate_hz: f64, carrier: Carrier, reading: &Reading) -> Self {
        let sync = sync_signs(reading.self_test);
        let soft_bits = sync.iter().chain(&reading.soft_bits);
        let mut signal = Self {
            samples: samples.into(),
            rate_hz,
            cn0_hz: from_db(carrier.cn0_dbhz),
            bits: soft_bits.map(|&llr| llr > 0.0).collect(),
            start_s: reading.clock.start_s,
            bit_s: reading.clock.bit_s,
        };
        signal.rotate(|time_s| -carrier.frequency_hz * time_s);
        if reading.is_inverted {
            for sample in &mut signal.samples {
                *sample = sample.conj();
            }
        }
        signal
    }

    fn index(&self, time_s: f64) -> usize {
        ((time_s * self.rate_hz).round() as usize).min(self.samples.len())
    }

    fn between(&self, from_s: f64, to_s: f64) -> &[Complex32] {
        &self.samples[self.index(from_s)..self.index(to_s.max(from_s))]
    }

    /// The time after this many bits.
    fn at(&self, bits: f64) -> f64 {
        self.start_s + bits * self.bit_s
    }

    /// The mean around the middle of a half bit.
    fn settled(&self, bits: f64) -> Complex32 {
        let samples = self.between(self.at(bits - SETTLED_BITS), self.at(bits + SETTLED_BITS));
        samples.iter().sum::<Complex32>() / samples.len().max(1) as f32
    }

    /// Reads the first bits as they were sent, and counts those that differ from what was assumed.
    fn reread(&mut self, count: usize) -> Option<usize> {
        let step = |bit: usize| {
            let step = self.settled(bit as f64 + 0.25) * self.settled(bit as f64 + 0.75).conj();
            if self.bits[bit] { step } else { step.conj() }
        };
        let usual: Complex32 = (count..self.bits.len()).map(step).sum();
        if self.cn0_hz < CLEAR_CN0_HZ || usual.im.abs() < MIN_SWING_SINE * usual.norm() {
            return None;
        }
        let wrong: Vec<usize> = (0..count)
            .filter(|&bit| step(bit).im * usual.im < 0.0)
            .collect();
        wrong.iter().for_each(|&bit| self.bits[bit] ^= true);
        Some(wrong.len())
    }

    /// Adds a phase, in turns as a function of time.
    fn rotate(&mut self, turns: impl Fn(f64) -> f64) {
        for (n, sample) in self.samples.iter_mut().enumerate() {
            *sample *= phasor(turns(n as f64 / self.rate_hz));
        }
    }

    /// Takes out the modulation as it was measured, which leaves a plain carrier.
    fn remove_modulation(&mut self, settled_rad: [f64; 2], timing: &Timing, edges: &Edges) {
        let [rise_s, fall_s] = edges
            .lengths_s
            .map(|edge| edge.map_or(NOMINAL_EDGE_S, |edge| edge.value));
        let model = Transmitter {
            preamble_s: self.start_s,
            bit_rate_bps: 1.0 / self.bit_s,
            positive_rad: settled_rad[0],
            negative_rad: -settled_rad[1],
            rise_s,
            fall_s,
            asymmetry: timing.skew_s / (0.5 * self.bit_s),
            power_rise_s: 0.0,
        };
        let bits = self.bits.clone();
        self.rotate(|time_s| -model.phase_rad(&bits, time_s + 0.5 * timing.skew_s) / TAU);
    }

    /// The modulated part's spectrum. Its offsets are multiplied by `sign`.
    fn spectrum(&self, onset_s: f64, end_s: f64, power: f64, sign: f64) -> Spectrum {
        let during = self.between(self.start_s, end_s);
        let quiet = self.between(0.0, onset_s - QUIET_GUARD_S);
        let mut spectrum = Spectrum::new(during, quiet, self.rate_hz, power, self.cn0_hz);
        spectrum.0.iter_mut().for_each(|bin| bin.offset_hz *= sign);
        spectrum
    }

    /// The envelope, once the modulation is out.
    fn envelope(&self, end_s: f64, bandwidth_hz: f64) -> Envelope {
        let inside_s = (
            self.start_s - INSIDE_BEFORE_DATA_S,
            end_s - INSIDE_BEFORE_END_S,
        );
        Envelope::new(
            &self.samples,
            self.rate_hz,
            self.cn0_hz,
            bandwidth_hz,
            inside_s,
        )
    }
}

/// Measures a burst that a [`Receiver`](crate::fgb::Receiver) found in these samples. The radio
/// passed `bandwidth_hz` either side of its carrier. An inverted burst is measured as if I and Q
/// were swapped.
pub fn measure(
    samples: &[Complex32],
    rate_hz: f64,
    bandwidth_hz: f64,
    burst: &Burst,
) -> Option<Measured> {
    let carrier = burst.carrier?;
    let reading = burst.readings.first()?;
    let mut signal = Signal::new(samples, rate_hz, carrier, reading);
    let onset_s = burst.start_s.max(0.0);
    let end_s = reading.end_s();
    let is_cut_short = end_s > samples.len() as f64 / rate_hz + END_TOLERANCE_S;
    if is_cut_short || signal.start_s - onset_s < MIN_PREAMBLE_S {
        return None;
    }
    let power = from_db(carrier.power_dbfs);
    let sign = if reading.is_inverted { -1.0 } else { 1.0 };
    let spectrum = signal.spectrum(onset_s, end_s, power, sign);
    let wrong_sync_bits = signal.reread(sync_signs(reading.self_test).len());

    let phases = Phases::new(&signal, onset_s);
    let settled_rad = phases.settled_rad.map(|phase| phase.value);
    signal.rotate(|time_s| -phases.carrier_turns(time_s));
    let timing = edges::refine_clock(&mut signal, settled_rad, power.sqrt());
    let edges = Edges::new(&signal, settled_rad, bandwidth_hz);

    signal.remove_modulation(settled_rad, &timing, &edges);
    let envelope = signal.envelope(end_s, bandwidth_hz);
    let earliest_s = onset_s.min(signal.start_s - PREAMBLE_S);
    Some(Measured {
        frequency_hz: Estimate {
            value: carrier.frequency_hz + sign * phases.frequency_hz.value,
            ..phases.frequency_hz
        },
        stability_hz: phases.stability_hz,
        bit_rate_bps: timing.bit_rate_bps,
        phases_rad: phases.settled_rad,
        edges_s: edges.lengths_s,
        symmetry: edges.symmetry,
        data_start_s: timing.start_s,
        amplitude_spread: phases.amplitude_spread,
        wrong_sync_bits,
        has_gap: envelope.has_gap(earliest_s, end_s - END_TOLERANCE_S),
        envelope,
        spectrum,
        phase_trace: edges.message_trace,
        edge_traces: edges.traces,
    })
}
