//! A first-generation transmitter, by the definitions of T.001 sections 2.2 and 2.3.

mod edges;
mod phase;

use num_complex::Complex32;

use super::{Envelope, Estimate, Spectrum, Trace};
use crate::fgb::{Burst, Transmitter};
use crate::math::phasor;
use edges::Edges;
use phase::Phases;

/// The middle of each half bit, in bits either side, in which the phase has settled.
const SETTLED_BITS: f64 = 0.1;
/// From here on, noise cannot turn a bit that is read on its own.
const CLEAR_CN0_HZ: f64 = 1e5;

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
        // A swing of half a turn looks the same both ways.
        if self.cn0_hz < CLEAR_CN0_HZ || usual.im.abs() < 0.4 * usual.norm() {
            return None;
        }
        let wrong: Vec<usize> = (0..count)
            .filter(|&bit| step(bit).im * usual.im < 0.0)
            .collect();
        wrong.iter().for_each(|&bit| self.bits[bit] ^= true);
        Some(wrong.len())
    }

    fn turn(&mut self, turns: impl Fn(f64) -> f64) {
        self.samples
            .iter_mut()
            .enumerate()
            .for_each(|(n, sample)| *sample *= phasor(turns(n as f64 / self.rate_hz)));
    }
}

/// Measures a burst that a [`Receiver`](crate::fgb::Receiver) found in these samples. The radio passed
/// `bandwidth_hz` either side of its carrier. An inverted burst is measured as if I and Q were swapped.
pub fn measure(
    samples: &[Complex32],
    rate_hz: f64,
    bandwidth_hz: f64,
    burst: &Burst,
) -> Option<Measured> {
    let (carrier, reading) = (burst.carrier?, burst.readings.first()?);
    let sync = crate::fgb::sync_signs(reading.self_test);
    let mut signal = Signal {
        samples: samples.into(),
        rate_hz,
        cn0_hz: 10_f64.powf(f64::from(carrier.cn0_dbhz) / 10.0),
        bits: sync
            .iter()
            .chain(&reading.soft_bits)
            .map(|&bit| bit > 0.0)
            .collect(),
        start_s: reading.clock.start_s,
        bit_s: reading.clock.bit_s,
    };
    signal.turn(|time_s| -carrier.frequency_hz * time_s);
    if reading.is_inverted {
        signal
            .samples
            .iter_mut()
            .for_each(|sample| *sample = sample.conj());
    }
    let (end_s, onset_s) = (reading.end_s(), burst.start_s.max(0.0));
    if end_s > samples.len() as f64 / rate_hz + 0.002 || signal.start_s - onset_s < 0.04 {
        return None;
    }
    let power = 10_f64.powf(f64::from(carrier.power_dbfs) / 10.0);
    let mut spectrum = Spectrum::new(
        signal.between(signal.start_s, end_s),
        signal.between(0.0, onset_s - 0.03),
        rate_hz,
        power,
        signal.cn0_hz,
    );
    let wrong_sync_bits = signal.reread(sync.len());
    let phases = Phases::new(&signal, onset_s);
    signal.turn(|time_s| -phases.carrier_turns(time_s));
    let timing = edges::refine_clock(
        &mut signal,
        phases.settled_rad.map(|phase| phase.value),
        power.sqrt(),
    );
    let edges = Edges::new(
        &signal,
        phases.settled_rad.map(|phase| phase.value),
        bandwidth_hz,
    );
    let model = Transmitter {
        preamble_s: signal.start_s,
        bit_rate_bps: 1.0 / signal.bit_s,
        positive_rad: phases.settled_rad[0].value,
        negative_rad: -phases.settled_rad[1].value,
        rise_s: edges.lengths_s[0].map_or(150e-6, |edge| edge.value),
        fall_s: edges.lengths_s[1].map_or(150e-6, |edge| edge.value),
        asymmetry: timing.skew_s / (0.5 * signal.bit_s),
        power_rise_s: 0.0,
    };
    let bits = signal.bits.clone();
    signal.turn(|time_s| {
        -model.phase_rad(&bits, time_s + 0.5 * timing.skew_s) / std::f64::consts::TAU
    });
    let sign = if reading.is_inverted { -1.0 } else { 1.0 };
    spectrum.0.iter_mut().for_each(|bin| bin.offset_hz *= sign);
    let inside_s = (signal.start_s - 0.015, end_s - 0.03);
    let envelope = Envelope::new(
        &signal.samples,
        rate_hz,
        signal.cn0_hz,
        bandwidth_hz,
        inside_s,
    );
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
        has_gap: envelope.has_gap(
            onset_s.min(signal.start_s - crate::fgb::PREAMBLE_S),
            end_s - 0.002,
        ),
        envelope,
        spectrum,
        phase_trace: edges.message_trace,
        edge_traces: edges.traces,
    })
}
